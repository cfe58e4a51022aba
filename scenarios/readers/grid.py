"""Rows of cells, from delimited text or a workbook."""

import csv
import io
import re
import unicodedata
import warnings
import zipfile
from collections.abc import Iterator
from datetime import date

from scenarios.readers.series import Cell, Row
from scenarios.readers.text import LARGE_FILE
from sim.errors import InputError, choices
from sim.limits import check_limit

_CELLS = "cells in an inflow table"


def _tidy(text: str) -> str:
    if not text.isascii():
        # Only what people cannot see or tell apart: "10³" must not turn into 103.
        text = re.sub("[\uff01-\uff5e]", lambda m: unicodedata.normalize("NFKC", m[0]), text)
        text = re.sub("[\u200b\ufeff]", "", text).replace("\u2212", "-")
    return text.strip()


def _delimiter(lines: list[str]) -> str:
    """Commas come last, since they also turn up inside numbers."""
    sample = [re.sub(r'"[^"]*"', "0", line.strip(" ")) for line in lines[-2000:]]
    sample = [line for line in sample if re.search(r"\d", line) and not line.startswith("#")]
    counts = {mark: sum(mark in line for line in sample) for mark in "\t;|,"}
    most = max(counts.values())
    if most < len(sample) / 3:
        return " "
    return next(mark for mark, count in counts.items() if count >= 0.6 * most)


def delimited(text: str, place: str) -> tuple[list[Row], str]:
    """The rows that are neither empty nor comments, and the delimiter."""
    check_limit(_CELLS, sum(map(text.count, "\n\t;,")), place)
    lines = text.split("\n")
    declared = re.fullmatch(r'"?sep=(.)"?\s*', lines[0], re.IGNORECASE)
    delimiter = declared[1] if declared else _delimiter(lines)
    if declared:
        lines[0] = ""
    kept = ("" if line.startswith(("#", "```")) else line.strip(" ") + "\n" for line in lines)
    reader = csv.reader(kept, delimiter=delimiter, skipinitialspace=True, strict=True)
    rows: list[Row] = []
    start = 1
    try:
        for cells in reader:
            tidy: list[Cell] = [_tidy(cell) for cell in cells]
            if any(tidy):
                rows.append((start, tidy))
            start = reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"{place}, line {start}: check the quotation marks ({error}).") from None
    return rows, delimiter


def _cell(value: object) -> Cell:
    if isinstance(value, date):
        return value
    if isinstance(value, int | float) and not isinstance(value, bool):
        return float(value)
    return "" if value is None else _tidy(str(value))


def sheets(data: bytes, place: str, wanted: str | None) -> Iterator[tuple[str, list[Row]]]:
    """The non-empty rows of the `wanted` sheet, or of each in turn."""
    from openpyxl import load_workbook

    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        check_limit(LARGE_FILE, sum(each.file_size for each in archive.infolist()), place)
    try:
        with warnings.catch_warnings(action="ignore"):  # about styles, which are not read
            book = load_workbook(io.BytesIO(data), read_only=True, data_only=True)
        chosen = [s for s in book.worksheets if wanted is None or _same(s.title, wanted)]
        if not chosen:
            raise InputError(
                f'{place} has no sheet "{wanted}". {choices(str(wanted), book.sheetnames)}'
            )
        for sheet in chosen:
            sheet.reset_dimensions()  # some programs write them wrongly
            rows, count = [], 0
            with warnings.catch_warnings(action="ignore"):
                for number, values in enumerate(sheet.iter_rows(values_only=True), start=1):
                    count += len(values) + 1
                    check_limit(_CELLS, count, place)
                    cells = [_cell(value) for value in values]
                    if any(cell != "" for cell in cells):
                        rows.append((number, cells))
            yield sheet.title, rows
    except InputError:
        raise
    except Exception as error:  # openpyxl passes on whatever its XML and zip layers raise
        raise InputError(f"{place}: this workbook is damaged ({error}). Save it again.") from None


def _same(one: str, other: str) -> bool:
    return one.strip().casefold() == other.strip().casefold()
