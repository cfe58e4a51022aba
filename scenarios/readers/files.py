"""The files that a study names: on disk, or held in memory."""

import hashlib
import os
from collections.abc import Callable, Mapping
from pathlib import Path
from threading import RLock
from typing import Any, TypeVar, cast

from scenarios.readers.text import read_bytes
from sim.errors import InputError
from sim.limits import check_limit

Made = TypeVar("Made")
_MOST_REMEMBERED = 12
_REMEMBERING = RLock()  # the live page checks plans on several threads


class Files:
    """A relative name starts from `folder`. With `held`, each file is read once and then kept, so
    that later changes on disk do not reach the study."""

    def __init__(self, folder: Path = Path(), held: Mapping[str, bytes] | None = None) -> None:
        self.folder, self._keeps = folder, held is not None
        self.held = dict(held or {})
        self.most_remembered = _MOST_REMEMBERED
        self._made: dict[str, Any] = {}
        self._lately: dict[tuple[str, str], bytes] = {}  # what has been read, or its digest

    def __reduce__(self) -> tuple[Any, ...]:
        return Files, (self.folder, self.held if self._keeps else None)

    def path(self, name: str) -> Path:
        return self.folder / os.path.expanduser(name)

    def read(self, name: str, limit: str) -> bytes:
        data = self.held[name] if name in self.held else read_bytes(self.path(name), limit)
        check_limit(limit, len(data), name)
        if self._keeps:
            self.held[name] = data
        self._lately[name, limit] = data if self._keeps else hashlib.sha256(data).digest()
        return data

    def holding(self, more: Mapping[str, bytes]) -> "Files":
        """A copy, which shares what has been made from the files."""
        copy = Files(self.folder, self.held | dict(more))
        copy._made, copy.most_remembered = self._made, self.most_remembered
        return copy

    def remembered(self, key: str, make: Callable[[], Made]) -> Made:
        """What `make` gives. It is not called again while the files that it read are the same."""
        with _REMEMBERING:
            (made, read), before = self._made.pop(key, (None, None)), self._lately
            if read is None or not self._unchanged(read):
                self._lately = {}
                made, read = make(), self._lately
            self._made[key], self._lately = (made, read), before | read
            if len(self._made) > self.most_remembered:
                del self._made[next(iter(self._made))]
        return cast(Made, made)

    def forget(self) -> None:
        self._made.clear()

    def _unchanged(self, read: dict[tuple[str, str], bytes]) -> bool:
        self._lately = {}
        try:
            for name, limit in read:
                self.read(name, limit)
        except InputError:
            return False
        return self._lately == read
