"""The record's rank among each sample's traces, and how often its drought comes in them."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from experiments.study.study import Study
from scenarios import statistics
from scenarios.record import Record
from scenarios.runs import Runs
from scenarios.samples import Given, Sample
from sim.system import Array, Indices
from sim.timeline import by_year

_RANKED = 500  # traces
_SEARCHED = 2000
_AT_A_TIME = 2_000_000  # flows
_PERSISTENCE, _SITES = CORRELATIONS = ("Lag-1 correlation", "Correlation between sites")
_DRIEST = {years: f"Driest {years} years, mean flow" for years in (3, 5, 10)}


@dataclass(frozen=True, eq=False)
class Match:
    """A record and traces of its length, since a longer trace holds a worse drought."""

    record: Record
    totals: Array  # (years, traces)
    sites: Array  # (traces,): the correlation between them

    @cached_property
    def median(self) -> float:
        return float(np.median(self.record.totals))


def _some(count: int, most: int) -> Indices:
    """Evenly spread, since an ensemble's traces may come in any order."""
    return np.linspace(0, count - 1, min(count, most)).round().astype(np.intp)


def _by_year(flows: Array, places: int) -> Array:
    """(years, places, traces), from (months, columns, traces)."""
    return by_year(flows)[:, :, :places].sum(axis=1)


def _match(study: Study, sample: Sample) -> Match:
    record, places, runs = study.record, study.record.flows.shape[2], study.ensemble
    traces: Indices
    if not isinstance(sample, Given):
        record, traces = sample.record, np.arange(min(sample.count, _RANKED))
        sample = replace(sample, years=len(record))
    elif isinstance(runs, Runs):
        runs = replace(runs, length=min(len(record), len(runs.record)))
        traces = _some(runs.count, _RANKED)
    else:
        traces = _some(sample.count, _RANKED)

    def annual(some: Indices) -> Array:
        if isinstance(sample, Given) and isinstance(runs, Runs):
            return _by_year(runs.record.traces(runs.picks(some)), places)
        return _by_year(sample.inflows(some), places)[: len(record)]

    size, totals, sites = max(_AT_A_TIME // record.columns.size, 1), [], []
    for start in range(0, len(traces), size):
        flows = annual(traces[start : start + size])
        totals.append(flows.sum(axis=1))
        sites.append(statistics.site_correlation(flows))
    record = record.between(record.last_year - len(totals[0]) + 1, record.last_year)
    return Match(record, np.hstack(totals), np.hstack(sites))


def _simulated(study: Study) -> dict[str, Sample]:
    return {name: sample for name, sample in study.samples.items() if name != "historical"}


def matches(study: Study) -> dict[str, Match]:
    return {name: _match(study, sample) for name, sample in _simulated(study).items()}


def _measured(totals: Array, sites: Array, median: float) -> dict[str, Array]:
    """Each is (traces,), and NaN where it has no meaning."""
    none = spread = persistence = np.full(totals.shape[1], np.nan)
    if len(totals) > 1:
        spread = totals.std(axis=0, ddof=1)
        varying = statistics.varies(totals[1:]) & statistics.varies(totals[:-1])
        persistence = np.where(varying, statistics.lag_one(totals), none)
    return {
        "Mean annual flow": totals.mean(axis=0),
        "Standard deviation": spread,
        _PERSISTENCE: persistence,
        _SITES: sites,
        "Largest cumulative deficit, eq. (16)": statistics.cumulative_deficit(totals, median),
        "Driest year": statistics.driest(totals, 1),
    } | {name: statistics.driest(totals, years) for years, name in _DRIEST.items()}


def ranks(match: Match) -> pd.DataFrame:
    """A row a statistic. Those that one site or a short record cannot have are left out."""
    known = match.record.totals
    sites = statistics.site_correlation(match.record.flows.sum(axis=1)[..., None])
    own = _measured(known[:, None], sites, match.median)
    rows = []
    for statistic, values in _measured(match.totals, match.sites, match.median).items():
        value, values = float(own[statistic][0]), values[np.isfinite(values)]
        if np.isnan(value) and statistic in (_SITES, *_DRIEST.values()):
            continue
        tie = statistics.ROUNDING * (1.0 if statistic in CORRELATIONS else np.abs(known).max())
        low, high = np.percentile(values, [5, 95]) if values.size else (np.nan, np.nan)
        rank = statistics.rank_among(value, values, tie)
        rows.append(
            {"statistic": statistic, "record": value}
            | {"traces": values.mean() if values.size else np.nan, "p05": low, "p95": high}
            | {"rank": rank, "within": None if np.isnan(rank) else low - tie <= value <= high + tie}
            | {"years": len(known), "traces_ranked": values.size}
        )
    return pd.DataFrame(rows)


def rank_table(study: Study) -> pd.DataFrame:
    found = {name: ranks(match) for name, match in matches(study).items()}
    table = pd.concat(found, names=["sample"]).reset_index("sample").reset_index(drop=True)
    # Spreadsheets may point at the cells of the bootstrap samples' first five statistics.
    first = table["sample"].isin(study.resampled) & ~table.statistic.isin(
        [_SITES, *_DRIEST.values()]
    )
    return pd.concat([table[first], table[~first]], ignore_index=True)


def _searched(study: Study, sample: Sample, drought: statistics.Drought) -> Array:
    """(years, traces) annual flows. Years that runs share come once."""
    if not isinstance(sample, Given):
        # No shorter than the record, so that its drought has room.
        longer = replace(sample, years=max(sample.years, len(study.record)))
        count = min(sample.count, _SEARCHED, max(_AT_A_TIME // longer.years, _RANKED))
        return longer.totals(np.arange(count))
    runs = study.ensemble
    if isinstance(runs, Runs) and runs.overlap and drought.years <= runs.length:
        return runs.record.totals[: runs.starts[-1] + runs.length, None]
    flows = _by_year(sample.flows, study.record.flows.shape[2]).sum(axis=1)
    return flows[:, _some(sample.count, _SEARCHED)]


def return_table(study: Study) -> pd.DataFrame:
    """A row a sample. With no drought found there is no period, since none can be shown."""
    drought, rows = statistics.worst_drought(study.record.totals), []
    if drought is None:
        return pd.DataFrame()
    first = study.record.first_year + drought.start
    for name, sample in _simulated(study).items():
        totals = _searched(study, sample, drought)
        years = max(len(totals) - drought.years + 1, 0) * totals.shape[1]
        found = statistics.count_droughts(totals, drought) if years else 0
        rows.append(
            {"sample": name, "first_year": first, "last_year": first + drought.years - 1}
            | {"mean_flow": drought.flow, "years_searched": years, "droughts": found}
            | {"return_period": years / found if found else np.nan}
        )
    return pd.DataFrame(rows)
