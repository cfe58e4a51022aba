"""A criterion judged in each plausible climate, and the share of climates that meet it."""

from collections.abc import Iterable
from math import ceil
from typing import NamedTuple

import numpy as np

from experiments.measures.criteria import FAIL, PASS, UNDECIDED
from experiments.measures.scores import read
from experiments.measures.summary import Row, Scores
from experiments.measures.tallies import quantile
from experiments.study.bounds import Bounds, limits
from experiments.study.metrics import Metric
from scenarios.climates import CLIMATES, climate_of
from sim.system import Array


class ByClimate(NamedTuple):
    """A metric in each climate, and a range of one standard error around it."""

    value: Array
    low: Array
    high: Array


def needed(confidence: float) -> int:
    """How many climates must meet a criterion."""
    return ceil(round(confidence * CLIMATES, 9))


def by_climate(
    metric: Metric, chunks: Iterable[Scores], below: Array, capacity: float
) -> ByClimate:
    """`below` is (climates, bins): each one's months at or below each bin of combined storage."""
    sums, least = np.zeros((6, CLIMATES)), np.full(CLIMATES, np.inf)
    for chunk in chunks:
        climate = climate_of(chunk["trace"].astype(int))
        top, bottom = read(chunk, metric.top), chunk[metric.bottom]
        terms = (chunk["one"], top, bottom, top**2, top * bottom, bottom**2)
        sums += [np.bincount(climate, term, CLIMATES) for term in terms]
        np.minimum.at(least, climate, top)
    count, top, bottom, tt, tb, bb = sums
    if metric.form == "least":
        return ByClimate(least, least, least)
    if metric.form == "percentile":
        # Months this low come in droughts, so their share varies about as much as its own size.
        doubt = metric.level / np.sqrt(count.min())
        levels = (metric.level, metric.level - doubt, metric.level + doubt)
        return ByClimate(*(capacity * quantile(below, level) for level in levels))
    with np.errstate(invalid="ignore", divide="ignore"):
        value = top / bottom
        squares = np.maximum(tt - 2 * value * tb + value**2 * bb, 0)
        error = np.where(count > 1, np.sqrt(squares * count / (count - 1)) / bottom, np.inf)
    value = 1 - value if metric.form == "reliability" else value
    return ByClimate(value, value - error, value + error)


def meets(criterion: Bounds, low: Array, high: Array) -> Array:
    """Whether any of the range is within the bounds. An empty metric meets them."""
    least, most = limits(criterion)
    return np.asarray(~((high < least - 1e-12 * abs(least)) | (low > most + 1e-12 * abs(most))))


def judge_climates(criterion: Bounds, found: ByClimate, confidence: float) -> Row:
    """Short of the confidence, it is undecided if the noise of simulation could be the cause: if
    enough climates would meet it, were each one standard error better. Otherwise more traces would
    not help, and only more record, or a safer policy, could."""
    met = int(meets(criterion, found.value, found.value).sum())
    within_noise = meets(criterion, found.low, found.high).sum() >= needed(confidence)
    verdict = PASS if met >= needed(confidence) else UNDECIDED if within_noise else FAIL
    return {"verdict": verdict, "confidence": met / CLIMATES}
