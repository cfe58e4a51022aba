"""The public functions that make and run a study. Each imports what it needs only when called."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from drawdown._arguments import (
    AnyStudy,
    File,
    Policies,
    load,
    many,
    named,
    out_path,
)
from sim.arguments import reports_wrong_types
from sim.errors import InputError

if TYPE_CHECKING:
    from pandas import DataFrame

    from experiments.commands.notebook import Study  # noqa: F401 (`AnyStudy` names it)
    from experiments.commands.results import Evaluation, Results


@reports_wrong_types
def run(
    study: AnyStudy,
    out: File,
    *,
    traces: int | None = None,
    years: int | None = None,
    seed: int | None = None,
    policies: Policies = (),
    workers: int | None = None,
    scheduler: str | None = None,
    overwrite: bool = False,
    report: bool = True,
    progress: bool = False,
) -> Results:
    """Test the study's policies, or those named, and write the results to the folder `out`.

    `policies` may instead map names to policies, as for `evaluate`. An unfinished run in that
    folder is resumed. `traces`, `years` and `seed` replace the study's.
    """
    from experiments.commands.results import Results
    from experiments.commands.run import run_study
    from experiments.common.progress import progress_bar
    from experiments.runner.jobs import RunOptions

    loaded = load(study, policies, traces=traces, years=years, seed=seed)
    with progress_bar("Running", progress) as bar:
        options = RunOptions(workers, scheduler, overwrite, bar)
        run_study(loaded, out_path(out), named(policies), options, report)
    return Results(out)


@reports_wrong_types
def evaluate(
    study: AnyStudy,
    policies: Policies | None = None,
    *,
    traces: int | None = None,
    years: int | None = None,
    seed: int | None = None,
) -> Evaluation:
    """Test policies in memory, in this process. It gives the figures that `run` would, and no file.

    `policies` maps each name to a function of the `State`, an object with `contract`, or a dict of
    a policy's keys, in which `rule` may hold such a function or object. By default they are the
    study's own, or those of them that a list names.
    """
    from experiments.commands.results import Evaluation
    from experiments.runner.in_memory import InMemory

    given = named(policies or ())
    if any(not isinstance(rule, str) for rule in given):  # with no names, each has its own
        names = [getattr(rule, "__name__", type(rule).__name__).strip("<>") for rule in given]
        if len(set(names)) < len(names) or {"str", "dict"} & set(names):
            raise InputError('policies: give each a name, as in {"careful": rule}.')
        policies = dict(zip(names, given, strict=True))
    loaded = load(study, policies, traces=traces, years=years, seed=seed)
    return Evaluation(InMemory(loaded, loaded.policies(named(policies or ()), "policies")))


def schema() -> dict[str, Any]:
    """A JSON Schema of the study file, with which editors complete and check its keys."""
    from experiments.study.schema import schema

    return schema()


@reports_wrong_types
def demo(out: File = "drawdown-demo", **options: Any) -> Results:
    """`run` on the bundled study, whose inflow record is synthetic."""
    from experiments.study.study import DEMO

    return run(DEMO, out, **options)


@reports_wrong_types
def inflows(study: AnyStudy) -> DataFrame:
    """The available flow: year, month, and a column for each reservoir and junction with inflow."""
    from experiments.commands.inflows import inflow_table
    from experiments.commands.notebook import unchecked_of

    return inflow_table(unchecked_of(study))


@reports_wrong_types
def check(study: AnyStudy) -> list[str]:
    """Every problem in the study and its files; none if it is ready to run."""
    from experiments.commands.check import describe
    from experiments.commands.notebook import unchecked_of
    from experiments.commands.output import answer

    items, problems = describe(unchecked_of(study))
    answer(lambda: items)
    return problems


@reports_wrong_types
def init(
    folder: File,
    flows: File | None = None,
    *,
    unit: str | None = None,
    series: Sequence[str] = (),
    sheet: str | None = None,
    keys: Mapping[str, Any] | None = None,
) -> Path:
    """Write a commented study in `folder`, on the file `flows` if given, and return its path.

    `keys` are any of [inflows] that the file needs, such as `{"date_order": "dmy"}`.
    """
    from experiments.commands.init.starter import start

    file = None if flows is None else Path(flows)
    return start(Path(folder), file, unit, many(series), sheet, keys)


@reports_wrong_types
def export(
    study: AnyStudy,
    out: File,
    *,
    sample: str = "bootstrap",
    traces: int | None = None,
    years: int | None = None,
    seed: int | None = None,
    overwrite: bool = False,
) -> Path:
    """Write a sample's inflow traces to a .csv or .parquet file, and return its path."""
    from experiments.commands.export import export

    export(load(study, traces=traces, years=years, seed=seed), sample, out_path(out), overwrite)
    return out_path(out)
