"""What lakes put in the river, lose and keep, compiled by Numba.

With a straight line for area, eq. (2) rearranges to

    hold × end = keep × start + inflow − depth × intercept − net release

where hold = 1 + bank + depth × slope / 2, and keep = 1 + bank − depth × slope / 2.
"""

from typing import Any

import numpy as np

from sim.compiled import subroutine
from sim.records import Records
from sim.river import draw, rise

NO_ROOM = 1e-200  # of a lake that is not built, so that its fill has a meaning
_ROUNDING = 1e-14  # of the month's water


@subroutine
def sink(place: Records, lakes: Records) -> None:
    """Put a lake as far into its dead storage as what it `lacks` takes it."""
    if place.lake >= 0:
        lake = lakes[place.lake]
        lake.level = -min(place.lacks / place.hold, place.dead) / lake.room


@subroutine
def pour(places: Records, lakes: Records, balance: float) -> tuple[float, bool]:
    """Put the month's water in the river, less what each place's own water can give to its losses
    and dead storage. Returns the month's rounding, and whether any place lacks more for those."""
    water, losing = 0.0, False
    for place in places:
        place.flow = 0.0
    for place in places:
        half = place.depth * place.slope / 2
        place.hold = 1 + place.bank + half
        own = (1 + place.bank - half) * place.start + place.inflow - place.depth * place.intercept
        water += abs(own) + place.capacity
        own -= place.hold * place.dead
        place.own, place.lacks, place.floor = max(own, 0.0), max(-own, 0.0), 0.0
        place.flow, losing = place.flow + place.own, losing or own < 0
        if place.below >= 0:
            places[place.below].flow += min(place.flow, place.limit)
        if place.lake >= 0:
            lake = lakes[place.lake]
            lake.room = max(place.capacity - place.dead, NO_ROOM)
            for _ in range(place.step):
                lake.room *= balance
            lake.rate, lake.level = place.hold * lake.room, 0.0
            if own < 0:
                sink(place, lakes)
    return _ROUNDING * water, losing


@subroutine
def cover(places: Records, lakes: Records, at: int) -> None:
    """Give a place's losses, and then its dead storage, what they lack, as far as it is spare."""
    place = places[at]
    place.lacks -= draw(places, at, place.lacks)
    sink(place, lakes)


@subroutine
def cover_above(places: Records, lakes: Records, at: int) -> None:
    """`cover` a place and all above it, upstream first."""
    for above in range(places[at].head, at + 1):
        if places[above].lacks > 0 and places[above].flow > 0:
            cover(places, lakes, above)


@subroutine
def keep(layout: Any, total: float, tolerance: float) -> None:
    """Fill the lakes in balance, until together they hold `total`."""
    places, lakes = layout.places, layout.lakes
    for lake in lakes:
        lake.end = (places[lake.place].top - places[lake.place].dead) / lake.room
        total -= places[lake.place].dead + lake.room * lake.level
    if len(lakes) == 1 and total == np.inf:
        lake = lakes[0]
        room = lake.rate * (lake.end - lake.level)
        kept = draw(places, lake.place, room)
        lake.level = lake.end if kept == room else lake.level + kept / lake.rate
    else:
        rise(places, layout.accounts[:0], lakes, len(lakes), total, tolerance)
