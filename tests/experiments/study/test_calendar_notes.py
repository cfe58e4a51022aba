"""Likely slips with years, trends and works get a note, and ordinary studies get none."""

from pathlib import Path

import pytest

from experiments.study.calendar_notes import calendar_cautions
from experiments.study.reading import read_study
from tests.calendars import by_year, study

COUNTED = by_year([1, 30], [60, 90])
SILTING = {"capacity": by_year([2030, 2050], [150, 50]), "dead_storage": 60}
EXAMPLES = sorted((Path(__file__).parents[3] / "examples").glob("*.toml"))


def policy(**keys):
    return {"policies": [{"name": "p"} | keys]}


def wells(**keys):
    return {"works": {"Well field": keys}}


def lake(**keys):
    return {"reservoirs": {"Lake": keys}}


SLIPS = {
    "inflows.trend: 100 is read as a factor": {
        "inflows": {"trend": by_year([2030, 2059], [100, 85])}
    },
    "For 85% of it, write 0.85": lake(trend=85),
    "trend: it starts at 0": {"inflows": {"trend": by_year([2030, 2059], [0, 0.1])}},
    "demands[1].demand.at: its years, 1 to 30": {"demands": {"City": {"demand": COUNTED}}},
    "works[1].set.City.demand.at: its years": wells(set={"City": {"demand": COUNTED}}),
    "(p): demands[1].demand.at: its": policy(set={"City": {"demand": {"at": [1, 30]}}}),
    "are all after the last year": lake(capacity=by_year([2130, 2160], [150, 90])),
    "For year 10 of the traces, write 2039": wells(year=10),
    "works[1].year (Well field): 2060 is after": wells(year=2060),
    "(p): set.Well field.year (Well field): 2300": policy(set={"Well field": {"year": 2300}}),
    "works[2].lead_years (Raising)": {"works": {"Raising": {"lead_years": 72}}},
    "Add it to works": policy(works=[], set={"Well field": {"year": 2040}}),
    "Set Well field.built = true": wells(built=False) | policy(set={"Well field": {"year": 2040}}),
    "reservoirs[1].capacity (Lake): in 2048 it is 60": lake(**SILTING),
    "(p): reservoirs[1].capacity (Lake): in 2048": policy(set={"Lake": SILTING}),
    "in 2055 it is 100": wells(set={"Lake": {"dead_storage": 100}}),
}
MEANT = {
    "the study": {},
    "an old work": wells(year=1990),
    "the last year": wells(year=2059),
    "an old survey": lake(capacity=by_year([1960, 2020], [170, 150])),
    "a lever's plan": policy(set={"Well field": {"built": False, "year": 2060}}),
    "built after all": policy(works=[], set={"Well field": {"built": True, "year": 2040}}),
    "dredged in time": lake(**SILTING) | wells(set={"Lake": {"capacity": 150}}) | policy(),
    "silted after the end": lake(capacity=by_year([2030, 2130], [150, 50]), dead_storage=60),
    "not yet built": lake(
        capacity=by_year([2030, 2040], [0, 150]) | {"stepped": True}, dead_storage=20
    ),
}


@pytest.mark.parametrize("words", SLIPS)
def test_a_slip_gets_one_note(words):
    own = study(**SLIPS[words])
    (note,) = calendar_cautions(own._checked.spec)
    assert words in note and note in own.notes


def test_a_start_year_that_is_cut_short():
    assert any(
        "For 2030, write it in full" in n for n in study(evaluation={"start_year": 30}).notes
    )


def test_years_may_be_counted_from_one():
    flat = {"inflows": {"trend": None}, "demands": {"City": {"demand": COUNTED, "penalty": 1}}}
    own = study(evaluation={"start_year": 1}, **flat, **wells(year=10), **lake(capacity=150))
    assert not list(calendar_cautions(own._checked.spec))


@pytest.mark.parametrize("case", MEANT)
def test_what_is_meant_gets_none(case):
    assert not list(calendar_cautions(study(**MEANT[case])._checked.spec))


@pytest.mark.parametrize("path", EXAMPLES, ids=lambda path: path.stem)
def test_the_examples_get_none(path):
    if "start_year" in path.read_text("utf-8"):
        assert not list(calendar_cautions(read_study(path).spec))
