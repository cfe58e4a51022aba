"""Daily, monthly or instantaneous discharge from a USGS RDB file."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterator

from scenarios.readers.clock import clock_of
from scenarios.readers.dates import read_dates
from scenarios.readers.grid import check_text
from scenarios.readers.kinds import Column, select
from scenarios.readers.numbers import whole
from scenarios.readers.series import Cell, Document, Row, Series
from scenarios.readers.settings import Source
from scenarios.readers.table import left_out
from sim.calendar import days_in
from sim.errors import InputError

_FORMATS = re.compile(r"\d{1,4}[sdn](\t\d{1,4}[sdn])+\s*", re.IGNORECASE)
_MEAN_DISCHARGE = "_00060_00003"
_NO_FLOW = "is not daily mean discharge (parameter 00060, statistic 00003)."
_KINDS = ("ts_id", "dd_nu", "loc_web_ds")  # what tells one site's series apart
_DATES = ("datetime", "dv_dt")
Record = tuple[int, dict[str, str]]
"""A line number, and its fields by heading."""


def is_rdb(lines: list[str]) -> bool:
    return any(_FORMATS.fullmatch(line) for line in lines[:2000])


def read_rdb(lines: list[str], place: str, source: Source) -> Document:
    """Each site may bring its own header. A series is named for its site."""
    check_text(lines, place)
    document = Document(place, [], decimal=".", unit="cfs", where=source.where or {})
    skipped: list[Row] = []
    records, joined = _chosen(list(_records(lines, place, skipped)), place, source)
    found: dict[tuple[str, str, tuple[str, ...]], list[Record]] = defaultdict(list)
    for number, row in records:
        site = row["site_no"]
        document.refused.setdefault(site, f"what site {site} reports {_NO_FLOW}")
        kind = tuple("" if joined else row.get(name, "") for name in _KINDS)
        for name in row:
            if _is_discharge(name, row):
                found[site, name, kind].append((number, row))
            elif name not in document.refused:
                document.refused[name] = f"column {name} {_NO_FLOW}"
    per_site = Counter(site for site, _, _ in found)
    for (site, column, kind), entries in found.items():
        numbers = [number for number, _ in entries]
        days: list[Cell] = [_day(row) for _, row in entries]
        clocks = list(map(clock_of, days))
        tags = [*filter(None, kind), column]
        document.series.append(
            Series(
                site if per_site[site] == 1 else f"{site}:{tags[0]}",
                (site, *tags, *(f"{site}:{tag}" for tag in tags)),
                read_dates(days, numbers, place, source, document.notes),
                [_value(row, column) for _, row in entries],
                numbers,
                clocks=clocks if any(clocks) else [],
                kind={"site_no": site} | dict(zip(_KINDS, kind, strict=True)),
            )
        )
    if not document.series:
        raise InputError(
            f"{place}: no site has daily mean discharge (a column ending in {_MEAN_DISCHARGE})."
        )
    document.notes += [f"{place}: {note}" for note in left_out(skipped)]
    return document


def _records(lines: list[str], place: str, skipped: list[Row]) -> Iterator[Record]:
    rows = [(n, line) for n, line in enumerate(lines, 1) if line.strip() and line[0] != "#"]
    header: list[str] = []
    for (number, line), (_, after) in zip(rows, [*rows[1:], (0, "")], strict=True):
        if _FORMATS.fullmatch(after):
            header = [name.strip().lower() for name in line.split("\t")]
            _check_header(header, f"{place}, line {number}")
        elif header and not _FORMATS.fullmatch(line):
            if "\t" not in line or line.lstrip().startswith("<"):
                skipped.append((number, [line.strip()]))
                continue
            fields = dict(zip(header, map(str.strip, line.split("\t")), strict=False))
            yield number, dict.fromkeys(header, "") | fields


def _chosen(records: list[Record], place: str, source: Source) -> tuple[list[Record], bool]:
    """The records that `where` keeps, and whether it makes one series of several."""
    if not source.where:
        return records, False
    names = dict.fromkeys(name for _, row in records for name in row)
    columns = [
        Column(index, name, (), [row.get(name, "") for _, row in records])
        for index, name in enumerate(names)
    ]
    kept, named = select(columns, source.where, len(records), place)
    joins = [columns[at].take(kept) for at in named if columns[at].name in _KINDS]
    return [records[row] for row in kept], any(len(join.values) > 1 for join in joins)


def _is_discharge(name: str, row: dict[str, str]) -> bool:
    if name in ("mean_va", "dv_va"):
        return (
            row.get("parameter_cd", "00060") == "00060" and row.get("stat_cd", "00003") == "00003"
        )
    return name.endswith("_00060" if "tz_cd" in row else _MEAN_DISCHARGE)


def _day(row: dict[str, str]) -> str:
    dated = [row[name] for name in _DATES if name in row]
    return dated[0] if dated else f"{row['year_nu']}-{row['month_nu']}"


def _value(row: dict[str, str], column: str) -> str:
    """A monthly mean of only some of the month's days is a gap."""
    count, year, month = (whole(row.get(name, "")) for name in ("count_nu", "year_nu", "month_nu"))
    if count is not None and year and month in range(1, 13) and count < days_in(year, month or 1):
        return f"mean of {count} days only"
    return row[column]


def _check_header(header: list[str], place: str) -> None:
    monthly = {"year_nu", "month_nu", "mean_va", "parameter_cd"} <= set(header)
    dated = any(name in header for name in _DATES)
    if "day_nu" in header and not dated:
        why = "these are statistics for each day of the year over many years, not a dated record"
    elif "site_no" not in header or not (dated or monthly):
        why = "this USGS table is not a daily or monthly record of a site"
    else:
        return
    raise InputError(f"{place}: {why}. Download the site's daily values instead.")
