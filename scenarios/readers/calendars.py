"""Records that keep to neither true days nor months: weeks, and a model's 360-day years."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, timedelta

import numpy as np

from scenarios.readers.series import Date, months_and_days
from sim.calendar import MONTHS, days_in
from sim.system import Indices

WEEK = 7
MODEL_MONTH = 30  # days, in a 360-day year
_LONGEST_WEEK = 9  # the 52nd of a leap year, where weeks are counted from 1 January
_ORIGIN = np.datetime64("0000-01")


def is_360_day(dates: Sequence[Date]) -> bool:
    """Whether February has a 30th, and no month has a 31st."""
    return max((day[2] for day in dates), default=0) == MODEL_MONTH and any(
        day[1:] == (2, MODEL_MONTH) for day in dates
    )


def valid(day: Date, model: bool = False) -> bool:
    """Whether there is such a day: in a 360-day year, if `model`."""
    if not (0 <= day[0] < 10**6 and 1 <= day[1] <= MONTHS):
        return False
    return 1 <= day[2] <= (MODEL_MONTH if model else days_in(day[0], day[1]))


def unreal(dates: Sequence[Date]) -> list[int]:
    """The positions of the dates that are not in the calendar which the rest keep."""
    model = is_360_day(dates)
    return [index for index, day in enumerate(dates) if not valid(day, model)]


def day_numbers(dates: list[Date]) -> Indices:
    """Each date as a count of days."""
    months, days = months_and_days(dates)
    return (_ORIGIN + months).astype("datetime64[D]").astype(np.intp) + days - 1


def _dates(numbers: Indices) -> list[Date]:
    days = numbers.astype("datetime64[D]")
    months = days.astype("datetime64[M]")
    years, month = np.divmod((months - _ORIGIN).astype(np.intp), MONTHS)
    day = (days - months).astype(np.intp)
    return list(zip(years.tolist(), (month + 1).tolist(), (day + 1).tolist(), strict=True))


def first_day_of_week(year: int, week: int, iso: bool) -> Date | None:
    """None if the year has no such week. Unless weeks are `iso`, they count from 1 January."""
    try:
        if iso:
            day = date.fromisocalendar(year, week, 1)
        else:
            day = date(year, 1, 1) + timedelta(weeks=week - 1)
    except (ValueError, OverflowError):
        return None
    return (day.year, day.month, day.day) if iso or day.year == year else None


def is_weekly(dates: list[Date]) -> bool:
    steps = np.diff(np.unique(day_numbers(dates)))
    return len(steps) > 3 and bool((steps == WEEK).mean() > 0.7)


@dataclass(frozen=True, eq=False)
class WeekDays:
    """Every day that a weekly record covers, in order."""

    dates: list[Date]
    rows: Indices  # the row that covers each
    lengths: Indices  # the days that this row covers


def days_of_weeks(dates: list[Date], closing: bool) -> WeekDays:
    """Each date is its week's first day, or its last if `closing`.

    A week runs to the next, so the one that ends a year may be long or short. Where the next is
    further off than that, a week is missing.
    """
    numbers = day_numbers(dates)
    order = np.argsort(numbers, kind="stable")
    numbers, steps = numbers[order], np.diff(numbers[order])
    lengths = np.where((steps > 0) & (steps <= _LONGEST_WEEK), steps, WEEK)
    if closing:
        lengths = np.r_[WEEK, lengths]
        numbers = numbers - lengths + 1
    else:
        year, month, day = max(dates)
        left = days_in(year, month) - day + 1
        by_year = all(first[1:] == (1, 1) for first in dates if first[1] == 1 and first[2] <= WEEK)
        closes_year = by_year and month == MONTHS and left <= _LONGEST_WEEK
        lengths = np.r_[lengths, left if closes_year else WEEK]
    within = np.arange(lengths.sum()) - np.repeat(lengths.cumsum() - lengths, lengths)
    days = _dates(np.repeat(numbers, lengths) + within)
    return WeekDays(days, np.repeat(order, lengths), np.repeat(lengths, lengths))
