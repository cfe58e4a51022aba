"""Tables whose rows have no dates, such as levels and trees: a series for each column."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

from scenarios.readers.grid import Grid
from scenarios.readers.header import Header, check_widths, read_header, with_header
from scenarios.readers.layout import HEADER_ROWS, Layout
from scenarios.readers.numbers import decimal_mark, is_error, is_number, is_value
from scenarios.readers.series import (
    Cell,
    Document,
    Row,
    Series,
    cell_at,
    joined,
    label,
    plain,
    sampled,
    shown,
    width_of,
)
from scenarios.readers.settings import Source
from scenarios.readers.sheets import NoTable, read_sheet
from sim.errors import InputError, choices

_BRACKETS = re.compile(r"\s*[(\[].*[)\]]$")


def read_columns(data: bytes, place: str, source: Source, names: Sequence[str]) -> Document:
    """The one table in a file that has these columns, each a heading or "column 2"."""
    return read_sheet(
        data, place, source, names, partial(named_columns, source=source, names=names)
    )


def named_columns(grid: Grid, place: str, source: Source, names: Sequence[str]) -> Document:
    """The table of numbers that has these columns. Raises `NoTable` if one is absent."""
    grid = with_header(grid, place, source)
    line = source.header_row or _line_naming(grid, names)
    rows, skipped = _rows_of_numbers([row for row in grid.rows if row[0] > line], bool(line))
    if not rows:
        raise NoTable(f"{place}: no rows of numbers were found.")
    document = columns_of(grid, rows, place, source, line)
    known = {plain(name) for series in document.series for name in (series.name, *series.aliases)}
    for name in names:
        if plain(name) not in known:
            headings = [series.name for series in document.series]
            raise NoTable(f'{place} has no column "{name}". {choices(name, headings)}')
    document.notes += [
        f"{place}, line {row[0]} is not a row of numbers, and is left out: {shown(row)}"
        for row in skipped[:3]
    ]
    return document


def _line_naming(grid: Grid, names: Sequence[str]) -> int:
    """The line that holds most of the names, if any holds more than half of them; or else 0."""
    wanted = {plain(text) for name in names for text in (name, name.rpartition(":")[2])}
    best, found = len(names) / 2, 0
    for line, cells in grid.rows[:HEADER_ROWS]:
        held = {plain(name) for cell in cells for name in _spellings(label(cell))}
        if len(held & wanted) > best and not _is_sentence(grid, cells):
            best, found = len(held & wanted), line
    return found


def _is_sentence(grid: Grid, cells: list[Cell]) -> bool:
    """Where spaces part the columns, a title's words look like columns too."""
    widest = width_of(grid.rows[-20:])
    return grid.delimiter == " " and len(_with_units_joined(cells)) > widest


def _spellings(heading: str) -> tuple[str, str]:
    """A heading with and without the unit in brackets that may end it."""
    return heading, _BRACKETS.sub("", heading)


def _rows_of_numbers(rows: list[Row], headed: bool) -> tuple[list[Row], list[Row]]:
    """The table's rows, and those among or next to them that may have been meant as its rows.

    A row with a flaw in it is kept, so that whoever reads its numbers can name the flaw. If the
    `rows` are `headed`, they lie below the header, so none of them is a title.
    """
    sample = sampled(rows, 200)
    counts = Counter(at for _, cells in sample for at, cell in enumerate(cells) if is_number(cell))
    numeric = [at for at, count in counts.items() if count >= 0.6 * max(counts.values())]

    def sound(row: Row) -> bool:
        return all(is_number(cell_at(row, at)) for at in numeric)

    def some(row: Row) -> bool:
        return any(is_number(cell := cell_at(row, at)) or is_error(cell) for at in numeric)

    def flawed(row: Row) -> bool:
        cells = (cell_at(row, at) for at in numeric)
        return some(row) and all(_meant_as_number(cell) for cell in cells)

    def is_footnote(row: Row) -> bool:
        at, first = next((at, cell) for at, cell in enumerate(row[1]) if cell != "")
        return not some(row) or (at in numeric and not _meant_as_number(first))

    if not numeric or not any(map(sound, rows)):
        return list(filter(flawed, rows)), []
    start = next(at for at, row in enumerate(rows) if sound(row))
    stop = next(at for at in range(len(rows), 0, -1) if sound(rows[at - 1]))
    start = next((at for at in range(start) if (some if headed else flawed)(rows[at])), start)
    stop = next((at for at in range(len(rows), stop, -1) if not is_footnote(rows[at - 1])), stop)
    kept = list(filter(some, rows[start:stop]))
    inside = [row for row in rows[start:stop] if not some(row)] if len(kept) < stop - start else []
    return kept, [*filter(some, rows[:start][-1:]), *inside, *filter(some, rows[stop:])]


def _meant_as_number(cell: Cell) -> bool:
    """A number, a gap, or one word that opens with a digit, such as 12O."""
    return is_value(cell) or is_error(cell) or bool(re.fullmatch(r"[-<>~]?\d\S*", str(cell)))


def columns_of(
    grid: Grid, rows: list[Row], place: str, source: Source, line: int = 0, keys: Sequence[int] = ()
) -> Document:
    """Every column of these `rows` of the grid, in order, under its headings.

    `line` names the columns, if that is known. `keys` are the columns that tell the rows apart.
    """
    layout = Layout(rows, [], list(keys))
    width = len(layout.columns)
    if grid.delimiter == " " and width > 2:
        for row in (row for row in rows if 1 < len(row[1]) < width):
            raise InputError(
                f"{place}, line {row[0]} has fewer fields than others, and spaces do not show "
                "which is missing. Write NA for it, or part the columns with tabs or commas."
            )
    header = _header(grid, layout, source, line)
    if grid.delimiter and (header.rows or not keys):
        check_widths(
            header.rows, [row for row in rows if row[1][1:]] or rows, place, grid.delimiter
        )
    lines, series = [line for line, _ in rows], []
    width = max(width, width_of(header.rows[:1]))
    for at, name in header.distinct_names(range(width)).items():
        heading = tuple(header.names(at))
        aliases = (*(name for text in heading for name in _spellings(text)), f"column {at + 1}")
        series.append(Series(name, aliases, [], layout.column(at), lines, heading=heading))
    cells = [cell for column in series for cell in column.cells[:3000] if is_number(cell)]
    return Document(place, series, decimal_mark(cells, grid.delimiter), preamble=header.preamble)


def _header(grid: Grid, layout: Layout, source: Source, line: int) -> Header:
    """The row that names the columns, the row above it and those below. The rest are titles."""
    above = [row for row in grid.rows[: 10 * HEADER_ROWS] if row[0] < layout.rows[0][0]]
    left = next(at for at, cells in enumerate(layout.columns) if any(c != "" for c in cells))
    rows = above
    if grid.delimiter == " ":
        rows = [(number, _with_units_joined(cells)) for number, cells in rows]
        rows = [row for row in rows if len(row[1]) == len(layout.columns)]

    def is_title(row: Row) -> bool:
        alone = len(set(row[1]) - {""}) == 1 and len(layout.columns) > left + 1
        return alone and cell_at(row, left) != ""

    across = [row for row in rows if row[0] == line or not is_title(row)]
    ranked = read_header(replace(grid, rows=across), layout, source).rows
    line = line or next((number for number, _ in ranked), 0)
    named = [row for row in across if row[0] == line] + [row for row in ranked if row[0] > line]
    named += [row for row in ranked if row[0] == line - 1 and not is_number(cell_at(row, left))]
    named += [row for row in rows if row[0] == line + 1 > 1 and is_title(row)]  # one column's unit
    used = {number for number, _ in named}
    titles = [joined(cells) for number, cells in above if number not in used]
    return Header(named, bool(named), [text for _, text in grid.comments] + titles)


def _with_units_joined(cells: list[Cell]) -> list[Cell]:
    """The words of a line, but for what stands in brackets, which joins the word before it."""
    return re.findall(r"\S+(?: [(\[][^)\]]*[)\]])?", joined(cells))
