"""The command line. Each command imports what it needs, so that `--help` is quick."""

import json
import logging
import os
import sys
from pathlib import Path
from typing import Annotated, Any

import typer
from typer import Argument, Option

import drawdown
from drawdown import _options as o
from drawdown._api import load

app = typer.Typer(
    help="Test reservoir policies on inflows that they have never seen, before adopting them.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)


def _version(asked: bool) -> None:
    if asked:
        print(f"drawdown {drawdown.__version__}")
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[
        bool, Option("--version", callback=_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    logging.getLogger("drawdown").addHandler(_Notes())
    logging.getLogger("drawdown").propagate = False


class _Notes(logging.Handler):
    """Writes to whatever standard error is at the time: the progress bar borrows it."""

    def emit(self, record: logging.LogRecord) -> None:
        _complain(f"note: {record.getMessage()}")


def _complain(text: str) -> None:
    from sim.errors import printable

    print(printable(text), file=sys.stderr)


def _show(items: Any) -> None:
    from experiments.terminal import show

    show(items)


def _print_json(value: Any) -> None:
    print(json.dumps(value, indent=1))


def _print_csv(table: Any) -> None:
    from experiments.spreadsheet import to_csv

    sys.stdout.buffer.write(to_csv(table).encode())


@app.command()
def demo(
    out: o.Out = Path("drawdown-demo"),
    traces: o.Traces = None,
    years: o.Years = None,
    seed: o.Seed = None,
    policies: o.Policies = None,
    require: o.Require = None,
    workers: o.Workers = None,
    scheduler: o.Scheduler = None,
    overwrite: o.Overwrite = False,
    no_report: o.NoReport = False,
) -> None:
    """Run the bundled study, whose inflow record is synthetic."""
    from experiments.study.study import DEMO

    run(DEMO, out, traces, years, seed, policies, require, workers, scheduler, overwrite, no_report)


@app.command()
def init(
    folder: Annotated[Path, Argument(metavar="DIR", help="Where to write study.toml.")],
    flows: Annotated[Path | None, Argument(metavar="[FLOW_FILE]", help="Your inflow file.")] = None,
    unit: Annotated[
        str | None, Option(help='The unit of its numbers, such as "AF" or "cfs".')
    ] = None,
    series: Annotated[
        list[str] | None, Option(metavar="NAME", help="A series to give a reservoir. Repeatable.")
    ] = None,
    sheet: Annotated[str | None, Option(metavar="NAME", help="The worksheet.")] = None,
) -> None:
    """Write a commented study to start from."""
    from experiments.study.starter import start

    _show(start(folder, flows, unit, series or [], sheet)[1])


@app.command()
def check(study: o.Study) -> None:
    """Show what a study was understood to say, and list all its problems."""
    from experiments.study.describe import describe

    items, problems = describe(study)
    _show(items)
    if problems:
        raise drawdown.InputError(*problems)


@app.command()
def run(
    study: o.Study,
    out: o.Out,
    traces: o.Traces = None,
    years: o.Years = None,
    seed: o.Seed = None,
    policies: o.Policies = None,
    require: o.Require = None,
    workers: o.Workers = None,
    scheduler: o.Scheduler = None,
    overwrite: o.Overwrite = False,
    no_report: o.NoReport = False,
) -> None:
    """Test a study's policies and write the report. Run it again to resume."""
    from experiments.results import check_required, digest, run_study, unmet
    from experiments.terminal import progress_bar

    loaded = load(study, traces=traces, years=years, seed=seed)
    check_required(loaded, require or [], policies or [])
    how: dict[str, Any] = {"workers": workers, "scheduler": scheduler, "overwrite": overwrite}
    with progress_bar("Running") as bar:
        run_study(loaded, out, policies or [], report=not no_report, progress=bar, **how)
    _show([*digest(out), f"Results: {out}" if no_report else f"Report: {out / 'report.html'}"])
    if failures := unmet(out, require or []):
        _complain("\n".join(failures))
        raise typer.Exit(3)


@app.command()
def report(folder: o.Folder) -> None:
    """Rebuild the report from a results folder."""
    print(drawdown.Results(folder).report())


@app.command()
def trace(
    folder: o.Folder,
    policy: Annotated[str, Option(metavar="NAME")],
    sample: Annotated[str, Option(metavar="NAME")] = "bootstrap",
    trace: Annotated[int, Option(metavar="N", help="Counted from 0.")] = 0,
) -> None:
    """Print one simulated trace, month by month, as CSV."""
    _print_csv(drawdown.Results(folder).trace(policy, sample, trace))


@app.command()
def outlook(
    study: o.Study,
    more: o.MoreStorage = None,
    storage: o.Storage = None,
    last_inflow: Annotated[
        float | None, Option(metavar="VOLUME", help="Last year's total inflow.")
    ] = None,
    last_contract: o.LastContract = None,
    contract: Annotated[
        list[float] | None,
        Option(metavar="VOLUME", help="A contract of your own to try. Repeatable."),
    ] = None,
    then: Annotated[
        str | None,
        Option(metavar="POLICY", help="What follows your contract. By default, no sales."),
    ] = None,
    below: Annotated[
        list[str] | None,
        Option(metavar="40%|VOLUME", help="A combined storage to watch. Repeatable."),
    ] = None,
    policies: o.Policies = None,
    years: Annotated[int, Option(metavar="N", help="How far to look, up to 10.")] = 10,
    traces: o.Traces = None,
    seed: o.Seed = None,
    out: Annotated[
        Path | None, Option(metavar="DIR", help="Write a page with storage bands.")
    ] = None,
    workers: o.Workers = None,
    overwrite: o.Overwrite = False,
    as_json: o.Json = False,
) -> None:
    """From today's storage: each policy's contract, and the risks that follow."""
    from experiments.outlook.chances import Question, look_ahead
    from experiments.outlook.tables import as_data, digest
    from experiments.terminal import progress_bar

    today = [*(storage or []), *(more or [])]
    asked = Question(
        today, last_inflow, last_contract, contract or [], then, below or [], policies or [], years
    )
    with progress_bar("Looking ahead") as bar:
        found = look_ahead(load(study, traces=traces, seed=seed), asked, workers, bar)
    _print_json(as_data(found)) if as_json else _show(digest(found))
    if out is not None:
        from experiments.outlook.page import save

        (_complain if as_json else print)(f"Page: {save(found, out, overwrite)}")
    elif not as_json:
        print("For every year and the storage bands, add --out DIR.")


@app.command()
def plan(
    study: o.Study,
    more: o.MoreStorage = None,
    storage: o.Storage = None,
    tree: Annotated[Path | None, Option(metavar="FILE", help="A tree file to solve on.")] = None,
    method: Annotated[str | None, Option(metavar="extensive|benders")] = None,
    policy: Annotated[
        str | None, Option(metavar="NAME", help="Use this stochastic policy's keys.")
    ] = None,
    last_contract: o.LastContract = None,
    as_json: o.Json = False,
) -> None:
    """Solve the stochastic program once, on one tree."""
    from experiments import questions

    loaded, today = load(study), [*(storage or []), *(more or [])]
    found = questions.plan(loaded, today, tree, method, policy, last_contract)
    _print_json(found) if as_json else _show(questions.plan_digest(loaded, found))


@app.command("yield")
def yield_(
    study: o.Study,
    draft: Annotated[
        float | None,
        Option(metavar="VOLUME", help="Also give the storage that this draft a year needs."),
    ] = None,
    as_json: o.Json = False,
) -> None:
    """Give the firm yield and the firm contract of the fit years."""
    from experiments import questions

    loaded = load(study)
    found = questions.yields(loaded, draft)
    _print_json(found) if as_json else _show(questions.yield_digest(loaded, found))


@app.command()
def inflows(study: o.Study) -> None:
    """Print the available inflow to each reservoir, as CSV."""
    _print_csv(drawdown.inflows(study))


@app.command()
def export(
    study: o.Study,
    out: Annotated[Path, Option(metavar="FILE", help="A .csv or .parquet file.")],
    sample: Annotated[str, Option(metavar="NAME")] = "bootstrap",
    traces: o.Traces = None,
    years: o.Years = None,
    seed: o.Seed = None,
    overwrite: o.Overwrite = False,
) -> None:
    """Write a sample's inflow traces to a file."""
    print(
        drawdown.export(
            study, out, sample=sample, traces=traces, years=years, seed=seed, overwrite=overwrite
        )
    )


@app.command()
def frontier(
    study: o.Study,
    out: o.Out = Path("drawdown-frontier"),
    setting: Annotated[
        str, Option(metavar="NAME", help="recreation_weight, risk_aversion or contract.")
    ] = "recreation_weight",
    values: Annotated[str, Option(metavar="A,B,...", help="The values to try.")] = "",
    policies: o.Policies = None,
    traces: o.Traces = None,
    years: o.Years = None,
    seed: o.Seed = None,
    workers: o.Workers = None,
    scheduler: o.Scheduler = None,
    overwrite: o.Overwrite = False,
) -> None:
    """Sweep one setting, and plot revenue, recreation and reliability."""
    from experiments.frontier import sweep
    from experiments.terminal import progress_bar

    loaded, tried = (
        load(study, traces=traces, years=years, seed=seed),
        o.numbers(values, "--values"),
    )
    how: dict[str, Any] = {"workers": workers, "scheduler": scheduler, "overwrite": overwrite}
    with progress_bar("Sweeping") as bar:
        items = sweep(loaded, out, setting, tried, policies or [], progress=bar, **how)[1]
    _show(items)


@app.command()
def stress(
    study: o.Study,
    out: o.Out = Path("drawdown-stress"),
    inflow: Annotated[
        str, Option(metavar="A,B,...", help="Factors on inflow, such as 0.9,0.8.")
    ] = "",
    evaporation: Annotated[str, Option(metavar="A,B,...", help="Factors on evaporation.")] = "",
    demand: Annotated[str, Option(metavar="A,B,...", help="Factors on firm demand.")] = "",
    policies: o.Policies = None,
    traces: o.Traces = None,
    years: o.Years = None,
    seed: o.Seed = None,
    workers: o.Workers = None,
    scheduler: o.Scheduler = None,
    overwrite: o.Overwrite = False,
) -> None:
    """Find how much drier, hotter or thirstier a future each policy can bear."""
    from experiments.stress import stress_test
    from experiments.terminal import progress_bar

    given = {"--inflow": inflow, "--evaporation": evaporation, "--demand": demand}
    factors = [o.numbers(text, option) for option, text in given.items()]
    loaded = load(study, traces=traces, years=years, seed=seed)
    how: dict[str, Any] = {"workers": workers, "scheduler": scheduler, "overwrite": overwrite}
    with progress_bar("Stressing") as bar:
        items = stress_test(loaded, out, factors, policies or [], progress=bar, **how)[1]
    _show(items)


@app.command()
def paper(
    out: o.Out,
    study: Annotated[
        Path | None, Argument(metavar="[STUDY]", help="By default, the demo's.")
    ] = None,
    traces: Annotated[
        int | None, Option(metavar="N", min=1, help="Traces for the tree sizes.")
    ] = None,
    seed: o.Seed = None,
    largest_tree: Annotated[int, Option(metavar="N", help="The most scenarios to try.")] = 1000,
    workers: o.Workers = None,
    scheduler: o.Scheduler = None,
    overwrite: o.Overwrite = False,
) -> None:
    """Repeat every table and figure of Watkins et al. (2000)."""
    from experiments.paper.build import reproduce

    from experiments.study.study import DEMO
    from experiments.terminal import progress_bar

    loaded = load(study or DEMO, seed=seed)
    how: dict[str, Any] = {"workers": workers, "scheduler": scheduler, "overwrite": overwrite}
    with progress_bar("Repeating the paper") as bar:
        items = reproduce(loaded, out, traces, largest_tree, progress=bar, **how)[1]
    _show(items)


def main() -> None:
    """Exit 0 on success, 1 on a failed run, 2 on bad input, 3 on --require and 130 on Ctrl-C."""
    for stream in (sys.stdout, sys.stderr):
        stream.reconfigure(errors="replace")  # type: ignore[union-attr]
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # the parallel work is in the blocks
    try:
        app(prog_name="drawdown")
    except (drawdown.DrawdownError, OSError, MemoryError) as error:
        _complain(f"error: {error or 'out of memory'}")
        sys.exit(2 if isinstance(error, drawdown.InputError) else 1)
    except SystemExit as exit_:
        if exit_.code == 130:
            _complain("Interrupted. Finished work is kept: run the same command to resume.")
        raise
