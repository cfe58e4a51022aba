"""Rows of cells from the sheets of an .xlsx workbook."""

import io
import re
import warnings
import zipfile
from bisect import bisect_left, bisect_right
from collections.abc import Iterator
from datetime import date
from typing import Any

from scenarios.readers.grid import CELLS, COLUMNS, check_size, tidy
from scenarios.readers.series import UNSTORED, Cell, Copied, Row, cell_at, width_of
from scenarios.readers.text import LARGE_FILE
from sim.errors import InputError, choices
from sim.limits import check_limit

# Reading row by row keeps memory flat, but openpyxl then reports neither of these.
_MERGED = re.compile(rb"<(?:\w+:)?mergeCell [^>]*?ref=[\"']([A-Z]+\d+:[A-Z]+\d+)")
_UNSTORED = re.compile(
    rb"<(?:\w+:)?c ([^>]*)>\s*<(?:\w+:)?f\b[^>]*(?:/>|>[^<]*</(?:\w+:)?f>)\s*"
    rb"(?:<(?:\w+:)?v\s*/>|<(?:\w+:)?v></(?:\w+:)?v>)?\s*</(?:\w+:)?c>"
)


def sheets(
    data: bytes, place: str, wanted: str | None, hidden: list[str]
) -> Iterator[tuple[str, list[Row]]]:
    """The non-empty rows of the `wanted` sheet, or of each visible one. Lists the `hidden`."""
    from openpyxl import load_workbook

    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            check_limit(LARGE_FILE, sum(entry.file_size for entry in archive.infolist()), place)
        with warnings.catch_warnings(action="ignore"):  # about styles, which are not read
            book = load_workbook(io.BytesIO(data), read_only=True, data_only=True)
        chosen = [s for s in book.worksheets if wanted is None or _same(s.title, wanted)]
        if not chosen:
            raise InputError(
                f'{place} has no sheet "{wanted}". {choices(str(wanted), book.sheetnames)}'
            )
        for sheet in chosen:
            if wanted is None and sheet.sheet_state != "visible":
                hidden.append(sheet.title)
            else:
                yield sheet.title, _rows(sheet, place)
    except InputError:
        raise
    except Exception as error:  # openpyxl passes on whatever its XML and zip layers raise
        raise InputError(f"{place}: this workbook is damaged ({error}). Save it again.") from None


def _rows(sheet: Any, place: str) -> list[Row]:
    from openpyxl.utils.cell import coordinate_to_tuple, range_boundaries

    with sheet._get_source() as part:
        xml = part.read()
    unstored: dict[int, list[int]] = {}
    for attributes in _UNSTORED.findall(xml):
        at = re.search(rb'\br="([A-Z]+\d+)"', attributes)
        if at and b't="str"' not in attributes:  # which is how a result of "" is stored
            line, column = coordinate_to_tuple(at[1].decode())
            unstored.setdefault(line, []).append(column - 1)
    sheet.reset_dimensions()  # some programs write them wrongly
    rows, count = [], 0
    with warnings.catch_warnings(action="ignore"):
        for number, values in enumerate(sheet.iter_rows(values_only=True), start=1):
            count += len(values) + 1
            check_limit(CELLS, count, place)
            cells = [_cell(value) for value in values]
            for column in unstored.get(number, ()):
                cells[column] = UNSTORED
            while cells and cells[-1] == "":
                cells.pop()
            if cells:
                rows.append((number, cells))
    _unmerge(rows, [range_boundaries(merged.decode()) for merged in _MERGED.findall(xml)], place)
    check_size(rows, place)
    return rows


def _unmerge(rows: list[Row], ranges: list[tuple[int, int, int, int]], place: str) -> None:
    """Show a merged cell's value in every cell that it covers."""
    lines, count = [line for line, _ in rows], 0
    width = width_of(rows)
    check_limit(COLUMNS, width, place)
    for left, top, right, bottom in ranges:
        covered = rows[bisect_left(lines, top) : bisect_right(lines, bottom)]
        if not covered or covered[0][0] != top or cell_at(covered[0], left - 1) == "":
            continue
        value, right = cell_at(covered[0], left - 1), min(right, width)
        count += len(covered) * (right - left + 1)
        check_limit(CELLS, count, place)
        copy = Copied(value) if isinstance(value, float) else value
        for _, cells in covered:
            cells += [""] * (right - len(cells))
            cells[left - 1 : right] = [copy] * (right - left + 1)
        covered[0][1][left - 1] = value


def _cell(value: object) -> Cell:
    if isinstance(value, date):
        return value
    if isinstance(value, int | float) and not isinstance(value, bool):
        return float(value)
    return "" if value is None else tidy(str(value))


def _same(one: str, other: str) -> bool:
    return one.strip().casefold() == other.strip().casefold()
