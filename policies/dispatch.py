"""Wrappers that hand each decision to the policy fitted for its date or its year."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache, partial
from itertools import pairwise
from math import ceil, log1p

from numpy.typing import ArrayLike

from optimizer.effort import Effort
from policies.base import Context, Fitted, Starter
from sim.errors import InputError
from sim.policy import Policy, State
from sim.progress import steps

_PERIOD = 10  # years


@dataclass(frozen=True)
class ByMonth:
    policies: dict[int, Policy]

    def contract(self, state: State) -> ArrayLike:
        return self.policies[state.month].contract(state)


def _start_each(starts: dict[int, Starter], effort: Effort) -> Policy:
    return ByMonth({month: start(effort) for month, start in starts.items()})


class _ByPeriod:
    """Each period's policy is started when it is first needed."""

    def __init__(self, starts: dict[int, Starter], effort: Effort) -> None:
        self._firsts, self._policy = list(starts), cache(lambda first: starts[first](effort))

    def contract(self, state: State) -> ArrayLike:
        first = max(first for first in self._firsts if first <= max(state.year, 0))
        return self._policy(first).contract(state)


def _together(
    start: Callable[[dict[int, Starter], Effort], Policy], fitted: dict[int, Fitted]
) -> list[Starter]:
    """For each member, one policy made of that member of every fit."""
    members = zip(*(own.members for own in fitted.values()), strict=True)
    return [partial(start, dict(zip(fitted, starts, strict=True))) for starts in members]


def for_each_period(context: Context, fit: Callable[[Context], Fitted]) -> Fitted:
    """Fit a policy afresh for each decade of a calendar, and whenever a dated work opens. Each fit
    is on the system as it stands in the last year that it serves."""
    system = context.system
    if not system.changes_by_year or system.year is None or system.standing:
        return fit(context.standing_in())
    firsts = {work.year - system.year for work in system.works if work.year is not None}
    dated = any(lookup.by.what == "year" for lookup in system.lookups)
    firsts |= set(range(0, context.years if dated else 1, _PERIOD))
    periods = list(pairwise([*sorted(firsts & set(range(context.years))), context.years]))
    fitted = {a: fit(context.standing_in(system.year + b - 1)) for a, b in steps(periods)}
    members = _together(_ByPeriod, fitted)
    note = f" That is its first of {len(periods)} fits, each for the basin of its own years."
    return Fitted(members, fitted[0].description + (note if periods[1:] else ""))


def for_each_date(context: Context, fit: Callable[[Context], Fitted]) -> Fitted:
    """Fit a policy that plans whole years once for each period, and in that for each decision date,
    with years opening then."""
    return for_each_period(context, partial(_for_each_date, fit=fit))


def _for_each_date(context: Context, fit: Callable[[Context], Fitted]) -> Fitted:
    opening = context.system.year_start
    months = sorted({opening, *context.decision_months})
    if len(months) == 1:
        return fit(context)
    if len(context.record) < 3:
        raise InputError("decision_months needs at least three fit years for this kind of policy.")
    fitted = {month: fit(context.starting_in(month)) for month in steps(months)}
    members = _together(_start_each, fitted)
    note = " On each decision date it plans as if the contract stood for twelve months."
    return Fitted(members, fitted[opening].description + note)


class ByDemand:
    """For a tabulated policy under growing demand: a fresh table for each 10% of growth.

    Each table is made for the highest demand of the years that it serves.
    """

    def __init__(self, context: Context, fit: Callable[[Context], Policy]) -> None:
        self._context, self._fit = context, fit
        self._tables: dict[int, Policy] = {}
        for year in range(context.years):
            self._table(year)

    def _table(self, year: int) -> Policy:
        system = self._context.system
        step = min((ceil(0.1 / abs(log1p(growth))) for growth in system.growths), default=0)
        first = year // step * step if step else 0
        if first not in self._tables:
            later = system.grown(first, first + step - 1)
            self._tables[first] = self._fit(replace(self._context, system=later))
        return self._tables[first]

    def contract(self, state: State) -> ArrayLike:
        return self._table(state.year).contract(state)
