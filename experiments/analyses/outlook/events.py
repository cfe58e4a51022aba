"""The events whose chances an outlook gives."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from experiments.study.starting_storage import Levels, Volume, read_levels, volume
from sim.outcome import Outcome
from sim.system import Flags, System


class Event(NamedTuple):
    # shortfall, stage_on, storage_below, level_below, level_above, work_open or account_empty
    kind: str
    of: str = ""  # a demand, a stage, a lake, a work or an account
    bound: float = np.nan

    @property
    def name(self) -> str:
        return f"{self.of}_shortfall" if self.kind == "shortfall" else self.kind

    @property
    def bounds(self) -> dict[str, float]:
        """`storage` or `level`, if it has one."""
        return {} if np.isnan(self.bound) else {self.kind.partition("_")[0]: self.bound}

    def possible(self, system: System) -> bool:
        if self.kind == "work_open":
            return any(work.name == self.of for work in system.works)
        return self.kind != "stage_on" or self.of in system.stage_names

    def months(self, outcome: Outcome) -> Flags:
        """(months, traces): when it holds. Storages and levels are those at a month's end."""
        system = outcome.system
        if not self.possible(system):
            return np.zeros(outcome.total_storage.shape, dtype=bool)
        if self.kind == "shortfall":
            return outcome.failed[:, [demand.name for demand in system.demands].index(self.of)]
        if self.kind == "stage_on":
            return outcome.history.on[:, system.stage_names.index(self.of)]
        if self.kind == "work_open":
            return outcome.open[:, [work.name for work in system.works].index(self.of)]
        if self.kind == "account_empty":
            names = [account.name for account in system.accounts]
            return outcome.history.balance[1:, names.index(self.of)] <= 0
        if self.kind == "storage_below":
            return outcome.total_storage < self.bound - 1e-9 * system.total_capacity
        lake = system.names.index(self.of)
        table = system.dams[lake].levels
        assert table, "a policy cannot take a lake's levels away"
        below = table.level_at(outcome.storage[1:, lake]) < self.bound - 1e-9 * np.ptp(table.level)
        return below if self.kind == "level_below" else ~below


def _triggers(system: System) -> Iterator[tuple[str, int, float]]:
    """The levels that stages' conditions name, where they are the same all year."""
    for stage in system.stages:
        for test in (*stage.when, *stage.until):
            level = float(test.bound.values[0])
            fixed = test.bound.series is None and not test.bound.ever_other_than(level)
            if test.gauge.what == "level" and fixed:
                yield (
                    "level_below" if test.below else "level_above",
                    max([0, *test.gauge.of]),
                    level,
                )


def events_of(
    study_system: System,
    systems: Sequence[System],
    below: Sequence[Volume],
    level_below: Levels,
    level_above: Levels,
) -> list[Event]:
    """Every shortfall and stage, then the storages and levels to watch. `systems` are those of the
    options tried."""
    capacity, most = study_system.total_capacity, max(system.total_capacity for system in systems)
    storages = {volume(given, capacity, "--below", most) for given in below}
    storages = storages or {capacity / 2, *(system.reserve for system in systems)}
    levels = {
        (kind, lake, level)
        for kind, given in (("level_below", level_below), ("level_above", level_above))
        for lake, level in read_levels(study_system, given, f"--{kind.replace('_', '-')}")
    } or {trigger for system in systems for trigger in _triggers(system)}
    stages = dict.fromkeys(name for system in systems for name in system.stage_names)
    works = dict.fromkeys(work.name for system in systems for work in system.works if work.when)
    return [
        *(Event("shortfall", demand.name) for demand in study_system.demands),
        *(Event("stage_on", name) for name in stages),
        *(Event("storage_below", "", storage) for storage in sorted(storages - {0}, reverse=True)),
        *(
            Event(kind, study_system.names[lake], level)
            for kind, lake, level in sorted(levels, key=lambda mark: (mark[1], -mark[2], mark[0]))
        ),
        *(Event("account_empty", account.name) for account in study_system.accounts),
        *(Event("work_open", name) for name in works),
    ]
