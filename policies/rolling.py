"""The rolling horizon: re-solve the program on every decision date, and keep its first contract."""

from dataclasses import dataclass, field
from typing import Annotated, ClassVar

import numpy as np
from pydantic import Field

from optimizer.effort import Effort
from optimizer.options import Method, Options
from policies.base import PolicySettings
from scenarios.tree import Tree
from sim.errors import DecisionError
from sim.policy import Policy, State
from sim.progress import advise
from sim.system import Array, System

_QUICK_GAP, _ENOUGH_TO_TELL = 1e-3, 500  # the second counts decisions


class ProgramSettings(PolicySettings):
    """Keys of the policies that solve the program."""

    needs_prices: ClassVar[bool] = True
    solves_the_program: ClassVar[bool] = True

    gap: Annotated[float, Field(ge=0, le=0.1)] = 1e-5
    """How close to optimal a reused plan must be proven, relatively. 0 solves every state."""
    carry_stability: bool = False
    """Eq. (10) also ties today's contract to the last one."""


@dataclass(frozen=True, eq=False)
class RollingHorizon:
    """One program. `by_inflow` holds other trees, each for last years up to a total inflow."""

    system: System
    tree: Tree
    options: Options
    gap: float
    method: Method | None = None
    by_inflow: list[tuple[float, Tree]] = field(default_factory=list)

    def __call__(self, effort: Effort) -> Policy:
        return Rolling(self, effort)


class Rolling:
    """Only the contract leaves the program: its releases know the rest of the year's inflows."""

    def __init__(self, plan: RollingHorizon, effort: Effort) -> None:
        # Imported here, so that reading a study does not load the solver.
        from optimizer.program import Program
        from optimizer.reuse import Resolver

        self._effort, self._gap, self._advised = effort, plan.gap, not 0 < plan.gap < _QUICK_GAP
        self._initial = [account.initial or 0.0 for account in plan.system.accounts]
        self._limits = [limit for limit, _ in plan.by_inflow]
        self._resolvers = [
            Resolver(Program(plan.system, tree, plan.options, plan.method), plan.gap, effort)
            for tree in [*(tree for _, tree in plan.by_inflow), plan.tree]
        ]

    def contract(self, state: State) -> Array:
        # NaN, an unknown last year, sorts past every limit and so gets the unconditioned tree.
        classes = np.searchsorted(self._limits, state.last_inflow)
        contracts = np.empty(len(classes))
        closing = np.reshape(list(state.balances.values()), (-1, len(classes))).T
        opening = not state.past_inflow.shape[1] and (closing == self._initial).all()
        for index in np.unique(classes):
            rows = np.flatnonzero(classes == index)
            balances = None if opening else closing[rows]
            try:
                contracts[rows], _ = self._resolvers[index].decide(
                    state.storage[rows], state.last_contract[rows], state.year, balances
                )
            except DecisionError as error:
                raise DecisionError(error.cause, int(rows[error.position or 0])) from None
        solves, decisions = self._effort.solves, self._effort.solves + self._effort.reused
        if not self._advised and decisions >= _ENOUGH_TO_TELL:
            self._advised = True
            if 3 * solves > decisions:
                advise(
                    "A policy solves the program afresh for over a third of its decisions, which "
                    f"is slow. Set its gap = {_QUICK_GAP:g}, in place of {self._gap:g}, to reuse "
                    "more. Each plan is then proven within 0.1% of the best, which is usually far "
                    "inside the sampling error."
                )
        return contracts
