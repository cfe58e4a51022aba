"""The worst droughts that a bootstrap can make, which a run of a few traces would not show."""

import numpy as np

from scenarios.bootstrap import Bootstrap
from scenarios.streams import generator
from sim.system import Array, Indices

CANDIDATES = 20_000
_AT_A_TIME = 2_000
_DRAFTS = np.array([0.1, 0.3, 0.5, 0.75, 1.0])  # from the driest year's flow, 0, to the mean, 1
_EDGE = 3  # years at either end of a trace


def _severity(totals: Array, drafts: Array) -> Array:
    """(measures, traces), from (years, traces) flows. Which drought hurts most depends on the
    draft, so there is one measure for each; a dry start, a dry end and a flood are the others."""
    short = deepest = np.zeros((len(drafts), totals.shape[1]))
    for year in totals:
        short = np.maximum(short + drafts[:, None] - year, 0)
        deepest = np.maximum(deepest, short)
    whole, start, end = (each.sum(axis=0) for each in (totals, totals[:_EDGE], totals[-_EDGE:]))
    return np.vstack([deepest, -whole, -start, -end, whole])


def extreme_picks(bootstrap: Bootstrap, years: int, seed: int, name: str) -> Indices:
    """(years, a few traces) positions in the record: of many traces, the worst by each measure."""
    totals, random = bootstrap.record.totals, generator(seed, f"extremes/{name}")
    scaled = totals / (np.abs(totals).max() or 1.0)
    drafts = scaled.min() + _DRAFTS * (scaled.mean() - scaled.min())
    worst = np.zeros((years, 0), dtype=np.intp)
    for _ in range(CANDIDATES // _AT_A_TIME):
        picks = np.hstack([worst, bootstrap.picks(random.random((years, _AT_A_TIME)))])
        # Rounded, so that a tie falls the same way in any unit.
        worst = picks[:, np.unique(_severity(scaled[picks], drafts).round(9).argmax(axis=1))]
    return worst
