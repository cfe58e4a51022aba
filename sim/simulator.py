"""The SimPy calendar: decision dates and months, over a whole batch of traces."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np
import simpy
from simpy.events import ProcessGenerator

from sim.calendar import MONTHS, calendar_month
from sim.errors import DecisionError, DrawdownError
from sim.outcome import History, Outcome
from sim.policy import Policy, State, checked
from sim.system import CONTRACT, FIRM, Array, Flags, System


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
    scaled: int = FIRM,
    last_inflow: float = np.nan,
    last_contract: float = 0.0,
    stages_on: Sequence[str] = (),
    once: bool = False,
) -> Outcome:
    """Play `policy` on `inflow`, which is (whole years × 12, places and series, traces).

    `storage` is (lakes, traces), and defaults to the system's initial storage. `firm_scale`
    multiplies each trace's firm demand, or the demand `scaled`. `stages_on` are on in the first
    month regardless. With `once`, the first contract stands for the whole trace.
    """
    run = _Run(system, inflow, storage, last_contract)
    run.scale[scaled] = 1 if firm_scale is None else firm_scale
    run.carried = [at for at, name in enumerate(system.stage_names) if name in stages_on]
    steps = [0] if once else decision_steps(system, decision_months, len(inflow))
    run.open()
    env = simpy.Environment()
    env.process(run.decide(env, policy, steps, last_inflow))
    env.process(run.operate(env, steps))
    env.run()
    return Outcome(system, run.history, np.array(run.decisions))


class _Run:
    """Time is in months. Stages are read as soon as the last month's water has moved. Any
    decision comes next, on the whole number, and the months up to the next play out after it."""

    def __init__(
        self,
        system: System,
        inflow: Array,
        storage: Array | None,
        last_contract: float,
    ) -> None:
        # Imported here, so that reading a study does not wait for Numba.
        from sim.layout import lay_out

        months, columns, traces = inflow.shape
        if columns != len(system.below) + system.typical.shape[1]:  # the rule checks no index
            raise ValueError(f"The inflows have {columns} columns, which is not the system's.")
        self.system, self.layout = system, lay_out(system, months)
        self.history = History.blank(system, np.require(inflow, float, ["C", "W"]))
        self.history.storage[0] = system.initial[:, None] if storage is None else storage
        self.scale = np.ones((len(system.demands), traces))
        self.scale[CONTRACT] = last_contract
        self.decisions: list[Array] = []
        self.carried: list[int] = []  # stages that are on from before the trace

    def decide(
        self, env: simpy.Environment, policy: Policy, steps: list[int], last_inflow: float
    ) -> ProcessGenerator:
        system, history = self.system, self.history
        inflow, traces = history.inflow[:, : len(system.below)], self.scale.shape[1]
        # A copy that grows with time: a view of `inflow` would leak the future through `.base`.
        past = np.zeros(inflow.shape)
        for before, now in zip([0, *steps], steps, strict=False):
            yield env.timeout(now - env.now)
            past[before:now] = inflow[before:now]
            if now >= MONTHS:
                recent = past[now - MONTHS : now].sum(axis=(0, 1))
            else:
                recent = np.full(traces, np.nan if now else last_inflow)
            state = State(
                storage=history.storage[now].T,
                last_contract=self.scale[CONTRACT],
                last_inflow=recent,
                past_inflow=past[:now].transpose(2, 0, 1),
                reservoirs=system.names,
                capacity=system.capacity,
                year=now // MONTHS,
                month=calendar_month(now, system.year_start),
                firm_demand=system.firm_demand
                * (1 + system.demands[FIRM].growth) ** (now // MONTHS),
                level=system.levels(history.storage[now]).T,
                stages=dict(zip(system.stage_names, history.on[now], strict=False)),
                junctions=system.junctions,
            )
            try:
                self.scale[CONTRACT] = contract = checked(policy.contract(state), traces)
            except DecisionError as error:
                raise DecisionError(error.cause, error.position, state.year) from None
            except DrawdownError as error:
                raise DecisionError(error, None, state.year) from None
            self.decisions.append(contract)

    def open(self) -> None:
        """Read the stages of the first month."""
        from sim.triggers import read_stages

        history = self.history
        if len(self.layout.stages):
            read_stages(0, self.layout, history.inflow, history.storage, history.on)
        history.on[0, self.carried] = True

    def operate(self, env: simpy.Environment, steps: list[int]) -> ProcessGenerator:
        from sim.rule import play_months

        for first, stop in pairwise([*steps, len(self.history.inflow)]):
            yield env.timeout(first + 0.5 - env.now)
            play_months(first, stop, self.layout, self.history, self.scale)


def opening_stages(system: System, month: int, storage: Array) -> Flags:
    """(stages, traces): which are on, if a trace opens in `month` with this `storage`."""
    system = system.starting_in(month)
    inflow = np.zeros((1, len(system.places) + system.typical.shape[1], storage.shape[1]))
    inflow[0, len(system.places) :] = system.typical[month - 1, :, None]
    run = _Run(system, inflow, storage, 0.0)
    run.open()
    return run.history.on[0]


class Schedule:
    """Contracts fixed in advance: (decision dates, traces), the last row standing thereafter."""

    def __init__(self, contracts: Array) -> None:
        self._contracts, self._asked = contracts, 0

    def contract(self, state: State) -> Array:
        self._asked += 1
        return self._contracts[min(self._asked, len(self._contracts)) - 1]
