"""The keys of a drought stage, which a study or any one policy may have."""

from typing import Annotated, Any, Self

from pydantic import Field, model_validator

from scenarios.monthly import Cut, MonthlyFlow, MonthlyLevel, MonthlyVolume, Over, numbers_of
from sim.settings import DecisionMonths, Name, Names, Settings

Changes = dict[str, dict[str, Any]]
"""`set.NAME.key = value`."""


class ConditionSettings(Settings):
    """One test, made as a month opens. It has exactly one of the eight bounds, a monthly value."""

    storage_below: MonthlyVolume | None = None
    """Storage is less than this."""
    storage_above: MonthlyVolume | None = None
    """Storage is at least this."""
    level_below: MonthlyLevel | None = None
    """The lake's level is less than this. The lake needs `levels`."""
    level_above: MonthlyLevel | None = None
    """The lake's level is at least this."""
    inflow_below: MonthlyFlow | None = None
    """Inflow in the last `over` months is less than this. False until so many have passed."""
    inflow_above: MonthlyFlow | None = None
    """Inflow in the last `over` months is at least this. False until so many have passed."""
    balance_below: MonthlyVolume | None = None
    """An account's balance, as last month closed, is less than this."""
    balance_above: MonthlyVolume | None = None
    """That balance is at least this."""
    of: Names | None = None
    """A place or an account, or a list of them to add up. A place's inflow is that of its own
    catchment. By default, all together."""
    over: Over | None = None
    """How many months of inflow are added up. By default, one."""

    @property
    def bounds(self) -> list[str]:
        return [key for key, value in self if value is not None and key not in ("of", "over")]

    @property
    def key(self) -> str:
        """That of its one bound, such as "storage_below"."""
        return self.bounds[0]

    @property
    def what(self) -> str:
        """What it tests: storage, level, inflow or balance."""
        return self.key.partition("_")[0]

    @property
    def bound(self) -> Any:
        """The monthly value that it tests against."""
        return getattr(self, self.key)

    @model_validator(mode="after")
    def _one_bound(self) -> Self:
        if len(self.bounds) != 1:
            raise ValueError(
                "needs exactly one of storage_, level_, inflow_ or balance_, below or above. Give "
                "each further bound a { } of its own"
            )
        if self.over is not None and self.what != "inflow":
            raise ValueError("has over, which goes only with inflow_below or inflow_above")
        return self


class StageSettings(Settings):
    """A drought stage. All that are on apply, in the order written, and the last word on each key
    stands."""

    name: Name
    """What the results call it."""
    when: Annotated[list[ConditionSettings], Field(min_length=1, max_length=20)]
    """It comes on when all of these hold."""
    until: Annotated[list[ConditionSettings], Field(max_length=20)] = []
    """It then stays on until all of these hold. By default, until `when` no longer does."""
    months: DecisionMonths | None = None
    """It is read only on the first of these months, and as a trace opens. By default, monthly."""
    season: DecisionMonths | None = None
    """It is off outside these months. By default, it may be on in any."""
    lasts: Annotated[int, Field(ge=1, le=12_000)] | None = None
    """Once on, it stays on for at least so many months, within its season."""
    cut: dict[str, Cut] = {}
    """`{ DEMAND = share }` is not asked for while it is on. The share may be twelve, or a lookup.
    A planned cut is not a failure."""
    set: Changes = {}
    """`set.NAME.key = value` holds while it is on. [Basins](basins.md#set) lists the keys."""

    @property
    def demands_cut(self) -> list[str]:
        """Those that it ever cuts by more than nothing."""
        return [name for name, cut in self.cut.items() if any(numbers_of(cut))]
