"""A few metrics in each year of a calendar, from sums that add up across blocks."""

from collections.abc import Iterator
from functools import lru_cache

import numpy as np

from experiments.measures.intervals import Spread, cautious, chance_bounds, half_width, share_bounds
from experiments.measures.summary import Row, Scored
from experiments.measures.tallies import Tallies
from scenarios.climates import CLIMATES, climate_of
from sim.outcome import Outcome
from sim.system import Array, Indices, System
from sim.timeline import by_year

SET_OFF = "set_off"


def yearly_metrics(system: System) -> list[str]:
    """Those that `yearly_tallies` counts, in its order."""
    names = [f"{demand.name}_annual_reliability" for demand in system.demands]
    names += [f"{stage}_annual_frequency" for stage in system.stage_names]
    return [*names, *(f"{work.name}_open" for work in system.works), "net_revenue", "storage_mean"]


def _set_off(outcome: Outcome) -> Array:
    """(works, years): the traces in which each was set off in each year; none, if it has a date.
    The outcome is of whole traces, since `spell` counts back from their end."""
    system, months = outcome.system, len(outcome.open)
    years = outcome.timeline.elapsed
    found = np.zeros((len(system.works), years[-1] + 1))
    for number, work in enumerate(system.works):
        since = outcome.history.spell[len(system.stages) + number]
        if work.year is None:
            np.add.at(found[number], years[np.maximum(months - since[since > 0], 0)], 1)
    return found


def yearly_tallies(outcome: Outcome, climates: Indices | None) -> Tallies:
    """(groups, metrics, years) sums, and counts of the traces that each is over. The groups are the
    climates, if the traces' numbers among those are given. Any works add `SET_OFF`."""
    history, stages = outcome.history, len(outcome.system.stage_names)
    flags = [outcome.failed, history.on[:, :stages], outcome.open]
    means = [outcome.cash - outcome.penalties, by_year(outcome.total_storage).mean(axis=1)]
    values = np.concatenate([*(by_year(own).any(axis=1) for own in flags), np.stack(means, 1)], 1)
    counted = np.ones_like(values)
    counted[:, : history.asked.shape[1]] = by_year(history.asked > 0).any(axis=1)
    groups = (
        np.ones((values.shape[2], 1))
        if climates is None
        else np.eye(CLIMATES)[climate_of(climates)]
    )
    return {
        "yearly": (values @ groups).T,
        "yearly_counts": (counted @ groups).T,
        "yearly_squares": np.einsum("ymt,ymt->my", values, values),
    } | ({SET_OFF: _set_off(outcome)} if outcome.system.works else {})


@lru_cache(maxsize=4096)  # most years have the same few counts
def _share(hits: tuple[float, ...], traces: tuple[float, ...], worth: float) -> tuple[float, ...]:
    if not (count := sum(traces)):
        return np.nan, np.nan, np.nan
    share, low, high = chance_bounds(np.array(hits), np.array(traces))
    if worth < 1:
        low, high = share_bounds(share, np.nan, count * worth)
    return share, *cautious(low, high, count * worth)


def _means(sums: Array, traces: Array, squares: Array, lost: float, worth: float) -> Array:
    """(years, 3). An unseen trace may be as far out as any seen one could be, or `lost` below."""
    count = float(traces[:, 0].sum())
    mean = sums.sum(axis=0) / count
    scatter = np.maximum(squares - count * mean**2, 0) * (np.abs(mean) * 1e-7 < squares**0.5)
    error = half_width(scatter / count**2 / worth, count * worth)
    error = np.fmax(error, half_width((((sums - mean * traces) / count) ** 2).sum(0), len(sums)))
    reach = scatter**0.5
    spread = Spread.of(mean, error, count * worth, mean - np.maximum(reach, lost), mean + reach)
    return np.column_stack([mean, *spread.bounds(count * worth)])


def yearly_rows(system: System, scored: Scored, by_member: list[Tallies]) -> Iterator[Row]:
    """`metric`, `year`, `value`, `low` and `high`. Traces that share a tree or a climate are not
    taken to be independent."""
    join = np.sum if scored.climates else np.concatenate
    sums, counts = (
        join([t[name] for t in by_member], axis=0) for name in ("yearly", "yearly_counts")
    )
    squares = np.sum([tallies["yearly_squares"] for tallies in by_member], axis=0)
    single = counts[:, -1, 0].sum() * scored.worth <= 1
    for index, metric in enumerate(yearly_metrics(system)):
        own = sums[:, index], counts[:, index]
        if scored.declared[metric].form == "mean":
            lost = scored.at_stake if metric == "net_revenue" else 0.0
            found = _means(*own, squares[index], lost, scored.worth)
            found = np.maximum(found, scored.declared[metric].floor)
        else:
            found = np.array(
                [
                    _share(tuple(a), tuple(b), scored.worth)
                    for a, b in np.transpose(own, (2, 0, 1)).tolist()
                ]
            )
        if scored.declared[metric].form == "reliability":
            found = 1 - found[:, [0, 2, 1]]
        found[:, 1:] = np.nan if single else found[:, 1:]
        for year, (value, low, high) in enumerate(found.tolist(), start=system.year or 1):
            yield {"metric": metric, "year": year, "value": value, "low": low, "high": high}
