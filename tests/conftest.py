import gc
import os

import numpy as np
import pytest

import drawdown
from experiments.study.reading import load_study
from experiments.study.study import DEMO
from sim.simulator import Plan, Start, play
from tests.support import ROOT, RULES, SMALL_TREE, shared, write_study


@pytest.fixture(autouse=True, scope="session")
def _environment(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("DRAWDOWN_CACHE", str(tmp_path_factory.mktemp("cache")))
        patch.setenv("PYTHONPATH", str(ROOT), prepend=os.pathsep)
        patch.delenv("PYTHONDONTWRITEBYTECODE", raising=False)  # many tests start a process
        patch.setenv("no_proxy", "127.0.0.1")
        for threads in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS"):  # each core has its own tests
            patch.setenv(threads, "1")
        gc.set_threshold(100_000)  # as the command does: many objects, and few are garbage
        yield


@pytest.fixture(autouse=True, scope="session")
def _compiled_side_by_side(_environment):
    """Two workers each compile one variant of the month, and not both of them both."""
    if (worker := os.environ.get("PYTEST_XDIST_WORKER")) in ("gw0", "gw1"):
        system = load_study(DEMO).system
        play(Plan(system, noting=worker == "gw1"), Start(), np.zeros((12, system.lakes, 1)))


@pytest.fixture(scope="session")
def colorado():
    shared("data/Colorado.FLO")
    return load_study(shared("studies/colorado.toml"))


@pytest.fixture(scope="session")
def finished(tmp_path_factory):
    """A run with its report, whose study and inflow file are gone."""
    folder = tmp_path_factory.mktemp("finished")
    policies = [
        *RULES,
        {"name": "mean", "kind": "mean-flow"},
        {"name": "program"} | SMALL_TREE,
        {"name": "ceiling", "kind": "foresight", "traces": 6},
    ]
    study = write_study(folder, policies=policies, evaluation={"traces": 60, "years": 12})
    results = drawdown.run(study, folder / "out", workers=1)
    study.unlink()
    (folder / "stand-in.csv").unlink()
    return results


@pytest.fixture
def few_seeds(monkeypatch):
    """A design in this process confirms on ten seeds, however few its traces."""
    monkeypatch.setattr("experiments.analyses.design.judging._ENOUGH", 0)
