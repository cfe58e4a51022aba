"""Numbered sets of inflow traces that policies are played on."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from scenarios.analogues import split
from scenarios.bootstrap import Bootstrap
from scenarios.climates import Climates, climate_of, fit_climates
from scenarios.extremes import worst_of_many
from scenarios.record import Record
from scenarios.streams import generator, uniforms
from sim.system import Array, Indices
from sim.timeline import Timeline


@dataclass(frozen=True, eq=False)
class Resampled:
    """Bootstrap traces. Trace i depends only on the seed, the name and i."""

    name: str
    count: int
    years: int
    bootstrap: Bootstrap
    seed: int
    last_inflow: float | None = None
    first_year: int = 1

    @property
    def record(self) -> Record:
        return self.bootstrap.record

    def picks(self, traces: Indices) -> Indices:
        """(years, traces): positions in the record."""
        draws = uniforms(self.seed, f"sample/{self.name}", traces, self.years)
        return self.bootstrap.picks(draws, self.last_inflow)

    def totals(self, traces: Indices) -> Array:
        """(years, traces) annual flows."""
        return self.record.totals[self.picks(traces)]

    def inflows(self, traces: Indices) -> Array:
        """(months, columns, traces)."""
        return self.bootstrap.record.traces(self.picks(traces))

    @cached_property
    def extremes(self) -> "Given":
        """A few traces far worse than any that a run is likely to draw. They bound intervals."""
        known, random = self.record.totals, generator(self.seed, f"extremes/{self.name}")

        def draw(count: int) -> Array:
            picks = self.bootstrap.picks(random.random((self.years, count)))
            return np.array([known[picks], picks])

        picks = worst_of_many(draw, known)[1].astype(np.intp)
        return Given(self.name, self.record.traces(picks), np.arange(picks.shape[1]))

    def only(self, traces: Indices) -> "Resampled":
        return self


@dataclass(frozen=True, eq=False)
class Plausible:
    """Traces of climates that could have produced the record, which take turns as `climate_of`
    says. Trace i depends only on the record, the seed, the name and i."""

    name: str
    count: int
    years: int
    record: Record
    seed: int
    first_year: int = 1

    @cached_property
    def climates(self) -> Climates:
        return fit_climates(self.record.totals, self.seed, f"climates/{self.name}")

    def _drawn(self, traces: Indices, draws: Array) -> Array:
        """Annual flows, over the draws that choose their months, from (years, 3, traces) draws."""
        totals = self.climates.totals(climate_of(traces), draws.swapaxes(0, 1)[:2])
        return np.array([totals, draws[:, 2]])

    def _numbered(self, traces: Indices) -> Array:
        draws = uniforms(self.seed, f"sample/{self.name}", traces, 3 * self.years)
        return self._drawn(traces, draws.reshape(self.years, 3, -1))

    def totals(self, traces: Indices) -> Array:
        """(years, traces)."""
        return self._numbered(traces)[0]

    def inflows(self, traces: Indices) -> Array:
        return split(self.record, *self._numbered(traces))

    @cached_property
    def extremes(self) -> "Given":
        random = generator(self.seed, f"extremes/{self.name}")
        worst = worst_of_many(
            lambda count: self._drawn(np.arange(count), random.random((self.years, 3, count))),
            self.record.totals,
        )
        return Given(self.name, split(self.record, *worst), np.arange(worst.shape[2]))

    def only(self, traces: Indices) -> "Plausible":
        self.climates  # noqa: B018 (fitted here, once, so that every worker has the same)
        return self


@dataclass(frozen=True, eq=False)
class Given:
    """Traces held in full: the record itself, or a user's ensemble."""

    name: str
    flows: Array  # (months, columns, traces held)
    numbers: Indices  # of the traces held, rising
    first_year: int = 1
    worth: float = 1.0  # in independent traces, of each: under 1 where they overlap
    extremes = None  # nothing is known of the traces that it might have held

    @property
    def count(self) -> int:
        return len(self.numbers)

    @property
    def years(self) -> int:
        return Timeline(len(self.flows)).years

    def inflows(self, traces: Indices) -> Array:
        return np.ascontiguousarray(self.flows[..., np.searchsorted(self.numbers, traces)])

    def only(self, traces: Indices) -> "Given":
        """Just these traces, to send to a worker."""
        return replace(self, flows=self.inflows(traces), numbers=traces)


Drawn = Resampled | Plausible
"""The samples on which criteria are judged."""
Sample = Drawn | Given
