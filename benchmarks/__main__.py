"""`make bench`. Every speed is a ratio of things timed in this one run."""

import argparse
import os
import platform
from importlib.metadata import version
from pathlib import Path

from threadpoolctl import threadpool_limits

from benchmarks import (
    dated,
    decisions,
    design,
    evaluate,
    explore,
    false_passes,
    large_basin,
    methods,
    network,
    one_lake,
    outlook,
    release,
    rights,
    scaling,
    simulator,
)
from experiments.study.reading import load_study
from experiments.study.study import DEMO

PARTS = (
    "decisions",
    "simulator",
    "network",
    "rights",
    "calendar",
    "outlook",
    "explore",
    "design",
    "kalix",
    "growth",
    "evaluate",
    "release",
    "large-basin",
    "scaling",
    "methods",
    "false-passes",
    "false-designs",
)
DATA = Path(os.environ.get("DRAWDOWN_SHARED", Path(__file__).parents[2] / "shared")) / "data"


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks")
    parser.add_argument(
        "parts", nargs="*", help=f"some of {', '.join(PARTS)}; by default all but the last two"
    )
    parser.add_argument("--study", type=Path, default=DEMO, help="with a policy named stochastic")
    parser.add_argument("--peers", help="a Python that has pywr and Kalix")
    parser.add_argument("--records", type=int, default=100, help="of each river, for false-passes")
    parser.add_argument("--data", type=Path, default=DATA, help="a folder with tree-ring records")
    asked = parser.parse_args()
    if set(asked.parts) - set(PARTS):
        parser.error(f"choose parts from {', '.join(PARTS)}")
    with_peers = {"simulator", "network", "rights", "design", "kalix"}
    if not asked.peers and with_peers & set(asked.parts or PARTS):
        parser.error("simulator, network, rights, design and kalix need --peers")
    if asked.records < 1:
        parser.error("--records must be 1 or more")
    study = load_study(asked.study)
    names = ("numpy", "numba", "pyomo", "highspy")
    libraries = ", ".join(f"{name} {version(name)}" for name in names)
    print(
        f"{study.spec.name}. {os.cpu_count()} cores, Python {platform.python_version()}, "
        f"{libraries}."
    )
    runs = {
        "decisions": lambda: decisions.measure(study),
        "simulator": lambda: simulator.measure(study, asked.peers),
        "network": lambda: network.measure(asked.peers),
        "rights": lambda: rights.measure(asked.peers, None if asked.study == DEMO else study),
        "calendar": lambda: dated.measure(asked.study),
        "outlook": lambda: outlook.measure(asked.study),
        "explore": lambda: explore.measure(asked.study),
        "design": lambda: design.measure(asked.peers),
        "kalix": lambda: one_lake.measure(asked.peers),
        "growth": network.growth,
        "evaluate": lambda: evaluate.measure(asked.study),
        "release": lambda: release.measure(asked.study),
        "large-basin": large_basin.measure,
        "scaling": lambda: scaling.measure(asked.study, study),
        "methods": lambda: methods.measure(study),
        "false-passes": lambda: false_passes.measure(asked.records, asked.data),
        "false-designs": lambda: design.false_designs(max(asked.records // 10, 1)),
    }
    with threadpool_limits(1):
        for part in asked.parts or PARTS[:-2]:
            runs[part]()


if __name__ == "__main__":
    main()
