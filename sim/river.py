"""The river's spare water, and how a group of claims shares it, compiled by Numba.

A claim can have whatever is spare at every place between it and the outlet. Equal priorities, the
reserve and the balance between lakes are all `rise`: a group takes more and more, in step, until
some place runs dry. Those who would draw on that place stop, and the others go on.
"""

import numpy as np

from sim.compiled import subroutine
from sim.records import Records


@subroutine
def route(places: Records) -> None:
    """The flow that reaches each place's outfall, as the claims so far leave it."""
    for place in places:
        place.flow = place.own
    for place in places:
        if place.below >= 0:
            places[place.below].flow += min(place.flow, place.limit)


@subroutine
def reaches(places: Records, start: int, end: int) -> bool:
    """Whether more or less water at `start` would be felt at `end`."""
    while 0 <= start < end and places[start].flow <= places[start].limit:
        start = places[start].below
    return start == end


@subroutine
def at_or_below(places: Records, at: int, other: int) -> bool:
    return bool(at >= 0 and places[at].head <= other <= at)


@subroutine
def _spare(places: Records, at: int) -> float:
    """The most that could be drawn at a place, with no earlier claim the worse for it."""
    spare, held_back = np.inf, 0.0
    while at >= 0:
        spare = min(spare, max(places[at].flow - places[at].floor, 0.0) + held_back)
        at, held_back = places[at].below, held_back + max(places[at].flow - places[at].limit, 0.0)
    return spare


@subroutine
def dry_place(places: Records, at: int, tolerance: float) -> int:
    """The first place, from this one down, with no water to spare for it; or else -1."""
    while at >= 0 and places[at].flow - places[at].floor > 1e3 * tolerance:
        at = places[at].below if places[at].flow <= places[at].limit else -1
    return at


@subroutine
def draw(places: Records, start: int, wanted: float) -> float:
    """What `rise` would give one plain claim, found along its own path alone."""
    wanted = min(wanted, _spare(places, start))
    places[start].own -= wanted
    at, less = start, wanted
    while at >= 0 and less > 0:
        place = places[at]
        place.flow -= less
        at, less = place.below, min(less, place.limit - place.flow)
    return wanted


@subroutine
def _longest_step(
    places: Records, group: Records, count: int, level: float, step: float, tolerance: float
) -> float:
    """As much of `step` as leaves every place its floor. Marks the members that must then stop.

    What is spare at a place is concave and piecewise linear in the step, so Newton's method from
    above is exact in a few rounds, and in one where nothing bends it.
    """
    while True:
        for place in places:
            place.flow, place.fall = place.own - step * place.draw, place.draw
        shortest, dry, bent = step, -1, False
        for index in range(len(places)):
            place = places[index]
            need, fall = place.floor, place.fall
            if place.asked * (level + step) > need:
                need, fall, bent = place.asked * (level + step), fall + place.asked, True
            if need - place.flow > tolerance and step * fall > tolerance:
                shorter = max(step - (need - place.flow) / fall, 0.0)
                if shorter < shortest:
                    shortest, dry = shorter, index
            bent = bent or place.limit < np.inf
            if place.below >= 0:
                places[place.below].flow += min(place.flow, place.limit)
                if place.flow <= place.limit:
                    places[place.below].fall += place.fall
        if dry < 0:
            return step
        place, marked = places[dry], False
        for index in range(count):
            member = group[index]
            if member.instream:
                binds = member.rate == place.asked and member.rate * (level + step) > place.floor
                member.stops = member.place == dry and binds
            else:
                made_good = member.share >= 1 and reaches(places, member.to, dry)
                member.stops = reaches(places, member.place, dry) and not made_good
            marked = marked or (member.stops and member.rising)
        for index in range(0 if marked else count):  # mere rounding, which must not loop for ever
            group[index].stops = True
        step = shortest
        if not bent:
            return step


@subroutine
def _give_back(places: Records, at: int, short: float) -> None:
    """Lower the highest of the draws at and above a place, in step, until `short` is freed."""
    above = places[places[at].head : at + 1]
    while short > 0:
        top = below = -np.inf
        rate = 0.0
        for place in above:
            if place.high > place.low:
                if place.high > top:
                    top, below, rate = place.high, max(top, place.low), place.draw
                elif place.high == top:
                    below, rate = max(below, place.low), rate + place.draw
                else:
                    below = max(below, place.high)
        if rate == 0:
            return
        level = max(below, top - short / rate)
        short = short - rate * (top - level) if level == below else 0.0
        for place in above:
            place.high = min(place.high, level)


@subroutine
def _all_at_once(places: Records, group: Records, count: int, tolerance: float) -> bool:
    """`rise` in one pass, for members that only draw: each takes all that it wants, and where a
    place is then short, the highest above it give some back. Says whether that was enough."""
    for place in places:
        place.draw = place.fall = place.low = place.high = 0.0
    for member in group[:count]:
        if member.to >= 0 or member.instream or member.has_next or member.account >= 0:
            return False
        if member.place >= 0:  # the members at one place must start level, and stay so
            place = places[member.place]
            if place.draw > 0 and (place.low != member.level or place.high != member.end):
                return False
            place.draw, place.low, place.high = place.draw + member.rate, member.level, member.end
    for index in range(len(places)):  # `fall` is what arrives from above
        place = places[index]
        flow = place.fall + place.own - place.draw * max(place.high - place.low, 0.0)
        if flow < place.floor - tolerance:
            _give_back(places, index, place.floor - flow)
            flow = place.floor
        if place.below >= 0:
            places[place.below].fall += min(flow, place.limit)
        place.fall = 0.0
    for place in places:  # again, as it now is
        place.draw *= max(place.high - place.low, 0.0)
        place.flow = place.fall + place.own - place.draw
        if place.flow < place.floor - 2 * tolerance:  # a limit held up some that was given back
            return False
        if place.below >= 0:
            places[place.below].fall += min(place.flow, place.limit)
    for place in places:
        place.own -= place.draw
    for member in group[:count]:
        member.level = max(
            member.level, member.end if member.place < 0 else places[member.place].high
        )
    return True


@subroutine
def rise(
    places: Records, accounts: Records, group: Records, count: int, wanted: float, tolerance: float
) -> None:
    """Raise each member's `level` to its `end`, the lowest first, until lakes gain `wanted`, or
    until a demand must move on to its next source. An account runs dry as a place does."""
    if count > 1 and wanted == np.inf and _all_at_once(places, group, count, tolerance):
        return
    while wanted > 0:
        level = stop = np.inf
        for member in group[:count]:
            if member.level < member.end:
                level = min(level, member.level)
            elif member.has_next and member.level < 1:
                wanted = 0.0
        if level == np.inf or wanted == 0:
            break
        for place in places:
            place.draw = place.asked = 0.0
        for account in accounts:
            account.draw = 0.0
        gain = 0.0
        for index in range(count):
            member = group[index]
            member.rising, member.stops = member.level == level and level < member.end, False
            if member.rising:
                stop, gain = min(stop, member.end), gain + member.room
                if member.instream:
                    places[member.place].asked = max(places[member.place].asked, member.rate)
                elif member.place >= 0:
                    places[member.place].draw += member.rate
                if member.to >= 0:
                    places[member.to].draw -= member.rate * member.share
                if member.account >= 0:
                    accounts[member.account].draw += member.rate
            elif member.level < member.end:
                stop = min(stop, member.level)
        for account in accounts:
            account.empty_at = level + account.left / account.draw if account.draw else np.inf
            stop = min(stop, account.empty_at)
        enough = gain * (stop - level) >= wanted
        tried = wanted / gain if enough else stop - level
        step = _longest_step(places, group, count, level, tried, tolerance)
        reached = level + step if enough or step < tried else stop
        wanted = 0.0 if enough and step == tried else wanted - gain * step
        for place in places:
            place.own -= step * place.draw
            place.floor = max(place.floor, place.asked * reached)
        for account in accounts:
            account.left = max(account.left - step * account.draw, 0.0)
        for index in range(count):
            member = group[index]
            if member.rising:
                member.level = reached
                empty = member.account >= 0 and accounts[member.account].empty_at <= reached
                if member.stops or empty:
                    member.end = reached
    route(places)
