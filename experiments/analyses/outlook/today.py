"""What stands today under each option: the works that are open, and what the lakes can hold."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from experiments.common.wording import named
from experiments.study.starting_storage import StartingStorage, capacities
from sim.system import Array, System


@dataclass(frozen=True)
class Today:
    year: int | None = None  # with no date or no calendar, None
    spells: Mapping[str, int] = field(default_factory=dict)  # as `Start` has them

    def opened(self, system: System) -> list[str]:
        """Its works with triggers that are open. Each policy may have its own lead time."""
        return [w.name for w in system.works if w.when and self.spells.get(w.name, -1) >= w.lead]

    def standing(self, system: System) -> System:
        return system.standing_in(self.year, self.opened(system))

    def held(self, storage: StartingStorage, system: System) -> Array:
        """(lakes,). Every policy has the same water, as far as its own lakes can hold it today."""
        return np.minimum(storage.storage(system), capacities(self.standing(system)))

    def why_no_more(self, systems: Sequence[System], dated: bool, lake: int) -> str:
        """For the refusal of a storage that the lake may hold at another time."""
        now = [self.standing(system).capacity[lake] for system in systems]
        larger = [
            work.name
            for system, capacity in zip(systems, now, strict=True)
            for work in system.works
            if work.when
            and system.standing_in(self.year, [*self.opened(system), work.name]).capacity[lake]
            > capacity
        ]
        if larger:
            options = "--work" if dated else "--date and --work"
            return f" If {named(list(dict.fromkeys(larger)), 'is', 'are')} open, use {options}."
        if systems[0].year and any(system.dams[lake].sizes for system in systems):
            year, check = self.year or systems[0].year, "Check" if dated else "For another, give"
            return f" Its capacity changes by year, and this is {year}. {check} --date."
        return ""

    def not_open(self, works: Sequence[str], options: Mapping[str, System]) -> Iterator[str]:
        """Notes on works that are said to be open or set off, and under some options cannot be."""
        for name in works:
            unbuilt, dated = [], []
            for option, system in options.items():
                work = next((work for work in system.works if work.name == name), None)
                if work is None:
                    unbuilt.append(option)
                elif work.year is not None and work.year > (self.year or 0):
                    dated.append(option)
            if unbuilt:
                yield (
                    f"--work {name}: {named(unbuilt, 'does', 'do')} not build it, so there it "
                    "never opens."
                )
            if dated:
                yield (
                    f"--work {name}: {named(dated, 'gives', 'give')} it a later year, so there it "
                    "is not yet open."
                )

    def overflows(self, storage: StartingStorage, options: Mapping[str, System]) -> Iterator[str]:
        """Notes on lakes that, under some options, cannot hold what they are said to."""
        found: dict[tuple[str, str, str], list[str]] = {}
        for option, system in options.items():
            given, held = storage.storage(system), self.held(storage, system)
            for lake in sorted({*storage.volumes, *storage.levels}):
                if given[lake] > held[lake] * (1 + 1e-9):
                    said = system.names[lake], f"{held[lake]:,.9g}", f"{given[lake]:,.9g}"
                    found.setdefault(said, []).append(option)
        for (name, most, asked), under in found.items():
            yield (
                f"Under {named(under)}, {name} can hold only {most} today. So there it starts with "
                f"that, and not with {asked}."
            )
