"""Claims served in order of priority, compiled by Numba."""

from typing import Any

import numpy as np

from sim.compiled import inlined, subroutine
from sim.lakes import NO_ROOM, cover, cover_above, keep
from sim.records import MOST_TRIES, RESERVE, RUN_OF_RIVER, TRANSFER, Records
from sim.rights import debit, hold, let_go
from sim.river import at_or_below, draw, dry_place, reaches, rise, route
from sim.system import Array
from sim.transfers import count_turns, hold_back, moved


@subroutine
def rank(claims: Records, now: Array) -> None:
    """Sort by priority, turn and then as written, and mark the groups of equals. The last record
    is spare, to swap through."""
    for index in range(1, len(claims) - 1):
        while index > 0:
            a, b = claims[index - 1], claims[index]
            if (now[a.priority], a.turn, a.number) < (now[b.priority], b.turn, b.number):
                break
            claims[-1] = claims[index]
            claims[index] = claims[index - 1]
            claims[index - 1] = claims[-1]
            index -= 1
    first = 0
    while first < len(claims) - 1:
        last, transfers = first + 1, int(claims[first].demand == TRANSFER)
        while last < len(claims) - 1 and claims[last].turn == claims[first].turn:
            if now[claims[last].priority] != now[claims[first].priority]:
                break
            last, transfers = last + 1, transfers + (claims[last].demand == TRANSFER)
        for claim in claims[first:last]:
            claim.first, claim.last, claim.transfers = first, last, transfers
        first = last
    claims[0].simple = len(claims) - 1
    for claim in claims[-2::-1]:
        if claim.demand == TRANSFER or claim.turn == RUN_OF_RIVER:
            claims[0].simple = claim.first


@subroutine
def _enlist(places: Records, claims: Records, demands: Records, group: Records, now: Array) -> int:
    """Put in `group` each transfer that still asks, and each short demand's first source that is
    not spent. A member's level is the share of its ask that it has. Returns how many there are."""
    count, enlisted = 0, TRANSFER
    for index in range(len(claims)):
        claim, member = claims[index], group[count]
        if claim.spent:
            continue
        if claim.demand == TRANSFER:
            member.rate, member.left, member.share = claim.ask, claim.ask - claim.got, 1.0
        elif claim.demand == enlisted:
            group[count - 1].has_next = True
            continue
        else:
            demand = demands[claim.demand]
            member.rate, member.left, member.share = demand.allowed, demand.left, now[claim.share]
        if member.left > 0:
            member.claim, member.place, member.to = index, claim.place, claim.to
            member.instream, member.has_next, member.account = claim.instream, False, claim.account
            member.start = member.level = 1 - member.left / member.rate
            most = claim.cap - claim.got
            member.end = 1.0 if most >= member.left else member.level + most / member.rate
            if claim.instream:
                member.end = min(places[claim.place].limit / member.rate, member.end)
            claim.asked, enlisted, count = True, claim.demand, count + 1
    return count


@subroutine
def _no_circling(places: Records, claims: Records, group: Records, count: int, at: int) -> None:
    """Hold the draws at a place to what is there: water that comes back past it was not."""
    there, asked = places[at].flow, 0.0
    for member in group[:count]:
        if member.place == at and not member.instream:
            asked += member.rate * (member.end - member.level)
            if reaches(places, member.to, at):
                there -= member.share * claims[member.claim].got
    for member in group[:count]:
        if member.place == at and not member.instream and max(there, 0.0) < asked:
            member.end = member.level + (member.end - member.level) * max(there, 0.0) / asked


@inlined
def _share(layout: Any, claims: Records, tolerance: float) -> None:
    """Raise claims of one priority together, each up to its `cap`. A demand's sources are claims
    that follow one another, and it moves on to the next as one is spent."""
    places, demands, group = layout.places, layout.demands, layout.group
    for claim in claims:
        claim.spent, claim.asked = claim.got >= claim.cap, False
    moves_on = True
    while moves_on:
        count, moves_on = _enlist(places, claims, demands, group, layout.now), False
        for member in group[:count]:
            if claims[member.claim].loops:
                _no_circling(places, claims, group, count, member.place)
        alone = count == 1 and group[0].to < 0 and group[0].account < 0 and not group[0].instream
        if count and not alone:
            accounts = layout.accounts[: len(layout.accounts) * len(layout.extras)]
            debit(accounts, layout.claims[:-1])
            rise(places, accounts, group, count, np.inf, tolerance)
        for member in group[:count]:
            claim = claims[member.claim]
            if alone:
                taken = min(member.left, claim.cap - claim.got)
                taken = draw(places, member.place, taken) if member.place >= 0 else taken
            else:
                rose = member.rate * (member.level - member.start)
                taken = member.left if member.level >= 1 else min(rose, member.left)
            claim.got += taken
            claim.spent = alone or not member.level < member.end
            moves_on = moves_on or (member.has_next and taken < member.left)
            if claim.demand >= 0:
                demands[claim.demand].left -= taken


@subroutine
def _first_due(places: Records, at: int) -> int:
    """The first place, at or above this one, whose losses are due; or else -1."""
    for above in range(places[at].head, at + 1):
        if at >= 0 and places[above].due:
            return above
    return -1


@subroutine
def _mark_losses(places: Records, claims: Records) -> bool:
    """Mark as `next` the highest losses that are due before a claim that asked. Says if any is."""
    found = False
    for at in range(len(places)):
        place = places[at]
        place.next = False
        if place.due and _first_due(places, at) == at:
            for claim in claims:
                place.next = place.next or (claim.asked and at_or_below(places, claim.place, at))
        found = found or place.next
    return found


@inlined
def _serve(layout: Any, claims: Records, losing: bool, tolerance: float) -> None:
    """Claims of one priority. If `losing`, some place lacks water for its losses or dead storage.

    Those come before claims at or below that place, and cost the others nothing. So the claims
    share as if there were none. If one at or below asked, that is undone: the others take what they
    had, the highest losses are covered, and all share what is left.
    """
    places, demands, now = layout.places, layout.demands, layout.now
    for place in places[: len(places) * losing]:
        place.due = place.lacks > 0
    covering = False
    while True:
        if not covering:
            for claim in claims:
                claim.had, claim.cap = claim.got, now[claim.most]
                if claim.demand == TRANSFER:
                    claim.cap = claim.ask if claim.turns > 0 else 0.0
                claim.cap = 0.0 if claim.waits else claim.cap
            for place in places[: len(places) * losing]:
                place.had, place.had_floor = place.own, place.floor
        _share(layout, claims, tolerance)
        if covering:
            for at in range(len(places)):
                if places[at].next:
                    cover(places, layout.lakes, at)
                    places[at].due = False
        elif not (losing and _mark_losses(places, claims)):
            return
        covering = not covering
        if not covering:
            continue
        for claim in claims:
            claim.cap = claim.had if _first_due(places, claim.place) >= 0 else claim.got
            if claim.demand >= 0:
                demands[claim.demand].left += claim.got - claim.had
            claim.got = claim.had
        for place in places:
            place.own, place.floor = place.had, place.had_floor
        route(places)


@subroutine
def _plenty(layout: Any, claims: Records) -> bool:
    """If there is enough for all of these claims, without counting what they return, their ranks do
    not matter: serve them at once. They are `simple`. Says whether there was; if not, what
    demands have `left` means nothing."""
    places, lakes, demands, now = layout.places, layout.lakes, layout.demands, layout.now
    for place in places:
        place.draw = place.fall = place.asked = place.had = 0.0
    level = 0.0
    for claim in claims:
        if claim.demand == RESERVE:
            level = _reserve_level(places, lakes, now[0])
            continue
        demand = demands[claim.demand]
        claim.got = min(demand.left, now[claim.most])
        demand.left -= claim.got
        if claim.instream:
            places[claim.place].asked = max(places[claim.place].asked, claim.got)
        elif claim.place >= 0:
            places[claim.place].draw += claim.got
        if claim.to >= 0:
            places[claim.to].had += claim.got * now[claim.share]
    if len(layout.extras) and not debit(layout.accounts, claims):
        return False
    for place in places:
        if place.lake >= 0:
            lake = lakes[place.lake]
            place.draw += lake.rate * level
            if lake.room * level > place.top - place.dead + NO_ROOM**0.5:
                return False
        passes = min(place.fall + place.own - place.draw, place.limit)
        if passes < place.asked:
            return False
        if place.below >= 0:
            places[place.below].fall += passes
    for place in places:
        place.own, place.floor = place.own - place.draw + place.had, place.asked
    for lake in lakes:
        lake.level = level
    route(places)
    return True


@subroutine
def _reserve_level(places: Records, lakes: Records, total: float) -> float:
    """The level at which the lakes, in balance, hold `total`."""
    room = 0.0
    for lake in lakes:
        total, room = total - places[lake.place].dead, room + lake.room
    return max(total, 0.0) / room


@subroutine
def _any_asks(claims: Records, demands: Records) -> bool:
    for claim in claims:
        if claim.demand == TRANSFER:
            if claim.got < claim.ask and claim.turns > 0:
                return True
        elif demands[claim.demand].left > 0:
            return True
    return False


@subroutine
def _reserve(layout: Any, total: float, tolerance: float) -> None:
    """Keep `total` in the lakes. It is a claim at each of them, so their losses come first."""
    places, lakes, held = layout.places, layout.lakes, 0.0
    for lake in lakes:
        held += places[lake.place].dead + lake.room * lake.level
    if held < total:
        for lake in lakes:
            cover_above(places, lakes, lake.place)
        keep(layout, total, tolerance)


@subroutine
def _note(layout: Any, served: Records, tolerance: float) -> None:
    """For an explanation: where the river has run dry for each of the claims just served."""
    for claim in served[: len(served) * layout.noting * len(layout.extras)]:
        claim.dry = dry_place(layout.places, claim.place, tolerance)


@inlined
def serve_all(layout: Any, claims: Records, losing: bool, tolerance: float) -> None:
    """Every claim in order of priority, and from the first again when a transfer has moved.

    A transfer is not served again for its own sake, or it could pump in a circle. Equal ones may
    feed one another, so they have as many turns as there are of them.
    """
    places, lakes, demands, now = layout.places, layout.lakes, layout.demands, layout.now
    for demand in demands:
        demand.left = demand.allowed
    served = claims[0].simple
    if losing or not _plenty(layout, claims[:served]):
        served = 0
        for demand in demands:
            demand.left = demand.allowed
    for claim in claims[served:]:
        claim.got, claim.turns, claim.tried, claim.waits = 0.0, claim.transfers, False, False
    for claim in claims[: len(claims) * layout.noting * len(layout.extras)]:
        claim.dry = -1
    first, rounds = served, 0
    while first < len(claims):
        claim = claims[first]
        last = claim.last
        if claim.demand == RESERVE:
            if losing or _any_asks(claims[last:], demands):  # or else it is kept with the rest
                _reserve(layout, now[0], tolerance)
        elif claim.plain and last == first + 1:  # what `_serve` would do, without the trial
            demand = demands[claim.demand]
            if demand.left > 0:
                if losing:
                    cover_above(places, lakes, claim.place)
                demand.left -= draw(places, claim.place, demand.left)
                _note(layout, claims[first:last], tolerance)
        elif _any_asks(claims[first:last], demands):
            transfers = claims[last - claim.transfers : last]
            before, waiting = moved(transfers), hold_back(layout, claims, first, last)
            held = len(layout.extras) > 0 and claim.turn == RUN_OF_RIVER
            if held:
                hold(layout, now[claim.priority], losing, tolerance)
            _serve(layout, claims[first:last], losing, tolerance)
            _note(layout, claims[first:last], tolerance)
            if held:
                let_go(places, lakes)
                for equal in claims[first : last if losing else first]:
                    if equal.asked and equal.place >= 0:  # what was lent to its losses is theirs
                        cover_above(places, lakes, equal.place)
            more = moved(transfers) > before + 10 * tolerance and rounds < MOST_TRIES * len(claims)
            count_turns(claims[:first], transfers, more)
            if more or waiting:
                last, rounds = served if more else first, rounds + more
        first = last
