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
                if test.column >= 0:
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
    places: Records, group: Records, count: int, level: float, step: float, hair: float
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
            if need - place.flow > hair and step * fall > hair:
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
            each = group[index]
            if each.instream:
                binds = each.rate == place.asked and each.rate * (level + step) > place.floor
                each.stops = each.place == dry and binds
            else:
                made_good = each.share >= 1 and _reaches(places, each.to, dry)
                each.stops = _reaches(places, each.place, dry) and not made_good
            marked = marked or (each.stops and each.rising)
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
def _take(places: Records, hair: float) -> bool:
    """Take each place's `draw`, unless that would leave one short. `fall` must be zero."""
    for place in places:
        flow = place.fall + place.own - place.draw
        if flow < place.floor - hair:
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
def _all_at_once(places: Records, group: Records, count: int, hair: float) -> bool:
    """`_rise` in one pass, for members that only draw: each takes all that it wants, and where a
    place is then short, the highest above it give some back. Says whether that was enough."""
    for place in places:
        place.draw = place.fall = place.low = place.high = 0.0
    for each in group[:count]:
        if each.to >= 0 or each.instream:
            return False
        if each.place >= 0:  # the members at one place start level, and stay so
            place = places[each.place]
            place.draw, place.low, place.high = place.draw + each.rate, each.level, each.end
    for index in range(len(places)):  # `fall` is what arrives from above
        place = places[index]
        flow = place.fall + place.own - place.draw * max(place.high - place.low, 0.0)
        if flow < place.floor - hair:
            _give_back(places, index, place.floor - flow)
            flow = place.floor
        if place.below >= 0:
            places[place.below].fall += min(flow, place.limit)
        place.fall = 0.0
    for place in places:
        place.draw *= max(place.high - place.low, 0.0)
    if not _take(places, 2 * hair):  # a release limit held up some of what was given back
        return False
    for each in group[:count]:
        each.level = max(each.level, each.end if each.place < 0 else places[each.place].high)
    return True


@compiled
def _rise(places: Records, group: Records, count: int, wanted: float, hair: float) -> None:
    """Raise each member's `level` to its `end`, the lowest first, until lakes gain `wanted`."""
    if count > 2 and wanted == np.inf and _all_at_once(places, group, count, hair):
        wanted = 0.0
    while wanted > 0:
        level = stop = np.inf
        for index in range(count):
            if group[index].level < group[index].end:
                level = min(level, group[index].level)
        if level == np.inf:
            break
        for place in places:
            place.draw = place.asked = 0.0
        gain = 0.0
        for index in range(count):
            each = group[index]
            each.rising, each.stops = each.level == level and level < each.end, False
            if each.rising:
                stop, gain = min(stop, each.end), gain + each.room
                if each.instream:
                    places[each.place].asked = max(places[each.place].asked, each.rate)
                elif each.place >= 0:
                    places[each.place].draw += each.rate
                if each.to >= 0:
                    places[each.to].draw -= each.rate * each.share
            elif each.level < each.end:
                stop = min(stop, each.level)
        enough = gain * (stop - level) >= wanted
        tried = wanted / gain if enough else stop - level
        step = _longest_step(places, group, count, level, tried, hair)
        reached = level + step if enough or step < tried else stop
        wanted = 0.0 if enough and step == tried else wanted - gain * step
        for place in places:
            place.own -= step * place.draw
            place.floor = max(place.floor, place.asked * reached)
        for index in range(count):
            each = group[index]
            if each.rising:
                each.level = reached
                if each.stops:
                    each.end = reached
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
def _keep(places: Records, lakes: Records, total: float, hair: float) -> None:
    """Fill the lakes in balance, until together they hold `total`."""
    for lake in lakes:
        lake.end = (places[lake.place].top - places[lake.place].dead) / lake.room
        total -= places[lake.place].dead + lake.room * lake.level
    _rise(places, lakes, len(lakes), total, hair)


@compiled
def _pour(places: Records, lakes: Records, balance: float) -> float:
    """Put the month's water in the river, less losses and dead storage. Returns its rounding."""
    water = 0.0
    for place in places:
        place.flow = 0.0
    for index in range(len(places)):
        place = places[index]
        half = place.depth * place.slope / 2
        hold = 1 + place.bank + half
        place.own = (1 + place.bank - half) * place.start + place.inflow
        place.own -= place.depth * place.intercept
        water += abs(place.own) + place.capacity
        there = place.flow + place.own
        pool = min(max(there, 0.0) / hold, place.dead)
        place.unmet, place.floor = min(there, 0.0), 0.0
        place.own -= place.unmet + hold * pool
        place.flow += place.own
        if place.below >= 0:
            places[place.below].flow += min(place.flow, place.limit)
        if place.lake >= 0:
            lake = lakes[place.lake]
            lake.room = place.capacity - place.dead
            for _ in range(place.step):
                lake.room *= balance
            lake.rate, lake.level = hold * lake.room, (pool - place.dead) / lake.room
    return _ROUNDING * water


@compiled
def _serve(
    places: Records, claims: Records, demands: Records, group: Records, now: Array, hair: float
) -> None:
    """`claims` have one priority, and each is its demand's first source, or each its second."""
    count, looped = 0, False
    for index in range(len(claims)):
        claim, each = claims[index], group[count]
        claim.got = 0.0
        if claim.demand == TRANSFER:
            ask, each.share = max(places[claim.to].top - places[claim.to].start, 0.0), 1.0
        else:
            ask, each.share = demands[claim.demand].left, now[claim.share]
        each.rate = min(ask, now[claim.most])
        if each.rate > 0:
            each.claim, each.place, each.to = index, claim.place, claim.to
            each.instream, each.level, each.end = claim.instream, 0.0, 1.0
            if claim.instream:
                each.end = min(places[claim.place].limit / each.rate, 1.0)
            count, looped = count + 1, looped or claim.loops
    if looped:  # water that comes back past its own place was not there to be taken
        for index in range(count):
            if claims[group[index].claim].loops:
                here, asked = group[index].place, 0.0
                for other in group[:count]:
                    asked += other.rate if other.place == here and not other.instream else 0.0
                for other in group[:count]:
                    if other.place == here and not other.instream:
                        other.end = min(max(places[here].flow, 0.0) / asked, 1.0)
    first = group[0]
    if count == 1 and first.place >= 0 and first.to < 0 and not first.instream:
        first.rate, first.level = _draw(places, first.place, first.rate), 1.0
    elif count:
        _rise(places, group, count, np.inf, hair)
    for index in range(count):
        claim = claims[group[index].claim]
        claim.got = group[index].rate * group[index].level
        if claim.demand >= 0:
            demands[claim.demand].left -= claim.got


@compiled
def _plain(claims: Records, now: Array) -> int:
    """How many of the first claims are plain, and rank above all that are not."""
    count = 0
    while count < len(claims) and claims[count].plain:
        count += 1
    while (
        0 < count < len(claims) and now[claims[count - 1].priority] == now[claims[count].priority]
    ):
        count -= 1
    return count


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
    for claim in claims:  # noqa: SIM110 (Numba has no generator expressions)
        if claim.demand == TRANSFER or demands[claim.demand].left > 0:
            return True
    return False


@compiled
def _settle(
    places: Records,
    lakes: Records,
    claims: Records,
    demands: Records,
    group: Records,
    now: Array,
) -> None:
    """The month, with each lake's area on its line. `now` opens with the reserve and balance."""
    for place in places:
        place.limit = now[place.limit_at]
    hair = 0.0
    for attempt in range(_MOST_TRIES + len(places)):
        # A spill that is pumped back up to spill again is left, in the end, to the lakes below.
        if attempt < _MOST_TRIES:
            hair = _pour(places, lakes, now[1])
            for demand in demands:
                demand.left = demand.allowed
            first = _plain(claims, now)
            if first < _MANY or not _plenty(places, claims[:first], demands):
                first = 0
            while first < len(claims):
                claim, last = claims[first], first + 1
                while (
                    last < len(claims)
                    and claims[last].turn == claim.turn
                    and now[claims[last].priority] == now[claim.priority]
                ):
                    last += 1
                if claim.demand != RESERVE:
                    _serve(places, claims[first:last], demands, group, now, hair)
                elif _any_asks(claims[last:], demands):  # or else the last step keeps it anyway
                    _keep(places, lakes, now[0], hair)
                first = last
        _keep(places, lakes, np.inf, hair)
        spills = False
        for place in places:
            if place.flow > place.limit + 10 * hair:
                place.limit, spills = place.flow, True
        if not spills:
            break
        _route(places)
    for lake in lakes:
        place = places[lake.place]
        full = lake.level >= (place.top - place.dead) / lake.room
        place.end = place.top if full else max(place.dead + lake.room * lake.level, 0.0)
    for place in places:
        place.flow = place.flow if place.flow > 10 * hair else 0.0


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
    """Sort by priority and turn. The last record is spare, to swap through."""
    for index in range(1, len(claims) - 1):
        while index > 0:
            a, b = claims[index - 1], claims[index]
            if (now[a.priority], a.turn, a.number) < (now[b.priority], b.turn, b.number):
                break
            claims[-1] = claims[index]
            claims[index] = claims[index - 1]
            claims[index - 1] = claims[-1]
            index -= 1


@compiled
def play(t: int, layout: Any, history: Any, scale: Array) -> None:
    """Month `t` of every trace. `scale`, (demands, traces), multiplies what each demand asks."""
    places, demands, now, inflow = layout.places, layout.demands, layout.now, history.inflow
    claims = layout.claims[:-1]
    for index in range(len(now)):
        now[index] = layout.figures[t, index]
    for trace in range(inflow.shape[2]):
        for change in layout.changes:
            if change.stage < 0 or history.on[t, change.stage, trace]:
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
            _settle(places, layout.lakes, claims, demands, layout.group, now)
            if not _follow_tables(places, layout.table):
                break

        for place in places:
            history.flow[t, place.column, trace] = place.flow
            if place.lake >= 0:
                history.storage[t + 1, place.lake, trace] = place.end
            if place.unmet < 0:
                history.unmet[t, place.column, trace] = place.unmet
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
