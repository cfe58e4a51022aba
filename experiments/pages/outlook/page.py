"""outlook.html: the chances year by year, and storage bands."""

from dataclasses import replace

import numpy as np

from experiments.analyses.outlook.chances import Outlook, Span
from experiments.analyses.outlook.options import Option
from experiments.common.items import Chart, Charts, Item, Section, fold, switch
from experiments.common.wording import counted, percent_to, short
from experiments.pages.drawing import BAND_LEVELS, Drawing
from experiments.pages.outlook.tables import (
    chance_table,
    contract_table,
    doubt,
    event_name,
    options_open_to,
    situation,
    storages,
)
from experiments.pages.palette import Look
from experiments.pages.words import sample_name
from sim.timeline import A_MONTH, months_in


def _looks(found: Outlook) -> dict[Option, Look]:
    spec = found.study.spec
    own = [option for option in found.contracts if option.contract is not None]
    looks = {option: Look.of(spec, option.name) for option in found.contracts if option not in own}
    return looks | {
        option: Look(option.name, at) for at, option in enumerate(own, len(spec.policies))
    }


def _bands(found: Outlook, option: Option, look: Look) -> Chart:
    capacity, unit = found.systems[option].total_capacity, found.study.spec.units.volume
    drawing = Drawing(short(option.name, 48), "Years from today", f"Combined storage ({unit})")
    bands = {name: storages(found, option, name, BAND_LEVELS) for name in found.study.resampled}
    when = np.arange(months_in(found.question.years) + 1) * A_MONTH
    drawing.band(when, bands["bootstrap"], look.colour, capacity, bands.get("held-out"))
    watched = [event.bound for event in found.events if event.kind == "storage_below"]
    drawing.levels(watched, "storage watched")
    return drawing.chart(f"outlook-storage-{look.index + 1}")


def _risk(found: Outlook, sample: str, event: int, span: Span) -> Chart:
    title = f"Chance of {short(event_name(found, event), 48)}, {sample_name(sample)}"
    title += "" if span == "within" else ", year by year"
    x = "Within so many years" if span == "within" else "In this year"
    drawing, years = Drawing(title, x, "Chance (%)"), np.arange(1, found.question.years + 1)
    options = options_open_to(found, event)
    looks = {option: look for option, look in _looks(found).items() if option in options}
    for option, look in looks.items():
        chances = [100 * found.chance(option, sample, event, n, span)[0] for n in years.tolist()]
        drawing.line(years, chances, marker=look.marker, **look.line)
    drawing.keys(list(looks.values()), markers=True)
    drawing.axes.set_xticks(years)
    top = min(drawing.axes.get_ylim()[1], 100)
    drawing.axes.set_ylim(-0.04 * top, 1.04 * top)
    return drawing.chart(
        f"outlook-{sample}-{'chance' if span == 'within' else 'yearly'}-{event + 1}"
    )


def _section(found: Outlook, event: int) -> Section:
    years, samples = found.question.years, found.study.resampled
    horizons = {
        "within": sorted({min(horizon, years) for horizon in (1, 2, 3, 5, years)}),
        "in_year": list(range(1, years + 1)),
    }
    spans: list[Span] = ["within", "in_year"] if years > 1 else ["within"]
    caption = "The chance that it has happened at least once"
    caption += ", and that it happens at some time in each year." if years > 1 else "."

    def shown(sample: str) -> list[Item]:
        tables = [
            part
            for span in spans
            for part in chance_table(found, sample, event, horizons[span], span).in_parts(5)
        ]
        if not any(found.chance(option, sample, event, years)[0] for option in found.contracts):
            return fold("The figures", tables)
        charts = [_risk(found, sample, event, span) for span in spans]
        return [Charts(charts, caption), *fold("The figures", tables)]

    items = switch("Sample", {sample_name(sample): shown(sample) for sample in samples})
    return Section(f"Chance of {event_name(found, event)}", items, _finding(found, event))


def _finding(found: Outlook, event: int) -> str:
    years = found.question.years
    chances = {
        option.name: found.chance(option, "bootstrap", event, years)[0]
        for option in options_open_to(found, event)
    }
    ranked = sorted(chances, key=chances.__getitem__)
    ends = {percent_to(chances[name], 0.01): name for name in ranked[:1] + ranked[-1:]}
    said = " to ".join(f"{chance} under {name}" for chance, name in ends.items())
    within = f"Within {counted(years, 'year')}, on the fit years,"
    if not any(chances.values()):
        return f"{within} it comes in no simulated future."
    if len(ends) == 1:
        return f"{within} the chance is {next(iter(ends))}."
    return f"{within} the chance runs from {said}."


def sections(found: Outlook) -> list[Section]:
    """Today's contracts and storage bands, then a section for each event."""
    caption = (
        "Combined storage, month by month. Half of the futures lie above the line, and one in ten "
        "falls below the band."
    )
    contracts = replace(
        contract_table(found), caption=f"{doubt(found)} Small figures are 95% intervals."
    )
    bands = [_bands(found, option, look) for option, look in _looks(found).items()]
    today = Section("Today", [Charts(bands, caption), contracts], situation(found))
    return [today, *(_section(found, event) for event in found.shown)]
