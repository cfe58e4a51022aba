"""The settings that `frontier` can sweep, and the runs that a sweep needs."""

import logging
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from experiments.common.wording import named
from experiments.runner.jobs import Job
from experiments.study.changes import as_run_by, named_tables
from experiments.study.keys import Key, as_changes, merged, read_key
from experiments.study.reading import variant
from experiments.study.study import Study
from policies.firm_yield import firm_yield
from policies.kinds import AnyPolicy
from sim.errors import InputError, choices
from sim.limits import check_limit
from sim.settings import names_in

log = logging.getLogger("drawdown")

NAMED = {
    "recreation_weight": "a policy that optimises",
    "risk_aversion": "a stochastic policy",
    "contract": "",
}
"""The settings with names of their own, and what each needs. Any other is a `NAME.key`."""
TREND = "inflows.trend"
CONSTANT = "constant contract"


def _values(study: Study, setting: str, given: Sequence[float]) -> list[float]:
    check_limit("points in a sweep or stress grid", len(given), "--values")
    low, high, allowed = 0.0, 1e18, "0 or more"
    if setting == "risk_aversion":
        high, allowed = 1.0, "from 0 to 1"
    elif setting not in NAMED:
        low, allowed = -1e18, "a number"
    for value in given:
        if not low <= value <= high:
            raise InputError(f"--values: {setting} must be {allowed}, not {value:g}.")
    if len(given):
        return sorted(set(map(float, given)))
    if setting not in NAMED:
        raise InputError(f"--values: give the values of {setting} to try, such as 100,200,300.")
    if setting == "contract":
        most = firm_yield(study.system, study.fit) or study.fit.totals.mean()
        return sorted({float(f"{abs(most) * step / 6:.2g}") for step in range(9)})
    return [0.0, 0.25, 0.5, 0.75, 1.0] if setting == "risk_aversion" else [0.0, 0.05, 0.1, 0.2, 0.4]


def _target(study: Study, setting: str, chosen: Sequence[AnyPolicy]) -> tuple[Key, list[str]]:
    """The key that `setting` names, and the policies that have a thing of its name."""
    tables = {
        p.name: named_tables(as_run_by(study.spec, p), stages=True, works=True) for p in chosen
    }
    try:
        key = read_key(setting, {name: own[name] for own in tables.values() for name in own})
    except InputError as error:
        raise InputError(
            f'--setting: "{setting}" cannot be swept. '
            f"{error if '.' in setting else choices(setting, NAMED)} A setting is one of "
            f"{', '.join(NAMED)}, or a NAME.key that a policy's `set` can reach."
        ) from None
    return key, [policy for policy, own in tables.items() if key[0] in own]


def _moved(study: Study, setting: str, chosen: Sequence[AnyPolicy]) -> list[str]:
    """The policies that one of the named settings moves."""
    if setting == "contract":
        return [CONSTANT]
    systems = [study.system, *(study.system_of(policy.name) for policy in chosen)]
    if setting == "recreation_weight" and not any(s.recreation_slope.any() for s in systems):
        raise InputError(
            "--setting: no reservoir has recreation. Sweep contract, risk_aversion or a NAME.key, "
            f"such as {study.system.names[0]}.capacity."
        )
    moved = [
        policy.name
        for policy in chosen
        if hasattr(policy, "risk_aversion")
        or (setting == "recreation_weight" and policy.needs_prices)
    ]
    if not moved:
        raise InputError(f"--setting: sweeping {setting} needs {NAMED[setting]}.")
    return moved


def _trend_of(study: Study) -> Any:
    """The `of` of the study's own trend, if it has one."""
    return getattr(study.spec.inflows.trend, "of", None)


def _check_trend(study: Study) -> None:
    """A place's own trend stands in place of the one that is swept."""
    reached = names_in(_trend_of(study)) or study.spec.place_names
    places = [own for own in study.spec.places.values() if own.inflow and own.name in reached]
    kept = [place.name for place in places if place.trend]
    if len(kept) == len(places):
        cause = f"{named(kept, 'has its', 'have their')} own trend in place of it"
        raise InputError(
            f"--setting: {TREND} would move no inflow, since "
            + (f"{cause}. Remove a place's trend to sweep it." if kept else "its `of` has none.")
        )
    if kept:
        log.warning(f"{named(kept, 'keeps its', 'keep their')} own trend, which is not swept.")


def _trend(study: Study, last: float) -> dict[str, Any]:
    """A straight line from 1 in the first year to this factor in the last, on the same places."""
    first = study.spec.evaluation.start_year or 1
    return {
        "by": "year",
        "of": _trend_of(study),
        "at": [first, first + study.spec.evaluation.years - 1],
        "value": [1, last],
    }


def jobs_for(
    study: Study, out: Path, setting: str, values: Sequence[float], names: Sequence[str]
) -> dict[float | None, Job]:
    """A job for each value, and under None one for the policies that the setting does not move."""
    asked = study.policies(names)
    chosen = [policy for policy in asked if policy.adoptable]
    if setting in NAMED:
        key: Key = ("operation", setting)
        moved = _moved(study, setting, chosen)
    elif setting == TREND:
        _check_trend(study)
        key, moved = (), [policy.name for policy in chosen]
    elif len(chosen) < len(asked) and (names or not chosen):
        bound = next(policy.name for policy in asked if policy not in chosen)
        raise InputError(f'--policy: "{bound}" is a bound, so {setting} cannot be swept on it.')
    else:
        key, moved = _target(study, setting, chosen)
    jobs: dict[float | None, Job] = {}
    for value in _values(study, setting, values):
        plain = int(value) if value.is_integer() else value  # some keys take no fraction
        # The policies that are not run stay, since a criterion may name a stage of theirs.
        policies = {
            policy.name: dict(keys)
            for policy, keys in zip(study.spec.policies, study.given.data["policies"], strict=True)
            if policy.adoptable
        }
        for name in moved if key else ():
            if setting == "contract":
                policies[name] = {"name": name, "kind": "constant", "contract": value}
            elif setting == "risk_aversion":
                policies[name][setting] = value
            else:
                own = policies[name].get("set", {})
                policies[name]["set"] = merged(own, as_changes(key, plain), "set")
        changes: dict[str, Any] = {
            "policies": list(policies.values()),
            "evaluation": {"baseline": None},
        }
        changes |= {} if key else {"inflows": {"trend": _trend(study, value)}}
        try:
            swept = variant(study, changes)
        except InputError as error:
            raise InputError(f"--setting {setting}, at {value:.12g}: {error.args[0]}") from None
        jobs[value] = Job.resampled(swept, out / f"points/{value!r}", moved)
    if fixed := [policy.name for policy in chosen if policy.name not in moved]:
        jobs[None] = Job.resampled(study, out / "points/unswept", fixed)
    return jobs
