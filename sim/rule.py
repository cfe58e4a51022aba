"""One month of the basin, compiled by Numba.

All of the month's water is put in the river, and keeping some in a lake is one more claim on it.
Three things are not linear: a table of areas, a full lake that spills past its release limit, and a
transfer that moves more than is of use. For each, the month is played again with the line, the
limit or the ask that the last try pointed to.
"""

from typing import Any

import numpy as np

from sim.claims import rank, serve_all
from sim.compiled import compiled, inlined, subroutine
from sim.lakes import cover_above, keep, pour
from sim.records import MOST_TRIES, Records
from sim.rights import credit, debit, left_alone, share_out
from sim.river import route
from sim.system import Array
from sim.transfers import first_asks, take_back
from sim.triggers import open_month, table_row

_MOST_PLAYS = 200  # of a month, while transfers give back


@inlined
def _settle(layout: Any, claims: Records, asks: bool) -> float:
    """The month, with each lake's area on its line and each transfer at its `ask`, which is found
    first if `asks`. `now` opens with the reserve and balance. Returns the month's rounding."""
    places, lakes, now = layout.places, layout.lakes, layout.now
    for place in places:
        place.limit = now[place.limit_at]
    tolerance, losing = 0.0, False
    for attempt in range(MOST_TRIES + len(places)):
        # A spill that is pumped back up to spill again is left, in the end, to the lakes below.
        if attempt < MOST_TRIES:
            tolerance, losing = pour(places, lakes, now[1])
            if asks and attempt == 0:
                first_asks(places, claims, layout.demands, now)
            serve_all(layout, claims, losing, tolerance)
        if losing:
            cover_above(places, lakes, len(places) - 1)
        keep(layout, np.inf, tolerance)
        spills = False
        for place in places:
            if place.flow > place.limit + 10 * tolerance:
                place.limit, spills = place.flow, True
        if not spills:
            break
        route(places)
    for lake in lakes:
        place = places[lake.place]
        full = lake.level >= (place.top - place.dead) / lake.room
        place.end = place.top if full else max(place.dead + lake.room * lake.level, 0.0)
    return tolerance


@inlined
def _settle_transfers(layout: Any, claims: Records) -> float:
    """`_settle`, with each transfer asking first for its `most`, and then for that less what it
    could give back, until none can. Returns the month's rounding.

    Lakes that share a draft give back only a little at each play. So the steps are stretched
    towards where they would end, and a stretch that leaves nothing to give back is withdrawn.
    """
    stretch, before, tolerance = 1.0, np.inf, 0.0
    for play in range(_MOST_PLAYS):
        tolerance = _settle(layout, claims, layout.transfers and play == 0)
        if not layout.transfers or play == _MOST_PLAYS - 1:
            break
        back, too_far = take_back(layout, claims, tolerance), False
        for claim in claims[: len(claims) * (stretch > 1)]:
            too_far = too_far or (claim.step > 0 and claim.back <= 10 * tolerance)
        if too_far:
            stretch = max(stretch / 4, 1.0)
        elif back <= 1e3 * tolerance:
            break
        else:
            to_the_end = stretch * back / (before - back) if back < before else np.inf
            stretch, before = min(0.99 * to_the_end, 8 * stretch), back
            for claim in claims:
                claim.step = claim.back if claim.back > 10 * tolerance else 0.0
                if claim.step > 0:
                    claim.moved = claim.got + claim.back
                    stretch = min(stretch, (claim.got - claim.room) / claim.step)
            stretch = max(stretch, 1.0)
        for claim in claims:
            if claim.step > 0:
                claim.ask = claim.moved - stretch * claim.step
    return tolerance


@subroutine
def _follow_tables(places: Records, table: Array) -> bool:
    """Give each lake the line of its table at its mean storage. Says whether that mattered."""
    moved = False
    for place in places:
        if place.last_row > place.first_row:
            mean = (place.start + place.end) / 2
            row = table_row(table, place.first_row, place.last_row, mean)
            error = table[row, 3] - place.intercept + (table[row, 4] - place.slope) * mean
            moved = moved or abs(error * place.depth) > 1e-13 * place.capacity
            place.intercept, place.slope = table[row, 3], table[row, 4]
    return moved


@inlined
def _play_month(t: int, layout: Any, history: Any, scale: Array) -> None:
    """`scale`, (demands, traces), multiplies what each demand asks."""
    places, demands, now, inflow = layout.places, layout.demands, layout.now, history.inflow
    claims, extras = layout.claims[:-1], len(layout.extras)
    for index in range(len(now)):
        now[index] = layout.parameters[t, index]
    for trace in range(scale.shape[1]):
        for change in layout.changes:
            on = change.stage < 0 or history.on[t, change.stage, trace]
            if on and (change.also < 0 or history.on[t, change.also, trace]):
                now[change.parameter] = layout.parameters[t, change.to]
                if change.column >= 0:
                    now[change.parameter] *= inflow[t, change.column, trace]
                if extras and change.lookup >= 0:
                    now[change.parameter] *= history.readings[t, change.lookup, trace]
        if layout.reranked or trace == 0:
            rank(layout.claims, now)
        for place in places:
            place.inflow = inflow[t, place.column, trace]
            if place.lake >= 0:
                place.start = place.end = history.storage[t, place.lake, trace]
                place.depth = now[place.depth_at]
                if extras and place.capacity_at >= 0:
                    place.capacity = now[place.capacity_at]
                    place.dead = min(now[place.dead_at], place.capacity)
                    place.depth = place.depth if place.capacity > 0 else 0.0
                place.top = max(min(now[place.top_at], place.capacity), place.dead)
                if extras and layout.run_of_river:
                    place.alone = left_alone(place, layout.table)
        if extras:
            credit(t, trace, layout, history)
        for index in range(len(demands)):
            demand = demands[index]
            whole = now[demand.volume] * scale[index, trace]
            asked = min(whole * (1 - now[demand.cut]), now[demand.most])
            history.asked[t, index, trace] = asked
            demand.allowed = asked * (1 - now[demand.withheld])
            if asked != whole:
                history.cut[t, index, trace] = whole - asked
            if extras and demand.last > demand.first:
                share_out(layout.balanced[demand.first : demand.last], places, now, demand.allowed)

        if layout.curved:
            _follow_tables(places, layout.table)
        for _ in range(MOST_TRIES):
            tolerance = _settle_transfers(layout, claims)
            if not (layout.curved and _follow_tables(places, layout.table)):
                break

        for place in places:
            place.flow = place.flow if place.flow > 10 * tolerance else 0.0
            history.flow[t, place.column, trace] = place.flow
            if place.lake >= 0:
                history.storage[t + 1, place.lake, trace] = place.end
            if place.lacks > place.hold * place.dead:
                history.unmet[t, place.column, trace] = place.hold * place.dead - place.lacks
        for claim in claims:
            if claim.supply >= 0:
                history.drawn[t, claim.supply, trace] += claim.got
            if extras and layout.noting and claim.dry >= 0:
                history.notes[t, claim.note, trace] = places[claim.dry].column
            if claim.instream:
                demand = demands[claim.demand]
                short = demand.allowed - places[claim.place].flow
                demand.left = short if short > 1e-10 * demand.allowed else 0.0  # not for rounding
        for index in range(len(demands)):
            history.supplied[t, index, trace] = demands[index].allowed - demands[index].left
        if extras:
            debit(layout.accounts, claims)
        for index in range(len(layout.accounts) * extras):
            account = layout.accounts[index]
            rounding = account.left <= 1e-12 * account.balance
            history.balance[t + 1, index, trace] = 0.0 if rounding else account.left


@compiled
def play_months(first: int, stop: int, layout: Any, history: Any, scale: Array) -> None:
    """Each month from `first` to before `stop`, and the opening of the one after."""
    for t in range(first, stop):
        _play_month(t, layout, history, scale)
        if t + 1 < len(history.inflow):
            open_month(t + 1, layout, history)
