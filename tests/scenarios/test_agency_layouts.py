"""Made-up numbers in real agencies' layouts. The totals were found without drawdown."""

import tomllib
from pathlib import Path

import numpy as np
import pytest
from pytest import approx

import drawdown
from sim.units import VOLUMES
from tests.scenarios.reading import advised, read

FILES = Path(__file__).parent / "files"
JANUARY_2011 = 2011 * 12


def file(case):
    (path,) = FILES.glob(f"{case}.*")
    return path


def opened(case, name, unit="AF", **keys):
    return read(FILES, None, name, file=file(case).name, unit=unit, **keys)


def monthly(found, unit):
    assert found.problems == []
    return found.volumes[:, 0] / VOLUMES["Mm3" if unit == "m3/s" else "AF"][0]


@pytest.mark.parametrize(
    ("case", "name", "unit", "total"),
    [
        ("usgs-api-flow-and-stage", "value", "cfs", 48_727.54),
        ("usgs-api-stage-after-flow", "value", "cfs", 48_727.54),
        ("usgs-api-stage-after-flow", "099999", "cfs", 48_727.54),
        ("tidyhydat-two-stations", "09ZZ001", "m3/s", 3_416.6750),
        ("cdec-date-hhmm", "VALUE", "AF", 26_039),
        ("cdec-date-hhmm", "ZZQ", "AF", 26_039),
        ("dss-2400", "FLOW", "AF", 26_039),
        ("rdb-old-headers", "09999999", "cfs", 48_727.54),
        ("rdb-html-tail", "09999999", "cfs", 48_727.54),
        ("subdaily-message", "DISCHRG (cfs)", "cfs", 48_727.54),
        ("nrfa-key-value-preamble", "flow", "m3/s", 2_122.5715),
        ("bom-hash-header", "Value", "m3/s", 2_122.5715),
        ("xlsx-merged-heading", "Upper:flow", "AF", 48_394),
        ("xlsx-merged-site", "A", "AF", 5_194),
        ("xlsx-merged-year", "flow", "AF", 5_194),
    ],
)
def test_files_that_need_no_key(case, name, unit, total):
    found = opened(case, name, unit)
    assert monthly(found, unit).sum() == approx(total, rel=1e-7)
    assert not any("Check it" in note or "changes" in note for note in found.notes)
    if total == 26_039:
        assert (found.used.start, monthly(found, unit)[0]) == (JANUARY_2011, approx(501))


@pytest.mark.parametrize(
    ("case", "name", "unit", "keys", "total"),
    [
        ("wsc-flow-and-level", "Value", "m3/s", {"where": {"PARAM": 1}}, 2_122.5715),
        ("ana-two-levels", "Media", "m3/s", {"where": {"NivelConsistencia": 2}}, 3_416.6750),
        ("dss-period-end", "Value", "AF", {"stamp": "end"}, 26_039),
        ("utc-month-shift", "Value", "AF", {"utc_offset": 10}, 26_039),
        ("undated-matrix", "column 2", "AF", {"first_month": "2011-01"}, 26_039),
        ("camels-no-header", "column 5", "cfs", {"date_columns": [2, 3, 4]}, 48_727.54),
    ],
)
def test_files_that_are_refused_until_they_have_a_key(case, name, unit, keys, total):
    (problem,) = opened(case, name, unit).problems
    assert keys in advised(problem) or ("no dated rows" in problem and next(iter(keys)) in problem)
    found = opened(case, name, unit, **keys)
    assert monthly(found, unit).sum() == approx(total, rel=1e-7)
    assert found.used.start == JANUARY_2011


@pytest.mark.parametrize(
    ("case", "name", "keys", "gaps", "total"),
    [
        ("advised-key-unmasks-999", "flow", {"missing_values": [9999]}, "2011-04, 2013-07", 24_537),
        ("advised-key-refused", "FLOW", {"missing_values": [-3.40282346639e38]}, "2012-03", 25_187),
        ("advised-key-refused", "FLOW", {}, "2012-03", 25_187),
        ("dss-float-min", "FLOW", {}, "2012-03", 24_999),
        ("dss-901-902", "FLOW", {}, "2012-03 to 2012-04, 2013-07", 23_647),
    ],
)
def test_markers_are_gaps(case, name, keys, gaps, total):
    found = opened(case, name, **keys)
    assert f"): {gaps}. " in found.problems[0]
    assert np.nansum(found.series[0].values) == total


def test_a_marker_in_another_unit_is_a_gap():
    found = opened("converted-marker", "discharge_cms", "m3/s")
    assert "2011-02-20 to 2011-02-21" in found.problems[0]
    assert np.nansum(found.series[0].values) * 0.0864 == approx(2_116.7914, abs=1e-4)


def test_a_mean_of_two_days_is_no_month():
    assert "lacks 1 month" in (problem := opened("rdb-part-month", "09999999", "cfs").problems[0])
    assert "2001-06" in problem


def test_a_river_and_a_canal_are_two_series():
    river, canal, both = advised(opened("rdb-two-series", "09999999", "cfs").problems[0])
    for keys, first, months in ((river, 101, 24), (canal, 6, 24), (both, 101, 48)):
        (steps,) = opened("rdb-two-series", "09999999", "cfs", **keys).series
        assert (steps.values[0], len(steps.values)) == (first, months)
    assert opened("rdb-two-series", "river", "cfs").series[0].values[0] == 101


def test_a_models_months_are_not_taken_for_the_calendars():
    keys = advised(opened("modsim-model-month", "FLOW").problems[0])[0]
    assert keys == {"date_columns": ["CALENDAR_YEAR", "CALENDAR_MONTH"]}
    found = opened("modsim-model-month", "FLOW", **keys)
    assert (found.used.start, monthly(found, "AF")[0]) == (JANUARY_2011, approx(897))


def test_what_is_asked_or_noted():
    assert "Which column" in opened("xlsx-merged-heading", "Upper").problems[0]
    assert "cut short" in opened("rdb-html-tail", "09999999", "cfs").notes[0]
    assert "every row says ft^3/s" in opened("unit-column-ignored", "value", "m3/s").notes[0]


@pytest.mark.parametrize(
    ("case", "series", "unit"),
    [
        ("bom-hash-header", "Value", "m3/s"),
        ("nrfa-key-value-preamble", "flow", "m3/s"),
        ("init-takes-outflow", "ALD_INFLOW_CFS", "cfs"),
        ("heading-thousands", "Flow (1000s AF)", "kAF"),
        ("heading-river-name", "Afon Taf flow", ""),
        ("cdec-date-hhmm", "VALUE", "AF"),
    ],
)
def test_init_takes_the_inflow_and_its_stated_unit(tmp_path, case, series, unit):
    study = tomllib.loads(drawdown.init(tmp_path, file(case)).read_text())
    assert [lake["inflow"] for lake in study["reservoirs"]] == [{series: 1}]
    assert study["inflows"]["unit"] == unit


def test_init_asks_for_a_quality_level_and_writes_the_answer(tmp_path):
    flows = file("ana-two-levels")
    with pytest.raises(drawdown.InputError, match="--series"):
        drawdown.init(tmp_path, flows, unit="m3/s")
    study = drawdown.init(tmp_path, flows, unit="m3/s", keys={"where": {"NivelConsistencia": 2}})
    assert drawdown.inflows(study)["Lake Media"].sum() == approx(3_416.6750, abs=1e-4)
