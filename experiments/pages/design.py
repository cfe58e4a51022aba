"""design.html, and a study's levers in words."""

from collections.abc import Iterator
from typing import Any

from experiments.analyses.design.choice import DESIGNED, LOSS, Design, Reach
from experiments.analyses.design.judging import CONFIRMATION, SEARCH, SEEDS
from experiments.common.items import Cell, Chart, Charts, Item, Points, Section, Table
from experiments.common.wording import NONE, counted, listed, named, quoted
from experiments.measures.criteria import PASS
from experiments.pages.brief.focus import Focus
from experiments.pages.brief.outcomes import frequency_section, money_section
from experiments.pages.brief.standards import plan_section, standards_section
from experiments.pages.levers import lever_value
from experiments.pages.page import heading
from experiments.pages.palette import BLUE, GREY, ORANGE
from experiments.pages.report.verdict import reason
from experiments.study.metrics import Metric

_STOPS = {
    "fails": "then it no longer passes",
    "loses": f"then it loses {LOSS:.0%}",
    "invalid": "then the plan makes no sense",
    "bound": "the lever's end",
}
_NEAR_CLIMATES, _NEAR = (
    7,
    0.25,
)  # a criterion binds within so many climates, or this share of its bound


def headline(found: Design, view: Focus) -> str:
    aim, before = next(iter(found.aims)), view.policies[0]
    own, other = (view.stated("bootstrap", policy, aim) for policy in (DESIGNED, before))
    figures = f"{view.words.metrics[aim].title}: {own}, against {other} under {quoted(before)}"
    if found.verdict is None:
        return f"The study has no criteria, so the plan is simply the best found. {figures}."
    if found.verdict == PASS:
        misses = "" if view.stored.verdict(before) == PASS else ", which does not pass"
        return (
            "The designed plan passes, on traces that played no part in choosing it. "
            f"{figures}{misses}."
        )
    said = "No plan was found that passes. This is the nearest miss."
    if found.confirmed:
        said = (
            "The best plan kept its margin on fresh seeds, but does not pass on the study's own "
            "traces."
        )
    return f"{said} In its way: {reason(view, DESIGNED)}"


def _binding(view: Focus) -> Iterator[str]:
    near = []
    for standing in view.findings.standings[DESIGNED]:
        check, met = standing.deciding, standing.climates
        if check.miss > -_NEAR or (met is not None and met < view.climates_needed + _NEAR_CLIMATES):
            near.append(view.words.criterion(check.criterion))
    if view.spec.criteria:
        yield (
            f"What binds: {listed(near)}."
            if near
            else "No criterion binds: each has much to spare."
        )


def _honesty(found: Design, view: Focus) -> Iterator[str]:
    tried, (aim, sign) = found.tried, next(iter(found.aims.items()))
    yield (
        f"{counted(tried['all'], 'plan')} tried, of which {tried['invalid']:,} made no sense and "
        f"{tried['dropped']:,} were dropped early. {counted(tried['finalists'], 'finalist')} then "
        f"faced up to {SEEDS[CONFIRMATION]} seeds that the search never saw."
    )
    lost = sign * (found.values[SEARCH] - found.values[CONFIRMATION])
    share = f" ({abs(lost / found.values[SEARCH]):.1%})" if found.values[SEARCH] else ""
    yield (
        f"Between the search and its confirmation, the winner {'lost' if lost > 0 else 'gained'} "
        f"{view.words.with_unit(aim, abs(lost))}{share}. Every other figure here is from the "
        "study's "
        "own seed, which neither used."
    )
    if found.verdict == PASS and not found.confirmed:
        yield "It did not keep its margin on the fresh seeds, so another seed may well not pass it."
    if view.spec.evaluation.held_out_years:
        yield "The held-out years were kept from the search and from the confirmation."
    levers = list(zip(found.levers.levers, found.setting, strict=True))
    idle = [
        own.name
        for (own, _), ends in zip(levers, found.reaches, strict=False)
        if not any(e.changes for e in ends)
    ]
    ended = [
        own.name
        for own, at in levers
        if own.numeric and own.values[2:] and at in (own.values[0], own.values[-1])
    ]
    if ended := [name for name in ended if name not in idle]:
        yield (
            f"{named(ended, 'ends at its bound', 'end at their bounds', 30)}, so a wider range "
            "may do better."
        )
    if idle:
        yield f"{named(idle, 'changes', 'change', 30)} nothing in this plan."


def _levers(found: Design) -> Table:
    def end(reach: Reach) -> Cell:
        return Cell(f"{lever_value(reach.value)}: {_STOPS[reach.why]}", tone="prose")

    rows = [
        [Cell(lever.name), Cell(NONE if was is None else lever_value(was)), Cell(lever_value(now))]
        for lever, was, now in zip(
            found.levers.levers, found.levers.as_written, found.setting, strict=True
        )
    ]
    for row, ends in zip(rows, found.reaches, strict=False):
        row += map(end, ends)
    columns = ["Lever", found.levers.policy, DESIGNED, "It can go down to", "And up to"]
    caption = "Each lever is moved alone, on the study's own traces." if found.reaches else ""
    return Table("The levers", columns[: len(rows[0])], rows, caption, whole=True)


def _front_chart(found: Design, view: Focus, number: int, other: str) -> Chart:
    from experiments.pages.drawing import Drawing

    def scale(metric: Metric) -> int:
        return 100 if metric.unit == "share" else 1

    aim, table, before = next(iter(found.aims)), found.table, view.policies[0]
    (x, across), (y, up) = ((n, scale(view.words.metrics[n])) for n in (other, aim))
    labels = [
        view.words.heading(name) + (" (%)" if by > 1 else "") for name, by in ((x, across), (y, up))
    ]
    drawing = Drawing(
        f"{view.words.metrics[y].title} against {view.words.metrics[x].phrase}",
        labels[0],
        labels[1],
        3.2,
    )
    good = table["verdict"].isin([PASS, ""])
    marks: dict[str, tuple[Any, ...]] = {
        "passes": (table[x][good], table[y][good], {"color": BLUE, "marker": "o"}),
        "does not pass": (
            table[x][~good],
            table[y][~good],
            {"color": BLUE, "marker": "o", "mfc": "white"},
        ),
        DESIGNED: (table[x][:1], table[y][:1], {"color": ORANGE, "marker": "*", "markersize": 13}),
        before: (
            *(table[[n]][:1] * 0 + view.value("bootstrap", before, n) for n in (x, y)),
            {"color": GREY, "marker": "s"},
        ),
    }
    for label, (xs, ys, style) in marks.items():
        if len(xs):
            drawing.line(across * xs, up * ys, linestyle="", **style)
            drawing.key(label, linestyle="", **style)
    for criterion in (own for own in view.spec.criteria if own.metric in (x, y)):
        upright = criterion.metric == x
        drawing.bounds([criterion.at_least, criterion.at_most], across if upright else up, upright)
    drawing.short_x()
    return drawing.chart(f"design-front-{number}")


def _front(found: Design, view: Focus) -> Section:
    _, *others = dict.fromkeys([*found.aims, *(own.metric for own in view.spec.criteria)])
    charts = [
        _front_chart(found, view, number, other) for number, other in enumerate(others[:6], 1)
    ]
    caption = (
        "Each dot is a plan that passed in the search, and that no other beat in every aim. A "
        "dotted "
        "line is a standard. A pass also needs the interval, and any climates, on its safe side. "
        "designs.csv has each plan's levers."
    )
    return Section("The trade-off", [Charts(charts, caption)] if charts else [])


def digest(found: Design, view: Focus) -> list[Item]:
    """As the terminal shows it."""
    points = Points([*_binding(view), *_honesty(found, view)])
    return [*heading(view.spec), headline(found, view), _levers(found), "", points]


def sections(found: Design, view: Focus) -> list[Section]:
    """`view` is of the designed plan and the policy that it came from."""
    points = Points([*_binding(view), *_honesty(found, view)])
    parts = [Section("The finding", [points], headline(found, view)), plan_section(view)]
    parts += [standards_section(view), Section("How far each lever can move", [_levers(found)])]
    parts += [_front(found, view), money_section(view), frequency_section(view)]
    return [section for section in parts if section.items]
