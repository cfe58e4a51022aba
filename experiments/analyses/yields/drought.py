"""The critical drought: the stretch of the record that sets its yield."""

from dataclasses import dataclass

import numpy as np

from policies.firm_yield import Draft
from scenarios.record import Record
from sim.calendar import first_month
from sim.system import System


@dataclass(frozen=True)
class Drought:
    """Months are numbered as in `sim.calendar`, and both are part of the drought."""

    start: int  # the month that the lakes last opened full, or else the record's first
    end: int  # the month that leaves them lowest
    starts_full: bool
    refills: bool  # whether they are full again before the record ends

    @property
    def months(self) -> int:
        return self.end - self.start + 1


def catchment(system: System, demands: list[int]) -> list[int]:
    """The places whose water the river brings to any of the demands."""
    intakes = {source.place for demand in demands for source in system.demands[demand].sources}
    return [place for place, path in enumerate(system.paths) if intakes & set(path)]


def critical_drought(draft: Draft, record: Record, volume: float) -> Drought | None:
    """It ends where a little more than the yield, `volume`, first falls short. Only the lakes that
    can serve the demand that does so count. None if the shortfall empties none of them."""
    system = draft.system
    outcome = draft.play(record.in_order(2), volume * np.array([1, 1 + 1e-6]))
    short = outcome.deficit[:, draft.counted, 1] > 1e-12 * system.total_capacity
    if not short.any():
        return None
    end = int(short.any(axis=1).argmax())
    places = catchment(system, [draft.counted[at] for at in np.flatnonzero(short[end])])
    lakes = [lake for lake in range(system.lakes) if lake in places and np.any(outcome.built(lake))]
    storage, tolerance = outcome.storage[:, lakes, 0], 1e-6 * system.capacity[lakes]
    if not (outcome.storage[end + 1, lakes, 1] <= system.dead[lakes] + tolerance).any():
        return None
    tops = np.column_stack([outcome.parameter(system.dams[lake].top)[:, 0] for lake in lakes])
    tops = np.minimum(np.vstack([tops[:1], tops]), system.capacity[lakes])
    full = np.flatnonzero((storage >= tops - tolerance).all(axis=1))
    before, opening = full[full <= end], first_month(record.first_year, system.year_start)
    return Drought(
        start=opening + int(before.max(initial=0)),
        end=opening + end,
        starts_full=bool(before.size),
        refills=len(before) < len(full),
    )
