"""Progress and the time left: a bar on a terminal, and lines in a log."""

import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from sim.progress import CompileTime, compile_time

Progress = Callable[[float, float], None]
"""Told how much work is done, and how much there is thought to be, in any one unit."""
FIRST_LINE = 5.0  # seconds. Later lines come further apart, up to `_LONGEST`
_LONGEST = 60.0
# Until one of these is reached, the pace is mostly that of starting up, and gives no estimate.
_ENOUGH_SHARE, _ENOUGH_SECONDS = 0.05, 20.0


def duration(seconds: float) -> str:
    if seconds < 90:
        return f"{max(round(seconds), 1)} s"
    return f"{seconds / 60:.0f} min" if seconds < 5400 else f"{seconds / 3600:.1f} h"


class Pace:
    """The time left, if the rest goes as fast as what is done. Compiling is not done again."""

    def __init__(
        self, clock: Callable[[], float] = time.monotonic, compiler: CompileTime = compile_time
    ) -> None:
        self._clock, self._start = clock, clock()
        self._compiler, self._compiled_before = compiler, compiler.seconds
        self.share, self._worked_when_told = 0.0, 0.0

    def _worked(self) -> float:
        return self._clock() - self._start - (self._compiler.seconds - self._compiled_before)

    def __call__(self, done: float, total: float) -> None:
        self.share = min(done / total, 1.0) if total else 0.0
        self._worked_when_told = self._worked()

    def __str__(self) -> str:
        said = f"{int(100 * self.share)}% after {duration(self._clock() - self._start)}"
        if self._compiler.waiting:
            return f"{said}, compiling"
        if self.share == 1:
            return f"{said}, finishing"
        known = self.share >= _ENOUGH_SHARE or self._worked_when_told >= _ENOUGH_SECONDS
        left = self._worked_when_told / self.share - self._worked() if known and self.share else 0
        return f"{said}, about {duration(left)} left" if left > 0 else f"{said}, time left unknown"


@contextmanager
def _every(first: float, longest: float, show: Callable[[], None]) -> Iterator[None]:
    """From a thread, so that it goes on while the work is in a solver or a user's own code."""
    stop = threading.Event()

    def repeat() -> None:
        pause = first
        while not stop.wait(pause):
            show()
            pause = min(1.25 * pause, longest)

    thread = threading.Thread(target=repeat, daemon=True)
    thread.start()
    try:
        yield
    finally:
        stop.set()
        thread.join()


@contextmanager
def progress_bar(label: str, shown: bool = True) -> Iterator[Progress | None]:
    pace, stream = Pace(), sys.stderr
    if not shown:
        yield None
    elif stream.isatty():
        from rich.console import Console
        from rich.progress import BarColumn, TextColumn
        from rich.progress import Progress as Bar

        columns = (TextColumn(label), BarColumn(), TextColumn("{task.description}"))
        options = {"transient": True, "redirect_stdout": False, "auto_refresh": False}
        with Bar(*columns, console=Console(stderr=True), **options) as bar:  # type: ignore[arg-type]
            task = bar.add_task("", total=1)

            def draw() -> None:
                bar.update(task, completed=pace.share, description=str(pace), refresh=True)

            with _every(0.25, 0.25, draw):
                yield pace
    else:
        with _every(
            FIRST_LINE, _LONGEST, lambda: print(f"{label}: {pace}", file=stream, flush=True)
        ):
            yield pace
