"""Times any copy of the source: timer.py SOURCE STUDY TRACES

For each line that it is sent, it plays the study once, or evaluates one more plan, and answers with
a line of JSON.
"""

import json
import logging
import sys
import time
from pathlib import Path

import numpy as np


def serve(source: Path, path: Path, traces: int) -> None:
    sys.path[0] = str(source)
    import drawdown
    from policies.constant import Constant
    from sim import simulator

    if not Path(simulator.__file__).is_relative_to(source):
        raise SystemExit(f"The simulator came from {simulator.__file__}, and not from {source}.")
    logging.disable()
    study = drawdown.Study(path)
    system, sample = study._checked.system, study._checked.resampled["bootstrap"]
    inflow, full = sample.inflows(np.arange(traces)), system.total_capacity

    def simulated(policy: Constant) -> float:
        if hasattr(simulator, "simulate"):  # as the release has it
            return float(simulator.simulate(system, policy, inflow).storage[-1].mean())
        played = simulator.play(simulator.Plan(system, policy), simulator.Start(), inflow)
        return float(played.storage[-1].mean())

    def evaluated(turn: int) -> drawdown.Evaluation:
        curve = {"storage": [0.48 * full, 0.67 * full], "contract": [0, (0.11 + turn / 1e4) * full]}
        return drawdown.evaluate(study, {"rule": {"kind": "rule-curve"} | curve}, traces=traces)

    tasks = {
        "simulate": lambda _: simulated(Constant(0.2 * full)),
        "value": lambda turn: evaluated(turn).value("rule", "storage_mean"),
        "summary": lambda turn: evaluated(turn).summary.query("metric == 'spill'").value.iloc[0],
    }
    for turn, task in enumerate(sys.stdin):
        start = time.process_time()
        answer = float(tasks[task.strip()](turn))
        print(json.dumps({"seconds": time.process_time() - start, "answer": answer}), flush=True)


if __name__ == "__main__":
    serve(Path(sys.argv[1]), Path(sys.argv[2]), int(sys.argv[3]))
