"""The `System` that a study describes."""

from dataclasses import replace
from itertools import starmap
from typing import Any

import numpy as np

from experiments.study import basin
from experiments.study.changes import dotted, named_tables, with_changes
from experiments.study.parameters import Parameters
from experiments.study.spec import Spec
from policies.stages import ConditionSettings, StageSettings
from scenarios.monthly import Lookup, Quantity, Varying
from sim import parts, units
from sim.calendar import MONTHS
from sim.errors import InputError
from sim.limits import check_limit
from sim.parts import OUTSIDE, UNLIMITED, ZERO, Parameter
from sim.settings import names_in
from sim.system import Array, System

_MWH = 1000 * 9.80665 / 3.6e9  # from a cubic metre of water that falls a metre
_SIZE, _SHAPE = {"demand", "monthly"}, {"pattern", "monthly"}  # the keys that set each, of a demand


def area_line(area: basin.Area | None) -> tuple[float, float]:
    """Slope and intercept. A table is fitted by least squares, with neither below zero."""
    if area is None or area.storage is None or area.area is None:
        return (area.slope or 0.0, area.intercept or 0.0) if area else (0.0, 0.0)
    storage, surface = np.array(area.storage), np.array(area.area)
    slope, intercept = np.polyfit(storage, surface, 1)
    if slope < 0:
        return 0.0, float(surface.mean())
    if intercept < 0:
        return float(storage @ surface / (storage @ storage)), 0.0
    return float(slope), float(intercept)


def system_notes(spec: Spec) -> list[str]:
    """What was fitted or adjusted on the way from the study to the system."""
    notes = []
    for lake in spec.reservoirs:
        if lake.area and lake.area.storage and lake.area.area:
            slope, intercept = area_line(lake.area)
            error = np.abs(slope * np.array(lake.area.storage) + intercept - lake.area.area)
            unit = spec.units.area or "units of area"
            notes.append(
                f"{lake.name}'s area is fitted as {slope:.5g} × storage + {intercept:.5g}. The "
                f"error of the fit is {np.sqrt(np.mean(error**2)):,.4g} {unit} (root mean square), "
                f"and at most {error.max():,.4g}: {error.max() / (max(lake.area.area) or 1):.1%} "
                "of the largest area."
            )
        if lake.levels and lake.levels.storage[-1] < lake.capacity * (1 - 1e-9):
            notes.append(
                f"{lake.name}'s levels end at a storage of {lake.levels.storage[-1]:,.12g}, short "
                "of its capacity. Above that, its level and area are taken to stay the same."
            )
    for key, claim in spec.claims.items():
        if abs(sum(claim.pattern) - 1) > 1e-6:
            notes.append(f"{key}.pattern adds up to {sum(claim.pattern):.6g}, and is scaled to 1.")
    selling = [p.name for p in spec.policies if p.kind != "constant" or p.contract]
    if selling and spec.interruptible.price == 0:
        notes.append(f'interruptible.price is 0, so what "{selling[0]}" sells earns nothing.')
    return notes


def _line(lake: basin.Reservoir) -> tuple[float, float]:
    """The program's area: the lake's own line, or else one fitted to its levels, live part only."""
    if lake.area or not lake.levels or not lake.levels.area:
        return area_line(lake.area)
    storage = np.linspace(lake.dead_storage, lake.capacity, 21)
    area = np.interp(storage, lake.levels.storage, lake.levels.area)
    return area_line(basin.Area(storage=storage.tolist(), area=area.tolist()))


def _shares(claim: basin.Claim) -> Parameter:
    return Parameter(np.array(claim.pattern) / sum(claim.pattern))


class _Builder:
    def __init__(self, spec: Spec, parameters: Parameters) -> None:
        self.spec, self.parameters = spec, parameters
        self.names = [place.name for place in spec.places.values()]
        self.accounts = [account.name for account in spec.accounts]
        self.lookups: dict[str, parts.Lookup] = {}
        self.outlet = [place.releases_to for place in spec.places.values()].index(None)
        # For each table that a stage changes: the stage, the keys, and the table as it then is.
        self.staged: dict[int, list[tuple[int, list[str], Any]]] = {}
        tables = named_tables(spec)
        self.keys = {id(table): name for name, (table, *_) in tables.items()}  # for messages
        self.keys |= {id(table): key for key, table in (spec.places | spec.claims).items()}
        for number, stage in enumerate(spec.stages):
            for name, changes in stage.set.items():
                (table,) = tables[name]
                changed = with_changes(table, changes, name)
                self.staged.setdefault(id(table), []).append((number, dotted(changes), changed))
                self.keys[id(changed)] = f"stages[{number + 1}].set.{name}"

    def gauge(self, what: Any, of: Any, over: int | None) -> parts.Gauge:
        known = self.accounts if what == "balance" else self.names
        return parts.Gauge(what, tuple(map(known.index, names_in(of))), over or 1)

    def usual(self, gauge: parts.Gauge, lookup: Lookup) -> Array:
        """(12,): lakes half full, the record's mean inflow, or a balance midway along `at`."""
        if gauge.what == "balance":
            return (np.array(lookup.at[0]) + lookup.at[-1]) / 2
        if gauge.what == "inflow":
            means = self.parameters.mean_inflow[:, list(gauge.of) or slice(None)].sum(axis=1)
            return np.sum([np.roll(means, back + 1) for back in range(gauge.over)], axis=0)
        lakes = [self.spec.reservoirs[lake] for lake in gauge.of] or self.spec.reservoirs
        half = sum(lake.dead_storage + lake.capacity for lake in lakes) / 2
        if gauge.what == "level" and (table := lakes[0].levels):
            half = float(np.interp(half, table.storage, table.level))
        return np.full(MONTHS, half)

    def value(self, value: Any, quantity: Quantity | None, key: str, over: int = 0) -> Parameter:
        """A monthly value in any form. `over` is as for `Parameters.of`."""
        if not isinstance(value, Lookup):
            return (
                self.parameters.of(value, quantity, key, over) if quantity else Parameter.of(value)
            )
        if (said := repr(value)) not in self.lookups:
            gauge = self.gauge(value.by, value.of, value.over)
            points = np.array(value.at), np.array(value.value)
            self.lookups[said] = parts.Lookup(
                gauge, *points, value.stepped, self.usual(gauge, value)
            )
        one = Varying(value=[1.0] * MONTHS, unit=value.unit) if value.unit else [1.0] * MONTHS
        return replace(self.value(one, quantity, key, over), lookup=self.lookups[said])

    def key(
        self, table: Any, key: str, quantity: Quantity | None = None, absent: Parameter = UNLIMITED
    ) -> Parameter:
        """A key such as "top" or "hydropower.most", with what each stage sets it to. One that is
        left out is `absent`."""

        def read(value: Any) -> Parameter:
            where = f"{self.keys[id(value)]}.{key}"
            for step in key.split("."):
                value = getattr(value, step)
            if value is None:
                return absent
            return self.value(value, quantity, where)

        parameter = read(table)
        for stage, touched, changed in self.staged.get(id(table), []):
            if key in touched:
                parameter = parameter.during(stage, read(changed))
        return parameter

    def dam(self, lake: basin.Reservoir) -> parts.Dam:
        measures, table, plant = self.spec.units, lake.levels, None
        size = units.VOLUMES[measures.volume][0]
        volume = 0.0  # in the study's unit, of one unit of depth over one unit of area
        if measures.area and measures.depth:
            volume = units.AREAS[measures.area][0] * units.DEPTHS[measures.depth][0] / size
        if turbines := lake.hydropower:
            fall = units.DEPTHS[measures.of_levels or "m"][0]
            plant = parts.Hydropower(
                tailwater=turbines.tailwater,
                yields=_MWH * size * fall * turbines.efficiency,
                most=self.key(lake, "hydropower.most", "flow"),
                min_level=-np.inf if turbines.min_level is None else turbines.min_level,
                price=self.key(lake, "hydropower.price"),
            )
        slope, intercept = _line(lake)
        columns = (table.storage, table.level, table.area) if table else ()
        return parts.Dam(
            depth=self.key(lake, "evaporation", "depth").times(volume),
            slope=slope,
            intercept=intercept,
            top=self.key(lake, "top", "volume"),
            max_release=self.key(lake, "max_release", "flow"),
            bank=lake.bank_storage,
            levels=parts.Levels(*(np.array(c, float) for c in columns if c)) if table else None,
            hydropower=plant,
            priority=self.key(lake, "priority"),
        )

    def place(self, name: str | None, default: int = OUTSIDE) -> int:
        return default if name is None else self.names.index(name)

    def volume(self, claim: basin.Claim) -> Parameter:
        """A stage may set the size of a demand or its shape alone. The other is then that of the
        last earlier stage that is on and sets it, or else the demand's own."""
        parameter, staged = self._volume(claim, claim), self.staged.get(id(claim), [])
        for number, (stage, keys, changed) in enumerate(staged):
            sized, shaped = bool(_SIZE & set(keys)), bool(_SHAPE & set(keys))
            if not sized and not shaped:
                continue
            own = self._volume(changed, changed)
            for earlier, its_keys, other in staged[:number]:
                if not shaped and _SHAPE & set(its_keys):
                    own = own.during(earlier, self._volume(changed, other))
                elif not sized and _SIZE & set(its_keys):
                    own = own.during(earlier, self._volume(other, changed))
            parameter = parameter.during(stage, own)
        return parameter

    def _volume(self, size: basin.Claim, shape: basin.Claim) -> Parameter:
        """What one demand asks in a year, spread over the months as another is."""
        if not isinstance(size, basin.Need) or not isinstance(shape, basin.Need):
            return _shares(shape)
        key = f"{self.keys[id(shape)]}.monthly"
        monthly = None if shape.monthly is None else self.value(shape.monthly, "flow", key)
        if monthly and size is shape and size.demand is None:
            return monthly
        total = size.demand
        if total is None:
            total = self.parameters.a_year(self._volume(size, size))
        if monthly and (own := self.parameters.a_year(monthly)):
            return monthly.times(total / own)
        return _shares(shape).times(total)

    def demand(self, name: str, claim: basin.Claim, source_names: list[str]) -> parts.Demand:
        rights = [self.right(*right) for right in claim.rights]
        sources = [
            parts.Source(
                self.place(source.at),
                called,
                self.key(source, "most", "flow"),
                self.key(source, "cost"),
                **right,
            )
            for source, called, right in zip(
                claim.sources or [], source_names, rights, strict=False
            )
        ]
        cuts = [
            (n, self.value(stage.cut[name], None, ""))
            for n, stage in enumerate(self.spec.stages)
            if name in stage.cut
        ]
        return parts.Demand(
            name=name,
            volume=self.volume(claim),
            sources=tuple(sources)
            or (parts.Source(self.place(claim.at, self.outlet), **rights[0]),),
            pattern=_shares(claim),
            priority=self.key(claim, "priority"),
            growth=claim.growth if isinstance(claim, basin.Need) else 0.0,
            penalty=self.key(claim, "penalty"),
            cut=replace(ZERO, staged=tuple(cuts)),
            cut_penalty=self.key(claim, "cut_penalty"),
            instream=claim.instream,
            returns_to=self.place(claim.returns.to if claim.returns else None),
            returned=self.key(claim, "returns.share") if claim.returns else ZERO,
            most=self.key(claim, "most", "flow"),
            balanced=claim.draw == "balanced",
        )

    def right(self, run_of_river: bool | None, account: str | None) -> dict[str, Any]:
        number = None if account is None else self.accounts.index(account)
        return {"run_of_river": bool(run_of_river), "account": number}

    def account(self, account: basin.Account) -> parts.Account:
        gain, renewed = account.inflow_share, account.allocation is not None
        return parts.Account(
            name=account.name,
            allocation=self.key(account, "allocation", "volume", ZERO),
            months=tuple(account.months or [self.spec.operation.year_start] * renewed),
            carryover=self.key(account, "carryover"),
            initial=account.initial,
            most=self.key(account, "most", "volume"),
            place=self.place(gain.of if gain else None),
            share=self.key(account, "inflow_share.share") if gain else ZERO,
        )

    def transfer(self, transfer: basin.Transfer) -> parts.Transfer:
        return parts.Transfer(
            name=transfer.name,
            place=self.place(transfer.origin),
            to=self.place(transfer.to),
            most=self.key(transfer, "most", "flow"),
            cost=self.key(transfer, "cost"),
            priority=self.key(transfer, "priority"),
            **self.right(transfer.run_of_river, transfer.account),
        )

    def condition(self, test: ConditionSettings, where: str) -> parts.Condition:
        (key,), over = test.bounds, test.over or 1
        what, _, side = key.partition("_")
        quantities: dict[str, Quantity] = {"level": "level", "inflow": "flow"}
        summed = over if what == "inflow" else 0
        bound = self.value(
            getattr(test, key), quantities.get(what, "volume"), f"{where}.{key}", summed
        )
        return parts.Condition(self.gauge(what, test.of, over), side == "below", bound)

    def stage(self, number: int, stage: StageSettings) -> parts.Stage:
        when, until = (
            tuple(
                self.condition(test, f"stages[{number}].{part}[{index}]")
                for index, test in enumerate(getattr(stage, part), start=1)
            )
            for part in ("when", "until")
        )
        months, season = (tuple(own or parts.EVERY_MONTH) for own in (stage.months, stage.season))
        return parts.Stage(stage.name, when, until, months, season, stage.lasts or 0)


def rationed(system: System, steps: list[tuple[float, float]]) -> System:
    """`[[firm.stages]]`, as (storage, share) pairs: stages that withhold water and are not shown.
    Firm demand comes first, so nothing is sold while it is being rationed."""
    firm, sold, *others = system.demands
    stages = list(system.stages)
    for below, share in sorted(steps, key=lambda step: step[1]):
        firm = replace(firm, withheld=firm.withheld.during(len(stages), Parameter.of(share)))
        sold = replace(sold, withheld=sold.withheld.during(len(stages), parts.ONE))
        stages.append(
            parts.Stage("", (parts.Condition(parts.Gauge("storage"), True, Parameter.of(below)),))
        )
    return replace(system, demands=(firm, sold, *others), stages=tuple(stages))


def build_system(spec: Spec, parameters: Parameters) -> System:
    """`parameters` knows the series, and notes any more that the system turns out to need."""
    lakes, built = spec.reservoirs, _Builder(spec, parameters)

    def monthly(rows: list[Any]) -> Any:
        return np.array(rows, dtype=float).T

    dams = tuple(map(built.dam, lakes))
    for lake, dam in enumerate(dams):
        if max(parameters.largest(form) for form in dam.depth.forms) * dam.slope >= 1:
            raise InputError(
                f"reservoirs[{lake + 1}].evaporation ({lakes[lake].name}): with this area, one "
                "month would take or add more than the lake holds. Check units.area and "
                "units.depth."
            )
    fun, none = [lake.recreation for lake in lakes], basin.NONE
    system = System(
        names=tuple(lake.name for lake in lakes),
        junctions=tuple(junction.name for junction in spec.junctions),
        below=tuple(built.place(place.releases_to) for place in spec.places.values()),
        capacity=np.array([lake.capacity for lake in lakes]),
        dead=np.array([lake.dead_storage for lake in lakes]),
        initial=np.array(
            [lake.capacity if lake.initial is None else lake.initial for lake in lakes]
        ),
        final_target=np.array([lake.final_target for lake in lakes]),
        dams=dams,
        recreation_slope=monthly([own.slope if own else none for own in fun]),
        recreation_intercept=monthly([own.intercept if own else none for own in fun]),
        recreation_cap=monthly(
            [own.cap if own and own.cap else [np.inf] * len(none) for own in fun]
        ),
        demands=tuple(
            map(built.demand, spec.demand_names, spec.claims.values(), spec.source_names)
        ),
        transfers=tuple(map(built.transfer, spec.transfers)),
        stages=tuple(starmap(built.stage, enumerate(spec.stages, start=1))),
        accounts=tuple(map(built.account, spec.accounts)),
        typical=parameters.typical,
        days=parameters.days,
        price=spec.interruptible.price,
        stability=spec.interruptible.stability,
        keep=built.key(spec.operation, "reserve"),
        share_by=built.key(spec.operation, "balance"),
        equity=spec.operation.equity,
        recreation_weight=spec.operation.recreation_weight,
    )
    lookups = tuple(built.lookups.values())
    check_limit("lookups", len(lookups), "The study")
    by_inflow = any(lookup.by.what == "inflow" for lookup in lookups)
    means = parameters.mean_inflow if by_inflow else None
    system = replace(system, lookups=lookups, mean_inflow=means)
    steps = [(stage.below, stage.cut) for stage in spec.firm.stages]
    return rationed(system, steps).starting_in(spec.operation.year_start)
