"""Counts that add up across blocks, so that charts and percentiles need no trace kept."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from experiments.measures.scores import Events
from scenarios.climates import CLIMATES, climate_of
from sim.outcome import FAILURE, Outcome
from sim.system import Array, Flags, Indices
from sim.timeline import YEAR_ENDS, by_year

FINE = 1000  # bins of combined storage, for the percentile metrics
COARSE = 200  # bins of storage, for charts
LEVELS = (1.0, 0.95, 0.9, 0.75, 0.5)  # shares of a year's demand met
DURATIONS = (1, 2, 4, 7, 13, 25)  # the first month of each class of failure event
DEPTHS = (0.0, 0.1, 0.25, 0.5, 0.75)
Tallies = dict[str, NDArray[Any]]


def _bins(storage: Array, capacity: Array | float, count: int) -> Indices:
    return (storage * (count * (1 - 1e-12) / capacity)).astype(np.intp)


def _histograms(bins: Indices, count: int) -> Indices:
    """Counts along the last axis, for each place on the others."""
    places = bins.shape[:-1]
    bins += count * np.arange(np.prod(places)).reshape(*places, 1)
    return np.bincount(bins.ravel(), minlength=count * np.prod(places)).reshape(*places, count)


def months_below(outcome: Outcome) -> Indices:
    """(traces, bins): the months in which combined storage ends in each bin or a lower one."""
    traces = outcome.total_storage.shape[1]
    bins = _bins(outcome.total_storage, outcome.system.total_capacity, FINE)
    bins += FINE * np.arange(traces)
    below = np.bincount(bins.ravel(), minlength=FINE * traces).reshape(traces, FINE)
    return np.cumsum(below, axis=1, out=below)


def percentile_tallies(outcome: Outcome, climates: Indices | None = None) -> Tallies:
    """Sums over traces of each trace's share of months at or below each bin, and of its square.
    `climates` are the traces' numbers, if they are of the plausible climates."""
    months, below = len(outcome.total_storage), months_below(outcome)
    more: Tallies = {}
    if climates is not None:
        capacity = outcome.system.total_capacity
        more["below_by_climate"] = below_by_climate(outcome.total_storage, capacity, climates)
    return more | {
        "below": below.sum(axis=0) / months,
        "below_squared": np.einsum("tb,tb->b", below, below) / months**2,
    }


def below_by_climate(storage: Array, capacity: float, traces: Indices) -> NDArray[Any]:
    """(climates, bins): the months at or below each bin, from (months, traces) combined storage."""
    bins = _bins(storage, capacity, FINE) + FINE * climate_of(traces)
    months = np.bincount(bins.ravel(), minlength=FINE * CLIMATES)
    return months.reshape(CLIMATES, FINE).cumsum(axis=1)


def monthly_storage(outcome: Outcome) -> Indices:
    """(months, bins): counts of combined storage."""
    return _histograms(_bins(outcome.total_storage, outcome.system.total_capacity, COARSE), COARSE)


def storage_by_month(outcome: Outcome, lakes: tuple[int, ...], top: float) -> Indices:
    """(12, bins): counts of those lakes' storage, up to `top`, as each month of the year ends."""
    held = by_year(np.minimum(outcome.storage[1:, lakes].sum(axis=1), top)).swapaxes(0, 1)
    return _histograms(_bins(held.reshape(len(held), -1), top, COARSE), COARSE)


def chart_tallies(outcome: Outcome, found: list[Events]) -> Tallies:
    system, storage = outcome.system, outcome.storage[1:]
    capacity = np.append(system.total_capacity, system.capacity)[:, None]
    ends = storage[YEAR_ENDS]
    ends = np.concatenate([ends.sum(axis=1, keepdims=True), ends], axis=1)
    lakes = _bins(storage.swapaxes(0, 1).reshape(system.lakes, -1), capacity[1:], COARSE)
    tallies = {
        # (years, 1 + lakes, bins), combined storage first
        "year_ends": _histograms(_bins(ends, capacity, COARSE), COARSE),
        "lakes": _histograms(lakes, COARSE),
    }
    for index, (demand, events) in enumerate(zip(system.demands, found, strict=True)):
        who, asked = demand.name, by_year(outcome.history.asked[:, index]).sum(axis=1)
        failed = by_year(outcome.failed[:, index]).any(axis=1)
        short = outcome.annual[f"{who}_deficit"][failed] / asked[failed]
        missed = [len(short)] + [(short > 1 - level + FAILURE).sum() for level in LEVELS[1:]]
        tallies |= {
            f"{who}_years": np.array([(asked > 0).sum(), *missed]),  # with demand; under each level
            f"{who}_durations": _classes(events.months, DURATIONS),
            f"{who}_depths": _classes(events.depth - FAILURE, DEPTHS),
        }
    for index, stage in enumerate(system.stage_names):
        tallies[f"spells:{stage}"] = spell_lengths(outcome.history.on[:, index])
    return tallies


def spell_lengths(on: Flags) -> Indices:
    """How many unbroken runs last each number of months, from (months, traces) flags."""
    edges = np.flatnonzero(np.diff(on.T, prepend=False, append=False))
    return np.bincount(edges[1::2] - edges[::2], minlength=len(on) + 1)


def _classes(values: Array | Indices, starts: tuple[float, ...]) -> Indices:
    index = np.maximum(np.searchsorted(starts, values, side="right") - 1, 0)
    return np.bincount(index, minlength=len(starts))


def add(total: Tallies, more: Tallies) -> None:
    for name, counts in more.items():
        total[name] = total.get(name, 0) + counts


def quantile(below: Array, level: float) -> Array:
    """The share of capacity below which `level` of the counts lie. `below` is cumulative."""
    share = np.concatenate([np.zeros_like(below[..., :1]), below], axis=-1) / below[..., -1:]
    after = np.clip((share < max(level, 1e-12)).sum(axis=-1, keepdims=True), 1, below.shape[-1])
    low, high = (np.take_along_axis(share, after + step, axis=-1) for step in (-1, 0))
    within = np.clip((level - low) / np.maximum(high - low, 1e-300), 0, 1)
    return ((after - 1 + within) / below.shape[-1])[..., 0]
