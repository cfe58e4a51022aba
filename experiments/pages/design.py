"""design.html, and a study's levers in words."""

from collections.abc import Iterator
from typing import Any

import pandas as pd

from experiments.analyses.design.choice import DESIGNED, LOSS, Design
from experiments.analyses.design.judging import CONFIRMATION, SEARCH
from experiments.common.items import Cell, Chart, Charts, Item, Points, Section, Table
from experiments.common.wording import NONE, counted, listed, named, quoted
from experiments.measures.criteria import PASS
from experiments.pages.brief.focus import Focus
from experiments.pages.brief.outcomes import frequency_section, money_section
from experiments.pages.brief.standards import plan_section, standards_section
from experiments.pages.levers import lever_text
from experiments.pages.page import heading
from experiments.pages.palette import BLUE, GREY, ORANGE
from experiments.pages.report.verdict import reason

_STOPS = {
    "fails": "then fails",
    "loses": f"then loses {LOSS:.0%}",
    "invalid": "then invalid",
    "bound": "its end",
}
_NEAR_CLIMATES, _NEAR = 7, 0.25  # a criterion binds within so many climates, or share of its bound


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


def _binding(found: Design, view: Focus) -> Iterator[str]:
    if found.verdict != PASS:
        return
    standings = view.findings.standings[DESIGNED]
    few = view.climates_needed + _NEAR_CLIMATES
    near = [
        own.deciding
        for own in standings
        if own.deciding.miss > -_NEAR or (own.climates is not None and own.climates < few)
    ]
    if not near and any(end.why == "fails" for ends in found.reaches for end in ends):
        near = [max((own.deciding for own in standings), key=lambda check: check.miss)]
    said = listed(view.words.criterion(check.criterion) for check in near)
    yield f"What binds: {said}." if near else "No criterion binds: each has much to spare."


def _honesty(found: Design, view: Focus) -> Iterator[str]:
    tried, (aim, sign) = found.tried, next(iter(found.aims.items()))
    yield (
        f"{counted(tried['all'], 'plan')} tried, of which {tried['invalid']:,} made no sense and "
        f"{tried['dropped']:,} were dropped early. {counted(tried['finalists'], 'finalist')} then "
        f"faced {tried['seeds']} seeds that the search never saw."
    )
    lost = sign * (found.values[SEARCH] - found.values[CONFIRMATION])
    share = f" ({abs(lost / found.values[SEARCH]):.1%})" if found.values[SEARCH] else ""
    yield (
        f"Between the search and its confirmation, the plan {'lost' if lost > 0 else 'gained'} "
        f"{view.words.with_unit(aim, abs(lost))}{share}. Every other figure here is from the "
        "study's own seed, which neither used."
    )
    if found.verdict == PASS and not found.confirmed:
        yield "It did not keep its margin on the fresh seeds, so another seed may well not pass it."
    if found.confirmed and found.verdict not in (PASS, None):
        yield (
            "About one seed in eight will not pass a plan that keeps the margin. No safer plan is "
            "picked in its place, since this seed would then have had a part in the choice. Design "
            "again with more traces, or another seed."
        )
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


def _levers(found: Design, view: Focus) -> Table:
    levers, rows = found.levers, []
    for number, lever in enumerate(levers.levers):
        values = levers.as_written[number], found.setting[number]
        texts = [NONE if own is None else lever_text(lever, own, view.words) for own in values]
        for end in found.reaches[number] if found.reaches else ():
            bare = lever_text(lever, end.value, view.words).removesuffix(f" {view.words.unit}")
            texts.append(f"{bare}, {_STOPS[end.why]}")
        rows.append([Cell(lever.name), *map(Cell, texts)])
    columns = ["Lever", levers.policy, DESIGNED, "Can go down to", "And up to"]
    caption = "Each lever is moved alone, on the study's own traces." if found.reaches else ""
    return Table("The levers", columns[: len(rows[0])], rows, caption, whole=True)


def _front_chart(found: Design, view: Focus, number: int, other: str) -> Chart:
    from experiments.pages.drawing import Drawing, bounds_of

    x, y, words = other, next(iter(found.aims)), view.words
    table, before = found.table, view.policies[0]
    across, up = (words.heading(n) + (" (%)" if words.scale(n) > 1 else "") for n in (x, y))
    title = f"{words.metrics[y].title} against {words.metrics[x].phrase}"
    drawing = Drawing(title, across, up, 3.2)

    def mark(label: str, plans: pd.DataFrame, **style: Any) -> None:
        if len(plans):
            xs, ys = (words.scale(name) * plans[name] for name in (x, y))
            drawing.line(xs, ys, key=label, linestyle="", **style)

    good = table["verdict"].isin([PASS, ""])
    origin = pd.DataFrame({name: [view.value("bootstrap", before, name)] for name in (x, y)})
    mark("passes", table[good], color=GREY, marker="o")
    mark("does not pass", table[~good], color=GREY, marker="o", mfc="white")
    mark(DESIGNED, table[:1], color=ORANGE, marker="*", markersize=13)
    mark(before, origin, color=BLUE, marker="s")
    for criterion in (own for own in view.spec.criteria if own.metric in (x, y)):
        bounds = bounds_of(criterion, words.scale(criterion.metric))
        drawing.bounds(bounds, upright=criterion.metric == x)
    drawing.short_x()
    return drawing.chart(f"design-front-{number}")


def _front(found: Design, view: Focus) -> Section:
    if len(found.table) == 1 and found.verdict not in (PASS, None):
        return Section("The trade-off", [])
    _, *others = dict.fromkeys([*found.aims, *(own.metric for own in view.spec.criteria)])
    charts = [
        _front_chart(found, view, number, other) for number, other in enumerate(others[:6], 1)
    ]
    caption = (
        "Each dot is a plan that passed in the search, and that no other beat in every aim. A "
        "dotted line is a standard. A pass also needs the interval, and any climates, on its "
        "safe side. designs.csv has each plan's levers."
    )
    if view.spec.evaluation.start_year:
        caption += " Dots are of all years together, but a standard must hold in every window."
    return Section("The trade-off", [Charts(charts, caption)] if charts else [])


def digest(found: Design, view: Focus) -> list[Item]:
    """As the terminal shows it."""
    points = Points([*_binding(found, view), *_honesty(found, view)])
    return [*heading(view.spec), headline(found, view), _levers(found, view), "", points]


def sections(found: Design, view: Focus) -> list[Section]:
    """`view` is of the designed plan and the policy that it came from."""
    points = Points([*_binding(found, view), *_honesty(found, view)])
    parts = [Section("The finding", [points], headline(found, view)), plan_section(view)]
    title = "How far each lever can move" if found.reaches else "The nearest miss"
    parts += [standards_section(view), Section(title, [_levers(found, view)])]
    parts += [_front(found, view), money_section(view), frequency_section(view)]
    return [section for section in parts if section.items]
