"""The program with only its first year left to decide. The later years are a mix of solved plans.

A mix of whole plans serves only a January that lies among theirs, which is rare where lakes are
many. But a year is long enough to move water to where those plans want it. This program is a small
part of the whole, and any answer to it is a feasible plan for the whole.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from optimizer.highs import Highs
from optimizer.matrix import Linear
from optimizer.program import Program, Solution
from sim.system import Array


class Joined(NamedTuple):
    """A new first year, joined to a mix of plans. Its slack is the same mix of theirs."""

    weights: Array  # of each plan, in the order that they were added
    contract: float
    objective: float


class FirstYear:
    """Its columns are the first year's, the totals that the mix must reach, and the plans."""

    def __init__(self, program: Program) -> None:
        built, roots = program.compiled, np.flatnonzero(program.tree.depth == 0)
        # A growing demand is part of every year, so the mix must match today's.
        opening, self._grown = np.split(
            built.state, [len(built.state) - len(program.system.growths)]
        )
        free = np.isin(built.owner, roots) & (built.violation == 0)
        free[built.contract] = free[built.grids["storage"][roots, -1]] = False
        free[opening] = free[built.contract[0]] = True
        whole, place = built.linear, np.cumsum(free) - 1
        rows = np.unique(whole.matrix[:, free].indices)
        part, none = whole.matrix.tocsr()[rows], np.zeros(len(self._grown) + 1)
        self._program, self._free, self._mixed = program, free, part[:, ~free]
        self._gains, self._contract = np.append(built.gain[free], none), place[built.contract[0]]
        self._first_plan = len(self._gains)
        linear = Linear(
            sparse.csc_array(sparse.block_diag([part[:, free], -np.eye(len(none))])),
            *(np.append(bounds[rows], none) for bounds in (whole.row_low, whole.row_high)),
            *(np.append(bounds[free], none) for bounds in (whole.low, whole.high)),
        )
        totals = np.arange(self._first_plan - len(none), self._first_plan)
        self._highs = Highs(linear, self._gains, np.append(place[opening], totals))

    def add(self, plan: Solution) -> None:
        kept = plan.x[~self._free]
        gain = self._program.compiled.gain[~self._free] @ kept
        self._gains = np.append(self._gains, gain)
        column = np.concatenate([self._mixed @ kept, plan.x[self._grown], [1.0]])
        cost = np.array([gain - self._program.price * plan.violation])
        self._highs.add_columns(sparse.csc_array(column[:, None]), cost, np.array([np.inf]))

    def solve(self, state: Array) -> Joined | None:
        """None where no first year leads to any mix of the plans."""
        if len(self._gains) == self._first_plan or not self._highs.tries(np.append(state, 1.0)):
            return None
        x = np.array(self._highs.solution()[0])
        return Joined(
            weights=np.maximum(x[self._first_plan :], 0),
            contract=max(float(x[self._contract]), 0.0),
            objective=float(self._gains @ x) + self._program.compiled.offset,
        )
