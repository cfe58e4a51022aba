"""Pass, fail or undecided: a criterion judged on the whole interval, not the estimate alone."""

from collections.abc import Iterable, Mapping, Sequence
from math import ceil, floor, isfinite, isnan, log10
from typing import Any, Protocol

import numpy as np

from experiments.measures.intervals import Batch, pool
from experiments.measures.metrics import Metric
from experiments.measures.scores import read, scores
from sim.outcome import Outcome
from sim.system import Array

PASS, FAIL, UNDECIDED = "pass", "fail", "undecided"
_MOST_TRACES = 1e9


class Bounds(Protocol):
    @property
    def metric(self) -> str: ...
    @property
    def at_least(self) -> float | None: ...
    @property
    def at_most(self) -> float | None: ...


def limits(criterion: Bounds) -> tuple[float, float]:
    low, high = criterion.at_least, criterion.at_most
    return -np.inf if low is None else low, np.inf if high is None else high


def judge(criterion: Bounds, row: Mapping[str, Any]) -> str:
    """An empty metric passes: it is empty only where nothing was owed, or nothing failed."""
    least, most = limits(criterion)
    if isnan(row["value"]) or (least <= row["low"] and row["high"] <= most):
        return PASS
    return FAIL if row["high"] < least or row["low"] > most else UNDECIDED


def overall(verdicts: Iterable[str]) -> str:
    found = set(verdicts)
    return next((each for each in (FAIL, UNDECIDED) if each in found), PASS)


def unreachable(criterion: Bounds, metric: Metric) -> bool:
    """Whether it rules out what a further trace could always bring, and so can never pass."""
    form, (least, most) = metric.form, limits(criterion)
    if form == "least":
        return least > metric.floor
    return form in ("reliability", "share", "deficit") and (
        most <= 0 or (form != "deficit" and least >= 1)
    )


def traces_needed(
    criterion: Bounds, metric: Metric, row: Mapping[str, Any], ran: int
) -> int | None:
    """About how many traces would settle it, if the estimate stayed put. None if none would."""

    def settled(count: float) -> bool:
        low, high = row["bounds_at"](count)
        return judge(criterion, {"value": row["value"], "low": low, "high": high}) != UNDECIDED

    # One trace shows no spread to go by, so it takes some tens to find one.
    few = enough = 30.0 if ran == 1 else 1.1 * ran
    while not settled(enough):
        few, enough = enough, 4 * enough
        if enough > _MOST_TRACES:
            return 30 if ran == 1 and not unreachable(criterion, metric) else None
    while enough > 1.001 * few:
        middle = (few * enough) ** 0.5
        few, enough = (few, middle) if settled(middle) else (middle, enough)
    step = 10 ** max(floor(log10(enough)) - 1, 0)
    return ceil(round(enough / step, 9)) * step


def shortfall(
    criteria: Sequence[Bounds], metrics: Mapping[str, Metric], outcome: Outcome, candidates: int
) -> Array:
    """For tuning: how far each candidate's equal run of traces is from meeting the criteria.

    Zero where the estimate meets every bound with its own margin of error to spare.
    """
    scored = {name: each.reshape(candidates, -1) for name, each in scores(outcome).items()}
    storage = outcome.total_storage.T.reshape(candidates, -1)
    missed = np.zeros(candidates)
    for criterion in criteria:
        metric = metrics[criterion.metric]
        if metric.pooled:
            batch = Batch(read(scored, metric.top)[None], scored[metric.bottom][None], [])
            pooled = pool(lambda batch=batch: [batch])  # type: ignore[misc]
            value = 1 - pooled.value if metric.form == "reliability" else pooled.value
            # Twice the margin: the best of many candidates is likely to have been lucky.
            error = 2 * np.nan_to_num(pooled.error)
        elif metric.top:
            value, error = scored[metric.top].min(axis=1), np.zeros(candidates)
        else:
            value, error = np.quantile(storage, metric.level, axis=1), np.zeros(candidates)
        missed += missed_by(criterion, metric, value, error)
    return missed


def missed_by(
    criterion: Bounds, metric: Metric, value: Array, margin: Array | float = 0.0
) -> Array:
    """How far `value` is outside the bounds, or within `margin` of them, relative to their size."""
    least, most = limits(criterion)
    beyond = np.fmax(np.fmax(least - value + margin, value + margin - most), 0)
    size = max((abs(each) for each in (least, most) if isfinite(each)), default=0.0)
    return np.asarray(beyond / (1.0 if metric.unit == "share" else size or 1.0))
