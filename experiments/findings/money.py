"""Which policy leads which in money, and whether that holds on other samples."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

from experiments.findings.doubts import Doubt
from experiments.findings.scope import Scope

_COMPARED = ("net_revenue", "present_value", "objective")


@dataclass(frozen=True)
class Lead:
    """A policy's money less another's, paired trace by trace, with its interval."""

    over: str
    value: float
    low: float
    high: float
    climates: int | None = None  # in which it is ahead, if that was counted
    behind: int | None = None  # and in which the other is. The rest are ties

    @property
    def clear(self) -> bool:
        """Whether the interval shows which of the two does better."""
        return self.low > 0 or self.high < 0


Leads = dict[tuple[str, str, str, str], Lead]
"""By metric, sample, policy and the policy that it is set against."""


def leads(scope: Scope) -> Leads:
    """Both ways round, for every pair that the run compared."""
    table, found = scope.stored.table("differences"), Leads()
    for row in table[table.metric.isin(_COMPARED)].to_dict("records"):
        at, policy, over = (row["metric"], row["sample"]), row["policy"], row["versus"]
        value, low, high = row["value"], row["low"], row["high"]
        found[*at, policy, over] = Lead(over, value, low, high, row.get("climates_ahead"))
        found.setdefault((*at, over, policy), Lead(policy, -value, -high, -low))
    return {
        (metric, sample, policy, over): replace(
            lead, behind=found[metric, sample, over, policy].climates
        )
        for (metric, sample, policy, over), lead in found.items()
    }


def retested(scope: Scope, found: Leads, policy: str, others: list[str]) -> Iterator[Doubt]:
    """The policy's leads of the fit years that another sample reverses, or does not confirm."""
    for sample in scope.simulated[1:]:
        for over in (other for other in others if other != policy):
            before, after = (found["objective", s, policy, over] for s in ("bootstrap", sample))
            if before.value >= 0 and after.high < 0:
                yield Doubt("reversed lead", policy, over, sample)
            elif before.low > 0 and not after.low > 0:
                yield Doubt("unconfirmed lead", policy, over, sample)
