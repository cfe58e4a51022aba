"""The rows above a table's data: which of them name its columns, and which are a preamble."""

import re
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, replace
from itertools import pairwise, takewhile

import numpy as np

from scenarios.readers.calendars import day_numbers
from scenarios.readers.dates import looks_like_date
from scenarios.readers.grid import Grid
from scenarios.readers.layout import Layout, is_date_heading, month_columns
from scenarios.readers.numbers import is_error, is_number, is_value
from scenarios.readers.series import Row, cell_at, joined, label, plain, sampled, shown, width_of
from scenarios.readers.settings import Source
from sim.errors import InputError

_DEPTH = 8  # rows above the data that may name a column
_NOTES = 40  # dated rows above the data that may be notes


@dataclass(frozen=True, eq=False)
class Header:
    """`rows` name columns, the best first. If not `named`, even that one is only a preamble."""

    rows: list[Row]
    named: bool
    preamble: list[str]

    def names(self, column: int) -> list[str]:
        cells = (cell_at(row, column) for row in self.rows)
        return list(dict.fromkeys(label(cell) for cell in cells if cell != ""))

    def name(self, column: int) -> str:
        return next(iter(self.names(column)), f"column {column + 1}")

    def distinct_names(self, columns: Iterable[int]) -> dict[int, str]:
        """Columns that share a heading add the rest of theirs, or take their number."""
        names = {column: self.name(column) for column in columns}
        for longer in (lambda c: ":".join(self.names(c)[1::-1]), lambda c: f"column {c + 1}"):
            counts = Counter(names.values())
            names = {c: longer(c) if counts[name] > 1 else name for c, name in names.items()}
        return names


def with_header(grid: Grid, place: str, source: Source) -> Grid:
    """The rows from `header_row` on; or all, with a header that was written as a comment."""
    if source.header_row:
        commented = [(n, grid.split(text)) for n, text in grid.comments if n == source.header_row]
        rows = commented + [row for row in grid.rows if row[0] >= source.header_row]
        if not rows or rows[0][0] != source.header_row:
            raise InputError(f"{place}: line {source.header_row} is empty (header_row).")
        above = [(n, joined(cells)) for n, cells in grid.rows[:200]]
        comments = [line for line in grid.comments + above if line[0] < source.header_row]
        return replace(grid, rows=rows, comments=comments)
    if not grid.rows or source.header_row == 0:
        return grid
    line, first = grid.rows[0]
    if not any(map(looks_like_date, first)) and not is_number(first[0]):
        return grid
    near = [(n, grid.split(text)) for n, text in grid.comments if n < line and text][-3:]
    fitting = [
        (number, cells)
        for number, cells in near
        if (len(cells) == len(first) > 1 or month_columns(cells))
        and not any(map(looks_like_date, cells))
        and not is_number(cells[0])
        # Any sentence with the right number of words would fit.
        and (grid.delimiter != " " or any(map(is_date_heading, cells)))
    ]
    lines = {number for number, _ in fitting}
    comments = [line for line in grid.comments if line[0] not in lines]
    return replace(grid, rows=fitting + grid.rows, comments=comments)


def without_dated_notes(layout: Layout, grid: Grid) -> Layout:
    """Without the few dated rows, such as a gauge's history, that a line of text parts from the
    data below them, and that do not keep the data's step."""
    most = min(len(layout.rows) // 4, _NOTES)
    if layout.month_columns or not most:
        return layout
    position = {line: index for index, (line, _) in enumerate(grid.rows[: 10 * _NOTES])}
    at = [position.get(line, 0) for line, _ in layout.rows[: most + 1]]
    steps = np.abs(np.diff(day_numbers(layout.dates[: 4 * _NOTES])))
    for first in (row for row in range(most, 0, -1) if at[row] > at[row - 1] + 1):
        usual = np.median(steps[first:])
        if (np.abs(steps[:first] - usual) > usual / 8).all():  # months differ by an eighth
            return layout.take(range(first, len(layout.rows)))
    return layout


def misdated_rows(grid: Grid, layout: Layout) -> list[Row]:
    """The rows just above the first date that hold data, though their own dates are unreadable."""
    first = layout.rows[0]
    values = [c for c, cell in enumerate(first[1]) if is_number(cell)]
    values = [column for column in values if column not in layout.date_columns]

    def holds_data(row: Row) -> bool:
        dating = [cell_at(row, column) for column in layout.date_columns]
        cells = [cell_at(row, column) for column in values]
        return (
            any(is_error(cell) or re.search(r"\d", label(cell)) for cell in dating)
            and any(map(is_number, cells))
            and all(map(is_value, cells))
        )

    above = list(takewhile(lambda row: row[0] < first[0], grid.rows))
    return list(takewhile(holds_data, above[::-1]))[::-1]


def read_header(grid: Grid, layout: Layout, source: Source) -> Header:
    above = [row for row in grid.rows if row[0] < layout.rows[0][0]]
    width = width_of(layout.rows)
    sample = sampled(layout.rows, 100)
    filled = [c for c in range(width) if any(cell_at(row, c) != "" for row in sample)]
    values = [column for column in filled if column not in layout.date_columns]

    def merit(row: Row) -> tuple[bool, int, bool, bool, int]:
        dating = [plain(cell_at(row, column)) for column in layout.date_columns]
        named = any(word in name for name in dating for word in ("date", "time", "year", "month"))
        short = named and all(len(name) < 13 and "export" not in name for name in dating)
        distinct = len({cell_at(row, column) for column in values} - {""})
        line = row[0] if short or len(values) < 2 else -row[0]
        return row[0] == source.header_row, distinct, short, any(dating), line

    near = above[:_DEPTH] if source.header_row else above[-_DEPTH:] * (source.header_row != 0)
    rows = sorted(_spread(near, values), key=merit, reverse=True)
    # In a list of keys and values, such as "data,last,2013-12-31", no row names a column.
    listed = bool(rows) and not source.header_row and _is_listed(rows[0], len(values))
    preamble = [text for _, text in grid.comments]
    for row in above[-200:]:
        across = len({cell_at(row, column) for column in values} - {""}) > len(values) / 2
        own = not listed and row in near and (across or row[0] >= rows[0][0])
        cells = [cell_at(row, column) for column in layout.date_columns] if own else row[1]
        preamble.append(" ".join(dict.fromkeys(map(label, cells))))
    return Header(rows, bool(rows) and not listed, preamble)


def _is_listed(row: Row, values: int) -> bool:
    """Whether it is a key and its value, above a table with so many columns of values."""
    key = label(cell_at(row, 0))
    keyed = values == 1 and key.endswith(":") and not is_date_heading(key)
    return keyed or any(map(looks_like_date, row[1]))


def _spread(rows: list[Row], values: list[int]) -> list[Row]:
    """A heading over "stage, flow, stage, flow" covers the blanks to its right, as if merged."""
    spread = []
    for index, (line, cells) in enumerate(rows):
        below = rows[index + 1] if index + 1 < len(rows) else (0, [])
        counts = Counter(cell_at(below, column) for column in values)
        if len(counts) > 1 and any(count > 1 and name != "" for name, count in counts.items()):
            cells = cells + [""] * (len(below[1]) - len(cells))
            for left, column in pairwise(values):
                if cell_at(below, column) != "" and cells[column] == "":
                    cells[column] = cells[left]
        spread.append((line, cells))
    return spread


def check_widths(headers: list[Row], rows: list[Row], place: str, delimiter: str) -> None:
    """A number split by its own comma shifts every cell after it, so no such row may pass."""

    def width(row: Row) -> int:
        return max((column + 1 for column, cell in enumerate(row[1]) if cell != ""), default=0)

    if headers:
        named, written = max(map(width, headers)), width_of(headers)
    else:
        named = written = min(len(cells) for _, cells in rows)
    for row in (row for row in rows if len(row[1]) != named):
        extra = [cell for cell in row[1][named:] if cell != ""]
        if (
            (extra and (len(row[1]) > written or delimiter == ",") and is_number(extra[0]))
            or (delimiter == " " and len(row[1]) != named and headers)
            or (extra and len(row[1]) > written and named > 2)
        ):
            hint = " If nothing above the data names its columns, set header_row = 0."
            raise InputError(
                f"{place}, line {row[0]}: {len(row[1])} fields, where the header names {named}. "
                "Give every column a name, and quote any number that holds the separator."
                + (hint if headers and delimiter == " " else "")
            )


def check_one_table(header: Header, layout: Layout, skipped: list[Row], place: str) -> None:
    """Rows under a second, different header are another table, and must not be spliced on."""
    if not header.named or not layout.date_columns:
        return
    first, column = header.rows[0], layout.date_columns[0]
    for row in skipped:
        again = plain(cell_at(row, column)) == plain(cell_at(first, column)) != ""
        if again and row[0] < layout.rows[-1][0] and _names(row) != _names(first):
            raise InputError(
                f"{place}, line {row[0]}: a second table starts here ({shown(row)}). Put each "
                "table in a file or sheet of its own. If the rows above the data are only notes, "
                "set header_row to the last line before the data."
            )


def _names(row: Row) -> list[str]:
    return [plain(cell) for cell in row[1] if cell != ""]
