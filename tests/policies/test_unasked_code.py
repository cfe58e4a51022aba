"""A study may come by email, so its code runs only to play or to check that very policy."""

import os
import pickle
import sys
from dataclasses import dataclass

import numpy as np
import pytest

import drawdown
from policies.pickled import pack
from tests.support import RULES, SMALL_TREE, write_study

MARKS = """
import os
os.environ["DRAWDOWN_TEST_CODE_RAN"] += "file "
class Mine:
    def contract(self, state):
        return 0
"""
SMALL = {"workers": 1, "policies": ["curve"]}


def marked():
    os.environ["DRAWDOWN_TEST_CODE_RAN"] += "pickle "
    return Marks()


@dataclass
class Marks:
    def contract(self, state):
        return 0

    def __reduce__(self):
        return marked, ()


@pytest.fixture
def ran(monkeypatch):
    """Gives the kinds of code that have run since it was last asked."""
    monkeypatch.setenv("DRAWDOWN_TEST_CODE_RAN", "")

    def since():
        found = set(os.environ["DRAWDOWN_TEST_CODE_RAN"].split())
        os.environ["DRAWDOWN_TEST_CODE_RAN"] = ""
        for name in [name for name in sys.modules if name.startswith("_drawdown_user_")]:
            del sys.modules[name]
        return found

    return since


@pytest.fixture
def study(tmp_path):
    (tmp_path / "mine.py").write_text(MARKS)
    (tmp_path / "mine.pickle").write_bytes(pickle.dumps(Marks()))
    policies = [
        RULES[2],
        {"name": "program"} | SMALL_TREE,
        {"name": "file", "kind": "python", "file": "mine.py", "class": "Mine"},
        {"name": "pickle", "kind": "pickled", "file": "mine.pickle"},
    ]
    evaluation = {"held_out_years": None, "traces": 4, "years": 3}
    return write_study(tmp_path, policies=policies, evaluation=evaluation)


def run(study, *policies):
    return drawdown.run(study, study.parent / "out", policies=policies, workers=1, report=False)


CALLS = {
    "Study": lambda study, out: drawdown.Study(study).replace(name="Other").save(out),
    "inflows": lambda study, out: drawdown.inflows(study),
    "export": lambda study, out: drawdown.export(study, out / "traces.csv"),
    "yields": lambda study, out: drawdown.yields(study),
    "plan": lambda study, out: drawdown.plan(study),
    "run": lambda study, out: run(study, "curve"),
    "evaluate": lambda study, out: drawdown.evaluate(study, ["curve"]),
    "outlook": lambda study, out: drawdown.outlook(study, years=1, **SMALL),
    "frontier": lambda study, out: drawdown.frontier(
        study, out, setting="Travis.capacity", values=[2e6], **SMALL
    ),
    "stress": lambda study, out: drawdown.stress(
        study, out, inflow=[1], evaporation=[1], demand=[1], **SMALL
    ),
}


@pytest.mark.parametrize("name", CALLS)
def test_no_code_runs_for_other_work(study, ran, name):
    CALLS[name](study, study.parent / "out")
    assert ran() == set()


def test_check_runs_all_code_and_playing_runs_that_policys(study, ran):
    assert drawdown.check(study) == [] and ran() == {"file", "pickle"}
    for name in ("file", "pickle"):
        run(study, name)
        assert ran() == {name}
    results = run(study, "curve")
    assert set(results.summary.policy) == {"curve", "file", "pickle"}
    drawdown.Results(results.folder).trace("pickle")
    assert ran() == set()


def test_a_damaged_policy_in_the_folder_is_not_played_unasked(study, ran):
    (block,) = run(study, "file").folder.glob("data/blocks/*")
    block.write_bytes(b"")
    ran()
    with pytest.raises(drawdown.InputError, match=r'also holds "file".*--policy'):
        run(study, "curve")
    assert ran() == set()


def test_a_kept_function_is_known_by_its_code_and_not_by_its_bytes(study):
    def save(source):
        cell = {"__name__": "__main__"}
        exec(source, cell)
        (study.parent / "mine.pickle").write_bytes(pack(cell["rule"]))

    save("rule = lambda state: 1")
    run(study, "pickle")
    save("\n\nrule = lambda state: 1")
    assert run(study, "curve").value("pickle", "contract") == pytest.approx(1)
    save("rule = lambda state: 2")
    with pytest.raises(drawdown.InputError, match='policy "pickle" changed'):
        run(study, "curve")


def test_a_fault_in_the_code_stops_a_run_before_it_writes(study):
    (study.parent / "mine.py").write_text("1 / 0")
    with pytest.raises(drawdown.InputError, match=r"^study.toml: policies\[3\] \(file\): mine.py"):
        run(study)
    assert not (study.parent / "out").exists()


def test_a_pickle_in_a_results_folder_is_never_loaded(study, ran):
    folder = run(study, "curve").folder
    np.savez(folder / "data/flows.npz", flows=np.array([Marks()]))
    with pytest.raises(drawdown.InputError, match="damaged"):
        drawdown.Results(folder)
    assert ran() == set()
