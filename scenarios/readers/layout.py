"""Finds the dates in a table: one date column, year and month columns, or twelve month columns."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import zip_longest

from scenarios.readers.calendars import first_day_of_week, unreal, valid
from scenarios.readers.clock import clock_alone, clock_of, clock_of_serial
from scenarios.readers.dates import (
    full_year,
    is_packed_date,
    looks_like_date,
    month_named,
    read_dates,
)
from scenarios.readers.numbers import is_number, whole
from scenarios.readers.series import Cell, Clock, Date, Row, as_toml, cell_at, label, plain
from scenarios.readers.settings import Source
from scenarios.readers.vocabulary import words
from scenarios.readers.water_years import WATER_YEARS, in_calendar_years
from sim.calendar import MONTHS
from sim.errors import InputError

HEADER_ROWS = 200
_DATE_WORDS = re.compile("^(date|time|fecha|datum|yyyymm)|date$|^(data|day|(year)?month|period)$")
_YEARS = {"year", "yr", "yyyy", "calendaryear", "ano", "annee", "jahr", *WATER_YEARS}
_MONTHS = {"month", "mon", "mo", "mm", "mes", "mois", "monat", "calendarmonth"}
_DAYS = {"day", "dd", "dia", "jour", "tag"}
_WEEKS = {"week", "wk", "weekno", "weeknumber", "isoweek", "woche", "kw", "semana", "semaine"}
_HOURS = {"hour", "hr", "hh", "hhmm", "time", "hora", "heure", "stunde", "uhrzeit"}
_BOOKKEEPING = re.compile("^(last)?(modified|updated?|created|exported|retrieved)|^obsdate$")


@dataclass(frozen=True, eq=False)
class Layout:
    """The rows that hold data, and their dates. A year by twelve months has twelve dates a row."""

    rows: list[Row]
    dates: list[Date]
    date_columns: list[int]
    month_columns: list[int] = field(default_factory=list)
    clocks: list[Clock | None] = field(default_factory=list)

    @property
    def moments(self) -> list[tuple[Date, Clock | None]]:
        """When each row begins."""
        return list(zip_longest(self.dates[:: len(self.month_columns) or 1], self.clocks))

    @cached_property
    def columns(self) -> list[tuple[Cell, ...]]:
        return list(zip_longest(*(cells for _, cells in self.rows), fillvalue=""))

    def column(self, index: int) -> list[Cell]:
        return list(self.columns[index]) if index < len(self.columns) else [""] * len(self.rows)

    def take(self, rows: Sequence[int]) -> "Layout":
        """`rows` must rise."""
        if len(rows) == len(self.rows):
            return self
        per_row = len(self.month_columns) or 1
        return replace(
            self,
            rows=[self.rows[row] for row in rows],
            dates=[day for row in rows for day in self.dates[row * per_row : (row + 1) * per_row]],
            clocks=[self.clocks[row] for row in rows] if self.clocks else [],
        )


def is_date_heading(cell: Cell) -> bool:
    return bool(_DATE_WORDS.search(plain(cell))) or plain(cell) in _YEARS


def is_month_heading(cell: Cell) -> bool:
    return plain(cell) in _MONTHS


def column_called(rows: list[Row], name: str | int, place: str, key: str) -> int:
    """The column with this heading, or this number from 1."""
    for _, cells in rows[:HEADER_ROWS] if isinstance(name, str) else ():
        if plain(name) in (names := [plain(label(cell)) for cell in cells]):
            return names.index(plain(name))
    numbered = re.fullmatch("(?:column)?([1-9][0-9]{0,5})", plain(name))
    if numbered and int(numbered[1]) <= max(len(cells) for _, cells in rows):
        return int(numbered[1]) - 1
    raise InputError(f'{place}: there is no column "{name}" ({key}).')


def with_clock_column(layout: Layout, heading: Callable[[int], str]) -> Layout:
    """With the times of day that stand beside the dates, if any do."""
    if layout.month_columns or len(set(layout.clocks)) > 1:
        return layout
    sample = layout.rows[:: max(len(layout.rows) // 20, 1)]
    for column in range(len(sample[0][1])):
        cells = [cell_at(row, column) for row in sample]
        if all(map(clock_alone, cells)):
            clocks = [clock_alone(cell_at(row, column)) for row in layout.rows]
        elif plain(heading(column)) in _HOURS and column not in layout.date_columns:
            numbers = [whole(cell_at(row, column)) for row in layout.rows]
            hours = [number for number in numbers if number is not None and number <= 2400]
            if len(hours) < len(numbers):
                continue
            packed = max(hours) > 24  # as in 0930
            clocks = [
                Clock(3600 * (h // 100) + 60 * (h % 100) if packed else 3600 * h) for h in hours
            ]
        else:
            continue
        return replace(layout, clocks=clocks, date_columns=[*layout.date_columns, column])
    return layout


def find_layout(rows: list[Row], place: str, source: Source, notes: list[str]) -> Layout | None:
    """None if nothing in the table dates its rows."""
    return (
        _twelve_columns(rows, place, source, notes)
        or _one_column(rows, place, source, notes, bare=False)
        or _year_and_month(rows, place, source, notes)
        or _year_and_week(rows, place, source)
        or _one_column(rows, place, source, notes, bare=True)
    )


def _date_columns(rows: list[Row], place: str, source: Source, bare: bool) -> dict[int, list[Row]]:
    """Each column of dates, with its rows. `bare` numbers count only under a date's heading,
    or where nearly all of them spell dates."""
    sample = rows[:: max(len(rows) // 200, 1)]
    serial = bare and (source.date_order or "").startswith("excel")

    def dated(cell: Cell) -> bool:
        return is_number(cell) if serial else looks_like_date(cell, bare)

    found = {}
    for column in range(max(len(cells) for _, cells in sample)):
        names = [plain(cell_at(row, column)) for row in rows[:HEADER_ROWS]]
        names.append(f"column{column + 1}")
        if source.date_column and plain(source.date_column) not in names:
            continue
        if bare and not source.date_column and not any(map(_DATE_WORDS.search, names)):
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


def _one_column(
    rows: list[Row], place: str, source: Source, notes: list[str], bare: bool
) -> Layout | None:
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
        header = any(map(_DATE_WORDS.search, names)) and not any(map(whole, cells))
        if header and dated and dated[0][0] < line < early and line not in lines:
            dated = [row for row in dated if row[0] > line]
    return dated


def _column_named(cells: list[Cell], names: set[str]) -> int | None:
    found = [column for column, cell in enumerate(cells) if plain(cell) in names]
    return min(found, key=lambda index: plain(cells[index]) in WATER_YEARS, default=None)


def month_of(cell: Cell) -> int | None:
    """The month that a cell names, or the whole number that it holds."""
    return month_named(cell) if isinstance(cell, str) and whole(cell) is None else whole(cell)


def _year_and_month(rows: list[Row], place: str, source: Source, notes: list[str]) -> Layout | None:
    for index, (_, header) in enumerate(rows[:HEADER_ROWS]):
        year, month, day = (_column_named(header, names) for names in (_YEARS, _MONTHS, _DAYS))
        if year is None or month is None:
            continue
        _refuse_two_calendars(rows[index:], year, month, place)
        columns = [year, month, *([] if day is None else [day])]
        hour, minute = (_column_named(header, names) for names in (_HOURS, {"minute", "mi"}))
        columns += [hour, minute] if day and hour and minute else []
        layout = from_parts(rows[index:], columns, place, source, notes)
        spare = [i for i, cell in enumerate(header) if plain(cell) in _YEARS]
        return layout and replace(layout, date_columns=[*spare, *columns[1:]])
    return None


def _year_and_week(rows: list[Row], place: str, source: Source) -> Layout | None:
    for index, (line, header) in enumerate(rows[:HEADER_ROWS]):
        year, week = (_column_named(header, names) for names in (_YEARS - WATER_YEARS, _WEEKS))
        if year is None or week is None:
            continue
        if source.weeks is None:
            raise InputError(
                f'{place}, line {line}: weeks are numbered in two ways. Set weeks = "iso" if each '
                'opens on a Monday, or weeks = "from-january" if week 1 opens on 1 January.'
            )
        kept, dates = [], []
        for row in rows[index:]:
            y, w = whole(cell_at(row, year)), whole(cell_at(row, week))
            if y is not None and w is not None:
                if (day := first_day_of_week(y, w, source.weeks == "iso")) is None:
                    raise InputError(f"{place}, line {row[0]}: {y} has no week {w}.")
                kept.append(row)
                dates.append(day)
        return Layout(kept, dates, [year, week]) if kept else None
    return None


def _refuse_two_calendars(rows: list[Row], year: int, month: int, place: str) -> None:
    """A model may count months from the start of its run, beside the calendar's."""
    header, sample = rows[0][1], rows[1 : HEADER_ROWS + 1]
    for other, name in enumerate(map(label, header)):
        said = words(name)
        monthly = said & _MONTHS or plain(name).endswith("month")
        if not monthly or said & {"water", "wy", "fiscal"}:
            continue
        pairs = [(month_of(cell_at(row, month)), month_of(cell_at(row, other))) for row in sample]
        pairs = [pair for pair in pairs if None not in pair]
        found = {second for _, second in pairs}
        if len(found) > 1 and found <= set(range(1, MONTHS + 1)) and any(a != b for a, b in pairs):
            rest = said - _MONTHS
            years = [
                c for c in map(label, header) if words(c) & _YEARS and words(c) - _YEARS == rest
            ]
            first = [label(header[year]), label(header[month])]
            raise InputError(
                f"{place}, line {rows[0][0]}: {first[1]} and {name} give different months. Which "
                f"columns hold the calendar date? Set date_columns = "
                f"{as_toml([(years or first)[0], name])} or date_columns = {as_toml(first)}."
            )


def from_parts(
    rows: list[Row], columns: list[int], place: str, source: Source, notes: list[str]
) -> Layout | None:
    """`columns` hold the year, the month, and perhaps the day, the hour and the minute."""
    year, month, *rest = columns
    kept, dates = [], []
    clocks: list[Clock | None] = []
    for row in rows:
        y, m = whole(cell_at(row, year)), month_of(cell_at(row, month))
        if y is None or m is None:
            continue
        d = whole(cell_at(row, rest[0])) if rest else 1
        # The year may yet move by one, so the day is checked afterwards.
        if d is None or not valid((2000, m, 1)):
            raise InputError(f"{place}, line {row[0]}: this is not a real date.")
        if rest[1:]:
            hour, minute, *_ = *(label(cell_at(row, column)) for column in rest[1:]), "0"
            clocks.append(clock_alone(hour) or clock_alone(f"{hour}:{minute:0>2}"))
        if y < 100 and source.latest_year and source.date_columns:
            y = full_year(y, source.latest_year)
        kept.append(row)
        dates.append((y, m, d))
    if not kept:
        return None
    names = [plain(cell_at(row, year)) for row in rows[:HEADER_ROWS] if row[0] < kept[0][0]]
    dates = in_calendar_years(
        dates, next((n for n in names if n in _YEARS), ""), place, source, notes
    )
    if wrong := unreal(dates):
        raise InputError(f"{place}, line {kept[wrong[0]][0]}: this is not a real date.")
    return Layout(kept, dates, columns, clocks=clocks)


def month_columns(cells: list[Cell]) -> dict[int, int]:
    """Column to month, where a header names all twelve; by number only beside a year column."""
    numbered = _column_named(cells, _YEARS) is not None and _column_named(cells, _MONTHS) is None
    months = {
        column: month
        for column, cell in enumerate(cells)
        if (month := month_of(cell) if numbered else month_named(label(cell))) and month <= MONTHS
    }
    return months if sorted(months.values()) == list(range(1, MONTHS + 1)) else {}


def _twelve_columns(rows: list[Row], place: str, source: Source, notes: list[str]) -> Layout | None:
    keyed = dict(sorted((at - 1, month) for month, at in enumerate(source.month_columns or [], 1)))
    if keyed:  # the key stands for a header above the first row
        rows = [(0, []), *(row for row in rows if len(row[1]) > MONTHS / 2)]
    for index, (_, header) in enumerate(rows[:HEADER_ROWS]):
        months = keyed or month_columns(header)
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
                if not valid((number, 1, 1)):
                    raise InputError(f"{place}, line {row[0]}: {number} is not a year.")
                kept.append(row)
                dates += [(number, month, 1) for month in months.values()]
        if not kept:
            return None
        if spanning:
            source = source.model_copy(update={"year_label": "start"})
        heading = plain(cell_at(rows[index], year))
        return Layout(
            kept, in_calendar_years(dates, heading, place, source, notes), [year], list(months)
        )
    return None
