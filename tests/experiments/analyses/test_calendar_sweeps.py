"""`stress` and `frontier` move a trend, or a work's year, as the study's own keys would."""

from pytest import approx

import drawdown
from tests.calendars import by_year, study

METRIC, QUICK = "City_annual_reliability", {"policies": ["all"], "workers": 1}


def test_stress_adds_a_trend_and_delays_the_works(tmp_path, monkeypatch):
    monkeypatch.setattr("experiments.commands.analyses.save_page", lambda *_: "")
    flat = study(inflows={"trend": None})
    factors = {"inflow": [1], "demand": [1], "trend": [0.7], "delay": [5]}
    table = drawdown.stress(flat, tmp_path, **factors, **QUICK).query("trend == 0.7 and delay == 5")
    late = {"Well field": {"year": 2043}, "Raising": {"lead_years": 7.5}}
    same = flat.replace(inflows={"trend": by_year([2030, 2059], [1, 0.7])}, works=late)
    expected = drawdown.evaluate(same, ["all"]).criteria
    assert (table.value.item(), table.first_year.item()) == approx(
        (expected.value.item(), expected.first_year.item())
    )


def test_frontier_sweeps_the_trend_and_a_works_year(tmp_path, monkeypatch):
    monkeypatch.setattr("experiments.commands.analyses.save_page", lambda *_: "")
    cases = {
        "inflows.trend": (0.6, {"inflows": {"trend": by_year([2030, 2059], [1, 0.6])}}),
        "Well field.year": (2055, {"works": {"Well field": {"year": 2055}}}),
    }
    for setting, (value, keys) in cases.items():
        out = tmp_path / setting
        table = drawdown.frontier(study(), out, setting=setting, values=[value], **QUICK)
        expected = drawdown.evaluate(study(**keys), ["all"]).value("all", METRIC)
        assert table[METRIC].item() == approx(expected)
