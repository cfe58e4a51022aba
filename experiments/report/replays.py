"""The historical replay, and the worst simulated drought."""

from typing import Any

import numpy as np
import pandas as pd

from experiments.report.page import Chart, Charts, Item, Section
from experiments.report.palette import GREY
from experiments.report.style import Drawing
from experiments.report.view import View
from experiments.report.words import sample_name
from sim.calendar import MONTHS
from sim.outcome import Outcome, by_year

_BEFORE, _AFTER = 9, 3  # years shown around the low point of a drought


def worst_drought(view: View) -> tuple[str, str, int]:
    """The policy, sample and trace with the most firm deficit or, with none, the least storage."""
    found = [
        ((-each["firm_deficit"], each["storage_min"]), policy, sample, each["trace"])
        for policy in view.policies
        for sample, each in view.stored.manifest["policies"][policy]["worst"].items()
    ]
    return min(found, key=lambda each: each[0])[1:]


def monthly_table(view: View, sample: str, trace: int) -> pd.DataFrame:
    tables = {policy: view.stored.trace(policy, sample, trace) for policy in view.policies}
    return pd.concat(tables, names=["policy"]).reset_index(level=0)


def _charts(
    view: View, played: list[Outcome], first_year: int, window: slice, name: str, x: str
) -> list[Chart]:
    """Storage over inflow, and shortfalls under contracts, month by month."""
    unit, label = view.words.unit, name.replace("-", " ").capitalize()
    when = (first_year + (np.arange(len(played[0].spill)) + 1) / MONTHS)[window]
    thin: dict[str, Any] = {"linewidth": 1.0 if len(when) > 300 else 1.4}
    storage = Drawing(
        f"{label}: storage", x, [f"Storage ({unit})", f"Inflow\n({unit} a year)"], 3.7
    )
    storage.panels[0].get_subplotspec().get_gridspec().set_height_ratios([2.3, 1])  # type: ignore[union-attr]
    inflow = (
        by_year(played[0].history.inflow[:, : len(view.system.places)].sum(axis=1))
        .sum(axis=1)[:, 0]
        .repeat(MONTHS)[window]
    )
    storage.panels[1].fill_between(when, inflow, step="pre", color=GREY, alpha=0.5, linewidth=0)
    rows = [(f"Contract\n({unit} a year)", "contract")] * view.sells
    rows += [(f"{who.capitalize()}\nshort ({unit})", f"{who}_deficit") for who in view.demands]
    title = f"{label}: {'contracts and ' * view.sells}monthly shortfalls"
    short = Drawing(title, x, [text for text, _ in rows] or [""], 3.7)
    for look, outcome in zip(view.looks, played, strict=True):
        storage.line(when, outcome.total_storage[window, 0], **look.line | thin)
        for axes, (_, what) in zip(short.panels, rows, strict=False):
            monthly = (
                outcome.annual[what].repeat(MONTHS, axis=0)
                if what == "contract"
                else getattr(outcome, what)
            )
            axes.step(when, monthly[window, 0], **look.line | thin)
    for axes in short.panels:
        if axes.dataLim.y1 <= 1e-9 * view.system.total_capacity:
            axes.set(ylim=(-0.05, 1), yticks=[0])
            axes.text(
                0.5, 0.5, "none", color=GREY, ha="center", va="center", transform=axes.transAxes
            )
    storage.axes.set_ylim(0, 1.05 * view.system.total_capacity)
    for drawing in (storage, short):
        drawing.keys(view.looks)
        drawing.whole_years()
        drawing.axes.set_xlim(when[0] - 1 / MONTHS, when[-1])
    if view.system.reserve:
        storage.level(view.system.reserve, "reserve")
    return [storage.chart(f"{name}-storage"), short.chart(f"{name}-shortfalls")]


def replay_section(view: View) -> Section:
    record, stored = view.study.record, view.stored
    history = [stored.replay(policy, "historical", 0) for policy in view.policies]
    metrics = ["net_revenue"] * view.earns + [f"{who}_annual_reliability" for who in view.demands]
    metrics += [f"{who}_deficit" for who in view.demands] + ["storage_min"]
    kind = "synthetic record" if view.spec.inflows.synthetic else "record"
    trees = any(view.spec.policy(policy).members > 1 for policy in view.policies)
    items: list[Item] = [
        view.table(
            f"The {kind} in order, {record.first_year} to {record.last_year}",
            "historical",
            metrics,
            caption="One trace, so there are no intervals. It includes the fit years, so it is not "
            "an independent test." + " A stochastic policy plays it on its first tree." * trees,
        ),
        Charts(
            _charts(view, history, record.first_year, slice(None), "historical-replay", "Year"),
            "What each policy would have done. Storage falls through a run of dry years, and a "
            "spike in a shortfall panel is a month in which that demand was not met.",
        ),
    ]
    policy, sample, trace = worst_drought(view)
    played = [stored.replay(each, sample, trace) for each in view.policies]
    own = played[view.policies.index(policy)]
    failed = bool(own.failed[:, 0].any())
    year = int(
        own.annual["firm_deficit"].argmax() if failed else own.total_storage.argmin() // MONTHS
    )
    window = slice(max(year - _BEFORE, 0) * MONTHS, (year + _AFTER + 1) * MONTHS)
    why = (
        f"leaves the most firm demand unmet: {view.words.volume(own.firm_deficit.sum())} in all"
        if failed
        else f"reaches the least storage of all: {view.words.volume(own.total_storage.min())}"
    )
    caption = (
        f"The worst simulated drought is in trace {trace} of the {sample_name(sample)}, where "
        f"{policy} {why}. These are the years around its low point, under every policy. The "
        "workbook has every month."
    )
    items.append(
        Charts(_charts(view, played, 1, window, "worst-drought", "Year of the trace"), caption)
    )
    return Section("History, and the worst drought", items)
