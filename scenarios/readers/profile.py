"""Twelve monthly values with no year, which stand for every year."""

from dataclasses import replace

import numpy as np

from scenarios.readers.columns import columns_of
from scenarios.readers.dates import month_named
from scenarios.readers.gaps import unbroken_numbers
from scenarios.readers.grid import Grid
from scenarios.readers.header import check_widths, with_header
from scenarios.readers.layout import is_month_heading, month_columns, month_of
from scenarios.readers.numbers import is_number
from scenarios.readers.series import (
    Cell,
    Document,
    Row,
    Series,
    cell_at,
    joined,
    label,
    width_of,
)
from scenarios.readers.settings import Source
from scenarios.readers.sheets import NoTable
from scenarios.readers.steps import Steps
from scenarios.readers.table import WIDE_SERIES
from scenarios.readers.vocabulary import words
from sim.calendar import MONTH_NAMES, MONTHS
from sim.errors import InputError

_MOST_ROWS = 200
_EVERY_MONTH = list(range(1, MONTHS + 1))


def read_profile(grid: Grid, place: str, source: Source) -> Document:
    """From a row for each month, or a column for each. Every series runs from January."""
    grid = with_header(grid, place, source)
    if not grid.rows or len(grid.rows) > _MOST_ROWS:
        raise NoTable(f"{place}: this is not a table of twelve months.")
    turned, lines = _turned(grid, place)
    at, rows = _month_rows(turned, place)
    document = columns_of(turned, rows, place, source, keys=[at])
    order = np.argsort([month_of(cell_at(row, at)) or 0 for row in rows]).tolist()
    document.series = [
        replace(
            series,
            cells=[series.cells[row] for row in order],
            lines=[lines[column] if lines else series.lines[row] for row in order],
        )
        for column, series in enumerate(document.series)
        if column != at and any(map(is_number, series.cells))
    ]
    if not document.series:
        raise NoTable(f"{place}: there are months, but no numbers beside them.")
    if len(document.series) == 1 and not document.series[0].heading:
        (lone,) = document.series
        document.series = [replace(lone, aliases=(WIDE_SERIES, *lone.aliases))]
    return document


def _turned(grid: Grid, place: str) -> tuple[Grid, list[int]]:
    """A table with the months across it turned on its side, and the line of each new column."""
    for index, (_, header) in enumerate(grid.rows):
        if months := month_columns(header):
            rows = [row for row in grid.rows[index:] if len(row[1]) > MONTHS / 2]
            labels: list[Cell] = [joined(cells[: min(months)]).strip() for _, cells in rows]
            columns = [labels, *([cell_at(row, column) for row in rows] for column in months)]
            if grid.delimiter:
                check_widths(rows[:1], rows, place, grid.delimiter)
            titles = [(line, joined(cells)) for line, cells in grid.rows[:index]]
            turned = list(enumerate(columns, start=1))
            delimiter = "," if grid.delimiter == " " else grid.delimiter  # no longer in doubt
            return Grid(turned, delimiter, grid.comments + titles), [line for line, _ in rows]
    return grid, []


def _month_rows(grid: Grid, place: str) -> tuple[int, list[Row]]:
    """The column of months, and its twelve rows. Numbers are months only under such a heading, or
    in order. A column of names comes first, and then one with that heading, since either may stand
    beside a count of the rows."""

    def told(at: int) -> tuple[list[Row], bool]:
        named = [row for row in grid.rows if month_named(label(cell_at(row, at)))]
        return named, any(is_month_heading(cell_at(row, at)) for row in grid.rows)

    columns = range(width_of(grid.rows))
    for at in sorted(columns, key=lambda at: (len(told(at)[0]) < MONTHS / 2, not told(at)[1])):
        named, headed = told(at)
        if not named and any(
            {"water", "month"} <= words(label(cell_at(row, at))) for row in grid.rows
        ):
            raise InputError(
                f"{place}: months that are counted from the start of a water year could be any. "
                "Give their names, or count them from January under the heading month."
            )
        rows = [row for row in grid.rows if month_of(cell_at(row, at)) in _EVERY_MONTH]
        months = [month_of(cell_at(row, at)) or 0 for row in rows]
        if sorted(months) == _EVERY_MONTH and (headed or named or months == _EVERY_MONTH):
            return at, rows
        if MONTHS / 2 < len(rows) < 2 * MONTHS and (headed or len(named) == len(rows)):
            month = next(month for month in _EVERY_MONTH if months.count(month) != 1)
            raise InputError(
                f"{place}: {MONTH_NAMES[month - 1]} has {months.count(month)} rows. A table with "
                "no years needs one for each of the twelve months."
            )
    raise NoTable(f"{place}: this is not a table of twelve months.")


def repeated(document: Document, series: Series, source: Source, span: range) -> Steps:
    """A profile's series in every month of `span`."""
    months = np.array(span)
    values = unbroken_numbers(document, series, source)[months % MONTHS]
    note = f"{document.place}: {series.name} has twelve months and no year, so every year is alike."
    return Steps(series.name, document.place, False, months, values, {}, (note,))
