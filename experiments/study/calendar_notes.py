"""Years, trends and works that are allowed, but are more often a slip than meant."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from experiments.study.basin import Reservoir
from experiments.study.changes import as_run_by, with_changes
from experiments.study.keys import keyed
from experiments.study.right_problems import lookups_in
from experiments.study.spec import Spec
from experiments.study.works import Work
from policies.kinds import AnyPolicy
from scenarios.monthly import Lookup, highest
from sim.system import Array, Indices

FIRST_REAL_YEAR = 1000
"""Any earlier is more likely a count of years than a date."""
_LONG_AGO = 100  # years before the first
_PERCENTAGE = 10  # as a factor on a river
_SIZES: tuple[str, ...] = ("capacity", "dead_storage")


def years_text(first: int, count: int) -> str:
    """Such as "2026 to 2050"."""
    return f"{first} to {first + count - 1}" if count > 1 else str(first)


def _start(first: int) -> Iterator[str]:
    """Year 1 is a plain way to count from the start."""
    if 1 < first < FIRST_REAL_YEAR:
        meant = f"For {2000 + first}, write" if first < 100 else "Write"
        yield f"evaluation.start_year: the traces open in the year {first}. {meant} it in full."


def _trends(spec: Spec) -> Iterator[str]:
    trends = {"inflows": spec.inflows.trend} | {key: p.trend for key, p in spec.places.items()}
    for key, trend in trends.items():
        if trend is None:
            continue
        if (most := highest(trend)) >= _PERCENTAGE:
            yield (
                f"{key}.trend: {most:g} is read as a factor, so the flow is {most:g} times the "
                f"record's. For {most:g}% of it, write {most / 100:g}."
            )
        elif not highest(trend.value[0] if isinstance(trend, Lookup) else trend):
            yield (
                f"{key}.trend: it starts at 0, which leaves no flow at all. It is a factor, not a "
                "change: write 1 for no change, and 1.1 for 10% more."
            )


def _points_set(changes: Any, key: str) -> Iterator[tuple[str, list[float]]]:
    """The years of each lookup by year in a `set`, whose keys are as they were typed."""
    if isinstance(changes, dict) and changes.get("by") == "year":
        if isinstance(at := changes.get("at"), list):
            yield key, [year for year in at if type(year) in (int, float)]
    elif isinstance(changes, dict):
        for name, inner in changes.items():
            yield from _points_set(inner, f"{key}.{name}")


def _lookups(spec: Spec, first: int) -> Iterator[str]:
    """Lookups by year that are flat throughout the traces."""
    last = first + spec.evaluation.years - 1
    found = [
        (key, [point[0] for point in lookup.at])
        for key, lookup in lookups_in(spec)
        if lookup.by == "year"
    ]
    for key, stage in keyed("stages", spec.stages):
        found += _points_set(stage.set, f"{key}.set")
    for key, work in keyed("works", spec.works):
        found += _points_set(work.set, f"{key}.set")
    for key, at in ((key, at) for key, at in found if at[1:]):
        years = f"{key}.at: its years, {at[0]:g} to {at[-1]:g}, are all"
        if at[-1] < first - _LONG_AGO:
            yield (
                f"{years} long before evaluation.start_year, so its last value holds throughout. "
                f"They are dates, not counts: the first year of the traces is {first}."
            )
        elif at[0] > last:
            yield (
                f"{years} after the last year of the traces, {last}, so its first value holds "
                "throughout them."
            )


def _opening(spec: Spec, work: Work, key: str) -> Iterator[str]:
    first, years = spec.evaluation.start_year, spec.evaluation.years
    if work.lead_years >= years:
        yield (
            f"{key}.lead_years ({work.name}): the traces are {years} years long, so after a wait "
            f"of {work.lead_years:g} years it never opens in them."
        )
    if work.year is None or first is None:
        return
    if work.year < first - _LONG_AGO:
        meant = f" For year {work.year} of the traces, write {first + work.year - 1}."
        yield (
            f"{key}.year ({work.name}): {work.year} is long before evaluation.start_year, {first}, "
            f"so it is open from the first month.{meant if work.year <= years else ''}"
        )
    elif work.year >= first + years:
        yield (
            f"{key}.year ({work.name}): {work.year} is after the last year of the traces, "
            f"{first + years - 1}, so it never opens in them."
        )


def _in_years(size: float | Lookup, years: Indices) -> Array:
    if not isinstance(size, Lookup):
        return np.full(len(years), size)
    at, value = (np.array([point[0] for point in points]) for points in (size.at, size.value))
    if size.stepped:
        return value[np.maximum(np.searchsorted(at, years, side="right") - 1, 0)]
    return np.interp(years, at, value)


def _silting(spec: Spec, lake: Reservoir, key: str, first: int) -> Iterator[str]:
    """With the works that have dates. Those with triggers may never come."""
    works: list[tuple[int, dict[str, Any]]] = [
        (work.year, sizes)
        for work in spec.works
        if work.built and work.year is not None
        for changes in [work.set.get(lake.name, {})]
        if (sizes := {k: changes[k] for k in _SIZES if k in changes})
    ]
    if not (works or isinstance(lake.capacity, Lookup)):
        return
    if not (lake.dead_storage or any("dead_storage" in sizes for _, sizes in works)):
        return
    years = first + np.arange(spec.evaluation.years)
    capacity, dead = _in_years(lake.capacity, years), _in_years(lake.dead_storage, years)
    for year, sizes in sorted(works, key=lambda work: work[0]):
        then = with_changes(lake, sizes, key)
        for name, held in (("capacity", capacity), ("dead_storage", dead)):
            if name in sizes:
                held[years >= year] = _in_years(getattr(then, name), years[years >= year])
    built = np.maximum.accumulate(capacity) > 0
    for step in np.flatnonzero(built & (capacity <= dead) & (dead > 0))[:1]:
        yield (
            f"{key}.capacity ({lake.name}): in {years[step]} it is {capacity[step]:,.6g}, no more "
            f"than the dead storage of {dead[step]:,.12g}, so the lake then stores nothing that "
            "can be released. Capacity includes dead storage, which does not shrink with it."
        )


def _lakes(spec: Spec, first: int) -> Iterator[str]:
    for key, lake in keyed("reservoirs", spec.reservoirs):
        yield from _silting(spec, lake, key, first)


def _works_set(study: Spec, own: Spec, policy: AnyPolicy) -> Iterator[str]:
    """A policy that says `built = false` means it, whatever else it sets: levers make such."""
    for given, work in zip(study.works, own.works, strict=True):
        changes, key = policy.set.get(work.name), f"set.{work.name}"
        if not changes:
            continue
        if not work.built and "built" not in changes:
            how = f"Set {work.name}.built = true" if policy.works is None else "Add it to works"
            yield f"{key}: the policy does not build this work, so that changes nothing. {how}."
        elif work.built and (work.year, work.lead_years) != (given.year, given.lead_years):
            yield from _opening(own, work, key)


def calendar_cautions(spec: Spec) -> Iterator[str]:
    """Of the study, and then whatever a policy adds to them."""
    first = spec.evaluation.start_year
    noted = [*_start(first), *_lookups(spec, first), *_lakes(spec, first)] if first else []
    yield from noted
    yield from _trends(spec)
    for key, work in keyed("works", spec.works):
        yield from _opening(spec, work, key)
    for key, policy in keyed("policies", spec.policies if first or spec.works else []):
        if not policy.changes_the_basin:
            continue
        own = as_run_by(spec, policy)
        found = list(_works_set(spec, own, policy))
        if first:
            found += _lakes(own, first)
        if first and (policy.stages or "'at'" in repr(policy.set)):  # the walk is not free
            found += _lookups(own, first)
        yield from (f"{key} ({policy.name}): {note}" for note in found if note not in noted)
