"""Climates that fit a record, years split by similar ones, and the balanced bootstrap."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from pytest import approx
from scipy import stats

from scenarios.analogues import analogues, split
from scenarios.bootstrap import Bootstrap
from scenarios.climates import _whitened, climate_of, fit_climates
from scenarios.record import Record
from scenarios.samples import Plausible
from scenarios.statistics import lag_one


def remembering(rng, years, memory):
    normal = rng.normal(size=years)
    for year in range(1, years):
        normal[year] = memory * normal[year - 1] + np.sqrt(1 - memory**2) * normal[year]
    return normal


def record_of(totals, seed=0, places=2):
    shares = np.random.default_rng(seed).dirichlet(np.ones(12 * places), len(totals))
    return Record(1, (shares * np.asarray(totals)[:, None]).reshape(-1, 12, places))


def test_the_filter_gives_the_likelihood_of_the_whole_correlation_matrix():
    values, lags = np.random.default_rng(0).normal(size=9), np.arange(9)
    matrix = 0.4 * 0.8 ** np.abs(lags[:, None] - lags) + 0.6 * np.eye(9)
    errors, determinant = _whitened(values[:, None], np.array([0.8]), np.array([0.4]))
    own = -((errors**2).sum() + determinant[0] + 9 * np.log(2 * np.pi)) / 2
    assert own == approx(stats.multivariate_normal(cov=matrix).logpdf(values))


def test_a_long_record_pins_down_its_river_and_a_short_one_does_not():
    rng = np.random.default_rng(1)
    totals = np.exp(3 + 0.5 * remembering(rng, 3000, 0.6))
    means = {}
    for years in (3000, 30):
        drawn = fit_climates(totals[:years], 1, "test").totals(
            np.arange(100), rng.random((2, 2000, 100))
        )
        means[years] = drawn.mean(axis=0)
        if years == 3000:
            logs = np.log(drawn)
            assert (logs.mean(), logs.std(), lag_one(logs).mean()) == approx(
                (3, 0.5, 0.6), abs=0.04
            )
    assert means[30].std() > 4 * means[3000].std()


def test_the_climates_hold_the_true_mean_about_as_often_as_they_claim():
    rng, inside = np.random.default_rng(2), []
    for seed in range(100):
        climates = fit_climates(100 + 15 * remembering(rng, 40, 0.5), seed, "test")
        means = climates.totals(np.arange(100), rng.random((2, 400, 100))).mean(axis=0)
        inside.append(np.percentile(means, 5) <= 100 <= np.percentile(means, 95))
    assert 0.85 <= np.mean(inside) < 1


RIVERS = {
    "steady": lambda normal: 50 + 0 * normal,
    "skewed": lambda normal: np.exp(normal),
    "often dry": lambda normal: np.maximum(normal + 0.3, 0),
    "losing": lambda normal: normal + 0.8,
    "always dry": lambda normal: 0 * normal,
}


@pytest.mark.parametrize("river", RIVERS)
def test_any_river_gives_finite_years_that_add_up(river):
    record = record_of(RIVERS[river](np.random.default_rng(3).normal(size=40)))
    sample, traces = Plausible("plausible", 300, 30, record, 1), np.arange(300)
    totals, flows = sample.totals(traces), sample.inflows(traces)
    assert_allclose(flows.reshape(30, 24, -1).sum(axis=1), totals, atol=1e-9)
    assert totals.mean() == approx(record.totals.mean(), rel=0.25)
    assert (flows.min() < -1e-12) == (river == "losing")
    if river in ("skewed", "losing"):
        assert totals.min() < record.totals.min()
    if river == "often dry":
        assert 0.1 < (totals == 0).mean() < 0.5  # 38% of the river's years are dry


def test_a_trace_depends_only_on_the_seed_and_its_number_and_not_on_units():
    record = record_of(np.random.default_rng(4).lognormal(size=20))
    sample = Plausible("plausible", 200, 6, record, 1)
    few = sample.inflows(np.array([7, 150]))
    assert_allclose(
        replace(sample, count=900, years=9).inflows(np.arange(300))[:72, :, [7, 150]], few
    )
    other = replace(sample, record=Record(1, 1233.5 * record.flows))
    assert_allclose(other.inflows(np.array([7, 150])), 1233.5 * few)
    assert not np.allclose(replace(sample, seed=2).inflows(np.array([7, 150])), few)


def test_every_climate_gets_as_many_traces_and_meets_every_tree():
    traces = np.arange(1000)
    assert (np.bincount(climate_of(traces)) == 10).all()
    assert set(traces[climate_of(traces) == 3] % 10) == set(range(10))


def test_a_year_takes_the_months_places_and_series_of_a_near_one():
    flows = record_of([10.0, 40, 20, 90, 30, 50, 60, 70, 80]).flows
    series = np.arange(9.0)[:, None, None] * np.ones((9, 12, 1))
    record = Record(1, np.concatenate([flows, series], axis=2), 1)
    # The three nearest to 27 are 30, 20 and 40, with chances of 6, 3 and 2 in 11.
    totals, draws = np.array([[27.0, 27, 27, 1, 500]]), np.array([[0.5, 0.6, 0.9, 0.9, 0.6]])
    assert analogues(record, totals, draws).tolist() == [[4, 2, 1, 4, 8]]
    drawn = split(record, totals, draws)[..., 1]
    assert_allclose(drawn[:, :2], flows[2] * 27 / 20)
    assert set(drawn[:, 2]) == {2}


@pytest.mark.parametrize("ties", [False, True])
def test_the_balanced_bootstrap_draws_every_year_equally_and_keeps_persistence(ties):
    rng = np.random.default_rng(5)
    totals = np.exp(remembering(rng, 60, 0.7))
    totals[0] = 0.01  # the driest year is the first, which the paper's bootstrap never draws again
    totals = np.floor(totals) if ties else totals
    draws = rng.random((50, 8000))
    picks = Bootstrap(record_of(totals), balanced=True).picks(draws)
    assert_allclose(np.bincount(picks[1:].ravel()) / picks[1:].size * 60, 1, atol=0.05)
    assert 0 not in Bootstrap(record_of(totals)).picks(draws)[1:]
    ranks = stats.rankdata(totals)
    kept = np.corrcoef(ranks[picks[:-1]].ravel(), ranks[picks[1:]].ravel())[0, 1]
    assert kept == approx(lag_one(ranks), abs=0.1)


def test_each_of_the_colorados_years_is_drawn_within_5_percent_of_its_share(colorado):
    for sample in colorado.resampled.values():
        even = replace(sample, bootstrap=replace(sample.bootstrap, balanced=True))
        picks = even.picks(np.arange(10_000))
        assert_allclose(np.bincount(picks.ravel()) / picks.size * len(sample.record), 1, atol=0.05)
    assert any(
        '"bootstrap" is 6.7% drier' in note and "balanced = true" in note for note in colorado.notes
    )
