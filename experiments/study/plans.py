"""A plan made from one of the study's policies, by giving some keys other values."""

import copy
from collections.abc import Mapping, Sequence
from typing import Any

from pydantic import BaseModel

from experiments.study.changes import as_run_by, named_tables
from experiments.study.keys import Key, as_changes, merged, read_key
from experiments.study.reading import variant
from experiments.study.study import Study
from policies.base import PolicySettings
from policies.stages import ConditionSettings
from sim.errors import InputError, choices

OWN = "policy"
"""In place of a name: a key of the policy itself."""


def _tables(study: Study, policy: str) -> dict[str, list[BaseModel]]:
    own = study.spec.policy(policy)
    tables: dict[str, list[BaseModel]] = {OWN: [own]}
    return tables | named_tables(as_run_by(study.spec, own), stages=True, works=True)


def key_of(study: Study, policy: str, text: str) -> Key:
    """Any key that the policy's `set` can reach, or one of its own, as `policy.KEY`."""
    tables = _tables(study, policy)
    key, own = read_key(text, tables), study.spec.policy(policy)
    if tables[key[0]][0] is own and len(key) == 2:
        known = [name for name in type(own).model_fields if name not in PolicySettings.model_fields]
        if key[1] not in known:
            raise InputError(f'"{policy}" has no key "{key[1]}". {choices(key[1], known)}')
    return key


def value_at(study: Study, policy: str, key: Key) -> Any:
    """What a key is under the policy, as a study would write it; or None if it is not given. The
    `demand` of a series is its mean year."""
    found: Any = _tables(study, policy)[key[0]][0].model_dump(by_alias=True, exclude_none=True)
    if key[1:] == ("demand",) and "series" in found.get("monthly", ()):
        system = study.system_of(policy)
        return float(f"{system.a_year([d.name for d in system.demands].index(key[0])):.12g}")
    if key[1] in ConditionSettings.model_fields and "when" in found:
        tests = [test for test in found["when"] + found.get("until", []) if key[1] in test]
        found = tests[0] if len(tests) == 1 else {}
    for step in key[1:]:
        found = found.get(step) if isinstance(found, dict) else None
    if found is None and key[1] == "set" and key[3:]:  # a stage that does not yet set it
        return value_at(study, policy, key[2:])
    return _shortest(found, key[-1] in ("at", "value") or key[0] == OWN)


def _shortest(value: Any, points: bool = False) -> Any:
    """With twelve equal numbers as one, and a single row of a curve as that row."""
    if isinstance(value, dict):
        return {key: _shortest(inner, "by" in value) for key, inner in value.items()}
    if not isinstance(value, list) or not value:
        return value
    if isinstance(value[0], list):
        rows = [_shortest(row) for row in value]
        return (
            rows[0] if len(rows) == 1 and isinstance(rows[0], list) and len(rows[0]) != 12 else rows
        )
    return value[0] if len(value) == 12 and not points and value == value[:1] * 12 else value


def plan_keys(study: Study, policy: str, name: str, changes: Mapping[Key, Any]) -> dict[str, Any]:
    """The table of a policy called `name`: that one's keys as they were given, with the changes."""
    names = [own.name for own in study.spec.policies]
    keys = copy.deepcopy(study.given.data["policies"][names.index(policy)]) | {"name": name}
    for key, value in changes.items():
        if key[0] == OWN and len(key) == 2:
            keys = {"name": name, "kind": study.spec.policy(policy).kind} | keys | {key[1]: value}
        else:
            keys["set"] = merged(keys.get("set", {}), as_changes(key, value), "set")
    return keys


def with_plans(study: Study, plans: Sequence[Mapping[str, Any]], **changes: Any) -> Study:
    """The study with these tables as its only policies, the first the baseline, and other
    `changes`."""
    evaluation = {"baseline": None} | changes.get("evaluation", {})
    return variant(study, changes | {"policies": list(plans), "evaluation": evaluation})
