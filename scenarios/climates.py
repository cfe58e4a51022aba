"""Climates that could have produced a record: draws from the posterior of a model of annual flow.

After a Box-Cox transform, a year's flow is a mean, plus a slow signal that follows a lag-1 process,
plus noise. A small, slow signal under much noise is long memory, which a short record can neither
show nor rule out. The power, the signal's persistence and its share of the variance lie on a grid.
Given those, the mean and variance have an exact posterior, so no sampler is needed.
"""

from dataclasses import dataclass
from itertools import product

import numpy as np
from scipy.special import boxcox, chdtri, log_ndtr, ndtri

from scenarios.streams import uniforms
from sim.system import Array, Flags, Indices

CLIMATES = 100
LEAST_YEARS = 15
# Every combination is equally likely before the record is seen.
POWERS = (0.0, 0.2, 0.4, 0.6, 0.8, 1.0)
PERSISTENCE = (0.0, 0.15, 0.3, 0.45, 0.6, 0.7, 0.8, 0.87, 0.92, 0.96)
SIGNAL = (0.1, 0.25, 0.4, 0.6, 0.8, 1.0)
_WETTEST = 3.0  # times the record's wettest year: a long tail of floods must not pay for droughts


def climate_of(traces: Indices) -> Indices:
    """Each run of a hundred traces has every climate once. The order turns by one from run to run,
    so that a climate does not always meet the same scenario tree."""
    return (traces + traces // CLIMATES) % CLIMATES


@dataclass(frozen=True, eq=False)
class Climates:
    """Arrays are (climates,). The transform is of (flow + `shift`) / `scale`."""

    power: Array
    persistence: Array
    signal: Array
    mean: Array
    spread: Array
    shift: float
    scale: float
    limits: tuple[float, float]

    def totals(self, climate: Indices, draws: Array) -> Array:
        """(years, traces) annual flows, from (2, years, traces) uniform draws."""
        slow, noise = ndtri(np.clip(draws, 1e-16, None))
        memory, signal = self.persistence[climate], self.signal[climate]
        for year in range(1, len(slow)):
            slow[year] = memory * slow[year - 1] + np.sqrt(1 - memory**2) * slow[year]
        normal = np.sqrt(signal) * slow + np.sqrt(1 - signal) * noise
        value, power = self.mean[climate] + self.spread[climate] * normal, self.power[climate]
        root = np.maximum(1 + power * value, 0) ** (1 / np.where(power > 0, power, 1))
        flows = np.where(power > 0, root, np.exp(np.minimum(value, 50)))
        return np.clip(flows * self.scale - self.shift, *self.limits)


def _whitened(series: Array, memory: Array, signal: Array) -> tuple[Array, Array]:
    """The Kalman filter's standardised errors, (years, series, models), for (years, series); and
    the log determinant of each model's correlation matrix."""
    state, doubt = np.zeros((series.shape[1], len(memory))), signal
    errors, determinant = np.empty((len(series), *state.shape)), np.zeros(len(memory))
    for year, values in enumerate(series):
        variance, surprise = doubt + 1 - signal, values[:, None] - state
        errors[year], determinant = surprise / np.sqrt(variance), determinant + np.log(variance)
        state = memory * (state + doubt / variance * surprise)
        doubt = memory**2 * doubt * (1 - doubt / variance) + signal * (1 - memory**2)
    return errors, determinant


def _uncensored(values: Array, dry: Flags, draws: Array) -> tuple[Array, Array]:
    """A year with no flow says only that the river was at or below zero, and a heap of equal values
    would pass for great skew. So dry years are spread below zero, in a random order, along the line
    that the others make against their normal scores (regression on order statistics).

    `values` is (years, powers). Also returns what to add to each power's log likelihood, for it to
    count the chance of being dry and not the density of the values made up.
    """
    scores = ndtri((np.lexsort((draws, values[:, 0])).argsort() + 0.625) / (len(dry) + 0.25))
    slope, intercept = np.polyfit(scores[~dry], values[~dry], 1)
    zero, spread = values[dry][0], values.copy()
    spread[dry] = np.minimum(intercept + slope * scores[dry, None], zero)
    return spread, dry.sum() * (np.log(slope) + log_ndtr((zero - intercept) / slope))


def fit_climates(totals: Array, seed: int, stream: str) -> Climates:
    """From a record's annual flows, which may be zero or negative."""
    years, size = len(totals), float(np.abs(totals).mean()) or 1.0
    # The transform needs flows above zero, and would make an outlier of one just above it.
    shift = max(0.0, 0.05 * size - totals.min()) if totals.min() >= 0 else size - totals.min()
    dry = (totals == 0) & (totals.min() == 0) & (len(np.unique(totals)) > 3)
    scale = float(np.exp(np.log(totals[~dry] + shift).mean()))  # so the transform's Jacobian is 1
    values = np.asarray(boxcox((totals[:, None] + shift) / scale, POWERS), dtype=float)
    extra = np.zeros(len(POWERS))
    if dry.any():
        values, extra = _uncensored(
            values, dry, uniforms(seed, stream, np.array([CLIMATES]), years)[:, 0]
        )
    series = np.column_stack([values, np.ones(years)])
    memory, signal = np.array(list(product(PERSISTENCE, SIGNAL))).T
    errors, determinant = _whitened(series, memory, signal)
    flows, ones = errors[:, :-1], errors[:, -1:]
    weight = (ones**2).sum(axis=0)  # the number of independent years that the mean rests on
    mean = (flows * ones).sum(axis=0) / weight
    squares = np.maximum(((flows - mean * ones) ** 2).sum(axis=0), 1e-300)
    fit = extra[:, None] - (determinant + np.log(weight) + (years - 1) * np.log(squares)) / 2

    # A Latin hypercube, so that a hundred climates span the posterior evenly.
    draws = uniforms(seed, stream, np.arange(CLIMATES), 3)
    model, variance, centre = (draws.argsort(axis=1).argsort(axis=1) + 0.5) / CLIMATES
    order = np.argsort(np.tile(-weight[0], len(POWERS)), kind="stable")
    chances = np.exp(fit - fit.max()).ravel()[order].cumsum()
    power, chosen = np.divmod(order[np.searchsorted(chances, model * chances[-1])], len(memory))
    spread = np.sqrt(squares[power, chosen] / chdtri(years - 1, variance))
    return Climates(
        power=np.array(POWERS)[power],
        persistence=memory[chosen],
        signal=signal[chosen],
        mean=mean[power, chosen] + spread / np.sqrt(weight[0, chosen]) * ndtri(centre),
        spread=spread,
        shift=float(shift),
        scale=scale,
        limits=(0.0 if totals.min() >= 0 else -np.inf, max(_WETTEST * totals.max(), 0.0)),
    )
