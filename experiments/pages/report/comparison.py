"""The comparison tables, and revenue against reliability."""

from typing import Any

import numpy as np
import pandas as pd
import seaborn as sns

from experiments.common.items import Cell, Chart, Charts, Item, Section, Table
from experiments.common.wording import counted
from experiments.measures.criteria import UNDECIDED
from experiments.pages.drawing import Drawing, short
from experiments.pages.palette import GREY
from experiments.pages.report.verdict import needs
from experiments.pages.report.view import MOST_DRAWN, View
from experiments.pages.runs import about_runs
from experiments.pages.words import sample_name


def _metrics(view: View) -> list[str]:
    metrics = [*(["contract"] if view.sells else []), *view.money]
    metrics += [f"{who}_annual_reliability" for who in view.demands]
    first = [who for who in view.demands if who != "interruptible"][:1]
    spare = [f"{who}_{how}_reliability" for who in first for how in ("time", "volume")]
    return metrics + ["storage_p05", *spare, "storage_mean"][: max(6 - len(metrics), 0)]


def _about(view: View, sample: str) -> str:
    source = view.study.samples[sample]
    if sample in view.study.resampled:
        record = view.study.resampled[sample].bootstrap.record
        return f"The {sample_name(sample)} ({record.first_year} to {record.last_year}), resampled"
    if sample == view.plausible:
        return "The plausible climates, all together"
    return f"Your own traces ({sample}): {source.count:,} of {counted(source.years, 'year')}"


def comparison_section(view: View) -> Section:
    items: list[Item] = [
        "Every policy is played on the same traces. Under each figure is its 95% interval, which "
        "measures the noise of simulation only, not the shortness of the record. "
        + (
            "The plausible climates are the check on that, and their intervals include how they "
            "differ."
            if view.plausible
            else "Held-out years, which no policy has seen, are a partial check on that."
        )
    ]
    items += about_runs(view.study)
    for sample in view.simulated if view.policies else ():
        items += view.tables(_about(view, sample), sample, _metrics(view))
        if view.baseline and len(view.policies) > 1:
            title = f"Difference from the baseline, {view.baseline}, on the {sample_name(sample)}"
            caption = (
                "Paired trace by trace. An interval that spans zero shows no clear difference. "
                "“pt” is percentage points, and a dash means that there is nothing to measure."
            )
            metrics = [each for each in _metrics(view) if view.study.metrics[each].pooled]
            items += view.tables(title, sample, metrics, view.baseline, caption)
    if view.spec.criteria and view.policies:
        items += [_criterion(view, index) for index in range(len(view.spec.criteria))]
    return Section("Comparison", items + _ceiling(view) + _value_of_solution(view))


def _criterion(view: View, index: int) -> Table:
    criteria, rows = view.stored.table("criteria"), []
    for policy in view.policies:
        cells = [view.name(policy)]
        for sample in view.resampled:
            row = criteria[(criteria.policy == policy) & (criteria["sample"] == sample)].iloc[index]
            note = "nothing to fail" if pd.isna(row.value) else ""
            if row.verdict == UNDECIDED:
                note = needs(view, row)
            cells += [view.cell(sample, policy, row.metric), Cell(row.verdict, note, row.verdict)]
        rows.append(cells)
    columns = [
        text for sample in view.resampled for text in (sample_name(sample).capitalize(), "Verdict")
    ]
    caption = (
        "A pass needs the whole interval within the bound, and a fail the whole of it outside."
    )
    title = f"Criterion: {view.words.criterion(view.spec.criteria[index])}"
    return Table(title, ["Policy", *columns], rows, "" if index else caption)


def _ceiling(view: View) -> list[Item]:
    if not view.ceiling:
        return []
    samples, most = view.resampled, getattr(view.spec.policy(view.ceiling), "traces", 0)
    rows = [
        [
            Cell("The ceiling", "objective a year"),
            *(view.cell(s, view.ceiling, "objective") for s in samples),
        ]
    ]
    if all(view.value(sample, view.ceiling, "objective") > 0 for sample in samples):
        rows += [
            [
                view.name(policy),
                *(view.cell(s, policy, "share_of_ceiling", view.ceiling) for s in samples),
            ]
            for policy in view.policies
        ]
    caption = (
        "The ceiling is the best that could be done knowing every future inflow, with no reserve "
        "to keep. No policy can exceed it, and it cannot be adopted. Shares are paired on the "
        f"first {counted(min(most, view.spec.evaluation.traces), 'trace')}."
    )
    columns = ["Policy", *(sample_name(sample).capitalize() for sample in samples)]
    return [Table("Share of the ceiling that each policy reaches", columns, rows, caption)]


def _value_of_solution(view: View) -> list[Item]:
    kinds = {policy: view.spec.policy(policy).kind for policy in view.policies}
    rows = [
        [
            view.name(policy, f"over {mean}"),
            *(view.cell(s, policy, "objective", mean) for s in view.resampled),
        ]
        for policy in kinds
        for mean in kinds
        if (kinds[policy], kinds[mean]) == ("stochastic", "mean-flow")
    ]
    columns = ["Policy", *(sample_name(sample).capitalize() for sample in view.resampled)]
    caption = (
        "The objective gained a year by planning for many futures rather than one average one."
    )
    return [Table("Value of the stochastic solution", columns, rows, caption)] if rows else []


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


def tradeoff_section(view: View) -> Section:
    sales_alone = view.ever("revenue") and not view.has_costs and not view.ever("energy")
    money = "revenue" if sales_alone or not view.earns else "net_revenue"
    title = f"{view.study.metrics[money].title} against reliability"
    if not view.earns:
        return Section(title, ["No policy earns or spends any money here, so there is no chart."])
    counts = "Revenue is before penalties" if sales_alone else "Net revenue is after penalties"
    caption = f"Up and to the right is better. {counts}, and bars are 95% intervals."
    if "held-out" in view.resampled:
        caption += " A filled point is the fit years, and a hollow one the held-out years."
    drawn = view.demands
    if len(drawn) > MOST_DRAWN:
        caption += f" The {MOST_DRAWN} least reliable demands are drawn."
        drawn = view.least_reliable
    charts = [chart for who in drawn if (chart := _scatter(view, who, money))]
    return Section(title, [Charts(charts, caption)] if charts else [])
