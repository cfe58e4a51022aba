"""Chooses a reader by what a file holds, whatever it is called."""

import io
import zipfile
from collections.abc import Sequence

from scenarios.readers.grid import delimited, sheets
from scenarios.readers.rdb import is_rdb, read_rdb
from scenarios.readers.series import Document
from scenarios.readers.settings import Source
from scenarios.readers.table import read_table
from scenarios.readers.text import code_page, decode
from scenarios.readers.wrap import is_wrap, read_wrap
from sim.errors import InputError, choices

_NO_TABLE = (
    "no dated rows were found. A table needs one date column, or columns named year and month, "
    "or a year column and twelve month columns."
)


def read_documents(
    data: bytes, place: str, source: Source, wanted: Sequence[str] = ()
) -> list[Document]:
    """One document, or one for each dated sheet of a workbook. `wanted` names the series sought."""
    if not data.strip():
        raise InputError(f"{place}: the file is empty.")
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{place}: this is an old .xls or a locked workbook. Save it as .xlsx.")
    if data.startswith(b"PK\x03\x04"):
        return _workbook(data, place, source)
    encoding = source.encoding or code_page(data, wanted)
    text = decode(data, place, encoding)
    lines = text.split("\n")
    if is_wrap(lines):
        document = read_wrap(lines, place)
    elif is_rdb(lines):
        document = read_rdb(lines, place, source)
    else:
        rows, delimiter = delimited(text, place)
        table = read_table(rows, place, source, delimiter)
        if table is None:
            raise InputError(f"{place}: {_NO_TABLE}")
        document = table
    if encoding and not source.encoding:
        document.notes.append(
            f"{place} is not Unicode, and is read as {encoding}. If names look wrong, set encoding."
        )
    return [document]


def _workbook(data: bytes, place: str, source: Source) -> list[Document]:
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            members = archive.namelist()
    except zipfile.BadZipFile:
        raise InputError(f"{place}: this workbook or zip is damaged. Save it again.") from None
    if "[Content_Types].xml" not in members:
        raise InputError(f"{place} is a zip, not an .xlsx. Set member. {choices('', members)}")
    documents: list[Document] = []
    problems: list[str] = []
    for title, rows in sheets(data, place, source.sheet):
        try:
            document = read_table(rows, f"{place}, sheet {title}", source)
        except InputError as error:
            problems += error.args
            continue
        if document is not None:
            document.sheet = title
            documents.append(document)
    if not documents:
        raise InputError(*problems or [f"{place}: {_NO_TABLE}"])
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
