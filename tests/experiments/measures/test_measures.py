import numpy as np
import pytest
from pytest import approx

import drawdown
from experiments.measures.criteria import judge
from experiments.measures.intervals import Batch, pool
from experiments.measures.scores import scores
from experiments.measures.summary import Scored, ratio_rows
from experiments.study.spec import Criterion
from policies.constant import Constant
from tests.playing import simulate
from tests.support import plain_system, shared

EMPTY = plain_system(initial=[0])


def rows(inflow):
    found = scores(simulate(EMPTY, Constant(0), inflow))
    found["trace"] = np.arange(inflow.shape[2])
    return {row["metric"]: row for row in ratio_rows(Scored(lambda: [found]))}


def test_metrics_by_hand():
    inflow = np.ones((36, 1, 1))
    inflow[[10, 11, 12, 20], 0, 0] = [0.5, 0.2, 0.9, 0.6]  # two events, one across new year
    found = {name: row["value"] for name, row in rows(inflow).items()}
    assert found["firm_time_reliability"] == approx(32 / 36)
    assert found["firm_annual_reliability"] == approx(1 / 3)
    assert found["firm_volume_reliability"] == approx(1 - 1.8 / 36)
    assert found["firm_resilience"] == approx(2 / 4)
    assert found["firm_vulnerability"] == approx((0.8 + 0.4) / 2)
    assert found["net_revenue"] == approx(-100 * 1.8 / 3)
    assert np.isnan(found["interruptible_time_reliability"])


@pytest.mark.parametrize(("rate", "most"), [(0.1, 0.98), (0.003, 1.0)])
def test_intervals_cover_a_known_failure_rate(rate, most):
    rng, covered = np.random.default_rng(0), []
    for _ in range(250):
        # Failures come two years at a time, so years are not independent.
        dry = (rng.random((2, 1, 200)) < rate).repeat(24, axis=0)
        row = rows(1.0 - dry)["firm_annual_reliability"]
        covered.append(row["low"] <= 1 - rate <= row["high"])
    assert 0.925 <= np.mean(covered) <= most


def test_intervals_allow_for_traces_that_share_a_tree():
    rng, tree, covered = np.random.default_rng(0), np.arange(500) % 10, []
    for _ in range(400):
        values = (rng.normal(size=10)[tree] + rng.normal(size=500))[None, None]
        pooled = pool(lambda values=values: [Batch(values, np.ones_like(values), [tree])])
        covered.append(abs(pooled.value[0]) <= pooled.error[0])
    assert 0.92 <= np.mean(covered) <= 0.98


def test_no_failure_gives_the_exact_binomial_bound():
    row = rows(np.ones((24, 1, 100)))["firm_annual_reliability"]
    assert (row["value"], row["low"], row["high"]) == approx((1, 0.9638, 1), abs=1e-4)


@pytest.mark.parametrize(
    ("low", "high", "verdict"), [(0.99, 1, "pass"), (0.98, 1, "undecided"), (0.9, 0.98, "fail")]
)
def test_criteria_are_judged_on_the_interval(low, high, verdict):
    criterion = Criterion(metric="firm_annual_reliability", at_least=0.99)
    assert judge(criterion, {"value": (low + high) / 2, "low": low, "high": high}) == verdict


def test_undecided_says_how_many_traces_would_settle_it(finished):
    row = finished.criteria.query("policy == 'none'").iloc[0]
    assert (row.verdict, row.traces_needed) == ("undecided", 370)  # ln 0.025 / ln 0.99 = 367


def test_summary_and_paired_differences_agree_with_the_years(finished):
    years = finished.annual(sample="held-out")
    each = years.groupby(["policy", "trace"]).objective.mean()
    row = finished.summary.set_index(["sample", "policy", "metric"]).loc[
        "held-out", "curve", "objective"
    ]
    assert row.value == approx(each["curve"].mean())
    paired = each["curve"] - each["none"]
    keys = ["sample", "policy", "versus", "metric"]
    row = finished.differences.set_index(keys).loc["held-out", "curve", "none", "objective"]
    assert row.value == approx(paired.mean())
    # Never narrower than Student's interval, and wider on the side where droughts lie.
    assert row.value - row.low > row.high - row.value >= 2.0009 * paired.sem()


def test_oroville_matches_the_r_package_reservoir(tmp_path):
    study = shared("studies/oroville.toml")
    summary = drawdown.run(study, tmp_path, traces=20, workers=1).summary
    found = summary.query("sample == 'historical'").set_index("metric").value
    names = ["annual_reliability", "time_reliability", "volume_reliability", "resilience"]
    expected = [0.826087, 0.934058, 0.962804, 0.175824, 0.69082]
    assert [found[f"firm_{n}"] for n in [*names, "vulnerability"]] == approx(expected, abs=5e-6)
    assert found["storage_p05"] == 0  # it is empty in 6.6% of months
    yields = drawdown.yields(study, draft=2400)
    assert (yields["firm_yield"], yields["storage_needed"]) == approx(
        (2821.357, 2369.25), abs=0.005
    )


def test_an_interval_on_a_volume_stops_at_zero():
    inflow = np.ones((12, 1, 5))
    inflow[0, 0, 0] = 500
    assert rows(inflow)["spill"]["low"] == 0 < rows(inflow)["spill"]["value"]
