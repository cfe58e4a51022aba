"""The public functions that ask a question of a study. Each mirrors a command."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from drawdown._arguments import (
    AnyStudy,
    File,
    Flows,
    Levels,
    Pairs,
    Policies,
    Storage,
    load,
    many,
    named,
    out_path,
)
from sim.arguments import reports_wrong_types

if TYPE_CHECKING:
    from pandas import DataFrame

    from experiments.commands.notebook import Study  # noqa: F401 (`AnyStudy` names it)


def _question(arguments: dict[str, Any]) -> Any:
    """Today's state and what is asked of it, from those of a function's arguments that say so."""
    from experiments.analyses.outlook.question import Question, with_state

    given = {key: arguments[key] for key in Question.__annotations__ if key in arguments}
    given |= {key: many(given[key]) for key in ("contracts", "below", "tries") if key in given}
    given |= {
        "policies": named(given.get("policies", ())),
        "forecast_keys": given["forecast_keys"] or {},
    }
    question = Question(**given)
    return with_state(question, Path(arguments["state"])) if arguments["state"] else question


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
    A `policy` adds its `deployable_output`, and the keys that give it, `as_set`. A `year` or
    several, or a policy with a calendar, adds the supply-demand balance: `by_year`, `balance`,
    `crossing` and `appendix`. With `out`, also writes yield.html and its CSV files in that folder.
    """
    from experiments.commands.analyses import yields

    loaded = load(study, traces=traces, years=years, seed=seed)
    folder, dates = None if out is None else out_path(out), [] if year is None else many(year)
    return yields(loaded, folder, overwrite, policy, dates, demand, draft, reliability)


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

    # Its files are held, so that the changes that are tried do not read them again.
    loaded = load(study, policies, keep=True, traces=traces, seed=seed)
    folder = None if out is None else out_path(out)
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
    return frontier(loaded, out_path(out), setting, many(values), named(policies), options)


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
    factors = list(map(many, (inflow, evaporation, demand, trend, delay)))
    return stress(loaded, out_path(out), factors, named(policies), options)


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
    return paper(loaded, out_path(out), traces, largest_tree, options)


@reports_wrong_types
def design(
    study: AnyStudy,
    out: File,
    *,
    plans: int | None = None,
    minutes: float | None = None,
    traces: int | None = None,
    years: int | None = None,
    seed: int | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    overwrite: bool = False,
) -> dict[str, Any]:
    """Search the study's levers for the best plan that passes, within so many `plans` or `minutes`.

    Writes study.toml, designs.csv and design.html in `out`, and resumes a search that was stopped
    there. Gives the plan's `levers` and `verdict`, its `study` file, the table `designs`, and more.
    """
    from experiments.commands.design import design
    from experiments.runner.jobs import RunOptions

    # Its files are held, so that they can go to the workers and beside the new study.
    loaded = load(study, keep=True, traces=traces, years=years, seed=seed)
    return design(loaded, out_path(out), plans, minutes, RunOptions(workers, scheduler, overwrite))
