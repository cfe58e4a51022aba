"""Series from a table of rows: headers above the data, notes around it, kinds of row within it."""

import re
from collections.abc import Sequence
from dataclasses import replace

from scenarios.readers import kinds
from scenarios.readers.date_column import by_one_column
from scenarios.readers.date_parts import by_twelve_columns, by_year_and_month, by_year_and_week
from scenarios.readers.grid import Grid
from scenarios.readers.header import (
    Header,
    check_one_table,
    check_widths,
    misdated_rows,
    read_header,
    with_header,
    without_dated_notes,
)
from scenarios.readers.keyed import keyed_layout, months_from
from scenarios.readers.kinds import Column
from scenarios.readers.layout import Layout, with_clock_column
from scenarios.readers.numbers import decimal_mark, is_number
from scenarios.readers.series import (
    RECALCULATE,
    UNSTORED,
    Cell,
    Document,
    Row,
    Series,
    cell_at,
    date_text,
    label,
    shown,
    width_of,
)
from scenarios.readers.settings import Source
from scenarios.readers.sheets import NoTable
from scenarios.readers.stated import is_unit
from scenarios.readers.vocabulary import Role, is_code, is_held, is_measure, role, words
from sim.calendar import MONTHS
from sim.errors import InputError
from sim.limits import check_limit

WIDE_SERIES = "flow"
"""The name of a series that no heading names."""
_UNIT_WORDS = {"unit", "units"}


def read_table(whole: Grid, place: str, source: Source, wanted: Sequence[str]) -> Document:
    """The grid's series, of which `wanted` are sought. Raises `NoTable` if nothing dates them."""
    notes: list[str] = []
    grid = with_header(whole, place, source)
    keyed = source.first_month or source.date_columns or source.date_format
    find = keyed_layout if keyed else _found_layout
    layout = find(grid.rows, place, source, notes) if grid.rows else None
    if layout is None:
        raise NoTable(_no_table(whole.rows, place))
    dated, layout = layout.rows, without_dated_notes(layout, grid)
    if count := len(dated) - len(layout.rows):
        notes.append(
            f"{count} dated row(s) from line {dated[0][0]} ({shown(dated[0])[:40]}) are taken for "
            f"notes. The data start on line {layout.rows[0][0]}."
        )
    misdated = [] if count else misdated_rows(grid, layout)
    misdated = [row for row in misdated if row[0] != source.header_row]
    lost = {line for line, _ in misdated}
    above = replace(grid, rows=[row for row in grid.rows if row[0] not in lost]) if lost else grid
    header = read_header(above, layout, source)
    layout = with_clock_column(layout, header.name)
    if grid.delimiter:
        check_widths(header.rows, layout.rows, place, grid.delimiter)
    used = {line for line, _ in layout.rows}
    skipped = [row for row in grid.rows if row[0] > layout.rows[0][0] and row[0] not in used]
    check_one_table(header, layout, skipped, place)
    skipped = misdated + skipped
    for row in skipped:
        if any(cell_at(row, column) == UNSTORED for column in layout.date_columns):
            raise InputError(
                f"{place}, line {row[0]}: the date is a formula with no stored value. {RECALCULATE}"
            )
    notes += left_out(skipped)
    series = _series(layout, header, place, source, wanted)
    if not series:
        raise InputError(f"{place}: there are dates, but no column of numbers beside them.")
    decimal = decimal_mark([cell for one in series for cell in one.cells[:3000]], grid.delimiter)
    if not decimal and any(re.search(r":\d\d\.\d{3}", str(cell)) for cell in layout.rows[0][1]):
        decimal = "."  # as the fractions of a second show
    return Document(
        place,
        series,
        decimal=decimal,
        notes=[f"{place}: {note}" for note in notes],
        preamble=header.preamble + [shown(row) for row in skipped[-20:]],
        where=source.where or {},
    )


def _found_layout(rows: list[Row], place: str, source: Source, notes: list[str]) -> Layout | None:
    """None if nothing in the table dates its rows."""
    return (
        by_twelve_columns(rows, place, source, notes)
        or by_one_column(rows, place, source, notes, bare=False)
        or by_year_and_month(rows, place, source, notes)
        or by_year_and_week(rows, place, source)
        or by_one_column(rows, place, source, notes, bare=True)
    )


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


def left_out(skipped: list[Row]) -> list[str]:
    """The note on rows below the header that hold no date."""
    if not skipped:
        return []
    markup = any(re.match(r"<[!/]?[a-zA-Z]", label(cells[0])) for _, cells in skipped)
    return [
        f"{len(skipped)} row(s) with no date are left out, from line {skipped[0][0]} "
        f"({shown(skipped[0])[:40]})."
        + (" They are part of a web page: the download may be cut short." if markup else "")
    ]


def _columns(layout: Layout, header: Header) -> list[Column]:
    """All but the dates."""
    width = width_of(layout.rows + header.rows[:1])
    taken = {*layout.date_columns, *layout.month_columns}
    names = header.distinct_names(column for column in range(width) if column not in taken)
    columns = [
        Column(
            index,
            name,
            [*header.names(index), f"column {index + 1}"],
            _one_spelling(
                [cell if isinstance(cell, str) else label(cell) for cell in layout.column(index)]
            ),
            header.named,
        )
        for index, name in names.items()
    ]
    values = next((column.index for column in columns if column.numeric and not column.few), width)
    return [
        kinds.filled_down(column) if column.index < values or column.identifies else column
        for column in columns
    ]


def _one_spelling(cells: list[str]) -> list[str]:
    """Letter case tells no kinds apart, just as it does not count in `where`."""
    if (together := "".join(cells)).casefold() == together:
        return cells
    first: dict[str, str] = {}
    return [first.setdefault(cell.casefold(), cell) for cell in cells]


def _series(
    layout: Layout, header: Header, place: str, source: Source, wanted: Sequence[str]
) -> list[Series]:
    where = source.where or {}
    columns = _columns(layout, header)
    kept, chosen = kinds.select(columns, where, len(layout.rows), place)
    if where:
        layout, columns = layout.take(kept), [column.take(kept) for column in columns]
    telling, doubtful = kinds.telling_columns(columns, layout.moments, chosen, wanted)
    groups = kinds.groups(telling, len(layout.rows))
    check_limit("series in an inflow file", len(groups) * max(len(columns), 1), place)
    naming = [column for column in columns if column.identifies or column in telling]
    measured = [column for column in columns if column not in naming]
    units = [column for column in columns if _holds_units(column)]
    describing = [
        column for column in columns if column.few and any(map(is_held, column.values[:20]))
    ]

    series = []
    for rows in groups:
        part = layout.take(rows)
        own = [column.take(rows) for column in naming]
        own_units = [unit.take(rows) for unit in units]
        kind = {column.name: column.cells[rows[0]] for column in telling}
        changing = [c for c in (column.take(rows) for column in doubtful) if len(c.values) > 1]
        notes = [kinds.doubt(column, where) for column in changing]
        shared = Series(
            ":".join(value or "blank" for value in kind.values()),
            tuple(alias for column in own for alias in _aliases(column, column.name in kind)),
            part.dates,
            [],
            [line for line, _ in part.rows for _ in range(MONTHS if part.month_columns else 1)],
            clocks=part.clocks if any(part.clocks) else [],
            kind=kind,
            labels=tuple(
                v for column in own if column.role == Role.MEASURED for v in column.values
            ),
            held=kinds.held([column.take(rows) for column in describing]),
            refusal=kinds.refusal(naming, rows[0], chosen, where),
        )
        if source.first_month:
            shared = replace(shared, dates=months_from(source.first_month, len(part.dates)))
            notes.append(
                f"line {shared.lines[0]} is read as {source.first_month}, and so line "
                f"{shared.lines[-1]} ends in {date_text(shared.dates[-1], daily=False)}."
            )
        shared = replace(shared, notes=tuple(f"{place}: {note}" for note in notes))
        if part.month_columns:
            cells = [cell_at(row, column) for row in part.rows for column in part.month_columns]
            aliases = (WIDE_SERIES, *shared.aliases)
            name = shared.name or next(
                (column.values[0] for column in own if column.role == Role.SITE), WIDE_SERIES
            )
            first = part.month_columns[0]
            series.append(
                replace(
                    shared,
                    name=name or WIDE_SERIES,
                    aliases=aliases,
                    cells=cells,
                    heading=tuple(header.names(first)),
                    units=_units_of(first, WIDE_SERIES, own_units),
                )
            )
        else:
            series += _by_column(shared, part, measured, header, own_units)
    return _with_refusals_noted(series, place)


def _holds_units(column: Column) -> bool:
    if column.numeric or not column.few or not any(column.values):
        return False
    names = [column.name, *column.aliases[:1]] if column.headed else []
    headed = any(role(name) == Role.UNIT or words(name) & _UNIT_WORDS for name in names)
    return headed or (
        column.role is None and all(is_unit(value) for value in column.values if value)
    )


def _units_of(index: int, name: str, units: list[Column]) -> tuple[str, ...]:
    """What its own column of units says: the one that shares its name, or else the next one."""
    named = [unit for unit in units if (words(unit.name) - _UNIT_WORDS) & words(name)]
    general = [unit for unit in units if unit.role == Role.UNIT or not is_measure(unit.name)]
    after = sorted(general, key=lambda column: (column.index < index, abs(column.index - index)))
    return tuple(value for column in (named or after)[:1] for value in column.values if value)


def _aliases(column: Column, tells: bool) -> list[str]:
    """The names that a series takes from its rows. USGS-09380000 is also 09380000."""
    if column.role == Role.UNIT and not tells:
        return []
    values = [value for value in column.values if value]
    return values + [value[5:] for value in values if value.startswith("USGS-")]


def _by_column(
    shared: Series, part: Layout, columns: list[Column], header: Header, units: list[Column]
) -> list[Series]:
    """A series for each column of numbers in the rows of one kind."""
    found: dict[Column, list[Cell]] = {}
    for column in columns:
        cells = part.column(column.index)
        if any(map(is_number, cells)) or UNSTORED in cells:
            found[column] = cells
    values = {column for column in found if not is_code(column.name)} or set(found)
    series = []
    for column, cells in found.items():
        name, aliases = column.name, [column.name, *column.aliases]
        if len(values) == 1 and column in values and not header.named:
            name = WIDE_SERIES if header.rows else name
            aliases.append(WIDE_SERIES)
        aliases += [f"{alias}:{name}" for alias in shared.aliases]
        aliases += shared.aliases if column in values else ()
        series.append(
            replace(
                shared,
                name=f"{shared.name}:{name}" if shared.name else name,
                aliases=tuple(aliases),
                cells=cells,
                heading=tuple(header.names(column.index)) if header.named else (),
                units=_units_of(column.index, column.name, units),
            )
        )
    return series


def _with_refusals_noted(series: list[Series], place: str) -> list[Series]:
    """Rows that are passed over without being asked about are at least mentioned."""
    passed = dict.fromkeys(", ".join(one.labels) for one in series if one.refusal)
    if not passed:
        return series
    note = (
        f"{place}: rows that are not mean discharge are left out ({'; '.join(list(passed)[:6])})."
    )
    return [one if one.refusal else one.noting(note) for one in series]
