"""Whether the traces resemble the record that they were drawn from."""

from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd
import seaborn as sns

from experiments.report.page import Cell, Chart, Charts, Item, Section, Table
from experiments.report.palette import BLUE, GREY, ORANGE
from experiments.report.style import Drawing
from experiments.report.view import View
from experiments.report.words import NONE, counted, figure, sample_name
from scenarios.samples import Resampled
from scenarios.statistics import cumulative_deficit, lag_one
from sim.system import Array

_TRACES = 500
_STATISTICS = (
    "Mean annual flow",
    "Standard deviation",
    "Lag-1 correlation",
    "Largest cumulative deficit, eq. (16)",
    "Driest year",
)


@cache
def _totals(sample: Resampled) -> Array:
    """(years, traces): as long as the record, since a longer trace holds a worse drought."""
    record = sample.bootstrap.record
    picks = replace(sample, years=len(record)).picks(np.arange(min(sample.count, _TRACES)))
    return record.totals[picks]


def _measured(totals: Array, median: float) -> Array:
    spread = totals.std(axis=0, ddof=1)
    deficit = cumulative_deficit(totals, median)
    return np.array([totals.mean(axis=0), spread, lag_one(totals), deficit, totals.min(axis=0)])


def realism_table(view: View) -> pd.DataFrame:
    rows = []
    for name, sample in view.study.resampled.items():
        known = sample.bootstrap.record.totals
        own, drawn = (_measured(each, float(np.median(known))) for each in (known, _totals(sample)))
        for statistic, value, values in zip(_STATISTICS, own, drawn, strict=True):
            values = values[np.isfinite(values)]
            spread = (
                [values.mean(), *np.percentile(values, [5, 95])] if values.size else [np.nan] * 3
            )
            rows.append((name, statistic, value, *spread))
    return pd.DataFrame(rows, columns=["sample", "statistic", "record", "traces", "p05", "p95"])


def annual_flows(view: View) -> Chart:
    record, unit = view.study.record, view.words.unit
    kind = "The synthetic record" if view.spec.inflows.synthetic else "The record"
    drawing = Drawing(f"{kind}, year by year", "Year", f"Available inflow ({unit} a year)")
    years = record.first_year + np.arange(len(record))
    colours = np.full(len(record), "#b9c1c9")
    for (name, sample), colour in zip(view.study.resampled.items(), (BLUE, ORANGE), strict=False):
        part = sample.bootstrap.record
        colours[(years >= part.first_year) & (years <= part.last_year)] = colour
        drawing.key(sample_name(name), color=colour, linewidth=7, solid_capstyle="butt")
    drawing.axes.vlines(
        years, 0, record.totals, colors=colours.tolist(), linewidth=min(200 / len(record), 9)
    )
    drawing.whole_years()
    return drawing.chart("record")


def _distribution(view: View) -> Chart:
    unit = view.words.unit
    drawing = Drawing(
        "Annual flows: record and traces", f"Inflow ({unit} a year)", "Years with less (%)"
    )
    for (name, sample), colour in zip(view.study.resampled.items(), (BLUE, ORANGE), strict=False):
        flows, counts = np.unique(_totals(sample), return_counts=True)
        sns.ecdfplot(
            x=sample.bootstrap.record.totals, stat="percent", ax=drawing.axes, color=colour
        )
        sns.ecdfplot(
            x=flows, weights=counts, stat="percent", ax=drawing.axes, color=colour, linestyle=":"
        )
        drawing.key(sample_name(name), color=colour)
    drawing.key("their traces", color=GREY, linestyle=":")
    drawing.short_x()
    return drawing.chart("annual-flow-distribution")


def realism_section(view: View) -> Section:
    table = realism_table(view)
    driest = min(each.bootstrap.record.totals.min() for each in view.study.resampled.values())
    items: list[Item] = [
        "A bootstrap reorders years that have happened. It can make a longer drought than the "
        "record's, but it makes no year drier than the driest that it draws from "
        f"({view.words.volume(driest)}), and it knows nothing of a changing climate. "
        "The command “drawdown stress” tests drier futures."
    ]
    for name, part in table.groupby("sample", sort=False):
        rows = []
        for _, statistic, own, mean, low, high in part.itertuples(index=False):
            flow = "correlation" not in statistic

            def show(value: float, flow: bool = flow) -> str:
                return (
                    figure(value, 3)
                    if flow or np.isnan(value)
                    else f"{value:z.2f}".replace("-", "−")
                )

            inside = NONE if np.isnan(own + low) else "yes" if low <= own <= high else "no"
            drawn = Cell(show(mean), f"{show(low)} to {show(high)}" * (not np.isnan(low)))
            rows.append(
                [Cell(statistic, view.words.unit * flow), Cell(show(own)), drawn, Cell(inside)]
            )
        years, traces = _totals(view.study.resampled[name]).shape
        caption = (
            f"The mean of {counted(traces, 'trace')}, each run for {counted(years, 'year')} to "
            "match the record, over the range that holds 90% of them. The deficit is the largest "
            "running shortfall below the record's median year."
        )
        columns = ["Statistic", "Record", "Traces", "Record within range"]
        items.append(Table(f"The {sample_name(name)} and their traces", columns, rows, caption))
    caption = (
        "First, the years that the traces are made from. Second, how often a year is drier than a "
        "given flow: a dotted line close to its solid one means that the traces keep that mix."
    )
    items.append(Charts([annual_flows(view), _distribution(view)], caption))
    _totals.cache_clear()
    return Section("Do the traces resemble the record?", items)
