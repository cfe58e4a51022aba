"""The program, Benders, reuse and the ceiling, on basins."""

import numpy as np
import pytest
from pytest import approx

from optimizer.foresight import foresee
from optimizer.options import Method, Options
from optimizer.planned import read_plan
from optimizer.program import Program
from optimizer.reuse import Resolver
from policies.constant import Constant
from scenarios.record import Record
from scenarios.tree import at_random, chain, grow
from tests.networks import lake, random_basin, random_inflow, system_of
from tests.playing import simulate

SOLD = {"interruptible": {"price": 1, "penalty": 20}}
RIVER = {"junctions": [{"name": "J", "inflow": "J"}]} | SOLD


def solved(system, tree, method=None, fill=None, year=0):
    program = Program(system, tree, Options(), method)
    storage = system.initial if fill is None else fill * system.capacity
    return read_plan(program, program.solve(program.states(storage[None], np.zeros(1), year)[0]))


def one_year(data, **inflows):
    system = system_of(data)
    flows = [inflows.get(name, 0.0) for name in system.places]
    return solved(system, chain(np.tile(flows, (1, 12, 1))))


def case(seed, **options):
    rng = np.random.default_rng(seed)
    data = random_basin(rng, **options)
    flows = random_inflow(rng, system_of(data), 10, 1)
    record = Record(1, flows.reshape(10, 12, -1))
    return rng, data, grow(record, (3, 2), (1, 1), at_random(record, rng))


def test_returns_can_be_sold_again_and_a_flow_that_is_owed_cannot():
    city = {"name": "city", "at": "A", "monthly": 4, "returns": {"to": "J", "share": 0.5}}
    bay = {"name": "bay", "monthly": 3, "instream": True}
    demands = [each | {"penalty": 90} for each in (city, bay)]
    plan = one_year(RIVER | {"reservoirs": [lake("A", releases_to="J")], "demands": demands})
    assert plan.contract == approx(100 - 48 + 24 - 36)


@pytest.mark.parametrize(("cost", "bought"), [(0.4, 12), (1.5, 0)])
def test_water_is_bought_in_only_if_it_costs_less_than_it_frees(cost, bought):
    firm = {"demand": 24, "penalty": 90, "sources": [{"most": 1, "cost": cost}, {"at": "A"}]}
    plan = one_year(SOLD | {"reservoirs": [lake("A")], "firm": firm})
    assert (plan.contract, plan.objective) == approx((76 + bought, 76 + bought * (1 - cost)))


def test_a_transfer_brings_water_that_would_be_lost():
    pump = {"name": "pump", "from": "J", "to": "A", "most": 2, "cost": 0.25}
    data = RIVER | {"reservoirs": [lake("A", releases_to="J")], "transfers": [pump]}
    plan = one_year(data | {"interruptible": SOLD["interruptible"] | {"at": "A"}}, J=5)
    assert (plan.contract, plan.objective) == approx((124, 124 - 6))


@pytest.mark.parametrize(
    ("keys", "inflow", "contract"),
    [
        ({"max_release": 5}, 0, 60),
        ({"max_release": 5}, 10, 120),  # a full lake spills all that comes
        ({"top": 22}, 0, 24),  # 22 must last the eleven months after January
        ({"bank_storage": 0.2}, 0, 120),
    ],
)
def test_limits_tops_and_banks_bound_the_contract(keys, inflow, contract):
    data = RIVER | {"reservoirs": [lake("A", releases_to="J", **keys)]}
    assert one_year(data, A=inflow).contract == approx(contract)


def test_turbines_earn_at_the_head_of_the_half_full_lake():
    plant = {"tailwater": 5, "efficiency": 1, "price": 0.01, "most": 6}
    dam = lake("A", releases_to="J", levels={"level": [10, 20], "storage": [0, 100]})
    plan = one_year(RIVER | {"reservoirs": [dam | {"hydropower": plant}]})
    assert plan.objective == approx(100 + 0.01 * 72e9 * 9.80665 * 10 / 3.6e9)


@pytest.mark.parametrize("seed", range(10))
def test_one_demand_split_in_two_has_the_same_optimum(seed):
    _, data, tree = case(seed)
    data["firm"]["growth"] = 0.05 * (seed % 2)
    whole = data["firm"]["demand"]
    part = data["firm"] | {"name": "rest", "demand": 0.7 * whole}
    split = data | {
        "firm": data["firm"] | {"demand": 0.3 * whole},
        "demands": [*data["demands"], part],
    }
    a, b = (solved(system_of(each), tree, year=3) for each in (data, split))
    assert b.objective == approx(a.objective, rel=1e-6)


@pytest.mark.parametrize("seed", range(12))
def test_benders_equals_the_extensive_form(seed):
    _, data, tree = case(seed, tables=True)
    data["demands"][0]["growth"] = 0.04 * (seed % 2)
    data["reservoirs"][0]["final_target"] = 15
    system = system_of(data)
    whole, parts = (Program(system, tree, Options(), m) for m in (Method(), Method("benders")))
    for fill in (1.0, 0.1):
        state = whole.states(fill * system.capacity[None], np.zeros(1), 2)[0]
        assert parts.solve(state).objective == approx(whole.solve(state).objective, rel=2e-6)
    assert parts.method == "benders"


@pytest.mark.parametrize("seed", range(6))
def test_reused_answers_are_within_the_gap_of_cold_solves(seed):
    rng, data, tree = case(seed)
    to = data["reservoirs"][-1]["name"]
    data["firm"] |= {"growth": 0.1, "returns": {"to": to, "share": 0.5}} if seed % 2 else {}
    system, gap = system_of(data), 1e-3
    resolver = Resolver(Program(system, tree, Options()), gap)
    for year in (3, 0, 3):
        fills = rng.uniform(0.6, 1, (40, system.lakes))
        objectives = resolver.decide(fills * system.capacity, np.zeros(40), year)[1]
        for row in (0, 20):
            best = solved(system, tree, fill=fills[row], year=year).objective
            assert objectives[row] == approx(best, rel=1.01 * gap)
    assert resolver.effort.reused > 0


@pytest.mark.parametrize("seed", range(15))
def test_no_policy_exceeds_the_ceiling(seed):
    rng, data, _ = case(seed)
    system = system_of(data)
    inflow = random_inflow(rng, system, 2, 3) - seed % 3
    best = foresee(system, inflow).annual["objective"].sum(axis=0)
    for contract in (0, 40, 200):
        earned = simulate(system, Constant(contract), inflow).annual["objective"].sum(axis=0)
        assert (earned <= best + 1e-6 * np.abs(best) + 1e-6).all()
