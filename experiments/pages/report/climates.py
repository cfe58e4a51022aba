"""The report's section on the climates that could have produced the record."""

import numpy as np

from experiments.common.items import Cell, Chart, Charts, Section, Table, fold
from experiments.common.wording import NONE, counted, short, some
from experiments.measures.criteria import PASS
from experiments.pages.drawing import Drawing
from experiments.pages.palette import GREY
from experiments.pages.report.confidence import (
    FITTING,
    climates_ahead,
    climates_met,
    climates_needed,
    what_would_help,
)
from experiments.pages.report.view import View
from scenarios.climates import CLIMATES

_MOST_CHARTS = 8


def _met(view: View) -> list[Table]:
    criteria, rows = view.stored.table("criteria"), []
    for policy in view.policies:
        own = criteria[(criteria.policy == policy) & (criteria["sample"] == view.plausible)]
        cells = [
            Cell(
                f"{climates_met(row)} of {CLIMATES}",
                "" if row.verdict == PASS else what_would_help(row),
                row.verdict,
            )
            for _, row in own.iterrows()
        ]
        rows.append([view.name(policy), *cells])
    columns = [view.study.metrics[each.metric].title for each in view.spec.criteria]
    caption = f"A pass needs {climates_needed(view)} for each criterion."
    return Table("Climates that meet each criterion", ["Policy", *columns], rows, caption).in_parts(
        4
    )


def _spread(view: View, index: int) -> Chart:
    criterion, table = view.spec.criteria[index], view.stored.table("climates")
    metric = view.study.metrics[criterion.metric]
    scale = 100 if metric.unit == "share" else 1
    label = f"{metric.title} (%)" if scale > 1 else view.words.heading(criterion.metric)
    drawing = Drawing(short(metric.title, 44), "Climates, from best to worst", short(label, 40))
    for look in view.drawn:
        values = table[table.policy == look.name].value.to_numpy().reshape(-1, CLIMATES)[index]
        # A climate with nothing to measure meets the criterion, so it stands among the best.
        sign = 1 if criterion.at_least is None else -1
        ranked = sign * np.sort(sign * values[~np.isnan(values)])
        drawing.line(np.arange(CLIMATES - len(ranked), CLIMATES) + 1.0, scale * ranked, **look.line)
    drawing.keys(view.drawn)
    for bound in (criterion.at_least, criterion.at_most):
        if bound is not None:
            drawing.axes.axhline(scale * bound, color=GREY, linestyle=":")
    drawing.axes.axvline(climates_needed(view), color=GREY, linestyle=":")
    drawing.key("criterion and confidence", color=GREY, linestyle=":")
    drawing.axes.set_xlim(0, CLIMATES)
    return drawing.chart(f"climates-criterion-{index + 1}")


def _ahead(view: View) -> Table:
    rivals = list(dict.fromkeys(filter(None, (view.baseline, view.stored.manifest["leader"]))))
    rows = [
        [
            view.name(policy),
            *(
                Cell(NONE if count is None else f"{count} of {CLIMATES}")
                for count in (climates_ahead(view, policy, rival) for rival in rivals)
            ),
        ]
        for policy in view.policies
    ]
    columns = ["Policy", *(f"Beats {rival}" for rival in rivals)]
    return Table("Climates in which a policy's objective is the higher", columns, rows)


def climate_section(view: View) -> Section:
    title, record = "Beyond the record", view.study.record
    if not view.plausible:
        return Section(title, [])
    each = view.study.samples[view.plausible].count // CLIMATES
    about = (
        f"A record of {counted(len(record), 'year')} could have come from many climates: wetter or "
        "drier, more or less variable, with shorter or longer memory. Each policy was played on "
        f"{CLIMATES} of them, with {counted(each, 'trace')} of each. Their years can be drier, and "
        "their droughts longer, than any on record. None of them is a changing climate."
    )
    money = [_ahead(view)] if view.has_money and len(view.policies) > 1 else []
    if not view.spec.criteria:
        finding = "The study has no criteria to judge in the plausible climates."
        return Section(title, [about, *money], finding)
    rows = view.stored.table("criteria")
    short_of = set(rows.policy[(rows["sample"] == view.plausible) & (rows.verdict != PASS)])
    sure = [policy for policy in view.policies if policy not in short_of]
    finding = (
        f"Each criterion is met in at least {climates_needed(view)} {FITTING} under "
        f"{some(sure, 'policies') or 'no policy'}."
    )
    charts = [_spread(view, i) for i in range(min(len(view.spec.criteria), _MOST_CHARTS))]
    caption = (
        "Each policy's figure in every climate. It has the confidence if its line is still within "
        f"the criterion where it crosses the upright dotted line.{view.not_all_drawn}"
    )
    items = [Charts(charts, caption), about, *fold("The counts of climates", [*_met(view), *money])]
    return Section(title, items, finding)
