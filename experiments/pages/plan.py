"""One solve of the stochastic program, as the terminal shows it."""

from typing import Any

from experiments.common.items import Cell, Item, Table
from experiments.common.wording import NONE, counted, exact
from experiments.pages.page import heading
from experiments.pages.words import Words
from experiments.study.study import Study


def digest(study: Study, found: dict[str, Any]) -> list[Item]:
    """The contract, objective and relaxations that `plan` found."""
    words = Words(study.spec)
    relaxed = [
        f"{limit['description']}, by up to {words.volume(limit['largest'])}"
        for limit in found["relaxed"]
    ]
    items: list[Item] = [
        *heading(study.spec),
        f"contract   {exact(found['contract'])} {words.unit}",
        f"objective  {exact(found['objective'])} {words.currency} over "
        f"{counted(found['years'], 'year')}, the mean of {counted(found['scenarios'], 'scenario')}",
        f"relaxed    {'; '.join(relaxed) or 'nothing'}",
    ]
    if found["bounds"]:
        rows = [
            [Cell(NONE if value is None else exact(value)) for value in bounds.values()]
            for bounds in found["bounds"]
        ]
        items.append(Table("Benders bounds", ["Iteration", "Lower", "Upper"], rows))
    if found["stages_ignored"]:
        items.append("The program knows no stages, so this plan counts on none of their changes.")
    return [*items, "One tree is one draw. `drawdown outlook` gives the spread across trees."]
