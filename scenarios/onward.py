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
_FEWEST = 10


def leading_flows(record: Record, shift: int, months: int = LIKENESS) -> Array:
    """For each year of `record.shifted(shift)`: the inflow of so many months before it, or NaN."""
    running = np.append(0.0, record.flows.sum(axis=2).cumsum())
    opens = shift + months_in(1) * np.arange(len(record.shifted(shift)))
    return np.where(
        opens >= months, running[opens] - running[np.maximum(opens - months, 0)], np.nan
    )


def alike(leading: Array, flow: float) -> Indices:
    """The third of the years whose `leading` flows are nearest in rank, or ten if that is more.

    They are equally likely. Fewer years, or weights that favour the nearest, give too narrow a
    band: see `drawdown outlook --hindcast`.
    """
    known = np.flatnonzero(~np.isnan(leading))
    known = known[np.argsort(leading[known], kind="stable")]
    count = min(max(round(len(known) / 3), _FEWEST), len(known))
    first = np.clip(np.searchsorted(leading[known], flow) - count // 2, 0, len(known) - count)
    return known[first : first + count]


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
    def _later(self) -> tuple[Bootstrap, Indices | None]:
        """Years that open where the members end, and (members, some) those that may come first."""
        record, members = self.bootstrap.record, self.members
        shift = (self.shift + len(members)) % months_in(1)
        later = replace(self.bootstrap, record=record.shifted(shift))
        own = members[:, : record.flows.shape[2]].sum(axis=1)
        last = np.vstack([np.tile(self.recent[:, None], own.shape[1]), own])[-LIKENESS:]
        if not len(last):
            return later, None
        leading = leading_flows(record, shift, len(last))
        return later, np.array([alike(leading, flow) for flow in last.sum(axis=0)])

    def inflows(self, traces: Indices) -> Array:
        """(months, columns, traces)."""
        months, member = months_in(self.years), traces % self.members.shape[2]
        known = self.members[:months, :, member]
        if len(known) == months:
            return known
        (later, firsts), years = self._later, ceil((months - len(known)) / months_in(1))
        draws = uniforms(self.seed, f"onward/{self.name}", traces, years)
        first = None if firsts is None else firsts[member, (draws[0] * firsts.shape[1]).astype(int)]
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
