"""Rows of the summary, from the scores and tallies of many blocks."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from functools import cache, cached_property, partial
from typing import Any

import numpy as np

from experiments.measures.intervals import (
    Batch,
    Pooled,
    Spread,
    cautious,
    half_width,
    pool,
    share_bounds,
    unseen,
)
from experiments.measures.scores import read
from experiments.measures.tallies import FINE, Tallies, quantile
from experiments.study.metrics import MONEY, Metric, Parts, declare
from scenarios.climates import CLIMATES, climate_of
from sim.system import Array
from sim.timeline import months_in

Scores = dict[str, Array]
"""By name, each (traces,), in order of "trace"."""
Row = dict[str, Any]
_PENALISED = {"net_revenue": 1, "objective": 1, "present_value": 1, "penalties": -1}
"""What a unit of penalty takes off each."""


@dataclass(frozen=True, eq=False)
class Scored:
    """One policy on one sample. `chunks` gives its scores afresh, a run of traces at a time."""

    chunks: Callable[[], Iterable[Scores]]
    members: int = 1
    ceiling: bool = False
    extremes: Scores | None = None  # on the sample's extreme traces, if it has any
    extreme_below: Array | None = None  # (those traces, bins): shares of months at or below
    declared: dict[str, Metric] = field(default_factory=lambda: dict(declare(Parts())))
    climates: bool = False  # whether its traces are of the plausible climates
    worth: float = 1.0  # of each trace, in independent ones

    @cached_property
    def at_stake(self) -> float:
        """The least that an unseen trace is taken to lose: the penalties of a month with nothing
        supplied, or of a year if there are no extreme traces to go by."""
        month = max(float(chunk["at_stake"].max()) for chunk in self.chunks())
        return month * (1 if self.extremes else months_in(1))

    @property
    def metrics(self) -> list[str]:
        pooled = [name for name, metric in self.declared.items() if metric.pooled]
        return list(MONEY) if self.ceiling else pooled


def _paired(sides: list[Scored]) -> Iterator[tuple[list[Scores], list[Any]]]:
    """The traces that every side has: the ceiling may have only the first."""
    for chunks in zip(*(side.chunks() for side in sides), strict=False):
        count = min(len(chunk["trace"]) for chunk in chunks)
        trace = chunks[0]["trace"][:count].astype(int)
        groups = [trace % members for members in {side.members for side in sides} - {1}]
        groups += [climate_of(trace)] if sides[0].climates else []
        yield [{name: values[:count] for name, values in chunk.items()} for chunk in chunks], groups


def _pooled(
    sides: list[Scored], batch: Callable[[list[Scores], list[Any]], Batch], lost: Array
) -> tuple[Pooled, list[Spread]]:
    """Each metric's estimate and spread. `lost` is (sides of the batch, metrics): the least by
    which an unseen trace may fall short of the usual, on that side alone."""
    pooled = pool(lambda: (batch(*pair) for pair in _paired(sides)), sides[0].worth)
    reach, short = [*pooled.reach], lost / pooled.bottom
    reach += [-short[0], *short[1:]]
    if len(extremes := [side.extremes for side in sides if side.extremes]) == len(sides):
        reach += [*pooled.influence(batch(extremes, [])).T]
    least, most = (pooled.value + pooled.count * end(reach, axis=0) for end in (np.min, np.max))
    spreads = Spread.of(pooled.value, pooled.error, pooled.count * sides[0].worth, least, most)
    return pooled, [Spread(*fields) for fields in zip(*spreads, strict=True)]


def _pooled_metrics(sides: list[Scored], names: list[str]) -> tuple[Pooled, list[Spread]]:
    def batch(chunks: list[Scores], groups: list[Any]) -> Batch:
        metrics = [sides[0].declared[name] for name in names]
        top = [[read(chunk, metric.top) for metric in metrics] for chunk in chunks]
        bottom = [[chunk[metric.bottom] for metric in metrics] for chunk in chunks]
        return Batch(np.array(top), np.array(bottom), groups)

    lost = [[side.at_stake * _PENALISED.get(name, 0) for name in names] for side in sides]
    return _pooled(sides, batch, np.array(lost))


def _demand_a_year(scored: Scored) -> dict[str, float]:
    """For each deficit metric, the most that it could be."""
    most = {name: metric.most for name, metric in scored.declared.items() if metric.most}
    *totals, years = np.sum(
        [[chunk[name].sum() for name in (*most.values(), "years")] for chunk in scored.chunks()],
        axis=0,
    )
    return {name: total / years for name, total in zip(most, totals, strict=True)}


def ratio_rows(scored: Scored) -> list[Row]:
    """`bounds_at` gives the interval that another number of traces would, if nothing else moved."""
    (pooled, spreads), most = _pooled_metrics([scored], scored.metrics), _demand_a_year(scored)
    rows, count = [], pooled.count * scored.worth
    for index, name in enumerate(scored.metrics):
        form, traces = scored.declared[name].form, float(pooled.traces[index])
        value, error = float(pooled.value[index]), float(pooled.error[index])
        scale = most.get(name, 1.0)
        if form == "mean" or scale == 0:
            bounds_at = partial(_mean_bounds, spreads[index], scored.declared[name].floor)
        else:
            share = (min(value / scale, 1.0), error / scale, traces)
            bounds_at = partial(_share_bounds, share, count, scale, form == "reliability")
        unknown = count <= 1 or np.isnan(value)
        low, high = (np.nan, np.nan) if unknown else bounds_at(count)
        rows.append(
            {"metric": name, "value": 1 - value if form == "reliability" else value}
            | {"low": low, "high": high, "bounds_at": bounds_at}
            | {"by_trees": bool(pooled.by_trees[index]), "error": error}
        )
    return rows


def pooled_value(metric: Metric, chunks: Iterable[Scores]) -> float:
    """The value that `ratio_rows` gives a metric, with none of the work of its interval."""
    top = bottom = 0.0
    for chunk in chunks:
        top, bottom = top + read(chunk, metric.top).sum(), bottom + chunk[metric.bottom].sum()
    value = float(top / bottom) if bottom > 0 else np.nan
    return 1 - value if metric.form == "reliability" else value


def _mean_bounds(spread: Spread, floor: float, count: float) -> tuple[float, float]:
    low, high = map(float, spread.bounds(count))
    return max(low, floor), high


def _share_bounds(
    found: tuple[float, float, float], ran: float, scale: float, met: bool, count: float
) -> tuple[float, float]:
    """`found` is the share, its error and the traces that count, of the `ran` that were played."""
    share, error, traces = found[0], found[1] * (ran / count) ** 0.5, found[2] * count / ran
    low, high = cautious(*share_bounds(share, error, traces), traces)
    return (1 - high, 1 - low) if met else (scale * low, scale * high)


def storage_rows(scored: Scored, by_member: list[Tallies], capacity: float) -> list[Row]:
    """The least storages and levels, and percentiles.

    A percentile's interval holds every storage at which the share of months below could be its
    level.
    """
    lows = [metric.top for metric in scored.declared.values() if metric.form == "least"]
    found = np.min([[chunk[name].min() for name in lows] for chunk in scored.chunks()], axis=0)
    least = dict(zip(lows, found.tolist(), strict=True))
    groupings = [np.array([tallies["below"] for tallies in by_member])]
    below = groupings[0].sum(axis=0)
    if scored.climates:
        groupings.append(np.sum([tallies["below_by_climate"] for tallies in by_member], axis=0))
    ran = round(below[-1])
    share, squared = below / ran, sum(tallies["below_squared"] for tallies in by_member)
    traces = ran * scored.worth
    error = half_width((squared - ran * share**2) / (ran * traces), traces)
    for counts in groupings:
        influence = (counts - counts[:, -1:] * share) / counts[:, -1].sum()
        error = np.fmax(error, half_width((influence**2).sum(axis=0), len(counts)))
    most = np.ones(FINE)
    if scored.extreme_below is not None:
        # Some trace that was played has at least squared / below.
        most = np.maximum(scored.extreme_below.max(axis=0), squared / np.maximum(below, 1e-300))
    spread = Spread.of(share, error, traces, np.zeros(FINE), most)

    shares_at = cache(spread.bounds)

    def bounds_at(level: float, value: float, count: float) -> tuple[float, float]:
        # Only the bin is known, so the interval takes in its edges.
        fewest, greatest = shares_at(count)
        first = np.flatnonzero(greatest >= level)[0]
        last = np.flatnonzero(fewest < level).max(initial=-1) + 2
        return min(capacity * first / FINE, value), max(capacity * min(last / FINE, 1), value)

    rows = []
    for name, metric in scored.declared.items():
        if metric.form == "least":
            value, bounds = least[metric.top], partial(_between, metric.floor, least[metric.top])
        elif metric.form == "percentile":
            # Months in the lowest bin are nearly all months in which the lakes ran dry.
            middle = FINE * float(quantile(below, metric.level))
            value = max(capacity * middle / FINE if middle >= 1 else 0.0, least["storage_min"])
            bounds = partial(bounds_at, metric.level, value)
        else:
            continue
        low, high = (np.nan, np.nan) if traces <= 1 else bounds(traces)
        rows.append(
            {"metric": name, "value": value, "low": low, "high": high}
            | {"bounds_at": bounds, "by_trees": False}
        )
    return rows


def _between(low: float, high: float, count: float) -> tuple[float, float]:
    return low, high


def difference_rows(scored: Scored, baseline: Scored, names: list[str] | None = None) -> list[Row]:
    """The policy less the baseline, trace by trace."""
    names = names or scored.metrics
    pooled, spreads = _pooled_metrics([scored, baseline], names)
    most = [_demand_a_year(side) for side in (scored, baseline)]
    rows = []
    for index, name in enumerate(names):
        form, value = scored.declared[name].form, pooled.value[index]
        low, high = map(float, spreads[index].bounds(pooled.count * scored.worth))
        if form != "mean" and np.isfinite(low):
            # Either policy may fail on a kind of trace that was never drawn.
            scale = max(demands.get(name, 1.0) for demands in most)
            doubt = unseen(pooled.traces[index]) * scale
            if not pooled.sides[:, index].max() > doubt:
                low, high = min(low, -doubt), max(high, doubt)
            low, high = max(low, -scale), min(high, scale)
        if form == "reliability":
            value, low, high = 0.0 - value, -high, -low
        rows.append({"metric": name, "value": value, "low": low, "high": high})
    return rows


def ceiling_row(scored: Scored, ceiling: Scored) -> Row:
    """The share of the ceiling's objective that a policy reaches, on the traces that both have."""

    def batch(chunks: list[Scores], groups: list[Any]) -> Batch:
        own, best = (chunk["objective"][None, None] for chunk in chunks)
        return Batch(own, best, groups)

    pooled, (spread,) = _pooled([scored, ceiling], batch, np.array([[scored.at_stake]]))
    low, high = map(float, spread.bounds(pooled.count * scored.worth))
    return {"metric": "share_of_ceiling", "value": float(pooled.value[0]), "low": low, "high": high}


def climates_ahead(scored: Scored, other: Scored, name: str) -> int:
    """In how many climates the policy has more of a metric than the other."""
    lead = np.zeros(CLIMATES)
    for (own, theirs), (*_, climate) in _paired([scored, other]):
        lead += np.bincount(climate, own[name] - theirs[name], CLIMATES)
    return int((lead > 1e-9 * np.abs(lead).max()).sum())
