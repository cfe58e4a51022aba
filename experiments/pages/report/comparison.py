"""Each policy beside the baseline, the criteria and the ceiling."""

from functools import partial
from math import isnan

from experiments.common.items import Cell, Charts, Item, Section, Table, fold
from experiments.common.wording import counted, named, quoted
from experiments.pages.dots import dot_plot
from experiments.pages.palette import GREY
from experiments.pages.report.verdict import remedy
from experiments.pages.runs import about_runs
from experiments.pages.view import View
from experiments.pages.words import sample_name, years_of


def _metrics(view: View) -> list[str]:
    metrics = [name for name in ("contract", "delivered") if view.ever(name)]
    metrics += [*(["cash", "penalties"] if view.ever("penalties") else []), *view.money]
    metrics += [f"{who}_annual_reliability" for who in sorted(view.demands, key=view.least_met)[:3]]
    metrics += ["present_value"] if view.findings.present_values else []
    first = [who for who in view.demands if who != "interruptible"][:1]
    spare = [f"{who}_{how}_reliability" for who in first for how in ("time", "volume")]
    return metrics + ["storage_p05", *spare, "storage_mean"][: max(6 - len(metrics), 0)]


def _about(view: View, sample: str) -> str:
    if sample in view.study.resampled:
        record = view.study.resampled[sample].bootstrap.record
        return f"The {sample_name(sample)} ({years_of(record)}), resampled"
    if sample == view.plausible:
        return "The plausible climates, all together"
    source = view.study.samples[sample]
    return f"The {sample_name(sample)}: {source.count:,} of {counted(source.years, 'year')}"


def _tables(view: View, sample: str) -> list[Item]:
    items: list[Item] = [*view.tables(_about(view, sample), sample, _metrics(view))]
    if view.baseline and len(view.policies) > 1:
        title = f"Difference from {quoted(view.baseline)}, the baseline, {sample_name(sample)}"
        caption = (
            "Paired trace by trace. An interval that spans zero shows no clear difference. "
            "“pt” is percentage points, and a dash means that there is nothing to measure."
        )
        metrics = [name for name in _metrics(view) if view.study.metrics[name].pooled]
        items += view.tables(title, sample, metrics, view.baseline, caption)
    return items


def _overview(view: View) -> tuple[str, Charts]:
    """The finding and its chart: in money if there is any, and otherwise in storage."""
    metric = "objective" if view.has_money else "storage_mean"
    name = view.measure("net_revenue" if view.money == ["net_revenue"] else metric)
    x = f"{view.words.currency} a year" if view.has_money else view.words.unit
    others = [look for look in view.drawn if look.name != view.baseline]
    if not (view.baseline and others):
        rows = {sample_name(s): view.estimates(s, metric) for s in view.simulated}
        chart = dot_plot(name, x, view.drawn, rows).chart("comparison")
        policy = view.policies[0]
        value = view.stated("bootstrap", policy, metric)
        finding = f"On the fit years, the {name.lower()} is {value} under {quoted(policy)}."
        return finding, Charts([chart], "Bars are 95% intervals.")
    gap = partial(view.stored.estimate, metric=metric, versus=view.baseline)
    gaps = {sample_name(s): [gap(s, look.name) for look in others] for s in view.simulated}
    drawing = dot_plot(f"{name}, over {quoted(view.baseline)}", x, others, gaps)
    drawing.axes.axvline(0, color=GREY, linewidth=1)
    groups: dict[str, list[str]] = {"higher": [], "lower": [], "not clearly different": []}
    for policy in (policy for policy in view.policies if policy != view.baseline):
        _, low, high = gap("bootstrap", policy)
        how = "higher" if low > 0 else "lower" if high < 0 else "not clearly different"
        groups[how].append(policy)
    said = "; ".join(f"{how} under {named(names)}" for how, names in groups.items() if names)
    finding = f"Beside {quoted(view.baseline)}, on the fit years, the {name.lower()} is {said}."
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
    figures = [reading, *about_runs(view.study), *view.by_sample(partial(_tables, view))]
    bounds = _ceiling(view) + _value_of_solution(view)
    items = [chart, *fold("The figures, sample by sample", figures)]
    items += fold("Each criterion", criteria, printed=True)
    items += fold("Against the ceiling, and against planning for the mean", bounds)
    return Section("Comparison", items, finding)


def _criterion(view: View, index: int) -> Table:
    rows = []
    for policy, own in view.findings.standings.items():
        cells = [view.name(policy)]
        for check in own[index].checks.values():
            note = "nothing to fail" if isnan(check.value) else remedy(view, check)
            figure = view.check_cell(check)
            if check.climates is not None:
                needed = f"{view.climates_needed} are needed{view.words.during(check)}"
                figure = Cell(f"met in {check.climates}", needed)
            cells += [figure, Cell(check.verdict, note, check.verdict)]
        rows.append(cells)
    columns = [text for s in view.study.judged for text in (sample_name(s).capitalize(), "Verdict")]
    caption = "A pass needs the whole interval within the bound, and a fail all of it outside."
    title = f"Criterion: {view.words.criterion(view.spec.criteria[index])}"
    return Table(title, ["Policy", *columns], rows, "" if index else caption)


def _row(view: View, name: Cell, policy: str, metric: str, versus: str | None = None) -> list[Cell]:
    return [name, *(view.cell(sample, policy, metric, versus) for sample in view.resampled)]


def _across_samples(view: View, title: str, rows: list[list[Cell]], caption: str) -> list[Item]:
    columns = ["Policy", *(sample_name(sample).capitalize() for sample in view.resampled)]
    return [Table(title, columns, rows, caption)] if rows else []


def _ceiling(view: View) -> list[Item]:
    if not (ceiling := view.ceiling):
        return []
    rows = [_row(view, Cell("The ceiling", "objective a year"), ceiling, "objective")]
    if all(view.value(sample, ceiling, "objective") > 0 for sample in view.resampled):
        rows += [_row(view, view.name(p), p, "share_of_ceiling", ceiling) for p in view.policies]
    traces = min(view.spec.policy(ceiling).most_traces or 0, view.spec.evaluation.traces)
    caption = (
        "The ceiling is the best that could be done knowing every future inflow, with no reserve "
        "to keep. No policy can exceed it, and it cannot be adopted. Shares are paired on the "
        f"first {counted(traces, 'trace')}."
    )
    return _across_samples(view, "Share of the ceiling that each policy reaches", rows, caption)


def _value_of_solution(view: View) -> list[Item]:
    kinds = {policy: view.spec.policy(policy) for policy in view.policies}
    rows = [
        _row(view, view.name(policy, f"over {mean}"), policy, "objective", mean)
        for policy in kinds
        for mean in kinds
        if kinds[policy].improves_on == kinds[mean].kind
    ]
    caption = "The objective gained a year by planning for many futures, and not one average one."
    return _across_samples(view, "Value of the stochastic solution", rows, caption)
