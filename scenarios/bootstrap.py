"""The nearest-neighbour bootstrap of whole years (Lall and Sharma 1996; the paper's section 6)."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from scenarios.record import Record
from sim.system import Array, Indices


def kernel(neighbours: int) -> Array:
    """Eq. (15): the chance of taking the successor of the j-th nearest neighbour."""
    weights = 1 / np.arange(1, neighbours + 1)
    return weights / weights.sum()


@dataclass(frozen=True, eq=False)
class Bootstrap:
    """Resamples a record's years, at all sites together, by their annual totals."""

    record: Record
    neighbours: int | None = None
    balanced: bool = False  # whether every year is drawn equally often

    @property
    def count(self) -> int:
        """How many neighbours are used: by default, the square root of the record's length."""
        return self.neighbours or max(1, round(len(self.record) ** 0.5))

    def _nearest(self, totals: Array, among: int) -> Indices:
        """(len(totals), neighbours): of the record's first `among` years, nearest first."""
        known = self.record.totals
        scale = float(np.abs(known).max()) or 1.0
        # Rounded, so that equal distances stay tied in any unit; the earlier year wins a tie.
        rows = [
            np.argsort(np.round(np.abs(known[:among] - total) / scale, 12), kind="stable")[
                : self.count
            ].copy()
            for total in totals
        ]
        return np.array(rows)

    def successors(self, totals: Array, length: int = 1) -> Indices:
        """(len(totals), neighbours): the years after each total's neighbours, nearest first.

        A year is a neighbour only if `length` more follow it in the record.
        """
        return self._nearest(totals, len(self.record) - length) + 1

    @cached_property
    def _evened(self) -> Any:
        """A sparse matrix of the chance that each year takes the successor of each other.

        With the record closed into a ring, every year follows exactly one. So all are drawn equally
        often if each is taken as a neighbour equally often. Eq. (15)'s weights are made mutual, and
        then scaled until every row and column adds up to 1 (Sinkhorn and Knopp, 1967).
        """
        from scipy import sparse

        years = np.arange(len(self.record))
        near = self._nearest(self.record.totals, len(years))
        # Among years of equal flow, a year is its own nearest neighbour.
        near[near == years[:, None]] = near[:, 0][(near == years[:, None]).any(axis=1)]
        near[:, 0] = years
        entries = np.tile(kernel(near.shape[1]), len(years))
        weights = sparse.csr_array((entries, (years.repeat(near.shape[1]), near.ravel())))
        weights, scale = weights + weights.T, np.ones(len(years))
        for _ in range(200):
            scale = np.sqrt(scale / np.asarray(weights @ scale))
        return sparse.csr_array(weights * scale[:, None] * scale).sorted_indices()

    def picks(
        self, draws: Array, last_inflow: float | None = None, first: Indices | None = None
    ) -> Indices:
        """(years, traces) positions in the record, from as many uniform draws.

        The first year is `first`, or else follows `last_inflow`, or else is any year.
        """
        years, picks = len(self.record), np.empty(draws.shape, dtype=np.intp)
        if first is not None or last_inflow is None:
            picks[0] = draws[0] * years if first is None else first
        else:
            near = self._nearest(np.array([last_inflow]), years - (not self.balanced))[0]
            picks[0] = (near[ranks(draws[0], len(near))] + 1) % years
        if self.balanced:
            # Each row adds up to 1, so row i is the stretch from i to i + 1 of the running total.
            chances, running = self._evened, self._evened.data.cumsum()
            for year in range(1, len(picks)):
                last = picks[year - 1]
                entry = np.searchsorted(running, last + draws[year], side="right")
                entry = np.clip(entry, chances.indptr[last], chances.indptr[last + 1] - 1)
                picks[year] = (chances.indices[entry] + 1) % years
        else:
            table = self.successors(self.record.totals)
            rank = ranks(draws, table.shape[1])
            for year in range(1, len(picks)):
                picks[year] = table[picks[year - 1], rank[year]]
        return picks


def ranks(draws: Array, neighbours: int) -> Indices:
    """Which neighbour, from 0, each uniform draw selects under eq. (15)."""
    return np.searchsorted(kernel(neighbours).cumsum()[:-1], draws, side="right")
