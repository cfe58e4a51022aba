"""Rivers whose true behaviour is known. Each gives (years, runs) annual flows with a mean of 1."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.linalg import toeplitz

from sim.system import Array

Draw = Callable[[np.random.Generator, int, int], Array]
TRUE_RUNS = 40_000
TREE_RINGS = {
    "Colorado tree rings": "Meko.txt",
    "Sacramento tree rings": "sacramentofourupdate.txt",
}


def _lognormal(normal: Array, cv: float) -> Array:
    variance = np.log1p(cv**2)
    return np.exp(np.sqrt(variance) * normal - variance / 2)


def _normal(random: np.random.Generator, correlations: Array, runs: int) -> Array:
    """With these correlations at lags of 0, 1, 2..."""
    root = np.linalg.cholesky(toeplitz(correlations))
    return root @ random.standard_normal((len(correlations), runs))


def lognormal(random: np.random.Generator, years: int, runs: int) -> Array:
    """With cv 0.5. Its logarithm has a lag-1 correlation of 0.3."""
    return _lognormal(_normal(random, 0.3 ** np.arange(years), runs), 0.5)


def gamma(random: np.random.Generator, years: int, runs: int) -> Array:
    """Independent years, with cv 0.9."""
    return random.gamma(1 / 0.81, 0.81, (years, runs))


def regimes(random: np.random.Generator, years: int, runs: int) -> Array:
    """Spells 30% above and below the mean, which last ten years on average; cv 0.3 within one."""
    turns = (random.random((years, runs)) < 0.1).cumsum(axis=0) + random.integers(2, size=runs)
    return np.where(turns % 2, 1.3, 0.7) * _lognormal(random.standard_normal((years, runs)), 0.3)


def dry_years(random: np.random.Generator, years: int, runs: int) -> Array:
    """One year in ten has no flow. The others are gamma, with cv 0.7. All are independent."""
    flows = random.gamma(1 / 0.49, 0.49, (years, runs))
    return np.where(random.random((years, runs)) < 0.1, 0, flows / 0.9)


def long_memory(random: np.random.Generator, years: int, runs: int) -> Array:
    """With cv 0.4. Its logarithm is fractional Gaussian noise, with a Hurst exponent of 0.8."""
    lag = np.arange(years)
    correlations = ((lag + 1) ** 1.6 - 2 * lag**1.6 + np.abs(lag - 1) ** 1.6) / 2
    return _lognormal(_normal(random, correlations, runs), 0.4)


@dataclass(frozen=True)
class Modelled:
    draw: Draw

    def record(self, random: np.random.Generator, years: int) -> Array:
        return self.draw(random, years, 1)[:, 0]

    def futures(self, random: np.random.Generator, years: int) -> Array:
        return self.draw(random, years, TRUE_RUNS)


@dataclass(frozen=True, eq=False)
class Reconstructed:
    """A record is a random window of a long series, and the truth is all of its windows."""

    flows: Array

    @classmethod
    def read(cls, path: Path) -> "Reconstructed":
        """Rows of year and flow, under any titles."""
        rows = [line.split() for line in path.read_text("utf-8").splitlines()]
        flows = np.array([float(row[1]) for row in rows if row and row[0].isdigit()])
        return cls(flows / flows.mean())

    def record(self, random: np.random.Generator, years: int) -> Array:
        return random.choice(sliding_window_view(self.flows, years))

    def futures(self, random: np.random.Generator, years: int) -> Array:
        return sliding_window_view(self.flows, years).T


River = Modelled | Reconstructed
MODELLED = {
    "Lognormal, lag-1 0.3": Modelled(lognormal),
    "Gamma, cv 0.9": Modelled(gamma),
    "Wet and dry regimes": Modelled(regimes),
    "One year in ten dry": Modelled(dry_years),
    "Long memory, Hurst 0.8": Modelled(long_memory),
}
