"""Which cells of a series are numbers, which mark a gap, and which look as if they might."""

import re

import numpy as np

from scenarios.readers.numbers import evidence, number
from scenarios.readers.series import Document, Series
from scenarios.readers.settings import Source
from sim.errors import InputError
from sim.system import Array

_MARKER = re.compile(r"-9{3,}(\.(0|9+))?")
_SHORT_MARKER = re.compile(r"-99(\.(0|9+))?")


def read_numbers(document: Document, series: Series, source: Source) -> list[float | None]:
    """Each cell's value; None for a blank, a word or a marker."""

    def at(position: int) -> str:
        return f'line {series.lines[position]}: "{series.cells[position]}"'

    found = evidence(series.cells)
    marks = [mark for mark in ".," if mark in found]
    decimal = source.decimal or (marks[0] if len(marks) == 1 else document.decimal)
    if len(marks) == 2 and not source.decimal:
        raise InputError(
            f"{document.place}, {at(found['.'])} has a decimal point, but {at(found[','])} has a "
            "decimal comma. Write them one way."
        )
    if decimal is None and "?" in found:
        raise InputError(
            f"{document.place}, {at(found['?'])} could hold a decimal mark or a thousands "
            'separator. Set decimal = "." or decimal = "," to say which mark is the decimal one.'
        )
    values = [number(cell, decimal or ".") for cell in series.cells]
    if source.missing_values is not None:
        markers = set(source.missing_values)
    else:
        negative = {value for value in values if value is not None and value < 0}
        markers = {value for value in negative if _MARKER.fullmatch(str(value))}
        # -99 is a marker too, unless it is one negative flow among others.
        if all(_SHORT_MARKER.fullmatch(str(value)) for value in negative - markers):
            markers = negative
    return [None if value in markers else value for value in values]


def _suspects(values: Array) -> list[float]:
    """A run of nines far above all else, or one negative value in a record that has no other."""
    distinct = np.unique(values[~np.isnan(values)]).tolist()
    if len(distinct) < 3:
        return []
    nines = re.fullmatch(r"9{3,}\.(0|9+)", str(distinct[-1])) and distinct[-1] > 1.5 * distinct[-2]
    lone = distinct[0] < 0 <= distinct[1] and distinct[0].is_integer()
    return [distinct[0]] * lone + [distinct[-1]] * bool(nines)


def suspect_notes(
    series: Series, numbers: list[float | None], place: str, source: Source
) -> list[str]:
    """`numbers` are those of `read_numbers`."""
    values = np.array(numbers, dtype=float)
    return [
        f"{place}: {series.name} holds {value:.12g} in {np.sum(values == value)} row(s), and it is "
        f"read as a flow. If it marks a gap, set missing_values = [{value:.12g}]."
        for value in (_suspects(values) if source.missing_values is None else [])
    ]
