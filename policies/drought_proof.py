"""The largest contract that no stretch of the fit years would make the authority regret."""

from dataclasses import dataclass
from itertools import permutations
from typing import Annotated, ClassVar, Literal

import numpy as np
from pydantic import Field

from policies.base import Context, Fitted, PolicySettings, ready
from policies.dispatch import ByDemand, for_each_date
from policies.firm_yield import most_in_a_year, never_short
from scenarios.record import Record
from sim.policy import State
from sim.progress import steps
from sim.simulator import Plan, Start, play
from sim.system import Array, Flags, System
from sim.timeline import months_in

_STEPS = 200
_BATCH = 1_000_000  # trace-months × lakes at a time


@dataclass(frozen=True, eq=False)
class DroughtProof:
    """A table over combined storage, read at the entry below: the safe side."""

    capacity: float
    contracts: Array

    def contract(self, state: State) -> Array:
        fill = np.minimum(state.total_storage / self.capacity, 1)
        return self.contracts[(fill * _STEPS + 1e-9).astype(int)]


def survives(system: System, record: Record, storage: Array, contracts: Array, years: int) -> Flags:
    """For each column of `storage`: is its contract safe, whichever year the record resumes at?"""
    starts = len(record)
    picks = (np.arange(years)[:, None] + np.arange(starts)) % starts
    width = max(_BATCH // (months_in(years) * starts * system.width), 1)
    safe = []
    for first in range(0, len(contracts), width):
        tried = contracts[first : first + width].repeat(starts)
        outcome = play(
            Plan(system, np.array([tried, np.zeros_like(tried)])),
            Start(storage[:, first : first + width].repeat(starts, axis=1)),
            record.traces(np.tile(picks, len(tried) // starts)),
        )
        safe.append(never_short(outcome).reshape(-1, starts).all(axis=1))
    return np.concatenate(safe)


def _bisect(system: System, record: Record, storage: Array, high: Array, years: int) -> Array:
    low = np.zeros_like(high)
    for _ in range(13):
        middle = (low + high) / 2
        safe = survives(system, record, storage, middle, years)
        low, high = np.where(safe, middle, low), np.where(safe, high, middle)
    return low


def _lopsided(system: System, totals: Array) -> list[Array]:
    """The extreme ways to hold each total: the lakes filled one after another, in some order."""
    downhill = [place for place in system.downhill if place < system.lakes]
    if system.lakes <= 3:
        orders = set(permutations(downhill))
    else:
        orders = {(lake, *(i for i in downhill[::-1] if i != lake)) for lake in downhill}
        orders |= {order[::-1] for order in orders}
    ways = []
    for order in sorted(orders):
        before = np.empty(system.lakes)
        before[list(order)] = np.cumsum([0, *system.capacity[list(order)]])[:-1]
        ways.append(np.clip(totals - before[:, None], 0, system.capacity[:, None]))
    return ways


def tabulate(system: System, record: Record, years: int) -> DroughtProof:
    """At each combined storage, the contract that is safe however the lakes share it."""
    totals = np.linspace(0, system.total_capacity, _STEPS + 1)
    year = record.first_year + int(record.totals.argmin())
    driest = record.between(year, year)
    contracts = totals + most_in_a_year(system, driest) - system.total_capacity
    # The contract's own year usually decides, and is far cheaper to try than ten.
    for horizon in steps([1, years], [1, years]):
        for storage in steps(_lopsided(system, totals)):
            unsafe = np.flatnonzero(~survives(system, record, storage, contracts, horizon))
            unsafe = unsafe[contracts[unsafe] > 0]
            if unsafe.size:
                lower = _bisect(system, record, storage[:, unsafe], contracts[unsafe], horizon)
                contracts[unsafe] = lower
    return DroughtProof(system.total_capacity, contracts)


class DroughtProofSettings(PolicySettings):
    """The largest contract that is delivered in full and leaves the demands above it whole for
    `years`, with no further contracts, whichever fit year the record resumes at."""

    plainly: ClassVar[str] = "Sells what could be spared if any past drought began that day."

    kind: Literal["drought-proof"]
    years: Annotated[int, Field(ge=1, le=100)] = 10
    """How long those demands must stay whole."""

    def _tabulate(self, context: Context) -> DroughtProof:
        return tabulate(context.system, context.record, self.years)

    def fit(self, context: Context) -> Fitted:
        what = (
            "Contracts the most that can be delivered in full while the demands above it stay "
            f"whole for {self.years} years, whichever fit year comes next."
        )
        return for_each_date(context, lambda dated: ready(ByDemand(dated, self._tabulate), what))
