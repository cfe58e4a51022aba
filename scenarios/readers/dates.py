"""Dates in their usual spellings. What a file leaves open is asked, never assumed."""

import re
from collections import Counter
from collections.abc import Callable
from contextlib import suppress
from datetime import date, timedelta
from functools import lru_cache

import numpy as np

from scenarios.readers.calendars import first_day_of_week, unreal
from scenarios.readers.clock import split_clock
from scenarios.readers.numbers import is_number, number, whole
from scenarios.readers.series import Cell, Date, label, months_and_days, plain
from scenarios.readers.settings import Source
from sim.calendar import MONTH_NAMES, days_in, year_and_month
from sim.errors import InputError
from sim.system import Indices

_LANGUAGES = (
    " ".join(MONTH_NAMES),
    "enero febrero marzo abril mayo junio julio agosto septiembre octubre noviembre diciembre",
    "janeiro fevereiro marco abril maio junho julho agosto setembro outubro novembro dezembro",
    "janvier fevrier mars avril mai juin juillet aout septembre octobre novembre decembre",
    "januar februar marz april mai juni juli august september oktober november dezember",
)
_WEEKDAY = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? ", re.I)
_EPOCHS = {"excel": date(1899, 12, 30), "excel1904": date(1904, 1, 1)}
_ISO = re.compile("[0-9]{4}-[0-9]{2}-[0-9]{2}").fullmatch  # nearly every long file has these
Parts = dict[str, dict[str, str]]
"""For each order that a cell could be in, the text of its "y", "m" and "d"."""


_ABBREVIATIONS = {
    (name[:length], month)
    for language in _LANGUAGES
    for month, name in enumerate(language.lower().split(), start=1)
    for length in range(3, len(name) + 1)
}
_MEANINGS = Counter(word for word, _ in _ABBREVIATIONS)
_MONTH_OF = {word: month for word, month in _ABBREVIATIONS if _MEANINGS[word] == 1}


def month_named(text: str) -> int | None:
    """The month, 1 to 12, that a name or its abbreviation stands for."""
    return _MONTH_OF.get(plain(text))


def _parts(cell: Cell, bare: bool) -> Parts:
    """Every way to read the cell. `bare` allows 20240131 and 202401."""
    if isinstance(cell, date):
        return {"": {"y": f"{cell.year:04}", "m": str(cell.month), "d": str(cell.day)}}
    if isinstance(cell, float):
        cell = str(whole(cell))
    if not 3 < len(cell) < 64:
        return {}
    untimed, clock = split_clock(cell)
    if whole(untimed) is not None:
        digits = str(whole(untimed))
        bare = bare or (clock is not None and not is_number(cell))
        if bare and digits.isdigit() and len(digits) in (6, 8):
            return {"": {"y": digits[:4], "m": digits[4:6], "d": digits[6:] or "1"}}
        return {}
    return _spelled(untimed)


@lru_cache(maxsize=4096)
def _spelled(untimed: str) -> Parts:
    if week := re.fullmatch("([0-9]{4})-?W([0-9]{2})", untimed):
        monday = first_day_of_week(int(week[1]), int(week[2]), iso=True) or (0, 0, 0)
        return {"": {"y": f"{monday[0]:04}", "m": str(monday[1]), "d": str(monday[2])}}
    text = re.sub(r"(?<=\d)(st|nd|rd|th)\b", "", _WEEKDAY.sub("", untimed))
    tokens = re.findall(r"[0-9]+|[^\W\d_]+", text)
    if len(tokens) not in (2, 3) or re.search(r"[^\w\s,./-]|^-", text):
        return {}
    words = [token for token in tokens if token[0] not in "0123456789"]
    if len(words) > 1 or (words and month_named(words[0]) is None):
        return {}
    if not words:
        marks = set(re.findall(r"[^0-9 ]", text))
        if len(marks) != 1 or not marks <= set("-/" if len(tokens) == 2 else "-/."):
            return {}
    orders = ("ymd", "dmy", "mdy") if len(tokens) == 3 else ("ym", "my")
    readings = {}
    for order in orders:
        part = {"d": "1"} | dict(zip(order, tokens, strict=True))
        if words and part["m"] != words[0]:
            continue
        if words and len(tokens) == 2:  # a spreadsheet writes 07-Jan as 7-Jan
            part["y"] = part["y"].zfill(2)
        if len(part["y"]) in (2, 4) and len(part["d"]) <= 2 and (words or len(part["m"]) <= 2):
            part["m"] = str(month_named(words[0])) if words else part["m"]
            readings[order] = part
    return {"": next(iter(readings.values()))} if len(readings) == 1 else readings


@lru_cache(maxsize=8192, typed=True)  # a wide table repeats its cells
def looks_like_date(cell: Cell, bare: bool = False) -> bool:
    return bool((isinstance(cell, str) and _ISO(cell)) or _parts(cell, bare))


def is_packed_date(cell: Cell) -> bool:
    """Whether it is a number such as 201101 or 201101311200, which few flows would resemble."""
    part = _parts(cell, bare=True).get("") if is_number(cell) else None
    if part is None:
        return False
    return 1500 <= int(part["y"]) <= 2500 and 1 <= int(part["m"]) <= 12 and int(part["d"]) <= 31


def month_lengths(months: Indices) -> Indices:
    distinct, back = np.unique(months, return_inverse=True)
    return np.array([days_in(*year_and_month(month)) for month in distinct.tolist()], np.intp)[back]


def spacing(months: Indices, days: Indices) -> tuple[float, float]:
    """The shares of steps, from each date to the next, that are one day and one month long."""
    ordered = np.sort(32 * months + days)
    months, days = np.divmod(ordered[np.diff(ordered, prepend=-1) > 0], 32)
    gaps, count = np.diff(months), max(len(months) - 1, 1)
    daily = (gaps <= 1) & (np.diff(days) + gaps * month_lengths(months[:-1]) == 1)
    return daily.sum() / count, (gaps == 1).sum() / count


def read_dates(
    cells: list[Cell], lines: list[int], place: str, source: Source, notes: list[str]
) -> list[Date]:
    """Every cell's date, in the one order that suits them all. `lines` are the cells'."""

    def where(index: int) -> str:
        return f"{place}, line {lines[index]}"

    if source.date_order in _EPOCHS:
        return [_serial(cell, _EPOCHS[source.date_order], where(i)) for i, cell in enumerate(cells)]
    texts = [cell for cell in cells if isinstance(cell, str) and _ISO(cell)]
    if len(texts) == len(cells):
        with suppress(ValueError):  # the long way names the line
            return [(day.year, day.month, day.day) for day in map(date.fromisoformat, texts)]
    parts = [_parts(cell, bare=True) for cell in cells]
    open_ = [index for index, part in enumerate(parts) if "" not in part]
    if open_ and any(isinstance(cell, date) for cell in cells) and not source.date_order:
        raise InputError(
            f'{where(open_[0])}: "{cells[open_[0]]}" is text among real dates. The spreadsheet may '
            "have swapped day and month in the others. Check them, then set date_order."
        )
    orders = sorted({order for part in parts for order in part} - {""}) or [""]
    if source.date_order:
        wanted = (source.date_order, source.date_order.replace("d", ""))
        orders = [order for order in orders if order in wanted] or orders
    readings, failures = {}, []
    for order in orders:
        dates = [
            _date(part.get("") or part.get(order), source, where, i) for i, part in enumerate(parts)
        ]
        if wrong := unreal(dates):
            failures.append((-len(wrong), wrong[0]))
        else:
            readings[order] = dates
    if not readings:
        bad = max(failures)[1]
        raise InputError(f'{where(bad)}: "{label(cells[bad])}" is not a real date.')
    if len({tuple(dates) for dates in readings.values()}) == 1:
        return next(iter(readings.values()))

    # Monthly rows such as 01/02/2024 are valid either way round, but make a record only one way.
    def is_record(dates: list[Date]) -> bool:
        daily, monthly = spacing(*months_and_days(dates))
        return monthly > 0.8 or (daily > 0.8 and daily + monthly > 0.99 and not _bunched(dates))

    records = [order for order, dates in readings.items() if is_record(dates)]
    if len(records) == 1:
        notes.append(f"dates are read as {records[0]}, the only order that makes a regular record.")
        return readings[records[0]]
    keys = " or ".join(f'"{order}"' for order in readings)
    raise InputError(
        f'{where(open_[0])}: "{cells[open_[0]]}" could have its day or its month first. '
        f"Set date_order = {keys}."
    )


def full_year(year: int, latest: int) -> int:
    """The last year up to `latest` that ends in the same two digits."""
    return latest - (latest - year) % 100


def _bunched(dates: list[Date]) -> bool:
    """Whether the dates are the first twelve days of several Januaries: months in disguise."""
    return len({day[0] for day in dates}) > 1 and len({day[1] for day in dates}) == 1


def _date(part: dict[str, str] | None, source: Source, where: Callable[[int], str], i: int) -> Date:
    if part is None:
        return (0, 0, 0)
    year = int(part["y"])
    if len(part["y"]) == 2:
        if source.latest_year is None:
            raise InputError(
                f"{where(i)}: the year has only two digits. "
                "Set latest_year to the last year that the file could hold."
            )
        year = full_year(year, source.latest_year)
    return (year, int(part["m"]), int(part["d"]))


def _serial(cell: Cell, epoch: date, place: str) -> Date:
    value = number(cell) or number(cell, ",")
    count = None if value is None else int(value)
    # Excel counts a 29 February 1900 that never was, so its first 60 numbers are out by a day.
    if count is None or not (61 if epoch.year < 1900 else 0) <= count < 1_000_000:
        raise InputError(f'{place}: "{label(cell)}" is not a spreadsheet day number.')
    day = epoch + timedelta(days=count)
    return (day.year, day.month, day.day)
