"""Tables for spreadsheets, in which a user's text stays text."""

import io
from collections.abc import Mapping
from typing import Any

import pandas as pd

_FORMULA = ("=", "+", "-", "@", "\t", "\r")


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


def to_workbook(sheets: Mapping[str, pd.DataFrame]) -> bytes:
    from openpyxl import Workbook
    from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE
    from openpyxl.styles import Font
    from openpyxl.utils import get_column_letter

    book = Workbook()
    book.remove(book.active)
    for title, table in sheets.items():
        sheet = book.create_sheet(title)
        rows = [list(table.columns), *table.astype(object).to_numpy().tolist()]
        for row, values in enumerate(rows, start=1):
            for column, value in enumerate(values, start=1):
                if isinstance(value, str):
                    sheet.cell(row, column, ILLEGAL_CHARACTERS_RE.sub(" ", value)).data_type = "s"
                elif not pd.isna(value):
                    cell = sheet.cell(row, column, value)
                    if isinstance(value, float) and abs(value) >= 1000:
                        cell.number_format = "#,##0"
        for column, cell in enumerate(sheet[1]):
            cell.font = Font(bold=True)
            width = max(
                len(row[column]) if isinstance(row[column], str) else 11 for row in rows[:300]
            )
            sheet.column_dimensions[get_column_letter(column + 1)].width = min(width + 2, 70)
        sheet.freeze_panes = "A2"
    file = io.BytesIO()
    book.save(file)
    return file.getvalue()
