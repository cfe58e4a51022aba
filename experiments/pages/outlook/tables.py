"""An outlook in words and tables, for the terminal and the page."""

from collections.abc import Sequence

import numpy as np

from experiments.analyses.outlook.chances import Outlook, Span
from experiments.analyses.outlook.options import Option
from experiments.common.items import Cell, Item, Table, prose
from experiments.common.wording import counted, exact, first_of, listed, percent, significant
from experiments.measures.tallies import quantile
from experiments.pages.page import heading
from experiments.pages.phrases import number
from experiments.pages.words import NO_STAGE, Words, sample_name
from sim.system import Array

_ACROSS = 4  # columns of chances that fit a terminal


def situation(found: Outlook) -> str:
    """Today's storage and levels, and how next year is drawn."""
    system, words = found.position.system, Words(found.study.spec)
    total, last = float(found.storage.sum()), found.question.last_inflow
    text = (
        f"On {first_of(found.position.month)} storage is {words.volume(total)}, "
        f"{total / system.total_capacity:.0%} of capacity"
    )
    if system.lakes > 1:
        lakes = zip(system.names, found.storage, strict=True)
        text += f": {listed(f'{name} {exact(held)}' for name, held in lakes)}"
    if levels := found.levels:
        unit = f" {found.study.spec.units.of_levels or ''}".rstrip()
        stands = (f"{name} stands at {significant(at, 6)}{unit}" for name, at in levels.items())
        text += f". {listed(stands)}"
    for option, own in found.systems.items():
        if not np.allclose(own.initial, found.storage, rtol=1e-9, atol=0):
            held = words.volume(own.initial.sum())
            text += f". On the system of {option.name}, storage is {held}"
    if found.position.date is not None:
        return f"{text}."
    if last is None:
        return f"{text}. Last year's inflow is not given, so any year may come next."
    return (
        f"{text}. Next year is drawn from those that followed an inflow near {words.volume(last)}."
    )


def event_name(found: Outlook, event: int) -> str:
    """The event in words, to follow "chance of"."""
    (kind, of, bound), spec = found.events[event], found.study.spec
    if kind == "shortfall":
        return f"{of} shortfall"
    if kind == "stage_on":
        return f"{of} being on"
    if kind in ("work_open", "account_empty"):
        return f"{of} being {kind.partition('_')[2]}"
    if kind == "storage_below":
        return f"storage below {Words(spec).volume(bound)}"
    side = "below" if kind == "level_below" else "at or above"
    return f"{of} {side} {number(bound)} {spec.units.of_levels or ''}".strip()


def options_open_to(found: Outlook, event: int) -> list[Option]:
    """Those under which the event could happen: not all have every stage."""
    return [o for o in found.contracts if found.events[event].possible(found.systems[o])]


def storages(found: Outlook, option: Option, sample: str, levels: Sequence[float]) -> Array:
    """(levels, 1 + months): quantiles of combined storage, today and at each month's end."""
    system = found.systems[option]
    below = np.sum([tree["storage"] for tree in found.counts[option, sample]], axis=0).cumsum(-1)
    ahead = system.total_capacity * np.array([quantile(below, level) for level in levels])
    return np.insert(ahead, 0, system.initial.sum(), axis=1)


def contract_table(found: Outlook) -> Table:
    """Each option's contract today. A column that would tell nothing is left out."""
    contracts = found.contracts
    columns = {
        "Option": [Cell(option.name) for option in contracts],
        "Contract": [Cell(exact(today.mean())) for today in contracts.values()],
    }
    if any(len(today) > 1 for today in contracts.values()):
        columns["Range across its trees"] = [
            Cell(f"{exact(today.min())} to {exact(today.max())}" if len(today) > 1 else "")
            for today in contracts.values()
        ]
    months = [found.stands_until(option) for option in contracts]
    if set(months) != {found.position.month}:
        columns["Stands until"] = [Cell(first_of(month)) for month in months]
    title = f"Today's contract, {found.study.spec.units.volume} a year"
    if found.has_stages:
        title += ", before any cut"
        columns["Stages on today"] = [
            prose(listed(found.stages_on(option)) or "none") for option in contracts
        ]
    return Table(title, list(columns), [list(row) for row in zip(*columns.values(), strict=True)])


def _cell(found: Outlook, option: Option, sample: str, event: int, year: int, span: Span) -> Cell:
    if option not in options_open_to(found, event):
        return Cell(NO_STAGE)
    value, low, high = map(percent, found.chance(option, sample, event, year, span))
    return Cell(value, f"{low} to {high}")


def chance_table(found: Outlook, sample: str, event: int, horizons: list[int], span: Span) -> Table:
    """One event's chance under each option, at each of the `horizons` in years."""
    rows = [
        [Cell(option.name), *(_cell(found, option, sample, event, n, span) for n in horizons)]
        for option in found.contracts
    ]
    title = f"Chance of {event_name(found, event)}, {sample_name(sample)}"
    if span == "within":
        return Table(title, ["Option", *(f"Within {counted(n, 'year')}" for n in horizons)], rows)
    return Table(f"{title}, year by year", ["Option", *(f"In year {n}" for n in horizons)], rows)


def doubt(found: Outlook) -> str:
    """What the chances do not show."""
    traces = found.study.spec.evaluation.traces
    text = (
        f"Each chance is a share of {counted(traces, 'simulated future')}, so 0% means none of "
        "those, not never. No simulated year is drier than the driest on record."
    )
    if found.has_stages:
        text += (
            " A planned cut is not a shortfall. Stages are read afresh today: one that is still on "
            "from an earlier date is taken to be off, unless --stage names it. A test of inflow "
            "waits for simulated months."
        )
    return text


def _brief(found: Outlook, sample: str, span: Span) -> list[Table]:
    """Every event at a short, a middling and a long range. The longer list runs down the page."""
    years, options = found.question.years, list(found.contracts)
    horizons = sorted({1, min(3, years), years})

    def cell(option: Option, event: int) -> Cell:
        texts = [_cell(found, option, sample, event, year, span).text for year in horizons]
        return Cell(NO_STAGE if NO_STAGE in texts else " / ".join(texts))

    cells = [[Cell("Option"), *(Cell(event_name(found, event)) for event in found.shown)]]
    cells += [
        [Cell(option.name), *(cell(option, event) for event in found.shown)] for option in options
    ]
    if len(found.shown) > max(len(options), _ACROSS):
        cells[0][0] = Cell("Event")
        cells = [list(row) for row in zip(*cells, strict=True)]
    ranges = " / ".join(map(str, horizons))
    when = (
        f"within {ranges} year{'s' if years > 1 else ''}"
        if span == "within"
        else f"in year {ranges}"
    )
    title = f"Chance {when}, on the {sample_name(sample)}"
    return Table(title, [top.text for top in cells[0]], cells[1:]).in_parts(_ACROSS)


def digest(found: Outlook) -> list[Item]:
    """The outlook as the terminal shows it."""
    items: list[Item] = [*heading(found.study.spec), situation(found), contract_table(found)]
    for sample in found.study.resampled:
        items += _brief(found, sample, "within")
        if found.has_stages and found.question.years > 1:
            items += _brief(found, sample, "in_year")
    return [*items, "", doubt(found)]
