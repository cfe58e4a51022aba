"""A study's monthly values: one number, twelve, a rate in other units, a series, or a lookup."""

from itertools import pairwise
from math import inf
from typing import Annotated, Any, Literal, Self

from pydantic import (
    AfterValidator,
    BeforeValidator,
    Discriminator,
    Field,
    Tag,
    ValidationInfo,
    field_validator,
    model_validator,
)

from scenarios.readers.settings import Source
from scenarios.readers.steps import Day
from sim.calendar import MONTH_NAMES, MONTHS
from sim.limits import LIMITS
from sim.settings import Amount, Monthly, MonthlyAmounts, Name, Names, Settings, Share
from sim.units import FlowUnit, depth_unit, flow_unit

Quantity = Literal["flow", "volume", "depth", "level"]
"""A flow and a depth add up over a month. A volume and a level are held."""
HELD = ("volume", "level")
Over = Annotated[int, Field(ge=1, le=240)]
_Points = Annotated[list[Monthly], Field(min_length=1, max_length=LIMITS["points in a lookup"])]


def unit_of(quantity: Quantity, text: str) -> FlowUnit:
    """In metres or cubic metres. What is held does not add up, so it counts as `per` month."""
    held = quantity in HELD
    unit = flow_unit(text) if quantity in ("flow", "volume") else depth_unit(text)
    if held and unit.per != "row":
        raise ValueError(f'"{text}" is a rate, and this is a {quantity}')
    return FlowUnit(unit.size, "month") if held else unit


class SeriesSource(Source):
    """The file of a series, with the file keys of `[inflows]`. Its unit may also be a depth."""

    @field_validator("unit")
    @classmethod
    def _known_unit(cls, unit: str | None) -> str | None:
        return unit  # which units will do depends on the key that the series is for


class Varying(Settings):
    """In place of one number or twelve: a rate, or a series that travels with its year."""

    value: Monthly | None = None
    """One number or twelve, in `unit`."""
    unit: str | None = None
    """Such as `"cfs"` or `"mm/day"`. A rate counts the true days of each month."""
    series: Name | None = None
    """The name of a series in `source`. It must cover every year of the record that is used, or
    else be twelve months with no year."""
    source: SeriesSource | None = None
    """Its `file` and `unit`, and any other file key of `[inflows]`."""
    follows: Literal["calendar"] | None = None
    """The series is read by the dates of the traces, from `evaluation.start_year`, and need not
    cover the record."""
    day: Day | None = None
    """Which day stands for its month, in a daily or weekly series of storage or level. By default,
    the last for `top` and the first for a trigger."""

    @model_validator(mode="after")
    def _one_form(self) -> Self:
        given = {name for name, value in self if value is not None}
        if given != {"value", "unit"} and given - {"day", "follows"} != {"series", "source"}:
            raise ValueError("needs value and unit, or else series and source")
        if self.source and self.source.file is None:
            raise ValueError("needs source.file")
        return self


class Lookup(Settings):
    """A value that is read as each month opens: linear between its points, and flat beyond them."""

    by: Literal["storage", "level", "inflow", "balance", "year"]
    """What it goes by. A year needs `evaluation.start_year`. A balance is an account's, as last
    month closed."""
    of: Names | None = None
    """A place or an account, or a list of them to add up. By default, all together."""
    over: Over | None = None
    """How many months of inflow are added up. By default, one. Until so many have passed, the
    record's monthly means stand in for those missing."""
    at: _Points
    """The points, in the study's units. Each is one number or twelve, and none may fall."""
    value: _Points
    """The value at each point: one number or twelve."""
    unit: str | None = None
    """Of `value`, such as `"cfs"`. By default, the study's."""
    stepped: bool = False
    """Each value holds from its point up to the next, and the first also below."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if len(self.at) != len(self.value):
            raise ValueError(
                f"has {len(self.at)} points in at and {len(self.value)} in value, and needs as "
                "many of each"
            )
        for number, (before, after) in enumerate(pairwise(self.at), start=2):
            for month in (month for month in range(MONTHS) if after[month] < before[month]):
                when = f" in {MONTH_NAMES[month]}" if len({*before, *after}) > 2 else ""
                raise ValueError(
                    f"at must not fall, but point {number} is {after[month]:.12g} after "
                    f"{before[month]:.12g}{when}"
                )
        if self.by == "year" and any(len(set(point)) > 1 for point in self.at):
            raise ValueError("goes by year, so each point of at is one year")
        if self.over is not None and self.by != "inflow":
            raise ValueError('has over, which goes only with by = "inflow"')
        return self


TAGS: dict[str, type[Settings] | None] = {
    "<numbers>": None,
    "<twelve>": None,
    "<table>": Varying,
    "<lookup>": Lookup,
}
"""The forms of a monthly value, as they stand in the place of an error."""


def is_lookup(given: Any) -> bool:
    """Whether a value is a lookup, or is meant for one."""
    return isinstance(given, Lookup) or (
        isinstance(given, dict) and bool({"by", "at"} & set(given))
    )


def numbers_of(given: float | list[float] | Varying | Lookup) -> list[float]:
    """Every number that a monthly value states. A series states none."""
    if isinstance(given, Lookup):
        return [number for point in given.value for number in point]
    if isinstance(given, Varying):
        return given.value or []
    return given if isinstance(given, list) else [given]


def _measures(quantity: Quantity) -> AfterValidator:
    def check(given: Any) -> Any:
        if isinstance(given, Varying):
            unit_of(quantity, (given.source.unit if given.source else given.unit) or "")
            if given.day and quantity not in HELD:
                raise ValueError("has day, which goes only with a storage or a level")
        elif isinstance(given, Lookup) and given.unit is not None:
            unit_of(quantity, given.unit)
        if quantity in ("flow", "volume") and min(numbers_of(given), default=0) < 0:
            raise ValueError("must be 0 or more")
        return given

    return AfterValidator(check)


_CONVERT = "Convert the figures, and drop unit"
_MONEY = f"it is always money for each of the study's units.volume. {_CONVERT}"
_NO_UNIT = {  # by key
    "capacity": f"a capacity is always in the study's units.volume. {_CONVERT}",
    "demand": f"demand is always a year's volume, in the study's units.volume. {_CONVERT}. Or, for "
    'a rate such as "Ml/d", write monthly in place of demand',
    "trend": "a trend is a plain factor, such as 0.85. Drop unit",
    "cut": "a cut is a share, from 0 to 1. Drop unit",
}


def _no_unit(given: Any, info: ValidationInfo) -> Any:
    """Before its form is known, since a rate is no more allowed than a lookup with a unit."""
    unit = given.get("unit") if isinstance(given, dict) else getattr(given, "unit", None)
    if unit is not None:
        raise ValueError(f"cannot have unit, since {_NO_UNIT.get(info.field_name or '', _MONEY)}")
    return given


_UNITLESS = BeforeValidator(_no_unit)


def _up_to(most: float) -> AfterValidator:
    def check(given: Any) -> Any:
        for number in (number for number in numbers_of(given) if not 0 <= number <= most):
            allowed = "from 0 to 1" if most == 1 else "0 or more"
            raise ValueError(f"must be {allowed}, not {number:.12g}")
        return given

    return AfterValidator(check)


def _form(table: str, twelve: str = "<numbers>") -> Discriminator:
    """With these tags for a table that is not a lookup, and for a list."""

    def tag(given: Any) -> str:
        if isinstance(given, dict | Settings):
            return "<lookup>" if is_lookup(given) else table
        return twelve if isinstance(given, list) else "<numbers>"

    return Discriminator(tag)


_Lookup = Annotated[Lookup, Tag("<lookup>")]
_Table = Annotated[Varying, Tag("<table>")]
_Twelve = Annotated[MonthlyAmounts, Tag("<numbers>")]
_Amounts = Annotated[_Twelve | _Table | _Lookup, _form("<table>")]
_Numbers = Annotated[Annotated[Monthly, Tag("<numbers>")] | _Table | _Lookup, _form("<table>")]
MonthlyFlow = Annotated[_Amounts, _measures("flow")]
MonthlyVolume = Annotated[_Amounts, _measures("volume")]
MonthlyDepth = Annotated[_Numbers, _measures("depth")]
MonthlyLevel = Annotated[_Numbers, _measures("level")]
MonthlyPrice = Annotated[_Twelve | _Lookup, _form("<lookup>"), _UNITLESS, _up_to(inf)]
Cut = Annotated[
    Annotated[Share, Tag("<numbers>")] | Annotated[MonthlyAmounts, Tag("<twelve>")] | _Lookup,
    _form("<lookup>", "<twelve>"),
    _UNITLESS,
    _up_to(1),
]


def _by_year(seasons: bool) -> AfterValidator:
    def check(given: Any) -> Any:
        if isinstance(given, Lookup) and given.by != "year":
            raise ValueError('takes a lookup only with by = "year"')
        if isinstance(given, Lookup) and not seasons and any(len(set(v)) > 1 for v in given.value):
            raise ValueError("holds for a whole year, so each entry of value is one number")
        return given

    return AfterValidator(check)


_Amount = Annotated[Amount, Tag("<numbers>")]
Yearly = Annotated[_Amount | _Lookup, _form("<lookup>"), _UNITLESS, _up_to(inf), _by_year(False)]
"""One number, or a lookup by year."""
Trend = Annotated[MonthlyPrice, _by_year(True)]


def highest(given: Any) -> float:
    """The greatest number that a value states, or 0."""
    return max(numbers_of(given or 0.0), default=0.0)
