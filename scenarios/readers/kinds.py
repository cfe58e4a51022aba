"""Tells apart the series that a long table holds in one column: by site, parameter or anything.

A column tells series apart if its heading says so, if it explains why dates repeat, or if it holds
a few codes in unbroken blocks. The last two do not depend on what the column is called.
"""

import re
from collections import defaultdict
from collections.abc import Collection, Hashable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import groupby

from scenarios.readers.dates import month_named
from scenarios.readers.numbers import is_number, is_value, marks_gap, number, whole
from scenarios.readers.series import Date, plain, where_key
from scenarios.readers.vocabulary import (
    FLOW,
    LEVEL,
    VALUE,
    Role,
    is_held,
    is_measure,
    is_only_held,
    role,
    words,
)
from sim.errors import InputError, choices

_IDENTIFYING = (Role.SITE, Role.MEASURED, Role.SERIES, Role.UNIT)
_QUALIFIER = re.compile(
    "a|p|e|r|[ap][er]|approved|provisional|working|est|estimated?|measured|revised|final|good|fair"
    "|poor|suspect|ok|true|false|yes|no|y|n|wet|(above|below)?normal|critical|"
)
_SORTS = {"id", "code", "type", "kind", "source", "version", "level", "nivel", "niveau"}
_USGS_FLOWS = {"00060", "00061", "30208", "72137"}
_USGS_MEANS = {"00003", "00011"}  # the mean, and instantaneous values


@dataclass(frozen=True, eq=False)
class Column:
    """A column's text in every row of data. `name` is what `where` calls it."""

    index: int
    name: str
    aliases: Sequence[str]
    cells: list[str]
    headed: bool = True  # whether its names are from a header, and not from a preamble

    @cached_property
    def role(self) -> Role | None:
        if not self.headed:
            return None
        site = Role.SITE in map(role, self.aliases) and not is_measure(self.name)
        return role(self.name) or (Role.SITE if site else None)

    @cached_property
    def values(self) -> list[str]:
        return list(dict.fromkeys(self.cells))

    @property
    def filled(self) -> list[str]:
        """Its `values`, but for those that mark a gap."""
        return [value for value in self.values if not marks_gap(value)]

    @cached_property
    def numeric(self) -> bool:
        return any(map(is_number, self.values)) and all(map(is_value, self.values))

    @cached_property
    def runs(self) -> int:
        """How many unbroken blocks its values form."""
        return sum(1 for _ in groupby(self.cells))

    @cached_property
    def few(self) -> bool:
        """Whether its values repeat as codes do."""
        return len(self.values) <= max(len(self.cells) / 2, min(len(self.cells) - 1, 2), 1)

    @cached_property
    def identifies(self) -> bool:
        """Whether its heading names an identifier. Flows may be headed "Model" or "Gauge" too."""
        if self.role not in _IDENTIFYING:
            return False
        if not self.numeric:
            return self.few or plain(self.name) != "id"  # which may be each row's own
        steady = len(self.values) <= 4 or self.runs <= max(len(self.cells) / 6, len(self.values))
        return self.few and steady and _whole_codes(self)

    def take(self, rows: Sequence[int]) -> "Column":
        return replace(self, cells=[self.cells[row] for row in rows])


def _key(value: object) -> object:
    """60 is "00060", and letter case does not count."""
    text = str(value).strip()
    return text.casefold() if (found := number(text)) is None else found


def select(
    columns: Sequence[Column], where: Mapping[str, object], count: int, place: str
) -> tuple[list[int], list[int]]:
    """The rows that `where` keeps, and the indices of the columns that it names."""
    rows, named = list(range(count)), []
    for name, wanted in where.items():
        found = [column for column in columns if column.name == name] or [
            column
            for column in columns
            if plain(name) in map(plain, [column.name, *column.aliases])
        ]
        if len(found) != 1:
            raise InputError(
                f'{place}: where names "{name}", which is not the heading of one column. '
                f"{choices(name, [column.name for column in columns])}"
            )
        column = found[0]
        held = {value: _key(value) for value in column.take(rows).values}
        values = wanted if isinstance(wanted, list) else [wanted]
        for value in values:
            if _key(value) not in held.values():
                raise InputError(
                    f'{place}: no row has "{value}" in {column.name} (where). '
                    f"{choices(str(value), held, most=12)}"
                )
        keys = set(map(_key, values))
        rows = [row for row in rows if held[column.cells[row]] in keys]
        named.append(column.index)
    return rows, named


def filled_down(column: Column) -> Column:
    """A name written once, beside the first of its rows, stands for the blanks below it."""
    if "" not in column.values:
        return column
    written = [cell for cell in column.cells if cell]
    once = len(written) == len(set(written)) <= len(column.cells) / 2
    if not column.cells[0] or not once or (column.numeric and column.role not in _IDENTIFYING):
        return column
    cells = column.cells.copy()
    for row in range(1, len(cells)):
        cells[row] = cells[row] or cells[row - 1]
    return replace(column, cells=cells)


def _kinds(columns: Sequence[Column], *more: Sequence[Hashable]) -> int:
    return len(set(zip(*(column.cells for column in columns), *more, strict=True))) or 1


def telling_columns(
    columns: Sequence[Column],
    moments: Sequence[tuple[Date, object]],
    chosen: Collection[int],
    wanted: Collection[str],
) -> tuple[list[Column], list[Column]]:
    """The columns that tell series apart, and those that might.

    `moments` are the rows' dates and times. `where` has `chosen` some columns, and so has said that
    the values left in them are one series. The `wanted` columns are measurements.
    """
    joined = [column for column in columns if column.index in chosen]
    asked = set(map(plain, wanted))
    open_ = [
        column
        for column in columns
        if len(column.values) > 1
        and (column.few or column.identifies)
        and not (column.numeric and asked & set(map(plain, [column.name, *column.aliases])))
    ]
    telling: list[Column] = []

    def refines(column: Column) -> bool:
        return _kinds([*joined, *telling, column]) > _kinds([*joined, *telling])

    for candidate in sorted(
        open_, key=lambda column: (column.role != Role.SITE, column.role == Role.UNIT)
    ):
        if candidate.identifies and refines(candidate):
            telling.append(candidate)
    codes = [column for column in open_ if not column.numeric or _could_repeat(column, moments)]
    while codes and (repeats := len(moments) - _kinds(telling, moments)):
        left = {column: len(moments) - _kinds([*telling, column], moments) for column in codes}
        # Any column of many values explains some repeats by chance.
        best = min(codes, key=lambda column: len(column.values) / (repeats - left[column] + 1e-9))
        if repeats - left[best] < max(repeats / 4, len(best.values)):
            break
        telling.append(best)
    doubtful: list[Column] = []
    for candidate in open_:
        if (
            refines(candidate)
            and (apart := _apart(candidate, columns, moments, telling)) is not None
        ):
            (telling if apart else doubtful).append(candidate)
    return telling, doubtful


def _could_repeat(column: Column, moments: Sequence[tuple[Date, object]]) -> bool:
    """Whether its numbers could be why dates repeat: each has a block of rows, or many dates."""
    dense = len(moments) >= 0.4 * len(set(moments)) * len(column.values)
    return _whole_codes(column) and (dense or column.runs <= len(moments) / 6)


def _whole_codes(column: Column) -> bool:
    codes = all(re.fullmatch(r"\d+(\.0)?", cell) for cell in column.filled)
    said = words(column.name)
    return codes and bool(column.role or said & _SORTS or not said & (FLOW | VALUE))


def _apart(
    column: Column,
    columns: Sequence[Column],
    moments: Sequence[tuple[Date, object]],
    telling: Sequence[Column],
) -> bool | None:
    """Whether a column that changes over a record starts another. None if it surely does not."""
    filled = column.filled
    # P and E alone could as well be precipitation and evaporation.
    letters = len(filled) > 1 and {cell.lower() for cell in filled} <= set("per")
    if all(_QUALIFIER.fullmatch(plain(cell)) for cell in filled) and not letters:
        return None
    sort = bool(words(column.name) & _SORTS)
    if column.numeric and is_measure(column.name) and not sort:
        return None
    if column.role == Role.CALENDAR or _follows_calendar(column, moments):
        return None
    order = sorted(
        range(len(moments)), key=lambda row: ([c.cells[row] for c in telling], moments[row][0])
    )
    runs = min(column.runs, column.take(order).runs)
    blocks = runs <= 2 * _kinds([*telling, column]) - 1
    complete = sum(map(marks_gap, column.cells)) <= len(moments) / 10 * (len(filled) > 1)
    if column.numeric:
        # Codes stand before the values, or beside a column that is just called "value".
        measured = [c for c in columns if c.numeric and len(c.values) > 2 * len(column.values)]
        before = bool(measured) and column.index < measured[0].index
        bare = len(measured) == 1 and words(measured[0].name) <= VALUE
        placed = column.role != Role.FLAG and (before or bare)
        if not complete or not blocks or runs > len(moments) / 6:
            return False if complete and placed and len(filled) <= 3 else None
        # A creek that is dry for years, and then is not, is in blocks too.
        codes = _whole_codes(column) and (sort or 0 not in map(number, filled))
        return placed and codes if placed or codes else None
    if not complete:
        return False if runs == 2 and column.role != Role.FLAG else None
    if all(map(is_measure, filled)) and any(words(cell) & FLOW for cell in filled):
        return True
    if column.role == Role.FLAG:
        return False if blocks else None
    return blocks


def _follows_calendar(column: Column, moments: Sequence[tuple[Date, object]]) -> bool:
    """A water year, a decade, a season or a month's name."""
    pairs = {(day[:2], cell) for (day, _), cell in zip(moments, column.cells, strict=True)}
    named = {(year, re.search(r"\d{4}|$", cell)) for (year, _), cell in pairs}
    years = {(year, int(found[0] or -99)) for year, found in named if found}
    if all(abs(year - said) <= 1 for year, said in years) or all(
        0 <= year - said < 10 and said % 10 == 0 for year, said in years
    ):
        return True
    by_month = {(month, cell) for (_, month), cell in pairs}
    seasonal = len(by_month) == len({month for month, _ in by_month}) < len(pairs)
    return seasonal or all(map(month_named, column.values))


def groups(telling: Sequence[Column], count: int) -> list[list[int]]:
    """The rows of each series."""
    if not telling and count:
        return [list(range(count))]
    found = defaultdict(list)
    for row in range(count):
        found[tuple(column.cells[row] for column in telling)].append(row)
    return list(found.values())


def doubt(column: Column, where: Mapping[str, object]) -> str:
    """The note on a column that changes within what is read as one series."""
    values = column.values[:12]
    return (
        f"{column.name} changes ({', '.join(value or 'blank' for value in values)}), but the rows "
        f"are read as one series. If it tells series apart, set "
        f"{where_key({**where, column.name: values[0]})}; if not, "
        f"{where_key({**where, column.name: column.values})}."
    )


def held(columns: Sequence[Column]) -> dict[str, str]:
    """What each column says, that calls all of its rows storages or levels."""
    return {
        column.name: column.values[0]
        for column in columns
        if len(column.values) == 1
        and is_held(column.values[0])
        and (column.role == Role.MEASURED or (not column.role and is_only_held(column.values[0])))
    }


def refusal(
    columns: Sequence[Column], row: int, chosen: Collection[int], where: Mapping[str, object]
) -> str:
    """Why the series that holds this row is no flow, by its parameter or statistic; or ""."""
    wrong = {}
    for column in columns:
        value, name = column.cells[row], plain(column.name)
        if column.role != Role.MEASURED or column.index in chosen:
            continue
        code = f"{whole(value):05}" if whole(value) is not None else ""
        usgs = code and (len(value) == 5 or any(whole(v) in (3, 60) for v in column.values))
        if name in ("parametercode", "parametercd", "statisticid", "statcd"):
            known = _USGS_FLOWS if name.startswith("p") else _USGS_MEANS
            bad = bool(usgs) and code not in known
        else:
            levels = any(words(other) & LEVEL for other in column.values)
            bad = name in ("parameter", "variable") and levels and not words(value) & FLOW
        if bad:
            wrong[column.name] = value
    if not wrong:
        return ""
    said = " and ".join(f"{name} {value}" for name, value in wrong.items())
    return (
        f"the rows with {said} are not mean discharge. To read them all the same, set "
        f"{where_key({**where, **wrong})}."
    )
