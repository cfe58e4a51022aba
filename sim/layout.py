"""A system laid out as the flat records that the compiled rule works on.

Every `Parameter` gets a column, month by month. As a month of a trace opens, its row is copied to
`now`, and `changes` then put in each series and what each stage sets. The records hold positions in
`now`, and room for the rule's own working.
"""

from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from sim import records
from sim.parts import OUTSIDE, UNLIMITED, ZERO, Condition, Levels, Parameter, Transfer
from sim.records import INFLOW, LEVEL, RESERVE, STORAGE, TRANSFER, Records
from sim.system import CONTRACT, Array, System
from sim.timeline import Timeline


class Layout(NamedTuple):
    parameters: Array  # (months, parameters)
    calendar_months: Any
    now: Array
    changes: Records
    places: Records
    lakes: Records
    demands: Records
    claims: Records
    group: Records
    stages: Records
    tests: Records
    table: Array  # rows of: least storage; the level's intercept and slope; the area's
    curved: bool  # whether any lake's area follows its table
    transfers: bool  # whether there are any
    reranked: bool  # whether a stage changes a priority

    def for_a_run(self) -> "Layout":
        """With its own room for the rule's working."""
        working = ("now", "places", "lakes", "demands", "claims", "group")
        return self._replace(**{name: getattr(self, name).copy() for name in working})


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
    def __init__(self, system: System, months: int) -> None:
        self.system, self.timeline = system, Timeline(months, system.year_start)
        self.columns: list[Array] = []
        self.changes: list[dict[str, int]] = []
        self.known: dict[tuple[Parameter, float], int] = {}
        self.order = self.upstream(system.outlet)
        self.number = {OUTSIDE: OUTSIDE} | {place: i for i, place in enumerate(self.order)}
        self.tables = [_segments(d.levels) if d.levels else np.zeros((0, 5)) for d in system.dams]
        self.rows = np.cumsum([0, *map(len, self.tables)])

    def column(self, parameter: Parameter, growth: float = 0.0) -> int:
        values = self.timeline.spread(parameter.values)
        self.columns.append(values * (1 + growth) ** self.timeline.elapsed if growth else values)
        return len(self.columns) - 1

    def series(self, parameter: Parameter) -> int:
        return -1 if parameter.series is None else len(self.system.below) + parameter.series

    def parameter(self, parameter: Parameter, growth: float = 0.0, apart: bool = False) -> int:
        if apart or (parameter, growth) not in self.known:
            self.known[parameter, growth] = at = self.column(parameter, growth)
            if parameter.staged or parameter.series is not None:
                forms = [(-1, -1, parameter)]
                for stage, form in parameter.staged:
                    forms += [(stage, also, inner) for also, inner in [(-1, form), *form.staged]]
                for stage, also, form in forms:
                    to = at if stage < 0 else self.column(form, growth)
                    change = {"parameter": at, "to": to, "column": self.series(form)}
                    self.changes.append(change | {"stage": stage, "also": also})
        return self.known[parameter, growth]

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
        return row | {
            "lake": place,
            "step": len(system.lakes_below(place)),
            "top_at": self.parameter(dam.top),
            "limit_at": self.parameter(dam.max_release),
            "depth_at": self.parameter(dam.depth),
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
            rows.append({"demand": RESERVE, "priority": priority, "supply": -1})
        rows += [
            self.claim(source, demand.returns_to, demand.priority, demand.returned)
            | {"demand": index, "instream": demand.instream}
            | {"plain": demand.plain and not demand.instream and demand.returns_to == OUTSIDE}
            for index, demand in enumerate(system.demands)
            for source in demand.sources
        ]
        rows += map(self.transfer, system.transfers)
        return [row | {"number": number} for number, row in enumerate(rows)]

    def test(self, condition: Condition) -> dict[str, Any]:
        place, system = condition.place, self.system
        every = len(system.below) if condition.what == "inflow" else system.lakes
        lake = (place or 0) if condition.what == "level" else 0
        return {
            "what": {"storage": STORAGE, "level": LEVEL, "inflow": INFLOW}[condition.what],
            "below": condition.below,
            "bound": self.column(condition.bound),
            "column": self.series(condition.bound),
            "rate": system.is_rate(condition.bound),
            "over": condition.over,
            "first": place or 0,
            "last": every if place is None else place + 1,
            "first_row": self.rows[lake],
            "last_row": self.rows[lake + 1],
        }


@lru_cache(maxsize=4)
def lay_out(system: System, months: int) -> Layout:
    built = _Builder(system, months)
    for first in (system.keep, system.share_by):
        built.parameter(first, apart=True)
    places = [built.place(place) for place in built.order]
    lakes = [{"place": built.number[lake], "to": OUTSIDE} for lake in range(system.lakes)]
    demands = [
        {
            "volume": built.parameter(demand.volume, demand.growth),
            "cut": built.parameter(demand.cut),
            "withheld": built.parameter(demand.withheld),
        }
        for demand in system.demands
    ]
    claims, stages = built.claims(), []
    tests: list[dict[str, Any]] = []
    for stage in system.stages:
        when, until = len(tests), len(tests) + len(stage.when)
        tests += [built.test(condition) for condition in (*stage.when, *stage.until)]
        dates = sum(1 << month for month in stage.months)
        stages.append({"dates": dates, "when": when, "until": until, "last": len(tests)})
    return Layout(
        parameters=np.column_stack(built.columns),
        calendar_months=built.timeline.calendar_months,
        now=np.zeros(len(built.columns)),
        changes=_records(records.CHANGE, built.changes),
        places=_records(records.PLACE, places),
        lakes=_records(records.MEMBER, lakes),
        demands=_records(records.DEMAND, demands),
        claims=_records(records.CLAIM, [*claims, {}]),
        group=np.zeros(len(claims) + 1, records.MEMBER),
        stages=_records(records.STAGE, stages),
        tests=_records(records.TEST, tests),
        table=np.ascontiguousarray(np.vstack(built.tables)),
        curved=any(dam.curved for dam in system.dams),
        transfers=bool(system.transfers),
        reranked=any(demand.priority.staged for demand in system.demands)
        or any(transfer.priority.staged for transfer in system.transfers),
    )
