"""The `IN` records of a WRAP flow file, as in Texas's water availability models."""

import re

from scenarios.readers.series import Document, Series
from sim.calendar import MONTHS
from sim.errors import InputError

_RECORD = re.compile(r"IN.{6}[ \d]{7}\d")
_FIELD = 8


def is_wrap(lines: list[str]) -> bool:
    records = [line for line in lines[:500] if line.strip() and not line.startswith("**")]
    return sum(bool(_RECORD.match(line)) for line in records) > len(records) / 3


def read_wrap(lines: list[str], place: str) -> Document:
    """The id is in columns 3-8 and the year in 9-16. Twelve fields follow, and may touch."""
    found: dict[str, Series] = {}
    others: list[int] = []
    for number, line in enumerate(lines, start=1):
        if not line.startswith("IN"):
            others += [number] if line.strip("\x1a \t") and not line.startswith("**") else []
            continue
        name, year = line[2:8].strip(), line[8:16].strip()
        if not name or not re.fullmatch("[0-9]{1,4}", year):
            raise InputError(
                f"{place}, line {number}: an IN record needs an id in columns 3-8 and one year in "
                f'columns 9-16, not "{line[2:16]}".'
            )
        if len(line.rstrip()) < 16 + MONTHS * _FIELD and len(line.rstrip()) % _FIELD:
            raise InputError(
                f"{place}, line {number}: the record is cut short, or its twelve fields are not "
                f"{_FIELD} characters each."
            )
        series = found.setdefault(name, Series(name, (), [], [], []))
        for month in range(MONTHS):
            field = line[16 + month * _FIELD :][:_FIELD].strip()
            series.dates.append((int(year), month + 1, 1))
            series.cells.append(field.replace(" ", "_"))  # a space here is no thousands mark
            series.lines.append(number)
    notes = [
        f"{place}: {len(others)} line(s) are not IN records, from line {n}." for n in others[:1]
    ]
    comments = [line for line in lines[:200] if line.startswith("**")]
    return Document(place, list(found.values()), decimal=".", notes=notes, preamble=comments)
