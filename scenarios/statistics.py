"""Measures of how a sequence of annual flows behaves. Years run along the first axis."""

import numpy as np
from numpy.typing import ArrayLike

from sim.system import Array


def lag_one(totals: Array) -> Array:
    """The correlation of each year with the next; NaN where the flows do not vary."""
    before, after = (each - each.mean(axis=0) for each in (totals[:-1], totals[1:]))
    with np.errstate(invalid="ignore", divide="ignore"):
        spread = np.sqrt((before**2).sum(axis=0) * (after**2).sum(axis=0))
        return (before * after).sum(axis=0) / spread


def cumulative_deficit(flows: Array, draft: float | Array) -> Array:
    """Eq. (16): the largest running shortfall of `flows` below `draft`."""
    running = np.cumsum(draft - flows, axis=0)
    return (running - np.minimum(np.minimum.accumulate(running, axis=0), 0)).max(axis=0)


def sequent_peak(inflows: ArrayLike, draft: ArrayLike, cycles: int = 2) -> float:
    """The storage that a lossless reservoir, starting full, needs to meet `draft` in every step.

    `draft` is one volume a step, or one for each step. Two `cycles` of the inflows catch a drought
    that runs off the end of the record and on into its start.
    """
    surplus = np.asarray(inflows, dtype=float) - np.asarray(draft, dtype=float)
    return float(cumulative_deficit(np.tile(surplus, cycles), 0.0))
