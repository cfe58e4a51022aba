"""The commands. Each is a function, whose parameters become its options by their names."""

import json
from collections.abc import Callable, Sequence
from functools import wraps
from inspect import Signature, signature
from pathlib import Path
from typing import Any

import typer

import drawdown
from drawdown import _analyses, _api, _output
from drawdown._arguments import load
from drawdown._options import FLAGS, OWN_FLAGS


def _run(
    study: Path,
    out: Path,
    traces: int | None = None,
    years: int | None = None,
    seed: int | None = None,
    policies: Sequence[str] = (),
    require: Sequence[str] = (),
    workers: int | None = None,
    scheduler: str | None = None,
    overwrite: bool = False,
    no_report: bool = False,
) -> None:
    from experiments.commands.output import answer, progress
    from experiments.commands.run import check_required, run_study
    from experiments.runner.jobs import RunOptions

    loaded = load(study, traces=traces, years=years, seed=seed)
    check_required(loaded, require, policies)
    with progress("Running") as bar:
        options = RunOptions(workers, scheduler, overwrite, bar)
        run_study(loaded, out, policies, options, report=not no_report)
    # Imported late, so that the workers need not wait for pandas.
    from experiments.commands.digest import digest, unmet

    pages = [f"Brief: {out / 'brief.html'}", f"Report: {out / 'report.html'}"]
    answer(lambda: [*digest(out), *([f"Results: {out}"] if no_report else pages)])
    if failures := unmet(out, require):
        _output.complain("\n".join(failures))
        raise typer.Exit(3)


@wraps(_run)
def _demo(**options: Any) -> None:
    from experiments.study.study import DEMO

    _run(DEMO, **options)


@wraps(_analyses.design)
def _design(**options: Any) -> None:
    if _analyses.design(**options)["verdict"] not in ("pass", None):
        raise typer.Exit(3)


def _explore(study: Path | None = None, port: int | None = None, no_browser: bool = False) -> None:
    from experiments.commands.explore.serving import explore
    from experiments.study.study import DEMO

    explore(study or DEMO, port, not no_browser)


def _check(study: Path) -> None:
    if problems := _api.check(study):
        raise drawdown.InputError(*problems)


def _trace(folder: Path, policy: str, sample: str = "bootstrap", trace: int = 0) -> None:
    _output.print_csv(drawdown.Results(folder).trace(policy, sample, trace))


def _explain(
    folder: Path, policy: str, month: str | None = None, sample: str | None = None, trace: int = 0
) -> None:
    drawdown.Results(folder).explain(policy, month, sample, trace)


def _report(folder: Path) -> None:
    print(drawdown.Results(folder).report())


def _inflows(study: Path) -> None:
    _output.print_csv(drawdown.inflows(study))


def _schema() -> None:
    print(json.dumps(drawdown.schema(), indent=1))


COMMANDS: dict[str, tuple[Callable[..., Any], str]] = {
    "demo": (_demo, "Run the bundled study, whose inflow record is synthetic."),
    "init": (_api.init, "Write a commented study to start from."),
    "check": (_check, "Show the basin as understood, the order of claims, and all problems."),
    "run": (_run, "Test a study's policies and write the report. Run it again to resume."),
    "report": (_report, "Rebuild the report from a results folder."),
    "trace": (_trace, "Print one simulated trace, month by month, as CSV."),
    "explain": (_explain, "Say why each demand got what it did, in one month of one trace."),
    "outlook": (
        _analyses.outlook,
        "From today's lakes: each policy's contract, and the chance of shortfalls and stages.",
    ),
    "design": (_design, "Search the study's levers for the best plan that passes."),
    "explore": (_explore, "Open a live page: move a trigger, and see the risk move."),
    "plan": (_analyses.plan, "Solve the stochastic program once, on one tree."),
    "yield": (
        _analyses.yields,
        "Give the firm yield, the yield at a reliability, or a plan's deployable output.",
    ),
    "inflows": (_inflows, "Print the available inflow to each place, as CSV."),
    "export": (_api.export, "Write a sample's inflow traces to a file."),
    "frontier": (
        _analyses.frontier,
        "Sweep one setting, and plot money, reliability and the criteria.",
    ),
    "stress": (
        _analyses.stress,
        "Find how much drier, hotter or thirstier a future each policy can bear.",
    ),
    "paper": (_analyses.paper, "Repeat every table and figure of Watkins et al. (2000)."),
    "schema": (_schema, "Print the JSON Schema of the study file, for editors."),
}
"""Each one's function and help."""
_WITH_JSON = ("design", "explain", "outlook", "plan", "yield")


def command(name: str) -> Callable[..., None]:
    """The command's function, as Typer needs it."""
    function = COMMANDS[name][0]
    defaults = {key: given.default for key, given in signature(function).parameters.items()}
    if "storage" in defaults:  # --storage A=1 B=2 leaves B=2 as an argument
        defaults["more_storage"] = None
    if name in _WITH_JSON:
        defaults["as_json"] = False
    flags = {key: flag for key in defaults if (flag := OWN_FLAGS.get((name, key), FLAGS.get(key)))}

    def call(**typed: Any) -> None:
        from experiments.commands.output import printing

        given = {key: flags[key].read(value) for key, value in typed.items() if value is not None}
        if more := given.pop("more_storage", None):
            given["storage"] = [*given.get("storage", []), *more]
        try:
            with printing("json" if given.pop("as_json", False) else "text"):
                function(**given)
        except EOFError as error:  # Typer would take it for Ctrl-D, and say only "Aborted!"
            raise drawdown.DrawdownError(
                f"A file or a connection ended too soon ({error}). It may be empty or cut short."
            ) from None

    parameters = [flag.parameter(key, defaults[key]) for key, flag in flags.items()]
    vars(call)["__signature__"] = Signature(parameters)
    return call
