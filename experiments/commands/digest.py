"""What a run ends with in the terminal."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from experiments.common.items import Cell, Code, Item, Points, Table, prose
from experiments.common.wording import quoted, sample_size
from experiments.measures.criteria import PASS
from experiments.pages.page import heading
from experiments.pages.report.pasting import pasteable
from experiments.pages.report.service import demand_tables, service_tables, stage_tables
from experiments.pages.report.verdict import ON_THE_BOARD, reason, scoreboard, sentences
from experiments.pages.sentences import headline
from experiments.pages.view import View
from experiments.pages.words import sample_name
from experiments.runner.finished import Stored


def unmet(folder: Path, required: Sequence[str]) -> list[str]:
    """A sentence for each required policy that does not pass."""
    view = View(Stored(folder))
    return [
        f"{name} does not pass ({view.stored.verdict(name)}). {reason(view, name)}"
        for name in required
        if view.stored.verdict(name) != PASS
    ]


def _with_intervals(table: Table) -> Table:
    """The terminal shows no notes, so each joins its figure."""

    def joined(cell: Cell) -> Cell:
        return prose(f"{cell.text} ({cell.note})" if cell.note else cell.text)

    return replace(table, rows=[list(map(joined, row)) for row in table.rows])


def digest(folder: Path) -> list[Item]:
    view = View(Stored(folder))
    items: list[Item] = [*heading(view.spec)]
    for name in view.simulated if view.policies else ():
        sample = view.study.samples[name]
        size = sample_size(sample.count, sample.years)
        made = f" from the {sample_name(name)}" if name in view.study.judged else ""
        items.append(replace(scoreboard(view, name, terminal=True), title=f"{name}: {size}{made}"))
        if len(view.demands) > ON_THE_BOARD:
            items += demand_tables(view, name, view.demands, "annual_reliability")
        items += map(_with_intervals, stage_tables(view, name))
        items += service_tables(view, name)
    why = [f"{quoted(name)}: {text}" for name in view.policies if (text := reason(view, name))]
    items += ["", headline(view), Points(sentences(view) + why)]
    for name, text in pasteable(view).items():
        items += [
            "",
            f"To keep {quoted(name)} as it was tuned, paste this into the study:",
            Code(text),
        ]
    return items
