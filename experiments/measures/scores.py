"""Each trace's sums and counts, from which the metrics are pooled."""

from collections.abc import Callable, Collection
from functools import cache, partial
from typing import Any, NamedTuple

import numpy as np

from experiments.study.metrics import DECADE, MONEY, score
from sim.outcome import Outcome
from sim.system import CONTRACT, Array, Indices
from sim.timeline import by_year

_Sums = dict[str, Callable[[], Any]]  # each is worked out only if it is asked for


class Events(NamedTuple):
    """Runs of failed months. Months with no demand neither end a run nor lengthen it."""

    trace: Indices
    months: Indices
    depth: Array  # the worst month's shortfall, as a share of its demand


def events(outcome: Outcome, who: int) -> Events:
    demand, failed = outcome.history.asked[:, who], outcome.failed[:, who]
    hit = np.flatnonzero(failed.any(axis=0))
    if not hit.size:
        return Events(hit, hit, np.zeros(0))
    column, month = np.nonzero(failed.T[hit])
    trace = hit[column]
    place = np.cumsum(demand[:, hit] > 0, axis=0, dtype=np.int32)[month, column]
    starts = np.flatnonzero((np.diff(trace, prepend=-1) != 0) | (np.diff(place, prepend=0) != 1))
    share = outcome.deficit[month, who, trace] / demand[month, trace]
    return Events(
        trace[starts], np.diff(starts, append=len(trace)), np.maximum.reduceat(share, starts)
    )


def scores(
    outcome: Outcome, found: list[Events] | None = None, only: Collection[str] | None = None
) -> dict[str, Array]:
    """Each trace's sums and counts, or `only` some. `found` saves finding the events again."""
    system, traces = outcome.system, outcome.decisions.shape[1]
    runs = cache(lambda who: found[who] if found else events(outcome, who))
    sums = _whole(outcome) | _parts(outcome)
    for who, demand in enumerate(system.demands):
        own = _supply(outcome, who, partial(runs, who))
        sums |= {score(what, demand.name): summed for what, summed in own.items()}
    names = sums if only is None else (name for name in sums if name in only or name == "one")
    return {name: np.full(traces, sums[name](), dtype=float) for name in names}


def _whole(outcome: Outcome) -> _Sums:
    system, history, decisions = outcome.system, outcome.history, outcome.decisions
    tolerance, months = 1e-9 * system.total_capacity, outcome.timeline.months
    discounts = (1 + system.discount_rate) ** -np.arange(float(outcome.timeline.years))
    floors = system.stability * decisions[:-1] * (1 - 1e-6) - tolerance
    return {name: partial(_yearly, outcome, name) for name in MONEY} | {
        "one": lambda: 1,
        "years": lambda: outcome.timeline.years,
        "months": lambda: months,
        "renewals": lambda: len(decisions) - 1,
        "cuts": lambda: _count(decisions[1:] < floors),
        "delivered": partial(_total, history.supplied, CONTRACT),
        "cash": lambda: outcome.cash.sum(axis=0),
        "penalties": lambda: outcome.penalties.sum(axis=0),
        "present_value": lambda: discounts @ (outcome.cash - outcome.penalties),
        "spill": lambda: outcome.spill.sum(axis=0),
        "evaporation": lambda: outcome.evaporation.sum(axis=(0, 1)),
        "storage_mean": lambda: outcome.total_storage.mean(axis=0),
        "storage_min": lambda: outcome.total_storage.min(axis=0),
        "storage_final": lambda: outcome.total_storage[-1],
        "low_months": lambda: _count(
            outcome.total_storage < outcome.parameter(system.keep) - tolerance
        ),
        "at_stake": lambda: sum(
            outcome.worth(history.asked[:, who], demand.penalty).sum(axis=0) / months
            for who, demand in enumerate(system.demands)
        ),
    }


def _supply(outcome: Outcome, who: int, found: Callable[[], Events]) -> _Sums:
    demand, history = outcome.system.demands[who], outcome.history
    traces = outcome.decisions.shape[1]
    asked = cache(lambda: history.asked[:, who] > 0)
    due = cache(lambda: np.max(by_year(asked()), axis=1))
    failed = cache(lambda: np.max(by_year(outcome.failed[:, who]), axis=1))
    return {
        "months": lambda: _count(asked()),
        "years": lambda: _count(due()),
        "late_years": lambda: _count(due()[-DECADE:]),
        "failed_months": lambda: np.bincount(found().trace, found().months, traces),
        "failed_years": lambda: _count(failed()),
        "late_failed_years": lambda: _count(failed()[-DECADE:]),
        "demand": partial(_total, history.asked, who),
        "deficit": partial(_yearly, outcome, f"{demand.name}_deficit"),
        "cut": lambda: _total(history.cut, who) if demand.may_be_cut else 0,
        "events": lambda: np.bincount(found().trace, minlength=traces),
        "depth": lambda: np.bincount(found().trace, found().depth, traces),
    }


def _parts(outcome: Outcome) -> _Sums:
    """Of stages, lakes, sources, transfers, turbines, works and accounts."""
    system, history, found = outcome.system, outcome.history, _Sums()

    def add(name: str, index: int, **sums: Callable[[int], Any]) -> None:
        found.update({score(what, name): partial(summed, index) for what, summed in sums.items()})

    on, ends = history.on, history.storage[1:]
    tables = {lake: dam.levels for lake, dam in enumerate(system.dams) if dam.levels}
    level = cache(lambda lake: tables[lake].level_at(ends[:, lake]))
    for stage, name in enumerate(system.stage_names):
        add(name, stage, months_on=lambda stage: _count(on[:, stage]))
        add(name, stage, years_on=lambda stage: _years(on[:, stage]))
    for lake, (name, dam) in enumerate(zip(system.names, system.dams, strict=True)):
        add(name, lake, storage_mean=lambda lake: ends[:, lake].mean(axis=0))
        add(name, lake, storage_min=lambda lake: ends[:, lake].min(axis=0))
        if lake in tables:
            add(name, lake, level_mean=lambda lake: level(lake).mean(axis=0))
            add(name, lake, level_min=lambda lake: level(lake).min(axis=0))
        if dam.hydropower:
            add(name, lake, energy=lambda lake: outcome.energy[lake].sum(axis=0))
    for index, supply in enumerate(system.supplies):
        add(supply.name, index, volume=partial(_total, history.drawn))
        add(supply.name, index, cost=lambda index: outcome.costs[index].sum(axis=0))
    for index, work in enumerate(system.works):
        add(work.name, index, years_open=lambda at: _years(outcome.open[:, at]))
    closing = history.balance[1:]
    for index, account in enumerate(system.accounts):
        add(
            account.name,
            index,
            use=lambda at: (history.credited[:, at] - closing[:, at]).sum(axis=0),
        )
        add(account.name, index, years_empty=lambda at: _years(closing[:, at] <= 0))
    return found | {"energy": lambda: sum(own.sum(axis=0) for own in outcome.energy.values())}


def _total(monthly: Array, index: int) -> Array:
    return monthly[:, index].sum(axis=0)


def _years(months: Any) -> Indices:
    """How many have any month that is flagged."""
    return _count(by_year(months).any(axis=1))


def _yearly(outcome: Outcome, name: str) -> Array:
    return outcome.annual[name].sum(axis=0)


def read(scored: dict[str, Array], name: str) -> Array:
    """A policy that lacks a stage, source or turbine of another's scores nothing for it."""
    return scored[name] if name in scored else np.zeros_like(scored["one"])


def _count(flags: Any) -> Indices:
    return flags.sum(axis=0, dtype=np.int32)
