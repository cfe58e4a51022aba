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
