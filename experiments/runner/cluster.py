"""A Dask cluster, and which of its parts is to blame when it cannot do the work."""

import logging
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError, Future, wait
from contextlib import contextmanager, suppress
from functools import partial
from typing import Any

import cloudpickle

from experiments.runner.worker_progress import ByEvent
from sim.errors import DrawdownError, InputError

PATIENCE = 30.0
"""Seconds of silence after which a scheduler counts as lost."""
_INSTALL = "Install the same version on every machine."
_RESUME = "Finished blocks are kept: run the same command again."
# These are sent as source, which a machine can run whatever it has installed. A worker that is
# sent a function that it cannot import shuts down, and tells nobody why.
_FIND = "getattr(__import__('importlib.util').util.find_spec('drawdown'), 'origin', None)"
_KEY = "__import__('drawdown') and __import__('experiments.runner.pool').runner.pool.product_key()"
_WORK = "__import__('drawdown') and __import__('pickle').loads(call)()"


class Cluster:
    """An open connection. `key` is the product key that every worker must have."""

    def __init__(self, client: Any, address: str, key: str) -> None:
        self._client, self._address, self._key = client, address, key
        self._executor = client.get_executor(pure=False)
        self._threads, self._asked_at = -1, -float("inf")
        self.channel = ByEvent()

    def submit(self, function: Callable[..., Any], *arguments: Any) -> Future[Any]:
        call = cloudpickle.dumps(partial(function, *arguments))
        return self._executor.submit(eval, _WORK, {"call": call})

    def slots(self) -> int:
        """How many tasks to keep under way. Asking also shows that the scheduler is still there."""
        if time.monotonic() - self._asked_at >= 1:
            threads = sum(self._ask(self._client.nthreads).values())
            if self._threads and not threads:
                logging.getLogger("drawdown").warning(
                    f"Waiting for a worker to join {self._address}."
                )
            self._threads, self._asked_at = threads, time.monotonic()
        return 2 * max(self._threads, 1)

    def check_scheduler(self) -> None:
        if not self._ask(partial(self._client.run_on_scheduler, eval, _FIND, {})):
            raise InputError(f"The scheduler at {self._address} has no drawdown. {_INSTALL}")
        self._ask(partial(self._client.subscribe_topic, self.channel.topic, self.channel.receive))

    def explain(self, error: Exception) -> None:
        """Raise the cause of `error`, if that lies in the cluster."""
        from distributed import KilledWorker

        self._ask(self._client.nthreads)
        if isinstance(error, KilledWorker):
            raise DrawdownError(
                f"One worker after another died on the same block at {self._address}, perhaps for "
                f"lack of memory. {_RESUME}"
            ) from None
        if isinstance(error, CancelledError):
            raise DrawdownError(
                f"The scheduler at {self._address} dropped the work: it was restarted, or the "
                f"connection to it broke. {_RESUME}"
            ) from None
        keys = {}
        with suppress(OSError):
            keys = self._in_time(partial(self._client.run, eval, _KEY, {}, on_error="return"))
        for worker, key in sorted(keys.items()):
            if isinstance(key, ImportError):
                raise InputError(
                    f"The worker at {worker} cannot import drawdown ({key}). {_INSTALL}"
                ) from None
            if isinstance(key, str) and key != self._key:
                raise InputError(
                    f"The worker at {worker} has drawdown {key}, but this run uses {self._key}. "
                    f"{_INSTALL}"
                ) from None
        if isinstance(error, ImportError):  # that worker has left since
            raise InputError(
                f"A worker cannot import what it needs ({error}). {_INSTALL}"
            ) from None

    def _ask(self, question: Callable[[], Any]) -> Any:
        """The scheduler's answer."""
        with suppress(Exception):  # Dask raises errors of many kinds once its connection has gone
            return self._in_time(question)
        raise DrawdownError(f"The scheduler at {self._address} stopped answering. {_RESUME}")

    def _in_time(self, call: Callable[[], Any]) -> Any:
        """Dask waits for ever on a machine that goes silent without closing its connections."""
        answer, deadline = _in_background(call), time.monotonic() + PATIENCE
        while self._client.status == "running" and time.monotonic() < deadline:
            if wait([answer], timeout=0.1).done:
                return answer.result()
        raise TimeoutError


def _in_background(call: Callable[[], Any]) -> Future[Any]:
    """In a thread that will not hold up the exit, as an executor's would."""
    answer: Future[Any] = Future()

    def ask() -> None:
        try:
            answer.set_result(call())
        except BaseException as error:
            answer.set_exception(error)

    threading.Thread(target=ask, daemon=True).start()
    return answer


@contextmanager
def connected(address: str, key: str) -> Iterator[Cluster]:
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            '--scheduler needs Dask. In drawdown\'s source folder, run: pip install ".[cluster]"'
        ) from None
    try:
        client = Client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError, RuntimeError) as error:
        raise InputError(f"--scheduler: nothing answers at {address} ({error}).") from None
    cluster = Cluster(client, address, key)
    # Dask logs tracebacks on losing its scheduler, which would bury the message that says so.
    log = logging.getLogger("distributed.client")
    level = log.level
    log.setLevel(logging.CRITICAL)
    try:
        cluster.check_scheduler()
        yield cluster
    except DrawdownError:
        raise
    except Exception as error:
        cluster.explain(error)
        raise
    finally:
        with suppress(OSError, CancelledError):  # TimeoutError is an OSError
            client.close(timeout=2)
        log.setLevel(level)
