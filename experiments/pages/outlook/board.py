"""An outlook from a date: one page for a board, and the same in the terminal and a workbook."""

from dataclasses import replace
from textwrap import fill

import numpy as np
import pandas as pd

from experiments.analyses.outlook.chances import Outlook
from experiments.analyses.outlook.options import Option
from experiments.analyses.outlook.position import FORECAST
from experiments.common.items import Cell, Chart, Charts, Item, Points, Section, Table
from experiments.common.wording import counted, listed, percent_to, quoted, significant
from experiments.measures.tallies import quantile
from experiments.pages.drawing import Drawing
from experiments.pages.outlook.tables import contract_table, event_name, situation
from experiments.pages.page import heading
from experiments.pages.palette import GREY, Look
from experiments.pages.words import NO_STAGE
from sim.calendar import MONTH_NAMES, year_and_month
from sim.system import Array
from sim.timeline import months_in

_LEVELS = (0.05, 0.1, 0.25, 0.5, 0.75, 0.9)
_MOST_EVENTS, _MOST_CHARTS, _PAST = 6, 3, 12
_SAMPLES = {
    FORECAST: "the forecast",
    "historical": "the record's years",
    "held-out": "held-out years",
}


def _month(found: Outlook, step: int, short: bool = False) -> str:
    year, month = year_and_month(found.position.opening + step)
    return f"{MONTH_NAMES[month - 1][: 3 if short else None]} {year}"


def _sample(found: Outlook, name: str) -> str:
    alike = found.position.start.recent is not None or found.question.last_inflow is not None
    return _SAMPLES.get(name, "years like this one" if alike else "reshuffled years")


def _share(chance: float) -> str:
    return percent_to(chance, 0.01)


def headline(found: Outlook) -> str:
    """The chance that matters most under the first option, and the option that lowers it most."""
    first, (event, step) = next(iter(found.contracts)), found.main_event
    when = f"by the end of {_month(found, step)}"
    if event is None:
        return (
            f"Under {quoted(first.name)}, no new stage or shortfall comes {when} in any future "
            "tried."
        )
    chances = {o: found.by_month(o, found.main_sample, event)[step, 0] for o in found.contracts}
    said = (
        f"Under {quoted(first.name)}, the chance of {event_name(found, event)} {when} is "
        f"{_share(chances[first])}"
    )
    rivals = [o for o in list(chances)[1:] if found.events[event].possible(found.systems[o])]
    if not rivals:
        return f"{said}."
    best = min(rivals, key=chances.__getitem__)
    if found.difference(best, first, found.main_sample, event)[step, 2] < 0:
        return f"{said}, and {quoted(best.name)} lowers it to {_share(chances[best])}."
    return f"{said}, and no other option is shown to lower it."


def _steps(found: Outlook) -> list[int]:
    months = months_in(found.question.years)
    return sorted({min(step, months) - 1 for step in (3, 6, 12, 24, months)})


def _events(found: Outlook) -> list[int]:
    """Stages and shortfalls first, and of many the likeliest."""

    def rank(event: int) -> tuple[bool, float]:
        most = max(found.by_month(o, found.main_sample, event)[-1, 0] for o in found.contracts)
        return event != found.main_event[0], int(found.events[event].bound > 0) - int(
            most > 0
        ) - most / 2

    return sorted(sorted(found.shown, key=rank)[:_MOST_EVENTS])


def _by_month(found: Outlook, events: list[int]) -> Table:
    first, sample, rows = next(iter(found.contracts)), found.main_sample, []
    others = [
        name for name in ("bootstrap", "historical") if name != sample and name in found.samples
    ]
    last = found.main_event[1]
    for event in (event for event in events if found.events[event].possible(found.systems[first])):
        own = found.by_month(first, sample, event)
        cells = [
            Cell(_share(own[s, 0]), " to ".join(map(_share, own[s, 1:3]))) for s in _steps(found)
        ]
        cells += [Cell(_share(found.by_month(first, name, event)[last, 0])) for name in others]
        rows.append([Cell(event_name(found, event)), *cells])
    columns = ["Chance of", *(f"By {_month(found, step, True)}" for step in _steps(found))]
    columns += [f"On {_sample(found, name)}, by {_month(found, last, True)}" for name in others]
    return Table(
        f"Under {quoted(first.name)}, on {_sample(found, sample)}", columns, rows, whole=True
    )


def _storages(found: Outlook, option: Option, sample: str) -> Array:
    """(levels, months): combined storage at each month's end."""
    below = np.sum([tree["storage"] for tree in found.counts[option, sample]], axis=0).cumsum(-1)
    return found.systems[option].total_capacity * np.array([quantile(below, at) for at in _LEVELS])


def _options(found: Outlook, events: list[int]) -> list[Table]:
    sample, step, first, rows = (
        found.main_sample,
        found.main_event[1],
        next(iter(found.contracts)),
        [],
    )
    for option in found.contracts:
        versus = next((o for o in found.contracts if o.name == option.versus), first)
        cells = [Cell(option.name, colour=_look(found, option).colour)]
        for event in events:
            note = ""
            if option != versus:
                points = 100 * found.difference(option, versus, sample, event)[step]
                note = "{:+z.0f} pt ({:+z.0f}, {:+z.0f})".format(*points).replace("-", "−")
            cell = Cell(_share(found.by_month(option, sample, event)[step, 0]), note)
            cells.append(
                cell if found.events[event].possible(found.systems[option]) else Cell(NO_STAGE)
            )
        rows.append([*cells, Cell(significant(_storages(found, option, sample)[1, step], 3))])
    low = f"Storage then, one time in ten ({found.study.spec.units.volume})"
    columns = ["Option", *(event_name(found, event) for event in events), low]
    caption = (
        "Beneath each chance is its change, in points, on the same futures, with its 95% interval."
    )
    title = f"Each option: the chance by the end of {_month(found, step)}"
    return [Table(title, columns, rows, caption, whole=True)] if rows[1:] else []


def _look(found: Outlook, option: Option) -> Look:
    return Look(option.name, list(found.contracts).index(option))


def _dates(found: Outlook, drawing: Drawing, first: int, most: int) -> None:
    """Ticks on the first of some months, which are whole numbers along the axis."""
    last = months_in(found.question.years)
    every = next(n for n in (1, 2, 3, 6, 12, 24, 48, 96) if (last - first) / n <= most)
    ticks = [s for s in range(first, last + 1) if (found.position.opening + s) % every == 0]
    drawing.panels[-1].set_xticks(ticks, [_month(found, s, True).replace(" ", "\n") for s in ticks])
    drawing.axes.set_xlim(first, last)


def _fan(found: Outlook, width: float) -> Chart:
    first, unit, now = next(iter(found.contracts)), found.study.spec.units.volume, found.position
    recent = np.zeros(0) if now.start.recent is None else now.start.recent.sum(axis=1)[-_PAST:]
    labels = [f"All lakes ({unit})", f"Inflow\n({unit})"]
    drawing = Drawing(
        f"Water in the lakes, under {quoted(first.name)}", "", labels, 3.1, width, [3, 1]
    )
    axes, colour, past = drawing.axes, _look(found, first).colour, now.past_storage[-_PAST:]
    today = found.systems[first].initial.sum()
    when = np.arange(months_in(found.question.years) + 1)
    bands = np.insert(_storages(found, first, found.main_sample), 0, today, axis=1)
    for (low, high), alpha, label in (
        ((1, 5), 0.18, "8 futures in 10"),
        ((2, 4), 0.3, "the middle half"),
    ):
        axes.fill_between(when, bands[low], bands[high], color=colour, alpha=alpha, linewidth=0)
        drawing.key(label, color=colour, alpha=alpha + 0.1, linewidth=7)
    drawing.line(when, bands[3], color=colour)
    drawing.key("median", color=colour)
    drawing.line(np.arange(-len(past[:-1]), 1), [*past[:-1], today], color="black", marker=".")
    drawing.key("what happened", color="black", marker=".")
    if "historical" in found.samples:
        lowest = np.append(today, _storages(found, first, "historical")[0])
        drawing.line(when, lowest, color=GREY, linestyle="--", linewidth=1)
        drawing.key("1 in 20 of the record's years", color=GREY, linestyle="--", linewidth=1)
    for name, values in found.triggers(first).items():
        axes.step(when, [*values, values[-1]], where="post", color=GREY, linestyle=":", linewidth=1)
        axes.annotate(
            fill(name, 16),
            (1.01, values[-1]),
            xycoords=("axes fraction", "data"),
            size=7.5,
            va="center",
        )
    axes.set_ylim(0, 1.05 * max(now.system.total_capacity, bands.max()))
    own = found.samples[found.main_sample]
    flows = own.inflows(np.arange(min(own.count, 500)))[:, : len(now.system.places)].sum(axis=1)
    low, middle, high = np.quantile(flows, [0.1, 0.5, 0.9], axis=1)
    drawing.panels[1].fill_between(when[1:] - 0.5, low, high, color=colour, alpha=0.18, linewidth=0)
    drawing.line(when[1:] - 0.5, middle, 1, color=colour)
    drawing.line(np.arange(-len(recent), 0) + 0.5, recent, 1, color="black", marker=".")
    _dates(found, drawing, -max(len(recent), len(past) - 1, 1), round(1.5 * width))
    return drawing.chart("outlook-storage")


def _chances(found: Outlook, events: list[int], width: float) -> Chart:
    labels = [fill(event_name(found, event), 18) + " (%)" for event in events]
    drawing = Drawing(
        "The chance that it has happened, month by month",
        "",
        labels,
        0.8 + 0.75 * len(events),
        width,
    )
    when = np.arange(1, months_in(found.question.years) + 1)
    for panel, event in enumerate(events):
        for option in (
            o for o in found.contracts if found.events[event].possible(found.systems[o])
        ):
            chances = 100 * found.by_month(option, found.main_sample, event)[:, 0]
            look = _look(found, option)
            drawing.line(
                when,
                chances,
                panel,
                marker=look.marker,
                ms=3,
                markevery=len(when) // 12,
                **look.line,
            )
        drawing.panels[panel].set_ylim(0, min(max(drawing.panels[panel].get_ylim()[1], 5), 104))
    drawing.keys([_look(found, option) for option in found.contracts], markers=True)
    _dates(found, drawing, 0, round(1.5 * width))
    return drawing.chart("outlook-chances")


def _basis(found: Outlook) -> list[str]:
    own, forecast = found.samples[found.main_sample], found.position.forecast
    said = (
        f"Chances are shares of {counted(own.count, 'future')}, drawn from "
        f"{_sample(found, own.name)}."
    )
    if forecast is not None:
        said = f"Chances are shares of the forecast's {counted(forecast.shape[2], 'member')}."
        if len(forecast) < months_in(own.years):
            said += f" After {_month(found, len(forecast) - 1)}, each goes on by years like it."
    said += " Small figures are 95% intervals. 0% means none of those, not never."
    return [said + (" A planned cut is not a shortfall." if found.has_stages else "")]


def _today(found: Outlook) -> str:
    first = next(iter(found.contracts))
    said = situation(found)
    if found.has_stages:
        said += f" In force today: {listed(map(quoted, found.stages_on(first))) or 'no stage'}."
    if contract := float(found.contracts[first].mean()):
        until = MONTH_NAMES[found.stands_until(first) - 1]
        said += (
            f" The contract is {significant(contract)} {found.study.spec.units.volume} a year, "
            f"until 1 {until}."
        )
    return said


def digest(found: Outlook) -> list[Item]:
    """As the terminal shows it."""
    items: list[Item] = [*heading(found.study.spec), headline(found), situation(found)]
    items += [contract_table(found), _by_month(found, found.shown)]
    for table in _options(found, _events(found)):
        rows = [
            [Cell(f"{c.text}, {c.note}" if c.note else c.text, tone="prose") for c in row]
            for row in table.rows
        ]
        items.append(replace(table, rows=rows, caption=table.caption.replace("Beneath", "After")))
    return [*items, "", _basis(found)[0].replace(" Small figures are 95% intervals.", "")]


def sections(found: Outlook) -> list[Section]:
    """The page."""
    events, main = _events(found), found.main_event[0]
    drawn = sorted(events, key=lambda event: (event != main, found.events[event].bound > 0))
    drawn = [
        e
        for e in drawn
        if any(found.by_month(o, found.main_sample, e)[-1, 0] for o in found.contracts)
    ]
    charts = [replace(_fan(found, 8.6), narrow=_fan(found, 4.8))]
    if drawn := sorted(drawn[:_MOST_CHARTS]):
        charts.append(replace(_chances(found, drawn, 8.6), narrow=_chances(found, drawn, 4.8)))
    items: list[Item] = [
        _today(found),
        Charts(charts),
        _by_month(found, events),
        *_options(found, events),
    ]
    items.append(Points([*_basis(found), *found.position.notes]))
    return [Section(f"The outlook from 1 {_month(found, 0)}", items, headline(found))]


def sheets(found: Outlook) -> dict[str, pd.DataFrame]:
    """The workbook's tables."""
    lines = [*heading(found.study.spec), headline(found), _today(found), *found.position.notes]
    rows = [
        (option.name, sample, month, *levels)
        for option, sample in found.counts
        for month, levels in zip(
            found.months, _storages(found, option, sample).T.tolist(), strict=True
        )
    ]
    columns = ["option", "sample", "month", *(f"p{100 * level:02.0f}" for level in _LEVELS)]
    tables = {"outlook": pd.DataFrame({"outlook": lines}), "monthly": found.monthly}
    return tables | {"yearly": found.table, "storage": pd.DataFrame(rows, columns=columns)}
