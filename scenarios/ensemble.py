"""A user's own traces: a table with columns trace, year and month, or any dated table."""

import io
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from scenarios.readers.columns import named_columns
from scenarios.readers.dates import month_lengths
from scenarios.readers.gaps import markers, suspects, unbroken_numbers, unusual
from scenarios.readers.grid import CELLS, Grid
from scenarios.readers.header import with_header
from scenarios.readers.held import held_notes
from scenarios.readers.layout import HEADER_ROWS, month_of
from scenarios.readers.members import members, names_a_place
from scenarios.readers.numbers import whole
from scenarios.readers.rdf import NoUnit, is_rdf, missing_runs, rdf_text, read_rdf
from scenarios.readers.series import Document, Series, label, plain
from scenarios.readers.settings import Source
from scenarios.readers.sheets import NoTable, read_sheet
from scenarios.readers.stated import unit_clash
from scenarios.readers.steps import month_text, read_steps
from scenarios.readers.table import read_table
from scenarios.readers.text import unpacked
from sim.calendar import MONTHS, operating_year
from sim.errors import InputError
from sim.limits import check_limit
from sim.system import Array, Indices
from sim.units import FlowUnit, flow_unit

_KEYS = ("trace", "year", "month")
_REAL_YEAR = "calendar_year"  # heads years made from real dates, which are never operating years
SIZE = "months × reservoirs in an ensemble"


@dataclass(frozen=True, eq=False)
class Traces:
    """In the order in which they first appear."""

    volumes: Array  # (months, places, traces), in cubic metres
    days: Array  # (months, traces): the lengths by which rates are made volumes
    notes: list[str]
    first_years: list[int]  # the operating year in which each opens, as the file numbers it


@dataclass(frozen=True, eq=False)
class Members:
    """A row for each month of each trace, in any order."""

    lines: Indices
    labels: Array  # of their traces
    values: Array  # (rows, 2 + places): the year, the month and the flows
    notes: list[str]
    calendar: bool = False  # whether the years are known to be calendar years
    converted: bool = False  # whether the flows are in cubic metres already
    named: bool = True  # whether the file names the series that were sought
    place: str = ""
    word: str = "line"  # what messages call a row
    unit: str = ""  # of flows that are not converted

    @property
    def flows_in(self) -> FlowUnit:
        """The unit that the flows are in now."""
        return flow_unit("m3" if self.converted else self.unit)

    def at(self, row: int | np.integer) -> str:
        """For a message."""
        return f"{self.place}, {self.word} {self.lines[row]}"

    def months(self, year_start: int = 1) -> Indices:
        """Each row's `month_number`, if its year is one that opens in that month."""
        year, month = self.values[:, 0], self.values[:, 1]
        calendar = (year * MONTHS + month - 1).astype(np.int64)
        return calendar - MONTHS * ((month >= year_start) & (year_start > 1))

    def from_month(self, date: int | None, year_start: int, notes: list[str]) -> tuple[int, Array]:
        """The date, by default their first month, and (months, series, members) from then on, in
        cubic metres. Years are calendar years, or operating years if only so are they unbroken."""
        values, names = self.values, list(dict.fromkeys(self.labels.tolist()))
        odd = ~(np.isfinite(values[:, 0]) & np.isin(values[:, 1], range(1, MONTHS + 1)))
        if odd.any() or not names:
            where = self.at(odd.argmax()) if names else self.place
            raise InputError(f"{where}: a row needs a year, and a month from 1 to 12.")
        months = self.months()
        rows = [np.flatnonzero(self.labels == name) for name in names]
        if not self.calendar and (np.diff(np.sort(months[rows[0]])) != 1).any():
            months = self.months(year_start)
        first, last = int(max(months[own].min() for own in rows)), int(months.max())
        date = first if date is None else date
        if not first <= date <= last:
            how = (
                f"starts in {month_text(first)}, after"
                if first > date
                else f"ends in {month_text(last)}, before"
            )
            raise InputError(f"{self.place}: the forecast {how} the date, {month_text(date)}.")
        if months.min() < date:
            notes.append(
                f"{self.place} starts in {month_text(int(months.min()))}, and is cut to the date."
            )
        rows = [own[months[own] >= date] for own in rows]
        rows = [own[np.argsort(months[own], kind="stable")] for own in rows]
        for name, own in zip(names, rows, strict=True):
            if len(own) != len(rows[0]):
                raise InputError(
                    f'{self.place}: its members are of unequal length. From the date, "{name}" has '
                    f'{len(own)} months and "{names[0]}" {len(rows[0])}.'
                )
            wrong = (months[own] != date + np.arange(len(own))) | ~np.isfinite(values[own]).all(1)
            for step in np.flatnonzero(wrong)[:1].tolist():
                raise InputError(
                    f'{self.at(own[step])}: member "{name}" has a gap or a repeat at '
                    f"{month_text(date + step)}."
                )
        notes += self.notes
        unit = self.flows_in
        days = month_lengths(months)[:, None] if unit.per == "day" else 1
        return date, (values[:, 2:] * unit.size * days)[np.array(rows)].transpose(1, 2, 0)


def read_ensemble(
    data: bytes, place: str, source: Source, lakes: Sequence[str], year_start: int
) -> Traces:
    """`lakes` names the series that are needed, one for each place with an inflow."""
    table = read_members(data, place, source, lakes, expected=source.unit)
    return _arranged(table, lakes, year_start)


def read_members(
    data: bytes,
    place: str,
    source: Source,
    names: Sequence[str],
    told: str | None = None,
    expected: str | None = None,
) -> Members:
    """Traces of any length. An RDF file states its own units, and `told` and `expected` are as for
    `read_rdf`. Any other file is in the unit of `source`."""
    data = unpacked(data, place)
    if is_rdf(data):
        text = rdf_text(data, place, source.encoding)
        runs = list(read_rdf(text, place, names, told, expected))
        counts = [len(months) for _, months, _ in runs]
        check_limit(SIZE, sum(counts) * len(names), place)
        values = [np.column_stack([m // MONTHS, m % MONTHS + 1, flows]) for _, m, flows in runs]
        lines, labels = (
            np.repeat(own, counts)
            for own in ([run[0] for run in runs], np.arange(1, len(runs) + 1))
        )
        notes = missing_runs(text, place, len(runs))
        return Members(lines, labels, np.vstack(values), notes, True, True, place=place)
    if source.unit is None:
        raise NoUnit()
    table = _from_parquet(data, place, source, names) if data.startswith(b"PAR1") else data
    if not isinstance(table, bytes):
        return replace(table, place=place, word="row", unit=source.unit)
    read = partial(_table, source=source, lakes=names)
    document = read_sheet(table, place, source, names, read)
    months = (_from_dates if document.series[0].dates else _from_columns)(document, source, names)
    return replace(months, place=document.place, unit=source.unit)


def _arranged(table: Members, lakes: Sequence[str], year_start: int) -> Traces:
    """The rows as traces of whole years."""
    place, labels, values, notes = table.place, table.labels, table.values, table.notes
    if not len(values):
        raise InputError(f"{place}: there are no rows.")
    at = table.at
    for index, column in np.argwhere(~np.isfinite(values))[:1]:
        name = [*_KEYS[1:], *lakes][column]
        raise InputError(
            f"{at(index)}: {name} is missing or not a number. An ensemble has no gaps."
        )
    year, month = values[:, 0], values[:, 1]
    odd = (year % 1 != 0) | (np.abs(year) > 1e6) | ~np.isin(month, range(1, MONTHS + 1))
    for index in np.flatnonzero(odd)[:1]:
        raise InputError(f"{at(index)}: year must be a whole number, and month 1 to 12.")
    for lake, flows in () if table.converted else zip(lakes, values.T[2:], strict=True):
        far = suspects(flows, [])
        for index in np.flatnonzero(np.isin(flows, far))[:1]:
            notes.append(
                f'{at(index)}: {lake} holds {flows[index]:.12g} (trace "{labels[index]}", '
                f"{year[index]:.0f}-{month[index]:02.0f}), unlike the rest of its values but "
                f"read as flow ({len(far)} such value(s) in all). An ensemble has no gaps."
            )
    _, first, trace = np.unique(labels, return_index=True, return_inverse=True)
    trace = np.argsort(np.argsort(first))[trace]
    lengths = np.bincount(trace)
    for other in np.flatnonzero((lengths != lengths[0]) | (lengths % MONTHS != 0))[:1]:
        index = int(np.argmax(trace == other))
        raise InputError(
            f'{at(index)}: trace "{labels[index]}" has {lengths[other]} months. Every trace needs '
            f"the same whole years, and the first has {lengths[0]} months."
        )

    # Years may be calendar years or operating years. At most one reading gives whole years.
    faults = []
    for number in map(table.months, [1] if table.calendar else [1, year_start]):
        order = np.lexsort((number, trace)).reshape(len(lengths), -1)
        wrong = np.diff(number[order], axis=1, prepend=number[order[:, :1]] - 1) != 1
        wrong[:, 0] = month[order[:, 0]] != year_start
        if not wrong.any():
            if month[0] == 1 != year_start and not table.calendar:
                notes.append(
                    f"{place}: its years are read as operating years, so months {year_start} to 12 "
                    "of each come before its January. If they are calendar years, cut each trace "
                    f"to open in month {year_start}."
                )
            unit, days = table.flows_in, month_lengths(number).astype(float)
            volumes = values[:, 2:] * (unit.size * (days[:, None] if unit.per == "day" else 1))
            firsts = [operating_year(first, year_start) for first in number[order[:, 0]].tolist()]
            return Traces(volumes[order].transpose(1, 2, 0), days[order].T, notes, firsts)
        faults.append((wrong.sum(), order[wrong][0]))
    index = min(faults)[1]
    raise InputError(
        f'{at(index)}: trace "{labels[index]}" skips or repeats a month here, or does not open in '
        f"month {year_start} (operation.year_start). Each must hold whole years from that month."
    )


def _table(grid: Grid, place: str, source: Source, lakes: Sequence[str]) -> Document:
    """Columns trace, year and month, whose years may be any numbers; or else dated series."""
    keyed = source.where or source.year_label or source.date_columns or source.date_column
    for _, cells in () if keyed else with_header(grid, place, source).rows[:HEADER_ROWS]:
        names = set(map(plain, cells)) - ({"day"} & set(map(plain, lakes)))
        for year in (_KEYS[1], _REAL_YEAR):
            if {"trace", plain(year), "month"} <= names and "day" not in names:
                return named_columns(grid, place, source, ["trace", year, "month"])
    try:
        return read_table(grid, place, source, lakes)
    except NoTable:
        columns = ", ".join([*_KEYS, *lakes])
        raise NoTable(f"{place}: needs a header with the columns {columns}, or dates.") from None


def _doubts(document: Document, series: Series, row: str, source: Source) -> list[str]:
    clash = unit_clash(document, series, row, source.unit or "", "ensemble.unit")
    return clash + held_notes(document, series)


def _from_columns(document: Document, source: Source, lakes: Sequence[str]) -> Members:
    real = not any(plain(name) == "year" for one in document.series for name in one.aliases)
    traces, years, months = map(document.find, ("trace", _REAL_YEAR if real else "year", "month"))
    flows = list(map(document.find, lakes))
    dates = np.array([list(map(whole, years.cells)), list(map(month_of, months.cells))], float)
    values = np.array([*dates, *(unbroken_numbers(document, one, source) for one in flows)]).T
    notes = [note for series in flows for note in _doubts(document, series, "month", source)]
    labels = np.array(list(map(label, traces.cells)))
    return Members(np.array(traces.lines), labels, values, document.notes + notes, real)


def _from_dates(document: Document, source: Source, lakes: Sequence[str]) -> Members:
    unit = flow_unit(source.unit or "")
    lines, labels, values, notes = [], [], [], []
    for name, member in members(document, lakes).items():
        read = [read_steps(document, series, source) for series in member]
        span = read[0].span
        for series, steps in zip(member, read, strict=True):
            if len(gaps := steps.gaps(steps.span)):
                raise InputError(f"{steps.describe(gaps)} An ensemble has no gaps.")
            if steps.span != span:
                raise InputError(f"{steps.place}: {steps.name} and {read[0].name} differ in span.")
            notes += [*steps.notes, *_doubts(document, series, steps.period, source)]
        year, month = np.divmod(span, MONTHS)
        values.append(np.array([year, month + 1, *(one.volumes(unit, span) for one in read)]).T)
        lines += [member[0].lines[0]] * len(span)
        labels += [name] * len(span)
        check_limit(SIZE, len(lines) * len(lakes), document.place)
    more = [f"{document.place}: {len(notes) - 5} more such notes."] if notes[5:] else []
    notes = document.notes + notes[:5] + more
    return Members(
        np.array(lines),
        np.array(labels),
        np.concatenate(values),
        notes,
        True,
        True,
        names_a_place(document, lakes),
    )


def _from_parquet(data: bytes, place: str, source: Source, lakes: Sequence[str]) -> Members | bytes:
    """Its months, if it has the columns trace, year and month. Any other table is given as CSV."""
    import pyarrow
    import pyarrow.parquet

    from scenarios.readers.frames import as_csv

    names = [*_KEYS[1:], *lakes]
    try:
        file = pyarrow.parquet.ParquetFile(io.BytesIO(data))
        check_limit(SIZE, file.metadata.num_rows * len(lakes), place)
        held = file.schema_arrow.names
        known = {plain(name): name for name in held}
        wanted = [name if name in held else known.get(plain(name)) for name in [_KEYS[0], *names]]
        if None in wanted:
            check_limit(CELLS, file.metadata.num_rows * len(held), place)
            return as_csv(file.read().to_pandas(), place)
        table = file.read(wanted)
        labels = table[wanted[0]].to_numpy()
        values = np.array([table[name].cast("float64").to_numpy() for name in wanted[1:]]).T
    except (pyarrow.ArrowException, OSError) as error:
        raise InputError(f"{place}: this Parquet file cannot be read ({error}).") from None
    for flows in values.T[2:]:
        found = markers(unusual(flows, source.missing_values), source.missing_values)
        flows[np.isin(flows, list(found))] = np.nan
    labels = labels.astype(str) if labels.dtype == object else labels
    return Members(np.arange(1, len(values) + 1), labels, values, [])
