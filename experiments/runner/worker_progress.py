"""How word of a task's progress gets from its worker to the process that waits for it."""

import json
import shutil
import tempfile
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any
from uuid import uuid4

Watch = Callable[[float, float], None]
"""Given the share of a task that is done, and its seconds so far."""
Send = Callable[..., None]
"""Given the same, and any advice for the user."""


class Channel:
    """Within one process, a task calls its watcher itself."""

    def sender(self, watch: Send) -> Send:
        """What the task should call, wherever it runs."""
        return watch

    def deliver(self) -> None:
        """Pass on what has come."""

    def close(self, watch: Send) -> None:
        """Its task has ended."""


class _Remote(Channel):
    """Each task has an address, and only its latest word counts. Word that is lost does no harm."""

    def __init__(self) -> None:
        self._addresses: dict[Send, str] = {}

    def _sender_to(self, address: str) -> Send:
        raise NotImplementedError

    def _latest(self, address: str) -> Any:
        raise NotImplementedError

    def sender(self, watch: Send) -> Send:
        return self._sender_to(self._addresses.setdefault(watch, uuid4().hex))

    def deliver(self) -> None:
        for watch, address in self._addresses.items():
            if word := self._latest(address):
                watch(*word)

    def close(self, watch: Send) -> None:
        del self._addresses[watch]


def _write(path: Path, *word: Any) -> None:
    with suppress(OSError):
        path.write_text(json.dumps(word))


class ByFile(_Remote):
    """For workers on this machine."""

    def __init__(self) -> None:
        super().__init__()
        self._folder = Path(tempfile.mkdtemp(prefix="drawdown-"))

    def _sender_to(self, address: str) -> Send:
        return partial(_write, self._folder / address)

    def _latest(self, address: str) -> Any:
        with suppress(OSError, ValueError):  # not yet written, or half written
            return json.loads((self._folder / address).read_text())
        return None

    def remove(self) -> None:
        shutil.rmtree(self._folder, ignore_errors=True)


def _log(topic: str, address: str, *word: Any) -> None:
    from distributed import get_worker

    get_worker().log_event(topic, [address, *word])


class ByEvent(_Remote):
    """For a Dask cluster, whose client should give it each event of `topic`."""

    def __init__(self) -> None:
        super().__init__()
        self.topic, self._words = f"drawdown-{uuid4().hex}", dict[str, Any]()

    def receive(self, event: Any) -> None:
        address, *word = event[1]
        self._words[address] = word

    def _sender_to(self, address: str) -> Send:
        return partial(_log, self.topic, address)

    def _latest(self, address: str) -> Any:
        return self._words.pop(address, None)
