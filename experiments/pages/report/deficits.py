"""Deficits: how often, how long and how deep."""

from itertools import pairwise

import numpy as np
import pandas as pd

from experiments.common.items import Cell, Chart, Charts, Item, Section, Table
from experiments.common.wording import NONE, counted, figure, listed, percent
from experiments.measures.tallies import DEPTHS, DURATIONS, LEVELS
from experiments.pages.drawing import Drawing, short
from experiments.pages.report.view import MOST_DRAWN, View
from experiments.pages.words import demand_name, sample_name
from sim.system import Array

_LENGTHS = [str(a) if b == a + 1 else f"{a}–{b - 1}" for a, b in pairwise(DURATIONS)] + [
    f"{DURATIONS[-1]}+"
]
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
    return pd.DataFrame(
        rows, columns=["sample", "policy", "demand", *(f"{x:.0%} met" for x in LEVELS)]
    )


def _per_century(view: View, sample: str, policy: str, tally: str) -> Array:
    source = view.study.samples[sample]
    return view.stored.tallies(sample, policy)[tally] * 100 / (source.count * source.years)


def _classes(view: View, sample: str, who: str, what: str, labels: list[str], x: str) -> Chart:
    adjective = "long" if what == "durations" else "deep"
    title = f"How {adjective} {short(who)} shortfalls are, {short(sample_name(sample))}"
    drawing = Drawing(title, x, "Shortfalls a century", height=2.6)
    rates = {look: _per_century(view, sample, look.name, f"{who}_{what}") for look in view.looks}
    looks = [look for look in view.looks if rates[look].any()]
    width = 0.8 / len(looks)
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
        cells = [
            view.cell(sample, policy, f"{who}_{name}")
            for name in ("vulnerability", "deficit", "time_reliability")
        ]
        length = Cell(figure(1 / resilience, 2) if rate else NONE)
        often.append([view.name(policy), Cell(figure(rate, 2)), length, *cells])
        met.append(
            [view.name(policy), *(Cell(percent(x)) for x in _met(view, sample, policy, who))]
        )
    columns = ["Policy", "Shortfalls a century", "Mean length, months", "Worst month's depth"]
    columns += [f"Deficit, {view.words.unit} a year", "Months met in full"]
    where = f"{demand_name(who, opens=True)}, {sample_name(sample)}"
    return [
        Table(f"{where}: how often, how long, how deep", columns, often),
        Table(
            f"{where}: share of years in which at least so much was met",
            ["Policy", *(f"{level:.0%} met" for level in LEVELS)],
            met,
        ),
    ]


def deficit_section(view: View) -> Section:
    items: list[Item] = [
        "A shortfall is an unbroken run of months in which a demand is not met. Its depth is the "
        "share of demand missing in its worst month. A dash means that there is nothing to measure."
    ]
    if view.cut:
        items.append("All of this is measured against what is asked for after planned cuts.")
    if len(view.demands) > MOST_DRAWN:
        items.append(f"Only the {MOST_DRAWN} least reliable demands have charts.")
    failing = {
        (who, sample)
        for who in view.demands
        for sample in view.simulated
        if any(view.stored.tallies(sample, p)[f"{who}_durations"].any() for p in view.policies)
    }
    for sample in view.simulated:
        if whole := [demand_name(who) for who in view.demands if (who, sample) not in failing]:
            source = view.study.samples[sample]
            items.append(
                f"On the {sample_name(sample)}, no policy had any shortfall in {listed(whole)}, in "
                f"{counted(source.count * source.years, 'simulated year')}."
            )
    for who in view.demands:
        for sample in (each for each in view.simulated if (who, each) in failing):
            items += _tables(view, sample, who)
            if who not in view.least_reliable:
                continue
            charts = [
                _classes(view, sample, who, "durations", _LENGTHS, "Length (months with demand)"),
                _classes(
                    view, sample, who, "depths", _DEPTHS, "Demand missing in the worst month (%)"
                ),
            ]
            caption = (
                "Lower bars are better, and those to the right hurt most. A policy with no "
                "shortfall is not drawn."
            )
            items.append(Charts(charts, caption))
    return Section("Deficits", items)
