"""The sample that `[ensemble]` adds: a user's own traces, or runs of years from a long record."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np

from experiments.study.calendar_notes import FIRST_REAL_YEAR, years_text
from experiments.study.keys import require_known
from experiments.study.parameters import DAYS
from experiments.study.spec import Ensemble, Spec
from scenarios.ensemble import SIZE, Traces, read_ensemble
from scenarios.readers.annual import Annual, read_annual
from scenarios.readers.fetch import checksum, fetch
from scenarios.readers.files import Files
from scenarios.readers.rdf import NoUnit
from scenarios.readers.sheets import NoTable
from scenarios.record import Record
from scenarios.runs import Runs, by_similar_years
from scenarios.samples import Given
from sim.errors import InputError, Problem
from sim.limits import check_limit
from sim.system import Array
from sim.timeline import Timeline
from sim.units import VOLUMES

LEAST_SHARED = 15  # years, to scale by
_FAR = 0.1  # of the record's mean
_RECORD = "the study's record (the available flow at all places)"


@dataclass(eq=False)
class Loaded:
    """`traces` are a user's (months, places, traces), or runs of a record. In a study with rates,
    the days of each of the user's months follow the places."""

    traces: Array | Runs
    notes: list[str] = field(default_factory=list)
    checksums: dict[str, str] = field(default_factory=dict)


def load_ensemble(
    spec: Spec, settings: Ensemble, record: Record, files: Files, series: Sequence[str]
) -> Loaded:
    """`series` names those of the record."""
    if settings.kind == "record":
        first, last = _span(settings, range(record.first_year, record.last_year + 1), "the record")
        _check_size(spec, settings, last - first + 1, record)
        runs = _runs(spec, settings, record.between(first, last))
        return Loaded(runs, list(_on_the_calendar(spec, settings, runs.length)))
    for name in settings.series:
        require_known("ensemble.series", name, spec.inflow_names, "inflow at ")
    names = [settings.series.get(name, name) for name in spec.inflow_names]
    opening, annual = spec.operation.year_start, settings.kind == "annual"
    try:
        data, place = fetch(settings, files)
        if annual:
            read: Annual | Traces = read_annual(data, place, settings, settings.column, opening)
        else:
            read = read_ensemble(data, place, settings, names, opening)
    except NoUnit as error:
        why = " ".join(error.args)
        raise InputError(
            Problem("ensemble.unit", "this key is required.", why, "missing")
        ) from None
    except InputError as error:
        unlike = not annual and isinstance(error, NoTable)
        hint = ' If it has one row a year, set ensemble.kind = "annual".' if unlike else ""
        raise InputError(*(f"ensemble.file: {problem}{hint}" for problem in error.args)) from None
    notes: list[str] = []
    if isinstance(read, Annual):
        runs = _of_annual(spec, settings, record, read, notes)
        traces: Array | Runs = runs
        notes += _on_the_calendar(spec, settings, runs.length)
    else:
        traces, notes = _at_places(spec, read.volumes), read.notes
        years = Timeline(len(read.volumes)).years
        notes += _on_the_calendar(spec, settings, years, read.first_years)
        if DAYS in series:
            traces = np.concatenate([traces, read.days[:, None]], axis=1)
        if set(series) - {DAYS}:
            notes.append(
                f'The sample "{settings.name}" has no years of the record for series to travel '
                "with, so it uses each series' monthly means over the fit years."
            )
    return Loaded(traces, notes, {place: checksum(data)})


def _on_the_calendar(
    spec: Spec, settings: Ensemble, years: int, first_years: Sequence[int] = ()
) -> Iterator[str]:
    """Notes on traces of so many `years`, which open in `start_year` whatever their own dates."""
    first, whole = spec.evaluation.start_year, spec.evaluation.years
    if first is None:
        return
    sample, own = f'The sample "{settings.name}"', sorted(set(first_years))
    if own and own != [first] and own[0] >= FIRST_REAL_YEAR:
        dated = f"that open in years from {own[0]} to {own[-1]}"
        dated = dated if own[1:] else f"dated {years_text(own[0], years)}"
        yield (
            f"{sample} has traces {dated}, but they are played as {years_text(first, years)}, with "
            "the demands, works and trends of those years: every trace opens in "
            "evaluation.start_year."
        )
    if years < whole:
        yield (
            f"{sample} covers only {years_text(first, years)}, of the study's "
            f"{years_text(first, whole)}. Nothing after {first + years - 1} is tested on it"
            f"{', though it is judged' if settings.judge else ''}."
        )


def ensemble_sample(
    name: str, traces: Array | Runs, fit: Record, series: Sequence[str] = ()
) -> Given:
    """`Loaded.traces` as a sample, with a column for each of the `series` of the `fit` years."""
    if isinstance(traces, Runs):
        numbers = np.arange(traces.count)
        flows = traces.record.traces(traces.picks(numbers))
        return Given(name, flows, numbers, worth=traces.independent / traces.count)
    months, _, count = traces.shape
    if fit.series:
        places = fit.flows.shape[2]
        year = fit.mean_year().columns[0, :, places:, None]
        columns = np.tile(year, (Timeline(months).years, 1, count))
        if DAYS in series:
            columns[:, series.index(DAYS)] = traces[:, places]
        traces = np.concatenate([traces[:, :places], columns], axis=1)
    return Given(name, traces, np.arange(count))


def _at_places(spec: Spec, given: Array) -> Array:
    """In the study's unit, with nothing at the junctions that have no inflow."""
    places = spec.place_names
    flows = np.zeros((len(given), len(places), given.shape[2]))
    flows[:, list(map(places.index, spec.inflow_names))] = given / VOLUMES[spec.units.volume][0]
    return flows


def _span(settings: Ensemble, held: range, what: str) -> tuple[int, int]:
    first, last = settings.years or (held[0], held[-1])
    if first not in held or last not in held:
        raise InputError(
            f"ensemble.years: {settings.years} is not within the years of {what}, {held[0]} to "
            f"{held[-1]}."
        )
    return first, last


def _runs(spec: Spec, settings: Ensemble, record: Record) -> Runs:
    wrap = settings.kind == "record" if settings.wrap is None else settings.wrap
    step = min(settings.step or 1, len(record))
    return Runs(record, settings.run_years or spec.evaluation.years, step, wrap)


def _check_size(spec: Spec, settings: Ensemble, years: int, gauge: Record) -> None:
    """Of runs from so many years, before any is made."""
    runs = _runs(spec, settings, Record(0, np.empty((years, 0, 0))))
    if runs.length > years:
        default = "" if settings.run_years else " (by default, evaluation.years)"
        raise InputError(
            f"ensemble.run_years: a run of {runs.length:,} years{default} is longer than the "
            f"{years:,} that there are to cut it from. Set a shorter one."
        )
    check_limit("years in a trace", runs.length, "ensemble.run_years")
    cells = max(runs.count * runs.length, years) * gauge.columns[0].size
    try:
        check_limit(SIZE, cells, "ensemble.step")
    except InputError as error:
        raise InputError(f"{error} Take a longer step, or fewer years.") from None


def _of_annual(
    spec: Spec, settings: Ensemble, gauge: Record, annual: Annual, notes: list[str]
) -> Runs:
    first, last = _span(settings, annual.years, annual.place)
    used = slice(first - annual.first_year, last - annual.first_year + 1)
    gaps = (first + np.flatnonzero(np.isnan(annual.volumes[used]))).tolist()
    if gaps:
        line = f", line {annual.lines[gaps[0]]}" if gaps[0] in annual.lines else ""
        more = f", nor for {len(gaps) - 1:,} more up to {gaps[-1]}" if gaps[1:] else ""
        raise InputError(
            f"ensemble.file: {annual.place}{line}: there is no flow for the year {gaps[0]}{more}. "
            "Runs have no gaps: set ensemble.years to an unbroken span."
        )
    _check_size(spec, settings, last - first + 1, gauge)
    notes += annual.notes
    # Scaled before it is narrowed: a dry century, scaled by its own mean, would be dry no more.
    totals = _scaled(spec, settings, gauge, annual, notes)[used]
    if gauge.totals.min() >= 0 and settings.scale == "mean-and-spread" and totals.min() < 0:
        notes.append(
            f"{annual.place}: scaling takes {(totals < 0).sum():,} year(s) below zero, where the "
            "study's record has none. They are given no flow."
        )
        totals = np.maximum(totals, 0)
    return _runs(spec, settings, by_similar_years(gauge, first, totals, spec.evaluation.seed))


def _compared(gauge: Record, first_year: int, totals: Array) -> tuple[Array, Array, str]:
    """The long record's flows and the gauge's that are to be matched, and which they are."""
    known = np.flatnonzero(~np.isnan(totals))
    years = first_year + known
    shared = years[(years >= gauge.first_year) & (years <= gauge.last_year)]
    if len(shared) >= LEAST_SHARED:
        over = f"over the {len(shared):,} years that they share, {shared[0]} to {shared[-1]}"
        return totals[shared - first_year], gauge.totals[shared - gauge.first_year], over
    few = f"only {len(shared)} of the {LEAST_SHARED} years needed" if len(shared) else "no years"
    return totals[known], gauge.totals, f"over the whole of each, since they share {few}"


def _scaled(
    spec: Spec, settings: Ensemble, gauge: Record, annual: Annual, notes: list[str]
) -> Array:
    unit, place = spec.units.volume, annual.place
    totals = annual.volumes / VOLUMES[unit][0]
    own, gauged, over = _compared(gauge, annual.first_year, totals)
    mean, wanted = float(own.mean()), float(gauged.mean())
    if settings.scale is None:
        if abs(mean - wanted) > _FAR * abs(wanted):
            notes.append(
                f"{place} averages {_volume(mean, unit)} a year and {_RECORD} "
                f"{_volume(wanted, unit)}, {over}. It is used as it is. Check ensemble.unit, or "
                'set ensemble.scale = "mean".'
            )
        return totals
    if settings.scale == "mean":
        if mean <= 0 or wanted <= 0:
            raise InputError(
                f"ensemble.scale: both means must be above zero, but {place} averages "
                f"{_volume(mean, unit)} and the study's record {_volume(wanted, unit)}, {over}."
            )
        notes.append(
            f"{place} is multiplied by {wanted / mean:.4g}, to match the mean of {_RECORD}, "
            f"{_volume(wanted, unit)} a year, {over}."
        )
        return totals * (wanted / mean)
    for flows, what in ((own, place), (gauged, "the study's record")):
        if np.ptp(flows) <= 1e-9 * np.abs(flows).max():
            raise InputError(f'ensemble.scale: {what} has no spread to match, {over}. Use "mean".')
    factor = float(gauged.std(ddof=1) / own.std(ddof=1))
    notes.append(
        f"{place} is moved from a mean of {_volume(mean, unit)} a year to "
        f"{_volume(wanted, unit)}, and its departures from the mean are multiplied by "
        f"{factor:.4g}, to match the mean and spread of {_RECORD} {over}."
    )
    return wanted + factor * (totals - mean)


def _volume(value: float, unit: str) -> str:
    return f"{value:,.0f} {unit}" if abs(value) >= 1000 else f"{value:.4g} {unit}"
