"""A table with one row a year, as reconstructions from tree rings are published."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from scenarios.readers.gaps import read_numbers, suspects
from scenarios.readers.grid import Grid, delimited
from scenarios.readers.numbers import evidence, is_number, marks_gap, whole
from scenarios.readers.series import Cell, Document, Row, Series, cell_at, label, shown
from scenarios.readers.settings import Source
from scenarios.readers.stated import unit_clash
from scenarios.readers.text import code_page, decode, unpacked
from scenarios.readers.vocabulary import words
from scenarios.readers.workbook import sheets
from sim.calendar import MONTHS, days_in, first_month, year_and_month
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
    grid = _grid(unpacked(data, place), place, source, [column] if isinstance(column, str) else [])
    at, counters = _year_column(grid, place)
    above, rows, below = _parts(grid.rows, at, place)
    header = _header(grid, above, rows, at, place)
    notes = [
        f"{place}, line {row[0]} has no year, and is not read: {shown(row)}"
        for row in below[:3]
        if any(map(is_number, row[1]))
    ]
    years = _years(rows, at, place, notes)

    titles = [text for _, text in grid.comments]
    titles += [" ".join(map(label, cells)) for _, cells in above]
    document = Document(place, [], _decimal(grid, rows), preamble=titles)
    series = _chosen(document, rows, header, counters, column)
    values = np.array(read_numbers(document, series, source), dtype=float)
    if np.isnan(values).all():
        raise InputError(f"{place}: {series.name} holds nothing but gaps.")
    notes += unit_clash(document, series, False, source.unit or "", "ensemble.unit")
    far = suspects(values, source.missing_values)
    for index in np.flatnonzero(np.isin(values, far))[:1]:
        notes.append(
            f"{place}, line {rows[index][0]}: {values[index]:.12g} ({years[index]}) is unlike the "
            f"rest of {series.name}, but is read as flow ({len(far)} such value(s) in all). If it "
            "marks a gap, set ensemble.missing_values."
        )
    if year_start == 1 and re.search(r"water[ _-]?year|\bWY\b", " ".join(titles), re.IGNORECASE):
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


def _grid(data: bytes, place: str, source: Source, wanted: list[str]) -> Grid:
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{place}: this is an old .xls or a locked workbook. Save it as .xlsx.")
    if not data.startswith(b"PK\x03\x04"):
        if source.sheet:
            raise InputError(f"{place} is not a workbook. Remove ensemble.sheet.")
        return delimited(decode(data, place, code_page(data, wanted)), place)
    found = {title: rows for title, rows in sheets(data, place, source.sheet, []) if rows}
    if len(found) > 1:
        raise InputError(f"{place} has several sheets. Set ensemble.sheet. {choices('', found)}")
    return Grid(next(iter(found.values()), []))


def _year(cell: Cell) -> int | None:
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
        for at in range(min(max((len(cells) for _, cells in sample), default=0), 50))
    ]
    if not any(steps):
        raise InputError(f"{place}: no column of consecutive years was found. {_HOW}")
    # Of small whole flows, some follow one another by chance.
    counters = [at for at, count in enumerate(steps) if count >= 0.8 * max(steps)]
    if len(counters) == 1:
        return counters[0], counters
    above = _parts(grid.rows, counters[0], place)[0]
    header = above[-1][1] if above else _commented(grid)
    said = {at: words(label(cell_at((0, header), at))) for at in counters}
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
        or (year is not None and len(cells) > 1 and all(map(_is_value, cells)))
    ]
    start, stop = dated[0], dated[-1] + 1
    for index in range(max(start - 1, 0), min(stop + 1, len(rows))):
        text, others = label(cell_at(rows[index], at)), rows[index][1][at + 1 :]
        # Next to the table, a misspelt year must not pass for a title or a footnote.
        misspelt = re.match(r"-?\d|(AD|BC|CE) ?\d", text) and others and all(map(_is_value, others))
        if years[index] is None and (start <= index < stop or misspelt):
            raise InputError(f'{place}, line {rows[index][0]}: "{text:.40}" is not a year. {_HOW}')
    return rows[:start], rows[start:stop], rows[stop:]


def _is_value(cell: Cell) -> bool:
    return is_number(cell) or marks_gap(cell)


def _commented(grid: Grid) -> list[Cell]:
    """A header may stand behind the last "#"."""
    last = [text for line, text in grid.comments if text and line < grid.rows[0][0]][-1:]
    return grid.split(last[0]) if last else []


def _header(grid: Grid, above: list[Row], rows: list[Row], at: int, place: str) -> list[str]:
    """Each column's heading, or nothing."""
    width = max(len(cells) for _, cells in rows)
    if grid.delimiter == " " and width > 2:
        for row in (row for row in rows if 1 < len(row[1]) < width):
            raise InputError(
                f"{place}, line {row[0]} has fewer fields than others, and spaces do not show "
                "which is missing. Write NA for it, or part the columns with tabs or commas."
            )
    candidates = [cells for _, cells in above[-3:][::-1]] or [_commented(grid)]
    if grid.delimiter == " ":  # where a title's words, too, look like columns
        candidates = [cells for cells in candidates if len(cells) == width]
    named = [c for c in candidates if words(label(cell_at((0, c), at))) & _YEAR_WORDS and c[1:]]
    header = [label(cell) for cell in (named or candidates or [[]])[0]]
    if header[1:] and words(label(cell_at((0, [*header]), at))) & _BACKWARDS:
        raise InputError(f'{place}: the years in "{header[at]}" count backwards. {_HOW}')
    for line, cells in rows if named and above else ():
        if any(map(is_number, cells[len(header) :])):
            raise InputError(f"{place}, line {line}: more fields than the header names.")
    return (header + [""] * width)[:width]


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


def _decimal(grid: Grid, rows: list[Row]) -> str | None:
    """The mark that the table as a whole shows, if it does."""
    marks = set(evidence(cell for _, cells in rows for cell in cells))
    if len(marks - {"?"}) == 1:
        return (marks - {"?"}).pop()
    commas = any("," in str(cell) for _, cells in rows for cell in cells)
    return "." if grid.delimiter == "," and not commas else None


def _chosen(
    document: Document,
    rows: list[Row],
    header: list[str],
    counters: list[int],
    column: str | int | None,
) -> Series:
    lines, place = [line for line, _ in rows], document.place
    found = {}
    for at, heading in enumerate(header):
        cells, number = [cell_at(row, at) for row in rows], f"column {at + 1}"
        if at not in counters and any(map(is_number, cells)):
            found[at + 1] = Series(heading or number, (number,), [], cells, lines, [], (heading,))
    document.series = list(found.values())
    if not found:
        raise InputError(f"{place}: no column of flows stands beside the years.")
    if column is None and len(found) == 1:
        return document.series[0]
    if isinstance(column, int) and column in found:
        return found[column]
    if isinstance(column, str):
        try:
            return document.find(column)
        except InputError as error:
            raise InputError(f"{error} Set ensemble.column.") from None
    fault = f"column {column} holds no flows" if column else "several columns could hold the flows"
    names = choices("", [each.name for each in document.series])
    raise InputError(f"{place}: {fault}. Set ensemble.column to a heading or a number. {names}")


def _sizes(years: Sequence[int], source: Source, year_start: int) -> Array:
    """Cubic metres in one of the file's units, for each year."""
    unit = flow_unit(source.unit or "")
    if unit.per != "day":
        return np.full(len(years), unit.size * (MONTHS if unit.per == "month" else 1))
    opening = [first_month(year, year_start) for year in years]
    days = [sum(days_in(*year_and_month(at + m)) for m in range(MONTHS)) for at in opening]
    return unit.size * np.array(days)
