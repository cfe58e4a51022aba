"""The commands that lead from a flow file to a report."""

from pathlib import Path
from typing import Annotated

import typer
from typer import Argument, Option

import drawdown
from drawdown import _options as o
from drawdown import _output
from drawdown._api import load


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
    keys: Annotated[
        list[str] | None,
        Option("--set", metavar="KEY=VALUE", help="A key of [inflows], such as date_order=dmy."),
    ] = None,
) -> None:
    """Write a commented study to start from."""
    from experiments.commands.init.starter import start

    _output.show(start(folder, flows, unit, series or [], sheet, o.keyed(keys or []))[1])


def check(study: o.Study) -> None:
    """Show the basin as it was understood, with the order of claims, and list all problems."""
    from experiments.commands.check import describe

    items, problems = describe(study)
    _output.show(items)
    if problems:
        raise drawdown.InputError(*problems)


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
    from experiments.commands.run import check_required, run_study
    from experiments.common.progress import progress_bar
    from experiments.runner.jobs import RunOptions

    loaded = load(study, traces=traces, years=years, seed=seed)
    check_required(loaded, require or [], policies or [])
    with progress_bar("Running") as bar:
        options = RunOptions(workers, scheduler, overwrite, bar)
        run_study(loaded, out, policies or [], options, report=not no_report)
    # Imported late, so that the workers need not wait for pandas.
    from experiments.commands.digest import digest, unmet

    pages = [f"Brief: {out / 'brief.html'}", f"Report: {out / 'report.html'}"]
    _output.show([*digest(out), *([f"Results: {out}"] if no_report else pages)])
    if failures := unmet(out, require or []):
        _output.complain("\n".join(failures))
        raise typer.Exit(3)


def report(folder: o.Folder) -> None:
    """Rebuild the report from a results folder."""
    print(drawdown.Results(folder).report())


def trace(
    folder: o.Folder,
    policy: Annotated[str, Option(metavar="NAME")],
    sample: Annotated[str, Option(metavar="NAME")] = "bootstrap",
    trace: Annotated[int, Option(metavar="N", help="Counted from 0.")] = 0,
) -> None:
    """Print one simulated trace, month by month, as CSV."""
    _output.print_csv(drawdown.Results(folder).trace(policy, sample, trace))


def schema() -> None:
    """Print the JSON Schema of the study file, for editors."""
    _output.print_json(drawdown.schema())


def inflows(study: o.Study) -> None:
    """Print the available inflow to each place, as CSV."""
    _output.print_csv(drawdown.inflows(study))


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
