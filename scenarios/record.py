"""A monthly inflow record of whole operating years, at every place."""

from dataclasses import dataclass

import numpy as np

from sim.system import Array, Indices
from sim.timeline import by_year, months_in


@dataclass(frozen=True, eq=False)
class Record:
    """Consecutive years. `columns` is (years, 12, places + `series`): the flow from each place's
    own catchment, and then each series that travels with its year, such as evaporation."""

    first_year: int
    columns: Array
    series: int = 0

    def __len__(self) -> int:
        return len(self.columns)

    @property
    def last_year(self) -> int:
        return self.first_year + len(self) - 1

    @property
    def flows(self) -> Array:
        """(years, 12, places)."""
        return self.columns[..., : self.columns.shape[2] - self.series]

    @property
    def totals(self) -> Array:
        """(years,): annual inflow to the whole system."""
        return self.flows.sum(axis=(1, 2))

    def between(self, first: int, last: int) -> "Record":
        """The years `first` to `last`, both included, as a copy that holds no others."""
        years = self.columns[first - self.first_year : last - self.first_year + 1]
        return Record(first, years.copy(), self.series)

    def mean_year(self) -> "Record":
        return Record(0, self.columns.mean(axis=0, keepdims=True), self.series)

    def shifted(self, months: int) -> "Record":
        """The record cut into years that open `months` later, which leaves one fewer."""
        if months == 0:
            return self
        width = self.columns.shape[2]
        monthly = self.columns.reshape(-1, width)[months : months - months_in(1)]
        return Record(self.first_year, by_year(monthly), self.series)

    def traces(self, picks: Indices) -> Array:
        """The inflows, (months, columns, traces), of (years, traces) positions in the record."""
        years, traces = picks.shape
        by_month = np.ascontiguousarray(self.columns.reshape(len(self), -1).T)
        out = np.empty((years, len(by_month), traces))
        for year, chosen in enumerate(picks):
            by_month.take(chosen, axis=1, out=out[year], mode="clip")
        return out.reshape(months_in(years), -1, traces)

    def in_order(self, copies: int = 1) -> Array:
        """The record itself as `copies` equal traces."""
        return self.traces(np.repeat(np.arange(len(self))[:, None], copies, axis=1))


def available(flows: Array, share: float, pass_through: Array) -> Array:
    """max(0, share × total − pass-through), split pro rata. `flows` is (months, lakes)."""
    total = flows.sum(axis=1)
    left = np.maximum(share * total - pass_through, 0)
    return flows * np.divide(left, total, out=np.zeros_like(total), where=total > 0)[:, None]
