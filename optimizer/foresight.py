"""The best that could be done on a trace whose whole future is known.

The program keeps only what also binds the simulator: mass balance, tops and the monthly patterns.
It drops the reserve, equity, stability, release limits and the final target, which the simulator
may all miss. So every simulated run is one of its feasible plans.
"""

from dataclasses import replace

import numpy as np

from optimizer.highs import Highs
from optimizer.matrix import compiled
from optimizer.options import Options
from scenarios.tree import chain
from sim.errors import DecisionError, SolveError
from sim.outcome import History, Outcome
from sim.system import CONTRACT, Array, System
from sim.timeline import YEAR_ENDS, by_year, months_in


def foresee(system: System, inflow: Array, monthly_sales: bool = False) -> Outcome:
    """The best plan for each trace of `inflow`, (months, columns, traces)."""
    traces = inflow.shape[2]
    # Below dead storage a lake is counted as at it, which can only flatter the plan.
    start = np.maximum(system.initial, system.dead)
    plans = []
    for position in range(traces):
        try:
            plans.append(_plan(system, inflow[..., position], start, monthly_sales))
        except SolveError as error:
            raise DecisionError(error, position) from None
    found = {name: np.stack([plan[name] for plan in plans], axis=-1) for name in plans[0]}
    history = History.blank(system, inflow)
    history.storage[0], history.storage[1:] = start[:, None], found["storage"]
    history.flow[:], history.unmet[:] = found["release"], -found["unmet_loss"]
    history.drawn[:] = found["drawn"]
    outcome = Outcome(system, history, found["contract"][YEAR_ENDS])
    years = outcome.timeline.elapsed[:, None]
    for who, demand in enumerate(system.demands):
        history.asked[:, who] = outcome.parameter(demand.volume) * (1 + demand.growth) ** years
    history.asked[:, CONTRACT] = (
        history.asked[:, CONTRACT] * found["contract"] + found["sale"][:, 0]
    )
    history.supplied[:] = np.maximum(history.asked - found["deficit"], 0)
    return outcome


def _plan(system: System, inflow: Array, start: Array, monthly_sales: bool) -> dict[str, Array]:
    tree = chain(by_year(inflow))
    built = compiled(system, tree, Options(ceiling=True, monthly_sales=monthly_sales))
    # `unmet_loss` is a share here, of the loss that a place with no live water would not cover.
    most = -tree.inflow[..., : len(system.places)]
    for lake, dam in enumerate(system.dams):
        depth = np.array([system.monthly(dam.depth, year) for year in tree.inflow])
        most[..., lake] += depth * (dam.slope * system.dead[lake] + dam.intercept)
    most = np.maximum(most, 0)
    shares = built.grids["unmet_loss"]
    matrix = built.linear.matrix.copy()
    matrix[built.balance.ravel(), shares.ravel()] = -most.ravel() / built.volume
    solver = Highs(replace(built.linear, matrix=matrix), built.gain, built.state)
    x = np.append(solver.solve(start / built.volume).x, 0.0)  # a missing variable reads as zero
    x[x < 1e-9] = 0  # rounding would otherwise count as a demand, or as a failure
    plan = {name: x[columns] * built.volume for name, columns in built.grids.items()}
    plan["unmet_loss"] = x[shares] * most
    plan["contract"] = np.repeat(x[built.contract][:, None], months_in(1), axis=1) * built.volume
    return {name: values.reshape(len(inflow), *values.shape[2:]) for name, values in plan.items()}
