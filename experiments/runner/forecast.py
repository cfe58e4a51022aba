"""How much work is left, in seconds, from the pace of the fits and blocks that have begun."""

from collections import defaultdict
from collections.abc import Hashable

_UNTRIED = 1.0  # seconds for a task of a kind that has not begun. Slow kinds begin first


class Forecast:
    """Tasks of one kind, such as one policy's blocks, are taken to cost the same."""

    def __init__(self) -> None:
        self._counts: dict[Hashable, int] = defaultdict(int)
        self._begun: dict[Hashable, dict[Hashable, tuple[float, float]]] = defaultdict(dict)

    def expect(self, kind: Hashable, count: int) -> None:
        self._counts[kind] += count

    def note(self, kind: Hashable, task: Hashable, share: float, seconds: float) -> None:
        """So much of a task has taken so long."""
        self._begun[kind][task] = share, seconds

    def work(self) -> tuple[float, float]:
        """The seconds spent, and those in all."""
        spent = left = 0.0
        for kind, count in self._counts.items():
            done, seconds = (sum(each[at] for each in self._begun[kind].values()) for at in (0, 1))
            spent += seconds
            left += (count - done) * (seconds / done if done else max(_UNTRIED, seconds))
        return spent, spent + left
