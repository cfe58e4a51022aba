"""A study with changes shares what it can with the original, and nothing else."""

import pickle
import tomllib
from pathlib import Path

import pytest
from pandas.testing import assert_frame_equal

import drawdown
from experiments.study import reading
from experiments.study.parse import parse
from experiments.study.reading import load_study, variant
from scenarios.samples import Resampled
from sim.errors import InputError
from tests.support import RULES, SMALL_TREE, demo_data, write_study

MISSPELT = Path(__file__).parents[1] / "study/studies/frontier-paths.toml"


def test_a_variant_reads_no_inflows_again_unless_their_keys_change(tmp_path, monkeypatch):
    study = drawdown.Study(write_study(tmp_path))._checked
    with monkeypatch.context() as patch:
        patch.delattr(reading, "assemble")
        less = variant(study, {"firm": {"demand": 1000}})
    assert (less.system.firm_demand, less.samples) == (1000, study.samples)
    half = variant(study, {"inflows": {"share": 0.5}})
    assert half.record.totals.sum() == pytest.approx(study.record.totals.sum() / 2)


def test_a_variant_is_checked_as_any_study_is(tmp_path):
    with pytest.raises(InputError, match="reserve: is above the combined capacity"):
        variant(load_study(write_study(tmp_path)), {"operation": {"reserve": 1e9}})


def test_one_more_plan_draws_no_traces_and_gives_what_a_fresh_study_does(tmp_path, monkeypatch):
    path, plan = write_study(tmp_path), {"plan": RULES[2] | {"name": "plan"}}
    study, fresh = drawdown.Study(path), drawdown.evaluate(path, plan).summary
    assert len(drawdown.evaluate(study, ["none"]).summary)
    monkeypatch.delattr(Resampled, "inflows")
    assert_frame_equal(drawdown.evaluate(study, plan).summary, fresh)


def test_a_value_by_itself_is_that_of_the_summary(tmp_path):
    study = drawdown.Study(write_study(tmp_path))
    alone, whole = (drawdown.evaluate(study, ["bold"]) for _ in range(2))
    rows = whole.summary.sort_values("metric", key=lambda names: names.str.match(".*_(p..|min)"))
    for row in rows.itertuples():
        found = alone.value(row.policy, row.metric, row.sample)
        assert found == pytest.approx(row.value, rel=1e-12, nan_ok=True), row


def test_tallies_that_are_counted_later_are_those_of_a_run(tmp_path):
    path = write_study(tmp_path)
    stored = drawdown.run(path, tmp_path / "out", workers=1, report=False)._finished.arrays
    later = drawdown.evaluate(path)._finished.arrays
    assert set(later) == set(stored)
    assert all(later[name] == pytest.approx(stored[name]) for name in stored)


def test_a_problem_has_a_kind_a_key_and_a_hint():
    data = demo_data()
    data["reservoirs"][1]["capacty"] = data["reservoirs"][1].pop("capacity")
    missing, unknown = parse(data)[1]
    assert (missing.kind, missing.key) == ("missing", "reservoirs[2].capacity")
    assert (unknown.kind, unknown.key) == ("unknown", "reservoirs[2].capacty")
    assert unknown.hint.startswith('Did you mean "capacity"?')
    assert pickle.loads(pickle.dumps(InputError(unknown))).args == (unknown,)


def test_a_stage_that_is_nearly_named_as_a_criterions_gets_no_pass():
    data = tomllib.loads(MISSPELT.read_text("utf-8"))
    data["inflows"]["file"] = str(MISSPELT.with_name(data["inflows"]["file"]))
    data["criteria"] = [{"metric": "Alert_annual_frequency", "at_most": 0.9}]
    for name in ("alert!", "Alarm"):
        data["policies"].append({"name": name, "stages": [data["stages"][0] | {"name": name}]})
    study = drawdown.Study(data)
    assert list(map(drawdown.evaluate(study).verdict, ["alert!", "Alarm"])) == ["undecided", "pass"]
    assert any('a stage "alert!", and a criterion is on "Alert"' in note for note in study.notes)


@pytest.mark.parametrize(("gap", "advised"), [(1e-5, True), (1e-3, False)])
def test_a_run_that_reuses_little_names_the_key_to_change(
    tmp_path, monkeypatch, caplog, gap, advised
):
    monkeypatch.setattr("policies.rolling._ENOUGH_TO_TELL", 10)  # the first are mostly solved
    monkeypatch.setattr("experiments.runner.pool._PULSE", 0)
    policy = {"name": "program", "gap": gap} | SMALL_TREE
    path = write_study(tmp_path, policies=[policy], evaluation={"traces": 10, "years": 4})
    drawdown.run(path, tmp_path / "out", workers=1, report=False)
    assert caplog.text.count("Set its gap = 0.001") == advised
