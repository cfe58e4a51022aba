"""Stochastic dynamic programming over storage, with the simulator as the yearly transition."""

from dataclasses import dataclass
from itertools import product
from typing import Annotated, Any, ClassVar, Literal

import numpy as np
from pydantic import Field

from policies.base import Context, Fitted, PolicySettings, ready
from policies.dispatch import ByDemand, for_each_date
from policies.firm_yield import most_in_a_year
from scenarios.record import Record
from sim.policy import State
from sim.simulator import Plan, Start, play
from sim.system import Array, Indices, System

_BATCH = 20_000  # one-year traces at a time


@dataclass(frozen=True, eq=False)
class Grid:
    """Evenly spaced storages: of each lake if there are two at most, and otherwise combined."""

    system: System
    points: int

    @property
    def tops(self) -> Array:
        system = self.system
        return system.capacity if system.lakes <= 2 else np.array([system.total_capacity])

    def storages(self) -> Array:
        """(lakes, states)."""
        axes = [np.linspace(0, top, self.points) for top in self.tops]
        states = np.array(list(product(*axes))).T
        return states if self.system.lakes <= 2 else self.system.balanced(states[0])

    def around(self, storage: Array) -> tuple[Indices, Array]:
        """The states around each column of `storage`, and their weights: (corners, columns)."""
        place = storage if self.system.lakes <= 2 else storage.sum(axis=0, keepdims=True)
        place = np.clip(place / self.tops[:, None], 0, 1) * (self.points - 1)
        low = np.minimum(place.astype(int), self.points - 2)
        corners = np.array(list(product((0, 1), repeat=len(place))))[..., None]
        strides = self.points ** np.arange(len(place))[::-1, None]
        weights = np.where(corners, place - low, 1 - (place - low)).prod(axis=1)
        return ((low + corners) * strides).sum(axis=1), weights

    def read(self, table: Array, storage: Array) -> Array:
        states, weights = self.around(storage)
        return (table[states] * weights).sum(axis=0)


@dataclass(frozen=True, eq=False)
class DynamicProgram:
    grid: Grid
    contracts: Array
    values: Array  # what starting in each state is worth, against starting full

    def contract(self, state: State) -> Array:
        return self.grid.read(self.contracts, state.storage.T)


def _transitions(grid: Grid, record: Record, contracts: Array) -> tuple[Array, Any]:
    """For (states, choices) contracts: each one's mean objective, and its chances of each state."""
    from scipy import sparse

    years, states = len(record), len(contracts)
    storage, tried = grid.storages().repeat(contracts.shape[1], axis=1), contracts.ravel()
    width = max(_BATCH // years, 1)
    rewards, moves = [], []
    for first in range(0, len(tried), width):
        some = tried[first : first + width]
        outcome = play(
            Plan(grid.system, some.repeat(years)[None]),
            Start(storage[:, first : first + width].repeat(years, axis=1)),
            record.traces(np.tile(np.arange(years), len(some))[None]),
        )
        rewards.append(outcome.annual["objective"].reshape(-1, years).mean(axis=1))
        reached, weights = grid.around(outcome.storage[-1])
        rows = np.broadcast_to(np.arange(len(some)).repeat(years), reached.shape)
        entries = (weights.ravel() / years, (rows.ravel(), reached.ravel()))
        moves.append(sparse.csr_array(entries, shape=(len(some), states)))
    return np.concatenate(rewards), sparse.vstack(moves, format="csr")


def solve(system: System, record: Record, points: int) -> DynamicProgram:
    """The best long-run mean objective, if every fit year is equally likely every year."""
    grid = Grid(system, points if system.lakes == 2 else 4 * points - 3)
    states = grid.storages().shape[1]
    contracts = np.tile(np.linspace(0, most_in_a_year(system, record.mean_year()), 33), (states, 1))
    step, values = contracts[0, 1], np.zeros(states)
    for _ in range(3):  # each round looks closely around the last round's best contracts
        reward, moves = _transitions(grid, record, contracts)
        for _ in range(2000):
            worth = (reward + moves @ values).reshape(states, -1)
            change = worth.max(axis=1) - values
            values += 0.9 * (change - change[-1])  # damped, so that a periodic chain settles too
            if np.ptp(change) <= 1e-8 * np.abs(reward).max():
                break
        best = contracts[np.arange(states), worth.argmax(axis=1)]
        contracts = np.maximum(best[:, None] + step * np.linspace(-1, 1, 11), 0)
        step /= 5
    return DynamicProgram(grid, best, values)


def value_of_storage(context: Context) -> tuple[tuple[float, float], ...]:
    """Lines whose least is the dynamic program's value of combined storage, made concave."""
    system = context.system.grown(context.years // 2, context.years // 2)
    solved = solve(system, context.record, 21)
    totals = np.linspace(0, system.total_capacity, 11)
    values = solved.grid.read(solved.values, system.balanced(totals))
    values -= values[len(values) // 2]
    lines, at = [], 0
    while at < len(totals) - 1:
        slopes = (values[at + 1 :] - values[at]) / (totals[at + 1 :] - totals[at])
        slope = max(float(slopes.max()), 0.0)
        lines.append((float(values[at] - slope * totals[at]), slope))
        at += int(slopes.argmax()) + 1
    return tuple(lines)


class DynamicProgramSettings(PolicySettings):
    """Stochastic dynamic programming over storage. With three or more lakes, combined storage."""

    needs_prices: ClassVar[bool] = True
    plainly: ClassVar[str] = "Sells by a table worked out from the odds of wet and dry years."

    kind: Literal["dynamic-program"]
    points: Annotated[int, Field(ge=3, le=61)] = 21
    """Storages on the grid for each of two lakes. A single storage gets four times as many."""

    def _solve(self, context: Context) -> DynamicProgram:
        return solve(context.system, context.record, self.points)

    def fit(self, context: Context) -> Fitted:
        over = "each lake's storage" if context.system.lakes <= 2 else "combined storage alone"
        what = f"Follows a table found by dynamic programming over {over}."
        return for_each_date(context, lambda dated: ready(ByDemand(dated, self._solve), what))
