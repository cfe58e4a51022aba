"""Each trace's sums and counts, from which the metrics are pooled."""

from typing import Any, NamedTuple

import numpy as np

from experiments.study.metrics import DECADE, MONEY, score
from sim.outcome import Outcome
from sim.system import CONTRACT, Array, Indices
from sim.timeline import by_year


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


def scores(outcome: Outcome, found: list[Events] | None = None) -> dict[str, Array]:
    """Each trace's sums and counts. `found` saves finding the events again."""
    system, total, decisions = outcome.system, outcome.total_storage, outcome.decisions
    months, traces = total.shape
    tolerance = 1e-9 * system.total_capacity
    cut = decisions[1:] < system.stability * decisions[:-1] * (1 - 1e-6) - tolerance
    cash = outcome.annual["revenue"] - sum(outcome.costs)
    for lake, dam in enumerate(system.dams):
        if dam.hydropower:
            cash += outcome.worth(outcome.energy[lake], dam.hydropower.price)
    result = {name: outcome.annual[name].sum(axis=0) for name in MONEY} | {
        "one": 1,
        "years": outcome.timeline.years,
        "months": months,
        "renewals": len(decisions) - 1,
        "cuts": cut.sum(axis=0),
        "delivered": outcome.history.supplied[:, CONTRACT].sum(axis=0),
        "cash": cash.sum(axis=0),
        "penalties": np.maximum(cash - outcome.annual["net_revenue"], 0).sum(axis=0),
        "spill": outcome.spill.sum(axis=0),
        "evaporation": outcome.evaporation.sum(axis=(0, 1)),
        "storage_mean": total.mean(axis=0),
        "storage_min": total.min(axis=0),
        "storage_final": total[-1],
        "low_months": _count(total < outcome.parameter(system.keep) - tolerance),
        "at_stake": sum(
            outcome.worth(outcome.history.asked[:, who], demand.penalty).sum(axis=0) / months
            for who, demand in enumerate(system.demands)
        ),
    }
    for who, demand in enumerate(system.demands):
        own = _supply(outcome, who, found[who] if found else events(outcome, who))
        result |= {score(what, demand.name): value for what, value in own.items()}
    result |= _parts(outcome)
    return {name: np.full(traces, value, dtype=float) for name, value in result.items()}


def _supply(outcome: Outcome, who: int, found: Events) -> dict[str, Any]:
    demand, history = outcome.system.demands[who], outcome.history
    asked, traces = history.asked[:, who] > 0, history.asked.shape[2]
    due, failed = (np.max(by_year(months), axis=1) for months in (asked, outcome.failed[:, who]))
    return {
        "months": _count(asked),
        "years": _count(due),
        "late_years": _count(due[-DECADE:]),
        "failed_months": np.bincount(found.trace, found.months, traces),
        "failed_years": _count(failed),
        "late_failed_years": _count(failed[-DECADE:]),
        "demand": history.asked[:, who].sum(axis=0),
        "deficit": outcome.annual[f"{demand.name}_deficit"].sum(axis=0),
        "cut": history.cut[:, who].sum(axis=0) if demand.cut.staged else 0,
        "events": np.bincount(found.trace, minlength=traces),
        "depth": np.bincount(found.trace, found.depth, traces),
    }


def _parts(outcome: Outcome) -> dict[str, Any]:
    """Of stages, lakes, sources, transfers and turbines."""
    system, history, found = outcome.system, outcome.history, {}
    for index, name in enumerate(system.stage_names):
        found[score("months_on", name)] = _count(history.on[:, index])
        found[score("years_on", name)] = _count(by_year(history.on[:, index]).any(axis=1))
    for lake, (name, dam) in enumerate(zip(system.names, system.dams, strict=True)):
        held = {"storage": history.storage[1:, lake]}
        if dam.levels:
            held["level"] = dam.levels.level_at(held["storage"])
        for what, values in held.items():
            found[score(f"{what}_mean", name)] = values.mean(axis=0)
            found[score(f"{what}_min", name)] = values.min(axis=0)
    for index, supply in enumerate(system.supplies):
        found[score("volume", supply.name)] = history.drawn[:, index].sum(axis=0)
        found[score("cost", supply.name)] = outcome.costs[index].sum(axis=0)
    energy = {system.names[lake]: energy.sum(axis=0) for lake, energy in outcome.energy.items()}
    found |= {score("energy", name): total for name, total in energy.items()}
    return found | {"energy": sum(energy.values())}


def read(scored: dict[str, Array], name: str) -> Array:
    """A policy that lacks a stage, source or turbine of another's scores nothing for it."""
    return scored[name] if name in scored else np.zeros_like(scored["one"])


def _count(flags: Any) -> Indices:
    return flags.sum(axis=0, dtype=np.int32)
