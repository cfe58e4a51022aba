"""Made-up basins, as a study file would give them, and inflows for them."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import tomli_w

from experiments.study.parameters import Parameters
from experiments.study.problems import system_problems
from experiments.study.spec import Spec
from experiments.study.system import build_system
from sim.calendar import MONTHS
from sim.errors import InputError
from sim.system import Array, System

Keys = dict[str, Any]
_WINTER = np.cos(2 * np.pi * np.arange(MONTHS) / MONTHS)
_OPENING: Keys = {
    "format": 1,
    "units": {"volume": "Mm3", "area": "km2", "depth": "m"},
    "inflows": {"file": "months.csv", "unit": "Mm3"},
}


def system_of(data: Keys) -> System:
    """Checked as any study is, though no inflow file is read."""
    spec = Spec.model_validate(data)
    if problems := system_problems(spec):
        raise InputError(*problems)
    return build_system(spec, Parameters(spec))


def _place(name: str, below: str) -> Keys:
    return {"name": name, "inflow": name, "releases_to": below}


def _lake(name: str, below: str, capacity: float) -> Keys:
    """Its area is fixed, since pywr cannot take evaporation on the month's mean storage."""
    return _place(name, below) | {
        "capacity": capacity,
        "area": {"slope": 0, "intercept": capacity / 25},
        "evaporation": (0.08 - 0.06 * _WINTER).round(2).tolist(),
    }


def _demand(name: str, at: str, priority: int, mean: float, summer: float = 0.0) -> Keys:
    monthly = (mean * (1 - summer * _WINTER)).round(2).tolist()
    return {"name": name, "at": at, "priority": priority, "monthly": monthly}


def valleys(count: int) -> Keys:
    """Each has two lakes, four demands and a transfer, and is the same model in pywr.

    `docs/performance.md` says what that takes.
    """
    data: Keys = {"reservoirs": [], "junctions": [{"name": "Sea"}], "demands": [], "transfers": []}
    for number in range(1, count + 1):
        high, weir, side = (f"{each} {number}" for each in ("High", "Weir", "Side"))
        data["reservoirs"].append(_lake(high, weir, 70 + 10 * number))
        data["reservoirs"].append(_place(side, "Sea") | {"capacity": 40})
        data["junctions"].append(_place(weir, "Sea"))
        data["demands"] += [
            _demand(f"Town {number}", high, 1, 2.5, 0.2),
            _demand(f"Fish {number}", weir, 2, 1.5, -0.3) | {"instream": True},
            _demand(f"City {number}", side, 4, 7, 0.2),
            _demand(f"Farms {number}", weir, 5, 3, 1),
        ]
        pump = {"name": f"Pump {number}", "from": weir, "to": side, "most": 3, "priority": 3}
        data["transfers"].append(pump)
    return _OPENING | data


def river(lakes: int) -> Keys:
    """Lakes in a branching chain, each with two demands, and no two demands of equal priority."""
    names = [f"Lake {number}" for number in range(lakes)]
    reservoirs = [_lake(name, names[(n - 1) // 2], 60 + 5 * n) for n, name in enumerate(names)]
    del reservoirs[0]["releases_to"]
    towns = [_demand(f"Town {n}", name, n, 2.5, 0.2) for n, name in enumerate(names)]
    farms = [_demand(f"Farms {n}", name, lakes + n, 2, 1) for n, name in enumerate(names)]
    return _OPENING | {"reservoirs": reservoirs, "demands": towns + farms}


def _one_lake(*demands: Keys) -> Keys:
    lake, weir = _place("Lake", "Weir") | {"capacity": 60}, {"name": "Weir", "inflow": "Weir"}
    return _OPENING | {"reservoirs": [lake], "junctions": [weir], "demands": list(demands)}


def licence() -> Keys:
    """Two demands share a yearly licence. It is the same model in pywr, as is the next."""
    return _one_lake(
        _demand("Town", "Lake", 1, 3, 0.2) | {"account": "Licence"},
        _demand("Farms", "Weir", 2, 5, 1) | {"account": "Licence"},
        _demand("Mill", "Weir", 3, 4),
    ) | {"accounts": [{"name": "Licence", "allocation": 85}]}


def release_curves() -> Keys:
    """A release that is linear in the lake's storage, and a draw that steps with it."""
    by = {"by": "storage", "of": "Lake"}
    linear = by | {"at": [0, 15, 40, 60], "value": [0.5, 1, 4, 9]}
    steps = by | {"at": [0, 20.005, 45.005], "value": [1, 2, 3.5], "stepped": True}
    return _one_lake(
        {"name": "Release", "at": "Lake", "priority": 1, "instream": True, "monthly": linear},
        {"name": "Town", "at": "Lake", "priority": 2, "monthly": steps},
        _demand("Farms", "Weir", 3, 7, 1),
    )


def side_by_side() -> Keys:
    """The Delaware's shape: three lakes with stepped releases, a flow owed below them, a city's
    balanced draw, a second city at the outlet, and four stages."""
    sizes = {"West": 100, "Middle": 140, "East": 40}
    drawn_down = 0.92 - 0.08 * _WINTER
    lakes, demands, stages = [], [], []
    for name, size in sizes.items():
        top = (size * drawn_down).round(2)
        lakes.append(_place(name, "Gauge") | {"capacity": size, "top": top.tolist()})
        curve = {"by": "storage", "of": name, "stepped": True, "value": [0.8, 1.2, 3]}
        curve["at"] = [0, (0.9 * top).tolist(), top.tolist()]
        demands.append(_demand(f"Below {name}", name, 0, 0) | {"instream": True, "monthly": curve})
    sources = [{"at": name, "most": 7} for name in sizes]
    city = {"name": "City", "priority": 2, "monthly": 11, "most": 12, "draw": "balanced"}
    demands += [
        _demand("Target", "Gauge", 1, 9) | {"instream": True},
        city | {"sources": sources},
        _demand("Town", "Outlet", 3, 1.4, 0.2) | {"most": 1.5},
    ]
    for depth, share in enumerate([0.85, 0.55, 0.45, 0.35]):
        changes: Keys = {f"Below {name}": {"monthly": 0.8 - 0.1 * depth} for name in sizes}
        changes |= {"Target": {"monthly": 9 - depth / 2}, "City": {"most": 12 - 1.5 * depth}}
        when = [{"storage_below": (share * sum(sizes.values()) * drawn_down).tolist()}]
        stages.append({"name": f"Stage {depth}", "when": when, "set": changes})
    junctions = [_place("Gauge", "Outlet"), {"name": "Outlet", "inflow": "Outlet"}]
    data = {"reservoirs": lakes, "junctions": junctions, "demands": demands, "stages": stages}
    return _OPENING | data


def inflows(data: Keys, years: int, traces: int) -> Array:
    """(months, places, traces), with droughts deep enough that every demand goes short."""
    rng, places = np.random.default_rng(1), [*data["reservoirs"], *data.get("junctions", [])]
    wetness = rng.lognormal(0, 0.8, (years, 1, 1, traces))
    local = rng.gamma(2, 2.5, (years, MONTHS, len(places), traces))
    fed = np.array(["inflow" in place for place in places])[:, None]
    flows = wetness * local * fed * (1 + 0.8 * _WINTER)[:, None, None]
    return flows.reshape(-1, len(places), traces).round(2)


def write(data: Keys, folder: Path, years: int = 60) -> Path:
    """As a study file in `folder`, beside a record of so many years."""
    months, inflow = np.arange(years * MONTHS), inflows(data, years, 1)
    table = {"year": 1991 + months // MONTHS, "month": 1 + months % MONTHS}
    for column, place in enumerate([*data["reservoirs"], *data.get("junctions", [])]):
        table |= {place["inflow"]: inflow[:, column, 0]} if "inflow" in place else {}
    folder.mkdir(parents=True, exist_ok=True)
    pd.DataFrame(table).to_csv(folder / data["inflows"]["file"], index=False)
    (folder / "study.toml").write_text(tomli_w.dumps(data), "utf-8")
    return folder / "study.toml"
