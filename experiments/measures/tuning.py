"""How far candidates are from meeting the criteria, for a policy that tunes itself to them."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from math import isfinite
from typing import Any

import numpy as np

from experiments.measures.confidence import by_climate, needed
from experiments.measures.intervals import Batch, pool
from experiments.measures.scores import read, scores
from experiments.measures.tallies import below_by_climate
from experiments.study.bounds import Bounds, limits
from experiments.study.metrics import Metric
from experiments.study.study import Study
from policies.base import Context
from policies.kinds import AnyPolicy
from scenarios.climates import CLIMATES
from sim.outcome import Outcome
from sim.system import Array


def fitting_context(study: Study, policy: AnyPolicy) -> Context:
    """All that a policy may be fitted on."""
    context, criteria = study.context(policy), study.spec.criteria
    metrics, evaluation = study.metrics, study.spec.evaluation

    def in_windows(judge: Callable[..., Array], *settings: Any) -> Any:
        spans = {(0, evaluation.years): list(criteria)}
        if evaluation.windows()[1:]:
            spans = {(0, evaluation.years): [c for c in criteria if metrics[c.metric].whole]}
            rest = [c for c in criteria if not metrics[c.metric].whole]
            spans |= {span: list(rest) for span in evaluation.windows()}
        judges = {
            span: partial(judge, own, metrics, *settings) for span, own in spans.items() if own
        }
        return partial(_added_up, judges)

    if criteria:
        context = replace(context, shortfall=in_windows(shortfall))
    if criteria and (confidence := evaluation.confidence):
        context = replace(
            context, shortfall_in_climates=in_windows(shortfall_in_climates, confidence)
        )
    return context


def _added_up(judges: Mapping[tuple[int, int], Any], outcome: Outcome, candidates: int) -> Array:
    return np.sum([judge(outcome.during(*span), candidates) for span, judge in judges.items()], 0)


def shortfall(
    criteria: Sequence[Bounds], metrics: Mapping[str, Metric], outcome: Outcome, candidates: int
) -> Array:
    """For tuning: how far each candidate's equal run of traces is from meeting the criteria.

    Zero where the estimate meets every bound with its own margin of error to spare.
    """
    scored = {name: values.reshape(candidates, -1) for name, values in scores(outcome).items()}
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
    size = max((abs(bound) for bound in (least, most) if isfinite(bound)), default=0.0)
    return np.asarray(beyond / (1.0 if metric.unit == "share" else size or 1.0))


def shortfall_in_climates(
    criteria: Iterable[Bounds],
    metrics: dict[str, Metric],
    confidence: float,
    outcome: Outcome,
    candidates: int,
) -> Array:
    """For tuning: how far each candidate's equal run of traces is from the confidence.

    It keeps a third of the climates that it may miss to spare, since it is judged on other draws.
    """
    scored = {name: values.reshape(candidates, -1) for name, values in scores(outcome).items()}
    traces = np.arange(scored["one"].shape[1])
    rank = CLIMATES - 1 - (CLIMATES - needed(confidence)) * 2 // 3
    missed, capacity = np.zeros(candidates), outcome.system.total_capacity
    for candidate, storage in enumerate(np.hsplit(outcome.total_storage, candidates)):
        chunk = {name: values[candidate] for name, values in scored.items()} | {
            "trace": traces.astype(np.float64)
        }
        for criterion in criteria:
            metric, below = metrics[criterion.metric], np.zeros(0)
            if metric.form == "percentile":
                below = below_by_climate(storage, capacity, traces)
            value = by_climate(metric, [chunk], below, capacity).value
            missed[candidate] += np.sort(missed_by(criterion, metric, value))[rank]
    return missed
