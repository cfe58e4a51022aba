"""The compiled program cut into a master and one subproblem for each second-year subtree.

Eq. (9) asks for a mean final storage over all subtrees. The master therefore gets one more column
for each subtree and lake: the mean final storage that it asks of that subtree. The subtree may fall
short of it at the same price as the target itself, so the split program has the same optimum.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from optimizer.matrix import Compiled, Linear
from scenarios.tree import Tree
from sim.system import Array, Indices

MASTER = -1


@dataclass(frozen=True, eq=False)
class Part:
    """A linear program over some `columns` of the whole. The first `linked` are the master's."""

    linear: Linear
    columns: Indices
    linked: int = 0
    probability: float = 1.0


@dataclass(frozen=True, eq=False)
class Split:
    """The whole has the program's columns, then the storages asked for, then their shortfalls."""

    master: Part
    subproblems: list[Part]
    fold: sparse.csr_array  # (program's columns, whole's): turns a solution back into the program's


def _subtrees(tree: Tree, first_in_master: bool) -> tuple[Indices, list[int]]:
    """Each node's subproblem, with one more entry for today; and each subproblem's first node."""
    heads = np.flatnonzero(tree.depth == 1).tolist()[int(first_in_master) :]
    group = np.full(len(tree) + 1, MASTER)
    group[heads] = np.arange(len(heads))
    for node in np.flatnonzero(tree.depth > 1):
        group[node] = group[tree.parent[node]]
    return group, heads


def _allocated(
    built: Compiled, group: Indices, chance: Array
) -> tuple[Linear, Indices, sparse.csr_array]:
    """The whole program with eq. (9) shared out, the subproblem of each column, and the fold."""
    old = built.linear
    entries, (height, width) = old.matrix.tocoo(), old.matrix.shape
    row, column, value = entries.row.copy(), entries.col, entries.data.copy()
    slack = built.columns["below_target"]
    target = old.matrix.indices[old.matrix.indptr[slack]]  # a target's slack is in its row alone
    count = len(target) * len(chance)
    subtree, new = np.tile(np.arange(len(chance)), len(target)), np.arange(count)
    for index, target_row in enumerate(target):
        moved = (entries.row == target_row) & (group[column] != MASTER)
        row[moved] = height + index * len(chance) + group[column[moved]]
        value[moved] /= chance[group[column[moved]]]
    # New rows read: the subtree's mean final storage + shortfall − asked ≥ 0.
    ones = np.ones(count)
    row = np.concatenate([row, target.repeat(len(chance)), height + new, height + new])
    column = np.concatenate([column, width + new, width + new, width + count + new])
    value = np.concatenate([value, chance[subtree], -ones, ones])
    whole = Linear(
        matrix=sparse.csc_array((value, (row, column)), shape=(height + count, width + 2 * count)),
        row_low=np.append(old.row_low, 0 * ones),
        row_high=np.append(old.row_high, np.inf * ones),
        low=np.append(old.low, np.zeros(2 * count)),
        high=np.append(old.high, [old.high[built.grids["storage"]].max() * ones, np.inf * ones]),
    )
    shortfalls = sparse.csr_array(
        (chance[subtree], (slack.repeat(len(chance)), count + new)), shape=(width, 2 * count)
    )
    fold = sparse.hstack([sparse.eye_array(width), shortfalls], format="csr")
    return whole, np.concatenate([group, np.full(count, MASTER), subtree]), fold


def _members(group: Indices, count: int) -> list[Indices]:
    """The places that hold MASTER, then those that hold each subproblem's number."""
    order = np.argsort(group, kind="stable")
    return np.split(order, np.searchsorted(group[order], np.arange(count)))


def split(built: Compiled, tree: Tree, first_in_master: bool = False) -> Split:
    """The master holds today's contract and the first year, so no cut depends on the state."""
    by_node, heads = _subtrees(tree, first_in_master)
    chance = tree.probability[heads]
    whole, group, fold = _allocated(built, by_node[built.owner], chance)
    by_row = whole.matrix.tocsr()
    row_group = np.maximum.reduceat(group[by_row.indices], by_row.indptr[:-1])
    local = np.zeros(len(group), dtype=np.int32)
    parts = []
    pieces = (_members(row_group, len(heads)), _members(group, len(heads)), [1.0, *chance])
    for rows, own, probability in zip(*pieces, strict=True):
        block = by_row[rows]
        linked = np.setdiff1d(block.indices, own)
        columns = np.concatenate([linked, own])
        local[columns] = np.arange(len(columns))
        shape = (len(rows), len(columns))
        matrix = sparse.csr_array((block.data, local[block.indices], block.indptr), shape=shape)
        parts.append(Part(whole.part(matrix, rows, columns), columns, len(linked), probability))
    return Split(parts[0], parts[1:], fold)
