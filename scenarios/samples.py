"""Numbered sets of inflow traces that policies are played on."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from scenarios.bootstrap import Bootstrap
from scenarios.extremes import extreme_picks
from scenarios.streams import uniforms
from sim.calendar import MONTHS
from sim.system import Array, Indices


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

    def picks(self, traces: Indices) -> Indices:
        """(years, traces): positions in the record."""
        draws = uniforms(self.seed, f"sample/{self.name}", traces, self.years)
        return self.bootstrap.picks(draws, self.last_inflow)

    def inflows(self, traces: Indices) -> Array:
        """(months, lakes, traces)."""
        return self.bootstrap.record.traces(self.picks(traces))

    @cached_property
    def extremes(self) -> "Given":
        """A few traces far worse than any that a run is likely to draw. They bound intervals."""
        picks = extreme_picks(self.bootstrap, self.years, self.seed, self.name)
        return Given(self.name, self.bootstrap.record.traces(picks), np.arange(picks.shape[1]))

    def only(self, traces: Indices) -> "Resampled":
        return self


@dataclass(frozen=True, eq=False)
class Given:
    """Traces held in full: the record itself, or a user's ensemble."""

    name: str
    flows: Array  # (months, lakes, traces held)
    numbers: Indices  # of the traces held, rising
    first_year: int = 1
    extremes = None  # nothing is known of the traces that it might have held

    @property
    def count(self) -> int:
        return len(self.numbers)

    @property
    def years(self) -> int:
        return len(self.flows) // MONTHS

    def inflows(self, traces: Indices) -> Array:
        return np.ascontiguousarray(self.flows[..., np.searchsorted(self.numbers, traces)])

    def only(self, traces: Indices) -> "Given":
        """Just these traces, to send to a worker."""
        return replace(self, flows=self.inflows(traces), numbers=traces)


Sample = Resampled | Given
