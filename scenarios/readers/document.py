"""Chooses a reader by what a file holds, whatever it is called."""

import io
import zipfile
from collections.abc import Sequence

from scenarios.readers.grid import Grid, delimited
from scenarios.readers.numbers import is_number
from scenarios.readers.rdb import is_rdb, read_rdb
from scenarios.readers.series import RECALCULATE, UNSTORED, Document, Row, shown
from scenarios.readers.settings import Source
from scenarios.readers.table import read_table
from scenarios.readers.text import code_page, decode, unpacked
from scenarios.readers.workbook import sheets
from scenarios.readers.wrap import is_wrap, read_wrap
from sim.errors import InputError, choices

_TABLE_KEYS = ("date_columns", "date_format", "first_month", "header_row")


def read_documents(
    data: bytes, place: str, source: Source, wanted: Sequence[str] = ()
) -> list[Document]:
    """One document, or one for each dated sheet of a workbook. `wanted` names the series sought."""
    data = unpacked(data, place)
    if not data.strip():
        raise InputError(f"{place}: the file is empty.")
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{place}: this is an old .xls or a locked workbook. Save it as .xlsx.")
    if data.startswith(b"PK\x03\x04"):
        return _workbook(data, place, source, wanted)
    encoding = source.encoding or code_page(data, wanted)
    text = decode(data, place, encoding)
    lines = text.split("\n")
    if is_wrap(lines):
        _refuse_keys(source, place, "WRAP", (*_TABLE_KEYS, "where"))
        document = read_wrap(lines, place)
    elif is_rdb(lines):
        _refuse_keys(source, place, "USGS RDB", _TABLE_KEYS)
        document = read_rdb(lines, place, source)
    else:
        grid = delimited(text, place, source.decimal if source.first_month else None)
        table = read_table(grid, place, source, wanted)
        if table is None:
            raise InputError(_no_table(grid.rows, place))
        document = table
    if encoding and not source.encoding:
        document.notes.append(
            f"{place} is not Unicode, and is read as {encoding}. If names look wrong, set encoding."
        )
    return [document]


def _refuse_keys(source: Source, place: str, form: str, keys: Sequence[str]) -> None:
    for key in keys:
        if getattr(source, key) is not None:
            raise InputError(f"{place} is a {form} file, whose layout is fixed. Remove {key}.")


def _no_table(rows: list[Row], place: str) -> str:
    if any(UNSTORED in cells for _, cells in rows):
        return (
            f"{place}: no dated rows were found, only formulas with no stored value. {RECALCULATE}"
        )
    if not rows:
        return f"{place}: no dated rows were found, nor any others."
    tried = next((row for row in rows if any(map(is_number, row[1]))), rows[len(rows) // 2])
    return (
        f"{place}: no dated rows were found. Line {tried[0]}, for one, reads: {shown(tried)}. Set "
        "date_columns to the numbers or headings of the columns that hold the year, month and day, "
        'such as [2, 3, 4]; date_format for an unusual spelling, such as "%Y%j"; first_month, such '
        'as "2011-01", if each row is a month with no date; or header_row for the header.'
    )


def _workbook(data: bytes, place: str, source: Source, wanted: Sequence[str]) -> list[Document]:
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            members = archive.namelist()
    except (zipfile.BadZipFile, NotImplementedError, ValueError):
        raise InputError(f"{place}: this workbook or zip is damaged. Save it again.") from None
    if "[Content_Types].xml" not in members:
        raise InputError(f"{place} is a zip, not an .xlsx. Set member. {choices('', members)}")
    documents: list[Document] = []
    problems: list[str] = []
    hidden: list[str] = []
    longest: tuple[list[Row], str] = ([], place)
    for title, rows in sheets(data, place, source.sheet, hidden):
        longest = max(longest, (rows, f"{place}, sheet {title}"), key=lambda each: len(each[0]))
        try:
            document = read_table(Grid(rows), f"{place}, sheet {title}", source, wanted)
        except InputError as error:
            problems += error.args
            continue
        if document is not None:
            document.sheet = title
            documents.append(document)
    if not documents:
        unread = [
            f'{place}: hidden sheets are read only by name. Set sheet = "{t}".' for t in hidden
        ]
        raise InputError(*problems or [_no_table(*longest)], *unread[:3])
    if problems:
        documents[0].notes.append(f"Another sheet could not be read: {problems[0]}")
    return documents


def read_document(data: bytes, place: str, source: Source, wanted: Sequence[str] = ()) -> Document:
    """The one document that `source` names."""
    documents = read_documents(data, place, source, wanted)
    if len(documents) > 1:
        titles = [str(each.sheet) for each in documents]
        raise InputError(
            f"{place}: several sheets hold dated tables. Set sheet. {choices('', titles)}"
        )
    return documents[0]
