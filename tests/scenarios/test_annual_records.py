"""Tables with one row a year."""

import gzip
import io

import numpy as np
import pytest
from openpyxl import Workbook
from pytest import approx

from scenarios.readers.annual import read_annual
from scenarios.readers.settings import Source
from sim.errors import InputError
from tests.support import shared

ROWS = [(998, 1250), (999, 730), (1000, 2210), (1001, 940)]


def lines(form, rows=ROWS):
    return "".join(form.format(*row) + "\n" for row in rows)


def read(data, column=None, year_start=1, unit="m3", **keys):
    data = data.encode() if isinstance(data, str) else data
    return read_annual(data, "f", Source(unit=unit, **keys), column, year_start)


def book(*titles):
    workbook, file = Workbook(), io.BytesIO()
    for title in titles:
        sheet = workbook.create_sheet(title)
        for row in [("Year", "Flow"), *ROWS]:
            sheet.append(row)
    workbook.save(file)
    return file.getvalue()


FORMS = {
    "no header": lines("{}\t{}"),
    "csv": "year,flow\n" + lines("{},{}"),
    "newest first": "year,flow\n" + lines("{},{}", ROWS[::-1]),
    "years last": "flow,year\n" + lines("{1},{0}"),
    "row numbers": ",year,flow\n" + lines("{},{},{}", [(i, *r) for i, r in enumerate(ROWS)]),
    "decimal commas": "Jahr;Abfluss\n" + lines("{};{},0"),
    "thousands": "year,flow\n" + lines('{},"{:,}.0"'),
    "spaces": "1906 to 1990 was the calibration\n\nWater Year  Flow\n" + lines("  {:5} {:8}"),
    "noaa": '# A "river\n# Earliest_Year: 998\n## age_CE\tyear\n#\nage_CE\tQ\n' + lines("{}\t{}"),
    "header behind a hash": "# year,flow\n" + lines("{},{}"),
    "notes around": "A river,\nyear,flow\n,m3\n" + lines("{},{}") + "\n# end\nSource: a lab\n",
    "flags": "year,flow,flag\n" + lines("{},{},E"),
    "blank ends": "year,flow\n997,NA\n" + lines("{},{}") + "1002,-9999\n1003,\n",
    "utf-16": lines("{}\t{}").replace("\n", "\r\n").encode("utf-16"),
    "gz": gzip.compress(lines("{},{}").encode()),
    "xlsx": book("one"),
}


@pytest.mark.parametrize("form", FORMS)
def test_the_usual_forms_read_alike(form):
    found = read(FORMS[form])
    assert (found.first_year, found.volumes.tolist()) == (998, [1250, 730, 2210, 940])


TWO = '"Flows, m3"\t\t\n\tCA\t\nYear\tReconstr\tObs\n1\t50\t\n2\t70\t65\n3\t20\t31\n4\t40\tNA'


def test_a_column_is_named_by_its_heading_or_number():
    assert read(TWO, "reconstr").volumes.tolist() == [50, 70, 20, 40]
    observed = read(TWO, 3)
    assert (observed.first_year, observed.volumes.tolist()) == (2, [65, 31])
    assert "no value before 2 or after 3" in observed.notes[0]


@pytest.mark.parametrize(
    ("data", "column", "message"),
    [
        (TWO, None, "Set ensemble.column .* Reconstr, Obs"),
        (TWO, "Recon", 'Did you mean "Reconstr"'),
        (TWO, 1, "column 1 holds no flows"),
        (TWO.replace("\t", " ").partition("CA")[2], 2, "line 3 has fewer fields"),
        ("", None, "the file is empty"),
        ("5\n9\n2\n", None, "no column of consecutive years"),
        ("1\n2\n3\n", None, "no column of flows"),
        ("1,10\n2,40\n2,70\n3,20\n", None, "line 3: the year 2 is also on line 2"),
        ("1,10\n2,40\nthree,70\n4,20\n5,90\n", None, 'line 3: "three" is not a year'),
        ("1 BC,10\n1,40\n2,70\n", None, 'line 1: "1 BC" is not a year'),
        ("age_BP,flow\n" + lines("{},{}"), None, "count backwards"),
        ("1,901,10\n2,902,40\n3,903,20\n", None, "columns 1 and 2 could each"),
        ("year,flow\n" + lines("{},{:,}"), None, "line 2: 3 fields"),
        ("1\t1,250\n2\t3,500\n", None, "Set decimal"),
        ("1,5\n2,9\n20000,7\n", None, "past the limit of 10,000 years"),
        (book("one", "two"), None, "Set sheet"),
    ],
    ids=lambda each: each if isinstance(each, str) and "\n" not in each else "",
)
def test_what_is_left_open_is_refused(data, column, message):
    with pytest.raises(InputError, match=message):
        read(data, column)


def test_a_missing_row_or_marker_is_a_gap_and_never_zero():
    found = read("1,10\n3,40\n4,-999\n5,0\n6,77\n7,20\n", missing_values=[77, -999])
    assert found.volumes == approx([10, np.nan, 40, np.nan, 0, np.nan, 20], nan_ok=True)


def test_years_bc_run_on_with_or_without_a_year_zero():
    assert read("-1,10\n0,40\n1,20\n").years == range(-1, 2)
    found = read("-2,10\n-1,40\n1,20\n2,70\n")
    assert (found.first_year, found.volumes.tolist()) == (-1, [10, 40, 20, 70])
    assert "1 BC as year 0" in found.notes[0]


def test_a_rate_counts_the_days_of_each_year():
    text = "1999,1\n2000,1\n"
    assert read(text, unit="m3/day", year_start=10).volumes.tolist() == [365, 366]
    assert read(text, unit="m3/month").volumes.tolist() == [12, 12]


def test_what_may_be_a_slip_is_noted():
    text = "Water Year,Flow (kAF)\n" + lines("{},{}") + "Mean,1282\n"
    notes = " ".join(read(text, unit="AF").notes)
    assert all(each in notes for each in ("line 6 has no year", "says kAF", "water years"))


@pytest.mark.parametrize(
    ("file", "column", "years", "first"),
    [
        ("Meko.txt", None, range(762, 2006), 16_360_000),
        ("sacramentofourupdate.txt", "Reconstr", range(900, 2013), 15_865_666),
        ("sacramentofourupdate.txt", "Obs", range(1906, 2012), 26_710_000),
    ],
)
def test_published_reconstructions(file, column, years, first):
    found = read(shared(f"data/{file}").read_bytes(), column)
    assert (found.years, found.volumes[0]) == (years, first)
    assert np.isfinite(found.volumes).all()
