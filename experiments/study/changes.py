"""`set.NAME.key = value`: one table of a study with some keys replaced."""

from collections.abc import Iterator
from typing import Any

from pydantic import BaseModel

from experiments.study import basin
from experiments.study.keys import merged, require_known
from experiments.study.parse import Table, parse_table
from experiments.study.spec import Operation, Spec
from experiments.study.works import Work
from policies.kinds import AnyPolicy
from policies.stages import ConditionSettings, StageSettings
from scenarios.monthly import highest
from sim.errors import InputError
from sim.limits import LIMITS

# Tables whose keys are named apart.
_NESTED = ("hydropower", "returns", "recreation", "cut", "inflow_share")
_SAME_TRACES = "all policies must meet the same traces"
_FIXED = {
    "name": "results go by it",
    "inflow": _SAME_TRACES,
    "source": _SAME_TRACES,
    "trend": _SAME_TRACES,
    "year_start": _SAME_TRACES,
    "decision_months": "a policy has a key of its own for it",
}
IN_A_STAGE: dict[type[BaseModel], list[str]] = {
    basin.Reservoir: [
        "top",
        "max_release",
        "evaporation",
        "priority",
        "hydropower.most",
        "hydropower.price",
    ],
    basin.Need: ["demand", "monthly", "pattern"],
    basin.Claim: ["priority", "penalty", "cut_penalty", "returns.share", "most"],
    basin.Supply: ["most", "cost"],
    basin.Transfer: ["most", "cost", "priority"],
    basin.Account: ["allocation", "carryover", "most", "inflow_share.share"],
    Operation: ["reserve", "balance"],
}
"""The operating figures, which a stage may set. What is built is a policy's to change."""
_IN_A_WORK: dict[type[BaseModel], list[str]] = {
    basin.Reservoir: ["capacity", "dead_storage"],
    StageSettings: ["cut", "set", *(key for key in ConditionSettings.model_fields if "_" in key)],
}  # besides those


def dotted(changes: dict[str, Any]) -> list[str]:
    """The keys that are set, such as "top" and "hydropower.most"."""
    keys = []
    for key, value in changes.items():
        nested = key in _NESTED and isinstance(value, dict)
        keys += [f"{key}.{inner}" for inner in value] if nested else [key]
    return keys


def named_tables(
    spec: Spec, stages: bool = False, works: bool = False
) -> dict[str, list[BaseModel]]:
    """All that `set` can name. A lake may share a name, such as "firm", and then there are two."""
    named: list[tuple[str, BaseModel]] = [(place.name, place) for place in spec.places.values()]
    named += zip(spec.demand_names, spec.claims.values(), strict=True)
    for claim, names in zip(spec.claims.values(), spec.source_names, strict=True):
        named += zip(names, claim.sources or [], strict=True)
    named += [(transfer.name, transfer) for transfer in spec.transfers]
    named += [(account.name, account) for account in spec.accounts]
    named += [(stage.name, stage) for stage in spec.stages if stages]
    named += [(work.name, work) for work in spec.works if works]
    found: dict[str, list[BaseModel]] = {}
    for name, table in [*named, ("operation", spec.operation)]:
        found.setdefault(name, []).append(table)
    return found


def _named(tables: dict[str, list[BaseModel]], name: str, key: str) -> BaseModel:
    require_known(key, name, tables)
    if len(tables[name]) > 1:
        raise InputError(f'{key}: two things are called "{name}". Rename one.')
    return tables[name][0]


def with_changes(table: Table, changes: dict[str, Any], key: str) -> Table:
    """Checked as any table is. Messages call it `key`."""
    for name in (name for name in changes if name in _FIXED):
        raise InputError(f"{key}.{name}: cannot be set, since {_FIXED[name]}.")
    staged = isinstance(table, StageSettings | Work)
    bounds = {k: v for k, v in changes.items() if staged and k in ConditionSettings.model_fields}
    others = {name: value for name, value in changes.items() if name not in bounds}
    data = merged(table.model_dump(by_alias=True, exclude_none=True), others)
    if isinstance(table, Work) and ("year" in changes) != ("when" in changes):
        for other in ("when", "lead_years") if "year" in changes else ("year",):
            data = {name: value for name, value in data.items() if name != other or name in changes}
    if isinstance(table, basin.Need):
        return _need(type(table), data, changes, key)
    changed = parse_table(type(table), data, key)
    if bounds:
        changed = _with_bounds(changed, bounds, key)
    if isinstance(table, basin.Reservoir) and isinstance(changed, basin.Reservoir):
        if changed.levels and not table.levels:
            raise InputError(f"{key}.levels: the lake needs levels in the study too, to compare.")
        return changed.model_copy(update=_within(changed, changes))
    return changed


def _need(model: type[Table], data: dict[str, Any], changes: dict[str, Any], key: str) -> Table:
    """A demand keeps its seasons when its yearly volume is set, and its volume when its pattern is.
    So it may end with both `monthly`, for the shape, and `demand`, for the size."""
    if "pattern" in changes and "monthly" in data:
        monthly = data.pop("monthly")
        if "demand" not in data and not isinstance(monthly, list):
            raise InputError(f"{key}.pattern: the demand is not plain numbers, so set demand too.")
        data.setdefault("demand", sum(monthly) if isinstance(monthly, list) else None)
    if "monthly" not in data or "demand" not in data:
        return parse_table(model, data, key)
    size = parse_table(model, {name: data[name] for name in data if name != "monthly"}, key)
    shape = parse_table(model, {name: data[name] for name in data if name != "demand"}, key)
    return shape.model_copy(update={"demand": dict(size)["demand"]})


def _with_bounds(stage: Table, bounds: dict[str, Any], key: str) -> Table:
    """Each of `bounds` is a key of one of the stage's conditions."""
    data = stage.model_dump(exclude_none=True)
    for name, value in bounds.items():
        tests = [test for test in data.get("when", []) + data.get("until", []) if name in test]
        if len(tests) != 1:
            raise InputError(
                f"{key}.{name}: it has {len(tests)} such conditions, and this needs "
                "exactly one. Set its whole `when` or `until`."
            )
        tests[0] |= merged(tests[0], {name: value})
    return parse_table(type(stage), data, key)


def _within(lake: basin.Reservoir, changes: dict[str, Any]) -> dict[str, Any]:
    """A lake that is made smaller starts, and is held, no higher than its new capacity."""
    if not (capacity := highest(lake.capacity)):  # a work may yet build it
        return {}
    lowered: dict[str, Any] = {"final_target": min(lake.final_target, capacity)}
    if lake.initial is not None:
        lowered["initial"] = min(lake.initial, capacity)
    if isinstance(lake.top, list):
        lowered["top"] = [min(top, capacity) for top in lake.top]
    return {
        key: value for key, value in lowered.items() if "capacity" in changes and key not in changes
    }


def _swapped(table: Any, new: dict[int, BaseModel]) -> Any:
    """With each table whose `id` is in `new` replaced."""
    if id(table) in new:
        return new[id(table)]
    if isinstance(table, list):
        return [_swapped(item, new) for item in table]
    if isinstance(table, Spec):
        return table.model_copy(update={key: _swapped(value, new) for key, value in table})
    if isinstance(table, basin.Claim) and table.sources:
        return table.model_copy(update={"sources": _swapped(table.sources, new)})
    return table


_lately: dict[tuple[int, int], tuple[Spec, AnyPolicy, Spec]] = {}


def as_run_by(spec: Spec, policy: AnyPolicy) -> Spec:
    """The study with the policy's own `stages`, `works` and `set`. Many checks ask, so it is
    remembered."""
    if not (known := _lately.get((id(spec), id(policy)))):
        if len(_lately) >= LIMITS["policies"]:
            _lately.clear()
        known = _lately[id(spec), id(policy)] = spec, policy, _as_run_by(spec, policy)
    return known[2]


def every_basin(spec: Spec) -> list[Spec]:
    """The study, and then the study as each policy that changes it runs it."""
    return [
        spec,
        *(as_run_by(spec, policy) for policy in spec.policies if policy.changes_the_basin),
    ]


def _as_run_by(spec: Spec, policy: AnyPolicy) -> Spec:
    if policy.stages is not None:
        spec = spec.model_copy(update={"stages": policy.stages})
    if policy.works is not None:
        for name in policy.works:
            require_known("works", name, [work.name for work in spec.works], "work ")
        works = [w.model_copy(update={"built": w.name in policy.works}) for w in spec.works]
        spec = spec.model_copy(update={"works": works})
    left = policy.set
    for sources in (False, True):  # last, since the policy may give a demand other sources
        if not left:
            break
        tables, new, later = named_tables(spec, stages=True, works=True), {}, {}
        for name, changes in left.items():
            if sources or (name in tables and not isinstance(tables[name][0], basin.Supply)):
                table = _named(tables, name, f"set.{name}")
                new[id(table)] = with_changes(table, changes, f"set.{name}")
            else:
                later[name] = changes
        spec, left = _swapped(spec, new), later
    return spec


def stage_changes(spec: Spec, stage: StageSettings | Work, key: str) -> Iterator[BaseModel]:
    """Each table as a stage or a work leaves it. Raises if that sets what it may not."""
    work = isinstance(stage, Work)
    tables = named_tables(spec, stages=work)
    settable = [*IN_A_STAGE.items(), *(_IN_A_WORK.items() if work else ())]
    for name, changes in stage.set.items():
        table = _named(tables, name, f"{key}.set.{name}")
        changed = with_changes(table, changes, f"{key}.set.{name}")
        allowed = [k for kind, keys in settable if isinstance(table, kind) for k in keys]
        for path in dotted(changes):
            outer, dot, _ = path.partition(".")
            if not {path, outer} & set(allowed) or (dot and getattr(table, outer) is None):
                can = f" Here it can set {', '.join(allowed)}." if allowed else ""
                what = (
                    "a work cannot change that" if work else "a stage cannot change what is built"
                )
                raise InputError(f"{key}.set.{name}.{path}: {what}, though a policy can.{can}")
        yield changed
