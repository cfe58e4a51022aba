"""report.html, its figures and its workbook, from a results folder alone."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

import pandas as pd

from experiments.report.comparison import comparison_section, tradeoff_section
from experiments.report.contracts import contract_section, curve_table
from experiments.report.deficits import deficit_section, met_table
from experiments.report.method import definitions, method_section
from experiments.report.page import Page, Section
from experiments.report.realism import realism_section, realism_table
from experiments.report.replays import monthly_table, replay_section, worst_drought
from experiments.report.storage import band_table, storage_section
from experiments.report.style import styled
from experiments.report.verdict import headline, sentences, verdict_section
from experiments.report.view import View
from experiments.running.folder import write
from experiments.running.pool import HERE, Pool
from experiments.running.stored import Stored
from experiments.spreadsheet import to_workbook

Part = Callable[[View], Section]
_OF_POLICIES = (
    tradeoff_section,
    storage_section,
    deficit_section,
    contract_section,
    replay_section,
)


def build_report(stored: Stored, pool: Pool = HERE) -> Path:
    """The workers of `pool` must be able to read the folder."""
    view, folder = View(stored), stored.folder.absolute()
    parts: list[Part] = [verdict_section, comparison_section]
    parts += [*(_OF_POLICIES if view.policies else ()), realism_section, method_section]
    works = [partial(_section, folder, part) for part in parts]
    workbook, *sections = pool.map([partial(_workbook, folder), *works])
    write(folder / "report.xlsx", workbook)
    _page(view, sections).save(folder / "report.html")
    return stored.folder / "report.html"


def _page(view: View, sections: list[Section]) -> Page:
    return Page("Reliability report", view.spec, sections, view.stored.manifest["filled"])


def _section(folder: Path, part: Part) -> Section:
    with styled():
        return part(View(Stored(folder)))


def _workbook(folder: Path) -> bytes:
    view = View(Stored(folder))
    units = f"Volumes are in {view.words.unit}, and money is in {view.words.currency}."
    lines = [view.spec.name, *_page(view, []).banners, headline(view), *sentences(view), units]
    sheets = {"verdict": pd.DataFrame({"verdict": lines})}
    sheets |= {name: view.stored.table(name) for name in ("summary", "differences", "criteria")}
    if view.policies:
        sheets |= {
            "storage bands": band_table(view),
            "demand met": met_table(view),
            "rule curves": curve_table(view),
            "historical": pd.concat(
                view.stored.annual(each, "historical") for each in view.policies
            ),
            "worst drought": monthly_table(view, *worst_drought(view)[1:]),
        }
    sheets["traces and record"] = realism_table(view)
    sheets["metrics"] = pd.DataFrame(definitions(), columns=["metric", "definition"])
    return to_workbook({name: table for name, table in sheets.items() if len(table)})
