"""The report's section on whether the traces resemble the record."""

from typing import Any

import numpy as np
import pandas as pd
import seaborn as sns

from experiments.common.items import Cell, Chart, Charts, Item, Section, Table, fold, switch
from experiments.common.tables import rows_of
from experiments.common.wording import NONE, counted, listed, sample_size, significant
from experiments.pages.drawing import Drawing
from experiments.pages.palette import BLUE, GREY, ORANGE
from experiments.pages.report.resemblance import CORRELATIONS, Match, matches, ranks, return_table
from experiments.pages.view import View
from experiments.pages.words import sample_name, years_of
from scenarios.runs import Runs
from scenarios.samples import Given

_COLOURS = (BLUE, ORANGE, "#009E73", "#CC79A7")
_FEW = 10  # droughts: a return period from fewer is rough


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
    drawing.axes.vlines(years, 0, record.totals, colours.tolist(), lw=min(200 / len(record), 9))
    drawing.whole_years()
    return drawing.chart("record")


def _distribution(view: View, matched: dict[str, Match]) -> Chart:
    inflow = f"Inflow ({view.words.unit} a year)"
    drawing = Drawing("Annual flows: record and traces", inflow, "Years with less (%)")
    shares = np.linspace(0, 0.995, 400)  # the wettest of all would squeeze the rest
    for (name, match), colour in zip(matched.items(), _COLOURS, strict=False):
        flows = np.quantile(match.totals, shares, method="inverted_cdf")
        drawing.axes.plot(flows, 100 * shares, color=colour, linestyle=":")
        if solid := name in view.study.resampled:
            sns.ecdfplot(x=match.record.totals, stat="percent", ax=drawing.axes, color=colour)
        drawing.key(sample_name(name), color=colour, linestyle="-" if solid else ":")
    drawing.key("resampled traces", color=GREY, linestyle=":")
    drawing.short_x()
    return drawing.chart("annual-flow-distribution")


def _opening(view: View) -> str:
    driest = min(sample.record.totals.min() for sample in view.study.resampled.values())
    said = [
        "A bootstrap reorders years that have happened. It can make a longer drought than the "
        "record's, but it makes no year drier than the driest that it draws from "
        f"({view.words.volume(driest)})."
    ]
    if view.plausible:
        said.append(
            "The plausible climates are not so bound: their years can be drier than any on record, "
            "and they differ in mean, spread and persistence, so their ranges should be wider. "
            "Neither they nor the bootstrap know anything of a changing climate."
        )
    else:
        said.append("It knows nothing of a changing climate.")
    return " ".join([*said, "The command “drawdown stress” tests drier futures."])


def _row(view: View, found: Any) -> list[Cell]:
    flow = found.statistic not in CORRELATIONS

    def show(value: float) -> str:
        correlation = f"{value:z.2f}".replace("-", "−")
        return significant(value, 3) if flow or np.isnan(value) else correlation

    spread = "" if np.isnan(found.p05) else f"{show(found.p05)} to {show(found.p95)}"
    rank, inside = NONE, NONE
    if not np.isnan(found.rank):
        # Only a record beyond every trace is given 0% or 100%.
        share = found.rank if found.rank in (0, 1) else min(max(found.rank, 0.01), 0.99)
        rank, inside = f"{share:.0%}", "yes" if found.within else "no"
    name = Cell(found.statistic, view.words.unit if flow else "")
    figures = Cell(show(found.record)), Cell(show(found.traces), spread)
    return [name, *figures, Cell(rank), Cell(inside)]


def _ranked(view: View, name: str, match: Match) -> Table:
    years, traces = match.totals.shape
    caption = f"{sample_size(traces, years)}, against the years {years_of(match.record)}."
    if isinstance(view.study.samples[name], Given):
        if years < len(view.study.record):
            caption += " The traces are shorter than the record, so only its last years are used."
        elif isinstance(view.study.ensemble, Runs):
            caption += " The runs are cut to the record's length for this."
        elif years < view.study.samples[name].years:
            caption += " Only the first years of each trace are used."
    title = f"The record and the {sample_name(name)}"
    if name in view.study.resampled:
        title = f"The {sample_name(name)} and their traces"
    columns = ["Statistic", "Record", "Traces", "Rank of the record", "Record within range"]
    return Table(title, columns, [_row(view, row) for row in rows_of(ranks(match))], caption)


def _period(found: Any) -> Cell:
    if not found.years_searched:
        return Cell(NONE, "the traces are shorter than the drought")
    if not found.droughts:
        return Cell(f"not seen in {counted(found.years_searched, 'year')}")
    # Rounding must not take it past the years that were searched.
    rounded = min(float(f"{found.return_period:.2g}"), found.years_searched)
    rough = "rough: from few droughts" if found.droughts < _FEW else ""
    return Cell(counted(round(rounded), "year"), rough)


def _return_periods(view: View, table: pd.DataFrame) -> list[Item]:
    if table.empty:
        return ["Every year of the record has the same flow, so there is no drought of record."]
    first, last, flow = (table[key].iloc[0] for key in ("first_year", "last_year", "mean_flow"))
    years = counted(last - first + 1, "year")
    rows = []
    for found in rows_of(table):
        counts = (Cell(f"{count:,}") for count in (found.years_searched, found.droughts))
        rows.append([Cell(sample_name(found.sample)), *counts, _period(found)])
    caption = (
        "The return period is the years searched over the droughts found. No year counts towards "
        "two droughts. The years searched are those in which a trace could end one, which errs "
        "towards a shorter period. Traces that are drawn run for at least the record's length "
        "here. The period describes the sample, and is not a forecast."
    )
    if isinstance(view.study.ensemble, Runs) and view.study.ensemble.overlap:
        caption += " Runs that overlap are searched once, in the record that they are cut from."
    columns = ["Sample", "Years searched", "Droughts as bad", "Return period"]
    return [
        f"The drought of record is {first if first == last else f'{first} to {last}'}: the stretch "
        "with the largest running shortfall below the record's median year (or its mean, if no "
        f"year is below the median). It lasted {years}, at {view.words.volume(flow)} a year. A "
        f"drought is as bad if it brings no more water in {years}.",
        Table("How often the drought of record comes", columns, rows, caption),
    ]


def realism_section(view: View) -> Section:
    matched = matches(view.study)
    reading = (
        "Each table compares a record with traces of the same length. It gives their mean, over "
        "the range that holds 90% of them. The rank is the share of traces with a lower figure "
        "than the record's, counting ties as half. A rank near 0% for the driest years means that "
        "the traces seldom have a drought as bad as the record's. The deficit is the largest "
        "running shortfall below the record's median year."
    )
    caption = (
        "First, the years that the traces are made from. Second, how often a year is drier than a "
        "given flow: a dotted line close to its solid one means that the traces keep that mix."
    )
    ranked = {name: ranks(match).dropna(subset="rank") for name, match in matched.items()}
    outside = [sample_name(name) for name, found in ranked.items() if not found.within.all()]
    finding = "On every statistic, the record lies within the range of 90% of each sample's traces."
    if outside:
        finding = (
            "On some statistics, the record lies outside the range of 90% of the traces: see the "
            f"{listed(outside)}."
        )
    tables = {sample_name(name): [_ranked(view, name, match)] for name, match in matched.items()}
    items: list[Item] = [
        Charts([annual_flows(view), _distribution(view, matched)], caption),
        _opening(view),
        *fold("The record's rank among the traces", [reading, *switch("Sample", tables)]),
        *fold("The drought of record", _return_periods(view, return_table(view.study))),
    ]
    return Section("Do the traces resemble the record?", items, finding)
