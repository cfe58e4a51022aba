"""What every reader gives: dated cells, not yet read as numbers."""

import re
import unicodedata
from dataclasses import dataclass, field
from datetime import date

from sim.errors import InputError, choices

Cell = str | float | date
"""A cell as a file holds it. An empty one is ""."""
Date = tuple[int, int, int]
"""Year, month, day."""
Row = tuple[int, list[Cell]]
"""A line number and its cells."""


def plain(text: object) -> str:
    """A name without its letter case, accents, spaces or punctuation."""
    return re.sub(r"[\W_]+", "", unicodedata.normalize("NFKD", str(text)).casefold())


def label(cell: Cell) -> str:
    """A header or identifier cell as text."""
    return str(int(cell)) if isinstance(cell, float) and cell.is_integer() else str(cell)


@dataclass(frozen=True, eq=False)
class Series:
    """One column of one site. `dates`, `cells` and `lines` run in step, in the file's order."""

    name: str
    aliases: tuple[str, ...]
    dates: list[Date]
    cells: list[Cell]
    lines: list[int]


@dataclass(eq=False)
class Document:
    """All the series in one file or sheet."""

    place: str
    series: list[Series]
    decimal: str | None = None  # the decimal mark, if the format or the file as a whole shows it
    unit: str | None = None  # the unit, if the format fixes it
    sheet: str | None = None
    refused: dict[str, str] = field(default_factory=dict)  # names that are no flow, and why
    notes: list[str] = field(default_factory=list)

    def find(self, name: str) -> Series:
        """The series with this name or alias; letter case and spacing count only to break a tie."""
        for key in (str, plain, lambda text: plain(text).lstrip("0")):
            for names in (lambda s: [s.name], lambda s: s.aliases):
                found = [s for s in self.series if key(name) and key(name) in map(key, names(s))]
                if len(found) == 1:
                    return found[0]
                if found:
                    raise InputError(
                        f'{self.place}: {len(found)} series answer to "{name}" '
                        f"({', '.join(each.name for each in found[:6])}). "
                        "Use a name that only one has, or rename a column."
                    )
        if name in self.refused:
            raise InputError(f"{self.place}: {self.refused[name]}")
        known = [each.name for each in self.series]
        raise InputError(f'{self.place} has no series "{name}". {choices(name, known)}')
