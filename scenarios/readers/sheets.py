"""A file as grids of cells, whatever it is called: its text, or each sheet of a workbook."""

import io
import zipfile
from collections.abc import Callable, Sequence

from scenarios.readers.grid import Grid, delimited
from scenarios.readers.series import Document
from scenarios.readers.settings import Source
from scenarios.readers.text import code_page, decode, unpacked
from scenarios.readers.workbook import sheets
from sim.errors import InputError, choices

Reader = Callable[[Grid, str], Document]
"""Reads the grid at a place, or raises `NoTable`."""


class NoTable(InputError):
    """The file or sheet holds no table of the kind that was sought."""


def read_sheets(
    data: bytes,
    place: str,
    source: Source,
    wanted: Sequence[str],
    read: Reader,
    read_fixed: Callable[[list[str]], Document | None] = lambda lines: None,
) -> list[Document]:
    """What `read` makes of a text, or of each sheet that holds its table.

    `wanted` are names that the file should hold. `read_fixed` has the first look at a text's lines.
    """
    data = unpacked(data, place)
    if not data.strip():
        raise InputError(f"{place}: the file is empty.")
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{place}: this is an old .xls or a locked workbook. Save it as .xlsx.")
    if data.startswith(b"PK\x03\x04"):
        return _workbook(data, place, source, read)
    encoding = source.encoding or code_page(data, wanted)
    text = decode(data, place, encoding)
    decimal = source.decimal if source.first_month else None
    document = read_fixed(text.split("\n")) or read(delimited(text, place, decimal), place)
    if encoding and not source.encoding:
        document.notes.append(
            f"{place} is not Unicode, and is read as {encoding}. If names look wrong, set encoding."
        )
    return [document]


def read_sheet(
    data: bytes, place: str, source: Source, wanted: Sequence[str], read: Reader
) -> Document:
    """As `read_sheets`, for a table that the file must hold only once."""
    return only(read_sheets(data, place, source, wanted, read), place)


def _workbook(data: bytes, place: str, source: Source, read: Reader) -> list[Document]:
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
    absent = [(-1, f"{place}: no sheet is visible.")]  # each with its count of rows
    for title, rows in sheets(data, place, source.sheet, hidden):
        try:
            documents.append(read(Grid(rows), f"{place}, sheet {title}"))
            documents[-1].sheet = title
        except NoTable as error:
            absent.append((len(rows), str(error)))
        except InputError as error:
            problems += error.args
    if not documents:
        unread = [
            f'{place}: hidden sheets are read only by name. Set sheet = "{title}".'
            for title in hidden[:3]
        ]
        raise InputError(*problems, *unread) if problems else NoTable(max(absent)[1], *unread)
    if problems:
        documents[0].notes.append(f"Another sheet could not be read: {problems[0]}")
    return documents


def only(documents: list[Document], place: str) -> Document:
    """The one document, or else an error that asks for its sheet."""
    if len(documents) > 1:
        titles = choices("", [str(document.sheet) for document in documents])
        raise InputError(f"{place}: several sheets hold such tables. Set sheet. {titles}")
    return documents[0]
