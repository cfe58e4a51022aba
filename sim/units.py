"""Units of volume, flow, area and depth, with their usual spellings."""

import re
import unicodedata
from dataclasses import dataclass

from sim.calendar import SECONDS_A_DAY
from sim.errors import choices

_FOOT = 0.3048
_ACRE = 43_560 * _FOOT**2
_GALLON = 231 * (_FOOT / 12) ** 3

# name: (size in SI units, other spellings)
Table = dict[str, tuple[float, str]]
VOLUMES: Table = {
    "AF": (_ACRE * _FOOT, "acre-ft, acre-feet, acre-foot, ac-ft"),
    "kAF": (1e3 * _ACRE * _FOOT, "TAF, thousand AF, 1000 AF, thousand acre-feet"),
    "MAF": (1e6 * _ACRE * _FOOT, "million AF, million acre-feet"),
    "ft3": (_FOOT**3, "cubic feet"),
    "gal": (_GALLON, "gallons, US gallons"),
    "MG": (1e6 * _GALLON, "Mgal, million gallons"),
    "BG": (1e9 * _GALLON, "billion gallons"),
    "L": (1e-3, "litres, liters"),
    "m3": (1.0, "cubic metres, cubic meters"),
    "ML": (1e3, "megalitres, dam3, 1000 m3, thousand m3"),
    "Mm3": (1e6, "million m3, MCM, hm3, GL, gigalitres, 1e6 m3"),
    "km3": (1e9, "BCM, billion m3"),
}
AREAS: Table = {
    "acre": (_ACRE, "acres, ac"),
    "ft2": (_FOOT**2, "square feet, sq ft"),
    "mi2": (640 * _ACRE, "square miles, sq mi"),
    "m2": (1.0, "square metres, square meters"),
    "ha": (1e4, "hectare, hectares"),
    "km2": (1e6, "sq km"),
}
DEPTHS: Table = {
    "ft": (_FOOT, "feet, foot"),
    "in": (_FOOT / 12, "inch, inches"),
    "mm": (1e-3, "millimetres, millimeters"),
    "cm": (1e-2, "centimetres, centimeters"),
    "m": (1.0, "metres, meters"),
}
TABLES = {"volume": VOLUMES, "area": AREAS, "depth": DEPTHS, "level": DEPTHS}
RATES = {
    "cfs": "ft3/s",
    "kcfs": "1000 ft3/s",
    "cms": "m3/s",
    "cumec": "m3/s",
    "cumecs": "m3/s",
    "mgd": "MG/day",
    "mld": "ML/day",
}
_A_DAY: dict[str, float] = {
    "s": SECONDS_A_DAY,
    "sec": SECONDS_A_DAY,
    "second": SECONDS_A_DAY,
    "d": 1,
    "day": 1,
}
_A_DAY |= {"week": 1 / 7, "wk": 1 / 7}


@dataclass(frozen=True)
class FlowUnit:
    """Cubic metres in one unit, `per` row of a file, per day or per month."""

    size: float
    per: str


def _plain(text: str) -> str:
    return re.sub(r"[\s_^.-]", "", unicodedata.normalize("NFKC", text).casefold())


def lookup(table: Table, text: str) -> tuple[str, float]:
    """The standard name and SI size of a unit, whatever its letter case or spelling."""
    for name, (size, others) in table.items():
        if _plain(text) in map(_plain, [name, *others.split(",")]):
            return name, size
    raise ValueError(f'"{text}" is not a known unit. {choices(text, table)}')


def is_rate(text: str) -> bool:
    """Whether a unit is per second, day or month, and not an amount in each row."""
    return "/" in RATES.get(_plain(text), text)


def flow_unit(text: str) -> FlowUnit:
    """A volume in each row ("AF"), or a rate ("cfs", "m3/s", "ML/day", "AF/month")."""
    volume, _, period = _plain(RATES.get(_plain(text), text)).partition("/")
    try:
        size = 1e3 * _FOOT**3 if volume == "1000ft3" else lookup(VOLUMES, volume)[1]
        if period in ("month", "mo"):
            return FlowUnit(size, "month")
        return FlowUnit(size * _A_DAY[period], "day") if period else FlowUnit(size, "row")
    except (ValueError, KeyError):
        known = [*VOLUMES, "cfs", "kcfs", "m3/s", "L/s", "MGD", "ML/day", "AF/day", "AF/month"]
        raise ValueError(f'"{text}" is not a known flow unit. {choices(text, known)}') from None


def depth_unit(text: str) -> FlowUnit:
    """A depth in each row ("mm"), or a rate ("mm/day"). Its size is in metres."""
    length, _, period = text.partition("/")
    rate = flow_unit(f"m3/{period}" if period else "m3")
    return FlowUnit(rate.size * lookup(DEPTHS, length)[1], rate.per)


def size_of(table: Table, text: str) -> float:
    """The SI size of a unit, or of a multiple of one, such as "1000 acres"."""
    multiple = re.fullmatch(r"(10{1,12}) +(\D.*)", text)
    return int(multiple[1]) * lookup(table, multiple[2])[1] if multiple else lookup(table, text)[1]
