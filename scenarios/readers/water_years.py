"""Calendar dates from a file that counts in water years."""

from itertools import pairwise

from scenarios.readers.series import Date
from scenarios.readers.settings import Source
from sim.calendar import MONTHS
from sim.errors import InputError

WATER_YEARS = {"wateryear", "wy", "wyear", "hydrologicalyear", "hydrologicyear"}


def in_calendar_years(
    dates: list[Date], heading: str, place: str, source: Source, notes: list[str]
) -> list[Date]:
    """The dates in calendar years, where the file counts in water years."""
    # Within one of the file's years, the month at which a run from December to January begins.
    turns = [
        i for i, (a, b) in enumerate(pairwise(dates)) if a[0] == b[0] and {a[1], b[1]} == {1, 12}
    ]
    starts, turning = [], set(turns)
    for turn in turns:
        step = -1 if dates[turn][1] == MONTHS else 1
        index = turn + (step > 0)
        while 0 <= index + step < len(dates) and dates[index + step][0] == dates[turn][0]:
            if (dates[index][1] - dates[index + step][1]) not in (0, 1):
                break
            index += step
        # A run that reaches another turn has gone on into another site's months of that year.
        if min(index, index + step) not in turning:
            starts.append(dates[index][1])
    start = min(starts, default=1)
    if start == 1 or (start == MONTHS and heading not in WATER_YEARS and not source.year_label):
        if heading in WATER_YEARS:
            raise InputError(
                f"{place}: the years are water years, but the order of the months does not show "
                "where one starts. Put the months in order of time, or use calendar years."
            )
        return dates
    named = source.year_label or ("end" if heading in WATER_YEARS and start == 10 else None)
    if named is None:
        raise InputError(
            f"{place}: its years start in month {start}. Is each named for the year that it ends "
            'in, or starts in? Set year_label = "end" or "start".'
        )
    notes.append(f"its years start in month {start}, and are named for the year they {named} in.")
    return [(y + (m < start) - (named == "end"), m, d) for y, m, d in dates]
