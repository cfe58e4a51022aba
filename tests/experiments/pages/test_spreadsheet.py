import io

import pandas as pd
import pytest

import drawdown
from experiments.commands import export
from experiments.common import spreadsheet
from tests.support import write_study

GOES_ON = 'Excel holds no more rows. The table goes on in the sheet "long ({})".'


@pytest.mark.parametrize(
    ("rows", "expected"),
    [
        (3, [[0, 1, 2]]),
        (4, [[0, 1, GOES_ON.format(2)], [2, 3]]),
        (7, [[0, 1, GOES_ON.format(2)], [2, 3, GOES_ON.format(3)], [4, 5, 6]]),
    ],
)
def test_a_table_past_a_limit_of_four_rows_goes_on_in_the_next_sheet(monkeypatch, rows, expected):
    monkeypatch.setattr(spreadsheet, "EXCEL_ROWS", 4)
    book = spreadsheet.to_workbook({"long": pd.DataFrame({"year": range(rows)})})
    sheets = pd.read_excel(io.BytesIO(book), sheet_name=None)
    assert [sheet.year.tolist() for sheet in sheets.values()] == expected
    assert list(sheets) == ["long", "long (2)", "long (3)"][: len(expected)]


@pytest.mark.parametrize(("limit", "noted"), [(24, True), (25, False)])
def test_an_export_that_excel_would_cut_gets_a_note(tmp_path, monkeypatch, caplog, limit, noted):
    monkeypatch.setattr(export, "EXCEL_ROWS", limit)
    drawdown.export(write_study(tmp_path), tmp_path / "traces.csv", traces=2, years=1)
    assert ("has 24 rows, and Excel shows only the first 23" in caplog.text) == noted
