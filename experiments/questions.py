"""The quick questions that a study can answer without a run: a plan, the yields, the inflows."""

import logging
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from experiments.report.demands import demands_asking
from experiments.report.page import Cell, Item, Table, heading
from experiments.report.words import NONE, Words, counted, exact, listed
from experiments.study.checks import price_problems
from experiments.study.study import Study, no_whole_year, read_study
from experiments.today import Levels, Storage, read_today
from optimizer.effort import RELAXATIONS
from policies.firm_yield import firm_contract, firm_yield
from policies.stochastic import StochasticSettings
from scenarios.statistics import sequent_peak
from scenarios.tree_file import read_tree
from sim.calendar import year_and_month
from sim.errors import InputError, SolveError
from sim.parts import OUTSIDE
from sim.system import FIRM, System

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


def _catchment(system: System) -> list[int]:
    """The places whose inflow the river brings to firm demand."""
    intakes = {source.place for source in system.demands[FIRM].sources}
    return [place for place, path in enumerate(system.paths) if intakes & set(path)]


def _unlimited(system: System) -> bool:
    """Whether firm demand could bring any amount from outside the basin, in every month."""
    sources = system.demands[FIRM].sources
    return any(each.place == OUTSIDE and np.isinf(each.most.values).all() for each in sources)


def yields(study: Study, draft: float | None = None) -> dict[str, float]:
    """On the fit years. With a `draft` a year, also the storage that it needs."""
    amount(draft, "--draft")
    system, record = study.system, study.fit
    found = {
        "firm_yield": firm_yield(system, record),
        "firm_contract": firm_contract(system, record),
    }
    inflow = record.flows[:, :, _catchment(system)].sum(axis=2)
    mean = inflow.sum(axis=1).mean()
    by_river = system.only_flows_downhill and all(each.place != OUTSIDE for each in system.supplies)
    if found["firm_yield"] and _unlimited(system):
        log.warning(
            "Firm demand has a source outside the basin with no `most`, so its yield has no "
            "limit. The figure given is only the largest that was tried."
        )
    elif found["firm_yield"] > mean:
        other = "" if by_river else ", unless returns, transfers or outside sources make it up"
        log.warning(
            "The firm yield is above the mean inflow: the fit years are so few that it lives off "
            f"the starting storage, and could not be kept up{other}."
        )
    if draft is not None:
        if draft > mean:
            log.warning("The draft is above the mean inflow, so no storage would do for ever.")
        monthly = draft * np.tile(system.firm_pattern, len(record))
        found["storage_needed"] = sequent_peak(inflow.ravel(), monthly)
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
    if found["stages_ignored"]:
        items.append("The program knows no stages, so this plan counts on none of their changes.")
    return [*items, "One tree is one draw. `drawdown outlook` gives the spread across trees."]


def _meanings(system: System, unit: str) -> dict[str, str]:
    firm = system.demands[FIRM]
    others = demands_asking([system]) & set(system.seniors) - {FIRM}
    intakes = (system.places[each.place] for each in firm.sources if each.place != OUTSIDE)
    reach = listed(dict.fromkeys(intakes)) or "it"
    where = f"at {reach}" if firm.plain else "on firm demand's sources"
    beside = ", beside the other senior demands" if others else ""
    senior = "all senior demands" if others else "firm demand"
    return {
        "firm_yield": f"{unit} a year: the largest constant draft {where} that is always met"
        + beside,
        "firm_contract": f"{unit} a year: the largest constant contract on top of {senior}",
        "storage_needed": f"{unit}: by sequent peak, for one lake with no losses or other claims, "
        f"on the inflow that the river brings to {reach}",
    }


def yield_digest(study: Study, found: dict[str, float]) -> list[Item]:
    system, fit = study.system, study.fit
    meanings = _meanings(system, study.spec.units.volume)
    kind = "synthetic " if study.spec.inflows.synthetic else ""
    items: list[Item] = [
        f"On the {kind}fit years, {fit.first_year} to {fit.last_year}, from the initial storage:",
        *(f"{name:<15}{exact(value):>12} {meanings[name]}" for name, value in found.items()),
    ]
    if demands_asking([system]) - {FIRM}:
        items.append(
            "The draft takes the place of firm demand. Senior demands are those that do not rank "
            "below the contract: a figure is 0 if any of them falls short even so."
        )
    if system.stage_names:
        items.append(
            "The yield is with no stage on. The contract is with the stages and their cuts."
        )
    if any(each.set or each.stages is not None for each in study.spec.policies):
        items.append("Both are for the study's own system, without what any policy changes.")
    return items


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
