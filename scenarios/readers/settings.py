"""How a study names an inflow file and settles what the file leaves open."""

import codecs
import re
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, Field, field_validator, model_validator

from sim.settings import Count, Name, Settings
from sim.units import flow_unit

Checksum = Annotated[str, Field(pattern="^[0-9a-fA-F]{64}$")]


def _month(text: str) -> str:
    if not re.fullmatch("[0-9]{1,4}-(0[1-9]|1[0-2])", text):
        raise ValueError('must be a year and a month, such as "2011-01"')
    return text


def _values(where: dict[str, Any]) -> dict[str, Any]:
    for column, wanted in where.items():
        values = wanted if isinstance(wanted, list) else [wanted]
        if not values or not all(isinstance(value, str | int | float) for value in values):
            raise ValueError(f"{column} must be text, a number or a list of them")
    return where


def _code_page(encoding: str) -> str:
    try:
        codecs.lookup(encoding)
        b"    ".decode(encoding)
    except (LookupError, ValueError):
        raise ValueError(f'"{encoding}" is not a known code page, such as "cp1252"') from None
    return encoding


Encoding = Annotated[str, AfterValidator(_code_page)]


class Source(Settings):
    """An inflow file."""

    file: str | None = None
    """A path relative to the study file, or an http(s) URL."""
    unit: str | None = None
    """A volume in each row, such as `"AF"`, or a rate, such as `"cfs"`. Required with `file`."""
    sha256: Checksum | None = None
    """The file's checksum. Required for a URL."""
    member: Name | None = None
    """The file to read, where `file` is a zip."""
    sheet: Name | None = None
    """The worksheet, where several hold tables."""
    encoding: Encoding | None = None
    """The code page of a text file that is not Unicode, such as `"cp1251"`."""
    decimal: Literal[".", ","] | None = None
    """The decimal mark, where a number such as 1,234 could be read either way."""
    date_column: Name | None = None
    """The column of dates, where several could be."""
    date_columns: Annotated[list[Name | Count], Field(min_length=1, max_length=5)] | None = None
    """The columns of the year, the month and perhaps the day, hour and minute, in that order: each
    by its heading, or its number from 1. With `date_format`, any columns, joined by spaces."""
    date_format: Name | None = None
    """The dates' spelling in `strptime` codes, such as `"%Y%j"`, where it is not a usual one."""
    first_month: Annotated[str, AfterValidator(_month)] | None = None
    """For a table with no dates: the month of its first row, such as `"2011-01"`."""
    stamp: Literal["start", "end"] | None = None
    """`"end"` where each date closes its row's period, so that 1 February means January."""
    utc_offset: Annotated[float, Field(ge=-14, le=14)] | None = None
    """Hours by which local time is ahead of UTC, where the file's times are in UTC."""
    header_row: Annotated[int, Field(ge=0)] | None = None
    """The line that names the columns, counted from 1; 0 if none does."""
    where: Annotated[dict[str, Any], AfterValidator(_values)] | None = None
    """`{ COLUMN = value }` keeps only such rows. A list of values reads them as one series."""
    date_order: Literal["dmy", "mdy", "ymd", "excel", "excel1904"] | None = None
    """How to read a date such as 01/02/2024, or a spreadsheet's day number."""
    latest_year: int | None = None
    """For two-digit years: the last year that the file could hold."""
    year_label: Literal["end", "start"] | None = None
    """Whether the file's own water years are named for the year they end in, or start in."""
    month_columns: Annotated[list[Count], Field(min_length=12, max_length=12)] | None = None
    """For a row a year with no header: the numbers, from 1, of the columns of January to December.
    The year is in the first of the others."""
    weeks: Literal["iso", "from-january"] | None = None
    """For columns `year` and `week`: whether weeks open on Mondays, or count from 1 January."""
    missing_values: list[float] | None = None
    """Numbers that mark a gap, besides [the usual ones](inputs.md#gaps); `[]` for none at all."""
    fill_gaps: Literal["interpolate", "monthly-mean"] | None = None
    """Fill gaps by a straight line, or with that calendar month's mean. The report says so."""

    @field_validator("unit")
    @classmethod
    def _known_unit(cls, unit: str | None) -> str | None:
        if unit == "":
            raise ValueError('state the unit of the file\'s numbers, such as "AF" or "m3/s"')
        if unit is not None:
            flow_unit(unit)
        return unit

    @field_validator("date_format")
    @classmethod
    def _whole_date(cls, form: str | None) -> str | None:
        if form is not None and not (re.search("%[Yy]", form) and re.search("%[mbBj]", form)):
            raise ValueError('needs a year and a month, as in "%d.%m.%Y" or "%Y%j"')
        return form

    @model_validator(mode="after")
    def _complete(self) -> Self:
        if self.needs_unit and self.unit is None:
            raise ValueError('needs the key unit, such as "AF" or "cfs". It is never guessed')
        if self.is_url and self.sha256 is None:
            raise ValueError("needs the key sha256, since file is a URL")
        ways = ("first_month", "date_column", "date_columns", "month_columns")
        dating = [key for key in ways if getattr(self, key)]
        dating += ["date_format"] if self.first_month and self.date_format else []
        if len(dating) > 1:
            raise ValueError(f"can have only one of {' and '.join(dating)}")
        if self.month_columns and len(set(self.month_columns)) < len(self.month_columns):
            raise ValueError("needs twelve different month_columns")
        if "%y" in (self.date_format or "") and self.latest_year is None:
            raise ValueError("needs the key latest_year, since date_format has a two-digit year")
        return self

    @property
    def needs_unit(self) -> bool:
        """Whether that is known before the file is read."""
        return self.file is not None

    @property
    def is_url(self) -> bool:
        return (self.file or "").lower().startswith(("http://", "https://"))
