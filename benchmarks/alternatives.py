"""Other ways to re-solve each January. Each gives a function from a state to the objective.

All solve the product's own formulation with HiGHS, so only the way of re-solving differs.
"""

from collections.abc import Callable
from typing import Any

import highspy
import numpy as np
import pyomo.environ as pyo
from pyomo.contrib import appsi

from optimizer.model import Formulation
from optimizer.program import Program
from sim.system import Array

Solve = Callable[[Array], float]


def persistent(program: Program, tuned: bool = False) -> Solve:
    """With mutable parameters. A `tuned` one looks for no other change, and loads one variable."""
    model: Any = Formulation(program.system, program.tree, program.options).model
    pinned = [*model.start.values(), *[model.floor] * program.options.carry_stability]
    model.state = pyo.Param(range(len(pinned)), mutable=True, initialize=0.0)
    for index, variable in enumerate(pinned):
        variable.bounds = (model.state[index], model.state[index])
    model.value.deactivate()
    model.violation.deactivate()
    priced = model.value.expr - program.price * model.violation.expr
    model.priced = pyo.Objective(expr=priced, sense=pyo.maximize)
    solver = appsi.solvers.Highs()
    solver.config.load_solution = not tuned
    for name in solver.update_config if tuned else ():
        if name.startswith(("check_", "update_")) and name != "update_params":
            solver.update_config[name] = False

    def solve(state: Array) -> float:
        model.state.store_values(dict(enumerate(state.tolist())))
        found = solver.solve(model)
        solver.load_vars([model.contract[-1]])
        return float(found.best_feasible_objective)

    return solve


def rebuilt(program: Program) -> Solve:
    return lambda state: persistent(program, tuned=True)(state)


def tuned(program: Program) -> Solve:
    return persistent(program, tuned=True)


def highspy_loop(program: Program) -> Solve:
    """Changes the bounds, runs from the last basis, and reads the contract."""
    built, highs = program.compiled, highspy.Highs()
    highs.silent()
    linear, lp = built.linear, highspy.HighsLp()
    lp.num_row_, lp.num_col_ = linear.matrix.shape
    lp.sense_, lp.offset_ = highspy.ObjSense.kMaximize, built.offset
    lp.col_cost_ = built.gain - program.price * built.violation
    lp.col_lower_, lp.col_upper_ = linear.low, linear.high
    lp.row_lower_, lp.row_upper_ = linear.row_low, linear.row_high
    lp.a_matrix_.start_, lp.a_matrix_.index_ = linear.matrix.indptr, linear.matrix.indices
    lp.a_matrix_.value_ = linear.matrix.data
    highs.passModel(lp)
    pinned, contracts = built.state.astype(np.int32), []

    def solve(state: Array) -> float:
        highs.changeColsBounds(len(pinned), pinned, state, state)
        highs.run()
        contracts.append(highs.getSolution().col_value[built.contract[0]])
        return float(highs.getObjectiveValue())

    return solve
