"""The stochastic program solved once, from today's storage."""

import logging
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from experiments.runner.jobs import saved
from experiments.study.problems import price_problems
from experiments.study.starting_storage import Levels, Storage, amount, read_starting_storage
from experiments.study.study import Study
from optimizer.effort import RELAXATIONS
from optimizer.program import Program
from policies.stochastic import StochasticSettings
from scenarios.tree_file import read_tree
from sim.errors import InputError, SolveError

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
    storage: Storage = None,
    tree_file: Path | None = None,
    method: str | None = None,
    policy: str | None = None,
    last_contract: float | None = None,
    first_in_master: bool = False,
    levels: Levels = None,
) -> dict[str, Any]:
    """Today's contract and the objective, on the policy's first tree or on the tree in a file."""
    if method not in (None, "extensive", "benders"):
        raise InputError(f'--method: must be "extensive" or "benders", not "{method}".')
    amount(last_contract, "--last-contract")
    settings = program_settings(study, policy)
    context = study.context(settings).standing_in()
    system = context.system
    start = read_starting_storage(study, storage, levels).storage(system)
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
