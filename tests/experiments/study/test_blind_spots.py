"""Notes on small lakes and on trends."""

import numpy as np
import pytest
from pytest import approx

import drawdown
from experiments.study.blind_spots import trend
from tests import by_hand
from tests.by_hand import years


def notes(folder, flows, **tables):
    return " ".join(drawdown.Study(by_hand.study(folder, flows, **tables)).notes)


@pytest.mark.parametrize(("flow", "noted"), [(50, True), (39, False)])
def test_a_lake_that_holds_under_two_months_of_flow_is_noted(tmp_path, flow, noted):
    said = notes(tmp_path, years(flow, flow), lakes=[{"dead_storage": 20}])
    assert ("A is small beside its flow: it holds 1.6 of a mean month's" in said) == noted


def test_a_small_lake_below_a_large_one_is_not(tmp_path):
    assert "small" not in notes(tmp_path, years(10, 10), lakes=[{}, {"capacity": 1}])


def test_a_trend_in_an_inflow_or_a_series_is_noted_with_its_size(tmp_path):
    falling = years(*range(15, 4, -1))
    series = {"series": "flow", "source": {"file": "flows.csv", "unit": "AF"}}
    said = notes(tmp_path, falling, demands=[{"name": "City", "monthly": series}])
    for what in ("The inflow of A", 'The series "flow"'):
        assert f"{what} has a strong trend: from 2001 to 2011 it falls by 100% of its mean" in said


def test_a_sure_but_slight_trend_is_not_strong():
    assert trend(np.linspace(91, 109, 40)) == 0
    assert trend(np.linspace(89, 111, 40)) == approx(0.22)


def test_runs_of_wet_and_dry_years_are_seldom_taken_for_a_trend():
    noise = np.random.default_rng(1).normal(size=(500, 60))
    for year in range(1, 60):
        noise[:, year] += 0.5 * noise[:, year - 1]
    assert np.mean([trend(np.exp(0.4 * record)) != 0 for record in noise]) < 0.03
