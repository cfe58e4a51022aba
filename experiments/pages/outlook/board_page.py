"""An outlook from a date, as one page for a board."""

from functools import partial

import numpy as np

from experiments.analyses.outlook.chances import Outlook
from experiments.common.items import Chart, Charts, Item, Points, Section
from experiments.common.wording import quoted, short
from experiments.pages.drawing import Drawing, in_two_widths
from experiments.pages.outlook.board import (
    basis,
    headline,
    holds_today,
    look_of,
    main_events,
    month_name,
    month_table,
    options_table,
    shown_chances,
    today,
)
from experiments.pages.outlook.tables import event_name, options_open_to, storages
from experiments.pages.palette import GREY
from sim.timeline import months_in

_MOST_CHARTS, _PAST = 2, 12


def _dates(found: Outlook, drawing: Drawing, first: int, most: int) -> None:
    """Ticks on the first of some months, which are whole numbers along the axis."""
    last = months_in(found.question.years)
    every = next(n for n in (1, 2, 3, 6, 12, 24, 48, 96) if (last - first) / n <= most)
    ticks = [s for s in range(first, last + 1) if (found.position.opening + s) % every == 0]
    drawing.panels[-1].set_xticks(
        ticks, [month_name(found, s, True).replace(" ", "\n") for s in ticks]
    )
    drawing.axes.set_xlim(first, last)


def _fan(found: Outlook, width: float) -> Chart:
    first, unit, now = next(iter(found.contracts)), found.study.spec.units.volume, found.position
    recent = np.zeros(0) if now.start.recent is None else now.start.recent.sum(axis=1)[-_PAST:]
    labels = [f"All lakes ({unit})", f"Inflow\n({unit})"]
    drawing = Drawing(
        f"Water in the lakes, under {quoted(first.name)}", "", labels, 2.5, width, [3, 1]
    )
    axes, colour, past = drawing.axes, look_of(found, first).colour, now.past_storage[-_PAST:]
    now_held = found.systems[first].initial.sum()
    when = np.arange(months_in(found.question.years) + 1)
    bands = storages(found, first, found.main_sample, (0.1, 0.25, 0.5, 0.75, 0.9))
    for low, high, alpha, label in (
        (0, 4, 0.18, "8 futures in 10"),
        (1, 3, 0.3, "the middle half"),
    ):
        axes.fill_between(when, bands[low], bands[high], color=colour, alpha=alpha, linewidth=0)
        drawing.key(label, color=colour, alpha=alpha + 0.1, linewidth=7)
    drawing.line(when, bands[2], key="the middle future", color=colour)
    held = [*past[:-1], now_held]
    drawing.line(np.arange(1 - len(held), 1), held, key="what happened", color="black", marker=".")
    if "historical" in found.samples:
        (lowest,), key = storages(found, first, "historical", [0.05]), "record's years: 1 in 20"
        drawing.line(when, lowest, key=key, color=GREY, linestyle="--", linewidth=1)
    top, free = 1.05 * max(now.system.total_capacity, bands.max()), 0.0
    for name, values in sorted(found.triggers(first).items(), key=lambda own: own[1][-1]):
        axes.step(when, [*values, values[-1]], where="post", color=GREY, linestyle=":", linewidth=1)
        height = max(values[-1], free)  # so that names do not lie on one another
        where, free = (1.01, height), height + 0.1 * top
        axes.annotate(
            short(name, 20), where, xycoords=("axes fraction", "data"), size=7.5, va="center"
        )
    axes.set_ylim(0, top)
    own = found.samples[found.main_sample]
    flows = own.inflows(np.arange(min(own.count, 500)))[:, : len(now.system.places)].sum(axis=1)
    low, middle, high = np.quantile(flows, [0.1, 0.5, 0.9], axis=1)
    drawing.panels[1].fill_between(when[1:] - 0.5, low, high, color=colour, alpha=0.18, linewidth=0)
    drawing.line(when[1:] - 0.5, middle, 1, color=colour)
    drawing.line(np.arange(-len(recent), 0) + 0.5, recent, 1, color="black", marker=".")
    _dates(found, drawing, -max(len(recent), len(past) - 1, 1), round(1.5 * width))
    return drawing.chart("outlook-storage")


def _chances(found: Outlook, event: int) -> Chart:
    y = "In that month (%)" if holds_today(found, event) else "By then (%)"
    drawing = Drawing(f"Chance of {event_name(found, event)}", "", y, 1.7)
    when = np.arange(months_in(found.question.years))
    options = options_open_to(found, event)
    for option in reversed(options):  # so that the plan as it stands is on top
        chances = shown_chances(found, option, found.main_sample, event)[:, 0]
        look, every = look_of(found, option), len(when) // months_in(1)
        drawing.line(when, 100 * chances, marker=look.marker, ms=3, markevery=every, **look.line)
    drawing.axes.set_ylim(0, min(max(drawing.axes.get_ylim()[1], 5), 104))
    if options[1:]:
        drawing.keys([look_of(found, option) for option in options], markers=True)
    _dates(found, drawing, 0, 6)
    drawing.axes.set_xlim(0, when[-1])
    return drawing.chart(f"outlook-chance-{event + 1}")


def sections(found: Outlook) -> list[Section]:
    """The page."""
    events, main = main_events(found), found.main_event[0]
    drawn = sorted(events, key=lambda event: (event != main, found.events[event].bound > 0))
    charts = [in_two_widths(partial(_fan, found))]
    charts += [_chances(found, event) for event in sorted(drawn[:_MOST_CHARTS])]
    items: list[Item] = [today(found), Charts(charts), *month_table(found, events)]
    items += [*options_table(found, events), Points([*basis(found), *found.position.notes])]
    return [Section(f"The outlook from 1 {month_name(found, 0)}", items, headline(found))]
