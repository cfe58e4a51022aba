"""The monthly history of a batch of traces, and the accounts that follow from it."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from sim.errors import DrawdownError
from sim.parts import OUTSIDE, Parameter, Source
from sim.system import CONTRACT, FIRM, Array, Flags, Indices, System
from sim.timeline import YEAR_ENDS, Timeline, by_year, years_from

_OPENING_TOO = ("storage", "balance")
FAILURE = 1e-6
"""A month fails when it is short by more than this share of its demand."""


class History(NamedTuple):
    """What the rule is given, and writes. Arrays are (months, one of these, traces)."""

    inflow: Array  # places, and then series
    storage: Array  # lakes; one month longer, with the starting storage first
    flow: Array  # places: what passes on down the river
    unmet: Array  # places: losses that found no water, zero or negative
    asked: Array  # demands: after any cut
    cut: Array  # demands
    supplied: Array  # demands
    drawn: Array  # `System.supplies`
    on: Flags  # stages, and then works and pairs
    readings: Array  # `System.gauged`
    credited: Array  # accounts: the balance that the month's claims may use
    balance: Array  # accounts, at the month's end; one month longer, as storage is
    notes: Array  # for an explanation, as `layout.noted` says; NaN where there is nothing to note
    past: Array  # (months before the first, places and series): the same for every trace
    spell: Indices  # (stages, traces): the months for which each has been on, or a work set off
    carried: Flags  # (accounts,): whether each has a balance from the month before the first

    @classmethod
    def blank(cls, system: System, inflow: Array, notes: int = 0) -> "History":
        months, columns, traces = inflow.shape
        counts = [len(system.below)] * 2 + [len(system.demands)] * 3 + [len(system.supplies)]
        # Zeros take no memory until they are written, and most losses and cuts never are.
        flow, unmet, asked, cut, supplied, drawn = (np.zeros((months, n, traces)) for n in counts)
        switches = system.stages, system.works, system.pairs
        gauges = [*(test.gauge for test in system.conditions), *(own.by for own in system.gauged)]
        storage = np.empty((months + 1, system.lakes, traces))
        on = np.zeros((months, sum(map(len, switches)), traces), dtype=bool)
        return cls(
            *(inflow, storage, flow, unmet, asked, cut, supplied, drawn, on),
            readings=np.zeros((months, len(system.gauged), traces)),
            credited=np.zeros((months, len(system.accounts), traces)),
            balance=np.zeros((months + 1, len(system.accounts), traces)),
            notes=np.full((months, notes, traces), np.nan),
            past=np.zeros((max([0, *(gauge.over for gauge in gauges)]), columns)),
            spell=np.zeros(on.shape[1:], dtype=np.int64),
            carried=np.zeros(len(system.accounts), dtype=bool),
        )


@dataclass(frozen=True, eq=False)
class Outcome:
    """Arrays are (months, traces) unless marked."""

    system: System
    history: History
    decisions: Array  # (decision dates, traces)
    dates: Sequence[int] = ()  # the step of each decision
    offset: int = 0  # months from the opening of the system's first year to that of the traces

    @cached_property
    def timeline(self) -> Timeline:
        return self.system.timeline(len(self.history.inflow), self.offset)

    def during(self, first: int, stop: int) -> "Outcome":
        """Its years from `first` to before `stop`, with the contract that stands as they open."""
        months, history = years_from(first, stop), self.history._asdict()
        for name in History._fields[: History._fields.index("past")]:
            history[name] = history[name][months.start : months.stop + (name in _OPENING_TOO)]
        made = np.searchsorted(self.dates, [months.start, months.stop])
        decisions = self.decisions[max(made[0] - 1, 0) : made[1]]
        part = Outcome(
            self.system, History(**history), decisions, offset=self.offset + months.start
        )
        # What has been worked out month by month for the whole need not be again.
        known = vars(self).keys() & {"deficit", "failed", "total_storage"}
        vars(part).update({name: vars(self)[name][months] for name in known})
        return part

    @property
    def open(self) -> Flags:
        """(months, works, traces)."""
        return self.history.on[:, len(self.system.stages) :][:, : len(self.system.works)]

    def built(self, lake: int) -> Flags | bool:
        """Whether a lake has any capacity."""
        return self.parameter(sizes[0]) > 0 if (sizes := self.system.dams[lake].sizes) else True

    @property
    def storage(self) -> Array:
        """(months + 1, lakes, traces), the starting storage first."""
        return self.history.storage

    @property
    def firm_demand(self) -> Array:
        return self.history.asked[:, FIRM]

    @property
    def firm_supplied(self) -> Array:
        return self.history.supplied[:, FIRM]

    @property
    def firm_deficit(self) -> Array:
        return self.deficit[:, FIRM]

    @property
    def interruptible_demand(self) -> Array:
        return self.history.asked[:, CONTRACT]

    @property
    def interruptible_supplied(self) -> Array:
        return self.history.supplied[:, CONTRACT]

    @property
    def interruptible_deficit(self) -> Array:
        return self.deficit[:, CONTRACT]

    @cached_property
    def deficit(self) -> Array:
        """(months, demands, traces), as is the next."""
        return self.history.asked - self.history.supplied

    @cached_property
    def failed(self) -> Flags:
        return self.deficit > FAILURE * self.history.asked

    def parameter(self, parameter: Parameter) -> Array:
        """What it was in each month. (months, 1) where that is the same in every trace."""
        system, inflow = self.system, self.history.inflow
        values = system.spread(parameter, self.timeline)[:, None]
        if parameter.series is not None:
            values = values * inflow[:, len(system.below) + parameter.series]
        if parameter.lookup in system.gauged:
            values = values * self.history.readings[:, system.gauged.index(parameter.lookup)]
        for stage, other in parameter.staged:
            values = np.where(self.history.on[:, stage], self.parameter(other), values)
        return values

    @cached_property
    def total_storage(self) -> Array:
        """Combined storage at the end of each month."""
        return self.storage[1:].sum(axis=1)

    @cached_property
    def _mean_storage(self) -> Array:
        mean = self.storage[1:] + self.storage[:-1]
        mean *= 0.5
        return mean

    @cached_property
    def _losses(self) -> tuple[Array, Array]:
        """Evaporation and inflow. Where a lake ran dry, evaporation gives way first."""
        system, unmet = self.system, self.history.unmet
        loss, inflow = np.empty_like(self._mean_storage), self.history.inflow[:, : unmet.shape[1]]
        for lake, dam in enumerate(system.dams):
            area = dam.area(self._mean_storage[:, lake])
            np.multiply(area, self.parameter(dam.depth) * self.built(lake), out=loss[:, lake])
        if not unmet.any():
            return loss, inflow
        spared = np.minimum(-unmet[:, : system.lakes], np.maximum(loss, 0))
        inflow = inflow - unmet
        inflow[:, : system.lakes] -= spared
        return loss - spared, inflow

    @property
    def evaporation(self) -> Array:
        """(months, lakes, traces): eq. (2), but never more than there was."""
        return self._losses[0]

    @property
    def inflow(self) -> Array:
        """(months, places, traces): as given, but a negative one takes no more than there was."""
        return self._losses[1]

    def drawn_at(self, place: int) -> list[Array]:
        """What each demand, source and transfer took there."""
        system, history = self.system, self.history
        return [
            history.supplied[:, index]
            for index, demand in enumerate(system.demands)
            if demand.plain and demand.place == place and not demand.instream
        ] + [
            history.drawn[:, i] for i, supply in enumerate(system.supplies) if supply.place == place
        ]

    def brought_to(self, place: int) -> list[Array]:
        """What arrived from each place above, as each return, and by each transfer."""
        system, history = self.system, self.history
        found = [history.flow[:, above] for above in system.feeding(place)]
        for index, demand in enumerate(system.demands):
            if demand.returns_to == place != OUTSIDE:
                found.append(history.supplied[:, index] * self.parameter(demand.returned))
        for index, supply in enumerate(system.supplies):
            if not isinstance(supply, Source) and supply.to == place:
                found.append(history.drawn[:, index])
        return found

    @cached_property
    def release(self) -> Array:
        """(months, lakes, traces): all that leaves each lake, down the river or drawn from it."""
        flow, lakes = self.history.flow, range(self.system.lakes)
        return np.stack([sum(self.drawn_at(lake), flow[:, lake]) for lake in lakes], axis=1)

    @cached_property
    def spill(self) -> Array:
        """What leaves the outlet beyond any flow that is owed there."""
        outlet, demands = self.system.outlet, enumerate(self.system.demands)
        owed = [index for index, demand in demands if demand.instream and demand.place == outlet]
        flow = self.history.flow[:, outlet]
        return np.maximum(flow - self.history.supplied[:, owed].max(axis=1), 0) if owed else flow

    @cached_property
    def energy(self) -> dict[int, Array]:
        """MWh, by lake. The head is that at the month's mean storage."""
        found = {}
        for lake, dam in enumerate(self.system.dams):
            if (plant := dam.hydropower) and dam.levels:
                level = dam.levels.level_at(self._mean_storage[:, lake])
                head = np.maximum(level - plant.tailwater, 0) * (level >= plant.min_level)
                turbined = np.minimum(self.history.flow[:, lake], self.parameter(plant.most))
                found[lake] = plant.yields * head * turbined * self.built(lake)
        return found

    def worth(self, volumes: Array, price: Parameter) -> Array:
        """(years, traces): money, from monthly volumes."""
        if not price.ever_other_than(0):
            return np.zeros((self.timeline.years, volumes.shape[1]))
        return np.einsum(
            "ymt,ymt->yt", *map(by_year, np.broadcast_arrays(volumes, self.parameter(price)))
        )

    @cached_property
    def costs(self) -> list[Array]:
        """(years, traces), for each of `System.supplies`."""
        supplies = enumerate(self.system.supplies)
        return [self.worth(self.history.drawn[:, index], supply.cost) for index, supply in supplies]

    @cached_property
    def _sold(self) -> Array:
        """(years, traces), as are the next three. A contract that is cut is not paid for."""
        return by_year(self.interruptible_demand).sum(axis=1)

    @cached_property
    def revenue(self) -> Array:
        prices = self.system.prices
        return (
            self.worth(self.interruptible_demand, prices)
            if prices
            else self.system.price * self._sold
        )

    @cached_property
    def cash(self) -> Array:
        cash = self.revenue - sum(self.costs)
        for number, work in enumerate(self.system.works):
            cash -= work.cost * by_year(self.open[:, number]).sum(axis=1)
        for lake, dam in enumerate(self.system.dams):
            if dam.hydropower:
                cash += self.worth(self.energy[lake], dam.hydropower.price)
        return cash

    @cached_property
    def penalties(self) -> Array:
        found = np.zeros_like(self._sold)
        for index, demand in enumerate(self.system.demands):
            found += self.worth(self.deficit[:, index], demand.penalty)
            found += self.worth(self.history.cut[:, index], demand.cut_penalty)
        return found

    @cached_property
    def annual(self) -> dict[str, Array]:
        """(years, traces) totals: volumes, and the terms of eq. (1)."""
        system, history, contract = self.system, self.history, self._sold
        deficits = by_year(self.deficit).sum(axis=1)
        revenue, net = self.revenue, self.cash - self.penalties
        if system.demands[CONTRACT].may_be_cut:
            contract = contract + by_year(history.cut[:, CONTRACT]).sum(axis=1)
        dated = system.starting_in(int(self.timeline.calendar_months[0])) if self.offset else system
        benefits = dated.recreation(by_year(self._mean_storage))
        for lake in (lake for lake, dam in enumerate(system.dams) if dam.sizes):
            benefits[:, :, lake] *= by_year(np.asarray(self.built(lake)))
        recreation = benefits.sum(axis=(1, 2))
        short = {
            f"{demand.name}_deficit": deficits[:, i] for i, demand in enumerate(system.demands)
        }
        return {
            "contract": contract,
            "firm_deficit": short.pop("firm_deficit"),
            "interruptible_deficit": short.pop("interruptible_deficit"),
            "revenue": revenue,
            "net_revenue": net,
            "recreation": recreation,
            "objective": net + system.recreation_weight * recreation,
            "storage_end": self.total_storage[YEAR_ENDS],
        } | short

    def check_balance(self) -> None:
        """Stop unless the water is all accounted for, at every place in every month and trace."""
        system = self.system
        size = system.total_capacity + float(max(self.inflow.max(), -self.inflow.min()))
        for place, name in enumerate(system.places):
            error = self.inflow[:, place] - self.history.flow[:, place]
            for volumes in self.brought_to(place):
                error += volumes
            for volumes in self.drawn_at(place):
                error -= volumes
            if place < system.lakes:
                error -= self.evaporation[:, place]
                error -= (1 + system.dams[place].bank) * np.diff(self.storage[:, place], axis=0)
            worst = float(np.abs(error, out=error).max())
            if not worst <= 1e-9 * size:
                raise DrawdownError(
                    f"The mass balance at {name} is out by {worst:g} in one month, so no result is "
                    "given. This is a fault in drawdown: please report it with the study."
                )
