"""Times the simulator of any copy of the source: timer.py SOURCE STUDY TRACES

For each line that it is sent, it plays the study once and answers with a line of JSON.
"""

import json
import sys
import time
from pathlib import Path

import numpy as np


def serve(source: Path, path: Path, traces: int) -> None:
    sys.path[0] = str(source)
    from experiments.study.study import load_study
    from policies.constant import Constant
    from sim import simulator

    if (source / "experiments/measures/scores.py").exists():
        from experiments.measures.scores import scores
    else:  # where the release has it
        from experiments.measures.metrics import scores
    if not Path(simulator.__file__).is_relative_to(source):
        raise SystemExit(f"The simulator came from {simulator.__file__}, and not from {source}.")

    study = load_study(path)
    system, inflow = study.system, study.resampled["bootstrap"].inflows(np.arange(traces))
    for _ in sys.stdin:
        start = time.perf_counter()
        outcome = simulator.simulate(system, Constant(0.2 * system.total_capacity), inflow)
        alone = time.perf_counter() - start
        outcome.check_balance()
        storage = scores(outcome)["storage_mean"].mean()
        whole = time.perf_counter() - start
        answer = {"alone": alone, "whole": whole, "months": outcome.spill.size, "storage": storage}
        del outcome  # so that the next turn does not pay for freeing it
        print(json.dumps(answer), flush=True)


if __name__ == "__main__":
    serve(Path(sys.argv[1]), Path(sys.argv[2]), int(sys.argv[3]))
