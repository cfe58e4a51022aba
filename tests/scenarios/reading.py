"""Small flow files, and a way to read them as a study would."""

import io
import re
import tomllib
from datetime import date
from pathlib import Path

from openpyxl import Workbook

from experiments.study.reading import load_study
from scenarios.assemble import Catchment, assemble
from scenarios.readers.files import Files
from scenarios.readers.settings import Source

STUDIES = Path(__file__).with_name("studies")
MONTHS = [date(year, month, 1) for year in (1999, 2000) for month in range(1, 13)]
FLOWS = [1000.5 + 111 * index for index in range(24)]


def table(day="%Y-%m-%d", number="{}", mark=",", head="date,flow", rows=None):
    pairs = zip(MONTHS, rows or FLOWS, strict=True)
    lines = [f"{when:{day}}{mark}{number.format(flow)}" for when, flow in pairs]
    return "\n".join([head.replace(",", mark), *lines]) + "\n"


def csv(head, rows):
    return "\n".join([head, *(",".join(map(str, row)) for row in rows)]) + "\n"


def xlsx(rows, edit=lambda sheet: None):
    book, file = Workbook(), io.BytesIO()
    for row in rows:
        book.active.append(row)
    edit(book.active)
    book.save(file)
    return file.getvalue()


def read(folder, data=None, name="flow", year_start=1, **keys):
    if data is not None:
        (folder / "f").write_bytes(data.encode() if isinstance(data, str) else data)
    source = Source(**{"file": "f", "unit": "m3"} | keys)
    return assemble([Catchment("inflows", source, {name: 1})], Files(folder), year_start)


def flows(found):
    assert found.problems == []
    return found.volumes[:, 0].tolist()


def advised(message):
    """Each key that a message advises, as a study would hold it."""
    pattern = r'\b[a-z_]+ = (?:\{[^}]*\}|\[[^\]]*\]|"[^"]*"|-?\d+(?:\.\d+)?)'
    return [tomllib.loads(each) for each in re.findall(pattern, message)]


def opened(name):
    """One of the small studies beside this file."""
    return load_study(STUDIES / name / "study.toml")
