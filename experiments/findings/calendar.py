"""What a calendar adds: how long each policy lasts, its present value, and when works come."""

from collections.abc import Iterator
from dataclasses import dataclass

from experiments.findings.scope import Scope
from experiments.findings.standards import Check, Window, window_of
from experiments.measures.criteria import FAIL, UNDECIDED
from sim.calendar import MONTHS

ONE_IN_TEN, EVEN = 0.1, 0.5


@dataclass(frozen=True)
class Lasting:
    """One policy through the windows. With neither a miss nor a doubt, it holds to the end."""

    missed: Check | None  # the earliest, on any sample and criterion
    unsure: Window | None  # the first window that is undecided, if that is before any miss


def lasting(scope: Scope, policy: str, obstacle: Check | None) -> Lasting:
    """`obstacle` is what most stands in the policy's way."""
    missed = obstacle if obstacle and obstacle.verdict == FAIL else None
    table = scope.stored.table("windows")
    rows = table[(table.policy == policy) & (table.verdict == UNDECIDED)].to_dict("records")
    unsure = [window for row in rows if (window := window_of(scope.study, row))]
    return Lasting(
        missed, min((w for w in unsure if not missed or w[0] < missed.opens), default=None)
    )


@dataclass(frozen=True)
class Timing:
    """A work that waits for a trigger, under one policy on the fit years."""

    policy: str
    work: str
    # By chance: the year by which it is set off, and that by which it is open. A chance is left
    # out if the work is not so likely to be open by the last year.
    years: dict[float, tuple[int, int]]
    at_the_end: float  # the chance that it is open by then


def timings(scope: Scope) -> Iterator[Timing]:
    """Of each triggered work that each policy builds. It was set off its lead before it opened."""
    for policy, system in scope.systems.items():
        for work in (work for work in system.works if work.year is None and work.when):
            chances = scope.by_year("bootstrap", policy, f"{work.name}_open").value
            years = {}
            for chance in (ONE_IN_TEN, EVEN):
                if len(reached := chances.index[chances >= chance - 1e-12]):
                    years[chance] = int(reached[0]) - work.lead // MONTHS, int(reached[0])
            yield Timing(policy, work.name, years, float(chances.iloc[-1]))


def present_values(scope: Scope) -> dict[str, float]:
    """On the fit years, the best first. Nothing, if no policy has any net revenue."""
    found = {p: scope.value("bootstrap", p, "present_value") for p in scope.policies}
    return dict(sorted(found.items(), key=lambda own: -own[1])) if any(found.values()) else {}
