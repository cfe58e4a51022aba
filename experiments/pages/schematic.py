"""The basin as a picture: a row for each place, with the river running down the left."""

from collections.abc import Iterator
from textwrap import wrap
from typing import Any

from matplotlib.patches import FancyArrowPatch

from experiments.common.items import Chart
from experiments.common.wording import short, significant
from experiments.pages.drawing import Drawing
from experiments.pages.palette import BLUE, GREY, ORANGE
from experiments.pages.words import Words
from sim.system import CONTRACT, System

_LINE = 0.155  # inches, for a line of text
_WIDTH, _LANE = 4.6, 0.2
_MOST_LINES = 60  # in one picture; a larger basin takes several


def _order(system: System, place: int, lane: int = 0) -> list[tuple[int, int]]:
    """Places and their lanes, each after all above it. The longest branch runs straight."""
    found = []
    branches = sorted(system.feeding(place), key=lambda p: -sum(p in path for path in system.paths))
    for number, above in enumerate(branches):
        found += _order(system, above, lane + (number > 0))
    return [*found, (place, lane)]


def _notes(words: Words, system: System, place: int) -> Iterator[str]:
    draws, owed, returns = list[str](), list[str](), list[str]()
    for index, demand in enumerate(system.demands):
        if system.a_year(index) and (index != CONTRACT or system.price):
            if any(source.place == place for source in demand.sources):
                (owed if demand.instream else draws).append(demand.name)
            if demand.returns_to == place:
                returns.append(demand.name)
    if place < system.lakes:
        dam, capacity = system.dams[place], system.capacity[place]
        level = f", at {significant(float(dam.levels.level_at(capacity)), 5)}" if dam.levels else ""
        unit = f" {words.level_unit}" if dam.levels else ""
        holds = f"Holds {'at most ' if dam.sizes else ''}{words.volume(capacity)}"
        yield f"{holds}{level}{unit}{'; turbines' if dam.hydropower else ''}"
    sent = [f"{t.name} to {system.places[t.to]}" for t in system.transfers if t.place == place]
    labelled = {"Supplies": draws, "Flow owed": owed, "Returns from": returns, "Transfers": sent}
    yield from (f"{label}: {', '.join(names)}" for label, names in labelled.items() if names)


def schematic(words: Words, system: System) -> list[Chart]:
    order = _order(system, system.outlet)
    lanes = dict(order)
    left = 0.35 + _LANE * (max(lanes.values()) + 1)
    across = round((_WIDTH - left) * 13.5)
    lines, rows, height = {}, {}, 0.0
    for place, _ in order:
        notes = _notes(words, system, place)
        lines[place] = [part for note in notes for part in wrap(note, across)]
        rows[place], height = height, height + len(lines[place]) + 1.5
    charts, starts = [], [0.0]
    for row in rows.values():
        starts += [row] if row - starts[-1] > _MOST_LINES else []
    for number, (first, last) in enumerate(zip(starts, [*starts[1:], height], strict=True)):
        title = "The basin, continued" if number else "The basin"
        drawing = Drawing(title, "", "", height=0.55 + _LINE * (last - first))
        axes, at = drawing.axes, {p: (0.35 + _LANE * lanes[p], rows[p]) for p in rows}
        for place, (x, y) in at.items():
            below = system.below[place]
            to_x, to_y = at[below] if below >= 0 else (x, height - 0.9)
            axes.plot([x, x, to_x, to_x], [y, y + 0.2, min(y + 1.1, to_y), to_y], color="#8cc0dc")
            if first <= y < last:
                marker, size = ("^", 10) if place < system.lakes else ("o", 5)
                axes.plot(x, y, marker=marker, markersize=size, color=BLUE)
                axes.text(left, y, short(system.places[place], 40), va="center", weight="bold")
                for line, text in enumerate(lines[place], start=1):
                    axes.text(left, y + line, text, va="center", color=GREY, size=8)
        for transfer in system.transfers:
            bend = 0.35 / max(abs(rows[transfer.to] - rows[transfer.place]) * _LINE, 0.6)
            curve = f"arc3,rad={bend if rows[transfer.to] > rows[transfer.place] else -bend}"
            style: Any = {"arrowstyle": "-|>", "connectionstyle": curve, "mutation_scale": 9}
            arrow = FancyArrowPatch(
                at[transfer.place], at[transfer.to], shrinkB=6, color=ORANGE, **style
            )
            axes.add_patch(arrow).set_in_layout(False)
        axes.set(xlim=(0, _WIDTH), ylim=(last - 0.7, first - 0.8))
        axes.axis("off")
        drawing.key("reservoir", color=BLUE, marker="^", markersize=8, linestyle="")
        if system.junctions:
            drawing.key("junction", color=BLUE, marker="o", markersize=5, linestyle="")
        if system.transfers:
            drawing.key("transfer", color=ORANGE)
        charts.append(drawing.chart(f"basin-{number + 1}"))
    return charts
