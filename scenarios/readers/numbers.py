"""Numbers as people write them: decimal points or commas, with or without thousands marks."""

import math
import re
from collections.abc import Iterable, Sequence
from contextlib import suppress
from functools import lru_cache
from typing import cast

from scenarios.readers.series import UNSTORED, Cell, Copied

_SPACES = " \u00a0\u202f\u2009'\u2019"
_GAP_WORDS = re.compile(
    r"[-*?.]*|#?n[/.]?[ad]\.?|nan|null|none|nil|missing|no ?data|m|ice|dry|eqp|ssn|s/d|#\w+[!?]",
    re.I,
)
_ERROR = re.compile(r"#(?:[¡¿]?[A-ZÀ-Ý][A-ZÀ-Ý/0_]*[!?]|N/?[ADV]|#{2,})")


def _grammar(decimal: str, thousands: str) -> re.Pattern[str]:
    point = re.escape(decimal)
    grouped = "|".join(
        rf"[1-9]\d{{0,2}}(?:{mark}\d{{3}})+" for mark in (re.escape(thousands), f"[{_SPACES}]")
    )
    body = rf"(?:{grouped})(?:{point}\d*)?|(?:\d+(?:{point}\d*)?|{point}\d+)(?:[eE][-+]?\d+)?"
    return re.compile(rf"[-+]?(?:{body})", re.ASCII)


_GRAMMARS = {".": _grammar(".", ","), ",": _grammar(",", ".")}
_WHOLE = re.compile(r"\d{1,9}(?:[.,]0{1,2})?|\d{1,9}(?:\.\d{0,20})?[eE]\+?\d")
_PLAIN = re.compile(r"-?[0-9]{1,99}(?:\.[0-9]+)?").fullmatch
_TO_PLAIN = {
    ".": str.maketrans("", "", "," + _SPACES),
    ",": str.maketrans(",", ".", "." + _SPACES),
}


def number(cell: Cell, decimal: str = ".") -> float | None:
    """The cell's finite value, or None if it is not a number with this decimal mark."""
    if isinstance(cell, str) and _GRAMMARS[decimal].fullmatch(cell):
        cell = float(cell.translate(_TO_PLAIN[decimal]))
    return cell if isinstance(cell, float) and math.isfinite(cell) else None


def numbers(cells: Sequence[Cell], decimal: str) -> list[float | None]:
    """`number` of each, but for a merged cell's copies. Most cells need none of its care."""
    point = decimal == "."
    with suppress(TypeError, ValueError):  # a cell is not text, or is blank or malformed
        texts = cast(Sequence[str], cells)
        if point and not "".join(texts).encode().translate(None, b"0123456789.-"):
            found = list(map(float, texts))
            if math.isfinite(sum(found)):
                return cast(list[float | None], found)
    return [
        float(cell) if point and isinstance(cell, str) and _PLAIN(cell)
        else None if isinstance(cell, Copied)
        else number(cell, decimal)
        for cell in cells
    ]  # fmt: skip


@lru_cache(maxsize=8192, typed=True)  # a wide table repeats its cells
def is_number(cell: Cell) -> bool:
    return number(cell, ".") is not None or number(cell, ",") is not None


def marks_gap(cell: Cell) -> bool:
    """Whether the cell is blank, or a usual word for a missing value."""
    return isinstance(cell, str) and bool(_GAP_WORDS.fullmatch(cell))


def is_value(cell: Cell) -> bool:
    """Whether it is a number, or marks the lack of one."""
    return is_number(cell) or marks_gap(cell)


def is_error(cell: Cell) -> bool:
    """Whether a spreadsheet failed to give the cell's value, as with #REF! or #####."""
    return isinstance(cell, str) and (cell == UNSTORED or bool(_ERROR.fullmatch(cell)))


def whole(cell: Cell) -> int | None:
    """The cell as a whole number, such as a year, or None."""
    if isinstance(cell, str) and _WHOLE.fullmatch(cell):
        cell = float(cell.replace(",", "."))
    return int(cell) if isinstance(cell, float) and cell.is_integer() else None


def evidence(given: Iterable[Cell]) -> dict[str, int]:
    """The position of the first cell that needs ".", that needs ",", and that is open: "?"."""
    found: dict[str, int] = {}
    cells = list(given)
    try:
        commas = "," in "".join(cast(list[str], cells))
    except TypeError:  # a workbook's are not all text
        commas = "," in "".join(map(str, cells))
    for position, cell in enumerate(cells):
        if "." in found and not commas:  # only a comma could say otherwise
            break
        if isinstance(cell, str) and ("." in cell or "," in cell):
            fits = [mark for mark, grammar in _GRAMMARS.items() if grammar.fullmatch(cell)]
            if fits:
                found.setdefault(fits[0] if len(fits) == 1 else "?", position)
    return found


def decimal_mark(cells: Sequence[Cell], delimiter: str) -> str | None:
    """The decimal mark that a table's cells show, taken together, if they show one."""
    marks = set(evidence(cells)) - {"?"}
    if not marks and delimiter in (",", " ") and not any("," in str(cell) for cell in cells):
        return "."
    return marks.pop() if len(marks) == 1 else None
