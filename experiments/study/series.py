"""Monthly values in the study's units, and the series that some of them follow."""

import json
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from experiments.study.spec import Spec
from scenarios.assemble import Catchment, Inflows, assemble, span_text
from scenarios.monthly import Quantity, SeriesSource, Varying, unit_of
from scenarios.readers.files import Files
from scenarios.readers.steps import month_text
from scenarios.record import Record
from sim.calendar import MONTHS, days_in
from sim.errors import InputError
from sim.limits import check_limit
from sim.parts import Figure
from sim.system import Array
from sim.units import DEPTHS, VOLUMES

_DAYS = np.mean([[days_in(year, m + 1) for m in range(MONTHS)] for year in range(1, 5)], axis=0)


def _size(spec: Spec, quantity: Quantity) -> float:
    """The study's unit of a quantity, in metres or cubic metres."""
    if quantity in ("flow", "volume"):
        return VOLUMES[spec.units.volume][0]
    return DEPTHS[(spec.units.depth if quantity == "depth" else spec.units.of_levels) or "m"][0]


def _identity(value: Varying) -> str:
    return json.dumps(value.model_dump(exclude_none=True), sort_keys=True)


class Figures:
    """Makes figures of monthly values. With no record yet, it lists the series that they name."""

    def __init__(self, spec: Spec, series: Sequence[str] = (), fit: Record | None = None) -> None:
        self._spec, self._fit = spec, fit
        self.series = list(series)  # each as "QUANTITY {its keys}"
        self._years = fit.columns[..., fit.flows.shape[2] :] if fit else np.zeros((1, MONTHS, 0))

    @property
    def typical(self) -> Array:
        """(12, series), from January: means over the fit years."""
        return np.roll(self._years.mean(axis=0), self._spec.operation.year_start - 1, axis=0)

    def of(self, value: list[float] | Varying, quantity: Quantity, over: int = 0) -> Figure:
        """A rate counts for its own month, or else for the `over` months before it."""
        if isinstance(value, list):
            return Figure.of(value)
        if value.series is None:
            unit = unit_of(quantity, value.unit or "")
            lengths = _DAYS if unit.per == "day" else np.ones(MONTHS)
            if over and unit.per != "row":
                lengths = np.sum([np.roll(lengths, back + 1) for back in range(over)], axis=0)
            return Figure(np.array(value.value) * lengths * unit.size / _size(self._spec, quantity))
        name = f"{quantity} {_identity(value)}"
        if name not in self.series:
            if self._fit:
                raise InputError(f'The series "{value.series}" was not read with the study.')
            self.series.append(name)
        return Figure(np.ones(MONTHS), self.series.index(name))

    def largest(self, figure: Figure) -> float:
        """Its greatest size in any month, so far as is known."""
        if figure.series is None:
            return float(np.abs(figure.values).max())
        known = self._years[..., figure.series : figure.series + 1]
        return float(np.abs(figure.values).max() * np.abs(known).max(initial=0.0))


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
    keys = {_identity(Varying(**each)): key for key, each in [*_mentions(spec.as_data())][::-1]}
    by_file: dict[str, list[tuple[int, Any, Catchment]]] = {}
    for number, name in enumerate(needed.series):
        quantity: Any = name.partition(" ")[0]
        identity = name.partition(" ")[2]
        value = Varying.model_validate_json(identity)
        source = value.source or SeriesSource()
        unit = unit_of(quantity, source.unit or "")
        catchment = Catchment(f"{keys[identity]}.source", source, {value.series or "": 1}, unit)
        by_file.setdefault(repr(source), []).append((number, quantity, catchment))

    columns, used = np.zeros((len(inflows.used), len(needed.series))), inflows.used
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
            columns[:, number] = values = read.volumes[:, index] / _size(spec, quantity)
            if quantity in ("flow", "volume") and values.min() < 0:
                inflows.problems.append(
                    f"{each.key.removesuffix('.source')}: the series is negative in "
                    f"{month_text(used[int((values < 0).argmax())])}, and must be 0 or more."
                )
    both = np.concatenate([record.flows, columns.reshape(len(record), MONTHS, -1)], axis=2)
    return Record(record.first_year, both, len(needed.series)), tuple(needed.series)
