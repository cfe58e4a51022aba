"""The one door to the simulator, `play`: a SimPy calendar over a whole batch of traces."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace
from itertools import pairwise

import numpy as np
import simpy
from simpy.events import ProcessGenerator

from sim.errors import DecisionError, DrawdownError
from sim.outcome import History, Outcome
from sim.parts import Stage, Work
from sim.policy import Policy, State, checked
from sim.progress import tell
from sim.system import CONTRACT, Array, System
from sim.timeline import Timeline


@dataclass(frozen=True, eq=False)
class Plan:
    """What is played: a system, with its stages and works, and how its contracts are set."""

    system: System
    # Or else contracts fixed in advance: (decision dates, traces). The last row stands thereafter.
    policy: Policy | Array = field(default_factory=lambda: np.zeros((1, 1)))
    decision_months: Collection[int] = ()  # by default, the month that opens the year
    scales: Mapping[int, Array] = field(default_factory=dict)  # (traces,), by a demand's number
    noting: bool = False  # whether to keep what an explanation needs


@dataclass(frozen=True, eq=False)
class Start:
    """All that the first month inherits."""

    storage: Array | None = None  # (lakes, traces); by default, the system's initial storage
    stages_on: Collection[str] = ()  # in the first month, whatever their conditions say
    last_contract: float = 0.0
    last_inflow: float = np.nan  # in the twelve months before
    # For traces that go on from a date: the months since the system's first year opened. Stages,
    # accounts and decisions then keep their own dates, and `last_contract` stands until the next.
    offset: int | None = None
    standing: bool = True  # if not, a contract is set in the first month, whatever the date
    # By name: the months for which a stage has been on, or since a work was set off.
    spells: Mapping[str, int] = field(default_factory=dict)
    balances: Mapping[str, float] = field(default_factory=dict)  # by name, as last month closed
    recent: Array | None = None  # (months, places): the inflows up to the first month
    forecast: int = 0  # the first months of the flows, to which no trend applies


def play(plan: Plan, start: Start, flows: Array, report_progress: bool = False) -> Outcome:
    """What becomes of each trace of `flows`: (whole years × 12, places and series, traces)."""
    run = _Run(plan, start, flows)
    dates = run.timeline.dates(plan.decision_months)
    if isinstance(plan.policy, np.ndarray):
        dates = dates[: len(plan.policy)]
    env = simpy.Environment()
    env.process(run.decide(env, dates, report_progress))
    env.process(run.operate(env, dates))
    env.run()
    return Outcome(plan.system, run.history, np.array(run.decisions), dates, run.timeline.offset)


def opening_state(system: System, start: Start, month: int | None = None) -> State:
    """What a policy would see if a trace opened in this calendar month."""
    system = system.starting_in(month or system.year_start)
    traces, places = 1 if start.storage is None else start.storage.shape[1], len(system.places)
    flows = np.zeros((1, places + system.typical.shape[1], traces))
    flows[0, places:] = system.typical[system.year_start - 1, :, None]
    return _Run(Plan(system), start, flows).state(0)


def _inherit(
    system: System, start: Start, recent: Array, history: History, timeline: Timeline
) -> None:
    """Fill in all that stands before the first month. The record's means stand in for the flows
    that are not known."""
    history.storage[0] = system.initial[:, None] if start.storage is None else start.storage
    for number, account in enumerate(system.accounts):
        history.carried[number] = account.name in start.balances
        history.balance[0, number] = start.balances.get(account.name, account.initial or 0.0)
    parts: list[Stage | Work] = [*system.stages, *system.works]
    for number, part in enumerate(parts):
        history.spell[number] = start.spells.get(part.name, 0)
    past, places = history.past, len(system.below)
    before = replace(timeline, months=len(past), offset=timeline.offset - len(past))
    if system.mean_inflow is not None:
        past[:, :places] = before.spread(system.mean_inflow)
    if known := min(len(recent), len(past)):
        past[-known:, :places] = recent[-known:]
        if system.days is not None:
            past[:, places + system.days] = before.days


class _Run:
    """Time is in months. Stages are read as soon as the last month's water has moved. Any
    decision comes next, on the whole number, and the months up to the next play out after it."""

    def __init__(self, plan: Plan, start: Start, flows: Array) -> None:
        # Imported here, so that reading a study does not wait for Numba.
        from sim.compiled import bound
        from sim.layout import lay_out, noted
        from sim.triggers import open_month

        system, (months, columns, traces) = plan.system, flows.shape
        if columns != len(system.below) + system.typical.shape[1]:  # the rule checks no index
            raise ValueError(f"The inflows have {columns} columns, which is not the system's.")
        self.plan, self.start = plan, start
        self.timeline = timeline = system.timeline(months, start.offset or 0)
        flows = np.require(system.trended(flows, timeline, start.forecast), float, ["C", "W", "A"])
        self.history = history = History.blank(
            system, flows, len(noted(system)) if plan.noting else 0
        )
        recent = np.zeros((0, len(system.below))) if start.recent is None else start.recent
        _inherit(system, start, recent, history, timeline)
        settings = {"noting": plan.noting, "afresh": start.offset is None, "known": len(recent)}
        self.layout = lay_out(system, timeline).for_a_run(**settings)
        self.scale = np.ones((len(system.demands), traces))
        self.scale[CONTRACT] = start.last_contract
        for demand, factors in plan.scales.items():
            self.scale[demand] = factors
        self.decisions: list[Array] = []
        # A copy that grows with time: a view of `flows` would leak the future through `.base`.
        self._past, self._before = (
            np.zeros((len(recent) + months, len(system.below), traces)),
            len(recent),
        )
        self._past[: len(recent)], self._known = recent[..., None], 0
        if len(self.layout.stages) or system.gauged:
            opening = 0, self.layout, history
            bound(open_month, *opening, variant=self.layout.extras)(*opening)
        for number, name in enumerate(system.stage_names):
            if name in start.stages_on:
                history.on[0, number], history.spell[number] = True, 1

    def state(self, step: int) -> State:
        system, history, past = self.plan.system, self.history, self._past[: self._before + step]
        past[self._before + self._known :] = history.inflow[self._known : step, : past.shape[1]]
        self._known, year = step, int(self.timeline.elapsed[step])
        if before := self.timeline.year_before(len(past)):
            recent = past[before].sum(axis=(0, 1))
        else:
            recent = np.full(past.shape[2], np.nan if step else self.start.last_inflow)
        return State(
            storage=history.storage[step].T,
            last_contract=self.scale[CONTRACT],
            last_inflow=recent,
            past_inflow=past.transpose(2, 0, 1),
            reservoirs=system.names,
            capacity=system.capacity,
            year=year,
            month=int(self.timeline.calendar_months[step]),
            firm_demand=system.firm_demand_after(year),
            level=system.levels(history.storage[step]).T,
            stages=dict(zip(system.stage_names, history.on[step], strict=False)),
            junctions=system.junctions,
            balances={a.name: history.balance[step, n] for n, a in enumerate(system.accounts)},
        )

    def _contract(self, step: int) -> Array:
        policy, traces = self.plan.policy, self.scale.shape[1]
        due = self.timeline.calendar_months[step] in (
            self.plan.decision_months or [self.plan.system.year_start]
        )
        if not (step or due) and self.start.offset is not None and self.start.standing:
            return np.full(traces, self.start.last_contract)
        if isinstance(policy, np.ndarray):
            return np.full(traces, policy[len(self.decisions)], dtype=float)
        state = self.state(step)
        try:
            return checked(policy.contract(state), traces)
        except DecisionError as error:
            raise DecisionError(error.cause, error.position, state.year) from None
        except DrawdownError as error:
            raise DecisionError(error, None, state.year) from None

    def decide(self, env: simpy.Environment, dates: list[int], report: bool) -> ProcessGenerator:
        for step in dates:
            yield env.timeout(step - env.now)
            if report:
                tell(step / self.timeline.months)
            self.scale[CONTRACT] = contract = self._contract(step)
            self.decisions.append(contract)

    def operate(self, env: simpy.Environment, dates: list[int]) -> ProcessGenerator:
        from sim.compiled import bound
        from sim.rule import play_months

        arguments = (self.layout, self.history, self.scale)
        months = bound(play_months, 0, 0, *arguments, variant=self.layout.extras)
        for first, stop in pairwise([*dates, self.timeline.months]):
            yield env.timeout(first + 0.5 - env.now)
            months(first, stop, *arguments)
