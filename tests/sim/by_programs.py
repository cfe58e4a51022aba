"""A month settled by a chain of linear programs, straight from the manual: a second opinion."""

import copy

import numpy as np
from scipy.optimize import linprog

from sim.parts import Transfer

_EXACT = {"presolve": False, "primal_feasibility_tolerance": 1e-9}
SMALL = 1e-7


def settle(*month, balances=()):
    """Each lake's storage at the end, what each demand that draws water is left without, and what
    each transfer moves. Transfers ask for less and less, until none can give any back."""
    asks = {}
    while True:
        played = Month(*month, asks, balances)
        played.serve(played.priorities)
        played.keep(np.inf)
        found = played.results()
        if not (less := played.taken_back()):
            return found
        asks = asks | less


class Month:
    """Columns are each place's flow, each lake's live storage, what each place's losses and dead
    storage get from above, each claim, and a common level."""

    def __init__(self, system, month, start, inflow, contract, limits, asks, balances):
        self.system, self.start, self.month = system, start, month
        places, lakes = len(system.places), system.lakes
        self.stored, self.covered = slice(places, places + lakes), places + lakes
        first = self.covered + places
        self.asks = {demand: self.of(demand.volume) for demand in system.demands}
        self.asks[system.demands[1]] *= contract
        self.asks = {who: min(ask, self.of(who.most)) for who, ask in self.asks.items()}
        self.asks |= {pump: asks.get(pump, self.of(pump.most)) for pump in system.transfers}
        claims = [(who, *each) for who in system.demands for each in self.sources(who, inflow)]
        claims += [(pump, pump, self.of(pump.most)) for pump in system.transfers]
        self.claims = {column: claim[:2] for column, claim in enumerate(claims, start=first)}
        self.caps = {column: claim[2] for column, claim in enumerate(claims, start=first)}
        width = first + len(self.claims) + 1
        self.low, self.high = np.zeros(width), np.zeros(width)
        self.high[:places] = limits
        self.tops = np.minimum([self.of(dam.top) for dam in system.dams], system.capacity)
        self.high[self.stored] = self.tops - system.dead
        self.uses, water = np.zeros((places, width)), np.array(inflow)
        self.rows, self.hold, self.alone = [], np.ones(lakes), np.zeros(lakes)
        for p in range(places):
            self.uses[p, [p, self.covered + p]], self.uses[p, system.feeding(p)] = 1, -1
            if p < lakes:
                dam = system.dams[p]
                depth = self.of(dam.depth)
                self.uses[p, places + p] = self.hold[p] = 1 + dam.bank + depth * dam.slope / 2
                own = (2 + 2 * dam.bank - self.hold[p]) * start[p] - depth * dam.intercept
                self.alone[p] = own / self.hold[p]
                water[p] += own - self.hold[p] * system.dead[p]
        self.water, self.lacks = np.maximum(water, 0), np.maximum(-water, 0)
        for column, (who, source) in self.claims.items():
            if isinstance(who, Transfer):
                self.uses[[who.place, who.to], column] = 1, -1
            elif who.instream:
                self.rows.append((self.row({column: 1, who.place: -1}), 0.0))
            else:
                self.uses[source.place, column] += source.place >= 0
                self.uses[who.returns_to, column] -= self.of(who.returned)
        for account, balance in enumerate(balances):
            users = [c for c, (_, source) in self.claims.items() if source.account == account]
            self.rows.append((self.row(dict.fromkeys(users, 1)), balance))
        self.priorities = sorted(set(map(self.rank, self.claims)))

    def sources(self, demand, inflow):
        """Each with its cap. A balanced draw has them twice: for their shares, and for the rest."""
        caps = np.array([self.of(source.most) for source in demand.sources])
        if not demand.balanced:
            return zip(demand.sources, caps, strict=True)
        system, lakes = self.system, [source.place for source in demand.sources]
        live = self.start[lakes] + inflow[lakes] - system.dead[lakes]
        low, high = 0.0, 1e3
        for _ in range(80):
            fill = (low + high) / 2
            shares = np.clip(live - fill * (system.capacity - system.dead)[lakes], 0, caps)
            low, high = (fill, high) if shares.sum() > self.asks[demand] else (low, fill)
        return zip(demand.sources * 2, [*shares, *caps - shares], strict=True)

    def rank(self, column):
        """Its priority, and whether it waits for run-of-river equals. A source listed before
        a run-of-river one does not."""
        who = self.claims[column][0]
        onward = [s for c, (whose, s) in self.claims.items() if whose is who and c >= column]
        return self.of(who.priority), not any(source.run_of_river for source in onward)

    def of(self, parameter):
        return parameter.values[self.month]

    def row(self, entries):
        row = np.zeros(len(self.low))
        row[list(entries)] = list(entries.values())
        return row

    def most(self, column, rows=(), sign=1):
        # A place need not use all of its water, since later claims have yet to take theirs.
        a, b = zip(*zip(self.uses, self.water, strict=True), *self.rows, *rows, strict=True)
        bounds = np.column_stack([self.low, self.high])
        done = linprog(-self.row({column: sign}), a, b, bounds=bounds, options=_EXACT)
        assert done.success, done.message
        return done.x[column]

    def got(self, who):
        return sum(self.low[column] for column, claim in self.claims.items() if claim[0] is who)

    def cover(self, place, most=np.inf):
        if self.lacks[place] > 0:
            column = self.covered + place
            self.high[column] = max(min(self.lacks[place], most), self.low[column])
            self.low[column] = self.high[column] = self.most(column)

    def share(self, caps):
        """Equal claims rise to a common share of their asks, each on its first source with any
        left. Returns the places at which they asked."""
        caps, asked = dict(caps), set()
        while True:
            rising = {}
            for column, cap in caps.items():
                who, source = self.claims[column]
                short = self.asks[who] - self.got(who)
                if who not in rising and min(short, cap - self.low[column]) > SMALL:
                    rising[who], self.high[column] = column, min(cap, self.low[column] + short)
                    asked.add(source.place)
            if not rising:
                return asked
            before = {who: self.got(who) - self.low[column] for who, column in rising.items()}
            self.high[-1] = 1
            rows = [
                (self.row({c: -1, -1: self.asks[who]}), before[who]) for who, c in rising.items()
            ]
            level = self.most(-1, rows)
            for who, column in rising.items():
                reached = min(self.asks[who] * level - before[who], self.high[column])
                self.low[column] = max(self.low[column], reached)
            for column in rising.values():
                if self.most(column) < self.low[column] + 1e-6:
                    del caps[column]
            self.high[list(rising.values())] = self.low[list(rising.values())]

    def serve_equals(self, caps):
        """Losses come before the claims at or below their place, and cost the others nothing."""
        paths, due = self.system.paths, set(np.flatnonzero(self.lacks).tolist())
        while due:
            trial = copy.copy(self)
            trial.low, trial.high = self.low.copy(), self.high.copy()
            asked, lower = trial.share(caps), {below for p in due for below in paths[p][1:]}
            if not (highest := {place for place in due - lower if asked & set(paths[place])}):
                break
            others = [c for c in caps if self.claims[c][1].place not in due | lower]
            self.share({column: trial.low[column] for column in others})
            for place in highest:
                self.cover(place)
            due -= highest
        self.share(caps)

    def serve_from_the_river(self, caps, priority):
        """Each lake first keeps what these claims may not take, but only while they are served."""
        system, kept = self.system, slice(self.stored.start, self.covered + len(self.lacks))
        before = self.low[kept].copy(), self.high[kept].copy()
        asked = {
            source.place
            for column, (who, source) in self.claims.items()
            if min(caps.get(column, 0) - self.low[column], self.asks[who] - self.got(who)) > SMALL
        }
        ends, wanting = {}, []
        for column, lake in enumerate(range(system.lakes), start=self.stored.start):
            senior = self.of(system.dams[lake].priority) < priority
            live = min(np.inf if senior else self.alone[lake], self.tops[lake]) - system.dead[lake]
            wants = self.hold[lake] * (live - self.low[column]) + self.lacks[lake]
            wanting += [lake] if wants > self.low[self.covered + lake] + SMALL else []
            ends[column] = max(live, self.low[column])
        steps = np.array([len(system.lakes_below(lake)) for lake in range(system.lakes)])
        for step in sorted(set(steps), reverse=True):  # upstream first
            turn = np.where(steps == step, list(ends.values()), self.low[self.stored])
            self.high[self.stored] = turn
            self.fill(np.inf)
        for lake in wanting:
            for place in (p for p in system.downhill if lake in system.paths[p]):
                self.cover(place)
        self.serve_equals(caps)
        self.low[kept], self.high[kept] = before
        for place in system.downhill:
            if asked & set(system.paths[place]):
                self.cover(place)

    def serve(self, priorities, last_pumps=True):
        for rank, (priority, waits) in enumerate(priorities, start=1):
            if priority == self.of(self.system.demands[1].priority):
                self.keep(self.system.reserve)
            caps = {
                column: self.caps[column]
                for column, (who, _) in self.claims.items()
                if self.rank(column) == (priority, waits)
                and (last_pumps or rank < len(priorities) or not isinstance(who, Transfer))
            }
            before = sum(map(self.got, self.system.transfers))
            if waits:
                self.serve_equals(caps)
            else:
                self.serve_from_the_river(caps, priority)
            if sum(map(self.got, self.system.transfers)) > before + SMALL:
                self.serve(priorities[:rank], last_pumps=False)

    def pools(self):
        lacks = (self.lacks - self.low[self.covered :][: len(self.lacks)])[: self.system.lakes]
        return np.maximum(self.system.dead - lacks / self.hold, 0)

    def keep(self, total):
        """Each lake's live storage is to be its size × a common level, until they hold `total`."""
        system = self.system
        if self.pools().sum() + self.low[self.stored].sum() >= total:
            return
        for place in system.downhill:
            if total == np.inf or min(system.paths[place]) < system.lakes:
                self.cover(place)
        self.fill(total)

    def fill(self, total):
        system = self.system
        steps = np.array([len(system.lakes_below(lake)) for lake in range(system.lakes)])
        sizes = (system.capacity - system.dead) * system.balance**steps
        sizes, total = dict(enumerate(sizes, start=self.stored.start)), total - self.pools().sum()
        while sizes:
            self.high[-1] = 1e3
            level = self.most(-1, [(self.row({c: -1, -1: s}), 0.0) for c, s in sizes.items()])

            def held(level, sizes=sizes):
                more = sum(max(s * level - self.low[c], 0) for c, s in sizes.items())
                return self.low[self.stored].sum() + more

            enough, low = held(level) >= total, 0.0
            for _ in range(60 * enough):
                middle = (low + level) / 2
                low, level = (low, middle) if held(middle) >= total else (middle, level)
            for column, size in sizes.items():
                self.low[column] = max(self.low[column], min(size * level, self.high[column]))
            free = [] if enough else [c for c in sizes if self.most(c) > sizes[c] * level + 1e-6]
            sizes = {column: sizes[column] for column in free}

    def results(self):
        system = self.system
        short = [self.asks[who] - self.got(who) for who in system.demands if not who.instream]
        return self.pools() + self.low[self.stored], short, list(map(self.got, system.transfers))

    def taken_back(self):
        """The lesser ask of each transfer that could move less, with all else left as it is."""
        pumps = {c: who for c, (who, _) in self.claims.items() if isinstance(who, Transfer)}
        rooms = {c: max(self.tops[who.to] - self.start[who.to], 0) for c, who in pumps.items()}
        beyond = [column for column in pumps if self.low[column] > rooms[column] + SMALL]
        for column, (who, source) in self.claims.items() if beyond else ():
            # A run-of-river flow is owed only what it got in its turn.
            if column not in pumps and who.instream and not source.run_of_river:
                self.low[column] = self.high[column] = min(self.asks[who], self.most(who.place))
        self.high[np.flatnonzero(self.results()[0] >= self.tops - SMALL)] = np.inf  # they spill
        less = {}
        for column in sorted(beyond, key=lambda column: -self.of(pumps[column].priority)):
            moved, self.low[column] = self.low[column], rooms[column]
            self.low[column] = self.high[column] = self.most(column, sign=-1)
            if self.low[column] < moved - SMALL:
                less[pumps[column]] = self.low[column]
        return less
