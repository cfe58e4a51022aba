"""The nearest-neighbour bootstrap of whole years (Lall and Sharma 1996; the paper's section 6)."""

from dataclasses import dataclass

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

    @property
    def count(self) -> int:
        """How many neighbours are used: by default, the square root of the record's length."""
        return self.neighbours or max(1, round(len(self.record) ** 0.5))

    def successors(self, totals: Array, length: int = 1) -> Indices:
        """(len(totals), neighbours): the years after each total's neighbours, nearest first.

        A year is a neighbour only if `length` more follow it in the record.
        """
        known = self.record.totals
        scale = float(np.abs(known).max()) or 1.0
        # Rounded, so that equal distances stay tied in any unit; the earlier year wins a tie.
        rows = [
            np.argsort(np.round(np.abs(known[:-length] - total) / scale, 12), kind="stable")[
                : self.count
            ].copy()
            for total in totals
        ]
        return np.array(rows) + 1

    def picks(self, draws: Array, last_inflow: float | None = None) -> Indices:
        """(years, traces) positions in the record, from as many uniform draws.

        The first year is any year, or follows `last_inflow` if that is known.
        """
        table = self.successors(self.record.totals)
        rank = ranks(draws, table.shape[1])
        picks = np.empty(draws.shape, dtype=np.intp)
        if last_inflow is None:
            picks[0] = draws[0] * len(self.record)
        else:
            picks[0] = self.successors(np.array([last_inflow]))[0, rank[0]]
        for year in range(1, len(picks)):
            picks[year] = table[picks[year - 1], rank[year]]
        return picks


def ranks(draws: Array, neighbours: int) -> Indices:
    """Which neighbour, from 0, each uniform draw selects under eq. (15)."""
    return np.searchsorted(kernel(neighbours).cumsum()[:-1], draws, side="right")
