"""The worst droughts that a sample can make, which a run of a few traces would not show."""

from collections.abc import Callable

import numpy as np

from sim.system import Array

CANDIDATES = 20_000
_AT_A_TIME = 2_000
_DRAFTS = np.array([0.1, 0.3, 0.5, 0.75, 1.0])  # from the driest year's flow, 0, to the mean, 1
_EDGE = 3  # years at either end of a trace


def _severity(totals: Array, drafts: Array) -> Array:
    """(measures, traces), from (years, traces) flows. Which drought hurts most depends on the
    draft, so there is one measure for each; a dry start, a dry end and a flood are the others."""
    short = deepest = np.zeros((len(drafts), totals.shape[1]))
    for year in totals:
        short = np.maximum(short + drafts[:, None] - year, 0)
        deepest = np.maximum(deepest, short)
    whole, start, end = (years.sum(axis=0) for years in (totals, totals[:_EDGE], totals[-_EDGE:]))
    return np.vstack([deepest, -whole, -start, -end, whole])


def worst_of_many(draw: Callable[[int], Array], known: Array) -> Array:
    """The few worst, by each measure, of many traces of a river whose record has `known` totals.

    `draw` makes so many traces, as (layers, years, traces). The first layer is their annual flows,
    and the others are whatever else it takes to make them again.
    """
    size = np.abs(known).max() or 1.0
    drafts = (known.min() + _DRAFTS * (known.mean() - known.min())) / size
    worst: list[Array] = []
    for _ in range(CANDIDATES // _AT_A_TIME):
        traces = np.concatenate([*worst, draw(_AT_A_TIME)], axis=2)
        # Rounded, so that a tie falls the same way in any unit.
        worst = [
            traces[..., np.unique(_severity(traces[0] / size, drafts).round(9).argmax(axis=1))]
        ]
    return worst[0]
