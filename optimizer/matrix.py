"""The Pyomo model compiled to arrays, once for each system and shape of tree."""

import gc
import hashlib
import threading
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import sparse

from optimizer.options import Options
from scenarios.tree import Tree
from sim.calendar import MONTHS
from sim.system import Array, Indices, System


@dataclass(frozen=True, eq=False)
class Linear:
    """row_low ≤ matrix · x ≤ row_high, with low ≤ x ≤ high."""

    matrix: sparse.csc_array
    row_low: Array
    row_high: Array
    low: Array
    high: Array

    def part(self, matrix: sparse.sparray, rows: Indices, columns: Indices) -> "Linear":
        """The program of these rows and columns, whose entries are `matrix`."""
        limits = self.row_low[rows], self.row_high[rows], self.low[columns], self.high[columns]
        return Linear(sparse.csc_array(matrix), *limits)


@dataclass(frozen=True, eq=False)
class Compiled:
    """The program in the model's scaled units, with maps back to its variables."""

    linear: Linear
    gain: Array  # (columns,): with `offset`, the objective to maximise
    offset: float
    violation: Array  # (columns,)
    volume: float  # the study's units in one of the model's
    money: float
    state: Indices  # the columns of January's state: storages, balances, floor and demands
    balance: Indices  # (nodes, 12, places): the rows of eq. (2)
    owner: Indices  # (columns,): the node that decides each; -1 for today
    contract: Indices  # (nodes,): the column of the contract that covers each node
    columns: dict[str, Indices]  # by variable name
    grids: dict[str, Indices]  # by variable name: (nodes, 12, its index); -1 where there is none

    def with_inflow(self, inflow: Array) -> "Compiled":
        """A copy with `inflow`, (nodes, 12, places) in the study's units, added to eq. (2)."""
        shift = np.zeros(len(self.linear.row_low))
        shift[self.balance] = inflow / self.volume
        rows = self.linear
        shifted = replace(rows, row_low=rows.row_low + shift, row_high=rows.row_high + shift)
        return replace(self, linear=shifted)


_KEPT = 4
_compiled: dict[str, Compiled] = {}
_lock = threading.Lock()  # Pyomo is not thread-safe, and a cluster's workers may be threads


def compiled(system: System, tree: Tree, options: Options) -> Compiled:
    """The program on `tree`. Trees of one shape differ only in eq. (2), so they share a build,
    unless series, release limits or rights put each year's own figures elsewhere too."""
    limited = any(dam.max_release.ever_other_than(np.inf) for dam in system.dams)
    rights = system.run_of_river or any(account.place >= 0 for account in system.accounts)
    shared = (options.ceiling or not (limited or rights)) and not system.typical.size
    own = "" if shared else hashlib.sha256(tree.inflow.tobytes()).hexdigest()
    key = repr((system.fingerprint, tree.parent, tree.probability.tolist(), options, own))
    with _lock:
        if key not in _compiled:
            if len(_compiled) >= _KEPT:
                del _compiled[next(iter(_compiled))]
            collecting = gc.isenabled()
            gc.disable()  # the build makes many objects and frees none
            try:
                dry = replace(tree, inflow=np.zeros_like(tree.inflow))
                _compiled[key] = _compile(system, dry if shared else tree, options)
            finally:
                if collecting:
                    gc.enable()
        return _compiled[key].with_inflow(tree.inflow) if shared else _compiled[key]


def forget() -> None:
    """Drop the shared builds, so that a benchmark pays for its own."""
    _compiled.clear()


def _compile(system: System, tree: Tree, options: Options) -> Compiled:
    # Imported here: a run of simple rules should not wait for Pyomo.
    from pyomo.environ import Var
    from pyomo.repn.plugins.standard_form import LinearStandardFormCompiler, StandardFormFormat

    from optimizer.model import Formulation

    built = Formulation(system, tree, options)
    model = built.model
    form = LinearStandardFormCompiler().write(
        model, format=StandardFormFormat.MIXED_STANDARD_FORM, set_sense=None
    )
    column = {id(variable): index for index, variable in enumerate(form.columns)}
    row = {id(entry.constraint): index for index, entry in enumerate(form.rows)}
    side = np.array([int(entry.bound_type) for entry in form.rows])
    bounds = np.array([variable.bounds for variable in form.columns], dtype=float)
    costs = dict(zip(map(id, form.objectives), form.c.toarray(), strict=True))
    offsets = dict(zip(map(id, form.objectives), form.c_offset, strict=True))

    def place(*variables: Any) -> Indices:
        return np.array(
            [column[id(variable)] for variable in variables if id(variable) in column], np.intp
        )

    owner = np.full(len(column), -1)
    columns = {"below_target": [place(*model.below_target.values())]}
    places = len(system.places)
    widths = {"storage": system.lakes, "release": places, "unmet_loss": places, "sale": 1}
    widths |= {"deficit": len(system.demands), "drawn": len(system.supplies)}
    grids = {name: np.full((len(tree), MONTHS, width), -1) for name, width in widths.items()}
    balance = np.empty((len(tree), MONTHS, places), dtype=np.intp)
    for node, year in model.year.items():
        for name, variable in year.component_map(Var).items():
            found = place(*variable.values())
            owner[found] = node
            columns.setdefault(name, []).append(found)
            if name in grids and len(variable):
                *index, month = np.array(list(variable)).reshape(len(variable), -1).T
                at = [column.get(id(entry), -1) for entry in variable.values()]
                grids[name][node, month, index[0] if index else 0] = at
        rows = [row[id(equation)] for equation in year.balance.values()]
        balance[node] = np.reshape(rows, (places, MONTHS)).T
    for node, variable in model.contract.items():
        owner[place(variable)] = node

    rhs = np.asarray(form.rhs, dtype=float)
    state = [*model.start.values(), *model.opening.values()]
    state += [model.floor] * options.carry_stability + [*model.grown.values()]
    return Compiled(
        linear=Linear(
            matrix=sparse.csc_array(form.A),
            row_low=np.where(side <= 0, rhs, -np.inf),
            row_high=np.where(side >= 0, rhs, np.inf),
            low=np.where(np.isnan(bounds[:, 0]), -np.inf, bounds[:, 0]),
            high=np.where(np.isnan(bounds[:, 1]), np.inf, bounds[:, 1]),
        ),
        gain=costs[id(model.value)],
        offset=float(offsets[id(model.value)]),
        violation=costs[id(model.violation)],
        volume=built.scale.volume,
        money=built.scale.money,
        state=np.array([column[id(variable)] for variable in state]),
        balance=balance,
        owner=owner,
        contract=place(*(model.contract[node] for node in built.decided_at)),
        columns={name: np.concatenate(parts) for name, parts in columns.items()},
        grids=grids,
    )
