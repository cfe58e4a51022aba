"""The firm yield of the fit years and the record, with the other yields that are asked for.

A yield with no limit is infinite until it is shown.
"""

import logging
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np

from experiments.analyses.yields.drought import Drought, catchment, critical_drought
from experiments.analyses.yields.reliable import Search, searches
from experiments.common.wording import listed
from experiments.study.demands import demands_asking, ranked
from experiments.study.metrics import DEMANDS, called
from experiments.study.starting_storage import amount
from experiments.study.study import Study
from policies.firm_yield import Draft, firm_contract, firm_yield, most_in_a_year
from scenarios.record import Record
from scenarios.statistics import sequent_peak
from sim.calendar import year_and_month
from sim.errors import InputError, choices
from sim.parts import OUTSIDE
from sim.system import CONTRACT, FIRM, System
from sim.timeline import by_year

log = logging.getLogger("drawdown")


def usual_draft(system: System) -> Draft:
    """In place of the only demand that asks for water, or else of firm demand."""
    asking = demands_asking([system])
    return Draft(system, asking.pop() if len(asking) == 1 else FIRM)


def chosen_draft(system: System, name: str | None) -> Draft:
    """In place of the demand that `--demand` names."""
    if name is None:
        asking = demands_asking([system])
        if FIRM not in asking and len(asking) > 1:
            names = listed(f'"{who}"' for who in ranked(system, asking))
            raise InputError(
                f"--demand: the study has no firm demand, so name the one to scale, of {names}."
            )
        return usual_draft(system)
    known = {demand.name: index for index, demand in enumerate(system.demands)}
    if known.get(name) == CONTRACT:
        raise InputError(
            "--demand: the contract is not a demand to scale. `firm_contract` is its yield."
        )
    if name not in known:
        del known[system.demands[CONTRACT].name]
        raise InputError(f'--demand: there is no demand "{name}". {choices(str(name), known)}')
    return Draft(system, known[name])


def never_failing(draft: Draft, record: Record) -> float:
    """The firm yield of these years."""
    system = draft.system
    volume = firm_yield(system, record, draft.demand)
    endless = any(
        source.place == OUTSIDE and np.isinf(system.monthly(source.most)[draft.pattern > 0]).all()
        for source in system.demands[draft.demand].sources
    )
    return np.inf if endless and volume >= most_in_a_year(system, record) else volume


def fit_yields(study: Study, draft: Draft, volume: float | None = None) -> dict[str, float]:
    """`firm_yield` and `firm_contract` of the fit years. With a `volume`, also `storage_needed`."""
    system, record = study.system, study.fit
    found = {
        "firm_yield": never_failing(draft, record),
        "firm_contract": firm_contract(system, record),
    }
    flows = record.in_order()
    flows = by_year(draft.system.trended(flows, system.timeline(len(flows)))[..., 0])
    inflow = flows[:, :, catchment(system, [draft.demand])].sum(axis=2)
    mean = inflow.sum(axis=1).mean()
    by_river = system.only_flows_downhill and all(
        supply.place != OUTSIDE for supply in system.supplies
    )
    if found["firm_yield"] == np.inf:
        who = system.demands[draft.demand].name
        log.warning(
            f"{called(who)}{' demand' if who in DEMANDS else ''} has a source outside the basin "
            "with no `most`, so its yield has no limit. Give that source a `most`."
        )
    elif found["firm_yield"] > mean:
        other = "" if by_river else ", unless returns, transfers or outside sources make it up"
        log.warning(
            "The firm yield is above the mean inflow: the fit years are so few that it lives off "
            f"the starting storage, and could not be kept up{other}."
        )
    if volume is not None:
        if volume > mean:
            log.warning("The draft is above the mean inflow, so no storage would do for ever.")
        monthly = volume * np.tile(draft.pattern, len(record))
        found["storage_needed"] = sequent_peak(inflow.ravel(), monthly)
    return found


@dataclass(frozen=True, eq=False)
class Yields:
    study: Study
    draft: Draft
    of_fit_years: dict[str, float]
    of_record: float
    drought: Drought | None
    reliability: float | None
    searches: dict[str, Search]  # by sample, as is the next; both empty with no reliability
    at_reliability: dict[str, float]

    def as_data(self) -> dict[str, Any]:
        """What `--json` prints."""
        drought = self.drought and {
            "start": _date(self.drought.start),
            "end": _date(self.drought.end),
            "months": self.drought.months,
            "starts_full": self.drought.starts_full,
            "refills": self.drought.refills,
        }
        data = _finite(self.of_fit_years | {"record_yield": self.of_record})
        data["critical_drought"] = drought
        if self.reliability is not None:
            data["at_reliability"] = _finite(self.at_reliability)
        return data


def _date(month: int) -> str:
    return "{:04}-{:02}".format(*year_and_month(month))


def _finite(volumes: dict[str, float]) -> dict[str, Any]:
    """JSON has no infinity."""
    return {name: volume if volume < np.inf else None for name, volume in volumes.items()}


def find_yields(
    study: Study,
    demand: str | None = None,
    volume: float | None = None,
    reliability: float | None = None,
) -> Yields:
    """The yields in place of `demand`: with the storage that `volume` needs, and at `reliability`,
    if those are given."""
    amount(volume, "--draft")
    by_sample: dict[str, Search] = {}
    reliable: dict[str, float] = {}
    draft = chosen_draft(study.system, demand)
    if reliability is not None:
        if not isinstance(reliability, Real) or not 0 < float(reliability) <= 1:
            raise InputError(
                "--reliability: must be a share of years above 0 and at most 1, such as 0.98, "
                f"not {reliability!r}."
            )
        reliability, by_sample = float(reliability), searches(study)
        reliable = {name: search.largest(draft, reliability) for name, search in by_sample.items()}
    fitted, record = fit_yields(study, draft, volume), study.record
    whole = fitted["firm_yield"] if len(study.fit) == len(record) else never_failing(draft, record)
    drought = critical_drought(draft, record, whole) if 0 < whole < np.inf else None
    return Yields(study, draft, fitted, whole, drought, reliability, by_sample, reliable)
