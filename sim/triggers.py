"""Which stages are on as a month opens, compiled by Numba."""

from typing import Any

from sim.compiled import compiled, subroutine
from sim.records import INFLOW, LEVEL, Records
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
def _holds(
    test: Records, bound: float, t: int, trace: int, inflow: Array, storage: Array, table: Array
) -> bool:
    found = 0.0
    if test.what == INFLOW:
        if t < test.over:
            return False
        for month in range(t - test.over, t):
            for place in range(test.first, test.last):
                found += inflow[month, place, trace]
    else:
        for lake in range(test.first, test.last):
            found += storage[t, lake, trace]
    if test.what == LEVEL:
        row = table_row(table, test.first_row, test.last_row, found)
        found = table[row, 1] + table[row, 2] * found
    return bool((found < bound - 1e-12 * abs(bound)) == test.below)


@compiled
def read_stages(t: int, layout: Any, inflow: Array, storage: Array, on: Any) -> None:
    """Which stages are on in month `t`."""
    stages, tests, parameters, table = layout.stages, layout.tests, layout.parameters, layout.table
    for number in range(len(stages)):
        stage = stages[number]
        for trace in range(on.shape[2]):
            was = t > 0 and on[t - 1, number, trace]
            if t > 0 and not stage.dates >> layout.calendar_months[t] & 1:
                on[t, number, trace] = was
                continue
            begins = ends = True
            for index in range(stage.when, stage.last):
                test = tests[index]
                bound = parameters[t, test.bound]
                if test.rate:  # of inflow, so it counts the days of the months that are added up
                    days = 0.0
                    for month in range(max(t - test.over, 0), t):
                        days += inflow[month, test.column, trace]
                    bound *= days
                elif test.column >= 0:
                    bound *= inflow[t, test.column, trace]
                if not _holds(test, bound, t, trace, inflow, storage, table):
                    begins, ends = begins and index >= stage.until, ends and index < stage.until
            on[t, number, trace] = begins or (was and not ends)
