"""Bounds on a concave function from the points at which it is known.

Every coordinate is turned so that more is never worse. The lower bound at a state is then a small
linear program: the best convex combination of known points that needs no more than the state has.
"""

import numpy as np

from optimizer.pivots import pivot
from sim.system import Array, Flags, Indices


class Envelope:
    """Known points with their values, and planes that lie above the function."""

    def __init__(self, dimensions: int) -> None:
        self.size = size = dimensions + 1
        # Columns are (1, point) for a point and (0, direction) for leaving something unused. The
        # first is a stand-in at the origin, so that the identity is a basis for every state.
        self.columns = np.eye(size)
        self.values = np.zeros(size)
        self.planes = np.empty((0, size))

    def __len__(self) -> int:
        return len(self.planes)

    def add(self, point: Array, value: float, plane: Array | None = None) -> None:
        """`plane` · (1, state), if given, must be at least the function, everywhere."""
        self.columns = np.vstack([self.columns, [1.0, *point]])
        self.values = np.append(self.values, value)
        if plane is not None:
            self.planes = np.vstack([self.planes, plane])

    def priced(self) -> Array:
        """The values, with the stand-in's so low that it is used only where nothing else serves."""
        known = self.values[self.size :]
        return np.append(known.min() - 1e4 * (np.abs(known).max() + 1), self.values[1:])

    def upper(self, states: Array) -> Array:
        return (states @ self.planes[:, 1:].T + self.planes[:, 0]).min(axis=1, initial=np.inf)


class Mixes:
    """For each state, the best combination of known points found so far."""

    def __init__(self, envelope: Envelope, states: Array) -> None:
        self._envelope = envelope
        size, count = envelope.size, len(states)
        self._targets = np.column_stack([np.ones(count), states])
        self.basis = np.empty((count, size), dtype=np.intp)
        self.weights, self._inverse = np.empty((count, size)), np.empty((count, size, size))
        self._restart(np.arange(count))

    def _restart(self, which: Indices) -> None:
        size = self._envelope.size
        self.basis[which], self._inverse[which] = np.arange(size), np.eye(size)
        self.weights[which] = self._targets[which]

    def _sound(self, which: Indices) -> Flags:
        """Whether each combination still adds up to its state."""
        columns = self._envelope.columns[self.basis[which]]
        reached = np.einsum("sb,sbd->sd", self.weights[which], columns)
        return np.abs(reached - self._targets[which]).max(axis=1) < 1e-8

    def lower(self, which: Indices) -> Array:
        """The value of each combination, or -inf unless it is checked to be a real one."""
        basis, weights = self.basis[which], self.weights[which]
        real = self._sound(which)
        real &= (((basis == 0) * weights).sum(axis=1) < 1e-12) & (weights.min(axis=1) >= 0)
        values = (self._envelope.values[basis] * (basis > 0) * weights).sum(axis=1)
        return np.where(real, values, -np.inf)

    def slope(self, which: int) -> Array:
        """How one state's combination gains in value as the state moves."""
        return (self._envelope.priced()[self.basis[which]] @ self._inverse[which])[1:]

    def improve(self, which: Indices, enough: Array) -> None:
        """Pivot each state until its value reaches `enough`, or can rise no further."""
        self._pivot(which, enough)
        drifted = ~self._sound(which)
        if drifted.any():  # rounding builds up over many pivots, and a fresh start needs few
            self._restart(which[drifted])
            self._pivot(which[drifted], enough[drifted])

    def _pivot(self, which: Indices, enough: Array) -> None:
        values = self._envelope.priced()
        least_gain = 1e-10 * (float(np.abs(values[1:]).max()) + 1.0)
        state = (self.basis, self.weights, self._inverse)
        pivot(self._envelope.columns, values, least_gain, which, enough, *state)
