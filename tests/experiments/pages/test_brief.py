import html
import re

import pytest

import drawdown
from experiments.pages.brief.doubts import term_section
from experiments.pages.brief.focus import Focus
from experiments.pages.brief.sections import brief
from experiments.pages.drawing import styled
from experiments.pages.page import Page
from experiments.pages.view import View
from experiments.runner.finished import Stored
from sim.units import VOLUMES
from tests.briefs import read_brief
from tests.browser import opened, printed_pages
from tests.calendars import FLOWS
from tests.support import RULES, write_study

MET = "firm_annual_reliability"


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
        sections = brief(View(stored))
    Page("Brief", stored.study.spec, sections, brief=True).save(results.folder / "brief.html")
    return results


@pytest.mark.slow
@pytest.mark.parametrize("run", ["finished", "crowded"])
def test_the_brief_fits_a_phone_and_keeps_names_as_text(request, run):
    with opened(request.getfixturevalue(run).folder / "brief.html", 360) as page:
        assert page.locator("script, :not(small) > b").count() == 0
        assert "…" not in page.inner_text("main")


@pytest.mark.slow
@pytest.mark.parametrize("run", ["finished", "crowded"])
def test_the_brief_prints_on_two_pages(request, run):
    with opened(request.getfixturevalue(run).folder / "brief.html") as page:
        assert {printed_pages(page, paper) for paper in ("A4", "Letter")} <= {1, 2}


def test_the_brief_uses_none_of_the_engineers_terms(crowded):
    page = (crowded.folder / "brief.html").read_text("utf-8").partition("<body>")[2]
    text = html.unescape(re.sub(r"<[^>]*>", " ", page)).lower()
    for term in ("trace", "bootstrap", "sample", "held-out", "fit years", "objective", "interval"):
        assert term not in text
    shown = page.partition("<tbody>")[2].partition("</tbody>")[0].count("<tr>")
    assert f"{9 - shown} more policies" in text and "1 more standard" in text


def found(folder, contracts, **changes):
    policies = [
        {"name": f"p{n}", "kind": "constant", "contract": c} for n, c in enumerate(contracts)
    ]
    changes = {"operation": {"recreation_weight": 0}, "evaluation": {"traces": 60}} | changes
    drawdown.run(
        write_study(folder, policies=policies, **changes), folder / "out", workers=1, report=False
    )
    opening = next(read_brief(folder / "out").all("section"))
    return " ".join(node.text for node in opening.all("p", "li"))


def test_the_finding_names_the_richest_that_passes_and_what_safety_costs(tmp_path):
    criteria = [{"metric": "contract", "at_most": 30_000}]
    text = found(tmp_path, [0, 20_000, 40_000], criteria=criteria)
    # At $4.5 each, and with lakes that never run short of so little.
    assert text.startswith("The results favour “p1”: of the 2 policies that meet every standard")
    assert "cash is $90k" in text and "$90k better than the baseline, “p0”" in text
    assert "$90k worse than “p2”" in text and "no year drier" in text


@pytest.mark.parametrize(
    ("criteria", "said"),
    [
        ([], "no policy is recommended"),
        ([{"metric": "contract", "at_least": 1e6}], "each one misses"),
        # With no failure in n traces, the interval reaches down to 0.025 ** (1 / n).
        ([{"metric": MET, "at_least": 0.99}], "About 370 futures should settle it"),
    ],
)
def test_the_finding_favours_no_policy_that_does_not_pass(tmp_path, criteria, said):
    text = found(tmp_path, [0, 20_000], criteria=criteria)
    assert said in text and "favour" not in text


def test_the_finding_does_not_choose_between_equals(tmp_path):
    text = found(tmp_path, [20_000, 20_000], criteria=[{"metric": MET, "at_least": 0.5}])
    assert text.startswith("The results favour “p0” and “p1”")


@pytest.mark.parametrize("unit", VOLUMES)
def test_the_brief_says_what_any_unit_of_volume_means(unit):
    keys = {"units": {"volume": unit}, "inflows": {"unit": unit}, "firm": {"demand": 50}}
    keys |= {"reservoirs": [{"name": "Lake", "inflow": "river", "capacity": 100}]}
    keys |= {"policies": [{"name": "plan"}], "evaluation": {"traces": 2, "years": 2}}
    results = drawdown.evaluate(drawdown.Study(keys, FLOWS))
    assert f"{unit} means " in term_section(Focus(results._finished)).items[0]
