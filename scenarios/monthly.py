"""A study's monthly values: one number, twelve, a rate in other units, or a series in a file."""

from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, Discriminator, Tag, field_validator, model_validator

from scenarios.readers.settings import Source
from scenarios.readers.steps import Day
from sim.settings import Monthly, MonthlyAmounts, Name, Settings
from sim.units import FlowUnit, depth_unit, flow_unit

Quantity = Literal["flow", "volume", "depth", "level"]
"""A flow and a depth add up over a month. A volume and a level are held."""
HELD = ("volume", "level")
TAGS = ("<numbers>", "<table>")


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
    day: Day | None = None
    """Which day stands for its month, in a daily or weekly series of storage or level. By default,
    the last for `top` and the first for a trigger."""

    @model_validator(mode="after")
    def _one_form(self) -> Self:
        given = {name for name, value in self if value is not None}
        if given not in ({"value", "unit"}, {"series", "source"}, {"series", "source", "day"}):
            raise ValueError("needs value and unit, or else series and source")
        if self.source and self.source.file is None:
            raise ValueError("needs source.file")
        return self


def _measures(quantity: Quantity) -> AfterValidator:
    def check(given: Any) -> Any:
        if isinstance(given, Varying):
            unit_of(quantity, (given.source.unit if given.source else given.unit) or "")
            if given.day and quantity not in HELD:
                raise ValueError("has day, which goes only with a storage or a level")
            if quantity in ("flow", "volume") and min(given.value or [0]) < 0:
                raise ValueError("must be 0 or more")
        return given

    return AfterValidator(check)


_FORM = Discriminator(lambda given: TAGS[isinstance(given, dict | Varying)])
_Table = Annotated[Varying, Tag(TAGS[1])]
_Amounts = Annotated[Annotated[MonthlyAmounts, Tag(TAGS[0])] | _Table, _FORM]
_Numbers = Annotated[Annotated[Monthly, Tag(TAGS[0])] | _Table, _FORM]
MonthlyFlow = Annotated[_Amounts, _measures("flow")]
MonthlyVolume = Annotated[_Amounts, _measures("volume")]
MonthlyDepth = Annotated[_Numbers, _measures("depth")]
MonthlyLevel = Annotated[_Numbers, _measures("level")]
