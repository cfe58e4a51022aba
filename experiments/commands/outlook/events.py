"""The events whose chances an outlook gives."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from experiments.pages.phrases import number
from experiments.pages.words import Words
from experiments.study.starting_storage import Levels, Volume, read_levels, volume
from sim.outcome import Outcome
from sim.system import Flags, System


class Event(NamedTuple):
    kind: str  # shortfall, stage_on, storage_below, level_below or level_above
    of: str = ""  # a demand, a stage or a lake
    bound: float = np.nan

    @property
    def name(self) -> str:
        return f"{self.of}_shortfall" if self.kind == "shortfall" else self.kind

    @property
    def bounds(self) -> dict[str, float]:
        """`storage` or `level`, if it has one."""
        return {} if np.isnan(self.bound) else {self.kind.partition("_")[0]: self.bound}

    def possible(self, system: System) -> bool:
        return self.kind != "stage_on" or self.of in system.stage_names

    def months(self, outcome: Outcome) -> Flags:
        """(months, traces): when it holds. Storages and levels are those at a month's end."""
        system = outcome.system
        if not self.possible(system):
            return np.zeros(outcome.total_storage.shape, dtype=bool)
        if self.kind == "shortfall":
            return outcome.failed[:, [each.name for each in system.demands].index(self.of)]
        if self.kind == "stage_on":
            return outcome.history.on[:, system.stage_names.index(self.of)]
        if self.kind == "storage_below":
            return outcome.total_storage < self.bound - 1e-9 * system.total_capacity
        lake = system.names.index(self.of)
        table = system.dams[lake].levels
        assert table, "a policy cannot take a lake's levels away"
        below = table.level_at(outcome.storage[1:, lake]) < self.bound - 1e-9 * np.ptp(table.level)
        return below if self.kind == "level_below" else ~below

    def phrase(self, words: Words) -> str:
        if self.kind == "shortfall":
            return f"{self.of} shortfall"
        if self.kind == "stage_on":
            return f"{self.of} being on"
        if self.kind == "storage_below":
            return f"storage below {words.volume(self.bound)}"
        side = "below" if self.kind == "level_below" else "at or above"
        return f"{self.of} {side} {number(self.bound)} {words.spec.units.of_levels or ''}".strip()


def _triggers(system: System) -> Iterator[tuple[str, int, float]]:
    """The levels that stages' conditions name, where they are the same all year."""
    for stage in system.stages:
        for test in (*stage.when, *stage.until):
            level = float(test.bound.values[0])
            fixed = test.bound.series is None and not test.bound.ever_other_than(level)
            if test.what == "level" and fixed:
                yield "level_below" if test.below else "level_above", test.place or 0, level


def events_of(
    study_system: System,
    systems: Sequence[System],
    below: Sequence[Volume],
    level_below: Levels,
    level_above: Levels,
) -> list[Event]:
    """`systems` are those of the options tried."""
    capacity, most = study_system.total_capacity, max(each.total_capacity for each in systems)
    storages = {volume(each, capacity, "--below", most) for each in below}
    storages = storages or {capacity / 2, *(each.reserve for each in systems)}
    levels = {
        (kind, lake, level)
        for kind, given in (("level_below", level_below), ("level_above", level_above))
        for lake, level in read_levels(study_system, given, f"--{kind.replace('_', '-')}")
    } or {each for system in systems for each in _triggers(system)}
    stages = dict.fromkeys(name for system in systems for name in system.stage_names)
    return [
        *(Event("shortfall", each.name) for each in study_system.demands),
        *(Event("stage_on", name) for name in stages),
        *(Event("storage_below", "", each) for each in sorted(storages - {0}, reverse=True)),
        *(
            Event(kind, study_system.names[lake], level)
            for kind, lake, level in sorted(levels, key=lambda each: (each[1], -each[2], each[0]))
        ),
    ]
