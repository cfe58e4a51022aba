"""Hands plans to the workers, and keeps every answer, so that a search can be resumed."""

import json
import pickle
import zlib
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

from experiments.analyses.design.judging import answers
from experiments.runner.pool import Pool
from experiments.study.study import Study

_AT_A_TIME = 3  # calls in one task


class Ledger:
    """A search is the same every time, so one that is run again finds its answers here."""

    def __init__(self, study: Study, pool: Pool, path: Path | None) -> None:
        self._given, self._pool, self._path = pickle.dumps(study.given), pool, path
        self.dry: dict[int, list[int]] = {}
        self._known: dict[str, Any] = {}
        for line in path.read_bytes().splitlines() if path and path.exists() else ():
            with suppress(ValueError, TypeError):  # as the last may be, after a kill
                call, answer = json.loads(line)
                self._known[call] = answer

    def ask(self, calls: list[tuple[Any, ...]]) -> list[Any]:
        """Each is the name of a method of `Judge`, a setting, and any more arguments."""
        # An answer depends on the climates that are played, which another budget may change.
        keys = [f"{call} {zlib.crc32(repr(self.dry).encode())}" for call in calls]
        wanted = {key: own for key, own in zip(keys, calls, strict=True) if key not in self._known}
        new = list(wanted.values())
        size = _AT_A_TIME if new[4 * _AT_A_TIME :] else 1
        tasks = [new[first : first + size] for first in range(0, len(new), size)]
        found = self._pool.map([partial(answers, self._given, self.dry, some) for some in tasks])
        fresh = dict(zip(wanted, (one for some in found for one in some), strict=True))
        self._known |= fresh
        if self._path and fresh:
            with self._path.open("a", encoding="utf-8") as file:
                file.write("".join(f"\n{json.dumps(entry)}" for entry in fresh.items()))
        return [self._known[key] for key in keys]
