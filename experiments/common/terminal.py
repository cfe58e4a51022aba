"""Tables for the terminal. A user's text is never read as markup."""

import sys
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from rich import box
from rich.cells import cell_len
from rich.console import Console
from rich.table import Table as Grid
from rich.text import Text

from experiments.common.items import Code, Item, Points, Table, unfolded
from sim.errors import printable

_TONES = {"pass": "green", "fail": "red", "undecided": "yellow"}


def show(items: Iterable[Item]) -> None:
    console = Console(
        markup=False, emoji=False, highlight=False, width=None if sys.stdout.isatty() else 120
    )
    for item in unfolded(items):
        if isinstance(item, str):
            console.print(printable(item), soft_wrap=True)
        elif isinstance(item, Code):
            console.print(f"\n{printable(item.text)}\n", soft_wrap=True)
        elif isinstance(item, Points):
            for point in item.points:
                console.print(f"- {printable(point)}", soft_wrap=True)
        elif isinstance(item, Table):
            for part in _fitted(item, console.width):
                console.print(f"\n{printable(part.title)}", style="bold", soft_wrap=True)
                console.print(_grid(part))
                if part.caption:
                    console.print(printable(part.caption), style="dim", soft_wrap=True)


class _Column(NamedTuple):
    left: bool
    least: int
    fixed: int | None


def _columns(table: Table) -> Iterator[_Column]:
    """Headings and prose wrap, but a figure never does."""
    for index, name in enumerate(table.columns):
        cells = [row[index] for row in table.rows]
        width = max(map(cell_len, [*name.split(), *(cell.text for cell in cells)]), default=0)
        if index == 0 or any(cell.tone == "prose" for cell in cells):
            yield _Column(True, min(width, 14), None)
        else:
            width = max(min(width, 30), min(cell_len(name), 13))
            yield _Column(False, width, width)


def _fitted(table: Table, width: int) -> list[Table]:
    """In as few parts as fit: a table that is too wide would lose its last columns."""
    for most in range(len(table.columns), 1, -1):
        parts = table.in_parts(most)
        if all(sum(column.least + 2 for column in _columns(part)) <= width for part in parts):
            return parts
    return table.in_parts(1)


def _grid(table: Table) -> Grid:
    grid = Grid(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for name, column in zip(table.columns, _columns(table), strict=True):
        grid.add_column(
            Text(printable(name)),
            justify="left" if column.left else "right",
            overflow="fold",
            min_width=column.least,
            width=column.fixed,
        )
    for row in table.rows:
        grid.add_row(*(Text(printable(cell.text), _TONES.get(cell.tone, "")) for cell in row))
    return grid
