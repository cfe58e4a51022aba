"""A study's own keys in plain words: monthly values, conditions, and what `set` changes."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from functools import partial
from itertools import pairwise
from typing import Any

from pydantic import BaseModel, ValidationError

from experiments.common.wording import counted, few, first_of, listed, quoted, significant
from experiments.pages.words import Words, water_for
from experiments.study.changes import dotted
from policies.stages import Changes, ConditionSettings, StageSettings
from scenarios.monthly import Lookup, is_lookup, numbers_of
from sim.calendar import MONTH_NAMES, MONTHS, months_after
from sim.settings import names_in

_UNITS = {
    "{volume}": "capacity initial dead_storage final_target top reserve storage_below "
    "storage_above inflow_below inflow_above balance_below balance_above allocation",
    "{volume} a month": "most max_release monthly hydropower.most",
    "{volume} a year": "demand",
    "{currency}": "capital",
    "{currency} a year": "upkeep",
    "{depth} a month": "evaporation",
    "{level}": "level_below level_above hydropower.tailwater hydropower.min_level",
    "{currency} per {volume}": "cost price penalty cut_penalty",
    "{currency} per MWh": "hydropower.price",
}
_PLAIN = {
    "most": "limit",
    "monthly": "demand",
    "initial": "starting storage",
    "balance": "balance between the lakes",
    "inflow_share.share": "share of inflow",
}
_OF_AN_ACCOUNT = {"initial": "starting balance", "months": "list of renewal months"}
_UNIT_OF = {key: unit for unit, keys in _UNITS.items() for key in keys.split()}


def number(value: float) -> str:
    """As it was written, where `significant` would round a trigger."""
    return significant(value, 10)


def stated(words: Words, key: str, value: Any) -> str:
    """The value of a key, with its unit."""
    units = words.spec.units
    named = {"volume": units.volume, "depth": units.depth or "", "level": units.of_levels or ""}
    unit = _UNIT_OF.get(key, "").format(currency=units.currency, **named).strip()
    if key == "year":
        return str(value)
    if is_lookup(value):
        with suppress(ValidationError):  # a `set` may give only a part of one
            lookup = Lookup.model_validate(value)
            return _lookup(words, lookup, partial(_value, unit=lookup.unit or unit))
    return _value(value, unit)


def _lookup(words: Words, lookup: Lookup, show: Callable[[list[float]], str]) -> str:
    """By its two ends."""
    if lookup.by == "year":
        return _by_year(lookup, show)
    by = f"{lookup.by}_below"
    ends = [f"{show(lookup.value[end])} at {stated(words, by, lookup.at[end])}" for end in (0, -1)]
    between = f"; {counted(len(lookup.at) - 2, 'point')} between" if lookup.at[2:] else ""
    way = "in steps " if lookup.stepped else ""
    subject = gauge(lookup.by, names_in(lookup.of), lookup.over or 1)
    return f"an amount set {way}by {subject} ({'; '.join(dict.fromkeys(ends))}{between})"


def _by_year(lookup: Lookup, show: Callable[[list[float]], str]) -> str:
    """A few points in full, and many by their two ends."""
    word = "from" if lookup.stepped else "in"
    points = zip(lookup.at, lookup.value, strict=True)
    said = [f"{show(value)} {word} {at[0]:g}" for at, value in points]
    if said[3:]:
        return f"{said[0]}, changing to {said[-1]} ({counted(len(said) - 2, 'point')} between)"
    return (", then " if lookup.stepped else ", moving to ").join(said)


def gauge(what: str, of: Sequence[str], over: int, show: Callable[[str], str] = str) -> str:
    """What a condition or a lookup goes by. `show` gives the name of a place or an account."""
    names, together = listed(map(show, of)), "combined " if of[1:] else ""
    if what == "inflow":
        own = f"the own catchments of {names}" if together else f"{names}'s own catchment"
        months = counted(over, "month") if over > 1 else "month"
        return f"{f'the inflow of {own}' if of else 'combined inflow'} over the last {months}"
    if of:
        return f"the {together}{what} of {names}"
    return "combined storage" if what == "storage" else f"the {what}"


def share(words: Words, cut: float | list[float] | Lookup) -> str:
    """A cut, in any of its forms."""

    def show(shares: list[float]) -> str:
        percents = [100 * own for own in shares]
        return _value(percents if percents[1:] else percents[0], "%").replace(" %", "%")

    return _lookup(words, cut, show) if isinstance(cut, Lookup) else show(numbers_of(cut))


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


def _condition(words: Words, test: ConditionSettings, show: Callable[[str], str]) -> str:
    (key,) = test.bounds
    what, _, side = key.partition("_")
    subject = gauge(what, names_in(test.of), test.over or 1, show)
    bound = stated(words, key, getattr(test, key))
    return f"{subject} is {'below' if side == 'below' else 'at least'} {bound}"


def conditions(
    words: Words, tests: Sequence[ConditionSettings], show: Callable[[str], str] = str
) -> str:
    """Tests that must all hold, as one clause. `show` gives the name of a place."""
    return " and ".join(_condition(words, test, show) for test in tests)


def changes(words: Words, changed: Changes, plain: bool = False) -> Iterator[str]:
    """A clause for each key that is set. A `plain` one is for readers who never saw the keys."""
    accounts = [account.name for account in words.spec.accounts]
    needs = {"firm": words.spec.firm} | {demand.name: demand for demand in words.spec.demands}
    growing = [name for name, need in needs.items() if need.growth]
    for name, keys in changed.items():
        for key in dotted(keys):
            outer, dot, inner = key.partition(".")
            value = keys[outer][inner] if dot else keys[outer]
            own = "capacity" if key == "most" and name in accounts else key  # held, not monthly
            shown = "another table" if key == "levels" else stated(words, own, value)
            shown += " before growth" * (key in ("demand", "monthly") and name in growing)
            what = _PLAIN.get(key, key.replace("_", " ").replace(".", " "))
            what = _OF_AN_ACCOUNT.get(key, what) if name in accounts else what
            what = f"the {what}" if name == "operation" else f"the {what} of {quoted(name)}"
            if plain and key == "run_of_river":
                yield f"{quoted(name)} may {'not ' if value else ''}take stored water"
            else:
                yield f"{what if plain else f'{name}.{key}'} becomes {shown}"


def dates(months: Sequence[int]) -> str:
    return listed(map(first_of, months))


def stage_rule(words: Words, stage: StageSettings) -> str:
    when, until = conditions(words, stage.when), conditions(words, stage.until)
    ends = f"once that no longer holds and {until}" if until else "once that no longer holds"
    read = f"on {dates(stage.months)}" if stage.months else "every month"
    when = ", ".join([when, *stage_limits(stage)])
    return f"On when {when}. Off {ends}. Read {read}."


def stage_limits(stage: StageSettings) -> list[str]:
    """Its season and its least length, each as a clause."""
    months = [MONTH_NAMES[month - 1] for month in stage.season or []]
    in_a_row = all(months_after(b, a) == 1 for a, b in pairwise(stage.season or []))
    season = (
        f"from {months[0]} to {months[-1]}" if in_a_row and months[2:] else f"in {listed(months)}"
    )
    said = [f"only {season}"] if months else []
    return [*said, f"for at least {counted(stage.lasts, 'month')}"] if stage.lasts else said


def cuts(words: Words, stage: StageSettings) -> str:
    """What a stage cuts, to follow "cuts"; or nothing."""
    said = [f"{water_for(who)} by {share(words, stage.cut[who])}" for who in stage.demands_cut]
    return listed(few(said, "other demand"))


def stage_effects(words: Words, stage: StageSettings) -> str:
    said = [f"{name} is cut by {share(words, cut)}" for name, cut in stage.cut.items()]
    return "; ".join([*said, *changes(words, stage.set)]) or "nothing changes"
