"""Whether each of the paper's findings holds in our results, and the figures that decide it."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from experiments.analyses.paper.solves import FILLS, TREES, WEIGHTS, Solves
from experiments.analyses.paper.tables import SEQUENCES, Tables
from experiments.common.tables import rows_of
from experiments.study.study import Study
from sim.system import System
from sim.timeline import months_in


class Finding(NamedTuple):
    name: str
    holds: bool | None  # None if this study cannot test it
    figures: tuple[Any, ...]
    by_chance: bool = False  # whether the difference that decides it is within the noise


def _contracts(system: System, solves: Solves) -> Iterator[Finding]:
    tolerance = 1e-4 * system.total_capacity
    first = np.array([[solves.sweep[w, fill].contract for fill in FILLS] for w in WEIGHTS])
    rises = np.concatenate([np.diff(first, axis=axis).ravel() for axis in (0, 1)]) > tolerance
    yield Finding("falls", not rises.any(), (first[0, 0], first[-1, -1], rises.sum(), len(rises)))
    top = max(plan.recreation for plan in solves.sweep.values())
    nothing = first[-1].max() <= tolerance if system.recreation_slope.any() else None
    yield Finding("recreation", nothing, (WEIGHTS[-1], top, first[-1].max()))
    plan = solves.solution("C")
    second, later = plan.contracts[:, 1], plan.contracts[:, 2:].max()
    yield Finding("waits", plan.contract <= tolerance < second.max(), (plan.contract, second.max()))
    short = sum(solved.deficit > tolerance for solved in solves.every)
    yield Finding("no deficit", short == 0, (short, len(solves.every)))
    dry = second[np.argsort(plan.inflow[:, 0], kind="stable")[: round(0.4 * len(second))]].max()
    yield Finding("dry years", dry <= 0.2 * second.max() + tolerance, (dry, second.max()))
    yield Finding("reckless", later > 2 * second.max() + tolerance, (later,))


def _storages(system: System, solves: Solves) -> Iterator[Finding]:
    a, b = (np.median(solves.solution(name).storage, axis=0) / system.capacity for name in "AB")
    outlet, upper = system.outlet, system.downhill[0]
    target = system.final_target[outlet] / system.capacity[outlet]
    yield Finding("depleted", a[-1, outlet] < 1 / 3, (system.names[outlet], a[-1, outlet], target))
    two, four, five = (a[months_in(year), upper] for year in (2, 4, 5))
    recovers = four < min(two, five) - 1e-3 if system.lakes > 1 else None
    yield Finding("recovers", recovers, (system.names[upper], two, four, five))
    in_a, in_b = ((fill @ system.capacity).mean() / system.total_capacity for fill in (a, b))
    higher = in_b > in_a + 1e-3 if system.recreation_slope.any() else None
    yield Finding("higher", higher, (in_b, in_a))


def _sequences(table: pd.DataFrame) -> Iterator[Finding]:
    own, random, nnb = rows_of(table)
    errors = [abs(drawn.correlation - own.correlation) for drawn in (nnb, random)]
    closer = None if np.isnan(errors).any() else errors[0] < errors[1]
    # A correlation from 25 years has a variance of about 1/25.
    noisy = abs(nnb.correlation - random.correlation) < 2 * np.sqrt(2 / 25 / SEQUENCES)
    yield Finding("lag", closer, (own.correlation, nnb.correlation, random.correlation), noisy)
    yield Finding("random droughts", random.deficit < own.deficit, (random.deficit, own.deficit))
    yield Finding("NNB droughts", nnb.deficit > own.deficit, (nnb.deficit, own.deficit))


def _trees(table: pd.DataFrame) -> Iterator[Finding]:
    _, random, nnb = (row for _, row in table.iterrows())
    sensitive = all(trees.contract_sd > 0.1 * trees.contract for trees in (random, nnb))
    yield Finding("sensitive", sensitive, (random.contract_sd, nnb.contract_sd))
    for name in ("contract", "objective"):
        lead = random[name] - nnb[name]
        noise = 2 * np.hypot(random[f"{name}_sd"], nnb[f"{name}_sd"]) / np.sqrt(TREES)
        yield Finding(f"random {name}", lead > 0, (random[name], nnb[name]), abs(lead) < noise)
    varied = nnb.contract_sd > random.contract_sd and nnb.objective_sd > random.objective_sd
    yield Finding("NNB varies", varied, (nnb.objective_sd, random.objective_sd))


def _trims(table: pd.DataFrame) -> Iterator[Finding]:
    """The figures are a row of means for each weight, from the most scenarios to the fewest."""
    means = table.set_index(["weight", "scenarios"]).unstack(sort=False)
    contracts, objectives = means["mean_contract"], means["mean_objective"]
    steps = np.diff(contracts)
    yield Finding("trimmed contract", bool((steps > 0).all()), (contracts,))
    yield Finding("converges", (np.abs(steps[:, 0]) < np.abs(steps[:, 1])).all(), ())
    yield Finding("trimmed objective", bool((np.diff(objectives) > 0).all()), (objectives,))


def findings(study: Study, solves: Solves, data: Tables) -> list[Finding]:
    """All of them, in the paper's order."""
    return [
        Finding("speed", solves.speedup > 2, (solves.speedup,)),
        Finding("iterations", solves.iterations <= 10, (solves.iterations,)),
        *_contracts(study.system, solves),
        *_storages(study.system, solves),
        *_sequences(data["table-5"]),
        *_trees(data["table-6"]),
        *_trims(data["table-7"]),
    ]
