"""Factors on a whole basin, which no policy is told of: a stress test's, or a yield curve's."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from sim.parts import Parameter
from sim.system import Array, System


class Scaling(NamedTuple):
    """Each reaches what stages set, and series, as well as the study's own numbers."""

    inflow: float = 1.0  # where it is positive: a drier climate eases no loss
    evaporation: float = 1.0  # net rain on a lake loses that share of its gain
    demand: float = 1.0  # of all but the contract
    storage: float = 1.0  # capacity, top, dead and initial. The area at any one storage stays

    def system(self, system: System) -> System:
        if self.evaporation == self.demand == self.storage == 1:
            return system

        def hotter(depth: Parameter) -> Parameter:
            staged = tuple((stage, hotter(form)) for stage, form in depth.staged)
            own = depth.series in (None, system.days)  # any other series is changed in `flows`
            values = self._hotter(depth.values) if own else depth.values
            return replace(depth, values=values, staged=staged)

        return replace(
            system.with_demands([self.demand] * len(system.demands)),
            capacity=system.capacity * self.storage,
            dead=system.dead * self.storage,
            initial=system.initial * self.storage,
            dams=tuple(
                replace(dam, depth=hotter(dam.depth), top=dam.top.times(self.storage))
                for dam in system.dams
            ),
        )

    def flows(self, system: System, flows: Array) -> Array:
        """(months, places and series, traces), scaled."""
        if self.inflow == self.evaporation == 1:
            return flows
        scaled, places = flows.copy(), len(system.places)
        scaled[:, :places] *= np.where(flows[:, :places] > 0, self.inflow, 1)
        for series in {form.series for dam in system.dams for form in dam.depth.forms}:
            if series is not None and series != system.days:
                scaled[:, places + series] = self._hotter(flows[:, places + series])
        return scaled

    def _hotter(self, depth: Array) -> Array:
        return depth * np.where(depth < 0, 2 - self.evaporation, self.evaporation)


UNSCALED = Scaling()
