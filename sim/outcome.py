"""The monthly history of a batch of traces, and the accounts that follow from it."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sim.calendar import MONTHS
from sim.errors import DrawdownError
from sim.system import Array, Flags, System

FAILURE = 1e-6
"""A month fails when it is short by more than this share of its demand."""


def by_year(monthly: NDArray[Any]) -> NDArray[Any]:
    """Split the leading axis of months into (years, 12)."""
    return monthly.reshape(-1, MONTHS, *monthly.shape[1:])


@dataclass(frozen=True, eq=False)
class Outcome:
    """Arrays are (months, traces) unless marked."""

    system: System
    offered: Array  # (months, lakes, traces): the inflows as given
    unmet: Array  # (months, lakes, traces): losses that found no water, zero or negative
    storage: Array  # (months + 1, lakes, traces), the starting storage first
    decisions: Array  # (decision dates, traces)
    firm_demand: Array
    firm_supplied: Array
    interruptible_demand: Array
    interruptible_supplied: Array
    spill: Array

    @cached_property
    def total_storage(self) -> Array:
        """Combined storage at the end of each month."""
        return self.storage[1:].sum(axis=1)

    @cached_property
    def _mean_storage(self) -> Array:
        mean = self.storage[1:] + self.storage[:-1]
        mean *= 0.5
        return by_year(mean)

    @cached_property
    def _losses(self) -> tuple[Array, Array]:
        """Evaporation and inflow. Where a lake ran dry, evaporation gives way first."""
        loss = self._mean_storage * self.system.loss_rate[..., None]
        loss += self.system.loss_fixed[..., None]
        loss = loss.reshape(self.offered.shape)
        if not self.unmet.any():
            return loss, self.offered
        spared = np.minimum(-self.unmet, np.maximum(loss, 0))
        return loss - spared, self.offered - self.unmet - spared

    @property
    def evaporation(self) -> Array:
        """(months, lakes, traces): eq. (2), but never more than there was."""
        return self._losses[0]

    @property
    def inflow(self) -> Array:
        """(months, lakes, traces): as offered, but a negative one takes no more than there was."""
        return self._losses[1]

    @cached_property
    def release(self) -> Array:
        """(months, lakes, traces): all that leaves each lake, spill included."""
        release = self.storage[:-1] - self.storage[1:] + self.inflow - self.evaporation
        for lake in self.system.downhill[:-1]:
            release[:, self.system.below[lake]] += release[:, lake]
        release[:, self.system.outlet] = (
            self.firm_supplied + self.interruptible_supplied + self.spill
        )
        return np.where(np.abs(release) < 1e-12 * self.system.total_capacity, 0.0, release)

    @cached_property
    def firm_deficit(self) -> Array:
        return self.firm_demand - self.firm_supplied

    @cached_property
    def interruptible_deficit(self) -> Array:
        return self.interruptible_demand - self.interruptible_supplied

    @cached_property
    def firm_failed(self) -> Flags:
        return self.firm_deficit > FAILURE * self.firm_demand

    @cached_property
    def interruptible_failed(self) -> Flags:
        return self.interruptible_deficit > FAILURE * self.interruptible_demand

    @cached_property
    def annual(self) -> dict[str, Array]:
        """(years, traces) totals: volumes, and the terms of eq. (1)."""
        system = self.system
        contract, firm, interruptible = (
            by_year(each).sum(axis=1)
            for each in (self.interruptible_demand, self.firm_deficit, self.interruptible_deficit)
        )
        recreation = system.recreation(self._mean_storage).sum(axis=(1, 2))
        revenue = system.price * contract
        net = revenue - system.firm_penalty * firm - system.interruptible_penalty * interruptible
        return {
            "contract": contract,
            "firm_deficit": firm,
            "interruptible_deficit": interruptible,
            "revenue": revenue,
            "net_revenue": net,
            "recreation": recreation,
            "objective": net + system.recreation_weight * recreation,
            "storage_end": self.total_storage[MONTHS - 1 :: MONTHS],
        }

    def check_balance(self) -> None:
        """Stop unless the water is all accounted for, in every month of every trace."""
        error = self.inflow.sum(axis=1)
        size = self.system.total_capacity + float(np.abs(error).max())
        error -= self.evaporation.sum(axis=1)
        for term in (self.firm_supplied, self.interruptible_supplied, self.spill):
            error -= term
        error -= self.total_storage
        error[1:] += self.total_storage[:-1]
        error[0] += self.storage[0].sum(axis=0)
        worst = float(np.abs(error, out=error).max())
        if not worst <= 1e-9 * size:
            raise DrawdownError(
                f"The mass balance is out by {worst:g} in one month, so no result is given. "
                "This is a fault in drawdown: please report it with the study."
            )
