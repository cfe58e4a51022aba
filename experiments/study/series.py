"""The series that monthly values follow, read and set beside the record's flows."""

from collections.abc import Iterator
from contextlib import suppress
from typing import Any, get_args

import numpy as np

from experiments.study.changes import as_run_by, stage_changes
from experiments.study.notes import like_a_share
from experiments.study.parameters import DAYS, Parameters, identity, unit_size
from experiments.study.spec import Spec
from scenarios.assemble import Catchment, Inflows, assemble, span_text
from scenarios.monthly import HELD, SeriesSource, Varying
from scenarios.readers.files import Files
from scenarios.readers.steps import Day, Steps, month_text
from scenarios.record import Record
from sim.calendar import MONTHS, days_in, year_and_month
from sim.limits import check_limit


def _mentions(data: Any, key: str = "") -> Iterator[tuple[str, dict[str, Any]]]:
    """Every table that names a series, with its key."""
    if isinstance(data, list):
        for number, item in enumerate(data, start=1):
            if not isinstance(item, float):  # a table of levels has thousands
                yield from _mentions(item, f"{key}[{number}]")
    elif isinstance(data, dict) and "series" in data and _names_a_file(data.get("source")):
        yield key.lstrip("."), data
    elif isinstance(data, dict):
        for name, each in data.items():
            yield from _mentions(each, f"{key}.{name}")


def _names_a_file(source: Any) -> bool:
    return isinstance(source, dict) and "file" in source


def _keys(spec: Spec) -> dict[str, list[str]]:
    """The keys at which each series stands. One that `set` changes in part is found as changed."""
    keys: dict[str, list[str]] = {}
    for key, table in _mentions(spec.as_data()):
        with suppress(ValueError):
            keys.setdefault(identity(Varying(**table)), []).append(key)
    plans = {"": spec} | {
        f"policies[{number}].": as_run_by(spec, policy)
        for number, policy in enumerate(spec.policies, start=1)
        if policy.set or policy.stages
    }
    for start, plan in plans.items():
        tables = [plan, *(t for stage in plan.stages for t in stage_changes(plan, stage, ""))]
        for changed in tables:
            data = changed.model_dump(exclude={"policies"}, exclude_none=True)
            for key, found in _mentions(data, f"{start}set"):
                with suppress(ValueError):
                    keys.setdefault(identity(Varying(**found)), [key])
    return keys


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
    spec: Spec, record: Record, files: Files, inflows: Inflows, needed: Parameters
) -> tuple[Record, tuple[str, ...]]:
    """The record with each series beside its flows. Notes and problems are added to `inflows`."""
    if not needed.series:
        return record, ()
    own = [name for name in needed.series if name != DAYS]
    check_limit("series that travel with their year", len(own), "The study")
    keys = _keys(spec) if own else {}
    by_file: dict[str, list[tuple[int, Any, Catchment]]] = {}
    for name in own:
        quantity: Any = name.partition(" ")[0]
        given = name.partition(" ")[2]
        value = Varying.model_validate_json(given)
        source = value.source or SeriesSource()
        day = _day(value, keys[given]) if quantity in HELD else "mean"
        key = f"{keys[given][0]}.source"
        catchment = Catchment(key, source, {value.series or "": 1}, quantity, day)
        by_file.setdefault(repr(source), []).append(
            (needed.series.index(name), quantity, catchment)
        )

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
        by_key = dict(zip(dict.fromkeys(c.key for c in catchments), read.series, strict=False))
        for index, (number, quantity, each) in enumerate([] if read.problems else together):
            columns[:, number] = values = read.volumes[:, index] / unit_size(spec, quantity)
            key = each.key.removesuffix(".source")
            if quantity in HELD:
                inflows.notes += _day_notes(each, by_key[each.key])
            if quantity == "volume":
                least = min(lake.capacity for lake in spec.reservoirs)
                inflows.notes += like_a_share(key, float(values.max()), least)
            if quantity in ("flow", "volume") and values.min() < 0:
                inflows.problems.append(
                    f"{key}: the series is negative in "
                    f"{month_text(used[int((values < 0).argmax())])}, and must be 0 or more."
                )
    both = np.concatenate([record.flows, columns.reshape(len(record), MONTHS, -1)], axis=2)
    return Record(record.first_year, both, len(needed.series)), tuple(needed.series)
