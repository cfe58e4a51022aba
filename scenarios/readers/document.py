"""The dated series in a file: a table's, or those of an agency's fixed layout."""

from collections.abc import Sequence
from functools import partial

from scenarios.readers.rdb import is_rdb, read_rdb
from scenarios.readers.series import Document
from scenarios.readers.settings import Source
from scenarios.readers.sheets import only, read_sheets
from scenarios.readers.table import read_table
from scenarios.readers.wrap import is_wrap, read_wrap
from sim.errors import InputError

_TABLE_KEYS = ("date_columns", "date_format", "first_month", "header_row", "month_columns")


def read_documents(
    data: bytes, place: str, source: Source, wanted: Sequence[str] = ()
) -> list[Document]:
    """One document, or one for each dated sheet of a workbook. `wanted` names the series sought."""

    def read_fixed(lines: list[str]) -> Document | None:
        if is_wrap(lines):
            _refuse_keys(source, place, "WRAP", (*_TABLE_KEYS, "where"))
            return read_wrap(lines, place)
        if is_rdb(lines):
            _refuse_keys(source, place, "USGS RDB", _TABLE_KEYS)
            return read_rdb(lines, place, source)
        return None

    read = partial(read_table, source=source, wanted=wanted)
    return read_sheets(data, place, source, wanted, read, read_fixed)


def read_document(data: bytes, place: str, source: Source, wanted: Sequence[str] = ()) -> Document:
    """The one document that `source` names."""
    return only(read_documents(data, place, source, wanted), place)


def _refuse_keys(source: Source, place: str, form: str, keys: Sequence[str]) -> None:
    for key in keys:
        if getattr(source, key) is not None:
            raise InputError(f"{place} is a {form} file, whose layout is fixed. Remove {key}.")
