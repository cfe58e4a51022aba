"""The report's section on the climates that could have produced the record."""

import numpy as np

from experiments.common.items import Cell, Chart, Charts, Section, Table, fold
from experiments.common.wording import NONE, counted, named, quoted, short
from experiments.pages.drawing import Drawing, bounds_of
from experiments.pages.palette import GREY
from experiments.pages.report.verdict import FITTING
from experiments.pages.view import View
from scenarios.climates import CLIMATES

_MOST_CHARTS = 8


def _spread(view: View, index: int) -> Chart:
    criterion, table = view.spec.criteria[index], view.stored.table("climates")
    metric, scale = view.study.metrics[criterion.metric], view.words.scale(criterion.metric)
    label = f"{metric.title} (%)" if scale > 1 else view.words.heading(criterion.metric)
    drawing = Drawing(metric.title, "Climates, from best to worst", short(label, 40))
    for look in view.drawn:
        values = table[table.policy == look.name].value.to_numpy().reshape(-1, CLIMATES)[index]
        # A climate with nothing to measure meets the criterion, so it stands among the best.
        sign = 1 if criterion.at_least is None else -1
        ranked = sign * np.sort(sign * values[~np.isnan(values)])
        drawing.line(np.arange(CLIMATES - len(ranked), CLIMATES) + 1.0, scale * ranked, **look.line)
    drawing.keys(view.drawn)
    drawing.bounds(bounds_of(criterion, scale))
    drawing.axes.axvline(view.climates_needed, color=GREY, linestyle=":")
    drawing.axes.set_xlim(0, CLIMATES)
    return drawing.chart(f"climates-criterion-{index + 1}")


def _ahead(view: View) -> Table:
    def wins(policy: str, rival: str) -> Cell:
        lead = view.findings.leads.get(("objective", str(view.plausible), policy, rival))
        count = lead.climates if lead else None
        return Cell(NONE if count is None else f"{count} of {CLIMATES}")

    rivals = list(dict.fromkeys(filter(None, (view.baseline, view.findings.leader))))
    rows = [[view.name(p), *(wins(p, rival) for rival in rivals)] for p in view.policies]
    columns = ["Policy", *(f"Beats {quoted(rival)}" for rival in rivals)]
    return Table("Climates in which a policy's objective is the higher", columns, rows)


def climate_section(view: View) -> Section:
    title, record = "Beyond the record", view.study.record
    if not view.plausible:
        return Section(title, [])
    traces = view.study.samples[view.plausible].count // CLIMATES
    about = (
        f"A record of {counted(len(record), 'year')} could have come from many climates: wetter or "
        "drier, more or less variable, with shorter or longer memory. Each policy was played on "
        f"{CLIMATES} of them, with {counted(traces, 'trace')} of each. Their years can be drier, "
        "and their droughts longer, than any on record. None of them is a changing climate."
    )
    about += " The study's trend applies to each." if view.system.trends else ""
    money = [_ahead(view)] if view.has_money and len(view.policies) > 1 else []
    if not view.spec.criteria:
        finding = "The study has no criteria to judge in the plausible climates."
        return Section(title, [about, *money], finding)
    needed = view.climates_needed
    sure = [policy for policy, (weakest, _) in view.findings.climates.items() if weakest >= needed]
    enough = f"each criterion in at least {needed} {FITTING}"
    finding = f"{named(sure, 'meets', 'meet') if sure else 'No policy meets'} {enough}."
    charts = [_spread(view, i) for i in range(min(len(view.spec.criteria), _MOST_CHARTS))]
    caption = (
        "Each policy's figure in every climate. It has the confidence if its line is still within "
        f"the criterion where it crosses the upright dotted line.{view.not_all_drawn}"
    )
    caption += " Each line is of the window that decides for it." if view.windowed else ""
    items = [Charts(charts, caption), about, *fold("Money, climate by climate", money)]
    return Section(title, items, finding)
