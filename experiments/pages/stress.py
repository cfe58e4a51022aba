"""stress.html: what breaks each policy."""

from itertools import product

import pandas as pd
import seaborn as sns

from experiments.analyses.stress import UNCHANGED, Stress
from experiments.common.items import Cell, Chart, Charts, Item, Section, Table, prose
from experiments.common.wording import counted, listed, short
from experiments.measures.criteria import FAIL, PASS, UNDECIDED
from experiments.pages.drawing import Drawing
from experiments.pages.palette import Look
from experiments.pages.words import Words, sample_name
from experiments.study.demands import demands_asking
from sim.system import FIRM

_SHADES = {PASS: "#9fd8c3", UNDECIDED: "#fbe7a1", FAIL: "#c4521c"}


def _change(factor: float, axis: str = "") -> str:
    if axis == "delay":
        return f"{factor:g} yr"
    return "0%" if factor == 1 else f"{100 * (factor - 1):+.4g}%".replace("-", "−")


def _map(look: Look, verdicts: pd.Series, axes: dict[str, list[float]]) -> Chart:
    down = list(axes)[:0:-1]  # every axis but inflow
    rows = list(product(*(axes[axis] for axis in down)))
    cells = [[verdicts[inflow, *row[::-1]] for inflow in axes["inflow"]] for row in rows]
    drawing = Drawing(
        short(look.name, 48),
        "Change in inflow",
        f"Change in {', '.join(down)}",
        max(1.0 + 0.23 * len(rows), 2.9),
    )
    words = {PASS: "pass", UNDECIDED: "?", FAIL: "fail"}
    sns.heatmap(
        [[list(_SHADES).index(verdict) for verdict in row] for row in cells],
        annot=[[words[verdict][: 4 if len(row) < 9 else 1] for verdict in row] for row in cells],
        xticklabels=list(map(_change, axes["inflow"])),
        yticklabels=[", ".join(map(_change, row, down)) for row in rows],
        cmap=list(_SHADES.values()), vmin=0, vmax=2, fmt="", cbar=False, linewidths=1,
        ax=drawing.axes,
    )  # fmt: skip
    drawing.axes.tick_params(axis="y", rotation=0)
    return drawing.chart(f"stress-policy-{look.index + 1}")


def _breaking_point(found: Stress, policy: str, axis: str) -> Cell:
    failed, unsure = (found.first_with(verdict, policy, axis) for verdict in (FAIL, UNDECIDED))
    if failed == (none := UNCHANGED[axis]):
        return prose("fails already")
    text = (
        f"not by {_change(found.axes[axis][-1], axis)}" if failed is None else _change(failed, axis)
    )
    if unsure is not None and (failed is None or abs(unsure - none) < abs(failed - none)):
        text += f" (undecided at {_change(unsure, axis)})"
    return prose(text)


def _unsettled(table: pd.DataFrame) -> list[str]:
    today = table[
        table.filter(list(UNCHANGED)).eq(pd.Series(UNCHANGED).filter(list(table))).all(axis=1)
        & (table["overall"] == UNDECIDED)
    ]
    needed, said = today["traces_needed"].dropna(), "Today's verdict is undecided for some"
    if needed.empty:
        return []
    if len(needed) == (today["verdict"] == UNDECIDED).sum():
        said += f": about {int(needed.max()):,} traces would settle it, if the estimates hold"
    return [f"{said}."]


def digest(found: Stress) -> list[Item]:
    """Where each policy first fails, the test, and what is assumed in making it."""
    study, names, verdicts = found.job.study, found.names, found.verdicts
    systems, criteria = list(map(study.system_of, names)), study.spec.criteria
    asking, varied = demands_asking(systems), [name for name in found.axes if found.axes[name][1:]]
    rows = [
        [
            Cell(name),
            Cell(now := verdicts[name, *(UNCHANGED[axis] for axis in found.axes)], tone=now),
            Cell(" / ".join(str((verdicts[name] == verdict).sum()) for verdict in _SHADES)),
            *(_breaking_point(found, name, axis) for axis in varied),
        ]
        for name in names
    ]
    headings = {"demand": "Firm demand" if asking == {FIRM} else "Every demand"}
    headings |= {"trend": "Inflow by the last year", "delay": "Works late"}
    columns = ["Policy", "Today", "Points: pass / undecided / fail"]
    columns += [headings.get(axis, axis.title()) for axis in varied]
    title = "The change at which each policy first fails, one change at a time"
    test = (
        f"To pass, a policy must show {listed(map(Words(study.spec).criterion, criteria))}, on "
        f"{listed(f'the {sample_name(sample)}' for sample in study.judged)}."
    )
    these = "this one is" if len(criteria) == 1 else "these are"
    said = [f"The study sets no criteria, so {these} assumed."] if found.assumed else []
    said.append("Each policy stays as it was fitted, in today's world.")
    if asking - {FIRM}:
        said.append("Demands rise together, with any flow owed to the river, but not the contract.")
    if any(system.stage_names for system in systems):
        said.append("Stages keep their triggers, and a planned cut is not a failure.")
    return [Table(title, columns, rows), "", test, " ".join(said + _unsettled(found.table))]


def _finding(verdicts: pd.Series, names: list[str]) -> str:
    passes = {name: int((verdicts[name] == PASS).sum()) for name in names}
    most, points = max(passes.values()), counted(len(verdicts[names[0]]), "future")
    if not most:
        return f"No policy passes in any of the {points} tried."
    best = [name for name in names if passes[name] == most]
    others = ", and no other in as many" if len(best) < len(names) else ""
    passed = "pass" if best[1:] else "passes"
    return f"{listed(best)} {passed} in {most} of the {points} tried{others}."


def sections(found: Stress) -> list[Section]:
    """A map of verdicts for each policy, above the `digest`."""
    spec, verdicts = found.job.study.spec, found.verdicts
    maps = [_map(Look.of(spec, name), verdicts[name], found.axes) for name in found.names]
    caption = (
        "The top left cell is today's world. It gets drier to the right, and thirstier and hotter "
        "further down. “?” is undecided: more traces are needed to say."
    )
    items = [Charts(maps, caption), *filter(None, digest(found))]
    return [Section("What breaks each policy", items, _finding(verdicts, found.names))]
