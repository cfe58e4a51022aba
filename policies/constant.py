"""The same contract every year."""

from dataclasses import dataclass
from typing import ClassVar, Literal

from policies.base import Context, Fitted, PolicySettings, ready
from sim.policy import State
from sim.settings import Amount


@dataclass(frozen=True)
class Constant:
    volume: float

    def contract(self, state: State) -> float:
        return self.volume


class ConstantSettings(PolicySettings):
    """The same contract every year."""

    plainly: ClassVar[str] = "Sells the same amount every year."

    kind: Literal["constant"]
    contract: Amount
    """Volume a year."""

    def fit(self, context: Context) -> Fitted:
        what = f"Contracts {self.contract:,.7g} every year." if self.contract else "Sells nothing."
        return ready(Constant(self.contract), what)
