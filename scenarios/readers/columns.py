"""Plain tables with named columns, as tree files are."""

from collections.abc import Sequence

from scenarios.readers.grid import delimited
from scenarios.readers.series import label, plain
from scenarios.readers.text import code_page, decode
from sim.errors import InputError


def named_rows(data: bytes, place: str, names: Sequence[str]) -> list[tuple[int, list[str]]]:
    """Each row's line, and its cells in the order of `names`."""
    rows = delimited(decode(data, place, code_page(data, names)), place).rows
    for index, (_, cells) in enumerate(rows):
        header = [plain(cell) for cell in cells]
        if all(plain(name) in header for name in names):
            columns = [header.index(plain(name)) for name in names]
            for line, row in rows[index + 1 :]:
                if any(row[len(header) :]):
                    raise InputError(f"{place}, line {line}: more fields than the header names.")
            return [
                (line, [label(row[column]) if column < len(row) else "" for column in columns])
                for line, row in rows[index + 1 :]
            ]
    raise InputError(f"{place}: needs a header with the columns {', '.join(names)}.")
