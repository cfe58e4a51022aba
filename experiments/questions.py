"""The quick questions that a study can answer without a run: a plan, and the inflows."""

import logging
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from experiments.report.page import Cell, Item, Table, heading
from experiments.report.words import NONE, Words, counted, exact
from experiments.study.checks import price_problems
from experiments.study.study import Study, no_whole_year, read_study
from experiments.today import Levels, Storage, read_today
from optimizer.effort import RELAXATIONS
from policies.stochastic import StochasticSettings
from scenarios.tree_file import read_tree
from sim.calendar import year_and_month
from sim.errors import InputError, SolveError

if TYPE_CHECKING:
    import pandas as pd

log = logging.getLogger("drawdown")


def amount(value: float | None, option: str) -> None:
    if value is not None and not 0 <= value < 1e18:
        raise InputError(f"{option}: must be a volume, 0 or more, not {value}.")


def program_settings(study: Study, name: str | None = None) -> StochasticSettings:
    """The stochastic policy so named; else the study's first; else the paper's."""
    policies = study.policies([name]) if name else study.spec.policies
    for policy in policies:
        if isinstance(policy, StochasticSettings):
            return policy  # its prices were checked with the study
    problems = list(price_problems(study.spec, "the stochastic program"))
    if problems:
        raise InputError(*problems)
    if name:
        raise InputError(f'--policy: "{name}" is not a stochastic policy, so it has no plan.')
    return StochasticSettings(name="the paper's", kind="stochastic")


def plan(
    study: Study,
    storage: Storage = None,
    tree_file: Path | None = None,
    method: str | None = None,
    policy: str | None = None,
    last_contract: float | None = None,
    first_in_master: bool = False,
    levels: Levels = None,
) -> dict[str, Any]:
    """Solve the program once, on the policy's first tree or on the tree in a file."""
    from experiments.running.runner import saved
    from optimizer.program import Program

    if method not in (None, "extensive", "benders"):
        raise InputError(f'--method: must be "extensive" or "benders", not "{method}".')
    amount(last_contract, "--last-contract")
    settings = program_settings(study, policy)
    context = study.context(settings)
    system = context.system
    start = read_today(study, storage, levels).storage(system)
    tree = read_tree(tree_file, study.record) if tree_file else settings.draw(context, 0)
    options = replace(settings.options(context), carry_stability=last_contract is not None)
    chosen = {"method": method or settings.method}
    solved_by = settings.model_copy(update=chosen).solved_by(tree, once=True)
    if first_in_master:
        if solved_by.name != "benders":
            raise InputError("--first-in-master: needs --method benders.")
        solved_by = replace(solved_by, first_in_master=True)
    program = Program(system, tree, options, solved_by)
    try:
        solution = program.solve(program.states(start[None], np.array([last_contract or 0.0]))[0])
    except SolveError as error:
        raise saved(error) from None
    if program.method != solved_by.name:
        log.warning("Benders decomposition did not converge, so the program was solved whole.")
    built = program.compiled
    return {
        "contract": solution.contract * built.volume,
        "objective": solution.objective * built.money,
        "relaxed": [
            {"constraint": name, "description": text, "largest": float(slack) * built.volume}
            for (name, text), slack in zip(RELAXATIONS.items(), solution.slack, strict=True)
            if slack
        ],
        "storage": dict(zip(system.names, start.tolist(), strict=True)),
        "stages_ignored": system.stage_names,
        "scenarios": len(tree.leaves),
        "years": int(tree.depth.max()) + 1,
        "method": program.method,
        "bounds": [
            {"iteration": count, "lower": low, "upper": high if high < np.inf else None}
            for count, (low, high) in enumerate(program.bounds, start=1)
        ],
    }


def plan_digest(study: Study, found: dict[str, Any]) -> list[Item]:
    words = Words(study.spec)
    relaxed = [
        f"{each['description']}, by up to {words.volume(each['largest'])}"
        for each in found["relaxed"]
    ]
    items: list[Item] = [
        *heading(study.spec),
        f"contract   {exact(found['contract'])} {words.unit}",
        f"objective  {exact(found['objective'])} {words.currency} over "
        f"{counted(found['years'], 'year')}, the mean of {counted(found['scenarios'], 'scenario')}",
        f"relaxed    {'; '.join(relaxed) or 'nothing'}",
    ]
    if found["bounds"]:
        rows = [
            [Cell(NONE if value is None else exact(value)) for value in each.values()]
            for each in found["bounds"]
        ]
        items.append(Table("Benders bounds", ["Iteration", "Lower", "Upper"], rows))
    if found["stages_ignored"]:
        items.append("The program knows no stages, so this plan counts on none of their changes.")
    return [*items, "One tree is one draw. `drawdown outlook` gives the spread across trees."]


def inflow_table(path: Path) -> "pd.DataFrame":
    """Available flow in the years used, by calendar year and month."""
    import pandas as pd

    reading = read_study(path)
    for note in reading.notes:
        log.warning(note)
    if reading.problems or reading.flows is None or not reading.inflows or not reading.spec:
        raise InputError(*(f"{path.name}: {each}" for each in reading.problems))
    if not reading.inflows.whole_years:
        log.warning(f"{no_whole_year(reading.inflows)} These are its whole months.")
    dates = pd.DataFrame(map(year_and_month, reading.inflows.used), columns=["year", "month"])
    names = [place.name for place in reading.spec.places.values()]
    return dates.join(pd.DataFrame(reading.flows, columns=names)[reading.spec.inflow_names])
