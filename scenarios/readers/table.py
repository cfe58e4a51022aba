"""Series from a table of rows: headers above the data, notes around it, sites within it."""

from collections import defaultdict

from scenarios.readers.layout import Layout, cell_at, find_layout
from scenarios.readers.numbers import evidence, is_number
from scenarios.readers.series import Cell, Document, Row, Series, label, plain
from scenarios.readers.settings import Source
from sim.calendar import MONTHS
from sim.errors import InputError

_SITES = {
    "site", "siteno", "siteid", "sitenumber", "station", "stationid", "stationno", "gauge",
    "gaugeid", "gage", "gageid", "monitoringlocationid",
}  # fmt: skip
WIDE_SERIES = "flow"


def read_table(rows: list[Row], place: str, source: Source, delimiter: str = "") -> Document | None:
    """None if the rows are not a dated table."""
    notes: list[str] = []
    layout = find_layout(rows, place, source, notes) if rows else None
    if layout is None:
        return None
    above = [row for row in rows if row[0] < layout.rows[0][0]]
    headers = _headers(above, layout)
    if delimiter:
        _check_widths(above[-8:], layout.rows, place, delimiter)
    used = {line for line, _ in layout.rows}
    skipped = [row for row in rows if row[0] > layout.rows[0][0] and row[0] not in used]
    if skipped:
        first = " ".join(label(cell) for cell in skipped[0][1] if cell != "")[:40]
        notes.append(
            f"{len(skipped)} row(s) with no date are left out, from line {skipped[0][0]} ({first})."
        )
    series = _series(layout, headers)
    if not series:
        raise InputError(f"{place}: there are dates, but no column of numbers beside them.")
    cells = [cell for each in series for cell in each.cells[:3000]]
    marks = set(evidence(cells)) - {"?"}
    if not marks and delimiter in (",", " ") and not any("," in str(cell) for cell in cells):
        marks = {"."}
    decimal = marks.pop() if len(marks) == 1 else None
    return Document(place, series, decimal, notes=[f"{place}: {note}" for note in notes])


def _headers(above: list[Row], layout: Layout) -> list[Row]:
    """The rows that name columns, the one that names them best first."""
    width = max(len(cells) for _, cells in layout.rows)
    sample = layout.rows[:: max(len(layout.rows) // 100, 1)]
    filled = [c for c in range(width) if any(cell_at(row, c) != "" for row in sample)]
    values = [column for column in filled if column not in layout.date_columns]

    def merit(row: Row) -> tuple[int, bool, bool, int]:
        dating = [plain(cell_at(row, column)) for column in layout.date_columns]
        named = any(word in name for name in dating for word in ("date", "time", "year", "month"))
        short = named and all(len(name) < 13 and "export" not in name for name in dating)
        distinct = len({cell_at(row, column) for column in values} - {""})
        return distinct, short, any(dating), row[0] if short or len(values) < 2 else -row[0]

    return sorted(above[-8:], key=merit, reverse=True)


def _check_widths(headers: list[Row], rows: list[Row], place: str, delimiter: str) -> None:
    """A number split by its own comma shifts every cell after it, so no such row may pass."""

    def width(row: Row) -> int:
        return max(column + 1 for column, cell in enumerate(row[1]) if cell != "")

    if headers:
        named, written = max(map(width, headers)), max(len(cells) for _, cells in headers)
    else:
        named = written = min(len(cells) for _, cells in rows)
    for row in rows:
        extra = [cell for cell in row[1][named:] if cell != ""]
        if (
            (extra and (len(row[1]) > written or delimiter == ",") and is_number(extra[0]))
            or (delimiter == " " and len(row[1]) != named and headers)
            or (extra and len(row[1]) > written and named > 2)
        ):
            raise InputError(
                f"{place}, line {row[0]}: {len(row[1])} fields, where the header names {named}. "
                "Give every column a name, and quote any number that holds the separator."
            )


def _series(layout: Layout, headers: list[Row]) -> list[Series]:
    def names(column: int) -> list[str]:
        return [label(cell_at(row, column)) for row in headers if cell_at(row, column) != ""]

    width = max(len(cells) for _, cells in layout.rows + headers[:1])
    others = [column for column in range(width) if column not in layout.date_columns]
    site = next((c for c in others if _SITES & set(map(plain, names(c)))), None)
    by_site: dict[str, list[int]] = defaultdict(list)
    for index, row in enumerate(layout.rows):
        by_site["" if site is None else label(cell_at(row, site))].append(index)

    series = []
    for where, indices in by_site.items():
        rows = [layout.rows[index] for index in indices]
        if layout.month_columns:
            dates = [day for i in indices for day in layout.dates[i * MONTHS : (i + 1) * MONTHS]]
            cells: list[Cell] = [cell_at(row, c) for row in rows for c in layout.month_columns]
            lines = [line for line, _ in rows for _ in range(MONTHS)]
            series.append(Series(where or WIDE_SERIES, (WIDE_SERIES,), dates, cells, lines))
            continue
        dates, lines = [layout.dates[index] for index in indices], [line for line, _ in rows]
        columns = {c: [cell_at(row, c) for row in rows] for c in others if c != site}
        for column, cells in columns.items():
            if not any(map(is_number, cells)):
                continue
            name, *aliases = names(column) or [f"column {column + 1}"]
            aliases += [where, f"{where}:{name}"] if where else []
            if len(by_site) > 1:
                name, aliases = f"{where}:{name}", [name, *aliases]
            series.append(Series(name, tuple(aliases), dates, cells, lines))
    return series
