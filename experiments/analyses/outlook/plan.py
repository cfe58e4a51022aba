"""The stochastic program solved once, from today's storage."""

import logging
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from experiments.analyses.outlook.position import FORECAST, Position, read_position
from experiments.analyses.outlook.question import Question
from experiments.runner.jobs import saved
from experiments.study.problems import price_problems
from experiments.study.study import Study
from optimizer.effort import RELAXATIONS
from optimizer.program import Program
from policies.stochastic import StochasticSettings
from scenarios.tree_file import read_tree
from sim.errors import InputError, SolveError
from sim.system import Array

log = logging.getLogger("drawdown")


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
    question: Question,
    tree_file: Path | None = None,
    method: str | None = None,
    policy: str | None = None,
    first_in_master: bool = False,
) -> dict[str, Any]:
    """Today's contract and the objective: on the policy's first tree, on the tree in a file, or on
    one that opens with a forecast."""
    if method not in (None, "extensive", "benders"):
        raise InputError(f'--method: must be "extensive" or "benders", not "{method}".')
    settings = program_settings(study, policy)
    system = study.system_of(settings.name)
    now = read_position(study, question, {settings.name: system})
    if now.date is not None:
        if (tree_file or settings.tree) and (
            now.forecast is not None or now.month != system.year_start
        ):
            raise InputError("--tree: a tree file has its own whole years, so no forecast or date.")
        for note in (
            note for note in now.notes if "--stage" not in note and "--recent" not in note
        ):
            log.warning(note)
    else:
        for note in now.today.overflows(now.storage, {settings.name: system}):
            log.warning(note)
    how = tree_file, method, first_in_master
    return solve_today(study, settings, now, now.held(system), *how, question.last_contract)


def solve_today(
    study: Study,
    settings: StochasticSettings,
    now: Position,
    start: Array,
    tree_file: Path | None = None,
    method: str | None = None,
    first_in_master: bool = False,
    last_contract: float | None = None,
) -> dict[str, Any]:
    """One solve, for the twelve months from today and the years after them."""
    context = study.context(settings)
    standing = replace(now.today.standing(context.system), trends=())  # with the works now open
    context = replace(context.standing_in(now.system.year), system=standing).starting_in(now.month)
    system = context.system
    if now.forecast is not None:
        members = now.samples(study, 1)[FORECAST].inflows(np.arange(now.forecast.shape[2]))
        tree = settings.forecast_tree(context, members.transpose(2, 0, 1))
    else:
        tree = read_tree(tree_file, study.record) if tree_file else settings.draw(context, 0)
    options = replace(settings.options(context), carry_stability=last_contract is not None)
    chosen = {"method": method or settings.method}
    solved_by = settings.model_copy(update=chosen).solved_by(tree, once=True)
    if first_in_master:
        if solved_by.name != "benders":
            raise InputError("--first-in-master: needs --method benders.")
        solved_by = replace(solved_by, first_in_master=True)
    program = Program(system, tree, options, solved_by)
    last, known = np.array([last_contract or 0.0]), now.start.balances
    closing = [known.get(account.name, account.initial or 0.0) for account in system.accounts]
    balances = np.array([closing]) if known else None
    try:
        solution = program.solve(program.states(start[None], last, now.elapsed, balances)[0])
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
