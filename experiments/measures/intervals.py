"""95% intervals whose independent unit is the trace, pooled a batch at a time.

A metric is a ratio of sums over traces, so its variance comes from each trace's linearised
influence on it. Traces that share a tree or a climate are also summed by it,
and the wider interval stands.
A `Spread` then allows for one more trace, of a kind that the run did not draw.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import betaincinv, stdtrit

from sim.system import Array, Flags, Indices

TAIL = 0.025
_Z = 1.959963984540054


class Batch(NamedTuple):
    """Some traces. Arrays are (sides, metrics, traces): one side, or two to be subtracted."""

    top: Array
    bottom: Array
    groups: list[Indices]  # for each thing that traces share, such as a tree: which each has


@dataclass(frozen=True, eq=False)
class Pooled:
    """Arrays are (metrics,), or (sides, metrics) where marked."""

    sides: Array  # (sides, metrics): each side's ratio; NaN with nothing to divide by
    error: Array  # half the width of the interval; NaN from a single trace
    traces: Array  # the independent traces that count towards the metric
    by_trees: Flags  # whether it is the trees, not the traces, that set the width
    bottom: Array  # (sides, metrics): what each side's ratio divides by
    count: int  # of all traces
    reach: Array  # (2, metrics): the least and the greatest influence of any one trace

    def influence(self, batch: Batch) -> Array:
        """(metrics, traces): how far one such trace among the others moves the value."""
        return _influence(batch, self.sides, self.bottom)

    @property
    def value(self) -> Array:
        return self.sides[0] - self.sides[1:].sum(axis=0)


def _influence(batch: Batch, ratio: Array, bottom: Array) -> Array:
    by_side = (batch.top - ratio[..., None] * batch.bottom) / bottom[..., None]
    return by_side[0] - by_side[1:].sum(axis=0)


def half_width(squares: Array, count: Array | float) -> Array:
    """From the summed squares of `count` independent influences."""
    with np.errstate(invalid="ignore", divide="ignore"):
        free = np.where(np.asarray(count) > 1, count - 1, np.nan)
        return np.asarray(stdtrit(free, 1 - TAIL) * np.sqrt(np.maximum(squares, 0) * count / free))


def pool(batches: Callable[[], Iterable[Batch]], worth: float = 1.0) -> Pooled:
    """Two passes over the batches: one for the ratios, and one for the influences on them.

    Traces that overlap are each `worth` less than one independent trace.
    """
    top = bottom = counts = np.zeros(())
    for batch in batches():
        top, bottom = top + batch.top.sum(axis=2), bottom + batch.bottom.sum(axis=2)
        counts = counts + (batch.bottom > 0).sum(axis=2)
    bottom = np.where(bottom > 0, bottom, np.nan)
    ratio, traces = top / bottom, counts.min(axis=0) * worth

    squares = np.zeros(ratio.shape[1])
    by_tree: dict[int, dict[int, Array]] = {}
    count, least, most = 0, np.zeros(()), np.zeros(())
    for batch in batches():
        influence = _influence(batch, ratio, bottom)
        count += influence.shape[1]
        least, most = np.fmin(least, influence.min(axis=1)), np.fmax(most, influence.max(axis=1))
        squares += (influence**2).sum(axis=1)
        for side, groups in enumerate(batch.groups):
            sums = by_tree.setdefault(side, {})
            for tree in np.unique(groups).tolist():
                sums[tree] = sums.get(tree, 0) + influence[:, groups == tree].sum(axis=1)
    plain = error = half_width(squares / worth, traces)
    for sums in by_tree.values():
        wide = half_width((np.array(list(sums.values())) ** 2).sum(axis=0), len(sums))
        error = np.where(wide > error, wide, error)
    # What is left of a constant is rounding, not noise.
    error = np.where(error < 1e-12 * np.abs(ratio).max(axis=0), 0.0, error)
    return Pooled(ratio, error, traces, error > 1.5 * plain, bottom, count, np.array([least, most]))


class Spread(NamedTuple):
    """How a figure varies from trace to trace, and the least and most that one trace could give."""

    mean: Array
    variance: Array
    least: Array
    most: Array

    @classmethod
    def of(cls, mean: Array, error: Array, traces: float, least: Array, most: Array) -> "Spread":
        """With the variance that the half width `error` implies, so that trees count."""
        return cls(mean, (error / half_width(np.ones(()), traces)) ** 2 * traces, least, most)

    def bounds(self, traces: float) -> tuple[Array, Array]:
        """Gaffke's (2005) interval on the mean, for the most skewed traces that have this mean and
        variance; or Student's, where that is wider."""
        error = half_width(self.variance / traces, traces)
        down, up = (
            np.maximum(_gaffke_margin(room, self.variance, traces), error)
            for room in (self.mean - self.least, self.most - self.mean)
        )
        return self.mean - down, self.mean + up


def _gaffke_margin(room: Array, variance: Array, traces: float) -> Array:
    """How far Gaffke's bound lies from the mean, towards an extreme that is `room` away.

    The bound is a quantile of the mean under random weights, with one more trace at the extreme.
    Of all traces with this variance, those of two kinds lean furthest that way: some at the
    extreme, and the rest at one value beyond the mean. For them it is Clopper and Pearson's bound.
    """
    with np.errstate(invalid="ignore", divide="ignore"):
        at_extreme = traces * variance / (variance + room**2)
        weight_of_rest = betaincinv(traces - at_extreme, at_extreme + 1, TAIL)
        margin = room - weight_of_rest * (room + variance / room)
    return np.where((room > 0) & np.isfinite(margin), margin, 0.0)


def unseen(traces: float) -> float:
    """The exact upper bound on the chance of something that none of `traces` traces showed."""
    return 1 - TAIL ** (1 / traces)


def share_bounds(share: float, error: float, traces: float) -> tuple[float, float]:
    """Korn and Graubard (1998): an exact binomial interval, at the size that `error` implies.

    It is skewed as rare events are, and stays within 0 and 1.
    """
    if not error > 0 or not 0 < share < 1:
        size = float(traces)
    else:
        size = share * (1 - share) * (_Z / error) ** 2
    hits = share * size
    low = float(betaincinv(hits, size - hits + 1, TAIL)) if share > 0 else 0.0
    high = float(betaincinv(hits + 1, size - hits, 1 - TAIL)) if share < 1 else 1.0
    if error == 0 and 0 < share < 1:  # every trace alike: only an unseen kind of trace could differ
        low, high = share * (1 - unseen(traces)), share + (1 - share) * unseen(traces)
    return min(low, share), max(high, share)


def chance_bounds(hits: Array, traces: Array) -> tuple[float, float, float]:
    """A chance and its interval, from each tree's counts: exact, or wider if the trees differ."""
    total = int(traces.sum())
    share = float(hits.sum() / total)
    by_trees = float(half_width((((hits - share * traces) / total) ** 2).sum(), len(hits)))
    wider = by_trees > _Z * np.sqrt(share * (1 - share) / total)
    return share, *share_bounds(share, by_trees if wider else np.nan, total)


def cautious(low: float, high: float, traces: float) -> tuple[float, float]:
    """A few failures never prove more than none would have."""
    return min(low, 1 - unseen(traces)), max(high, unseen(traces))
