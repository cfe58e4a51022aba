"""Tables for spreadsheets, in which a user's text stays text."""

import io
from collections.abc import Iterator, Mapping
from typing import Any

import pandas as pd

_FORMULA = ("=", "+", "-", "@", "\t", "\r")
EXCEL_ROWS = 1_048_576


def _inert(value: Any) -> Any:
    """A leading apostrophe is how a spreadsheet is told that a CSV cell is text."""
    return (
        f"'{value}" if isinstance(value, str) and value.lstrip(" ").startswith(_FORMULA) else value
    )


def to_csv(table: pd.DataFrame, header: bool = True) -> str:
    safe = table.copy()
    for name in safe.columns[[not pd.api.types.is_numeric_dtype(kind) for kind in safe.dtypes]]:
        safe[name] = safe[name].map(_inert)
    safe.columns = [_inert(name) for name in safe.columns]
    return safe.to_csv(index=False, header=header, lineterminator="\n")


def to_csv_file(table: pd.DataFrame) -> str:
    """Excel reads UTF-8 only after a byte-order mark. Some programs stumble on one, so a file gets
    it only if it holds more than ASCII."""
    text = to_csv(table)
    return text if text.isascii() else f"\ufeff{text}"


def _sheets(tables: Mapping[str, pd.DataFrame]) -> Iterator[tuple[str, pd.DataFrame, str]]:
    """Each one's title, rows and last line. A table too long for one sheet goes on in the next."""
    room = EXCEL_ROWS - 2  # beside the headings and that line
    for name, table in tables.items():
        title, number = name, 1
        while len(table) > room + 1:
            number += 1
            following = f"{name} ({number})"
            said = f'Excel holds no more rows. The table goes on in the sheet "{following}".'
            yield title, table.iloc[:room], said
            title, table = following, table.iloc[room:]
        yield title, table, ""


def to_workbook(tables: Mapping[str, pd.DataFrame]) -> bytes:
    from xlsxwriter import Workbook

    file = io.BytesIO()
    with Workbook(file, {"in_memory": True, "nan_inf_to_errors": True}) as book:
        bold, grouped = book.add_format({"bold": True}), book.add_format({"num_format": "#,##0"})
        for title, table, last_line in _sheets(tables):
            sheet = book.add_worksheet(title)
            sheet.freeze_panes(1, 0)
            if last_line:
                sheet.write_string(len(table) + 1, 0, last_line, bold)
            for column, (name, cells) in enumerate(table.items()):
                values = cells.astype(object).where(cells.notna(), None).tolist()
                widths = (
                    len(cell) if isinstance(cell, str) else 11 for cell in [name, *values[:300]]
                )
                sheet.set_column(column, column, min(max(widths) + 2, 70))
                sheet.write_string(0, column, str(name), bold)
                for row, value in enumerate(values, start=1):
                    if isinstance(value, str):  # never by `write`, which would see a formula
                        sheet.write_string(row, column, value)
                    elif value is not None:
                        large = isinstance(value, float) and abs(value) >= 1000
                        sheet.write(row, column, value, grouped if large else None)
    return file.getvalue()
