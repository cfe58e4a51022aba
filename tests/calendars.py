"""One lake over thirty years: it silts up, its river dries, its city grows, and works arrive."""

import copy

import numpy as np
import pandas as pd

import drawdown

YEARS, START = 30, 2030
_MONTHS = pd.period_range("1981-01", "2020-12", freq="M")
_RNG = np.random.default_rng(5)
FLOWS = pd.DataFrame(
    {"river": _RNG.lognormal(0, 0.5, 40).repeat(12) * _RNG.gamma(3, 3, 480) - 0.5}, index=_MONTHS
)


def by_year(at, value):
    return {"by": "year", "at": at, "value": value}


KEYS = {
    "units": {"volume": "Mm3"},
    "inflows": {"unit": "Mm3", "trend": by_year([2030, 2059], [1, 0.8])},
    "reservoirs": [
        {"name": "Lake", "inflow": "river", "capacity": by_year([2030, 2060], [150, 90])}
    ],
    "demands": [
        {
            "name": "City",
            "demand": by_year([2030, 2050], [60, 96]),
            "penalty": by_year([2030, 2059], [100, 200]),
            "cut_penalty": 10,
            "sources": [{"name": "Wells", "most": 0, "cost": 3}, {"at": "Lake"}],
        }
    ],
    "stages": [{"name": "Ban", "when": [{"storage_below": 40}], "cut": {"City": 0.1}}],
    "works": [
        {"name": "Well field", "year": 2038, "capital": 500, "life": 15, "upkeep": 6}
        | {"set": {"Wells": {"most": 1}}},
        {"name": "Raising", "when": [{"storage_below": 25}], "lead_years": 2.5, "capital": 900}
        | {"life": 50, "set": {"Lake": {"capacity": 220}}},
    ],
    "evaluation": {"start_year": START, "years": YEARS, "traces": 60, "discount_rate": 0.04},
    "criteria": [{"metric": "City_annual_reliability", "at_least": 0.85}],
    "policies": [{"name": "all"}, {"name": "nothing", "works": []}],
}


def study(**changes):
    """With these keys changed, as `Study.replace` takes them."""
    return drawdown.Study(copy.deepcopy(KEYS), FLOWS).replace(**changes)
