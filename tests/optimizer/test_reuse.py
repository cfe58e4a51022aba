import numpy as np
import pytest
from pytest import approx
from scipy.optimize import linprog

from optimizer.envelope import Envelope, Mixes
from optimizer.highs import Highs
from optimizer.options import Method, Options
from optimizer.program import Program
from optimizer.reuse import Resolver
from policies.constant import Constant
from tests.playing import simulate
from tests.support import random_system, random_tree, small_study


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(10))
def test_reused_answers_are_within_the_gap_of_cold_solves(seed):
    rng, gap = np.random.default_rng(seed), 1e-3
    system = random_system(rng, lakes=seed % 3 + 1)
    tree, options = random_tree(rng, system), Options(carry_stability=seed % 4 == 3)
    method = Method("benders" if seed == 4 else "extensive")
    resolver = Resolver(Program(system, tree, options, method), gap)
    for year in range(3):
        storage = rng.random((150, system.lakes)) * system.capacity
        last = rng.uniform(0, 30, 150)
        contracts, objectives = resolver.decide(storage, last, year)
    for row in range(0, 150, 10):
        cold = Program(system, tree, options)
        state = cold.states(storage, last, year)[row]
        best, built = cold.solve(state), cold.compiled
        assert objectives[row] == approx(best.objective * built.money, rel=1.01 * gap, abs=1e-4)
        # The contract itself must be as good: held to it, the program loses no more than the gap.
        held = contracts[[row]] / built.volume
        cost = built.gain - cold.price * built.violation
        whole = Highs(built.linear, cost, built.state)
        whole.bound(built.contract[:1], held, held)
        priced = best.objective - built.offset - cold.price * best.violation
        assert whole.solve(state).value >= priced - 1.01 * gap * abs(best.objective) - 0.1
    effort = resolver.effort
    assert effort.largest_gap <= gap and 0 < effort.reused <= 450
    assert effort.solves <= 450 + 10  # never much more work than no reuse


def test_thousands_of_januaries_need_few_solves_even_in_a_drought(tmp_path):
    study = small_study(tmp_path, policies=[{"name": "mean", "kind": "mean-flow"}])
    plan = study.spec.policies[0].fit(study.context()).members[0]
    inflow = study.samples["held-out"].inflows(np.arange(400))
    januaries = simulate(study.system, Constant(9e5), inflow).storage[8::12]
    resolver = Resolver(Program(plan.system, plan.tree, plan.options), 1e-5)
    for storage in januaries:
        resolver.decide(storage.T, np.zeros(400))
    assert resolver.effort.relaxed > 0 and resolver.effort.solves < 300


def test_a_gap_of_zero_solves_every_distinct_state():
    rng = np.random.default_rng(1)
    system = random_system(rng, lakes=2, awkward=False)
    resolver = Resolver(Program(system, random_tree(rng, system), Options()), 0.0)
    resolver.decide(np.tile(rng.random((7, 2)) * system.capacity, (3, 1)), np.zeros(21))
    assert (resolver.effort.solves, resolver.effort.reused) == (7, 14)


def test_the_lower_bound_is_the_best_mix_even_when_points_lie_in_lines():
    rng, envelope = np.random.default_rng(0), Envelope(2)
    points = np.array([(x, y) for x in np.linspace(1, 500, 9) for y in np.linspace(1, 500, 9)])
    points = np.vstack([points, points[:20] + 1e-9])
    values = np.sqrt(points).sum(axis=1)
    for point, value in zip(points, values, strict=True):
        envelope.add(point, value, np.zeros(3))
    states, which = rng.uniform(2, 500, (40, 2)), np.arange(40)
    mixes = Mixes(envelope, states)
    mixes.improve(which, np.full(40, np.inf))
    best = [-linprog(-values, points.T, s, np.ones((1, len(points))), [1]).fun for s in states]
    assert mixes.lower(which) == approx(best)
