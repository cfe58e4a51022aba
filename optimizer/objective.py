"""Eq. (1), which the program maximises, and the slack that the solver prices beside it."""

import pyomo.environ as pyo

from optimizer.terms import Block, Expression, Terms
from sim.calendar import MONTHS


def add_objective(built: Terms) -> None:
    """Eq. (1), blended with CVaR if asked; and the mean volume by which limits are missed."""
    model, tree, aversion = built.model, built.tree, built.options.risk_aversion
    chances = tree.probability.tolist()
    gains = [_gain(built, year) for year in model.year.values()]
    value = pyo.quicksum(p * gain for p, gain in zip(chances, gains, strict=True))
    if aversion:
        value = (1 - aversion) * value + aversion * _cvar(built, gains)
    model.value = pyo.Objective(expr=value, sense=pyo.maximize)

    # Water from nowhere would ease every later month's limits, so it must cost more than they.
    last_resort = 4.0 * MONTHS * (int(tree.depth.max()) + 1) * len(built.system.places)
    weights = {"below_reserve": 1.0, "inequity": 1.0, "below_dead": 2.0}
    weights["unmet_loss"] = 0.0 if built.options.ceiling else last_resort
    missed = [
        p * weight * slack
        for p, year in zip(chances, model.year.values(), strict=True)
        for name, weight in weights.items()
        for slack in _all(year, name)
    ]
    model.violation = pyo.Objective(expr=pyo.quicksum(missed + _all(model, "below_target")))


def _gain(built: Terms, year: Block) -> Expression:
    """One year's terms of eq. (1)."""
    system, cost = built.system, built.unit_cost
    terms = [system.price * cost * built.contract(year)]
    terms += [system.price * cost * sale for sale in _all(year, "sale")]
    for (who, month), deficit in year.deficit.items():
        terms.append(-built.value(year, system.demands[who].penalty, month) * cost * deficit)
    for (index, month), drawn in year.drawn.items():
        terms.append(-built.value(year, system.supplies[index].cost, month) * cost * drawn)
    for (lake, month), turbined in year.turbined.items():
        terms.append(_power_worth(built, year, lake, month) * cost * turbined)
    if system.recreation_weight:
        capped = year.component("recreation")
        benefits = (
            capped[key] if capped is not None and key in capped else built.benefit(year, *key)
            for key in built.lake_months
        )
        terms.append(system.recreation_weight * pyo.quicksum(benefits))
    return pyo.quicksum(terms + _all(year, "worth"))


def _power_worth(built: Terms, year: Block, lake: int, month: int) -> float:
    """Of a unit through the turbines, at a fixed head: that of the lake half full, if they run
    there, and otherwise the lowest at which they do."""
    system = built.system
    plant, levels = system.dams[lake].hydropower, system.dams[lake].levels
    if not plant or not levels or plant.min_level > levels.level_at(system.capacity[lake]):
        return 0.0
    level = float(levels.level_at((system.dead[lake] + system.capacity[lake]) / 2))
    head = max(max(level, plant.min_level) - plant.tailwater, 0.0)
    return (
        built.value(year, plant.price, month) * plant.yields * head * built.has(year, lake, month)
    )


def _cvar(built: Terms, gains: list[Expression]) -> Expression:
    """The mean total gain of the worst scenarios, in Rockafellar and Uryasev's linear form."""
    model, tree = built.model, built.tree
    model.threshold = pyo.Var()
    for node, parent in enumerate(tree.parent):
        year = model.year[node]
        owed = model.threshold if parent < 0 else model.year[parent].shortfall
        year.shortfall = pyo.Var(within=pyo.Reals if tree.children[node] else pyo.NonNegativeReals)
        year.fall_short = pyo.Constraint(expr=year.shortfall >= owed - gains[node])
    tail = pyo.quicksum(
        float(tree.probability[leaf]) * model.year[leaf].shortfall for leaf in tree.leaves
    )
    return model.threshold - tail / built.options.risk_tail


def _all(block: Block, name: str) -> list[Expression]:
    """The members of a variable that the block may not have."""
    variable = block.component(name)
    return [] if variable is None else list(variable.values())
