import re
import shutil
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest
from openpyxl import load_workbook

import drawdown
from experiments.commands.digest import digest
from experiments.common.items import Cell, Chart, Charts, Section, Table, fold, switch
from experiments.common.wording import percent, significant
from experiments.pages.page import Page
from experiments.pages.words import Words
from experiments.runner.finished import Stored
from tests.browser import opened, printed_pages, says
from tests.support import RULES, cli, demo_data, write_study

HOSTILE = ["=1+1", "<script>alert(1)</script>", r"$\frac_1$ [bold]x[/]", "_hidden"]


def said(results):
    items = digest(results.folder)
    return " ".join([items[-2], *items[-1].points])


@pytest.mark.slow
@pytest.mark.parametrize("width", [1200, 360])
def test_in_a_browser_the_report_is_quiet_fits_and_matches_the_summary(finished, width):
    with opened(finished.folder / "report.html", width) as page:
        assert page.locator("h2").count() == 9
        cells = page.eval_on_selector_all(
            "td[data-metric]:not([data-versus])",
            """all => all.map(e => [e.dataset.sample, e.dataset.policy, e.dataset.metric,
                [...e.querySelectorAll("span, b")].map(part => part.textContent)])""",
        )
    summary = pd.read_csv(finished.folder / "summary.csv", index_col=[0, 1, 2])
    assert len(cells) > 100
    for *key, texts in cells:
        for text, value in zip(texts, summary.loc[tuple(key)], strict=False):
            if text == "–":
                assert pd.isna(value)
            else:
                assert says(text, value), (key, text)


@pytest.mark.slow
def test_switches_and_folds_work_by_keyboard_and_print_as_they_were_left(finished):
    with opened(finished.folder / "report.html") as page:
        section = page.locator("section", has=page.locator("h2", has_text="Comparison"))
        tables = [
            section.locator(f"table:has(td[data-sample={s}])").first
            for s in ("bootstrap", "held-out")
        ]
        assert [each.is_visible() for each in tables] == [False, False]
        section.locator("input").first.focus()
        page.keyboard.press("Space")
        assert [each.is_visible() for each in tables] == [True, False]
        page.keyboard.press("Tab")
        page.keyboard.press("ArrowRight")
        assert [each.is_visible() for each in tables] == [False, True]
        hidden = "[...document.querySelectorAll('table, img')].filter(e => !e.offsetParent).length"
        assert page.evaluate(hidden) > 10
        page.emulate_media(media="print")
        assert [table.is_visible() for table in tables] == [False, True]
        assert page.get_by_text("Every month of every trace passed").is_visible()
        plain = page.context.browser.new_context(java_script_enabled=False).new_page()
        plain.goto(page.url)
        assert plain.locator("table:visible").count() == plain.locator("table").count()


def test_each_section_opens_with_its_finding_and_a_chart(finished):
    sections = (finished.folder / "report.html").read_text("utf-8").split("<section")[1:]
    for section in sections:
        assert re.search(r'</h2>\s*<p class="finding">', section)
    for section in sections[:-1]:  # the method has nothing to draw
        assert "<img" in re.split('<table|class="fold"', section)[0]


def test_the_report_opens_with_a_chart_of_each_criterion(finished):
    titles = re.findall(
        r'<img [^>]*alt="(.*?)"', (finished.folder / "report.html").read_text("utf-8")
    )
    assert titles[:3] == [
        "Firm annual reliability: at least 99%",
        "Interruptible annual reliability: at least 98%",
        "Time below the reserve: at most 1%",
    ]


@pytest.mark.slow
def test_however_many_rows_and_options_a_report_has_it_prints_few_of_them(finished, tmp_path):
    rows = [[Cell(f"plan {n}"), Cell(str(n))] for n in range(500)]
    tables = {f"plan {n}": [Table("", ["Policy", "Figure"], rows[:30])] for n in range(100)}
    chart = Chart("c", "", (finished.folder / "figures/record.svg").read_bytes())
    items = [Charts([chart]), Table("", ["Policy", "Figure"], rows), *switch("Policy", tables)]
    sections = [Section("Many", [*items, *fold("More", items)])]
    spec = Stored(finished.folder).study.spec
    Page("Report", spec, sections, abridged=True).save(tmp_path / "many.html")
    with opened(tmp_path / "many.html") as page:
        assert printed_pages(page, "Letter") <= 3
    with opened(finished.folder / "report.html") as page:
        assert printed_pages(page, "Letter") < 25


def test_rows_that_are_all_alike_become_a_sentence():
    rows = [[Cell(name), Cell("100%", "99.3% to 100%")] for name in "abc"]
    said = Table("", ["Policy", "Reliability"], rows).sentence
    assert said == "The same for a, b and c. Reliability: 100% (99.3% to 100%)."
    assert not Table("", ["Policy", "Reliability"], [*rows, [Cell("d"), Cell("99%")]]).sentence


def test_a_table_that_must_stay_one_does_so_in_parts():
    rows = [[Cell(name), Cell("100%"), Cell("100%")] for name in "ab"]
    parts = Table("", ["Policy", "2030s", "2040s"], rows, whole=True).in_parts(1)
    assert [part.sentence for part in parts] == ["", ""]


@pytest.mark.parametrize(
    ("metric", "estimate", "shown"),
    [
        ("firm_time_reliability", (0.99999917, 0.9926, 1), (">99.9%", "99.3% to 100%")),
        ("firm_time_reliability", (0.8712, 0.83, 0.9), ("87%", "83% to 90%")),
        ("net_revenue", (1_771_234, 1_742_000, 1_790_500), ("$1.77M", "$1.74M to $1.79M")),
        ("spill", (5_281, 0, 210_000), ("5,000", "0 to 200,000")),
        ("spill", (123_456, np.nan, np.nan), ("123,500", "")),
    ],
)
def test_figures_carry_only_the_digits_that_their_intervals_support(
    finished, metric, estimate, shown
):
    cell = Words(Stored(finished.folder).study.spec).cell(metric, *estimate)
    assert (cell.text, cell.note) == shown


def test_a_csv_file_with_accents_opens_in_excel(tmp_path):
    study = write_study(tmp_path, policies=[RULES[0] | {"name": "Río"}])
    drawdown.run(study, tmp_path / "out", workers=1, report=False)
    assert (tmp_path / "out/summary.csv").read_bytes().startswith(b"\xef\xbb\xbfsample,")
    assert set(pd.read_csv(tmp_path / "out/summary.csv").policy) == {"Río"}


@pytest.mark.slow
def test_the_report_rebuilds_from_the_folder_alone(finished, tmp_path):
    out = shutil.copytree(finished.folder, tmp_path / "moved")
    (out / "report.html").unlink()
    assert cli("report", out).returncode == 0
    page = (out / "report.html").read_text("utf-8")
    assert page == (finished.folder / "report.html").read_text("utf-8") and len(page) < 5e6
    assert page.index("synthetic") < page.index("Verdict")
    assert "Share of the ceiling" in page and "Value of the stochastic solution" in page
    assert page.count("<img") == len(list(out.glob("figures/*.svg")))


@pytest.mark.slow
def test_a_users_text_stays_text_everywhere(tmp_path):
    policies = [RULES[1] | {"name": name} for name in HOSTILE]
    data = demo_data(name=HOSTILE[1], policies=policies, units={"currency": "$_$"})
    data["reservoirs"][0]["name"] = "@SUM(A1)"
    out = tmp_path / "out"
    done = cli("run", write_study(tmp_path, data), "--out", out, "--workers", 1)
    assert all(name in done.stdout for name in HOSTILE)
    for page in ("report.html", "brief.html"):
        assert "<script" not in (out / page).read_text("utf-8")
    drawn = {e.text for e in ElementTree.parse(out / "figures/contract-month-1.svg").iter()}
    assert set(HOSTILE) <= drawn
    cells = [c for sheet in load_workbook(out / "report.xlsx") for row in sheet for c in row]
    assert {cell.data_type for cell in cells if cell.value == "=1+1"} == {"s"}
    assert "'=1+1" in set(pd.read_csv(out / "summary.csv").policy)
    assert set(drawdown.Results(out).summary.policy) == set(HOSTILE)


def test_the_verdict_says_when_no_policy_passes(tmp_path):
    study = write_study(tmp_path, policies=RULES[1:2])
    assert "each one misses at least one criterion" in said(
        drawdown.run(study, tmp_path / "out", report=False)
    )


def test_the_verdict_says_when_a_lead_vanishes(tmp_path):
    policies = [RULES[0], {"name": "steady", "kind": "constant", "contract": 280_000}]
    study = write_study(
        tmp_path, policies=policies, criteria=[], evaluation={"traces": 200, "years": 50}
    )
    text = said(drawdown.run(study, tmp_path / "out", workers=1, report=False))
    assert "held-out years, the lead in money of “steady” over “none” is reversed" in text


def test_numbers_never_round_to_a_false_certainty():
    assert [percent(x) for x in (1, 0.99999, 0.5, 2e-6)] == ["100%", "99.999%", "50.0%", "0.0002%"]
    assert [significant(x) for x in (1234567, -0.012345, 0)] == ["1,235,000", "−0.01235", "0"]


def test_the_verdict_says_when_the_users_own_traces_miss_a_criterion(tmp_path):
    rows = "".join(f"0,{year},{month},0,0\n" for year in range(1, 31) for month in range(1, 13))
    (tmp_path / "dry.csv").write_text("trace,year,month,Buchanan,Travis\n" + rows)
    study = write_study(tmp_path, policies=RULES[:1], ensemble={"file": "dry.csv", "unit": "AF"})
    results = drawdown.run(study, tmp_path / "out", traces=1, report=False)
    assert "on the ensemble traces, “none” misses a criterion" in said(results)
    assert "about 370 traces would settle it" in said(results)
