"""The keys of the tables within a reservoir: its area, levels, turbines and recreation."""

from itertools import pairwise
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from scenarios.monthly import MonthlyFlow, MonthlyPrice
from scenarios.readers.settings import Encoding
from sim.calendar import MONTHS
from sim.settings import (
    Amount,
    Monthly,
    MonthlyAmounts,
    Name,
    Number,
    Settings,
)
from sim.units import AREAS, DEPTHS, VOLUMES, Table, size_of

NONE = [0.0] * MONTHS


def _measures(table: Table) -> AfterValidator:
    return AfterValidator(lambda text: size_of(table, text) and text)


class Area(Settings):
    """Surface area = `slope` × storage + `intercept`, given as such or fitted to a table."""

    slope: Amount | None = None
    """Area for each unit of storage."""
    intercept: Amount | None = None
    """Area when empty."""
    storage: list[Amount] | None = None
    """A table's storages."""
    area: list[Amount] | None = None
    """Its areas. The line is fitted by least squares, and the error of the fit is reported."""

    @model_validator(mode="after")
    def _one_form(self) -> Self:
        given = {name for name, value in self if value is not None}
        if given not in ({"slope", "intercept"}, {"storage", "area"}):
            raise ValueError("needs slope and intercept, or else the lists storage and area")
        if self.storage is not None and not 2 <= len(set(self.storage)) == len(
            self.area or []
        ) == len(self.storage):
            raise ValueError("needs two or more different storages, and one area for each")
        return self


class Recreation(Settings):
    """Eq. (4) and (5): a month's benefit is `intercept` + `slope` × mean storage, up to `cap`."""

    slope: MonthlyAmounts
    """Money a month for each unit of storage."""
    intercept: Monthly = NONE
    """Money a month: the paper's −F."""
    cap: MonthlyAmounts | None = None
    """The most that a month can be worth."""


class Levels(Settings):
    """Level and area against storage, linear between the rows. Each is a list, or else a column
    of `file`: its heading, or its number from 1."""

    file: str | None = None
    """[A table](inputs.md#level-tables) in text or .xlsx, relative to the study file."""
    level: Any
    """Rising levels, in `units.level`."""
    storage: Any
    """The storage at each, also rising. Like `capacity`, it counts dead storage."""
    area: Any = None
    """The area at each. Evaporation then follows the table, in place of a line."""
    level_unit: Annotated[str, _measures(DEPTHS)] | None = None
    """Of the file's levels. By default, what their heading says, or else the study's."""
    storage_unit: Annotated[str, _measures(VOLUMES)] | None = None
    """The same for its storages. A multiple will do, such as `"1000 ft3"`."""
    area_unit: Annotated[str, _measures(AREAS)] | None = None
    """The same for its areas."""
    sheet: Name | None = None
    """As in `[inflows]`."""
    header_row: Annotated[int, Field(ge=0)] | None = None
    """As in `[inflows]`."""
    decimal: Literal[".", ","] | None = None
    """As in `[inflows]`."""
    encoding: Encoding | None = None
    """As in `[inflows]`."""

    @property
    def columns(self) -> dict[str, Any]:
        """Those of level, storage and area that are given."""
        given = {"level": self.level, "storage": self.storage}
        return given if self.area is None else given | {"area": self.area}

    @model_validator(mode="after")
    def _rises(self) -> Self:
        for key, value in self:
            if value is not None and self.file is None and key not in self.columns:
                raise ValueError(f"has {key}, which goes only with file")
        for key, values in self.columns.items():
            if self.file is not None:
                if not isinstance(values, str) and not (type(values) is int and values > 0):
                    raise ValueError(f"{key} must name a column of the file, or number it from 1")
            elif not isinstance(values, list) or not all(
                type(value) in (int, float) and abs(value) <= 1e18 for value in values
            ):
                raise ValueError(f"{key} must be a list of numbers, or a column of a file")
            elif len(values) < 2 or len(values) != len(self.level):
                raise ValueError(f"{key} needs two or more numbers, and as many as level has")
            elif key != "level" and min(values) < 0:
                raise ValueError(f"{key} must be 0 or more, not {min(values):g}")
            else:
                for row, (a, b) in enumerate(pairwise(values), start=2):
                    if b <= a and key != "area":
                        raise ValueError(f"{key} must rise, but row {row} has {b:g} after {a:g}")
        return self


class Hydropower(Settings):
    """Turbines on the water that a lake lets down the river. The lake needs `levels`."""

    tailwater: Number
    """The level below the dam. The head is the level at the month's mean storage, less this."""
    efficiency: Annotated[float, Field(gt=0, le=1)] = 0.9
    """The share of the water's energy that is won."""
    most: MonthlyFlow | None = None
    """The most that passes through the turbines in a month."""
    min_level: Number | None = None
    """Below this level they stand still."""
    price: MonthlyPrice = NONE
    """Money for each MWh."""
