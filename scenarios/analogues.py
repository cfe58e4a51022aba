"""Annual flows split into months, places and series, by real years of a similar flow."""

import numpy as np

from scenarios.bootstrap import ranks
from scenarios.record import Record
from sim.system import Array, Indices
from sim.timeline import by_year


def analogues(record: Record, totals: Array, draws: Array) -> Indices:
    """For each total, one of the record's nearest years, chosen by its draw as in eq. (15)."""
    size = float(np.abs(record.totals).max()) or 1.0
    known = np.round(record.totals / size, 12)  # so that a tie falls the same way in any unit
    order, count = np.argsort(known, kind="stable"), max(round(len(record) ** 0.5), 1)
    ranked, wanted = known[order], totals / size
    # The nearest years are a run in order of flow, which grows outwards a year at a time.
    above = np.searchsorted(ranked, wanted)
    below, chosen, rank = above - 1, np.zeros_like(above), ranks(draws, count)
    padded = np.append(ranked, np.inf)  # also read at -1
    for step in range(count):
        up = np.abs(padded[above] - wanted) < np.abs(padded[below] - wanted)
        chosen = np.where(rank == step, np.where(up, above, below), chosen)
        above, below = above + up, below - ~up
    return order[chosen]


def split(record: Record, totals: Array, draws: Array) -> Array:
    """(months, columns, traces) whose flows add up to (years, traces) `totals`.

    A similar year's flows are scaled, and its series come as they were. A year whose losses cancel
    much of its flow cannot be scaled, so there the difference is spread over the flows that it has,
    or as in the mean year if it has none.
    """
    picks, places = analogues(record, totals, draws), record.flows.shape[2]
    drawn = record.traces(picks)
    flows = by_year(drawn)[:, :, :places]
    own, gains = record.totals, np.maximum(record.flows, 0)
    scalable = (own > 0) & (2 * own >= np.abs(record.flows).sum(axis=(1, 2)))
    scaled = scalable[picks] & (totals >= 0)
    flows *= np.divide(totals, own[picks], out=np.ones_like(totals), where=scaled)[:, None, None]
    if not scaled.all():
        gains[~gains.any(axis=(1, 2))] = gains.mean(axis=0) if gains.any() else 1.0
        shares = gains / gains.sum(axis=(1, 2), keepdims=True)
        year, trace = np.nonzero(~scaled)
        more = (totals - own[picks])[year, trace]
        flows[year, :, :, trace] += more[:, None, None] * shares[picks[year, trace]]
    return drawn
