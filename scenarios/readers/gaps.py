"""Which cells of a series are numbers, which mark a gap, and which look as if they might."""

import re
from collections.abc import Collection, Sequence
from functools import lru_cache

import numpy as np

from scenarios.readers.numbers import evidence, is_number, numbers
from scenarios.readers.series import (
    RECALCULATE,
    UNSTORED,
    Document,
    Series,
    as_toml,
    date_text,
    label,
)
from scenarios.readers.settings import Source
from sim.errors import InputError
from sim.system import Array
from sim.units import flow_unit

IMPOSSIBLE = 1e18
"""No flow is this large in any unit: it is a fill value, such as 1e20 or -3.4e38."""
_NINES = re.compile(r"-9{3,}(\.(0|9+))?")
_SHORT_NINES = re.compile(r"-99(\.(0|9+))?")
_HIGH_NINES = re.compile(r"9{3,}\.(0|9+)")
# HEC-DSS's two, the ends of the integer types, and the neighbours of the nines.
_CODES = (901, 902, 32_767, 32_768, 2**31 - 1, 2**31, 998, 9998, 99_998, 888, 8888, 88_888, 7777)
_CONVERTED = (901, 902, 999, 999.9, 999.99, 9999, 9999.9, 99_999, 999_999, 9_999_999)
_UNITS = ("cfs", "kcfs", "m3/s", "L/s", "mgd", "AF/day", "kAF/day", "m3/day", "ML/day", "Mm3/day")
_APART = 5  # a marker is this many times lower than any real negative flow
_FAR = (4, 20)  # an outlier is this many times the next value, in a steady and a flashy river


@lru_cache(maxsize=1)
def _converted() -> Array:
    """Each usual marker's size, after it has been taken for a flow and put in another unit."""
    sizes = np.array([flow_unit(unit).size for unit in _UNITS])
    factors = np.unique(sizes[:, None] / sizes)
    return np.outer(factors[~np.isclose(factors, 1)], _CONVERTED).ravel()


def _disguised(value: float) -> bool:
    """A marker that a real negative flow could be mistaken for."""
    if -value in _CODES:
        return True
    # It must match in all of its digits, and have enough of them to rule out chance.
    digits = len(f"{-value:.6g}".partition("e")[0].replace(".", "").strip("0"))
    last = 10.0 ** (np.floor(np.log10(-value)) - min(digits, 5) + 1)
    return digits >= 4 and bool((np.abs(_converted() + value) <= 0.6 * last).any())


def unusual(values: Array, listed: Sequence[float] | None) -> set[float]:
    """Those that `markers` could pick, or judges by."""
    return set(
        values[(values < 0) | (values > IMPOSSIBLE) | np.isin(values, listed or [])].tolist()
    )


def markers(values: Collection[float], listed: Sequence[float] | None) -> set[float]:
    """Those of a series' distinct `values` that mark a gap. `listed` is `missing_values`."""
    found = {value for value in values if abs(value) > IMPOSSIBLE or value in (listed or ())}
    if listed == []:
        return found
    negative = sorted(value for value in values if value < 0 and value not in found)
    nines = {number for number in negative if _NINES.fullmatch(str(number))}
    if listed is None:
        found |= nines
    # The others count only where they stand apart from any real negative flow.
    rest = [number for number in negative if number not in found]
    if all(number in nines or _SHORT_NINES.fullmatch(str(number)) for number in rest):
        return found | set(rest)
    for index, value in enumerate(rest[:8]):
        if value not in nines and not _SHORT_NINES.fullmatch(str(value)) and not _disguised(value):
            break
        above = rest[index + 1] if index + 1 < len(rest) else 0
        if value < _APART * above and not _SHORT_NINES.fullmatch(str(value)):
            found |= set(rest[: index + 1])
    return found


def parse_numbers(document: Document, series: Series, source: Source) -> list[float | None]:
    """Each cell's value, markers included; None for a blank or a word."""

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
    return numbers(series.cells, decimal or ".")


def read_numbers(document: Document, series: Series, source: Source) -> list[float | None]:
    """Each cell's value; None for a blank, a word or a marker."""
    values = parse_numbers(document, series, source)
    found = markers({value for value in values if value is not None}, source.missing_values)
    return [None if value in found else value for value in values]


def unbroken_numbers(document: Document, series: Series, source: Source) -> Array:
    """Each cell's value, in a table that can have no gaps."""
    values = read_numbers(document, series, source)
    if None in values:
        row = values.index(None)
        cell, at = series.cells[row], f"{document.place}, line {series.lines[row]}"
        if cell == UNSTORED:
            raise InputError(
                f"{at}: {series.name} is a formula with no stored value. {RECALCULATE}"
            )
        what = "a blank" if cell == "" else f'"{label(cell):.40}"'
        fault = "marks a gap" if is_number(cell) else "is not a number"
        raise InputError(f"{at}: {what} in {series.name} {fault}. This table can have no gaps.")
    return np.array(values)


def if_real(values: Collection[float], listed: Sequence[float] | None) -> dict[float, str]:
    """For each marker, the advice that makes it a flow and leaves the others as they are."""
    found, advice = markers(values, listed), {}
    for value in found:
        others = sorted(
            marker for marker in {*found, *(listed or ())} - {value} if abs(marker) < IMPOSSIBLE
        )
        if markers(values, others) == found - {value}:
            advice[value] = f" If it is a real flow, set missing_values = {as_toml(others)}."
    return advice


def _beyond(sizes: Array) -> float:
    """The least of the few `sizes` that stand far above all the others, or infinity.

    The flashier a river, the further its greatest flood may stand from the next.
    """
    distinct = np.unique(sizes)
    for index in np.flatnonzero(distinct[1:] / _FAR[0] > distinct[:-1]):
        least, rest = distinct[index + 1], sizes[sizes <= distinct[index]]
        few = len(distinct) - index <= 4 or len(rest) >= 0.75 * len(sizes)
        middle, high = np.quantile(rest, [0.5, 0.95])
        factor = np.clip((high / max(middle, high / _FAR[1])) ** 2, *_FAR)
        if few and index >= min(len(distinct) / 2 - 1, 5) and least > factor * distinct[index]:
            return float(least)
    return np.inf


def suspects(values: Array, listed: Sequence[float] | None) -> list[float]:
    """Values that are read as flows, but lie far outside the rest or look like markers."""
    values = values[~np.isnan(values)]
    distinct = np.unique(values).tolist()
    if len(distinct) < 2:
        return []
    high = _beyond(np.abs(values[np.abs(values) > 1 / IMPOSSIBLE]))
    found = {number for number in distinct if abs(number) >= high}
    negative, positive = [number for number in distinct if number < 0], values[values > 0]
    if negative and len(positive):
        # A loss far deeper than any other, and than nearly every flow.
        usual = np.quantile(positive[positive < high], 0.99) if positive.min() < high else 0
        for index, (value, above) in enumerate(zip(negative[:4], [*negative[1:], 0], strict=False)):
            if value < _APART * above and -value > usual:
                found |= set(negative[: index + 1])
    if listed == [] or len(distinct) < 3:
        return sorted(found)
    found |= {number for number in negative if _NINES.fullmatch(str(number))}
    rest = [number for number in distinct if number not in found]
    while len(rest) > 2 and _HIGH_NINES.fullmatch(str(rest[-1])) and rest[-1] > 1.5 * rest[-2]:
        found.add(rest.pop())
    # Real losses come in all sizes. A few that are whole, repeated or deep are more like codes.
    losses = [number for number in rest if number < 0]
    if len(rest) > 2 and len(losses) <= 3 and len(positive):
        found |= {
            loss
            for loss in losses
            if (len(losses) == 1 and loss.is_integer())
            or np.sum(values == loss) > len(losses)
            or -losses[-1] > np.median(positive) / 2
        }
    return sorted(found)


def suspect_notes(
    series: Series, parsed: Array, known: set[float], place: str, source: Source, daily: bool
) -> list[str]:
    """A note on any `suspects` among the `parsed` numbers, whose `known` markers are left out."""
    values, listed = np.where(np.isin(parsed, list(known)), np.nan, parsed), source.missing_values
    found = suspects(values, listed)
    if not found:
        return []
    rows = np.flatnonzero(np.isin(values, found))
    named = [
        f"{as_toml(float(values[r]))} ({date_text(series.dates[r], daily)}, line {series.lines[r]})"
        for r in rows[:8]
    ]
    last = date_text(series.dates[rows[-1]], daily)
    more = f" and {len(rows) - 8} more, to {last}" if len(rows) > 8 else ""
    gaps = sorted({*found, *(listed or ()), *(v for v in known if abs(v) < IMPOSSIBLE)})
    cure = f"If that marks a gap, set missing_values = {as_toml(gaps)}."
    if len(found) > 8:
        cure = "Check that they are in the same unit as the rest."
    return [
        f"{place}: {series.name} holds {', '.join(named)}{more}, unlike the rest of its values but "
        f"read as flow. {cure}"
    ]
