import calendar
import hashlib
import threading
import zipfile
from datetime import date, datetime, timedelta
from functools import partial
from http.server import HTTPServer, SimpleHTTPRequestHandler
from pathlib import Path

import numpy as np
import pytest
from pytest import approx

from tests.scenarios.reading import FLOWS, MONTHS, read, table, xlsx


def workbook():
    return xlsx([["A title"], [], ["Date", "Flow"], *zip(MONTHS, FLOWS, strict=True)])


def wide():
    rows = [["Year", *calendar.month_abbr[1:]], [1999, *FLOWS[:12]], [2000, *FLOWS[12:]]]
    return "\n".join(",".join(map(str, row)) for row in rows)


def wrap():
    halves = {1999: FLOWS[:12], 2000: FLOWS[12:]}
    rows = [f"IN  flow{y:8}" + "".join(f"{v:8.3f}" for v in each) for y, each in halves.items()]
    return "** a comment\r\n" + "\r\n".join(rows)


FORMS = {
    "clean": table(),
    "byte-order mark": table().encode("utf-8-sig"),
    "utf-16 with tabs": table(mark="\t").encode("utf-16"),
    "legacy code page": ("Débit du fleuve\n" + table()).encode("cp1252"),
    "decimal commas": table(mark=";").replace(".", ","),
    "thousands": table(number='"{:,}"'),
    "title, notes, empty rows": "My river\n\n" + table().replace("\n", "\n,\n") + "Source: us\n",
    "case and spaces": table(head=" DATE , Flow "),
    "month first": table("%m/%d/%Y"),
    "day first": table("%d.%m.%Y"),
    "month names": table("%b %Y"),
    "newest first": "\n".join(["date,flow", *table().splitlines()[:0:-1]]),
    "year and month": table("%Y,%m", head="year,month,flow"),
    "year by twelve months": wide(),
    "old line ends": table().replace("\n", "\r"),
    "workbook": workbook(),
    "wrap, fields touching": wrap(),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_of_a_file_reads_alike(tmp_path, form):
    found = read(tmp_path, FORMS[form])
    assert found.problems == []
    assert found.volumes[:, 0].tolist() == FLOWS and found.used.start == 1999 * 12


@pytest.mark.parametrize("marker", ["Ice", "NA", "-999", ""])
def test_a_gap_is_named_and_filled_only_on_request(tmp_path, marker):
    text = table(rows=[*FLOWS[:4], marker, *FLOWS[5:]])
    (problem,) = read(tmp_path, text).problems
    assert all(part in problem for part in ("line 6", "1999-05", marker, "fill_gaps"))
    filled = read(tmp_path, text, fill_gaps="interpolate")
    assert filled.volumes[:, 0] == approx(FLOWS) and "1999-05" in filled.filled[0]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (table() + "2000-03-01,5\n", "line 26: 2000-03 is a duplicate of line 16"),
        (table().replace("1999-07-01,1666.5\n", ""), "no row for 1999-07"),
        (table(number="{:,.0f}", mark=";"), "Set decimal"),
        (table(number="{:,}"), "3 fields"),
        (table("%m/%d/%y"), "latest_year"),
        ("date,flow\n01/02/2000,1\n03/04/2001,2\n05/06/2002,3\n", "date_order"),
        ("", "empty"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", "binary"),
    ],
)
def test_what_is_wrong_or_ambiguous_is_named(tmp_path, text, words):
    assert words in read(tmp_path, text).problems[0]


def test_negative_flows_are_real(tmp_path):
    assert read(tmp_path, table(rows=[-12.5, *FLOWS[1:]])).volumes[0, 0] == -12.5


def test_rates_use_true_month_lengths_and_part_years_are_noted(tmp_path):
    days = (datetime(1999, 9, 20) + timedelta(days=n) for n in range(400))
    text = "date,flow\n" + "".join(f"{day},2\n" for day in days)
    found = read(tmp_path, text, unit="m3/s", year_start=10)
    lengths = [31, 30, 31, 31, 29, 31, 30, 31, 30, 31, 31, 30]
    assert found.volumes[:, 0] == approx(2 * 86400 * np.array(lengths))
    assert "only 11 days of 1999-09" in found.notes[0]
    monthly = read(tmp_path, table(rows=[2] * 24), unit="m3/s", year_start=10)
    assert monthly.volumes == approx(found.volumes) and "part year" in monthly.notes[0]


def test_rdb_takes_mean_discharge_not_the_first_column(tmp_path):
    head = "# USGS\nagency_cd\tsite_no\tdatetime\t1_00045_00006\t2_00060_00003\n"
    days = (date(2001, 1, 1) + timedelta(days=n) for n in range(365))
    text = head + "5s\t15s\t20d\t14n\t14n\n" + "".join(f"USGS\t0123\t{d}\t9\t1\n" for d in days)
    assert read(tmp_path, text, "0123", unit="cfs").volumes.sum() == approx(365 * 86400 * 0.3048**3)


def test_a_url_is_checked_cached_and_can_be_supplied_by_hand(tmp_path):
    with zipfile.ZipFile(tmp_path / "flows.zip", "w") as archive:
        archive.writestr("in/flows.csv", table())
    data = (tmp_path / "flows.zip").read_bytes()
    server = HTTPServer(("127.0.0.1", 0), partial(SimpleHTTPRequestHandler, directory=tmp_path))
    threading.Thread(target=server.serve_forever, daemon=True).start()
    url = f"http://127.0.0.1:{server.server_port}"
    keys = {"sha256": hashlib.sha256(data).hexdigest(), "member": "in/flows.csv"}
    fetched = partial(read, tmp_path, file=f"{url}/flows.zip", **keys)
    try:
        assert "SHA-256" in fetched(sha256="0" * 64).problems[0]
        assert fetched().volumes[:, 0].tolist() == FLOWS
        (tmp_path / "flows.zip").unlink()
        assert fetched().volumes[:, 0].tolist() == FLOWS
        (problem,) = fetched(file=f"{url}/gone.zip").problems
        Path(problem.partition("save it as ")[2].partition(" (The")[0]).write_bytes(data)
        assert fetched(file=f"{url}/gone.zip").volumes[:, 0].tolist() == FLOWS
    finally:
        server.shutdown()
        server.server_close()


@pytest.mark.parametrize("marker", [99999, -1])
def test_a_suspect_value_is_noted_and_can_be_made_a_gap(tmp_path, marker):
    text = table(rows=[*FLOWS[:4], marker, *FLOWS[5:]])
    assert f"missing_values = [{marker}]" in read(tmp_path, text).notes[0]
    assert "marks a gap" in read(tmp_path, text, missing_values=[marker]).problems[0]
