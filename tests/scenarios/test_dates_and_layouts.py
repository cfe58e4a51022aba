import calendar
import gzip
from datetime import date, datetime, timedelta

import pytest
from pytest import approx

from tests.scenarios.reading import FLOWS, MONTHS, advised, csv, flows, read, table, xlsx

PAIRS = list(zip(MONTHS, FLOWS, strict=True))
LENGTHS = [calendar.monthrange(2001, month)[1] for month in range(1, 13)]


@pytest.mark.parametrize(
    "day",
    [
        *("%Y%m%d 0000", "%Y%m%d0000", "%Y%m%d000000", "%Y%m%dT000000Z", "%Y-%m-%dT00"),
        *(
            "%Y-%m-%d_00:00:00",
            "%Y-%m-%d 00:00:00+10",
            "%Y-%m-%d 09:00 AEST",
            "%Y-%m-%d 0:00 GMT-5",
        ),
        *("%d%b%Y:00:00:00", "%d %b %Y, 24:00", "%d.%m.%Y 00.00", "%d/%m/%Y 7h30"),
        *("%m/%d/%Y 12 AM", "%B %d, %Y at 9:00 a.m.", "%a %b %d 00:00:00 UTC %Y", "%d %b %Y"),
    ],
)
def test_a_date_may_be_followed_by_a_time_in_any_usual_spelling(tmp_path, day):
    found = read(tmp_path, table(day, mark="\t"))
    assert (flows(found), found.used.start) == (FLOWS, 1999 * 12)


@pytest.mark.parametrize(
    ("text", "keys"),
    [
        (table("%Y%j"), {"date_format": "%Y%j"}),
        (table("%YM%m", head="t,flow"), {"date_format": "%YM%m"}),
        (table("%y|%m", mark="\t"), {"date_format": "%y|%m", "latest_year": 2020}),
        (table("%m,%Y", head="b,a,flow"), {"date_columns": ["a", "b"]}),
        (table("%b,%Y", head="b,a,flow"), {"date_columns": [1, 2], "date_format": "%b %Y"}),
        (table("%Y%m", head="t,flow"), {"date_columns": ["t"]}),
        (table(head="Exported,1998-01-01\nx,y\n1998-12-01,5\nd,flow"), {"header_row": 4}),
        (table(head="# date,flow\n# a note"), {"header_row": 1}),
        (table(head="# date flow", mark=" "), {}),
        (table(head="River Alder at Nowhere\n", mark=" "), {"header_row": 0}),
        (csv("flow", zip(FLOWS)), {"first_month": "1999-01"}),
        (csv("flow", zip(FLOWS)).replace(".", ","), {"first_month": "1999-01", "decimal": ","}),
        (
            csv(",".join(calendar.month_abbr[1:]), [FLOWS[:12], FLOWS[12:]]),
            {"first_month": "1999-01"},
        ),
        (csv("date,flow", [(day + timedelta(31), v) for day, v in PAIRS]), {"stamp": "end"}),
        (csv("date,flow", [(day + timedelta(27), v) for day, v in PAIRS]), {"stamp": "end"}),
        (gzip.compress(table().encode()), {}),
    ],
)
def test_plain_keys_read_any_regular_table(tmp_path, text, keys):
    found = read(tmp_path, text, **keys)
    assert (flows(found), found.used.start) == (FLOWS, 1999 * 12)


def test_no_dated_rows_shows_a_line_and_names_the_keys(tmp_path):
    (problem,) = read(tmp_path, table("%YM%m")).problems
    assert "Line 2" in problem and "1999M01 | 1000.5" in problem
    assert all(
        key in problem for key in ("date_columns", "date_format", "first_month", "header_row")
    )


def test_without_dates_no_line_goes_uncounted(tmp_path):
    def problem(cells):
        return read(tmp_path, csv("flow", zip(cells)), first_month="1999-01").problems[0]

    assert "(1999-01)" in problem(["NA", *FLOWS[1:]])
    assert "line 4" in problem([*FLOWS[:2], "", *FLOWS[3:]])


def test_utc_stamps_through_summer_time(tmp_path):
    rows = [
        (f"{datetime(d.year, d.month, 1) - timedelta(hours=1 + (3 < d.month < 11)):%FT%T}Z", flow)
        for d, flow in PAIRS
    ]
    text = csv("time,flow", rows)
    found = read(tmp_path, text, **advised(read(tmp_path, text).problems[0])[0])
    assert (flows(found), found.used.start) == (FLOWS, 1999 * 12)


def readings(form="%F %H:%M", late=0):
    """2001 in steps of six hours, with 1, 2, 3 and 6 each day."""
    start = datetime(2001, 1, 1, late)
    return [(f"{start + timedelta(hours=6 * n):{form}}", (1, 2, 3, 6)[n % 4]) for n in range(1460)]


@pytest.mark.parametrize(
    ("head", "form", "late", "keys"),
    [
        ("time,flow", "%F %H:%M", 0, {}),
        ("date,time,flow", "%F,%H:%M", 0, {}),
        ("year,month,day,hour,flow", "%Y,%m,%d,%H", 0, {}),
        ("time,flow", "%F %H:%M", 6, {"stamp": "end"}),
        ("time,flow", "%FT%H:%MZ", 6, {"utc_offset": -6}),
    ],
)
def test_short_steps_are_averaged_and_their_volumes_added(tmp_path, head, form, late, keys):
    text = csv(head, readings(form, late))
    assert flows(read(tmp_path, text, unit="m3/s", **keys)) == [3 * 86400 * n for n in LENGTHS]
    assert flows(read(tmp_path, text, unit="m3", **keys)) == [12 * n for n in LENGTHS]


def test_extra_readings_in_a_flood_weigh_no_more_than_their_time(tmp_path):
    # From 06:00 to 07:00 the flow is 2 throughout, so the mean moves only by the hour's edge:
    # weights of 6, 3 + 1 + 2.5, 2.5 + 3 and 6 hours on 1, 2, 3 and 6.
    rows = readings() + [(f"2001-01-01 {at}", 2) for at in ("06:15", "06:30", "06:45", "07:00")]
    (steps,) = read(tmp_path, csv("time,flow", rows), unit="m3/s").series
    assert steps.values[0] == approx((6 + 6.5 * 2 + 5.5 * 3 + 36) / 24)


def test_a_day_with_half_its_readings_is_a_gap_and_a_repeated_time_is_refused(tmp_path):
    rows = readings()
    assert "2001-01-02" in read(tmp_path, csv("time,flow", rows[:5] + rows[7:])).problems[0]
    assert "duplicate of line 3" in read(tmp_path, csv("time,flow", rows + rows[1:2])).problems[0]


def test_instantaneous_values_in_rdb(tmp_path):
    lines = ["site_no\tdatetime\ttz_cd\t7_00065\t8_00060", "15s\t20d\t6s\t14n\t14n"]
    lines += [f"0123\t{when}\tCST\t9\t{flow}" for when, flow in readings()]
    assert set(read(tmp_path, "\n".join(lines), "0123", unit="cfs").series[0].values) == {3}


def test_days_stamped_at_their_end(tmp_path):
    rows = [(date(2001, 1, 2) + timedelta(n), 1) for n in range(365)]
    assert flows(read(tmp_path, csv("date,flow", rows), stamp="end")) == LENGTHS


def test_a_heading_over_several_columns_in_a_csv(tmp_path):
    text = table(head=",Upper,,Lower,\ndate,stage,flow,stage,flow", number="1.5,{},2.5,7")
    assert "Which column" in read(tmp_path, text, "Upper").problems[0]
    assert flows(read(tmp_path, text, "Upper flow")) == FLOWS


def test_a_flow_merged_over_two_months_is_not_counted_twice(tmp_path):
    data = xlsx([["date", "flow"], *PAIRS], lambda sheet: sheet.merge_cells("B3:B4"))
    assert "merged cell" in read(tmp_path, data).problems[0]


def test_a_hidden_sheet_is_read_only_by_name(tmp_path):
    def hide(sheet, rows):
        sheet.sheet_state, shown = "hidden", sheet.parent.create_sheet("Shown")
        sheet.parent.active = shown
        for row in rows:
            shown.append(row)

    old = [["date", "flow"], *((day, 1) for day in MONTHS)]
    assert flows(read(tmp_path, xlsx(old, lambda s: hide(s, [old[0], *PAIRS])))) == FLOWS
    problem = read(tmp_path, xlsx(old, lambda s: hide(s, [["Read me"]]))).problems[-1]
    assert flows(read(tmp_path, **advised(problem)[0])) == [1] * 24


@pytest.mark.parametrize(
    "rows",
    [
        [(day, 1, "=B2*2") for day in MONTHS],
        [(day, 1, "=B2*2" if day.month == 5 else 3) for day in MONTHS],
        [(day if day.year == 1999 else "=A2+31", 1, 2) for day in MONTHS],
        [("=DATE(1999,1,1)", 1, 2) for day in MONTHS],
    ],
)
def test_a_formula_with_no_stored_value_is_called_one(tmp_path, rows):
    (problem,) = read(tmp_path, xlsx([["date", "other", "flow"], *rows])).problems
    assert "no stored value" in problem and "save it" in problem


@pytest.mark.parametrize("mark", ", \t|")
def test_three_million_columns_are_past_a_stated_limit(tmp_path, mark):
    (problem,) = read(tmp_path, "2001-01-01" + f"{mark}1" * 3_000_000).problems
    assert "line 1: 3,000,001 is past the limit of 20,000 columns" in problem
