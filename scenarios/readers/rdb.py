"""Daily or monthly mean discharge from a USGS RDB file."""

import re
from collections import Counter

from scenarios.readers.dates import read_dates
from scenarios.readers.series import Document, Series
from scenarios.readers.settings import Source
from sim.errors import InputError

_FORMATS = re.compile(r"\d+[sdn](\t\d+[sdn])+\s*", re.IGNORECASE)
_MEAN_DISCHARGE = "_00060_00003"


def is_rdb(lines: list[str]) -> bool:
    return any(_FORMATS.fullmatch(line) for line in lines[:2000])


def read_rdb(lines: list[str], place: str, source: Source) -> Document:
    """Each site may bring its own header. A series is named for its site."""
    document = Document(place, [], decimal=".", unit="cfs")
    found: dict[tuple[str, str], list[tuple[int, str, str]]] = {}
    rows = [(n, line) for n, line in enumerate(lines, 1) if line.strip() and line[0] != "#"]
    header: list[str] = []
    for (number, line), (_, after) in zip(rows, [*rows[1:], (0, "")], strict=True):
        if _FORMATS.fullmatch(after):
            header = [name.strip().lower() for name in line.split("\t")]
            _check_header(header, f"{place}, line {number}")
        elif header and not _FORMATS.fullmatch(line):
            row = dict.fromkeys(header, "") | dict(
                zip(header, map(str.strip, line.split("\t")), strict=False)
            )
            site = row["site_no"]
            reason = "is not daily mean discharge (parameter 00060, statistic 00003)."
            document.refused.setdefault(site, f"what site {site} reports {reason}")
            if "datetime" not in row:
                if row["parameter_cd"] == "00060":
                    day = f"{row['year_nu']}-{row['month_nu']}"
                    found.setdefault((site, "mean_va"), []).append((number, day, row["mean_va"]))
                continue
            for name in header:
                if name.endswith(_MEAN_DISCHARGE):
                    found.setdefault((site, name), []).append((number, row["datetime"], row[name]))
                elif name not in document.refused:
                    document.refused[name] = f"column {name} {reason}"
    per_site = Counter(site for site, _ in found)
    for (site, column), entries in found.items():
        numbers = [entry[0] for entry in entries]

        def where(index: int, numbers: list[int] = numbers) -> str:
            return f"{place}, line {numbers[index]}"

        dates = read_dates([entry[1] for entry in entries], where, source, document.notes)
        name = site if per_site[site] == 1 else f"{site}:{column}"
        aliases = (site, column, f"{site}:{column}")
        document.series.append(Series(name, aliases, dates, [e[2] for e in entries], numbers))
    if not document.series:
        raise InputError(
            f"{place}: no site has daily mean discharge (a column ending in {_MEAN_DISCHARGE})."
        )
    return document


def _check_header(header: list[str], place: str) -> None:
    monthly = {"year_nu", "month_nu", "mean_va", "parameter_cd"} <= set(header)
    if "day_nu" in header and "datetime" not in header:
        why = "these are statistics for each day of the year over many years, not a dated record"
    elif "tz_cd" in header:
        why = "these are instantaneous values, not daily means"
    elif "site_no" not in header or not ("datetime" in header or monthly):
        why = "this USGS table is not a daily or monthly record of a site"
    else:
        return
    raise InputError(f"{place}: {why}. Download the site's daily values instead.")
