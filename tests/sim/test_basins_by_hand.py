"""One rule at a time, on basins small enough to work out by hand."""

import numpy as np
import pytest
from pytest import approx

from tests.networks import lake, played, system_of
from tests.playing import simulate

RIVER = {"reservoirs": [lake("A", releases_to="J")], "junctions": [{"name": "J", "inflow": "J"}]}
TABLE = {"level": [10, 20, 24], "storage": [0, 50, 100], "area": [0, 10, 40]}


def needs(name, monthly, **keys):
    return {"name": name, "monthly": monthly} | keys


def empty(**tables):
    return RIVER | {"reservoirs": [lake("A", releases_to="J", initial=0)]} | tables


def got(outcome, month=0):
    """What the demands other than `firm` and `interruptible` were supplied."""
    return outcome.history.supplied[month, 2:, 0]


def test_a_senior_below_calls_on_water_that_a_junior_above_would_take():
    demands = [needs("up", 8, at="A", priority=2), needs("down", 7)]
    assert got(played(empty(demands=demands), A=6, J=3)) == approx([2, 7])


def test_an_equal_claim_that_is_stopped_does_not_stop_the_others():
    demands = [needs("up", 8, at="A"), needs("down", 10)]
    assert got(played(empty(demands=demands), A=2, J=9)) == approx([2, 9])


def test_two_instream_demands_share_the_same_water():
    flows = [needs("fish", 4, instream=True), needs("boats", 6, instream=True)]
    outcome = played(empty(demands=[*flows, needs("farm", 9, priority=2)]), J=10)
    assert got(outcome) == approx([4, 6, 4])
    assert (outcome.history.flow[0, 1, 0], outcome.spill[0, 0]) == approx((6, 0))


def test_rounding_is_no_shortfall_in_a_flow_that_is_owed():
    lakes = [
        lake("A", 2.6e7, releases_to="J", evaporation=0.37, area={"slope": 0.006, "intercept": 2e4})
    ]
    flow = needs("fish", 685_833.33, at="A", instream=True)
    assert not played(
        RIVER | {"reservoirs": lakes, "demands": [flow]}, years=2, A=1e4 / 3
    ).deficit.any()


def test_a_claim_counts_its_own_return_for_a_senior_below():
    city = needs("city", 20, at="A", priority=2, returns={"to": "J", "share": 0.5})
    # 10 − x + x/2 must stay at 7.
    assert got(played(empty(demands=[needs("bay", 7, instream=True), city]), A=10)) == approx(
        [7, 6]
    )


def test_a_claim_never_takes_more_than_is_at_its_place():
    city = needs("city", 30, at="J", returns={"to": "J", "share": 0.8})
    assert got(played(empty(demands=[city, needs("farm", 30, priority=2)]), J=10)) == approx(
        [10, 8]
    )


def test_equals_rise_together_whatever_their_sources():
    first = needs("a", 6, sources=[{"most": 1, "cost": 5}, {"at": "J"}])
    outcome = played(empty(demands=[first, needs("b", 8)]), J=10)
    assert got(outcome) == approx([11 / 14 * 6, 11 / 14 * 8])
    assert outcome.annual["net_revenue"][0, 0] == approx(-12 * 5)


def test_a_pump_fills_a_lake_above_up_to_its_room():
    pump = {"name": "pump", "from": "J", "to": "A", "most": 4, "cost": 2}
    data = RIVER | {"reservoirs": [lake("A", releases_to="J", initial=90)], "transfers": [pump]}
    outcome = played(data, J=5)
    assert outcome.history.drawn[:4, 0, 0] == approx([4, 4, 2, 0])
    assert outcome.spill[:4, 0] == approx([1, 1, 3, 5])
    assert outcome.annual["net_revenue"][0, 0] == approx(-2 * 10)


def test_a_release_limit_binds_until_the_lake_spills_and_the_spill_then_serves():
    limited = lake("A", releases_to="J", initial=90, max_release=3)
    outcome = played(RIVER | {"reservoirs": [limited], "demands": [needs("city", 7)]}, A=9)
    assert outcome.storage[1:4, 0, 0] == approx([96, 100, 100])
    assert outcome.history.supplied[:3, 2, 0] == approx([3, 5, 7])


def test_a_falling_top_lets_water_go_and_the_banks_give_theirs():
    outcome = played({"reservoirs": [lake("A", top=[100, 80] + [100] * 10, bank_storage=0.1)]})
    assert outcome.spill[:3, 0] == approx([0, 22, 0])


def test_evaporation_follows_the_table_across_a_bend():
    data = {"reservoirs": [lake("A", initial=60, levels=TABLE, evaporation=1)]}
    # The mean is below 50, where the area is a fifth of it: end = 60 − 20 − (60 + end) / 10.
    assert played(data | {"firm": {"monthly": 20}}).storage[1, 0, 0] == approx(34 / 1.1)


def test_energy_is_the_weight_of_water_times_its_fall():
    plant = {"tailwater": 3, "efficiency": 0.8, "most": 15, "min_level": 21, "price": 50}
    dam = lake("A", releases_to="J", levels=TABLE, hydropower=plant)
    outcome = played(RIVER | {"reservoirs": [dam], "firm": {"monthly": 20}})
    # Mean storages of 90, 70 and 50 stand at 23.2, 21.6 and 20 m; 15 Mm3 is 1.5e10 kg.
    energy = 0.8 * 1.5e10 * 9.80665 * np.array([20.2, 18.6, 0]) / 3.6e9
    assert outcome.energy[0][:3, 0] == approx(energy)
    assert outcome.annual["net_revenue"][0, 0] == approx(50 * energy.sum())


@pytest.mark.parametrize(
    ("keys", "on"),
    [
        ({}, [0, 0, 1, 1, 0, 0, 0]),
        ({"until": [{"storage_above": 95}]}, [0, 0, 1, 1, 1, 0, 0]),
        ({"months": [4, 7]}, [0, 0, 0, 1, 1, 1, 0]),
        ({"when": [{"storage_above": 90}]}, [1, 1, 0, 0, 1, 1, 1]),
        ({"when": [{"level_below": 23}]}, [0, 0, 1, 1, 0, 0, 0]),
        ({"when": [{"inflow_below": 25, "over": 2}]}, [0, 0, 1, 1, 0, 0, 0]),
        ({"when": [{"storage_below": 85}, {"storage_below": 75}]}, [0, 0, 0, 1, 0, 0, 0]),
    ],
)
def test_when_a_stage_is_on(keys, on):
    data = {"reservoirs": [lake("A", levels=TABLE)], "firm": {"monthly": 10}}
    stage = {"name": "dry", "when": [{"storage_below": 85}]} | keys
    outcome = played(data | {"stages": [stage]}, A=[0, 0, 0, 30, 20, 10])
    assert outcome.storage[:7, 0, 0] == approx([100, 90, 80, 70, 90, 100, 100])
    assert outcome.history.on[:7, 0, 0].tolist() == on


def test_a_planned_cut_is_priced_but_is_no_failure_and_the_last_word_stands():
    always = [{"storage_above": 0}]
    stages = [
        {"name": "1", "when": always, "cut": {"firm": 0.5, "interruptible": 0.25}},
        {"name": "2", "when": always, "cut": {"firm": 0.1}},
    ]
    firm = {"demand": 24, "penalty": 500, "cut_penalty": 7}
    data = {"reservoirs": [lake("A")], "firm": firm, "interruptible": {"price": 3}}
    outcome = played(data | {"stages": stages}, contract=40)
    assert not outcome.failed.any()
    assert outcome.history.supplied.sum(axis=0)[:, 0] == approx([21.6, 30])
    found = [outcome.annual[name][0, 0] for name in ("contract", "revenue", "net_revenue")]
    assert found == approx([40, 90, 90 - 7 * 2.4])


def test_a_stage_can_change_ranks_penalties_and_the_reserve():
    changes = {"b": {"priority": 0, "penalty": 9}, "operation": {"reserve": 3}}
    stage = {"name": "dry", "when": [{"inflow_below": 1}], "set": changes}
    demands = [needs("a", 4), needs("b", 6, priority=2, penalty=1)]
    outcome = played(empty(demands=demands, stages=[stage]), contract=120, A=[5, 0, 5, 0, 15, 15])
    assert outcome.history.supplied[:3, 2:, 0].tolist() == [[4, 1], [0, 0], [0, 5]]
    assert outcome.worth(outcome.deficit[:, 3], outcome.system.demands[3].penalty)[0, 0] == approx(
        (5 + 6 + 6 + 6) * 1 + (1 + 5 * 6) * 9
    )
    assert outcome.interruptible_supplied[4:6, 0] == approx([2, 8])


def test_a_policy_sees_levels_and_stages():
    seen = []

    class Spy:
        def contract(self, state):
            seen.append((state.level.tolist(), state.stages["dry"].tolist()))
            return 0

    stage = {"name": "dry", "when": [{"storage_below": 60}]}
    data = {"reservoirs": [lake("A", levels=TABLE)], "firm": {"demand": 75}, "stages": [stage]}
    simulate(system_of(data), Spy(), np.zeros((24, 1, 1)))
    assert seen == [([[24]], [False]), ([[approx(15)]], [True])]
