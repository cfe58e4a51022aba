"""Trace-months simulated a second, against pywr, which also serves as an independent check."""

import subprocess
import tempfile
import time
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.tables import show, times
from experiments.measures.metrics import scores
from experiments.study.study import Study
from policies.constant import Constant
from sim.outcome import Outcome
from sim.simulator import simulate
from sim.system import Array, System

TRACES = 500


def _pywr(python: str, system: System, inflow: Array, contract: float) -> dict[str, Any]:
    with tempfile.TemporaryDirectory() as folder:
        given, found = Path(folder, "in.npz"), Path(folder, "out.npz")
        np.savez(
            given,
            inflow=inflow,
            firm=system.firm_demand * system.firm_pattern,
            sold=contract * system.interruptible_pattern,
            **{n: getattr(system, n) for n in ("capacity", "reserve", "loss_rate", "loss_fixed")},
        )
        subprocess.run(
            [python, Path(__file__).with_name("pywr_model.py"), given, found], check=True
        )
        return dict(np.load(found))


def _ours(system: System, inflow: Array, contract: float) -> tuple[Outcome, float]:
    """With the mass-balance check and every metric. The median of five, since it is so short."""
    seconds = []
    for _ in range(5):
        start = time.perf_counter()
        outcome = simulate(system, Constant(contract), inflow)
        outcome.check_balance()
        scores(outcome)
        seconds.append(time.perf_counter() - start)
    return outcome, float(np.median(seconds))


def _agreement(name: str, ours: Outcome, theirs: dict[str, Any]) -> list[str]:
    demands = (ours.firm_demand, ours.interruptible_demand)
    pairs = [(ours.total_storage, theirs["storage"])]
    pairs += [
        (12 * own, 12 * (demand - supplied))
        for own, demand, supplied in zip(
            (ours.firm_deficit, ours.interruptible_deficit),
            demands,
            theirs["supplied"],
            strict=True,
        )
    ]
    apart = np.abs(ours.total_storage - theirs["storage"]).max() / ours.system.total_capacity
    return [name, *(f"{a.mean():z,.0f} / {b.mean():z,.0f}" for a, b in pairs), f"{apart:.1e}"]


def measure(study: Study, python: str) -> None:
    system, contract = study.system, 0.2 * study.system.total_capacity
    # pywr cannot take a negative inflow, so both are given none.
    inflow = np.maximum(study.resampled["bootstrap"].inflows(np.arange(TRACES)), 0)
    theirs = _pywr(python, system, inflow, contract)
    ours, seconds = _ours(system, inflow, contract)
    rates = [ours.spill.size / each for each in (seconds, theirs["seconds"])]
    row = [f"{TRACES} traces", *(f"{each:,.0f}" for each in rates), times(rates[0] / rates[1])]
    show("Trace-months a second", ["Case", "Ours", f"pywr {theirs['version']}", "Ratio"], [row])

    # Each simpler case takes away one cause of difference, and the last leaves none.
    none, full = np.zeros((12, 1)), np.array([system.total_capacity])
    one = replace(
        system, names=("all",), below=(-1,), capacity=full, initial=full, dead=0 * full,
        loss_rate=(system.loss_rate @ system.capacity / full)[:, None],
        loss_fixed=system.loss_fixed.sum(axis=1, keepdims=True),
        recreation_slope=none, recreation_intercept=none, recreation_cap=none,
    )  # fmt: skip
    some = inflow[..., :100]
    rows = [_agreement("Two lakes", ours, theirs)]
    for name, simpler, flows in (
        ("Two lakes, fixed areas", replace(system, loss_rate=0 * system.loss_rate), some),
        ("One lake", one, some.sum(axis=1, keepdims=True)),
        ("One lake, fixed area", replace(one, loss_rate=none), some.sum(axis=1, keepdims=True)),
    ):
        ours = simulate(simpler, Constant(contract), flows)
        theirs = _pywr(python, simpler, flows, contract)
        rows.append(_agreement(name, ours, theirs))
    columns = ["Ours / pywr", "Mean storage", "Firm deficit a year", "Interruptible deficit a year"]
    show("Agreement", [*columns, "Largest storage difference, over capacity"], rows)
    if np.abs(ours.total_storage - theirs["storage"]).max() > 1e-6 * system.total_capacity:
        raise SystemExit("pywr disagrees where the two models are the same.")
