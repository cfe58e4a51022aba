import html
import re

import pandas as pd
import pytest

import drawdown
from experiments.pages.brief.finding import finding_section
from experiments.pages.brief.focus import Focus
from experiments.pages.brief.sections import brief
from experiments.pages.drawing import styled
from experiments.pages.page import Page
from experiments.runner.finished import Stored
from tests.browser import opened, printed_pages, says
from tests.support import RULES, write_study

MET = "firm_annual_reliability"
CELLS = """all => all.map(e => [{...e.dataset}, e.className, e.querySelector("span").textContent,
    e.querySelector("small")?.textContent, e.querySelector("circle")?.getAttribute("cx")])"""


@pytest.fixture(scope="module")
def crowded(tmp_path_factory):
    """More of everything than fits, with long names that look like markup."""
    folder = tmp_path_factory.mktemp("crowded")
    demands = [f'"><b>Irrigation District number {n}' for n in range(8)]
    stages = [
        {
            "name": f"Emergency drought stage number {n}",
            "when": [{"storage_below": 1.7e6 - 1e5 * n} | ({"of": "Travis"} if n % 2 else {})],
            "cut": {demands[0]: 0.1},
        }
        for n in range(10)
    ]
    policies = [
        RULES[2]
        | {"name": f"<script>A plan with a very long name indeed, as boards give them {n}"}
        | {"contract": [0, 1e5 * n], "set": {"Travis": {"capacity": 1_200_000}}}
        for n in range(9)
    ]
    study = write_study(
        folder,
        name="The long-range water supply and drought contingency plan of the river authority " * 2,
        demands=[{"name": each, "demand": 2e4, "penalty": 50} for each in demands],
        stages=stages,
        policies=policies,
        criteria=[{"metric": f"{each}_annual_reliability", "at_least": 0.8} for each in demands[:4]]
        + [{"metric": "storage_mean", "at_least": 1.1e6}],
        evaluation={"traces": 60, "years": 10, "confidence": 0.8, "climate_traces": 1},
    )
    results = drawdown.run(study, folder / "out", workers=1, report=False)
    stored = Stored(results.folder)
    with styled():
        sections = brief(Focus(stored))
    Page("Brief", stored.study.spec, sections, brief=True).save(results.folder / "brief.html")
    return results


@pytest.mark.slow
@pytest.mark.parametrize("width", [1200, 360])
@pytest.mark.parametrize("run", ["finished", "crowded"])
def test_the_briefs_figures_are_those_of_the_tables(request, run, width):
    results = request.getfixturevalue(run)
    with opened(results.folder / "brief.html", width) as page:
        cells = page.eval_on_selector_all("td[data-policy]", CELLS)
        assert page.locator("script, td b, th b").count() == 0
    summary = results.summary.set_index(["sample", "policy", "metric"]).value
    paired = results.differences.set_index(["sample", "policy", "versus", "metric"]).value
    kinds = set()
    for data, tone, text, note, dot in cells:
        sample, policy = data["sample"], data["policy"]
        if metric := data.get("often"):
            values = [summary[each, policy, metric] for each in ("bootstrap", "held-out")]
            share = max(values) if metric.endswith("frequency") else 1 - min(values)
            if text.startswith("one year in"):
                assert says(text.split()[-1], 1 / share)
            else:
                plain = {"not seen": "0.000%", "every year": "100%"}.get(text, text)
                assert says(plain.split()[0], share)
        elif "versus" in data:
            assert says(text, paired[sample, policy, data["versus"], data["metric"]])
        else:
            assert says(text, summary[sample, policy, data["metric"]])
        if dot:
            check_standard(results.criteria, data, tone, note, float(dot[:-1]))
        kinds.add(("often" in data, "versus" in data, bool(dot)))
    assert len(kinds) == 4


def check_standard(criteria, data, tone, note, dot):
    rows = criteria[(criteria.policy == data["policy"]) & (criteria.metric == data["metric"])]
    assert tone == next(each for each in ("fail", "undecided", "pass") if each in set(rows.verdict))
    row = rows[rows["sample"] == data["sample"]].iloc[0]
    spare = row.value - row.at_least if pd.notna(row.at_least) else row.at_most - row.value
    assert ("to spare" in note) == (spare >= 0) == (dot >= 50)
    amount = re.search(r"[\d,.]+", note)[0]
    assert says(amount, abs(spare) * (100 if "point" in note else 1))
    for confidence in rows.get("confidence", pd.Series()).dropna():
        assert f"{round(100 * confidence)} of 100 climates" in note


@pytest.mark.parametrize("run", ["finished", "crowded"])
def test_the_brief_prints_on_two_pages(request, run):
    with opened(request.getfixturevalue(run).folder / "brief.html") as page:
        assert {printed_pages(page, paper) for paper in ("A4", "Letter")} <= {1, 2}


def test_the_brief_uses_none_of_the_engineers_terms(crowded):
    text = (crowded.folder / "brief.html").read_text("utf-8").partition("<body>")[2]
    text = html.unescape(re.sub(r"<[^>]*>", " ", text)).lower()
    for term in ("trace", "bootstrap", "sample", "held-out", "fit years", "objective", "interval"):
        assert term not in text
    assert "2 more policies and 1 more standard" in text


def found(folder, contracts, **changes):
    policies = [
        {"name": f"p{n}", "kind": "constant", "contract": c} for n, c in enumerate(contracts)
    ]
    changes = {"operation": {"recreation_weight": 0}, "evaluation": {"traces": 60}} | changes
    drawdown.run(
        write_study(folder, policies=policies, **changes), folder / "out", workers=1, report=False
    )
    section = finding_section(Focus(Stored(folder / "out")))
    return " ".join([section.finding, *getattr(section.items[0], "points", [])])


def test_the_finding_names_the_richest_that_passes_and_what_safety_costs(tmp_path):
    criteria = [{"metric": "contract", "at_most": 30_000}]
    text = found(tmp_path, [0, 20_000, 40_000], criteria=criteria)
    # At $4.5 each, and with lakes that never run short of so little.
    assert text.startswith("The results favour “p1”: of the 2 policies that meet every standard")
    assert "earns $90k a year" in text and "$90k better than the baseline, “p0”" in text
    assert "$90k less than “p2”" in text and "no year drier" in text


@pytest.mark.parametrize(
    ("criteria", "said"),
    [
        ([], "no policy is recommended"),
        ([{"metric": "contract", "at_least": 1e6}], "each one misses"),
        # With no failure in n traces, the interval reaches down to 0.025 ** (1 / n).
        ([{"metric": MET, "at_least": 0.99}], "about 370 futures should settle it"),
    ],
)
def test_the_finding_favours_no_policy_that_does_not_pass(tmp_path, criteria, said):
    text = found(tmp_path, [0, 20_000], criteria=criteria)
    assert said in text and "favour" not in text


def test_the_finding_does_not_choose_between_equals(tmp_path):
    text = found(tmp_path, [20_000, 20_000], criteria=[{"metric": MET, "at_least": 0.5}])
    assert text.startswith("The results favour “p0” and “p1”")
