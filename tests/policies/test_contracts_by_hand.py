"""The contract that each kind of policy sets, against a hand calculation."""

import pytest
from pytest import approx

import drawdown
from tests.by_hand import PUDDLE, months, only, study, years

NEXT_YEAR = {"kind": "mean-flow", "years": 1}
NO_FIRM = {"demand": 0}
LEAKY = {"area": {"slope": 1e-4, "intercept": 0}, "evaporation": 0.1}
"""Loses next to nothing, but enough that selling sooner beats selling later."""


def contracts(folder, *given, **tables):
    """January's, in each year of the record."""
    return months(folder, *given, **tables).contract[::12].tolist()


def test_firm_yield_ignores_growth_stages_and_the_reserve(tmp_path):
    firm = {"growth": 0.1, "stages": [{"below": 50, "cut": 0.5}]}
    path = study(tmp_path, years(0, 0), firm=firm, operation={"reserve": 30})
    assert drawdown.yields(path)["firm_yield"] == approx(100 / 2)


def test_the_firm_contract_stops_at_the_reserve(tmp_path):
    path = study(tmp_path, years(0, 0), operation={"reserve": 30})
    assert drawdown.yields(path)["firm_contract"] == approx((100 - 30 - 24) / 2)


def test_rain_on_the_lake_adds_to_the_yield(tmp_path):
    lake = {"area": {"slope": 0, "intercept": 40}, "evaporation": -1}  # 480 a year, for two years
    assert drawdown.yields(study(tmp_path, years(0), lakes=[lake]))["firm_yield"] == approx(530)


@pytest.mark.parametrize("horizon", [1, 2, 3])
def test_drought_proof_keeps_firm_demand_for_its_years_from_the_entry_below(tmp_path, horizon):
    policy = {"kind": "drought-proof", "years": horizon}
    found = contracts(tmp_path, years(20, 0, 0, 0), policy, [{"initial": 80.4}])
    assert found[0] == approx(80 - 12 * horizon, abs=0.02)


def test_drought_proof_counts_on_the_wet_year_that_ends_a_drought(tmp_path):
    found = contracts(tmp_path, years(20, 0, 0), {"kind": "drought-proof", "years": 5})
    assert found[0] == approx(100 - 24, abs=0.02)


def test_a_table_is_made_for_the_highest_demand_of_the_years_that_it_serves(tmp_path):
    # At 5% a year, a table serves three years.
    policy = {"kind": "drought-proof", "years": 1}
    found = contracts(tmp_path, years(0, 0), policy, firm={"growth": 0.05})
    assert found[0] == approx(100 - 12 * 1.05**2, abs=0.02)


def test_full_lakes_reach_a_step_that_is_set_at_their_capacity(tmp_path):
    policy = {"kind": "rule-curve", "stepped": True, "storage": [0, 0.8], "contract": [1, 2]}
    lakes = [{"capacity": 0.1}, {"capacity": 0.7}]  # in floating point, less than 0.8
    assert contracts(tmp_path, years(5), policy, lakes)[0] == 2


def test_mean_flow_sells_the_mean_surplus(tmp_path):
    lake = {"initial": 50, "final_target": 50}
    assert contracts(tmp_path, years(2, 6), NEXT_YEAR, [lake])[0] == approx(48 - 12)


def test_mean_flow_keeps_firm_demand_for_its_years(tmp_path):
    found = contracts(tmp_path, years(0), NEXT_YEAR | {"years": 3}, [LEAKY])
    assert found[0] == approx(100 - 36, abs=0.05)


def test_each_years_plan_knows_that_years_firm_demand(tmp_path):
    lake = {"initial": 50, "final_target": 50}
    found = contracts(tmp_path, years(5, 5, 5), NEXT_YEAR, [lake], firm={"growth": 0.2})
    assert found == approx([60 - 12, 60 - 14.4, 60 - 17.28])


def test_carried_stability_holds_a_contract_to_its_share_of_the_last(tmp_path):
    policy = NEXT_YEAR | {"carry_stability": True}
    found = contracts(tmp_path, years(2, 2, 2), policy, interruptible={"stability": 0.5})
    assert found == approx([112, 56, 28])


def test_an_april_plan_runs_from_april_to_march(tmp_path):
    # March brings 60, and takes 10 of firm demand. January's 6 must last two months. April's
    # 6 + 50 - 9 must last eleven.
    found = months(
        tmp_path,
        only(3, 60) * 3,
        NEXT_YEAR | {"decision_months": [4]},
        [{"initial": 6}],
        firm={"demand": 10, "pattern": only(3, 1)},
    )
    assert found.contract[[0, 3]].tolist() == approx([12 * 6 / 2, 12 * 47 / 11])


@pytest.mark.parametrize(("last_year", "contract"), [(3.4, 6), (3.6, 10), (7.6, 2)])
def test_a_conditioned_tree_holds_what_followed_like_years(tmp_path, last_year, contract):
    # Dry years (1, 2) lead to middling ones (5, 6), those to wet ones (9, 10), and those to dry.
    # The penalty is low enough to sell the wetter of two branches.
    policy = {"kind": "stochastic", "branches": [2], "stage_years": [1], "trees": 1}
    path = study(
        tmp_path,
        years(*[1, 5, 9, 2, 6, 10] * 2),
        policy | {"conditioned": True},
        [PUDDLE],
        firm=NO_FIRM,
        interruptible={"penalty": 4},
        evaluation={"neighbours": 1},
    )
    found = drawdown.outlook(path, last_inflow=12 * last_year, years=1, workers=1)
    assert found.contract[0] == approx(12 * contract, abs=1e-3)


@pytest.mark.parametrize(("penalty", "contract"), [(9, 12), (4, 36)])
def test_the_dynamic_program_gambles_on_a_wet_year_only_if_it_pays(tmp_path, penalty, contract):
    # Half of all years can spare 12, and half 36. The price is 3.
    policy = {"kind": "dynamic-program", "points": 3}
    found = contracts(tmp_path, years(2, 4), policy, [PUDDLE], interruptible={"penalty": penalty})
    assert found[0] == approx(contract, abs=0.1)


def test_the_dynamic_program_keeps_a_lake_full_for_a_small_but_lasting_benefit(tmp_path):
    lake, weight = {"recreation": {"slope": 0.03}}, {"recreation_weight": 1}
    found = contracts(tmp_path, years(2), {"kind": "dynamic-program"}, [lake], operation=weight)
    assert found[0] == approx(12, abs=0.2)


def test_the_dynamic_program_reads_between_its_points_for_each_lake(tmp_path):
    lakes = [LEAKY | {"initial": 33}, LEAKY | {"capacity": 50, "initial": 21}]
    lakes = [lake | {"evaporation": 10} for lake in lakes]  # 0.1% a month, so 0.3 before it is sold
    policy = {"kind": "dynamic-program", "points": 5}
    assert contracts(tmp_path, years(0), policy, lakes, firm=NO_FIRM)[0] == approx(53.7, abs=0.3)


def test_a_curve_is_tuned_for_recreation_too(tmp_path):
    # In a trace of one year, a unit drawn from store earns 3 but costs 6 of recreation.
    lake, weight = {"recreation": {"slope": 1}}, {"recreation_weight": 1}
    policy = {"kind": "tuned-curve", "traces": 10}
    assert contracts(tmp_path, years(2), policy, [lake], operation=weight)[0] == approx(12, abs=0.5)


SCORES = """
class ByMonth:
    def contract(self, state):
        return state.month
class Scores:
    def fit(self, data):
        self.score = data.score(ByMonth(), traces=3)
    def contract(self, state):
        return self.score
"""


def test_a_score_is_the_objective_a_year_on_the_policys_own_dates(tmp_path):
    # Half a year at 1 and half at 7 sell 4, for 12. Recreation adds 12.
    (tmp_path / "scores.py").write_text(SCORES)
    policy = {"kind": "python", "file": "scores.py", "class": "Scores", "decision_months": [1, 7]}
    lake = {"recreation": {"slope": 0, "intercept": 1}}
    tables = {"operation": {"recreation_weight": 1}, "evaluation": {"years": 2}}
    assert contracts(tmp_path, years(5), policy, [lake], **tables)[0] == approx(24)
