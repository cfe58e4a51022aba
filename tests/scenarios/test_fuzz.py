"""Damaged files and unsuitable keys give a record or a refusal, and nothing else."""

import calendar
import gzip
import io
import os
import random
import re
import zipfile
from contextlib import suppress
from functools import partial
from pathlib import Path

import numpy as np
import pytest

from experiments.commands.init.inflow_columns import likely_inflows
from scenarios.ensemble import read_ensemble
from scenarios.readers.annual import read_annual
from scenarios.readers.document import read_documents
from scenarios.readers.levels import read_level_table
from scenarios.readers.profile import read_profile, repeated
from scenarios.readers.settings import Source
from scenarios.readers.sheets import read_sheets
from scenarios.readers.stated import unit_clash
from scenarios.readers.steps import read_steps
from sim.errors import InputError
from sim.units import flow_unit
from tests.scenarios.reading import csv, table

ROUNDS = int(os.environ.get("DRAWDOWN_FUZZ", "20"))
SEEDS = {path.name: path.read_bytes() for path in sorted(Path(__file__).parent.glob("files/*"))} | {
    "wrap": "".join(f"IN    A1{year:8}{'   123.5' * 12}\n" for year in (1999, 2000)).encode(),
    "wide": csv("WY,Oct,Nov,Dec,Jan,Feb,Mar,Apr,May,Jun,Jul,Aug,Sep", [range(2000, 2013)]).encode(),
    "ensemble": table("1,%Y,%m", head="trace,year,month,flow").encode(),
    "members": table(head="date,a,b", number="{0},{0}").encode(),
    "levels": csv("level (ft),storage\n,AF", [(n, n * n) for n in range(9)]).encode(),
    "annual": csv("# rings\nyear,flow", [(1600 + n, n * n) for n in range(9)]).encode(),
    "profile": csv("month,flow", [(n, n * n) for n in range(1, 13)]).encode(),
    "across": csv(",".join(calendar.month_abbr), [range(13)]).encode(),
    "weeks": csv("week,flow", [(f"2011-W{n:02}", n) for n in range(1, 53)]).encode(),
}
PIECES = [
    *'\n,;\t "#-.:/0²٣\0é',
    *("", "1e999", "-1e308", "1e-320", "nan", "-999", "9" * 30, "0000", "24:00", "2400", "-5"),
    *("0000-01-01", "9999-12-31 23:59+14", "2011-02-30", "year", "month", "date", "site", "sep=\n"),
]
KEYS = [
    *[{}] * 8,
    *({"stamp": "end"}, {"utc_offset": -14}, {"first_month": "2011-01"}, {"header_row": 2}),
    *({"header_row": 0}, {"date_columns": [2, 3, 4]}, {"date_columns": [1]}, {"decimal": ","}),
    *({"date_format": "%Y-%m-%d"}, {"date_format": "%Y%m%m%"}, {"where": {"column 2": [1, 2]}}),
    *({"date_order": "excel"}, {"missing_values": []}, {"latest_year": 5}, {"year_label": "end"}),
]


def damaged(rng, data):
    if data.startswith(b"\x1f\x8b") and rng.random() < 0.9:
        data = b"\n".join(gzip.decompress(data).split(b"\n")[:140])
    if data.startswith(b"PK") and rng.random() < 0.8:
        packed = io.BytesIO()
        with zipfile.ZipFile(io.BytesIO(data)) as old, zipfile.ZipFile(packed, "w") as new:
            for name in old.namelist():
                new.writestr(
                    name, damaged(rng, old.read(name)) if "sheet1" in name else old.read(name)
                )
        return packed.getvalue()
    parts = re.split(rb"([\n,;\t <>])", data)
    for _ in range(rng.choice([0, 1, 1, 2, 8])):
        at, piece = rng.randrange(rng.choice([min(30, len(parts)), len(parts)])), rng.choice(PIECES)
        parts[at:] = rng.choice(
            [
                [piece.encode(), *parts[at + 1 :]],
                [piece.encode(), *parts[at + 1 :]],
                [piece.encode(), *parts[at:]],
                [rng.randbytes(2), *parts[at + 1 :]],
                [*parts[at : at + 40], *parts[at:]],
                [b"", *parts[at + rng.choice([2, 30, 10**6]) :]],
            ]
        )
    return b"".join(parts)


def read_all(data, source):
    for document in read_documents(data, "f", source):
        read = {}
        for series in document.series[:6]:
            with suppress(InputError):
                document.find(series.aliases[0] if series.aliases else series.name)
            with suppress(InputError):
                steps = read_steps(document, series, source)
                assert not np.isinf(steps.volumes(flow_unit(source.unit), steps.span)).any()
                unit_clash(document, series, steps.period, source.unit, "unit")
                if len(gaps := steps.gaps(steps.span)):
                    steps.describe(gaps)
                if not np.isnan(steps.values).all():
                    read[series.name] = steps
        likely_inflows(document, read, [])


@pytest.mark.parametrize("name", SEEDS)
def test_only_a_record_or_a_refusal(name):
    for seed in range(ROUNDS):
        rng = random.Random(f"{name} {seed}")
        data = damaged(rng, SEEDS[name])
        source = Source(unit=rng.choice(["AF", "cfs"]), **rng.choice(KEYS))
        try:
            if name == "levels":
                read_level_table(data, "f", source, {"level": "level", "storage": "column 2"})
            elif name == "annual":
                read_annual(data, "f", source, None, 1)
            elif name in ("profile", "across"):
                (profile,) = read_sheets(
                    data, "f", source, [], partial(read_profile, source=source)
                )
                repeated(profile, profile.series[0], source, range(24))
            elif name in ("ensemble", "members"):
                assert np.isfinite(read_ensemble(data, "f", source, ["flow"], 1).volumes).all()
            else:
                read_all(data, source)
        except InputError as error:
            assert all(re.match("f[ ,:]", each) for each in error.args), (seed, error)
