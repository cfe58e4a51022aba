"""What the live page lets a user move: the study's levers, or else the usual ones."""

from collections.abc import Collection, Iterator, Mapping
from contextlib import suppress
from math import isfinite
from typing import Any

import numpy as np

from experiments.study.changes import as_run_by
from experiments.study.design_keys import LeverSettings
from experiments.study.keys import Key, key_text
from experiments.study.levers import (
    CHEAP,
    Lever,
    Levers,
    Setting,
    origin,
    plain,
    read_levers,
    round_step,
    usual_levers,
)
from experiments.study.study import Study
from sim.errors import InputError


def _policy(study: Study) -> str:
    """The one to move: that of the levers; or else the baseline, a written rule or any cheap
    one."""
    cheap = [policy for policy in study.policies() if policy.kind in CHEAP]
    if study.spec.levers or study.spec.design.origin:
        wanted = [origin(study)]
    else:
        cheap.sort(
            key=lambda p: (
                p.kind == "firm-yield",
                p.name != study.spec.baseline,
                p.kind != "rule-curve",
            )
        )
        wanted = [policy.name for policy in cheap[:1]]
    if not wanted or wanted[0] not in [policy.name for policy in cheap]:
        raise InputError(
            "design.from: the page needs a policy that is quick to fit, such as a rule-curve or a "
            "constant. A slow one can be pinned beside it."
        )
    return wanted[0]


def _sized(within: Key, changes: Mapping[str, Any], demands: Collection[str]) -> Iterator[Key]:
    """The keys by which a stage or a work gives a demand another size, in plain numbers."""
    for name, keys in changes.items():
        for key in ("demand", "monthly") if name in demands else ():
            if key in keys and "series" not in str(keys[key]):
                yield *within, name, key
        yield from _sized((*within, name, "set"), keys.get("set", {}), demands)


def _sizes(study: Study, policy: str) -> Iterator[LeverSettings]:
    """Of demand, and of a written rule's sales."""
    own = study.spec.policy(policy)
    spec = as_run_by(study.spec, own)
    needs = {"firm": spec.firm} | {d.name: d for d in spec.demands if not d.instream}
    moved: list[Key] = [
        (name, "demand" if need.demand or getattr(need.monthly, "series", None) else "monthly")
        for name, need in needs.items()
        if need.demand or need.monthly
    ]
    setting = [(own.name, own.set) for own in spec.stages] + [(w.name, w.set) for w in spec.works]
    for name, changes in setting:
        moved += _sized((name, "set"), changes, needs)
    keys = list(map(key_text, moved))
    found: list[dict[str, Any]] = [
        {"name": "Size of demand", "scales": keys, "range": [0.5, 1.5], "step": 0.01}
    ]
    sales = getattr(own, "contract", None)
    if own.kind in ("constant", "rule-curve") and sales:
        found.append(
            {"name": "Size of sales", "scales": "policy.contract", "range": [0, 3], "step": 0.05}
        )
    if own.kind == "rule-curve":
        step = plain(round_step(study.system.total_capacity, 40))
        ends = [
            -step * (int(np.min(own.storage) // step)),
            step * int(study.system.total_capacity // 2 // step),
        ]
        found.append(
            {
                "name": "Shift in the sales curve",
                "adds": "policy.storage",
                "range": ends,
                "step": step,
            }
        )
    return (LeverSettings(**keys) for keys in found if keys.get("scales") != [])


def controls_of(study: Study) -> Levers:
    """Of the usual levers, one that this study cannot take is left out."""
    policy, usable = _policy(study), list[LeverSettings]()
    if study.spec.levers:
        return read_levers(study)
    usual = [*usual_levers(study, policy), *_sizes(study, policy)]
    with suppress(InputError):
        return read_levers(study, usual, policy)
    for keys in usual:
        with suppress(InputError):
            read_levers(study, [keys], policy)
            usable.append(keys)
    return read_levers(study, usable, policy)


def slides(lever: Lever) -> bool:
    """Whether it is any number in a range, and not one of a few choices."""
    return lever.numeric and lever.step is not None


def read_setting(levers: Levers, given: Any) -> Setting:
    """A value for each lever: within its range, one of its choices, or as the policy has it."""
    if not isinstance(given, list) or len(given) != len(levers.levers):
        raise InputError(f"A plan needs a value for each of the {len(levers.levers)} levers.")
    found = []
    for lever, written, value in zip(levers.levers, levers.as_written, given, strict=True):
        number = type(value) in (int, float) and abs(value) < 1e300 and isfinite(value)
        value = plain(value) if number else value
        if (slides(lever) and number and lever.values[0] <= value <= lever.values[-1]) or any(
            type(own) is type(value) and own == value for own in (written, *lever.values)
        ):
            found.append(value)
        else:
            raise InputError(f'"{lever.name}" cannot take that value.')
    return tuple(found)
