"""A calendar's brief is held against the CSV files, on random studies; and its other pages."""

import re

import numpy as np
import pandas as pd
import pytest

import drawdown
from experiments.commands.digest import unmet
from experiments.common.items import Table
from experiments.pages.basin import basin_items
from experiments.runner.finished import Stored
from tests import calendars
from tests.briefs import read_brief
from tests.browser import says

SEEDS = [0, 1, *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(2, 6))]
METRICS = {"Ban": "Ban_annual_frequency", "City": "City_annual_reliability"}
SAMPLES = {"reshuffled record": "bootstrap", "design years": "bootstrap", "test years": "held-out"}


def random_study(rng):
    evaluation = {"seed": int(rng.integers(99)), "traces": 40}
    if rng.random() < 0.5:
        evaluation |= {"fit_years": [1981, 2000], "held_out_years": [2001, 2020]}
    criteria = [
        {"metric": METRICS["City"], "at_least": float(rng.choice([0.3, 0.6, 0.9]))},
        {"metric": METRICS["Ban"], "at_most": float(rng.choice([0.4, 0.7, 0.95]))},
    ]
    policies = [{"name": "nothing", "works": []}, {"name": "all"}]
    policies.append({"name": "early", "set": {"Well field": {"year": 2031}}})
    return calendars.study(evaluation=evaluation, criteria=criteria, policies=policies)


def metric_of(title):
    return next(metric for word, metric in METRICS.items() if word in title)


def check_windows(page, windows):
    missed = windows[windows.verdict == "fail"].groupby("policy").first_year.min()
    holding = {p for p, own in windows.groupby("policy") if set(own.verdict) == {"pass"}}
    rows = windows.set_index(["policy", "metric", "sample", "first_year"]).sort_index()
    text = page.text
    for policy, year in re.findall(r"“(\w+)”,? first misses a standard in (\d+)", text):
        assert missed[policy] == int(year)
    assert ("the baseline, “nothing”, first misses" in text) == ("nothing" in missed)
    said = re.search(r"((?:“\w+”(?:, | and )?)+) holds? to the end of 2059", text)
    assert set(re.findall(r"“(\w+)”", said[1] if said else "")) == holding
    if nearest := re.search(r"nearest miss is “(\w+)”", text):
        assert nearest[1] not in missed or (len(missed), missed[nearest[1]]) == (3, missed.max())
    figure = r"“(\w+)”[^“]*\. (Years [^:]+): (\S+) on the ([a-z ]+) in (\d+) to \d+, against"
    figures = [own for point in page.all("li") for own in re.findall(figure, point.text)]
    assert figures or "nothing" not in missed
    for policy, title, value, sample, year in figures:
        assert says(value, rows.value[policy, metric_of(title), SAMPLES[sample], int(year)])
    for cell in (cell for cell in page.all("td") if "data-standard" in cell.attrs):
        policy, metric, sample = (cell.attrs[f"data-{k}"] for k in ("policy", "standard", "sample"))
        year = int(re.search(r"in (\d{4}) to", cell.of("small"))[1])
        row, own = rows.loc[policy, metric, sample, year], rows.loc[policy, metric].reset_index()
        assert says(cell.of("span"), row.value) and cell.attrs["class"] == row.verdict
        assert not (own.verdict == "fail")[(own.first_year < year) | (row.verdict != "fail")].any()


def check_timings(text, by_year):
    """The lead is two and a half years."""
    for policy in ("all", "early"):
        own = by_year.query("sample == 'bootstrap' and policy == @policy")
        chances = own[own.metric == "Raising_open"].set_index("year").value
        said = re.search(f"“Raising”, under “{policy}”: [^.]+", text)[0]
        for words, chance in (("one chance in ten", 0.1), ("even odds", 0.5)):
            years = chances.index[chances >= chance]
            found = re.search(rf"{words} that it is set off by (\d+) and open by (\d+)", said)
            assert bool(found) == bool(len(years))
            if found:
                assert int(found[2]) == years.min() and years.min() - int(found[1]) in (2, 3)
    assert "“Raising”, under “nothing”" not in text


@pytest.mark.parametrize("lead", [2.1, 19.9, 40])
def test_a_work_is_set_off_when_it_would_open_with_no_lead(tmp_path, lead):
    def study(years):
        return calendars.study(works={"Raising": {"lead_years": years}}, policies=[{"name": "all"}])

    def chances(results):
        own = results.by_year.query("sample == 'bootstrap' and metric == 'Raising_open'")
        return own.set_index("year").value

    off = chances(drawdown.evaluate(study(0)))
    opened = chances(drawdown.run(study(lead), tmp_path, workers=1, report=False))
    said = re.search("“Raising”, under “all”: [^.]+", read_brief(tmp_path).text)[0]
    for words, chance in (("one chance in ten", 0.1), ("even odds", 0.5)):
        assert f"{words} that it is set off by {off.index[off >= chance][0]}" in said
    late = re.search(r"by 2059 it is set off in (\S+) of futures, and open in (\S+)", said)
    assert bool(late) == (opened[2059] < 0.5) == (lead > 3)
    if late:
        assert says(late[1], off[2059])
        assert says(late[2], opened[2059]) if opened[2059] else late[2] == "none"


def check_money(page, results):
    worth = {p: results.value(p, "present_value") for p in ("nothing", "all", "early")}
    policy, cost = re.search(r"at 4% a year and with penalties: “(\w+)” costs (\S+?)[,.]?(?:\s|$)",
        " ".join(point.text for point in page.all("li"))).groups()  # fmt: skip
    assert says(cost, -worth[policy])
    rows = [[cell.of("span") or cell.text for cell in r.all("th", "td")] for r in page.all("tr")]
    rows = {title: cells for title, *cells in rows}
    titles = "In present value", "Cost"
    for name, cost, gain in zip(*map(rows.get, titles), rows["Gain over baseline"], strict=True):
        assert says(cost, -worth[name])
        assert name == "nothing" or says(gain, worth[name] - worth["nothing"])
    passing = [name for name in worth if results.verdict(name) == "pass"]
    by_year = sorted(passing, key=lambda name: results.value(name, "objective"))
    assert ("It ranks those" in page.text) == (by_year != sorted(passing, key=worth.get))


@pytest.mark.parametrize("seed", SEEDS)
def test_the_brief_of_a_calendar_is_in_the_csv_files(tmp_path, seed):
    study = random_study(np.random.default_rng(seed))
    results = drawdown.run(study, tmp_path, workers=1, report=False)
    page, windows = read_brief(tmp_path), pd.read_csv(tmp_path / "windows.csv")
    check_windows(page, windows)
    check_timings(page.text, pd.read_csv(tmp_path / "by_year.csv"))
    check_money(page, results)
    for said in (
        "“Well field” opens in 2031: the limit of “Wells” becomes 1 Mm3 a month. It costs $500 to",
        "“Raising” opens 30 months after combined storage is below 25 Mm3",
        "inflow is scaled to 100% in 2030 and 80% in 2059",
        "Demand changes only as the study says, the lakes start 100% full",
    ):
        assert said in page.text
    assert "A changing climate is not" not in page.text and "Money leaves out" not in page.text
    if len(missed := windows.query("policy == 'nothing' and verdict == 'fail'")):
        assert f"in {missed.first_year.min()} to" in unmet(tmp_path, ["nothing"])[0]


def test_without_criteria_the_drought_is_dated_and_a_work_is_no_stage(tmp_path):
    drawdown.run(calendars.study(criteria=[]), tmp_path, workers=1, report=False)
    text = read_brief(tmp_path).text
    assert "The record is played from 2030" in text and "more stages at once" not in text
    items = basin_items(Stored(tmp_path).study, ["all", "nothing"])
    cells = [c.text for t in items if isinstance(t, Table) for row in t.rows for c in row]
    assert "1 in 2030, moving to 0.8 in 2059" in items[0]
    assert {"in 2038", "it builds nothing", "150"} <= set(cells)
    assert "60 Mm3 a year in 2030, moving to 96 Mm3 a year in 2050" in cells


@pytest.mark.slow
@pytest.mark.parametrize("dated", [True, False])
def test_the_report_has_every_window_in_the_climates_too(tmp_path, dated):
    keys = calendars.KEYS | {"evaluation": {"years": 20, "traces": 25, "confidence": 0.6}}
    keys["evaluation"] |= {"start_year": 2030} if dated else {"window": 10}
    if not dated:
        keys |= {"inflows": {"unit": "Mm3"}, "works": calendars.KEYS["works"][1:]}
        keys["reservoirs"] = [{"name": "Lake", "inflow": "river", "capacity": 100}]
        keys["demands"] = [{"name": "City", "demand": 80}]
    drawdown.run(drawdown.Study(keys, calendars.FLOWS), tmp_path, workers=1)
    report = (tmp_path / "report.html").read_text("utf-8")
    assert "By window" in report and ("Raising open, by year" in report) == dated
    assert ("in years 1" in read_brief(tmp_path).text) != dated
    workbook = pd.ExcelFile(tmp_path / "report.xlsx").sheet_names
    assert "windows" in workbook and ("by_year" in workbook) == dated


@pytest.mark.slow
@pytest.mark.parametrize(
    ("order", "said"),
    [
        (
            1,
            "“nothing” also meets every standard, and does better in {} of those climates, with a "
            "tie in {}.",
        ),
        (-1, "beats its closest rival, “all”, in {} climates, and ties in the other {}."),
    ],
)
def test_a_tie_in_a_climate_is_said_as_a_tie(tmp_path, order, said):
    """The work only costs, so its plan is behind where it is set off, and level elsewhere. The
    fit years never set it off, so the first policy is favoured."""
    work = {"name": "Folly", "when": [{"storage_below": 5}], "upkeep": 9}
    study = calendars.study(
        works=[work],
        policies=calendars.KEYS["policies"][::order],
        evaluation={"years": 15, "traces": 25, "confidence": 0.5, "climate_traces": 1},
        criteria=[{"metric": METRICS["City"], "at_least": 0.3}],
    )
    results = drawdown.run(study, tmp_path, workers=1, report=False)
    ahead = results.differences.query("sample == 'plausible' and metric == 'objective'")
    ahead = ahead.set_index("policy").climates_ahead
    assert ahead["all"] == 0 < ahead["nothing"] < 50
    assert said.format(ahead["nothing"], 100 - ahead["nothing"]) in read_brief(tmp_path).text
