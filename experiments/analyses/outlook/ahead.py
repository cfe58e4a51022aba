"""Plays each option forward from today, and counts the traces that meet trouble."""

import logging
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from experiments.analyses.outlook.chances import Counts, Outlook
from experiments.analyses.outlook.events import Event, events_of
from experiments.analyses.outlook.options import FirstYear, Opening, Option, options_of
from experiments.analyses.outlook.plan import solve_today
from experiments.analyses.outlook.position import FORECAST, Position, Sample, read_position
from experiments.analyses.outlook.question import MOST_YEARS, Question
from experiments.common.progress import Progress
from experiments.common.wording import named
from experiments.measures.tallies import add, monthly_storage
from experiments.measures.tuning import fitting_context
from experiments.runner.blocks import batches, where
from experiments.runner.jobs import fit, saved
from experiments.runner.pool import open_pool
from experiments.study.study import Study
from optimizer.effort import Effort
from policies.base import Fitted, Starter, ready
from policies.constant import Constant
from policies.stochastic import StochasticSettings
from sim.errors import DecisionError, InputError, SolveError
from sim.simulator import Plan, play
from sim.system import System
from sim.timeline import by_year


@dataclass(frozen=True, eq=False)
class _Play:
    """One option on one tree, with that tree's share of the traces."""

    option: Option
    start: Starter
    decision_months: tuple[int, ...]
    share: tuple[int, int]  # its first trace, and the step to its next
    system: System
    samples: list[Sample]
    events: list[Event]
    position: Position
    decided: float | None

    def __call__(self) -> tuple[float, dict[str, Counts]]:
        policy, now, own = self.start(Effort()), self.position, self.option.contract
        if now.date is not None:
            policy = Opening(policy, self.decision_months, (now.elapsed, now.month), self.decided)
        if own is not None:
            policy = FirstYear(own, policy, self.decision_months, now.elapsed)
        handover = [self.system.year_start] * (own is not None)
        plan = Plan(self.system, policy, [*self.decision_months, *handover])
        contracts, counts = [], {}
        for sample in (sample for sample in self.samples if sample.count > self.share[0]):
            known = len(now.forecast) if sample.name == FORECAST and now.forecast is not None else 0
            start = replace(now.start, forecast=known, standing=now.start.standing and own is None)
            total, firsts = Counts(), []
            for traces in batches(
                sample, self.system, np.arange(sample.count)[self.share[0] :: self.share[1]]
            ):
                try:
                    outcome = play(plan, start, sample.inflows(traces))
                except DecisionError as error:
                    raise error.at(
                        where(self.option.name, sample.name, sample, traces, error)
                    ) from None
                outcome.check_balance()
                months = np.array([event.months(outcome) for event in self.events])
                contracts.append(float(outcome.decisions[0].mean()))
                firsts.append(np.where(months.any(axis=1), months.argmax(axis=1), months.shape[1]))
                more = {
                    "in_month": months.sum(axis=2),
                    "in_year": np.array([by_year(own).any(axis=1).sum(axis=1) for own in months]),
                    "asked": outcome.history.asked.any(axis=(0, 2)).astype(int),
                    "storage": monthly_storage(outcome),
                }
                add(total, more)
            counts[sample.name] = total | {"first": np.hstack(firsts)}
        return contracts[0], counts


def _decisions(
    study: Study,
    options: list[Option],
    now: Position,
    samples: dict[str, Sample],
    systems: dict[Option, System],
) -> dict[Option, float]:
    """Today's contract of each stochastic policy that has a forecast, and one to set."""
    found = {}
    for option in (option for option in options if option.contract is None and FORECAST in samples):
        policy = study.spec.policy(option.name)
        due = now.month in study.spec.decision_months(policy) or not now.start.standing
        if isinstance(policy, StochasticSettings) and due and policy.tree is None:
            last = now.start.last_contract if policy.carry_stability else None
            solved = solve_today(study, policy, now, systems[option].initial, last_contract=last)
            found[option] = solved["contract"]
    return found


def _check_contracts(
    study: Study, options: list[Option], question: Question, now: Position
) -> None:
    policies = [study.spec.policy(option.name) for option in options if option.contract is None]
    selling = [p for p in policies if p.kind != "constant" or p.contract]
    if question.standing_contract and not (selling or question.contracts):
        raise InputError("--standing-contract: no policy that is tried sells any water.")
    between = [p.name for p in selling if now.month not in study.spec.decision_months(p)]
    if now.date is not None and between and not now.start.standing:
        now.notes.append(
            f"No --standing-contract is given, so under {named(between)} it is taken to be what "
            "the policy would set at today's storage. One that was signed with fuller lakes is "
            "larger, and the risks with it."
        )


def look_ahead(
    study: Study, question: Question, workers: int | None = None, progress: Progress | None = None
) -> Outlook:
    """Each option's contract and chances. Policies are fitted as in a run: only the starting point
    and the length differ."""
    if question.years not in range(1, MOST_YEARS + 1):
        raise InputError(f"--years: must be 1 to {MOST_YEARS}, not {question.years}.")
    study.require_years()
    study, options = options_of(study, question)
    spec, systems = study.spec, {option: study.system_of(option.policy) for option in options}
    now = read_position(study, question, {option.name: own for option, own in systems.items()})
    _check_contracts(study, options, question, now)
    for note in now.notes:
        logging.getLogger("drawdown").warning(note)
    systems = {option: replace(own, initial=now.held(own)) for option, own in systems.items()}
    watched = (question.below, question.level_below, question.level_above)
    events = events_of(now.system, list(systems.values()), *watched)
    samples = now.samples(study, question.years)
    decided = _decisions(study, options, now, samples, systems)
    policies = [spec.policy(name) for name in {option.policy: 0 for option in options} if name]
    fitted: dict[str | None, Fitted] = {None: ready(Constant(0), "")}
    # Starting workers takes longer than playing a written rule does.
    slow = [policy for policy in policies if policy.kind not in ("constant", "rule-curve")]
    with open_pool(workers, tasks=sum(policy.members for policy in slow)) as pool:
        found = pool.map([partial(fit, own, fitting_context(study, own)) for own in policies])
        fitted |= {policy.name: one for policy, one in zip(policies, found, strict=True)}
        most = max(sample.count for sample in samples.values())
        plays = [
            _Play(
                option,
                start,
                spec.decision_months(spec.policy(option.policy)) if option.policy else (),
                (member, len(members)),
                systems[option],
                list(samples.values()),
                events,
                now,
                decided.get(option),
            )
            for option in options
            for members in [fitted[option.policy].members]
            for member, start in enumerate(members[:most])
        ]
        try:
            results = pool.map(list(plays), progress)
        except SolveError as error:
            raise saved(error) from None

    contracts: dict[Option, list[float]] = {}
    counts: dict[tuple[Option, str], list[Counts]] = {}
    for task, (contract, by_sample) in zip(plays, results, strict=True):
        contracts.setdefault(task.option, []).append(contract)
        for name, own in by_sample.items():
            counts.setdefault((task.option, name), []).append(own)
    today = {option: np.array(by_tree) for option, by_tree in contracts.items()}
    return Outlook(study, question, now, samples, systems, events, today, counts)
