"""Threads, on which the compiled month plays some traces each. They change no result."""

from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import ContextVar
from itertools import pairwise
from typing import Any

_WORTH_A_THREAD = 5_000  # months × the system's width × traces, between two decisions
_pool: ContextVar[tuple[ThreadPoolExecutor, int] | None] = ContextVar("pool", default=None)


@contextmanager
def using_cores(count: int) -> Iterator[None]:
    """Inside, simulations use up to so many threads. Elsewhere they use one."""
    with ThreadPoolExecutor(max(count - 1, 1)) as threads:
        token = _pool.set((threads, count))
        try:
            yield
        finally:
            _pool.reset(token)


def split(traces: int, work_a_trace: int) -> list[tuple[int, int]]:
    """For each thread that is worth using: its first trace, and the one after its last."""
    cores = pool[1] if (pool := _pool.get()) else 1
    count = max(min(cores, traces * work_a_trace // _WORTH_A_THREAD), 1)
    return list(pairwise(traces * part // count for part in range(count + 1)))


def side_by_side(function: Callable[..., object], calls: Sequence[tuple[Any, ...]]) -> None:
    """Call it with each of these arguments, the first on this thread."""
    pool = _pool.get()
    others = [pool[0].submit(function, *arguments) for arguments in calls[1:]] if pool else []
    function(*calls[0])
    for other in others:
        other.result()
