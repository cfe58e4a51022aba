"""The commands that put one question to a study."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from drawdown import _options as o
from drawdown import _output
from drawdown._api import load


def outlook(
    study: o.Study,
    more: o.MoreStorage = None,
    storage: o.Storage = None,
    level: o.Level = None,
    stage: Annotated[
        list[str] | None,
        Option(metavar="NAME", help="A stage that is still on from an earlier date. Repeatable."),
    ] = None,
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
    level_below: Annotated[
        list[str] | None,
        Option(
            metavar="NAME=LEVEL",
            help="A level that a lake may fall below. Repeatable. By default, the stages' levels.",
        ),
    ] = None,
    level_above: Annotated[
        list[str] | None,
        Option(metavar="NAME=LEVEL", help="A level that a lake may reach. Repeatable."),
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
    """From today's lakes: each policy's contract, and the chance of shortfalls and stages."""
    from experiments.commands.outlook.chances import Question, look_ahead
    from experiments.commands.outlook.tables import as_data, digest
    from experiments.common.progress import progress_bar

    today = [*(storage or []), *(more or [])]
    asked = Question(
        today,
        last_inflow,
        last_contract,
        contract or [],
        then,
        below or [],
        policies or [],
        years,
        level,
        level_below,
        level_above,
        stage or [],
    )
    with progress_bar("Looking ahead") as bar:
        found = look_ahead(load(study, traces=traces, seed=seed), asked, workers, bar)
    _output.print_json(as_data(found)) if as_json else _output.show(digest(found))
    if out is not None:
        from experiments.commands.outlook.page import save

        (_output.complain if as_json else print)(f"Page: {save(found, out, overwrite)}")
    elif not as_json:
        print("For every year and the storage bands, add --out DIR.")


def plan(
    study: o.Study,
    more: o.MoreStorage = None,
    storage: o.Storage = None,
    level: o.Level = None,
    tree: Annotated[Path | None, Option(metavar="FILE", help="A tree file to solve on.")] = None,
    method: Annotated[str | None, Option(metavar="extensive|benders")] = None,
    policy: Annotated[
        str | None, Option(metavar="NAME", help="Use this stochastic policy's keys.")
    ] = None,
    last_contract: o.LastContract = None,
    first_in_master: Annotated[
        bool, Option("--first-in-master", help="Benders keeps the first subproblem in the master.")
    ] = False,
    as_json: o.Json = False,
) -> None:
    """Solve the stochastic program once, on one tree."""
    from experiments.commands import plan as questions

    loaded, today = load(study), [*(storage or []), *(more or [])]
    found = questions.plan(
        loaded, today, tree, method, policy, last_contract, first_in_master, level
    )
    _output.print_json(found) if as_json else _output.show(questions.plan_digest(loaded, found))


def yield_(
    study: o.Study,
    draft: Annotated[
        float | None,
        Option(metavar="VOLUME", help="Also give the storage that this draft a year needs."),
    ] = None,
    reliability: Annotated[
        float | None,
        Option(
            metavar="SHARE",
            help="Also give each sample's largest draft at this annual reliability, such as 0.98.",
        ),
    ] = None,
    demand: Annotated[
        str | None, Option(metavar="NAME", help="The demand to scale. By default, firm.")
    ] = None,
    traces: o.Traces = None,
    years: o.Years = None,
    seed: o.Seed = None,
    out: Annotated[
        Path | None,
        Option(metavar="DIR", help="Write a page of yield against return period and storage."),
    ] = None,
    overwrite: o.Overwrite = False,
    as_json: o.Json = False,
) -> None:
    """Give the yield of the fit years, of the whole record, and at a reliability."""
    from experiments.commands.yields.digest import digest
    from experiments.commands.yields.figures import find_yields
    from experiments.common.progress import progress_bar

    loaded = load(study, traces=traces, years=years, seed=seed)
    found = find_yields(loaded, demand, draft, reliability)
    _output.print_json(found.as_data()) if as_json else _output.show(digest(found))
    if out is not None:
        from experiments.commands.yields.page import save

        with progress_bar("Tracing the curves") as bar:
            page = save(found, out, overwrite, bar)
        (_output.complain if as_json else print)(f"Page: {page}")


def frontier(
    study: o.Study,
    out: o.Out = Path("drawdown-frontier"),
    setting: Annotated[
        str,
        Option(
            metavar="NAME",
            help="recreation_weight, risk_aversion, contract, or any NAME.key that a policy can "
            "set, such as Travis.capacity or operation.reserve.",
        ),
    ] = "recreation_weight",
    values: Annotated[
        str, Option(metavar="A,B,...", help="The values to try. A NAME.key needs them.")
    ] = "",
    policies: o.Policies = None,
    traces: o.Traces = None,
    years: o.Years = None,
    seed: o.Seed = None,
    workers: o.Workers = None,
    scheduler: o.Scheduler = None,
    overwrite: o.Overwrite = False,
) -> None:
    """Sweep one setting, and plot money, reliability and levels of service."""
    from experiments.commands.frontier.page import sweep
    from experiments.common.progress import progress_bar
    from experiments.runner.jobs import RunOptions

    loaded, tried = (
        load(study, traces=traces, years=years, seed=seed),
        o.numbers(values, "--values"),
    )
    with progress_bar("Sweeping") as bar:
        options = RunOptions(workers, scheduler, overwrite, bar)
        items = sweep(loaded, out, setting, tried, policies or [], options)[1]
    _output.show(items)


def stress(
    study: o.Study,
    out: o.Out = Path("drawdown-stress"),
    inflow: Annotated[
        str, Option(metavar="A,B,...", help="Factors on inflow, such as 0.9,0.8.")
    ] = "",
    evaporation: Annotated[str, Option(metavar="A,B,...", help="Factors on evaporation.")] = "",
    demand: Annotated[
        str, Option(metavar="A,B,...", help="Factors on every demand but the contract.")
    ] = "",
    policies: o.Policies = None,
    traces: o.Traces = None,
    years: o.Years = None,
    seed: o.Seed = None,
    workers: o.Workers = None,
    scheduler: o.Scheduler = None,
    overwrite: o.Overwrite = False,
) -> None:
    """Find how much drier, hotter or thirstier a future each policy can bear."""
    from experiments.commands.stress import stress_test
    from experiments.common.progress import progress_bar
    from experiments.runner.jobs import RunOptions

    given = {"--inflow": inflow, "--evaporation": evaporation, "--demand": demand}
    factors = [o.numbers(text, option) for option, text in given.items()]
    loaded = load(study, traces=traces, years=years, seed=seed)
    with progress_bar("Stressing") as bar:
        options = RunOptions(workers, scheduler, overwrite, bar)
        items = stress_test(loaded, out, factors, policies or [], options)[1]
    _output.show(items)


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
    from experiments.commands.paper.build import reproduce
    from experiments.common.progress import progress_bar
    from experiments.runner.jobs import RunOptions
    from experiments.study.study import DEMO

    loaded = load(study or DEMO, seed=seed)
    with progress_bar("Repeating the paper") as bar:
        options = RunOptions(workers, scheduler, overwrite, bar)
        items = reproduce(loaded, out, traces, largest_tree, options)[1]
    _output.show(items)
