"""The quick questions that a study can answer without a run: a plan, the yields, the inflows."""

import logging
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from experiments.report.page import Cell, Item, Table, heading
from experiments.report.words import NONE, Words, counted, exact
from experiments.study.cautions import like_a_share
from experiments.study.checks import price_problems
from experiments.study.study import Study, no_whole_year, read_study
from optimizer.effort import RELAXATIONS
from policies.firm_yield import firm_contract, firm_yield
from policies.stochastic import StochasticSettings
from scenarios.readers.numbers import number
from scenarios.statistics import sequent_peak
from scenarios.tree_file import read_tree
from sim.calendar import year_and_month
from sim.errors import InputError, SolveError, choices
from sim.system import Array, System

if TYPE_CHECKING:
    import pandas as pd

log = logging.getLogger("drawdown")
Volume = float | str
Storage = Volume | Mapping[str, Volume] | Sequence[str] | None
"""A fill such as "70%", volumes or fills by reservoir, or "NAME=VOLUME" strings."""


def volume(given: Volume, capacity: float, option: str) -> float:
    """A volume, or a percentage of `capacity`."""
    text = str(given).strip().replace("_", "")
    value = number(text.removesuffix("%").strip()) if "," not in text else None
    if value is None:
        raise InputError(
            f'{option}: "{given}" is not a volume such as 500000, or a fill such as 70%.'
        )
    value = capacity * (value / 100) if text.endswith("%") else value
    if not 0 <= value <= capacity:
        raise InputError(f"{option}: {given} is not between empty and full, {capacity:,.12g}.")
    for note in () if text.endswith("%") else like_a_share(option, value, capacity):
        log.warning(f"{note} For a fill, write {value:.0%}.")
    return value


def amount(value: float | None, option: str) -> None:
    if value is not None and not 0 <= value < 1e18:
        raise InputError(f"{option}: must be a volume, 0 or more, not {value}.")


def todays_storage(system: System, given: Storage) -> Array:
    """(lakes,). With nothing given, the study's initial storage."""
    if isinstance(given, Mapping):
        given = [f"{name}={value}" for name, value in given.items()]
    items = [str(given)] if isinstance(given, str | int | float) else list(given or [])
    if not items:
        return system.initial
    if (
        len(items) == 1
        and "=" not in items[0]
        and (items[0].strip().endswith("%") or system.lakes == 1)
    ):
        return np.array([volume(items[0], full, "--storage") for full in system.capacity])
    named: dict[str, float] = {}
    for item in items:
        name, equals, value = item.rpartition("=")
        if not equals:
            raise InputError(
                f'--storage: "{item}" names no reservoir. Give one fill such as 70%, or '
                f"NAME=VOLUME for each of {', '.join(system.names)}."
            )
        if name not in system.names:
            raise InputError(f'--storage: there is no "{name}". {choices(name, system.names)}')
        if name in named:
            raise InputError(f"--storage: {name} is given twice.")
        named[name] = volume(value, system.capacity[system.names.index(name)], f"--storage {name}")
    missing = [name for name in system.names if name not in named]
    if missing:
        raise InputError(f"--storage: give every reservoir. Missing: {', '.join(missing)}.")
    return np.array([named[name] for name in system.names])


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
) -> dict[str, Any]:
    """Solve the program once, on the policy's first tree or on the tree in a file."""
    from experiments.running.runner import saved
    from optimizer.program import Program

    if method not in (None, "extensive", "benders"):
        raise InputError(f'--method: must be "extensive" or "benders", not "{method}".')
    amount(last_contract, "--last-contract")
    settings = program_settings(study, policy)
    context = study.context(settings)
    system, start = context.system, todays_storage(context.system, storage)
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
        "scenarios": len(tree.leaves),
        "years": int(tree.depth.max()) + 1,
        "method": program.method,
        "bounds": [
            {"iteration": count, "lower": low, "upper": high if high < np.inf else None}
            for count, (low, high) in enumerate(program.bounds, start=1)
        ],
    }


def yields(study: Study, draft: float | None = None) -> dict[str, float]:
    """On the fit years. With a `draft` a year, also the storage that it needs."""
    amount(draft, "--draft")
    system, record = study.system, study.fit
    found = {
        "firm_yield": firm_yield(system, record),
        "firm_contract": firm_contract(system, record),
    }
    if found["firm_yield"] > record.totals.mean():
        log.warning(
            "The firm yield is above the mean inflow: the fit years are so few that it lives off "
            "the starting storage, and could not be kept up."
        )
    if draft is not None:
        monthly = draft * np.tile(system.firm_pattern, len(record))
        if draft > record.totals.mean():
            log.warning("The draft is above the mean inflow, so no storage would do for ever.")
        found["storage_needed"] = sequent_peak(record.flows.sum(axis=2).ravel(), monthly)
    return found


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
    return [*items, "One tree is one draw. `drawdown outlook` gives the spread across trees."]


def yield_digest(study: Study, found: dict[str, float]) -> list[Item]:
    unit, fit = study.spec.units.volume, study.fit
    meanings = {
        "firm_yield": f"{unit} a year: the largest constant draft that is always met",
        "firm_contract": f"{unit} a year: the largest constant contract on top of firm demand",
        "storage_needed": f"{unit}: by sequent peak, for one lake with no losses",
    }
    kind = "synthetic " * study.spec.inflows.synthetic
    lines = [f"{name:<15}{exact(value):>12} {meanings[name]}" for name, value in found.items()]
    return [
        f"On the {kind}fit years, {fit.first_year} to {fit.last_year}, from the initial storage:",
        *lines,
    ]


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
