"""Monthly values in the study's units, as the simulator's parameters."""

import json
from collections.abc import Sequence

import numpy as np

from experiments.study.spec import Spec
from scenarios.monthly import Quantity, Varying, unit_of
from scenarios.record import Record
from sim.calendar import MONTHS, days_in
from sim.errors import InputError
from sim.parts import Parameter
from sim.system import Array
from sim.units import DEPTHS, VOLUMES

DAYS = "days"
"""The series of each month's length, which a rate is multiplied by."""
_MEAN_DAYS = np.mean(
    [[days_in(year, m + 1) for m in range(MONTHS)] for year in range(1, 5)], axis=0
)


def unit_size(spec: Spec, quantity: Quantity) -> float:
    """The study's unit of a quantity, in metres or cubic metres."""
    if quantity in ("flow", "volume"):
        return VOLUMES[spec.units.volume][0]
    return DEPTHS[(spec.units.depth if quantity == "depth" else spec.units.of_levels) or "m"][0]


class Parameters:
    """Makes parameters of monthly values. With no record yet, it lists their series."""

    def __init__(
        self,
        spec: Spec,
        series: Sequence[str] = (),
        fit: Record | None = None,
        record: Record | None = None,
    ) -> None:
        self._spec, self._fit, self._record = spec, fit, record
        self.series = list(series)  # each as "QUANTITY {its keys}"
        self.keys: dict[str, dict[str, None]] = {}  # at which each stands, in order
        self._years = fit.columns[..., fit.flows.shape[2] :] if fit else np.zeros((1, MONTHS, 0))

    @property
    def typical(self) -> Array:
        """(12, series), from January: means over the fit years."""
        return np.roll(self._years.mean(axis=0), self._spec.operation.year_start - 1, axis=0)

    @property
    def mean_inflow(self) -> Array:
        """(12, places), from January: means over the whole record."""
        if not self._record:
            return np.zeros((MONTHS, len(self._spec.places)))
        return np.roll(self._record.flows.mean(axis=0), self._spec.operation.year_start - 1, axis=0)

    @property
    def days(self) -> int | None:
        """The number of the series `DAYS`, if a rate has needed it."""
        return self.series.index(DAYS) if DAYS in self.series else None

    def of(
        self, value: list[float] | Varying, quantity: Quantity, key: str, over: int = 0
    ) -> Parameter:
        """The value of `key`. A rate counts for its own month, or for the `over` months before."""
        if isinstance(value, list):
            return Parameter.of(value)
        if value.series is not None:
            name = f"{quantity} {json.dumps(value.model_dump(exclude_none=True), sort_keys=True)}"
            if self._fit and name not in self.series:
                raise InputError(f'The series "{value.series}" was not read with the study.')
            self.keys.setdefault(name, {})[key] = None
            return Parameter(np.ones(MONTHS), self._number(name))
        unit = unit_of(quantity, value.unit or "")
        values = np.array(value.value) * unit.size / unit_size(self._spec, quantity)
        if unit.per != "day":
            return Parameter(values * (over if over and unit.per == "month" else 1))
        if self.days is not None or not self._fit:
            return Parameter(values, self._number(DAYS))
        # Results of release 0.2.0 hold no days, and were played with these.
        before = [np.roll(_MEAN_DAYS, back + 1) for back in range(over)]
        return Parameter(values * np.sum(before or [_MEAN_DAYS], axis=0))

    def _number(self, name: str) -> int:
        if name not in self.series:
            self.series.append(name)
        return self.series.index(name)

    def a_year(self, parameter: Parameter) -> float:
        """Its total in a typical year, with no stage on. A series that is yet unread is 1."""
        if parameter.series is None or not self._fit:
            return float(parameter.usual.sum())
        return float(parameter.usual @ self.typical[:, parameter.series])

    def largest(self, parameter: Parameter) -> float:
        """Its greatest size in any month, so far as is known."""
        if parameter.series is None:
            return float(np.abs(parameter.extremes).max())
        known = self._years[..., parameter.series : parameter.series + 1]
        return float(np.abs(parameter.extremes).max() * np.abs(known).max(initial=0.0))
