"""Which seeds, and which of their plausible climates, are worth playing. From inflows alone."""

from collections.abc import Sequence

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from scenarios.climates import CLIMATES, climate_of
from scenarios.samples import Plausible
from sim.system import Array, Indices

_DROUGHT = 4  # years


def wetness(sample: Plausible) -> Array:
    """(2, climates): each one's mean inflow, and that of its traces' driest years in a row."""
    traces = np.arange(sample.count)
    totals = sample.totals(traces)
    runs = sliding_window_view(totals, min(_DROUGHT, len(totals)), axis=0).mean(axis=-1)
    sums = [np.bincount(climate_of(traces), own) for own in (totals.mean(0), runs.min(0))]
    return np.array(sums) * CLIMATES / sample.count


def in_turn(orders: Sequence[Indices] | Indices, count: int) -> list[int]:
    """So many climates: the first of each order, then the second of each, and so on."""
    return sorted(list(dict.fromkeys(np.transpose(orders).ravel().tolist()))[:count])


def typical(samples: Sequence[Plausible], count: int, misses: int) -> list[int]:
    """The seeds whose climates, around the driest that a pass may miss, are together most like
    those of all the samples. A few such seeds judge a plan about as well as all would."""
    tails = np.sort([wetness(sample) for sample in samples])[..., misses // 3 : misses + 2]
    apart = (tails - tails.mean(axis=0)) / np.maximum(tails.std(axis=0), 1e-300)
    chosen: list[int] = []
    while len(chosen) < count:
        distance = ((apart + apart[chosen].sum(axis=0)) ** 2).sum(axis=(1, 2))
        distance[chosen] = np.inf
        chosen.append(int(distance.argmin()))
    return [samples[number].seed for number in chosen]
