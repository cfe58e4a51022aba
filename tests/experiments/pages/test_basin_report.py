"""The report, the terminal and `check`, on basins with many demands and stages."""

import html
import re
import tomllib
from xml.etree import ElementTree

import pandas as pd
import pytest
from openpyxl import load_workbook
from pytest import approx

import drawdown
from experiments.commands.check import describe
from experiments.commands.digest import digest
from experiments.common.items import Cell, Table
from experiments.common.terminal import show
from experiments.common.wording import how_often
from experiments.pages.report.pasting import pasteable
from experiments.pages.view import View
from experiments.runner.finished import Stored
from experiments.study.reading import load_study
from tests.by_hand import run, study, years
from tests.support import ROOT

NAMES = ["eTown", "=1+1", "<b>$x$</b>", "../up [red]", *(f"d{n}" for n in range(16))]
STAGES = [
    {"name": "low $a$", "when": [{"storage_below": 50}], "cut": {"eTown": 0.5}},
    *({"name": f"s{n}", "when": [{"level_below": 1}]} for n in range(9)),
]
LEVELS = {"level": [10, 30], "storage": [0, 200]}


@pytest.fixture(scope="module")
def dry(tmp_path_factory):
    """Nothing flows in. 20 demands of 0.1 a month take 24 a year from 100, so the 27th month opens
    at 48, and 5 years empty the lake. A lake of 200 lasts. The last demand has a well instead."""
    folder = tmp_path_factory.mktemp("dry")
    demands = [{"name": name, "monthly": 0.1, "priority": n} for n, name in enumerate(NAMES)]
    well = [{"name": "Well", "most": 0.1, "cost": 10}]
    path = study(
        folder,
        years(0, 0, 0, 0, 0),
        lakes=[{"initial": 100, "levels": LEVELS, "hydropower": {"tailwater": 0}}],
        firm={"demand": 0},
        demands=[*demands, {"name": "Farm", "monthly": 0.1, "sources": well}],
        stages=STAGES,
        evaluation={"years": 5, "traces": 3},
        policies=[
            {"name": "p"},
            {"name": "big", "set": {"A": {"capacity": 200, "initial": 200}}, "stages": STAGES[1:]},
        ],
    )
    return drawdown.run(path, folder / "out", workers=1)


def text_of(path):
    page = re.sub(r"(?s)<style.*?</style>", "", path.read_text("utf-8"))
    return html.unescape(re.sub(r"(<[^>]*>|\s)+", " ", page))


def sheet(results, name):
    return pd.read_excel(results.folder / "report.xlsx", name)


def printed(items, capsys):
    show(items)
    return " ".join(capsys.readouterr().out.split())


def test_levels_of_service_tell_a_missing_stage_from_one_that_was_never_on(dry):
    service = sheet(dry, "levels of service").query("sample == 'bootstrap'")
    said = service.set_index(["stage", "policy"])["level of service"]
    assert said["low $a$"].tolist() == ["60% of years", "no such stage"]  # years 3, 4 and 5
    assert said["s8"].tolist() == ["never on", "never on"]
    assert [how_often(share) for share in (1 / 14, 0.4, 1)] == [
        "one year in 14", "one year in 2.5", "every year",
    ]  # fmt: skip


def test_the_terminal_shows_every_demand_and_cuts_apart(dry, capsys):
    text = printed(digest(dry.folder), capsys)
    assert all(f"{name} 80% 100%" in text for name in NAMES) and "Farm 100% 100%" in text
    assert "─ eTown 0.34 0 " in text  # 34 months of 0.05, in 5 years
    assert "Well cost a year $12 $12" in text and "a year's cash is −$12" in text
    assert "it is not shown to beat “big”" in text and "does best" not in text
    assert "firm" not in text.lower()


def test_storage_is_shown_on_each_policys_own_capacity(dry):
    bands = sheet(dry, "storage bands").query("sample == 'bootstrap' and year == 1")
    assert bands["median"].tolist() == approx([76, 176], abs=1)
    assert "A typical least level, ft 10 " in text_of(dry.folder / "report.html")


def test_the_method_is_true_of_the_basin(dry):
    text = text_of(dry.folder / "report.html")
    assert "Energy is from the head" in text and "A.capacity becomes 200 AF" in text
    assert "“p” leaves the most unmet in the senior demands: 18.3 AF" in text  # 120 - 1.7 - 100
    assert not re.search(r"\b(nan|inf)\b", text)


def test_names_of_demands_and_stages_stay_text(dry):
    page, figures = (dry.folder / "report.html").read_text("utf-8"), dry.folder / "figures"
    assert "<b>$x$" not in page and "Etown" not in page and "ETown" not in page
    assert all(re.fullmatch(r"[a-z0-9-]+\.svg", each.name) for each in figures.glob("*.svg"))
    drawn = [
        e.text or "" for e in ElementTree.parse(figures / "demand-3-depths-sample-1.svg").iter()
    ]
    assert any("<b>$x$</b>" in text for text in drawn)
    cells = [c for each in load_workbook(dry.folder / "report.xlsx") for row in each for c in row]
    assert {cell.data_type for cell in cells if str(cell.value).startswith("=")} == {"s"}


def test_a_tuned_curve_is_pasted_with_its_set_and_stages(tmp_path):
    own = {"set": {"A": {"capacity": 120}, "low $a$": {"storage_below": 40}}}
    own["stages"] = [STAGES[0] | {"cut": {"firm": 0.1}, "set": {"operation": {"reserve": 5}}}]
    tuned = run(tmp_path / "a", years(3, 1), {"kind": "tuned-curve", "traces": 10} | own)
    (pasted,) = tomllib.loads(pasteable(View(Stored(tuned.folder)))["p"])["policies"]
    assert {key: pasted[key] for key in own} == own
    assert (
        load_study(study(tmp_path / "b", years(3, 1), pasted)).system_of("p, fixed").capacity == 120
    )


def test_energy_alone_is_money(tmp_path, capsys):
    # 12 AF a year fall 20 ft, at 1.024 kWh an acre-foot for each foot.
    turbines = {"tailwater": 0, "efficiency": 1, "price": 1000}
    lakes = [{"levels": LEVELS, "hydropower": turbines}]
    results = run(tmp_path, years(1), lakes=lakes, firm={"demand": 0})
    text = printed(digest(results.folder), capsys)
    assert "a year's cash is $246" in text and "A energy, MWh a year 0.2458" in text


def test_check_gives_the_order_of_claims_and_each_policys_changes(capsys):
    items, problems = describe(ROOT / "tests/reference/basin/study.toml")
    tables = {each.title: each for each in items if isinstance(each, Table)}
    assert problems == [] and [row[0].text for row in tables["Order of claims"].rows] == [
        "firm", "D0", "D2", "D5", "Town", "D4", "D6", "D1", "Pump", "(the reserve)",
        "interruptible", "D3",
    ]  # fmt: skip
    assert [cell.text for cell in tables["Stages"].rows[1]] == [
        "Alarm",
        "On when the storage of L1 is below 77.02 Mm3 and combined inflow over the last 3 months "
        "is below 244.79 Mm3. Off once that no longer holds. Read on 1 March, 1 July and "
        "1 November.",
        "firm is cut by 30%; Wells.most becomes 3 Mm3 a month; D6.monthly becomes 1.5 Mm3 a month",
    ]
    assert "J4" in [row[0].text for row in tables["Annual totals of available inflow, Mm3"].rows]
    text = printed(items, capsys)
    assert "operation.reserve becomes 104.89 Mm3" in text and "D3 is cut by 40%" in text


def test_a_wide_table_loses_no_column_in_the_terminal(capsys):
    figures = [f"{1_000_000 + n:,}" for n in range(30)]
    table = Table("Wide", ["Row", *"x" * 30], [[Cell("r"), *map(Cell, figures)]])
    text = printed([table], capsys)
    assert all(each in text for each in figures)
