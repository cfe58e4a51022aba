"""The main job from study to report."""

import logging
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from experiments.commands.results import Results
from experiments.common.items import Cell, Code, Item, Points, Table
from experiments.common.wording import counted
from experiments.measures.criteria import PASS
from experiments.pages.page import heading
from experiments.pages.report.pasting import pasteable
from experiments.pages.report.service import cut_tables, stage_tables, supply_tables
from experiments.pages.report.verdict import headline, off_the_board, reason, scoreboard, sentences
from experiments.pages.report.view import View
from experiments.pages.words import sample_name
from experiments.runner.finished import Stored
from experiments.runner.jobs import Job, RunOptions, run_jobs
from experiments.runner.pool import Pool
from experiments.study.study import Study
from sim.errors import InputError


def run_study(
    study: Study, folder: Path, policies: Sequence[str], options: RunOptions, report: bool = True
) -> Results:
    job = Job(study, folder, study.policies(policies))

    def build(pool: Pool) -> None:
        from experiments.pages.build import build_report

        build_report(Stored(folder), pool)

    run_jobs([job], options, then=build if report else None)
    if study.spec.baseline and study.spec.baseline not in job.files_of:
        logging.getLogger("drawdown").warning(
            f"The baseline, {study.spec.baseline}, was not run, so nothing is compared with it."
        )
    return Results(folder)


def check_required(study: Study, required: Sequence[str], policies: Sequence[str]) -> None:
    """Before the run, so that a slip in --require costs no time."""
    for policy in study.policies(required, "--require") if required else ():
        if not study.spec.criteria:
            raise InputError("--require: the study has no [[criteria]] to pass.")
        if not policy.adoptable:
            raise InputError(f'--require: "{policy.name}" is a bound, and cannot be adopted.')
        if policies and policy.name not in policies:
            raise InputError(f'--require: "{policy.name}" is not among those chosen by --policy.')


def unmet(folder: Path, required: Sequence[str]) -> list[str]:
    """A sentence for each required policy that does not pass."""
    view = View(Stored(folder))
    return [
        f"{name} does not pass ({view.stored.verdict(name)}). {reason(view, name)}"
        for name in required
        if view.stored.verdict(name) != PASS
    ]


def _with_intervals(table: Table) -> Table:
    """The terminal shows no notes, so each joins its figure."""
    rows = [
        [
            Cell(f"{cell.text} ({cell.note})" if cell.note else cell.text, tone="prose")
            for cell in row
        ]
        for row in table.rows
    ]
    return replace(table, rows=rows)


def digest(folder: Path) -> list[Item]:
    """What a run ends with in the terminal."""
    view = View(Stored(folder))
    items: list[Item] = [*heading(view.spec)]
    for name in view.simulated if view.policies else ():
        sample = view.study.samples[name]
        size = f"{counted(sample.count, 'trace')} of {counted(sample.years, 'year')}"
        made = f" from the {sample_name(name)}" if name in view.study.judged else ""
        items.append(replace(scoreboard(view, name, terminal=True), title=f"{name}: {size}{made}"))
        items += off_the_board(view, name)
        items += map(_with_intervals, stage_tables(view, name))
        items += [*cut_tables(view, name), *supply_tables(view, name)]
    why = [f"{name}: {text}" for name in view.policies if (text := reason(view, name))]
    items += ["", headline(view), Points(sentences(view) + why)]
    for name, text in pasteable(view).items():
        items += ["", f"To keep {name} as it was tuned, paste this into the study:", Code(text)]
    return items
