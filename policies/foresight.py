"""The ceiling. It is listed among the policies, but it sees the future and so cannot be adopted."""

from typing import ClassVar, Literal

from policies.base import Context, Fitted, PolicySettings
from sim.settings import Count


class ForesightSettings(PolicySettings):
    """For each trace, the best objective with its whole future known: a bound, not a policy."""

    needs_prices: ClassVar[bool] = True
    adoptable: ClassVar[bool] = False
    slow: ClassVar[bool] = True

    kind: Literal["foresight"]
    traces: Count = 500
    """It runs on at most this many of each sample's traces, the first ones."""

    @property
    def most_traces(self) -> int:
        return self.traces

    def fit(self, context: Context) -> Fitted:
        return Fitted(
            [], "Knows each trace's whole future. It is a ceiling, and cannot be adopted."
        )
