"""Tables and progress for the terminal. A user's text is never read as markup."""

import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager

from rich import box
from rich.console import Console
from rich.table import Table as Grid
from rich.text import Text

from experiments.report.page import Code, Item, Points, Table
from experiments.running.pool import Progress
from sim.errors import printable

_TONES = {"pass": "green", "fail": "red", "undecided": "yellow"}


def show(items: Iterable[Item]) -> None:
    console = Console(
        markup=False, emoji=False, highlight=False, width=None if sys.stdout.isatty() else 120
    )
    for item in items:
        if isinstance(item, str):
            console.print(printable(item), soft_wrap=True)
        elif isinstance(item, Code):
            console.print(f"\n{printable(item.text)}\n", soft_wrap=True)
        elif isinstance(item, Points):
            for point in item.points:
                console.print(f"- {printable(point)}", soft_wrap=True)
        elif isinstance(item, Table):
            console.print(f"\n{printable(item.title)}", style="bold", soft_wrap=True)
            console.print(_grid(item))
            if item.caption:
                console.print(printable(item.caption), style="dim", soft_wrap=True)


def _grid(table: Table) -> Grid:
    grid = Grid(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for index, name in enumerate(table.columns):
        cells = [row[index] for row in table.rows]
        left = index == 0 or any(cell.tone == "prose" for cell in cells)
        # Headings wrap, but a figure never does.
        width = max([len(word) for word in name.split()] + [len(cell.text) for cell in cells])
        grid.add_column(
            Text(printable(name)),
            justify="left" if left else "right",
            overflow="fold",
            min_width=min(width, 14),
            max_width=None if left else max(width, 13),
        )
    for row in table.rows:
        grid.add_row(*(Text(printable(cell.text), _TONES.get(cell.tone, "")) for cell in row))
    return grid


@contextmanager
def progress_bar(label: str, shown: bool = True) -> Iterator[Progress | None]:
    """A bar on a terminal, and otherwise a line for each quarter of the work."""
    if not shown:
        yield None
    elif sys.stderr.isatty():
        from rich.progress import Progress as Bar
        from rich.progress import TimeElapsedColumn

        columns = (*Bar.get_default_columns()[:3], TimeElapsedColumn())
        with Bar(
            *columns, console=Console(stderr=True), transient=True, redirect_stdout=False
        ) as bar:
            task = bar.add_task(label, total=None)
            yield lambda done, total: bar.update(task, completed=done, total=total)
    else:

        def line(done: int, total: int) -> None:
            if 4 * done // total > 4 * (done - 1) // total:
                print(f"{label}: {done} of {total}", file=sys.stderr, flush=True)

        yield line
