"""The program's terms and limits, each against a hand calculation. The price is 3."""

import numpy as np
import pytest
from pytest import approx

from optimizer.options import Options
from optimizer.planned import read_plan
from optimizer.program import Program
from optimizer.reuse import Resolver
from scenarios.tree import chain
from tests.by_hand import PUDDLE, one_year, only, plan, years
from tests.support import plain_system

ONE_YEAR = [(None, 1, 1)]
NO_FIRM = {"demand": 0}
ROUGHLY = {"abs": 1e-3}  # a puddle holds a little


def test_firm_demand_grows_from_the_second_year(tmp_path):
    found = plan(tmp_path, years(0), [(None, 1, 1), (1, 1, 1)], firm={"growth": 0.2})
    assert found["objective"] == approx(3 * (100 - 12 - 14.4))


def test_dead_storage_is_not_sold(tmp_path):
    found = plan(tmp_path, years(0), ONE_YEAR, lakes=[{"dead_storage": 30}])
    assert found["contract"] == approx(100 - 30 - 12)


def test_equity_compares_fills_of_live_storage(tmp_path):
    # B must end half full, at 70. So A keeps a quarter of its live 80, and ends at 40.
    lakes = [{"dead_storage": 20}, {"dead_storage": 40, "final_target": 70}]
    found = plan(tmp_path, years(0), ONE_YEAR, lakes=lakes, operation={"equity": 0.5})
    assert found["contract"] == approx(200 - 70 - 40 - 12)


def test_the_final_target_weighs_scenarios_by_their_chances(tmp_path):
    nodes = [(None, 0.25, 1), (None, 0.75, 2)]
    found = plan(tmp_path, years(0, 3), nodes, lakes=[{"final_target": 50}])
    assert found["contract"] == approx(100 + 0.75 * 36 - 12 - 50)


def test_a_firm_deficit_costs_its_penalty(tmp_path):
    assert plan(tmp_path, years(0), ONE_YEAR, lakes=[{"initial": 5}])["objective"] == approx(-3500)


@pytest.mark.parametrize(("worth", "contract", "objective"), [(2, 88, 3 * 88), (4, 0, 4 * 88)])
def test_a_value_on_water_replaces_the_final_target(tmp_path, worth, contract, objective):
    keys = {"horizon": "value", "water_value": worth}
    found = plan(tmp_path, years(0), ONE_YEAR, keys, lakes=[{"final_target": 50}])
    assert (found["contract"], found["objective"]) == approx((contract, objective))


def test_water_left_is_valued_by_the_dynamic_program_against_a_half_full_lake(tmp_path):
    # All 60 arrives in December. The first 11 in store save firm penalties, and the rest is worth
    # the price. So of the 80 + 48 that is sold or left, all but 50 counts at 3.
    found = plan(tmp_path, only(12, 60), ONE_YEAR, {"horizon": "value"}, lakes=[{"initial": 80}])
    assert found["objective"] == approx(3 * (80 + 48 - 50), rel=0.01)


@pytest.mark.parametrize(
    ("keys", "contract", "objective"),
    [
        ({}, 36, 0.2 * -108 + 0.8 * 108),
        ({"risk_aversion": 0.5, "risk_tail": 0.2}, 12, 36),
        ({"risk_aversion": 0.5, "risk_tail": 0.8}, 36, (64.8 + 0.25 * -108 + 0.75 * 108) / 2),
    ],
)
def test_cvar_is_the_mean_of_the_worst_share(tmp_path, keys, contract, objective):
    # One year in five can spare 12 and the rest 36. Selling 36 gains 108, or 108 - 9 × 24.
    nodes, tables = [(None, 0.2, 1), (None, 0.8, 2)], {"interruptible": {"penalty": 9}}
    found = plan(tmp_path, years(2, 4), nodes, keys, lakes=[PUDDLE], **tables)
    assert (found["contract"], found["objective"]) == approx((contract, objective), **ROUGHLY)


def test_cvar_judges_a_scenario_by_all_its_years(tmp_path):
    # 12 and then 36 can be sold for certain, so the worst scenario is the only one.
    nodes, keys = [(None, 1, 1), (1, 1, 2)], {"risk_aversion": 1}
    found = plan(tmp_path, years(2, 4), nodes, keys, lakes=[PUDDLE])
    assert found["objective"] == approx(3 * 48, **ROUGHLY)


@pytest.mark.parametrize(
    ("keys", "sold"),
    [
        ({}, 12 + 12 + (12 + 36) / 2),
        ({"one_tail_contract": True}, 12 + 12 + 12),
        ({"average_after": 1}, 12 + 24 + 24),
    ],
)
def test_a_tail_is_sold_by_what_is_known_of_it(tmp_path, keys, sold):
    # After a dry year come two more, or two wet ones.
    nodes = [(None, 1, 1), (1, 0.5, 1), (1, 0.5, 2), (2, 0.5, 1), (3, 0.5, 2)]
    found = plan(tmp_path, years(2, 4), nodes, keys, lakes=[PUDDLE])
    assert found["objective"] == approx(3 * sold, **ROUGHLY)


def test_benders_bounds_close_on_the_whole_objective(tmp_path):
    lake = {"recreation": {"slope": 0, "intercept": 10}}
    tables = {"lakes": [lake], "operation": {"recreation_weight": 0.5}}
    found = plan(tmp_path, years(0), [(None, 1, 1), (1, 1, 1)], method="benders", **tables)
    objective, last = 3 * 76 + 0.5 * 10 * 24, found["bounds"][-1]
    assert (found["objective"], last["lower"], last["upper"]) == approx([objective] * 3)


def test_a_plan_reads_back_as_revenue_in_all_and_recreation_a_year():
    # Recreation is worth little, so all 76 is sold, but as late as can be: 100, 88, and then 0.
    slope = np.ones((12, 1))
    system = plain_system(price=3.0, recreation_slope=slope, recreation_weight=0.01)
    program = Program(system, chain(np.zeros((2, 12, 1))), Options())
    found = read_plan(program, program.solve(program.states(system.initial[None], np.zeros(1))[0]))
    assert (found.revenue, found.recreation) == approx((3 * 76, 12 * (94 + 44) / 2))


def test_a_reused_answer_is_in_the_studys_own_volume_and_money():
    program = Program(plain_system(price=3.0), chain(np.zeros((1, 12, 1))), Options())
    storage = np.array([[100.0], [40.0], [70.0]])
    contracts, objectives = Resolver(program, 1e-5).decide(storage, np.zeros(3))
    assert [*contracts, *objectives] == approx([88, 28, 58, 3 * 88, 3 * 28, 3 * 58], rel=1e-4)


def ceiling(folder, flows, lake, **tables):
    return one_year(folder, flows, {"kind": "foresight"}, [lake], **tables).objective


def test_foresight_pays_for_the_firm_water_that_is_not_there(tmp_path):
    assert ceiling(tmp_path, years(0), {"initial": 5}) == approx(-500 * 7)


def test_foresight_oversells_when_the_penalty_is_worth_paying(tmp_path):
    tables = {"firm": NO_FIRM, "interruptible": {"penalty": 7}}
    found = ceiling(tmp_path, [0] + [10] * 11, PUDDLE, **tables)
    assert found == approx(3 * 120 - 7 * 10, **ROUGHLY)


def test_with_several_decision_dates_foresight_may_sell_a_flood_as_it_comes(tmp_path):
    tables = {"firm": NO_FIRM, "operation": {"decision_months": [1, 7]}}
    assert ceiling(tmp_path, only(6, 100), PUDDLE, **tables) == approx(300, **ROUGHLY)


def test_foresight_sells_month_by_month_at_the_same_price(tmp_path):
    # December's water is worth 2 if it is kept, as half of it counts in the month's mean.
    lake = {"initial": 0, "recreation": {"slope": 4}}
    operation = {"decision_months": [1, 7], "recreation_weight": 1}
    assert ceiling(tmp_path, only(12, 50), lake, firm=NO_FIRM, operation=operation) == approx(150)


def test_foresight_cannot_dodge_a_loss_while_it_has_water(tmp_path):
    assert ceiling(tmp_path, only(3, -10), {}) == approx(3 * (100 - 10 - 12))
