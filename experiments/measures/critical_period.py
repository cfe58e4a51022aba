"""The years of a replayed record that are hardest on the lakes."""

import numpy as np

from sim.outcome import Outcome
from sim.system import CONTRACT
from sim.timeline import by_year, months_in


def critical_period(outcome: Outcome, longest: int) -> range:
    """Positions in the record, and none if the lakes never fall and no demand is short.

    It ends in the year of the greatest fall from an earlier peak, counting what the demands other
    than the contract then lack. It starts when the lakes were last about their fullest within the
    `longest` years to there.
    """
    held, rounding = outcome.storage[:, :, 0].sum(axis=1), 1e-9 * outcome.system.total_capacity
    fall = by_year((np.maximum.accumulate(held) - held)[1:])
    short = np.delete(outcome.deficit[:, :, 0], CONTRACT, axis=1).sum(axis=1)
    depth = fall.max(axis=1) + by_year(short).sum(axis=1)
    if depth.max() <= rounding:
        return range(0)
    last = int(np.argmax(depth >= depth.max() - rounding))
    opens = months_in(max(last + 1 - longest, 0))
    before = held[opens : months_in(last) + int(fall[last].argmax()) + 1]
    fullest = opens + int(np.flatnonzero(before >= 0.99 * before.max() - rounding)[-1])
    return range(int(outcome.timeline.elapsed[fullest]), last + 1)
