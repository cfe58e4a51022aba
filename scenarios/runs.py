"""One long record cut into runs of years, and annual flows made into such a record."""

from dataclasses import dataclass

import numpy as np

from scenarios.analogues import split
from scenarios.record import Record
from scenarios.streams import uniforms
from sim.system import Array, Indices

_YEAR_ZERO = 1_000_000  # streams are numbered from 0, and years may be negative


@dataclass(frozen=True, eq=False)
class Runs:
    """Run i opens `step` × i years into the record. With `wrap`, its first year follows its last,
    as in the index sequential method."""

    record: Record
    length: int
    step: int = 1
    wrap: bool = False

    @property
    def starts(self) -> Indices:
        return np.arange(0, len(self.record) - (0 if self.wrap else self.length - 1), self.step)

    @property
    def count(self) -> int:
        return len(self.starts)

    def picks(self, traces: Indices) -> Indices:
        """(years, traces): positions in the record."""
        return (self.starts[traces] + np.arange(self.length)[:, None]) % len(self.record)

    def span(self, trace: int) -> tuple[int, int]:
        """A run's first and last year. One that wraps round ends before it starts."""
        years = self.record.first_year + self.picks(np.array([trace]))[:, 0]
        return int(years[0]), int(years[-1])

    @property
    def covered(self) -> int:
        """How many of the record's years some run holds."""
        reach = int(self.starts[-1]) + self.length
        skipped = (self.count - 1) * max(self.step - self.length, 0)
        return min(reach, len(self.record)) - skipped

    @property
    def overlap(self) -> bool:
        return self.covered < self.count * self.length

    @property
    def independent(self) -> float:
        """What all the runs are worth: one independent trace for each run's length of record.

        Short of two there is no second trace to measure a spread by, so they count as one.
        """
        lengths = self.covered / self.length
        return lengths if lengths >= 2 else 1.0


def by_similar_years(gauge: Record, first_year: int, totals: Array, seed: int) -> Record:
    """Annual `totals` with the months, places and series of similar gauged years.

    The choice for a year depends only on the gauge, its flow, its number and the seed.
    """
    years = _YEAR_ZERO + first_year + np.arange(len(totals))
    columns = split(gauge, totals[:, None], uniforms(seed, "ensemble/similar", years, 1).T)
    return Record(first_year, columns.reshape(-1, *gauge.columns.shape[1:]), gauge.series)
