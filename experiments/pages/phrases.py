"""A study's own keys in plain words: monthly values, conditions, and what `set` changes."""

from collections.abc import Callable, Iterator
from typing import Any

from pydantic import BaseModel

from experiments.common.wording import counted, few, listed, quoted, significant
from experiments.pages.words import Words, water_for
from experiments.study.changes import dotted
from policies.stages import Changes, ConditionSettings, StageSettings
from sim.calendar import MONTH_NAMES, MONTHS

_UNITS = {
    "{volume}": "capacity initial dead_storage final_target top reserve storage_below "
    "storage_above inflow_below inflow_above",
    "{volume} a month": "most max_release monthly hydropower.most",
    "{volume} a year": "demand",
    "{depth} a month": "evaporation",
    "{level}": "level_below level_above hydropower.tailwater hydropower.min_level",
    "{currency} per {volume}": "cost price penalty cut_penalty",
    "{currency} per MWh": "hydropower.price",
}
_PLAIN = {"most": "limit", "monthly": "demand", "initial": "starting storage"}
_UNIT_OF = {key: unit for unit, keys in _UNITS.items() for key in keys.split()}


def number(value: float) -> str:
    """As it was written, where `significant` would round a trigger."""
    return significant(value, 10)


def stated(words: Words, key: str, value: Any) -> str:
    """The value of a key, with its unit."""
    units = words.spec.units
    named = {"volume": units.volume, "depth": units.depth or "", "level": units.of_levels or ""}
    return _value(value, _UNIT_OF.get(key, "").format(currency=units.currency, **named).strip())


def _value(value: Any, unit: str = "") -> str:
    if isinstance(value, BaseModel):
        value = value.model_dump(exclude_none=True)
    if isinstance(value, dict):
        if "series" in value and "file" in value.get("source", ()):
            return f'the series "{value["series"]}" in {value["source"]["file"]}'
        if {"value", "unit"} <= set(value):
            return _value(value["value"], value["unit"])
        return f"({', '.join(f'{key} {_value(inner)}' for key, inner in value.items())})"
    if isinstance(value, bool | str):
        return value if isinstance(value, str) else str(value).lower()
    if not isinstance(value, list):
        return f"{number(value)} {unit}".strip()
    if len(value) != MONTHS or not all(isinstance(item, int | float) for item in value):
        return ", ".join(map(_value, value)) or "none"
    if min(value) == max(value):
        return _value(value[0], unit)
    return f"{number(min(value))} to {_value(max(value), unit)} (by month)"


def condition(words: Words, test: ConditionSettings, show: Callable[[str], str] = str) -> str:
    """A stage's test as a clause. `show` gives the name of its place."""
    (key,) = test.bounds
    what, _, side = key.partition("_")
    subject = f"the {what} of {show(test.of)}" if test.of else f"combined {what}"
    if what == "level" and not test.of:
        subject = "the level"
    elif what == "inflow":
        months = counted(test.over, "month") if test.over and test.over > 1 else "month"
        whose = f"the inflow of {show(test.of)}'s own catchment" if test.of else "combined inflow"
        subject = f"{whose} over the last {months}"
    bound = stated(words, key, getattr(test, key))
    return f"{subject} is {'below' if side == 'below' else 'at least'} {bound}"


def changes(words: Words, changed: Changes, plain: bool = False) -> Iterator[str]:
    """A clause for each key that is set. A `plain` one is for readers who never saw the keys."""
    for name, keys in changed.items():
        for key in dotted(keys):
            outer, dot, inner = key.partition(".")
            value = keys[outer][inner] if dot else keys[outer]
            shown = "another table" if key == "levels" else stated(words, key, value)
            what = _PLAIN.get(key, key.replace("_", " ").replace(".", " "))
            what = f"the {what}" if name == "operation" else f"the {what} of {quoted(name)}"
            yield f"{what if plain else f'{name}.{key}'} becomes {shown}"


def dates(months: list[int]) -> str:
    return listed(f"1 {MONTH_NAMES[month - 1]}" for month in months)


def stage_rule(words: Words, stage: StageSettings) -> str:
    when, until = (
        " and ".join(condition(words, test) for test in tests)
        for tests in (stage.when, stage.until)
    )
    ends = f"once that no longer holds and {until}" if until else "once that no longer holds"
    read = f"on {dates(stage.months)}" if stage.months else "every month"
    return f"On when {when}. Off {ends}. Read {read}."


def cuts(stage: StageSettings) -> str:
    """What a stage cuts, to follow "cuts"; or nothing."""
    said = [f"{water_for(who)} by {number(100 * cut)}%" for who, cut in stage.cut.items() if cut]
    return listed(few(said, "other demand"))


def stage_effects(words: Words, stage: StageSettings) -> str:
    said = [f"{name} is cut by {number(100 * share)}%" for name, share in stage.cut.items()]
    return "; ".join([*said, *changes(words, stage.set)]) or "nothing changes"
