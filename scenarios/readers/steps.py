"""A series as numbers on an unbroken run of days or months, with its gaps known by name."""

from collections import Counter
from dataclasses import dataclass, replace
from math import isnan
from typing import Any, Literal, NamedTuple

import numpy as np

from scenarios.readers.calendars import MODEL_MONTH, days_of_weeks, is_360_day, is_weekly
from scenarios.readers.dates import month_lengths, spacing
from scenarios.readers.gaps import if_real, markers, parse_numbers, suspect_notes, unusual
from scenarios.readers.series import (
    RECALCULATE,
    UNSTORED,
    Copied,
    Document,
    Series,
    date_text,
    label,
)
from scenarios.readers.settings import Source
from scenarios.readers.stamps import by_day, is_subdaily, restamped
from sim.calendar import MONTHS, year_and_month
from sim.errors import InputError
from sim.limits import check_limit
from sim.system import Array, Indices
from sim.units import FlowUnit, is_rate

Day = Literal["first", "last", "mean"]
"""Which of a month's days stands for it, where a series is of something held, such as a storage."""


def month_text(month: int) -> str:
    return "{}-{:02}".format(*year_and_month(month))


class Unread(NamedTuple):
    """A cell that gave no value: where it is, what it holds, and what might be done."""

    line: int
    text: str
    marker: bool = False
    advice: str = ""


@dataclass(frozen=True, eq=False)
class Steps:
    """`values` holds NaN in a gap. Months are counted as `month_number` counts them."""

    name: str
    place: str
    daily: bool
    month: Indices  # (steps,)
    values: Array  # (steps,)
    bad: dict[int, Unread]  # by step
    notes: tuple[str, ...]
    weekly: bool = False  # the file's rows were, before they were spread over their days

    @property
    def period(self) -> str:
        """What one of the file's rows covers, if that is a day or more."""
        return "week" if self.weekly else "day" if self.daily else "month"

    @property
    def span(self) -> range:
        return range(int(self.month[0]), int(self.month[-1]) + 1)

    def gaps(self, span: range) -> Indices:
        inside = (self.month >= span.start) & (self.month < span.stop)
        return np.flatnonzero(inside & np.isnan(self.values))

    def _date(self, step: int) -> str:
        day = step - np.searchsorted(self.month, self.month[step]) + 1
        return month_text(int(self.month[step])) + (f"-{day:02}" if self.daily else "")

    def count(self, gaps: Indices) -> str:
        """For example: 25 days (24 "Ice", 1 blank): 2007-01-11 to 2007-02-03, 2007-02-17."""
        kinds = Counter(
            "with no row" if step not in self.bad else f'"{text[:30]}"' if text else "blank"
            for step in gaps.tolist()
            for text in [self.bad.get(step, (0, ""))[1]]
        )
        runs = np.split(gaps, np.flatnonzero(np.diff(gaps) > 1) + 1)
        when = [" to ".join(map(self._date, sorted({run[0], run[-1]}))) for run in runs[:6]]
        what = ", ".join(f"{count} {kind}" for kind, count in kinds.most_common(5))
        unit = ("day" if self.daily else "month") + ("s" if len(gaps) > 1 else "")
        more = f", and {len(runs) - 6} more gaps" if len(runs) > 6 else ""
        return f"{len(gaps)} {unit} ({what}): {', '.join(when)}{more}"

    def describe(self, gaps: Indices) -> str:
        """Where the first gap is, and what is missing in all."""
        first = int(gaps[0])
        if first in self.bad:
            line, text, marker, hint = self.bad[first]
            what = (
                f'"{text[:40]}" {"marks a gap" if marker else "is not a number"}'
                if text
                else "a blank"
            )
            head = f"{self.place}, line {line}: {what} in {self.name} ({self._date(first)}).{hint}"
        else:
            head = f"{self.place}: {self.name} has no row for {self._date(first)}."
        return f"{head} It lacks {self.count(gaps)}."

    def filled(self, method: str, typical: range) -> "Steps":
        """With gaps filled where they can be. Means are taken over the months in `typical`."""
        values, known = self.values.copy(), ~np.isnan(self.values)
        if method == "interpolate" and known.any():
            at = np.flatnonzero(known)
            values = np.interp(np.arange(len(values)), at, values[at], left=np.nan, right=np.nan)
            values[known] = self.values[known]
        elif method == "monthly-mean":
            usable = known & (self.month >= typical.start) & (self.month < typical.stop)
            for month in range(MONTHS):
                same = self.month % MONTHS == month
                if (same & usable).any():
                    values[same & ~known] = values[same & usable].mean()
        return replace(self, values=values)

    def volumes(self, unit: FlowUnit, span: range, day: Day = "mean") -> Array:
        """Cubic metres in each month of `span`; NaN where any of it is missing."""
        days = month_lengths(np.array(self.span))
        counts = np.bincount(self.month - self.span.start)
        totals: Any = np.bincount(self.month - self.span.start, self.values) * unit.size
        if day != "mean":
            totals = self.values[counts.cumsum() - (counts if day == "first" else 1)] * unit.size
        elif unit.per == "month":
            totals /= counts
        elif unit.per == "day":
            totals *= days / counts
        return totals[span.start - self.span.start : span.stop - self.span.start]


def read_steps(document: Document, series: Series, source: Source, held: bool = False) -> Steps:
    """Read the numbers, and drop a part month at either end, with a note. What is `held`, such as
    a storage, is never added up or shared out."""
    place, name = document.place, series.name
    if UNSTORED in series.cells and set(series.cells) <= {UNSTORED, ""}:
        raise InputError(
            f"{place}, line {series.lines[series.cells.index(UNSTORED)]}: {name} holds formulas "
            f"with no stored value. {RECALCULATE}"
        )
    series = restamped(document, series, source)
    parsed = np.array(parse_numbers(document, series, source), dtype=float)
    odd = unusual(parsed, source.missing_values)
    marking, advice = markers(odd, source.missing_values), if_real(odd, source.missing_values)
    numbers = np.where(np.isin(parsed, list(marking)), np.nan, parsed)
    as_written, written = series, parsed
    summed = not held and not is_rate(source.unit or "cfs")
    if is_subdaily(series):
        known = [None if isnan(number) else number for number in numbers.tolist()]
        series, means = by_day(series, known, place, summed)
        written = numbers = np.array(means, dtype=float)
    daily_share, monthly_share = spacing(*document.calendar(series))
    weekly = max(daily_share, monthly_share) < 0.5 and len(set(series.dates)) > 3
    if weekly:
        series, rows, days = _by_week(series, place, source)
        written, numbers = written[rows], numbers[rows] / (days if summed else 1)
    in_month, day = document.calendar(series)
    daily = weekly or daily_share > monthly_share
    months = np.arange(in_month.min(), in_month.max() + 1)
    check_limit("years in a record", int(months[-1] // MONTHS - months[0] // MONTHS + 1), place)
    lengths = month_lengths(months) if daily else np.ones_like(months)
    if daily and day.max() == MODEL_MONTH and is_360_day(series.dates):
        lengths[:] = MODEL_MONTH
        note = (
            f"{place}: {name} keeps a 360-day calendar. A month's volumes are added up, and the "
            "mean of its rates counts for the month's true length."
        )
        series = series.noting(note)
    steps = (lengths.cumsum() - lengths)[in_month - months[0]] + (day - 1 if daily else 0)
    if np.bincount(steps).max() > 1:
        _refuse_repeats(steps.tolist(), series, place, daily)

    values, bad = np.full(lengths.sum(), np.nan), {}
    values[steps] = numbers
    for row in np.flatnonzero(np.isnan(numbers)).tolist():
        step, cell, line = int(steps[row]), series.cells[row], series.lines[row]
        if not isnan(marker := float(written[row])):
            text = f"{cell:g}" if isinstance(cell, float) else str(cell)
            bad[step] = Unread(line, text, True, advice.get(marker, ""))
        else:
            text = "part of a merged cell" if isinstance(cell, Copied) else label(cell)
            bad[step] = Unread(line, text, advice=f" {RECALCULATE}" if cell == UNSTORED else "")

    month = np.repeat(months, lengths)
    start = int(lengths[0]) if steps.min() > 0 else 0
    stop = len(month) - (int(lengths[-1]) if steps.max() < len(month) - 1 else 0)
    if start >= stop:
        raise InputError(f"{place}: {name} does not cover one whole month.")
    notes = [
        f"{place}: {name} has only {count} day{'s' if count > 1 else ''} of {month_text(part)}, "
        "so that part month is dropped."
        for part, count in (
            (int(months[0]), int((steps < start).sum())),
            (int(months[-1]), int((steps >= stop).sum())),
        )
        if count
    ]
    notes += [*series.notes, *suspect_notes(as_written, parsed, marking, place, source, daily)]
    bad = {step - start: what for step, what in bad.items()}
    kept = slice(start, stop)
    return Steps(name, place, daily, month[kept], values[kept], bad, tuple(notes), weekly)


def _by_week(series: Series, place: str, source: Source) -> tuple[Series, Indices, Indices]:
    """The series with a row for each day; and for each, its week's row and length."""
    if not is_weekly(series.dates):
        raise InputError(f"{place}: the rows of {series.name} are not daily, weekly or monthly.")
    days = days_of_weeks(series.dates, closing=source.stamp == "end")
    first, last = (date_text(days.dates[day]) for day in (0, int(days.lengths[0]) - 1))
    note = (
        f"{place}: {series.name} is weekly, and each week is shared evenly among its days. Line "
        f"{series.lines[days.rows[0]]} covers {first} to {last}."
        + ("" if source.stamp else ' If a date is its week\'s last day, set stamp = "end".')
    )
    rows = days.rows.tolist()
    cells, lines = [series.cells[row] for row in rows], [series.lines[row] for row in rows]
    daily = replace(series, dates=days.dates, cells=cells, lines=lines, clocks=[])
    return daily.noting(note), days.rows, days.lengths


def _refuse_repeats(steps: list[int], series: Series, place: str, daily: bool) -> None:
    seen: dict[int, int] = {}
    for step, line, day in zip(steps, series.lines, series.dates, strict=True):
        if step in seen:
            when = date_text(day, daily)
            raise InputError(
                f"{place}, line {line}: {when} is a duplicate of line {seen[step]} in "
                f"{series.name} ({len(steps) - len(set(steps))} duplicate(s) in all). Keep one row "
                f"for each {'day' if daily else 'month'}; if a column tells them apart, set "
                "where = { COLUMN = value }."
            )
        seen[step] = line
