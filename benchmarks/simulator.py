"""Trace-months simulated a second, against pywr, which also serves as an independent check."""

from typing import Any

import numpy as np

from benchmarks.basins import Keys, system_of
from benchmarks.engines import run_ours, run_peer
from benchmarks.tables import show, times
from experiments.study.study import Study
from policies.constant import Constant
from sim.outcome import Outcome
from sim.simulator import Plan, Start, play
from sim.system import Array, System

TRACES = 500


def _pywr(python: str, system: System, inflow: Array, contract: float) -> dict[str, Any]:
    return run_peer(
        python,
        "pywr_model.py",
        inflow=inflow,
        firm=system.firm_demand * system.firm_pattern,
        sold=contract * system.interruptible_pattern,
        **{n: getattr(system, n) for n in ("capacity", "reserve", "loss_rate", "loss_fixed")},
    )


def _fixed_areas(data: Keys) -> Keys:
    lakes = [lake | {"area": lake["area"] | {"slope": 0}} for lake in data["reservoirs"]]
    return data | {"reservoirs": lakes}


def _one_lake(data: Keys) -> Keys:
    """With the lakes' combined capacity and full area, and the last one's evaporation."""
    lakes = data["reservoirs"]
    capacity = sum(lake["capacity"] for lake in lakes)
    area = {
        "slope": sum(lake["area"]["slope"] * lake["capacity"] for lake in lakes) / capacity,
        "intercept": sum(lake["area"]["intercept"] for lake in lakes),
    }
    whole = {"capacity": capacity, "initial": capacity, "area": area}
    return data | {"reservoirs": [lakes[-1] | whole]}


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
    ours, seconds = run_ours(system, inflow, contract)
    rates = [ours.spill.size / each for each in (seconds, theirs["seconds"])]
    row = [f"{TRACES} traces", *(f"{each:,.0f}" for each in rates), times(rates[0] / rates[1])]
    show("Trace-months a second", ["Case", "Ours", f"pywr {theirs['version']}", "Ratio"], [row])

    # Each simpler case takes away one cause of difference, and the last leaves none.
    data, some = study.spec.as_data() | {"policies": []}, inflow[..., :100]
    del data["evaluation"]
    rows = [_agreement("Two lakes", ours, theirs)]
    for name, keys, flows in (
        ("Two lakes, fixed areas", _fixed_areas(data), some),
        ("One lake", _one_lake(data), some.sum(axis=1, keepdims=True)),
        ("One lake, fixed area", _fixed_areas(_one_lake(data)), some.sum(axis=1, keepdims=True)),
    ):
        simpler = system_of(keys)
        ours = play(Plan(simpler, Constant(contract)), Start(), flows)
        theirs = _pywr(python, simpler, flows, contract)
        rows.append(_agreement(name, ours, theirs))
    columns = ["Ours / pywr", "Mean storage", "Firm deficit a year", "Interruptible deficit a year"]
    show("Agreement", [*columns, "Largest storage difference, over capacity"], rows)
    if np.abs(ours.total_storage - theirs["storage"]).max() > 1e-6 * system.total_capacity:
        raise SystemExit("pywr disagrees where the two models are the same.")
