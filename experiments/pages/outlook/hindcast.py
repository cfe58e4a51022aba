"""A hindcast in words, and as a page."""

import numpy as np

from experiments.analyses.outlook.hindcast import Hindcast
from experiments.common.items import Charts, Item, Section
from experiments.common.wording import first_of
from experiments.pages.drawing import WHOLE, Drawing
from experiments.pages.page import heading
from experiments.pages.palette import BLUE, ORANGE
from scenarios.onward import LIKENESS


def _said(found: Hindcast) -> list[str]:
    data = found.as_data()
    held, skill = (
        f"{data[name]:z.0%} ({data[f'{name}_low']:z.0%} to {data[f'{name}_high']:z.0%})".replace(
            "-", "−"
        )
        for name in ("coverage", "skill")
    )
    verdict = "Recent flows are not shown to help in this month."
    if data["skill_low"] > 0 and data["skill"] >= 0.01:
        verdict = "Recent flows clearly help in this month."
    if data["skill_high"] < 0 and data["skill"] <= -0.01:
        verdict = "Over a whole year from this month, drawing from any year did better."
    if data["coverage_high"] < 0.8:
        verdict += " The band is too narrow, so take the outlook's chances as too sure."
    return [
        f"From {first_of(found.month)} of each of {data['years']} years, the 80% band on "
        f"the next twelve months' inflow held in {held}.",
        f"Its skill is {skill}: the share by which its ranked probability score (CRPS) beats that "
        f"of ignoring the last {LIKENESS} months. {verdict}",
        "Each year was forecast without itself or the years on either side. "
        "Ranges are 95% intervals. This tests the draw of inflows, not a forecast of your own.",
    ]


def digest(found: Hindcast) -> list[Item]:
    """As the terminal shows it."""
    return [*heading(found.study.spec), *_said(found)]


def sections(found: Hindcast) -> list[Section]:
    table, (finding, *rest) = found.table, _said(found)
    years = np.array([int(date.rpartition("-")[0]) for date in table["date"]])
    y = f"Next twelve months ({found.study.spec.units.volume})"
    drawing = Drawing("Each year's band, and what came", "Year", y, 3.2, WHOLE)
    drawing.axes.vlines(years, table["p10"], table["p90"], BLUE, alpha=0.4, linewidth=3)
    drawing.key("80% band", color=BLUE, alpha=0.4, linewidth=5)
    for held, label, colour, marker in (
        (True, "within it", BLUE, "o"),
        (False, "outside it", ORANGE, "X"),
    ):
        own = (table["held"] == held).to_numpy()
        drawing.line(years[own], table["observed"][own], color=colour, marker=marker, ms=4, ls="")
        drawing.key(label, color=colour, marker=marker, linestyle="")
    drawing.whole_years()
    items: list[Item] = [Charts([drawing.chart("hindcast")]), *rest]
    return [Section("Can the outlook be trusted?", items, finding)]
