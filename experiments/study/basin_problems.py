"""Problems between the tables that describe a basin."""

from collections import Counter
from collections.abc import Iterable, Iterator
from math import inf

from experiments.study.basin import Account, Need, Reservoir
from experiments.study.changes import stage_changes
from experiments.study.keys import in_part
from experiments.study.right_problems import (
    gauge_problems,
    lookup_problems,
    right_problems,
    unknown,
)
from experiments.study.spec import Spec
from policies.stages import ConditionSettings, StageSettings
from scenarios.monthly import Varying
from sim.errors import InputError

_BUILT_IN = ("firm", "interruptible", "operation")


def repeats(table: str, names: Iterable[str]) -> Iterator[str]:
    for name, count in Counter(names).items():
        if count > 1:
            yield f'{table}: the name "{name}" is used {count} times.'


def _names(spec: Spec) -> Iterator[str]:
    named = {key: place.name for key, place in spec.places.items()}
    named |= {f"demands[{n}]": demand.name for n, demand in enumerate(spec.demands, start=1)}
    for key, names in zip(spec.claims, spec.source_names, strict=True):
        named |= {f"{key}.sources[{n}]": name for n, name in enumerate(names, start=1)}
    named |= {
        f"transfers[{n}]": transfer.name for n, transfer in enumerate(spec.transfers, start=1)
    }
    named |= {f"accounts[{n}]": account.name for n, account in enumerate(spec.accounts, start=1)}
    first: dict[str, str] = {}
    for key, name in named.items():
        if name in first:
            count = list(named.values()).count(name)
            yield f'{key}.name: the name "{name}" is used {count} times, first in {first[name]}.'
        elif name in _BUILT_IN and not key.startswith("reservoirs"):
            yield f'{key}.name: "{name}" is the name of the table [{name}]. Choose another.'
        first.setdefault(name, key)
    yield from repeats("stages", [stage.name for stage in spec.stages])
    yield from repeats("works", [work.name for work in spec.works])
    for number, work in enumerate(spec.works, start=1):
        if work.name in (stage.name for stage in spec.stages):
            yield f'works[{number}].name: "{work.name}" is also the name of a stage. Rename one.'


def _river(spec: Spec) -> Iterator[str]:
    below = {place.name: place.releases_to for place in spec.places.values()}
    for table, place in spec.places.items():
        key = f"{table}.releases_to ({place.name})"
        yield from unknown(key, place.releases_to, below)
        reached: str | None = place.name
        for _ in below:
            reached = below.get(reached or "")
            if reached == place.name:
                yield f"{key}: its water comes back to it, in a loop. Water flows to one outlet."
                break
        if place.name.casefold() in ("year", "month", "trace", "end"):
            yield f"{table}.name ({place.name}): clashes with a column of the results. Rename it."
        if place.inflow and (place.source or spec.inflows).file is None:
            yield (
                f"{table}.inflow ({place.name}): there is no file. Set inflows.file, or its "
                "source.file."
            )
    if not any(place.inflow for place in spec.places.values()):
        yield "reservoirs: none has an inflow."
    outlets = [name for name, target in below.items() if target is None]
    if len(outlets) > 1:
        yield (
            f"reservoirs: {', '.join(outlets)} have no releases_to, but there must be one outlet. "
            "Where rivers join below them, add a [[junctions]] table for that place."
        )


def _lake(spec: Spec, lake: Reservoir, table: str) -> Iterator[str]:
    def key(name: str) -> str:
        return f"{table}.{name} ({lake.name})"

    tops = lake.top if isinstance(lake.top, list) else [spec.largest(lake)]
    held = {"initial": lake.initial or 0, "final_target": lake.final_target, "top": max(tops)}
    if not (capacity := spec.largest(lake)):  # it is not built under this policy
        held, tops = {"initial": held["initial"]}, [inf]
    for name in (name for name, volume in held.items() if volume > capacity):
        yield f"{key(name)}: is above the capacity, {spec.largest(lake):,.12g}."
    if lake.dead_storage >= capacity > 0:
        yield f"{key('dead_storage')}: must be below the capacity, {spec.largest(lake):,.12g}."
    elif min(tops) < lake.dead_storage:
        yield f"{key('top')}: is below the dead storage, {lake.dead_storage:,.12g}."
    if lake.evaporates:
        if lake.area is None and not (lake.levels and lake.levels.area):
            yield f"{key('area')}: is required with evaporation."
        for name in ("area", "depth"):
            if getattr(spec.units, name) is None:
                yield f"units.{name}: is required with evaporation."
    if lake.hydropower and not lake.levels:
        yield f"{key('hydropower')}: needs the lake's levels, for the head."
    elif lake.hydropower and lake.levels and lake.hydropower.tailwater >= lake.levels.level[-1]:
        yield f"{key('hydropower.tailwater')}: is above every level of the lake."
    if lake.hydropower and not spec.units.of_levels:
        yield "units.level: is required with hydropower."


def _claims(spec: Spec) -> Iterator[str]:
    places = [place.name for place in spec.places.values()]
    for (key, claim), name in zip(spec.claims.items(), spec.demand_names, strict=True):
        who = f" ({name})" if name != key else ""
        yield from unknown(f"{key}.at{who}", claim.at, places, "place ")
        to = claim.returns.to if claim.returns else None
        yield from unknown(f"{key}.returns.to{who}", to, places, "place ")
        for number, source in enumerate(claim.sources or [], start=1):
            yield from unknown(f"{key}.sources[{number}].at{who}", source.at, places, "place ")
        years = min(spec.evaluation.years, 1000)
        if isinstance(claim, Need) and (1 + claim.growth) ** years > 1e4:
            yield (
                f"{key}.growth{who}: demand would grow more than ten-thousandfold over "
                "evaluation.years."
            )
    lakes = [lake.name for lake in spec.reservoirs]
    for number, transfer in enumerate(spec.transfers, start=1):
        key = f"transfers[{number}]"
        yield from unknown(f"{key}.from ({transfer.name})", transfer.origin, places, "place ")
        yield from unknown(f"{key}.to ({transfer.name})", transfer.to, lakes, "reservoir ")
        if transfer.origin == transfer.to:
            yield f"{key}.to ({transfer.name}): is the place that it draws from."


def _condition(spec: Spec, test: ConditionSettings, where: str, stage: str) -> Iterator[str]:
    (bound,) = test.bounds
    what = bound.partition("_")[0]
    yield from gauge_problems(
        spec, what, test.of, f"{where}.of ({stage})", f"{where}.{bound} ({stage})"
    )
    converted = isinstance(value := getattr(test, bound), Varying) or getattr(value, "unit", None)
    if what == "level" and converted and not spec.units.of_levels:
        yield "units.level: is required to convert a level."


def _stages(spec: Spec) -> Iterator[str]:
    for number, stage in enumerate(spec.stages, start=1):
        key = f"stages[{number}]"
        for part in ("when", "until"):
            for index, test in enumerate(getattr(stage, part), start=1):
                yield from _condition(spec, test, f"{key}.{part}[{index}]", stage.name)
        for name in stage.cut:
            yield from unknown(f"{key}.cut ({stage.name})", name, spec.demand_names, "demand ")
        for name, changes in stage.set.items():
            for earlier in spec.stages[: number - 1]:
                for part in in_part(changes, earlier.set.get(name, {})):
                    yield (
                        f'{key}.set.{name}.{part}: stage "{earlier.name}" also sets this, so give '
                        "it whole: with its value and unit, its series and source, or as a lookup."
                    )
        try:
            for name, table in zip(stage.set, stage_changes(spec, stage, key), strict=True):
                if named := {part: value for part, value in table if part in stage.set[name]}:
                    yield from lookup_problems(spec, named, f"{key}.set.{name}")
                if isinstance(table, Account) and table.allocation is not None:
                    own = next(account for account in spec.accounts if account.name == name)
                    if own.allocation is None and own.months is None:
                        yield f"{key}.set.{name}.allocation: the account has no months."
                if isinstance(table, Reservoir):
                    yield from _lake(spec, table, f"{key}.set.{table.name}")
        except InputError as error:
            yield from error.args


def _works(spec: Spec) -> Iterator[str]:
    for number, work in enumerate(spec.works, start=1):
        key = f"works[{number}]"
        for index, test in enumerate(work.when or [], start=1):
            yield from _condition(spec, test, f"{key}.when[{index}]", work.name)
        if work.year is not None and spec.evaluation.start_year is None:
            yield f"{key}.year ({work.name}): a dated work needs evaluation.start_year."
        try:
            for name, table in zip(work.set, stage_changes(spec, work, key), strict=True):
                named = {part: value for part, value in table if part in work.set[name]}
                yield from lookup_problems(spec, named, f"{key}.set.{name}")
                if isinstance(table, Reservoir) and work.built:
                    yield from _lake(spec, table, f"{key}.set.{name}")
                elif isinstance(table, StageSettings):
                    found = _stages(spec.model_copy(update={"stages": [table]}))
                    yield from (f"{key}.set.{name}{own.removeprefix('stages[1]')}" for own in found)
        except InputError as error:
            yield from error.args


def basin_problems(spec: Spec) -> list[str]:
    problems = [*_names(spec), *_river(spec)]
    for number, lake in enumerate(spec.reservoirs, start=1):
        problems += _lake(spec, lake, f"reservoirs[{number}]")
    capacity = sum(spec.largest(lake) for lake in spec.reservoirs)
    if not capacity:
        problems.append("reservoirs[1].capacity: must be greater than 0, for one lake at least.")
    elif spec.operation.reserve > capacity:
        problems.append(f"operation.reserve: is above the combined capacity, {capacity:,.12g}.")
    return list(
        dict.fromkeys(
            [*problems, *_claims(spec), *_stages(spec), *_works(spec), *right_problems(spec)]
        )
    )
