"""An ensemble opens in `start_year`, and a note says what that does to its own years."""

import pandas as pd
import pytest

from tests.calendars import study


def ensemble(firsts, years, month=1):
    rows = [
        (trace, first + step // 12, step % 12 + 1, 5.0 + step % 7)
        for trace, first in enumerate(firsts)
        for step in range(month - 1, month - 1 + 12 * years)
    ]
    return {"file": pd.DataFrame(rows, columns=["trace", "year", "month", "Lake"]), "unit": "Mm3"}


def notes(**changes):
    return [note for note in study(**changes).notes if note.startswith('The sample "ensemble"')]


@pytest.mark.parametrize(
    ("firsts", "words"),
    [
        ([2050, 2050], "dated 2050 to 2079, but they are played as 2030 to 2059"),
        ([1950, 1970], "open in years from 1950 to 1970, but they are played as 2030 to 2059"),
    ],
)
def test_other_years_are_said(firsts, words):
    (note,) = notes(ensemble=ensemble(firsts, 30))
    assert words in note


@pytest.mark.parametrize("first", [1, 2030])
def test_counted_years_and_the_studys_own_need_no_note(first):
    assert not notes(ensemble=ensemble([first, first], 30))


def test_a_water_year_is_named_for_its_end():
    assert not notes(ensemble=ensemble([2029, 2029], 30, 10), operation={"year_start": 10})


@pytest.mark.parametrize("keys", [ensemble([2030, 2030], 5), {"kind": "record", "run_years": 5}])
def test_short_traces_do_not_test_the_later_years(keys):
    (note,) = notes(ensemble=keys | {"judge": True})
    assert "only 2030 to 2034, of the study's 2030 to 2059. Nothing after 2034 is tested" in note


def test_a_study_with_no_calendar_has_neither_note():
    assert not notes(
        ensemble=ensemble([2050, 2050], 5),
        evaluation={"start_year": None},
        inflows={"trend": None},
        reservoirs={"Lake": {"capacity": 150}},
        demands={"City": {"demand": 60, "penalty": 1}},
        works=[],
    )
