"""The program on one tree, which answers from any January.

Slack on the paper's limits is priced high. If none is used, the answer is the hard model's. If some
is, a second solve finds the least that will do, and the price rises until no more is used.
"""

from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np

from optimizer.benders import Benders
from optimizer.effort import RELAXATIONS
from optimizer.highs import Optimum
from optimizer.lean import Lean
from optimizer.matrix import compiled
from optimizer.options import ENDLESS, Method, Options
from optimizer.split import split
from scenarios.tree import Tree
from sim.errors import SolveError
from sim.system import Array, System

NEGLIGIBLE = 1e-5
"""Slack below this, in the model's units (thousandths of total capacity), is rounding."""
_MOST_RISES = 5
_SELDOM = ("deficit", "unmet_loss", "below_reserve", "inequity", "below_dead")  # are not zero


class Solver(Protocol):
    def solve(self, state: Array) -> Optimum: ...


@dataclass(frozen=True, eq=False)
class Solution:
    """One solve, in the model's units."""

    x: Array
    contract: float
    objective: float
    violation: float
    slack: Array  # the largest of each kind in RELAXATIONS
    bound: float  # with `slope`, a plane above objective − price × violation in every state
    slope: Array


class Program:
    """Solves from any state, each time starting from the last."""

    def __init__(
        self, system: System, tree: Tree, options: Options, method: Method | None = None
    ) -> None:
        self.system, self.tree, self.options = system, tree, options
        self.compiled = built = compiled(system, tree, options)
        self._method = method = method or Method()
        decomposed = method.name == "benders"
        self._parts = split(built, tree, method.first_in_master) if decomposed else None
        penalty = max(float(system.monthly(demand.penalty).max()) for demand in system.demands)
        dearest = max(penalty * built.volume / built.money, int(tree.depth.max()) + 1)
        self.price = 100.0 * dearest
        self.solver = self._priced()
        self._least: Solver | None = None

    def _solver(self, cost: Array, gain: Array, offset: float) -> Solver:
        if self._parts is None:
            built = self.compiled
            seldom = np.concatenate(
                [built.columns[name] for name in _SELDOM if name in built.columns]
            )
            return Lean(built.linear, cost, built.state, seldom)
        return Benders(self.compiled, self._parts, cost, gain, offset, self._method.gap)

    def _priced(self) -> Solver:
        built = self.compiled
        return self._solver(built.gain - self.price * built.violation, built.gain, built.offset)

    @property
    def bounds(self) -> list[tuple[float, float]]:
        """Benders' last (lower, upper) by iteration, in money, less the price of any slack."""
        built = self.compiled
        found = self.solver.bounds if isinstance(self.solver, Benders) else []
        return [
            ((low + built.offset) * built.money, (high + built.offset) * built.money)
            for low, high in found
        ]

    def start_from(self, other: "Program") -> None:
        """Take the last basis of a program that differs from this one only in its numbers. A
        price of zero is more than that: it leaves a term out, and so reorders the columns."""
        own, theirs = self.compiled, other.compiled
        alike = own.linear.matrix.shape == theirs.linear.matrix.shape and all(
            np.array_equal(at, theirs.columns.get(name, ())) for name, at in own.columns.items()
        )
        if alike and isinstance(self.solver, Lean) and isinstance(other.solver, Lean):
            self.solver.start_from(other.solver)

    def states(
        self, storage: Array, last_contract: Array, year: int = 0, balances: Array | None = None
    ) -> Array:
        """The model's states, one a row, from (traces, lakes) storages and last contracts.
        `balances`, (traces, accounts), are as last month closed; by default, a trace is opening."""
        system, parts = self.system, [storage]
        for number, account in enumerate(system.accounts):
            allocation = system.monthly(account.allocation)[0]
            opening: Any = allocation if account.initial is None else account.initial
            if balances is not None:
                opening = balances[:, number : number + 1]
                if system.year_start in account.months:
                    opening = system.monthly(account.carryover)[0] * opening + allocation
            opening = np.minimum(opening, ENDLESS * self.compiled.volume)
            parts.append(np.broadcast_to(opening, (len(storage), 1)))
        if self.options.carry_stability:
            parts.append(self.system.stability * last_contract[:, None])
        for growth, total in self.system.growths.items():
            parts.append(np.full((len(storage), 1), total * (1 + growth) ** year))
        # Rounded, so that states which differ only in their last bits count as one.
        return np.round(np.hstack(parts) / self.compiled.volume, 9)

    @property
    def method(self) -> str:
        return "extensive" if self._parts is None else "benders"

    def solve(self, state: Array) -> Solution:
        try:
            return self._solve(state)
        except SolveError:
            if self._parts is None:
                raise
        # Extreme penalties make cuts too steep for the solver. The whole program has no cuts.
        self._parts = self._least = None
        self.solver = self._priced()
        return self._solve(state)

    def _solve(self, state: Array) -> Solution:
        first = solution = self._at_this_price(state)
        price, solver = self.price, self.solver
        for _ in range(_MOST_RISES):
            if not solution.slack.any() or self._is_least(solution.violation, state):
                return solution
            self.price *= 10
            self.solver = self._priced()
            solution = self._at_this_price(state)
        if solution.violation < first.violation - self._rounding(first.violation):
            return solution
        # No price buys any less, so the least that was found is the solver's rounding.
        self.price, self.solver = price, solver
        return first

    def _at_this_price(self, state: Array) -> Solution:
        built, optimum = self.compiled, self.solver.solve(state)
        slack = np.array(
            [optimum.x[built.columns.get(name, [])].max(initial=0.0) for name in RELAXATIONS]
        )
        slack[slack < NEGLIGIBLE] = 0
        # A slack a little below zero is within the solver's tolerance, but earns its whole price.
        unearned = -self.price * float(built.violation @ np.minimum(optimum.x, 0))
        if self._parts is not None and unearned > 1e-7 * max(abs(optimum.value), 1.0):
            raise SolveError("Benders' bounds rest on rounding.")
        return Solution(
            x=optimum.x,
            contract=max(float(optimum.x[built.contract[0]]), 0.0),
            objective=float(built.gain @ optimum.x) + built.offset,
            violation=float(built.violation @ optimum.x),
            slack=slack,
            bound=optimum.bound + built.offset,
            slope=optimum.slope,
        )

    def _rounding(self, violation: float) -> float:
        """The solver may miss a row by 1e-7, which counts at the weight of its slack."""
        return 1e-6 * (violation + max(float(self.compiled.violation.max()), 1.0))

    def _is_least(self, violation: float, state: Array) -> bool:
        if self._least is None:
            self._least = self._solver(-self.compiled.violation, self.compiled.violation, 0.0)
        if isinstance(self._least, Lean) and isinstance(self.solver, Lean):
            self._least.start_from(self.solver)  # which is usually least already
        return violation <= self._rounding(violation) - self._least.solve(state).value
