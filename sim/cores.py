"""Threads, which play a batch of traces each. They change no result."""

from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TypeVar

Batch = TypeVar("Batch")
Result = TypeVar("Result")
_cores: ContextVar[int] = ContextVar("cores", default=1)


@contextmanager
def using_cores(count: int) -> Iterator[None]:
    """Inside, `side_by_side` uses up to so many threads. Elsewhere it uses one."""
    token = _cores.set(count)
    try:
        yield
    finally:
        _cores.reset(token)


def side_by_side(play: Callable[[Batch], Result], batches: Sequence[Batch]) -> Iterator[Result]:
    """The result of each batch, in order. No more are held at once than there are threads."""
    count = _cores.get()
    with ThreadPoolExecutor(count) as threads:
        for first in range(0, len(batches), count):
            others = [threads.submit(play, batch) for batch in batches[first + 1 : first + count]]
            yield play(batches[first])
            while others:
                yield others.pop(0).result()
