"""outlook.html: the chances year by year, and storage bands."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from experiments.measures.tallies import quantile
from experiments.outlook.chances import Option, Outlook
from experiments.outlook.tables import chance_table, contract_table, doubt, event_name, situation
from experiments.report.page import Chart, Charts, Item, Page, Section
from experiments.report.palette import Look
from experiments.report.style import BAND_LEVELS, Drawing, short, styled
from experiments.report.words import sample_name
from experiments.running.folder import claimed_for, write
from experiments.running.store import digest
from experiments.spreadsheet import to_csv
from sim.calendar import MONTHS


def _looks(found: Outlook) -> dict[Option, Look]:
    spec = found.study.spec
    own = [option for option in found.contracts if option.contract is not None]
    return {
        option: Look(option.name, len(spec.policies) + own.index(option))
        if option in own
        else Look.of(spec, option.name)
        for option in found.contracts
    }


def _bands(found: Outlook, option: Option, look: Look) -> Chart:
    capacity, unit = found.study.system.total_capacity, found.study.spec.units.volume
    drawing = Drawing(short(option.name, 48), "Years from today", f"Combined storage ({unit})")
    bands = {}
    for sample in found.study.resampled:
        below = np.sum([each["storage"] for each in found.counts[option, sample]], 0).cumsum(-1)
        levels = [capacity * quantile(below, level) for level in BAND_LEVELS]
        bands[sample] = np.column_stack([np.full(len(levels), found.storage.sum()), levels])
    when = np.arange(found.question.years * MONTHS + 1) / MONTHS
    drawing.band(when, bands["bootstrap"], look.colour, capacity, bands.get("held-out"))
    for index, event in enumerate(found.events[2:]):
        drawing.level(event.storage, "" if index else "storage watched")
    return drawing.chart(f"outlook-storage-{look.index + 1}")


def _risk(found: Outlook, sample: str, event: int) -> Chart:
    title = f"Chance of {event_name(found, found.events[event])}, {sample_name(sample)}"
    drawing, looks = Drawing(title, "Within so many years", "Chance (%)"), _looks(found)
    years = np.arange(1, found.question.years + 1)
    for option, look in looks.items():
        chances = [100 * found.chance(option, sample, event, each)[0] for each in years.tolist()]
        drawing.line(years, chances, marker=look.marker, **look.line)
    drawing.keys(list(looks.values()), markers=True)
    drawing.axes.set_xticks(years)
    return drawing.chart(f"outlook-{sample}-chance-{event + 1}")


def _section(found: Outlook, event: int) -> Section:
    years = found.question.years
    horizons = sorted({min(each, years) for each in (1, 2, 3, 5, years)})
    items: list[Item] = [chance_table(found, s, event, horizons) for s in found.study.resampled]
    charts = [
        _risk(found, sample, event)
        for sample in found.study.resampled
        if any(found.chance(option, sample, event, years)[0] for option in found.contracts)
    ]
    if charts:
        items.append(
            Charts(charts, "The chance that it has happened at least once. Lower is safer.")
        )
    name = event_name(found, found.events[event])
    return Section(name[0].upper() + name[1:], items)


def save(found: Outlook, folder: Path, overwrite: bool = False) -> Path:
    caption = (
        "Combined storage, month by month. Half of the futures lie above the line, and one in ten "
        "falls below the band."
    )
    contracts = replace(
        contract_table(found), caption=f"{doubt(found)} Small figures are 95% intervals."
    )
    with styled():
        bands = [_bands(found, option, look) for option, look in _looks(found).items()]
        sections = [Section("Today", [situation(found), contracts])]
        sections += [_section(found, event) for event in range(len(found.events))]
        sections.append(Section("Storage", [Charts(bands, caption)]))
    table = to_csv(found.table)
    with claimed_for(folder, "outlook", digest(table), overwrite):
        write(folder / "outlook.csv", table)
        Page("Outlook", found.study.spec, sections, found.study.filled).save(
            folder / "outlook.html"
        )
    return folder / "outlook.html"
