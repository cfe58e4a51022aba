"""report.xlsx: the report's tables, one a sheet."""

from contextlib import suppress

import pandas as pd

from experiments.common.spreadsheet import to_csv_file, to_workbook
from experiments.findings.outcomes import worst_trace
from experiments.pages.page import Page
from experiments.pages.report.contracts import curve_table
from experiments.pages.report.deficits import met_table
from experiments.pages.report.method import definitions
from experiments.pages.report.replays import monthly_table
from experiments.pages.report.resemblance import rank_table, return_table
from experiments.pages.report.service import service_table
from experiments.pages.report.storage import band_table
from experiments.pages.report.verdict import sentences
from experiments.pages.sentences import headline
from experiments.pages.view import View
from experiments.runner.finished import Corrected


def spells_file(view: View) -> str:
    """spells.csv, or nothing if no stage came on."""
    spells = list(view.findings.spells.values())
    return to_csv_file(pd.DataFrame(spells)) if spells else ""


def workbook(view: View) -> bytes:
    """The file, with the findings on its first sheet."""
    banners = Page("", view.spec, [], view.stored.manifest["filled"]).banners
    units = f"Volumes are in {view.words.unit}, and money is in {view.words.currency}."
    if view.parts.lowest_levels:
        units += f" Levels are in {view.words.level_unit.removeprefix('in ')}."
    units += " Energy is in MWh." if view.parts.plants else ""
    lines = [view.spec.name, *banners, headline(view), *sentences(view), units]
    sheets = {"verdict": pd.DataFrame({"verdict": lines})}
    sheets |= {name: view.stored.table(name) for name in ("summary", "differences", "criteria")}
    if view.plausible:
        sheets["climates"] = view.stored.table("climates")
    if view.spec.evaluation.windows():
        sheets["windows"] = view.stored.table("windows")
    if view.dated:
        sheets["by_year"] = view.stored.table("by_year")
    if view.policies:
        sheets |= {
            "levels of service": service_table(view),
            "spells": pd.DataFrame(list(view.findings.spells.values())),
            "storage bands": band_table(view),
            "demand met": met_table(view),
            "rule curves": curve_table(view),
            "historical": pd.concat(view.stored.annual(p, "historical") for p in view.policies),
        }
        with suppress(Corrected):  # as the report says
            sheets["worst drought"] = monthly_table(view, *worst_trace(view)[1:])
    sheets["traces and record"] = rank_table(view.study)
    sheets["drought of record"] = return_table(view.study)
    sheets["metrics"] = pd.DataFrame(definitions(view.parts), columns=["metric", "definition"])
    return to_workbook({name: table for name, table in sheets.items() if len(table)})
