"""The time of day that follows a date, or stands in a column of its own."""

import re
from datetime import date, datetime
from functools import lru_cache

from scenarios.readers.numbers import number
from scenarios.readers.series import Cell, Clock

_ZONE = (
    r"(?: ?(?P<utc>Z|UTC?|GMT)| \(?(?-i:[A-Z]{2,4}T|[A-Z]T|MES?Z)\)?)?"
    r"(?: ?(?P<sign>[-+])(?P<hours>\d\d?)(?::?(?P<minutes>\d\d))?)?"
)
_HALF = r"(?: ?(?P<half>[ap])\.? ?m\.?)"
_SPELLINGS = (
    rf"(?P<h>\d\d?):(?P<m>\d\d)(?::(?P<s>\d\d)(?:[.,:]\d+)?)?{_HALF}?(?: ?(?:h|hrs?|Uhr))?",
    rf"(?P<h>\d\d?)[.h-](?P<m>\d\d)(?:[.m-](?P<s>\d\d)s?)?{_HALF}?(?: ?Uhr)?",
    r"(?P<h>\d\d?)(?P<m>\d\d)(?P<s>\d\d)?(?: ?(?:h|hrs?))?",
    rf"(?P<h>\d\d?)(?:{_HALF}| ?h| Uhr)?",
)
_ALONE = re.compile(_SPELLINGS[0] + _ZONE, re.I | re.A)
_ENDINGS = [
    re.compile(rf"(?P<date>.*?[^ ,])(?: at | - |[T ,_@:]+){spelling}{_ZONE}", re.I | re.A)
    for spelling in _SPELLINGS
]
_PACKED = re.compile(rf"(?P<date>\d{{8}})(?P<h>\d\d)(?P<m>\d\d)?(?P<s>\d\d)?{_ZONE}", re.A)
_YEAR_LAST = re.compile(r"(.* \d\d?) (\d\d:\d\d:\d\d(?: [A-Z]{3,4})?) (\d{4})")
_WHOLE_DATE = re.compile(r"\d{8}|(?:[^\W\d]+\W+)?[^\W_]+?(?:\W+[^\W_]+\W+|[^\W\d_]{3,})\d+\.?")


def _clock(match: re.Match[str]) -> Clock | None:
    part = match.groupdict()
    hour, minute, second = (int(part.get(key) or 0) for key in "hms")
    if part.get("half"):
        hour = hour % 12 + 12 * (part["half"].lower() == "p")
    seconds = 3600 * hour + 60 * minute + second
    if minute > 59 or second > 60 or seconds > 24 * 3600:
        return None
    if part["sign"]:
        lead = 3600 * int(part["hours"]) + 60 * int(part["minutes"] or 0)
        return Clock(seconds, -lead if part["sign"] == "-" else lead)
    return Clock(seconds, 0 if part["utc"] else None)


@lru_cache(maxsize=4096)
def split_clock(text: str) -> tuple[str, Clock | None]:
    """The text before the time, and the time; or all of the text, if it ends in none."""
    if not 8 < len(text) < 64:
        return text, None
    text = " ".join(text.split())
    if moved := _YEAR_LAST.fullmatch(text):
        text = f"{moved[1]} {moved[3]} {moved[2]}"
    for pattern in (*_ENDINGS, _PACKED):
        match = pattern.fullmatch(text)
        # Without its colon, a number is a time only after a whole date: "1 Jan 2011" has none.
        sure = match and (pattern is _ENDINGS[0] or _WHOLE_DATE.fullmatch(match["date"]))
        if match and sure and (clock := _clock(match)):
            return match["date"], clock
    return text, None


def clock_of(cell: Cell) -> Clock | None:
    """The time in a cell that holds a date."""
    if isinstance(cell, str) and len(cell) == 10 and cell[4] == cell[7] == "-":
        return None
    if isinstance(cell, datetime):
        lead = cell.utcoffset()
        seconds = 3600 * cell.hour + 60 * cell.minute + cell.second + round(cell.microsecond / 1e6)
        return Clock(seconds, None if lead is None else int(lead.total_seconds()))
    if isinstance(cell, date):
        return None
    return split_clock(cell if isinstance(cell, str) else f"{cell:.0f}")[1]


def clock_of_serial(cell: Cell) -> Clock | None:
    """The time in a spreadsheet's day number, which is its fraction."""
    fraction = (number(cell) or number(cell, ",") or 0) % 1
    return Clock(round(fraction * 24 * 3600)) if fraction else None


def clock_alone(cell: Cell) -> Clock | None:
    """The time in a cell that holds nothing else."""
    match = _ALONE.fullmatch(cell) if isinstance(cell, str) else None
    return _clock(match) if match else None
