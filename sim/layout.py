"""A system laid out as the flat records that the compiled rule works on.

Every `Parameter` gets a column, month by month. As a month of a trace opens, its row is copied to
`now`, and `changes` then put in each series and lookup, and what each stage sets. The records hold
positions in `now`, and room for the rule's own working.
"""

from collections.abc import Iterable
from functools import lru_cache
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from sim import records
from sim.calendar import MONTHS
from sim.parts import (
    EVERY_MONTH,
    OUTSIDE,
    UNLIMITED,
    ZERO,
    Account,
    Condition,
    Demand,
    Gauge,
    Levels,
    Parameter,
    Transfer,
)
from sim.records import RESERVE, TRANSFER, Records
from sim.system import CONTRACT, Array, System
from sim.timeline import Timeline


class Layout(NamedTuple):
    parameters: Array  # (months, parameters)
    calendar_months: Any
    now: Array
    changes: Records
    places: Records
    lakes: Records
    holding: Records  # the lakes again, as they keep water from run-of-river claims
    demands: Records
    claims: Records
    group: Records
    stages: Records
    tests: Records
    accounts: Records
    balanced: Records
    lookups: Records
    points: Array  # (12, the points of all lookups, at and value)
    added: Any  # the places and accounts that each test and lookup adds up
    table: Array  # rows of: least storage; the level's intercept and slope; the area's
    curved: bool  # whether any lake's area follows its table
    transfers: bool  # whether there are any
    reranked: bool  # whether a stage changes a priority
    run_of_river: bool  # whether any claim is
    # Of length 1 if there are rights, lookups, works or notes, and otherwise empty. A tuple's
    # length is part of its type, so the month of a basin without them is compiled without their
    # code.
    extras: tuple[int, ...]
    noting: bool = False
    afresh: bool = True  # whether every stage is read in the first month, whatever its dates
    known: int = 0  # months of the history's `past`

    def for_a_run(self, **settings: Any) -> "Layout":
        """With its own room for the rule's working."""
        working = ("now", "places", "lakes", "holding", "demands", "claims", "group", "accounts")
        settings["extras"] = (1,) if settings["noting"] else self.extras
        return self._replace(**settings, **{part: getattr(self, part).copy() for part in working})


def noted(system: System) -> list[Any]:
    """What each of the history's notes is of. A source or a transfer has the place that ran dry for
    it, a gauge what it showed, and a condition, which follows its gauge, its bound."""
    gauges = [lookup.by for lookup in system.gauged]
    return [
        *system.draws,
        *gauges,
        *(part for test in system.conditions for part in (test.gauge, test)),
    ]


def _bits(months: Iterable[int]) -> int:
    return sum(1 << month for month in months)


def _records(kind: np.dtype[Any], rows: list[dict[str, Any]]) -> Records:
    return np.array([tuple(row.get(name, 0) for name in kind.names or ()) for row in rows], kind)


def _segments(levels: Levels) -> Array:
    """With a flat one before the first row, and another after the last."""
    storage, columns = levels.storage, []
    for values in (levels.level, 0 * storage if levels.area is None else levels.area):
        slope = np.diff(values) / np.diff(storage)
        columns += [[values[0], *(values[:-1] - slope * storage[:-1]), values[-1]], [0, *slope, 0]]
    return np.column_stack([[-np.inf, *storage], *columns])


class _Builder:
    def __init__(self, system: System, timeline: Timeline) -> None:
        self.system, self.timeline = system, timeline
        self.columns: list[Array] = []
        self.changes: list[dict[str, int]] = []
        self.known: dict[tuple[Parameter, float], int] = {}
        self.order = self.upstream(system.outlet)
        self.number = {OUTSIDE: OUTSIDE} | {place: i for i, place in enumerate(self.order)}
        self.tables = [_segments(d.levels) if d.levels else np.zeros((0, 5)) for d in system.dams]
        self.rows = np.cumsum([0, *map(len, self.tables)])
        self.notes = {id(part): note for note, part in enumerate(noted(system))}
        self.added: list[int] = []
        self.balanced: list[dict[str, int]] = []

    def column(self, parameter: Parameter, growth: float = 0.0) -> int:
        values = self.system.spread(parameter, self.timeline)
        self.columns.append(values * (1 + growth) ** self.timeline.elapsed if growth else values)
        return len(self.columns) - 1

    def factors(self, parameter: Parameter) -> dict[str, int]:
        """The column of its series and the number of its lookup, or -1 for none."""
        series, lookup = parameter.series, parameter.lookup
        return {
            "column": -1 if series is None else len(self.system.below) + series,
            "lookup": self.system.gauged.index(lookup) if lookup in self.system.gauged else -1,
        }

    def parameter(self, parameter: Parameter, growth: float = 0.0) -> int:
        if (parameter, growth) not in self.known:
            self.known[parameter, growth] = at = self.column(parameter, growth)
            self.vary(at, parameter, growth)
        return self.known[parameter, growth]

    def vary(self, at: int, parameter: Parameter, growth: float = 0.0) -> None:
        """Note the changes to the column `at`, each with a further column."""
        if parameter.staged or max(self.factors(parameter).values()) >= 0:
            forms = [(-1, -1, parameter)]
            for stage, form in parameter.staged:
                forms += [(stage, also, inner) for also, inner in [(-1, form), *form.staged]]
            for stage, also, form in forms:
                to = at if stage < 0 else self.column(form, growth)
                change = {"parameter": at, "to": to} | self.factors(form)
                self.changes.append(change | {"stage": stage, "also": also})

    def upstream(self, place: int) -> list[int]:
        """All above it, a branch at a time, and then itself."""
        return [*(p for above in self.system.feeding(place) for p in self.upstream(above)), place]

    def place(self, place: int) -> dict[str, Any]:
        system = self.system
        row = {"column": place, "below": self.number[system.below[place]]}
        row["head"] = self.number[self.upstream(place)[0]]
        if place >= system.lakes:
            return row | {"lake": -1, "limit_at": self.parameter(UNLIMITED)}
        dam = system.dams[place]
        capacity, dead = map(self.parameter, dam.sizes) if dam.sizes else (-1, -1)
        return row | {
            "capacity_at": capacity,
            "dead_at": dead,
            "lake": place,
            "step": len(system.lakes_below(place)),
            "top_at": self.parameter(dam.top),
            "limit_at": self.parameter(dam.max_release),
            "depth_at": self.parameter(dam.depth),
            "priority": self.parameter(dam.priority),
            "first_row": self.rows[place],
            "last_row": self.rows[place + 1 if dam.curved else place],
            "capacity": system.capacity[place],
            "dead": system.dead[place],
            "bank": dam.bank,
            "slope": dam.slope,
            "intercept": dam.intercept,
        }

    def claim(self, draws: Any, to: int, priority: Parameter, share: Parameter) -> dict[str, Any]:
        system = self.system
        return {
            "place": self.number[draws.place],
            "to": self.number[to],
            "most": self.parameter(draws.most),
            "priority": self.parameter(priority),
            "share": self.parameter(share),
            "supply": system.supplies.index(draws) if draws.name else -1,
            "loops": to != OUTSIDE and draws.place in system.paths[to],
            "account": -1 if draws.account is None else draws.account,
            "turn": records.RUN_OF_RIVER if draws.run_of_river else records.LAST,
            "note": self.notes[id(draws)],
        }

    def sources(self, index: int, demand: Demand) -> list[dict[str, Any]]:
        """A demand's claims. A balanced draw has each twice: for its share, and for the rest."""
        rights = any(source.run_of_river or source.account is not None for source in demand.sources)
        plain = demand.plain and not (demand.instream or rights) and demand.returns_to == OUTSIDE
        rows = [
            self.claim(source, demand.returns_to, demand.priority, demand.returned)
            | {"demand": index, "instream": demand.instream, "plain": plain}
            for source in demand.sources
        ]
        for row, after in list(pairwise(rows))[::-1]:  # water from outside keeps its place
            row["turn"] = min(row["turn"], after["turn"])
        if not demand.balanced:
            return rows
        shares = [
            {"place": row["place"], "most": row["most"]}
            | {"share": self.column(ZERO), "rest": self.column(ZERO)}
            for row in rows
        ]
        self.balanced += shares
        pairs = list(zip(rows, shares, strict=True))
        return [row | {"most": own[cap]} for cap in ("share", "rest") for row, own in pairs]

    def account(self, account: Account) -> dict[str, Any]:
        keys = ("allocation", "carryover", "most", "share")
        return {key: self.parameter(getattr(account, key)) for key in keys} | {
            "column": account.place,
            "dates": _bits(account.months),
            "has_initial": account.initial is not None,
        }

    def transfer(self, transfer: Transfer) -> dict[str, Any]:
        """It `rejoins` where the river would have brought its water, if no limit is in the way."""
        system, path = self.system, self.system.paths[transfer.place]
        rejoins = next(place for place in path if place in system.paths[transfer.to])
        dams = [system.dams[p] for p in path[: path.index(rejoins)] if p < system.lakes]
        if any(dam.max_release.ever_other_than(np.inf) for dam in dams):
            rejoins = OUTSIDE
        reached, built = {transfer.to}, [t for t in system.transfers if t.most.ever_other_than(0)]
        for _ in built:
            reached |= {other.to for other in built if other.place in reached}
        return self.claim(transfer, transfer.to, transfer.priority, ZERO) | {
            "demand": TRANSFER,
            "rejoins": self.number[rejoins],
            "in_ring": transfer.place in reached,
        }

    def claims(self) -> list[dict[str, Any]]:
        system = self.system
        rows: list[dict[str, Any]] = []
        if system.keep.ever_other_than(0):  # first, so that it stands before its equals
            priority = self.parameter(system.demands[CONTRACT].priority)
            rows.append({"demand": RESERVE, "priority": priority, "supply": -1, "account": -1})
        for index, demand in enumerate(system.demands):
            rows += self.sources(index, demand)
        rows += map(self.transfer, system.transfers)
        return [row | {"number": number} for number, row in enumerate(rows)]

    def gauge(self, gauge: Gauge) -> dict[str, Any]:
        system, first = self.system, len(self.added)
        every = {"inflow": system.below, "balance": system.accounts}.get(gauge.what, system.names)
        self.added += gauge.of or range(len(every))
        lake = self.added[first] if gauge.what == "level" else 0
        return {
            "what": getattr(records, gauge.what.upper()),
            "over": gauge.over,
            "first": first,
            "last": len(self.added),
            "first_row": self.rows[lake],
            "last_row": self.rows[lake + 1],
            "note": self.notes[id(gauge)],
        }

    def test(self, condition: Condition, bound: Parameter) -> dict[str, Any]:
        own = {"bound": self.column(bound), "rate": self.system.is_rate(bound)}
        return self.gauge(condition.gauge) | self.factors(bound) | own | {"below": condition.below}

    def stages(self) -> tuple[Records, Records]:
        """Works, stages and pairs, in the order in which they are read; and their tests."""
        system, rows, conditions = self.system, [], list[Condition]()
        always = {"dates": _bits(EVERY_MONTH), "season": _bits(EVERY_MONTH)}

        def tested(
            when: tuple[Condition, ...], until: tuple[Condition, ...] = ()
        ) -> dict[str, int]:
            first = len(conditions)
            conditions.extend([*when, *until])
            return {"when": first, "until": first + len(when), "last": len(conditions)}

        for number, work in enumerate(system.works, start=len(system.stages)):
            own = {"kind": records.TRIGGERED, "opens": work.lead}
            if work.year is not None:
                early = int((system.calendar_years(self.timeline) < work.year).sum())
                own = {"kind": records.DATED, "opens": early}
            rows.append(always | tested(work.when) | own | {"number": number})
        for number, stage in enumerate(system.stages):
            own = {
                "dates": _bits(stage.months),
                "season": _bits(stage.season),
                "lasts": stage.lasts,
            }
            rows.append(own | tested(stage.when, stage.until) | {"number": number})
        for pair in system.pairs:
            rows.append(
                {"kind": records.BOTH, "number": len(rows), "stage": pair[0], "work": pair[1]}
            )
        tests = [self.test(condition, condition.bound) for condition in conditions]
        for test, condition in zip(list(tests), conditions, strict=True):
            test["first_form"] = len(tests)
            tests += [
                self.test(condition, form) | {"work": n} for n, form in condition.bound.staged
            ]
            test["last_form"] = len(tests)
        return _records(records.STAGE, rows), _records(records.TEST, tests)

    def lookups(self) -> tuple[Records, Array]:
        """Their records, and their points."""
        rows, points = [], np.zeros((0, MONTHS, 2))
        for lookup in self.system.gauged:
            first, points = len(points), np.vstack([points, np.dstack([lookup.at, lookup.value])])
            own = {"first_point": first, "last_point": len(points), "stepped": lookup.stepped}
            rows.append(self.gauge(lookup.by) | own)
        return _records(records.LOOKUP, rows), points.swapaxes(0, 1).copy()


@lru_cache(maxsize=4)
def lay_out(system: System, timeline: Timeline) -> Layout:
    built = _Builder(system, timeline)
    # The rule takes the first two columns for the reserve and the balance.
    for at, first in [(built.column(own), own) for own in (system.keep, system.share_by)]:
        built.vary(at, first)
    places = [built.place(place) for place in built.order]
    lakes = [{"place": built.number[n], "to": OUTSIDE, "account": -1} for n in range(system.lakes)]
    ends = np.cumsum([0, *(len(demand.sources) * demand.balanced for demand in system.demands)])
    demands = [
        {
            "volume": built.parameter(demand.volume, demand.growth),
            "cut": built.parameter(demand.cut),
            "withheld": built.parameter(demand.withheld),
            "most": built.parameter(demand.most),
            "first": first,
            "last": last,
        }
        for demand, (first, last) in zip(system.demands, pairwise(ends), strict=True)
    ]
    accounts, (lookups, points) = list(map(built.account, system.accounts)), built.lookups()
    claims, (stages, tests) = built.claims(), built.stages()
    extras = [system.accounts, system.gauged, system.works, built.balanced, system.run_of_river]
    extras += [dam.sizes for dam in system.dams]
    return Layout(
        parameters=np.column_stack(built.columns),
        calendar_months=built.timeline.calendar_months,
        now=np.zeros(len(built.columns)),
        changes=_records(records.CHANGE, built.changes),
        places=_records(records.PLACE, places),
        lakes=_records(records.MEMBER, lakes),
        holding=_records(records.MEMBER, lakes),
        demands=_records(records.DEMAND, demands),
        claims=_records(records.CLAIM, [*claims, {}]),
        group=np.zeros(len(claims) + 1, records.MEMBER),
        stages=stages,
        tests=tests,
        accounts=_records(records.ACCOUNT, accounts),
        balanced=_records(records.BALANCED, built.balanced),
        lookups=lookups,
        points=points,
        added=np.array(built.added, dtype=np.int64),
        run_of_river=system.run_of_river,
        extras=(1,) if any(extras) else (),
        table=np.ascontiguousarray(np.vstack(built.tables)),
        curved=any(dam.curved for dam in system.dams),
        transfers=bool(system.transfers),
        reranked=any(demand.priority.staged for demand in system.demands)
        or any(transfer.priority.staged for transfer in system.transfers),
    )
