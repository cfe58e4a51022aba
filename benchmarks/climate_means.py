"""Whether plausible climates are too wet, on rivers whose true mean flow is 1.

python -m benchmarks.climate_means
"""

import numpy as np

from benchmarks.rivers import MODELLED, Modelled
from scenarios.climates import CLIMATES, fit_climates
from sim.system import Array

RECORDS, _DRAWS = 400, 400


def climate_means(river: Modelled, years: int, records: int) -> Array:
    """(records, climates): the mean flow of each climate that is fitted to each record."""
    random, found = np.random.default_rng(1), []
    for seed in range(records):
        climates = fit_climates(river.record(random, years), seed, "means")
        draws = random.random((2, 1, _DRAWS * CLIMATES))
        flows = climates.totals(np.tile(np.arange(CLIMATES), _DRAWS), draws)
        found.append(flows.reshape(_DRAWS, CLIMATES).mean(axis=0))
    return np.array(found)


if __name__ == "__main__":
    print("| River | Years | Mean of all | Median climate | Drier than the truth | At most 10 |")
    for name, river in MODELLED.items():
        for years in (25, 75):
            means = climate_means(river, years, RECORDS)
            drier = (means < 1).sum(axis=1)
            print(
                f"| {name} | {years} | {means.mean() - 1:+.1%} "
                f"| {np.median(means, axis=1).mean() - 1:+.1%} | {drier.mean():.0f} "
                f"| {(drier <= 10).mean():.0%} |"
            )
