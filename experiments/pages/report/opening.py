"""The report's first screen: the verdict, and each policy against the study's criteria."""

from dataclasses import replace

import numpy as np

from experiments.common.items import Chart, Charts, Item, Points, Section, fold
from experiments.common.wording import listed
from experiments.pages.dots import dot_plot
from experiments.pages.drawing import Drawing, bounds_of
from experiments.pages.report.verdict import FITTING, scoreboard, sentences
from experiments.pages.sentences import headline
from experiments.pages.view import View
from experiments.pages.words import sample_name


def _in_sight(view: View, charts: list[Chart], most: int, caption: str, rest: str) -> list[Item]:
    """So many charts, and the rest in a fold."""
    others = [Charts(charts[most:])] if charts[most:] else []
    return [Charts(charts[:most], caption + view.not_all_drawn), *fold(rest, others)]


def _criterion(view: View, index: int) -> Chart:
    criterion, metric = view.spec.criteria[index], view.spec.criteria[index].metric
    scale = view.words.scale(metric)
    checks = [view.findings.standings[look.name][index].checks for look in view.drawn]
    rows = {
        sample_name(s): [(scale * c[s].value, scale * c[s].low, scale * c[s].high) for c in checks]
        for s in checks[0]
    }
    x = "%" if scale > 1 else view.words.heading(metric)
    drawing = dot_plot(view.standard(criterion), x, view.drawn, rows)
    drawing.bounds(bounds_of(criterion, scale), upright=True)
    return drawing.chart(f"criterion-{index + 1}")


def _criteria(view: View) -> list[Item]:
    charts = [_criterion(view, index) for index in range(len(view.spec.criteria))]
    caption = "To pass, the whole 95% interval must be on the safe side of the dotted line."
    if view.plausible:
        caption += f" Of the climates, {view.climates_needed} match or better their dot."
    if view.windowed:
        caption += " Each dot is of the window that decides, which “Each criterion” names."
    return _in_sight(view, charts, 4, caption, "The other criteria")


def _scatter(view: View, who: str, money: str) -> Chart | None:
    metric, title = f"{who}_annual_reliability", view.study.metrics[money].title
    across, up = "Years with no shortfall (%)", f"{title} ({view.words.currency} a year)"
    drawing = Drawing(f"{title} against {who} reliability", across, up, height=3.2)
    looks = [k for k in view.drawn if not np.isnan(view.value("bootstrap", k.name, metric))]
    for look in looks:
        for sample in view.resampled:
            x, left, right = 100 * np.array(view.stored.estimate(sample, look.name, metric))
            y, low, high = view.stored.estimate(sample, look.name, money)
            bars = [left, right, np.nan, x, x], [y, y, np.nan, low, high]
            drawing.line(*bars, color=look.colour, linewidth=0.8, alpha=0.6)
            face = look.colour if sample == "bootstrap" else "white"
            drawing.line(x, y, color=look.colour, marker=look.marker, mfc=face, zorder=3)
    drawing.keys(looks, markers=True, lines=False)
    if not view.windowed:  # these figures are of whole traces
        least = [c.at_least for c in view.spec.criteria if c.metric == metric]
        drawing.bounds([100 * bound for bound in least if bound is not None], upright=True)
    drawing.axes.locator_params(axis="x", nbins=6)
    return drawing.chart(f"revenue-{view.file_name(who)}-reliability") if looks else None


def _picture(view: View) -> list[Item]:
    """Money against reliability or, with no money, the typical least storage."""
    costs = [f"{name}_cost" for name in view.parts.supplies]
    sales_alone = view.ever("revenue") and not any(map(view.ever, ["energy", *costs]))
    money = "revenue" if sales_alone else "net_revenue"
    drawn = sorted(view.least_reliable, key=view.least_met) if "net_revenue" in view.money else []
    if not (charts := [chart for who in drawn if (chart := _scatter(view, who, money))]):
        rows = {sample_name(s): view.estimates(s, "storage_trace_min") for s in view.simulated}
        x = f"Combined storage ({view.words.unit})"
        drawing = dot_plot("How low the lakes typically fall", x, view.drawn, rows)
        caption = "Each trace's least storage, averaged, with its 95% interval. Right is safer."
        return [Charts([drawing.chart("least-storage")], caption + view.not_all_drawn)]
    counts = "Revenue is before penalties" if sales_alone else "Net revenue is after penalties"
    caption = f"Up and to the right is better. {counts}, and bars are 95% intervals."
    if "held-out" in view.resampled:
        caption += " A filled point is the fit years, and a hollow one the held-out years."
    if len(view.demands) > 2:
        caption += " The least reliable demands come first."
    return _in_sight(view, charts, 2, caption, "The same for other demands")


def verdict_section(view: View) -> Section:
    """It opens with the criteria or, if the study has none, with money against reliability."""
    if not view.policies:
        return Section("Verdict", [], headline(view))
    caption = (
        f"From {view.words.futures('simulated future')}, made by reshuffling the fit years: the "
        "part of the record that the policies learned from. Annual reliability is the share of "
        "years with no shortfall."
    )
    if view.sells:
        caption += " Firm water is always owed." if "firm" in view.demands else ""
        caption += " Interruptible water is sold by contract, and may be interrupted."
    if "objective" in view.money:
        weights = {system.recreation_weight for system in view.systems.values()}
        weight = f"{weights.pop():g}" if len(weights) == 1 else "each policy's own weight"
        caption += f" The objective adds {weight} × the value of recreation to net revenue."
    if view.spec.criteria:
        judged = [sample for sample in view.study.judged if sample != view.plausible]
        where = " and ".join(f"the {sample_name(sample)}" for sample in judged)
        where += ", in every window of years" if view.windowed else ""
        bounds = listed(map(view.words.criterion, view.spec.criteria))
        caption += f" To pass, a policy must show {bounds}, on {where}."
        if view.plausible:
            caption += f" It must also meet each in {view.climates_needed} {FITTING}."
    items: list[Item] = [replace(scoreboard(view), caption=caption), Points(sentences(view))]
    if view.spec.criteria:
        return Section("Verdict", [*_criteria(view), *items, *_picture(view)], headline(view))
    return Section("Verdict", [*_picture(view), *items], headline(view))
