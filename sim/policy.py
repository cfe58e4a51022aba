"""What a policy is, and all that it may know."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Protocol

import numpy as np
from numpy.typing import ArrayLike

from sim.arguments import reports_wrong_types
from sim.errors import DecisionError, InputError
from sim.system import Array, Flags


@reports_wrong_types
@dataclass(frozen=True, eq=False)
class State:
    """The situation on a decision date, for a batch of traces. Every array is read-only."""

    storage: Array
    """(traces, reservoirs): today's storage, in the order of `reservoirs`."""
    last_contract: Array
    """(traces,): the contract in force until today; zero at the start."""
    last_inflow: Array
    """(traces,): total inflow in the last twelve months; NaN until twelve have passed."""
    past_inflow: Array
    """(traces, months so far, reservoirs and then junctions): every inflow before today."""
    reservoirs: tuple[str, ...]
    """The reservoirs' names."""
    capacity: Array
    """(reservoirs,): their capacities."""
    year: int
    """Whole years since the start of the trace."""
    month: int
    """The calendar month that starts today, 1 to 12."""
    firm_demand: float
    """This year's firm demand."""
    level: Array = field(default_factory=lambda: np.zeros((0, 0)))
    """(traces, reservoirs): today's level; NaN for a lake with no table of `levels`."""
    stages: Mapping[str, Flags] = field(default_factory=dict)
    """By the stage's name, (traces,): whether it is on in the month that starts today."""
    junctions: tuple[str, ...] = ()
    """The junctions' names."""
    balances: Mapping[str, Array] = field(default_factory=dict)
    """By the account's name, (traces,): its balance as last month closed."""

    def __post_init__(self) -> None:
        own = vars(self)
        for name in ("storage", "last_contract", "last_inflow", "capacity", "level"):
            own[name] = np.array(own[name], dtype=float)
        if not self.level.size:
            own["level"] = np.full(self.storage.shape, np.nan)
        for name in ("stages", "balances"):
            own[name] = {part: np.array(values) for part, values in own[name].items()}
        for value in (*own.values(), *self.stages.values(), *self.balances.values()):
            if isinstance(value, np.ndarray):
                value.setflags(write=False)

    @property
    def total_storage(self) -> Array:
        """(traces,): combined storage."""
        return self.storage.sum(axis=1)


class Policy(Protocol):
    """Anything that turns a state into contracts."""

    def contract(self, state: State) -> ArrayLike:
        """The interruptible contract, as a volume a year: one for each trace, or one for all."""


def checked(answer: ArrayLike, traces: int) -> Array:
    """A policy's answer as (traces,) contracts, or an error that says what is wrong with it."""
    try:
        raw = np.asarray(answer)
    except ValueError:
        raw = np.asarray(None)
    if raw.dtype.kind not in "iuf":
        raise DecisionError(InputError(f"the contract must be numbers, not {answer!r:.60}."))
    if raw.shape not in ((), (traces,)):
        wanted = f"one number, or one for each trace: shape ({traces},)"
        raise DecisionError(InputError(f"the contract has shape {raw.shape}. Return {wanted}."))
    contracts = np.full(traces, raw, dtype=float)
    if np.ma.is_masked(answer):
        contracts[np.ma.getmaskarray(np.ma.asarray(answer))] = np.nan
    valid = (contracts >= 0) & (contracts < np.inf)
    if not valid.all():
        position = int(valid.argmin())
        value = contracts[position]
        what = (
            "NaN" if np.isnan(value) else f"{'negative' if value < 0 else 'infinite'} ({value:g})"
        )
        hint = " (state.last_inflow is NaN in a trace's first year.)" if np.isnan(value) else ""
        cause = InputError(f"the contract is {what}. It must be a finite volume, 0 or more.{hint}")
        raise DecisionError(cause, position)
    return contracts
