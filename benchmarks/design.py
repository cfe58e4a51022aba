"""Plans tried a second beside pywr, and how often a designed plan truly misses its standard."""

import tempfile
import time
from collections.abc import Iterator
from math import inf
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import drawdown
from benchmarks import false_passes
from benchmarks.engines import run_peer
from benchmarks.evolving import STEPS, evolve
from benchmarks.rivers import MODELLED, River, lognormal
from benchmarks.scaling import command_cost
from benchmarks.tables import show, times
from experiments.analyses.design import choice
from experiments.analyses.design.search import PLANS
from experiments.runner.pool import open_pool
from experiments.runner.trial import Trial
from experiments.study.levers import read_levers
from experiments.study.reading import load_study
from experiments.study.study import Study
from scenarios.streams import generator
from sim.calendar import MONTHS
from sim.system import Array

TRACES, YEARS = 200, 30
_PENALTIES = (20.0, 3.0)  # on firm water and on a contract, whose price is 1
_LENGTH = false_passes.LENGTHS[0]


def _study(data: dict[str, Any], flows: Array) -> Study:
    """On annual flows, spread evenly over their months."""
    months = pd.period_range("1901-01", periods=MONTHS * len(flows), freq="M")
    frame = pd.DataFrame({"flow": np.repeat(flows / MONTHS, MONTHS)}, months)
    return drawdown.Study(data | {"inflows": {"unit": "Mm3"}}, frame)._checked


def measure(python: str, path: Path) -> None:
    """Our time includes making and checking each plan's study, as `drawdown design` does."""
    keys = ("policy.contract", "operation.reserve")
    data = {
        "units": {"volume": "Mm3"},
        "reservoirs": [{"name": "Lake", "capacity": 150, "inflow": "flow"}],
        "firm": {"demand": 50, "penalty": _PENALTIES[0]},
        "interruptible": {"price": 1, "penalty": _PENALTIES[1]},
        "evaluation": {"traces": TRACES, "years": YEARS, "balanced": True},
        "policies": [{"name": "sell", "kind": "constant", "contract": 0}],
        "levers": [
            {"name": key, "sets": key, "range": [0, most], "step": 1}
            for key, most in zip(keys, STEPS, strict=True)
        ],
    }
    study = _study(data, 100 * lognormal(generator(1, "design"), 60, 1)[:, 0])
    levers, system = read_levers(study), study.system

    def worth(*setting: int) -> float:
        trial = Trial(levers.checked(setting, "plan"), "plan", ["net_revenue"], threads=1)
        return float(trial.on("bootstrap").rows["net_revenue"]["value"])

    worth(1, 1)  # which loads the compiled rule
    began = time.process_time()
    ours = evolve(worth)
    seconds = time.process_time() - began
    theirs = run_peer(
        python,
        "pywr_design.py",
        inflow=study.resampled["bootstrap"].inflows(np.arange(TRACES)),
        firm=system.firm_demand * system.firm_pattern,
        pattern=system.interruptible_pattern,
        penalties=_PENALTIES,
        **{name: getattr(system, name) for name in ("capacity", "loss_rate", "loss_fixed")},
    )
    apart = np.abs(ours - theirs["tried"]).max()
    rates = [len(ours) / each for each in (seconds, theirs["seconds"])]
    row = [f"{len(ours)} plans, {TRACES} traces of {YEARS} years", *(f"{r:.3g}" for r in rates)]
    columns = ["Case", "Ours", f"pywr {theirs['version']}", "Ratio", "Largest difference in worth"]
    show("Plans a second", columns, [[*row, times(rates[0] / rates[1]), f"{apart:.1e}"]])
    if apart > 1e-6:
        raise SystemExit("pywr tried other plans, or gave them another worth.")
    if count := len(load_study(path).spec.levers):
        with tempfile.TemporaryDirectory() as folder:
            whole = command_cost("design", path, "--out", folder)
        row = [str(count), f"{whole.seconds:.0f} s", f"{whole.megabytes:.0f} MB"]
        show("A whole design", ["Levers", "Time", "Peak memory a process"], [row])


def designed_draft(flows: Array, seed: int) -> float:
    """The draft that `drawdown design` chooses, in the study of `false_passes`, pass or not."""
    data = false_passes.study_data(seed) | {
        "criteria": [{"metric": "firm_annual_reliability", "at_least": false_passes.RELIABILITY}],
        "policies": [{"name": "draft", "kind": "constant", "contract": 0}],
        "design": {"minimise": "spill"},  # which falls as the draft rises
        "levers": [{"name": "Draft", "sets": "firm.demand", "range": [0.2, 1.4], "step": 0.02}],
    }
    with open_pool(1, None) as pool:
        judge = choice.ready_judge(_study(data, flows))
        return float(choice.design(judge, pool, None, PLANS, inf, lambda _: None).setting[0])


def ratios(name: str, river: River, records: int) -> Iterator[tuple[float, float]]:
    """On the first records of `false_passes`: the designed draft and the boldest pass, each over
    the true yield."""
    seed = false_passes.SEED
    futures = river.futures(generator(seed, f"truth/{name}"), false_passes.YEARS)
    truth = false_passes.true_yield(futures)
    for number in range(records):
        flows = river.record(generator(seed, f"{name}/{_LENGTH}", number), _LENGTH)
        yield designed_draft(flows, number) / truth, false_passes.boldest(flows, number)[1] / truth


def false_designs(records: int) -> None:
    """On the river with most false passes. Each record takes about 20 s."""
    name = next(name for name in MODELLED if name.startswith("Long memory"))
    found = np.array(list(ratios(name, MODELLED[name], records))).T
    row = [name, *(f"{(own > 1).sum()} ({np.median(own):.2f})" for own in found)]
    title = f"False passes in {records} records of {_LENGTH} years (median draft / true yield)"
    show(title, ["River", "Designed", "Boldest pass"], [row])
