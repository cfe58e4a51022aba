"""Networks against pywr: speed, and agreement where the two are the same model.

`python -m benchmarks.network PYWR_PYTHON FOLDER` stores a small case with pywr's answers.
"""

import json
import sys
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks import basins
from benchmarks.engines import run_ours, run_peer
from benchmarks.tables import show, times
from sim.outcome import Outcome
from sim.system import Array

TRACES, YEARS = 200, 50
ROUNDING = 1e-9  # of the combined capacity


def _pywr(python: str, data: basins.Keys, inflow: Array) -> tuple[dict[str, Array], float, str]:
    """Its monthly series, its seconds and its version."""
    found = run_peer(python, "pywr_network.py", study=json.dumps(data), inflow=inflow)
    return found, float(found.pop("seconds")), str(found.pop("version"))


def _apart(ours: Outcome, theirs: dict[str, Array]) -> float:
    """The largest difference in any storage, supply or transfer, over the combined capacity."""
    system, history = ours.system, ours.history
    own = {f"storage_{name}": ours.storage[1:, i] for i, name in enumerate(system.names)}
    own |= {f"{d.name}_supplied": history.supplied[:, i] for i, d in enumerate(system.demands)}
    own |= {f"transfer_{t.name}": history.drawn[:, i] for i, t in enumerate(system.supplies)}
    worst = np.max([np.abs(own[name] - values).max() for name, values in theirs.items()])
    return float(worst) / system.total_capacity


def _rows(python: str, traces: int) -> Iterator[list[str]]:
    for name, data, same in (
        ("One valley: 2 lakes, 4 demands, 1 transfer", basins.valleys(1), True),
        ("Five valleys: 10 lakes, 20 demands, 5 transfers", basins.valleys(5), True),
        ("One river: 10 lakes, 20 demands", basins.river(10), False),
    ):
        inflow = basins.inflows(data, YEARS, traces)
        theirs, their_seconds, version = _pywr(python, data, inflow)
        ours, seconds = run_ours(basins.system_of(data), inflow)
        apart = _apart(ours, theirs)
        if same and not apart <= ROUNDING:
            raise SystemExit(f"{name}: pywr {version} differs by {apart:.1e} of the capacity.")
        rates = (f"{ours.spill.size / each:,.0f}" for each in (seconds, their_seconds))
        agreement = f"{apart:.1e}" if same else "not the same model"
        yield [name, *rates, times(their_seconds / seconds), agreement]


def measure(python: str, traces: int = TRACES) -> None:
    columns = ["Basin", "Ours", "pywr", "Ratio", "Largest difference, over capacity"]
    show("Networks, in trace-months a second", columns, _rows(python, traces))


def growth(traces: int = TRACES, turns: int = 5) -> None:
    """How the simulator's time grows with the basin, in turns."""
    rows = []
    for name, pair in (
        ("One river", (basins.river(2), basins.river(20))),
        ("Valleys with transfers", (basins.valleys(1), basins.valleys(10))),
    ):
        cases = [(basins.system_of(data), basins.inflows(data, YEARS, traces)) for data in pair]
        spent = np.array([[run_ours(*each)[1] for each in cases] for _ in range(turns)])
        medians = (f"{1e3 * each:,.0f} ms" for each in np.median(spent, axis=0))
        rows.append([name, *medians, f"{np.median(spent[:, 1] / spent[:, 0]):.1f}×"])
    show(
        "Growth with the basin",
        ["Basin", "2 lakes, 4 demands", "20 lakes, 40 demands", "Ratio"],
        rows,
    )


def store(python: str, folder: Path) -> None:
    """One valley's keys, and thirty years of its inflows beside pywr's answers."""
    data, years = basins.valleys(1), 30
    theirs, _, version = _pywr(python, data, basins.inflows(data, years, 1))
    made = f"answers.csv is from pywr {version}, by python -m benchmarks.network."
    basins.write({"description": made} | data, folder, years)
    answers = {name: values[:, 0].round(10) + 0.0 for name, values in theirs.items()}
    pd.DataFrame(answers).to_csv(folder / "answers.csv", index=False)


if __name__ == "__main__":
    store(sys.argv[1], Path(sys.argv[2]))
