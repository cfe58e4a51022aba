"""Plays each option forward from today's storage, and counts the traces that meet trouble."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any, Literal, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from experiments.analyses.outlook.events import Event, events_of
from experiments.common.progress import Progress
from experiments.common.wording import exact
from experiments.measures.intervals import chance_bounds
from experiments.measures.tallies import Tallies, add, monthly_storage
from experiments.measures.tuning import fitting_context
from experiments.runner.blocks import batches, where
from experiments.runner.jobs import fit, saved
from experiments.runner.pool import open_pool
from experiments.study.starting_storage import (
    Levels,
    Storage,
    Volume,
    amount,
    read_starting_storage,
)
from experiments.study.study import Study
from optimizer.effort import Effort
from policies.base import Fitted, Starter, ready
from policies.constant import Constant
from scenarios.samples import Resampled
from sim.calendar import months_after
from sim.errors import DecisionError, InputError, SolveError, choices
from sim.policy import Policy, State
from sim.simulator import Plan, Start, opening_state, play
from sim.system import Array, System
from sim.timeline import by_year

MOST_YEARS = 10
IN_YEAR = ("chance_in_year", "low_in_year", "high_in_year")
Span = Literal["within", "in_year"]


@dataclass(frozen=True)
class Question:
    """As the user put it."""

    storage: Storage = None
    last_inflow: float | None = None
    last_contract: float | None = None
    contracts: Sequence[float] = ()
    then: str | None = None
    below: Sequence[Volume] = ()
    policies: Sequence[str] = ()
    years: int = MOST_YEARS
    levels: Levels = None
    level_below: Levels = None
    level_above: Levels = None
    stages: Sequence[str] = ()  # that are on today


class Option(NamedTuple):
    """A policy, or the user's own contract for a year and then `policy`, or no sales."""

    name: str
    policy: str | None
    contract: float | None = None


@dataclass(frozen=True, eq=False)
class Outlook:
    study: Study
    question: Question
    storage: Array  # on the study's own system
    systems: dict[Option, System]  # each with today's storage as its initial
    events: list[Event]
    contracts: dict[Option, Array]  # today's, on each tree
    counts: dict[tuple[Option, str], list[Tallies]]  # by sample, for each tree

    def stands_until(self, option: Option) -> int:
        """The calendar month on whose first day today's contract is next decided."""
        spec, opening = self.study.spec, self.study.system.year_start
        if option.contract is not None:
            return opening
        months = spec.decision_months(spec.policy(option.name))
        return min(months, key=lambda month: months_after(month, opening + 1))

    def chance(
        self, option: Option, sample: str, event: int, years: int, span: Span = "within"
    ) -> tuple[float, ...]:
        """The chance of an event within so many years, or in the last of them, and its 95%
        interval."""
        if not self.events[event].possible(self.systems[option]):
            return 0.0, 0.0, 0.0
        trees = self.counts[option, sample]
        hits = np.array([tree[span][event, years - 1] for tree in trees])
        return chance_bounds(hits, np.array([tree["traces"] for tree in trees]))

    @property
    def levels(self) -> dict[str, float]:
        """Today's, of each lake that has a table of them."""
        system = self.study.system
        lakes = zip(system.names, system.levels(self.storage[:, None])[:, 0].tolist(), strict=True)
        return {name: level for name, level in lakes if not np.isnan(level)}

    def stages_on(self, option: Option) -> list[str]:
        """The stages that are on today under the option."""
        today = opening_state(self.systems[option], Start(stages_on=self.question.stages))
        return [name for name, on in today.stages.items() if on[0]]

    @property
    def has_stages(self) -> bool:
        return any(event.kind == "stage_on" for event in self.events)

    def as_data(self) -> dict[str, Any]:
        """What `--json` prints. Lists of chances run from within one year upwards."""
        study, years = self.study, range(1, self.question.years + 1)

        def chances(option: Option, sample: str, index: int) -> dict[str, Any]:
            event = self.events[index]
            chance = partial(self.chance, option, sample, index)
            rows = [chance(year) + chance(year, "in_year") for year in years]
            lists = dict(
                zip(("chance", "low", "high", *IN_YEAR), zip(*rows, strict=True), strict=True)
            )
            whose = {"of": event.of} if event.of else {}
            return {"sample": sample, "event": event.name} | whose | event.bounds | lists

        return {
            "storage": dict(zip(study.system.names, self.storage.tolist(), strict=True)),
            "levels": self.levels,
            "last_inflow": self.question.last_inflow,
            "synthetic": study.spec.inflows.synthetic,
            "traces": study.spec.evaluation.traces,
            "within_years": list(years),
            "options": [
                {
                    "name": option.name,
                    "contract": float(today.mean()),
                    "contract_by_tree": today.tolist(),
                    "stands_until_month": self.stands_until(option),
                    "stages_on": self.stages_on(option),
                    "chances": [
                        chances(option, sample, index)
                        for sample in study.resampled
                        for index in range(len(self.events))
                    ],
                }
                for option, today in self.contracts.items()
            ],
        }

    @cached_property
    def shown(self) -> list[int]:
        """The events worth a place on a page: not the shortfall of a demand that asks nothing."""
        asked = np.sum([tree["asked"] for trees in self.counts.values() for tree in trees], axis=0)
        idle = {name for name, n in zip(self.study.spec.demand_names, asked, strict=True) if not n}
        events = enumerate(self.events)
        return [i for i, event in events if event.kind != "shortfall" or event.of not in idle]

    @cached_property
    def table(self) -> pd.DataFrame:
        rows = [
            (
                *(option.name, today.mean(), today.min(), today.max(), sample, event.name),
                *(event.bounds.get("storage", np.nan), years),
                *self.chance(option, sample, index, years),
                *(event.of, event.bounds.get("level", np.nan)),
                *self.chance(option, sample, index, years, "in_year"),
            )
            for option, today in self.contracts.items()
            for sample in self.study.resampled
            for index, event in enumerate(self.events)
            for years in range(1, self.question.years + 1)
        ]
        columns = ["option", "contract", "contract_least", "contract_most", "sample", "event"]
        columns += ["storage", "within_years", "chance", "low", "high", "of", "level", *IN_YEAR]
        return pd.DataFrame(rows, columns=columns)


@dataclass(frozen=True)
class _FirstYear:
    """The user's contract for a year, and then a policy."""

    volume: float
    then: Policy
    dates: tuple[int, ...]  # the policy's own; it also takes over when the year is up

    def contract(self, state: State) -> ArrayLike:
        if state.year > 1 and self.dates and state.month not in self.dates:
            return state.last_contract
        answer = self.then.contract(state)  # asked regardless: a policy may keep a memory
        return answer if state.year else self.volume


@dataclass(frozen=True, eq=False)
class _Play:
    """One option on one tree, with that tree's share of the traces."""

    option: Option
    start: Starter
    decision_months: tuple[int, ...]
    traces: range
    system: System
    samples: list[Resampled]
    events: list[Event]
    last_contract: float
    stages_on: Sequence[str]

    def __call__(self) -> tuple[float, list[Tallies]]:
        policy = self.start(Effort())
        if self.option.contract is not None:
            policy = _FirstYear(self.option.contract, policy, self.decision_months)
        contracts, counts = [], []
        for sample in self.samples:
            total: Tallies = {}
            for traces in batches(sample, self.system, np.array(self.traces)):
                try:
                    contract, more = self._count(policy, sample, sample.inflows(traces))
                except DecisionError as error:
                    place = where(self.option.name, sample.name, sample, traces, error)
                    raise error.at(place) from None
                contracts.append(contract)
                add(total, more)
            counts.append(total)
        return contracts[0], counts

    def _count(self, policy: Policy, sample: Resampled, inflow: Array) -> tuple[float, Tallies]:
        handover = [self.system.year_start] * (self.option.contract is not None)
        plan = Plan(self.system, policy, [*self.decision_months, *handover])
        last_inflow = np.nan if sample.last_inflow is None else sample.last_inflow
        outcome = play(plan, Start(None, self.stages_on, self.last_contract, last_inflow), inflow)
        outcome.check_balance()
        years = np.array([by_year(event.months(outcome)).any(axis=1) for event in self.events])
        return float(outcome.decisions[0].mean()), {
            "traces": np.array(inflow.shape[2]),
            "within": np.logical_or.accumulate(years, axis=1).sum(axis=2),
            "in_year": years.sum(axis=2),
            "asked": outcome.history.asked.any(axis=(0, 2)).astype(int),
            "storage": monthly_storage(outcome),
        }


def _options(study: Study, question: Question) -> list[Option]:
    for contract in question.contracts:
        amount(contract, "--contract")
    if question.then and not question.contracts:
        raise InputError("--then: says what follows a --contract, but none is given.")
    for option, names in (("--policy", question.policies), ("--then", [question.then or ""])):
        for policy in study.policies(names, option) if any(names) else ():
            if not policy.adoptable:
                raise InputError(f'{option}: "{policy.name}" is a bound, so it sets no contract.')
    policies = study.policies(question.policies) if study.spec.policies else []
    options = [Option(policy.name, policy.name) for policy in policies if policy.adoptable]
    after = f"then {question.then or 'no sales'}"
    options += [
        Option(f"{exact(contract)}, {after}", question.then, float(contract))
        for contract in dict.fromkeys(question.contracts)
    ]
    if not options:
        raise InputError("There is nothing to try. Add a policy to the study, or give --contract.")
    return options


def look_ahead(
    study: Study, question: Question, workers: int | None = None, progress: Progress | None = None
) -> Outlook:
    """Each option's contract and chances. Policies are fitted as in a run: only the starting point
    and the length differ."""
    if question.years not in range(1, MOST_YEARS + 1):
        raise InputError(f"--years: must be 1 to {MOST_YEARS}, not {question.years}.")
    if question.last_inflow is not None:
        amount(abs(question.last_inflow), "--last-inflow")
    amount(question.last_contract, "--last-contract")
    study.require_years()
    spec, options = study.spec, _options(study, question)
    now = read_starting_storage(study, question.storage, question.levels)
    systems = {option: study.system_of(option.policy) for option in options}
    systems = {option: replace(own, initial=now.storage(own)) for option, own in systems.items()}
    watched = (question.below, question.level_below, question.level_above)
    events = events_of(study.system, list(systems.values()), *watched)
    stages = [event.of for event in events if event.kind == "stage_on"]
    for name in (stage for stage in question.stages if stage not in stages):
        known = choices(name, stages) if stages else "No policy that is tried has any."
        raise InputError(f'--stage: there is no stage "{name}". {known}')
    samples = [
        replace(sample, years=question.years, last_inflow=question.last_inflow)
        for sample in study.resampled.values()
    ]
    policies = [spec.policy(name) for name in {option.policy: 0 for option in options} if name]
    fitted: dict[str | None, Fitted] = {None: ready(Constant(0), "")}
    with open_pool(workers, tasks=sum(policy.members for policy in policies)) as pool:
        found = pool.map(
            [partial(fit, policy, fitting_context(study, policy)) for policy in policies]
        )
        fitted |= {policy.name: one for policy, one in zip(policies, found, strict=True)}
        plays = [
            _Play(
                option,
                start,
                spec.decision_months(spec.policy(option.policy)) if option.policy else (),
                range(member, spec.evaluation.traces, len(members)),
                systems[option],
                samples,
                events,
                question.last_contract or 0.0,
                question.stages,
            )
            for option in options
            for members in [fitted[option.policy].members]
            for member, start in enumerate(members[: spec.evaluation.traces])
        ]
        try:
            results = pool.map(list(plays), progress)
        except SolveError as error:
            raise saved(error) from None

    contracts: dict[Option, list[float]] = {}
    counts: dict[tuple[Option, str], list[Tallies]] = {}
    for task, (contract, by_sample) in zip(plays, results, strict=True):
        contracts.setdefault(task.option, []).append(contract)
        for sample, tallies in zip(samples, by_sample, strict=True):
            counts.setdefault((task.option, sample.name), []).append(tallies)
    today = {option: np.array(by_tree) for option, by_tree in contracts.items()}
    return Outlook(study, question, now.storage(study.system), systems, events, today, counts)
