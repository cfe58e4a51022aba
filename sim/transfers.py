"""What transfers ask for, their turns, and what they give back, compiled by Numba."""

from typing import Any

import numpy as np

from sim.compiled import subroutine
from sim.records import RESERVE, RUN_OF_RIVER, TRANSFER, Records
from sim.river import at_or_below, rise
from sim.system import Array


@subroutine
def first_asks(places: Records, claims: Records, demands: Records, now: Array) -> None:
    """Each transfer asks for its `most`, less what it is plain that it would give back: whatever
    would be left if its lake and all below were filled and served, down to where it `rejoins`."""
    for place in places:
        place.draw, place.asked = place.hold * (place.top - place.dead) + place.lacks, 0.0
    for claim in claims:
        if claim.demand != RESERVE and claim.place >= 0:
            place, most = places[claim.place], now[claim.most]
            if claim.instream:
                place.asked = max(place.asked, demands[claim.demand].allowed)
            else:
                place.draw += most if claim.demand < 0 else min(most, demands[claim.demand].allowed)
    for claim in claims:
        if claim.demand == TRANSFER:
            claim.room = useful = max(places[claim.to].top - places[claim.to].start, 0.0)
            at, used = claim.to, 0.0
            while at != claim.rejoins:
                used += places[at].draw - places[at].own
                at, useful = places[at].below, max(useful, used + places[at].asked)
            claim.ask, claim.step = min(now[claim.most], useful), 0.0


@subroutine
def take_back(layout: Any, claims: Records, tolerance: float) -> float:
    """Undo what transfers moved beyond their lakes' room, as far as every claim and lake can be
    left as it is. Sets each one's `back`, and returns their sum.

    The junior gives back first, and equals in proportion. Last, those that pump in a ring give back
    at one rate, since they can only do so together.
    """
    places, demands, group, beyond = layout.places, layout.demands, layout.group, False
    for claim in claims:
        claim.back = 0.0
        if claim.demand == TRANSFER and claim.got > claim.room:
            comes_down = at_or_below(places, claim.to, claim.place)
            beyond = beyond or claim.in_ring or comes_down or places[claim.to].flow > 10 * tolerance
    if not beyond:
        return 0.0
    for claim in claims:
        if claim.instream and claim.turn != RUN_OF_RIVER:  # which has no right to what passes later
            place = places[claim.place]
            place.floor = max(place.floor, min(demands[claim.demand].allowed, place.flow))
    for place in places:
        if place.lake >= 0 and place.end >= place.top:  # it would spill what it got back
            place.limit = np.inf
    total, last = 0.0, len(claims)
    while last >= 0:
        together, first, count = last == 0, claims[max(last - 1, 0)].first, 0
        for index in range(first, len(claims) if together else last):
            claim, member = claims[index], group[count]
            if claim.demand == TRANSFER and claim.got > claim.room and claim.in_ring >= together:
                member.claim, member.place, member.to = index, claim.to, claim.place
                member.share, member.level, member.instream, member.account = 1.0, 0.0, False, -1
                member.rate = 1.0 if together else claim.got - claim.room
                member.end, member.has_next = (claim.got - claim.room) / member.rate, False
                count += 1
        if count:
            rise(places, layout.accounts[:0], group, count, np.inf, tolerance)
            for member in group[:count]:
                claim, back = claims[member.claim], member.rate * member.level
                claim.got, claim.back, total = claim.got - back, claim.back + back, total + back
        last = -1 if together else first
    return total


@subroutine
def moved(transfers: Records) -> float:
    """What these have moved so far."""
    total = 0.0
    for transfer in transfers:
        total += transfer.got
    return total


@subroutine
def _adds_water(places: Records, transfer: Records, at: int) -> bool:
    """Whether it brings a place water that the river would not."""
    return bool(at_or_below(places, at, transfer.to) and not 0 <= transfer.rejoins <= at)


@subroutine
def hold_back(layout: Any, claims: Records, first: int, last: int) -> bool:
    """Of the equals from `first` to before `last`, mark those that must wait for a transfer among
    them, since they could take water that it brings to an earlier claim. Says whether any does."""
    waiting = False
    for claim in claims[first:last]:
        claim.waits = False
    for transfer in claims[last - claims[first].transfers : last]:
        if last == first + 1 or transfer.tried or transfer.got >= transfer.ask:
            continue
        for earlier in claims[:first]:
            short = earlier.demand >= 0 and layout.demands[earlier.demand].left > 0
            if short and _adds_water(layout.places, transfer, earlier.place):
                for claim in claims[first:last]:
                    fed = _adds_water(layout.places, transfer, claim.place)
                    if fed and claim.number != transfer.number:
                        claim.waits = waiting = True
    return waiting


@subroutine
def count_turns(earlier: Records, transfers: Records, any_moved: bool) -> None:
    """After a turn of these equal transfers. If any moved, the earlier ones start afresh."""
    asking, all_wait = 0, True
    for transfer in transfers:
        asking += transfer.ask > 0
        all_wait = all_wait and (transfer.waits or transfer.tried)
    for transfer in transfers:
        transfer.tried = transfer.tried or all_wait or not transfer.waits
        if any_moved and not transfer.waits:
            transfer.turns = min(transfer.turns, asking) - 1
    for claim in earlier[: len(earlier) * any_moved]:
        claim.turns, claim.tried = claim.transfers, False
