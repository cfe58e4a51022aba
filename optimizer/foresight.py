"""The best that could be done on a trace whose whole future is known.

The program keeps only what also binds the simulator: mass balance, capacities and the monthly
patterns. It drops the reserve, equity, stability and the final target, which the simulator's
storages and contracts may all miss. So every simulated run is one of its feasible plans.
"""

from dataclasses import replace

import numpy as np

from optimizer.highs import Highs
from optimizer.matrix import compiled
from optimizer.options import Options
from scenarios.tree import chain
from sim.calendar import MONTHS
from sim.errors import DecisionError, SolveError
from sim.outcome import Outcome
from sim.system import Array, System


def foresee(system: System, inflow: Array, monthly_sales: bool = False) -> Outcome:
    """The best plan for each trace of `inflow`, (months, lakes, traces)."""
    months, _, traces = inflow.shape
    # Below dead storage a lake is counted as at it, which can only flatter the plan.
    start = np.maximum(system.initial, system.dead)
    plans = []
    for position in range(traces):
        try:
            plans.append(_plan(system, inflow[..., position], start, monthly_sales))
        except SolveError as error:
            raise DecisionError(error, position) from None
    found = {name: np.stack([plan[name] for plan in plans], axis=-1) for name in plans[0]}
    firm = np.broadcast_to(system.firm_by_month(months)[:, None], (months, traces))
    served = firm - found["firm_deficit"]
    asked = found["contract"] * np.tile(system.interruptible_pattern, months // MONTHS)[:, None]
    asked += found["sale"]
    sold = np.maximum(asked - found["interruptible_deficit"], 0)
    return Outcome(
        system=system,
        offered=inflow,
        unmet=-found["unmet_loss"],
        storage=np.concatenate([np.repeat(start[None, :, None], traces, axis=2), found["storage"]]),
        decisions=found["contract"][::MONTHS],
        firm_demand=firm,
        firm_supplied=served,
        interruptible_demand=asked,
        interruptible_supplied=sold,
        spill=found["release"][:, system.outlet] - served - sold,
    )


def _plan(system: System, inflow: Array, start: Array, monthly_sales: bool) -> dict[str, Array]:
    tree = chain(inflow.reshape(-1, MONTHS, system.lakes))
    built = compiled(system, tree, Options(ceiling=True, monthly_sales=monthly_sales))
    # `unmet_loss` is a share here, of the loss that a lake with no live water would not cover.
    most = np.maximum(system.loss_rate * system.dead + system.loss_fixed - tree.inflow, 0)
    shares = built.grids["unmet_loss"]
    matrix = built.linear.matrix.copy()
    matrix[built.balance.ravel(), shares.ravel()] = -most.ravel() / built.volume
    solver = Highs(replace(built.linear, matrix=matrix), built.gain, built.state)
    x = np.append(solver.solve(start / built.volume).x, 0.0)  # a missing variable reads as zero
    x[x < 1e-9] = 0  # rounding would otherwise count as a demand, or as a failure
    plan = {name: x[columns] * built.volume for name, columns in built.grids.items()}
    plan["unmet_loss"] = x[shares] * most
    plan["contract"] = np.repeat(x[built.contract][:, None], MONTHS, axis=1) * built.volume
    return {name: each.reshape(-1, *each.shape[2:]) for name, each in plan.items()}
