"""Where work runs: in this process, in a local pool, or on a Dask cluster."""

import atexit
import gc
import hashlib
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
from functools import cache
from pathlib import Path
from typing import Any

from threadpoolctl import threadpool_limits

from experiments.common.progress import Progress
from experiments.runner.cluster import connected
from sim.errors import DrawdownError, InputError
from sim.version import VERSION

_PACKAGES = (
    "sim",
    "scenarios",
    "optimizer",
    "policies",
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


@dataclass(frozen=True)
class Task:
    """`then` is given the result, in the calling process."""

    work: Callable[[], Any]
    then: Callable[[Any], None]


def _call(work: Callable[[], Any], key: str) -> Any:
    if key != product_key():
        raise InputError(
            f"A worker has drawdown {product_key()}, but this run uses {key}. Install the same "
            "version on every machine."
        )
    with threadpool_limits(1):  # the parallel work is in the blocks
        try:
            return work()
        except DrawdownError as error:
            return _Failed(error)  # carried as a value, so that no worker logs a traceback


@dataclass(frozen=True)
class _Failed:
    error: DrawdownError


def watch_parent(parent: int) -> None:
    """In a local worker: leave Ctrl-C to the parent, and do not outlive it even if it is killed."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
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

    def __init__(self, submit: Callable[..., Future[Any]], slots: Callable[[], int]) -> None:
        self._submit, self._slots = submit, slots

    def run(self, next_task: Callable[[], Task | None]) -> None:
        """Run until `next_task` has nothing to give and nothing is under way."""
        running: dict[Future[Any], Task] = {}
        try:
            while True:
                while len(running) < self._slots() and (task := next_task()):
                    running[self._submit(_call, task.work, product_key())] = task
                if not running:
                    return
                for future in wait(running, timeout=5, return_when=FIRST_COMPLETED).done:
                    result = future.result()
                    if isinstance(result, _Failed):
                        raise result.error
                    running.pop(future).then(result)
        except BrokenExecutor:
            raise DrawdownError(
                "A worker process died, perhaps for lack of memory. Finished blocks are kept: run "
                "the same command again, with fewer --workers if need be."
            ) from None

    def map(self, works: list[Callable[[], Any]], progress: Progress | None = None) -> list[Any]:
        """Each one's result, in order."""
        results: dict[int, Any] = {}

        def task(index: int) -> Task:
            def keep(result: Any) -> None:
                results[index] = result
                if progress:
                    progress(len(results), len(works))

            return Task(works[index], keep)

        tasks = map(task, range(len(works)))
        self.run(lambda: next(tasks, None))
        return [results[index] for index in range(len(works))]


def _here(function: Callable[..., Any], *arguments: Any) -> Future[Any]:
    future: Future[Any] = Future()
    future.set_result(function(*arguments))
    return future


HERE = Pool(_here, lambda: 1)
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
            yield Pool(cluster.submit, cluster.slots)
        return
    import loky

    count = min(workers or loky.cpu_count(), tasks)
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

    finished = False
    try:
        yield Pool(submit, lambda: count + 1)
        finished = True
    finally:
        with _interrupts_held():
            executor.shutdown(kill_workers=not finished)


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
