"""Dates that the study's keys state: `first_month`, `date_columns` and `date_format`."""

import re
from collections.abc import Sequence
from datetime import date, datetime
from itertools import pairwise

from scenarios.readers.clock import clock_of
from scenarios.readers.date_column import from_column
from scenarios.readers.date_parts import from_parts
from scenarios.readers.dates import full_year, looks_like_date
from scenarios.readers.layout import Layout, column_called, month_columns
from scenarios.readers.numbers import is_number, is_value, marks_gap
from scenarios.readers.series import (
    Cell,
    Date,
    Row,
    cell_at,
    joined,
    sampled,
    shown,
    width_of,
)
from scenarios.readers.settings import Source
from scenarios.readers.vocabulary import words
from sim.calendar import MONTHS, month_number, year_and_month
from sim.errors import InputError

_SUMMARIES = {"total", "sum", "mean", "average", "max", "min", "median"}


def keyed_layout(rows: list[Row], place: str, source: Source, notes: list[str]) -> Layout | None:
    """None if no row is dated as the keys say."""
    if source.first_month:
        return _undated(rows, place, source)
    columns = [
        column_called(rows, name, place, "date_columns") for name in source.date_columns or []
    ]
    if source.date_column:
        columns = [column_called(rows, source.date_column, place, "date_column")]
    if source.date_format:
        width = width_of(rows)
        tried = [columns] if columns else [[column] for column in range(width)]
        sample = sampled(rows, 20)
        fitting = [c for c in tried if any(_parsed(row, c, source.date_format) for row in sample)]
        if len(fitting) > 1:
            numbers = " and ".join(str(option[0] + 1) for option in fitting)
            raise InputError(f"{place}: columns {numbers} fit date_format. Set date_column.")
        return _formatted(rows, fitting[0], source) if fitting else None
    if len(columns) > 1:
        return from_parts(rows, columns, place, source, notes)
    kept = [row for row in rows if looks_like_date(cell_at(row, columns[0]), bare=True)]
    return from_column(kept, columns, place, source, notes) if kept else None


def months_from(first_month: str, count: int) -> list[Date]:
    first = month_number(*map(int, first_month.split("-")))
    return [(*year_and_month(first + step), 1) for step in range(count)]


def _undated(rows: list[Row], place: str, source: Source) -> Layout | None:
    """A row's place is its date, so no row between the first and the last may go uncounted."""

    def holds_data(cells: list[Cell]) -> bool:
        filled = [cell for cell in cells if cell != ""]
        return any(map(is_number, filled)) or all(map(marks_gap, filled))

    head = [row for row in rows if row[0] <= (source.header_row or 0)]
    body = rows[len(head) :]
    data = [index for index, (_, cells) in enumerate(body) if holds_data(cells)]
    if not data:
        return None
    kept = body[data[0] : data[-1] + 1]
    for before, row in pairwise(kept):
        if row[0] != before[0] + 1:
            raise InputError(
                f"{place}, line {before[0] + 1}: with first_month every line is a month, but this "
                "one is empty. Write NA for a gap, or delete the line."
            )
    typical = list(map(is_number, kept[len(kept) // 2][1]))
    for row in kept:
        texts = [str(c) for c, number in zip(row[1], typical, strict=False) if number and c != ""]
        titles = [text for text in texts if not is_value(text)]
        summary = any(words(text) & _SUMMARIES for text in map(str, row[1][:2]))
        if (row is kept[0] and titles) or (summary and (titles or row is kept[-1])):
            raise InputError(
                f"{place}, line {row[0]}: with first_month every line is a month, but this one "
                f"reads {shown(row)}. Delete it, or set header_row if it is above the data."
            )
    if any(looks_like_date(cell) for cell in kept[len(kept) // 2][1]):
        raise InputError(f"{place}: its rows have dates. Remove first_month.")
    above = head + body[: data[0]]
    months = month_columns(above[-1][1]) if above else {}
    dates = months_from(source.first_month or "", len(kept) * (MONTHS if months else 1))
    if months and list(months.values()) != [day[1] for day in dates[:MONTHS]]:
        raise InputError(
            f"{place}, line {above[-1][0]}: the columns do not run in order from first_month."
        )
    return Layout(kept, dates, [], list(months))


def _parsed(row: Row, columns: Sequence[int], form: str) -> date | None:
    first = cell_at(row, columns[0])
    if isinstance(first, date):
        return first
    try:
        return datetime.strptime(joined(cell_at(row, c) for c in columns), form)
    except (ValueError, re.error):
        return None


def _formatted(rows: list[Row], columns: list[int], source: Source) -> Layout:
    form, latest = source.date_format or "", source.latest_year
    found = [(row, day) for row in rows if (day := _parsed(row, columns, form))]
    dates = [(day.year, day.month, day.day) for _, day in found]
    if latest and "%y" in form:
        dates = [(full_year(year, latest), month, day) for year, month, day in dates]
    clocks = [clock_of(day) for _, day in found] if re.search("%[HI]", form) else []
    return Layout([row for row, _ in found], dates, columns, clocks=clocks)
