"""Numbers and lists as a reader expects them."""

from collections.abc import Iterable
from math import floor, isfinite, isnan, log10

from sim.calendar import MONTH_NAMES, year_and_month

NONE = "–"


def significant(value: float, digits: int = 4) -> str:
    """To so many significant digits, with thousands marked."""
    if isnan(value):
        return NONE
    if abs(value) < 1e-9:
        return "0"
    places = digits - 1 - floor(log10(abs(value)))
    text = f"{round(value, places):,.{max(places, 0)}f}".replace("-", "−")
    return text.rstrip("0").rstrip(".") if places > 0 else text


def exact(value: float) -> str:
    """To the unit, or to seven digits if that is finer."""
    return significant(value, 7) if abs(value) < 1e4 else f"{value:,.0f}".replace("-", "−")


def percent(share: float) -> str:
    """Never rounded to 0% or 100% unless it is so."""
    if isnan(share):
        return NONE
    nearest = min(abs(share), abs(1 - share))
    if nearest < 1e-9:
        return f"{abs(round(share)):.0%}"
    places = min(max(1 - floor(log10(nearest * 100)), 1), 7)
    whole, _, part = f"{100 * share:.{places}f}".replace("-", "−").partition(".")
    return f"{whole}.{part.rstrip('0') or 0}%"


def short(name: str, most: int = 26) -> str:
    """Long names lose their middle, since variants usually differ at the end."""
    if any(ord(character) > 0x2E7F for character in name):
        most //= 2  # these characters are twice as wide
    return name if len(name) <= most else f"{name[: most // 2]}…{name[-(most // 2 - 1) :]}"


def listed(names: Iterable[str]) -> str:
    *most, last = list(names) or [""]
    return f"{', '.join(most)} and {last}" if most else last


def some(names: list[str], plural: str) -> str:
    """A few by name, and many by their number."""
    return listed(names) if len(names) <= 4 else f"{len(names)} {plural}"


def few(said: list[str], noun: str, most: int = 3) -> list[str]:
    """At most so many phrases, of which the last counts any that are left out."""
    return said if len(said) <= most else [*said[: most - 1], counted(len(said) - most + 1, noun)]


def quoted(name: str) -> str:
    """A user's name for something, in full, as it stands in a sentence."""
    return f"“{name}”"


def named(names: Iterable[str], one: str = "", many: str = "", most: int = 4) -> str:
    """Names in quotes, any past `most` by their number, and then the verb that agrees with them."""
    said = list(map(quoted, dict.fromkeys(names)))
    return f"{listed(few(said, 'other', most))} {one if len(said) == 1 else many}".rstrip()


def how_often(share: float) -> str:
    """A share of years, as levels of service are stated."""
    if share <= 0:
        return "never"
    if share > 0.5:
        return "every year" if share >= 1 else f"{percent_to(share, 0.01)} of years"
    return f"one year in {significant(1 / share, 2)}"


def seen(share: float) -> str:
    """As `how_often`, but what no simulated year showed is not called impossible."""
    return how_often(share) if share > 0 else "not seen"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def sample_size(count: int, years: int, noun: str = "trace") -> str:
    """Such as "500 traces of 50 years"."""
    return f"{counted(count, noun)} of {counted(years, 'year')}"


def first_of(month: int) -> str:
    """The first day of a calendar month, such as "1 June"."""
    return f"1 {MONTH_NAMES[month - 1]}"


def month_and_year(number: int, short: bool = False) -> str:
    """A month number as "June 2026", or as "Jun 2026"."""
    year, month = year_and_month(number)
    return f"{MONTH_NAMES[month - 1][: 3 if short else None]} {year}"


def last_digit(low: float, high: float) -> float:
    """The place of the last digit that an interval supports: the first of half its width. Zero if
    there is no interval."""
    return 10.0 ** floor(log10((high - low) / 2)) if isfinite(high - low) and high > low else 0.0


def rounded(value: float, step: float) -> float:
    """To the nearest `step`, but never to less than one digit."""
    if not step or not isfinite(value) or abs(value) < 1e-9:
        return value
    step = min(step, 10.0 ** floor(log10(abs(value))))
    return round(value / step) * step


def percent_to(share: float, step: float) -> str:
    """To the nearest `step`, from 1% to 0.01%, and never to 0% or 100% unless it is so."""
    if not step or isnan(share) or min(abs(share), abs(1 - share)) < 1e-9:
        return percent(share)
    places = min(max(round(-log10(100 * step)), 0), 2)
    shown, least = round(100 * share, places), 10.0**-places
    if 0 < share < 1 and shown in (0, 100):
        return f">{100 - least:.{places}f}%" if shown else f"<{least:.{places}f}%"
    return f"{shown:z.{places}f}%".replace("-", "−")
