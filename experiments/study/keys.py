"""How a key is named, as in `Alert.set.Wells.most`, and how a change to one is merged."""

import re
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from typing import Any, TypeVar

from pydantic import BaseModel

from experiments.study.works import Work
from policies.stages import ConditionSettings, StageSettings
from sim.errors import InputError, choices

Key = tuple[str, ...]
"""The name of a thing, and then the keys that lead down from it."""
Named = Mapping[str, Sequence[BaseModel]]
"""The tables that have each name."""

Entry = TypeVar("Entry")
_BY_NAME = ("set", "cut")  # tables whose keys are the names of things
_WHOLE = ({"value", "unit"}, {"series", "source"}, {"level", "storage"}, {"by", "at", "value"})
_DISPLACES = {
    "monthly": ("demand", "pattern"),
    "at": ("sources",),
    "sources": ("at",),
    "slope": ("storage", "area"),
    "intercept": ("storage", "area"),
    "storage": ("slope", "intercept"),
}
_STEP = re.compile(r"""(?:"([^"]*)"|'([^']*)'|([^.]*))(?:\.|$)""")


def keyed(key: str, entries: Iterable[Entry] | None) -> list[tuple[str, Entry]]:
    """Each entry of the list at `key`, after its own key, such as "reservoirs[1]"."""
    return [(f"{key}[{number}]", entry) for number, entry in enumerate(entries or (), start=1)]


def unknown(key: str, name: str | None, known: Collection[str], what: str = "") -> Iterator[str]:
    """The problem with a name that is not among those known, if it is not."""
    if name is not None and name not in known:
        yield f'{key}: there is no {what}"{name}". {choices(name, known)}'


def require_known(key: str, name: str | None, known: Collection[str], what: str = "") -> None:
    """Raises the problem that `unknown` finds."""
    for problem in unknown(key, name, known, what):
        raise InputError(problem)


def merged(old: Mapping[str, Any], changes: Mapping[str, Any], within: str = "") -> dict[str, Any]:
    """`old` with `changes`, keeping all that they do not name. `within` is the key of `old` itself.

    A rate, a series, a lookup or a table of levels that is given whole replaces the old one, and so
    does a list. A key displaces those that it stands in place of, as `at` does `sources`.
    """
    by_name = within in _BY_NAME
    gone = {other for key in changes if not by_name for other in _DISPLACES.get(key, ())}
    found = {key: value for key, value in old.items() if key not in gone}
    for key, value in changes.items():
        tables = isinstance(value, dict) and isinstance(found.get(key), dict)
        if tables and (within == "set" or (key in _BY_NAME and not by_name) or not is_whole(value)):
            value = merged(found[key], value, "" if by_name else key)
        found[key] = value
    return found


def is_whole(table: dict[str, Any]) -> bool:
    """Whether it is all of a rate, a series, a lookup or a table of levels."""
    names_its_file = not isinstance(table.get("source"), dict) or "file" in table["source"]
    return names_its_file and any(keys <= set(table) for keys in _WHOLE)


def in_part(changes: Mapping[str, Any], earlier: Mapping[str, Any], start: str = "") -> list[str]:
    """The rates and series that `changes` give in part, and of which `earlier` changes more."""
    found = []
    for key, table in changes.items():
        other = earlier.get(key)
        if not isinstance(table, dict) or other is None or is_whole(table):
            continue
        if not set(table) & {"value", "unit", "series", "source", "at", "stepped"}:
            found += in_part(table, other if isinstance(other, dict) else {}, f"{start}{key}.")
        elif not isinstance(other, dict) or set(other) - set(table):
            found.append(start + key)
    return found


def as_changes(key: Key, value: Any) -> dict[str, Any]:
    """The `set` that gives this key this value."""
    return {key[0]: as_changes(key[1:], value) if key[1:] else value}


def key_text(key: Key) -> str:
    """As `read_key` takes it."""
    return ".".join(f'"{step}"' if "." in step else step for step in key)


def read_key(text: str, named: Named) -> Key:
    """A key as `set` has it, with or without `set.` in front, and with or without the quotes that
    a study file needs around some names. Raises if it does not open with a name and a key."""
    steps = ["".join(parts) for parts in _STEP.findall(text)][:-1] or [""]
    if steps[0] == "set" and "set" not in named and len(steps) > 2:
        del steps[0]
    return _from_a_name(steps, named)


def _from_a_name(steps: list[str], named: Named) -> Key:
    """Names may hold dots, so the best reading is the longest name that has the key after it."""
    names = {".".join(steps[:count]): steps[count:] for count in range(1, len(steps))}
    known = [name for name in names if name in named]
    if not known:
        name = steps[0]
        cause = f'There is no "{name}". {choices(name, named)}'
        raise InputError(f'"{name}" needs a key after it.' if name in named else cause)

    def fits(name: str) -> tuple[bool, int]:
        keys = {*type(named[name][0]).model_fields, *ConditionSettings.model_fields}
        return names[name][0] in keys, len(name)

    name = max(known, key=fits)
    key, *rest = names[name]
    if rest and isinstance(named[name][0], StageSettings | Work) and key in _BY_NAME:
        if key == "cut":  # of a demand, whose name may hold dots, or else a key of its lookup
            inner = rest[-1:] if rest[1:] and ".".join(rest) not in named else []
            return name, key, ".".join(rest[: len(rest) - len(inner)]), *inner
        return name, key, *_from_a_name(rest, named)
    return name, key, *rest
