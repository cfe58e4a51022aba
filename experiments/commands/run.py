"""The main job from study to report."""

import logging
from collections.abc import Sequence
from pathlib import Path

from experiments.runner.finished import Stored
from experiments.runner.jobs import Job, RunOptions, run_jobs
from experiments.runner.pool import Pool
from experiments.study.study import Study
from sim.errors import InputError


def run_study(
    study: Study, folder: Path, policies: Sequence[str], options: RunOptions, report: bool = True
) -> None:
    job = Job(study, folder, study.policies(policies))

    def build(pool: Pool) -> None:
        from experiments.pages.build import build_report

        build_report(Stored(folder), pool)

    run_jobs([job], options, then=build if report else None)
    if study.spec.baseline and study.spec.baseline not in job.files_of:
        logging.getLogger("drawdown").warning(
            f"The baseline, {study.spec.baseline}, was not run, so nothing is compared with it."
        )


def check_required(study: Study, required: Sequence[str], policies: Sequence[str]) -> None:
    """Before the run, so that a slip in --require costs no time."""
    for policy in study.policies(required, "--require") if required else ():
        if not study.spec.criteria:
            raise InputError("--require: the study has no [[criteria]] to pass.")
        if not policy.adoptable:
            raise InputError(f'--require: "{policy.name}" is a bound, and cannot be adopted.')
        if policies and policy.name not in policies:
            raise InputError(f'--require: "{policy.name}" is not among those chosen by --policy.')
