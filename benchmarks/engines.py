"""The two simulators, each run and timed on the same inflows."""

import subprocess
import tempfile
import time
from pathlib import Path
from typing import Any

import numpy as np

from experiments.measures.scores import scores
from policies.constant import Constant
from sim.outcome import Outcome
from sim.simulator import Plan, Start, play
from sim.system import Array, System


def run_peer(python: str, script: str, **inputs: Any) -> dict[str, Any]:
    """What a script beside this file saves, with its `seconds` and the peer's `version`."""
    with tempfile.TemporaryDirectory() as folder:
        given, found = Path(folder, "in.npz"), Path(folder, "out.npz")
        np.savez(given, **inputs)
        subprocess.run([python, Path(__file__).with_name(script), given, found], check=True)
        return dict(np.load(found))


def run_ours(system: System, inflow: Array, contract: float = 0.0) -> tuple[Outcome, float]:
    """With the mass-balance check and every metric. The seconds are the median of five runs, which
    leaves out loading the compiled rule."""
    seconds = []
    for _ in range(5):
        start = time.perf_counter()
        outcome = play(Plan(system, Constant(contract)), Start(), inflow)
        outcome.check_balance()
        scores(outcome)
        seconds.append(time.perf_counter() - start)
    return outcome, float(np.median(seconds))
