"""What each policy earns, and how often it runs short or calls a stage."""

from dataclasses import replace

import numpy as np

from experiments.common.items import Cell, Section, Table
from experiments.common.wording import counted, how_often, short, significant
from experiments.pages.brief.focus import Focus
from experiments.pages.words import NO_STAGE
from experiments.study.names import stage_of

_MOST_EVENTS = 12
_LEAST_DEMANDS = 4  # however many stages there are


def _table(focus: Focus, what: str, rows: dict[str, list[Cell]], caption: str) -> Table:
    names = [short(policy, 30) for policy in focus.shown]
    cells = [[Cell(title), *row] for title, row in rows.items()]
    return Table("", [what, *names], cells, caption, whole=True)


def money_section(focus: Focus) -> Section:
    def row(metric: str, versus: str | None = None) -> list[Cell]:
        return [
            Cell("baseline") if policy == versus else focus.money_in(policy, metric, versus)
            for policy in focus.shown
        ]

    sold = [replace(focus.cell("bootstrap", each, "contract"), note="") for each in focus.shown]
    rows = {f"Extra water sold, {focus.words.unit}": sold} if focus.sells else {}
    for metric in focus.money:
        title = "With recreation" if metric == "objective" else "Earnings"
        rows[title] = row(metric)
        if focus.baseline and len(focus.shown) > 1:
            rows[f"{title}, over baseline"] = row(metric, focus.baseline)
    caption = (
        "Earnings are what extra water and any power bring in, less supply costs and the penalties "
        "that the study sets on shortfalls and cuts. Regular customers' bills are not counted."
    )
    if "objective" in focus.money:
        caption += " Recreation is the worth that the study puts on full lakes. It is not cash."
    if len(focus.resampled) > 1:
        caption += " These figures are from the design years."
    caption += " Rounded figures may not add up."
    tables = [_table(focus, "In an average year", rows, caption)] if focus.money else []
    return Section("What each earns or costs", [*tables])


def _stage(focus: Focus, stage: str) -> str:
    """With its first cut, if that is the same under every policy that has it."""
    lists = (focus.spec.policy(each).stages for each in focus.shown)
    own = (each for found in lists for each in (focus.spec.stages if found is None else found))
    cuts = {tuple(each.cut.items()) for each in own if each.name == stage}
    if len(cuts) > 1 and all(cuts):
        return f"{short(stage, 20)}: cuts vary by policy"
    if len(cuts) == 1 and (cut := cuts.pop()):
        (who, share), more = cut[0], ", and other cuts" if cut[1:] else ""
        return f"{short(stage, 20)}: {significant(100 * share, 3)}% off {short(who, 14)}{more}"
    return short(stage)


def _often(focus: Focus, policy: str, metric: str) -> Cell:
    if (stage := stage_of(metric)) and not focus.has_stage(policy, stage):
        return Cell(NO_STAGE)
    share, sample = focus.share_of_years(policy, metric)
    if np.isnan(share):
        return Cell("none is due")
    data = {"sample": sample, "policy": policy, "often": metric}
    return Cell(how_often(share) if share > 0 else "not seen", data=data)


def frequency_section(focus: Focus) -> Section:
    def most(metric: str) -> float:
        shares = [focus.share_of_years(policy, metric)[0] for policy in focus.shown]
        return float(np.nan_to_num(shares).max())

    judged = {each.metric for each in focus.spec.criteria}
    demands = {f"{who}_annual_reliability": f"Shortfall, {short(who)}" for who in focus.demands}
    stages = {f"{each}_annual_frequency": _stage(focus, each) for each in focus.stages}
    room = max(_MOST_EVENTS - len(stages), _LEAST_DEMANDS)
    chosen = sorted(demands, key=lambda each: (each not in judged, -most(each)))[:room]
    deepest = sorted(stages, key=lambda each: each in judged)[::-1]
    chosen += deepest[: _MOST_EVENTS - len(chosen)]
    rows = {
        title: [_often(focus, policy, metric) for policy in focus.shown]
        for metric, title in (demands | stages).items()
        if metric in chosen
    }
    evaluation = focus.spec.evaluation
    caption = (
        "These are long-run averages, and dry years come in runs. “Not seen” means in none of "
        f"{counted(evaluation.traces * evaluation.years, 'simulated year')}, not never."
    )
    if len(focus.resampled) > 1:
        caption += " The worse of the design and test years is shown."
    if left := len(demands) + len(stages) - len(rows):
        caption += f" The full report has {left} more."
    title = "How often water runs short" + (", and each stage comes" if stages else "")
    return Section(title, [_table(focus, "Event", rows, caption)] if rows else [])
