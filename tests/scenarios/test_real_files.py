"""Public files as their producers wrote them. The totals were found independently."""

import numpy as np
import pytest
from pytest import approx

from drawdown import InputError
from scenarios.readers.document import read_document
from scenarios.readers.settings import Source
from scenarios.readers.steps import read_steps
from sim.units import flow_unit
from tests.support import shared


def opened(file, **keys):
    source = Source(**keys)
    document = read_document(shared(f"data/{file}").read_bytes(), file, source)
    return document, lambda name: read_steps(document, document.find(name), source)


def acre_feet(steps, unit="AF"):
    return steps.volumes(flow_unit(unit), steps.span) / flow_unit("AF").size


@pytest.mark.parametrize(
    ("file", "name", "unit", "total"),
    [
        ("Guadalupe_San_Antonio.flo", "CP01", "AF", 8_332_136),
        ("FTO-FNF.csv", "FNF_AF", "AF", 511_318_286),
        ("08147000.csv", "daily mean Q (cfs)", "cfs", 43_416_181),
        ("USGS_Colorado_Basin_daily_flow.csv", "8151500", "cfs", 5_132_687),
        ("03451500.rdb", "03451500", "cfs", 14_546_557),
        ("ColoradoRiver2Gages.rdb", "09070500", "cfs", 13_760_021),
        ("03290500_dv.txt", "03290500", "cfs", 5_922_335),
    ],
)
def test_totals(file, name, unit, total):
    assert acre_feet(opened(file)[1](name), unit).sum() == approx(total, abs=1)


def test_wrap_files():
    document, steps = opened("Colorado.FLO")
    assert len(document.series) == 45
    assert acre_feet(steps("I40000")).sum() / 77 == approx(773_532, abs=1)
    document, steps = opened("Guadalupe_San_Antonio.flo")
    assert len(document.series) == 46
    assert sum(steps(each.name).values.sum() for each in document.series) == approx(633_683_419)


def test_a_leap_february():
    steps = opened("08147000.csv")[1]("daily mean Q (cfs)")
    assert acre_feet(steps, "cfs")[steps.span.index(1940 * 12 + 1)] == approx(21_193.4, abs=0.1)


@pytest.mark.parametrize(
    ("file", "name", "words"),
    [
        ("USGS_Colorado_Basin_daily_flow.csv", "8128000", "486 days"),
        ("13010065_ice.EXCERPT.rdb", "13010065", '24 "Ice", 1 blank'),
        ("hist_1.csv", "flow", '12 "NA"): 1983-01 to 1983-12'),
    ],
)
def test_gaps_are_named(file, name, words):
    steps = opened(file)[1](name)
    assert words in steps.describe(steps.gaps(steps.span))


def test_a_dropped_day_is_noted_and_the_rest_of_a_broken_record_adds_up():
    assert "only 1 day" in opened("03290500_dv.txt")[1]("03290500").notes[0]
    assert np.nansum(opened("hist_1.csv")[1]("flow").values) == approx(8_949_408.48, abs=0.01)


def test_day_of_year_statistics_are_refused():
    with pytest.raises(InputError, match="statistics"):
        opened("waterservices_stats.txt")


def test_the_reclamation_workbook():
    steps = opened("NaturalFlows1906-2020_20221215.xlsx", sheet="TotalNaturalFlow")[1]("09380000")
    first = steps.span.index(1905 * 12 + 9)
    assert acre_feet(steps)[first : first + 115 * 12].sum() == approx(1_694_787_825, abs=1)
