"""Basins written as a study's tables: random ones, and a quick way to play any."""

import numpy as np

from experiments.study.parameters import Parameters
from experiments.study.problems import system_problems
from experiments.study.spec import Spec
from experiments.study.system import build_system
from policies.constant import Constant
from tests.playing import simulate


def system_of(data):
    head = {"format": 1, "units": {"volume": "Mm3", "area": "km2", "depth": "m"}}
    spec = Spec.model_validate(head | {"inflows": {"file": "none.csv", "unit": "Mm3"}} | data)
    assert system_problems(spec) == []
    return build_system(spec, Parameters(spec))


def lake(name, capacity=100, **keys):
    return {"name": name, "capacity": capacity, "inflow": name} | keys


def played(data, contract=0.0, years=1, **inflows):
    """One trace. A place's inflow is one number for every month, or a list of the first months'."""
    system = system_of(data)
    inflow = np.zeros((12 * years, len(system.places), 1))
    for name, flows in inflows.items():
        inflow[: len(flows) if np.ndim(flows) else None, system.places.index(name), 0] = flows
    outcome = simulate(system, Constant(contract), inflow)
    outcome.check_balance()
    return outcome


def random_basin(rng, limits=True, detours=True, tables=False):
    """`detours` are returns, transfers and lists of sources."""
    count = int(rng.integers(2, 9))
    names = [f"P{n}" for n in range(count)]
    below = {name: names[int(rng.integers(n))] for n, name in enumerate(names) if n}
    lakes = [name for name in names[:-1] if rng.random() < 0.6] + names[-1:]

    def twelve(low, high):
        return rng.uniform(low, high, 12).tolist()

    def pick(options):
        return options[int(rng.integers(len(options)))]

    def sometimes(chance, **keys):
        return keys if rng.random() < chance else {}

    def place(name):
        return {"name": name, "inflow": name} | (
            {"releases_to": below[name]} if name in below else {}
        )

    def reservoir(name):
        size = rng.uniform(40, 300)
        storage = np.linspace(0, size, 6)
        table = {"storage": storage, "level": 50 + storage**0.5, "area": 1 + storage**0.6}
        return (
            place(name)
            | {"capacity": size, "initial": rng.uniform(0, size), "evaporation": twelve(-0.02, 0.1)}
            | {"area": {"slope": rng.uniform(0, 0.07), "intercept": rng.uniform(0, 3)}}
            | sometimes(0.6, dead_storage=rng.uniform(0, 0.1 * size))
            | sometimes(0.6, top=twelve(0.7 * size, size))
            | sometimes(0.3, bank_storage=rng.uniform(0, 0.1))
            | sometimes(0.4 * limits, max_release=rng.uniform(5, 40))
            | sometimes(0.5 * tables, levels={key: each.tolist() for key, each in table.items()})
        )

    def downstream(name):
        return [below[name], *downstream(below[name])] if name in below else []

    def demand(number):
        at = pick(names)
        keys = {"name": f"D{number}", "priority": pick([1, 2, 2, 3, 60, 100, 120]), "at": at}
        keys |= {"monthly": twelve(0, 35), "penalty": rng.uniform(30, 200)}
        if rng.random() < 0.3:
            return keys | {"instream": True}
        if detours and rng.random() < 0.25:
            sources = [{"most": rng.uniform(0, 5), "cost": 8}, {"at": keys.pop("at"), "most": 9}]
            return keys | {"sources": [*sources, {"at": pick(names)}]}
        if downstream(at):
            returns = {"to": pick(downstream(at)), "share": rng.uniform(0, 0.9)}
            keys |= sometimes(0.4 * detours, returns=returns)
        return keys

    routes = [(a, b) for a in names for b in lakes if a != b and a not in downstream(b)]
    return {
        "reservoirs": [reservoir(name) for name in lakes],
        "junctions": [place(name) for name in names if name not in lakes],
        "demands": [demand(number) for number in range(int(rng.integers(1, 8)))],
        "transfers": [
            {"name": f"T{n}", "most": rng.uniform(0, 15), "priority": 50 + n, "cost": 0.5}
            | dict(zip(("from", "to"), pick(routes), strict=True))
            for n in range(int(rng.integers(3)) if routes and detours else 0)
        ],
        "firm": {"demand": rng.uniform(0, 150), "penalty": 300, "at": pick(names)},
        "interruptible": {"price": 1, "penalty": 20, "at": pick(names)},
        "operation": {"reserve": rng.uniform(0, 40), "balance": pick([0.7, 1.0, 1.3])},
    }


def random_inflow(rng, system, years=4, traces=6):
    """Wet years and dry ones, with a few months that lose water."""
    wetness = rng.lognormal(2.3, 0.9, (years, 1, traces)).repeat(12, axis=0)
    return wetness * rng.gamma(1, 1, (12 * years, len(system.places), traces)) - 0.3
