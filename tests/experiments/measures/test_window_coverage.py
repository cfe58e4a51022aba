"""Intervals by window and by year must cover a truth that is known from very many traces."""

import numpy as np
import pytest

import drawdown
from experiments.runner.trial import Trial
from tests.calendars import study

METRICS = ["City_annual_reliability", "Ban_annual_frequency", "net_revenue", "storage_mean"]


@pytest.fixture(scope="module")
def dated():
    criteria = [{"metric": metric, "at_least": 0} for metric in METRICS]
    return study(criteria=criteria, policies=[{"name": "all"}])


@pytest.fixture(scope="module")
def truth(dated):
    return drawdown.evaluate(dated, traces=40_000, seed=0)


@pytest.mark.slow
@pytest.mark.parametrize("traces", [60, 500])
def test_intervals_cover_the_truth_in_each_window_and_year(dated, truth, traces):
    def rows(results):
        years = results.by_year.query("sample == 'bootstrap' and year in [2045, 2059]")
        return results.windows, years[years.metric.isin(METRICS)]

    known, covered = rows(truth), []
    for seed in range(1, 101):
        found = rows(drawdown.evaluate(dated, traces=traces, seed=seed))
        pairs = zip(found, known, strict=True)
        covered.append(
            np.hstack([(a.low - 1e-9 <= b.value) & (b.value <= a.high + 1e-9) for a, b in pairs])
        )
    windows, years = np.split(np.mean(covered, axis=0), [len(known[0])])
    by_metric = windows.reshape(len(METRICS), -1).mean(axis=1)
    print(traces, by_metric, windows.min(), years)
    assert by_metric.min() >= 0.93 and years.mean() >= 0.93


@pytest.mark.slow
def test_the_count_of_climates_in_a_window_is_near_that_from_many_more_traces():
    def count(seed, traces):
        own = study(
            criteria=[{"metric": "City_annual_reliability", "at_least": 0.98}],
            policies=[{"name": "nothing", "works": []}],
            demands={"City": {"demand": 58}},
            evaluation={"confidence": 0.9, "climate_traces": traces, "seed": seed},
        )
        return Trial(own._checked, "nothing", kept=False).criteria("plausible")[0]["confidence"]

    # The seed fixes the climates. Studies of 60 and 500 traces play 3 and 20 of each.
    *found, truth = np.mean([[count(seed, n) for n in (3, 20, 200)] for seed in (1, 2, 3)], axis=0)
    assert 0.8 < truth < 0.9 and found == pytest.approx([truth, truth], abs=0.025)
