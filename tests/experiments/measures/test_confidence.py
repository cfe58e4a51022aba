"""Criteria judged in the plausible climates, from the study file to the verdict's words."""

from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import drawdown
from experiments.measures.confidence import ByClimate, judge_climates
from experiments.measures.tuning import fitting_context
from experiments.pages.report.verdict import reason, sentences
from experiments.pages.view import View
from experiments.runner.finished import Stored
from experiments.study.reading import load_study
from scenarios.climates import climate_of
from tests import by_hand
from tests.support import RULES, small_study, write_study

CRITERIA = [
    {"metric": "interruptible_annual_reliability", "at_least": 0.9},
    {"metric": "storage_p05", "at_least": 300_000},
]
EVALUATION = {"confidence": 0.9, "climate_traces": 3, "traces": 60, "years": 12, "balanced": True}
EDGE = {"name": "edge", "kind": "constant", "contract": 480_000}


@pytest.fixture(scope="module")
def judged(tmp_path_factory):
    folder = tmp_path_factory.mktemp("judged")
    study = write_study(folder, evaluation=EVALUATION, criteria=CRITERIA, policies=[*RULES, EDGE])
    return drawdown.run(study, folder / "out", workers=1)


def by_climate(results, policy):
    years = results.annual(policy, "plausible")
    return years.assign(failed=years.interruptible_deficit > 1).groupby(climate_of(years.trace))


def test_the_confidence_is_the_share_of_climates_that_meet_the_criterion(judged):
    rows = judged.criteria.query("sample == 'plausible'").set_index(["policy", "metric"])
    met = (by_climate(judged, "edge").failed.mean() <= 0.1).mean()
    assert 0.2 < met < 0.9
    assert rows.confidence["edge", CRITERIA[0]["metric"]] == approx(met)
    assert (rows.verdict == "pass").tolist() == (rows.confidence >= 0.9).tolist()
    assert judged.verdict("edge") != "pass" and judged.verdict("curve") == "pass"


def test_a_percentile_is_that_of_the_climates_own_months(judged):
    traces = np.flatnonzero(climate_of(np.arange(300)) == 17)
    months = pd.concat(judged.trace("edge", "plausible", int(each)) for each in traces)
    storage = months.filter(like="storage_").sum(axis=1)
    row = judged.climates.query("policy == 'edge' and metric == 'storage_p05' and climate == 17")
    assert row.value.item() == approx(np.percentile(storage, 5, method="inverted_cdf"), abs=2088)


@pytest.mark.slow
def test_the_words_give_the_counts(judged):
    view = View(Stored(judged.folder))
    text = " ".join(sentences(view))
    together = judged.climates.query("policy == 'curve'").groupby("climate").met.all().sum()
    assert view.findings.climates["curve"][1] == together
    ahead = by_climate(judged, "curve").objective.sum() > by_climate(judged, "edge").objective.sum()
    assert view.findings.leads["objective", "plausible", "curve", "edge"].climates == ahead.sum()
    assert f"weakest holds in {view.findings.climates['curve'][0]}." in text
    assert reason(view, "edge") and "Beyond the record" in judged.report().read_text("utf-8")


def test_the_other_samples_are_as_they_were_and_say_what_they_assume(judged, tmp_path):
    evaluation = {k: v for k, v in EVALUATION.items() if k not in ("confidence", "climate_traces")}
    study = write_study(tmp_path, evaluation=evaluation, criteria=CRITERIA, policies=[*RULES, EDGE])
    plain = drawdown.run(study, tmp_path / "out", workers=1, report=False)
    rest = judged.summary.query("sample != 'plausible'").reset_index(drop=True)
    pd.testing.assert_frame_equal(plain.summary, rest)
    assert "confidence" not in plain.criteria
    assert "set confidence = 0.9" in sentences(View(Stored(plain.folder)))[-1]


@pytest.mark.parametrize(
    ("met", "nearly", "verdict"), [(90, 0, "pass"), (85, 5, "undecided"), (85, 4, "fail")]
)
def test_more_traces_could_help_only_if_enough_climates_miss_by_noise(met, nearly, verdict):
    value = np.array([0.99] * met + [0.975] * nearly + [0.9] * (100 - met - nearly))
    criterion = SimpleNamespace(at_least=0.98, at_most=None)
    found = judge_climates(criterion, ByClimate(value, value - 0.01, value + 0.01), 0.9)
    assert found == {"verdict": verdict, "confidence": met / 100}


@pytest.mark.slow
def test_the_sample_resumes_exports_and_is_the_same_on_two_workers(judged, tmp_path):
    study = write_study(tmp_path, evaluation=EVALUATION, criteria=CRITERIA, policies=[*RULES, EDGE])
    drawdown.run(study, tmp_path / "out", policies=["edge"], workers=1, report=False)
    again = drawdown.run(study, tmp_path / "out", workers=2, report=False)
    pd.testing.assert_frame_equal(again.criteria, judged.criteria)
    drawdown.export(study, tmp_path / "traces.csv", sample="plausible")
    exported = pd.read_csv(tmp_path / "traces.csv").query("trace == 123")
    assert list(exported.Travis) == approx(
        list(judged.trace("none", "plausible", 123).inflow_Travis)
    )


@pytest.mark.slow
def test_no_policy_is_fitted_on_held_out_years_and_tuning_reaches_the_confidence(tmp_path):
    tuned = {"name": "tuned", "kind": "tuned-curve", "traces": 50, "meet_criteria": True}
    tables = {"criteria": [{"metric": "storage_p05", "at_least": 1_200_000}], "policies": [tuned]}
    tables["operation"] = {"recreation_weight": 0.0}
    evaluation = {"traces": 100, "years": 10, "held_out_years": None}
    curves = []
    for name, last, sure in (("sure", 25, 0.9), ("longer", 75, 0.9), ("unsure", 25, None)):
        own = evaluation | {"confidence": sure}
        study = small_study(tmp_path / name, evaluation=own, inflows={"years": [1, last]}, **tables)
        curves.append(
            study.spec.policies[0].fit(fitting_context(study, study.spec.policies[0])).curve
        )
    assert curves[0] == curves[1] != curves[2]
    tables["policies"] = [{"name": str(n), "kind": "rule-curve"} | curves[n] for n in (0, 2)]
    study = write_study(
        tmp_path, evaluation=evaluation | {"confidence": 0.9}, inflows={"years": [1, 25]}, **tables
    )
    rows = drawdown.run(study, tmp_path / "out", workers=1, report=False).criteria
    confidence = rows.query("sample == 'plausible'").confidence.tolist()
    assert confidence[0] >= 0.88 > confidence[1]


def test_a_record_too_short_to_fit_is_refused_with_the_length_needed(tmp_path):
    study = by_hand.study(tmp_path, by_hand.years(*range(1, 15)), evaluation={"confidence": 0.9})
    with pytest.raises(drawdown.InputError, match=r"evaluation.confidence: .* 15 whole years.* 14"):
        load_study(study)
