"""Benders decomposition against the extensive form: cold, and across Januaries."""

import multiprocessing
import os
import time
from collections.abc import Iterator
from multiprocessing.connection import Connection
from typing import Any

import numpy as np

from benchmarks.tables import show, times
from experiments.study.study import Study
from optimizer.matrix import compiled
from optimizer.options import Method, Options
from optimizer.program import Program
from policies.stochastic import StochasticSettings
from scenarios.tree import Tree
from sim.system import System

BRANCHES = ([5, 3, 2], [10, 6, 5], [30, 10, 10])
FILLS = (1.0, 0.82, 0.95, 0.7, 0.88, 0.61)  # the first is solved cold
PATIENCE = 5  # the extensive form is stopped at this multiple of Benders' cold time, or 60 s


def _solve(system: System, tree: Tree, method: Method, parent: Connection) -> None:
    start = time.perf_counter()
    compiled(system, tree, Options())
    parent.send(time.perf_counter() - start)
    start = time.perf_counter()
    program = Program(system, tree, Options(), method)
    for fill in FILLS:
        solution = program.solve(program.states(fill * system.capacity[None], np.zeros(1))[0])
        parent.send((time.perf_counter() - start, solution.objective, len(program.bounds)))
        start = time.perf_counter()


def _timed(system: System, tree: Tree, method: Method, limit: float | None) -> tuple[float, Any]:
    """The build's seconds, and each solve's; in a process of its own, which can be stopped."""
    # A killed process cannot tidy up, and Python's own tracker would say so as it does it instead.
    os.environ["PYTHONWARNINGS"] = "ignore:resource_tracker"
    context = multiprocessing.get_context("spawn")
    ours, theirs = context.Pipe()
    process = context.Process(target=_solve, args=(system, tree, method, theirs))
    process.start()
    theirs.close()
    try:
        build = ours.recv()
        return build, np.array([ours.recv() for _ in FILLS]) if ours.poll(limit) else None
    finally:
        process.kill()
        process.join()


def _rows(study: Study) -> Iterator[list[str]]:
    for branches in BRANCHES:
        settings = StochasticSettings(name="tree", kind="stochastic", branches=branches)
        tree = settings.draw(study.context(), 0)
        build, parts = _timed(study.system, tree, Method("benders", gap=1e-6), None)
        cold, later = parts[0, 0], parts[1:, 0].mean()
        limit = max(PATIENCE * cold, 60)
        _, whole = _timed(study.system, tree, Method(), limit)
        row = [f"{len(tree.leaves):,}", f"{build:.1f} s", f"{cold:.2f} s", f"{parts[0, 2]:.0f}"]
        if whole is None:
            yield [*row, f"over {times(limit / cold)}", f"{later:.2f} s", "not reached"]
            continue
        if not np.allclose(whole[:, 1], parts[:, 1], rtol=1e-6, atol=0):
            raise SystemExit("The two methods disagree.")
        yield [
            *row,
            times(whole[0, 0] / cold),
            f"{later:.2f} s",
            times(whole[1:, 0].mean() / later),
        ]


def measure(study: Study) -> None:
    columns = ["Scenarios", "Build, for either", "Benders, cold", "Iterations", "Speed-up"]
    show("Benders over the extensive form", [*columns, "A later January", "Speed-up"], _rows(study))
