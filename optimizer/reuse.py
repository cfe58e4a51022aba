"""First contracts for many Januaries, each proven within `gap`, from few solves.

The optimum is concave in January's state. A convex combination of solved plans is a feasible plan,
so it gives a lower bound, and their duals give an upper bound. Where the two meet, the combination
is the answer. Elsewhere a state is solved, and helps with all that follow. Before that, few lakes
try a solve nearby (`scout`), and many try a new first year (`first_year`).
"""

from collections import Counter

import numpy as np

from optimizer.effort import RELAXATIONS, Effort
from optimizer.envelope import Envelope, Mixes
from optimizer.first_year import FirstYear
from optimizer.program import NEGLIGIBLE, Program, Solution
from optimizer.scout import Scout
from sim.errors import DecisionError, SolveError
from sim.system import Array, Flags, Indices

_MOST_POINTS = 1500  # past this a certificate costs about as much as a solve, so start afresh
_REACH = 0.08  # how far a state that is solved for another's sake may lie, as a share of each lake
_MOST_REMEMBERED = 20_000
# A new first year pays from this many lakes, if it is at most this share of the tree.
_MANY_LAKES, _SMALL_SHARE = 3, 1 / 8
# The columns of an answer. The last are the slack of each of `RELAXATIONS`.
_CONTRACT, _OBJECTIVE, _VIOLATION, _SLACK = 0, 1, 2, slice(3, None)


class _Known:
    """What the solves so far have taught."""

    def __init__(self, program: Program) -> None:
        dimensions = len(program.compiled.state)
        self.envelope, self.scout = Envelope(dimensions), Scout(dimensions)
        self.answers = np.zeros((dimensions + 1, _SLACK.start + len(RELAXATIONS)))  # by column
        self.solved: list[Array] = []  # the answers that came from the whole program
        self.last = np.zeros(dimensions)  # the point of the latest
        small = np.mean(program.tree.depth == 0) <= _SMALL_SHARE
        many = program.system.lakes >= _MANY_LAKES
        self.first_year = FirstYear(program) if small and many else None


class Resolver:
    """Answers in the study's units, and keeps count in `effort`."""

    def __init__(self, program: Program, gap: float, effort: Effort | None = None) -> None:
        self._program, self._gap = program, gap
        self.effort = effort or Effort()
        # More storage or balance is never worse; a higher floor or demand is never better.
        self._lakes = program.system.lakes
        self._floor = self._lakes + len(program.system.accounts)
        self._sign = np.where(np.arange(len(program.compiled.state)) < self._floor, 1.0, -1.0)
        system, flood = program.system, np.abs(program.tree.inflow).sum(axis=(1, 2)).max()
        demand = sum(system.growths.values()) or system.firm_demand
        self._far = 4 * (system.total_capacity + demand + flood) / program.compiled.volume
        # Except that a demand which returns water elsewhere can be of use. If such a one grows,
        # a year's plans prove nothing of another year's, so each year keeps its own.
        self._by_year = any(
            d.growth in system.growths and d.returns_to >= 0 for d in system.demands
        )
        self._known = _Known(program)
        self._years = {0: self._known}
        self._exact: dict[bytes, Array] = {}
        # Nearby solves are paid for out of solves saved, so reuse never costs much more than none.
        self._credit = 10.0

    def _turn_to(self, year: int) -> None:
        if year not in self._years or len(self._years[year].envelope) > _MOST_POINTS:
            self._years[year] = _Known(self._program)
        self._known = self._years[year]
        self._revalue()

    def _revalue(self) -> None:
        """The price may have risen. Old planes stay above the function, which only fell."""
        self._known.envelope.values = self._value(self._known.answers)

    def _value(self, answers: Array) -> Array:
        return answers[..., _OBJECTIVE] - self._program.price * answers[..., _VIOLATION]

    def decide(
        self, storage: Array, last_contract: Array, year: int = 0, balances: Array | None = None
    ) -> tuple[Array, Array]:
        """The contract and the objective for each row of `storage`: see `Program.states`."""
        self._turn_to(year if self._by_year else 0)
        states = self._program.states(storage, last_contract, year, balances)
        distinct, first, back = np.unique(states, axis=0, return_index=True, return_inverse=True)
        answer = self._certified if self._gap > 0 else self._solved
        answers = answer(distinct, first)[back.ravel()]
        self.effort.reused += len(states)  # less those that were solved, counted off as they were
        relaxed = answers[:, _SLACK] >= NEGLIGIBLE
        self.effort.relaxed += int(relaxed.any(axis=1).sum())
        self.effort.relaxations += Counter(
            dict(zip(RELAXATIONS, relaxed.sum(0).tolist(), strict=True))
        )
        built = self._program.compiled
        # A contract of mere rounding would count as a demand, and could then count as a failure.
        contracts = np.where(answers[:, _CONTRACT] < NEGLIGIBLE, 0.0, answers[:, _CONTRACT])
        return contracts * built.volume, answers[:, _OBJECTIVE] * built.money

    def _solve(self, state: Array, position: int) -> tuple[Solution, Array]:
        try:
            solution = self._program.solve(state)
        except SolveError as error:
            raise DecisionError(error, int(position)) from None
        self.effort.solves += 1
        answer = [solution.contract, solution.objective, solution.violation, *solution.slack]
        return solution, np.array(answer)

    def _solved(self, states: Array, positions: Indices) -> Array:
        if len(self._exact) > _MOST_REMEMBERED:
            self._exact.clear()
        for state, position in zip(states, positions, strict=True):
            if state.tobytes() not in self._exact:
                self._exact[state.tobytes()] = self._solve(state, position)[1]
                self.effort.reused -= 1
        return np.array([self._exact[state.tobytes()] for state in states])

    def _certified(self, states: Array, positions: Indices) -> Array:
        known, envelope, turned = self._known, self._known.envelope, self._turn(states)
        answers = np.empty((len(states), known.answers.shape[1]))
        mixes, upper = Mixes(envelope, turned), envelope.upper(turned)
        open_, scouted = np.arange(len(states)), np.zeros(len(states), dtype=bool)
        while len(open_):
            if len(envelope):
                smallest = np.abs(known.answers[envelope.size :, _OBJECTIVE]).min()
                mixes.improve(open_, upper[open_] - self._gap * smallest)
                mixed = np.einsum(
                    "sb,sba->sa", mixes.weights[open_], known.answers[mixes.basis[open_]]
                )
                proven = self._proven(upper[open_] - mixes.lower(open_), mixed)
                self._credit += 0.3 * proven.sum()
                answers[open_[proven]] = mixed[proven]
                open_ = open_[~proven]
                if not len(open_):
                    break
            # The nearest to the last solve comes next, which halves the pivots of a hot start.
            chosen = open_[np.abs(turned[open_] - known.last).sum(axis=1).argmin()]
            state, answer, point = states[chosen], None, None
            if known.first_year:
                answer = self._joined(known.first_year, state, upper[chosen])
            elif len(envelope) and not scouted[chosen] and self._credit >= 1:
                point = self._near(state, mixes.slope(chosen))
            if point is not None:
                self._learn(point, positions[chosen])
                scouted[chosen] = True
                self._credit -= 1
            else:
                if answer is None:
                    answer = self._learn(state, positions[chosen])
                    self.effort.reused -= 1
                answers[chosen], open_ = answer, open_[open_ != chosen]
            plane = envelope.planes[-1]
            upper = np.minimum(upper, plane[0] + turned @ plane[1:])
        return answers

    def _proven(self, short: Array, answers: Array) -> Flags:
        """Whether answers that are at most this far `short` of the optimum will do."""
        # Relative to the objective proper: the price of slack must not loosen the proof.
        gaps = short / np.maximum(np.abs(answers[:, _OBJECTIVE]), 1e-9)
        proven = gaps <= self._gap
        self.effort.largest_gap = float(gaps[proven].max(initial=self.effort.largest_gap))
        return proven

    def _joined(self, first_year: FirstYear, state: Array, upper: float) -> Array | None:
        """The answer with a new first year, if that is proven."""
        found = first_year.solve(state)
        if found is None:
            return None
        answer = found.weights @ np.array(self._known.solved)
        answer[_CONTRACT], answer[_OBJECTIVE] = found.contract, found.objective
        if not self._proven(upper - self._value(answer[None]), answer[None]).all():
            return None
        if len(self._known.answers) < _MOST_POINTS:
            self._keep(state, answer)
        return answer

    def _near(self, state: Array, slope: Array) -> Array | None:
        """The state nearby whose solution would do most to prove this one's."""
        top = self._program.system.capacity / self._program.compiled.volume
        reach, envelope = np.zeros(len(state)), self._known.envelope
        reach[: self._lakes] = _REACH * top
        reach[self._lakes :] = _REACH * state[self._lakes :]
        if self._by_year:
            reach[-len(self._program.system.growths) :] = 0
        high = state + reach
        high[: self._lakes] = np.minimum(high[: self._lakes], top)
        corners = np.sort([self._turn(np.maximum(state - reach, 0)), self._turn(high)], axis=0)
        found = self._known.scout.widest(envelope.planes, slope, *corners)
        if found is None or np.abs(envelope.columns[:, 1:] - found).max(axis=1).min() < 1e-6:
            return None
        return self._turn(found)

    def _turn(self, states: Array) -> Array:
        """Coordinates that are positive, and in which more is never worse."""
        return np.where(self._sign > 0, states, self._far - states)

    def _learn(self, state: Array, position: int) -> Array:
        known, (solution, answer) = self._known, self._solve(state, position)
        slope = solution.slope * self._sign
        self._keep(state, answer, np.array([solution.bound - slope @ self._turn(state), *slope]))
        known.last = known.envelope.columns[-1, 1:]
        if known.first_year:
            known.first_year.add(solution)
            known.solved.append(answer)
        return answer

    def _keep(self, state: Array, answer: Array, plane: Array | None = None) -> None:
        point = state.copy()
        if self._program.options.carry_stability:
            # The plan would serve any floor up to its own contract.
            point[self._floor] = max(answer[_CONTRACT], state[self._floor])
        self._known.answers = np.vstack([self._known.answers, answer])
        self._known.envelope.add(self._turn(point), 0.0, plane)
        self._revalue()
