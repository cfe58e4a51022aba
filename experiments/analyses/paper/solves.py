"""Every solve behind the paper's figures and tables."""

import time
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from experiments.common.progress import Progress
from experiments.runner.pool import Pool
from experiments.study.study import Study
from optimizer.matrix import compiled
from optimizer.options import Method, Options
from optimizer.planned import Planned, read_plan
from optimizer.program import Program
from policies.stochastic import StochasticSettings
from scenarios.tree import Tree, trimmed
from sim.system import System

SOLUTIONS = {"A": (0.1, 1.0), "B": (0.4, 1.0), "C": (0.2, 0.7)}
"""Recreation weight and starting fill. The paper gives no weights: these are round ones of ours."""
WEIGHTS = (0.0, 0.025, 0.05, 0.075, 0.1, 0.15, 0.2, 0.3, 0.4, 0.6, 1.0, 2.0)
FILLS = (1.0, 0.9, 0.8, 0.7, 0.6)
TREES = 20
TRIMS = {30: 5, 15: 2, 5: 1}  # scenarios left, and the years of branching that are kept
TRIM_WEIGHTS = (0.2, 0.4)
Case = tuple[Tree, float, float]  # with a weight and a fill


@dataclass(frozen=True, eq=False)
class Solves:
    tree: Tree  # the original: the first that section 3's procedure draws
    sweep: dict[tuple[float, float], Planned]  # by weight and fill
    by_sampling: dict[str, list[Planned]]  # further trees, at solution A
    by_trim: dict[tuple[float, int], list[Planned]]  # by weight and scenarios; the original first
    iterations: int  # of Benders, at solution A
    speedup: float  # of Benders over the extensive form, cold

    def solution(self, name: str) -> Planned:
        return self.sweep[SOLUTIONS[name]]

    @property
    def every(self) -> list[Planned]:
        groups = [self.sweep.values(), *self.by_sampling.values(), *self.by_trim.values()]
        return [plan for group in groups for plan in group]


def _solve(system: System, cases: list[Case]) -> list[Planned]:
    """On one tree, each solve starts from the basis of the last."""
    plans = []
    last: Program | None = None
    for tree, weight, fill in cases:
        program = Program(replace(system, recreation_weight=weight), tree, Options())
        if last and last.tree is tree:
            program.start_from(last)
        state = program.states(fill * system.capacity[None], np.zeros(1))[0]
        plans.append(read_plan(program, program.solve(state)))
        last = program
    return plans


def _race(system: System, tree: Tree) -> tuple[int, float]:
    system = replace(system, recreation_weight=SOLUTIONS["A"][0])
    compiled(system, tree, Options())  # shared by both methods, so left out of both times
    seconds = []
    for method in (Method(), Method("benders", first_in_master=True, gap=1e-6)):
        start = time.process_time()
        program = Program(system, tree, Options(), method)
        program.solve(program.states(system.capacity[None], np.zeros(1))[0])
        seconds.append(max(time.process_time() - start, 1e-3))
    return len(program.bounds), seconds[0] / seconds[1]


def solve_all(study: Study, pool: Pool, progress: Progress | None = None) -> Solves:
    """The plans on the original tree, on further trees, and on trimmed ones."""

    def drawn(sampling: str) -> list[Tree]:
        keys = {"name": "paper", "kind": "stochastic", "sampling": sampling}
        settings = StochasticSettings.model_validate(keys)
        return [settings.draw(study.context(), member) for member in range(TREES + 1)]

    trees = {sampling: drawn(sampling) for sampling in ("quantile", "nnb")}
    original, points = trees["quantile"][0], [(w, fill) for w in WEIGHTS for fill in FILLS]
    trims = [(weight, scenarios) for weight in TRIM_WEIGHTS for scenarios in TRIMS]
    groups: list[list[Case]] = [[(original, *point) for point in points]]
    groups += [[(tree, *SOLUTIONS["A"]) for tree in sampled[1:]] for sampled in trees.values()]
    groups += [
        [(trimmed(tree, TRIMS[scenarios]), weight, 1.0) for tree in trees["quantile"][:TREES]]
        for weight, scenarios in trims
    ]
    works = [partial(_solve, study.system, group) for group in groups]
    sweep, *rest, race = pool.map([*works, partial(_race, study.system, original)], progress)
    return Solves(
        original,
        dict(zip(points, sweep, strict=True)),
        dict(zip(trees, rest, strict=False)),
        dict(zip(trims, rest[len(trees) :], strict=True)),
        *race,
    )
