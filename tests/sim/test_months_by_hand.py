"""Money and water in the simulator, each against a hand calculation."""

import numpy as np
import pytest
from pytest import approx

from tests.by_hand import PUDDLE, metrics, months, one_year, only, run, sells, years
from tests.playing import simulate
from tests.support import plain_system


def test_a_year_of_money(tmp_path):
    # 3 a month leaves 2 of 20 after June. July is 1 short of its sale, and then all is short.
    # Mean storages are 18.5, 15.5, 12.5, 9.5, 6.5, 3.5 and 1, which add up to 67.
    results = run(
        tmp_path,
        years(0),
        sells(24),
        lakes=[{"initial": 20, "recreation": {"slope": 2, "intercept": -1}}],
        firm={"penalty": 50},
        interruptible={"price": 3, "penalty": 7},
        operation={"recreation_weight": 0.5},
    )
    expected = {
        "contract": 24,
        "firm_deficit": 5,
        "interruptible_deficit": 11,
        "revenue": 3 * 24,
        "net_revenue": 72 - 50 * 5 - 7 * 11,
        "recreation": 2 * 67 - 12,
        "objective": -255 + 0.5 * 122,
    }
    assert dict(results.annual("p", "historical").iloc[0][list(expected)]) == approx(expected)
    assert dict(metrics(results, "bootstrap")[list(expected)]) == approx(expected)


def test_a_cap_on_recreation_binds_only_its_own_lake(tmp_path):
    lakes = [{"recreation": {"slope": 1, "cap": 40}}, {"recreation": {"slope": 2}}]
    assert one_year(tmp_path, years(5), lakes=lakes).recreation == approx(12 * (40 + 200))


def test_a_ten_thousandth_short_is_a_failure_but_rounding_is_not(tmp_path):
    flows = [2 - 1e-4, 2 - 1e-8, 1 - 1e-4, 1 - 1e-8] + [2] * 8
    found = one_year(tmp_path, flows, sells(12), lakes=[PUDDLE])
    assert found.firm_time_reliability == approx(11 / 12)
    assert found.interruptible_time_reliability == approx(9 / 12)


def test_a_year_ends_after_its_twelfth_month(tmp_path):
    assert run(tmp_path, years(0, 0)).annual("p", "historical").storage_end.tolist() == approx(
        [88, 76]
    )


def test_balance_compounds_with_each_step_up_the_river(tmp_path):
    lakes = [{}, {"initial": 41}, {"initial": 0}]
    first = months(tmp_path, years(0), lakes=lakes, operation={"balance": 0.5}).iloc[0]
    assert [first.storage_A, first.storage_B, first.storage_C] == approx([20, 40, 80])


def test_a_stage_starts_once_combined_storage_is_below_its_trigger(tmp_path):
    stages = {"stages": [{"below": 20, "cut": 0.25}]}
    found = months(tmp_path, years(0), lakes=[{"initial": 10}] * 2, firm=stages)
    assert found.firm_supplied[:2].tolist() == approx([1, 0.75])


def test_dead_storage_counts_towards_the_reserve(tmp_path):
    lake = {"initial": 35, "dead_storage": 10}
    first = months(tmp_path, years(0), sells(120), [lake], operation={"reserve": 30}).iloc[0]
    assert (first.interruptible_supplied, first.storage_A) == approx((4, 30))


def test_a_combined_storage_fills_the_dead_pools_first():
    # 20 is half of the dead pools. 120 is both of them, and half of the live 90 and 70.
    found = plain_system(2, dead=[10, 30]).balanced(np.array([20.0, 120.0]))
    assert [*found[:, 0], *found[:, 1]] == approx([5, 15, 55, 65])


def test_monthly_values_keep_to_the_calendar_in_water_years(tmp_path):
    lake = {"area": {"slope": 0.1, "intercept": 2}, "evaporation": only(2, 0.5)}
    lake["recreation"] = {"slope": only(5, 1), "intercept": only(5, -30), "cap": only(5, 90)}
    results = run(
        tmp_path,
        years(50, 50, 50),
        sells(7),
        [lake],
        firm={"pattern": only(3, 1)},
        interruptible={"pattern": only(4, 1)},
        operation={"year_start": 10},
    )
    assert results.trace("p", "historical").month[0] == 10
    found = results.trace("p", "historical")[:12].sort_values("month")
    assert found.evaporation_A.tolist() == approx(only(2, 0.5 * 12))
    assert found.firm_demand.tolist() == approx(only(3, 12))
    assert found.interruptible_demand.tolist() == approx(only(4, 7))
    assert metrics(results).recreation == approx(100 - 30)


def test_a_policy_is_told_the_date_the_demand_and_the_last_twelve_months():
    seen = []

    class Spy:
        def contract(self, state):
            last = (state.last_inflow[0], state.last_contract[0])
            seen.append((state.year, state.month, state.firm_demand, *last))
            return len(seen)

    inflow = np.arange(1.0, 25).reshape(24, 1, 1)
    before = {"last_inflow": 55, "last_contract": 9}
    simulate(plain_system(firm_growth=0.5), Spy(), inflow, decision_months=(1, 8), **before)
    expected = [
        (0, 1, 12, 55, 9),
        (0, 8, 12, np.nan, 1),
        (1, 1, 18, sum(range(1, 13)), 2),
        (1, 8, 18, sum(range(8, 20)), 3),
    ]
    assert np.array(seen) == approx(np.array(expected), nan_ok=True)


@pytest.mark.parametrize(
    ("areas", "when_full"),
    [
        ([10, 23, 30], 31),  # 0.2 × storage + 11
        ([0, 0, 30], 24),  # the best line starts at -5, so through the origin: 3,000 / 12,500
        ([30, 20, 10], 20),  # the best line falls, so the mean
    ],
)
def test_an_area_table_is_fitted_by_least_squares(tmp_path, areas, when_full):
    lake = {"area": {"storage": [0, 50, 100], "area": areas}, "evaporation": 0.1}
    assert months(tmp_path, years(50), lakes=[lake]).evaporation_A[0] == approx(0.1 * when_full)


def test_100_mm_off_5_km2_is_half_a_million_cubic_metres(tmp_path):
    lake = {"area": {"slope": 0, "intercept": 5}, "evaporation": 100}
    units = {"volume": "Mm3", "area": "km2", "depth": "mm"}
    assert months(tmp_path, years(0), lakes=[lake], units=units).evaporation_A[0] == approx(0.5)


def test_rounded_patterns_are_scaled_to_the_whole_demand(tmp_path):
    rounded = {"pattern": [0.084] * 12}
    found = months(tmp_path, years(5), sells(24), firm=rounded, interruptible=rounded)[:12]
    assert (found.firm_demand.sum(), found.interruptible_demand.sum()) == approx((12, 24))
