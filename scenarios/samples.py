"""Numbered sets of inflow traces that policies are played on."""

from dataclasses import dataclass, replace

import numpy as np

from scenarios.bootstrap import Bootstrap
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

    def only(self, traces: Indices) -> "Resampled":
        return self


@dataclass(frozen=True, eq=False)
class Given:
    """Traces held in full: the record itself, or a user's ensemble."""

    name: str
    flows: Array  # (months, lakes, traces held)
    numbers: Indices  # of the traces held, rising
    first_year: int = 1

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
