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

    if not Path(simulator.__file__).is_relative_to(source):
        raise SystemExit(f"The simulator came from {simulator.__file__}, and not from {source}.")

    study = load_study(path)
    system, inflow = study.system, study.resampled["bootstrap"].inflows(np.arange(traces))
    for _ in sys.stdin:
        start = time.process_time()
        outcome = simulator.simulate(system, Constant(0.2 * system.total_capacity), inflow)
        answer = {"seconds": time.process_time() - start, "storage": outcome.total_storage.mean()}
        del outcome  # so that the next turn does not pay for freeing it
        print(json.dumps(answer), flush=True)


if __name__ == "__main__":
    serve(Path(sys.argv[1]), Path(sys.argv[2]), int(sys.argv[3]))
