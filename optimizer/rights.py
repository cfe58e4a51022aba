"""What is linear of accounts and run-of-river claims, for one year of the program."""

import numpy as np
import pyomo.environ as pyo

from optimizer.options import ENDLESS
from optimizer.terms import Block, Expression, Terms
from sim.calendar import MONTHS
from sim.parts import OUTSIDE, Source, Transfer
from sim.timeline import Timeline


def _taken(built: Terms, year: Block, draw: Source | Transfer, month: int) -> Expression:
    system = built.system
    if draw.name:
        return year.drawn[system.supplies.index(draw), month]
    who = next(index for index, demand in enumerate(system.demands) if draw in demand.sources)
    return built.supplied(year, who, month)


def _credited(built: Terms, year: Block, number: int, month: int) -> Expression:
    """The most that an account's claims could use. Today's balance has had any renewal."""
    account, node = built.system.accounts[number], year.index()
    parent, balance = built.tree.parent[node], built.model.opening[number]
    if month or parent >= 0:
        balance = (year if month else built.model.year[parent]).left[number, (month - 1) % MONTHS]
        if Timeline(MONTHS, built.system.year_start).calendar_months[month] in account.months:
            allocation = min(built.volume(year, account.allocation, month), ENDLESS)
            balance = built.value(year, account.carryover, month) * balance + allocation
    if account.place == OUTSIDE:
        return balance
    inflow = max(float(built.inflow[node, month, account.place]), 0.0)
    return balance + built.value(year, account.share, month) * inflow


def add_rights(built: Terms, year: Block) -> None:
    """An account may let go of what it has, which never pays, so its books can be inequalities. A
    run-of-river claim has no more than the inflow above it."""
    system = built.system
    year.left = pyo.Var(range(len(system.accounts)), built.months, within=pyo.NonNegativeReals)
    year.rights = pyo.ConstraintList()
    for number, month in year.left:
        claims = (draw for draw in system.draws if draw.account == number)
        kept = year.left[number, month] + sum(_taken(built, year, draw, month) for draw in claims)
        year.rights.add(kept <= _credited(built, year, number, month))
        if (most := built.volume(year, system.accounts[number].most, month)) < ENDLESS:
            year.rights.add(kept <= most)
    for draw in (draw for draw in system.draws if draw.run_of_river):
        above = built.above(draw.place)
        for month, inflow in enumerate(built.inflow[year.index()][:, above].sum(axis=1)):
            if not isinstance(taken := _taken(built, year, draw, month), float):
                year.rights.add(taken <= float(np.maximum(inflow, 0)))
