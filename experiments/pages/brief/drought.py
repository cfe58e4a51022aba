"""The drought of record, replayed under the leading policies, with their triggers."""

from collections.abc import Iterator
from functools import partial
from textwrap import fill, wrap

import numpy as np
from matplotlib.axes import Axes

from experiments.common.items import Chart, Charts, Section
from experiments.common.wording import named, quoted
from experiments.measures.critical_period import critical_period
from experiments.measures.triggers import triggers_of
from experiments.pages.brief.focus import Focus
from experiments.pages.drawing import Drawing, in_two_widths
from experiments.pages.palette import GREY, RED, Look
from experiments.runner.finished import Corrected
from sim.calendar import first_month
from sim.outcome import Outcome
from sim.system import Array, Flags
from sim.timeline import A_MONTH, years_from

_BEFORE, _LONGEST, _AFTER = 2, 12, 3  # years shown of it, and around it
_WRAP = 22  # letters of a name on one line


def _staged(outcome: Outcome, window: slice) -> Flags:
    """(months, stages): whether each is on. Works, which follow them, are left out."""
    return outcome.history.on[window, : len(outcome.system.stages), 0]


def _spread(heights: list[float], gap: float) -> list[float]:
    """Rising heights from 0 to 1, moved until they are `gap` apart."""
    moved = list(heights)
    for at in range(1, len(moved)):
        moved[at] = max(moved[at], moved[at - 1] + gap)
    return [min(y, 1 - gap * (len(moved) - at - 0.5)) for at, y in enumerate(moved)]


def _mark(axes: Axes, when: Array, triggers: dict[str, Array], room: int) -> None:
    """A dotted line for each, and in the margin as many names as there is `room` for."""
    for values in triggers.values():
        axes.step(when, values, color=GREY, linestyle=(0, (1, 2)), linewidth=0.9)
    low, high = axes.get_ylim()
    names = sorted(triggers, key=lambda name: triggers[name][-1])
    room = max(room // max((len(wrap(name, _WRAP)) for name in names), default=1), 1)
    names = names[:: -(-len(names) // room) or 1]
    heights = [(triggers[name][-1] - low) / (high - low) for name in names]
    for name, height, moved in zip(names, heights, _spread(heights, 1 / room), strict=True):
        axes.annotate(
            fill(name, _WRAP), (1, height), (1.035, moved), "axes fraction", size=7.5, va="center",
            arrowprops={"arrowstyle": "-", "color": GREY, "linewidth": 0.5, "relpos": (0, 0.5)},
        )  # fmt: skip


def _strips(drawing: Drawing, when: Array, played: dict[str, Outcome], window: slice) -> None:
    """For each policy, the months with a stage on and those with a shortfall."""
    axes, seen = drawing.panels[-1], dict[str, str]()
    for row, outcome in enumerate(played.values()):
        stages = _staged(outcome, window).T
        events = [("a stage in force", GREY, 0.4, months) for months in stages]
        events.append(("a shortfall", RED, 0.25, outcome.failed[window, :, 0].any(axis=1)))
        for label, colour, half, months in events:
            edges = np.flatnonzero(np.diff(months, prepend=False, append=False)).reshape(-1, 2)
            spans = [(when[a] - A_MONTH, (b - a) * A_MONTH) for a, b in edges]
            alpha = 1.0 if colour == RED else 0.6 / max(len(stages), 2) ** 0.7
            axes.broken_barh(spans, (row - half, 2 * half), color=colour, alpha=alpha, linewidth=0)
            seen |= {label: colour} if spans else {}
    drawing.name_rows([fill(name, _WRAP) for name in played], 0.6)
    for label, colour in seen.items():
        drawing.key(label, color=colour, linewidth=5, alpha=1.0 if colour == RED else 0.4)


def _chart(focus: Focus, played: dict[str, Outcome], window: slice, width: float) -> Chart:
    words, first = focus.words, played[focus.first]
    opening = first_month(focus.study.record.first_year, focus.system.year_start)
    when = (opening + 1 + np.arange(len(first.spill)))[window] * A_MONTH
    triggers = triggers_of(first)
    labels = [
        fill(scale.label(first.system.names), 14)
        + f"\n({fill(words.level_unit, 12) if scale.by_level else words.unit})"
        for scale in triggers
    ]
    troubled = any(o.failed[window].any() or _staged(o, window).any() for o in played.values())
    heights = [1.3] if len(labels) == 1 else [0.95, 0.95]
    heights += [0.17 * len(played) * max(len(wrap(p, _WRAP)) for p in played)] if troubled else []
    drawing = Drawing(
        "Water in the lakes", "Year", labels + [""] * (len(heights) - len(labels)),
        0.8 + sum(heights), width, heights,
    )  # fmt: skip
    looks = [Look.of(focus.spec, name) for name in played]
    drawing.keys(looks)
    for axes, (scale, own) in zip(drawing.panels, triggers.items(), strict=False):
        for rank, look in enumerate(looks):  # a line that hides another is the thinner
            line = scale.of(played[look.name])[window]
            axes.plot(when, line, linewidth=2.2 - 0.6 * rank, **look.line)
        bounds = {name: values[window] for name, values in own.items()}
        if not scale.by_level:
            axes.set_ylim(0, 1.05 * max([axes.dataLim.y1, *map(np.max, bounds.values())]) or 1)
        _mark(axes, when, bounds, 10 if len(labels) == 1 else 7)
    if troubled:
        _strips(drawing, when, played, window)
    drawing.whole_years()
    drawing.axes.set_xlim(when[0] - A_MONTH, when[-1])
    return drawing.chart("drought-of-record")


def _outcome(focus: Focus, played: dict[str, Outcome], window: slice) -> Iterator[str]:
    own = played[focus.first]
    least = max(float(own.total_storage[window].min()), 0)
    low = f"{least / own.system.total_capacity:.0%} of capacity"
    low = focus.words.volume(least) if any(dam.sizes for dam in own.system.dams) else low
    yield f"Under {quoted(focus.first)}, storage falls to {low}."
    if short_ones := [name for name, outcome in played.items() if outcome.failed[window].any()]:
        yield f"Some water is not supplied under {named(short_ones)}."
    else:
        yield "No shortfall comes under the policies drawn."


def drought_section(focus: Focus) -> Section:
    try:
        played = {name: focus.stored.replay(name, "historical", 0) for name in focus.leading(3)}
    except Corrected as error:
        return Section("These results are out of date", [str(error)])
    record, drought = focus.study.record, critical_period(played[focus.first], _LONGEST)
    start, years = drought.start, len(drought) or len(record)
    window = years_from(start - _BEFORE, start + years + _AFTER)
    said = [" ".join(_outcome(focus, played, window))]
    if any(triggers_of(played[focus.first]).values()):
        said.append(f"Dotted lines are triggers of {quoted(focus.first)}: levels at which it acts.")
    if any(_staged(o, window).sum(axis=1).max(initial=0) > 1 for o in played.values()):
        said.append("A darker bar means more stages at once.")
    first, last = record.first_year + start, record.first_year + start + years - 1
    if opens := focus.spec.evaluation.start_year:
        span = focus.words.span((opens + start, opens + start + years - 1))
        said.append(f"The record is played from {opens}, so these years meet the system of {span}.")
    when = f"years {first} to {last}" if years > 1 else f"year {first}"
    title = (
        f"The lakes' worst drought on record, replayed: {when}"
        if drought
        else "The record, replayed"
    )
    chart = in_two_widths(partial(_chart, focus, played, window))
    return Section(title, [Charts([chart], " ".join(said))])
