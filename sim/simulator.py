"""The SimPy calendar: decision dates and months, over a whole batch of traces."""

from collections.abc import Sequence

import numpy as np
import simpy
from simpy.events import ProcessGenerator

from sim.calendar import MONTHS, calendar_month
from sim.errors import DecisionError, DrawdownError
from sim.outcome import Outcome
from sim.policy import Policy, State, checked
from sim.rule import OperatingRule
from sim.system import Array, System


def decision_steps(system: System, months: Sequence[int], length: int) -> list[int]:
    """The months of a trace at which the policy is asked: its first, and every decision date."""
    dates = months or [system.year_start]
    return [t for t in range(length) if t == 0 or calendar_month(t, system.year_start) in dates]


def simulate(
    system: System,
    policy: Policy,
    inflow: Array,
    *,
    decision_months: Sequence[int] = (),
    storage: Array | None = None,
    firm_scale: Array | None = None,
    last_inflow: float = np.nan,
    last_contract: float = 0.0,
) -> Outcome:
    """Play `policy` on `inflow`, which is (whole years × 12, lakes, traces).

    `storage` is (lakes, traces), and defaults to the system's initial storage. `firm_scale`
    multiplies each trace's firm demand.
    """
    run = _Run(system, inflow, storage, firm_scale, last_contract)
    steps = decision_steps(system, decision_months, len(inflow))
    env = simpy.Environment()
    env.process(run.decide(env, policy, steps, last_inflow))
    env.process(run.operate(env))
    env.run()
    return run.outcome()


class _Run:
    """Time is in months. A decision falls on the whole number, and the month plays out after it."""

    def __init__(
        self,
        system: System,
        inflow: Array,
        storage: Array | None,
        firm_scale: Array | None,
        last_contract: float,
    ) -> None:
        months, lakes, traces = inflow.shape
        self.system, self.inflow = system, inflow
        self.storage = np.empty((months + 1, lakes, traces))
        self.storage[0] = system.initial[:, None] if storage is None else storage
        self.unmet = np.empty_like(inflow)
        firm = system.firm_by_month(months)[:, None]
        self.firm = firm if firm_scale is None else firm * firm_scale
        self.asked, self.served, self.sold, self.spill = np.empty((4, months, traces))
        self.contract = np.full(traces, last_contract)
        self.decisions: list[Array] = []

    def decide(
        self, env: simpy.Environment, policy: Policy, steps: list[int], last_inflow: float
    ) -> ProcessGenerator:
        system, traces = self.system, len(self.contract)
        # A copy that grows with time: a view of `inflow` would leak the future through `.base`.
        past = np.zeros_like(self.inflow)
        for before, now in zip([0, *steps], steps, strict=False):
            yield env.timeout(now - env.now)
            past[before:now] = self.inflow[before:now]
            if now >= MONTHS:
                recent = past[now - MONTHS : now].sum(axis=(0, 1))
            else:
                recent = np.full(traces, np.nan if now else last_inflow)
            state = State(
                storage=self.storage[now].T,
                last_contract=self.contract,
                last_inflow=recent,
                past_inflow=past[:now].transpose(2, 0, 1),
                reservoirs=system.names,
                capacity=system.capacity,
                year=now // MONTHS,
                month=calendar_month(now, system.year_start),
                firm_demand=system.firm_in(now // MONTHS),
            )
            try:
                self.contract = checked(policy.contract(state), traces)
            except DecisionError as error:
                raise DecisionError(error.cause, error.position, state.year) from None
            except DrawdownError as error:
                raise DecisionError(error, None, state.year) from None
            self.decisions.append(self.contract)

    def operate(self, env: simpy.Environment) -> ProcessGenerator:
        rule, pattern = OperatingRule(self.system), self.system.interruptible_pattern
        for t, inflow in enumerate(self.inflow):
            yield env.timeout(t + 0.5 - env.now)
            month = t % MONTHS
            asked = np.multiply(self.contract, pattern[month], out=self.asked[t])
            (self.storage[t + 1], self.served[t], self.sold[t], self.spill[t], self.unmet[t]) = (
                rule.step(month, self.storage[t], inflow, self.firm[t], asked)
            )

    def outcome(self) -> Outcome:
        return Outcome(
            system=self.system,
            offered=self.inflow,
            unmet=self.unmet,
            storage=self.storage,
            decisions=np.array(self.decisions),
            firm_demand=np.broadcast_to(self.firm, self.served.shape),
            firm_supplied=self.served,
            interruptible_demand=self.asked,
            interruptible_supplied=self.sold,
            spill=self.spill,
        )


class Schedule:
    """Contracts fixed in advance: (decision dates, traces), the last row standing thereafter."""

    def __init__(self, contracts: Array) -> None:
        self._contracts, self._asked = contracts, 0

    def contract(self, state: State) -> Array:
        self._asked += 1
        return self._contracts[min(self._asked, len(self._contracts)) - 1]
