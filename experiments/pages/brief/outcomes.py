"""What each policy earns, and how often it runs short or calls a stage."""

from dataclasses import replace
from functools import partial

import numpy as np

from experiments.common.items import Cell, Section, Table
from experiments.common.wording import counted, quoted, seen
from experiments.pages.brief.focus import Focus
from experiments.pages.words import NO_STAGE, water_for
from experiments.study.names import stage_of

_MOST_EVENTS = 8
_LEAST_DEMANDS = 4  # however many stages there are


def _table(focus: Focus, what: str, rows: dict[str, list[Cell]], caption: str) -> Table:
    cells = [[Cell(title), *row] for title, row in rows.items()]
    return Table("", [what, *focus.shown], cells, caption, whole=True)


def _amount(focus: Focus, policy: str, metric: str) -> Cell:
    others = [
        f"{focus.sample_name(sample)}: {focus.amount(policy, metric, sample).text}"
        for sample in focus.findings.readings[policy, metric].others
        if metric != "penalties"  # the next row shows what they come to
    ]
    return replace(focus.amount(policy, metric), note="\n".join(others))


def _gains(focus: Focus, title: str, metric: str) -> dict[str, list[Cell]]:
    """A row of each policy's gain over the baseline, if there is one to compare with."""
    if not (baseline := focus.baseline) or len(focus.shown) == 1:
        return {}
    gain = partial(focus.amount, metric=metric, versus=baseline)
    return {title: [Cell("baseline") if p == baseline else gain(p) for p in focus.shown]}


def _present_value(focus: Focus) -> list[Table]:
    """Only if there is a calendar. Where it is nowhere above zero, it is given as a cost."""
    if not (worth := focus.findings.present_values):
        return []
    metric = "present_value"
    title, cells = focus.net_name, [focus.amount(p, metric) for p in focus.shown]
    if max(worth[policy] for policy in focus.shown) <= 0:
        title = "Cost"
        cells = [replace(cell, text=cell.text.removeprefix("−"), data={}) for cell in cells]
    rows = {title: cells} | _gains(focus, "Gain over baseline", metric)
    evaluation = focus.spec.evaluation
    caption = f"All the years from {evaluation.start_year} to {focus.words.last_year}, added up"
    caption += ", with later ones counting for less." if evaluation.discount_rate else "."
    caption += " Penalties are included." if focus.ever("penalties") else ""
    return [_table(focus, "In present value", rows, caption)]


def money_section(focus: Focus) -> Section:
    """Empty if nothing is sold, and nothing has a price."""
    # An earlier version did not keep what was delivered.
    unknown = np.isnan(focus.value("bootstrap", focus.first, "delivered"))
    metrics = ["contract" if unknown else "delivered"] if focus.sells else []
    metrics += ["cash", "penalties"] if focus.ever("penalties") else []
    rows = {}
    for metric in metrics + focus.money:
        title = focus.net_name if metric == "net_revenue" else focus.measure(metric)
        title += f", {focus.words.unit}" if metric in ("delivered", "contract") else ""
        rows[title] = [_amount(focus, policy, metric) for policy in focus.shown]
        if metric in focus.money:
            rows |= _gains(focus, f"{title}, over baseline", metric)
    costs = "the costs of supplies and works" if focus.spec.works else "supply costs"
    caption = (
        f"Cash is what extra water and any power bring in, less {costs}; regular customers' "
        "bills are not counted. Penalties are the study's price on shortfalls and cuts: nobody "
        "pays them."
    )
    if "objective" in focus.money:
        caption += " Recreation is the worth that it puts on full lakes, and is not cash either."
    caption += (
        f" Figures are of the {focus.sample_name('bootstrap')}, with any that disagree beneath. "
        "Rounded, they may not add up."
    )
    tables = [_table(focus, "In an average year", rows, caption)] if rows else []
    return Section("What each earns or costs", [*_present_value(focus), *tables])


def _often(focus: Focus, policy: str, metric: str) -> Cell:
    stage, reading = stage_of(metric), focus.findings.readings[policy, metric]
    if stage and not focus.has_stage(policy, stage):
        return Cell(NO_STAGE)
    if np.isnan(reading.value):
        return Cell("none is due")
    notes = [f"{focus.sample_name(s)}: {seen(share)}" for s, share in reading.others.items()]
    if spells := focus.findings.spells.get((reading.sample, policy, stage)):
        usual, bad = (counted(n, "month") for n in (spells.median_months, spells.p90_months))
        notes = [f"usual spell: {usual}", f"bad spell: {bad}", *notes]
    data = {"sample": reading.sample, "policy": policy, "often": metric}
    return Cell(seen(reading.value), "\n".join(notes), data=data)


def frequency_section(focus: Focus) -> Section:
    """Of many shortfalls and stages, those that are judged come first, and then the frequent."""

    def rank(metric: str) -> tuple[bool, float]:
        shares = [focus.findings.readings[policy, metric].value for policy in focus.shown]
        judged = any(criterion.metric == metric for criterion in focus.spec.criteria)
        return not judged, -np.nan_to_num(shares).max()

    demands = {
        f"{who}_annual_reliability": f"Shortfall of {water_for(who)}" for who in focus.demands
    }
    stages = {f"{name}_annual_frequency": f"{quoted(name)} is on" for name in focus.stages}
    chosen = sorted(demands, key=rank)[: max(_MOST_EVENTS - len(stages), _LEAST_DEMANDS)]
    chosen += sorted(stages, key=rank)[: _MOST_EVENTS - len(chosen)]
    rows = {
        title: [_often(focus, policy, metric) for policy in focus.shown]
        for metric, title in (demands | stages).items()
        if metric in chosen
    }
    evaluation = focus.spec.evaluation
    averages = "averages of all years, good and bad" if focus.windowed else "long-run averages"
    caption = (
        f"These are {averages}, and dry years come in runs. “Not seen” means in none of "
        f"{counted(evaluation.traces * evaluation.years, 'simulated year')}, not never."
    )
    if len(focus.resampled) > 1:
        caption += " The worse of the design and test years comes first."
    if focus.findings.spells:
        caption += " Only one spell in ten is longer than a bad one."
    if left := len(demands) + len(stages) - len(rows):
        caption += f" The full report has {left} more."
    title = "How often water runs short" + (", and each stage comes" if stages else "")
    return Section(title, [_table(focus, "Event", rows, caption)] if rows else [])
