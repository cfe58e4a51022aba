"""One month of eq. (2) and the operating rule, in closed form, for many traces at once.

With evaporation linear in the mean storage, eq. (2) rearranges to

    hold × end = keep × start + inflow − loss_fixed − net release

where hold = 1 + loss_rate/2 and keep = 1 − loss_rate/2. So keeping one unit in a lake until the
month ends takes `hold` units of water, and the rule only has to share out a known total.

It shares by one `level`: a lake k steps above the outlet is filled to level × balance**k of its
live capacity, unless it is full first or its own catchment cannot supply that much.
"""

from typing import NamedTuple

import numpy as np

from sim.system import Array, System


class Month(NamedTuple):
    """What one month did. `storage` and `unmet` are (lakes, traces); the rest are (traces,)."""

    storage: Array
    firm: Array
    interruptible: Array
    spill: Array
    unmet: Array  # evaporation and negative inflow that found no water to take; zero or negative


def _fill(volume: Array, size: Array, limit: Array) -> Array:
    """min(level, limit), at the level where size · min(level, limit) is `volume`.

    The sum is concave and piecewise linear in the level, so Newton's method from below is exact
    after at most one step a lake.
    """
    level = volume / size.sum()
    for _ in range(len(size) - 1):
        rising = limit > level
        if len(size) > 2 and rising.all():
            break
        rest = volume - size @ np.minimum(level, limit)
        level = level + np.maximum(rest, 0) / np.maximum(size @ rising, 1e-200)
    return np.minimum(level, limit)


class OperatingRule:
    """Firm demand first, interruptible demand above the reserve, and the rest kept in balance."""

    def __init__(self, system: System) -> None:
        self._system = system
        weight = system.balance ** np.array([len(path) - 1.0 for path in system.paths])
        self._top = (1 / weight)[:, None]
        self._room = (system.capacity - system.dead) * weight
        self._keep = (1 - system.loss_rate / 2)[..., None]
        self._hold = (1 + system.loss_rate / 2)[..., None]
        self._cost = self._hold[..., 0] * self._room
        self._fixed = system.loss_fixed[..., None]
        self._dead = system.dead[:, None] if system.dead.any() else None
        self._catchments = [
            (lake, [each for each, path in enumerate(system.paths) if lake in path])
            for lake in system.downhill[:-1]
        ]

    def balanced(self, total: Array) -> Array:
        """The storages, (lakes, traces), that the rule aims at for each combined storage."""
        system = self._system
        dead = float(system.dead.sum())
        limit = np.repeat(self._top, len(total), axis=1)
        live = self._room[:, None] * _fill(np.maximum(total - dead, 0), self._room, limit)
        pool = system.dead[:, None] * (np.minimum(total / dead, 1) if dead else 0)
        return np.minimum(live + pool, system.capacity[:, None])

    def step(
        self, month: int, storage: Array, inflow: Array, firm: Array, interruptible: Array
    ) -> Month:
        """Play one month of the operating year, 0 to 11, against these demands."""
        system, cost = self._system, self._cost[month]
        water = self._keep[month] * storage
        water += inflow
        water -= self._fixed[month]
        free, limit = self._route(month, water)
        pool = None if self._dead is None else np.clip(water / self._hold[month], 0, self._dead)

        if system.stages:
            total = storage.sum(axis=0)
            cut = np.max([share * (total < trigger) for trigger, share in system.stages], axis=0)
            # Firm demand comes first, so nothing is sold while it is being rationed.
            firm, interruptible = firm * (1 - cut), interruptible * (cut == 0)
        served = np.minimum(free, firm)
        left = free - served
        sold = np.minimum(left, interruptible)
        fill = _fill(left - sold, cost, limit)

        if system.reserve > 0:
            needed = system.reserve if pool is None else system.reserve - pool.sum(axis=0)
            low = ((self._room @ fill < needed) & (sold > 0)).nonzero()[0]
            if low.size:
                target, reach = np.broadcast_to(needed, left.shape)[low], limit[:, low]
                spare = left[low] - cost @ _fill(target, self._room, reach)
                spare[self._room @ reach < target] = 0
                sold[low] = np.clip(spare, 0, sold[low])
                fill[:, low] = _fill(left[low] - sold[low], cost, reach)

        spill = np.maximum(left - sold - cost @ limit, 0)
        fill *= self._room[:, None]
        if pool is not None:
            fill += pool
        end = np.minimum(fill, system.capacity[:, None], out=fill)
        return Month(end, served, sold, spill, np.minimum(water, 0))

    def _route(self, month: int, water: Array) -> tuple[Array, Array]:
        """Pass all live water downhill, in place.

        Returns what could leave the outlet, and the highest level that each lake can reach, since
        water never flows uphill.
        """
        system, cost = self._system, self._cost[month]
        limit = np.empty_like(water)
        limit[:] = self._top
        for lake, catchment in self._catchments:
            free = self._live(month, lake, water)
            water[system.below[lake]] += free
            if len(catchment) == 1:
                np.minimum(free / cost[lake], limit[lake], out=limit[lake])
            else:
                limit[catchment] = _fill(free, cost[catchment], limit[catchment])
        return self._live(month, system.outlet, water), limit

    def _live(self, month: int, lake: int, water: Array) -> Array:
        if self._dead is None:
            return np.maximum(water[lake], 0)
        return np.maximum(water[lake] - self._hold[month, lake] * self._dead[lake], 0)
