"""One linear program in HiGHS, re-solved from its last basis."""

import tempfile
from pathlib import Path
from typing import Any, NamedTuple

import highspy
import numpy as np
from scipy import sparse

from optimizer.matrix import Linear
from sim.errors import SolveError
from sim.system import Array, Indices

# Devex pricing and unperturbed costs make a hot start about a quarter quicker. Without perturbation
# the simplex method could in principle stall, so past a generous limit it is retried with defaults.
_USUAL: dict[str, Any] = {
    "output_flag": False,
    "simplex_dual_edge_weight_strategy": 1,
    "dual_simplex_cost_perturbation_multiplier": 0.0,
}


class Optimum(NamedTuple):
    """A feasible `x` worth `value`, and a plane that lies above the optimum in every state."""

    x: Array
    value: float
    bound: float  # the plane's height at this state
    slope: Array  # its slope in the pinned columns


class Highs:
    """Maximises cost · x with the `pinned` columns fixed afresh for each solve.

    The thread count is left alone: a process's first solve fixes it, and that may be the user's.
    """

    def __init__(self, linear: Linear, cost: Array, pinned: Indices) -> None:
        self._pinned = pinned.astype(np.int32)
        self._highs = highs = highspy.Highs()
        matrix = linear.matrix
        rows, columns = matrix.shape
        self._usual = _USUAL | {"simplex_iteration_limit": 10_000 + 10 * (rows + columns)}
        self._set(self._usual)
        status = highs.passModel(
            columns, rows, matrix.nnz,
            int(highspy.MatrixFormat.kColwise), int(highspy.ObjSense.kMaximize), 0.0,
            cost, linear.low, linear.high, linear.row_low, linear.row_high,
            matrix.indptr.astype(np.int32), matrix.indices.astype(np.int32), matrix.data,
            np.zeros(columns, dtype=np.int32),
        )  # fmt: skip
        self._accept(status, "take the program")

    def solve(self, state: Array) -> Optimum:
        """The optimum with the pinned columns at `state`."""
        highs = self._highs
        # A stale basis can fail where a cold start does not, and so can presolve.
        for retry in ({}, {"presolve": "on"}, {"presolve": "off"}, {"solver": "ipm"}):
            if retry:
                highs.clearSolver()
                highs.resetOptions()
                self._set({"output_flag": False} | retry)
            solved = self.tries(state)
            if retry:
                self._set(self._usual | dict.fromkeys(retry, "choose"))
            if solved:
                solution = highs.getSolution()
                duals, value = solution.col_dual, highs.getObjectiveValue()
                slope = np.array([duals[column] for column in self._pinned])
                return Optimum(np.array(solution.col_value), value, value, slope)
        status = highs.modelStatusToString(highs.getModelStatus())
        raise SolveError(
            f'HiGHS ended with status "{status}", hot and cold. The usual cause is prices, '
            "penalties or volumes that differ by many orders of magnitude.",
            self.text(),
        )

    def tries(self, state: Array) -> bool:
        """Whether one run, from the last basis, reaches an optimum."""
        self.bound(self._pinned, state, state)
        ran = self._highs.run() != highspy.HighsStatus.kError
        return ran and self._highs.getModelStatus() == highspy.HighsModelStatus.kOptimal

    def solution(self) -> tuple[list[float], list[float], float]:
        """The last run's x, the duals of its rows, and its value."""
        found = self._highs.getSolution()
        return found.col_value, found.row_dual, self._highs.getObjectiveValue()

    def proof(self) -> Array:
        """Weights on the rows that show the last run to be infeasible; or else none."""
        if self._highs.getModelStatus() != highspy.HighsModelStatus.kInfeasible:
            return np.zeros(0)
        _, found, ray = self._highs.getDualRay()
        return np.asarray(ray) if found else np.zeros(0)

    def bound(self, columns: Indices, low: Array, high: Array) -> None:
        status = self._highs.changeColsBounds(len(columns), columns.astype(np.int32), low, high)
        self._accept(status, "change a bound")

    def price(self, columns: Indices, cost: Array) -> None:
        status = self._highs.changeColsCost(len(columns), columns.astype(np.int32), cost)
        self._accept(status, "change a cost")

    def add_rows(self, rows: sparse.csr_array, high: Array, low: Array | None = None) -> None:
        """Add low ≤ rows · x ≤ high."""
        status = self._highs.addRows(
            len(high), np.full(len(high), -np.inf) if low is None else low, high, rows.nnz,
            rows.indptr[:-1].astype(np.int32), rows.indices.astype(np.int32), rows.data,
        )  # fmt: skip
        self._accept(status, "add a row")

    def add_columns(self, columns: sparse.csc_array, cost: Array, high: Array) -> None:
        """Each runs from zero to `high`."""
        status = self._highs.addCols(
            len(cost), cost, np.zeros(len(cost)), high, columns.nnz,
            columns.indptr[:-1].astype(np.int32), columns.indices.astype(np.int32), columns.data,
        )  # fmt: skip
        self._accept(status, "add a column")

    @property
    def basis(self) -> Any:
        return self._highs.getBasis()

    @basis.setter
    def basis(self, basis: Any) -> None:
        self._accept(self._highs.setBasis(basis), "take a basis")

    def _set(self, options: dict[str, Any]) -> None:
        for name, value in options.items():
            self._highs.setOptionValue(name, value)

    def _accept(self, status: Any, action: str) -> None:
        if status == highspy.HighsStatus.kError:
            raise SolveError(f"HiGHS would not {action}.", self.text())

    def text(self) -> str:
        """The program in LP format."""
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder) / "failed.lp"
            self._highs.writeModel(str(path))
            return path.read_text() if path.exists() else ""
