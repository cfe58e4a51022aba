"""The keys of a work: something that is built, by a date or when a trigger is first met."""

from collections.abc import Sequence
from typing import Annotated, Self

from pydantic import Field, model_validator

from policies.stages import Changes, ConditionSettings
from sim.calendar import MONTHS
from sim.settings import Amount, Name, Settings

Year = Annotated[int, Field(ge=1, le=9999)]


class Work(Settings):
    """Something that is built, and then stays. Its `set` applies before the stages'."""

    name: Name
    """What the results and `set` call it."""
    year: Year | None = None
    """It opens in the first month of this year."""
    when: Annotated[list[ConditionSettings], Field(min_length=1, max_length=20)] | None = None
    """In place of `year`: it is set off in the first month in which all of these hold."""
    lead_years: Annotated[float, Field(ge=0, le=1000)] = 0.0
    """With `when`: the time from then until it opens, to the nearest month."""
    capital: Amount = 0.0
    """What it costs to build. It is paid as an annuity, for as long as it is open."""
    life: Annotated[float, Field(ge=1, le=1000)] | None = None
    """The years over which the capital is spread. Required with `capital`."""
    upkeep: Amount = 0.0
    """Money a year, while it is open."""
    set: Changes = {}
    """`set.NAME.key = value` holds once it is open. [The calendar](calendar.md) lists the keys."""
    built: bool = True
    """Whether it is built at all, unless a policy says otherwise."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if (self.year is None) == (self.when is None):
            both = ", and has both" if self.when else ""
            raise ValueError(f"needs either the key year or the key when{both}")
        if self.lead_years and self.year is not None:
            raise ValueError("has lead_years, which goes only with when")
        if self.capital and self.life is None:
            raise ValueError("has capital, so it needs the key life")
        return self

    def monthly_cost(self, rate: float) -> float:
        """A twelfth of its upkeep and of its annuity, at this discount rate."""
        life = self.life or 1.0
        share = rate / (1 - (1 + rate) ** -life) if rate > 1e-12 else 1 / life
        return (self.upkeep + self.capital * share) / MONTHS


def in_order(works: Sequence[Work]) -> list[Work]:
    """As their changes apply, so that the last has its way: as written, but with the dated ones
    changing places until they are in order of year."""
    dated = iter(sorted((work for work in works if work.year), key=lambda work: work.year or 0))
    return [next(dated) if work.year else work for work in works]
