"""The series that monthly values follow, read and set beside the record's flows."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from experiments.study.parameters import DAYS, Figures, identity, unit_size
from experiments.study.spec import Spec
from scenarios.assemble import Catchment, Inflows, assemble, span_text
from scenarios.monthly import SeriesSource, Varying, unit_of
from scenarios.readers.files import Files
from scenarios.readers.steps import month_text
from scenarios.record import Record
from sim.calendar import MONTHS, days_in, year_and_month
from sim.limits import check_limit


def _mentions(data: Any, key: str = "") -> Iterator[tuple[str, dict[str, Any]]]:
    """Every table that names a series, with its key."""
    if isinstance(data, list):
        for number, each in enumerate(data, start=1):
            yield from _mentions(each, f"{key}[{number}]")
    elif isinstance(data, dict) and isinstance(data.get("source"), dict) and "series" in data:
        yield key.lstrip("."), data
    elif isinstance(data, dict):
        for name, each in data.items():
            yield from _mentions(each, f"{key}.{name}")


def read_series(
    spec: Spec, record: Record, files: Files, inflows: Inflows, needed: Figures
) -> tuple[Record, tuple[str, ...]]:
    """The record with each series beside its flows. Notes and problems are added to `inflows`."""
    if not needed.series:
        return record, ()
    check_limit("series that travel with their year", len(needed.series), "The study")
    keys = {identity(Varying(**each)): key for key, each in [*_mentions(spec.as_data())][::-1]}
    by_file: dict[str, list[tuple[int, Any, Catchment]]] = {}
    for number, name in enumerate(needed.series):
        if name == DAYS:
            continue
        quantity: Any = name.partition(" ")[0]
        given = name.partition(" ")[2]
        value = Varying.model_validate_json(given)
        source = value.source or SeriesSource()
        unit = unit_of(quantity, source.unit or "")
        catchment = Catchment(f"{keys[given]}.source", source, {value.series or "": 1}, unit)
        by_file.setdefault(repr(source), []).append((number, quantity, catchment))

    columns, used = np.zeros((len(inflows.used), len(needed.series))), inflows.used
    if DAYS in needed.series:
        columns[:, needed.series.index(DAYS)] = [days_in(*year_and_month(t)) for t in used]
    years, opening = [record.first_year, record.last_year], spec.operation.year_start
    for together in by_file.values():
        catchments = [each for _, _, each in together]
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
        for index, (number, quantity, each) in enumerate([] if read.problems else together):
            columns[:, number] = values = read.volumes[:, index] / unit_size(spec, quantity)
            if quantity in ("flow", "volume") and values.min() < 0:
                inflows.problems.append(
                    f"{each.key.removesuffix('.source')}: the series is negative in "
                    f"{month_text(used[int((values < 0).argmax())])}, and must be 0 or more."
                )
    both = np.concatenate([record.flows, columns.reshape(len(record), MONTHS, -1)], axis=2)
    return Record(record.first_year, both, len(needed.series)), tuple(needed.series)
