"""One month of the basin, compiled by Numba.

All of the month's water is put in the river, and keeping some in a lake is one more claim on it. A
claim can then have whatever is spare at every place between it and the outlet. Equal priorities,
the reserve and the balance between lakes are all `_rise`: a group takes more and more, in step,
until some place runs dry; those who would draw on that place stop, and the others go on.

With a straight line for area, eq. (2) rearranges to

    hold × end = keep × start + inflow − depth × intercept − net release

where hold = 1 + bank + depth × slope / 2, and keep = 1 + bank − depth × slope / 2. Two things are
not linear: a table of areas, and a full lake that spills past its release limit. For each, the
month is played again with the line or the limit that the last try pointed to.

Numba's cache sees changes to this file only, so all that is compiled stays in it. `sim.layout`
describes the records. Places are numbered downhill here.
"""

from typing import Any, TypeAlias

import numpy as np

from sim.compiled import compiled
from sim.system import Array

Records: TypeAlias = Any  # a structured array, whose fields Numba reads as attributes
STORAGE, LEVEL, INFLOW = range(3)
TRANSFER, RESERVE = -1, -2  # in place of a claim's demand
_ROUNDING = 1e-14  # of the month's water
_MOST_TRIES = 40
_MOST_PLAYS = 200  # of a month, while transfers give back
_MANY = 8  # claims, below which it is as quick to serve them in turn


@compiled
def _row(table: Array, first: int, last: int, storage: float) -> int:
    """The row, from `first` to before `last`, that opens the table's segment around `storage`."""
    while last - first > 1:
        middle = (first + last) // 2
        if table[middle, 0] <= storage:
            first = middle
        else:
            last = middle
    return first


@compiled
def _holds(
    test: Records, bound: float, t: int, trace: int, inflow: Array, storage: Array, table: Array
) -> bool:
    found = 0.0
    if test.what == INFLOW:
        if t < test.over:
            return False
        for month in range(t - test.over, t):
            for place in range(test.first, test.last):
                found += inflow[month, place, trace]
    else:
        for lake in range(test.first, test.last):
            found += storage[t, lake, trace]
    if test.what == LEVEL:
        row = _row(table, test.first_row, test.last_row, found)
        found = table[row, 1] + table[row, 2] * found
    return bool((found < bound - 1e-12 * abs(bound)) == test.below)


@compiled
def read_stages(t: int, layout: Any, inflow: Array, storage: Array, on: Any) -> None:
    """Which stages are on in month `t`, from how it opens."""
    stages, tests, figures, table = layout.stages, layout.tests, layout.figures, layout.table
    for number in range(len(stages)):
        stage = stages[number]
        for trace in range(inflow.shape[2]):
            was = t > 0 and on[t - 1, number, trace]
            if t > 0 and not stage.dates >> (t % 12) & 1:
                on[t, number, trace] = was
                continue
            begins = ends = True
            for index in range(stage.when, stage.last):
                test = tests[index]
                bound = figures[t, test.bound]
                if test.rate:  # of inflow, so it counts the days of the months that are added up
                    days = 0.0
                    for month in range(max(t - test.over, 0), t):
                        days += inflow[month, test.column, trace]
                    bound *= days
                elif test.column >= 0:
                    bound *= inflow[t, test.column, trace]
                if not _holds(test, bound, t, trace, inflow, storage, table):
                    begins, ends = begins and index >= stage.until, ends and index < stage.until
            on[t, number, trace] = begins or (was and not ends)


@compiled
def _route(places: Records) -> None:
    """The flow that reaches each place's outfall, as the claims so far leave it."""
    for place in places:
        place.flow = place.own
    for place in places:
        if place.below >= 0:
            places[place.below].flow += min(place.flow, place.limit)


@compiled
def _reaches(places: Records, start: int, end: int) -> bool:
    """Whether more or less water at `start` would be felt at `end`."""
    while 0 <= start < end and places[start].flow <= places[start].limit:
        start = places[start].below
    return start == end


@compiled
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
                made_good = member.share >= 1 and _reaches(places, member.to, dry)
                member.stops = _reaches(places, member.place, dry) and not made_good
            marked = marked or (member.stops and member.rising)
        for index in range(0 if marked else count):  # mere rounding, which must not loop for ever
            group[index].stops = True
        step = shortest
        if not bent:
            return step


@compiled
def _spare(places: Records, at: int) -> float:
    """The most that could be drawn at a place, with no earlier claim the worse for it."""
    spare, held_back = np.inf, 0.0
    while at >= 0:
        spare = min(spare, max(places[at].flow - places[at].floor, 0.0) + held_back)
        at, held_back = places[at].below, held_back + max(places[at].flow - places[at].limit, 0.0)
    return spare


@compiled
def _take(places: Records, tolerance: float) -> bool:
    """Take each place's `draw`, unless that would leave one short. `fall` must be zero."""
    for place in places:
        flow = place.fall + place.own - place.draw
        if flow < place.floor - tolerance:
            return False
        if place.below >= 0:
            places[place.below].fall += min(flow, place.limit)
    for place in places:
        place.own -= place.draw
    return True


@compiled
def _give_back(places: Records, at: int, short: float) -> None:
    """Lower the highest of the draws at and above a place, in step, until `short` is freed."""
    above = places[places[at].head : at + 1]
    while short > 0:
        top = below = -np.inf
        rate = 0.0
        for place in above:
            top = max(top, place.high if place.high > place.low else -np.inf)
        for place in above:
            if place.high > place.low:
                rate += place.draw if place.high == top else 0.0
                below = max(below, place.low if place.high == top else place.high)
        if rate == 0:
            return
        level = max(below, top - short / rate)
        short = short - rate * (top - level) if level == below else 0.0
        for place in above:
            place.high = min(place.high, level)


@compiled
def _all_at_once(places: Records, group: Records, count: int, tolerance: float) -> bool:
    """`_rise` in one pass, for members that only draw: each takes all that it wants, and where a
    place is then short, the highest above it give some back. Says whether that was enough."""
    for place in places:
        place.draw = place.fall = place.low = place.high = 0.0
    for member in group[:count]:
        if member.to >= 0 or member.instream or member.has_next:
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
    for place in places:
        place.draw *= max(place.high - place.low, 0.0)
    if not _take(places, 2 * tolerance):  # a release limit held up some of what was given back
        return False
    for member in group[:count]:
        member.level = max(
            member.level, member.end if member.place < 0 else places[member.place].high
        )
    return True


@compiled
def _rise(places: Records, group: Records, count: int, wanted: float, tolerance: float) -> None:
    """Raise each member's `level` to its `end`, the lowest first, until lakes gain `wanted`, or
    until a demand must move on to its next source."""
    if count > 2 and wanted == np.inf and _all_at_once(places, group, count, tolerance):
        wanted = 0.0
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
            elif member.level < member.end:
                stop = min(stop, member.level)
        enough = gain * (stop - level) >= wanted
        tried = wanted / gain if enough else stop - level
        step = _longest_step(places, group, count, level, tried, tolerance)
        reached = level + step if enough or step < tried else stop
        wanted = 0.0 if enough and step == tried else wanted - gain * step
        for place in places:
            place.own -= step * place.draw
            place.floor = max(place.floor, place.asked * reached)
        for index in range(count):
            member = group[index]
            if member.rising:
                member.level = reached
                if member.stops:
                    member.end = reached
    _route(places)


@compiled
def _draw(places: Records, start: int, wanted: float) -> float:
    """What `_rise` would give one plain claim, found along its own path alone."""
    wanted = min(wanted, _spare(places, start))
    places[start].own -= wanted
    at, less = start, wanted
    while at >= 0 and less > 0:
        place = places[at]
        place.flow -= less
        at, less = place.below, min(less, place.limit - place.flow)
    return wanted


@compiled
def _keep(places: Records, lakes: Records, total: float, tolerance: float) -> None:
    """Fill the lakes in balance, until together they hold `total`."""
    for lake in lakes:
        lake.end = (places[lake.place].top - places[lake.place].dead) / lake.room
        total -= places[lake.place].dead + lake.room * lake.level
    _rise(places, lakes, len(lakes), total, tolerance)


@compiled
def _pour(places: Records, lakes: Records, balance: float) -> float:
    """Put the month's water in the river, less what each place's own water can give to its losses
    and dead storage. Returns the month's rounding."""
    water = 0.0
    for place in places:
        half = place.depth * place.slope / 2
        place.hold = 1 + place.bank + half
        own = (1 + place.bank - half) * place.start + place.inflow - place.depth * place.intercept
        water += abs(own) + place.capacity
        own -= place.hold * place.dead
        place.own, place.lacks, place.floor = max(own, 0.0), max(-own, 0.0), 0.0
        if place.lake >= 0:
            lake = lakes[place.lake]
            lake.room = place.capacity - place.dead
            for _ in range(place.step):
                lake.room *= balance
            lake.rate = place.hold * lake.room
            lake.level = -min(place.lacks / place.hold, place.dead) / lake.room
    _route(places)
    return _ROUNDING * water


@compiled
def _cover(places: Records, lakes: Records, at: int) -> None:
    """Give a place's losses, and then its dead storage, what they lack, as far as it is spare."""
    place = places[at]
    place.lacks -= _draw(places, at, place.lacks)
    if place.lake >= 0:
        lake = lakes[place.lake]
        lake.level = -min(place.lacks / place.hold, place.dead) / lake.room


@compiled
def _cover_above(places: Records, lakes: Records, at: int) -> None:
    """`_cover` a place and all above it, upstream first."""
    for above in range(places[at].head, at + 1):
        if places[above].lacks > 0 and places[above].flow > 0:
            _cover(places, lakes, above)


@compiled
def _at_or_below(places: Records, at: int, other: int) -> bool:
    return bool(at >= 0 and places[at].head <= other <= at)


@compiled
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
            member.instream, member.has_next = claim.instream, False
            member.start = member.level = 1 - member.left / member.rate
            most = claim.cap - claim.got
            member.end = 1.0 if most >= member.left else member.level + most / member.rate
            if claim.instream:
                member.end = min(places[claim.place].limit / member.rate, member.end)
            claim.asked, enlisted, count = True, claim.demand, count + 1
    return count


@compiled
def _no_circling(places: Records, claims: Records, group: Records, count: int, at: int) -> None:
    """Hold the draws at a place to what is there: water that comes back past it was not."""
    there, asked = places[at].flow, 0.0
    for member in group[:count]:
        if member.place == at and not member.instream:
            asked += member.rate * (member.end - member.level)
            if _reaches(places, member.to, at):
                there -= member.share * claims[member.claim].got
    for member in group[:count]:
        if member.place == at and not member.instream and there < asked:
            member.end = member.level + (member.end - member.level) * max(there, 0.0) / asked


@compiled
def _share(
    places: Records, claims: Records, demands: Records, group: Records, now: Array, tolerance: float
) -> None:
    """Raise claims of one priority together, each up to its `cap`. A demand's sources are claims
    that follow one another, and it moves on to the next as one is spent."""
    for claim in claims:
        claim.spent, claim.asked = claim.got >= claim.cap, False
    moves_on = True
    while moves_on:
        count, moves_on = _enlist(places, claims, demands, group, now), False
        for member in group[:count]:
            if claims[member.claim].loops:
                _no_circling(places, claims, group, count, member.place)
        alone = count == 1 and group[0].to < 0 and not group[0].instream
        if count and not alone:
            _rise(places, group, count, np.inf, tolerance)
        for member in group[:count]:
            claim = claims[member.claim]
            if alone:
                taken = min(member.left, claim.cap - claim.got)
                taken = _draw(places, member.place, taken) if member.place >= 0 else taken
            else:
                rose = member.rate * (member.level - member.start)
                taken = member.left if member.level >= 1 else min(rose, member.left)
            claim.got += taken
            claim.spent = alone or member.level >= member.end
            moves_on = moves_on or (member.has_next and taken < member.left)
            if claim.demand >= 0:
                demands[claim.demand].left -= taken


@compiled
def _first_loss(places: Records, claims: Records) -> int:
    """The highest place whose losses are due before one of the claims that asked, or else -1."""
    for at in range(len(places)):
        if places[at].due:
            for claim in claims:
                if claim.asked and _at_or_below(places, claim.place, at):
                    return at
    return -1


@compiled
def _serve(
    places: Records,
    lakes: Records,
    claims: Records,
    demands: Records,
    group: Records,
    now: Array,
    losing: bool,
    tolerance: float,
) -> None:
    """Claims of one priority. If `losing`, some place lacks water for its losses or dead storage.

    Those come before claims at or below that place, and cost the others nothing. So the claims
    share as if there were none. If one at or below asked, that is undone: the others take what they
    had, the losses are covered, and all share what is left.
    """
    for place in places[: len(places) * losing]:
        place.due = place.lacks > 0
    loss = -1
    while True:
        if loss < 0:
            for claim in claims:
                claim.had, claim.cap = claim.got, now[claim.most]
                if claim.demand == TRANSFER:
                    claim.cap = claim.ask if claim.turns > 0 else 0.0
            for place in places[: len(places) * losing]:
                place.had, place.had_floor = place.own, place.floor
        _share(places, claims, demands, group, now, tolerance)
        if loss >= 0:
            _cover(places, lakes, loss)
            places[loss].due, loss = False, -1
            continue
        loss = _first_loss(places, claims) if losing else -1
        if loss < 0:
            return
        for claim in claims:
            claim.cap = claim.had if _at_or_below(places, claim.place, loss) else claim.got
            if claim.demand >= 0:
                demands[claim.demand].left += claim.got - claim.had
            claim.got = claim.had
        for place in places:
            place.own, place.floor = place.had, place.had_floor
        _route(places)


@compiled
def _plain(claims: Records) -> int:
    """How many of the first claims are plain, and rank above all that are not."""
    for claim in claims:
        if not claim.plain:
            return int(claim.first)
    return len(claims)


@compiled
def _plenty(places: Records, claims: Records, demands: Records) -> bool:
    """If there is enough for all of these plain claims, their ranks do not matter: serve them."""
    for place in places:
        place.draw = place.fall = 0.0
    for claim in claims:
        places[claim.place].draw += demands[claim.demand].left
    if not _take(places, 0.0):
        return False
    for claim in claims:
        demands[claim.demand].left = 0.0
    _route(places)
    return True


@compiled
def _any_asks(claims: Records, demands: Records) -> bool:
    for claim in claims:
        if claim.demand == TRANSFER:
            if claim.got < claim.ask and claim.turns > 0:
                return True
        elif demands[claim.demand].left > 0:
            return True
    return False


@compiled
def _reserve(places: Records, lakes: Records, total: float, tolerance: float) -> None:
    """Keep `total` in the lakes. It is a claim at each of them, so their losses come first."""
    held = 0.0
    for lake in lakes:
        held += places[lake.place].dead + lake.room * lake.level
    if held < total:
        for lake in lakes:
            _cover_above(places, lakes, lake.place)
        _keep(places, lakes, total, tolerance)


@compiled
def _serve_all(
    places: Records,
    lakes: Records,
    claims: Records,
    demands: Records,
    group: Records,
    now: Array,
    tolerance: float,
) -> None:
    """Every claim in order of priority, and from the first again when a transfer has moved.

    A transfer is not served again for its own sake, or it could pump in a circle. Equal ones may
    feed one another, so they have as many turns as there are of them.
    """
    losing = False
    for place in places:
        losing = losing or place.lacks > 0
    for demand in demands:
        demand.left = demand.allowed
    for claim in claims:
        claim.got, claim.turns = 0.0, claim.transfers
    served = 0 if losing or len(claims) < _MANY else _plain(claims)
    if served < _MANY or not _plenty(places, claims[:served], demands):
        served = 0
    first, rounds = served, 0
    while first < len(claims):
        claim = claims[first]
        last = claim.last
        if claim.demand == RESERVE:
            if losing or _any_asks(claims[last:], demands):  # or else it is kept with the rest
                _reserve(places, lakes, now[0], tolerance)
        elif claim.plain and last == first + 1:  # what `_serve` would do, without the trial
            demand = demands[claim.demand]
            if demand.left > 0:
                if losing:
                    _cover_above(places, lakes, claim.place)
                demand.left -= _draw(places, claim.place, demand.left)
        elif _any_asks(claims[first:last], demands):
            transfers = claims[last - claim.transfers : last]
            moved = _moved(transfers)
            _serve(places, lakes, claims[first:last], demands, group, now, losing, tolerance)
            if _moved(transfers) > moved + 10 * tolerance and rounds < _MOST_TRIES * len(claims):
                for earlier in claims[:first]:
                    earlier.turns = earlier.transfers
                asking = 0
                for transfer in transfers:
                    asking += transfer.ask > 0
                for transfer in transfers:
                    transfer.turns = min(transfer.turns, asking) - 1
                last, rounds = served, rounds + 1
        first = last


@compiled
def _moved(transfers: Records) -> float:
    total = 0.0
    for transfer in transfers:
        total += transfer.got
    return total


@compiled
def _first_asks(places: Records, claims: Records, demands: Records, now: Array) -> None:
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


@compiled
def _settle(
    places: Records,
    lakes: Records,
    claims: Records,
    demands: Records,
    group: Records,
    now: Array,
    asks: bool,
) -> float:
    """The month, with each lake's area on its line and each transfer at its `ask`, which is found
    first if `asks`. `now` opens with the reserve and balance. Returns the month's rounding."""
    for place in places:
        place.limit = now[place.limit_at]
    tolerance = 0.0
    for attempt in range(_MOST_TRIES + len(places)):
        # A spill that is pumped back up to spill again is left, in the end, to the lakes below.
        if attempt < _MOST_TRIES:
            tolerance = _pour(places, lakes, now[1])
            if asks and attempt == 0:
                _first_asks(places, claims, demands, now)
            _serve_all(places, lakes, claims, demands, group, now, tolerance)
        _cover_above(places, lakes, len(places) - 1)
        _keep(places, lakes, np.inf, tolerance)
        spills = False
        for place in places:
            if place.flow > place.limit + 10 * tolerance:
                place.limit, spills = place.flow, True
        if not spills:
            break
        _route(places)
    for lake in lakes:
        place = places[lake.place]
        full = lake.level >= (place.top - place.dead) / lake.room
        place.end = place.top if full else max(place.dead + lake.room * lake.level, 0.0)
    return tolerance


@compiled
def _take_back(
    places: Records, claims: Records, demands: Records, group: Records, tolerance: float
) -> float:
    """Undo what transfers moved beyond their lakes' room, as far as every claim and lake can be
    left as it is. Sets each one's `back`, and returns their sum.

    The junior gives back first, and equals in proportion. Last, those that pump in a ring give back
    at one rate, since they can only do so together.
    """
    beyond = False
    for claim in claims:
        claim.back = 0.0
        if claim.demand == TRANSFER and claim.got > claim.room:
            beyond = beyond or claim.in_ring or places[claim.to].flow > 10 * tolerance
    if not beyond:
        return 0.0
    for claim in claims:
        if claim.instream:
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
                member.share, member.level, member.instream = 1.0, 0.0, False
                member.rate = 1.0 if together else claim.got - claim.room
                member.end, member.has_next = (claim.got - claim.room) / member.rate, False
                count += 1
        if count:
            _rise(places, group, count, np.inf, tolerance)
            for member in group[:count]:
                claim, back = claims[member.claim], member.rate * member.level
                claim.got, claim.back, total = claim.got - back, claim.back + back, total + back
        last = -1 if together else first
    return total


@compiled
def _settle_transfers(
    places: Records,
    lakes: Records,
    claims: Records,
    demands: Records,
    group: Records,
    now: Array,
    transfers: bool,
) -> float:
    """`_settle`, with each transfer asking first for its `most`, and then for that less what it
    could give back, until none can. Returns the month's rounding.

    Lakes that share a draft give back only a little at each play. So the steps are stretched
    towards where they would end, and a stretch that leaves nothing to give back is withdrawn.
    """
    stretch, before, tolerance = 1.0, np.inf, 0.0
    for play in range(_MOST_PLAYS):
        tolerance = _settle(places, lakes, claims, demands, group, now, transfers and play == 0)
        if not transfers or play == _MOST_PLAYS - 1:
            break
        back, too_far = _take_back(places, claims, demands, group, tolerance), False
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


@compiled
def _follow_tables(places: Records, table: Array) -> bool:
    """Give each lake the line of its table at its mean storage. Says whether that mattered."""
    moved = False
    for place in places:
        if place.last_row > place.first_row:
            mean = (place.start + place.end) / 2
            row = _row(table, place.first_row, place.last_row, mean)
            error = table[row, 3] - place.intercept + (table[row, 4] - place.slope) * mean
            moved = moved or abs(error * place.depth) > 1e-13 * place.capacity
            place.intercept, place.slope = table[row, 3], table[row, 4]
    return moved


@compiled
def _rank(claims: Records, now: Array) -> None:
    """Sort by priority and then as written, and mark the groups of equals. The last record is
    spare, to swap through."""
    for index in range(1, len(claims) - 1):
        while index > 0:
            a, b = claims[index - 1], claims[index]
            if (now[a.priority], a.number) < (now[b.priority], b.number):
                break
            claims[-1] = claims[index]
            claims[index] = claims[index - 1]
            claims[index - 1] = claims[-1]
            index -= 1
    first = 0
    while first < len(claims) - 1:
        last, transfers = first + 1, int(claims[first].demand == TRANSFER)
        while last < len(claims) - 1 and claims[first].demand != RESERVE:
            if now[claims[last].priority] != now[claims[first].priority]:
                break
            last, transfers = last + 1, transfers + (claims[last].demand == TRANSFER)
        for claim in claims[first:last]:
            claim.first, claim.last, claim.transfers = first, last, transfers
        first = last


@compiled
def play(t: int, layout: Any, history: Any, scale: Array) -> None:
    """Month `t` of every trace. `scale`, (demands, traces), multiplies what each demand asks."""
    places, demands, now, inflow = layout.places, layout.demands, layout.now, history.inflow
    claims = layout.claims[:-1]
    for index in range(len(now)):
        now[index] = layout.figures[t, index]
    for trace in range(inflow.shape[2]):
        for change in layout.changes:
            on = change.stage < 0 or history.on[t, change.stage, trace]
            if on and (change.also < 0 or history.on[t, change.also, trace]):
                now[change.figure] = layout.figures[t, change.to]
                if change.column >= 0:
                    now[change.figure] *= inflow[t, change.column, trace]
        if layout.reranked or trace == 0:
            _rank(layout.claims, now)
        for place in places:
            place.inflow = inflow[t, place.column, trace]
            if place.lake >= 0:
                place.start = place.end = history.storage[t, place.lake, trace]
                place.top = max(min(now[place.top_at], place.capacity), place.dead)
                place.depth = now[place.depth_at]
        for index in range(len(demands)):
            demand = demands[index]
            whole = now[demand.volume] * scale[index, trace]
            history.asked[t, index, trace] = asked = whole * (1 - now[demand.cut])
            demand.allowed = asked * (1 - now[demand.withheld])
            if asked != whole:
                history.cut[t, index, trace] = whole - asked

        _follow_tables(places, layout.table)
        for _ in range(_MOST_TRIES):
            tolerance = _settle_transfers(
                places, layout.lakes, claims, demands, layout.group, now, layout.transfers
            )
            if not _follow_tables(places, layout.table):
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
                history.drawn[t, claim.supply, trace] = claim.got
            if claim.instream:
                demand = demands[claim.demand]
                short = demand.allowed - places[claim.place].flow
                demand.left = short if short > 1e-10 * demand.allowed else 0.0  # not for rounding
        for index in range(len(demands)):
            history.supplied[t, index, trace] = demands[index].allowed - demands[index].left


@compiled
def play_months(first: int, stop: int, layout: Any, history: Any, scale: Array) -> None:
    """Each month, and then the stages of the one after it."""
    for t in range(first, stop):
        play(t, layout, history, scale)
        if t + 1 < len(history.inflow):
            read_stages(t + 1, layout, history.inflow, history.storage, history.on)
