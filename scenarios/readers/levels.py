"""A table of level, storage and area, as surveys publish it: in any order, and with ties."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from itertools import compress

import numpy as np

from scenarios.readers.columns import read_columns
from scenarios.readers.gaps import unbroken_numbers
from scenarios.readers.series import Document, Series
from scenarios.readers.settings import Source
from sim.errors import InputError
from sim.limits import check_limit
from sim.system import Array, Indices


@dataclass(frozen=True, eq=False)
class LevelTable:
    """Columns by what they hold: "level", "storage" and perhaps "area". `values` are as the file
    gives them, with level and storage strictly rising."""

    document: Document
    columns: dict[str, Series]
    values: dict[str, Array]


def read_level_table(
    data: bytes, place: str, source: Source, headings: Mapping[str, str]
) -> LevelTable:
    """`headings` name the file's columns, by what they hold."""
    document = read_columns(data, place, source, list(headings.values()))
    place = document.place
    columns = {key: document.find(heading) for key, heading in headings.items()}
    if len(set(columns.values())) < len(columns):
        raise InputError(f"{place}: {' and '.join(columns)} must each name a different column.")
    # Another table, beside this one, may have more rows.
    filled = [
        any(cell != "" for cell in row)
        for row in zip(*(c.cells for c in columns.values()), strict=True)
    ]
    if not any(filled):
        raise InputError(f"{place}: the columns {' and '.join(headings.values())} are empty.")
    columns = {
        key: replace(
            column, cells=[*compress(column.cells, filled)], lines=[*compress(column.lines, filled)]
        )
        for key, column in columns.items()
    }
    lines = np.array(columns["level"].lines)
    check_limit("rows in a table of levels", len(lines), place)
    values = {key: unbroken_numbers(document, column, source) for key, column in columns.items()}
    for key, column in columns.items():
        if key != "level" and values[key].min() < 0:
            row = int(values[key].argmin())
            raise InputError(
                f"{place}, line {lines[row]}: {column.name} must be 0 or more, not "
                f"{values[key][row]:.12g}."
            )
    kept = _rising(values["level"], values["storage"], lines, document)
    return LevelTable(document, columns, {key: column[kept] for key, column in values.items()})


def _rising(level: Array, storage: Array, lines: Indices, document: Document) -> Indices:
    """The rows to keep, from the lowest up, with one for each storage."""
    place, order = document.place, np.lexsort((storage, level))
    rise, gain = np.diff(level[order]), np.diff(storage[order])
    for at in np.flatnonzero((gain < 0) | ((rise == 0) & (gain > 0)))[:1]:
        low, high = order[at], order[at + 1]
        raise InputError(
            f"{place}, line {lines[high]}: level {level[high]:.12g} holds {storage[high]:.12g}, "
            f"but line {lines[low]} has {storage[low]:.12g} at {level[low]:.12g}. Each level has "
            "one storage, and storage must rise with level."
        )
    if not gain.any():
        raise InputError(f"{place}: a table of levels needs two or more different storages.")
    if np.diff(level).min() < 0 < np.diff(level).max():
        document.notes.append(f"{place}: its rows are not in order of level, and are sorted.")
    # A storage stands at its highest level, but the greatest at the level that first reaches it.
    growing = np.flatnonzero(gain > 0)
    kept = order[[*growing, growing[-1] + 1]]
    if len(tied := np.setdiff1d(order, kept)):
        document.notes.append(
            f"{place}: {len(tied)} row(s) repeat another's storage and are left out, from line "
            f"{lines[tied[0]]}."
        )
    return kept
