"""What a calendar adds: how long each policy lasts, its present value, and when works come."""

from collections.abc import Iterator
from dataclasses import dataclass

import pandas as pd

from experiments.findings.scope import Scope
from experiments.findings.standards import Check, Window, window_of
from experiments.measures.by_year import SET_OFF
from experiments.measures.criteria import FAIL, UNDECIDED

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
    # out if the last year does not reach it.
    set_off: dict[float, int]
    opens: dict[float, int]
    at_the_end: tuple[float, float]  # the chances that it is set off, and open, by then


def _reached(chances: pd.Series) -> dict[float, int]:
    years = {chance: chances.index[chances >= chance - 1e-12] for chance in (ONE_IN_TEN, EVEN)}
    return {chance: int(own[0]) for chance, own in years.items() if len(own)}


def timings(scope: Scope) -> Iterator[Timing]:
    """Of each triggered work that each policy builds, if the run counted when it was set off."""
    for policy, system in scope.systems.items():
        waiting = {n: w.name for n, w in enumerate(system.works) if w.year is None and w.when}
        counts = scope.stored.tallies("bootstrap", policy).get(SET_OFF) if waiting else None
        if counts is None:
            continue
        for number, work in waiting.items():
            opened = scope.by_year("bootstrap", policy, f"{work}_open").value
            traces = scope.study.sample("bootstrap").count
            off = pd.Series(counts[number].cumsum() / traces, opened.index)
            ends = float(off.iloc[-1]), float(opened.iloc[-1])
            yield Timing(policy, work, _reached(off), _reached(opened), ends)


def present_values(scope: Scope) -> dict[str, float]:
    """On the fit years, the best first. Nothing, if no policy has any net revenue."""
    found = {p: scope.value("bootstrap", p, "present_value") for p in scope.policies}
    return dict(sorted(found.items(), key=lambda own: -own[1])) if any(found.values()) else {}
