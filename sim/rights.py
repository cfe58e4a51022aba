"""Accounts, run-of-river claims and balanced draws, compiled by Numba."""

from typing import Any

import numpy as np

from sim.compiled import subroutine
from sim.lakes import sink
from sim.records import MOST_TRIES, Records
from sim.river import draw, rise, route
from sim.system import Array
from sim.triggers import table_row


@subroutine
def credit(t: int, trace: int, layout: Any, history: Any) -> None:
    """Give each account the `balance` that this month's claims may use."""
    now = layout.now
    for number in range(len(layout.accounts)):
        account, balance = layout.accounts[number], history.balance[t, number, trace]
        if t == 0 and not history.carried[number]:
            balance = balance if account.has_initial else now[account.allocation]
        elif account.dates >> layout.calendar_months[t] & 1:
            balance = now[account.carryover] * balance + now[account.allocation]
        if account.column >= 0:
            balance += now[account.share] * max(history.inflow[t, account.column, trace], 0.0)
        history.credited[t, number, trace] = account.balance = min(balance, now[account.most])


@subroutine
def debit(accounts: Records, claims: Records) -> bool:
    """Work out what each account has `left` after these claims. Says whether that was enough."""
    enough = True
    for account in accounts:
        account.left = account.balance
    for claim in claims[: len(claims) * (len(accounts) > 0)]:
        if claim.account >= 0:
            account = accounts[claim.account]
            enough = enough and claim.got <= account.left
            account.left = max(account.left - claim.got, 0.0)
    return enough


@subroutine
def left_alone(place: Records, table: Array) -> float:
    """What a lake would hold at the month's end if no water came or went, whatever its top."""
    slope, intercept, end = place.slope, place.intercept, place.start
    for _ in range(MOST_TRIES):
        if place.last_row > place.first_row:
            row = table_row(table, place.first_row, place.last_row, (place.start + end) / 2)
            intercept, slope = table[row, 3], table[row, 4]
        half, before = place.depth * slope / 2, end
        end = (1 + place.bank - half) * place.start - place.depth * intercept
        end /= 1 + place.bank + half
        if end == before:
            break
    return float(end)


@subroutine
def hold(layout: Any, priority: float, losing: bool, tolerance: float) -> None:
    """Before run-of-river claims: the lakes keep what is not theirs until `let_go`, upstream first,
    and those side by side in balance. That water must also get past any losses above a lake."""
    places, lakes, holding = layout.places, layout.lakes, layout.holding
    highest = 0
    for number in range(len(lakes)):
        lake, own, place = lakes[number], holding[number], places[lakes[number].place]
        end = place.top if layout.now[place.priority] < priority else min(place.alone, place.top)
        own.rate, own.room, highest = lake.rate, lake.room, max(highest, place.step)
        own.start = own.level = max(lake.level, 0.0)
        own.left = own.rate * ((end - place.dead) / lake.room - own.level)
    for step in range(highest, -1, -1):
        for own in holding:
            own.end = own.level + (own.left / own.rate if places[own.place].step == step else 0.0)
        rise(places, layout.accounts[:0], holding, len(holding), np.inf, tolerance)
    for place in places:
        place.held = place.lent = 0.0
    for own in holding:
        places[own.place].held = own.rate * (own.level - own.start)
        for above in range(places[own.place].head, (own.place + 1) * losing):
            if own.left + places[own.place].lacks > 1e3 * tolerance:
                lent = draw(places, above, places[above].lacks)
                places[above].lacks -= lent
                places[above].lent += lent


@subroutine
def let_go(places: Records, lakes: Records) -> None:
    """Undo `hold`, since later claims are not held back."""
    for place in places:
        place.own += place.held + place.lent
        if place.lent > 0:
            place.lacks += place.lent
            sink(place, lakes)
    route(places)


@subroutine
def _given(sources: Records, places: Records, now: Array, fill: float) -> float:
    """Set what each source gives to bring its lake down to this live fill. Returns their sum."""
    total = 0.0
    for source in sources:
        place = places[source.place]
        spare = place.start + place.inflow - place.dead - fill * (place.capacity - place.dead)
        now[source.share] = min(max(spare, 0.0), now[source.most])
        total += now[source.share]
    return total


@subroutine
def share_out(sources: Records, places: Records, now: Array, asked: float) -> None:
    """A balanced draw: each source's `share`, and the `rest` of its `most`.

    What the lakes give falls in straight lines as the fill that they are left at rises. So the fill
    lies between the two nearest corners, where some lake starts to give or reaches its `most`.
    """
    low, high = 0.0, np.inf
    at_low, at_high = _given(sources, places, now, low), 0.0
    for corner in range(2 * len(sources) * (at_low > asked)):
        source = sources[corner // 2]
        place = places[source.place]
        spare = place.start + place.inflow - place.dead - (now[source.most] if corner % 2 else 0.0)
        fill = spare / (place.capacity - place.dead)
        if low < fill < high:
            given = _given(sources, places, now, fill)
            if given > asked:
                low, at_low = fill, given
            else:
                high, at_high = fill, given
    if high < np.inf:
        low += (high - low) * (at_low - asked) / (at_low - at_high)
    _given(sources, places, now, low)
    for source in sources:
        now[source.rest] = now[source.most] - now[source.share]
