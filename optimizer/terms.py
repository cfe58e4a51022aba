"""The quantities that the program's equations are written in, each in the model's units."""

from dataclasses import dataclass
from typing import Any, TypeAlias

import pyomo.environ as pyo

from optimizer.options import Options
from scenarios.tree import Tree
from sim.calendar import MONTHS
from sim.parts import Parameter
from sim.system import CONTRACT, System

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


class Terms:
    """Of one system and tree. They read the variables that `Formulation` adds to `model`."""

    def __init__(self, system: System, tree: Tree, options: Options) -> None:
        self.system, self.tree, self.options = system, tree, options
        self.scale = Scale.of(system)
        self.unit_cost = self.scale.volume / self.scale.money
        self.lakes, self.months = range(system.lakes), range(MONTHS)
        self.lake_months = [(lake, month) for lake in self.lakes for month in self.months]
        self.place_months = [(p, month) for p in range(len(system.places)) for month in self.months]
        self.selling = [month for month in self.months if system.interruptible_pattern[month] > 0]
        self.growths = [] if options.ceiling else list(system.growths)
        self._known: dict[tuple[Parameter, int], list[float]] = {}
        self.capacity = (system.capacity / self.scale.volume).tolist()
        self.dead = (system.dead / self.scale.volume).tolist()
        self.inflow = tree.inflow / self.scale.volume

        self.decided_at = self._contract_owners()
        self.model: Block = pyo.ConcreteModel()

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

    def value(self, year: Block, parameter: Parameter, month: int) -> float:
        """With no stage on. A series is that of the year which the node carries."""
        node = -1 if parameter.series is None else year.index()
        if (parameter, node) not in self._known:
            self._known[parameter, node] = self.system.monthly(
                parameter, self.tree.inflow[node]
            ).tolist()
        return self._known[parameter, node][month]

    def has(self, year: Block, lake: int, month: int) -> bool:
        """Whether a lake is built."""
        sizes = self.system.dams[lake].sizes
        return not sizes or self.value(year, sizes[0], month) > 0

    def volume(self, year: Block, parameter: Parameter, month: int) -> float:
        return self.value(year, parameter, month) / self.scale.volume

    def top(self, year: Block, lake: int, month: int) -> float:
        top = self.volume(year, self.system.dams[lake].top, month)
        return max(min(top, self.capacity[lake]), self.dead[lake])

    def before(self, year: Block, lake: int, month: int) -> Expression:
        """Storage as the month opens."""
        if month:
            return year.storage[lake, month - 1]
        parent = self.tree.parent[year.index()]
        return self.model.start[lake] if parent < 0 else self.model.year[parent].storage[lake, LAST]

    def contract(self, year: Block) -> Expression:
        return self.model.contract[self.decided_at[year.index()]]

    def asked(self, year: Block, who: int, month: int) -> Expression:
        """The month's share of the contract, or its demand grown from today's."""
        demand = self.system.demands[who]
        if who == CONTRACT:
            sold = self.value(year, demand.volume, month) * self.contract(year)
            return sold + year.sale[month] if self.options.monthly_sales else sold
        growth = (1 + demand.growth) ** int(self.tree.depth[year.index()])
        if demand.growth not in self.growths:
            most = self.volume(year, demand.most, month)
            return float(min(self.volume(year, demand.volume, month) * growth, most))
        share = self.value(year, demand.volume, month) / self.system.growths[demand.growth]
        return share * growth * self.model.grown[demand.growth]

    def supplied(self, year: Block, who: int, month: int) -> Expression:
        if (who, month) not in year.deficit:
            return 0.0
        return self.asked(year, who, month) - year.deficit[who, month]

    def benefit(self, year: Block, lake: int, month: int) -> Expression:
        """Eq. (4): recreation, linear in the month's mean storage."""
        half = float(self.system.recreation_slope[month, lake]) * self.unit_cost / 2
        fixed = float(self.system.recreation_intercept[month, lake]) / self.scale.money
        return half * self.before(year, lake, month) + half * year.storage[lake, month] + fixed

    def above(self, place: int) -> list[int]:
        """The place, and all whose water reaches it."""
        return [other for other, path in enumerate(self.system.paths) if place in path]
