"""A section for each criterion: its metric along the sweep, its bound, and where they cross."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from textwrap import fill

from experiments.analyses.frontier.points import Frontier
from experiments.analyses.frontier.standards import CLIMATES_MET, Standard, standards
from experiments.analyses.frontier.sweeps import CONSTANT
from experiments.common.items import Cell, Chart, Charts, Section, Table, prose
from experiments.common.tables import groups_of
from experiments.common.wording import listed
from experiments.measures.criteria import UNDECIDED
from experiments.pages.drawing import Drawing, bounds_of
from experiments.pages.palette import Look
from experiments.pages.phrases import number
from experiments.pages.words import Words, sample_name
from experiments.study.spec import Spec

_SIDES = {-1: "too low", 0: "met", 1: "too high"}
_CAPTION = (
    "The dotted line is the standard, and a shaded stretch is where an estimate crosses it. Bars "
    "are 95% intervals, and a hollow point is undecided. A policy that is not swept is a flat line."
)


def look_of(spec: Spec, policy: str) -> Look:
    """As on other pages. The constant contract that a sweep adds comes after the study's own."""
    return Look(policy, [*(own.name for own in spec.policies), CONSTANT].index(policy))


def swept_value(found: Frontier, value: float) -> str:
    """A year has no comma."""
    return f"{value:.0f}" if found.sweeps_years else number(value)


def swept_axis(found: Frontier, drawing: Drawing) -> None:
    if found.sweeps_years:
        drawing.whole_years()
        drawing.axes.xaxis.set_major_formatter("{x:.0f}")
    else:
        drawing.short_x()


def _chart(found: Frontier, sample: str, standard: Standard, x: str, name: str) -> Chart:
    spec = found.study.spec
    words, metric, column = Words(spec), standard.criterion.metric, standard.column
    share = column == CLIMATES_MET or words.metrics[metric].unit == "share"
    y = "Climates that meet it" if column == CLIMATES_MET else words.heading(metric)
    drawing = Drawing(f"On the {sample_name(sample)}", x, fill(y + (" (%)" if share else ""), 32))
    axes, scale = drawing.axes, 100 if share else 1
    for policy, rows in groups_of(standard.rows, "policy", sort=False).items():
        look, across, up = look_of(spec, policy), rows["swept"], scale * rows[column]
        drawing.keys([look], markers=bool(across.notna().any()))
        if across.isna().all():
            axes.axhline(up.iloc[0], linewidth=0.8, **look.line)
            continue
        drawing.line(across, up, **look.line)
        faces = ["white" if verdict == UNDECIDED else look.colour for verdict in rows["verdict"]]
        axes.scatter(across, up, c=faces, edgecolors=look.colour, marker=look.marker, zorder=3)
        if column != CLIMATES_MET:
            axes.vlines(across, scale * rows["low"], scale * rows["high"], look.colour, alpha=0.5)
        for before, after in standard.crossings(policy):
            axes.axvspan(before.swept, after.swept, color=look.colour, alpha=0.12, linewidth=0)
    drawing.levels(bounds_of(standard.bounds, scale), "the standard")
    swept_axis(found, drawing)
    return drawing.chart(name)


def _cell(found: Frontier, standard: Standard, policy: str) -> Cell:
    sides = {0: "met", -1: "too few climates"} if standard.column == CLIMATES_MET else _SIDES
    points, shown = standard.points(policy), partial(swept_value, found)
    stretches = [
        "between " + " and ".join(f"{shown(at)} ({sides[side]})" for at, side, _ in pair)
        for pair in standard.crossings(policy)
    ]
    said = (
        f"Crossed {listed(stretches)}."
        if stretches
        else f"Not crossed: always {sides[points[0].side]}."
    )
    unsure = listed(shown(point.swept) for point in points if point.verdict == UNDECIDED)
    return prose(f"{said} Undecided at {unsure}." if unsure else said)


def crossing_tables(found: Frontier) -> Iterator[Table]:
    """For each criterion: where each swept policy's estimate crosses it, on each sample."""
    swept = found.table.dropna(subset="value")["policy"].unique()
    for at, criterion in enumerate(found.study.spec.criteria, start=1):
        samples = standards(found.study, found.criteria, at)
        rows = [
            [Cell(name), *(_cell(found, own, name) for own in samples.values())] for name in swept
        ]
        columns = ["Policy", *(f"Estimates on the {sample_name(sample)}" for sample in samples)]
        title = f"The standard: {Words(found.study.spec).criterion(criterion)}"
        windowed = found.study.spec.evaluation.windows()[1:]
        by_window = windowed and not found.study.metrics[criterion.metric].whole
        yield Table(title, columns, rows, "Each estimate is of the worst window." * bool(by_window))


def standard_sections(found: Frontier, x: str) -> Iterator[Section]:
    """One for each criterion, with a chart for each sample. `x` names the setting."""
    for at, table in enumerate(crossing_tables(found), start=1):
        charts = [
            _chart(found, sample, standard, x, f"frontier-{sample}-criterion-{at}")
            for sample, standard in standards(found.study, found.criteria, at).items()
        ]
        yield Section(table.title, [Charts(charts, _CAPTION), replace(table, title="")])
