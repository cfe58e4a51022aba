"""A wrong type is bad input, at every public name."""

import inspect

import numpy as np
import pytest

import drawdown
from sim.arguments import reports_wrong_types
from tests.support import RULES, write_study

FUNCTIONS = [name for name in drawdown.__all__ if not name.endswith("Error") and name != "schema"]


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    evaluation = {"held_out_years": None, "traces": 3, "years": 2}
    folder = tmp_path_factory.mktemp("study")
    return drawdown.Study(write_study(folder, policies=RULES[2:], evaluation=evaluation))


@pytest.mark.parametrize("name", FUNCTIONS)
def test_every_public_name_refuses_arguments_of_no_use(name):
    public = getattr(drawdown, name)
    parameters = list(inspect.signature(public).parameters.values())
    needed = [p.name for p in parameters if p.default is p.empty and p.kind != p.VAR_KEYWORD]
    with pytest.raises(drawdown.InputError, match="must be"):
        public(**{key: object() for key in needed or [parameters[0].name]})


@pytest.mark.parametrize(
    ("call", "said"),
    [
        (lambda study: drawdown.Results(5), "folder: must be a path, not 5."),
        (lambda study: drawdown.run(study, "out", workers="2"), "workers: must be a whole number"),
        (lambda study: drawdown.yields(study, draft="9"), "draft: must be a number or None"),
        (lambda study: drawdown.paper(study, out="out", largest_tree=None), "largest_tree: must"),
        (lambda study: drawdown.stress(study, "out", inflow={"dry": 0.9}), "inflow: must be a"),
        (lambda study: drawdown.outlook(study, contracts=["9"]), "contracts: must be a list"),
        (lambda study: drawdown.evaluate(study).trace("curve", trace="0"), "trace: must be"),
        (lambda study: drawdown.sequent_peak(["wet"], 1), "inflows: must be an array of numbers"),
        (lambda study: drawdown.sequent_peak([1], None), "must be numbers"),
    ],
)
def test_the_argument_is_named(study, tmp_path, monkeypatch, call, said):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(drawdown.InputError, match=said):
        call(study)


def test_what_works_is_not_refused_and_a_fault_of_ours_is_not_blamed_on_the_caller():
    @reports_wrong_types
    def share(volumes: tuple[float, ...], parts: int) -> float:
        return float(np.sum(volumes)) / int(parts)

    assert share([1, 5], 2.0) == 3
    for volumes in (np.array([1, 5]), np.float32(6)):
        with pytest.raises(ZeroDivisionError):
            share(volumes, np.int64(0))
