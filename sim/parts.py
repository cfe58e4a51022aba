"""What a basin is made of, in one unit of volume and one of money.

A place is a number: the lakes come first, and then the junctions.
"""

from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

from sim.calendar import MONTHS

OUTSIDE = -1
"""In place of a place: beyond the basin."""
_Array = NDArray[np.float64]


@dataclass(frozen=True, eq=False)
class Parameter:
    """A number that may vary with the month, with the year that a trace drew, and by stage."""

    values: _Array  # (12,) from January; with a series, the factors on it
    series: int | None = None  # its number among the system's
    # What stands while each stage is on, of which the last wins. Each may be staged in turn, once.
    staged: tuple[tuple[int, "Parameter"], ...] = ()

    @classmethod
    def of(cls, value: ArrayLike) -> "Parameter":
        return cls(np.full(MONTHS, value, dtype=float))

    @property
    def forms(self) -> list["Parameter"]:
        """Itself, and what each stage puts in its place."""
        return [self, *(form for _, parameter in self.staged for form in parameter.forms)]

    def ever_other_than(self, value: float) -> bool:
        return any((form.values != value).any() for form in self.forms)

    def times(self, factor: float) -> "Parameter":
        staged = tuple((stage, form.times(factor)) for stage, form in self.staged)
        return Parameter(self.values * factor, self.series, staged)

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


@dataclass(frozen=True, eq=False)
class Condition:
    what: Literal["storage", "level", "inflow"]
    below: bool  # otherwise above, which includes equal
    bound: Parameter
    place: int | None = None  # None for all together
    over: int = 1  # months of inflow


@dataclass(frozen=True, eq=False)
class Stage:
    """When a stage is on. What it does is in the parameters that it changes."""

    name: str  # none for one of `[[firm.stages]]`, which is not reported
    when: tuple[Condition, ...]
    until: tuple[Condition, ...] = ()
    months: tuple[int, ...] = tuple(range(1, MONTHS + 1))
