"""The counts behind the charts."""

import numpy as np
from pytest import approx

from experiments.measures import tallies
from experiments.measures.scores import events
from policies.constant import Constant
from tests.playing import simulate
from tests.support import plain_system


def counted(system, flows):
    inflow = np.zeros((len(flows), system.lakes, 1))
    inflow[:, 0, 0] = flows
    outcome = simulate(system, Constant(0), inflow)
    found = [events(outcome, who) for who in (0, 1)]
    return tallies.chart_tallies(outcome, found)


def test_each_lake_is_binned_by_its_own_fill():
    # Both fall from 99.75% by 0.5% a month, which is one bin of 200.
    system = plain_system(2, capacity=[50, 150], initial=[49.875, 149.625])
    found = counted(system, [0] * 12)
    assert found["year_ends"][0].argmax(axis=1).tolist() == [187] * 3
    assert [row.nonzero()[0].tolist() for row in found["lakes"]] == [list(range(187, 199))] * 2


def test_years_and_events_fall_in_their_classes():
    flows = np.ones(48)
    flows[12:14] = 0.75  # 96% of the year's demand, in an event of 2 months that is 25% deep
    flows[24:28] = 0.25  # exactly 75%, in one of 4 months that is 75% deep
    flows[36:43] = 0  # 42%, in one of 7 months
    found = counted(plain_system(initial=[0]), flows)
    # Years with a demand, and those under 100, 95, 90, 75 and 50% of it.
    assert found["firm_years"].tolist() == [4, 3, 2, 2, 1, 1]
    assert found["interruptible_years"].tolist() == [0] * 6
    assert found["firm_durations"].tolist() == [0, 1, 1, 1, 0, 0]  # from 1, 2, 4, 7, 13 and 25
    assert found["firm_depths"].tolist() == [0, 1, 0, 1, 1]  # up to 10, 25, 50, 75 and 100%


def test_tallies_add_up():
    total = {}
    for counts in ([1, 2], [10, 20]):
        tallies.add(total, {"lakes": np.array(counts)})
    assert total["lakes"].tolist() == [11, 22]


def test_a_quantile_is_read_linearly_within_its_bin():
    # Four bins hold 2, 0, 4 and 2. The third of the eight lies a quarter into the third bin.
    assert tallies.quantile(np.array([2, 2, 6, 8]), 3 / 8) == approx(2.25 / 4)


def test_shares_of_months_below_each_storage_are_summed_over_traces():
    # Both fall by 1 a month. Under 50 lie 3 months of the first, and 9 of the second.
    start = np.array([[59.5, 53.5]])
    outcome = simulate(plain_system(), Constant(0), np.zeros((12, 1, 2)), storage=start)
    found = tallies.percentile_tallies(outcome)
    assert found["below"][499] == approx(0.25 + 0.75)
    assert found["below_squared"][499] == approx(0.25**2 + 0.75**2)


def test_a_spell_ends_with_its_trace_and_never_runs_into_the_next():
    on = np.array([[1, 1, 0, 1, 1, 1], [1, 0, 0, 0, 1, 1], [0] * 6], dtype=bool).T
    assert tallies.spell_lengths(on).tolist() == [0, 1, 2, 1, 0, 0, 0]
