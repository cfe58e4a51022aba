"""A study's levers, checked, and the plan that any setting of them gives."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import product
from math import floor, log10
from typing import Any

from experiments.study.basin_problems import repeats
from experiments.study.changes import as_run_by
from experiments.study.design_keys import LeverSettings
from experiments.study.keys import Key, key_text, keyed, require_known
from experiments.study.plans import key_of, plan_keys, value_at, with_plans
from experiments.study.spec import Spec
from experiments.study.study import Study
from policies.stages import ConditionSettings
from sim.errors import InputError, choices
from sim.limits import check_limit
from sim.parts import Condition
from sim.settings import names_in

Setting = tuple[Any, ...]
"""A value for each lever."""
_MOST_STEPS = 100_000
_WHOLE = ("year", "lasts", "over", "years", "traces", "trees", "points")  # keys with no fraction


CHEAP = ("constant", "rule-curve", "firm-yield", "python", "pickled")
"""The kinds of policy that cost next to nothing to fit afresh."""


class ImpossiblePlan(InputError):
    """A setting of the levers that makes no sense."""


def plain(number: float) -> float | int:
    """Without the noise of arithmetic, and whole if it is."""
    number = float(f"{number:.12g}") if abs(number) > 1e-12 else 0.0
    return int(number) if number.is_integer() and abs(number) < 1e15 else number


def round_step(span: float, steps: int = 100) -> float:
    """The largest of 1, 2 or 5 times a power of ten that gives at least so many steps."""
    power = 10.0 ** floor(log10(span / steps) + 1e-9)
    return max(power * n for n in (1, 2, 5) if n == 1 or power * n * steps <= span * (1 + 1e-9))


def _is_number(value: Any) -> bool:
    return type(value) in (int, float)


@dataclass(frozen=True)
class Lever:
    name: str
    how: str  # sets, adds or scales
    keys: tuple[Key, ...]
    values: tuple[Any, ...]  # rising, if they are numbers
    not_below: int | None = None  # the number of another
    step: float | None = None  # if they come from a range
    unit: str | None = None  # if its first key states its own, as a rate does

    @property
    def numeric(self) -> bool:
        return all(map(_is_number, self.values))

    def moved(self, old: Any, value: Any) -> Any:
        """What a key becomes."""
        if self.how == "sets":
            return value
        if isinstance(old, dict) and "value" in old:
            return old | {"value": self.moved(old["value"], value)}
        if isinstance(old, list):
            return [self.moved(inner, value) for inner in old]
        if not _is_number(old):
            raise InputError(f"it {self.how} a key that holds no number in this plan.")
        return plain(old + value if self.how == "adds" else old * value)


@dataclass(frozen=True, eq=False)
class Levers:
    study: Study
    policy: str  # that they move
    levers: tuple[Lever, ...]
    today: dict[Key, Any]  # each key's value under that policy

    def changes(self, setting: Setting) -> dict[Key, Any]:
        """The keys that differ from the policy's own. A value of None leaves a lever out."""
        found = dict(self.today)
        for lever, value in zip(self.levers, setting, strict=True):
            for key in lever.keys if value is not None else ():
                found[key] = lever.moved(found[key], value)
        return {key: value for key, value in found.items() if value != self.today[key]}

    def keys(self, setting: Setting, name: str) -> dict[str, Any]:
        """The plan as an ordinary policy's table."""
        return plan_keys(self.study, self.policy, name, self.changes(setting))

    def below(self, setting: Setting) -> Iterator[tuple[int, int]]:
        """Each lever that is below the one that it must not be below, and that one."""
        for number, lever in enumerate(self.levers):
            other = lever.not_below
            if other is not None and None not in (setting[number], setting[other]):
                yield from [(number, other)] if setting[number] < setting[other] else []

    def raised(self, setting: Setting) -> Setting:
        """With each lever brought up to the one that it must not be below, as far as it goes."""
        values = list(setting)
        for _ in self.levers:
            for number, other in self.below(tuple(values)):
                own = self.levers[number].values
                values[number] = next((value for value in own if value >= values[other]), own[-1])
        return tuple(values)

    def checked(self, setting: Setting, name: str, study: Study | None = None) -> Study:
        """The study, or a variant of it, with this plan as its only policy. Raises if the plan
        makes no sense."""
        for number, other in self.below(setting):
            raise ImpossiblePlan(
                f'"{self.levers[number].name}" is below "{self.levers[other].name}".'
            )
        try:
            found = with_plans(study or self.study, [self.keys(setting, name)])
        except InputError as error:
            raise ImpossiblePlan(_without_policy(error, name)) from None
        before = set(_early_exits(self.study.spec, self.policy))
        for stage in (stage for stage in _early_exits(found.spec, name) if stage not in before):
            raise ImpossiblePlan(f'The exit of "{stage}" is short of its trigger.')
        return found

    @cached_property
    def as_written(self) -> Setting:
        """The setting that gives the policy itself, which may lie off the levers' steps. A lever
        whose key holds no one number there is None."""
        setting: list[Any] = []
        found = dict(self.today)
        for lever in self.levers:
            now, own = found[lever.keys[0]], self.today[lever.keys[0]]
            value: Any = {"adds": 0, "scales": 1}.get(lever.how, own)
            if lever.how != "sets" and _is_number(now) and _is_number(own):
                value = plain(own - now if lever.how == "adds" else own / now if now else 1)
            setting.append(None if isinstance(value, list | dict) else value)
            for key in lever.keys if setting[-1] is not None else ():
                found[key] = lever.moved(found[key], value)
        return tuple(setting)

    def nearest(self, setting: Setting) -> Setting:
        """On the levers' steps."""

        def near(lever: Lever, value: Any) -> Any:
            if lever.numeric and _is_number(value):
                return min(lever.values, key=lambda own: abs(own - value))
            return value if value in lever.values else lever.values[len(lever.values) // 2]

        return self.raised(tuple(map(near, self.levers, setting)))


def _early_exits(spec: Spec, policy: str) -> Iterator[str]:
    """The stages whose exit is on the near side of their trigger, in some month."""
    for stage in as_run_by(spec, spec.policy(policy)).stages:
        for on, off in product(stage.when, stage.until):
            alike = (on.what, on.of, on.over) == (off.what, off.of, off.over)
            numbers = isinstance(on.bound, list) and isinstance(off.bound, list)
            if alike and numbers and on.key != off.key:
                sign = 1 if on.key.endswith("below") else -1
                if any(sign * (b - a) < 0 for a, b in zip(on.bound, off.bound, strict=True)):
                    yield stage.name


def _values(keys: LeverSettings, whole: bool) -> tuple[Any, ...]:
    if keys.choices is not None:
        if not all(isinstance(value, bool | int | float | str) for value in keys.choices):
            raise InputError("choices: each must be a number, text, true or false.")
        if all(map(_is_number, keys.choices)):
            return tuple(sorted(set(map(plain, keys.choices))))
        if keys.sets is None:
            raise InputError("choices: must be numbers, to be added or to scale by.")
        return tuple(dict.fromkeys(keys.choices))
    low, high = keys.range or (0.0, 0.0)
    if not low < high:
        raise InputError(f"range: is empty, since {low:.12g} is not below {high:.12g}.")
    step = max(round_step(high - low), whole) if keys.step is None else keys.step
    count = (high - low) / step if step > 0 else 0
    if keys.step is not None and (count < 1 - 1e-9 or abs(count - round(count)) > 1e-6):
        raise InputError(f"step: {step:.12g} does not go a whole number of times into the range.")
    if count > _MOST_STEPS:
        raise InputError(f"step: gives more than {_MOST_STEPS:,} values. Take a longer one.")
    return tuple(
        dict.fromkeys([*(plain(low + n * step) for n in range(int(count + 1e-6) + 1)), plain(high)])
    )


def _lever(study: Study, policy: str, keys: LeverSettings, every: Sequence[LeverSettings]) -> Lever:
    how = next(how for how in ("sets", "adds", "scales") if getattr(keys, how) is not None)
    try:
        moved = tuple(key_of(study, policy, text) for text in names_in(getattr(keys, how)))
    except InputError as error:
        raise InputError(f"{how}: {error}") from None
    names, other, chain = [own.name for own in every], keys.not_below, [keys.name]
    require_known("not_below", other, names, "lever ")
    while other in names and other not in chain[1:]:
        chain, other = [*chain, str(other)], every[names.index(str(other))].not_below
        if chain[-1] == keys.name:
            raise InputError(f"not_below: runs in a circle: {', '.join(chain)}.")
    whole = how != "scales" and any(key[-1] in _WHOLE for key in moved)
    number = None if keys.not_below is None else names.index(keys.not_below)
    values = _values(keys, whole)
    step = plain(values[1] - values[0]) if keys.range else None
    inner = moved[0][-1] == "value" and len(moved[0]) > 2
    stated = value_at(study, policy, moved[0][: -1 if inner else None])
    unit = stated.get("unit") if isinstance(stated, dict) and (inner or how == "adds") else None
    return Lever(keys.name, how, moved, values, number, step, unit)


def origin(study: Study) -> str:
    """The policy that a study's levers move."""
    known = [policy.name for policy in study.policies() if policy.adoptable]
    name = study.spec.design.origin or study.spec.baseline or ""
    if name not in known:
        raise InputError(f'design.from: "{name}" is no policy to adopt. {choices(name, known)}')
    return name


def read_levers(
    study: Study, given: Sequence[LeverSettings] | None = None, policy: str | None = None
) -> Levers:
    """The study's own, or those `given` on that policy. Raises with every problem, each by its
    lever's name."""
    every, policy = study.spec.levers if given is None else given, policy or origin(study)
    check_limit("levers", len(study.spec.levers), "levers")
    problems, levers = list(repeats("levers", [keys.name for keys in every])), []
    for table, keys in keyed("levers", every):
        try:
            levers.append(lever := _lever(study, policy, keys, every))
            today = {key: value_at(study, policy, key) for key in lever.keys}
            _try_alone(Levers(study, policy, (lever,), today), levers[:-1])
        except InputError as error:
            problems.append(f"{table} ({keys.name}): {error.args[0]}")
    for table, lever in keyed("levers", [] if problems else levers):
        other = None if lever.not_below is None else levers[lever.not_below]
        if other and not (lever.numeric and other.numeric and lever.values[-1] >= other.values[0]):
            problems.append(
                f'{table} ({lever.name}): not_below: it can never reach "{other.name}".'
            )
    if problems:
        raise InputError(*problems)
    today = {key: value_at(study, policy, key) for lever in levers for key in lever.keys}
    return Levers(study, policy, tuple(levers), today)


def _try_alone(alone: Levers, earlier: list[Lever]) -> None:
    """Raises unless some value of the one lever gives a study, as an unknown key never does."""
    (lever,), errors = alone.levers, []
    if any(
        alone.today[key] is None and key in other.keys for key in lever.keys for other in earlier
    ):
        return  # it moves what an earlier lever brings
    for value in dict.fromkeys(lever.values[at] for at in (len(lever.values) // 2, 0, -1)):
        try:
            changes = {key: lever.moved(alone.today[key], value) for key in lever.keys}
            with_plans(alone.study, [plan_keys(alone.study, alone.policy, alone.policy, changes)])
            return
        except InputError as error:
            errors.append(error)
    raise InputError(_without_policy(errors[0], alone.policy))


def _without_policy(error: InputError, policy: str) -> str:
    """Its first problem, without the policy's key in front."""
    return str(error.args[0]).removeprefix(f"policies[1] ({policy}): ")


def usual_levers(study: Study, policy: str) -> list[LeverSettings]:
    """For a study with none: each stage's trigger, exit and cuts, and each work."""
    spec, system = as_run_by(study.spec, study.spec.policy(policy)), study.system_of(policy)
    found: list[dict[str, Any]] = []

    def add(name: str, key: Key, low: float, high: float, step: float = 0) -> None:
        now, step = value_at(study, policy, key), step or round_step(high - low, 40)
        text = key_text(key)
        ends = [plain(step * floor(low / step)), plain(step * -floor(-high / step))]
        if _is_number(now):
            found.append({"name": name, "sets": text, "range": ends, "step": plain(step)})
        elif now is not None and "series" not in str(now):  # a curve keeps its shape
            found.append({"name": f"{name}, times", "scales": text, "range": [0, 2], "step": 0.05})

    def triggers(
        name: str, word: str, tests: Sequence[ConditionSettings], built: Sequence[Condition]
    ) -> None:
        for test, own in zip(tests, built, strict=True):
            span = (0.0, 3 * float(system.monthly(own.bound).max()) or 1.0)
            if own.gauge.what == "storage":
                span = (0.0, float(system.capacity[list(own.gauge.of) or slice(None)].sum()))
            elif own.gauge.what == "level" and (
                table := system.dams[max([0, *own.gauge.of])].levels
            ):
                span = (float(table.level[0]), float(table.level[-1]))
            what = f" on {own.gauge.what}" if tests[1:] else ""
            add(f"{name} {word}{what}"[-200:], (name, test.key), *span)

    for stage, built in zip(spec.stages, system.stages, strict=False):
        triggers(stage.name, "trigger", stage.when, built.when)
        triggers(stage.name, "exit", stage.until, built.until)
        for who in stage.cut:
            add(f"{stage.name} cut in {who}"[-200:], (stage.name, "cut", who), 0, 1, 0.01)
    set_off_by = {work.name: work.when for work in (*study.system.works, *system.works)}
    for work in spec.works:
        key = key_text((work.name, "built"))
        found.append({"name": f"{work.name} built", "sets": key, "choices": [False, True]})
        if work.year and (first := spec.evaluation.start_year):
            add(f"{work.name} year", (work.name, "year"), first, first + spec.evaluation.years, 1)
        if work.when and len(tests := set_off_by.get(work.name, ())) == len(work.when):
            triggers(work.name, "trigger", work.when, tests)
    return [LeverSettings(**keys) for keys in {keys["name"]: keys for keys in found}.values()]
