import numpy as np
import pytest
from pytest import approx

from policies.constant import Constant
from policies.firm_yield import firm_contract, firm_yield
from policies.rule_curve import RuleCurve
from sim.calendar import days_in, operating_year
from sim.errors import DecisionError
from sim.units import flow_unit
from tests.playing import simulate
from tests.support import plain_system


class Watcher:
    def __init__(self):
        self.states = []

    def contract(self, state):
        self.states.append(state)
        assert state.past_inflow.base.sum() == state.past_inflow.sum()  # no future behind the view
        return 1.0


def test_a_policy_sees_the_past_only_and_cannot_change_it():
    watcher = Watcher()
    simulate(plain_system(), watcher, np.arange(36.0).reshape(36, 1, 1))
    first, second, third = watcher.states
    assert np.isnan(first.last_inflow) and second.last_inflow == sum(range(12))
    assert third.past_inflow.shape == (1, 24, 1) and third.last_contract == 1
    for name in ("storage", "last_contract", "last_inflow", "past_inflow", "capacity"):
        with pytest.raises(ValueError, match="read-only"):
            getattr(third, name)[...] = 0


def test_each_decision_date_sets_the_months_up_to_the_next():
    schedule = np.asarray(np.array([[12.0], [24], [36], [48], [60]]))
    outcome = simulate(plain_system(), schedule, np.ones((24, 1, 1)), decision_months=(3, 7))
    expected = [1] * 2 + [2] * 4 + [3] * 8 + [4] * 4 + [5] * 6
    assert outcome.interruptible_demand[:, 0] == approx(expected)


@pytest.mark.parametrize(
    ("answer", "words"),
    [(-1, "negative"), (np.nan, "NaN"), (np.inf, "infinite"), ([1, 2], "shape"), (None, "numbers")],
)
def test_a_bad_contract_is_refused(answer, words):
    with pytest.raises(DecisionError, match=words):
        simulate(plain_system(), Constant(answer), np.ones((12, 1, 3)))


def test_the_calendar_and_units():
    assert [days_in(year, 2) for year in (1600, 1900, 1940, 2023)] == [29, 28, 29, 28]
    assert operating_year(1999 * 12 + 9, year_start=10) == 2000
    assert flow_unit("cfs").size / flow_unit("acre-feet").size == approx(86400 / 43560)


@pytest.mark.parametrize(
    ("policy", "mean", "least", "deficit", "months"),
    [
        (Constant(0), 2_010_643, 1_547_695, 0, 0),
        (Constant(300_000), 1_678_610, 192_997, 40_500, 3),
        (Constant(500_000), 1_208_065, 101_351, 2_348_441, 42),
        (RuleCurve((9e5, 1.4e6), (0, 2.8e5)), 1_751_087, 797_213, 0, 0),
    ],
)
def test_history_matches_a_separate_simulator(colorado, policy, mean, least, deficit, months):
    outcome = simulate(colorado.system, policy, colorado.record.in_order())
    found = outcome.total_storage.mean(), outcome.total_storage.min()
    assert (*found, outcome.interruptible_deficit.sum()) == approx((mean, least, deficit), rel=1e-3)
    assert outcome.failed.sum(axis=(0, 2)).tolist() == [0, months]


def test_flows_and_yields_match_a_separate_simulator(colorado):
    totals = np.percentile(colorado.fit.totals, [0, 50, 100])
    assert totals == approx([49_632, 615_226, 3_595_821], rel=1e-3)
    assert firm_yield(colorado.system, colorado.fit) == approx(489_624, rel=1e-3)
    assert firm_contract(colorado.system, colorado.fit) == approx(377_900, rel=1e-3)
