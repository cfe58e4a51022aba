"""Where work runs: in this process, in a local pool, or on a Dask cluster."""

import atexit
import gc
import hashlib
import logging
import multiprocessing
import os
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Future, wait
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache, partial
from pathlib import Path
from typing import Any

from threadpoolctl import threadpool_limits

from experiments.common.progress import Progress
from experiments.runner.cluster import connected
from experiments.runner.worker_progress import ByFile, Channel, Send, Watch
from sim.errors import DrawdownError, InputError
from sim.progress import COMPILING, compile_time, listening
from sim.version import VERSION

_PULSE = 0.5  # seconds
_PACKAGES = (
    "sim",
    "scenarios",
    "optimizer",
    "policies",
    "experiments/study",
    "experiments/measures",
    "experiments/runner",
)


@cache
def product_key() -> str:
    """The version, and a digest of the code that makes results, which a version can lag behind."""
    root, digest = Path(__file__).parents[2], hashlib.sha256()
    for package in _PACKAGES:
        for path in sorted((root / package).rglob("*.py"), key=Path.as_posix):
            digest.update(path.read_bytes().replace(b"\r\n", b"\n"))
    return f"{VERSION}+{digest.hexdigest()[:12]}"


@cache
def cores() -> int:
    """How many this process may use."""
    import loky

    return int(loky.cpu_count())


@dataclass(frozen=True, eq=False)
class Task:
    """`then` is given the result, in the calling process. `watch` is given the share that is done,
    and the seconds that it has taken, from time to time and at the end."""

    work: Callable[[], Any]
    then: Callable[[Any], None]
    watch: Watch | None = None


class _Pulse:
    """In a worker: passes on how far its task has come, but not too often. Its seconds leave out
    those of the compiler."""

    def __init__(self, send: Send) -> None:
        self._send, self._start, self._advice = send, time.monotonic(), ""
        self._sent, self._compiling = self._start, False

    @property
    def seconds(self) -> float:
        return time.monotonic() - self._start

    def __call__(self, share: float) -> None:
        now, compiled = time.monotonic(), self._compiling
        if compiled:
            self._start += now - self._sent
        self._compiling = share == COMPILING
        if compiled or self._compiling or now - self._sent >= _PULSE:
            self._sent = now
            self._send(share, self.seconds, self._advice)

    def advise(self, text: str) -> None:
        """It goes with every later word, since any one may be lost."""
        self._advice = text


def _hear(task: Task, said: set[str], share: float, seconds: float, advice: str = "") -> None:
    """In the calling process: word from a task's `_Pulse`. No advice is `said` twice."""
    if advice and advice not in said:
        said.add(advice)
        logging.getLogger("drawdown").warning(advice)
    compile_time.mark(task, share == COMPILING)
    if task.watch and share != COMPILING:
        task.watch(share, seconds)


def _call(work: Callable[[], Any], key: str, send: Send) -> tuple[Any, float]:
    """Its result and its seconds."""
    if key != product_key():
        raise InputError(
            f"A worker has drawdown {product_key()}, but this run uses {key}. Install the same "
            "version on every machine."
        )
    pulse = _Pulse(send)
    with threadpool_limits(1), listening(pulse, pulse.advise):  # blocks are what is parallel
        try:
            return work(), pulse.seconds
        except DrawdownError as error:
            return _Failed(error), 0  # carried as a value, so that no worker logs a traceback


@dataclass(frozen=True)
class _Failed:
    error: DrawdownError


def watch_parent(parent: int) -> None:
    """In a local worker: leave Ctrl-C to the parent, and do not outlive it even if it is killed."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    gc.set_threshold(100_000)  # imports and charts make many objects, and few are garbage
    atexit.register(gc.freeze)  # the parent waits for its exit, which a last collection would slow

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.2)
        os._exit(1)

    if sys.platform == "linux":
        # Pyomo makes a lock on import. Under any other method, stopping us would warn of its leak.
        multiprocessing.set_start_method("fork", force=True)
    if os.name == "posix":
        threading.Thread(target=watch, daemon=True).start()


class Pool:
    """Keeps few tasks under way, so that memory does not grow with their number."""

    def __init__(
        self, submit: Callable[..., Future[Any]], slots: Callable[[], int], channel: Channel
    ) -> None:
        self._submit, self._slots, self._channel = submit, slots, channel

    def run(self, next_task: Callable[[], Task | None]) -> None:
        """Run until `next_task` has nothing to give and nothing is under way."""
        running: dict[Future[Any], tuple[Task, Send]] = {}
        said: set[str] = set()
        try:
            while True:
                while len(running) < self._slots() and (task := next_task()):
                    hear: Send = partial(_hear, task, said)
                    send = self._channel.sender(hear)
                    running[self._submit(_call, task.work, product_key(), send)] = task, hear
                if not running:
                    return
                done = wait(running, timeout=1, return_when=FIRST_COMPLETED).done
                self._channel.deliver()
                for future in done:
                    (result, seconds), (task, hear) = future.result(), running.pop(future)
                    self._channel.close(hear)
                    compile_time.mark(task, False)
                    if isinstance(result, _Failed):
                        raise result.error
                    task.then(result)
                    if task.watch:
                        task.watch(1.0, seconds)
        except BrokenExecutor:
            raise DrawdownError(
                "A worker process died, perhaps for lack of memory. Finished blocks are kept: run "
                "the same command again, with fewer --workers if need be."
            ) from None
        finally:
            for task, _ in running.values():
                compile_time.mark(task, False)

    def map(self, works: list[Callable[[], Any]], progress: Progress | None = None) -> list[Any]:
        """Each one's result, in order."""
        results: dict[int, Any] = {}
        shares = [0.0] * len(works)

        def task(index: int) -> Task:
            def watch(share: float, seconds: float) -> None:
                shares[index] = share
                if progress:
                    progress(sum(shares), len(works))

            return Task(works[index], partial(results.__setitem__, index), watch)

        tasks = map(task, range(len(works)))
        self.run(lambda: next(tasks, None))
        return [results[index] for index in range(len(works))]


def _here(function: Callable[..., Any], *arguments: Any) -> Future[Any]:
    future: Future[Any] = Future()
    future.set_result(function(*arguments))
    return future


HERE = Pool(_here, lambda: 1, Channel())
"""No workers: the calling process does the work."""


@contextmanager
def open_pool(
    workers: int | None = None, scheduler: str | None = None, tasks: int = 64
) -> Iterator[Pool]:
    """By default, one local worker a core, but no more than there are `tasks`."""
    if workers is not None and (workers < 1 or scheduler):
        raise InputError("--workers: must be 1 or more, and cannot go with --scheduler.")
    if scheduler and tasks:
        with connected(scheduler, product_key()) as cluster:
            yield Pool(cluster.submit, cluster.slots, cluster.channel)
        return
    import loky

    count = min(workers or cores(), tasks)
    if count <= 1:
        yield HERE
        return
    # The front door comes first: it keeps a user's own policies.py from hiding our package.
    start = f"import drawdown, {__name__} as pool; pool.watch_parent({os.getpid()})"
    threads = dict.fromkeys(("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"), "1")
    # loky takes growth since a worker's first task for a leak, but here it is a model being built.
    env = threads | {"LOKY_MAX_MEMORY_LEAK_SIZE": "1e15"}
    executor = loky.ProcessPoolExecutor(count, initializer=exec, initargs=(start, {}), env=env)

    def submit(*call: Any) -> Future[Any]:
        with _interrupts_held():  # a worker started now inherits the mask, so starts up in peace
            return executor.submit(*call)

    finished, channel = False, ByFile()
    try:
        yield Pool(submit, lambda: count + 1, channel)
        finished = True
    finally:
        with _interrupts_held():
            executor.shutdown(kill_workers=not finished)
            channel.remove()


@contextmanager
def _interrupts_held() -> Iterator[None]:
    if not hasattr(signal, "pthread_sigmask"):
        yield
        return
    before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)
