"""The firm yield, and the constant contract that the fit years could have borne."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import ClassVar, Literal

import numpy as np

from policies.base import Context, Fitted, PolicySettings, ready
from policies.constant import Constant
from policies.dispatch import for_each_period
from scenarios.record import Record
from sim.outcome import Outcome
from sim.parts import OUTSIDE, UNLIMITED, ZERO, Condition, Gauge, Parameter
from sim.simulator import Plan, Start, play
from sim.system import FIRM, Array, Flags, System

_CANDIDATES = (
    64,
    *[8] * 11,
)  # in each round: a close look for the first failure, and then its edge
_NEVER = Condition(Gauge("storage"), True, ZERO)


def never_short(outcome: Outcome, demands: list[int] | None = None) -> Flags:
    """(traces,): whether the demands were met in every month, to rounding. By default, they are
    the contract and all that do not rank below it."""
    deficit = outcome.deficit[:, demands or outcome.system.seniors].sum(axis=1)
    return deficit.max(axis=0) <= 1e-12 * outcome.system.total_capacity


def most_in_a_year(system: System, record: Record) -> float:
    """More than any year could supply: full lakes, the wettest year, rain on the lakes, what comes
    from outside up to a limit, and all that could be used again."""
    rain = np.maximum(-(system.loss_rate * system.capacity + system.loss_fixed), 0).sum()
    held = system.total_capacity + system.capacity @ [dam.bank for dam in system.dams]
    wettest = np.maximum(record.flows, 0).sum(axis=(1, 2)).max()
    limits = [
        np.max([system.monthly(form.highest) for form in supply.most.forms], axis=0)
        for supply in system.supplies
        if supply.place == OUTSIDE
    ]
    bought = sum(limit[np.isfinite(limit)].sum() for limit in limits)
    returning = sum(demand.returns_to != OUTSIDE for demand in system.demands)
    return float(held + wettest + rain + bought) * (1 + returning)


def _largest(safe: Callable[[Array], Flags], high: float) -> float:
    """The largest volume with no shortfall, or 0. Each round tries many side by side."""
    low = 0.0
    for count in _CANDIDATES:
        volumes = np.linspace(low, high, count)
        met = int(np.append(safe(volumes), False).argmin())
        if met in (0, count):
            return float(volumes[-1]) if met else low
        low, high = float(volumes[met - 1]), float(volumes[met])
    return low


def _standing(system: System) -> System:
    """As it stands in its first year, unless it already stands in one."""
    return system if system.standing else system.standing_in()


@dataclass(frozen=True, eq=False)
class Draft:
    """A constant volume a year in place of one demand, with no contracts, reserve, growth or
    stages. It must also leave whole the other demands that do not rank below the contract."""

    system: System  # kept as it stands in its first year
    demand: int = FIRM

    def __post_init__(self) -> None:
        object.__setattr__(self, "system", _standing(self.system))

    @cached_property
    def pattern(self) -> Array:
        """(12,), summing to 1: the demand's own, in a typical year."""
        own = self.system.demands[self.demand]
        volume = self.system.monthly(own.volume if self.system.a_year(self.demand) else own.pattern)
        return volume / volume.sum()

    @property
    def counted(self) -> list[int]:
        """The demands whose shortfall is a failure."""
        return sorted({self.demand, *self.system.seniors})

    @cached_property
    def _bare(self) -> System:
        system = self.system
        demands = [replace(demand, growth=0.0) for demand in system.demands]
        own = demands[self.demand].volume.standing(system.open_works, system.year)
        shares = Parameter(np.roll(self.pattern, system.year_start - 1))
        if system.is_rate(own) and system.a_year(self.demand):  # it keeps to the true days
            shares = Parameter(own.usual / system.a_year(self.demand), own.series)
        demands[self.demand] = replace(demands[self.demand], volume=shares, most=UNLIMITED)
        never = tuple(replace(stage, when=(_NEVER,)) for stage in system.stages)
        return replace(system, demands=tuple(demands), stages=never, keep=ZERO)

    def play(self, inflow: Array, volumes: Array) -> Outcome:
        """Each trace at its own volume a year."""
        return play(Plan(self._bare, scales={self.demand: volumes}), Start(), inflow)


def firm_yield(system: System, record: Record, demand: int = FIRM) -> float:
    """The largest `Draft` that never fails."""
    draft = Draft(system, demand)
    return _largest(
        lambda volumes: never_short(
            draft.play(record.in_order(len(volumes)), volumes), draft.counted
        ),
        most_in_a_year(system, record),
    )


def firm_contract(system: System, record: Record) -> float:
    """The largest constant contract, on top of the demands above it, that causes no shortfall."""

    system = _standing(system)

    def safe(contracts: Array) -> Flags:
        inflow = record.in_order(len(contracts))
        return never_short(play(Plan(system, contracts[None]), Start(), inflow))

    return _largest(safe, most_in_a_year(system, record))


class FirmYieldSettings(PolicySettings):
    """The largest constant contract that causes no shortfall when the fit years are replayed,
    in the contract or in any demand that ranks above it."""

    plainly: ClassVar[str] = "Sells, every year, the most that past droughts could have borne."

    kind: Literal["firm-yield"]

    def fit(self, context: Context) -> Fitted:
        return for_each_period(context, self._fit)

    def _fit(self, context: Context) -> Fitted:
        volume = firm_contract(context.system, context.record)
        if volume == 0:
            return ready(Constant(0), "Sells nothing: the fit years leave no water to spare.")
        what = f"Contracts {volume:,.6g} every year, the most that the fit years could bear."
        return ready(Constant(volume), what)
