"""The firm yield, and the constant contract that the fit years could have borne."""

from collections.abc import Callable
from dataclasses import replace
from typing import Literal

import numpy as np

from policies.base import Context, Fitted, PolicySettings, ready
from policies.constant import Constant
from scenarios.record import Record
from sim.outcome import Outcome
from sim.simulator import Schedule, simulate
from sim.system import Array, Flags, System

_CANDIDATES = 64


def never_short(outcome: Outcome) -> Flags:
    """(traces,): whether both demands were met in every month, to rounding."""
    deficit = outcome.firm_deficit + outcome.interruptible_deficit
    return deficit.max(axis=0) <= 1e-12 * outcome.system.total_capacity


def most_in_a_year(system: System, record: Record) -> float:
    """More than any year could supply: full lakes, the wettest year, and rain on the lakes."""
    rain = np.maximum(-(system.loss_rate * system.capacity + system.loss_fixed), 0).sum()
    return system.total_capacity + float(np.maximum(record.flows, 0).sum(axis=(1, 2)).max() + rain)


def _largest(play: Callable[[Array], Outcome], high: float) -> float:
    """The largest volume with no shortfall, or 0. Each round tries many side by side."""
    low = 0.0
    for _ in range(6):
        volumes = np.linspace(low, high, _CANDIDATES)
        met = int(np.append(never_short(play(volumes)), False).argmin())
        if met in (0, _CANDIDATES):
            return float(volumes[-1]) if met else low
        low, high = float(volumes[met - 1]), float(volumes[met])
    return low


def firm_yield(system: System, record: Record) -> float:
    """The largest constant draft on the firm pattern, with no contracts, reserve or rationing."""
    bare = replace(system, firm_demand=1.0, firm_growth=0.0, stages=(), reserve=0.0)
    inflow = record.in_order(_CANDIDATES)
    return _largest(
        lambda drafts: simulate(bare, Constant(0), inflow, firm_scale=drafts),
        most_in_a_year(system, record),
    )


def firm_contract(system: System, record: Record) -> float:
    """The largest constant contract, on top of firm demand, that causes no shortfall."""
    inflow = record.in_order(_CANDIDATES)
    return _largest(
        lambda contracts: simulate(system, Schedule(contracts[None]), inflow),
        most_in_a_year(system, record),
    )


class FirmYieldSettings(PolicySettings):
    """The largest constant contract that causes no shortfall when the fit years are replayed."""

    kind: Literal["firm-yield"]

    def fit(self, context: Context) -> Fitted:
        volume = firm_contract(context.system, context.record)
        if volume == 0:
            return ready(Constant(0), "Sells nothing: the fit years leave no water to spare.")
        what = f"Contracts {volume:,.6g} every year, the most that the fit years could bear."
        return ready(Constant(volume), what)
