"""Measures of how a sequence of annual flows behaves. Years run along the first axis."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from sim.arguments import reports_wrong_types
from sim.errors import InputError
from sim.system import Array, Flags

ROUNDING = 1e-9  # as a share of the flows: a smaller difference is a tie


def lag_one(totals: Array) -> Array:
    """The correlation of each year with the next; NaN where the flows do not vary."""
    before, after = (years - years.mean(axis=0) for years in (totals[:-1], totals[1:]))
    with np.errstate(invalid="ignore", divide="ignore"):
        spread = np.sqrt((before**2).sum(axis=0) * (after**2).sum(axis=0))
        return (before * after).sum(axis=0) / spread


def cumulative_deficit(flows: Array, draft: float | Array) -> Array:
    """Eq. (16): the largest running shortfall of `flows` below `draft`."""
    running = np.cumsum(draft - flows, axis=0)
    return (running - np.minimum(np.minimum.accumulate(running, axis=0), 0)).max(axis=0)


@reports_wrong_types
def sequent_peak(inflows: ArrayLike, draft: ArrayLike, cycles: int = 2) -> float:
    """The storage that a lossless reservoir, starting full, needs to meet `draft` in every step.

    `draft` is one volume a step, or one for each step. Two `cycles` of the inflows catch a drought
    that runs off the end of the record and on into its start.
    """
    if inflows is None or draft is None:  # which NumPy would take for NaN
        raise InputError("inflows and draft: must be numbers, not None.")
    surplus = np.asarray(inflows, dtype=float) - np.asarray(draft, dtype=float)
    return float(cumulative_deficit(np.tile(surplus, cycles), 0.0))


def running_totals(totals: Array, years: int) -> Array:
    """The flow of each stretch of so many consecutive years; none if there are fewer."""
    running = np.cumsum(np.insert(totals, 0, 0.0, axis=0), axis=0)
    return running[years:] - running[:-years]


def driest(totals: Array, years: int) -> Array:
    """The least mean flow of so many consecutive years; NaN if there are fewer."""
    if years > len(totals):
        return np.full(totals.shape[1:], np.nan)
    return (totals if years == 1 else running_totals(totals, years) / years).min(axis=0)


def varies(flows: Array) -> Flags:
    """Whether the years differ by more than rounding."""
    return np.ptp(flows, axis=0) > ROUNDING * np.abs(flows).max(axis=0)


def site_correlation(flows: Array) -> Array:
    """From (years, sites, traces): the mean correlation over all pairs of sites whose flows vary.
    NaN with fewer than two such sites."""
    varying, departures = varies(flows), flows - flows.mean(axis=0)
    length = np.sqrt((departures**2).sum(axis=0))
    unit = np.divide(departures, length, out=np.zeros_like(departures), where=varying)
    sites = varying.sum(axis=0)
    # The square of the sum holds each pair twice, and each site once with itself.
    twice = (unit.sum(axis=1) ** 2).sum(axis=0) - sites
    return twice / np.where(sites > 1, sites * (sites - 1), np.nan)


def rank_among(value: float, others: Array, tie: float = 0.0) -> float:
    """The share of `others` that lie below `value`. Those within `tie` of it count as half."""
    if np.isnan(value) or not others.size:
        return np.nan
    return float(np.mean(others < value - tie) + np.mean(others <= value + tie)) / 2


class Drought(NamedTuple):
    start: int  # a position in the record
    years: int
    flow: float  # a year, on average


def worst_drought(totals: Array) -> Drought | None:
    """The stretch of a record with the largest shortfall below its median year, as in eq. (16); or
    below its mean, if no year is under the median. Of equal ones, the first, at its shortest."""
    tie = ROUNDING * np.abs(totals).max()
    for draft in (np.median(totals), totals.mean()):
        running = np.cumsum(np.insert(draft - totals, 0, 0.0))
        short = running - np.minimum.accumulate(running)
        if short.max() > tie:
            stop = int(np.argmax(short >= short.max() - tie))
            start = int(np.flatnonzero(short[:stop] <= tie)[-1])
            return Drought(start, stop - start, float(totals[start:stop].mean()))
    return None


def count_droughts(totals: Array, drought: Drought) -> int:
    """How many stretches of (years, traces) flows are as long and at least as dry. No year counts
    towards two."""
    most = drought.years * (drought.flow + ROUNDING * np.abs(totals).max())
    free_from, count = np.zeros(totals.shape[1]), 0
    for start, flows in enumerate(running_totals(totals, drought.years)):
        found = (flows <= most) & (free_from <= start)
        free_from[found] = start + drought.years
        count += int(found.sum())
    return count
