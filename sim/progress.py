"""How far a long piece of work has come, told from deep inside it to whoever is listening."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from typing import TypeVar

Item = TypeVar("Item")


@dataclass
class _Span:
    """The part of the whole that the running code accounts for."""

    listener: Callable[[float], None]
    start: float = 0.0
    size: float = 1.0


_span: ContextVar[_Span | None] = ContextVar("span", default=None)


@contextmanager
def listening(listener: Callable[[float], None]) -> Iterator[None]:
    """`listener` is given shares of the work inside, from 0 to 1."""
    token = _span.set(_Span(listener))
    try:
        yield
    finally:
        _span.reset(token)


def tell(share: float) -> None:
    """So much of the present step is done."""
    if span := _span.get():
        span.listener(span.start + span.size * min(share, 1.0))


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
