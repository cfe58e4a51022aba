"""`drawdown paper`: from a study to one page and its data."""

from pathlib import Path

from experiments.commands.paper import page
from experiments.commands.paper.data import Tables, tables
from experiments.commands.paper.findings import findings
from experiments.commands.paper.sizes import size_job, size_table
from experiments.commands.paper.solves import solve_all
from experiments.commands.plan import program_settings
from experiments.common.folder import claimed_for, write
from experiments.common.items import Item
from experiments.common.spreadsheet import to_csv_file
from experiments.pages.drawing import styled
from experiments.pages.page import Page, heading
from experiments.pages.words import Words
from experiments.runner.jobs import RunOptions, run_jobs, saved
from experiments.runner.pool import open_pool
from experiments.study.study import Study
from sim.errors import SolveError


def reproduce(
    study: Study,
    out: Path,
    traces: int | None,
    largest_tree: int,
    options: RunOptions,
) -> tuple[Tables, list[Item]]:
    """The tree sizes take most of the time, and resume as a run does."""
    program_settings(study)  # refuses a study whose prices give the program no answer
    settings = study.spec.as_data()
    for key in ("balanced", "confidence", "climate_traces"):  # the paper's bootstrap, and no other
        settings["evaluation"].pop(key, None)
    study = study.edited(settings)
    job = size_job(study, out / "tree-size", traces, largest_tree)
    with claimed_for(out, "paper", "", options.overwrite):
        run_jobs([job], options)
        with open_pool(options.workers, options.scheduler) as pool:
            try:
                solves = solve_all(study, pool, options.progress)
            except SolveError as error:
                raise saved(error, out) from None
        data = tables(study, solves)
        data |= {"findings": findings(study, solves, data), "tree-size": size_table(job)}
        for name, table in data.items():
            write(out / f"{name}.csv", to_csv_file(table))
        with styled():
            sections = page.sections(job.study, solves, data)
        Page("The paper, repeated", study.spec, sections, study.filled).save(out / "paper.html")
    return data, [
        *heading(study.spec),
        page.finding_table(data["findings"], evidence=False),
        "",
        page.tally(data["findings"]),
        *page.size_verdict(Words(study.spec), data["tree-size"]),
        f"Page: {out / 'paper.html'}",
    ]
