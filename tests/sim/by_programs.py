"""A month settled by a chain of linear programs, straight from the manual: a second opinion."""

import numpy as np
from scipy.optimize import linprog

from sim.parts import Transfer

_EXACT = {"presolve": False, "primal_feasibility_tolerance": 1e-9}


class Month:
    """Columns are each place's flow, each lake's live storage, each claim, and a common level."""

    def __init__(self, system, month, start, inflow, contract, limits):
        self.system, self.start, self.month = system, start, month
        places, lakes = len(system.places), system.lakes
        self.claims = [(d, s) for d in system.demands for s in d.sources]
        self.claims += [(each, each) for each in system.transfers]
        self.first = places + lakes
        width = self.first + len(self.claims) + 1
        self.low, self.high = np.zeros(width), np.zeros(width)
        self.high[:places] = limits
        self.tops = [
            min(self.of(d.top), c) for d, c in zip(system.dams, system.capacity, strict=True)
        ]
        self.high[places : self.first] = self.tops - system.dead
        self.uses, self.water = np.zeros((places, width)), np.array(inflow)
        self.rows, self.pool, passed = [], np.zeros(lakes), np.zeros(places)
        for p in system.downhill:  # losses and dead storage, upstream first
            self.uses[p, p], self.uses[p, system.feeding(p)], hold = 1, -1, 1.0
            if p < lakes:
                dam = system.dams[p]
                depth = self.of(dam.depth)
                self.uses[p, places + p] = hold = 1 + dam.bank + depth * dam.slope / 2
                self.water[p] += (2 + 2 * dam.bank - hold) * start[p] - depth * dam.intercept
            arriving = passed[system.feeding(p)].sum()
            self.water[p] = max(self.water[p], -arriving)
            if p < lakes:
                self.pool[p] = min((self.water[p] + arriving) / hold, system.dead[p])
                self.water[p] -= hold * self.pool[p]
            passed[p] = min(self.water[p] + arriving, limits[p])
        for column, (who, source) in enumerate(self.claims, start=self.first):
            if isinstance(who, Transfer):
                self.uses[[who.place, who.to], column] = 1, -1
            elif who.instream:
                self.rows.append((self.row({column: 1, who.place: -1}), 0.0))
            else:
                self.uses[source.place, column] += source.place >= 0
                self.uses[who.returns_to, column] -= self.of(who.returned)
        self.left = {d: self.of(d.volume) for d in system.demands}
        self.left[system.demands[1]] *= contract

    def of(self, figure):
        return figure.values[self.month]

    def row(self, entries):
        row = np.zeros(len(self.low))
        row[list(entries)] = list(entries.values())
        return row

    def most(self, column, rows):
        # A place need not use all of its water, since later claims have yet to take theirs.
        a, b = zip(*zip(self.uses, self.water, strict=True), *self.rows, *rows, strict=True)
        bounds = np.column_stack([self.low, self.high])
        done = linprog(-self.row({column: 1}), a, b, bounds=bounds, options=_EXACT)
        assert done.success, done.message
        return done.x[column]

    def rise(self, sizes, total=np.inf):
        """Each column is to be its size × a common level, as far as it can go."""
        sizes = {column: size for column, size in sizes.items() if size > 0}
        while sizes:
            self.high[-1] = 1e3
            level = self.most(-1, [(self.row({c: -1, -1: s}), 0.0) for c, s in sizes.items()])
            stored = self.low[len(self.system.places) : self.first]

            def held(level, stored=stored, sizes=sizes):
                return stored.sum() + sum(max(s * level - self.low[c], 0) for c, s in sizes.items())

            enough, low = held(level) >= total, 0.0
            for _ in range(60 * enough):
                middle = (low + level) / 2
                low, level = (low, middle) if held(middle) >= total else (middle, level)
            for column, size in sizes.items():
                self.low[column] = max(self.low[column], min(size * level, self.high[column]))
            free = (
                [] if enough else [c for c in sizes if self.most(c, []) > sizes[c] * level + 1e-6]
            )
            sizes = {column: sizes[column] for column in free}

    def keep(self, total):
        system = self.system
        steps = np.array([len(system.lakes_below(lake)) for lake in range(system.lakes)])
        sizes = (system.capacity - system.dead) * system.balance**steps
        self.rise(dict(enumerate(sizes, start=len(system.places))), total - self.pool.sum())

    def settle(self):
        """Each lake's storage at the end, and what each demand that draws water is left without."""
        system = self.system
        for priority in sorted({self.of(who.priority) for who, _ in self.claims}):
            if priority == self.of(system.demands[1].priority):
                self.keep(system.reserve)
            for turn in range(3):
                asks = {}
                for column, (who, source) in enumerate(self.claims, start=self.first):
                    pump = isinstance(who, Transfer)
                    order = 0 if pump else who.sources.index(source)
                    if (self.of(who.priority), order) == (priority, turn):
                        want = self.tops[who.to] - self.start[who.to] if pump else self.left[who]
                        self.high[column] = asks[column] = max(min(want, self.of(source.most)), 0)
                self.rise(asks)
                for column in asks:
                    who = self.claims[column - self.first][0]
                    self.high[column] = self.low[column]
                    self.left[who] = self.left.get(who, 0) - self.low[column]
        self.keep(np.inf)
        ends = self.pool + self.low[len(system.places) : self.first]
        return ends, [self.left[each] for each in system.demands if not each.instream]
