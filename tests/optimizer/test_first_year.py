"""A new first year on a mix of plans, checked against the whole program solved cold."""

import numpy as np
import pytest
from pytest import approx

from optimizer import reuse
from optimizer.first_year import FirstYear
from optimizer.highs import Highs
from optimizer.options import Method, Options
from optimizer.program import Program
from optimizer.reuse import Resolver
from scenarios.record import Record
from scenarios.tree import at_random, chain, grow
from tests.networks import random_basin, random_inflow, system_of
from tests.support import plain_system, random_system, random_tree

OPTIONS = [
    Options(),
    Options(carry_stability=True),
    Options(risk_aversion=0.5, risk_tail=0.3),
    Options(one_tail_contract=True, final_value=((0.0, 1.0),)),
]
SHAPE = (2, 2), (1, 4)  # the first year is a ninth of the tree


def case(seed):
    rng = np.random.default_rng(seed)
    if seed % 3:
        lakes, growth = 3 + seed % 2, 0.03 * (seed % 3 - 1)
        enjoyed = {"recreation_weight": 0.3, "recreation_intercept": np.ones((12, lakes))}
        system = random_system(rng, lakes, firm_growth=growth, **enjoyed)
        return rng, system, random_tree(rng, system, *SHAPE)
    system = system_of(random_basin(rng))
    record = Record(1, random_inflow(rng, system, 10, 1).reshape(10, 12, -1))
    return rng, system, grow(record, *SHAPE, at_random(record, rng))


def held_to(program, state, contract):
    """The whole program's value, less the price of slack, with this first contract."""
    built = program.compiled
    whole = Highs(built.linear, built.gain - program.price * built.violation, built.state)
    whole.bound(built.contract[:1], np.array([contract]), np.array([contract + 1e-7]))
    return whole.solve(state).value + built.offset


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(8))
def test_it_finds_each_solved_plan_again_and_never_claims_more_than_is_there(seed):
    rng, system, tree = case(seed)
    program = Program(system, tree, OPTIONS[seed % 4])

    def states(count, years, least, most):
        fills = rng.uniform(least, most, (count, system.lakes))
        last = np.full(count, 2.0)
        return np.vstack([program.states(fills * system.capacity, last, year) for year in years])

    solved = np.vstack([states(1, (0, 4), 0, 0.1), states(3, (0, 4), 0.4, 1)])
    plans, first_year = [program.solve(state) for state in solved], FirstYear(program)
    assert first_year.solve(solved[0]) is None
    for plan in plans:
        first_year.add(plan)

    def value(joined):
        return joined.objective - program.price * joined.weights @ [p.violation for p in plans]

    for state, plan in zip(solved, plans, strict=True):
        best = plan.objective - program.price * plan.violation
        assert value(first_year.solve(state)) == approx(best, rel=1e-6)
    found = [
        (state, joined) for state in states(2, (1,), 0.7, 1) if (joined := first_year.solve(state))
    ]
    assert found
    for state, joined in found:
        assert joined.weights.sum() == approx(1)
        most = held_to(program, state, joined.contract)
        assert value(joined) <= most + 1e-6 * abs(most)


@pytest.mark.slow
@pytest.mark.parametrize("seed", [1, 2, 4])
def test_many_lakes_get_proven_answers_from_fewer_solves(seed, monkeypatch):
    rng, system, tree = case(seed)
    options, gap = OPTIONS[seed % 4], 1e-4
    storage, last = rng.uniform(0.6, 1, (30, system.lakes)) * system.capacity, np.ones(30)

    def decided():
        method = Method("benders" if seed == 4 else "extensive")
        resolver = Resolver(Program(system, tree, options, method), gap)
        return *resolver.decide(storage, last), resolver.effort

    contracts, objectives, effort = decided()
    cold = Program(system, tree, options)
    built = cold.compiled
    for row, state in list(enumerate(cold.states(storage, last)))[::5]:
        best = cold.solve(state)
        assert objectives[row] == approx(best.objective * built.money, rel=1.01 * gap)
        least = best.objective - cold.price * best.violation - 1.01 * gap * abs(best.objective)
        assert held_to(cold, state, contracts[row] / built.volume) >= least - 0.01
    assert effort.largest_gap <= gap and effort.solves + effort.reused == 30
    monkeypatch.setattr(reuse, "_MANY_LAKES", 99)
    assert effort.solves < decided()[2].solves


def test_a_plan_that_misses_its_target_is_not_copied_to_sell_more():
    """With no inflow, a full lake can sell only what it holds above its target."""
    system = plain_system(
        1, capacity=np.array([100.0]), final_target=np.array([60.0]), firm_demand=0
    )
    program = Program(system, chain(np.zeros((3, 12, 1))), Options())
    low, full = program.states(np.array([[10.0], [100.0]]), np.zeros(2))
    first_year = FirstYear(program)
    for state in (low, full):
        first_year.add(program.solve(state))
    joined = first_year.solve(full)
    assert joined.weights == approx([0, 1], abs=1e-6)
    assert joined.objective * program.compiled.money == approx(40 * system.price)
