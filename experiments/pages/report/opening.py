"""The report's first screen: the verdict, and what each policy earns for its reliability."""

from typing import Any

import numpy as np
import seaborn as sns

from experiments.common.items import Chart, Charts, Item, Points, Section, Table, fold
from experiments.common.wording import counted, listed, short
from experiments.pages.dots import dot_plot
from experiments.pages.drawing import Drawing
from experiments.pages.palette import GREY
from experiments.pages.report.confidence import FITTING, climates_needed
from experiments.pages.report.verdict import headline, scoreboard, sentences
from experiments.pages.report.view import MOST_DRAWN, View
from experiments.pages.words import sample_name


def _scatter(view: View, who: str, money: str) -> Chart | None:
    metric, title = f"{who}_annual_reliability", view.study.metrics[money].title
    drawing = Drawing(
        f"{title} against {short(who)} reliability",
        f"Years with no {short(who)} shortfall (%)",
        f"{title} ({view.words.currency} a year)",
        height=3.2,
    )
    looks = [
        look for look in view.looks if not np.isnan(view.value("bootstrap", look.name, metric))
    ]
    for look in looks:
        for sample in view.resampled:
            x, left, right = (
                100 * each for each in view.stored.estimate(sample, look.name, metric)
            )
            y, low, high = view.stored.estimate(sample, look.name, money)
            bars: dict[str, Any] = {"color": look.colour, "linewidth": 0.8, "alpha": 0.6}
            drawing.axes.plot([left, right, np.nan, x, x], [y, y, np.nan, low, high], **bars)
            sns.scatterplot(
                x=[x], y=[y], ax=drawing.axes, marker=look.marker, s=48, zorder=3, linewidth=1.2,
                edgecolor=look.colour, color=look.colour if sample == "bootstrap" else "white",
            )  # fmt: skip
    drawing.keys(looks, markers=True, lines=False)
    for criterion in view.spec.criteria:
        if criterion.metric == metric and criterion.at_least is not None:
            drawing.axes.axvline(100 * criterion.at_least, color=GREY, linestyle=":")
            drawing.key("criterion", color=GREY, linestyle=":")
    drawing.axes.locator_params(axis="x", nbins=6)
    return drawing.chart(f"revenue-{view.file_name(who)}-reliability") if looks else None


def _picture(view: View) -> list[Item]:
    """Money against reliability or, with no money, the typical least storage."""
    sales_alone = view.ever("revenue") and not view.has_costs and not view.ever("energy")
    money = "revenue" if sales_alone else "net_revenue"
    drawn = view.demands if len(view.demands) <= MOST_DRAWN else view.least_reliable
    drawn = sorted(drawn, key=view.least_met) if view.earns else []
    if not (charts := [chart for who in drawn if (chart := _scatter(view, who, money))]):
        rows = {sample_name(s): view.estimates(s, "storage_trace_min") for s in view.simulated}
        x = f"Combined storage ({view.words.unit})"
        chart = dot_plot("How low the lakes typically fall", x, view.drawn, rows).chart(
            "least-storage"
        )
        caption = (
            "Each trace's least storage, averaged, with its 95% interval. Further right is safer."
        )
        return [Charts([chart], caption + view.not_all_drawn)]
    counts = "Revenue is before penalties" if sales_alone else "Net revenue is after penalties"
    caption = f"Up and to the right is better. {counts}, and bars are 95% intervals."
    if "held-out" in view.resampled:
        caption += " A filled point is the fit years, and a hollow one the held-out years."
    if len(view.demands) > 2:
        caption += " The least reliable demands come first."
    others = [Charts(charts[2:])] if charts[2:] else []
    return [Charts(charts[:2], caption), *fold("The same for other demands", others)]


def verdict_section(view: View) -> Section:
    evaluation, board = view.spec.evaluation, scoreboard(view)
    caption = (
        f"From {counted(evaluation.traces, 'simulated future')} of "
        f"{counted(evaluation.years, 'year')}, made by reshuffling the fit years: the part of the "
        "record that the policies learned from. Annual reliability is the share of years with no "
        "shortfall."
    )
    if view.sells:
        caption += " Firm water is always owed." if "firm" in view.demands else ""
        caption += " Interruptible water is sold by contract, and may be interrupted."
    if "objective" in view.money:
        weights = {system.recreation_weight for system in view.systems.values()}
        weight = f"{weights.pop():g}" if len(weights) == 1 else "each policy's own weight"
        caption += f" The objective adds {weight} × the value of recreation to net revenue."
    if view.spec.criteria:
        where = " and ".join(f"the {sample_name(each)}" for each in view.resampled)
        caption += (
            " To pass, a policy must show "
            f"{listed(map(view.words.criterion, view.spec.criteria))}, on {where}."
        )
        if view.plausible:
            caption += f" It must also meet each in {climates_needed(view)} {FITTING}."
    tables = [Table("", board.columns, board.rows, caption)] if board.rows else []
    items = [*_picture(view), *tables, Points(sentences(view))] if view.policies else []
    return Section("Verdict", items, headline(view))
