"""Chooses the state to solve next.

The optimum has sharp creases, where a limit starts to bind. Solving only the states that happen to
be asked closes in on a crease slowly. But the planes from both sides of it meet right on it, and
that is where the upper bound stands highest above the lower.
"""

import numpy as np
from scipy import sparse

from optimizer.highs import Highs
from optimizer.matrix import Linear
from sim.errors import SolveError
from sim.system import Array


class Scout:
    """A small linear program over the state, and a height that stays under every plane."""

    def __init__(self, dimensions: int) -> None:
        self._state, self._known = np.arange(dimensions), 0
        free, none = np.full(dimensions + 1, np.inf), np.empty(0)
        empty = Linear(sparse.csc_array((0, dimensions + 1)), none, none, -free, free)
        self._highs = Highs(empty, np.append(np.zeros(dimensions), 1.0), self._state[:0])

    def widest(self, planes: Array, slope: Array, low: Array, high: Array) -> Array | None:
        """Where the least of `planes` rises most above a plane of this `slope`, if found."""
        new, self._known = planes[self._known :], len(planes)
        if len(new):
            rows = np.column_stack([-new[:, 1:], np.ones(len(new))])
            self._highs.add_rows(sparse.csr_array(rows), new[:, 0].copy())
        self._highs.bound(self._state, low, high)
        self._highs.price(self._state, -slope)
        try:
            return np.clip(self._highs.solve(np.empty(0)).x[:-1], low, high)
        except SolveError:
            return None  # only advice: the caller then solves the state that was asked
