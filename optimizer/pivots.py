"""The simplex method for `envelope`'s small programs, compiled by Numba."""

from typing import Any

import numpy as np

from sim.compiled import compiled
from sim.system import Array, Indices

_PIVOT = 1e-7  # solved points often lie in a line, and a pivot on their rounding would be ruinous


def pivot(columns: Array, *arguments: Any) -> None:
    """`_pivot`, with the room for its working that compiled code cannot allocate."""
    size = columns.shape[1]
    _pivot(np.empty(size), np.empty(size), columns, *arguments)


@compiled
def _pivot(
    prices: Array,
    move: Array,
    columns: Array,
    values: Array,
    least_gain: float,
    which: Indices,
    enough: Array,
    bases: Indices,
    all_weights: Array,
    inverses: Array,
) -> None:
    """Improve each of the states `which`, in place. The first column is never brought back."""
    count, size = columns.shape
    for at in range(len(which)):
        basis, weights, inverse = bases[which[at]], all_weights[which[at]], inverses[which[at]]
        for _ in range(12 * size):
            value, prices[:] = 0.0, 0.0
            for row in range(size):
                value += values[basis[row]] * weights[row]
                for axis in range(size):
                    prices[axis] += values[basis[row]] * inverse[row, axis]
            if value >= enough[at]:
                break
            entering, best = -1, least_gain
            for column in range(1, count):
                gain = values[column]
                for axis in range(size):
                    gain -= prices[axis] * columns[column, axis]
                if gain > best:
                    entering, best = column, gain
            leaving, step = -1, np.inf
            for row in range(size if entering >= 0 else 0):
                move[row] = 0.0
                for axis in range(size):
                    move[row] += inverse[row, axis] * columns[entering, axis]
                if move[row] > _PIVOT and weights[row] / move[row] < step:
                    leaving, step = row, weights[row] / move[row]
            if leaving < 0:
                break
            for axis in range(size):
                inverse[leaving, axis] /= move[leaving]
            for row in range(size):
                if row != leaving:
                    weights[row] = max(weights[row] - step * move[row], 0.0)
                    for axis in range(size):
                        inverse[row, axis] -= move[row] * inverse[leaving, axis]
            weights[leaving], basis[leaving] = step, entering
