"""Finds the dates in a table: one date column, year and month columns, or twelve month columns."""

import re
from dataclasses import dataclass, field
from itertools import pairwise

from scenarios.readers.dates import looks_like_date, month_named, read_dates, valid
from scenarios.readers.numbers import whole
from scenarios.readers.series import Cell, Date, Row, label, plain
from scenarios.readers.settings import Source
from sim.calendar import MONTHS
from sim.errors import InputError

_HEADER_ROWS = 200
_DATE_WORDS = re.compile("^(date|time|fecha|datum|yyyymm)|date$|^(data|day|(year)?month|period)$")
_WATER_YEARS = {"wateryear", "wy", "wyear", "hydrologicalyear", "hydrologicyear"}
_YEARS = {"year", "yr", "yyyy", "calendaryear", "ano", "annee", "jahr", *_WATER_YEARS}
_MONTHS = {"month", "mon", "mo", "mm", "mes", "mois", "monat"}
_DAYS = {"day", "dd", "dia", "jour", "tag"}


@dataclass(frozen=True, eq=False)
class Layout:
    """The rows that hold data, and their dates. A year by twelve months has twelve dates a row."""

    rows: list[Row]
    dates: list[Date]
    date_columns: list[int]
    month_columns: list[int] = field(default_factory=list)


def cell_at(row: Row, column: int) -> Cell:
    return row[1][column] if column < len(row[1]) else ""


def find_layout(rows: list[Row], place: str, source: Source, notes: list[str]) -> Layout | None:
    """None if nothing in the table dates its rows."""
    return (
        _twelve_columns(rows, place, source, notes)
        or _one_column(rows, place, source, notes, bare=False)
        or _year_and_month(rows, place, source, notes)
        or _one_column(rows, place, source, notes, bare=True)
    )


def _date_columns(rows: list[Row], place: str, source: Source, bare: bool) -> dict[int, list[Row]]:
    """Each column of dates, with its rows. `bare` numbers count only under a date's heading."""
    sample = rows[:: max(len(rows) // 200, 1)]
    serial = bare and (source.date_order or "").startswith("excel")

    def dated(cell: Cell) -> bool:
        return whole(cell) is not None if serial else looks_like_date(cell, bare)

    found = {}
    for column in range(max(len(cells) for _, cells in sample)):
        names = [plain(cell_at(row, column)) for row in rows[:_HEADER_ROWS]]
        if source.date_column and plain(source.date_column) not in names:
            continue
        if bare and not source.date_column and not any(map(_DATE_WORDS.search, names)):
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


def _one_column(
    rows: list[Row], place: str, source: Source, notes: list[str], bare: bool
) -> Layout | None:
    found = _date_columns(rows, place, source, bare)
    # A column that repeats one date, such as the day of export, dates nothing.
    varied = {c: kept for c, kept in found.items() if len({cell_at(r, c) for r in kept}) > 1}
    layouts = []
    for column, kept in (varied or found).items():
        cells = [cell_at(row, column) for row in kept]

        def where(index: int, kept: list[Row] = kept) -> str:
            return f"{place}, line {kept[index][0]}"

        layouts.append(Layout(kept, read_dates(cells, where, source, notes), list(found)))
    if len({tuple(day[:2] for day in each.dates) for each in layouts}) > 1:
        numbers = " and ".join(str(column + 1) for column in varied)
        raise InputError(f"{place}: columns {numbers} hold different dates. Set date_column.")
    return layouts[0] if layouts else None


def _without_preamble(dated: list[Row], rows: list[Row]) -> list[Row]:
    """Leave out a line such as "Exported, 2024-01-31" that stands above the header."""
    lines = {line for line, _ in dated}
    early = dated[min(3, len(dated) - 1)][0] if dated else 0
    for line, cells in rows[:_HEADER_ROWS]:
        words = [plain(cell) for cell in cells if isinstance(cell, str)]
        header = any(map(_DATE_WORDS.search, words)) and not any(map(whole, cells))
        if header and dated and dated[0][0] < line < early and line not in lines:
            dated = [row for row in dated if row[0] > line]
    return dated


def _column_named(cells: list[Cell], names: set[str]) -> int | None:
    found = [column for column, cell in enumerate(cells) if plain(cell) in names]
    return min(found, key=lambda each: plain(cells[each]) in _WATER_YEARS, default=None)


def _month(cell: Cell) -> int | None:
    return month_named(cell) if isinstance(cell, str) and whole(cell) is None else whole(cell)


def _year_and_month(rows: list[Row], place: str, source: Source, notes: list[str]) -> Layout | None:
    for index, (_, header) in enumerate(rows[:_HEADER_ROWS]):
        year, month, day = (_column_named(header, names) for names in (_YEARS, _MONTHS, _DAYS))
        if year is None or month is None:
            continue
        kept, dates = [], []
        for row in rows[index + 1 :]:
            y, m = whole(cell_at(row, year)), _month(cell_at(row, month))
            d = 1 if day is None else whole(cell_at(row, day))
            if y is None or m is None:
                continue
            # The year may yet move by one, so 29 February is checked afterwards.
            if d is None or not valid((2000, m, d)):
                raise InputError(f"{place}, line {row[0]}: this is not a real date.")
            kept.append(row)
            dates.append((y, m, d))
        if not kept:
            return None
        dates = _calendar(dates, plain(header[year]), place, source, notes)
        for row, each in zip(kept, dates, strict=True):
            if not valid(each):
                raise InputError(f"{place}, line {row[0]}: this is not a real date.")
        spare = [i for i, cell in enumerate(header) if plain(cell) in _YEARS]
        return Layout(kept, dates, [*spare, month, *([] if day is None else [day])])
    return None


def _month_columns(cells: list[Cell]) -> dict[int, int]:
    """Column to month, where a header names all twelve; by number only beside a year column."""
    numbered = _column_named(cells, _YEARS) is not None and _column_named(cells, _MONTHS) is None
    months = {
        column: month
        for column, cell in enumerate(cells)
        if (month := _month(cell) if numbered else month_named(label(cell))) and month <= MONTHS
    }
    return months if sorted(months.values()) == list(range(1, MONTHS + 1)) else {}


def _twelve_columns(rows: list[Row], place: str, source: Source, notes: list[str]) -> Layout | None:
    for index, (_, header) in enumerate(rows[:_HEADER_ROWS]):
        months = _month_columns(header)
        if not months:
            continue
        named = _column_named(header, _YEARS)
        year = min(set(range(MONTHS + 1)) - set(months)) if named is None else named
        kept, dates, spanning = [], [], False
        for row in rows[index + 1 :]:
            span = re.fullmatch(r"(\d{4}) ?[-/–] ?(\d\d|\d{4})", label(cell_at(row, year)))
            number = whole(cell_at(row, year))
            if span and (int(span[1]) + 1 - int(span[2])) % 10 ** len(span[2]) == 0:
                number, spanning = int(span[1]), True
            if number is not None:
                kept.append(row)
                dates += [(number, month, 1) for month in months.values()]
        if not kept:
            return None
        if spanning:
            source = source.model_copy(update={"year_label": "start"})
        heading = plain(cell_at(rows[index], year))
        return Layout(kept, _calendar(dates, heading, place, source, notes), [year], list(months))
    return None


def _calendar(
    dates: list[Date], heading: str, place: str, source: Source, notes: list[str]
) -> list[Date]:
    """The dates in calendar years, where the file counts in water years."""
    # Within one of the file's years, the month at which a run from December to January begins.
    turns = [
        i for i, (a, b) in enumerate(pairwise(dates)) if a[0] == b[0] and {a[1], b[1]} == {1, 12}
    ]
    starts = []
    for turn in turns:
        step = -1 if dates[turn][1] == MONTHS else 1
        index = turn + (step > 0)
        while 0 <= index + step < len(dates) and dates[index + step][0] == dates[turn][0]:
            if (dates[index][1] - dates[index + step][1]) not in (0, 1):
                break
            index += step
        starts.append(dates[index][1])
    start = min(starts, default=1)
    if start == 1 or (start == MONTHS and heading not in _WATER_YEARS and not source.year_label):
        if heading in _WATER_YEARS:
            raise InputError(
                f"{place}: the years are water years, but the order of the months does not show "
                "where one starts. Put the months in order of time, or use calendar years."
            )
        return dates
    named = source.year_label or ("end" if heading in _WATER_YEARS and start == 10 else None)
    if named is None:
        raise InputError(
            f"{place}: its years start in month {start}. Is each named for the year that it ends "
            'in, or starts in? Set year_label = "end" or "start".'
        )
    notes.append(f"its years start in month {start}, and are named for the year they {named} in.")
    return [(y + (m < start) - (named == "end"), m, d) for y, m, d in dates]
