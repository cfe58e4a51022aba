"""How far the outlook's draw of the coming year can be trusted, tried on each year of the
record."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from experiments.measures.intervals import half_width, share_bounds
from experiments.study.study import Study
from scenarios.onward import alike, leading_flows
from scenarios.readers.steps import month_text
from sim.calendar import first_month, months_after
from sim.errors import InputError
from sim.system import Array
from sim.timeline import months_in

_LEAST_YEARS = 10


def crps(members: Array, chances: Array, observed: float) -> float:
    """The continuous ranked probability score of members with those chances. Lower is better."""
    spread = chances @ np.abs(members[:, None] - members) @ chances
    return float(chances @ np.abs(members - observed) - spread / 2)


@dataclass(frozen=True, eq=False)
class Hindcast:
    study: Study
    month: int
    table: pd.DataFrame  # a row for each year

    def as_data(self) -> dict[str, Any]:
        """`coverage` of the 80% band, and `skill`: the share by which the score beats that of
        ignoring recent flows. Each has a 95% interval."""
        held, own, blind = (
            self.table[name].to_numpy() for name in ("held", "crps", "crps_any_year")
        )
        ratio = float(own.sum() / (blind.sum() or np.nan))
        error = float(
            half_width((((own - ratio * blind) / (blind.sum() or np.nan)) ** 2).sum(), len(own))
        )
        low, high = share_bounds(float(held.mean()), np.nan, len(held))
        found = {"coverage": float(held.mean()), "coverage_low": low, "coverage_high": high}
        found |= {
            "skill": 1 - ratio,
            "skill_low": 1 - ratio - error,
            "skill_high": 1 - ratio + error,
        }
        return {"month": self.month, "years": len(held)} | found


def hindcast(study: Study, month: int) -> Hindcast:
    """Opens in that calendar month of every year, and draws as an outlook does. The twelve months
    that are forecast, and the twelve on either side of them, are left out of what is drawn from."""
    record, opens = study.record, study.system.year_start
    if len(record) < _LEAST_YEARS:
        raise InputError(f"--hindcast: needs {_LEAST_YEARS} years of record, not {len(record)}.")
    shift, rows = months_after(month, opens), []
    leading, years = leading_flows(record, shift), record.shifted(shift)
    totals, order = years.totals, np.argsort(years.totals)
    for year in np.flatnonzero(~np.isnan(leading)).tolist():
        others = np.abs(np.arange(len(years)) - year) > 1
        chances = alike(np.where(others, leading, np.nan), years, leading[[year]])[0]
        places = chances[order].cumsum().searchsorted(np.array([0.1, 0.5, 0.9]) - 1e-9)
        (low, middle, high), observed = totals[order[places]], float(totals[year])
        date = month_text(first_month(record.first_year, opens) + shift + months_in(year))
        rows.append(
            {"date": date, "recent": leading[year], "observed": observed}
            | {"p10": low, "median": middle, "p90": high, "held": low <= observed <= high}
            | {"crps": crps(totals, chances, observed)}
            | {"crps_any_year": crps(totals, others / others.sum(), observed)}
        )
    return Hindcast(study, month, pd.DataFrame(rows))
