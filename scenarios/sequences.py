"""Long sequences drawn as a tree's branches are, as in the paper's Table 5."""

import numpy as np

from scenarios.record import Record
from scenarios.tree import Draw, grow
from sim.system import Array

SEGMENTS = (1, 1, 3) * 5


def sequences(record: Record, draw: Draw, count: int) -> Array:
    """(25, count) annual totals. Each segment is a run of consecutive record years."""
    single = [1] * len(SEGMENTS)
    drawn = [grow(record, single, SEGMENTS, draw).inflow for _ in range(count)]
    return np.sum(drawn, axis=(2, 3)).T
