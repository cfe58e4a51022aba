"""Rows of cells from delimited text."""

import csv
import re
import unicodedata
from dataclasses import dataclass, field
from typing import cast

from scenarios.readers.numbers import is_error
from scenarios.readers.series import Cell, Row, width_of
from sim.errors import InputError
from sim.limits import LIMITS, check_limit

CELLS = "cells in an inflow table"
COLUMNS = "columns in an inflow table"
_COMMENT = ("#", "```")
_FIRST_CELL = re.compile(r"#[^\s,;|]*(?=$|\s*[,;|\t]|\s+-?\d)")
# With none of these in a text, no cell needs stripping. Quotation marks could hold a line's end.
_PADDING = {character for character in map(chr, range(128)) if character.isspace()} - {"\n"} | {'"'}


@dataclass(frozen=True, eq=False)
class Grid:
    """The rows that are not empty. `comments` are the lines above them, without their "#"."""

    rows: list[Row]
    delimiter: str = ""  # none in a workbook
    comments: list[tuple[int, str]] = field(default_factory=list)

    def split(self, comment: str) -> list[Cell]:
        """A comment's cells, were it a row."""
        try:
            cells = next(csv.reader([comment], delimiter=self.delimiter, skipinitialspace=True))
        except csv.Error:
            return []
        return [tidy(cell) for cell in cells]


def tidy(text: str) -> str:
    if not text.isascii():
        # Only what people cannot see or tell apart: "10³" must not turn into 103.
        text = re.sub("[\uff01-\uff5e]", lambda m: unicodedata.normalize("NFKC", m[0]), text)
        text = re.sub("[\u200b\ufeff]", "", text).replace("\u2212", "-")
    return text.strip()


def check_text(lines: list[str], place: str) -> None:
    """Refuse a text that is too wide or too long, before any of it is split into cells."""
    for number, line in enumerate(lines, start=1):
        if len(line) > LIMITS[COLUMNS]:
            marks = max(map(line.count, "\t;|,")) or len(line.split()) - 1
            check_limit(COLUMNS, marks + 1, f"{place}, line {number}")


def check_size(rows: list[Row], place: str) -> None:
    """One long row makes every row that long."""
    width = width_of(rows)
    check_limit(COLUMNS, width, place)
    check_limit(CELLS, width * len(rows), place)


def _is_comment(line: str) -> bool:
    """A row may open with "#" too, where its first cell is an error such as #REF!."""
    if not line.startswith(_COMMENT):
        return False
    first = _FIRST_CELL.match(line)
    if first is None or not is_error(first[0]):
        return True
    return set(first[0]) == {"#"} and bool(re.search(r"[^\W\d]|^\D*$", line))  # a banner


def _delimiter(lines: list[str]) -> str:
    """Commas come last, since they also turn up inside numbers."""
    sample = [re.sub(r'"[^"]*"', "0", line.strip(" ")) for line in lines[-2000:]]
    sample = [line for line in sample if re.search(r"\d", line) and not line.startswith("#")]
    counts = {mark: sum(mark in line for line in sample) for mark in "\t;|,"}
    most = max(counts.values())
    if most < len(sample) / 3:
        return " "
    return next(mark for mark, count in counts.items() if count >= 0.6 * most)


def delimited(text: str, place: str, decimal: str | None = None) -> Grid:
    """`decimal` is the mark that the study states, if it does."""
    check_limit(CELLS, sum(map(text.count, "\n\t;,")), place)
    lines = text.split("\n")
    check_text(lines, place)
    declared = re.fullmatch(r'"?sep=([^"\w])"?\s*', lines[0], re.IGNORECASE)
    delimiter = declared[1] if declared else _delimiter(lines)
    if declared:
        lines[0] = ""
    elif delimiter == decimal == "," and '"' not in text and re.search(r"\n-?\d+,\d+\s*$", text):
        delimiter = " "  # one column of numbers
    kept = ("" if _is_comment(line) else line.strip(" ") + "\n" for line in lines)
    reader = csv.reader(kept, delimiter=delimiter, skipinitialspace=True, strict=True)
    rows: list[Row] = []
    start, clean = 1, str.strip if text.isascii() else tidy
    bare = text.isascii() and not any(map(text.__contains__, _PADDING - {delimiter}))
    try:
        for cells in reader:
            tidied = cast(list[Cell], cells if bare else list(map(clean, cells)))
            if any(tidied):
                rows.append((start, tidied))
            start = reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"{place}, line {start}: check the quotation marks ({error}).") from None
    check_size(rows, place)
    above = enumerate(lines[: rows[min(len(rows) - 1, 8)][0] if rows else 0], start=1)
    comments = [
        (number, line.lstrip("#> ").rstrip("# "))
        for number, line in above
        if line.startswith("#") and _is_comment(line)
    ]
    return Grid(rows, delimiter, comments)
