"""The program states what is linear of a basin's rights."""

import numpy as np
import pytest
from pytest import approx

from optimizer.options import Method, Options
from optimizer.program import Program
from optimizer.reuse import Resolver
from scenarios.tree import chain
from tests.networks import lake, random_basin, system_of
from tests.rights import with_rights
from tests.support import random_tree

SOLD = {"price": 1, "penalty": 20}


def contract(data, inflow, balances=None, years=2):
    system = system_of({"reservoirs": [lake("Lake", 1000)]} | data)
    program = Program(system, chain(np.full((years, 12, 1), float(inflow))), Options())
    state = program.states(system.initial[None], np.zeros(1), balances=balances)[0]
    return program.solve(state).contract * program.compiled.volume


def test_a_licence_caps_the_contract_less_what_a_town_takes_of_it():
    town = {"name": "Town", "demand": 12, "penalty": 99, "account": "Licence"}
    data = {"interruptible": SOLD | {"account": "Licence"}, "demands": [town]}
    data["accounts"] = [{"name": "Licence", "allocation": 60}]
    assert contract(data, 50) == approx(48)


def test_what_was_left_last_year_is_carried_over():
    account = {"name": "Season", "allocation": 60, "carryover": 0.5}
    data = {"interruptible": SOLD | {"account": "Season"}, "accounts": [account]}
    assert contract(data, 50, np.array([[30.0]]), years=1) == approx(75)


def test_a_share_of_the_inflow_and_a_run_of_river_right_follow_the_river():
    account = {"name": "Share", "inflow_share": {"of": "Lake", "share": 0.25}}
    data = {"interruptible": SOLD | {"account": "Share"}, "accounts": [account]}
    assert contract(data, 8, years=1) == approx(24)
    assert contract({"interruptible": SOLD | {"run_of_river": True}}, 8) == approx(96)


def test_a_demand_asks_for_no_more_than_its_most():
    data = {"interruptible": SOLD, "firm": {"demand": 600, "penalty": 99, "most": 10}}
    assert contract(data, 0, years=1) == approx(1000 - 120)


@pytest.mark.parametrize("seed", range(3))
def test_reuse_and_benders_give_the_optimum_at_any_balances(seed):
    rng = np.random.default_rng(seed)
    data = with_rights(rng, random_basin(rng))
    system = system_of(data)
    tree = random_tree(rng, system, (2,), (2,))
    inflow = rng.gamma(2, 8, (len(tree), 12, len(system.places) + system.typical.shape[1]))
    tree = type(tree)(tree.parent, tree.probability, inflow, tree.year)
    storage = rng.uniform(0.5, 0.7, (8, system.lakes)) * system.capacity
    balances = rng.uniform(0, 60, (8, len(system.accounts)))
    resolver = Resolver(Program(system, tree, Options()), 1e-4)
    reused = resolver.decide(storage, np.zeros(8), balances=balances)[1]
    split = Program(system, tree, Options(), Method("benders"))
    states = split.states(storage, np.zeros(8), balances=balances)
    solved = [split.solve(state).objective * split.compiled.money for state in states]
    assert reused == approx(solved, rel=1e-3)
