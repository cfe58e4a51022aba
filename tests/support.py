"""Small studies and random systems for the tests."""

import copy
import json
import os
import shutil
import subprocess
import sys
import time
import tomllib
from pathlib import Path

import numpy as np
import pytest

from experiments.study.reading import load_study
from experiments.study.study import BUNDLED, DEMO
from experiments.study.system import rationed
from scenarios.record import Record
from scenarios.tree import at_random, grow
from sim.parts import Dam, Demand, Parameter, Source
from sim.system import System

ROOT = Path(__file__).parents[1]
SHARED = Path(os.environ.get("DRAWDOWN_SHARED", ROOT.parent / "shared"))
COMMAND = [sys.executable, "-m", "drawdown"]
SMALL_TREE = {"kind": "stochastic", "branches": [3, 2], "stage_years": [1, 1], "trees": 2}
RULES = [
    {"name": "none", "kind": "constant", "contract": 0},
    {"name": "bold", "kind": "constant", "contract": 700_000},
    {"name": "curve", "kind": "rule-curve", "storage": [9e5, 1.4e6], "contract": [0, 2.8e5]},
]


def shared(name):
    """A real file, which the project may not hold."""
    if not (SHARED / name).exists():
        pytest.skip("needs the real records: see Tests in docs/architecture.md")
    return SHARED / name


def toml(value):
    if isinstance(value, dict):
        return "{" + ", ".join(f"{toml(key)} = {toml(each)}" for key, each in value.items()) + "}"
    if isinstance(value, list):
        return "[" + ", ".join(map(toml, value)) + "]"
    return json.dumps(value, ensure_ascii=False)


def save(folder, data):
    folder.mkdir(parents=True, exist_ok=True)
    lines = [f"{key} = {toml(value)}\n" for key, value in data.items()]
    (folder / "study.toml").write_text("".join(lines), encoding="utf-8")
    return folder / "study.toml"


def demo_data(**changes):
    """The demo, made small. A table in `changes` is merged; None removes a key."""
    data = tomllib.loads(DEMO.read_text())
    data["evaluation"] |= {"traces": 20, "years": 8}
    for key in ("baseline", "balanced", "confidence"):
        del data["evaluation"][key]
    data["policies"] = RULES
    for key, value in changes.items():
        if isinstance(value, dict):
            value = {k: v for k, v in (data.get(key, {}) | value).items() if v is not None}
        data[key] = value
    return copy.deepcopy(data)


def write_study(folder, data=None, **changes):
    path = save(folder, data or demo_data(**changes))
    if not (folder / "stand-in.csv").exists():
        shutil.copy(BUNDLED / "stand-in.csv", folder)
    return path


def small_study(folder, **changes):
    return load_study(write_study(folder, **changes))


def cli(*arguments, **options):
    done = subprocess.run(
        [*COMMAND, *map(str, arguments)], capture_output=True, text=True, timeout=240, **options
    )
    assert "Traceback" not in done.stderr, done.stderr
    return done


def _dam(rate, fixed):
    """Monthly losses of `rate` × mean storage + `fixed`, which must keep in proportion."""
    if not rate.any():
        return Dam(Parameter(fixed), 0.0, 1.0)
    return Dam(Parameter(rate), 1.0, float(fixed @ rate / (rate @ rate)))


def plain_system(lakes=1, **changes):
    """Lakes of 100 in a chain, with no losses, and a firm demand of 1 a month at the outlet."""
    none, even = np.zeros((12, lakes)), np.full(12, 1 / 12)
    values = {
        "names": tuple("ABCDE"[:lakes]),
        "below": (*range(1, lakes), -1),
        "capacity": np.full(lakes, 100.0),
        "dead": np.zeros(lakes),
        "initial": np.full(lakes, 100.0),
        "final_target": np.zeros(lakes),
        "recreation_slope": none,
        "recreation_intercept": none,
        "recreation_cap": none + np.inf,
        "price": 1.0,
    }
    lists = {key: np.array(each, float) for key, each in changes.items() if isinstance(each, list)}
    values |= changes | lists
    take, outlet = values.pop, (Source(values["below"].index(-1)),)
    pattern = Parameter(take("firm_pattern", even))
    firm = Demand(
        "firm",
        pattern.times(take("firm_demand", 12.0)),
        outlet,
        pattern,
        growth=take("firm_growth", 0.0),
        penalty=Parameter.of(take("firm_penalty", 100.0)),
    )
    sold = Demand(
        "interruptible",
        Parameter(take("interruptible_pattern", even)),
        outlet,
        priority=Parameter.of(100),
        penalty=Parameter.of(take("interruptible_penalty", 20.0)),
    )
    dams = tuple(map(_dam, take("loss_rate", none).T, take("loss_fixed", none).T))
    keep, share_by = Parameter.of(take("reserve", 0.0)), Parameter.of(take("balance", 1.0))
    stages = list(take("stages", ()))
    system = System(**values, dams=dams, demands=(firm, sold), keep=keep, share_by=share_by)
    return rationed(system, stages)


def random_system(rng, lakes=None, awkward=True, **changes):
    """In series and in parallel. An awkward one may have dead storage, rain, caps and growth."""
    lakes = lakes or int(rng.integers(1, 6))
    capacity = rng.uniform(20, 200, lakes)
    total, some = capacity.sum(), awkward * (rng.random(5) < 0.5)
    depth = rng.uniform(-0.3 * some[0], 1, (12, lakes))
    pattern = rng.random(12) * (np.arange(12) % 4 > 0)
    slope = rng.uniform(0, 0.3, (12, lakes))
    drawn = {
        "below": (*(int(rng.integers(lake + 1, lakes)) for lake in range(lakes - 1)), -1),
        "capacity": capacity,
        "dead": some[1] * rng.uniform(0, 0.2, lakes) * capacity,
        "initial": rng.random(lakes) * capacity,
        "final_target": rng.uniform(0, 0.7, lakes) * capacity,
        "loss_rate": 0.02 * depth,
        "loss_fixed": 0.002 * depth * capacity,
        "recreation_slope": slope,
        "recreation_cap": 0.7 * slope * capacity if some[2] else slope + np.inf,
        "firm_pattern": rng.dirichlet(np.full(12, 5)),
        "interruptible_pattern": pattern / pattern.sum(),
        "firm_demand": rng.uniform(0.05, 0.5) * total,
        "firm_growth": 0.03 * some[3],
        "stability": rng.uniform(0, 0.7),
        "reserve": rng.uniform(0, 0.3) * total,
        "equity": rng.uniform(0, 0.7),
        "balance": rng.choice([0.5, 1.0, 1.5]),
        "recreation_weight": rng.choice([0.0, 0.3]),
    }
    return plain_system(lakes, **drawn | changes)


def random_record(rng, system, years=12, negative=True):
    wetness = rng.lognormal(-0.3, 1, (years, 1, 1))
    flows = wetness * rng.gamma(0.5, 2, (years, 12, system.lakes)) * system.capacity / 20
    return Record(1, flows - negative * 0.004 * system.capacity)


def random_tree(rng, system, branches=(3, 2), stage_years=(1, 2), negative=True):
    record = random_record(rng, system, negative=negative)
    return grow(record, branches, stage_years, at_random(record, rng))


def until(condition):
    for _ in range(2400):
        if found := condition():
            return found
        time.sleep(0.05)
    raise TimeoutError
