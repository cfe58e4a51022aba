"""The `System` that a study describes."""

from dataclasses import replace
from itertools import starmap
from typing import Any

import numpy as np

from experiments.study import basin
from experiments.study.keys import keyed
from experiments.study.lake_tables import NONE, Area
from experiments.study.parameters import Parameters
from experiments.study.spec import Spec
from experiments.study.values import Values
from experiments.study.work_notes import work_notes
from experiments.study.works import Work
from policies.stages import ConditionSettings, StageSettings
from scenarios.monthly import Quantity
from sim import parts, units
from sim.calendar import MONTHS
from sim.errors import InputError
from sim.limits import check_limit
from sim.parts import OUTSIDE, ZERO, Parameter
from sim.settings import names_in
from sim.system import UNBUILT, System

_MWH = 1000 * 9.80665 / 3.6e9  # from a cubic metre of water that falls a metre
_SIZE, _SHAPE = {"demand", "monthly"}, {"pattern", "monthly"}  # the keys that set each, of a demand


def area_line(area: Area | None) -> tuple[float, float]:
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
        if lake.levels and lake.levels.storage[-1] < spec.largest(lake) * (1 - 1e-9):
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
    return notes + work_notes(spec)


def _line(spec: Spec, lake: basin.Reservoir) -> tuple[float, float]:
    """The program's area: the lake's own line, or else one fitted to its levels, live part only."""
    if lake.area or not (lake.levels and lake.levels.area and spec.largest(lake)):
        return area_line(lake.area)
    storage = np.linspace(lake.dead_storage, spec.largest(lake), 21)
    area = np.interp(storage, lake.levels.storage, lake.levels.area)
    return area_line(Area(storage=storage.tolist(), area=area.tolist()))


def _shares(claim: basin.Claim) -> Parameter:
    return Parameter(np.array(claim.pattern) / sum(claim.pattern))


class _Builder(Values):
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
        slope, intercept = _line(self.spec, lake)
        sizes = self.key(lake, "capacity"), self.key(lake, "dead_storage")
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
            sizes=sizes
            if any(size.staged or size.lookup for size in sizes) or not lake.capacity
            else None,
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
        total = self.value(size.demand or 0.0, None, key)
        if size.demand is None:
            total = Parameter.of(self.parameters.a_year(self._volume(size, size)))
        if not monthly or not (own := self.parameters.a_year(monthly)):
            return replace(_shares(shape).times(total.values[0]), lookup=total.lookup)
        if monthly.lookup and total.lookup:
            raise InputError(f"{key}: is a lookup, so demand cannot be one too. Set monthly whole.")
        if monthly.lookup and monthly.lookup.by.what == "year":  # only its first year's seasons
            monthly = monthly.standing((), None)
        return replace(monthly.times(total.values[0] / own), lookup=monthly.lookup or total.lookup)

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
        cuts = [(n, self.value(cut, None, "")) for n, cut in self.cuts.get(name, ())]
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
        what, over = test.what, test.over or 1
        quantities: dict[str, Quantity] = {"level": "level", "inflow": "flow"}
        summed = over if what == "inflow" else 0
        bound = self.value(
            test.bound, quantities.get(what, "volume"), f"{where}.{test.key}", summed
        )
        return parts.Condition(self.gauge(what, test.of, over), test.key.endswith("below"), bound)

    def conditions(self, table: Any, part: str, key: str) -> tuple[parts.Condition, ...]:
        """A stage's `when` or `until`, with the bounds that works give them, or a work's `when`."""
        found = []
        for index, test in enumerate(getattr(table, part) or []):
            own = self.condition(test, f"{key}.{part}[{index + 1}]")
            for work in self.applied if isinstance(table, StageSettings) else ():
                changed = getattr(self.changed_by(work, table) or table, part)[index]
                if changed != test:
                    then = self.condition(changed, self.works[work][0])
                    own = replace(own, bound=own.bound.during(work, then.bound))
            found.append(own)
        return tuple(found)

    def work(self, key: str, work: Work) -> parts.Work:
        when, lead = self.conditions(work, "when", key), round(work.lead_years * MONTHS)
        cost = work.monthly_cost(self.spec.evaluation.discount_rate)
        return parts.Work(work.name, work.year, when, lead, cost)

    def trends(self) -> tuple[Parameter, ...]:
        """For each place, if any has one."""
        shared, places = self.spec.inflows.trend, self.spec.places.values()
        reached = names_in(getattr(shared, "of", None)) or self.names
        given = [p.trend or (shared if p.name in reached else None) for p in places]
        made = {id(own): self.value(own or 1.0, None, "trend") for own in given}
        return tuple(made[id(own)] for own in given) if any(given) else ()

    def first_capacity(self, lake: basin.Reservoir) -> float:
        return float(self.value(lake.capacity, None, "capacity").usual[0])

    def stage(self, key: str, stage: StageSettings) -> parts.Stage:
        when, until = (self.conditions(stage, part, key) for part in ("when", "until"))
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
    fun = [lake.recreation for lake in lakes]
    sizes, price = np.array(list(map(spec.largest, lakes))), built.key(spec.interruptible, "price")
    system = System(
        names=tuple(lake.name for lake in lakes),
        junctions=tuple(junction.name for junction in spec.junctions),
        below=tuple(built.place(place.releases_to) for place in spec.places.values()),
        capacity=np.where(sizes > 0, sizes, UNBUILT * sizes.sum()),
        dead=np.array([lake.dead_storage for lake in lakes]) * (sizes > 0),
        initial=np.array(
            [built.first_capacity(lake) if lake.initial is None else lake.initial for lake in lakes]
        ),
        final_target=np.array([lake.final_target for lake in lakes]),
        dams=dams,
        recreation_slope=monthly([own.slope if own else NONE for own in fun]),
        recreation_intercept=monthly([own.intercept if own else NONE for own in fun]),
        recreation_cap=monthly([own.cap if own and own.cap else [np.inf] * MONTHS for own in fun]),
        demands=tuple(
            map(built.demand, spec.demand_names, spec.claims.values(), spec.source_names)
        ),
        transfers=tuple(map(built.transfer, spec.transfers)),
        stages=tuple(starmap(built.stage, keyed("stages", spec.stages))),
        accounts=tuple(map(built.account, spec.accounts)),
        typical=parameters.typical,
        days=parameters.days,
        price=float(price.usual[0]),
        prices=price if price.lookup else None,
        works=tuple(starmap(built.work, built.works.values())),
        pairs=tuple(built.pairs),
        trends=built.trends(),
        year=spec.evaluation.start_year,
        discount_rate=spec.evaluation.discount_rate,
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
