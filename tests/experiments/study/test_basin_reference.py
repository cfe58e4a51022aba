"""Against a separately written model of the same rules, and against Reclamation's CRSS."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pytest import approx

import drawdown
from tests.support import shared

BASIN = Path(__file__).parents[2] / "reference/basin"
QUICK = {"traces": 2, "years": 2, "workers": 1, "report": False}


@pytest.fixture(scope="module")
def basin(tmp_path_factory):
    return drawdown.run(BASIN / "study.toml", tmp_path_factory.mktemp("basin"), **QUICK)


@pytest.mark.parametrize("policy", ["plan", "other plan"])
def test_a_basin_with_most_rules_matches_month_by_month(basin, policy):
    expected = pd.read_csv(BASIN / f"{policy.replace(' ', '-')}.csv")
    assert_allclose(basin.trace(policy, "historical")[expected.columns], expected, atol=1e-4)


@pytest.mark.parametrize("policy", ["plan", "other plan"])
def test_a_basin_with_rights_matches_month_by_month(policy):
    results = drawdown.evaluate(BASIN.with_name("rights") / "study.toml", traces=2, years=2)
    expected = pd.read_csv(BASIN.with_name("rights") / f"{policy.replace(' ', '-')}.csv")
    assert_allclose(results.trace(policy, "historical")[expected.columns], expected, atol=1e-4)
    left = expected.account_Licence
    empty = (left < 1e-6).groupby(left.index // 12).any().mean()
    assert results.value(policy, "Licence_empty_frequency", "historical") == empty > 0
    used = results.value(policy, "Licence_use", "historical")
    assert used == approx(expected.D4_supplied.sum() / 8)


def test_new_yorks_delaware_lakes_match_the_separate_model_and_stay_close_to_pywr_drb():
    study = shared("studies/delaware.toml")
    months = drawdown.evaluate(study, traces=2, years=2).trace("program", "historical")
    storage = months.filter(like="storage_")
    # Lakes often stand exactly on a step of a release curve, and one such tie moves this by 0.1%.
    assert storage.sum(axis=1).mean() == approx(137_741, rel=5e-4)
    assert months["New York_supplied"].sum() / 3653 == approx(531.8, abs=0.1)
    assert months.stage_Emergency.mean() == approx(0.283, abs=5e-4)
    theirs = pd.read_csv(shared("data/delaware/pywr-drb.csv"))
    sizes = {"Cannonsville": 95_700, "Pepacton": 140_200, "Neversink": 34_900}
    gaps = pd.DataFrame(
        {lake: (storage - theirs.filter(like="storage_"))[f"storage_{lake}"] for lake in sizes}
    )
    assert gaps.sum(axis=1).abs().mean() / 270_800 == approx(0.015, abs=1e-3)
    assert (gaps.abs().mean() / pd.Series(sizes)).max() == approx(0.025, abs=1e-3)


def test_metrics_of_named_parts_follow_from_the_months(basin):
    months = pd.read_csv(BASIN / "plan.csv")
    found = basin.summary.query("sample == 'historical'").set_index(["policy", "metric"]).value
    years = months.groupby(months.index // 12)
    short = months.D3_demand - months.D3_supplied > 1e-5
    expected = {
        "Alarm_annual_frequency": years.stage_Alarm.max().mean(),
        "Watch_time_share": months.stage_Watch.mean(),
        "D3_time_reliability": 1 - short.mean(),
        "D3_volume_reliability": months.D3_supplied.sum() / months.D3_demand.sum(),
        "firm_cut": 97.17 - years.firm_demand.sum().mean(),
        "Pump_volume": years.transfer_Pump.sum().mean(),
        "L2_storage_mean": months.storage_L2.mean(),
        "L2_storage_min": months.storage_L2.min(),
    }
    assert dict(found["plan"][list(expected)]) == approx(expected, abs=1e-4)
    assert found["other plan", "Alarm_annual_frequency"] == 0  # it has no such stage


def test_drought_plans_for_the_highland_lakes(tmp_path):
    expected = {
        "today": [1_449_511, 151_297, 26, 20, 269_508, 172_214],
        "earlier stages, with wells": [1_516_816, 324_813, 44, 9, 265_427, 158_549],
        "sell nothing": [1_762_445, 487_032, 4, 4, 277_435, 0],
    }
    study = shared("studies/highland-plans.toml")
    results = drawdown.run(study, tmp_path, policies=list(expected), **QUICK)
    rows = results.summary.query("sample == 'historical'")
    for policy, figures in expected.items():
        found = rows[rows.policy == policy].set_index("metric").value
        months = results.trace(policy, "historical")
        own = [found["storage_mean"], found["storage_min"]]
        own += [63 * found[f"Stage {n}_annual_frequency"] for n in (1, 2)]
        own += [months[f"{who}_supplied"].sum() / 63 for who in ("firm", "interruptible")]
        assert own == approx(figures, rel=1e-4)
        assert found.filter(like="time_reliability").min() == 1


def test_powell_and_mead_stay_close_to_reclamations_own_model(tmp_path):
    study = shared("studies/powell-mead.toml")
    results = drawdown.run(study, tmp_path, policies=["guidelines"], **QUICK)
    traces = [results.trace("guidelines", "crss", number) for number in range(113)]
    found = results.summary.query("sample == 'crss'").set_index("metric").value
    for lake, mean, distance in (("Powell", 3604.30, 4.7), ("Mead", 1082.23, 6.1)):
        ours = np.array([each[f"level_{lake}"] for each in traces]).T
        theirs = pd.read_csv(shared(f"data/crss/CRSS{lake}Elevation.csv")).to_numpy()[:120]
        assert (ours.mean(), found[f"{lake}_level_mean"]) == approx((mean, mean), abs=0.005)
        assert np.abs(ours - theirs).mean() == approx(distance, abs=0.05)
    assert (ours[11::12] <= 1075).mean() == approx(0.532, abs=0.0005)
