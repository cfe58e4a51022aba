"""The commands that run an analysis: claim the folder, analyse, print, and save the page.

Each imports only what it needs, since the solver and the plotting libraries are slow to load.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from importlib import import_module
from pathlib import Path
from typing import Any

from pandas import DataFrame

from experiments.analyses.outlook.ahead import look_ahead
from experiments.analyses.outlook.chances import Outlook
from experiments.analyses.outlook.question import Question
from experiments.commands.output import FORM, answer, name_page, progress
from experiments.common.folder import claimed_for, write
from experiments.common.items import Section
from experiments.common.spreadsheet import to_csv_file, to_workbook
from experiments.pages.page import Page, heading
from experiments.pages.words import Words
from experiments.runner.block_files import digest
from experiments.runner.jobs import RunOptions, run_jobs
from experiments.study.study import Study
from sim.calendar import year_and_month

_TITLES = {"frontier": "Trade-offs", "stress": "Stress test", "paper": "The paper, repeated"}
Sections = Callable[[], list[Section]]


def save_page(
    study: Study,
    out: Path,
    name: str,
    draw: Sections,
    tables: dict[str, DataFrame],
    footer: str = "",
) -> Path:
    """Writes NAME.html and a CSV file for each table, in a folder that is claimed. With a `footer`
    the page is set tight, as the brief is."""
    from experiments.pages.drawing import styled

    for stem, table in tables.items():
        write(out / f"{stem}.csv", to_csv_file(table))
    with styled():
        page = Page(
            _TITLES.get(name, name.title()), study.spec, draw(), study.filled, bool(footer), footer
        )
    page.save(out / f"{name}.html")
    return out / f"{name}.html"


def outlook(
    study: Study, asked: Question, out: Path | None, workers: int | None, overwrite: bool
) -> Outlook:
    """The chances. With `out`, writes their page, tables and workbook."""
    with progress("Looking ahead") as bar:
        found = look_ahead(study, asked, workers, bar)
    dated = found.position.date is not None
    answer(lambda: _outlook_page("board" if dated else "tables").digest(found), found.as_data)
    if out is not None:
        tables = {"outlook": found.table, "monthly": found.monthly}
        draw = partial(_outlook_page("board_page" if dated else "page").sections, found)
        with claimed_for(out, "outlook", digest(to_csv_file(found.table)), overwrite):
            write(out / "outlook.xlsx", to_workbook(_outlook_page("board").sheets(found)))
            footer = "Every month's figures are in monthly.csv and outlook.xlsx." if dated else ""
            name_page(save_page(found.study, out, "outlook", draw, tables, footer))
    elif FORM.get() == "text":
        print(f"For every {'month' if dated else 'year'} and the storage bands, add --out DIR.")
    return found


def _outlook_page(name: str) -> Any:
    return import_module(f"experiments.pages.outlook.{name}")


def hindcast(study: Study, date: str | None, out: Path | None, overwrite: bool) -> DataFrame:
    """A row for each year of the record. With `out`, writes their page."""
    from experiments.analyses.explain import read_month
    from experiments.analyses.outlook.hindcast import hindcast

    month = year_and_month(read_month(date, "--date"))[1] if date else study.system.year_start
    found, page = hindcast(study, month), _outlook_page("hindcast")
    answer(lambda: page.digest(found), found.as_data)
    if out is not None:
        with claimed_for(out, "hindcast", digest(to_csv_file(found.table)), overwrite):
            draw = partial(page.sections, found)
            name_page(save_page(study, out, "hindcast", draw, {"hindcast": found.table}))
    return found.table


def plan(study: Study, *question: Any) -> dict[str, Any]:
    """One solve of the program. `question` is what `analyses.outlook.plan.plan` takes."""
    from experiments.analyses.outlook.plan import plan
    from experiments.pages import plan as page

    found = plan(study, *question)
    answer(lambda: page.digest(study, found), lambda: found)
    return found


def yields(
    study: Study,
    out: Path | None,
    overwrite: bool,
    policy: str | None,
    years: list[Any],
    demand: str | None,
    *question: Any,
) -> dict[str, Any]:
    """The yields, with a balance if there is a `policy` or any `years`. With `out`, writes their
    page. `question` is the rest of what `find_yields` takes."""
    from experiments.analyses.yields.balance import find_balance
    from experiments.analyses.yields.curves import curves
    from experiments.analyses.yields.firm import find_yields
    from experiments.pages.yields import balance, wording

    found, dated = find_yields(study, demand, *question), None
    if policy is not None or years:
        with progress("Balancing supply and demand") as bar:
            dated = find_balance(study, demand, policy, years, bar)
    data = found.as_data() | (dated.as_data() if dated else {})
    answer(lambda: wording.digest(found) + (balance.digest(dated) if dated else []), lambda: data)
    if out is not None:
        from experiments.pages.yields.page import balance_sections, sections

        tables = dated.tables if dated else {}
        if not dated or data["record_yield"] is not None:
            with progress("Tracing the curves") as bar:
                tables["yield"] = curves(found, bar)

        def draw() -> list[Section]:
            return (balance_sections(dated) if dated else []) + sections(found, tables.get("yield"))

        files = [to_csv_file(table) for table in tables.values()]
        written = [repr((policy, dated.written))] if dated else []
        with claimed_for(out, "yield", digest(*files, *written), overwrite):
            name_page(save_page(study, out, "yield", draw, tables))
    return data


def frontier(
    study: Study,
    out: Path,
    setting: str,
    values: list[float],
    policies: list[str],
    options: RunOptions,
) -> DataFrame:
    """The points of a sweep. Writes their page."""
    from experiments.analyses.frontier.points import read_frontier
    from experiments.analyses.frontier.sweeps import jobs_for
    from experiments.pages.frontier import page

    jobs = jobs_for(study, out, setting, values, policies)
    with claimed_for(out, "frontier", setting, options.overwrite), progress("Sweeping") as bar:
        run_jobs(list(jobs.values()), replace(options, progress=bar))
        found = read_frontier(study, setting, jobs)
        tables = {"frontier": found.table, "frontier-criteria": found.criteria}
        path = save_page(study, out, "frontier", lambda: page.sections(found), tables)
    answer(lambda: [*heading(study.spec), *page.digest(found), f"Page: {path}"])
    return found.table


def stress(
    study: Study, out: Path, factors: list[list[float]], policies: list[str], options: RunOptions
) -> DataFrame:
    """The verdicts over a grid of futures. Writes their page."""
    from experiments.analyses.stress import stress_grid
    from experiments.pages import stress as page

    found = stress_grid(study, out / "grid", factors, policies)
    with claimed_for(out, "stress", "", options.overwrite), progress("Stressing") as bar:
        run_jobs([found.job], replace(options, progress=bar))
        path = save_page(
            study, out, "stress", lambda: page.sections(found), {"stress": found.table}
        )
    answer(lambda: [*heading(study.spec), *page.digest(found), f"Page: {path}"])
    return found.table


def paper(
    study: Study, out: Path, traces: int | None, largest_tree: int, options: RunOptions
) -> dict[str, DataFrame]:
    """The tables of the paper's experiments, by name. Writes them, and their page."""
    from experiments.analyses.paper.findings import findings
    from experiments.analyses.paper.repeat import as_in_paper, repeat
    from experiments.analyses.paper.sizes import size_job
    from experiments.pages.paper import page
    from experiments.pages.paper.findings import worded

    study = as_in_paper(study)
    sizes = size_job(study, out / "tree-size", traces, largest_tree)
    with claimed_for(out, "paper", "", options.overwrite), progress("Repeating the paper") as bar:
        solves, data = repeat(study, sizes, replace(options, progress=bar))
        data["findings"] = worded(Words(study.spec), findings(study, solves, data))
        path = save_page(
            study, out, "paper", lambda: page.sections(sizes.study, solves, data), data
        )
    answer(lambda: [*heading(study.spec), *page.digest(study, data), f"Page: {path}"])
    return data
