"""Notes on what a monthly model of reshuffled years cannot know of this basin."""

import json
from collections.abc import Iterator, Sequence

import numpy as np

from experiments.study.parameters import DAYS
from experiments.study.spec import Spec
from scenarios.record import Record
from sim.system import Array

_SMALL = 2  # months of flow that a lake holds
_LEAST_YEARS = 10
_STRONG = 0.2  # of the mean, from the first year to the last
_SURE = 3  # standard errors


def blind_spots(spec: Spec, record: Record, series: Sequence[str]) -> Iterator[str]:
    """`series` are the record's, as `Parameters` names them."""
    yield from _small_lakes(spec, record)
    totals = record.columns.sum(axis=1).T
    places = spec.place_names
    named = {f"The inflow of {place}": totals[at] for at, place in enumerate(places)}
    for name, values in zip(series, totals[len(places) :], strict=True):
        if name != DAYS:
            named[f'The series "{json.loads(name.partition(" ")[2])["series"]}"'] = values
    for name, values in named.items():
        if change := trend(values):
            yield (
                f"{name} has a strong trend: from {record.first_year} to {record.last_year} it "
                f"{'rises' if change > 0 else 'falls'} by {abs(change):.0%} of its mean. "
                "Reshuffling the years erases that, so the traces are like the record's middle and "
                "not like its end. Adjust it to today's conditions, narrow inflows.years, or test "
                "the difference with `drawdown stress`."
            )


def _small_lakes(spec: Spec, record: Record) -> Iterator[str]:
    """Only flow that no lake above has smoothed counts."""
    reaching = {lake.name: 0.0 for lake in spec.reservoirs}
    for name, flow in zip(spec.place_names, record.flows.mean(axis=(0, 1)).tolist(), strict=True):
        if lakes := [place for place in (name, *spec.downstream(name)) if place in reaching]:
            reaching[lakes[0]] += flow
    for lake in spec.reservoirs:
        live, flow = spec.largest(lake) - lake.dead_storage, reaching[lake.name]
        if 0 < live < _SMALL * flow:
            yield (
                f"{lake.name} is small beside its flow: it holds {live / flow:.2g} of a mean "
                "month's. A monthly step misses dry spells and spills within the month, so it "
                "understates such a lake's failed years, in trials on daily flows by as much as "
                "40%. Check any close verdict with a daily model."
            )


def trend(totals: Array) -> float:
    """The change from the first year to the last, over the mean, along the least-squares line. It
    is zero unless it is large, and beyond what runs of wet and dry years would give by chance."""
    count, mean = len(totals), float(totals.mean())
    if count < _LEAST_YEARS or mean <= 0:
        return 0.0
    years = np.arange(count) - (count - 1) / 2
    slope = float(years @ totals / (years @ years))
    left = totals - mean - slope * years
    scatter = float(left @ left)
    memory = np.clip(left[1:] @ left[:-1] / scatter, 0, 0.6) if scatter else 0.0
    error = (scatter / (count - 2) / (years @ years) * (1 + memory) / (1 - memory)) ** 0.5
    change = slope * (count - 1) / mean
    return change if abs(change) >= _STRONG and abs(slope) > _SURE * error else 0.0
