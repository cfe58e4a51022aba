"""Today's state of the lakes, from the volumes, fills and levels that a user gives."""

import logging
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from math import isfinite

import numpy as np

from experiments.study.keys import require_known
from experiments.study.notes import like_a_share
from scenarios.readers.numbers import number
from sim.errors import InputError
from sim.system import Array, System

log = logging.getLogger("drawdown")
Volume = float | str
Storage = Volume | Mapping[str, Volume] | Sequence[str] | None
"""A fill such as "70%", volumes or fills by reservoir, or "NAME=VOLUME" strings."""
Levels = str | Mapping[str, float | Sequence[float]] | Sequence[str] | None
"""Levels by reservoir, or "NAME=LEVEL" strings."""


def _number(text: str) -> float | None:
    return None if "," in text else number(text.strip().replace("_", ""))


def volume(
    given: Volume, capacity: float, option: str, most: float = 0.0, hint: Callable[[], str] = str
) -> float:
    """A volume, or a percentage of `capacity`. A volume may pass that, as far as `most`. The `hint`
    follows the refusal of one that is larger still."""
    text = str(given).strip()
    value, fill = _number(text.removesuffix("%")), text.endswith("%")
    if value is None:
        raise InputError(
            f'{option}: "{given}" is not a volume such as 500000, or a fill such as 70%.'
        )
    if fill and value and not capacity:
        raise InputError(
            f"{option}: it has no capacity today, so it cannot be {given} full.{hint()}"
        )
    value, full = (capacity * (value / 100), capacity) if fill else (value, max(capacity, most))
    if not 0 <= value <= full:
        more = hint() if value > full and not fill else ""
        raise InputError(f"{option}: {given} is not between empty and full, {full:,.12g}.{more}")
    for note in () if fill else like_a_share(option, value, capacity):
        log.warning(f"{note} Or write it with %, as a fill.")
    return value


def _items(given: Storage | Levels) -> list[str]:
    if isinstance(given, Mapping):
        return [f"{name}={value}" for name, some in given.items() for value in np.ravel(some)]
    if given is None or isinstance(given, str | int | float):
        return [] if given is None else [str(given)]
    return list(map(str, given))


def _lake(system: System, name: str, option: str) -> int:
    require_known(option, name, system.names, "reservoir ")
    return system.names.index(name)


def read_levels(system: System, given: Levels, option: str) -> list[tuple[int, float]]:
    """Each lake and level. The name may be left out where only one lake has levels."""
    tabled = [name for name, dam in zip(system.names, system.dams, strict=True) if dam.levels]
    found = []
    for item in _items(given):
        name, equals, text = item.rpartition("=")
        level = _number(text)
        if level is None or not isfinite(level) or not (equals or len(tabled) == 1):
            raise InputError(f'{option}: "{item}" is not NAME=LEVEL, for a reservoir with levels.')
        lake = _lake(system, name if equals else tabled[0], option)
        table, name = system.dams[lake].levels, system.names[lake]
        if table is None:
            raise InputError(f"{option}: {name} has no table of levels.")
        if not table.level[0] <= level <= table.level[-1]:
            raise InputError(
                f"{option} {name}: {text} is not within its table of levels, "
                f"{table.level[0]:,.12g} to {table.level[-1]:,.12g}."
            )
        found.append((lake, level))
    return found


def _held_at(system: System, lake: int, level: float) -> float:
    table = system.dams[lake].levels
    assert table, "a policy cannot take a lake's levels away"
    held = float(np.interp(level, table.level, table.storage))
    # Rounding must not leave a lake that stands exactly on a trigger just below it.
    for _ in range(8):
        if table.level_at(held) >= level:
            break
        held += 1e-14 * float(table.storage[-1])
    return held


@dataclass(frozen=True)
class StartingStorage:
    """By lake. With neither, each system starts from its own initial storage."""

    volumes: dict[int, float] = field(default_factory=dict)
    levels: dict[int, float] = field(default_factory=dict)

    def storage(self, system: System) -> Array:
        """(lakes,), whether or not they can hold it."""
        held = system.initial.astype(float)
        for lake, volume in self.volumes.items():
            held[lake] = volume
        for lake, level in self.levels.items():
            held[lake] = _held_at(system, lake, level)
        return held


def capacities(system: System) -> Array:
    """(lakes,), of a system as it stands in its first year, with 0 for each that is not built."""
    given = [
        dam.sizes is None or dam.sizes[0].standing(system.open_works, system.year).values[0] > 0
        for dam in system.dams
    ]
    return system.capacity * np.array(given)


def read_starting_storage(
    storage: Storage, levels: Levels, systems: Sequence[System], hint: Callable[[int], str]
) -> StartingStorage:
    """`systems` are as they stand today. A fill is a share of the capacity of the first, whatever a
    policy builds, and a volume must fit in one of them. `hint` says why a lake might hold more."""
    items, system = _items(storage), systems[0]
    capacity, most = capacities(system), np.max(list(map(capacities, systems)), axis=0)
    today = StartingStorage()

    def read(given: str, lake: int, option: str) -> float:
        return volume(given, capacity[lake], option, most[lake], lambda: hint(lake))

    for lake, level in read_levels(system, levels, "--level"):
        if lake in today.levels:
            raise InputError(f"--level: {system.names[lake]} is given twice.")
        if min(_held_at(system, lake, level) for system in systems) > most[lake] * (1 + 1e-9):
            said = f"--level {system.names[lake]}: {level:,.12g} is above full."
            raise InputError(said + hint(lake))
        today.levels[lake] = level
    built = capacity > 0
    others = [lake for lake in range(system.lakes) if lake not in today.levels and built[lake]]
    bare = len(items) == 1 and "=" not in items[0]
    if bare and others and (items[0].strip().endswith("%") or built.sum() == 1):
        for lake in others:
            today.volumes[lake] = read(items[0], lake, "--storage")
        return today
    for item in items:
        name, equals, value = item.rpartition("=")
        if not equals and not others:
            raise InputError("--storage: every reservoir is already given by --level.")
        if not equals:
            raise InputError(
                f'--storage: "{item}" names no reservoir. Give one fill such as 70%, or '
                f"NAME=VOLUME for each of {', '.join(system.names[lake] for lake in others)}."
            )
        lake = _lake(system, name, "--storage")
        if lake in today.volumes or lake in today.levels:
            raise InputError(f"--storage: {name} is given twice.")
        today.volumes[lake] = read(value, lake, f"--storage {name}")
    missing = [system.names[lake] for lake in others if lake not in today.volumes]
    if missing and (items or today.levels):
        options = "--storage or --level" if today.levels else "--storage"
        raise InputError(f"{options}: give every reservoir. Missing: {', '.join(missing)}.")
    return today


def amount(value: float | None, option: str) -> None:
    if value is not None and not 0 <= value < 1e18:
        raise InputError(f"{option}: must be a volume, 0 or more, not {value}.")
