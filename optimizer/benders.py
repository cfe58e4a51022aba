"""Multicut Benders decomposition: the paper's section 4, on the one compiled program.

The master chooses the first year, and a guess at what each subtree is then worth. Each subproblem
answers with its true worth and a cut. Slack makes every subproblem feasible, so there are no
feasibility cuts. Cuts hold in every January, and are kept from one solve to the next.
"""

from dataclasses import replace

import numpy as np
from scipy import sparse

from optimizer.highs import Highs, Optimum
from optimizer.matrix import Compiled
from optimizer.split import Part, Split
from sim.errors import SolveError
from sim.system import Array, Indices

_MOST_ITERATIONS = 500
_ROUNDING = 1e-6  # a cut broken by less than this is within the solver's own tolerance
_STEEPEST = 1e3
_STEP = 0.5  # how far from the best plan towards the master's the next trial lies
_BOX, _WIDEST_BOX = 1e4, 1e13  # in the model's units, of which the lakes hold a thousand


class _Subproblem:
    """One subtree's worth, given that it is reached, as a function of the master's columns."""

    def __init__(self, part: Part, cost: Array, link: Indices) -> None:
        own = cost[part.columns] / part.probability
        own[: part.linked] = 0
        self.part, self.link = part, link
        self.highs = Highs(part.linear, own, np.arange(part.linked))
        self._last: tuple[Array, Optimum] | None = None

    def solve(self, point: Array, like: "_Subproblem | None") -> Optimum:
        """A first solve starts from the basis of `like`, if that has the same shape."""
        if self._last is None and like is not None:
            own, other = self.part.linear.matrix, like.part.linear.matrix
            if np.array_equal(own.indices, other.indices) and np.array_equal(
                own.indptr, other.indptr
            ):
                self.highs.basis = like.highs.basis
        if self._last is None or not np.allclose(point, self._last[0], rtol=0, atol=1e-11):
            self._last = point, self.highs.solve(point)
        return self._last[1]


class Benders:
    """Solves as `Highs` does. `bounds` holds the last solve's (lower, upper), by iteration.

    The gap is relative to `gain` · x + `offset`, so that a high price on slack cannot loosen it.
    """

    def __init__(
        self, built: Compiled, parts: Split, cost: Array, gain: Array, offset: float, gap: float
    ) -> None:
        self._parts, self._gain, self._offset = parts, gain, offset
        self._aim = gap / 2  # leaves room for the solver's own tolerances
        master, cost = parts.master, parts.fold.T @ cost
        self._cost = cost[master.columns]
        self._subproblems = [
            _Subproblem(part, cost, np.searchsorted(master.columns, part.columns[: part.linked]))
            for part in parts.subproblems
        ]
        self._chance = np.array([part.probability for part in parts.subproblems])
        # One more column a subproblem, for its worth. It stays at zero until it has a cut.
        linear, none = master.linear, np.zeros(len(self._chance))
        self._worth = len(self._cost) + np.arange(len(none))
        padding = sparse.csc_array((linear.matrix.shape[0], len(none)))
        widened = replace(
            linear,
            matrix=sparse.hstack([linear.matrix, padding], format="csc"),
            low=np.append(linear.low, none),
            high=np.append(linear.high, none),
        )
        state = np.searchsorted(master.columns, built.state)
        self._master = Highs(widened, np.append(self._cost, self._chance), state)
        self._has_cuts = not len(none)
        # Until cuts say otherwise, a contract seems worth raising for ever. A box stops that.
        linked = np.concatenate([state, *(part.link for part in self._subproblems)])
        self._boxed = np.setdiff1d(linked[np.isinf(linear.high[linked])], state)
        self._set_box(_BOX)
        self.bounds: list[tuple[float, float]] = []

    def _set_box(self, size: float) -> None:
        self._box, low = size, self._parts.master.linear.low[self._boxed]
        self._master.bound(self._boxed, np.maximum(low, -size), np.full(len(low), size))

    def solve(self, state: Array) -> Optimum:
        self.bounds = []
        best, plan, lower, size, step = np.empty(0), np.empty(0), -np.inf, 0.0, 1.0
        for _ in range(_MOST_ITERATIONS):
            relaxed = self._master.solve(state)
            proposed, guessed = np.split(relaxed.x, [len(self._cost)])
            upper, stalled = relaxed.value if self._has_cuts else np.inf, False
            if upper - lower > self._aim * size:
                # Trying short of the master's plan damps its swings between extremes.
                trial = best + step * (proposed - best) if step < 1 else proposed
                answers = self._ask(trial)
                value = float(
                    self._cost @ trial + self._chance @ [answer.value for answer in answers]
                )
                if value > lower:
                    best, lower, plan = trial, value, self._plan(trial, answers)
                    size = max(abs(float(self._gain @ plan) + self._offset), 0.1)
                least = max(self._aim * size / 4, _ROUNDING)
                cut = self._cut(trial, answers, proposed, guessed, least)
                stalled = step == 1 and not cut
                step = _STEP if cut and upper - lower > 1e-5 * size + 80 * least else 1.0
            closed = stalled or upper - lower <= self._aim * size
            boxed_in = np.abs(proposed[self._boxed]).max(initial=0) >= self._box * (1 - 1e-9)
            if closed and boxed_in:
                # The optimum is concave in the box's size, so if this gains nothing, no size does.
                self._set_box(10 * self._box)
                relaxed = self._master.solve(state)
                boxed_in = relaxed.value > upper + _ROUNDING
                if not boxed_in:
                    self._set_box(self._box / 10)
            self.bounds.append((lower, np.inf if boxed_in else upper))
            if closed and not boxed_in:
                return Optimum(plan, lower, max(relaxed.value, lower), relaxed.slope)
            if self._box > _WIDEST_BOX:
                break
        raise SolveError(f"Benders did not close its gap in {len(self.bounds)} iterations.")

    def _ask(self, trial: Array) -> list[Optimum]:
        pairs = zip(self._subproblems, [None, *self._subproblems], strict=False)
        return [part.solve(trial[part.link], before) for part, before in pairs]

    def _plan(self, trial: Array, answers: list[Optimum]) -> Array:
        """The program's own columns."""
        whole = np.empty(self._parts.fold.shape[1])
        for part, answer in zip(self._parts.subproblems, answers, strict=True):
            whole[part.columns] = answer.x
        whole[self._parts.master.columns] = trial
        return self._parts.fold @ whole

    def _cut(
        self, trial: Array, answers: list[Optimum], proposed: Array, guessed: Array, least: float
    ) -> bool:
        """Add the cuts that the master's guesses break by more than `least`; say if any do."""
        columns, values, heights = [], [], []
        for index, (part, answer) in enumerate(zip(self._subproblems, answers, strict=True)):
            height = answer.value - answer.slope @ trial[part.link]
            if (
                not self._has_cuts
                or guessed[index] - answer.slope @ proposed[part.link] > height + least
            ):
                columns.append(np.append(part.link, self._worth[index]))
                # Where slack is used a cut is steep, and unscaled its dual would pass for zero.
                scale = max(np.abs(answer.slope).max(initial=0) / _STEEPEST, 1.0)
                values.append(np.append(-answer.slope, 1.0) / scale)
                heights.append(height / scale)
        if heights:
            starts = np.cumsum([0, *map(len, columns)])
            rows = sparse.csr_array((np.concatenate(values), np.concatenate(columns), starts))
            self._master.add_rows(rows, np.array(heights))
        if not self._has_cuts:
            free = np.full(len(self._worth), np.inf)
            self._master.bound(self._worth, -free, free)
            self._has_cuts = True
        return bool(heights)
