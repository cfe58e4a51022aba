"""Studies whose brief could lead a board wrong."""

import re
import shutil
from pathlib import Path

import pytest

import drawdown
from experiments.commands.digest import digest, unmet
from tests import by_hand
from tests.briefs import read_brief
from tests.browser import says

STUDIES = Path(__file__).parent / "studies"


def briefed(tmp_path, name, old="", new=""):
    """The results, the brief's first section, and all of it."""
    folder = shutil.copytree(STUDIES, tmp_path / "study")
    study = folder / f"{name}.toml"
    study.write_text(study.read_text().replace(old, new))
    results = drawdown.run(study, tmp_path / "out", workers=1, report=False)
    page = read_brief(results.folder)
    return results, page.of("section"), page.text


@pytest.mark.parametrize("name", ["set-on-cuts", "no-cut"])
def test_the_favoured_plan_is_described_by_its_own_cut(tmp_path, name):
    _, finding, text = briefed(tmp_path, name)
    assert "favour “deep”" in finding and "“Alert”, which cuts water for “City” by 60%" in finding
    assert "by 1%" not in finding
    assert "“Alert”, once combined storage is below 60 Mm3: cuts water for “City” by 60%." in text


def test_a_far_drier_sample_is_reported_though_the_plan_meets_its_standard_there(tmp_path):
    results, finding, _ = briefed(tmp_path, "drier-years")
    said = re.search(
        r"“rings”.* There, no shortfall was seen, .* to (\S+) Mm3, against (\S+)", finding
    )
    lows = [results.value("today", "storage_trace_min", name) for name in ("rings", "bootstrap")]
    assert results.value("today", "City_annual_reliability", "rings") == 1 and lows[0] < lows[1]
    assert all(map(says, said.groups(), lows))


def test_the_last_ten_years_are_given_where_demand_grows(tmp_path):
    results, finding, _ = briefed(tmp_path, "growth")
    late = results.annual("today", "bootstrap").query("year > 40").City_deficit < 1e-6
    assert round(100 * late.mean()) == 84 and results.verdict("today") == "pass"
    assert "but in 84% of the last ten. Those years alone would miss the standard." in finding


@pytest.mark.parametrize("spelling", ["Stage2", "stage 2", "Stage-2"])
def test_a_misspelt_stage_is_no_pass_and_no_run_would_settle_it(tmp_path, spelling):
    results, finding, text = briefed(tmp_path, "misspelt-stage", "Stage2", spelling)
    (row,) = results.criteria.query("policy == 'earlier'").itertuples()
    assert (row.value, row.verdict) == (0, "undecided")
    assert f"Under “earlier”, “{spelling}” is on in 66% of years" in finding
    assert "nearest miss is “today”" in finding and "not measured" in text
    terminal = " ".join([*digest(results.folder)[-1].points, *unmet(results.folder, ["earlier"])])
    assert f"spelt “{spelling}”" in terminal
    assert not re.search("settle|too thin|[Tt]oo close to call:", finding + terminal)


def test_a_standard_that_is_met_only_for_want_of_the_stage_says_so(tmp_path):
    results, finding, _ = briefed(tmp_path, "misspelt-stage", "Stage2", "Alarm")
    assert results.verdict("earlier") == "pass"
    assert "“earlier” meets the standard on “Stage 2” only by having no stage of that" in finding


def test_water_delivered_ranks_plans_and_not_the_contract_before_cuts(tmp_path):
    halved = [{"name": "S", "when": [{"storage_below": 200}], "cut": {"interruptible": 0.5}}]
    policies = [
        {"name": "cut", "kind": "constant", "contract": 12, "stages": halved},
        {"name": "whole", "kind": "constant", "contract": 9},
    ]
    results = by_hand.run(tmp_path, by_hand.years(5), policies=policies)
    rows = [
        [cell.of("span") or cell.text for cell in row.all("th", "td")]
        for row in read_brief(results.folder).all("tr")
    ]
    assert ["In an average year", "whole", "cut"] in rows
    assert ["Extra water delivered, AF", "9", "6"] in rows
