"""Equations (1)-(12) of Watkins et al. (2000) in Pyomo, with one block a tree node.

A node's releases and storages belong to its block, and its contract to its parent, so eq. (11)
holds by construction. Eq. (6) and (12) are bounds.

Eq. (2), (7), (8), (9) and the dead pool each have a slack, summed in `model.violation`. The solver
prices that sum, so the model always has a solution.
"""

from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
import pyomo.environ as pyo

from optimizer.options import Options
from scenarios.tree import Tree
from sim.calendar import MONTHS
from sim.system import System

Block: TypeAlias = Any  # Pyomo builds its attributes at run time
Expression: TypeAlias = Any
LAST = MONTHS - 1


@dataclass(frozen=True)
class Scale:
    """The study's volume and money in one unit of the model's, so that any study solves alike."""

    volume: float
    money: float

    @classmethod
    def of(cls, system: System) -> "Scale":
        volume = system.total_capacity / 1000
        recreation = system.recreation_weight * system.recreation_slope.sum(axis=0).max()
        return cls(volume, volume * (max(system.price, float(recreation)) or 1.0))


class Formulation:
    """Builds `model` for one system and tree.

    `model.start`, `model.floor` and `model.firm` are January's state. They are variables, which
    the solver pins by their bounds, so that their reduced costs give the optimum's slope.
    """

    def __init__(self, system: System, tree: Tree, options: Options) -> None:
        self.system, self.tree, self.options = system, tree, options
        self.scale = Scale.of(system)
        self.unit_cost = self.scale.volume / self.scale.money
        self.lakes, self.months = range(system.lakes), range(MONTHS)
        self.lake_months = [(lake, month) for lake in self.lakes for month in self.months]
        self.selling = [month for month in self.months if system.interruptible_pattern[month] > 0]
        self.capacity = (system.capacity / self.scale.volume).tolist()
        self.dead = (system.dead / self.scale.volume).tolist()
        self.inflow = tree.inflow / self.scale.volume

        self.model = model = pyo.ConcreteModel()
        model.start = pyo.Var(self.lakes)
        model.floor = pyo.Var()
        model.firm = pyo.Var()
        self.decided_at = self._contract_owners()
        model.contract = pyo.Var(sorted(set(self.decided_at)), within=pyo.NonNegativeReals)
        model.year = pyo.Block(range(len(tree)))
        for node in range(len(tree)):
            self._add_year(model.year[node], node)
        if options.carry_stability:
            model.carried = pyo.Constraint(expr=model.contract[-1] >= model.floor)
        self._add_horizon()
        self._add_objective()

    def _contract_owners(self) -> list[int]:
        """For each node, the node at whose end its contract is decided; -1 for today."""
        tree, owners = self.tree, list(self.tree.parent)
        if self.options.one_tail_contract:
            straight = [True] * len(tree)
            for node in reversed(range(len(tree))):
                below = tree.children[node]
                straight[node] = len(below) <= 1 and all(straight[child] for child in below)
            for node, parent in enumerate(tree.parent):
                if parent >= 0 and straight[parent]:
                    owners[node] = owners[parent]
        return owners

    def _add_year(self, year: Block, node: int) -> None:
        system, positive, hard = self.system, pyo.NonNegativeReals, not self.options.ceiling
        year.storage = pyo.Var(
            self.lake_months,
            bounds=lambda _, lake, month: (0 if hard else self.dead[lake], self.capacity[lake]),
        )
        year.release = pyo.Var(self.lake_months, within=positive)
        year.firm_deficit = pyo.Var(self.months, within=positive)
        year.interruptible_deficit = pyo.Var(self.selling, within=positive)
        year.unmet_loss = pyo.Var(self.lake_months, within=positive)
        if self.options.monthly_sales:
            year.sale = pyo.Var(self.selling, within=positive)
        year.balance = pyo.Constraint(self.lake_months, rule=self.balance)
        year.firm_supply = pyo.Constraint(self.months, rule=self.firm_supply)
        year.total_supply = pyo.Constraint(self.selling, rule=self.total_supply)

        capped = [(i, m) for i, m in self.lake_months if np.isfinite(system.recreation_cap[m, i])]
        if capped:
            caps = system.recreation_cap / self.scale.money
            year.recreation = pyo.Var(capped, bounds=lambda _, i, m: (None, caps[m, i]))  # eq. (5)
            year.enjoy = pyo.Constraint(
                capped, rule=lambda b, i, m: b.recreation[i, m] <= self.benefit(b, i, m)
            )
        if not hard:
            year.only_when_dry = pyo.Constraint(self.lake_months, rule=self.only_when_dry)
            return
        if system.reserve > 0:
            year.below_reserve = pyo.Var(self.months, within=positive)
            year.reserve = pyo.Constraint(self.months, rule=self.keep_reserve)
        if system.equity > 0:
            upstream = [(i, m) for i, m in self.lake_months if system.below[i] >= 0]
            year.inequity = pyo.Var(upstream, within=positive)
            year.equity = pyo.Constraint(upstream, rule=self.keep_equity)
        if system.dead.any():
            pooled = [(i, m) for i, m in self.lake_months if system.dead[i] > 0]
            year.below_dead = pyo.Var(pooled, within=positive)
            year.dead_pool = pyo.Constraint(pooled, rule=self.keep_dead_pool)
        if system.stability > 0 and node in self.model.contract:
            year.stability = pyo.Constraint(expr=self.keep_stable(node))

    def before(self, year: Block, lake: int, month: int) -> Expression:
        """Storage as the month opens."""
        if month:
            return year.storage[lake, month - 1]
        parent = self.tree.parent[year.index()]
        return self.model.start[lake] if parent < 0 else self.model.year[parent].storage[lake, LAST]

    def contract(self, year: Block) -> Expression:
        return self.model.contract[self.decided_at[year.index()]]

    def firm(self, year: Block, month: int) -> Expression:
        """The month's firm demand, grown from today's."""
        system = self.system
        growth = (1 + system.firm_growth) ** int(self.tree.depth[year.index()])
        today = self.model.firm if self.firm_is_state else system.firm_demand / self.scale.volume
        return float(system.firm_pattern[month] * growth) * today

    @property
    def firm_is_state(self) -> bool:
        return bool(self.system.firm_growth) and not self.options.ceiling

    def balance(self, year: Block, lake: int, month: int) -> Expression:
        """Eq. (2): mass balance, with evaporation on the mean storage.

        The right-hand side is the inflow less a constant, so one model serves any inflows.
        """
        half = float(self.system.loss_rate[month, lake]) / 2
        fixed = self.system.loss_fixed[month, lake] / self.scale.volume
        used = (
            (1 + half) * year.storage[lake, month]
            + (half - 1) * self.before(year, lake, month)
            + year.release[lake, month]
            - year.unmet_loss[lake, month]
        )
        for above in self.system.feeding(lake):
            used -= year.release[above, month]
        return used == float(self.inflow[year.index(), month, lake] - fixed)

    def firm_supply(self, year: Block, month: int) -> Expression:
        """Eq. (3a): the outlet's release meets firm demand, or leaves a deficit."""
        supplied = year.release[self.system.outlet, month] + year.firm_deficit[month]
        return supplied >= self.firm(year, month)

    def total_supply(self, year: Block, month: int) -> Expression:
        """Eq. (3b): and likewise both demands together."""
        sold = float(self.system.interruptible_pattern[month]) * self.contract(year)
        if self.options.monthly_sales:
            sold += year.sale[month]
        supplied = year.release[self.system.outlet, month] + year.firm_deficit[month]
        return supplied + year.interruptible_deficit[month] - sold >= self.firm(year, month)

    def benefit(self, year: Block, lake: int, month: int) -> Expression:
        """Eq. (4): recreation, linear in the month's mean storage."""
        half = float(self.system.recreation_slope[month, lake]) * self.unit_cost / 2
        fixed = float(self.system.recreation_intercept[month, lake]) / self.scale.money
        return half * self.before(year, lake, month) + half * year.storage[lake, month] + fixed

    def keep_reserve(self, year: Block, month: int) -> Expression:
        """Eq. (7): combined storage stays above the reserve."""
        total = sum(year.storage[lake, month] for lake in self.lakes)
        return total + year.below_reserve[month] >= self.system.reserve / self.scale.volume

    def keep_equity(self, year: Block, lake: int, month: int) -> Expression:
        """Eq. (8): a lake's fill is at least `equity` × the fill of the lake below."""
        below, dead, capacity = self.system.below[lake], self.dead, self.capacity
        ratio = self.system.equity * (capacity[lake] - dead[lake]) / (capacity[below] - dead[below])
        held = year.storage[lake, month] + year.inequity[lake, month]
        return held - ratio * year.storage[below, month] >= dead[lake] - ratio * dead[below]

    def keep_dead_pool(self, year: Block, lake: int, month: int) -> Expression:
        """Dead storage cannot be released."""
        return year.storage[lake, month] + year.below_dead[lake, month] >= self.dead[lake]

    def meet_target(self, model: Block, lake: int) -> Expression:
        """Eq. (9): expected final storage meets its target."""
        mean = pyo.quicksum(
            float(self.tree.probability[leaf]) * model.year[leaf].storage[lake, LAST]
            for leaf in self.tree.leaves
        )
        return mean + model.below_target[lake] >= self.system.final_target[lake] / self.scale.volume

    def keep_stable(self, node: int) -> Expression:
        """Eq. (10): the contract decided after a year is at least `stability` × that year's."""
        model = self.model
        return model.contract[node] >= self.system.stability * self.contract(model.year[node])

    def only_when_dry(self, year: Block, lake: int, month: int) -> Expression:
        """For the ceiling: the convex hull of "a loss goes unmet only where no live water is left".

        Here `unmet_loss` is a share of the most that could go unmet, which the solver fills in.
        """
        share, demand = year.unmet_loss[lake, month], self.firm(year, month)
        if lake == self.system.outlet and demand > 0:
            return demand * share <= year.firm_deficit[month]
        live = self.capacity[lake] - self.dead[lake]
        return live * share + year.storage[lake, month] <= self.capacity[lake]

    def _add_horizon(self) -> None:
        model, lines = self.model, self.options.final_value
        for leaf in self.tree.leaves if lines else ():
            year = model.year[leaf]
            left = sum(year.storage[lake, LAST] for lake in self.lakes)
            year.worth = pyo.Var()
            year.value_left = pyo.ConstraintList()
            for intercept, slope in lines:
                line = intercept / self.scale.money + slope * self.unit_cost * left
                year.value_left.add(year.worth <= line)
        aimed = () if lines or self.options.ceiling else np.flatnonzero(self.system.final_target)
        model.below_target = pyo.Var([int(each) for each in aimed], within=pyo.NonNegativeReals)
        model.target = pyo.Constraint(model.below_target.index_set(), rule=self.meet_target)

    def gain(self, year: Block) -> Expression:
        """One year's terms of eq. (1)."""
        system, cost = self.system, self.unit_cost
        terms = [system.price * cost * self.contract(year)]
        terms += [system.price * cost * each for each in _all(year, "sale")]
        terms += [-system.firm_penalty * cost * each for each in year.firm_deficit.values()]
        penalty = system.interruptible_penalty * cost
        terms += [-penalty * each for each in year.interruptible_deficit.values()]
        if system.recreation_weight:
            capped = year.component("recreation")
            benefits = (
                capped[key] if capped is not None and key in capped else self.benefit(year, *key)
                for key in self.lake_months
            )
            terms.append(system.recreation_weight * pyo.quicksum(benefits))
        return pyo.quicksum(terms + _all(year, "worth"))

    def _add_objective(self) -> None:
        """Eq. (1), blended with CVaR if asked; and the mean volume by which limits are missed."""
        model, tree, aversion = self.model, self.tree, self.options.risk_aversion
        chances = tree.probability.tolist()
        gains = [self.gain(year) for year in model.year.values()]
        value = pyo.quicksum(p * gain for p, gain in zip(chances, gains, strict=True))
        if aversion:
            value = (1 - aversion) * value + aversion * self._cvar(gains)
        model.value = pyo.Objective(expr=value, sense=pyo.maximize)

        # Water from nowhere would ease every later month's limits, so it must cost more than they.
        last_resort = 4.0 * MONTHS * (int(tree.depth.max()) + 1) * self.system.lakes
        weights = {"below_reserve": 1.0, "inequity": 1.0, "below_dead": 2.0}
        weights["unmet_loss"] = 0.0 if self.options.ceiling else last_resort
        missed = [
            p * weight * slack
            for p, year in zip(chances, model.year.values(), strict=True)
            for name, weight in weights.items()
            for slack in _all(year, name)
        ]
        model.violation = pyo.Objective(expr=pyo.quicksum(missed + _all(model, "below_target")))

    def _cvar(self, gains: list[Expression]) -> Expression:
        """The mean total gain of the worst scenarios, in Rockafellar and Uryasev's linear form."""
        model, tree = self.model, self.tree
        model.threshold = pyo.Var()
        for node, parent in enumerate(tree.parent):
            year = model.year[node]
            owed = model.threshold if parent < 0 else model.year[parent].shortfall
            year.shortfall = pyo.Var(
                within=pyo.Reals if tree.children[node] else pyo.NonNegativeReals
            )
            year.fall_short = pyo.Constraint(expr=year.shortfall >= owed - gains[node])
        tail = pyo.quicksum(
            float(tree.probability[leaf]) * model.year[leaf].shortfall for leaf in tree.leaves
        )
        return model.threshold - tail / self.options.risk_tail


def _all(block: Block, name: str) -> list[Expression]:
    """The members of a variable that the block may not have."""
    variable = block.component(name)
    return [] if variable is None else list(variable.values())
