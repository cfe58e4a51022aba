"""The flows of the months before an outlook's date, and a forecast of those after it."""

import os
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from experiments.analyses.outlook.question import Question, pairs
from experiments.common.wording import significant
from experiments.study.parameters import DAYS
from experiments.study.parse import parse_table
from experiments.study.study import Study
from scenarios.ensemble import Members, read_members
from scenarios.readers.dates import month_lengths
from scenarios.readers.document import read_document
from scenarios.readers.fetch import checksum
from scenarios.readers.frames import as_csv, is_frame, traces_as_csv
from scenarios.readers.series import Document
from scenarios.readers.settings import Source
from scenarios.readers.steps import month_text, read_steps
from scenarios.readers.text import LARGE_FILE, read_bytes
from scenarios.record import available
from sim.calendar import MONTHS, months_after, year_and_month
from sim.errors import InputError
from sim.system import Array
from sim.timeline import Timeline, months_in
from sim.units import VOLUMES, flow_unit

_LONGEST = 240  # months of the past that any trigger can count
_OF_THAT_FILE = ("file", "sha256", "member", "sheet", "first_month")
Factors = list[dict[str, float]]
"""For each place, the series that add up to its inflow."""


def _data(given: Any, option: str) -> tuple[bytes, str]:
    if isinstance(given, str | os.PathLike):
        return read_bytes(Path(given), LARGE_FILE), Path(given).name
    if option == "--forecast" and (is_frame(given) or isinstance(given, dict)):
        return traces_as_csv(given, "forecast"), "the forecast"
    if not is_frame(given):
        raise InputError(f"{option}: must be a file or a DataFrame, not {type(given).__name__}.")
    return as_csv(given, "recent"), "the recent flows"


def _namings(study: Study, mapped: dict[str, str], by_place: bool) -> list[Factors]:
    """The ways in which a file may name its series: as the record's are, or as the places."""
    places = list(study.spec.places.values())
    own = [{p.name: 1.0} if p.inflow else {} for p in places]
    ways = [own] if by_place else [[p.inflow for p in places], own]
    return [
        [
            {mapped[p.name]: 1.0} if p.name in mapped else names
            for p, names in zip(places, way, strict=True)
        ]
        for way in ways
    ]


def _available(study: Study, flows: Array, first: int) -> Array:
    """Of (months, places) natural flows from that month."""
    share, owed = study.spec.inflows.share, study.spec.inflows.pass_through
    if share is None and owed is None:
        return flows
    by_month = Timeline(len(flows), year_and_month(first)[1]).spread(np.array(owed or [0] * MONTHS))
    return available(flows, 1.0 if share is None else share, by_month)


def _up_to(document: Document, name: str, source: Source, date: int, held: bool = False) -> Array:
    """A series' unbroken months before the date, in cubic metres."""
    steps = read_steps(document, document.find(name), source, held)
    steps = steps.filled(source.fill_gaps, steps.span) if source.fill_gaps else steps
    gaps = steps.month[steps.gaps(range(date - _LONGEST, date))]
    span = range(max(steps.span.start, date - _LONGEST, int(gaps.max(initial=-1)) + 1), date)
    if steps.span.stop < date or not span:
        raise InputError(
            f"--recent: {steps.name} in {steps.place} covers {month_text(steps.span.start)} to "
            f"{month_text(steps.span.stop - 1)}. It must run, with no gap, to the end of "
            f"{month_text(date - 1)}, the month before --date."
        )
    unit = flow_unit(source.unit or "")
    return steps.volumes(
        type(unit)(unit.size, "month") if held else unit, span, "last" if held else "mean"
    )


def read_recent(study: Study, question: Question, date: int) -> tuple[Array, Array]:
    """The available flow, (months, places), up to the date; and the combined storage at the ends of
    as many months as the file has it for. It is read with the record's own keys."""
    spec, (data, place) = study.spec, _data(question.recent, "--recent")
    size, places = VOLUMES[spec.units.volume][0], list(spec.places.values())
    sources = [
        (p.source or spec.inflows).model_copy(update=dict.fromkeys(_OF_THAT_FILE)) for p in places
    ]
    first = next(source for source, p in zip(sources, places, strict=True) if p.inflow)
    namings = _namings(study, {}, False)
    wanted = [name for naming in namings for names in naming for name in names]

    def read(source: Source) -> Document:
        key = repr(("recent", checksum(data), place, source, wanted))
        return study.given.files.remembered(key, lambda: read_document(data, place, source, wanted))

    try:
        document = read(first)
    except InputError:  # the record's keys may describe a layout that this file does not have
        sources = [Source(unit=source.unit) for source in sources]
        document = read(Source(unit=first.unit))

    def has(names: list[str]) -> bool:
        with suppress(InputError):
            return bool([document.find(name) for name in names])
        return False

    naming = next((way for way in namings if has([n for own in way for n in own])), namings[0])
    ready = question.available and naming is namings[1]  # as `export` and `inflows` write it
    volume = Source(unit=spec.units.volume)
    parts = [
        [
            factor * _up_to(document, name, volume if ready else source, date)
            for name, factor in own.items()
        ]
        for own, source in zip(naming, sources, strict=True)
    ]
    months = min(len(series) for own in parts for series in own)
    flows = np.array([sum((s[-months:] for s in own), np.zeros(months)) for own in parts]).T / size
    storage = np.zeros(0)
    for names in (["storage"], [f"storage_{lake.name}" for lake in spec.reservoirs]):
        if has(names):
            held = [_up_to(document, name, volume, date, held=True) for name in names]
            storage = np.sum([own[-min(map(len, held)) :] for own in held], axis=0) / size
    return flows if ready else _available(study, flows, date - months), storage


def _members(study: Study, question: Question) -> tuple[Members, Array]:
    """The file's members, and the (series, places) factors that make inflows of their series."""
    spec, (data, place) = study.spec, _data(question.forecast, "--forecast")
    mapped = pairs(question.forecast_series, spec.inflow_names, "--forecast-series", "inflow at")
    if not all(isinstance(name, str) and name for name in mapped.values()):
        raise InputError("--forecast-series: give each as PLACE=NAME.")
    units = {(p.source or spec.inflows).unit for p in spec.places.values() if p.inflow}
    unit = question.forecast_unit or (spec.units.volume if question.available else None)
    if unit is None and len(units) > 1:
        raise InputError(
            "--forecast-unit: the record's files differ in unit, so give the forecast's."
        )
    keys = {"unit": unit or units.pop()} | dict(question.forecast_keys)
    source, found, errors = parse_table(Source, keys, "--forecast"), [], []
    for naming in _namings(study, mapped, question.available):
        names = list(dict.fromkeys(name for own in naming for name in own))
        try:
            members = read_members(data, place, source, names, question.forecast_unit)
            found.append((members, np.array([[own.get(n, 0.0) for own in naming] for n in names])))
        except InputError as error:
            errors.append(error)
    best = max(found, key=lambda reading: reading[0].named, default=None)
    # A lone column stands for the one series sought, but not if it names one of several places.
    if best and errors and not best[0].named:
        for name in spec.inflow_names:
            with suppress(InputError):
                best = None if read_members(data, place, source, [name]).named else best
    if not best:
        hint = "Name its series as the places or as the record's, or use --forecast-series."
        raise InputError(f"--forecast: {' '.join(dict.fromkeys(map(str, errors)))} {hint}")
    return best


def _far_outside(study: Study, flows: Array, date: int) -> list[str]:
    """A note, if the middle member brings more or less than those months have in any year."""
    months, unit = min(len(flows), MONTHS), study.spec.units.volume
    shift = months_after(year_and_month(date)[1], study.system.year_start)
    known = study.record.shifted(shift).flows[:, :months].sum(axis=(1, 2))
    middle = float(np.median(flows[:months].sum(axis=(0, 1))))
    if not len(known) or known.min() - 0.2 * abs(known.min()) <= middle <= 1.2 * known.max():
        return []
    brings, least, most = (significant(own, 3) for own in (middle, known.min(), known.max()))
    return [
        f"The forecast is far outside the record: its middle member brings {brings} {unit} in its "
        f"first {months} months, where the record has {least} to {most}. Check --forecast-unit, "
        "and whether it is --available flow."
    ]


def read_forecast(
    study: Study, question: Question, date: int | None, notes: list[str]
) -> tuple[int, Array]:
    """The date, by default the forecast's first month, and (months, columns, members) from then.
    Series that travel with their year are at their monthly means."""
    members, factors = _members(study, question)
    date, volumes = members.from_month(date, study.system.year_start, notes)
    flows = np.einsum("msk,sp->mpk", volumes, factors) / VOLUMES[study.spec.units.volume][0]
    flows = np.array([float(f"{flow:.15g}") for flow in flows.ravel()]).reshape(flows.shape)
    if not question.available:
        flows = np.stack([_available(study, own, date) for own in flows.transpose(2, 0, 1)], 2)
    notes += _far_outside(study, flows, date)
    flows = flows[: months_in(question.years)]
    series = Timeline(len(flows), year_and_month(date)[1]).spread(study.system.typical)
    if DAYS in study.series:
        series[:, study.series.index(DAYS)] = month_lengths(date + np.arange(len(flows)))
    return date, np.concatenate([flows, series[..., None].repeat(flows.shape[2], axis=2)], axis=1)
