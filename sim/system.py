"""The basin, its demands and its prices, which the simulator and the program share."""

import hashlib
import json
from collections.abc import Collection
from dataclasses import asdict, dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sim.calendar import MONTHS
from sim.parts import (
    ONE,
    OUTSIDE,
    ZERO,
    Account,
    Condition,
    Dam,
    Demand,
    Lookup,
    Parameter,
    Source,
    Stage,
    Transfer,
    Work,
)
from sim.timeline import Timeline

Array = NDArray[np.float64]
Flags = NDArray[np.bool_]
Indices = NDArray[np.integer[Any]]

FIRM, CONTRACT = 0, 1
"""Among the demands: `firm` and `interruptible`, which every system has, if only at zero."""
UNBUILT = 1e-7
"""The share of all capacity that a lake with none is counted as having, so that it has a fill."""
_NEVER = 10**6  # a year
_ROLLED = ("recreation_slope", "recreation_intercept", "recreation_cap")


@dataclass(frozen=True, eq=False)
class System:
    """A tree of lakes and junctions with one outlet, in one unit of volume and one of money.

    Monthly arrays open with the month `year_start`. An array of inflows has one column for each
    place, and then one for each series that travels with its year.
    """

    names: tuple[str, ...]  # of the lakes
    below: tuple[int, ...]  # the place that each place releases to; -1 for the outlet
    capacity: Array  # (lakes,), as are the next four. The most that each ever has
    dead: Array
    initial: Array
    final_target: Array
    dams: tuple[Dam, ...]
    recreation_slope: Array  # (12, lakes), as are the next two
    recreation_intercept: Array
    recreation_cap: Array
    demands: tuple[Demand, ...]
    junctions: tuple[str, ...] = ()
    transfers: tuple[Transfer, ...] = ()
    stages: tuple[Stage, ...] = ()
    accounts: tuple[Account, ...] = ()
    # Works are numbered after the stages, and then come pairs: a stage, and a work that changes it.
    works: tuple[Work, ...] = ()
    pairs: tuple[tuple[int, int], ...] = ()
    trends: tuple[Parameter, ...] = ()  # by place: factors on positive inflow
    year: int | None = None  # the first of every trace, if there is a calendar
    standing: bool = False  # whether every year is that one
    discount_rate: float = 0.0
    prices: Parameter | None = None  # in place of `price`, if that changes by year
    lookups: tuple[Lookup, ...] = ()  # all that its parameters have
    mean_inflow: Array | None = None  # (12, places) from January, if a lookup goes by inflow
    typical: Array = field(default_factory=lambda: np.zeros((MONTHS, 0)))  # series, from January
    days: int | None = None  # the series that holds each month's length, if a rate needs it
    price: float = 0.0
    stability: float = 0.0
    keep: Parameter = ZERO  # the reserve
    share_by: Parameter = ONE  # the balance
    equity: float = 0.0
    recreation_weight: float = 0.0
    year_start: int = 1

    @property
    def lakes(self) -> int:
        return len(self.names)

    @property
    def places(self) -> tuple[str, ...]:
        return self.names + self.junctions

    @property
    def total_capacity(self) -> float:
        return float(self.capacity.sum())

    @property
    def outlet(self) -> int:
        return self.below.index(-1)

    @property
    def reserve(self) -> float:
        """With no stage on, as is the next."""
        return float(self.monthly(self.keep)[0])

    @property
    def balance(self) -> float:
        return float(self.monthly(self.share_by)[0])

    @cached_property
    def paths(self) -> tuple[tuple[int, ...], ...]:
        """For each place, the places that its water passes through, itself first."""
        paths = []
        for place in range(len(self.below)):
            path = [place]
            while self.below[path[-1]] >= 0:
                path.append(self.below[path[-1]])
            paths.append(tuple(path))
        return tuple(paths)

    @cached_property
    def downhill(self) -> tuple[int, ...]:
        """Every place, each before the one that it releases to."""
        return tuple(sorted(range(len(self.below)), key=lambda place: -len(self.paths[place])))

    def feeding(self, place: int) -> list[int]:
        """The places that release straight into `place`."""
        return [above for above, below in enumerate(self.below) if below == place]

    def lakes_below(self, lake: int) -> list[int]:
        """The nearest first."""
        return [place for place in self.paths[lake][1:] if place < self.lakes]

    @cached_property
    def supplies(self) -> tuple[Source | Transfer, ...]:
        """All whose volume and cost are reported: the named sources, and then the transfers."""
        sources = [source for demand in self.demands for source in demand.sources if source.name]
        return (*sources, *self.transfers)

    @property
    def stage_names(self) -> list[str]:
        """Stages with no name come last, so these have the numbers that they have in `stages`."""
        return [stage.name for stage in self.stages if stage.name]

    @cached_property
    def gauged(self) -> tuple[Lookup, ...]:
        """The lookups that each trace reads for itself: all but those by year."""
        return tuple(lookup for lookup in self.lookups if not lookup.dated)

    @property
    def width(self) -> int:
        """A measure of the memory that a month of one trace takes: 1 for each lake at least."""
        parts = (self.below, self.demands, self.supplies, self.accounts, self.gauged)
        return sum(map(len, parts)) - 2 + self.typical.shape[1]

    @property
    def draws(self) -> list[Source | Transfer]:
        """Each demand's sources, named or not, and then the transfers."""
        return [*(source for demand in self.demands for source in demand.sources), *self.transfers]

    @property
    def conditions(self) -> list[Condition]:
        """Those of the stages, and then of the works."""
        tests = [test for stage in self.stages for test in (*stage.when, *stage.until)]
        return tests + [test for work in self.works for test in work.when]

    @property
    def run_of_river(self) -> bool:
        return any(draw.run_of_river for draw in self.draws)

    @property
    def only_flows_downhill(self) -> bool:
        """Whether no water arrives anywhere but by the river."""
        return not self.transfers and all(demand.returns_to == OUTSIDE for demand in self.demands)

    @cached_property
    def seniors(self) -> list[int]:
        """The contract, and every demand that does not rank below it."""
        ranks = [self.monthly(demand.priority)[0] for demand in self.demands]
        return [index for index, rank in enumerate(ranks) if rank <= ranks[CONTRACT]]

    @cached_property
    def open_works(self) -> list[int]:
        """The numbers of those that are open by their dates in the first year."""
        works = enumerate(self.works, start=len(self.stages))
        return [n for n, work in works if work.year is not None and work.year <= (self.year or 0)]

    @property
    def changes_by_year(self) -> bool:
        """Whether the calendar, and not growth alone, makes one year unlike another."""
        return bool(self.works) or any(lookup.dated for lookup in self.lookups)

    def standing_in(self, year: int | None = None, opened: Collection[str] = ()) -> "System":
        """As it stands in a year, by default its first, and as it then stays. Of the works that
        wait for a trigger, only those `opened` are there. Each lake starts as full as it does now,
        and a new one full."""
        if not self.changes_by_year and not any(dam.sizes for dam in self.dams):
            return self
        year = year or self.year or 0
        dates = [year if work.name in opened else work.year or _NEVER for work in self.works]
        works = tuple(
            Work(work.name, at, cost=work.cost) for work, at in zip(self.works, dates, strict=True)
        )
        then = replace(self, year=year, standing=True, works=works)
        (capacity, dead), first = then._sizes(then.open_works), self._sizes([])[0]
        fill = np.divide(self.initial, first, out=np.ones(self.lakes), where=first > 0)
        return replace(
            then,
            capacity=np.maximum(capacity, UNBUILT * self.total_capacity),
            dead=np.minimum(dead, (1 - UNBUILT) * capacity),
            initial=np.where(capacity == first, self.initial, np.minimum(fill, 1) * capacity),
            final_target=np.minimum(self.final_target, capacity),
            price=float(then.monthly(self.prices)[0]) if self.prices else self.price,
        )

    def _sizes(self, works: list[int]) -> Array:
        """(2, lakes): capacities and dead storages in the first year, with these works open."""
        sizes = np.array([self.capacity, self.dead])
        for lake, dam in enumerate(self.dams):
            if dam.sizes:
                sizes[:, lake] = [size.standing(works, self.year).values[0] for size in dam.sizes]
        return sizes

    def timeline(self, months: int, offset: int = 0) -> Timeline:
        """Of a trace that opens so many months after the first year does."""
        return Timeline(months, self.year_start, 1 if self.year is None else self.year, offset)

    def calendar_years(self, timeline: Timeline) -> Indices:
        """(months,): the year that lookups and works go by."""
        return timeline.first_year + timeline.elapsed * (not self.standing)

    def spread(self, parameter: Parameter, timeline: Timeline) -> Array:
        """(months,): its values with no stage on, times any lookup by year."""
        values, lookup = timeline.spread(parameter.values), parameter.lookup
        if not (lookup and lookup.dated):
            return values
        return values * lookup.gives(self.calendar_years(timeline), timeline.calendar_months - 1)

    def trended(self, flows: Array, timeline: Timeline, first: int = 0) -> Array:
        """(months, columns, traces), with any trend on the positive flows from step `first` on."""
        if not self.trends:
            return flows
        factors = np.ones((*flows.shape[:2], 1))
        for place, trend in enumerate(self.trends):
            factors[first:, place, 0] = self.spread(trend, timeline)[first:]
        trended = flows * factors
        return np.where(flows > 0, trended, flows) if flows.min() < 0 else trended

    def is_rate(self, parameter: Parameter) -> bool:
        """Whether its values are for a day, and its series is the days of the month."""
        return parameter.series is not None and parameter.series == self.days

    def monthly(self, parameter: Parameter, inflow: Array | None = None) -> Array:
        """(12,), in the first year with no stage on. A series is that in a year's (12, columns)
        `inflow`, or else its mean over the fit years. A lookup is at its usual reading."""
        parameter = parameter.standing(self.open_works, self.year)
        values = np.roll(parameter.values, 1 - self.year_start)
        if parameter.series is None:
            return values
        if inflow is None:
            return values * np.roll(self.typical[:, parameter.series], 1 - self.year_start)
        return values * inflow[:, len(self.below) + parameter.series]

    def a_year(self, demand: int) -> float:
        """What a demand asks in a typical first year."""
        return float(f"{self.monthly(self.demands[demand].volume).sum():.14g}")

    @cached_property
    def firm_demand(self) -> float:
        return self.a_year(FIRM)

    @cached_property
    def _firm_demands(self) -> dict[int, float]:
        return {}

    def firm_demand_after(self, years: int) -> float:
        """What the firm demand asks in a typical year, so many after the first."""
        if years not in self._firm_demands:
            then = (
                replace(self, year=self.year + years) if self.year and not self.standing else self
            )
            self._firm_demands[years] = then.firm_demand * (1 + self.demands[FIRM].growth) ** years
        return self._firm_demands[years]

    @property
    def firm_pattern(self) -> Array:
        """(12,), summing to 1."""
        firm = self.demands[FIRM]
        volume = self.monthly(firm.volume if self.firm_demand else firm.pattern)
        return volume / volume.sum()

    @property
    def interruptible_pattern(self) -> Array:
        return self.monthly(self.demands[CONTRACT].volume)

    @cached_property
    def growths(self) -> dict[float, float]:
        """Each rate at which demands grow, and what those demands ask in the first year."""
        totals: dict[float, float] = {}
        for index, demand in enumerate(self.demands):
            if demand.growth and self.a_year(index):
                totals[demand.growth] = totals.get(demand.growth, 0.0) + self.a_year(index)
        return totals

    @cached_property
    def fingerprint(self) -> str:
        """Equal for equal systems."""
        text = json.dumps(asdict(self), default=lambda array: array.tolist())
        return hashlib.sha256(text.encode()).hexdigest()

    @property
    def loss_rate(self) -> Array:
        """(12, lakes), as is the next. By the straight line, a typical month's evaporation is
        `loss_rate` × mean storage + `loss_fixed`: the paper's A·e and B·e."""
        return np.array([self.monthly(dam.depth) * dam.slope for dam in self.dams]).T

    @property
    def loss_fixed(self) -> Array:
        return np.array([self.monthly(dam.depth) * dam.intercept for dam in self.dams]).T

    def recreation(self, storage: Array) -> Array:
        """Eq. (4) and (5): each month's benefit, from (..., 12, lakes, traces) mean storages."""
        benefit = storage * self.recreation_slope[..., None]
        benefit += self.recreation_intercept[..., None]
        if np.isfinite(self.recreation_cap).any():
            np.minimum(benefit, self.recreation_cap[..., None], out=benefit)
        return benefit

    def levels(self, storage: Array) -> Array:
        """From (..., lakes, traces) storages. NaN for a lake with no table."""
        found = np.full(storage.shape, np.nan)
        for lake, dam in enumerate(self.dams):
            if dam.levels:
                found[..., lake, :] = dam.levels.level_at(storage[..., lake, :])
        return found

    def balanced(self, total: Array) -> Array:
        """The storages, (lakes, traces), that `balance` aims at for each combined storage."""
        steps = np.array([len(self.lakes_below(lake)) for lake in range(self.lakes)])
        weight = self.balance**steps
        fills = np.minimum(np.outer(weight, np.unique([0, *1 / weight])), 1)
        corners = self.dead[:, None] + (self.capacity - self.dead)[:, None] * fills
        corners = np.hstack([np.zeros((self.lakes, int(self.dead.any()))), corners])
        return np.array([np.interp(total, corners.sum(axis=0), corner) for corner in corners])

    def starting_in(self, month: int) -> "System":
        """The same system, with its year opening in another calendar month."""
        shift = (month - self.year_start) % MONTHS
        rolled: dict[str, Any] = {
            name: np.roll(getattr(self, name), -shift, axis=0) for name in _ROLLED
        }
        return replace(self, year_start=month, **rolled)

    def with_demands(self, factors: list[float]) -> "System":
        """Each demand times its factor. The contract is the policy's to set, and stays."""
        demands = [
            demand if index == CONTRACT else replace(demand, volume=demand.volume.times(factor))
            for index, (demand, factor) in enumerate(zip(self.demands, factors, strict=True))
        ]
        return replace(self, demands=tuple(demands))

    def grown(self, first: int, last: int) -> "System":
        """With each demand starting at the most that it reaches from year `first` to `last`."""
        years = [last if demand.growth > 0 else first for demand in self.demands]
        pairs = zip(self.demands, years, strict=True)
        return self.with_demands([(1 + demand.growth) ** year for demand, year in pairs])
