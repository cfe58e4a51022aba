import os
import re
import shutil
from xml.etree import ElementTree

import pandas as pd
import pytest
from openpyxl import load_workbook

import drawdown
from experiments.commands.run import digest
from experiments.common.wording import figure, percent
from tests.support import RULES, cli, demo_data, write_study
from tools.picture import browser_page

HOSTILE = ["=1+1", "<script>alert(1)</script>", r"$\frac_1$ [bold]x[/]", "_hidden"]


def said(results):
    items = digest(results.folder)
    return " ".join([items[-2], *items[-1].points])


def number(text):
    size = {"k": 1e3, "M": 1e6, "%": 0.01}.get(text[-1], 1)
    return float(re.sub(r"[^\d.-]", "", text.replace("−", "-"))) * size


@pytest.mark.parametrize("width", [1200, 360])
def test_in_a_browser_the_report_is_quiet_fits_and_matches_the_summary(finished, width):
    if not shutil.which("chromium") and not os.environ.get("DRAWDOWN_NEEDS_BROWSER"):
        pytest.skip("needs chromium on the PATH")
    errors, requests, address = [], [], (finished.folder / "report.html").as_uri()
    with browser_page(width) as page:
        page.on("console", lambda message: errors.append(message.text))
        page.on("pageerror", lambda error: errors.append(error))
        page.on("request", lambda request: requests.append(request.url))
        page.goto(address)
        assert errors == [] and [r for r in requests if not r.startswith("data:")] == [address]
        assert page.evaluate("document.documentElement.scrollWidth") <= width
        assert min(page.eval_on_selector_all("img", "all => all.map(e => e.naturalWidth)")) > 0
        assert not re.search(r"\b(nan|inf)\b", page.inner_text("body"), re.IGNORECASE)
        assert page.locator("h2").count() == 9
        cells = page.eval_on_selector_all(
            "td[data-metric]:not([data-versus])",
            """all => all.map(e => [e.dataset.sample, e.dataset.policy, e.dataset.metric,
                [...e.querySelectorAll("span, b")].map(part => part.textContent)])""",
        )
    summary = pd.read_csv(finished.folder / "summary.csv", index_col=[0, 1, 2])
    assert len(cells) > 150
    for *key, texts in cells:
        for text, value in zip(texts, summary.loc[tuple(key)], strict=False):
            assert (
                pd.isna(value) if text == "–" else number(text) == pytest.approx(value, 6e-3, 6e-4)
            )


def test_the_report_rebuilds_from_the_folder_alone(finished, tmp_path):
    out = shutil.copytree(finished.folder, tmp_path / "moved")
    (out / "report.html").unlink()
    assert cli("report", out).returncode == 0
    page = (out / "report.html").read_text("utf-8")
    assert page == (finished.folder / "report.html").read_text("utf-8") and len(page) < 5e6
    assert page.index("synthetic") < page.index("Verdict")
    assert "Share of the ceiling" in page and "Value of the stochastic solution" in page
    assert page.count("<img") == len(list(out.glob("figures/*.svg")))


def test_a_users_text_stays_text_everywhere(tmp_path):
    policies = [RULES[1] | {"name": name} for name in HOSTILE]
    data = demo_data(name=HOSTILE[1], policies=policies, units={"currency": "$_$"})
    data["reservoirs"][0]["name"] = "@SUM(A1)"
    out = tmp_path / "out"
    done = cli("run", write_study(tmp_path, data), "--out", out, "--workers", 1)
    assert all(name in done.stdout for name in HOSTILE)
    assert "<script" not in (out / "report.html").read_text("utf-8")
    drawn = {e.text for e in ElementTree.parse(out / "figures/contract-month-1.svg").iter()}
    assert set(HOSTILE) <= drawn
    cells = [c for sheet in load_workbook(out / "report.xlsx") for row in sheet for c in row]
    assert {cell.data_type for cell in cells if cell.value == "=1+1"} == {"s"}
    assert "'=1+1" in set(pd.read_csv(out / "summary.csv").policy)
    assert set(drawdown.Results(out).summary.policy) == set(HOSTILE)


def test_the_verdict_says_when_no_policy_passes(tmp_path):
    study = write_study(tmp_path, policies=RULES[1:2])
    assert "No policy passes: each one fails" in said(
        drawdown.run(study, tmp_path / "out", report=False)
    )


def test_the_verdict_says_when_a_lead_vanishes(tmp_path):
    policies = [RULES[0], {"name": "steady", "kind": "constant", "contract": 280_000}]
    study = write_study(
        tmp_path, policies=policies, criteria=[], evaluation={"traces": 200, "years": 50}
    )
    text = said(drawdown.run(study, tmp_path / "out", workers=1, report=False))
    assert "the lead of steady over none vanishes: there none does better" in text


def test_numbers_never_round_to_a_false_certainty():
    assert [percent(x) for x in (1, 0.99999, 0.5, 2e-6)] == ["100%", "99.999%", "50.0%", "0.0002%"]
    assert [figure(x) for x in (1234567, -0.012345, 0)] == ["1,235,000", "−0.01235", "0"]


def test_the_verdict_says_when_the_users_own_traces_miss_a_criterion(tmp_path):
    rows = "".join(f"0,{year},{month},0,0\n" for year in range(1, 31) for month in range(1, 13))
    (tmp_path / "dry.csv").write_text("trace,year,month,Buchanan,Travis\n" + rows)
    study = write_study(tmp_path, policies=RULES[:1], ensemble={"file": "dry.csv", "unit": "AF"})
    results = drawdown.run(study, tmp_path / "out", traces=1, report=False)
    assert "none misses at least one criterion" in said(results)
    assert "about 370 traces would settle it" in said(results)
