"""A table with one row a year, as reconstructions from tree rings are published."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import pairwise

import numpy as np

from scenarios.readers.columns import columns_of
from scenarios.readers.dates import month_lengths
from scenarios.readers.gaps import read_numbers, suspects
from scenarios.readers.grid import Grid
from scenarios.readers.header import with_header
from scenarios.readers.held import held_notes
from scenarios.readers.numbers import is_error, is_number, is_value, whole
from scenarios.readers.series import (
    Cell,
    Document,
    Row,
    Series,
    cell_at,
    label,
    shown,
    width_of,
)
from scenarios.readers.settings import Source
from scenarios.readers.sheets import NoTable, read_sheet
from scenarios.readers.stated import unit_clash
from scenarios.readers.vocabulary import words
from sim.calendar import MONTHS, first_month
from sim.errors import InputError, choices
from sim.limits import check_limit
from sim.system import Array
from sim.units import flow_unit

_YEAR_WORDS = {"year", "years", "yr", "wy", "wateryear", "age", "ad", "ce", "ano", "annee", "jahr"}
_BACKWARDS = {"bp", "calbp", "ybp", "bc", "bce"}
_FURTHEST = 100_000  # years either side of year 0
_HOW = "Write each as a whole number, and years BC as negative ones."


@dataclass(frozen=True, eq=False)
class Annual:
    """Consecutive years, in cubic metres. A gap is NaN, and neither end is one."""

    place: str
    first_year: int
    volumes: Array
    lines: dict[int, int]  # by year, of those that have a row
    notes: list[str]

    @property
    def years(self) -> range:
        return range(self.first_year, self.first_year + len(self.volumes))


def read_annual(
    data: bytes, place: str, source: Source, column: str | int | None, year_start: int
) -> Annual:
    """`column` is a heading or a number from 1. The file's years are taken as operating years."""
    wanted = [column] if isinstance(column, str) else []
    read = partial(_annual_table, source=source)
    document = read_sheet(data, place, source, wanted, read)
    place, notes, series = document.place, document.notes, _chosen(document, column)
    years = [year for year, _, _ in series.dates]
    values = np.array(read_numbers(document, series, source), dtype=float)
    if np.isnan(values).all():
        raise InputError(f"{place}: {series.name} holds nothing but gaps.")
    notes += unit_clash(document, series, "year", source.unit or "", "ensemble.unit")
    notes += held_notes(document, series)
    far = suspects(values, source.missing_values)
    for index in np.flatnonzero(np.isin(values, far))[:1]:
        notes.append(
            f"{place}, line {series.lines[index]}: {values[index]:.12g} ({years[index]}) is unlike "
            f"the rest of {series.name}, but is read as flow ({len(far)} such value(s) in all). If "
            "it marks a gap, set ensemble.missing_values."
        )
    titles = " ".join(document.preamble)
    if year_start == 1 and re.search(r"water[ _-]?year|\bWY\b", titles, re.IGNORECASE):
        notes.append(
            f"{place} speaks of water years, but the study's years open in January "
            "(operation.year_start). Each is taken as the calendar year of the same number."
        )

    known = ~np.isnan(values)
    held = np.array(years)[known]
    first, last = int(held.min()), int(held.max())
    check_limit("years in a record", last - first + 1, place)
    if (first, last) != (min(years), max(years)):
        notes.append(f"{place}: {series.name} has no value before {first} or after {last}.")
    volumes = np.full(last - first + 1, np.nan)
    volumes[held - first] = values[known] * _sizes(held.tolist(), source, year_start)
    return Annual(place, first, volumes, dict(zip(years, series.lines, strict=True)), notes)


def _annual_table(grid: Grid, place: str, source: Source) -> Document:
    """A series for each column of numbers beside the years, dated by the first day of each."""
    grid = with_header(grid, place, source)
    at, counters = _year_column(grid, place)
    _, rows, below = _parts(grid.rows, at, place)
    document = columns_of(grid, rows, place, source, keys=counters)
    heading = " ".join(document.series[at].heading[:1]) or _last_comment(grid, at)
    if words(heading) & _BACKWARDS:
        raise InputError(f'{place}: the years in "{heading}" count backwards. {_HOW}')
    document.preamble.append(heading)
    document.notes += [
        f"{place}, line {row[0]} has no year, and is not read: {shown(row)}"
        for row in below[:3]
        if any(map(is_number, row[1]))
    ]
    dates = [(year, 1, 1) for year in _years(rows, at, place, document.notes)]
    document.series = [
        replace(series, dates=dates)
        for column, series in enumerate(document.series)
        if column not in counters and any(map(is_number, series.cells))
    ]
    if not document.series:
        raise NoTable(f"{place}: no column of flows stands beside the years.")
    return document


def _year(cell: Cell) -> int | None:
    """A whole number, or the date of a calendar year's first or last day."""
    if dated := re.match(r"(\d{4})-(01-01|12-31)\b", str(cell)):
        return int(dated[1])
    negative = isinstance(cell, str) and cell.startswith("-")
    year = whole(str(cell)[1:] if negative else cell)
    if year is None or abs(year) > _FURTHEST:
        return None
    return -year if negative else year


def _follows(one: int | None, other: int | None) -> bool:
    return one is not None and other is not None and abs(one - other) == 1


def _year_column(grid: Grid, place: str) -> tuple[int, list[int]]:
    """The column of years, and all that count by ones as it does, such as a row number."""
    sample = grid.rows[-2000:]
    steps = [
        sum(_follows(*pair) for pair in pairwise(_year(cell_at(row, at)) for row in sample))
        for at in range(min(width_of(sample), 50))
    ]
    if not any(steps):
        raise NoTable(f"{place}: no column of consecutive years was found. {_HOW}")
    # Of small whole flows, some follow one another by chance.
    counters = [at for at, count in enumerate(steps) if count >= 0.8 * max(steps)]
    if len(counters) == 1:
        return counters[0], counters
    above = _parts(grid.rows, counters[0], place)[0]
    said = {
        at: words(label(cell_at(above[-1], at)) if above else _last_comment(grid, at))
        for at in counters
    }
    named = [at for at in counters if said[at] & _YEAR_WORDS and not said[at] & _BACKWARDS]
    if len(named) != 1:
        raise InputError(
            f"{place}: columns {' and '.join(str(at + 1) for at in counters[:4])} could each hold "
            'the years. Head just one of them "year".'
        )
    # A column with a name of its own may be flows that happen to rise by one.
    counts = _YEAR_WORDS | _BACKWARDS | {"index", "row", "id", "no"}
    return named[0], [at for at in counters if not said[at] or said[at] & counts]


def _parts(rows: list[Row], at: int, place: str) -> tuple[list[Row], list[Row], list[Row]]:
    """The rows above the table, in it and below it."""
    years = [_year(cell_at(row, at)) for row in rows]
    around = [None, *years, None]
    dated = [
        index
        for index, (year, (_, cells)) in enumerate(zip(years, rows, strict=True))
        if _follows(year, around[index])
        or _follows(year, around[index + 2])
        or (year is not None and len(cells) > 1 and all(map(is_value, cells)))
    ]
    start, stop = dated[0], dated[-1] + 1
    for index in range(max(start - 1, 0), min(stop + 1, len(rows))):
        text, others = label(cell_at(rows[index], at)), rows[index][1][at + 1 :]
        # Next to the table, a misspelt year must not pass for a title or a footnote.
        like_year = re.match(r"-?\d|(AD|BC|CE) ?\d", text) or is_error(text)
        misspelt = like_year and others and all(map(is_value, others))
        if years[index] is None and (start <= index < stop or misspelt):
            raise InputError(f'{place}, line {rows[index][0]}: "{text:.40}" is not a year. {_HOW}')
    return rows[:start], rows[start:stop], rows[stop:]


def _last_comment(grid: Grid, column: int) -> str:
    """What the last comment above the rows would call a column, were it their header."""
    last = [text for line, text in grid.comments if text and line < grid.rows[0][0]][-1:]
    cells = grid.split(last[0]) if last else []
    return label(cell_at((0, cells), column)) if len(cells) == len(grid.rows[0][1]) else ""


def _years(rows: list[Row], at: int, place: str, notes: list[str]) -> list[int]:
    years = [_year(cell_at(row, at)) or 0 for row in rows]
    seen: dict[int, int] = {}
    for year, (line, _) in zip(years, rows, strict=True):
        if seen.setdefault(year, line) != line:
            raise InputError(
                f"{place}, line {line}: the year {year} is also on line {seen[year]}. An annual "
                "record has one row a year."
            )
    if {-1, 1} <= seen.keys() and 0 not in seen:
        notes.append(
            f"{place} has no year 0, so its negative years are taken as years BC. They are counted "
            "here with 1 BC as year 0, 2 BC as -1, and so on."
        )
        return [year + 1 if year < 0 else year for year in years]
    return years


def _chosen(document: Document, column: str | int | None) -> Series:
    if isinstance(column, str):
        try:
            return document.find(column)
        except InputError as error:
            raise InputError(f"{error} Set ensemble.column.") from None
    found = [one for one in document.series if not column or f"column {column}" in one.aliases]
    if len(found) == 1:
        return found[0]
    fault = f"column {column} holds no flows" if column else "several columns could hold the flows"
    names = choices("", [series.name for series in document.series])
    raise InputError(
        f"{document.place}: {fault}. Set ensemble.column to a heading or a number. {names}"
    )


def _sizes(years: Sequence[int], source: Source, year_start: int) -> Array:
    """Cubic metres in one of the file's units, for each year."""
    unit = flow_unit(source.unit or "")
    if unit.per != "day":
        return np.full(len(years), unit.size * (MONTHS if unit.per == "month" else 1))
    opening = np.array([first_month(year, year_start) for year in years])
    return unit.size * np.sum([month_lengths(opening + step) for step in range(MONTHS)], axis=0)
