"""Works out what the page asks, on threads, so that a slow answer never holds up a quick one."""

import asyncio
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass, field
from threading import Event
from typing import Any, TypeVar

from experiments.analyses.explore.glance import Glance
from experiments.analyses.explore.room import Asked
from experiments.common.wording import quoted
from experiments.pages.explore.page import LivePage
from experiments.study.levers import ImpossiblePlan
from sim.errors import DrawdownError
from sim.progress import listening

Made = TypeVar("Made")
_MOST_SLOW = 16  # slow policies' figures that are kept
_FORGOTTEN = 5.0  # seconds without being asked for, after which one gives way to another


class Unwanted(BaseException):
    """Nobody waits for this answer any more. No policy's own `except` can catch it."""


@dataclass(eq=False)
class _Slow:
    """A pinned policy that is slow to fit or to play."""

    future: "Future[Glance]" = field(init=False)
    unwanted: Event = field(default_factory=Event)
    share: float = 0.0
    asked: float = 0.0


class Answers:
    def __init__(self, page: LivePage) -> None:
        self.page, self.room, self._closed = page, page.room, Event()
        self._threads = {name: ThreadPoolExecutor(1) for name in ("quick", "sure", "slow", "kept")}
        self._slow: dict[Any, _Slow] = {}

    def close(self) -> None:
        self._closed.set()
        for threads in self._threads.values():
            threads.shutdown(wait=False, cancel_futures=True)

    def _start(
        self,
        thread: str,
        work: Callable[[], Made],
        unwanted: Event,
        told: Callable[[float], None] = lambda share: None,
    ) -> "Future[Made]":
        def listener(share: float) -> None:
            if unwanted.is_set() or self._closed.is_set():
                raise Unwanted
            told(share)

        def watched() -> Made:
            with listening(listener, lambda advice: None):
                listener(0.0)
                return work()

        return self._threads[thread].submit(watched)

    async def made(self, thread: str, work: Callable[[], Made], unwanted: Event) -> Made:
        return await asyncio.wrap_future(self._start(thread, work, unwanted))

    def _slowly(self, asked: Asked) -> _Slow:
        """Begun at the first asking."""
        key, now = (asked.pinned, asked.world), asyncio.get_running_loop().time()
        slow = self._slow.pop(key, None)
        for other, own in list(self._slow.items()):
            forgotten = not own.future.done() and now > own.asked + _FORGOTTEN
            if forgotten or len(self._slow) >= _MOST_SLOW:
                self._slow.pop(other).unwanted.set()
        if slow is None:
            new = slow = _Slow()
            new.future = self._start(
                "slow",
                lambda: self.room.pinned(*key),
                new.unwanted,
                lambda share: setattr(new, "share", max(share, new.share)),
            )
        self._slow[key], slow.asked = slow, now
        return slow

    async def view(self, asked: Asked, unwanted: Event) -> dict[str, Any]:
        """A slow policy is pinned only beside settled figures, once it has been played."""
        room, world, name = self.room, asked.world, quoted(asked.pinned_name)
        ready, more = None, dict[str, Any]()
        if room.is_slow(asked.pinned) and world.sure:
            slow = self._slowly(asked)
            if not slow.future.done():
                more = {
                    "waiting": True,
                    "pinning": f"Fitting and playing {name}: {slow.share:.0%}.",
                }
            elif isinstance(error := slow.future.exception(), DrawdownError):
                more = {"pinning": f"{name} cannot be played. {error}"}
            else:
                ready = slow.future.result()

        def work() -> dict[str, Any]:
            own, pinned = room.moved(asked.setting, world), ready
            if asked.pinned == room.levers.policy and asked.setting == room.levers.as_written:
                pinned = own
            elif not room.is_slow(asked.pinned):
                pinned = room.pinned(asked.pinned, world)
            return self.page.answer(asked, own, pinned) | more

        try:
            return await self.made("sure" if world.sure else "quick", work, unwanted)
        except ImpossiblePlan as error:
            return {"impossible": str(error.args[0])}
