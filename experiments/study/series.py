"""The series that monthly values follow, read and set beside the record's flows."""

from typing import Any, get_args

import numpy as np

from experiments.study.notes import like_a_share
from experiments.study.parameters import DAYS, Parameters, unit_size
from experiments.study.spec import Spec
from scenarios.assemble import Catchment, Inflows, assemble, months_of, span_text
from scenarios.monthly import HELD, SeriesSource, Varying
from scenarios.readers.files import Files
from scenarios.readers.steps import Day, Steps, month_text
from scenarios.record import Record
from sim.limits import check_limit
from sim.timeline import Timeline, by_year


def _day(value: Varying, keys: list[str]) -> Day:
    """The day that suits a storage or a level: a top holds as a month ends, and a trigger is read
    as it opens. One series that serves as both can suit neither."""
    tops = [key.endswith(".top") for key in keys]
    return value.day or ("last" if all(tops) else "mean" if any(tops) else "first")


def _day_notes(catchment: Catchment, steps: Steps) -> list[str]:
    """Says which day was taken, where the series has more than one a month."""
    key, day = catchment.key.removesuffix(".source"), catchment.day
    taken = "the mean of each month" if day == "mean" else f"each month's {day} day"
    others = " or ".join(f'"{other}"' for other in get_args(Day) if other != day)
    note = (
        f"{key}: {steps.name} in {steps.place} is finer than a month, and {taken} is used. For "
        f"another, set day = {others} beside series."
    )
    return [note] if steps.daily else []


def read_series(
    spec: Spec, record: Record, files: Files, needed: Parameters
) -> tuple[Record, Inflows]:
    """The record with each series beside its flows, and the notes and problems of reading them."""
    inflows, opening = Inflows(), spec.operation.year_start
    years, own = [record.first_year, record.last_year], list(needed.keys)
    check_limit("series that travel with their year", len(own), "The study")
    by_file: dict[str, list[tuple[int, Any, Catchment]]] = {}
    for name in own:
        quantity: Any = name.partition(" ")[0]
        value, keys = Varying.model_validate_json(name.partition(" ")[2]), list(needed.keys[name])
        source = value.source or SeriesSource()
        day = _day(value, keys) if quantity in HELD else "mean"
        key = f"{keys[0]}.source"
        catchment = Catchment(key, source, {value.series or "": 1}, quantity, day)
        by_file.setdefault(repr(source), []).append(
            (needed.series.index(name), quantity, catchment)
        )

    used = months_of(years, opening)
    columns = np.zeros((len(used), len(needed.series)))
    if DAYS in needed.series:
        columns[:, needed.series.index(DAYS)] = Timeline(len(used), opening, years[0]).days
    for together in by_file.values():
        catchments = [catchment for _, _, catchment in together]
        read = assemble(catchments, files, opening, years, spec.evaluation.fit_years)
        short = [s for s in read.series if s.span.start > used.start or s.span.stop < used.stop]
        for steps in short:
            key = next((c.key for c in catchments if steps.name in c.factors), catchments[0].key)
            inflows.problems.append(
                f"{key.removesuffix('.source')}: the series {steps.name} in {steps.place} covers "
                f"{span_text(steps.span)}, not the whole record, {span_text(used)}. Narrow "
                "inflows.years, or give a longer series."
            )
        if not short and not read.problems and read.used != used:  # it stepped around a gap
            read = assemble(catchments, files, opening, years)
        inflows.problems += [] if short else read.problems
        inflows.notes += [note for note in read.notes if note not in inflows.notes]
        inflows.filled += read.filled
        inflows.checksums |= read.checksums
        by_key = dict(zip(dict.fromkeys(c.key for c in catchments), read.series, strict=False))
        for index, (number, quantity, catchment) in enumerate([] if read.problems else together):
            columns[:, number] = values = read.volumes[:, index] / unit_size(spec, quantity)
            key = catchment.key.removesuffix(".source")
            if quantity in HELD:
                inflows.notes += _day_notes(catchment, by_key[catchment.key])
            if quantity == "volume":
                least = min(spec.largest(lake) for lake in spec.reservoirs)
                inflows.notes += like_a_share(key, float(values.max()), least)
            if quantity in ("flow", "volume") and values.min() < 0:
                inflows.problems.append(
                    f"{key}: the series is negative in "
                    f"{month_text(used[int((values < 0).argmax())])}, and must be 0 or more."
                )
    both = np.concatenate([record.flows, by_year(columns)], axis=2)
    return Record(record.first_year, both, len(needed.series)), inflows
