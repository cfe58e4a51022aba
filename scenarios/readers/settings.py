"""How a study names an inflow file and settles what the file leaves open."""

import codecs
from typing import Annotated, Literal, Self

from pydantic import Field, field_validator, model_validator

from sim.settings import Name, Number, Settings
from sim.units import flow_unit

Checksum = Annotated[str, Field(pattern="^[0-9a-fA-F]{64}$")]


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
    """The worksheet, where several hold dated tables."""
    encoding: str | None = None
    """The code page of a text file that is not Unicode, such as `"cp1251"`."""
    decimal: Literal[".", ","] | None = None
    """The decimal mark, where a number such as 1,234 could be read either way."""
    date_column: Name | None = None
    """The column of dates, where several could be."""
    date_order: Literal["dmy", "mdy", "ymd", "excel", "excel1904"] | None = None
    """How to read a date such as 01/02/2024, or a spreadsheet's day number."""
    latest_year: int | None = None
    """For two-digit years: the last year that the file could hold."""
    year_label: Literal["end", "start"] | None = None
    """Whether the file's own water years are named for the year they end in, or start in."""
    missing_values: list[Number] | None = None
    """Numbers that mark a gap. By default -999, -9999 and the like; `[]` for none."""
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

    @field_validator("encoding")
    @classmethod
    def _known_encoding(cls, encoding: str | None) -> str | None:
        try:
            if encoding is not None:
                codecs.lookup(encoding)
                b"    ".decode(encoding)
        except (LookupError, ValueError):
            raise ValueError(f'"{encoding}" is not a known code page, such as "cp1252"') from None
        return encoding

    @model_validator(mode="after")
    def _complete(self) -> Self:
        if self.file is not None and self.unit is None:
            raise ValueError('needs the key unit, such as "AF" or "cfs". It is never guessed')
        if self.is_url and self.sha256 is None:
            raise ValueError("needs the key sha256, since file is a URL")
        return self

    @property
    def is_url(self) -> bool:
        return (self.file or "").lower().startswith(("http://", "https://"))
