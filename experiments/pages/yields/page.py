"""yield.html: yield against return period, and against storage."""

from typing import Any

import numpy as np
import pandas as pd

from experiments.analyses.yields.balance import Balance
from experiments.analyses.yields.curves import BY_PERIOD, BY_STORAGE
from experiments.analyses.yields.firm import Yields
from experiments.analyses.yields.reliable import LEAST_FAILURES
from experiments.common.items import Cell, Chart, Charts, Item, Section, Table, fold
from experiments.common.wording import NONE, exact, listed, significant
from experiments.pages.drawing import Drawing
from experiments.pages.palette import BLUE, GREY, ORANGE, Look
from experiments.pages.words import sample_name, years_of
from experiments.pages.yields import balance
from experiments.pages.yields.wording import a_year, drought_story, reliability_table, rules, shown

_RECORD = "record, no failure"


def _lines(drawing: Drawing, found: Yields, points: pd.DataFrame, x: str) -> None:
    """A line a sample. Its extrapolated points are hollow."""
    for index, name in enumerate(found.study.samples):
        own, look = points[points["sample"] == name], Look(name, index)
        if len(own):
            style: dict[str, Any] = {"color": look.colour, "marker": look.marker, "markersize": 4.5}
            beyond = own[own["extrapolated"]]
            drawing.line(own[x], own["yield"], key=name, **style)
            drawing.axes.plot(beyond[x], beyond["yield"], linestyle="", mfc="white", **style)
    drawing.axes.set_ylim(bottom=0)


def _cells(found: Yields, points: pd.DataFrame, x: str) -> tuple[list[str], list[list[Cell]]]:
    """The samples that have points, and a row of their yields for each value of `x`."""
    names = [name for name in found.study.samples if (points["sample"] == name).any()]
    rows = []
    for _, row in points.groupby(x):
        cells = dict.fromkeys(names, Cell(NONE))
        for name, volume, beyond in row[["sample", "yield", "extrapolated"]].to_numpy():
            cells[name] = Cell(shown(volume, significant), "extrapolated" if beyond else "")
        rows.append(list(cells.values()))
    return names, rows


def _period_chart(found: Yields, points: pd.DataFrame, periods: list[float]) -> Chart:
    y = f"Yield, {a_year(found.study)}"
    drawing = Drawing("Yield against return period", "One failed year in", y)
    drawing.levels([found.of_record], _RECORD)
    _lines(drawing, found, points, "return_period")
    drawing.log_x(periods)
    return drawing.chart("yield-return-period")


def _by_period(found: Yields, points: pd.DataFrame) -> Section:
    limit = (
        "A return period is years over failed years, so a drought that fails three years counts "
        f"three times. A sample stops where it has room for fewer than {LEAST_FAILURES} failed "
        "years. More traces take a drawn sample further."
    )
    if points.empty:
        return Section("Return period", [limit], "Every sample is too small to show one.")
    periods, unit = sorted(set(points["return_period"])), a_year(found.study)
    names, rows = _cells(found, points, "return_period")
    rows = [[Cell(f"{period:,.0f}"), *row] for period, row in zip(periods, rows, strict=True)]
    caption = (
        "A hollow point is rarer than once in the years that its sample was made from, so it rests "
        "on the method of sampling. A bootstrap makes no year drier than the driest of those."
    )
    if confidence := found.study.spec.evaluation.confidence:
        caption += f" The plausible yield is met in {100 * confidence:.8g}% of the climates."
    table = Table(f"Yield, {unit}", ["One failed year in", *names], rows, limit)
    known = [row for row in rows if row[1].text != NONE]
    ends = dict.fromkeys(
        f"{r[1].text} at one failed year in {r[0].text}" for r in (known[0], known[-1])
    )
    finding = f"On the {sample_name(names[0])}, the yield in {unit} is {listed(ends)}."
    chart = Charts([_period_chart(found, points, periods)], caption)
    return Section("Return period", [chart, *fold("The figures", [table])], finding)


def _by_storage(found: Yields, points: pd.DataFrame) -> Section:
    unit, never = found.study.spec.units.volume, points["reliability"] == 1
    firm, reliable = points[never], points[~never]
    y = f"Yield, {a_year(found.study)}"
    drawing = Drawing("Yield against storage", f"Combined capacity, {unit}", y)
    style: dict[str, Any] = {"color": GREY, "linestyle": (0, (1, 2)), "marker": "."}
    drawing.line(firm["capacity"], firm["yield"], key=_RECORD, **style)
    drawing.axes.axvline(found.draft.system.total_capacity, color=GREY, linewidth=0.7)
    _lines(drawing, found, reliable, "capacity")
    drawing.axes.set_xlim(left=0)
    drawing.short_x()
    names, rows = _cells(found, reliable, "capacity")
    rows = [
        [Cell(significant(capacity)), Cell(significant(volume)), *row]
        for capacity, volume, row in zip(
            firm["capacity"], firm["yield"], rows or [[]] * len(firm), strict=True
        )
    ]
    caption = "The upright line is today's capacity."
    if found.reliability is None:
        caption += " Add --reliability for a curve on each sample."
    elif names:
        caption += (
            f" Each sample that is large enough to show it is at {100 * found.reliability:.8g}% "
            "annual reliability. A hollow point is extrapolated, as above."
        )
    assumed = (
        "Every lake's capacity, top, dead storage and initial storage change in proportion. Its "
        "area at a given storage does not, and stays the same past the end of a table of levels. "
        "A larger lake also opens with more water, which flatters it on short traces."
    )
    columns = [f"Capacity, {unit}", _RECORD.capitalize(), *names]
    table = Table(y, columns, rows, assumed)
    finding = (
        f"As capacity goes from {rows[0][0].text} to {rows[-1][0].text} {unit}, the record's yield "
        f"goes from {rows[0][1].text} to {rows[-1][1].text} {a_year(found.study)}."
    )
    chart = Charts([drawing.chart("yield-storage")], caption)
    return Section("Storage", [chart, *fold("The figures", [table])], finding)


def _summary(found: Yields) -> Section:
    record, fit = found.study.record, found.study.fit
    lead = (
        f"The whole record, {years_of(record)}, supports "
        f"{exact(found.of_record)} {a_year(found.study)} with no failure."
    )
    if len(fit) < len(record):
        lead += (
            f" The fit years, {years_of(fit)}, support {shown(found.of_fit_years['firm_yield'])}."
        )
    items: list[Item] = [drought_story(found), rules(found.draft)]
    if found.reliability is not None:
        items.append(reliability_table(found, found.reliability))
    return Section("Yield", items, lead)


def _balance_chart(found: Balance) -> Chart:
    table, name = found.table.replace(np.inf, np.nan), balance.yield_name(found)
    drawing = Drawing("Supply-demand balance", "Year", a_year(found.plan.study))
    supply: dict[str, Any] = {"color": BLUE, "marker": "o", "markersize": 4}
    demand: dict[str, Any] = {"color": ORANGE, "linestyle": "--"}
    demand |= {"marker": "s"} if len(table) == 1 else {}
    drawing.line(table["year"], table["yield"], markevery=list(table["worked_out"]), **supply)
    drawing.key(name, **supply)
    drawing.line(table["year"], table["demand"], key="demand", **demand)
    if found.plan.policy:
        band: dict[str, Any] = {"color": BLUE, "alpha": 0.2}
        drawing.axes.fill_between(table["year"], table["low"], table["high"], linewidth=0, **band)
        drawing.key("its interval", linewidth=7, **band)
    if year := found.crossing["year"]:
        drawing.axes.axvline(year, color=GREY, linestyle=":")
        drawing.key(f"short in {year}", color=GREY, linestyle=":")
    drawing.axes.set_xlim(min(found.outputs) - 1, max(found.outputs) + 1)
    drawing.whole_years()
    return drawing.chart("yield-balance")


def balance_sections(found: Balance) -> list[Section]:
    """Deployable output, the supply-demand balance and its appendix, as far as they were asked."""
    parts = []
    if found.written:
        meaning = (
            "The plan is played as the study has it, with its stages, cuts, contracts and works, "
            "and judged on the same traces as in a run."
        )
        parts.append(
            Section("Deployable output", [meaning], balance.headline(found, found.written))
        )
    if found.outputs:
        caption = "Each point is a year that was worked out. The line between them is straight."
        items: list[Item] = [Charts([_balance_chart(found)], caption), balance.balance_table(found)]
        items += fold("Every year", [balance.balance_table(found, every_year=True)])
        parts.append(Section("Supply-demand balance", items, balance.crossing(found)))
        parts.append(Section("Normal and dry years", [balance.appendix_table(found)]))
    return parts


def sections(found: Yields, points: pd.DataFrame | None) -> list[Section]:
    """The record's yield, then a section for each curve in `points`."""
    if points is None:
        return [Section("Yield", [drought_story(found)], "The record's yield has no limit.")]
    periods, sizes = (points[points["curve"] == curve] for curve in (BY_PERIOD, BY_STORAGE))
    return [_summary(found), _by_period(found, periods), _by_storage(found, sizes)]
