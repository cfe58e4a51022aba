"""Steps a second on one lake and one core, against Kalix, where both give the same answer."""

import time

import numpy as np

from benchmarks import basins
from benchmarks.engines import run_peer
from benchmarks.tables import show
from policies.constant import Constant
from sim.simulator import Plan, Start, play

TRACES, YEARS, TURNS = 300, 50, 3
CAPACITY, DEMAND = 60.0, 5.0


def measure(python: str) -> None:
    lake = {"name": "Lake", "inflow": "Lake", "capacity": CAPACITY}
    data = basins.river(1) | {"reservoirs": [lake], "demands": [], "firm": {"monthly": DEMAND}}
    plan, inflow = Plan(basins.system_of(data), Constant(0)), basins.inflows(data, YEARS, TRACES)
    inflow[-1] += CAPACITY + DEMAND  # each trace ends full, as the next must open in Kalix
    spent = []
    for _ in range(TURNS):
        given = {"inflow": inflow[:, 0], "capacity": CAPACITY, "demand": DEMAND}
        theirs, own = run_peer(python, "kalix_model.py", **given), []
        for _ in range(9):
            start = time.perf_counter()
            ours = play(plan, Start(), inflow)
            own.append(time.perf_counter() - start)
        spent.append([np.median(own), float(theirs["seconds"])])
    pairs = (ours.total_storage, theirs["storage"]), (ours.firm_supplied, theirs["supplied"])
    apart = max(np.abs(own.T.ravel() - other).max() for own, other in pairs) / CAPACITY
    if not apart <= 1e-9 or not ours.failed.any():
        raise SystemExit(f"Kalix differs by {apart:.1e} of the capacity, or no month fails.")
    rates = inflow.size / np.array(spent)
    row = [f"{rate:,.0f}" for rate in np.median(rates, axis=0)]
    row += [f"{np.median(rates[:, 0] / rates[:, 1]):.2f}×", f"{apart:.1e}"]
    columns = ["Ours", f"Kalix {theirs['version']}", "Ratio", "Largest difference, over capacity"]
    show("One lake, in steps a second", columns, [row])
