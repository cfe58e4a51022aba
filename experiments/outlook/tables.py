"""An outlook as tables, for the terminal and the page, and as plain data."""

from typing import Any

from experiments.outlook.chances import Event, Outlook
from experiments.report.page import Cell, Item, Table, heading
from experiments.report.words import Words, counted, exact, listed, percent, sample_name
from sim.calendar import MONTH_NAMES


def situation(found: Outlook) -> str:
    system, words = found.study.system, Words(found.study.spec)
    total, last = float(found.storage.sum()), found.question.last_inflow
    text = (
        f"On 1 {MONTH_NAMES[system.year_start - 1]} storage is {words.volume(total)}, "
        f"{total / system.total_capacity:.0%} of capacity"
    )
    if system.lakes > 1:
        lakes = zip(system.names, found.storage, strict=True)
        text += f": {listed(f'{name} {exact(held)}' for name, held in lakes)}"
    if last is None:
        return f"{text}. Last year's inflow is not given, so any year may come next."
    return (
        f"{text}. Next year is drawn from those that followed an inflow near {words.volume(last)}."
    )


def event_name(found: Outlook, event: Event) -> str:
    if event.name == "storage_below":
        return f"storage below {Words(found.study.spec).volume(event.storage)}"
    return event.name.replace("_", " ")


def contract_table(found: Outlook) -> Table:
    trees = any(len(today) > 1 for today in found.contracts.values())
    dates = {found.stands_until(each) for each in found.contracts} != {
        found.study.system.year_start
    }
    rows = [
        [
            Cell(option.name),
            Cell(exact(today.mean())),
            *[Cell(f"{exact(today.min())} to {exact(today.max())}" * (len(today) > 1))] * trees,
            *[Cell(f"1 {MONTH_NAMES[found.stands_until(option) - 1]}")] * dates,
        ]
        for option, today in found.contracts.items()
    ]
    columns = ["Option", "Contract", *["Range across its trees"] * trees, *["Stands until"] * dates]
    return Table(f"Today's contract, {found.study.spec.units.volume} a year", columns, rows)


def chance_table(found: Outlook, sample: str, event: int, horizons: list[int]) -> Table:
    rows = []
    for option in found.contracts:
        chances = [map(percent, found.chance(option, sample, event, each)) for each in horizons]
        cells = [Cell(value, f"{low} to {high}") for value, low, high in chances]
        rows.append([Cell(option.name), *cells])
    title = f"Chance of {event_name(found, found.events[event])}, {sample_name(sample)}"
    return Table(title, ["Option", *(f"Within {counted(n, 'year')}" for n in horizons)], rows)


def doubt(found: Outlook) -> str:
    traces = found.study.spec.evaluation.traces
    return (
        f"Each chance is a share of {counted(traces, 'simulated future')}, so 0% means none of "
        "those, not never. No simulated year is drier than the driest on record."
    )


def digest(found: Outlook) -> list[Item]:
    """One table a sample, with every event at a short, a middling and a long range."""
    spec, years = found.study.spec, found.question.years
    items: list[Item] = [*heading(spec), situation(found), contract_table(found)]
    horizons = sorted({1, min(3, years), years})
    for sample in found.study.resampled:
        tables = [chance_table(found, sample, i, horizons) for i in range(len(found.events))]
        rows = [
            [parts[0][0], *(Cell(" / ".join(cell.text for cell in part[1:])) for part in parts)]
            for parts in zip(*(table.rows for table in tables), strict=True)
        ]
        within = " / ".join(map(str, horizons))
        columns = ["Option", *(event_name(found, event) for event in found.events)]
        title = f"Chance within {within} year{'s' * (years > 1)}, on the {sample_name(sample)}"
        items.append(Table(title, columns, rows))
    return [*items, "", doubt(found)]


def as_data(found: Outlook) -> dict[str, Any]:
    """Lists of chances run from within one year upwards."""
    study, years = found.study, range(1, found.question.years + 1)

    def chances(option: Any, sample: str, index: int) -> dict[str, Any]:
        event = found.events[index]
        rows = [found.chance(option, sample, index, each) for each in years]
        lists = dict(zip(("chance", "low", "high"), zip(*rows, strict=True), strict=True))
        level = {"storage": event.storage} if event.name == "storage_below" else {}
        return {"sample": sample, "event": event.name} | level | lists

    return {
        "storage": dict(zip(study.system.names, found.storage.tolist(), strict=True)),
        "last_inflow": found.question.last_inflow,
        "synthetic": study.spec.inflows.synthetic,
        "traces": study.spec.evaluation.traces,
        "within_years": list(years),
        "options": [
            {
                "name": option.name,
                "contract": float(today.mean()),
                "contract_by_tree": today.tolist(),
                "stands_until_month": found.stands_until(option),
                "chances": [
                    chances(option, sample, index)
                    for sample in study.resampled
                    for index in range(len(found.events))
                ],
            }
            for option, today in found.contracts.items()
        ],
    }
