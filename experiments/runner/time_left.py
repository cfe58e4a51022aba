"""How much work is left, in seconds, from the pace of the fits and blocks that have begun."""

from collections import defaultdict
from collections.abc import Hashable
from typing import NamedTuple

_UNTRIED = 1.0  # seconds for a task of a kind that has not begun. Slow kinds begin first


class _Task(NamedTuple):
    share: float
    seconds: float
    first_share: float
    first_seconds: float


class TimeLeft:
    """Tasks of one kind, such as one policy's blocks, are taken to cost the same."""

    def __init__(self) -> None:
        self._counts: dict[Hashable, int] = defaultdict(int)
        self._tasks: dict[Hashable, dict[Hashable, _Task]] = defaultdict(dict)

    def expect(self, kind: Hashable, count: int) -> None:
        self._counts[kind] += count

    def note(self, kind: Hashable, task: Hashable, share: float, seconds: float) -> None:
        """So much of a task has taken so long."""
        known = self._tasks[kind].get(task, _Task(0, 0, 0, 0))
        # Until it ends, its pace leaves out the time to its first progress, which is setting up.
        before = (0, 0) if share == 1 else known[2:] if known.share else (share, seconds)
        self._tasks[kind][task] = _Task(share, seconds, *before)

    def work(self) -> tuple[float, float]:
        """The seconds spent, and those in all."""
        spent = left = 0.0
        for kind, count in self._counts.items():
            tasks = [_Task(0, 0, 0, 0), *self._tasks[kind].values()]
            total = _Task(*map(sum, zip(*tasks, strict=True)))
            timed, seconds = total.share - total.first_share, total.seconds - total.first_seconds
            spent += total.seconds
            left += (count - total.share) * (
                seconds / timed if timed > 1e-9 else max(_UNTRIED, total.seconds)
            )
        return spent, spent + left
