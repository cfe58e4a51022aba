"""Where a plan's triggers lie, on the storages or levels that they read."""

from typing import NamedTuple

import numpy as np

from experiments.common.wording import some
from sim.outcome import Outcome
from sim.system import Array, System


class Scale(NamedTuple):
    """What a trigger reads."""

    lakes: tuple[int, ...]  # together
    by_level: bool = False

    def of(self, outcome: Outcome) -> Array:
        """At the end of each month."""
        return self.reading(outcome.system, outcome.storage[1:, self.lakes, 0].sum(axis=1))

    def reading(self, system: System, storage: Array) -> Array:
        levels = system.dams[self.lakes[0]].levels
        return levels.level_at(storage) if self.by_level and levels else storage

    def label(self, names: tuple[str, ...]) -> str:
        every = len(self.lakes) == len(names) > 1
        return "All lakes" if every else some([names[lake] for lake in self.lakes], "lakes")


def triggers_of(outcome: Outcome) -> dict[Scale, dict[str, Array]]:
    """Month by month, on the two scales that have the most."""
    system, found = outcome.system, dict[Scale, dict[str, Array]]()

    def add(lakes: tuple[int, ...], by_level: bool, name: str, values: Array) -> None:
        scale = Scale(tuple(sorted(lakes or range(system.lakes))), by_level)
        found.setdefault(scale, {}).setdefault(name, values[:, 0])

    for stage in system.stages:
        for test in (test for test in stage.when if test.gauge.what in ("storage", "level")):
            name, bound = stage.name or "Rationing", outcome.parameter(test.bound)
            add(test.gauge.of, test.gauge.what == "level", name, bound)
    if system.reserve:
        add((), False, "Reserve", np.full((len(outcome.spill), 1), system.reserve))
    most = sorted(found, key=lambda scale: -len(found[scale]))[:2]
    plain = Scale(tuple(range(system.lakes)))
    return {scale: found[scale] for scale in found if scale in most} or {plain: {}}
