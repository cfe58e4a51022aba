import csv
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

from experiments.study.reading import load_study
from experiments.study.study import DEMO
from optimizer.options import Method, Options
from optimizer.planned import read_plan
from optimizer.program import Program
from scenarios.tree import Tree, chain
from scenarios.tree_file import read_tree
from tests.optimizer.split_variables import solve_split
from tests.support import plain_system, random_system, random_tree, shared

METHODS = [Method(), Method("benders"), Method("benders", first_in_master=True)]


def solve(program, storage=None, last_contract=0.0):
    storage = program.system.initial if storage is None else np.asarray(storage, float)
    return program.solve(program.states(storage[None], np.array([last_contract]))[0])


def planned(system, tree, last_contract=0.0, **options):
    program = Program(system, tree, Options(**options))
    return read_plan(program, solve(program, last_contract=last_contract))


def wet_or_dry(wet=120.0):
    inflow = np.array([0, wet / 12])[:, None, None] * np.ones((2, 12, 1))
    return Tree((-1, -1), np.array([0.5, 0.5]), inflow, (1, 2))


@pytest.mark.slow
@pytest.mark.parametrize("weight", [0, 0.1, 0.2, 0.4])
def test_every_reference_plan_by_every_method(colorado, weight):
    tree = read_tree(shared("reference/tree.csv"), colorado.record)
    table = csv.DictReader(shared("reference/plan.csv").read_text().splitlines())
    rows = [row for row in table if float(row["recreation_weight"]) == weight]
    assert len(rows) == 3
    for method in METHODS:
        for row in rows:
            system = replace(colorado.system, recreation_weight=weight)
            program = Program(system, tree, Options(), method)
            plan = read_plan(program, solve(program, [row["Buchanan"], row["Travis"]]))
            assert plan.objective == approx(float(row["objective"]), rel=1e-6)
            assert plan.contract == approx(float(row["contract"]), abs=10)
            assert not plan.relaxed


def test_the_node_model_equals_split_variables_and_relaxes_only_when_it_must():
    feasible = []
    for seed in range(14):
        rng = np.random.default_rng(seed)
        system = random_system(rng, lakes=seed % 3 + 1, awkward=False)
        tree = random_tree(rng, system, (2, 2), (1, 1), negative=False)
        hard, ours = solve_split(system, tree, system.initial), planned(system, tree)
        feasible.append(hard is not None)
        assert ours.relaxed == (hard is None)
        if hard:
            assert (ours.contract, ours.objective) == approx(hard, rel=1e-6, abs=1e-4)
    assert 4 <= sum(feasible) < len(feasible)


def test_the_contract_is_what_the_dry_year_can_deliver():
    plan = planned(plain_system(reserve=30.0), wet_or_dry())
    assert (plan.contract, plan.objective, plan.revenue) == approx((58, 58, 58))


def test_a_target_out_of_reach_is_missed_by_as_little_as_can_be():
    system = plain_system(initial=[40], final_target=[50], firm_demand=0.0)
    program = Program(system, chain(np.zeros((1, 12, 1))), Options())
    solution = solve(program)
    assert solution.slack * program.compiled.volume == approx([0, 0, 0, 0, 10])
    assert solution.contract == 0


def test_stability_ties_todays_contract_only_if_carried():
    system = plain_system(reserve=30.0, stability=0.5)
    assert planned(system, wet_or_dry(), 140).contract == approx(58)
    assert planned(system, wet_or_dry(), 140, carry_stability=True).contract == approx(70)


@pytest.mark.parametrize(("worth", "contract"), [(0.5, 88), (3.0, 0)])
def test_water_is_kept_when_it_is_worth_more_than_its_price(worth, contract):
    system, tree = plain_system(final_target=[50]), chain(np.zeros((1, 12, 1)))
    assert planned(system, tree, final_value=((0, worth),)).contract == approx(contract)


def test_one_tail_contract_holds_for_the_unbranched_years():
    rng = np.random.default_rng(3)
    system = plain_system(2)
    tree = random_tree(rng, system, (2, 2), (1, 3))
    assert np.ptp(planned(system, tree).contracts[:, 1:], axis=1).max() > 1
    assert np.ptp(planned(system, tree, one_tail_contract=True).contracts[:, 1:], axis=1).max() == 0


def test_risk_aversion_gives_up_a_gamble():
    system = plain_system(interruptible_penalty=1.5)
    assert planned(system, wet_or_dry()).contract == approx(208)
    cautious = planned(system, wet_or_dry(), risk_aversion=1.0, risk_tail=0.5)
    assert (cautious.contract, cautious.objective) == approx((88, 88))


VARIED = [
    Options(),
    Options(carry_stability=True),
    Options(risk_aversion=0.5, risk_tail=0.3),
    Options(final_value=((0.0, 2.0), (100.0, 0.5)), one_tail_contract=True),
]


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(24))
def test_benders_equals_the_extensive_form_january_after_january(seed):
    rng = np.random.default_rng(seed)
    system = random_system(rng, lakes=seed % 3 + 1)
    shape = [((3, 2), (1, 2)), ((2, 2, 2), (1, 1, 1)), ((3,), (2,)), ((3,), (1,)), ((2, 2), (2, 1))]
    tree, options = random_tree(rng, system, *shape[seed % 5]), VARIED[seed % 4]
    whole, parts = (
        Program(system, tree, options, m) for m in (Method(), METHODS[1 + seed % 7 % 2])
    )
    for fill in (1.0, 0.0, 0.5, 0.1):
        a, b = (solve(each, fill * system.capacity, 20.0) for each in (whole, parts))
        assert b.objective == approx(a.objective, rel=2e-6, abs=1e-4)
        assert b.violation == approx(a.violation, rel=1e-5, abs=1e-5)
        assert fill > 0 or a.slack.any()
        lower, upper = np.array(parts.bounds).T
        assert (np.diff(lower) >= 0).all() and (upper >= lower - 1e-7 * abs(lower) - 1e-6).all()


def test_benders_keeps_its_cuts():
    rng = np.random.default_rng(0)
    system = plain_system(2, final_target=[50, 50], stability=0.5)
    program = Program(system, random_tree(rng, system, (3, 3)), Options(), Method("benders"))
    solve(program)
    cold = len(program.bounds)
    solve(program, [99, 99])
    assert len(program.bounds) < cold / 2


@pytest.mark.slow
def test_a_users_own_earlier_solve_does_not_break_ours():
    script = """
import highspy, drawdown
from experiments.study.study import DEMO
own = highspy.Highs()
own.setOptionValue("threads", 3)
own.addVar(0, 1)
own.run()
assert drawdown.plan(DEMO)["contract"] > 0
"""
    assert subprocess.run([sys.executable, "-c", script], capture_output=True).returncode == 0


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(8))
def test_benders_answers_even_with_an_extreme_penalty(seed):
    rng = np.random.default_rng(seed)
    system = random_system(rng, lakes=2, firm_penalty=1e7)
    tree, options = random_tree(rng, system, (3, 2), (1, 1)), VARIED[seed % 4]
    for fill in (0.0, 0.8):
        a, b = (
            solve(Program(system, tree, options, m), fill * system.capacity) for m in METHODS[:2]
        )
        assert b.objective == approx(a.objective, rel=2e-6)


def test_rounding_in_the_least_violation_never_stops_the_program(monkeypatch):
    program = Program(plain_system(initial=[40], final_target=[50]), wet_or_dry(0), Options())
    expected, price = solve(program), program.price
    monkeypatch.setattr(Program, "_is_least", lambda *_: False)
    assert solve(program).objective == approx(expected.objective) and program.price == price


def test_a_hot_start_from_a_program_with_no_recreation_gives_the_cold_answer():
    system = load_study(DEMO).system
    tree = chain(np.full((2, 12, 2), 20_000.0))
    without, hot, cold = (
        Program(replace(system, recreation_weight=weight), tree, Options())
        for weight in (0.0, 0.1, 0.1)
    )
    solve(without)
    hot.start_from(without)
    assert solve(hot).objective == approx(solve(cold).objective)
