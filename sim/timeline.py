"""The months of a trace or a record: their years, their place in the calendar, and their days."""

from collections.abc import Collection
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sim.calendar import MONTHS, days_in, first_month, year_and_month

_Whole = NDArray[np.int64]
YEAR_ENDS = slice(MONTHS - 1, None, MONTHS)
"""Along an axis of months: the last of each operating year."""
A_MONTH = np.float64(1 / MONTHS)
"""In years."""


def by_year(monthly: NDArray[Any]) -> NDArray[Any]:
    """Split the leading axis of months into (years, 12)."""
    return monthly.reshape(len(monthly) // MONTHS, MONTHS, *monthly.shape[1:])


def months_in(years: int) -> int:
    return years * MONTHS


def years_from(first: int, stop: int) -> slice:
    """Along an axis of months: the years from `first`, or the start, to before `stop`."""
    return slice(months_in(max(first, 0)), months_in(stop))


def windows(years: int, length: int) -> list[tuple[int, int]]:
    """The first year of each, from 0, and the one after its last. Years left over join the last."""
    starts = range(0, max(years - length, 0) + 1, length)
    return list(zip(starts, [*starts[1:], years], strict=True))


@dataclass(frozen=True)
class Timeline:
    """So many `months` in a row, from `offset` months after the operating year `first_year` opens.
    A step is a month's position among them. Arrays are (months,)."""

    months: int
    year_start: int = 1
    first_year: int = 1
    offset: int = 0

    @property
    def years(self) -> int:
        return self.months // MONTHS

    @cached_property
    def elapsed(self) -> _Whole:
        """Whole years since `first_year` opened."""
        return (np.arange(self.months) + self.offset) // MONTHS

    @property
    def operating_years(self) -> _Whole:
        """Each is named for the calendar year in which it ends."""
        return self.first_year + self.elapsed

    @cached_property
    def calendar_months(self) -> _Whole:
        """From 1 to 12."""
        return (np.arange(self.months) + self.offset + self.year_start - 1) % MONTHS + 1

    def date(self, step: int) -> tuple[int, int]:
        """Its calendar year and month."""
        return year_and_month(first_month(self.first_year, self.year_start) + self.offset + step)

    @property
    def days(self) -> _Whole:
        """The true length of each month."""
        return np.array([days_in(*self.date(step)) for step in range(self.months)])

    def spread(self, from_january: NDArray[Any]) -> NDArray[Any]:
        """Twelve values, each in the months that it belongs to."""
        return np.asarray(from_january[self.calendar_months - 1])

    def dates(self, months: Collection[int]) -> list[int]:
        """The first step, and each in one of these calendar months; by default, `year_start`."""
        wanted = set(months) or {self.year_start}
        found = enumerate(self.calendar_months.tolist())
        return [step for step, month in found if step == 0 or month in wanted]

    def year_before(self, step: int) -> slice | None:
        """The twelve months before a step, if so many have passed."""
        return slice(step - MONTHS, step) if step >= MONTHS else None
