"""A monthly inflow record of whole operating years, at every reservoir."""

from dataclasses import dataclass

import numpy as np

from sim.calendar import MONTHS
from sim.system import Array, Indices


@dataclass(frozen=True, eq=False)
class Record:
    """`flows` is (years, 12, reservoirs): each reservoir's own catchment, in consecutive years."""

    first_year: int
    flows: Array

    def __len__(self) -> int:
        return len(self.flows)

    @property
    def last_year(self) -> int:
        return self.first_year + len(self) - 1

    @property
    def totals(self) -> Array:
        """(years,): annual inflow to the whole system."""
        return self.flows.sum(axis=(1, 2))

    def between(self, first: int, last: int) -> "Record":
        """The years `first` to `last`, both included, as a copy that holds no others."""
        return Record(
            first, self.flows[first - self.first_year : last - self.first_year + 1].copy()
        )

    def shifted(self, months: int) -> "Record":
        """The record cut into years that open `months` later, which leaves one fewer."""
        if months == 0:
            return self
        lakes = self.flows.shape[2]
        monthly = self.flows.reshape(-1, lakes)[months : months - MONTHS]
        return Record(self.first_year, monthly.reshape(-1, MONTHS, lakes))

    def traces(self, picks: Indices) -> Array:
        """The inflows, (months, lakes, traces), of (years, traces) positions in the record."""
        years, traces = picks.shape
        by_month = np.ascontiguousarray(self.flows.reshape(len(self), -1).T)
        out = np.empty((years, len(by_month), traces))
        for year, chosen in enumerate(picks):
            by_month.take(chosen, axis=1, out=out[year], mode="clip")
        return out.reshape(years * MONTHS, -1, traces)

    def in_order(self, copies: int = 1) -> Array:
        """The record itself as `copies` equal traces."""
        return self.traces(np.repeat(np.arange(len(self))[:, None], copies, axis=1))


def available(flows: Array, share: float, pass_through: Array) -> Array:
    """max(0, share × total − pass-through), split pro rata. `flows` is (months, lakes)."""
    total = flows.sum(axis=1)
    left = np.maximum(share * total - pass_through, 0)
    return flows * np.divide(left, total, out=np.zeros_like(total), where=total > 0)[:, None]
