"""The reservoirs, demands and prices that the simulator and the program share."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sim.calendar import MONTHS

Array = NDArray[np.float64]
Flags = NDArray[np.bool_]
Indices = NDArray[np.integer[Any]]

_MONTHLY = (
    "loss_rate",
    "loss_fixed",
    "recreation_slope",
    "recreation_intercept",
    "recreation_cap",
    "firm_pattern",
    "interruptible_pattern",
)


@dataclass(frozen=True, eq=False)
class System:
    """A tree of lakes with one outlet, in one unit of volume and one of money.

    Monthly arrays open with the month `year_start`. Eq. (2)'s evaporation in a month is
    `loss_rate` × mean storage + `loss_fixed`: the paper's A·e and B·e.
    """

    names: tuple[str, ...]
    below: tuple[int, ...]  # the lake that each releases to; -1 for the outlet
    capacity: Array  # (lakes,), as are the next three
    dead: Array
    initial: Array
    final_target: Array
    loss_rate: Array  # (12, lakes), as are the next four
    loss_fixed: Array
    recreation_slope: Array
    recreation_intercept: Array
    recreation_cap: Array
    firm_pattern: Array  # (12,), summing to 1, as is the next
    interruptible_pattern: Array
    firm_demand: float
    firm_growth: float = 0.0
    firm_penalty: float = 0.0
    stages: tuple[tuple[float, float], ...] = ()  # (combined storage, share of firm demand cut)
    price: float = 0.0
    interruptible_penalty: float = 0.0
    stability: float = 0.0
    reserve: float = 0.0
    equity: float = 0.0
    balance: float = 1.0
    recreation_weight: float = 0.0
    year_start: int = 1

    @property
    def lakes(self) -> int:
        return len(self.names)

    @property
    def total_capacity(self) -> float:
        return float(self.capacity.sum())

    @property
    def outlet(self) -> int:
        return self.below.index(-1)

    @cached_property
    def paths(self) -> tuple[tuple[int, ...], ...]:
        """For each lake, the lakes that its water passes through, itself first."""
        paths = []
        for lake in range(self.lakes):
            path = [lake]
            while self.below[path[-1]] >= 0:
                path.append(self.below[path[-1]])
            paths.append(tuple(path))
        return tuple(paths)

    @cached_property
    def downhill(self) -> tuple[int, ...]:
        """Every lake, each before the one that it releases to."""
        return tuple(sorted(range(self.lakes), key=lambda lake: -len(self.paths[lake])))

    def feeding(self, lake: int) -> list[int]:
        """The lakes that release straight into `lake`."""
        return [each for each, below in enumerate(self.below) if below == lake]

    def firm_in(self, year: int) -> float:
        """Firm demand in a year counted from 0."""
        return self.firm_demand * (1 + self.firm_growth) ** year

    def firm_by_month(self, months: int) -> Array:
        """Firm demand in each month of so many whole years."""
        yearly = [self.firm_in(year) for year in range(months // MONTHS)]
        return np.outer(yearly, self.firm_pattern).ravel()

    def recreation(self, storage: Array) -> Array:
        """Eq. (4) and (5): each month's benefit, from (..., 12, lakes, traces) mean storages."""
        benefit = storage * self.recreation_slope[..., None]
        benefit += self.recreation_intercept[..., None]
        if np.isfinite(self.recreation_cap).any():
            np.minimum(benefit, self.recreation_cap[..., None], out=benefit)
        return benefit

    def starting_in(self, month: int) -> "System":
        """The same system, with its year opening in another calendar month."""
        shift = (month - self.year_start) % MONTHS
        rolled: dict[str, Any] = {
            name: np.roll(getattr(self, name), -shift, axis=0) for name in _MONTHLY
        }
        return replace(self, year_start=month, **rolled)
