"""Equations (2)-(12) of Watkins et al. (2000) in Pyomo, with one block a tree node. Eq. (1) is in
`objective`.

A node's releases and storages belong to its block, and its contract to its parent, so eq. (11)
holds by construction. Eq. (6) and (12) are bounds.

Every place has eq. (2), with what each demand draws there in place of the paper's eq. (3). The
program knows no stages and no priorities: it weighs each shortfall by its penalty.

Eq. (2), (7), (8), (9) and the dead pool each have a slack, summed in `model.violation`. The solver
prices that sum, so the model always has a solution.
"""

import numpy as np
import pyomo.environ as pyo

from optimizer.objective import add_objective
from optimizer.options import Options
from optimizer.rights import add_rights
from optimizer.terms import LAST, Block, Expression, Terms
from scenarios.tree import Tree
from sim.parts import Transfer
from sim.system import FIRM, System


class Formulation(Terms):
    """Builds `model` for one system and tree.

    `model.start`, `model.opening`, `model.floor` and `model.grown` are January's state. They are
    variables, which the solver pins by their bounds, so that their reduced costs give the optimum's
    slope.
    """

    def __init__(self, system: System, tree: Tree, options: Options) -> None:
        super().__init__(system, tree, options)
        model = self.model
        model.start = pyo.Var(self.lakes)
        model.opening = pyo.Var(range(0 if options.ceiling else len(system.accounts)))
        model.floor = pyo.Var()
        model.grown = pyo.Var(self.growths)
        model.contract = pyo.Var(sorted(set(self.decided_at)), within=pyo.NonNegativeReals)
        model.year = pyo.Block(range(len(tree)))
        for node in range(len(tree)):
            self._add_year(model.year[node], node)
        if options.carry_stability:
            model.carried = pyo.Constraint(expr=model.contract[-1] >= model.floor)
        self._add_horizon()
        add_objective(self)

    def _add_year(self, year: Block, node: int) -> None:
        system, positive, hard = self.system, pyo.NonNegativeReals, not self.options.ceiling
        year.storage = pyo.Var(
            self.lake_months,
            bounds=lambda b, lake, month: (
                0 if hard else self.dead[lake],
                self.top(b, lake, month),
            ),
        )
        year.release = pyo.Var(self.place_months, within=positive)
        year.unmet_loss = pyo.Var(self.place_months, bounds=(0, None if hard else 1))
        if self.options.monthly_sales:
            year.sale = pyo.Var(self.selling, within=positive)
        self._add_claims(year)
        self._add_works(year)
        year.balance = pyo.Constraint(self.place_months, rule=self.balance)

        capped = [(i, m) for i, m in self.lake_months if np.isfinite(system.recreation_cap[m, i])]
        if capped:
            caps = system.recreation_cap / self.scale.money
            year.recreation = pyo.Var(capped, bounds=lambda _, i, m: (None, caps[m, i]))  # eq. (5)
            year.enjoy = pyo.Constraint(
                capped, rule=lambda b, i, m: b.recreation[i, m] <= self.benefit(b, i, m)
            )
        if not hard:
            if system.only_flows_downhill:
                year.only_when_dry = pyo.Constraint(self.lake_months, rule=self.only_when_dry)
            return
        add_rights(self, year)
        if system.reserve > 0:
            year.below_reserve = pyo.Var(self.months, within=positive)
            year.reserve = pyo.Constraint(self.months, rule=self.keep_reserve)
        if system.equity > 0:
            upstream = [(i, m) for i, m in self.lake_months if system.lakes_below(i)]
            year.inequity = pyo.Var(upstream, within=positive)
            year.equity = pyo.Constraint(upstream, rule=self.keep_equity)
        if system.dead.any():
            pooled = [(i, m) for i, m in self.lake_months if system.dead[i] > 0]
            year.below_dead = pyo.Var(pooled, within=positive)
            year.dead_pool = pyo.Constraint(pooled, rule=self.keep_dead_pool)
        if system.stability > 0 and node in self.model.contract:
            year.stability = pyo.Constraint(expr=self.keep_stable(node))

    def _add_claims(self, year: Block) -> None:
        system = self.system
        asking = [
            (who, month)
            for who, demand in enumerate(system.demands)
            for month in self.months
            if self.value(year, demand.volume, month) > 0
        ]
        # A deficit is at most the demand: a bound if that is a number, and otherwise a row.
        fixed = {key: x for key in asking if isinstance(x := self.asked(year, *key), float)}
        year.deficit = pyo.Var(asking, bounds=lambda _, *key: (0, fixed.get(key)))
        year.drawn = pyo.Var(
            [(index, month) for index in range(len(system.supplies)) for month in self.months],
            bounds=lambda b, index, month: (0, self.volume(b, system.supplies[index].most, month)),
        )
        ruled = [
            (who, month)
            for who, demand in enumerate(system.demands)
            for month in self.months
            if not demand.plain
            or ((who, month) in asking and (demand.instream or (who, month) not in fixed))
        ]
        year.supply = pyo.Constraint(ruled, rule=self.supply)

    def _add_works(self, year: Block) -> None:
        """Release limits, which the ceiling does without, and turbines."""
        dams, positive = self.system.dams, pyo.NonNegativeReals
        limited = [
            (lake, month)
            for lake, month in self.lake_months
            if self.value(year, dams[lake].max_release, month) < np.inf and not self.options.ceiling
        ]
        year.overflow = pyo.Var(limited, within=positive)
        year.limit = pyo.Constraint(limited, rule=self.keep_limit)
        most = {
            (lake, month): self.volume(year, plant.most, month)
            for lake, month in self.lake_months
            if (plant := dams[lake].hydropower) and self.value(year, plant.price, month)
        }
        year.turbined = pyo.Var(list(most), bounds=lambda _, *key: (0, most[key]))
        year.turbines = pyo.Constraint(
            list(most), rule=lambda b, *key: b.turbined[key] <= b.release[key]
        )

    def supply(self, year: Block, who: int, month: int) -> Expression:
        """Eq. (3): a demand is met by the flow that passes, by its sources, or at its place."""
        system, supplied = self.system, self.supplied(year, who, month)
        demand = system.demands[who]
        if demand.instream:
            return year.release[demand.place, month] >= supplied
        if demand.plain:
            return supplied >= 0
        drawn = (year.drawn[system.supplies.index(source), month] for source in demand.sources)
        return pyo.quicksum(drawn) == supplied

    def balance(self, year: Block, place: int, month: int) -> Expression:
        """Eq. (2): mass balance, with evaporation on the mean storage.

        The right-hand side is the inflow less a constant, so one model serves any inflows.
        """
        system, fixed = self.system, 0.0
        used = [year.release[place, month] - year.unmet_loss[place, month]]
        used += [-year.release[above, month] for above in system.feeding(place)]
        if place < system.lakes:
            dam = system.dams[place]
            half = self.value(year, dam.depth, month) * dam.slope / 2
            fixed = (
                self.volume(year, dam.depth, month) * dam.intercept * self.has(year, place, month)
            )
            used.append((1 + dam.bank + half) * year.storage[place, month])
            used.append((half - 1 - dam.bank) * self.before(year, place, month))
            used += [year.overflow[place, month]] if (place, month) in year.overflow else []
        for who, demand in enumerate(system.demands):
            if demand.plain and demand.place == place and not demand.instream:
                used.append(self.supplied(year, who, month))
            if demand.returns_to == place:
                share = self.value(year, demand.returned, month)
                used.append(-share * self.supplied(year, who, month))
        for index, supply in enumerate(system.supplies):
            sign = (supply.place == place) - (isinstance(supply, Transfer) and supply.to == place)
            used += [sign * year.drawn[index, month]] if sign else []
        return pyo.quicksum(used) == float(self.inflow[year.index(), month, place] - fixed)

    def keep_limit(self, year: Block, lake: int, month: int) -> Expression:
        """A lake passes its limit only when full, which no linear program can say. The nearest
        that one can: it passes on a flood's excess in proportion to its fill. Whatever else it
        cannot hold is `overflow`, which is lost."""
        limit = self.volume(year, self.system.dams[lake].max_release, month)
        excess = max(float(self.inflow[year.index(), month, self.above(lake)].sum()) - limit, 0.0)
        top = self.top(year, lake, month)
        if not top:
            return year.release[lake, month] <= limit + excess
        return year.release[lake, month] <= limit + excess / top * year.storage[lake, month]

    def keep_reserve(self, year: Block, month: int) -> Expression:
        """Eq. (7): combined storage stays above the reserve."""
        total = sum(year.storage[lake, month] for lake in self.lakes)
        return total + year.below_reserve[month] >= self.system.reserve / self.scale.volume

    def keep_equity(self, year: Block, lake: int, month: int) -> Expression:
        """Eq. (8): a lake's fill is at least `equity` × the fill of the lake below."""
        below, dead, capacity = self.system.lakes_below(lake)[0], self.dead, self.capacity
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
        share, firm = year.unmet_loss[lake, month], self.system.demands[FIRM]
        if firm.plain and firm.place == lake and (FIRM, month) in year.deficit:
            return self.asked(year, FIRM, month) * share <= year.deficit[FIRM, month]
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
        model.below_target = pyo.Var([int(lake) for lake in aimed], within=pyo.NonNegativeReals)
        model.target = pyo.Constraint(model.below_target.index_set(), rule=self.meet_target)
