"""A solution read back as contracts and storages, scenario by scenario."""

from dataclasses import dataclass

import numpy as np

from optimizer.program import Program, Solution
from sim.system import Array


@dataclass(frozen=True, eq=False)
class Planned:
    """In the study's units. Means are over the scenarios, which must be equally long."""

    contracts: Array  # (scenarios, years)
    inflow: Array  # (scenarios, years)
    storage: Array  # (scenarios, months + 1, lakes), today's first
    objective: float
    revenue: float  # over the whole horizon
    recreation: float  # a year
    deficit: float  # the largest in any month of any scenario, of any demand
    relaxed: bool

    @property
    def contract(self) -> float:
        return float(self.contracts[0, 0])


def read_plan(program: Program, solution: Solution) -> Planned:
    system, tree, built = program.system, program.tree, program.compiled
    paths = np.array([tree.path(leaf) for leaf in tree.leaves])
    chance = tree.probability[tree.leaves]
    x = np.append(np.maximum(solution.x, 0), 0.0) * built.volume  # a missing variable reads as zero
    today = np.tile(x[built.state[: system.lakes]], (len(paths), 1, 1))
    ends = x[built.grids["storage"]][paths]
    storage = np.concatenate([today, ends.reshape(len(paths), -1, system.lakes)], axis=1)
    mean = ((storage[:, 1:] + storage[:, :-1]) / 2).reshape(*ends.shape, 1)
    contracts = x[built.contract][paths]
    return Planned(
        contracts=contracts,
        inflow=tree.inflow[..., : len(system.places)].sum(axis=(1, 2))[paths],
        storage=storage,
        objective=solution.objective * built.money,
        revenue=system.price * float(chance @ contracts.sum(axis=1)),
        recreation=float(chance @ system.recreation(mean).sum(axis=(2, 3, 4)).mean(axis=1)),
        deficit=float(x[built.grids["deficit"]].max()),
        relaxed=bool(solution.slack.any()),
    )
