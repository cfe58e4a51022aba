"""Deployable output and the supply-demand balance, against runs, flat studies and sums by hand."""

import json
import re
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

import drawdown
from drawdown._api import load
from drawdown._cli import app
from experiments.analyses.yields.deployable import Edge
from experiments.runner.trial import Trial
from tests import calendars
from tests.calendars import by_year
from tests.support import write_study

MONTHS = pd.period_range("2001-01", "2020-12", freq="M")
RELIABLE = [{"metric": "City_annual_reliability", "at_least": 0.8}]


def river(city, flows=10.0, **keys):
    """120 a year, and next to no storage."""
    evaluation = {"start_year": 2030, "years": 10, "traces": 30}
    study = {
        "units": {"volume": "Mm3"},
        "inflows": {"unit": "Mm3"},
        "reservoirs": [{"name": "Lake", "inflow": "river", "capacity": 0.001}],
        "demands": [{"name": "City"} | city],
        "evaluation": evaluation,
        "criteria": RELIABLE,
        "policies": [{"name": "plan"}],
    }
    return drawdown.Study(study, pd.DataFrame({"river": flows}, index=MONTHS)).replace(**keys)


def verdicts(study, policy):
    table = drawdown.evaluate(study, policies=[policy]).criteria
    return set(table["verdict"])


def test_a_trial_gives_what_evaluate_does():
    study = calendars.study(evaluation={"confidence": 0.9, "climate_traces": 2, "years": 20})
    table, trial = drawdown.evaluate(study, policies=["all"]).criteria, Trial(load(study), "all")
    assert len(table) == len(trial.study.judged) > 1
    for row in table.to_dict("records"):
        (own,) = trial.criteria(row["sample"])
        assert own["verdict"] == row["verdict"]
        for key in ("value", "low", "high"):
            assert own[key] == pytest.approx(row[key], nan_ok=True)


def test_a_run_passes_at_deployable_output_and_not_at_one_percent_more():
    study = calendars.study(
        evaluation={"years": 20, "confidence": 0.8, "climate_traces": 2}, criteria=RELIABLE
    )
    found = drawdown.yields(study, policy="nothing")
    volume = found["deployable_output"]
    assert volume == float(f"{volume:.4g}")
    assert verdicts(study.replace(demands={"City": {"demand": volume}}), "nothing") == {"pass"}
    more = study.replace(demands={"City": {"demand": 1.01 * volume}})
    assert verdicts(more, "nothing") != {"pass"}
    assert [row["year"] for row in found["by_year"]] == [2030, 2040, 2049]


@pytest.mark.slow
@pytest.mark.parametrize(
    "policy",
    [
        {"kind": "firm-yield"},
        {"kind": "tuned-curve", "traces": 30},
        {"kind": "stochastic", "trees": 1, "branches": [3, 2], "stage_years": [1, 2]},
    ],
)
def test_a_fitted_policy_is_fitted_again_at_each_demand(tmp_path, policy):
    keys = {"evaluation": {"traces": 60, "years": 10, "held_out_years": None}}
    keys["criteria"] = [{"metric": "time_below_reserve", "at_most": 0.1}]
    study = drawdown.Study(write_study(tmp_path, policies=[{"name": "plan"} | policy], **keys))
    volume = drawdown.yields(study, policy="plan")["deployable_output"]
    assert verdicts(study.replace(firm={"demand": volume}), "plan") == {"pass"}
    assert verdicts(study.replace(firm={"demand": 1.01 * volume}), "plan") != {"pass"}


def test_a_year_is_the_flat_study_of_that_year():
    dated = calendars.study(works={"Raising": None})
    (row,) = drawdown.yields(dated, policy="all", year=2059)["by_year"]
    assert row["works"] == ["Well field"] and row["low"] < row["yield"] < row["high"]
    keys = {key: calendars.KEYS[key] for key in ("units", "stages", "criteria")}
    sources = [{"name": "Wells", "most": 1}, {"at": "Lake"}]

    def flat(volume):
        own = {
            "inflows": {"unit": "Mm3", "trend": by_year([2030, 2059], [0.8, 0.8])},
            "reservoirs": [{"name": "Lake", "inflow": "river", "capacity": 92}],
            "demands": [{"name": "City", "demand": volume, "sources": sources}],
            "evaluation": {"start_year": 2030, "years": 30, "window": 30, "traces": 60},
            "policies": [{"name": "all"}],
        }
        return drawdown.Study(keys | own, calendars.FLOWS)

    assert verdicts(flat(row["yield"]), "all") == {"pass"}
    assert verdicts(flat(1.01 * row["yield"]), "all") != {"pass"}


def test_the_balance_of_a_drying_river(tmp_path):
    trend = {"trend": by_year([2030, 2050], [1, 0.5])}
    study = river({"demand": 70, "growth": 0.02}, inflows=trend)
    found = drawdown.yields(study, policy="plan", year=[2050, 2030], out=tmp_path)
    assert [row["yield"] for row in found["by_year"]] == pytest.approx([120, 60], rel=0.004)
    short = next(2030 + n for n in range(21) if 70 * 1.02**n > 120 - 3 * n)
    assert found["crossing"]["year"] == short
    table = pd.read_csv(tmp_path / "balance.csv")
    assert list(table["demand"]) == pytest.approx(70 * 1.02 ** np.arange(21))
    assert "Supply-demand balance" in (tmp_path / "yield.html").read_text()
    json.dumps(found, allow_nan=False)


@pytest.mark.parametrize("policy", ["plan", None])
@pytest.mark.parametrize("by_work", [True, False])
def test_no_line_is_drawn_across_a_step(policy, by_work):
    """The river's 120 is passed in 2041, and 60 more arrive in 2049."""
    most = 0 if by_work else by_year([2030, 2049], [0, 5]) | {"stepped": True}
    city = {"demand": by_year([2030, 2050], [99, 139])}
    city["sources"] = [{"name": "Wells", "most": most}, {"at": "Lake"}]
    works = [{"name": "Field", "year": 2049, "set": {"Wells": {"most": 5}}}] * by_work
    found = drawdown.yields(river(city, works=works), policy=policy, year=[2030, 2050])
    table = pd.DataFrame(found["balance"])
    assert [row["year"] for row in found["by_year"]] == [2030, 2050]
    assert list(table.year[table.worked_out]) == [2030, 2048, 2049, 2050]
    assert list(table.year[table.surplus < 0]) == list(range(2041, 2049))
    assert found["crossing"]["year"] == 2041


def test_the_appendix_by_hand():
    totals = np.array([10.0] * 3 + [2] + [10] * 6 + [5, 4, 3, 4, 5] + [10] * 5)
    stages = [{"name": "Ban", "when": [{"storage_below": 1}], "cut": {"City": 0.25}}]
    study = river({"demand": by_year([2030, 2040], [48, 96])}, totals.repeat(12), stages=stages)
    table = pd.DataFrame(drawdown.yields(study, year=[2030, 2040])["appendix"])
    assert sorted(set(table["year"])) == [2030, 2035, 2040]
    last = table[table["year"] == 2040]
    assert list(last["record_year"][1:]) == [2004, 2011, 2012, 2013, 2014, 2015]
    assert list(last["planned_cut"]) == pytest.approx([24] * 7)
    assert list(last["supply"]) == pytest.approx([72, 24, 60, 48, 36, 48, 60], abs=0.01)
    assert list(last["shortfall"]) == pytest.approx([0, 48, 12, 24, 36, 24, 12], abs=0.01)


def test_works_by_trigger_and_works_that_save_water():
    city = {"demand": 90, "sources": [{"name": "Wells", "most": 0}, {"at": "Lake"}]}
    wells = {"name": "Field", "when": [{"storage_below": 1}], "lead_years": 5}
    meters = {"name": "Meters", "year": 2040, "set": {"City": {"demand": 80}}}
    study = river(city, works=[wells | {"set": {"Wells": {"most": 1}}}, meters])
    rows = drawdown.yields(study, policy="plan", year=[2034, 2035, 2040])["by_year"]
    assert [row["yield"] for row in rows] == pytest.approx([120, 132, 132], rel=0.004)
    assert [row["demand"] for row in rows] == pytest.approx([90, 90, 80])


@pytest.mark.parametrize(
    "saved", [{"demand": 80}, {"monthly": 11}, {"demand": by_year([2033, 2039], [80, 200])}]
)
def test_a_work_that_sets_the_demand_is_levelled_too(saved):
    study = river({"demand": 90}, works=[{"name": "Meters", "year": 2030, "set": {"City": saved}}])
    found = drawdown.yields(study, policy="plan")
    volume = found["deployable_output"]
    assert volume == pytest.approx(120, rel=0.004)

    def level(volume):
        city = {"City": {"demand": volume}}
        return city | {"Meters": {"set": city}}

    assert found["as_set"] == level(volume)
    for factor, passes in ((1, True), (1.01, False)):
        plan = study.replace(policies={"plan": {"set": level(factor * volume)}})
        assert (verdicts(plan, "plan") == {"pass"}) == passes


RATION = {"name": "Ration", "when": [{"storage_below": 1}], "set": {"City": {"demand": 40}}}


@pytest.mark.slow
def test_a_stage_that_sets_the_demand_keeps_its_proportion():
    """The stage is always on, so the river's 120 is its share of the yield."""
    meters = {"name": "Meters", "year": 2035, "set": {"City": {"demand": 60}}}
    law = {"name": "Law", "year": 2036, "set": {"Ration": {"set": {"City": {"monthly": 1}}}}}
    city = {"demand": by_year([2030, 2034], [50, 80])}
    study = river(city, stages=[RATION], works=[meters, law])
    rows = drawdown.yields(study, policy="plan", year=[2030, 2034, 2035, 2036])["by_year"]
    assert [row["yield"] for row in rows] == pytest.approx([150, 240, 180, 600], rel=0.004)


def test_the_command_says_what_moved_with_the_demand(tmp_path):
    meters = {"name": "Meters", "year": 2035, "set": {"City": {"demand": 60}}}
    study = river({"demand": 50}, stages=[RATION], works=[meters])
    study.save(tmp_path / "study.toml")
    said = CliRunner().invoke(app, ["yield", str(tmp_path / "study.toml"), "--policy", "plan"])
    text = " ".join(said.output.split())
    volume = float(re.search(r"“plan” is ([\d.]+) Mm3", text)[1])
    assert volume == pytest.approx(150, abs=1)
    assert "that “Meters” sets is held at that level too" in text
    assert "that “Ration” sets keeps its proportion to the plan's, as in 2030" in text


@pytest.mark.parametrize(
    ("city", "at_least", "volume", "limit"),
    [
        ({"demand": 50, "most": 5}, 0.8, 60, "most"),
        ({"demand": 50, "sources": [{"name": "Sea"}]}, 0.8, None, "no limit"),
        ({"monthly": 4}, 0.99999, 0, "nothing passes"),
    ],
)
def test_other_limits(city, at_least, volume, limit):
    criteria = [RELIABLE[0] | {"at_least": at_least}]
    study = river(city, criteria=criteria, evaluation={"start_year": None})
    found = drawdown.yields(study, policy="plan")
    assert (found["deployable_output"], found["limited_by"]) == (volume, limit)


def test_the_search_goes_on_past_a_narrow_gap():
    def trial(volume):
        verdict = "pass" if volume <= 100 or 100.7 < volume <= 103 else "fail"
        return SimpleNamespace(criteria=lambda _: [{"metric": "m", "verdict": verdict}])

    assert 102.5 < Edge(trial, ["bootstrap"], 1e-3, 1e6).largest(100, 1.005) <= 103


def test_the_records_yields_are_of_the_first_year():
    lakes = [
        {"name": "New", "capacity": 0, "inflow": {"river": 1e-9}, "releases_to": "Lake"},
        *calendars.KEYS["reservoirs"],
    ]
    work = {"name": "Dam", "year": 2040, "set": {"New": {"capacity": 300}}}
    dated = calendars.study(reservoirs=lakes, works=[work], policies=[{"name": "all"}])
    flat = dated.replace(
        reservoirs=[lakes[1] | {"capacity": 150}], works=None, inflows={"trend": None}
    )
    own, expected = (drawdown.yields(study, draft=70) for study in (dated, flat))
    assert own.pop("critical_drought") == expected.pop("critical_drought") is not None
    assert own == pytest.approx(expected, rel=1e-5)


@pytest.mark.parametrize(
    ("keys", "asked", "said"),
    [
        ({}, {"year": 2029}, "--year"),
        ({}, {"year": [2030.5]}, "--year"),
        ({"evaluation": {"start_year": None}}, {"year": 2030}, "--year.*start_year"),
        ({}, {"policy": "other"}, "--policy"),
        ({"stages": [RATION], "demands": {"City": {"demand": 0}}}, {"policy": "plan"}, "Ration"),
        ({"criteria": None}, {"policy": "plan"}, "--policy.*no criteria"),
    ],
)
def test_bad_questions(keys, asked, said):
    with pytest.raises(drawdown.InputError, match=said):
        drawdown.yields(river({"demand": 50}, **keys), **asked)


def test_the_command_takes_commas_and_repeats(tmp_path):
    river({"demand": 50}).save(tmp_path / "study.toml")
    words = ["yield", str(tmp_path / "study.toml"), "--policy", "plan", "--year", "2030,2035"]
    said = CliRunner().invoke(app, [*words, "--year", "2041"], catch_exceptions=False).output
    assert "The deployable output covers demand from 2030 to 2041" in said
    assert CliRunner().invoke(app, [*words, "--year", "soon"]).exit_code == 2
