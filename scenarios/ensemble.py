"""A user's own traces, from CSV or Parquet: columns trace, year, month and one a reservoir."""

import io
from collections.abc import Sequence

import numpy as np

from scenarios.readers.columns import named_rows
from scenarios.readers.gaps import IMPOSSIBLE, markers, read_numbers, suspects
from scenarios.readers.numbers import evidence, whole
from scenarios.readers.series import Cell, Document, Series, label, plain
from scenarios.readers.settings import Source
from scenarios.readers.text import unpacked
from sim.calendar import MONTHS, days_in, year_and_month
from sim.errors import InputError
from sim.limits import check_limit
from sim.system import Array, Indices
from sim.units import flow_unit

_KEYS = ("trace", "year", "month")
_DATED = b"trace,calendar_year,month,"  # made from real dates, which are never operating years
SIZE = "months × reservoirs in an ensemble"


def read_ensemble(
    data: bytes,
    place: str,
    source: Source,
    lakes: Sequence[str],
    year_start: int,
    notes: list[str] | None = None,
) -> Array:
    """(months, lakes, traces) in cubic metres. Traces keep the order in which they first appear.

    Values far outside the rest are added to `notes`.
    """
    data = unpacked(data, place)
    parquet = data.startswith(b"PAR1")
    read = _from_parquet if parquet else _from_text
    dated = not parquet and data.startswith(_DATED)
    year_column = "calendar_year" if dated else "year"
    rows, labels, values = read(data, place, source, [year_column, "month", *lakes])
    if not len(rows):
        raise InputError(f"{place}: there are no rows.")

    def at(index: int) -> str:
        return f"{place}, {'row' if parquet else 'line'} {rows[index]}"

    for index, column in np.argwhere(~np.isfinite(values))[:1]:
        name = [*_KEYS[1:], *lakes][column]
        raise InputError(
            f"{at(index)}: {name} is missing or not a number. An ensemble has no gaps."
        )
    year, month = values[:, 0], values[:, 1]
    odd = (year % 1 != 0) | (np.abs(year) > 1e6) | ~np.isin(month, range(1, MONTHS + 1))
    for index in np.flatnonzero(odd)[:1]:
        raise InputError(f"{at(index)}: year must be a whole number, and month 1 to 12.")
    notes = [] if notes is None else notes
    for lake, flows in zip(lakes, values.T[2:], strict=True):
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
    calendar = (year * MONTHS + month - 1).astype(np.int64)
    faults = []
    operating = calendar - MONTHS * ((month >= year_start) & (year_start > 1))
    for number in [calendar] if dated else [calendar, operating]:
        order = np.lexsort((number, trace)).reshape(len(lengths), -1)
        wrong = np.diff(number[order], axis=1, prepend=number[order[:, :1]] - 1) != 1
        wrong[:, 0] = month[order[:, 0]] != year_start
        if not wrong.any():
            if month[0] == 1 != year_start:
                notes.append(
                    f"{place}: its years are read as operating years, so months {year_start} to 12 "
                    "of each come before its January. If they are calendar years, cut each trace "
                    f"to open in month {year_start}."
                )
            return (values[:, 2:] * _sizes(number, source)[:, None])[order].transpose(1, 2, 0)
        faults.append((wrong.sum(), order[wrong][0]))
    index = min(faults)[1]
    raise InputError(
        f'{at(index)}: trace "{labels[index]}" skips or repeats a month here, or does not open in '
        f"month {year_start} (operation.year_start). Each must hold whole years from that month."
    )


def _sizes(months: Indices, source: Source) -> Array:
    unit = flow_unit(source.unit or "")
    distinct, back = np.unique(months, return_inverse=True)
    days = [
        days_in(*year_and_month(each)) if unit.per == "day" else 1 for each in distinct.tolist()
    ]
    return unit.size * np.array(days)[back]


def _from_text(
    data: bytes, place: str, source: Source, names: list[str]
) -> tuple[Indices, Array, Array]:
    rows = named_rows(data, place, [_KEYS[0], *names])
    lines = [line for line, _ in rows]
    columns: list[list[Cell]] = [[cells[i] for _, cells in rows] for i in range(len(names) + 1)]
    found = {mark for cells in columns[3:] for mark in evidence(cells[:5000])} - {"?"}
    plain_commas = b";" not in data[:2000] and b'"' not in data and b"\t" not in data[:2000]
    document = Document(
        place, [], found.pop() if len(found) == 1 else "." if plain_commas else None
    )
    values: list[Sequence[float | None]] = [[whole(c) for c in cells] for cells in columns[1:3]]
    values += [read_numbers(document, Series("", (), [], c, lines), source) for c in columns[3:]]
    return np.array(lines), np.array(list(map(label, columns[0]))), np.array(values, dtype=float).T


def _from_parquet(
    data: bytes, place: str, source: Source, names: list[str]
) -> tuple[Indices, Array, Array]:
    import pyarrow
    import pyarrow.parquet

    try:
        file = pyarrow.parquet.ParquetFile(io.BytesIO(data))
        check_limit(SIZE, file.metadata.num_rows * (len(names) - 2), place)
        held = file.schema_arrow.names
        known = {plain(name): name for name in held}
        wanted = [name if name in held else known.get(plain(name)) for name in [_KEYS[0], *names]]
        if None in wanted:
            raise InputError(f"{place}: needs the columns {', '.join([_KEYS[0], *names])}.")
        table = file.read(wanted)
        labels = table[wanted[0]].to_numpy()
        values = np.array([table[name].cast("float64").to_numpy() for name in wanted[1:]]).T
    except (pyarrow.ArrowException, OSError) as error:
        raise InputError(f"{place}: this Parquet file cannot be read ({error}).") from None
    for flows in values.T[2:]:
        unusual = np.unique(flows[(flows < 0) | (flows > IMPOSSIBLE)]).tolist()
        found = markers({*unusual, *(source.missing_values or ())}, source.missing_values)
        flows[np.isin(flows, list(found))] = np.nan
    return (
        np.arange(1, len(values) + 1),
        labels.astype(str) if labels.dtype == object else labels,
        values,
    )
