"""The program that waits with its rows and columns, against the whole of it in SciPy."""

import numpy as np
import pytest
from scipy.optimize import Bounds, LinearConstraint, milp

from optimizer.options import Options
from optimizer.program import Program
from tests.support import random_system, random_tree


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(12))
def test_it_finds_the_whole_programs_optimum_and_a_plane_above_it(seed):
    rng = np.random.default_rng(seed)
    system = random_system(rng)
    program = Program(system, random_tree(rng, system), Options())
    built, whole = program.compiled, program.compiled.linear
    cost = built.gain - program.price * built.violation
    # Full lakes first, so that the drier states need what was left out.
    fills = np.vstack(
        [np.ones(system.lakes), rng.random((5, system.lakes)), np.zeros(system.lakes)]
    )
    states = program.states(fills[[*range(7), 1]] * system.capacity, np.zeros(8))
    found, best = [program.solver.solve(state) for state in states], []
    for state in states:
        low, high = whole.low.copy(), whole.high.copy()
        low[built.state] = high[built.state] = state
        rows = LinearConstraint(whole.matrix, whole.row_low, whole.row_high)
        best.append(-milp(-cost, constraints=rows, bounds=Bounds(low, high)).fun)
    slack = 1e-6 * np.abs(best).max()
    assert [each.value for each in found] == pytest.approx(best, rel=1e-6, abs=1e-4)
    for state, each in zip(states, found, strict=True):
        assert (whole.matrix @ each.x >= whole.row_low - 1e-6).all()
        assert (each.bound + (states - state) @ each.slope >= np.array(best) - slack).all()
