"""Each policy beside the baseline, the criteria and the ceiling."""

from functools import partial

import pandas as pd

from experiments.common.items import Cell, Charts, Item, Section, Table, fold
from experiments.common.wording import counted, short, some
from experiments.measures.criteria import UNDECIDED
from experiments.pages.dots import dot_plot
from experiments.pages.palette import GREY
from experiments.pages.report.verdict import needs
from experiments.pages.report.view import View
from experiments.pages.runs import about_runs
from experiments.pages.words import sample_name


def _metrics(view: View) -> list[str]:
    metrics = [*(["contract"] if view.sells else []), *view.money]
    metrics += [f"{who}_annual_reliability" for who in sorted(view.demands, key=view.least_met)[:3]]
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
    size = f"{source.count:,} of {counted(source.years, 'year')}"
    return f"{view.own_traces.capitalize()} ({sample}): {size}"


def _tables(view: View, sample: str) -> list[Item]:
    items: list[Item] = [*view.tables(_about(view, sample), sample, _metrics(view))]
    if view.baseline and len(view.policies) > 1:
        title = f"Difference from the baseline, {view.baseline}, on the {sample_name(sample)}"
        caption = (
            "Paired trace by trace. An interval that spans zero shows no clear difference. "
            "“pt” is percentage points, and a dash means that there is nothing to measure."
        )
        metrics = [each for each in _metrics(view) if view.study.metrics[each].pooled]
        items += view.tables(title, sample, metrics, view.baseline, caption)
    return items


def _overview(view: View) -> tuple[str, Charts]:
    """The finding and its chart: in money if there is any, and otherwise in storage."""
    metric = "objective" if view.has_money else "storage_mean"
    name = (
        view.study.metrics[metric].title
        if "objective" in view.money or not view.has_money
        else "Net revenue"
    )
    x = f"{view.words.currency} a year" if view.has_money else view.words.unit
    others = [look for look in view.drawn if look.name != view.baseline]
    if not (view.baseline and others):
        rows = {sample_name(s): view.estimates(s, metric) for s in view.simulated}
        chart = dot_plot(name, x, view.drawn, rows).chart("comparison")
        policy = view.policies[0]
        value = view.stated("bootstrap", policy, metric)
        finding = f"On the fit years, the {name.lower()} is {value} under {policy}."
        return finding, Charts([chart], "Bars are 95% intervals.")
    rows = {
        sample_name(s): [
            view.stored.estimate(s, look.name, metric, view.baseline) for look in others
        ]
        for s in view.simulated
    }
    drawing = dot_plot(f"{name}, over {short(view.baseline)}", x, others, rows)
    drawing.axes.axvline(0, color=GREY, linewidth=1)
    gaps = {
        each: view.stored.estimate("bootstrap", each, metric, view.baseline)
        for each in view.policies
        if each != view.baseline
    }
    groups = {
        "higher under": [each for each, (_, low, _) in gaps.items() if low > 0],
        "lower under": [each for each, (_, _, high) in gaps.items() if high < 0],
        "not clearly different under": [p for p, (_, a, b) in gaps.items() if not (a > 0 or b < 0)],
    }
    said = "; ".join(f"{how} {some(names, 'policies')}" for how, names in groups.items() if names)
    finding = f"Beside {view.baseline}, on the fit years, the {name.lower()} is {said}."
    caption = "Paired differences, with 95% intervals. A bar that crosses zero shows no clear one."
    return finding, Charts([drawing.chart("comparison")], caption + view.not_all_drawn)


def comparison_section(view: View) -> Section:
    if not view.policies:
        return Section("Comparison", _ceiling(view))
    finding, chart = _overview(view)
    check = (
        "The plausible climates are the check on that, and their intervals include how they differ."
        if view.plausible
        else "Held-out years, which no policy has seen, are a partial check on that."
    )
    reading = (
        "Every policy is played on the same traces. Under each figure is its 95% interval, which "
        f"measures the noise of simulation only, not the shortness of the record. {check}"
    )
    criteria = [_criterion(view, index) for index in range(len(view.spec.criteria))]
    items = [
        chart,
        *fold(
            "The figures, sample by sample",
            [reading, *about_runs(view.study), *view.by_sample(partial(_tables, view))],
        ),
        *fold("Each criterion", criteria),
        *fold(
            "Against the ceiling, and against planning for the mean",
            _ceiling(view) + _value_of_solution(view),
        ),
    ]
    return Section("Comparison", items, finding)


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
    samples, most = view.resampled, view.spec.policy(view.ceiling).most_traces or 0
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
    kinds = {policy: view.spec.policy(policy) for policy in view.policies}
    rows = [
        [
            view.name(policy, f"over {mean}"),
            *(view.cell(s, policy, "objective", mean) for s in view.resampled),
        ]
        for policy in kinds
        for mean in kinds
        if kinds[policy].improves_on == kinds[mean].kind
    ]
    columns = ["Policy", *(sample_name(sample).capitalize() for sample in view.resampled)]
    caption = (
        "The objective gained a year by planning for many futures rather than one average one."
    )
    return [Table("Value of the stochastic solution", columns, rows, caption)] if rows else []
