"""A study as it was given, before any check: from a file, or from Python's own values."""

import copy
import os
import re
import unicodedata
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from experiments.study.keys import is_whole
from experiments.study.parse import FORMAT, read_toml
from experiments.study.spec import NAMED_TABLES
from policies.base import PolicySettings
from scenarios.monthly import is_lookup
from scenarios.readers.fetch import checksum
from scenarios.readers.files import Files
from sim.errors import InputError, choices

_DEEPEST = 40
RULE = "rule"
"""The key that holds a function or object, in a dict of a policy's keys."""


@dataclass(frozen=True, eq=False)
class Unchecked:
    data: dict[str, Any]
    files: Files
    name: str = ""  # of its file, if it has one
    checksums: dict[str, str] = field(default_factory=dict)

    @classmethod
    def read(cls, path: "Path | Unchecked", keep: bool = False) -> "Unchecked":
        """With `keep`, the files that it names are held once they are read."""
        if isinstance(path, Unchecked):
            return path
        data, own = read_toml(path), {path.name: checksum(path.read_bytes())}
        files = Files(path.parent.absolute(), {}) if keep else Files(path.parent)
        return cls(data, files, path.name, own)

    @classmethod
    def of(cls, keys: Mapping[str, Any]) -> "Unchecked":
        return cls({"format": FORMAT}, Files(Path.cwd(), {})).changed(keys)

    def located(self, problems: list[str]) -> list[str]:
        return [f"{self.name}: {problem}" for problem in problems] if self.name else problems

    def evaluated(self, **overrides: Any) -> "Unchecked":
        """With these keys of [evaluation] replaced, but for those that are None."""
        given = {key: _number(value) for key, value in overrides.items() if value is not None}
        table = self.data.get("evaluation", {})
        if not given or not isinstance(table, dict):
            return self
        return replace(self, data=self.data | {"evaluation": table | given})

    def changed(self, changes: Mapping[str, Any]) -> "Unchecked":
        """Tables merge, None removes, and a dict changes a list of named tables by name."""
        holder = _Holder()
        plain = {str(key): holder.plain(value, (str(key),)) for key, value in changes.items()}
        data = _merged(copy.deepcopy(self.data), plain, top=True)
        files = self.files.holding(holder.held)
        return Unchecked(data, files)

    def with_policies(self, policies: Mapping[str, Any]) -> "Unchecked":
        """In place of its own. The baseline stays if it is one of them."""
        if not policies:
            raise InputError("policies: there are none. Give at least one, or leave it out.")
        evaluation = dict(self.data.get("evaluation", {}))
        if evaluation.get("baseline") not in policies:
            evaluation.pop("baseline", None)
        emptied = replace(self, data=self.data | {"policies": [], "evaluation": evaluation})
        for name in (name for name, policy in policies.items() if policy is None):
            raise InputError(f"policies ({name}): is None. Give a function, an object or a dict.")
        return emptied.changed({"policies": policies})


def _number(value: Any) -> Any:
    return value.item() if isinstance(value, np.generic) else value


def _merged(old: dict[str, Any], changes: dict[str, Any], top: bool = False) -> dict[str, Any]:
    for key, value in changes.items():
        if value is None:
            old.pop(key, None)
        elif top and key in (*NAMED_TABLES, "levers") and isinstance(value, dict):
            old[key] = _by_name(old.get(key, []), value, key)
        elif isinstance(value, dict):
            merges = isinstance(old.get(key), dict) and key != "inflow"  # gauges would add up
            if merges and {"value", "series"} <= {*old[key], *value} and None not in value.values():
                merges = False  # a series in place of a rate, or a rate in place of a series
            if merges and is_whole(value) and (is_lookup(value) or is_lookup(old[key])):
                merges = False
            old[key] = _merged(old[key] if merges else {}, value)
        elif isinstance(value, list):
            old[key] = [_merged({}, entry) if isinstance(entry, dict) else entry for entry in value]
        else:
            old[key] = value
    return old


def _by_name(tables: list[Any], changes: dict[str, Any], key: str) -> list[Any]:
    named = {table.get("name"): table for table in tables}
    for name, value in changes.items():
        miscased = name.casefold() in (str(known).casefold() for known in named)
        if name not in named and (value is None or (miscased and key != "policies")):
            raise InputError(f'{key}: there is no "{name}". {choices(name, named)}')
        if value is None:
            del named[name]
        elif not isinstance(value, dict):
            raise InputError(f"{key}: must be a list of tables, or a dict of them by name.")
        else:
            old = named.get(name, {})
            if value.get("kind", old.get("kind")) != old.get("kind"):  # its keys no longer apply
                old = {k: v for k, v in old.items() if k in PolicySettings.model_fields}
            named[name] = _merged({"name": name} | old, value)
    return list(named.values())


class _Holder:
    """Makes Python's values plain. Tables and functions become files that are held in memory."""

    def __init__(self) -> None:
        self.held: dict[str, bytes] = {}

    def plain(self, value: Any, path: tuple[Any, ...]) -> Any:
        from scenarios.readers.frames import is_frame

        if len(path) > _DEEPEST:
            raise InputError(f"{_key(path[:3])}: its tables are nested without end.")
        if path == ("inflows",) and is_frame(value):
            return self.plain({"file": value}, path)
        by_trace = path == ("ensemble", "file") and isinstance(value, Mapping)
        if by_trace or (path[-1] == "file" and is_frame(value)):
            return self._frame(value, path)
        if path[0] == "policies" and len(path) == 2 and value is not None:
            value = self._policy(value, path)
        if isinstance(value, Mapping):
            # A new table is not the old file, so what pinned or unpacked that one goes with it.
            gone = ("sha256", "member", "sheet", "encoding") if is_frame(value.get("file")) else ()
            own = {_text(str(k)): self.plain(inner, (*path, str(k))) for k, inner in value.items()}
            return dict.fromkeys(gone) | own
        if hasattr(value, "tolist"):  # of NumPy or pandas
            value = value.tolist()
        if isinstance(value, list | tuple | range):
            return [self.plain(inner, (*path, at)) for at, inner in enumerate(value, start=1)]
        if isinstance(value, str | os.PathLike):
            return _text(os.fspath(value))
        if value is not None and not isinstance(value, bool | int | float):
            raise InputError(
                f"{_key(path)}: must be a number, text, a list or a dict, not a "
                f"{type(value).__name__}."
            )
        return value

    def _frame(self, frame: Any, path: tuple[Any, ...]) -> str:
        from scenarios.readers.frames import as_csv, traces_as_csv

        data = (traces_as_csv if path[0] == "ensemble" else as_csv)(frame, _key(path[:-1]))
        # Two tables never share a name, though a list may be reordered or one replaced.
        name = path[0] if len(path) == 2 else f"{path[-2]}-{checksum(data)[:8]}"
        self.held[f"{name}.csv"] = data
        return f"{name}.csv"

    def _policy(self, policy: Any, path: tuple[Any, ...]) -> Mapping[str, Any]:
        from policies.pickled import pack

        keys = dict(policy) if isinstance(policy, Mapping) else {RULE: policy}
        if RULE not in keys:
            return keys
        name = str(keys.get("name", path[-1]))
        if "kind" in keys:
            raise InputError(f"policies ({name}): has both {RULE} and kind. Give one of them.")
        word = re.sub("[^A-Za-z0-9]+", "-", name).strip("-")[:30]
        file = f"{word}-{checksum(name.encode(errors='replace'))[:6]}.pickle".lstrip("-")
        try:
            self.held[file] = pack(keys.pop(RULE))
        except InputError as error:
            raise InputError(f"policies ({name}): {error}") from None
        return keys | {"kind": "pickled", "file": file}


def _text(text: str) -> str:
    """As a study file's text is read."""
    return unicodedata.normalize("NFC", text)


def _key(path: tuple[Any, ...]) -> str:
    return "".join(f"[{at}]" if isinstance(at, int) else f".{at}" for at in path).lstrip(".")
