"""A table's rows of data with their dates, and the headings that name the parts of a date."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import zip_longest

from scenarios.readers.clock import clock_alone
from scenarios.readers.dates import (
    month_named,
)
from scenarios.readers.numbers import whole
from scenarios.readers.series import (
    Cell,
    Clock,
    Date,
    Row,
    cell_at,
    label,
    plain,
    sampled,
    width_of,
)
from scenarios.readers.water_years import WATER_YEARS
from sim.calendar import MONTHS
from sim.errors import InputError

HEADER_ROWS = 200
DATE_WORDS = re.compile("^(date|time|fecha|datum|yyyymm)|date$|^(data|day|(year)?month|period)$")
YEAR_WORDS = {"year", "yr", "yyyy", "calendaryear", "ano", "annee", "jahr", *WATER_YEARS}
MONTH_WORDS = {"month", "mon", "mo", "mm", "mes", "mois", "monat", "calendarmonth"}
HOUR_WORDS = {"hour", "hr", "hh", "hhmm", "time", "hora", "heure", "stunde", "uhrzeit"}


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
    return bool(DATE_WORDS.search(plain(cell))) or plain(cell) in YEAR_WORDS


def is_month_heading(cell: Cell) -> bool:
    return plain(cell) in MONTH_WORDS


def column_called(rows: list[Row], name: str | int, place: str, key: str) -> int:
    """The column with this heading, or this number from 1."""
    for _, cells in rows[:HEADER_ROWS] if isinstance(name, str) else ():
        if plain(name) in (names := [plain(label(cell)) for cell in cells]):
            return names.index(plain(name))
    numbered = re.fullmatch("(?:column)?([1-9][0-9]{0,5})", plain(name))
    if numbered and int(numbered[1]) <= width_of(rows):
        return int(numbered[1]) - 1
    raise InputError(f'{place}: there is no column "{name}" ({key}).')


def with_clock_column(layout: Layout, heading: Callable[[int], str]) -> Layout:
    """With the times of day that stand beside the dates, if any do."""
    if layout.month_columns or len(set(layout.clocks)) > 1:
        return layout
    sample = sampled(layout.rows, 20)
    for column in range(len(sample[0][1])):
        cells = [cell_at(row, column) for row in sample]
        if all(map(clock_alone, cells)):
            clocks = [clock_alone(cell_at(row, column)) for row in layout.rows]
        elif plain(heading(column)) in HOUR_WORDS and column not in layout.date_columns:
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


def column_named(cells: list[Cell], names: set[str]) -> int | None:
    """The first column with one of these headings. Calendar years come before water years."""
    found = [column for column, cell in enumerate(cells) if plain(cell) in names]
    return min(found, key=lambda index: plain(cells[index]) in WATER_YEARS, default=None)


def month_of(cell: Cell) -> int | None:
    """The month that a cell names, or the whole number that it holds."""
    return month_named(cell) if isinstance(cell, str) and whole(cell) is None else whole(cell)


def month_columns(cells: list[Cell]) -> dict[int, int]:
    """Column to month, where a header names all twelve; by number only beside a year column."""
    numbered = (
        column_named(cells, YEAR_WORDS) is not None and column_named(cells, MONTH_WORDS) is None
    )
    months = {
        column: month
        for column, cell in enumerate(cells)
        if (month := month_of(cell) if numbered else month_named(label(cell))) and month <= MONTHS
    }
    return months if sorted(months.values()) == list(range(1, MONTHS + 1)) else {}
