"""The program with only the rows and columns that have been needed so far.

Most slacks stay at zero, and most limits never bind. So HiGHS is first given neither. After each
solve, a row that the plan breaks is brought in, and so is a column whose price says that it would
pay. When there are none, the plan and its duals are optimal for the whole program.
"""

from collections import deque
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from optimizer.highs import Highs, Optimum
from optimizer.matrix import Linear
from sim.system import Array, Indices

_BROKEN, _PAYS = 1e-9, 1e-9  # both are tighter than the solver's own tolerances
_NEAR = 10.0  # in the model's units: a row this close to its limit comes in with any that is broken
_MUCH = 2.0  # changing the basis costs about as much as forty pivots, so must save that many
_MOST_BASES = 200


class Lean:
    """Solves as `Highs` does. The `waiting` columns must have a lower bound of zero. The
    inequalities that they appear in wait too."""

    def __init__(self, linear: Linear, cost: Array, pinned: Indices, waiting: Indices) -> None:
        self._linear, self._cost, self._pinned = linear, cost, pinned
        self._by_row, self._transposed = linear.matrix.tocsr(), linear.matrix.T
        every_row, every_column = map(np.arange, linear.matrix.shape)
        rows = linear.matrix[:, waiting].indices
        rows = rows[linear.row_low[rows] < linear.row_high[rows]]
        self._open(np.delete(every_row, rows), np.delete(every_column, waiting))

    def _open(self, rows: Indices, columns: Indices) -> None:
        """Give HiGHS these, in this order."""
        whole, self._rows, self._columns = self._linear, rows, columns
        self._waiting_rows = np.isin(np.arange(len(whole.row_low)), rows, invert=True)
        self._waiting_columns = np.isin(np.arange(len(whole.low)), columns, invert=True)
        part = whole.part(self._by_row[rows][:, columns], rows, columns)
        pinned = np.array([np.flatnonzero(columns == column)[0] for column in self._pinned])
        self._solved: deque[tuple[Array, Any]] = deque(maxlen=_MOST_BASES)
        self._highs = Highs(part, self._cost[columns], pinned)

    def start_from(self, other: "Lean") -> None:
        """Take the rows, columns and basis of a program that differs only in its numbers."""
        self._open(other._rows, other._columns)
        self._highs.basis = other._highs.basis

    def solve(self, state: Array) -> Optimum:
        whole = self._linear
        self._recall(state)
        while True:
            if not self._highs.tries(state):
                if not self._mend():
                    return self._solve_whole(state)
                continue
            x, (plan, duals, value) = np.zeros(len(whole.low)), self._highs.solution()
            x[self._columns] = plan
            prices, reached = self._cost - self._worth(duals), self._by_row @ x
            spare = np.minimum(reached - whole.row_low, whole.row_high - reached)
            spare[~self._waiting_rows] = np.inf
            rows = np.flatnonzero(spare < (_NEAR if spare.min() < -_BROKEN else -np.inf))
            columns = np.flatnonzero((prices > _PAYS) & self._waiting_columns)
            if not len(rows) and not len(columns):
                self._solved.append((state, self._highs.basis))
                return Optimum(x, value, value, prices[self._pinned])
            slacks = self._by_row[rows].indices  # without its slack, a row could leave no plan
            self._bring(rows, np.union1d(columns, slacks[self._waiting_columns[slacks]]))

    def _recall(self, state: Array) -> None:
        """Go back to the basis of a state that was much nearer than the last one."""
        if self._solved:
            apart = np.abs(np.array([solved for solved, _ in self._solved]) - state).sum(axis=1)
            if _MUCH * apart.min() < apart[-1]:
                self._highs.basis = self._solved[int(apart.argmin())][1]

    def _worth(self, duals: ArrayLike) -> Array:
        """What each column of the whole program would use, at these prices on the rows."""
        every = np.zeros(len(self._waiting_rows))
        every[self._rows] = duals
        return np.asarray(self._transposed @ every)

    def _mend(self) -> bool:
        """Bring in the columns that touch the proof that there is no plan, if there are any."""
        proof = self._highs.proof()
        touched = np.abs(self._worth(proof)) > _PAYS if len(proof) else False
        columns = np.flatnonzero(touched & self._waiting_columns)
        self._bring(columns[:0], columns)
        return bool(len(columns))

    def _solve_whole(self, state: Array) -> Optimum:
        """With every retry that `Highs` has, and the whole program in any error."""
        self._open(*map(np.arange, self._linear.matrix.shape))
        return self._highs.solve(state)

    def _bring(self, rows: Indices, columns: Indices) -> None:
        whole = self._linear
        if len(rows) or len(columns):
            self._solved.clear()  # their bases no longer fit
        if len(rows):
            entries = self._by_row[rows][:, self._columns]
            self._highs.add_rows(entries, whole.row_high[rows], whole.row_low[rows])
            self._rows, self._waiting_rows[rows] = np.append(self._rows, rows), False
        if len(columns):
            entering = whole.matrix[:, columns][self._rows]
            self._highs.add_columns(entering, self._cost[columns], whole.high[columns])
            self._columns, self._waiting_columns[columns] = np.append(self._columns, columns), False
