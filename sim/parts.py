"""What a basin is made of, in one unit of volume and one of money.

A place is a number: the lakes come first, and then the junctions.
"""

from collections.abc import Collection
from dataclasses import dataclass, field, replace
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

from sim.calendar import MONTHS

OUTSIDE = -1
"""In place of a place: beyond the basin."""
EVERY_MONTH = tuple(range(1, MONTHS + 1))
_Array = NDArray[np.float64]


@dataclass(frozen=True, eq=False)
class Gauge:
    """What a condition or a lookup goes by, as a month opens."""

    what: Literal["storage", "level", "inflow", "balance", "year"]
    of: tuple[int, ...] = ()  # the places or accounts that are added up; with none, all
    over: int = 1  # months of inflow


@dataclass(frozen=True, eq=False)
class Lookup:
    """Linear between its points and flat beyond them, or else `stepped`."""

    by: Gauge
    at: _Array  # (points, 12) from January, as is the next
    value: _Array
    stepped: bool
    usual: _Array  # (12,): what the gauge is taken to show, where no month is played

    @property
    def dated(self) -> bool:
        """Whether it goes by the year, and so is known before any month is played."""
        return self.by.what == "year"

    def read(self, year: int | None = None) -> _Array:
        """(12,): its usual reading in each month, or in a `year` if it goes by that."""
        found = np.full(MONTHS, year) if year is not None and self.dated else self.usual
        return self.gives(found, np.arange(MONTHS))

    def gives(self, found: NDArray[Any], months: NDArray[Any]) -> _Array:
        """Its reading for each thing that its gauge shows, in these months: 0 is January."""
        rows = np.maximum((self.at[:, months] <= found).sum(axis=0) - 1, 0), months
        after = np.minimum(rows[0] + (not self.stepped), len(self.at) - 1), months
        span = self.at[after] - self.at[rows]
        way = np.divide(found - self.at[rows], span, out=np.zeros(len(months)), where=span > 0)
        return np.asarray(
            self.value[rows] + np.maximum(way, 0) * (self.value[after] - self.value[rows])
        )


@dataclass(frozen=True, eq=False)
class Parameter:
    """A number that may vary with the month, with the year that a trace drew, with the state of the
    basin, and by stage."""

    values: _Array  # (12,) from January; with a series or a lookup, the factors on those
    series: int | None = None  # its number among the system's
    # What stands while each stage is on, of which the last wins. Each may be staged in turn, once.
    staged: tuple[tuple[int, "Parameter"], ...] = ()
    lookup: Lookup | None = None

    @classmethod
    def of(cls, value: ArrayLike) -> "Parameter":
        return cls(np.full(MONTHS, value, dtype=float))

    @property
    def forms(self) -> list["Parameter"]:
        """Itself, and what each stage puts in its place."""
        return [self, *(form for _, parameter in self.staged for form in parameter.forms)]

    @property
    def usual(self) -> _Array:
        """(12,): `values`, with any lookup at its usual reading."""
        return self.values * self.lookup.read() if self.lookup else self.values

    def standing(self, on: Collection[int], year: int | None) -> "Parameter":
        """What it is in a year, with just these stages on. It has no lookup."""
        for form in [form for stage, form in self.staged if stage in on][-1:]:
            return form.standing(on, year)
        return Parameter(self.values * (self.lookup.read(year) if self.lookup else 1), self.series)

    @property
    def extremes(self) -> _Array:
        """(points, 12): `values`, with any lookup at each of its points."""
        return self.values * self.lookup.value if self.lookup else self.values[None]

    @property
    def highest(self) -> "Parameter":
        """With no stage on, and any lookup at its highest."""
        return Parameter(self.extremes.max(axis=0), self.series)

    def ever_other_than(self, value: float) -> bool:
        return any((form.extremes != value).any() for form in self.forms)

    def times(self, factor: float) -> "Parameter":
        staged = tuple((stage, form.times(factor)) for stage, form in self.staged)
        return replace(self, values=self.values * factor, staged=staged)

    def during(self, stage: int, parameter: "Parameter") -> "Parameter":
        return replace(self, staged=(*self.staged, (stage, parameter)))


ZERO, ONE, UNLIMITED = Parameter.of(0), Parameter.of(1), Parameter.of(np.inf)


@dataclass(frozen=True, eq=False)
class Levels:
    """A lake's level and area, linear between rising storages, and flat beyond them."""

    storage: _Array
    level: _Array
    area: _Array | None = None

    def level_at(self, storage: ArrayLike) -> _Array:
        return np.asarray(np.interp(np.asarray(storage, dtype=float), self.storage, self.level))


@dataclass(frozen=True, eq=False)
class Hydropower:
    """Turbines on the water that a lake lets down the river."""

    tailwater: float
    yields: float  # MWh from one unit of volume falling one unit of level
    most: Parameter = UNLIMITED
    min_level: float = -np.inf
    price: Parameter = ZERO


@dataclass(frozen=True, eq=False)
class Dam:
    """How one lake loses water and may be run.

    A month's evaporation is `depth` × area, at the mean storage. The area comes from `levels` if
    they have one. Otherwise, and always in the program, it is `slope` × storage + `intercept`.
    """

    depth: Parameter = ZERO  # volume for each unit of area
    slope: float = 0.0
    intercept: float = 0.0
    top: Parameter = UNLIMITED
    max_release: Parameter = UNLIMITED
    bank: float = 0.0
    levels: Levels | None = None
    hydropower: Hydropower | None = None
    priority: Parameter = UNLIMITED  # of its right to refill, against run-of-river claims
    sizes: tuple[Parameter, Parameter] | None = None  # capacity and dead storage, if they change

    @property
    def curved(self) -> bool:
        """Whether its evaporation follows the table, and so differs from the program's."""
        return bool(self.levels and self.levels.area is not None and self.depth.ever_other_than(0))

    def area(self, storage: _Array) -> _Array:
        if self.levels and self.levels.area is not None:
            return np.interp(storage, self.levels.storage, self.levels.area)
        return self.slope * storage + self.intercept


@dataclass(frozen=True, eq=False)
class Source:
    """Where a demand may draw. A demand's plain place is a source with no name."""

    place: int
    name: str = ""
    most: Parameter = UNLIMITED
    cost: Parameter = ZERO
    run_of_river: bool = False
    account: int | None = None


@dataclass(frozen=True, eq=False)
class Demand:
    name: str
    volume: Parameter  # a month, in the first year; for the contract, each month's share of it
    sources: tuple[Source, ...]
    pattern: Parameter = ONE  # the shape that it would have, if its volume is zero
    priority: Parameter = ONE
    growth: float = 0.0
    penalty: Parameter = ZERO
    cut: Parameter = ZERO  # the share not asked for, by plan
    cut_penalty: Parameter = ZERO
    withheld: Parameter = ZERO  # the share refused, which counts as a failure
    instream: bool = False
    returns_to: int = OUTSIDE
    returned: Parameter = ZERO  # the share of what is supplied
    most: Parameter = UNLIMITED  # that it asks for, after any cut
    balanced: bool = False  # whether its sources are drawn on so as to leave their lakes level

    @property
    def may_be_cut(self) -> bool:
        return self.cut.ever_other_than(0) or self.most.ever_other_than(np.inf)

    @property
    def place(self) -> int:
        """That of its first source."""
        return self.sources[0].place

    @property
    def plain(self) -> bool:
        """Whether it simply draws at one place."""
        return not self.sources[0].name


@dataclass(frozen=True, eq=False)
class Transfer:
    name: str
    place: int
    to: int
    most: Parameter
    cost: Parameter = ZERO
    priority: Parameter = field(default=Parameter.of(50))
    run_of_river: bool = False
    account: int | None = None


@dataclass(frozen=True, eq=False)
class Account:
    """A licence, an allocation or a share of a lake. It owns no particular water."""

    name: str
    allocation: Parameter = ZERO
    months: tuple[int, ...] = ()  # on whose first day it is renewed
    carryover: Parameter = ZERO
    initial: float | None = None
    most: Parameter = UNLIMITED
    place: int = OUTSIDE  # of whose own inflow it gains a share
    share: Parameter = ZERO


@dataclass(frozen=True, eq=False)
class Condition:
    gauge: Gauge
    below: bool  # otherwise above, which includes equal
    bound: Parameter


@dataclass(frozen=True, eq=False)
class Stage:
    """When a stage is on. What it does is in the parameters that it changes."""

    name: str  # none for one of `[[firm.stages]]`, which is not reported
    when: tuple[Condition, ...]
    until: tuple[Condition, ...] = ()
    months: tuple[int, ...] = EVERY_MONTH  # on whose first day it is read
    season: tuple[int, ...] = EVERY_MONTH
    lasts: int = 0  # months, at least


@dataclass(frozen=True, eq=False)
class Work:
    """Something that is built. What it does is in the parameters that it changes."""

    name: str
    year: int | None = None  # in whose first month it opens, or else it is set off by `when`
    when: tuple[Condition, ...] = ()
    lead: int = 0  # months, from then until it opens
    cost: float = 0.0  # a month, while it is open
