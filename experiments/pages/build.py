"""report.html, its figures and its workbook, from a results folder alone."""

from functools import partial
from importlib import import_module
from pathlib import Path
from typing import Any

from experiments.common.folder import write
from experiments.pages.page import Page
from experiments.pages.report.view import View
from experiments.runner.finished import Stored
from experiments.runner.pool import HERE, Pool

# By name, so that only the processes that draw them wait for the plotting libraries to load.
_OPENING = ("opening.verdict_section", "basin.basin_section", "comparison.comparison_section")
_OF_POLICIES = (
    "climates.climate_section",
    "deficits.deficit_section",
    "service.service_section",
    "storage.storage_section",
    "contracts.contract_section",
    "replays.replay_section",
)
_CLOSING = ("realism.realism_section", "method.method_section")
_WORKBOOK = "workbook.workbook"
_SLOW = ("storage.storage_section", "replays.replay_section")  # started first


def build_report(stored: Stored, pool: Pool = HERE) -> Path:
    """The workers of `pool` must be able to read the folder."""
    folder = stored.folder.absolute()
    order = [*_OPENING, *(_OF_POLICIES if stored.adoptable else ()), *_CLOSING]
    parts = [_WORKBOOK, *sorted(order, key=lambda part: part not in _SLOW)]
    made = dict(zip(parts, pool.map([partial(_make, folder, part) for part in parts]), strict=True))
    write(folder / "report.xlsx", made[_WORKBOOK])
    sections = [made[part] for part in order if made[part].items or made[part].finding]
    page = Page("Reliability report", stored.study.spec, sections, stored.manifest["filled"])
    page.save(folder / "report.html")
    return stored.folder / "report.html"


def _make(folder: Path, part: str) -> Any:
    from experiments.pages.drawing import styled

    module, _, function = part.partition(".")
    with styled():
        return getattr(import_module(f"{__package__}.report.{module}"), function)(
            View(Stored(folder))
        )
