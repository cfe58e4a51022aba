"""The report's section on the calendar: charts by year, and every window's verdict."""

from collections.abc import Iterator
from functools import partial
from typing import Any

from experiments.common.items import Cell, Chart, Charts, Item, Section, Table, fold
from experiments.common.wording import NONE, short
from experiments.pages.calendar import how_long
from experiments.pages.drawing import Drawing, bounds_of
from experiments.pages.view import MOST_DRAWN, View
from experiments.pages.words import sample_name
from scenarios.climates import CLIMATES

_ACROSS = 5  # windows in one table


def _drawn(view: View) -> Iterator[tuple[str, str]]:
    """Each metric, and its part in the name of a figure."""
    for who in view.least_reliable:
        yield f"{who}_annual_reliability", f"reliability-{view.file_name(who)}"
    for number, stage in enumerate(view.stages[:MOST_DRAWN], start=1):
        yield f"{stage}_annual_frequency", f"stage-{number}"
    yield "storage_mean", "storage"
    triggered = list(dict.fromkeys(timing.work for timing in view.findings.timings))
    for number, work in enumerate(triggered[:MOST_DRAWN], start=1):
        yield f"{work}_open", f"work-{number}"


def _chart(view: View, sample: str, metric: str, name: str) -> Chart | None:
    tables = {look: view.by_year(sample, look.name, metric) for look in view.drawn}
    tables = {look: table for look, table in tables.items() if table.value.notna().any()}
    if not tables:
        return None
    scale = view.words.scale(metric)
    label = f"{view.trace_word.title()}s (%)" if scale > 1 else view.words.unit
    drawing = Drawing(f"{short(view.measure(metric), 60)}, by year", "Year", label, 2.5)
    for look, table in tables.items():
        years, low, high = table.index, scale * table.low, scale * table.high
        drawing.axes.fill_between(years, low, high, color=look.colour, alpha=0.15, linewidth=0)
        drawing.line(years, scale * table.value, **look.line)
    drawing.keys(list(tables))
    for criterion in [own for own in view.spec.criteria if own.metric == metric][:1]:
        drawing.levels(bounds_of(criterion, scale), "criterion")
    drawing.whole_years()
    drawing.axes.margins(x=0)
    return drawing.chart(f"by-year-{name}-sample-{view.stored.samples.index(sample) + 1}")


def _cell(view: View, row: dict[Any, Any] | None) -> Cell:
    if row is None:
        return Cell(NONE)
    cell = view.words.cell(row["metric"], row["value"], row["low"], row["high"])
    if row["sample"] == view.plausible:
        cell = Cell(f"{round(row['confidence'] * CLIMATES)} climates")
    return Cell(cell.text, f"{row['verdict']}: {cell.note}".strip(": "), tone=row["verdict"])


def _windows(view: View, sample: str) -> Iterator[Table]:
    table = view.stored.table("windows")
    for criterion in view.spec.criteria:
        own = table[(table["sample"] == sample) & (table.metric == criterion.metric)]
        for key in ("at_least", "at_most"):
            bound = getattr(criterion, key)
            own = own[own[key].isna() if bound is None else own[key] == bound]
        found = {(r["policy"], r["first_year"], r["last_year"]): r for r in own.to_dict("records")}
        if spans := sorted({key[1:] for key in found}):
            rows = [
                [view.name(policy), *(_cell(view, found.get((policy, *span))) for span in spans)]
                for policy in view.policies
            ]
            title = f"By window: {view.words.criterion(criterion)}, {sample_name(sample)}"
            columns = ["Policy", *(view.words.span(span).capitalize() for span in spans)]
            yield from Table(title, columns, rows, whole=True).in_parts(_ACROSS)


def _of_sample(view: View, sample: str) -> list[Item]:
    charts = [_chart(view, sample, *own) for own in _drawn(view)] if view.dated else []
    caption = (
        "Each year alone, with its 95% interval. A criterion is judged on a window of years "
        f"together, so one year may cross its line.{view.not_all_drawn}"
    )
    drawn: list[Item] = [Charts(list(filter(None, charts)), caption)] if charts else []
    tables = list(_windows(view, sample)) if view.windowed else []
    return drawn + fold("Each window", tables, printed=True)


def year_section(view: View) -> Section:
    """Empty for a study with neither a calendar nor windows."""
    if not (view.dated or view.windowed):
        return Section("", [])
    finding = " ".join(how_long(view)) or f"The traces run to the end of {view.words.last_year}."
    return Section("Year by year", view.by_sample(partial(_of_sample, view)), finding)
