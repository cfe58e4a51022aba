"""Rows that are dated by a column of years, with months or weeks beside it or months across."""

import re
from dataclasses import replace

from scenarios.readers.calendars import first_day_of_week, unreal, valid
from scenarios.readers.clock import clock_alone
from scenarios.readers.dates import (
    full_year,
)
from scenarios.readers.layout import (
    HEADER_ROWS,
    HOUR_WORDS,
    MONTH_WORDS,
    YEAR_WORDS,
    Layout,
    column_named,
    month_columns,
    month_of,
)
from scenarios.readers.numbers import whole
from scenarios.readers.series import (
    Clock,
    Row,
    as_toml,
    cell_at,
    label,
    plain,
)
from scenarios.readers.settings import Source
from scenarios.readers.vocabulary import words
from scenarios.readers.water_years import WATER_YEARS, in_calendar_years
from sim.calendar import MONTHS
from sim.errors import InputError

_DAYS = {"day", "dd", "dia", "jour", "tag"}
_WEEKS = {"week", "wk", "weekno", "weeknumber", "isoweek", "woche", "kw", "semana", "semaine"}


def by_year_and_month(
    rows: list[Row], place: str, source: Source, notes: list[str]
) -> Layout | None:
    for index, (_, header) in enumerate(rows[:HEADER_ROWS]):
        year, month, day = (
            column_named(header, names) for names in (YEAR_WORDS, MONTH_WORDS, _DAYS)
        )
        if year is None or month is None:
            continue
        _refuse_two_calendars(rows[index:], year, month, place)
        columns = [year, month, *([] if day is None else [day])]
        hour, minute = (column_named(header, names) for names in (HOUR_WORDS, {"minute", "mi"}))
        columns += [hour, minute] if day and hour and minute else []
        layout = from_parts(rows[index:], columns, place, source, notes)
        spare = [i for i, cell in enumerate(header) if plain(cell) in YEAR_WORDS]
        return layout and replace(layout, date_columns=[*spare, *columns[1:]])
    return None


def by_year_and_week(rows: list[Row], place: str, source: Source) -> Layout | None:
    for index, (line, header) in enumerate(rows[:HEADER_ROWS]):
        year, week = (column_named(header, names) for names in (YEAR_WORDS - WATER_YEARS, _WEEKS))
        if year is None or week is None:
            continue
        if source.weeks is None:
            raise InputError(
                f'{place}, line {line}: weeks are numbered in two ways. Set weeks = "iso" if each '
                'opens on a Monday, or weeks = "from-january" if week 1 opens on 1 January.'
            )
        kept, dates = [], []
        for row in rows[index:]:
            y, w = whole(cell_at(row, year)), whole(cell_at(row, week))
            if y is not None and w is not None:
                if (day := first_day_of_week(y, w, source.weeks == "iso")) is None:
                    raise InputError(f"{place}, line {row[0]}: {y} has no week {w}.")
                kept.append(row)
                dates.append(day)
        return Layout(kept, dates, [year, week]) if kept else None
    return None


def _refuse_two_calendars(rows: list[Row], year: int, month: int, place: str) -> None:
    """A model may count months from the start of its run, beside the calendar's."""
    header, sample = rows[0][1], rows[1 : HEADER_ROWS + 1]
    for other, name in enumerate(map(label, header)):
        said = words(name)
        monthly = said & MONTH_WORDS or plain(name).endswith("month")
        if not monthly or said & {"water", "wy", "fiscal"}:
            continue
        pairs = [(month_of(cell_at(row, month)), month_of(cell_at(row, other))) for row in sample]
        pairs = [pair for pair in pairs if None not in pair]
        found = {second for _, second in pairs}
        if len(found) > 1 and found <= set(range(1, MONTHS + 1)) and any(a != b for a, b in pairs):
            rest = said - MONTH_WORDS
            years = [
                c
                for c in map(label, header)
                if words(c) & YEAR_WORDS and words(c) - YEAR_WORDS == rest
            ]
            first = [label(header[year]), label(header[month])]
            raise InputError(
                f"{place}, line {rows[0][0]}: {first[1]} and {name} give different months. Which "
                f"columns hold the calendar date? Set date_columns = "
                f"{as_toml([(years or first)[0], name])} or date_columns = {as_toml(first)}."
            )


def from_parts(
    rows: list[Row], columns: list[int], place: str, source: Source, notes: list[str]
) -> Layout | None:
    """`columns` hold the year, the month, and perhaps the day, the hour and the minute."""
    year, month, *rest = columns
    kept, dates = [], []
    clocks: list[Clock | None] = []
    for row in rows:
        y, m = whole(cell_at(row, year)), month_of(cell_at(row, month))
        if y is None or m is None:
            continue
        d = whole(cell_at(row, rest[0])) if rest else 1
        # The year may yet move by one, so the day is checked afterwards.
        if d is None or not valid((2000, m, 1)):
            raise InputError(f"{place}, line {row[0]}: this is not a real date.")
        if rest[1:]:
            hour, minute, *_ = *(label(cell_at(row, column)) for column in rest[1:]), "0"
            clocks.append(clock_alone(hour) or clock_alone(f"{hour}:{minute:0>2}"))
        if y < 100 and source.latest_year and source.date_columns:
            y = full_year(y, source.latest_year)
        kept.append(row)
        dates.append((y, m, d))
    if not kept:
        return None
    names = [plain(cell_at(row, year)) for row in rows[:HEADER_ROWS] if row[0] < kept[0][0]]
    dates = in_calendar_years(
        dates, next((n for n in names if n in YEAR_WORDS), ""), place, source, notes
    )
    if wrong := unreal(dates):
        raise InputError(f"{place}, line {kept[wrong[0]][0]}: this is not a real date.")
    return Layout(kept, dates, columns, clocks=clocks)


def by_twelve_columns(
    rows: list[Row], place: str, source: Source, notes: list[str]
) -> Layout | None:
    keyed = dict(sorted((at - 1, month) for month, at in enumerate(source.month_columns or [], 1)))
    if keyed:  # the key stands for a header above the first row
        rows = [(0, []), *(row for row in rows if len(row[1]) > MONTHS / 2)]
    for index, (_, header) in enumerate(rows[:HEADER_ROWS]):
        months = keyed or month_columns(header)
        if not months:
            continue
        named = column_named(header, YEAR_WORDS)
        year = min(set(range(MONTHS + 1)) - set(months)) if named is None else named
        kept, dates, spanning = [], [], False
        for row in rows[index + 1 :]:
            span = re.fullmatch(r"(\d{4}) ?[-/–] ?(\d\d|\d{4})", label(cell_at(row, year)))
            number = whole(cell_at(row, year))
            if span and (int(span[1]) + 1 - int(span[2])) % 10 ** len(span[2]) == 0:
                number, spanning = int(span[1]), True
            if number is not None:
                if not valid((number, 1, 1)):
                    raise InputError(f"{place}, line {row[0]}: {number} is not a year.")
                kept.append(row)
                dates += [(number, month, 1) for month in months.values()]
        if not kept:
            return None
        if spanning:
            source = source.model_copy(update={"year_label": "start"})
        heading = plain(cell_at(rows[index], year))
        return Layout(
            kept, in_calendar_years(dates, heading, place, source, notes), [year], list(months)
        )
    return None
