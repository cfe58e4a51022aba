"""An outlook's question as the user put it, by options or in a file of today's state."""

import tomllib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, get_args

from experiments.study.parse import read_toml
from experiments.study.starting_storage import Levels, Storage, Volume
from sim.errors import InputError, choices

MOST_YEARS = 10
Pairs = Mapping[str, Any] | Sequence[str] | str | None
"""By name, or as "NAME=VALUE" strings."""


@dataclass(frozen=True)
class Question:
    """The fields before `contracts` are today's state."""

    date: str | None = None
    storage: Storage = None
    levels: Levels = None
    stages: Pairs = ()  # each with the month in which it came on, if that is known
    works: Pairs = ()  # that are open, or each with the month in which it was set off
    balances: Pairs = None
    standing_contract: float | None = None
    last_contract: float | None = None
    last_inflow: float | None = None
    growth_years: int | None = None
    recent: Any = None  # a file or a DataFrame, as is the next
    forecast: Any = None
    forecast_series: Pairs = None
    forecast_unit: str | None = None
    forecast_keys: Mapping[str, Any] = field(default_factory=dict)
    available: bool = False
    contracts: Sequence[float] = ()
    then: str | None = None
    below: Sequence[Volume] = ()
    level_below: Levels = None
    level_above: Levels = None
    policies: Sequence[str] = ()
    tries: Sequence[str] = ()
    years: int = MOST_YEARS


_STATE: dict[str, Any] = {"date": str, "storage": str | float | dict, "levels": dict}
_STATE |= dict.fromkeys(("stages", "works"), list | dict) | {"balances": dict}
_STATE |= dict.fromkeys(("standing_contract", "last_contract", "last_inflow"), float)
_STATE |= {"growth_years": int} | dict.fromkeys(("recent", "forecast", "forecast_unit"), str)
_STATE |= dict.fromkeys(("forecast_series", "forecast_keys"), dict) | {"available": bool}


def with_state(question: Question, path: Path) -> Question:
    """With what a state file gives, where the question itself gives nothing."""
    found: dict[str, Any] = {}
    for key, value in read_toml(path).items():
        if key not in _STATE:
            raise InputError(f"{path}: {key}: unknown key. {choices(key, _STATE)}")
        value = f"{value:%Y-%m-%d}" if hasattr(value, "month") else value
        kinds = get_args(_STATE[key]) or [_STATE[key]]
        if type(value) not in kinds and not (type(value) is int and float in kinds):
            raise InputError(
                f"{path}: {key}: {value!r:.60} is not of the kind that this key takes."
            )
        own = getattr(question, key)
        if own is None or own is False or (isinstance(own, list | tuple | dict) and not own):
            found[key] = path.parent / value if key in ("recent", "forecast") else value
    return replace(question, **found)


def pairs(given: Pairs, known: Sequence[str], option: str, noun: str) -> dict[str, Any]:
    """Each name, which must be `known`, and its value or None."""
    if isinstance(given, Mapping):
        found = dict(given)
    else:
        items = [given] if isinstance(given, str) else list(map(str, given or ()))
        split = [(i, None) if i in known or "=" not in i else i.rsplit("=", 1) for i in items]
        found = {str(name): value for name, value in split}
    for name in (name for name in found if name not in known):
        hint = choices(name, known) if known else "No policy that is tried has any."
        raise InputError(f'{option}: there is no {noun} "{name}". {hint}')
    return found


def typed(text: str) -> Any:
    """A value as a study file has it, but text needs no quotes."""
    try:
        return tomllib.loads(f"value = {text}")["value"]
    except tomllib.TOMLDecodeError:
        return text.strip()
