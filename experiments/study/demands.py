"""Which demands ask for water, and in what order."""

from collections.abc import Iterable

from sim.system import CONTRACT, System


def demands_asking(systems: Iterable[System]) -> set[int]:
    """Those that ever ask for water in any of the systems. The contract is left to the caller."""
    return {
        index
        for system in systems
        for index, demand in enumerate(system.demands)
        if index != CONTRACT and demand.volume.ever_other_than(0)
    }


def ranked(system: System, demands: Iterable[int]) -> list[str]:
    """Their names, in the order of claims."""
    order = sorted(demands, key=lambda index: (system.demands[index].priority.values[0], index))
    return [system.demands[index].name for index in order]
