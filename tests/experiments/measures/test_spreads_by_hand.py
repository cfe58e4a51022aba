"""How trees, overlapping traces and climates enter an interval or a verdict."""

from types import SimpleNamespace

import numpy as np
import pytest
from pytest import approx
from scipy.stats import binomtest, sem, t

from experiments.measures import summary
from experiments.measures.confidence import meets
from experiments.measures.intervals import Batch, chance_bounds, pool
from experiments.measures.tallies import FINE
from experiments.measures.tuning import shortfall_in_climates
from experiments.study.metrics import Parts, declare
from policies.constant import Constant
from tests.playing import simulate
from tests.support import plain_system

VALUES = np.array([1.0, 2, 3, 11, 12, 13, 21, 22, 23, 31, 32, 35])


def half_width(values):
    return t.ppf(0.975, len(values) - 1) * sem(values)


def pooled(groups=(), worth=1.0):
    batch = Batch(VALUES[None, None], np.ones((1, 1, len(VALUES))), list(groups))
    return float(pool(lambda: [batch], worth).error[0])


def test_traces_that_share_a_tree_have_the_interval_of_the_trees_means():
    assert pooled([np.arange(12) // 3]) == approx(half_width(VALUES.reshape(4, 3).mean(axis=1)))


def test_twelve_traces_that_are_worth_a_third_each_count_as_four():
    spread = VALUES.std() * (4 / 3) ** 0.5
    assert pooled(worth=1 / 3) == approx(t.ppf(0.975, 3) * spread / 4**0.5)


def test_a_chance_has_the_exact_interval_unless_its_trees_disagree():
    traces, exact = np.full(4, 100), binomtest(120, 400).proportion_ci()
    assert chance_bounds(np.array([30, 31, 29, 30]), traces) == approx((0.3, *exact))
    _, low, high = chance_bounds(np.array([20, 40, 20, 40]), traces)
    assert (high - low) / 2 == approx(half_width([0.2, 0.4, 0.2, 0.4]), rel=0.1)


def test_a_percentile_that_every_trace_agrees_on_is_known_to_within_an_unseen_trace():
    # Each of 4,000 traces spends its months evenly from empty to full.
    shares = np.arange(1, FINE + 1) / FINE
    tallies = {"below": 4000 * shares, "below_squared": 4000 * shares**2}
    chunk = {"storage_min": np.zeros(1)}
    rows = summary.storage_rows(summary.Scored(lambda: [chunk]), [tallies], 100.0)
    (row,) = (row for row in rows if row["metric"] == "storage_p10")
    assert (row["low"], row["value"], row["high"]) == approx((10, 10, 10), abs=0.25)


def test_the_share_of_the_ceiling_is_less_sure_on_traces_that_overlap():
    def width(worth):
        own = {"trace": np.arange(12), "objective": VALUES, "at_stake": np.zeros(12)}
        best = own | {"objective": np.full(12, 40.0)}
        sides = (summary.Scored(lambda c=chunk: [c], worth=worth) for chunk in (own, best))
        row = summary.ceiling_row(*sides)
        return row["high"] - row["low"]

    assert width(1 / 3) == approx(2 * pooled(worth=1 / 3) / 40)
    assert width(1.0) < width(1 / 3)


@pytest.mark.parametrize(("value", "met"), [(0.1, True), (0.1001, False)])
def test_a_climate_exactly_on_its_bound_meets_it(value, met):
    bound = SimpleNamespace(metric="Ban_annual_frequency", at_least=None, at_most=0.1)
    assert meets(bound, np.array([value]), np.array([value])) == [met]


def test_tuning_counts_the_climates_that_each_candidate_misses():
    # At a confidence of 0.9 a candidate may miss 6 of 100 climates. The first misses 6, the next 7.
    flows = np.full((12, 1, 200), 5.0)
    flows[..., :6] = flows[..., 100:107] = 0
    outcome = simulate(plain_system(initial=[0]), Constant(0), flows)
    bound = SimpleNamespace(metric="firm_annual_reliability", at_least=0.75, at_most=None)
    missed = shortfall_in_climates([bound], dict(declare(Parts())), 0.9, outcome, 2)
    assert missed.tolist() == [0, 0.75]
