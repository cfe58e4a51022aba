"""Rows of the summary, from the scores and tallies of many blocks."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from experiments.measures.intervals import (
    Batch,
    cautious,
    half_width,
    pool,
    share_bounds,
    unseen,
)
from experiments.measures.metrics import METRICS, MONEY, RATIOS
from experiments.measures.tallies import FINE, Tallies, quantile
from sim.system import Array

Scores = dict[str, Array]
"""By name, each (traces,), in order of "trace"."""
Row = dict[str, Any]
_SIGNED = ("net_revenue", "objective", "recreation", "evaporation")  # no other can be negative


@dataclass(frozen=True, eq=False)
class Scored:
    """One policy on one sample. `chunks` gives its scores afresh, a run of traces at a time."""

    chunks: Callable[[], Iterable[Scores]]
    members: int = 1
    ceiling: bool = False

    @property
    def metrics(self) -> list[str]:
        return list(MONEY) if self.ceiling else RATIOS


def _paired(sides: list[Scored]) -> Iterator[tuple[list[Scores], list[Any]]]:
    """The traces that every side has: the ceiling may have only the first."""
    for chunks in zip(*(side.chunks() for side in sides), strict=False):
        count = min(len(chunk["trace"]) for chunk in chunks)
        trace = chunks[0]["trace"][:count].astype(int)
        groups = [trace % members for members in {side.members for side in sides} - {1}]
        yield [{name: each[:count] for name, each in chunk.items()} for chunk in chunks], groups


def _batches(sides: list[Scored], names: list[str]) -> Callable[[], Iterator[Batch]]:
    def batches() -> Iterator[Batch]:
        for chunks, groups in _paired(sides):
            top = [[chunk[METRICS[name].top] for name in names] for chunk in chunks]
            bottom = [[chunk[METRICS[name].bottom] for name in names] for chunk in chunks]
            yield Batch(np.array(top), np.array(bottom), groups)

    return batches


def _demand_a_year(scored: Scored) -> dict[str, float]:
    """For each deficit metric, the most that it could be."""
    totals = np.sum(
        [
            [chunk[name].sum() for name in ("firm_demand", "interruptible_demand", "years")]
            for chunk in scored.chunks()
        ],
        axis=0,
    )
    return {"firm_deficit": totals[0] / totals[2], "interruptible_deficit": totals[1] / totals[2]}


def ratio_rows(scored: Scored) -> list[Row]:
    """`noise_low` and `noise_high` are the interval before allowing for what no trace showed."""
    pooled, most = pool(_batches([scored], scored.metrics)), _demand_a_year(scored)
    single = int(pooled.traces.max()) == 1
    rows = []
    for index, name in enumerate(scored.metrics):
        form, traces = METRICS[name].form, int(pooled.traces[index])
        value, error = float(pooled.value[index]), float(pooled.error[index])
        scale = most.get(name, 1.0)
        if single or np.isnan(value):
            bounds = np.full(4, np.nan)
        elif form == "mean" or scale == 0:
            floor = -np.inf if name in _SIGNED else 0.0
            bounds = np.array([max(value - error, floor), value + error] * 2)
        else:
            share = min(value / scale, 1.0)
            noise = share_bounds(share, error / scale, traces)
            bounds = scale * np.array(
                [*cautious(*noise, traces), *(noise if error else [share] * 2)]
            )
        if form == "reliability":
            value, bounds = 1 - value, 1 - bounds[[1, 0, 3, 2]]
        rows.append(
            {"metric": name, "value": value}
            | dict(zip(("low", "high", "noise_low", "noise_high"), bounds.tolist(), strict=True))
            | {"traces": traces, "by_trees": bool(pooled.by_trees[index]), "scale": scale}
        )
    return rows


def storage_rows(scored: Scored, by_member: list[Tallies], capacity: float) -> list[Row]:
    """The least storage, and percentiles with Woodruff's (1952) intervals."""
    least = min(float(chunk["storage_min"].min()) for chunk in scored.chunks())
    counts = np.array([each["below"] for each in by_member])
    below, sizes = counts.sum(axis=0), counts[:, -1:]
    traces = round(below[-1])
    share = below / traces
    squares = sum(each["below_squared"] for each in by_member) - traces * share**2
    error = np.fmax(
        half_width(squares / traces**2, traces),
        half_width((((counts - sizes * share) / traces) ** 2).sum(axis=0), len(counts)),
    )
    rows = []
    for name, metric in METRICS.items():
        if metric.form == "least":
            value, low, high = least, 0.0, least
        elif metric.form == "percentile":
            at = min(int(np.searchsorted(share, metric.level)), len(share) - 1)
            spread = float(np.nan_to_num(error[max(at - 1, 0) : at + 1].max()))
            levels = share_bounds(metric.level, spread, traces)
            middle, first, last = (FINE * quantile(below, at) for at in (metric.level, *levels))
            # Only the bin is known, so the interval takes in its edges. Months in the lowest bin
            # are nearly all months in which the lakes ran dry.
            bins = (middle * (middle >= 1), np.floor(first), np.ceil(last))
            value, low, high = (max(capacity * float(each) / FINE, least) for each in bins)
        else:
            continue
        low, high = (np.nan, np.nan) if traces == 1 else (low, high)
        rows.append(
            {"metric": name, "value": value, "low": low, "high": high, "noise_low": low}
            | {"noise_high": high, "traces": traces, "by_trees": False, "scale": 1.0}
        )
    return rows


def difference_rows(scored: Scored, baseline: Scored, names: list[str] | None = None) -> list[Row]:
    """The policy less the baseline, trace by trace."""
    names = names or scored.metrics
    pooled = pool(_batches([scored, baseline], names))
    most = [_demand_a_year(each) for each in (scored, baseline)]
    rows = []
    for index, name in enumerate(names):
        form, value, error = METRICS[name].form, pooled.value[index], pooled.error[index]
        low, high = value - error, value + error
        if form != "mean" and np.isfinite(error):
            # Either policy may fail on a kind of trace that was never drawn.
            doubt = unseen(pooled.traces[index]) * max(each.get(name, 1.0) for each in most)
            if not pooled.sides[:, index].max() > doubt:
                low, high = min(low, -doubt), max(high, doubt)
        if form == "reliability":
            value, low, high = 0.0 - value, -high, -low
        rows.append({"metric": name, "value": value, "low": low, "high": high})
    return rows


def ceiling_row(scored: Scored, ceiling: Scored) -> Row:
    """The share of the ceiling's objective that a policy reaches, on the traces that both have."""

    def batches() -> Iterator[Batch]:
        for (own, best), groups in _paired([scored, ceiling]):
            yield Batch(own["objective"][None, None], best["objective"][None, None], groups)

    pooled = pool(batches)
    value, error = float(pooled.value[0]), float(pooled.error[0])
    return {
        "metric": "share_of_ceiling",
        "value": value,
        "low": value - error,
        "high": value + error,
    }
