"""The public functions. Each mirrors a command, and imports what it needs only when called."""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

from sim.arguments import reports_wrong_types
from sim.errors import InputError

if TYPE_CHECKING:
    from pandas import DataFrame

    from experiments.commands.notebook import Study
    from experiments.commands.results import Evaluation, Results
    from experiments.study.study import Study as Checked

File = str | os.PathLike[str]
AnyStudy: TypeAlias = "File | Mapping[str, Any] | Study"
Policies = Sequence[str] | Mapping[str, Any]
Storage = str | float | Mapping[str, float | str] | Sequence[str] | None
Pairs = Mapping[str, Any] | Sequence[str] | None
Flows: TypeAlias = "File | DataFrame | Mapping[str, Any] | None"
Levels = str | Mapping[str, float | Sequence[float]] | Sequence[str] | None


def load(study: AnyStudy, policies: Policies | None = None, **overrides: int | None) -> Checked:
    from experiments.commands.notebook import load

    return load(study, policies if isinstance(policies, Mapping) else None, **overrides)


def _out(out: File) -> Path:
    from experiments.commands.notebook import as_path

    return as_path(out, "out")


def _many(given: Any) -> list[Any]:
    """One name or number may stand for a list of one."""
    return list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [given]


def _question(arguments: dict[str, Any]) -> Any:
    """Today's state and what is asked of it, from those of a function's arguments that say so."""
    from experiments.analyses.outlook.question import Question, with_state

    given = {key: arguments[key] for key in Question.__annotations__ if key in arguments}
    given |= {key: _many(given[key]) for key in ("contracts", "below", "tries") if key in given}
    given |= {
        "policies": _named(given.get("policies", ())),
        "forecast_keys": given["forecast_keys"] or {},
    }
    question = Question(**given)
    return with_state(question, Path(arguments["state"])) if arguments["state"] else question


def _named(policies: Any) -> list[Any]:
    """Policies that were given whole are the study's only ones, so none need be named."""
    return [] if isinstance(policies, Mapping) else _many(policies)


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
        run_study(loaded, _out(out), _named(policies), options, report)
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

    given = _named(policies or ())
    if any(not isinstance(rule, str) for rule in given):  # with no names, each has its own
        names = [getattr(rule, "__name__", type(rule).__name__).strip("<>") for rule in given]
        if len(set(names)) < len(names) or {"str", "dict"} & set(names):
            raise InputError('policies: give each a name, as in {"careful": rule}.')
        policies = dict(zip(names, given, strict=True))
    loaded = load(study, policies, traces=traces, years=years, seed=seed)
    return Evaluation(InMemory(loaded, loaded.policies(_named(policies or ()), "policies")))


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
def plan(
    study: AnyStudy,
    *,
    storage: Storage = None,
    levels: Levels = None,
    tree: File | None = None,
    method: str | None = None,
    policy: str | None = None,
    last_contract: float | None = None,
    first_in_master: bool = False,
    date: str | None = None,
    forecast: Flows = None,
    forecast_series: Pairs = None,
    forecast_unit: str | None = None,
    forecast_keys: Mapping[str, Any] | None = None,
    available: bool = False,
    balances: Pairs = None,
    state: File | None = None,
) -> dict[str, Any]:
    """Solve the stochastic program once. Gives `contract`, `objective`, `relaxed` and more.

    `storage` is a fill such as "70%", or a volume for each reservoir by name. `levels` gives
    a level instead, for any reservoir that has a table of them. With a `forecast`, its members are
    the tree's first year. That and the arguments after `date` are as for `outlook`.
    """
    question = _question(locals())
    from experiments.commands.analyses import plan

    return plan(
        load(study), question, Path(tree) if tree else None, method, policy, first_in_master
    )


@reports_wrong_types
def yields(
    study: AnyStudy,
    *,
    draft: float | None = None,
    reliability: float | None = None,
    demand: str | None = None,
    policy: str | None = None,
    year: Sequence[int] = (),
    traces: int | None = None,
    years: int | None = None,
    seed: int | None = None,
    out: File | None = None,
    overwrite: bool = False,
) -> dict[str, Any]:
    """`firm_yield` and `firm_contract` of the fit years, and `record_yield` of the whole record,
    with its `critical_drought`. A yield that has no limit is None.

    A `draft` a year adds its `storage_needed`. An annual `reliability`, such as 0.98, adds
    `at_reliability`: the largest draft on each sample, by name. `demand` names the one to scale.
    A `policy` adds its `deployable_output`. A `year` or several, or a policy with a calendar, adds
    the supply-demand balance: `by_year`, `balance`, `crossing` and `appendix`.
    With `out`, also writes yield.html and its CSV files in that folder.
    """
    from experiments.commands.analyses import yields

    loaded = load(study, traces=traces, years=years, seed=seed)
    folder, dates = None if out is None else _out(out), [] if year is None else _many(year)
    return yields(loaded, folder, overwrite, policy, dates, demand, draft, reliability)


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
    return start(Path(folder), file, unit, _many(series), sheet, keys)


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

    export(load(study, traces=traces, years=years, seed=seed), sample, _out(out), overwrite)
    return _out(out)


@reports_wrong_types
def outlook(
    study: AnyStudy,
    *,
    storage: Storage = None,
    levels: Levels = None,
    stages: Pairs = (),
    last_inflow: float | None = None,
    last_contract: float | None = None,
    contracts: Sequence[float] = (),
    then: str | None = None,
    below: Sequence[float | str] = (),
    level_below: Levels = None,
    level_above: Levels = None,
    policies: Policies = (),
    years: int = 10,
    traces: int | None = None,
    seed: int | None = None,
    out: File | None = None,
    workers: int | None = None,
    overwrite: bool = False,
    date: str | None = None,
    forecast: Flows = None,
    forecast_series: Pairs = None,
    forecast_unit: str | None = None,
    forecast_keys: Mapping[str, Any] | None = None,
    available: bool = False,
    balances: Pairs = None,
    state: File | None = None,
    recent: Flows = None,
    standing_contract: float | None = None,
    works: Pairs = (),
    growth_years: int | None = None,
    tries: Sequence[str] = (),
    hindcast: bool = False,
    by_month: bool = False,
) -> DataFrame:
    """From today's storage: each option's contract, and its chance of trouble within each year.

    `levels` gives lakes by level, as `{"Mead": 1082}`. `level_below` and `level_above` are the
    levels to watch, as `{"Mead": [1075, 1050]}`; by default, those that the stages name.
    `stages` are those that are still on from an earlier date.
    With `out`, also writes outlook.html, monthly.csv and a workbook in that folder.

    With a `date` such as "2026-06" it opens in that month. `recent` flows and a `forecast` are each
    a file or a DataFrame. `stages` and `works` may map each name to the month that it began.
    `state` is a file of such keys. Each of `tries`, such as "Stage 1.cut.firm=0.2", adds an option.
    `by_month` gives the table of monthly.csv, and `hindcast` a row for each year of the record.
    """
    question = _question(locals())
    from experiments.commands import analyses

    loaded = load(study, policies, traces=traces, seed=seed)
    folder = None if out is None else _out(out)
    if hindcast:
        return analyses.hindcast(loaded, question.date, folder, overwrite)
    found = analyses.outlook(loaded, question, folder, workers, overwrite)
    return found.monthly if by_month else found.table


@reports_wrong_types
def frontier(
    study: AnyStudy,
    out: File,
    *,
    setting: str = "recreation_weight",
    values: Sequence[float] = (),
    policies: Policies = (),
    traces: int | None = None,
    years: int | None = None,
    seed: int | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    overwrite: bool = False,
) -> DataFrame:
    """Sweep one setting over `values`. Gives one row a point and sample.

    `setting` is "recreation_weight", "risk_aversion", "contract", or any "NAME.key" that a policy's
    `set` can reach, such as "Travis.capacity" or "Stage 2.storage_below".
    """
    from experiments.commands.analyses import frontier
    from experiments.runner.jobs import RunOptions

    loaded = load(study, policies, traces=traces, years=years, seed=seed)
    options = RunOptions(workers, scheduler, overwrite)
    return frontier(loaded, _out(out), setting, _many(values), _named(policies), options)


@reports_wrong_types
def stress(
    study: AnyStudy,
    out: File,
    *,
    inflow: Sequence[float] = (),
    evaporation: Sequence[float] = (),
    demand: Sequence[float] = (),
    policies: Policies = (),
    traces: int | None = None,
    years: int | None = None,
    seed: int | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    overwrite: bool = False,
    trend: Sequence[float] = (),
    delay: Sequence[float] = (),
) -> DataFrame:
    """Replay the fitted policies over a grid of factors. Gives each policy's verdict at each.

    A `trend` is a factor on inflow in the last year, and a `delay` the years by which works are
    late.
    """
    from experiments.commands.analyses import stress
    from experiments.runner.jobs import RunOptions

    loaded = load(study, policies, traces=traces, years=years, seed=seed)
    options = RunOptions(workers, scheduler, overwrite)
    factors = list(map(_many, (inflow, evaporation, demand, trend, delay)))
    return stress(loaded, _out(out), factors, _named(policies), options)


@reports_wrong_types
def paper(
    study: AnyStudy | None = None,
    *,
    out: File,
    traces: int | None = None,
    seed: int | None = None,
    largest_tree: int = 1000,
    workers: int | None = None,
    scheduler: str | None = None,
    overwrite: bool = False,
) -> dict[str, DataFrame]:
    """Repeat the experiments of Watkins et al. (2000); by default on the synthetic record."""
    from experiments.commands.analyses import paper
    from experiments.runner.jobs import RunOptions
    from experiments.study.study import DEMO

    options = RunOptions(workers, scheduler, overwrite)
    loaded = load((study or DEMO) if isinstance(study, str | None) else study, seed=seed)
    return paper(loaded, _out(out), traces, largest_tree, options)
