"""Criteria window by window: what each window must keep, and which one decides."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from experiments.measures import tallies as counting
from experiments.measures.criteria import FAIL, UNDECIDED
from experiments.measures.scores import scores
from experiments.measures.summary import Row, Scores
from experiments.study.bounds import Bounds, limits
from experiments.study.metrics import Metric
from experiments.study.study import Study
from sim.outcome import Outcome
from sim.system import Indices


@dataclass(frozen=True)
class Watched:
    """Some metrics, and just what it takes to estimate them with their intervals."""

    metrics: Mapping[str, Metric]
    more: Callable[[Outcome], counting.Tallies] | None = None  # anything else to count

    @classmethod
    def of(cls, study: Study, names: Sequence[str] = (), windows: bool = False) -> "Watched":
        """The criteria's metrics, and any more `names`; with `windows`, those that are judged
        so."""
        every = [*(criterion.metric for criterion in study.spec.criteria), *names]
        every += [] if all(study.metrics[name].pooled for name in every) else ["storage_min"]
        return cls({n: study.metrics[n] for n in every if not (windows and study.metrics[n].whole)})

    @property
    def needs_tallies(self) -> bool:
        return not all(metric.pooled for metric in self.metrics.values())

    def measure(
        self, outcome: Outcome, climates: Indices | None
    ) -> tuple[Scores, counting.Tallies]:
        """`climates` are the traces' numbers, if they are of the plausible climates."""
        only = {name for own in self.metrics.values() for name in (own.top, own.bottom, own.most)}
        money = any(metric.unit.startswith("money") for metric in self.metrics.values())
        scored = scores(outcome, only={"years", *only, *(["at_stake"] if money else [])})
        scored.setdefault("at_stake", np.zeros_like(scored["one"]))
        tallies = counting.percentile_tallies(outcome, climates) if self.needs_tallies else {}
        return scored, tallies | (self.more(outcome) if self.more else {})


def deciding(criterion: Bounds, rows: list[Row]) -> Row:
    """Of a criterion's rows, one a window in order: the first that it misses, or else the one with
    least to spare, among the undecided if there are any."""
    if missed := next((row for row in rows if row["verdict"] == FAIL), None):
        return missed
    return tightest(criterion, [row for row in rows if row["verdict"] == UNDECIDED] or rows)


def tightest(criterion: Bounds, rows: list[Row]) -> Row:
    """The window with least to spare."""
    least, most = limits(criterion)

    def spare(row: Row) -> tuple[float, float]:
        margin = min(row["value"] - least, most - row["value"])
        return row.get("confidence", 0.0), np.inf if np.isnan(margin) else margin

    return min(rows, key=spare)
