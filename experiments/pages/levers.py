"""A study's levers in words."""

from typing import Any

from experiments.common.items import Cell, Code, Item, Table
from experiments.common.wording import listed
from experiments.pages.phrases import number
from experiments.study.design_keys import LeverSettings
from experiments.study.levers import Lever, Levers
from scenarios.readers.series import as_toml


def lever_value(value: Any) -> str:
    """A year has no thousands mark."""
    if isinstance(value, bool | str):
        return str(value).lower() if isinstance(value, bool) else value
    return str(value) if isinstance(value, int) and abs(value) < 10_000 else number(value)


def _values(lever: Lever) -> str:
    values = lever.values
    if lever.numeric and len(values) > 6:
        return (
            f"{lever_value(values[0])} to {lever_value(values[-1])}, in {len(values) - 1:,} steps"
        )
    return ", ".join(map(lever_value, values))


def lever_table(levers: Levers) -> Table:
    rows = []
    for lever in levers.levers:
        moves = (
            f"{lever.how.capitalize().replace('Adds', 'Adds to')} "
            f"{listed(map('.'.join, lever.keys))}."
        )
        if lever.not_below is not None:
            moves += f" It is never below {levers.levers[lever.not_below].name}."
        rows.append(
            [Cell(lever.name), Cell(_values(lever), tone="prose"), Cell(moves, tone="prose")]
        )
    return Table(f"Levers, on {levers.policy}", ["Lever", "Values", "What it moves"], rows)


def suggestion(levers: list[LeverSettings]) -> list[Item]:
    """As text to paste into a study."""
    tables = [lever.model_dump(exclude_none=True) for lever in levers]
    blocks = [
        "\n".join(["[[levers]]", *(f"{k} = {as_toml(v)}" for k, v in own.items())])
        for own in tables
    ]
    said = "To search for a better plan with `drawdown design`, add levers such as these:"
    return ["", said, Code("\n\n".join(blocks))] if blocks else []
