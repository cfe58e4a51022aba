"""What is read as a month opens: each lookup, and then each work and stage. Compiled by Numba."""

from typing import Any

from sim.compiled import compiled, subroutine
from sim.records import BALANCE, BOTH, DATED, DROUGHT, INFLOW, LEVEL, TRIGGERED, Records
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
        part = layout.added[index]
        if gauge.what == INFLOW:
            found += _recent(history, part, gauge.over, t, trace)
        elif gauge.what == BALANCE:
            found += history.balance[t, part, trace]
        else:
            found += history.storage[t, part, trace]
    if gauge.what == LEVEL:
        row = table_row(layout.table, gauge.first_row, gauge.last_row, found)
        found = layout.table[row, 1] + layout.table[row, 2] * found
    if len(layout.extras) and layout.noting:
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
    if test.what == INFLOW and t + layout.known < test.over:
        return False
    form = test
    for index in range(test.first_form, test.last_form if len(layout.extras) else test.first_form):
        form = layout.tests[index] if history.on[t, layout.tests[index].work, trace] else form
    bound = layout.parameters[t, form.bound]
    if form.rate:  # of inflow, so it counts the days of the months that are added up
        bound *= _recent(history, form.column, test.over, t, trace)
    elif form.column >= 0:
        bound *= history.inflow[t, form.column, trace]
    if len(layout.extras) and form.lookup >= 0:
        bound *= history.readings[t, form.lookup, trace]
    if len(layout.extras) and layout.noting:
        history.notes[t, test.note + 1, trace] = bound
    return bool(_below(_measure(test, t, trace, layout, history), bound) == test.below)


@subroutine
def _is_on(stage: Records, t: int, trace: int, layout: Any, history: Any) -> bool:
    """Its `spell` is the months for which it has been on or, for a work, since it was set off."""
    spell, month = history.spell[stage.number, trace], layout.calendar_months[t]
    if len(layout.extras) and stage.kind == DATED:
        return bool(t >= stage.opens)
    if len(layout.extras) and stage.kind == BOTH:
        return bool(history.on[t, stage.stage, trace] and history.on[t, stage.work, trace])
    drought, begins, ends = stage.kind == DROUGHT, False, False
    if not stage.season >> month & 1:
        ends = True
    elif (t == 0 and layout.afresh) or stage.dates >> month & 1:
        begins, ends = True, drought and spell >= stage.lasts
        last = stage.until if not spell else stage.last if drought else stage.when
        for index in range(stage.when, last):
            if not _holds(layout.tests[index], t, trace, layout, history):
                begins, ends = begins and index >= stage.until, ends and index < stage.until
    spell = spell + 1 if begins or (spell > 0 and not ends) else 0
    history.spell[stage.number, trace] = spell
    return bool(spell > (stage.opens if stage.kind == TRIGGERED else 0))


@compiled
def open_month(t: int, layout: Any, history: Any) -> None:
    """Each lookup's reading in month `t`, and which works are open and which stages on."""
    traces = history.on.shape[2]
    for number in range(len(layout.lookups)):
        lookup, points = layout.lookups[number], layout.points[layout.calendar_months[t] - 1]
        for trace in range(traces):
            found = _measure(lookup, t, trace, layout, history)
            history.readings[t, number, trace] = _look_up(lookup, points, found)
    for stage in layout.stages:
        for trace in range(traces):
            history.on[t, stage.number, trace] = _is_on(stage, t, trace, layout, history)
