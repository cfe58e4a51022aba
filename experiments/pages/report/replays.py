"""The historical replay, and the worst simulated drought."""

from typing import Any

import numpy as np
import pandas as pd

from experiments.common.items import Chart, Charts, Item, Section, fold
from experiments.common.wording import listed, named, quoted, short, some
from experiments.findings.outcomes import worst_trace
from experiments.pages.drawing import Drawing
from experiments.pages.palette import GREY
from experiments.pages.view import View
from experiments.pages.words import sample_name, water_for, years_of
from experiments.study.metrics import called
from sim.outcome import Outcome
from sim.system import CONTRACT, Array, System
from sim.timeline import A_MONTH, by_year, months_in, years_from

_APART = 4  # demands that can each have a panel
_BEFORE, _AFTER = 9, 3  # years shown around the low point of a drought


def monthly_table(view: View, sample: str, trace: int) -> pd.DataFrame:
    tables = {policy: view.stored.trace(policy, sample, trace) for policy in view.policies}
    return pd.concat(tables, names=["policy"]).reset_index(level=0)


def _seniors(view: View, system: System) -> list[int]:
    """The demands shown that do not rank below the contract."""
    return [i for i in system.seniors if i != CONTRACT and system.demands[i].name in view.demands]


def _panels(view: View, outcome: Outcome) -> dict[tuple[str, ...], Array]:
    """Each panel's (months, 1) volumes, by the lines of its label. Many demands are added up."""
    unit, names = view.words.unit, view.spec.demand_names
    panels: dict[tuple[str, ...], Array] = {}
    if view.sells:
        panels["Contract", f"({unit} a year)"] = outcome.annual["contract"].repeat(
            months_in(1), axis=0
        )
    shown = [names.index(who) for who in view.demands]
    groups = {called(names[index]): [index] for index in shown}
    if len(shown) > _APART:
        seniors = _seniors(view, view.system)
        groups = {
            "Senior": seniors,
            "Interruptible": [CONTRACT] if view.sells else [],
            "Junior": [index for index in shown if index not in (*seniors, CONTRACT)],
        }
    for number, (label, members) in enumerate(groups.items()):
        if members:
            key = (short(label, 13), f"short ({unit})", str(number))
            panels[key] = outcome.deficit[:, members].sum(axis=1)
    if view.cut:
        panels["Planned", f"cuts ({unit})"] = outcome.history.cut.sum(axis=1)
    return panels


def _charts(
    view: View, played: list[Outcome], first_year: int, window: slice, name: str, x: str
) -> list[Chart]:
    """Storage over inflow, and shortfalls under contracts, month by month."""
    unit, label = view.words.unit, name.replace("-", " ").capitalize()
    when = (first_year + (np.arange(len(played[0].spill)) + 1) * A_MONTH)[window]
    thin: dict[str, Any] = {"linewidth": 1.0 if len(when) > 300 else 1.4}
    labels = [f"Storage ({unit})", f"Inflow\n({unit} a year)"]
    storage = Drawing(f"{label}: storage", x, labels, 3.7, heights=[2.3, 1])
    monthly = played[0].history.inflow[:, : len(view.system.places), 0].sum(axis=1)
    inflow = by_year(monthly).sum(axis=1).repeat(months_in(1))[window]
    storage.panels[1].fill_between(when, inflow, step="pre", color=GREY, alpha=0.5, linewidth=0)
    panels = [_panels(view, outcome) for outcome in played]
    capacity = max(system.total_capacity for system in view.systems.values())
    used = [key for key in panels[0] if any(p[key][window].max() > 1e-9 * capacity for p in panels)]
    panels = [{key: own[key] for key in used or list(own)[-1:]} for own in panels]
    title = f"{label}: {'contracts, and ' if view.sells else ''}any shortfalls"
    title += " or cuts" if view.cut else ""
    labels = ["\n".join(lines[:2]) for lines in panels[0]] or [""]
    unmet = Drawing(title, x, labels, max(2.6, 0.9 + 0.95 * len(labels)))
    for look, outcome, own in zip(view.drawn, played, panels, strict=True):
        storage.line(when, outcome.total_storage[window, 0], **look.line | thin)
        for axes, monthly in zip(unmet.panels, own.values(), strict=False):
            axes.step(when, monthly[window, 0], **look.line | thin)
    for axes in unmet.panels:
        if axes.dataLim.y1 <= 1e-9 * capacity:
            axes.set(ylim=(-0.05, 1), yticks=[0])
            axes.annotate("none", (0.5, 0.5), xycoords="axes fraction", color=GREY, ha="center")
    storage.axes.set_ylim(0, 1.05 * capacity)
    for drawing in (storage, unmet):
        drawing.keys(view.drawn)
        drawing.whole_years()
        drawing.axes.set_xlim(when[0] - A_MONTH, when[-1])
    storage.levels(view.reserves, view.reserve_label)
    return [storage.chart(f"{name}-storage"), unmet.chart(f"{name}-shortfalls")]


def replay_section(view: View) -> Section:
    record, stored = view.study.record, view.stored
    drawn = [look.name for look in view.drawn]
    history = [stored.replay(policy, "historical", 0) for policy in drawn]
    metrics = ["net_revenue"] if "net_revenue" in view.money else []
    failing = [short for short in view.findings.shortfalls if short.sample == "historical"]
    short_ones = [who for who in view.demands if any(short.demand == who for short in failing)]
    metrics += [f"{who}_{what}" for who in short_ones for what in ("annual_reliability", "deficit")]
    metrics.append("storage_min")
    kind = "synthetic record" if view.spec.inflows.synthetic else "record"
    trees = any(view.spec.policy(policy).members > 1 for policy in view.policies)
    added = " Demands are added up: junior ones rank below the contract, and the rest are senior."
    grouped = added if len(view.demands) > _APART else ""
    if first := view.spec.evaluation.start_year:
        grouped += f" The record's {record.first_year} is played as {first}, and so on from there."
    tables = view.tables(
        f"The {kind} in order, {years_of(record)}",
        "historical",
        metrics,
        caption="One trace, so there are no intervals. It includes the fit years, so it is not "
        "an independent test."
        + (" A stochastic policy plays it on its first tree." if trees else ""),
    )
    items: list[Item] = [
        Charts(
            _charts(
                view, history, first or record.first_year, slice(None), "historical-replay", "Year"
            ),
            "What each policy would have done. Storage falls through a run of dry years, and a "
            "spike in a shortfall panel is a month in which that demand was not met. Demands with "
            "no shortfall are not drawn." + grouped + view.not_all_drawn,
        ),
        *fold("The replay's figures", tables),
    ]
    policy, sample, trace = worst_trace(view)
    played = [stored.replay(name, sample, trace) for name in drawn]
    own = stored.replay(policy, sample, trace)
    seniors = _seniors(view, own.system)
    failed, deficit = own.failed[:, seniors].any(), own.deficit[:, seniors].sum(axis=1)
    driest = by_year(deficit).sum(axis=1).argmax()
    year = int(driest if failed else own.timeline.elapsed[own.total_storage.argmin()])
    names = listed(water_for(own.system.demands[index].name) for index in seniors)
    whose = names if len(seniors) <= _APART else "the senior demands"
    window = years_from(year - _BEFORE, year + _AFTER + 1)
    why = (
        f"leaves the most unmet in {whose}: {view.words.volume(deficit.sum())} in all"
        if failed
        else f"reaches the least storage of all: {view.words.volume(own.total_storage.min())}"
    )
    caption = (
        f"The worst resampled drought is in trace {trace} of the {sample_name(sample)}, where "
        f"{quoted(policy)} {why}. These are the years around its low point. The workbook has every "
        "month."
    )
    x = "Year" if first else "Year of the trace"
    worst = Charts(_charts(view, played, first or 1, window, "worst-drought", x), caption)
    outcome = "no demand goes short under any policy"
    if failing:
        demands = some(list(map(water_for, short_ones)), "demands")
        outcome = f"there are shortfalls of {demands}, under {named(s.policy for s in failing)}"
    items += fold("The worst drought among the resampled traces", [worst])
    finding = f"When the {kind} is replayed, {outcome}."
    return Section("History, and the worst drought", items, finding)
