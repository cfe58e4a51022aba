"""Slips that would let a plan pass for no good reason are noted."""

import pytest

from experiments.study.reading import load_study
from tests.support import demo_data, write_study

CITY = {"name": "City", "demand": 1000}


def stage(**condition):
    return {"stages": [{"name": "Low", "when": [condition]}]}


def notes(folder, changes):
    data = demo_data(**changes)
    data["reservoirs"][1]["levels"] = {"level": [500, 681], "storage": [0, 1_170_000]}
    data["evaluation"]["balanced"] = True
    return load_study(write_study(folder, data)).notes


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        (stage(of="Travis", level_below=200), "level_below is outside the range of 500 to 681"),
        (stage(of="Travis", storage_below=1.5e6), "outside the range of 0 to 1,170,000"),
        ({"demands": [CITY | {"sources": [{"name": "Intake"}]}]}, "endless water"),
        ({"demands": [CITY], "firm": {"demand": 0}}, "Did you mean City_annual_reliability?"),
    ],
)
def test_a_slip_is_noted(tmp_path, changes, words):
    (note,) = notes(tmp_path, changes)
    assert words in note


@pytest.mark.parametrize(
    "changes",
    [
        stage(of="Travis", level_below=650),
        stage(storage_below=1.5e6),
        {"demands": [CITY | {"sources": [{"at": "Travis"}, {"most": 10}]}]},
    ],
)
def test_the_same_keys_used_soundly_are_not(tmp_path, changes):
    assert notes(tmp_path, changes) == []
