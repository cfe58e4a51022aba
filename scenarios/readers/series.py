"""What every reader gives: dated cells, not yet read as numbers."""

import json
import re
import unicodedata
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from datetime import date
from functools import lru_cache
from itertools import chain
from typing import NamedTuple

import numpy as np

from sim.calendar import MONTHS
from sim.errors import InputError, choices
from sim.system import Indices

Cell = str | float | date
"""A cell as a file holds it. An empty one is ""."""
Date = tuple[int, int, int]
"""Year, month, day."""
Row = tuple[int, list[Cell]]
"""A line number and its cells."""
UNSTORED = "=formula with no stored value"
"""The cell of a workbook that was never calculated."""
RECALCULATE = "Open the workbook in a spreadsheet program and save it, or paste the values in."


class Copied(float):
    """The number of a merged cell, seen in a cell that it covers: a year or a site, not a flow."""


class Clock(NamedTuple):
    """A time of day, and its zone's lead on UTC if that is written. Both are in seconds."""

    seconds: int
    zone: int | None = None


@lru_cache(maxsize=65_536, typed=True)
def plain(text: object) -> str:
    """A name without its letter case, accents, spaces or punctuation."""
    return re.sub(r"[\W_]+", "", unicodedata.normalize("NFKD", str(text)).casefold())


def label(cell: Cell) -> str:
    """A header or identifier cell as text."""
    return str(int(cell)) if isinstance(cell, float) and cell.is_integer() else str(cell)


def cell_at(row: Row, column: int) -> Cell:
    return row[1][column] if column < len(row[1]) else ""


def joined(cells: Iterable[Cell]) -> str:
    """Cells as one line of text."""
    return " ".join(map(label, cells))


def width_of(rows: Iterable[Row]) -> int:
    """The cells in the longest row."""
    return max((len(cells) for _, cells in rows), default=0)


def sampled(rows: list[Row], count: int) -> list[Row]:
    """Evenly spaced rows: at least so many, or else all."""
    return rows[:: max(len(rows) // count, 1)]


def shown(row: Row) -> str:
    """A row's cells, for a message."""
    text = " | ".join(label(cell) for cell in row[1][:12] if cell != "")
    return text if len(text) <= 80 else f"{text[:80]}…"


def date_text(day: Date, daily: bool = True) -> str:
    """2011-01-31, or unless it is `daily`, 2011-01."""
    return f"{day[0]}-{day[1]:02}" + (f"-{day[2]:02}" if daily else "")


def toml_key(key: str) -> str:
    return key if re.fullmatch("[A-Za-z0-9_-]+", key) else as_toml(key)


def as_toml(value: object) -> str:
    """A key's value, as a study would write it."""
    if isinstance(value, Mapping):
        pairs = (f"{toml_key(key)} = {as_toml(inner)}" for key, inner in value.items())
        return f"{{ {', '.join(pairs)} }}"
    if isinstance(value, list):
        return f"[{', '.join(map(as_toml, value))}]"
    if isinstance(value, float) and value.is_integer() and abs(value) < 1e15:
        return str(int(value))
    return json.dumps(value, ensure_ascii=False)


def where_key(chosen: Mapping[str, object]) -> str:
    """The `where` that picks these values."""

    def typed(value: object) -> object:
        if isinstance(value, list):
            return list(map(typed, value))
        return int(str(value)) if re.fullmatch("0|[1-9][0-9]{0,8}", str(value)) else value

    return f"where = {as_toml({column: typed(value) for column, value in chosen.items()})}"


def months_and_days(dates: list[Date]) -> tuple[Indices, Indices]:
    """Each date's `month_number`, and its day."""
    years, months, days = np.fromiter(chain.from_iterable(dates), np.intp).reshape(-1, 3).T
    return years * MONTHS + months - 1, days


@dataclass(frozen=True, eq=False)
class Series:
    """One column of one kind of row. The lists run in step, in the file's order."""

    name: str
    aliases: tuple[str, ...]
    dates: list[Date]
    cells: list[Cell]
    lines: list[int]
    clocks: list[Clock | None] = field(default_factory=list)  # empty where no row has a time
    heading: tuple[str, ...] = ()  # the text above its column
    kind: Mapping[str, str] = field(default_factory=dict)  # what sets its rows apart, by column
    labels: tuple[str, ...] = ()  # what its rows say that they measure
    held: Mapping[str, str] = field(default_factory=dict)  # columns that call it a storage or level
    units: tuple[str, ...] = ()  # what a column of units says of its rows
    refusal: str = ""  # why it is read only if `where` asks for it
    notes: tuple[str, ...] = ()

    def noting(self, *notes: str) -> "Series":
        return replace(self, notes=(*self.notes, *notes))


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
    preamble: list[str] = field(default_factory=list)  # the titles and notes around the data
    where: Mapping[str, object] = field(default_factory=dict)  # the rows that were asked for
    _counted: tuple[list[Date], Indices, Indices] | None = None

    def calendar(self, series: Series) -> tuple[Indices, Indices]:
        """Its `months_and_days`. The last are kept, since the columns of a table share them."""
        if self._counted is None or self._counted[0] is not series.dates:
            self._counted = (series.dates, *months_and_days(series.dates))
        return self._counted[1:]

    def find(self, name: str) -> Series:
        """The series with this name or alias; letter case and spacing count only to break a tie."""
        for key in (str, plain, lambda text: plain(text).lstrip("0")):
            for names in (lambda s: [s.name], lambda s: s.aliases):
                found = [s for s in self.series if key(name) and key(name) in map(key, names(s))]
                sound = [series for series in found if not series.refusal]
                if len(sound) == 1:
                    return sound[0]
                if sound:
                    raise InputError(
                        f'{self.place}: {len(sound)} series answer to "{name}". {self.ask(sound)}'
                    )
                if found:
                    raise InputError(f"{self.place}: {found[0].refusal}")
        if name in self.refused:
            raise InputError(f"{self.place}: {self.refused[name]}")
        known = [series.name for series in self.series]
        raise InputError(f'{self.place} has no series "{name}". {choices(name, known)}')

    def ask(self, found: list[Series]) -> str:
        """The sentences that say how to choose among these series."""
        names = choices("", [series.name for series in found], most=8)
        values = {
            column: list(dict.fromkeys(series.kind.get(column, "") for series in found))
            for column in found[0].kind
        }
        differing = {column: held for column, held in values.items() if len(held) > 1}
        if not differing:
            return f"Which column is meant? {names}"
        keys = dict.fromkeys(
            where_key({**self.where, **{column: series.kind[column] for column in differing}})
            for series in found[:4]
        )
        text = (
            f"They differ in {' and '.join(differing)}. Set {' or '.join(keys)}, or name one "
            f"series. {names}"
        )
        days = [day for series in found for day in set(series.dates)]
        if len(days) == len(set(days)) and len(found) <= 12:
            text += f" If they are one record, set {where_key({**self.where, **differing})}."
        return text
