"""Rows of a second kind are never spliced on, and a change of flag never splits a series."""

import calendar
import random
from datetime import date, timedelta

import pytest

from tests.scenarios.reading import FLOWS, MONTHS, advised, csv, flows, read

LATER = [day.replace(year=day.year + 2) for day in MONTHS]
OTHER = [3.25 + index / 8 for index in range(24)]
KINDS = [
    ("Kennung", 4711, 4712),
    ("grandeur", "Q", "H"),
    ("站", "甲", "乙"),
    ("xyz", "A", "B"),
    ("statistic", "mean", "max"),
    ("Quality level", 1, 2),
    ("code", "flow", "stage"),
    ("status", "discharge", "stage"),
    ("time_series_id", "0a1b", "9f8e"),
    ("Nível", 1, 2),
    ("k", "P", "E"),
    ("month_stat", "mean", "max"),
]


@pytest.mark.parametrize(("heading", "first", "second"), KINDS)
@pytest.mark.parametrize("dates", [MONTHS, LATER], ids=["overlapping", "following"])
@pytest.mark.parametrize("order", ["blocks", "shuffled", "last"])
def test_a_column_tells_series_apart_whatever_it_is_called(
    tmp_path, heading, first, second, dates, order
):
    rows = [(day, first, flow) for day, flow in zip(MONTHS, FLOWS, strict=True)]
    rows += [(day, second, flow) for day, flow in zip(dates, OTHER, strict=True)]
    if order == "shuffled":
        random.Random(1).shuffle(rows)
    text = csv(f"date,{heading},value", rows)
    if order == "last":
        text = csv(f"date,value,{heading}", [(a, c, b) for a, b, c in rows])
    (problem,) = read(tmp_path, text, "value").problems
    cures = [flows(read(tmp_path, text, "value", **keys)) for keys in advised(problem)]
    assert sorted(cures[:2]) == [OTHER, FLOWS]
    assert cures[2:] == ([FLOWS + OTHER] if dates is LATER else [])
    assert flows(read(tmp_path, text, f"{first}:value")) == FLOWS


@pytest.mark.parametrize(
    ("heading", "cells"),
    [
        ("code", ["A"] * 20 + ["P"] * 4),
        ("approval_status", ["Approved"] * 20 + ["Provisional"] * 4),
        ("Symbol", ["", "B", "B", "", "E", ""] * 4),
        ("Quality Code", [10, 10, 90, 10, 140, 10] * 4),
        ("remarks", [""] * 5 + ["new weir"] + [""] * 18),
        ("hj", [day.year + (day.month > 9) for day in MONTHS]),
        ("saison", ["humide" if day.month < 7 else "sec" for day in MONTHS]),
        ("parameter", ["FLOW"] * 3 + ["Flow"] * 21),
        ("capacity", [500] * 12 + [800] * 12),
        ("Model", [7, 3, 9, 4, 1, 3, 8, 7] * 3),
    ],
)
def test_flags_seasons_and_other_data_split_nothing(tmp_path, heading, cells):
    found = read(tmp_path, csv(f"date,{heading},flow", zip(MONTHS, cells, FLOWS, strict=True)))
    assert (flows(found), found.notes) == (FLOWS, [])


@pytest.mark.parametrize(
    ("order", "first", "second"), [(1, 12.5, 14.1), (1, 0, 5), (-1, 5, 6), (1, "", "canal")]
)
def test_a_column_that_might_tell_series_apart_gets_a_note_that_either_key_ends(
    tmp_path, order, first, second
):
    columns = [["zz"] + [first] * 12 + [second] * 12, ["flow", *FLOWS]][::order]
    text = csv("", zip(["date", *MONTHS], *columns, strict=True))
    (note,) = read(tmp_path, text).notes
    one, both = (read(tmp_path, text, **keys) for keys in advised(note))
    assert (flows(one), flows(both), one.notes + both.notes) == (FLOWS[:12], FLOWS, [])


def test_a_site_written_once_stands_for_the_rows_below(tmp_path):
    sites = ["A"] + [""] * 23 + ["B"] + [""] * 23
    text = csv("site,date,flow", zip(sites, MONTHS * 2, FLOWS + OTHER, strict=True))
    assert flows(read(tmp_path, text, "B")) == OTHER


def test_kinds_in_a_year_by_twelve_months(tmp_path):
    rows = [("Q", 1999, *FLOWS[:12]), ("Q", 2000, *FLOWS[12:])]
    rows += [("W", 2001, *OTHER[:12]), ("W", 2002, *OTHER[12:])]
    text = csv(",".join(["Art", "Jahr", *calendar.month_abbr[1:]]), rows)
    assert flows(read(tmp_path, text, **advised(read(tmp_path, text).problems[0])[0])) == FLOWS


def test_usgs_export_in_any_order_with_stage_maxima_and_revisions(tmp_path):
    rng, days = random.Random(2), [date(2001, 1, 1) + timedelta(n) for n in range(365)]
    kinds = [("a1", "00060", "00003", 2), ("b2", "00060", "00001", 9), ("c3", "00065", "00003", 5)]
    rows = [
        (
            *(-97.5, 30.25, f"{rng.getrandbits(64):x}", series, "USGS-0815", parameter, statistic),
            *(day, value + day.day % 2, "ft" if parameter == "00065" else "ft^3/s"),
            "Approved" if day.month < 11 else "Provisional",
            "['ESTIMATED']" if day.day == 3 else "",
            f"2025-03-{rng.randint(10, 20)} 01:02:03.456789+00:00",
        )
        for day in days
        for series, parameter, statistic, value in kinds
    ]
    rng.shuffle(rows)
    head = (
        "x,y,id,time_series_id,monitoring_location_id,parameter_code,statistic_id,time,value,"
        "unit_of_measure,approval_status,qualifier,last_modified"
    )
    for name in ("value", "USGS-0815", "0815"):
        found = read(tmp_path, csv(head, rows), name, unit="cfs")
        assert found.problems == [] and found.series[0].values.sum() == 2 * 365 + 186
    stage = csv(head, [row for row in rows if row[5] == "00065"])
    (keys,) = advised(read(tmp_path, stage, "value").problems[0])
    assert "every row says ft" in read(tmp_path, stage, "value", **keys).notes[0]


def test_a_second_table_under_another_header_is_refused(tmp_path):
    text = csv("date,flow", zip(MONTHS, FLOWS, strict=True))
    text += csv("date,stage", zip(LATER, OTHER, strict=True))
    assert "line 26: a second table" in read(tmp_path, text).problems[0]


@pytest.mark.parametrize(
    ("where", "words"), [({"sight": "A"}, 'Did you mean "site"'), ({"site": "C"}, "from: A, B")]
)
def test_a_where_that_picks_nothing_lists_what_there_is(tmp_path, where, words):
    text = csv("site,date,flow", zip("A" * 24 + "B" * 24, MONTHS * 2, FLOWS * 2, strict=True))
    assert words in read(tmp_path, text, where=where).problems[0]
