"""Rows that are dated by one column."""

import re

from scenarios.readers.clock import clock_of, clock_of_serial
from scenarios.readers.dates import (
    is_packed_date,
    looks_like_date,
    read_dates,
)
from scenarios.readers.layout import (
    DATE_WORDS,
    HEADER_ROWS,
    Layout,
)
from scenarios.readers.numbers import is_number, whole
from scenarios.readers.series import (
    Cell,
    Row,
    cell_at,
    plain,
    sampled,
    width_of,
)
from scenarios.readers.settings import Source
from sim.calendar import MONTHS
from sim.errors import InputError

_BOOKKEEPING = re.compile("^(last)?(modified|updated?|created|exported|retrieved)|^obsdate$")


def _date_columns(rows: list[Row], place: str, source: Source, bare: bool) -> dict[int, list[Row]]:
    """Each column of dates, with its rows. `bare` numbers count only under a date's heading,
    or where nearly all of them spell dates."""
    sample = sampled(rows, 200)
    serial = bare and (source.date_order or "").startswith("excel")

    def dated(cell: Cell) -> bool:
        return is_number(cell) if serial else looks_like_date(cell, bare)

    found = {}
    for column in range(width_of(sample)):
        names = [plain(cell_at(row, column)) for row in rows[:HEADER_ROWS]]
        names.append(f"column{column + 1}")
        if source.date_column and plain(source.date_column) not in names:
            continue
        if bare and not source.date_column and not any(map(DATE_WORDS.search, names)):
            numbers = [cell for row in sample if is_number(cell := cell_at(row, column))]
            packed = list(filter(is_packed_date, numbers))
            if len(set(packed)) < MONTHS or len(packed) < 0.9 * len(numbers):
                continue
        cells = [cell for row in sample if re.search(r"\d", str(cell := cell_at(row, column)))]
        if sum(map(dated, cells)) > max(len(cells) / 2, len(sample) / 10):
            kept = [row for row in rows if dated(cell_at(row, column))]
            found[column] = _without_preamble(kept, rows)
        elif bare and cells and 366 < (whole(cells[len(cells) // 2]) or 0) < 100_000:
            raise InputError(
                f"{place}: the dates in column {column + 1} are plain numbers. If they are a "
                'spreadsheet\'s day numbers, set date_order = "excel" (or "excel1904").'
            )
    if bare and source.date_column and not found:
        raise InputError(f'{place}: no column "{source.date_column}" holds dates (date_column).')
    return found


def by_one_column(
    rows: list[Row], place: str, source: Source, notes: list[str], bare: bool
) -> Layout | None:
    """None if no column holds dates. `bare` allows plain numbers, such as 201101."""
    found = _date_columns(rows, place, source, bare)
    # A column that repeats one date, such as the day of export, dates nothing.
    varied = {c: kept for c, kept in found.items() if _varies(kept, c)}
    # Nor does the day on which a value was entered or revised.
    varied = {
        column: kept
        for column, kept in varied.items()
        if not any(_BOOKKEEPING.search(plain(cell_at(row, column))) for row in rows[:HEADER_ROWS])
    } or varied
    layouts = []
    for column, kept in (varied or found).items():
        columns = [column, *(other for other in found if other != column)]
        layouts.append(from_column(kept, columns, place, source, notes))
    if len(layouts) > 1 and len({tuple(day[:2] for day in layout.dates) for layout in layouts}) > 1:
        keys = " or ".join(f'date_column = "column {column + 1}"' for column in varied or found)
        raise InputError(f"{place}: several columns hold different dates. Set {keys}.")
    return layouts[0] if layouts and layouts[0].rows else None


def from_column(
    rows: list[Row], columns: list[int], place: str, source: Source, notes: list[str]
) -> Layout:
    """These rows, dated by the first of `columns`."""
    clock = clock_of_serial if (source.date_order or "").startswith("excel") else clock_of
    cells = [cell_at(row, columns[0]) for row in rows]
    dates = read_dates(cells, [line for line, _ in rows], place, source, notes)
    return Layout(rows, dates, columns, clocks=list(map(clock, cells)))


def _varies(rows: list[Row], column: int) -> bool:
    return any(cell_at(row, column) != cell_at(rows[0], column) for row in rows)


def _without_preamble(dated: list[Row], rows: list[Row]) -> list[Row]:
    """Leave out a line such as "Exported, 2024-01-31" that stands above the header."""
    lines = {line for line, _ in dated}
    early = dated[min(3, len(dated) - 1)][0] if dated else 0
    for line, cells in rows[:HEADER_ROWS]:
        names = [plain(cell) for cell in cells if isinstance(cell, str)]
        header = any(map(DATE_WORDS.search, names)) and not any(map(whole, cells))
        if header and dated and dated[0][0] < line < early and line not in lines:
            dated = [row for row in dated if row[0] > line]
    return dated
