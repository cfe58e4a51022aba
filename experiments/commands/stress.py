"""Policies, as fitted, replayed over a grid of drier, hotter and thirstier futures."""

from collections.abc import Sequence
from itertools import product
from math import prod
from pathlib import Path

import numpy as np
import pandas as pd
import seaborn as sns

from experiments.common.folder import claimed_for, write
from experiments.common.items import Cell, Chart, Charts, Item, Section, Table
from experiments.common.spreadsheet import to_csv_file
from experiments.common.wording import counted, listed, short, subject
from experiments.measures.criteria import FAIL, PASS, UNDECIDED, overall
from experiments.pages.demands import demands_asking, ranked
from experiments.pages.drawing import Drawing, styled
from experiments.pages.page import Page, heading
from experiments.pages.palette import Look
from experiments.pages.words import Words, sample_name
from experiments.runner.blocks import Case
from experiments.runner.finished import Stored
from experiments.runner.jobs import Job, RunOptions, run_jobs
from experiments.study.study import Study
from sim.errors import InputError
from sim.limits import check_limit
from sim.system import CONTRACT, FIRM, System

AXES = ["inflow", "evaporation", "demand"]
_DEFAULTS = ((0.9, 0.8, 0.7, 0.6), (1.15, 1.3), (1.5, 2.0))
_RANGES = ((0.0, 1.0), (1.0, 3.0), (1.0, 100.0))
_USUAL = 0.99
_SHADES = {PASS: "#9fd8c3", UNDECIDED: "#fbe7a1", FAIL: "#c4521c"}


def _assumed(systems: Sequence[System]) -> list[str]:
    """The demands held to the usual reliability, where the study has no criteria: the senior ones
    or, failing those, whatever asks for water."""
    asking = demands_asking(systems)
    seniors = asking & {index for system in systems for index in system.seniors}
    return ranked(systems[0], seniors or asking or {CONTRACT})


def _largest_loss(study: Study, system: System) -> float:
    """The greatest share of its storage that a lake loses, or gains, in a month of the record."""
    series = study.record.columns[..., len(system.places) :]
    return max(
        dam.slope
        * np.abs(form.values).max()
        * (1.0 if form.series is None else np.abs(series[..., form.series]).max())
        for dam in system.dams
        for form in dam.depth.forms
    )


def _grid(
    study: Study, systems: Sequence[System], given: Sequence[Sequence[float]]
) -> list[list[float]]:
    """Each axis runs from no change to the harshest."""
    evaporates = any(dam.depth.ever_other_than(0) for system in systems for dam in system.dams)
    applies, axes = (True, evaporates, bool(demands_asking(systems))), []
    for name, own, usual, (low, high), used in zip(
        AXES, given, _DEFAULTS, _RANGES, applies, strict=True
    ):
        for factor in own:
            if not low <= factor <= high:
                raise InputError(f"--{name}: {factor:g} is not a factor from {low:g} to {high:g}.")
        factors = {1.0, *map(float, own if len(own) or not used else usual)}
        axes.append(sorted(factors, key=lambda factor: abs(factor - 1)))
    check_limit("points in a sweep or stress grid", prod(map(len, axes)), "The grid")
    if axes[1][-1] > 1 and max(_largest_loss(study, each) for each in systems) * axes[1][-1] >= 1:
        raise InputError("--evaporation: one month would take more than a lake holds.")
    return axes


def _change(factor: float) -> str:
    return "0%" if factor == 1 else f"{100 * (factor - 1):+.4g}%".replace("-", "−")


def _table(stored: Stored, cases: list[Case], names: list[str]) -> pd.DataFrame:
    """One row for each policy, point, sample and criterion. `overall` is the point's verdict."""
    points = pd.DataFrame(
        [
            (case.name, case.sample.name, case.inflow, case.evaporation, case.demand)
            for case in cases
        ],
        columns=["case", "sample", *AXES],
    )
    judged = stored.table("criteria").rename(columns={"sample": "case"})
    table = points.merge(judged[judged["policy"].isin(names)], on="case").drop(columns="case")
    table["overall"] = table.groupby(["policy", *AXES])["verdict"].transform(overall)
    first = ["policy", *AXES]
    table = table[first + [name for name in table if name not in first]]
    return table.sort_values(
        "policy", key=lambda each: each.map(names.index), kind="stable", ignore_index=True
    )


def _breaking_point(verdicts: pd.Series, axis: int, factors: list[float]) -> Cell:
    """With the other two factors unchanged."""
    along = [verdicts[tuple(factor if i == axis else 1.0 for i in range(3))] for factor in factors]
    unsure = along.index(UNDECIDED) if UNDECIDED in along else len(along)
    failed = along.index(FAIL) if FAIL in along else len(along)
    if failed == 0:
        return Cell("fails already", tone="prose")
    text = _change(factors[failed]) if FAIL in along else f"not by {_change(factors[-1])}"
    return Cell(
        text + (f" (undecided at {_change(factors[unsure])})" if unsure < failed else ""),
        tone="prose",
    )


def _map(look: Look, verdicts: pd.Series, axes: list[list[float]]) -> Chart:
    rows = list(product(axes[2], axes[1]))
    cells = [[verdicts[inflow, hotter, more] for inflow in axes[0]] for more, hotter in rows]
    drawing = Drawing(
        short(look.name, 48),
        "Change in inflow",
        "Change in demand, evaporation",
        max(1.0 + 0.23 * len(rows), 2.9),
    )
    words = {PASS: "pass", UNDECIDED: "?", FAIL: "fail"}
    sns.heatmap(
        [[list(_SHADES).index(each) for each in row] for row in cells],
        annot=[[words[each][: 4 if len(row) < 9 else 1] for each in row] for row in cells],
        xticklabels=list(map(_change, axes[0])),
        yticklabels=[f"{_change(more)}, {_change(hotter)}" for more, hotter in rows],
        cmap=list(_SHADES.values()), vmin=0, vmax=2, fmt="", cbar=False, linewidths=1,
        ax=drawing.axes,
    )  # fmt: skip
    drawing.axes.tick_params(axis="y", rotation=0)
    return drawing.chart(f"stress-policy-{look.index + 1}")


def _lead(study: Study, systems: Sequence[System], assumed: bool) -> tuple[str, str]:
    """The test, and what is assumed in making it."""
    criteria = study.spec.criteria
    said = [
        f"To pass, a policy must show {listed(map(Words(study.spec).criterion, criteria))}, on "
        f"{listed(f'the {sample_name(each)}' for each in study.judged)}."
    ]
    if assumed:
        these = "this one is" if len(criteria) == 1 else "these are"
        said.append(f"The study sets no criteria, so {these} assumed.")
    said.append("Each policy stays as it was fitted, in today's world.")
    if demands_asking(systems) - {FIRM}:
        said.append("Demands rise together, with any flow owed to the river, but not the contract.")
    if any(system.stage_names for system in systems):
        said.append("Stages keep their triggers, and a planned cut is not a failure.")
    return said[0], " ".join(said[1:])


def _finding(verdicts: pd.Series, names: list[str]) -> str:
    passes = {name: int((verdicts[name] == PASS).sum()) for name in names}
    most, points = max(passes.values()), counted(len(verdicts[names[0]]), "future")
    if not most:
        return f"No policy passes in any of the {points} tried."
    best = [name for name in names if passes[name] == most]
    others = ", and no other in as many" if len(best) < len(names) else ""
    return f"{subject(best, 'passes', 'pass')} in {most} of the {points} tried{others}."


def stress_test(
    study: Study,
    out: Path,
    factors: Sequence[Sequence[float]],
    policies: Sequence[str],
    options: RunOptions,
) -> tuple[pd.DataFrame, list[Item]]:
    """Writes stress.html and stress.csv. `factors` are for `AXES`."""
    chosen = [each for each in study.policies(policies) if each.adoptable]
    if not chosen:
        raise InputError("--policy: the ceiling is a bound, so there is no policy to stress.")
    names = [each.name for each in chosen]
    systems, assumed = list(map(study.system_of, names)), not study.spec.criteria
    if assumed:
        metrics = [f"{who}_annual_reliability" for who in _assumed(systems)]
        criteria = [{"metric": metric, "at_least": _USUAL} for metric in metrics]
        study = study.edited(study.spec.as_data() | {"criteria": criteria})
    axes = _grid(study, systems, factors)
    demand = "Firm demand" if demands_asking(systems) == {FIRM} else "Every demand"
    cases = [
        Case(f"{name} {' '.join(map(repr, point))}", sample, *point)
        for name, sample in study.judged.items()
        for point in product(*axes)
    ]
    test, lead = _lead(study, systems, assumed)
    caption = (
        "The top left cell is today's world. It gets drier to the right, and thirstier and hotter "
        "further down. “?” is undecided: more traces are needed to say."
    )
    with claimed_for(out, "stress", "", options.overwrite), styled():
        run_jobs([Job(study, out / "grid", chosen, cases, detail=False)], options)
        table = _table(Stored(out / "grid"), cases, names)
        today = table[(table[AXES] == 1).all(axis=1) & (table["overall"] == UNDECIDED)]
        if today["traces_needed"].notna().any():
            needed = int(today["traces_needed"].max())
            lead += " Today's verdict is undecided for some"
            if today["traces_needed"].count() == (today["verdict"] == UNDECIDED).sum():
                lead += f": about {needed:,} traces would settle it, if the estimates hold"
            lead += "."
        verdicts = table.groupby(["policy", *AXES])["overall"].first()
        varied = [index for index, axis in enumerate(axes) if len(axis) > 1]
        rows = [
            [
                Cell(name),
                Cell(now := verdicts[name][1.0, 1.0, 1.0], tone=now),
                Cell(" / ".join(str((verdicts[name] == each).sum()) for each in _SHADES)),
                *(_breaking_point(verdicts[name], index, axes[index]) for index in varied),
            ]
            for name in names
        ]
        headings = ["Inflow", "Evaporation", demand]
        columns = [
            "Policy",
            "Today",
            "Points: pass / undecided / fail",
            *(headings[index] for index in varied),
        ]
        first = Table(
            "The change at which each policy first fails, one change at a time", columns, rows
        )
        maps = [_map(Look.of(study.spec, name), verdicts[name], axes) for name in names]
        items: list[Item] = [Charts(maps, caption), first, test, lead]
        sections = [Section("What breaks each policy", items, _finding(verdicts, names))]
        write(out / "stress.csv", to_csv_file(table))
        page = Page("Stress test", study.spec, sections, study.filled)
        page.save(out / "stress.html")
    return table, [*heading(study.spec), first, "", test, lead, f"Page: {out / 'stress.html'}"]
