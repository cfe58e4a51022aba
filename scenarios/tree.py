"""Scenario trees: one node a year, drawn as in the paper's sections 3 and 6."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from math import prod

import numpy as np

from scenarios.bootstrap import Bootstrap, ranks
from scenarios.record import Record
from sim.errors import InputError
from sim.system import Array, Indices


@dataclass(frozen=True, eq=False)
class Tree:
    """Nodes are numbered so that a parent comes before its children."""

    parent: tuple[int, ...]  # -1 in the first year
    probability: Array  # (nodes,): of reaching the node
    inflow: Array  # (nodes, 12, places and series)
    year: tuple[int | None, ...]  # the record year that a node carries; None for an average

    def __len__(self) -> int:
        return len(self.parent)

    @cached_property
    def children(self) -> dict[int, list[int]]:
        """The children of every node, and of -1."""
        children: dict[int, list[int]] = {node: [] for node in range(-1, len(self))}
        for node, parent in enumerate(self.parent):
            children[parent].append(node)
        return children

    @cached_property
    def depth(self) -> Indices:
        """(nodes,): years after the first."""
        depth = np.zeros(len(self), dtype=np.intp)
        for node, parent in enumerate(self.parent):
            depth[node] = 0 if parent < 0 else depth[parent] + 1
        return depth

    def path(self, node: int) -> list[int]:
        """From the first year down to `node`."""
        nodes = [node]
        while self.parent[nodes[-1]] >= 0:
            nodes.append(self.parent[nodes[-1]])
        return nodes[::-1]

    @property
    def leaves(self) -> list[int]:
        return [node for node in range(len(self)) if not self.children[node]]


def count_nodes(branches: Sequence[int], stage_years: Sequence[int]) -> int:
    """The size of a tree, without building it."""
    return sum(prod(branches[: stage + 1]) * years for stage, years in enumerate(stage_years))


Draw = Callable[[int | None, int, int], Indices]
"""(position of the year before, branches, years in the stage) -> where each branch starts."""


def by_quantile(record: Record, rng: np.random.Generator) -> Draw:
    """Section 3: a branch from each equal slice of the sorted totals; mid-slice in stage one."""

    def draw(before: int | None, branches: int, years: int) -> Indices:
        totals = np.convolve(record.totals, np.ones(years), mode="valid")
        within = 0.5 if before is None else rng.random(branches)
        place = (np.arange(branches) + within) / branches * len(totals)
        return np.argsort(totals, kind="stable")[place.astype(int)]

    return draw


def at_random(record: Record, rng: np.random.Generator) -> Draw:
    """Any run of years, whatever came before."""
    return lambda before, branches, years: rng.integers(len(record) - years + 1, size=branches)


def by_neighbours(bootstrap: Bootstrap, rng: np.random.Generator) -> Draw:
    """Section 6: stage one at random, then the successors of the parent's nearest neighbours."""

    def draw(before: int | None, branches: int, years: int) -> Indices:
        if before is None:
            return at_random(bootstrap.record, rng)(before, branches, years)
        starts = bootstrap.successors(bootstrap.record.totals[[before]], years)[0]
        return starts[ranks(rng.random(branches), len(starts))]

    return draw


def grow(record: Record, branches: Sequence[int], stage_years: Sequence[int], draw: Draw) -> Tree:
    """A tree of equally likely branches, each carrying a run of consecutive record years."""
    if max(stage_years) >= len(record):
        raise InputError(
            f"a stage of {max(stage_years)} years needs at least {max(stage_years) + 1} fit years, "
            f"and there are {len(record)}. Shorten stage_years or widen evaluation.fit_years."
        )
    parent: list[int] = []
    probability: list[float] = []
    position: list[int] = []
    tips = [-1]
    for count, years in zip(branches, stage_years, strict=True):
        chance, grown = 1 / (len(tips) * count), []
        for tip in tips:
            for start in draw(position[tip] if tip >= 0 else None, count, years):
                for offset in range(years):
                    parent.append(len(parent) - 1 if offset else tip)
                    probability.append(chance)
                    position.append(int(start) + offset)
                grown.append(len(parent) - 1)
        tips = grown
    labels = tuple(record.first_year + at for at in position)
    return Tree(tuple(parent), np.array(probability), record.columns[position], labels)


def chain(inflow: Array) -> Tree:
    """One certain future, from (years, 12, columns) inflows."""
    years = len(inflow)
    return Tree(tuple(range(-1, years - 1)), np.ones(years), inflow, (None,) * years)


def trimmed(tree: Tree, years: int) -> Tree:
    """Section 6: keep the branching of the first `years`, and average the flows after them."""
    kept = [node for node in range(len(tree)) if tree.depth[node] < years]
    number = {-1: -1} | {node: index for index, node in enumerate(kept)}
    parent = [number[tree.parent[node]] for node in kept]
    probability, inflow = list(tree.probability[kept]), list(tree.inflow[kept])
    for node in [node for node in kept if tree.depth[node] == years - 1]:
        tip, generation = number[node], tree.children[node]
        while generation:
            parent.append(tip)
            probability.append(tree.probability[node])
            weights = tree.probability[generation]
            inflow.append(np.average(tree.inflow[generation], axis=0, weights=weights))
            tip = len(parent) - 1
            generation = [child for node in generation for child in tree.children[node]]
    labels = [tree.year[node] for node in kept] + [None] * (len(parent) - len(kept))
    return replace(
        tree,
        parent=tuple(parent),
        probability=np.array(probability),
        inflow=np.array(inflow),
        year=tuple(labels),
    )
