"""The keys that describe a basin: its places, demands, transfers and accounts."""

from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from experiments.study.lake_tables import NONE, Area, Hydropower, Levels, Recreation
from scenarios.monthly import MonthlyDepth, MonthlyFlow, MonthlyPrice, MonthlyVolume, Trend, Yearly
from scenarios.readers.settings import Source
from sim.calendar import MONTHS
from sim.settings import (
    Amount,
    DecisionMonths,
    MonthlyAmounts,
    Name,
    Number,
    Positive,
    Settings,
    Share,
)

EVEN = [1 / MONTHS] * MONTHS


def _adds_up(shares: list[float]) -> list[float]:
    if abs(sum(shares) - 1) > 0.01:
        raise ValueError(f"must be twelve shares that add up to 1, not to {sum(shares):.6g}")
    return shares


def _one_series(value: Any) -> Any:
    if type(value) is int:
        raise ValueError(f'names a series, so needs quotes: "{value}"')
    return {value: 1} if isinstance(value, str) else value


Factors = Annotated[
    dict[str, Number], BeforeValidator(_one_series, json_schema_input_type=str | dict[str, Number])
]
Pattern = Annotated[MonthlyAmounts, AfterValidator(_adds_up)]


class Place(Settings):
    name: Name
    """What the results call it."""
    inflow: Factors = {}
    """Its own catchment: a series' name, or `{ series = factor, ... }` to add up. `{}` for none."""
    source: Source | None = None
    """Its own inflow file, with the file keys of `[inflows]`."""
    releases_to: Name | None = None
    """The reservoir or junction below. Leave it out for the outlet."""
    trend: Trend | None = None
    """Its own factor on positive inflow, in place of `inflows.trend`."""


class Junction(Place):
    """A place on the river that stores nothing: a confluence, an intake or a gauge."""


class Reservoir(Place):
    """One lake. With the junctions, they form a tree with one outlet."""

    capacity: Yearly
    """Storage when full, dead storage included. 0 for a lake that a work is to build."""
    inflow: Factors = Field()
    """Its own catchment: a series' name, or `{ series = factor, ... }` to add up. `{}` for none."""
    initial: Amount | None = None
    """Storage at the start. By default, full."""
    dead_storage: Amount = 0.0
    """Storage that cannot be released, though it can evaporate."""
    top: MonthlyVolume | None = None
    """The most that it may hold at a month's end. By default, its capacity."""
    max_release: MonthlyFlow | None = None
    """The most that it lets down the river in a month, unless it is at its top and spilling."""
    bank_storage: Share = 0.0
    """Extra water in the banks, as a share of storage."""
    final_target: Amount = 0.0
    """Eq. (9): the mean storage that the program must leave at its horizon."""
    area: Area | None = None
    """Required with `evaporation`, unless `levels` has areas."""
    levels: Levels | None = None
    """Its level-storage-area table."""
    evaporation: MonthlyDepth = NONE
    """Net depth a month. Negative where rain on the lake exceeds it."""
    recreation: Recreation | None = None
    """What its level is worth."""
    hydropower: Hydropower | None = None
    """Its turbines."""
    priority: Number | None = None
    """The rank of its right to refill, against run-of-river claims only. By default, last."""

    @property
    def evaporates(self) -> bool:
        return self.evaporation != NONE


class Returns(Settings):
    """Water that comes back in the same month, and serves later claims."""

    to: Name
    """The place where it arrives."""
    share: Share
    """The share of what is supplied."""


class Right(Settings):
    run_of_river: bool | None = None
    """It takes no stored water. `false`, which is the default, also says that this is meant."""
    account: Name | None = None
    """It takes no more than this account's balance."""


class Supply(Right):
    """One of a demand's sources. They are tried in order."""

    at: Name | None = None
    """The place where it draws. With none, the water comes from outside the basin."""
    name: Name | None = None
    """What the results and `set` call it. By default, `DEMAND from PLACE`."""
    most: MonthlyFlow | None = None
    """The most that it gives in a month."""
    cost: MonthlyPrice = NONE
    """Money for each unit drawn."""


class Claim(Right):
    at: Name | None = None
    """The place where it draws, on that place and every lake above. By default, the outlet."""
    sources: Annotated[list[Supply], Field(min_length=1)] | None = None
    """In place of `at`: where it draws, in order."""
    priority: Number = 1.0
    """Lower goes first. Equal priorities get equal shares of what they ask."""
    pattern: Pattern = EVEN
    """Each month's share of a year's volume."""
    penalty: Yearly = 0.0
    """Money for each unit asked for but not supplied. Policies that optimise need it."""
    cut_penalty: Yearly = 0.0
    """Money for each unit that a stage cuts."""
    instream: bool = False
    """A flow that must pass its place, after what is drawn there. It uses nothing up."""
    returns: Returns | None = None
    """What comes back to the river."""
    most: MonthlyFlow | None = None
    """After any cut, it asks for no more than this in a month. The excess is a planned cut too."""
    draw: Literal["in order", "balanced"] = "in order"
    """How it draws on its `sources`. A balanced draw leaves lakes side by side equally full."""

    @model_validator(mode="after")
    def _one_way_to_draw(self) -> Self:
        if self.sources and self.at:
            raise ValueError("can have only one of at and sources")
        if self.instream and (self.sources or self.returns):
            raise ValueError("is instream, so it draws nothing, and has no sources or returns")
        if self.instream and self.account:
            raise ValueError("is instream, so it uses nothing up, and cannot name an account")
        if self.draw == "balanced" and not self.sources:
            raise ValueError('has draw = "balanced", which needs sources')
        return self

    @property
    def rights(self) -> list[tuple[bool, str | None]]:
        """For each source, or for its one place: whether it is run-of-river, and its account. A
        source has the demand's, unless it has its own."""
        if not self.sources:
            return [(bool(self.run_of_river), self.account)]
        return [
            (
                bool(own.at and (own if own.run_of_river is not None else self).run_of_river),
                own.account or self.account,
            )
            for own in self.sources
        ]


class Need(Claim):
    demand: Yearly | None = None
    """Volume in the first year, spread by `pattern`."""
    monthly: MonthlyFlow | None = None
    """In place of `demand` and `pattern`: the volume in each month of the first year."""
    growth: Annotated[float, Field(ge=-0.2, le=0.2)] = 0.0
    """Compound growth a year: 0.01 is 1%."""

    @model_validator(mode="after")
    def _one_volume(self) -> Self:
        if (self.demand is None) == (self.monthly is None):
            raise ValueError("needs either the key demand, for a year, or the key monthly")
        if self.monthly is not None and self.pattern != EVEN:
            raise ValueError("has monthly, so it cannot have pattern, which goes with demand")
        if self.growth and "year" in (
            getattr(own, "by", "") for own in (self.demand, self.monthly)
        ):
            raise ValueError(
                "has growth and a demand by year, which would count it twice. Drop one"
            )
        return self


class Demand(Need):
    """A customer, or a flow owed to the river."""

    name: Name
    """What the results call it."""


class Rationing(Settings):
    """While one holds, the cut counts as firm deficit and nothing else is sold. For a planned cut,
    which is not a failure, use `[[stages]]`."""

    below: Positive
    """It holds in any month that opens with combined storage below this."""
    cut: Annotated[float, Field(gt=0, le=1)]
    """The share of firm demand withheld. The deepest that holds applies."""


class Firm(Need):
    """The demand named `firm`. It has the keys of `[[demands]]`, and these."""

    penalty: Yearly = 0.0
    """Money for each unit not supplied. To optimise, at least `interruptible.penalty`."""
    stages: list[Rationing] = []
    """Rationing that counts as failure."""


class Interruptible(Claim):
    """The demand named `interruptible`: the water that a policy contracts. It has the keys of
    `[[demands]]` other than `demand`, `monthly` and `growth`, and these."""

    priority: Number = 100.0
    """Lower goes first. The reserve stands just before it."""
    price: Yearly = 0.0
    """Money for each unit contracted and not cut. Policies that optimise need it above 0."""
    penalty: Yearly = 0.0
    """Money for each unit contracted but not supplied. To optimise, above the price."""
    stability: Share = 0.0
    """Eq. (10)'s β: the program keeps each planned contract above this share of the last."""


class Transfer(Right):
    """A pump or canal. It moves up to `most`: as much as the lake had room for as the month
    opened, and more as far as that is of use."""

    name: Name
    """What the results call it."""
    origin: Name = Field(alias="from")
    """The place where it draws."""
    to: Name
    """The reservoir that it fills."""
    most: MonthlyFlow
    """The most that it moves in a month."""
    cost: MonthlyPrice = NONE
    """Money for each unit moved."""
    priority: Number = 50.0
    """Its rank among the demands."""


class InflowShare(Settings):
    """What an account gains in every month."""

    of: Name
    """The place, of whose own catchment's inflow it gains a share."""
    share: Share
    """That share. A month that loses water takes nothing."""


class Account(Settings):
    """A licence, a seasonal allocation or a share of a lake. It owns no particular water."""

    name: Name
    """What the results and the claims call it."""
    allocation: MonthlyVolume | None = None
    """What it is given on the first of each of `months`."""
    months: DecisionMonths | None = None
    """When it is renewed. By default, in the year's first month, or never with no allocation."""
    carryover: Share = 0.0
    """The share of what is left that it keeps when it is renewed."""
    initial: Amount | None = None
    """Its balance as a trace opens. By default, the allocation of that month."""
    most: MonthlyVolume | None = None
    """The most that it may hold."""
    inflow_share: InflowShare | None = None
    """A share of one place's inflow, in every month."""
