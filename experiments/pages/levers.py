"""A study's levers in words."""

from typing import Any

from experiments.common.items import Code, Item, Table, prose_table
from experiments.common.wording import listed
from experiments.pages.phrases import number
from experiments.pages.words import Words
from experiments.study.design_keys import LeverSettings
from experiments.study.levers import Lever, Levers, plain
from scenarios.readers.series import as_toml

_VOLUMES = ["storage", "inflow", "balance", "capacity", "dead", "top", "reserve", "contract"]
_VOLUMES += ["demand", "monthly", "most", "allocation"]
_TIMES = {"year": "year", "lead": "years", "lasts": "months", "over": "months"}


def lever_unit(lever: Lever, words: Words) -> str:
    """By its first key. A share's is "%", though its values are fractions."""
    key = lever.keys[0]
    what = key[-1].partition("_")[0]
    if lever.how == "scales":
        return "times"
    if lever.unit:
        return lever.unit
    if "cut" in key or what == "share":
        return "%"
    units = _TIMES | {"level": words.level_unit} | dict.fromkeys(_VOLUMES, words.unit)
    return "years" if what == "year" and lever.how == "adds" else units.get(what, "")


def lever_value(value: Any) -> str:
    """A year has no thousands mark."""
    if isinstance(value, bool | str):
        return str(value).lower() if isinstance(value, bool) else value
    return str(value) if isinstance(value, int) and abs(value) < 10_000 else number(value)


def lever_text(lever: Lever, value: Any, words: Words) -> str:
    """With its unit, and with its sign if it is added."""
    if isinstance(value, bool | str):
        return ("no", "yes")[value] if isinstance(value, bool) else value
    unit, sign = lever_unit(lever, words), "+" if lever.how == "adds" and value > 0 else ""
    if unit == "%":
        return f"{sign}{lever_value(plain(100 * value))}%"
    if unit == "times":
        return f"×{plain(value):,}"
    if unit == "year":
        return lever_value(value)
    unit = unit.removesuffix("s") if abs(value) == 1 and unit in ("years", "months") else unit
    return f"{sign}{plain(value):,} {unit}".rstrip()


def _values(lever: Lever, words: Words) -> str:
    texts = [
        lever_text(lever, value, words) for value in (*lever.values[:6], *lever.values[6:][-1:])
    ]
    if lever.numeric and len(texts) > (3 if lever.step else 6):
        return f"{texts[0]} to {texts[-1]}, in {len(lever.values) - 1:,} steps"
    return ", ".join(lever_text(lever, value, words) for value in lever.values)


def lever_table(levers: Levers) -> Table:
    rows, words = [], Words(levers.study.spec)
    for lever in levers.levers:
        verb = "Adds to" if lever.how == "adds" else lever.how.capitalize()
        moves = f"{verb} {listed(map('.'.join, lever.keys))}."
        if lever.not_below is not None:
            moves += f" It is never below {levers.levers[lever.not_below].name}."
        rows.append((lever.name, _values(lever, words), moves))
    return prose_table(f"Levers, on {levers.policy}", ["Lever", "Values", "What it moves"], rows)


def suggestion(levers: list[LeverSettings]) -> list[Item]:
    """As text to paste into a study."""
    tables = [lever.model_dump(exclude_none=True) for lever in levers]
    blocks = [
        "\n".join(["[[levers]]", *(f"{k} = {as_toml(v)}" for k, v in own.items())])
        for own in tables
    ]
    said = "To search for a better plan with `drawdown design`, add levers such as these:"
    return ["", said, Code("\n\n".join(blocks))] if blocks else []
