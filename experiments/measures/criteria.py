"""Pass, fail or undecided: a criterion judged on the whole interval, not the estimate alone."""

from collections.abc import Iterable, Mapping, Sequence
from math import ceil, floor, isfinite, isnan, log10
from typing import Any, Protocol

import numpy as np

from experiments.measures.intervals import Batch, pool, traces_to_exclude
from experiments.measures.metrics import METRICS, scores
from sim.outcome import Outcome
from sim.system import Array

PASS, FAIL, UNDECIDED = "pass", "fail", "undecided"


class Bounds(Protocol):
    @property
    def metric(self) -> str: ...
    @property
    def at_least(self) -> float | None: ...
    @property
    def at_most(self) -> float | None: ...


def _limits(criterion: Bounds) -> tuple[float, float]:
    low, high = criterion.at_least, criterion.at_most
    return -np.inf if low is None else low, np.inf if high is None else high


def judge(criterion: Bounds, row: Mapping[str, Any]) -> str:
    """An empty metric passes: it is empty only where nothing was owed, or nothing failed."""
    least, most = _limits(criterion)
    if isnan(row["value"]) or (least <= row["low"] and row["high"] <= most):
        return PASS
    return FAIL if row["high"] < least or row["low"] > most else UNDECIDED


def overall(verdicts: Iterable[str]) -> str:
    found = set(verdicts)
    return next((each for each in (FAIL, UNDECIDED) if each in found), PASS)


def traces_needed(criterion: Bounds, row: Mapping[str, Any], ran: int) -> int | None:
    """About how many traces would settle it, if the estimate stayed put. None if none would."""
    metric, value = METRICS[criterion.metric], row["value"]
    bound = min(_limits(criterion), key=lambda each: abs(each - value))
    if bound == value or metric.form == "least":
        return None
    noise = row["noise_low"] if bound < value else row["noise_high"]
    # One trace shows no spread to go by, so it takes some tens to find one.
    needed = 30.0 if isnan(noise) else ran * ((noise - value) / (bound - value)) ** 2
    if metric.form in ("reliability", "share", "deficit"):
        # Showing that something is rarer than a bound takes this many traces, even if none has it.
        share = bound / row["scale"]
        chance = 1 - share if bound < value else share
        needed = max(needed, traces_to_exclude(chance) * ran / row["traces"])
    if not isfinite(needed):
        return None
    needed = max(needed, 1.1 * ran)
    step = 10 ** max(floor(log10(needed)) - 1, 0)
    return ceil(needed / step) * step


def shortfall(criteria: Sequence[Bounds], outcome: Outcome, candidates: int) -> Array:
    """For tuning: how far each candidate's equal run of traces is from meeting the criteria.

    Zero where the estimate meets every bound with its own margin of error to spare.
    """
    scored = {name: each.reshape(candidates, -1) for name, each in scores(outcome).items()}
    storage = outcome.total_storage.T.reshape(candidates, -1)
    missed = np.zeros(candidates)
    for criterion in criteria:
        metric, (least, most) = METRICS[criterion.metric], _limits(criterion)
        if metric.top:
            batch = Batch(scored[metric.top][None], scored[metric.bottom][None], [])
            pooled = pool(lambda batch=batch: [batch])  # type: ignore[misc]
            value = 1 - pooled.value if metric.form == "reliability" else pooled.value
            # Twice the margin: the best of many candidates is likely to have been lucky.
            error = 2 * np.nan_to_num(pooled.error)
        else:
            value, error = np.quantile(storage, metric.level, axis=1), np.zeros(candidates)
        beyond = np.fmax(np.fmax(least - value + error, value + error - most), 0)
        size = max((abs(each) for each in (least, most) if isfinite(each)), default=0.0)
        missed += beyond / (1.0 if metric.unit == "share" else size or 1.0)
    return missed
