"""Weeks, model years, summer time, and dates that could be lost or taken for something else."""

import calendar
from datetime import date, timedelta

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import drawdown
from tests.scenarios.reading import FLOWS, MONTHS, STUDIES, advised, csv, flows, opened, read, table

DAYS_2011 = list(calendar.mdays[1:])


@pytest.mark.parametrize(
    ("name", "total"),
    [
        ("yy-mon-rows-dropped", 64_262),
        ("utc-summer-time", 39_791),
        ("calendar-360", 39_347),
        ("compact-stamps", 2_122.5715),
        ("preamble-no-header", 307.9469),
        ("year-id-twelve", 98_768),
    ],
)
def test_a_record_adds_up_to_its_known_total(name, total):
    assert opened(name).record.flows.sum() == approx(total, abs=1e-4)


@pytest.mark.parametrize("shape", ["column", "index", "timestamps"])
def test_arrow_dates_are_dates(shape):
    folder = STUDIES / "arrow-date32"
    frame = pd.read_csv(folder / "flows.csv", engine="pyarrow", dtype_backend="pyarrow")
    if shape == "timestamps":
        frame = frame.astype({"date": "timestamp[s][pyarrow]"})
    frame = frame.set_index("date") if shape == "index" else frame
    study = drawdown.Study(folder / "study.toml").replace(inflows=frame)
    assert drawdown.inflows(study)["Lake"].sum() == approx(39_802)


def test_twelve_month_columns_may_be_indexed_by_year():
    frame = pd.DataFrame(np.reshape(FLOWS, (2, 12)), [1999, 2000], calendar.month_abbr[1:])
    study = drawdown.Study(STUDIES / "arrow-date32/study.toml").replace(inflows=frame)
    assert drawdown.inflows(study)["Lake"].tolist() == approx(FLOWS)


def weeks(first, values, head="date,flow"):
    return csv(head, [(first + timedelta(weeks=n), value) for n, value in enumerate(values)])


def test_a_weeks_volume_is_shared_between_its_months(tmp_path):
    text = weeks(date(2011, 1, 1), [7, 14, 21, 28, 70, *[7] * 48])
    # 29 January opens the fifth week, which has three days in January and four in February.
    assert flows(read(tmp_path, text))[:3] == approx([70 + 30, 40 + 24, 31])
    assert flows(read(tmp_path, text, unit="m3/week"))[:3] == approx([100, 64, 31])
    assert flows(read(tmp_path, text, unit="m3/day"))[:3] == approx([700, 448, 217])


def test_weeks_may_be_dated_by_their_last_day(tmp_path):
    text = weeks(date(2011, 1, 7), [7, 14, 21, 28, 70, *[7] * 48], "Week ending,flow")
    found = read(tmp_path, text, **advised(read(tmp_path, text).problems[0])[0])
    assert flows(found)[:2] == approx([100, 64])
    assert "Line 2 covers 2011-01-01 to 2011-01-07" in found.notes[1]


def test_a_missing_week_is_a_gap(tmp_path):
    text = weeks(date(2011, 1, 1), [7] * 53).replace("2011-03-05,7\n", "")
    assert "7 days (7 with no row): 2011-03-05 to 2011-03-11" in read(tmp_path, text).problems[0]


def test_numbered_weeks_are_counted_as_the_study_says(tmp_path):
    text = csv("year,week,flow", [(y, w, 7) for y in (2010, 2011) for w in range(1, 53)])
    iso, january = advised(read(tmp_path, text).problems[0])
    assert sum(flows(read(tmp_path, text, **january))) == approx(7 * 104)
    assert "Line 2 covers 2010-01-04 to" in read(tmp_path, text, **iso).notes[2]
    spelt = csv("week,flow", [(f"{y}-W{w:02}", 7) for y in (2010, 2011) for w in range(1, 53)])
    assert flows(read(tmp_path, spelt)) == approx(DAYS_2011)


def test_other_steps_are_refused(tmp_path):
    text = csv("date,flow", [(date(2011, 1, 1) + timedelta(days=10 * n), n) for n in range(40)])
    assert "not daily, weekly or monthly" in read(tmp_path, text).problems[0]


def test_a_models_rates_count_for_true_months(tmp_path):
    rows = [(2011, month, day, 2) for month in range(1, 13) for day in range(1, 31)]
    found = read(tmp_path, csv("year,month,day,flow", rows), unit="m3/day")
    assert flows(found) == approx([2 * days for days in DAYS_2011])
    assert "360-day" in found.notes[0]
    slip = csv("year,month,day,flow", [*rows, (2011, 12, 31, 2)])
    assert "line 60: this is not a real date" in read(tmp_path, slip).problems[0]


@pytest.mark.parametrize("freq", ["D", "MS"])
@pytest.mark.parametrize(("zone", "offset"), [("Europe/Lisbon", None), ("Europe/Oslo", 1)])
def test_local_midnights_keep_their_day_through_summer_time(tmp_path, freq, zone, offset):
    days = pd.date_range("2011-01-01", "2011-12-31", freq=freq, tz=zone)
    text = csv("time,flow", [(day.tz_convert("UTC").isoformat(), day.month) for day in days])
    counts = DAYS_2011 if freq == "D" else [1] * 12
    expected = [month * count for month, count in enumerate(counts, start=1)]
    assert flows(read(tmp_path, text, utc_offset=offset)) == expected


@pytest.mark.parametrize("spelling", ["%Y%m", "%Y%m%d", "%Y%m%d09", "%Y%m%d000000"])
def test_packed_dates_need_no_heading(tmp_path, spelling):
    assert flows(read(tmp_path, table(spelling, mark=" ", head=""))) == FLOWS


@pytest.mark.parametrize("first", ["#REF!", "1999-1-x"])
def test_a_first_row_whose_date_is_unreadable_is_not_lost_in_silence(tmp_path, first):
    found = read(tmp_path, table().replace("1999-01-01", first))
    assert f"from line 2 ({first} | 1000.5)" in found.notes[0]


def test_dated_notes_are_told_from_data_above_a_remark(tmp_path):
    history = "Rated on\n1971-05-04,3\n1985-11-20,4\nFlows follow\n"
    found = read(tmp_path, history + table(head=""), "column 2")
    assert flows(found) == FLOWS and "2 dated row(s) from line 2" in found.notes[0]
    assert flows(read(tmp_path, table().replace("1999-03", "New weir\n1999-03"))) == FLOWS


def test_a_year_a_site_and_twelve_months_need_no_plain_header(tmp_path):
    rows = [
        " ".join(map(str, [year, site, *(share * flow for flow in FLOWS[at : at + 12])])) + "\n"
        for year, at in ((1999, 0), (2000, 12))
        for site, share in (("A1", 2), ("B2", 1))
    ]
    head = f"#> Yr ID {' '.join(calendar.month_abbr[1:])} Total\n#>-e-b---e\n"
    span = "  1/1999 - 12/2000 ACFT CYR\n"
    totalled = "".join(row.replace("\n", " 9\n") for row in rows)
    assert flows(read(tmp_path, head + span + totalled, "B2")) == FLOWS
    found = read(tmp_path, "".join(rows), "B2", month_columns=list(range(3, 15)))
    assert flows(found) == FLOWS and found.used.start == 12 * MONTHS[0].year


@pytest.mark.parametrize("order", [1, -1])
def test_sites_that_take_turns_by_water_year_keep_their_dates(tmp_path, order):
    months = [10, 11, 12, *range(1, 10)]
    rows = [(y, m, site, y + m / 100) for y in (2011, 2012) for site in "AB" for m in months]
    found = read(tmp_path, csv("wy,month,site,flow", rows[::order]), "B", year_start=10)
    assert flows(found) == [year + month / 100 for year in (2011, 2012) for month in months]
