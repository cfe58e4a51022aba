"""Supply by demand, and its shortfalls: how often, how long and how deep."""

from functools import partial
from itertools import pairwise

import numpy as np
import pandas as pd

from experiments.common.items import Cell, Chart, Charts, Item, Section, Table, fold, switch
from experiments.common.wording import (
    NONE,
    counted,
    how_often,
    listed,
    percent,
    quoted,
    significant,
)
from experiments.measures.tallies import DEPTHS, DURATIONS, LEVELS
from experiments.pages.dots import dot_plot
from experiments.pages.drawing import Drawing
from experiments.pages.report.service import demand_tables
from experiments.pages.view import MOST_DRAWN, View
from experiments.pages.words import demand_name, sample_name, water_for
from sim.system import Array

_LENGTHS = [str(a) if b == a + 1 else f"{a}–{b - 1}" for a, b in pairwise(DURATIONS)]
_LENGTHS.append(f"{DURATIONS[-1]}+")
_DEPTHS = [f"{100 * a:.0f}–{100 * b:.0f}" for a, b in zip(DEPTHS, [*DEPTHS[1:], 1], strict=True)]


def _met(view: View, sample: str, policy: str, who: str) -> Array:
    years, *missed = view.stored.tallies(sample, policy)[f"{who}_years"]
    return 1 - np.array(missed) / (years or np.nan)


def met_table(view: View) -> pd.DataFrame:
    rows = [
        (sample, policy, who, *_met(view, sample, policy, who))
        for sample in view.stored.samples
        for policy in view.policies
        for who in view.demands
    ]
    levels = [f"{level:.0%} met" for level in LEVELS]
    return pd.DataFrame(rows, columns=["sample", "policy", "demand", *levels])


def _per_century(view: View, sample: str, policy: str, tally: str) -> Array:
    source = view.study.samples[sample]
    return view.stored.tallies(sample, policy)[tally] * 100 / (source.count * source.years)


def _classes(view: View, sample: str, who: str, what: str, labels: list[str], x: str) -> Chart:
    adjective = "long" if what == "durations" else "deep"
    title = f"How {adjective} {who} shortfalls are, {sample_name(sample)}"
    drawing = Drawing(title, x, "Shortfalls a century", height=2.6)
    rates = {look: _per_century(view, sample, look.name, f"{who}_{what}") for look in view.drawn}
    looks = [look for look in view.drawn if rates[look].any()]
    width = 0.8 / max(len(looks), 1)
    for place, look in enumerate(looks):
        at = np.arange(len(labels)) + (place - (len(looks) - 1) / 2) * width
        drawing.axes.bar(at, rates[look], width, color=look.colour, linewidth=0.3)
        drawing.key(look.name, color=look.colour, linewidth=7, solid_capstyle="butt")
    drawing.axes.set_xticks(range(len(labels)), labels)
    drawing.axes.xaxis.grid(False)
    return drawing.chart(f"{view.file_name(who)}-{what}-sample-{view.simulated.index(sample) + 1}")


def _tables(view: View, sample: str, who: str) -> list[Item]:
    often, met = [], []
    for policy in view.policies:
        rate = _per_century(view, sample, policy, f"{who}_durations").sum()
        resilience = view.value(sample, policy, f"{who}_resilience")
        names = ("vulnerability", "deficit", "time_reliability")
        cells = [view.cell(sample, policy, f"{who}_{name}") for name in names]
        length = Cell(significant(1 / resilience, 2) if rate else NONE)
        often.append([view.name(policy), Cell(significant(rate, 2)), length, *cells])
        shares = map(percent, _met(view, sample, policy, who))
        met.append([view.name(policy), *map(Cell, shares)])
    columns = ["Policy", "Shortfalls a century", "Mean length, months", "Worst month's depth"]
    columns += [f"Deficit, {view.words.unit} a year", "Months met in full"]
    where = f"{demand_name(who, opens=True)}, {sample_name(sample)}"
    levels = ["Policy", *(f"{level:.0%} met" for level in LEVELS)]
    return [
        Table(f"{where}: how often, how long, how deep", columns, often),
        Table(f"{where}: share of years in which at least so much was met", levels, met),
    ]


def _failed(view: View, sample: str, who: str, policies: list[str]) -> bool:
    return any(view.stored.tallies(sample, p)[f"{who}_durations"].any() for p in policies)


def _detail(view: View, who: str, sample: str) -> list[Item]:
    if not _failed(view, sample, who, view.policies):
        return []
    drawn = [look.name for look in view.drawn]
    if who not in view.least_reliable or not _failed(view, sample, who, drawn):
        return _tables(view, sample, who)
    charts = [
        _classes(view, sample, who, "durations", _LENGTHS, "Length (months with demand)"),
        _classes(view, sample, who, "depths", _DEPTHS, "Demand missing in the worst month (%)"),
    ]
    caption = (
        "Lower bars are better, and those to the right hurt most. A policy with no shortfall is "
        f"not drawn.{view.not_all_drawn}"
    )
    return [Charts(charts, caption), *_tables(view, sample, who)]


def _supply(view: View, sample: str) -> list[Item]:
    whole = [who for who in view.demands if not _failed(view, sample, who, view.policies)]
    short_ones = [who for who in view.demands if who not in whole]
    shown = sorted(short_ones, key=view.least_met)[: 2 * MOST_DRAWN] or view.demands[:MOST_DRAWN]
    drawn = [who for who in view.demands if who in shown]
    rows = {who: view.estimates(sample, f"{who}_annual_reliability", -100, 100) for who in drawn}
    title = f"Years with a shortfall, {sample_name(sample)}"
    drawing = dot_plot(title, "Years (%)", view.drawn, rows)
    caption = f"Further left is better, and bars are 95% intervals.{view.not_all_drawn}"
    if len(shown) < len(short_ones):
        caption += f" The {len(shown)} least reliable demands are drawn."
    chart = drawing.chart(f"supply-sample-{view.simulated.index(sample) + 1}")
    items: list[Item] = [Charts([chart], caption)]
    if whole:
        source = view.study.samples[sample]
        items.append(
            f"On the {sample_name(sample)}, no policy had any shortfall of "
            f"{listed(map(water_for, whole))}, in "
            f"{counted(source.count * source.years, 'simulated year')}."
        )
    tables = demand_tables(view, sample, short_ones, "annual_reliability")
    tables += demand_tables(view, sample, short_ones, "volume_reliability")
    return [*items, *fold("The figures", tables)]


def _finding(view: View) -> str:
    if not (found := [s for s in view.findings.shortfalls if s.sample in view.simulated]):
        return "No demand went short in any simulated future."
    worst, count = found[0], len({short.demand for short in found})
    return (
        f"{count} of {counted(len(view.demands), 'demand')} went short in some simulated future. "
        f"The most often is {water_for(worst.demand)}, under {quoted(worst.policy)} on the "
        f"{sample_name(worst.sample)}: {how_often(1 - worst.met)}."
    )


def deficit_section(view: View) -> Section:
    title = "Supply by demand"
    if not view.demands:
        return Section(title, [], "Nothing asks for water in this study.")
    meaning = (
        "A shortfall is an unbroken run of months in which a demand is not met. Its depth is the "
        "share of demand missing in its worst month. A dash means that there is nothing to measure."
    )
    by_demand = {who: view.by_sample(partial(_detail, view, who)) for who in view.demands}
    details = switch("Demand", by_demand)
    items = view.by_sample(partial(_supply, view))
    if view.cut:
        items.append("All of this is measured against what is asked for after planned cuts.")
    items += fold("How long and how deep shortfalls are", [meaning, *details] if details else [])
    return Section(title, items, _finding(view))
