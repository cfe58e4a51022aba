"""Trees from CSV: one row a node, with the chance of reaching it and the record year it carries."""

from collections import defaultdict
from pathlib import Path

import numpy as np

from scenarios.readers.columns import read_columns
from scenarios.readers.numbers import number, whole
from scenarios.readers.series import label
from scenarios.readers.settings import Source
from scenarios.readers.text import SMALL_FILE, read_bytes
from scenarios.record import Record
from scenarios.tree import Tree
from sim.errors import InputError
from sim.limits import check_limit

_COLUMNS = ("node", "parent", "probability", "year")
_ROUNDING = 0.005  # lets 1/30 be typed as 0.0333


def read_tree(path: Path, record: Record) -> Tree:
    return tree_from(read_bytes(path, SMALL_FILE), str(path), record, "the record")


def tree_from(data: bytes, place: str, record: Record, years: str) -> Tree:
    """The rows may be in any order. `years` says what `record` is, for messages."""
    table = read_columns(data, place, Source(), _COLUMNS)
    columns = [map(label, table.find(name).cells) for name in _COLUMNS]
    rows = list(zip(table.series[0].lines, zip(*columns, strict=True), strict=True))
    check_limit("nodes in a tree", len(rows), place)
    check_limit("tree nodes × reservoirs", len(rows) * record.flows.shape[2], place)
    nodes: dict[str, tuple[int, float, int]] = {}
    children: dict[str, list[str]] = defaultdict(list)
    for line, (node, parent, chance_text, year_text) in rows:
        at = f"{place}, line {line}"
        node, parent = (
            text if whole(text) is None else str(whole(text)) for text in (node, parent)
        )
        chance, year = number(chance_text.replace(",", ".")), whole(year_text)
        if not node or node in nodes:
            raise InputError(f'{at}: node "{node}" is blank or appears twice.')
        if chance is None or not 0 < chance <= 1:
            raise InputError(f'{at}: probability "{chance_text}" must be above 0 and at most 1.')
        if year is None or not record.first_year <= year <= record.last_year:
            raise InputError(
                f'{at}: year "{year_text}" is not in {years}, {record.first_year} to '
                f"{record.last_year}."
            )
        nodes[node] = (line, chance, year)
        children[parent].append(node)

    order, parents, reach = [""], [-2], [1.0]
    for index, node in enumerate(order):  # grows as it goes, a generation at a time
        total = sum(nodes[child][1] for child in children[node])
        line, given, _ = nodes.get(node, (rows[0][0], 1.0, 0))
        if children[node] and abs(total / given - 1) > _ROUNDING:
            whose = f'the children of node "{node}"' if node else "the nodes with no parent"
            raise InputError(
                f"{place}, line {line}: the probabilities of {whose} add up to {total:.6g}, not "
                f"{given:.6g}. Each is the chance of reaching its node from the start."
            )
        for child in children[node]:
            order.append(child)
            parents.append(index - 1)
            reach.append(reach[index] * nodes[child][1] / total)
    for node in sorted(set(nodes) - set(order), key=lambda node: nodes[node][0])[:1]:
        raise InputError(
            f'{place}, line {nodes[node][0]}: node "{node}" does not descend from a first-year '
            "node. Its parent is missing, or the parents form a loop. Leave a first year's parent "
            "blank."
        )
    labels = tuple(nodes[node][2] for node in order[1:])
    flows = record.columns[np.array(labels) - record.first_year]
    return Tree(tuple(parents[1:]), np.array(reach[1:]), flows, labels)
