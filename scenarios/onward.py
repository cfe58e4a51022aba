"""Traces that go on from a date: a forecast's members, and years whose recent months were alike."""

from dataclasses import dataclass, replace
from functools import cached_property
from math import ceil

import numpy as np

from scenarios.bootstrap import Bootstrap
from scenarios.record import Record
from scenarios.samples import Given
from scenarios.streams import uniforms
from sim.system import Array, Indices
from sim.timeline import by_year, months_in

LIKENESS = 3
"""Years are alike by their total inflow in so many months before the date."""
_WIDTH = 0.1  # of the kernel, in shares of the years, where the past explains half of what follows
_FEWEST = 5  # years that its width always spans


def leading_flows(record: Record, shift: int, months: int = LIKENESS) -> Array:
    """For each year of `record.shifted(shift)`: the inflow of so many months before it, or NaN."""
    running = np.append(0.0, record.flows.sum(axis=2).cumsum())
    opens = shift + months_in(1) * np.arange(len(record.shifted(shift)))
    return np.where(
        opens >= months, running[opens] - running[np.maximum(opens - months, 0)], np.nan
    )


def _ranks(values: Array, among: Array) -> Array:
    """The share of `among` that is below each value, with ties as half. In any unit."""
    scale = float(np.abs(among).max()) or 1.0
    values, among = np.round(values / scale, 12), np.sort(np.round(among / scale, 12))
    return (among.searchsorted(values) + among.searchsorted(values, "right")) / (2 * len(among))


def _foretelling(leading: Array, following: Array) -> float:
    """Their rank correlation, or 0 if either never varies."""
    x, y = (_ranks(own, own) - 0.5 for own in (leading, following))
    return float(x @ y / (np.sqrt((x @ x) * (y @ y)) or 1.0))


def alike(leading: Array, years: Record, flows: Array) -> Array:
    """(flows, years): the chance that each of `years` comes next, after each of `flows`.

    A year counts by how near in rank its `leading` flow is, and not at all if that is NaN. The
    kernel is narrow where such flows have foretold the next season and year, and flat where not.
    """
    known, chances = ~np.isnan(leading), np.zeros((len(flows), len(leading)))
    before, after = leading[known], years.flows[known].sum(axis=2)
    link = sum(_foretelling(before, own.sum(axis=1)) for own in (after[:, :LIKENESS], after)) / 2
    width = _WIDTH * np.sqrt(max(1 / link**2 - 1, 0)) if link > 0 else np.inf
    apart = _ranks(flows, before)[:, None] - _ranks(before, before)
    chances[:, known] = np.exp(-0.5 * (apart / max(width, _FEWEST / len(before))) ** 2)
    return chances / chances.sum(axis=1, keepdims=True)


@dataclass(frozen=True, eq=False)
class Onward:
    """Trace i opens with member i modulo their number, and goes on by the bootstrap from that
    member's own last months. With no forecast there is one member, of no months."""

    name: str
    count: int
    years: int
    bootstrap: Bootstrap  # of years that open in `year_start`
    seed: int
    shift: int  # months from the opening of such a year to the date
    recent: Array  # (months,): total inflow up to the date
    members: Array  # (months, columns, members)
    last_inflow: float | None = None  # in the twelve months before, if no others are known
    first_year: int = 1

    @property
    def worth(self) -> float:
        """Of each trace, in independent ones."""
        return min(self.members.shape[2] / self.count, 1.0) if len(self.members) else 1.0

    @cached_property
    def _later(self) -> tuple[Bootstrap, Array | None]:
        """Years that open where the members end, and (members, years) the chance of each first."""
        record, members = self.bootstrap.record, self.members
        shift = (self.shift + len(members)) % months_in(1)
        later = replace(self.bootstrap, record=record.shifted(shift))
        own = members[:, : record.flows.shape[2]].sum(axis=1)
        last = np.vstack([np.tile(self.recent[:, None], own.shape[1]), own])[-LIKENESS:]
        if not len(last):
            return later, None
        leading = leading_flows(record, shift, len(last))
        return later, alike(leading, later.record, last.sum(axis=0))

    @property
    def rests_on(self) -> tuple[int, int]:
        """The record's years that may come first, and how many equally likely ones they equal."""
        later, chances = self._later
        if chances is None:
            return len(later.record), len(later.record)
        return int(np.count_nonzero(chances[0])), round(1 / float(chances[0] @ chances[0]))

    def inflows(self, traces: Indices) -> Array:
        """(months, columns, traces)."""
        months, member = months_in(self.years), traces % self.members.shape[2]
        known = self.members[:months, :, member]
        if len(known) == months:
            return known
        (later, chances), years = self._later, ceil((months - len(known)) / months_in(1))
        draws = uniforms(self.seed, f"onward/{self.name}", traces, years)
        first = None
        if chances is not None:
            running = chances.cumsum(axis=1)[member]
            first = (running <= draws[0][:, None] * running[:, -1:]).sum(axis=1)
        picks = later.picks(draws, self.last_inflow, first)
        return np.concatenate([known, later.record.traces(picks)])[:months]


def replayed(name: str, record: Record, shift: int, years: int) -> Given | None:
    """Each run of so many years that the record has from this month on, if it has any."""
    monthly = record.columns.reshape(months_in(len(record)), -1)[shift:]
    later = Record(
        record.first_year, by_year(monthly[: len(monthly) - len(monthly) % months_in(1)])
    )
    starts = np.arange(len(later) - years + 1)
    flows = later.traces(starts + np.arange(years)[:, None]) if len(starts) else None
    return None if flows is None else Given(name, flows, starts, worth=1 / years)
