"""Problems between the tables that describe a basin."""

from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import suppress
from itertools import product
from math import inf

from experiments.study.basin import Account, Need, Reservoir
from experiments.study.changes import as_run_by, named_tables, stage_changes
from experiments.study.keys import in_part, keyed, unknown
from experiments.study.right_problems import gauge_problems, lookup_problems, right_problems
from experiments.study.spec import Spec
from experiments.study.works import Work
from policies.kinds import AnyPolicy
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
    named |= {key: demand.name for key, demand in keyed("demands", spec.demands)}
    for key, names in zip(spec.claims, spec.source_names, strict=True):
        named |= keyed(f"{key}.sources", names)
    named |= {key: transfer.name for key, transfer in keyed("transfers", spec.transfers)}
    named |= keyed("accounts", spec.account_names)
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
    for key, work in keyed("works", spec.works):
        if work.name in (stage.name for stage in spec.stages):
            yield f'{key}.name: "{work.name}" is also the name of a stage. Rename one.'


def _river(spec: Spec) -> Iterator[str]:
    below = {place.name: place.releases_to for place in spec.places.values()}
    for table, place in spec.places.items():
        key = f"{table}.releases_to ({place.name})"
        yield from unknown(key, place.releases_to, below)
        if place.name in spec.downstream(place.name):
            yield f"{key}: its water comes back to it, in a loop. Water flows to one outlet."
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
        yield f"{key(name)}: is above the capacity, {capacity:,.12g}."
    if lake.dead_storage >= capacity > 0:
        yield f"{key('dead_storage')}: must be below the capacity, {capacity:,.12g}."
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
    places = spec.place_names
    for key, name, claim in spec.named_claims:
        who = f" ({name})" if name != key else ""
        yield from unknown(f"{key}.at{who}", claim.at, places, "place ")
        to = claim.returns.to if claim.returns else None
        yield from unknown(f"{key}.returns.to{who}", to, places, "place ")
        for own, source in keyed(f"{key}.sources", claim.sources):
            yield from unknown(f"{own}.at{who}", source.at, places, "place ")
        years = min(spec.evaluation.years, 1000)
        if isinstance(claim, Need) and (1 + claim.growth) ** years > 1e4:
            yield (
                f"{key}.growth{who}: demand would grow more than ten-thousandfold over "
                "evaluation.years."
            )
    lakes = [lake.name for lake in spec.reservoirs]
    for key, transfer in keyed("transfers", spec.transfers):
        yield from unknown(f"{key}.from ({transfer.name})", transfer.origin, places, "place ")
        yield from unknown(f"{key}.to ({transfer.name})", transfer.to, lakes, "reservoir ")
        if transfer.origin == transfer.to:
            yield f"{key}.to ({transfer.name}): is the place that it draws from."


def _conditions(
    spec: Spec, tests: list[ConditionSettings] | None, key: str, owner: str
) -> Iterator[str]:
    for where, test in keyed(key, tests):
        of_key, own_key = f"{where}.of ({owner})", f"{where}.{test.key} ({owner})"
        yield from gauge_problems(spec, test.what, test.of, of_key, own_key)
        converted = isinstance(test.bound, Varying) or getattr(test.bound, "unit", None)
        if test.what == "level" and converted and not spec.units.of_levels:
            yield "units.level: is required to convert a level."


def _changes(spec: Spec, changer: StageSettings | Work, key: str) -> Iterator[str]:
    """With the tables as the `set` of a stage or a work leaves them."""
    try:
        for name, table in zip(changer.set, stage_changes(spec, changer, key), strict=True):
            where = f"{key}.set.{name}"
            named = {part: value for part, value in table if part in changer.set[name]}
            yield from lookup_problems(spec, named, where)
            if isinstance(table, Account) and table.allocation is not None:
                own = next(account for account in spec.accounts if account.name == name)
                if own.allocation is None and own.months is None:
                    yield f"{where}.allocation: the account has no months."
            elif isinstance(table, Reservoir) and getattr(changer, "built", True):
                yield from _lake(spec, table, where)
            elif isinstance(table, StageSettings):
                yield from _stage(spec.model_copy(update={"stages": [table]}), table, where)
    except InputError as error:
        yield from error.args


def _stage(
    spec: Spec, stage: StageSettings, key: str, before: Iterable[StageSettings] = ()
) -> Iterator[str]:
    yield from _conditions(spec, stage.when, f"{key}.when", stage.name)
    yield from _conditions(spec, stage.until, f"{key}.until", stage.name)
    for name in stage.cut:
        yield from unknown(f"{key}.cut ({stage.name})", name, spec.demand_names, "demand ")
    for (name, changes), earlier in product(stage.set.items(), before):
        for part in in_part(changes, earlier.set.get(name, {})):
            yield (
                f'{key}.set.{name}.{part}: stage "{earlier.name}" also sets this, so give '
                "it whole: with its value and unit, its series and source, or as a lookup."
            )
    yield from _changes(spec, stage, key)


def _named_by_policies(spec: Spec) -> set[str]:
    """The names of all that they run with, their own stages and sources included."""
    names: set[str] = set()
    for policy in spec.policies:
        with suppress(InputError):  # which is reported with the policy
            names |= set(named_tables(as_run_by(spec, policy), stages=True))
    return names


def _to_check(spec: Spec, work: Work, policy: AnyPolicy | None) -> Work:
    """A work that is not built need not suit the basin. Under a policy, only what the policy itself
    sets in it is checked. In the study, it may name what only a policy has."""
    if work.built:
        return work
    if policy:
        names = set(policy.set.get(work.name, {}).get("set") or ())
    else:
        absent = set(work.set) - set(named_tables(spec, stages=True))
        names = set(work.set) - (absent and absent & _named_by_policies(spec))
    return work.model_copy(update={"set": {n: own for n, own in work.set.items() if n in names}})


def _work(spec: Spec, work: Work, key: str, policy: AnyPolicy | None) -> Iterator[str]:
    yield from _conditions(spec, work.when, f"{key}.when", work.name)
    if work.year is not None and spec.evaluation.start_year is None:
        yield f"{key}.year ({work.name}): a dated work needs evaluation.start_year."
    if policy and policy.stages is not None and work.built:
        tables = named_tables(spec, stages=True)
        if absent := [name for name in work.set if name not in tables]:
            yield (
                f'{key}.set.{absent[0]}: the policy builds "{work.name}", but has no '
                f'"{absent[0]}" for it to change. Give the policy that, or a list of works '
                "without this one."
            )
            return
    yield from _changes(spec, _to_check(spec, work, policy), key)


def basin_problems(spec: Spec, policy: AnyPolicy | None = None) -> list[str]:
    """Of the study's own basin, or of the one that a `policy` runs."""
    problems = [*_names(spec), *_river(spec)]
    for key, lake in keyed("reservoirs", spec.reservoirs):
        problems += _lake(spec, lake, key)
    capacity = spec.total_capacity
    if not capacity:
        problems.append("reservoirs[1].capacity: must be greater than 0, for one lake at least.")
    elif spec.operation.reserve > capacity:
        problems.append(f"operation.reserve: is above the combined capacity, {capacity:,.12g}.")
    problems += _claims(spec)
    for index, (key, stage) in enumerate(keyed("stages", spec.stages)):
        problems += _stage(spec, stage, key, spec.stages[:index])
    for key, work in keyed("works", spec.works):
        problems += _work(spec, work, key, policy)
    return list(dict.fromkeys([*problems, *right_problems(spec)]))
