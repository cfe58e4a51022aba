"""The criterion that decides, through the years of a calendar."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from experiments.common.items import Chart, Charts, Section
from experiments.pages.brief.drought import drought_section
from experiments.pages.brief.focus import Focus
from experiments.pages.drawing import Drawing, bounds_of, in_two_widths
from experiments.pages.palette import Look
from experiments.study.spec import Criterion


def _chart(
    focus: Focus, criterion: Criterion, sample: str, looks: Sequence[Look], width: float
) -> Chart:
    """A step for each window, over a faint line for each year where the run kept those."""
    metric, table = criterion.metric, focus.stored.table("windows")
    scale = focus.words.scale(metric)
    y = "%" if scale > 1 else focus.words.unit_of(metric)
    drawing = Drawing(focus.standard(criterion), "Year", y, 2.6, width)
    table = table[(table["sample"] == sample) & (table.metric == metric)]
    for look in looks:
        rows = table[table.policy == look.name].drop_duplicates("first_year")
        edges = np.append(rows.first_year, rows.last_year.max() + 1) - 0.5
        drawing.axes.stairs(scale * rows.value, edges, baseline=None, linewidth=1.8, **look.line)
        yearly = focus.by_year(sample, look.name, metric)
        drawing.line(yearly.index, scale * yearly.value, linewidth=0.7, alpha=0.5, **look.line)
    drawing.keys(looks)
    drawing.levels(bounds_of(criterion, scale), focus.criterion_word)
    drawing.whole_years()
    drawing.axes.margins(x=0)
    return drawing.chart("criterion-by-year")


def through_time_section(focus: Focus) -> Section:
    """The criterion that stops the baseline, or else another policy, or else the first. Where none
    is judged in the windows of a calendar, it is the drought of record."""
    found = focus.findings
    policies = [policy for policy in (focus.baseline, *focus.shown) if policy]
    checks = [found.obstacles[policy] for policy in policies if policy in found.obstacles]
    checks += [standing.deciding for standing in found.standings[focus.first]]
    if not (check := next((own for own in checks if own.window and focus.dated), None)):
        return drought_section(focus)
    sample = "bootstrap" if check.climates is not None else check.sample
    looks = [Look.of(focus.spec, policy) for policy in focus.shown]
    chart = in_two_widths(partial(_chart, focus, check.criterion, sample, looks))
    caption = f"Each step is a run of years that is judged, on the {focus.sample_name(sample)}."
    if len(focus.by_year(sample, check.policy, check.criterion.metric)):
        caption += " Faint lines are single years."
    return Section("How the risk changes", [Charts([chart], caption)])
