"""Factors on a whole basin, which no policy is told of: a stress test's, or a yield curve's."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from sim.parts import Parameter
from sim.system import Array, System
from sim.timeline import months_in


class Scaling(NamedTuple):
    """Each reaches what stages set, and series, as well as the study's own numbers."""

    inflow: float = 1.0  # where it is positive: a drier climate eases no loss
    evaporation: float = 1.0  # net rain on a lake loses that share of its gain
    demand: float = 1.0  # of all but the contract
    storage: float = 1.0  # capacity, top, dead and initial. The area at any one storage stays
    trend: float = 1.0  # on positive inflow in a trace's last year, from 1 in its first
    delay: float = 0.0  # years, by which every work opens later

    def system(self, system: System) -> System:
        if self.delay:
            late, months = round(self.delay), months_in(round(self.delay))
            works = [
                replace(w, year=w.year and w.year + late, lead=w.lead + months)
                for w in system.works
            ]
            system = replace(system, works=tuple(works))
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
                replace(
                    dam,
                    depth=hotter(dam.depth),
                    top=dam.top.times(self.storage),
                    sizes=dam.sizes
                    and (dam.sizes[0].times(self.storage), dam.sizes[1].times(self.storage)),
                )
                for dam in system.dams
            ),
        )

    def flows(self, system: System, flows: Array) -> Array:
        """(months, places and series, traces), scaled."""
        if self.inflow == self.evaporation == self.trend == 1:
            return flows
        scaled, places = flows.copy(), len(system.places)
        timeline = system.timeline(len(flows))
        factors = self.inflow * np.linspace(1, self.trend, timeline.years)[timeline.elapsed]
        scaled[:, :places] *= np.where(flows[:, :places] > 0, factors[:, None, None], 1)
        for series in {form.series for dam in system.dams for form in dam.depth.forms}:
            if series is not None and series != system.days:
                scaled[:, places + series] = self._hotter(flows[:, places + series])
        return scaled

    def _hotter(self, depth: Array) -> Array:
        return depth * np.where(depth < 0, 2 - self.evaporation, self.evaporation)


UNSCALED = Scaling()
