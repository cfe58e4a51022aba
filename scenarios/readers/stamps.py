"""Which day or month a row's date and time stand for: `utc_offset`, `stamp` and short steps."""

import math
import re
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise
from statistics import median

from scenarios.readers.calendars import is_weekly
from scenarios.readers.dates import spacing
from scenarios.readers.series import Clock, Date, Document, Series, as_toml
from scenarios.readers.settings import Source
from sim.calendar import SECONDS_A_DAY as DAY
from sim.calendar import days_in, month_number, year_and_month
from sim.errors import InputError

_HOUR = 3600
_PERIOD_END = re.compile(
    r"\bPER-(CUM|AVER)\b"
    r"|\b(period|interval|month|week|day)[ _-]end(ing)?\b(?! *(stor|cont|elev|level))"
    r"|\bend[ _-]of[ _-](the )?(period|interval|week)\b",
    re.IGNORECASE,
)


def is_subdaily(series: Series) -> bool:
    moments = set(zip(series.dates, series.clocks, strict=False))
    return bool(moments) and len(moments) >= 1.5 * len(set(series.dates))


def restamped(document: Document, series: Series, source: Source) -> Series:
    """The series with each row dated by the day or month that it covers, in local time."""
    if source.utc_offset is not None and series.clocks:
        lead = round(source.utc_offset * _HOUR)
        series = _moved(series, [lead - (c.zone or 0) if c else 0 for c in series.clocks])
    series = _in_summer_time(document, series)
    daily, monthly = spacing(*document.calendar(series))
    if max(daily, monthly) < 0.5 and is_weekly(series.dates):
        if source.stamp is None:
            _refuse_period_ends(document, series, "week")
        return series.noting(*_zone_notes(document, series, source, monthly=False))
    notes = _zone_notes(document, series, source, monthly > daily)
    if source.stamp is None:
        notes += _stamp_notes(document, series, monthly > daily)
    series = series.noting(*notes)
    if source.stamp != "end":
        return series
    if is_subdaily(series):
        return _moved(series, [-1] * len(series.dates))
    if monthly > daily:
        # A row goes to the month that holds most of it.
        dates = [
            (*year_and_month(month_number(y, m) - 1), 1) if d <= 15 else (y, m, d)
            for y, m, d in series.dates
        ]
        return replace(series, dates=dates)
    return _moved(series, [-DAY // 2 - 1] * len(series.dates))


def _moved(series: Series, shifts: Sequence[int]) -> Series:
    dates: list[Date] = []
    clocks: list[Clock | None] = []
    for row, ((year, month, day), shift) in enumerate(zip(series.dates, shifts, strict=True)):
        clock = series.clocks[row] if series.clocks else None
        days, seconds = divmod((clock.seconds if clock else 0) + shift, DAY)
        day += days
        while not 1 <= day <= days_in(year, month):
            back = day < 1
            day -= 0 if back else days_in(year, month)
            year, month = year_and_month(month_number(year, month) + (-1 if back else 1))
            day += days_in(year, month) if back else 0
        dates.append((year, month, day))
        clocks.append(Clock(seconds) if clock else None)
    return replace(series, dates=dates, clocks=clocks if series.clocks else [])


def _in_summer_time(document: Document, series: Series) -> Series:
    """Local midnights, written in winter time or UTC, fall at 23:00 the day before in summer."""
    late = 23 * _HOUR
    times = [clock.seconds if clock else 0 for clock in series.clocks]
    if set(times) != {0, late} or is_subdaily(series):
        return series
    moved = _moved(series, [_HOUR if time else 0 for time in times])
    if len(set(moved.dates)) < len(set(series.dates)):
        return series
    note = (
        f"{document.place}, line {series.lines[times.index(late)]}: {series.name} is stamped at "
        "midnight, but at 23:00 from here. Such rows are read as the next midnight, in summer time."
    )
    return moved.noting(note)


def _zone_notes(document: Document, series: Series, source: Source, monthly: bool) -> list[str]:
    """Local midnight east of Greenwich is late on the day before in UTC."""
    if source.utc_offset is not None or not series.clocks or is_subdaily(series):
        return []
    late = [
        (line, clock)
        for (year, month, day), clock, line in zip(
            series.dates, series.clocks, series.lines, strict=True
        )
        if clock
        and 10 * _HOUR <= clock.seconds <= 23 * _HOUR
        and (clock.zone == 0 or (monthly and clock.zone is None))
        and (clock.seconds != 12 * _HOUR or (monthly and clock.zone == 0))  # noon is mid-day
        and (not monthly or day == days_in(year, month))
    ]
    if len(late) < len(series.dates) / 4:
        return []
    earliest = min(clock.seconds for _, clock in late)
    step, when = ("month", " on the last day of the month") if monthly else ("day", "")
    text = (
        f"{document.place}, line {late[0][0]}: {series.name} is stamped at "
        f"{earliest // _HOUR}:{earliest % _HOUR // 60:02}{when}"
        f", which may be the start of the next {step} in local time, written in UTC. If so, set "
        f"utc_offset = {as_toml(math.ceil((DAY - earliest) / 900) / 4)}. If the dates are right as "
        "written, set utc_offset = 0."
    )
    if monthly and late[0][1].zone == 0:
        raise InputError(text)
    return [text]


def _stamp_notes(document: Document, series: Series, monthly: bool) -> list[str]:
    """Midnight on the first of the month may open that month, or close the one before."""
    midnight = all(clock is None or clock.seconds == 0 for clock in series.clocks)
    if monthly:
        open_ = midnight and all(day == 1 for _, _, day in series.dates)
    else:
        open_ = midnight and bool(series.clocks)
    if not open_:
        return []
    step = "month" if monthly else "day"
    _refuse_period_ends(document, series, step)
    first, last = min(series.dates), max(series.dates)
    if (first[1:], last[1:]) == ((2, 1) if monthly else (1, 2), (1, 1)):
        late = f"{document.place}: {series.name} is one {step} later than whole years."
        return [f"{late} {_ask_stamp(step)}"]
    return []


def _ask_stamp(step: str) -> str:
    return f'Set stamp = "end" if each date closes the {step} before it, or stamp = "start" if not.'


def _refuse_period_ends(document: Document, series: Series, step: str) -> None:
    for text in (*series.heading, *series.labels, *document.preamble):
        if said := _PERIOD_END.search(text):
            raise InputError(
                f'{document.place}: "{said[0]}" suggests that {series.name} is dated at the end of '
                f"each period. {_ask_stamp(step)}"
            )


def by_day(
    series: Series, numbers: Sequence[float | None], place: str, summed: bool
) -> tuple[Series, list[float | None]]:
    """One row a day: the mean of its readings over time, or their sum if they are volumes."""
    days: dict[Date, list[tuple[int, int]]] = defaultdict(list)
    for row, (day, clock) in enumerate(zip(series.dates, series.clocks, strict=True)):
        days[day].append((clock.seconds if clock else 0, row))
    for readings in days.values():
        readings.sort()
    _refuse_repeats(days, series, place)
    steps = [b[0] - a[0] for readings in days.values() for a, b in pairwise(readings)]
    usual = Counter(filter(None, steps)).most_common(1)[0][0] if any(steps) else DAY
    cells, values, lines, thin = [], [], [], 0
    for readings in days.values():
        known = [(at, value) for at, row in readings if (value := numbers[row]) is not None]
        times = [at for at, _ in known]
        # The hole across midnight counts as one, whichever end of a step the times mark.
        holes = [b - a for a, b in pairwise([*times, times[0] + DAY])] if known else [DAY]
        step = max(median(holes), usual) if len(known) > 3 else usual
        whole = max(holes) < 1.5 * step and len(known) == len(readings)
        if summed:
            value = sum(value for _, value in known) if whole else None
        elif known and (whole or max(holes) <= 6 * _HOUR):
            around = [(a + b) / 2 for a, b in pairwise([holes[-1], *holes])]
            value = sum(w * value for w, (_, value) in zip(around, known, strict=True)) / DAY
            thin += not whole
        else:
            value = None
        values.append(value)
        cells.append(f"{len(known)} reading(s) only")
        lines.append(series.lines[readings[0][1]])
    note = (
        f"{place}: {series.name} has a row every {usual / 60:g} minutes, and they are "
        + ("added up to days, since the unit is a volume." if summed else "averaged to days.")
        + (f" {thin} day(s) lack some readings, and take the mean of the rest." if thin else "")
    )
    daily = replace(series, dates=list(days), cells=list(cells), lines=lines, clocks=[])
    return daily.noting(note), values


def _refuse_repeats(days: dict[Date, list[tuple[int, int]]], series: Series, place: str) -> None:
    """Only the small hours of one day a year may come twice, when the clocks go back."""
    changes: dict[int, Date] = {}
    for day, readings in days.items():
        for (at, first), (again, second) in pairwise(readings):
            if at == again and not (
                _HOUR - 1 <= at <= 3 * _HOUR and changes.setdefault(day[0], day) == day
            ):
                raise InputError(
                    f"{place}, line {series.lines[second]}: its date and time are a duplicate of "
                    f"line {series.lines[first]} in {series.name}. Keep one row for each time."
                )
