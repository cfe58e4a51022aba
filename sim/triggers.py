"""What is read as a month opens: each lookup, and then each stage. Compiled by Numba."""

from typing import Any

from sim.compiled import compiled, subroutine
from sim.records import BALANCE, INFLOW, LEVEL, Records
from sim.system import Array


@subroutine
def table_row(table: Array, first: int, last: int, storage: float) -> int:
    """The row, from `first` to before `last`, that opens the table's segment around `storage`."""
    while last - first > 1:
        middle = (first + last) // 2
        if table[middle, 0] <= storage:
            first = middle
        else:
            last = middle
    return first


@subroutine
def _recent(history: Any, column: int, over: int, t: int, trace: int) -> float:
    """A column of the flows, added up over so many months before `t`."""
    found = 0.0
    for month in range(t - over, t):
        found += history.inflow[month, column, trace] if month >= 0 else history.past[month, column]
    return found


@subroutine
def _measure(gauge: Records, t: int, trace: int, layout: Any, history: Any) -> float:
    """The storage, level, recent inflow or balance that a condition or a lookup goes by."""
    found = 0.0
    for index in range(gauge.first, gauge.last):
        part = layout.gauged[index]
        if gauge.what == INFLOW:
            found += _recent(history, part, gauge.over, t, trace)
        elif gauge.what == BALANCE:
            found += history.balance[t, part, trace]
        else:
            found += history.storage[t, part, trace]
    if gauge.what == LEVEL:
        row = table_row(layout.table, gauge.first_row, gauge.last_row, found)
        found = layout.table[row, 1] + layout.table[row, 2] * found
    if layout.noting:
        history.notes[t, gauge.note, trace] = found
    return found


@subroutine
def _below(found: float, bound: float) -> bool:
    """Rounding must not leave a lake that stands on a bound just below it."""
    return found < bound - 1e-12 * abs(bound)


@subroutine
def _look_up(lookup: Records, points: Array, found: float) -> float:
    """`points` has this month's rows of `at` and `value`."""
    row, last = lookup.first_point, lookup.last_point - 1
    while row < last and not _below(found, points[row + 1, 0]):
        row += 1
    at, value = points[row, 0], points[row, 1]
    if lookup.stepped or row == last or found <= at:
        return float(value)
    return float(value + (points[row + 1, 1] - value) * (found - at) / (points[row + 1, 0] - at))


@subroutine
def _holds(test: Records, t: int, trace: int, layout: Any, history: Any) -> bool:
    if test.what == INFLOW and t < test.over:
        return False
    bound = layout.parameters[t, test.bound]
    if test.rate:  # of inflow, so it counts the days of the months that are added up
        bound *= _recent(history, test.column, test.over, t, trace)
    elif test.column >= 0:
        bound *= history.inflow[t, test.column, trace]
    if test.lookup >= 0:
        bound *= history.readings[t, test.lookup, trace]
    if layout.noting:
        history.notes[t, test.note + 1, trace] = bound
    return bool(_below(_measure(test, t, trace, layout, history), bound) == test.below)


@compiled
def open_month(t: int, layout: Any, history: Any) -> None:
    """Each lookup's reading in month `t`, and which stages are on."""
    month, on, spell = layout.calendar_months[t], history.on, history.spell
    for number in range(len(layout.lookups)):
        lookup, points = layout.lookups[number], layout.points[month - 1]
        for trace in range(on.shape[2]):
            found = _measure(lookup, t, trace, layout, history)
            history.readings[t, number, trace] = _look_up(lookup, points, found)
    for number in range(len(layout.stages)):
        stage = layout.stages[number]
        in_season, is_read = stage.season >> month & 1, t == 0 or stage.dates >> month & 1
        for trace in range(on.shape[2]):
            was = t > 0 and on[t - 1, number, trace]
            spell[number, trace] = spell[number, trace] + 1 if was else 0
            begins, ends = False, False
            if in_season and is_read:
                begins, ends = True, spell[number, trace] >= stage.lasts
                for index in range(stage.when, stage.last):
                    if not _holds(layout.tests[index], t, trace, layout, history):
                        begins, ends = begins and index >= stage.until, ends and index < stage.until
            on[t, number, trace] = begins or (was and in_season != 0 and not ends)
