"""How far a long piece of work has come, told from deep inside it to whoever is listening."""

import logging
import time
from collections.abc import Callable, Hashable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from typing import TypeVar

Item = TypeVar("Item")
COMPILING = -1.0
"""Told in place of a share, while the work waits for the compiler."""


@dataclass
class _Span:
    """The part of the whole that the running code accounts for."""

    listener: Callable[[float], None]
    advised: Callable[[str], None] = logging.getLogger("drawdown").warning
    start: float = 0.0
    size: float = 1.0


_span: ContextVar[_Span | None] = ContextVar("span", default=None)


@contextmanager
def listening(
    listener: Callable[[float], None], advised: Callable[[str], None] = _Span.advised
) -> Iterator[None]:
    """`listener` is given shares of the work inside, from 0 to 1, and `advised` any advice."""
    token = _span.set(_Span(listener, advised))
    try:
        yield
    finally:
        _span.reset(token)


def tell(share: float) -> None:
    """So much of the present step is done."""
    if span := _span.get():
        span.listener(span.start + span.size * min(share, 1.0))


def advise(text: str) -> None:
    """Tell the user, while there is still time to act on it, how the work could be quicker."""
    (span.advised if (span := _span.get()) else _Span.advised)(text)


def steps(items: Sequence[Item], weights: Sequence[float] = ()) -> Iterator[Item]:
    """The items in turn, each as a step of the present one. Steps can have steps of their own."""
    span = _span.get() or _Span(lambda _: None)
    start, size, weights = span.start, span.size, weights or [1.0] * len(items)
    for item, weight in zip(items, weights, strict=True):
        span.size = size * weight / sum(weights)
        yield item
        span.start += span.size
        span.listener(span.start)
    span.start, span.size = start, size


class CompileTime:
    """The time for which any work has waited for the compiler. Estimates leave it out."""

    def __init__(self, clock: Callable[[], float] = time.monotonic) -> None:
        self.waiting: set[Hashable] = set()
        self._clock, self._since, self._before = clock, 0.0, 0.0
        self._announced = False

    @property
    def seconds(self) -> float:
        return self._before + (self._clock() - self._since if self.waiting else 0.0)

    def mark(self, work: Hashable, waits: bool) -> None:
        """Whether that work waits from now on. The first wait is announced."""
        self._before, self._since = self.seconds, self._clock()
        (self.waiting.add if waits else self.waiting.discard)(work)
        if waits and not self._announced:
            self._announced = True
            logging.getLogger("drawdown").warning(
                "Compiling, which takes some seconds. Later runs reuse it, if it can be saved."
            )


compile_time = CompileTime()
"""Of this process, and of the workers that report to it."""


def tell_compiling(compiling: bool) -> None:
    """The compiler has started, or stopped, in this thread."""
    if span := _span.get():
        span.listener(COMPILING if compiling else span.start)
    else:
        compile_time.mark("this process", compiling)
