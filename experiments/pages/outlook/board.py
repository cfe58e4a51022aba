"""An outlook from a date: its words and tables, for the page, the terminal and a workbook."""

import pandas as pd

from experiments.analyses.outlook.chances import Outlook
from experiments.analyses.outlook.options import Option
from experiments.analyses.outlook.position import ALL_YEARS, FORECAST
from experiments.common.items import Cell, Item, Table, prose
from experiments.common.wording import (
    counted,
    first_of,
    listed,
    month_and_year,
    percent_to,
    quoted,
    significant,
)
from experiments.pages.outlook.tables import (
    contract_table,
    event_name,
    options_open_to,
    situation,
    storages,
)
from experiments.pages.page import heading
from experiments.pages.palette import Look
from experiments.pages.words import NO_STAGE
from scenarios.onward import Onward
from sim.system import Array
from sim.timeline import months_in

_LEVELS = (0.05, 0.1, 0.25, 0.5, 0.75, 0.9)
_MOST_EVENTS = 5
_SAMPLES = {
    FORECAST: "the forecast",
    "historical": "the record's years",
    "held-out": "held-out years",
}


def month_name(found: Outlook, step: int, short: bool = False) -> str:
    return month_and_year(found.position.opening + step, short)


def _sample(found: Outlook, name: str) -> str:
    alike = found.position.start.recent is not None or found.question.last_inflow is not None
    return _SAMPLES.get(name, "years like this one" if alike else "reshuffled years")


def _share(chance: float) -> str:
    return percent_to(chance, 0.01)


def holds_today(found: Outlook, event: int) -> bool:
    """Then the chance that it happens by any date tells nothing, and that in the month is shown."""
    return bool(found.by_month(next(iter(found.contracts)), found.main_sample, event)[0, 0] == 1)


def shown_chances(found: Outlook, option: Option, sample: str, event: int) -> Array:
    """(months, 3): each with its interval."""
    chances = found.by_month(option, sample, event)
    return chances[:, 3:] if holds_today(found, event) else chances[:, :3]


def _label(found: Outlook, event: int) -> str:
    return event_name(found, event) + (" in that month" if holds_today(found, event) else "")


def headline(found: Outlook) -> str:
    """The chance that matters most under the first option, and the option that lowers it most."""
    first, (event, step) = next(iter(found.contracts)), found.main_event
    when = f"by the end of {month_name(found, step)}"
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
    if len(chances) == 1:
        return f"{said}."
    for other in dict.fromkeys([event, *main_events(found)]):
        chance = {
            option: found.by_month(option, found.main_sample, other)[step, 0]
            for option in options_open_to(found, other)
        }
        best = min(chance, key=chance.__getitem__)
        lower = found.difference(best, first, found.main_sample, other)[step, 2] < 0
        if lower and other == event:
            return f"{said}, and {quoted(best.name)} lowers it to {_share(chance[best])}."
        if lower and found.events[other].kind in ("shortfall", "stage_on"):
            return (
                f"{said}; {quoted(best.name)} lowers that of {event_name(found, other)} from "
                f"{_share(chance[first])} to {_share(chance[best])}."
            )
    return f"{said}, and no other option is shown to lower it."


def _steps(found: Outlook) -> list[int]:
    months = months_in(found.question.years)
    return sorted({min(step, months) - 1 for step in (3, 6, 12, 24, months)})


def _met(found: Outlook) -> list[int]:
    """The events that come in any future, of any sample, under any option."""
    return [e for e in found.shown if any(found.by_month(*own, e)[-1, 0] for own in found.counts)]


def main_events(found: Outlook) -> list[int]:
    """Of those that come at all: stages and shortfalls first, and of many the likeliest."""

    def rank(event: int) -> tuple[bool, float]:
        most = max(found.by_month(o, found.main_sample, event)[-1, 0] for o in found.contracts)
        return event != found.main_event[0], (found.events[event].bound > 0) - (most > 0) * (
            1 + most / 2
        )

    return sorted(sorted(_met(found), key=rank)[:_MOST_EVENTS])


def month_table(found: Outlook, events: list[int], beside: int = 2) -> list[Table]:
    first, sample, rows = next(iter(found.contracts)), found.main_sample, []
    drawn = ALL_YEARS if ALL_YEARS in found.samples else "bootstrap"
    others = [name for name in (drawn, "historical") if name != sample and name in found.samples]
    others, last = others[-beside:], found.main_event[1]
    for event in (event for event in events if first in options_open_to(found, event)):
        own = shown_chances(found, first, sample, event)
        cells = [
            Cell(_share(own[s, 0]), " to ".join(map(_share, own[s, 1:3]))) for s in _steps(found)
        ]
        cells += [
            Cell(_share(shown_chances(found, first, name, event)[last, 0])) for name in others
        ]
        rows.append([Cell(_label(found, event)), *cells])
    columns = ["Chance of", *(f"By {month_name(found, step, True)}" for step in _steps(found))]
    columns += [f"{month_name(found, last, True)}, on {_sample(found, name)}" for name in others]
    title = f"Under {quoted(first.name)}, on {_sample(found, sample)}"
    left = len(_met(found)) - len(events)
    caption = f"monthly.csv has {counted(left, 'more event')}." if left else ""
    return [Table(title, columns, rows, caption, whole=True)] if rows else []


def _compared(found: Outlook, option: Option, event: int) -> Cell:
    """Its chance a year ahead, with the change that the option makes."""
    sample, step, first = found.main_sample, found.main_event[1], next(iter(found.contracts))
    if option not in options_open_to(found, event):
        return Cell(NO_STAGE)
    versus, note = next((o for o in found.contracts if o.name == option.versus), first), ""
    if option != versus and not holds_today(found, event):
        points = 100 * found.difference(option, versus, sample, event)[step]
        note = "{:+z.0f} ({:+z.0f} to {:+z.0f})".format(*points).replace("-", "−")
        note = note.replace("+0", "0") if points[0] else "no change"
    return Cell(_share(shown_chances(found, option, sample, event)[step, 0]), note)


def options_table(found: Outlook, events: list[int]) -> list[Table]:
    """Each option beside the others, if there are any."""
    step = found.main_event[1]
    rows = [
        [
            Cell(option.name, colour=look_of(found, option).colour),
            *(_compared(found, option, event) for event in events),
            Cell(significant(storages(found, option, found.main_sample, [0.1])[0, 1 + step], 3)),
        ]
        for option in found.contracts
    ]
    low = f"Storage then, 1 in 10 below ({found.study.spec.units.volume})"
    columns = ["Option", *(_label(found, event) for event in events), low]
    caption = "Beneath each chance is its change in points, on the same futures." if events else ""
    title = f"Each option: the chance by the end of {month_name(found, step)}"
    return [Table(title, columns, rows, caption, whole=True)] if rows[1:] else []


def look_of(found: Outlook, option: Option) -> Look:
    return Look(option.name, list(found.contracts).index(option))


def basis(found: Outlook, intervals: bool = True) -> list[str]:
    """What came in no future, and what the chances rest on."""
    own, forecast = found.samples[found.main_sample], found.position.forecast
    said = f"Chances are shares of {counted(own.count, 'future')}."
    if forecast is not None:
        said = f"Chances are shares of the forecast's {counted(forecast.shape[2], 'member')}."
        if len(forecast) < months_in(own.years):
            said += f" After {month_name(found, len(forecast) - 1)}, each goes on by years like it."
    elif isinstance(own, Onward):
        years, worth = own.rests_on
        said = f"{said[:-1]}, which rest on {counted(years, 'year')} of the record."
        if worth < 0.9 * years:
            said += f" Those like this one count for more, so they are worth about {worth}."
        elif len(own.recent):
            said += " Recent flows have told little in this month, so all count about the same."
    if intervals:
        said += " Ranges are 95% intervals"
        said += "." if forecast is not None else ", which do not allow for so short a record."
    said += " 0% means in none of those, not never."
    said += " A planned cut is not a shortfall." if found.has_stages else ""
    met, end = _met(found), month_name(found, len(found.months) - 1)
    never = listed(event_name(found, event) for event in found.shown if event not in met)
    return [f"In no future tried, up to {end}: {never}."] * bool(never) + [said]


def today(found: Outlook) -> str:
    first = next(iter(found.contracts))
    said = situation(found)
    if found.has_stages:
        said += f" In force today: {listed(map(quoted, found.stages_on(first))) or 'no stage'}."
    if contract := float(found.contracts[first].mean()):
        until, unit = first_of(found.stands_until(first)), found.study.spec.units.volume
        said += f" The contract is {significant(contract)} {unit} a year, until {until}."
    return said


def _apart(cell: Cell) -> tuple[Cell, Cell]:
    return Cell(cell.text), Cell(cell.note)


def digest(found: Outlook) -> list[Item]:
    """As the terminal shows it."""
    items: list[Item] = [*heading(found.study.spec), headline(found), situation(found)]
    items += [contract_table(found), *month_table(found, _met(found), beside=1)]
    for table in options_table(found, events := main_events(found)):
        rows = [
            [Cell("" if place else name), prose(row[0].text), *_apart(row[column])]
            for column, name in enumerate(table.columns[1:], start=1)
            for place, row in enumerate(table.rows)
        ]
        columns = ["Chance of" if events else "Storage", "Option", "By then", "Change, in points"]
        items.append(Table(table.title, columns, rows))
    return [*items, "", *basis(found, intervals=len(found.contracts) > 1)]


def sheets(found: Outlook) -> dict[str, pd.DataFrame]:
    """The workbook's tables."""
    lines = [*heading(found.study.spec), headline(found), today(found), *found.position.notes]
    rows = [
        (option.name, sample, month, *levels)
        for option, sample in found.counts
        for month, levels in zip(
            found.months, storages(found, option, sample, _LEVELS).T[1:].tolist(), strict=True
        )
    ]
    columns = ["option", "sample", "month", *(f"p{100 * level:02.0f}" for level in _LEVELS)]
    tables = {"outlook": pd.DataFrame({"outlook": lines}), "monthly": found.monthly}
    return tables | {"yearly": found.table, "storage": pd.DataFrame(rows, columns=columns)}
