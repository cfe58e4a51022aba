"""What a command prints as it works. Called from Python, it prints nothing."""

import json
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager
from contextvars import ContextVar
from pathlib import Path
from typing import Any, Literal

from experiments.common.items import Item
from experiments.common.progress import Progress, progress_bar
from sim.errors import printable

FORM: ContextVar[Literal["text", "json"] | None] = ContextVar("form", default=None)


@contextmanager
def printing(form: Literal["text", "json"]) -> Iterator[None]:
    """In here, commands show their progress and print their answers."""
    token = FORM.set(form)
    try:
        yield
    finally:
        FORM.reset(token)


def progress(label: str) -> AbstractContextManager[Progress | None]:
    """A progress bar, on the command line."""
    return progress_bar(label, shown=FORM.get() is not None)


def answer(items: Callable[[], Sequence[Item]], data: Callable[[], Any] = dict) -> None:
    """Prints the `items`, or with --json the `data`. Neither is made unless it is printed."""
    if FORM.get() == "json":
        print(json.dumps(data(), indent=1))
    elif FORM.get():
        from experiments.common.terminal import show

        show(items())


def name_page(path: Path) -> None:
    """Says where a page is, but not among JSON."""
    if form := FORM.get():
        print(printable(f"Page: {path}"), file=sys.stderr if form == "json" else sys.stdout)
