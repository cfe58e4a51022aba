"""First contracts for many Januaries, each proven within `gap`, from few solves.

The optimum is concave in January's state. A convex combination of solved plans is a feasible plan,
so it gives a lower bound, and their duals give an upper bound. Where the two meet, the combination
is the answer. Elsewhere a state is solved, there or nearby, and helps with all that follow.
"""

from collections import Counter

import numpy as np

from optimizer.effort import RELAXATIONS, Effort
from optimizer.envelope import Envelope, Mixes
from optimizer.program import NEGLIGIBLE, Program, Solution
from optimizer.scout import Scout
from sim.errors import DecisionError, SolveError
from sim.system import Array, Indices

_MOST_POINTS = 1500  # past this a certificate costs about as much as a solve, so start afresh
_REACH = 0.08  # how far a state that is solved for another's sake may lie, as a share of each lake
_MOST_REMEMBERED = 20_000
# The columns of an answer. The last are the slack of each of `RELAXATIONS`.
_CONTRACT, _OBJECTIVE, _VIOLATION, _SLACK = 0, 1, 2, slice(3, None)


class Resolver:
    """Answers in the study's units, and keeps count in `effort`."""

    def __init__(self, program: Program, gap: float, effort: Effort | None = None) -> None:
        self._program, self._gap = program, gap
        self.effort = effort or Effort()
        # More storage is never worse; a higher floor or demand is never better.
        self._lakes = program.system.lakes
        self._sign = np.where(np.arange(len(program.compiled.state)) < self._lakes, 1.0, -1.0)
        system, flood = program.system, np.abs(program.tree.inflow).sum(axis=(1, 2)).max()
        demand = sum(system.growths.values()) or system.firm_demand
        self._far = 4 * (system.total_capacity + demand + flood) / program.compiled.volume
        # Except that a demand which returns water elsewhere can be of use. If such a one grows,
        # a year's plans prove nothing of another year's, so each year keeps its own.
        self._by_year = any(
            d.growth in system.growths and d.returns_to >= 0 for d in system.demands
        )
        self._years: dict[int, tuple[Envelope, Scout, Array]] = {}
        self._year = 0
        self._exact: dict[bytes, Array] = {}
        # Nearby solves are paid for out of solves saved, so reuse never costs much more than none.
        self._credit = 10.0
        self._forget()

    def _forget(self) -> None:
        self._envelope, self._scout = Envelope(len(self._sign)), Scout(len(self._sign))
        self._answers = np.zeros((self._envelope.size, _SLACK.start + len(RELAXATIONS)))

    def _turn_to(self, year: int) -> None:
        self._years[self._year], self._year = (self._envelope, self._scout, self._answers), year
        if year in self._years:
            self._envelope, self._scout, self._answers = self._years[year]
            self._revalue()
        else:
            self._forget()

    def _revalue(self) -> None:
        """The price may have risen. Old planes stay above the function, which only fell."""
        self._envelope.values = (
            self._answers[:, _OBJECTIVE] - self._program.price * self._answers[:, _VIOLATION]
        )

    def decide(self, storage: Array, last_contract: Array, year: int = 0) -> tuple[Array, Array]:
        """The contract and the objective for each row of `storage`."""
        if self._by_year and year != self._year:
            self._turn_to(year)
        states = self._program.states(storage, last_contract, year)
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
        if len(self._envelope) > _MOST_POINTS:
            self._forget()
        envelope = self._envelope
        turned = self._turn(states)
        answers = np.empty((len(states), self._answers.shape[1]))
        mixes, upper = Mixes(envelope, turned), envelope.upper(turned)
        open_, scouted = np.arange(len(states)), np.zeros(len(states), dtype=bool)
        while True:
            if len(envelope):
                smallest = np.abs(self._answers[envelope.size :, _OBJECTIVE]).min()
                mixes.improve(open_, upper[open_] - self._gap * smallest)
                mixed = np.einsum(
                    "sb,sba->sa", mixes.weights[open_], self._answers[mixes.basis[open_]]
                )
                # Relative to the objective proper: the price of slack must not loosen the proof.
                gaps = (upper[open_] - mixes.lower(open_)) / np.maximum(
                    np.abs(mixed[:, _OBJECTIVE]), 1e-9
                )
                proven = gaps <= self._gap
                self._credit += 0.3 * proven.sum()
                answers[open_[proven]] = mixed[proven]
                self.effort.largest_gap = float(gaps[proven].max(initial=self.effort.largest_gap))
                open_ = open_[~proven]
            if not len(open_):
                return answers
            # The nearest to the last solve comes next, which halves the pivots of a hot start.
            chosen = open_[np.abs(turned[open_] - envelope.columns[-1, 1:]).sum(axis=1).argmin()]
            point = None
            if len(envelope) and not scouted[chosen] and self._credit >= 1:
                point = self._near(states[chosen], mixes.slope(chosen))
            if point is None:
                answers[chosen] = self._learn(states[chosen], positions[chosen])
                open_ = open_[open_ != chosen]
                self.effort.reused -= 1
            else:
                self._learn(point, positions[chosen])
                scouted[chosen] = True
                self._credit -= 1
            if not len(open_):
                return answers
            plane = envelope.planes[-1]
            upper = np.minimum(upper, plane[0] + turned @ plane[1:])

    def _near(self, state: Array, slope: Array) -> Array | None:
        """The state nearby whose solution would do most to prove this one's."""
        top = self._program.system.capacity / self._program.compiled.volume
        reach = np.zeros(len(state))
        reach[: self._lakes] = _REACH * top
        reach[self._lakes :] = _REACH * state[self._lakes :]
        if self._by_year:
            reach[-len(self._program.system.growths) :] = 0
        high = state + reach
        high[: self._lakes] = np.minimum(high[: self._lakes], top)
        corners = np.sort([self._turn(np.maximum(state - reach, 0)), self._turn(high)], axis=0)
        found = self._scout.widest(self._envelope.planes, slope, *corners)
        if found is None or np.abs(self._envelope.columns[:, 1:] - found).max(axis=1).min() < 1e-6:
            return None
        return self._turn(found)

    def _turn(self, states: Array) -> Array:
        """Coordinates that are positive, and in which more is never worse."""
        return np.where(self._sign > 0, states, self._far - states)

    def _learn(self, state: Array, position: int) -> Array:
        solution, answer = self._solve(state, position)
        slope = solution.slope * self._sign
        plane = np.array([solution.bound - slope @ self._turn(state), *slope])
        point = state.copy()
        if self._program.options.carry_stability:
            # The plan would serve any floor up to its own contract.
            point[self._lakes] = max(solution.contract, state[self._lakes])
        self._answers = np.vstack([self._answers, answer])
        self._envelope.add(self._turn(point), 0.0, plane)
        self._revalue()
        return answer
