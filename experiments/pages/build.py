"""brief.html, and report.html with its figures and its workbook, from a results folder alone."""

from functools import partial
from importlib import import_module
from pathlib import Path
from typing import Any

from experiments.common.folder import write
from experiments.common.items import Section
from experiments.pages.page import Page
from experiments.pages.view import View
from experiments.runner.finished import Corrected, Finished, Stored
from experiments.runner.pool import HERE, Pool

# By name, so that only the processes that draw them wait for the plotting libraries to load.
_OPENING = (
    "report.opening.verdict_section",
    "report.basin.basin_section",
    "report.comparison.comparison_section",
)
_OF_POLICIES = (
    "report.years.year_section",
    "report.climates.climate_section",
    "report.deficits.deficit_section",
    "report.stages.service_section",
    "report.storage.storage_section",
    "report.contracts.contract_section",
    "report.replays.replay_section",
)
_CLOSING = ("report.realism.realism_section", "report.method.method_section")
_WORKBOOK = "report.workbook.workbook"
_SPELLS = "report.workbook.spells_file"
_BRIEF = "brief.sections.brief"
_SLOW = ("report.storage.storage_section", "report.replays.replay_section")  # started first


def build_report(stored: Stored, pool: Pool = HERE) -> Path:
    """The workers of `pool` must be able to read the folder."""
    folder = stored.folder.absolute()
    order = _sections(stored)
    parts = [_WORKBOOK, _SPELLS, _BRIEF, *sorted(order, key=lambda part: part not in _SLOW)]
    made = dict(zip(parts, pool.map([partial(_made, folder, part) for part in parts]), strict=True))
    write(folder / "report.xlsx", made[_WORKBOOK])
    if made[_SPELLS]:
        write(folder / "spells.csv", made[_SPELLS])
    sections = [made[part] for part in order if made[part].items or made[part].finding]
    spec, filled = stored.study.spec, stored.manifest["filled"]
    Page("Reliability report", spec, sections, filled, abridged=True).save(folder / "report.html")
    Page("Brief for the board", spec, made[_BRIEF], brief=True).save(folder / "brief.html")
    return stored.folder / "report.html"


def figures(finished: Finished) -> dict[str, Any]:
    from experiments.pages.drawing import collecting

    view = View(finished)
    with collecting() as found:
        for part in (*_sections(finished), _BRIEF):
            _made(view, part)
    return found


def _sections(finished: Finished) -> list[str]:
    return [*_OPENING, *(_OF_POLICIES if finished.adoptable else ()), *_CLOSING]


def _made(view: View | Path, part: str) -> Any:
    """A worker is given the folder, and reads it for itself."""
    from experiments.pages.drawing import styled

    view = View(Stored(view)) if isinstance(view, Path) else view
    module, _, function = part.rpartition(".")
    try:
        with styled():
            return getattr(import_module(f"{__package__}.{module}"), function)(view)
    except Corrected as error:
        return Section("History, and the worst drought", [], str(error))
