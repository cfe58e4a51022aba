"""`stress` and `frontier` move a trend, or a work's year, as the study's own keys would."""

import pytest
from pytest import approx

import drawdown
from drawdown._api import load
from experiments.analyses.frontier.points import read_frontier
from experiments.analyses.frontier.sweeps import jobs_for
from experiments.common.items import Table
from experiments.pages.frontier.page import digest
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


def test_frontier_goes_by_the_worst_window(tmp_path, monkeypatch):
    monkeypatch.setattr("experiments.commands.analyses.save_page", lambda *_: "")
    keys = {"works": {"Well field": {"year": 2055}, "Raising": None}}
    keys |= {"demands": {"City": {"demand": by_year([2030, 2059], [84, 100])}}}
    windows = drawdown.evaluate(study(**keys), ["all"]).windows
    bound = 0.9999  # which an earlier window misses, and so decides, though a later one is worse
    criteria = [{"metric": "present_value", "at_most": 1}, {"metric": METRIC, "at_least": bound}]
    own = study(**keys, criteria=criteria)
    jobs = jobs_for(load(own), tmp_path, "Well field.year", [2055], ["all"])
    drawdown.frontier(own, tmp_path, setting="Well field.year", values=[2055], **QUICK)
    found = read_frontier(load(own), "Well field.year", jobs)
    decides = drawdown.evaluate(own, ["all"]).criteria
    assert decides.value[1] > windows.value.min()
    assert list(found.criteria.value) == approx([decides.value[0], windows.value.min()])
    assert list(found.criteria.verdict) == list(decides.verdict)
    tables = [item for item in digest(found) if isinstance(item, Table)]
    said = " ".join(cell.text for table in tables for row in table.rows for cell in row)
    assert "always too low" in said and "2055" in said and "2,055" not in said


DRYING = by_year([2030, 2059], [1, 0.6])


def two_lakes(upper, lower, **trend):
    lakes = [
        {"name": "High", "inflow": {"river": 0.5}, "capacity": 50, "releases_to": "Lake"} | upper,
        {"name": "Lake", "inflow": {"river": 0.5}, "capacity": 100} | lower,
    ]
    return study(reservoirs=lakes, inflows={"trend": DRYING | trend})


@pytest.mark.parametrize(("lower", "trend"), [({}, {"of": "High"}), ({"trend": DRYING}, {})])
def test_a_sweep_at_the_studys_own_trend_is_its_run(tmp_path, monkeypatch, caplog, lower, trend):
    monkeypatch.setattr("experiments.commands.analyses.save_page", lambda *_: "")
    own = two_lakes({}, lower, **trend)
    table = drawdown.frontier(own, tmp_path, setting="inflows.trend", values=[0.6], **QUICK)
    assert table[METRIC].item() == approx(drawdown.evaluate(own, ["all"]).value("all", METRIC))
    assert ("“Lake” keeps its own trend" in caplog.text) == bool(lower)


@pytest.mark.parametrize(("lower", "trend"), [({}, {"of": "High"}), ({"trend": DRYING}, {})])
def test_a_sweep_of_a_trend_that_reaches_nothing_is_refused(tmp_path, lower, trend):
    own = two_lakes({"trend": DRYING}, lower, **trend)
    with pytest.raises(drawdown.InputError, match=r"would move no inflow.*High"):
        drawdown.frontier(own, tmp_path, setting="inflows.trend", values=[0.5], **QUICK)
