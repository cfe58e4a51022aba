import re

import pandas as pd
import pytest
from pytest import approx

import drawdown
from experiments.analyses.stress import Stress
from tests.by_hand import PUDDLE, study, years


@pytest.fixture(scope="module")
def full_lake(tmp_path_factory):
    """It stays full, with 12 acres, until December: rain in January, then ten dry months."""
    folder = tmp_path_factory.mktemp("stress")
    lake = {"area": {"slope": 0.1, "intercept": 2}, "evaporation": [-0.5, *[0.1] * 10, 0]}
    criteria = [
        {"metric": name, "at_least": 1} for name in ("evaporation", "storage_final", "spill")
    ]
    path = study(folder, [10] * 11 + [-2], lakes=[lake], criteria=criteria)
    factors = {"inflow": [0.5], "evaporation": [1.5], "demand": [2]}
    table = drawdown.stress(path, folder / "out", workers=1, **factors)
    return table.set_index(["metric", "inflow", "evaporation", "demand"]).value


def test_heat_raises_all_evaporation_and_takes_the_same_share_off_rain(full_lake):
    assert full_lake["evaporation", 1, 1, 1] == approx(12 - 6)
    assert full_lake["evaporation", 1, 1.5, 1] == approx(18 - 3)


def test_drought_scales_inflow_but_does_not_ease_a_negative_one(full_lake):
    assert full_lake["spill", 0.5, 1, 1] == approx(55 - 11 - 6)
    assert full_lake["storage_final", 0.5, 1, 1] == approx(100 - 2 - 1)


def test_the_three_factors_apply_together(full_lake):
    assert full_lake["spill", 0.5, 1.5, 2] == approx(55 - 22 - 15)


def test_the_page_gives_the_first_change_that_fails_any_criterion(tmp_path):
    # 1.5 a month meets a demand of 1 until inflow falls by a third, or demand rises by half.
    criteria = [
        {"metric": f"{who}_annual_reliability", "at_least": 0.5}
        for who in ("interruptible", "firm")
    ]
    path = study(tmp_path, years(1.5), lakes=[PUDDLE], criteria=criteria)
    factors = {"inflow": [0.5, 0.9, 0.6], "demand": [3, 1.2, 2]}
    drawdown.stress(path, tmp_path / "out", traces=40, workers=1, **factors)
    words = re.sub(r"(<[^>]*>|\s)+", " ", (tmp_path / "out/stress.html").read_text("utf-8"))
    assert "p pass 4 / 0 / 12 −40% +100%" in words


def test_a_study_with_no_criteria_is_held_to_99_years_in_100(tmp_path):
    path = study(tmp_path, years(2))
    table = drawdown.stress(path, tmp_path / "out", inflow=[1], demand=[1], workers=1)
    assert table[["metric", "at_least"]].values.tolist() == [["firm_annual_reliability", 0.99]]


def test_a_breaking_point_is_the_mildest_factor_along_one_axis():
    axes = [[1.0, 0.9, 0.8, 0.7], [1.0], [1.0, 2.0]]
    found = Stress(
        None, dict(zip(("inflow", "evaporation", "demand"), axes, strict=True)), assumed=False
    )
    verdicts = ["pass", "pass", "undecided", "fail", "fail", "fail", "fail", "fail"]
    vars(found)["verdicts"] = pd.Series(verdicts, pd.MultiIndex.from_product([["p"], *axes]))
    assert [found.first_with(verdict, "p", "inflow") for verdict in ("undecided", "fail")] == [
        0.9,
        0.8,
    ]
    assert found.first_with("fail", "p", "demand") is None
