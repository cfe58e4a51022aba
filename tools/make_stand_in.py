"""Writes the synthetic stand-in record that `drawdown demo` runs on.

The paper's inflows were never published. Its first 25 years are arranged to match the statistics
that the paper prints, and the monthly shape follows that of the Colorado's available flows.
"""

import sys
from pathlib import Path

import numpy as np

from scenarios.statistics import cumulative_deficit, lag_one
from sim.system import Array

TARGET = Path(__file__).parents[1] / "experiments/bundled/stand-in.csv"
LEAST, MEDIAN, MOST, CORRELATION, DEFICIT = 16_203, 622_268, 3_276_807, 0.173, 2_598_000
SHARES = np.array([70, 104, 88, 79, 142, 93, 41, 29, 56, 138, 82, 79]) / 1001
WET_CHANCE = np.array([0.97, 0.97, 0.8, 0.5, 0.5, 0.35, 0.2, 0.15, 0.25, 0.85, 0.95, 0.97])
UPSTREAM = 0.53
# Annual flow against its rank, drawn by eye through the paper's three figures.
RANKS, FLOWS = [0, 0.125, 0.25, 0.5, 0.75, 0.92, 1], [LEAST, 12e4, 26e4, MEDIAN, 115e4, 19e5, MOST]


def fit_years(rng: np.random.Generator) -> Array:
    """25 totals, shuffled until their persistence and worst drought are the paper's."""
    ranks = np.linspace(0, 1, 25)
    while True:
        jitter = rng.uniform(-0.015, 0.015, 25) * ~np.isin(ranks, [0, 0.5, 1])
        totals = np.interp(ranks + jitter, RANKS, FLOWS).round()
        orders = rng.permuted(np.tile(totals[:, None], 20_000), axis=0)
        close = np.abs(lag_one(orders) - CORRELATION) < 0.0005
        close &= np.abs(cumulative_deficit(orders, MEDIAN) - DEFICIT) < 500
        if close.any():
            return orders[:, close.argmax()]


def held_out_years(rng: np.random.Generator) -> Array:
    """50 totals from the same distribution, with a drought of twelve years among them."""
    ranks = rng.uniform(0.1, 0.98, 50)
    ranks[30:42] = rng.uniform(0.02, 0.46, 12)
    return np.interp(ranks, RANKS, FLOWS).round()


def months(totals: Array, rng: np.random.Generator) -> Array:
    """(years, 12, 2) whole acre-feet that add up to each total, in a few flashy months."""
    shape = (len(totals), 12)
    flows = rng.lognormal(0, 1.25, shape) * (rng.random(shape) < WET_CHANCE)
    upstream = rng.beta(8, 7, shape)
    for _ in range(200):
        flows *= SHARES * totals.sum() / flows.sum(axis=0)
        flows *= (totals / flows.sum(axis=1))[:, None]
        upstream = np.minimum(upstream * UPSTREAM * flows.sum() / (upstream * flows).sum(), 1)
    flows = np.diff(flows.cumsum(axis=1).round(), prepend=0)
    above = (flows * upstream).round()
    return np.stack([above, flows - above], axis=-1)


def main() -> None:
    rng = np.random.default_rng(2000)
    flows = np.concatenate([months(fit_years(rng), rng), months(held_out_years(rng), rng)])
    lines = [
        "# SYNTHETIC available flows in acre-feet, made by tools/make_stand_in.py. Not a real "
        "record.",
        "year,month,Buchanan,Travis",
    ]
    for year, month in np.ndindex(flows.shape[:2]):
        lines.append(
            f"{year + 1},{month + 1},{flows[year, month, 0]:.0f},{flows[year, month, 1]:.0f}"
        )
    Path(sys.argv[1] if sys.argv[1:] else TARGET).write_text("\n".join(lines) + "\n")


if __name__ == "__main__":
    main()
