"""`make bench`. Every speed is a ratio of things timed in this one run."""

import argparse
import os
import platform
from collections.abc import Callable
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


def _for_part(given: str) -> tuple[str, Path]:
    part, _, file = given.partition("=")
    return (part, Path(file)) if part in PARTS else ("", Path(given))


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks")
    parser.add_argument(
        "parts", nargs="*", help=f"some of {', '.join(PARTS)}; by default all but the last two"
    )
    parser.add_argument(
        "--study",
        action="append",
        default=[],
        help="FILE, with a policy named stochastic; or PART=FILE, for that part alone. Repeatable",
    )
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
    studies = {"": DEMO} | dict(map(_for_part, asked.study))
    for path in studies.values():  # so that a bad one is found at once
        load_study(path)
    names = ("numpy", "numba", "pyomo", "highspy")
    libraries = ", ".join(f"{name} {version(name)}" for name in names)
    print(f"{os.cpu_count()} cores, Python {platform.python_version()}, {libraries}.")
    print(*(f"{part or 'By default'}: {path}" for part, path in studies.items()), sep="\n")
    runs: dict[str, Callable[[Path], None]] = {
        "decisions": lambda path: decisions.measure(load_study(path)),
        "simulator": lambda path: simulator.measure(load_study(path), asked.peers),
        "network": lambda _: network.measure(asked.peers),
        "rights": lambda path: rights.measure(
            asked.peers, load_study(path) if "rights" in studies else None
        ),
        "calendar": dated.measure,
        "outlook": outlook.measure,
        "explore": explore.measure,
        "design": lambda path: design.measure(asked.peers, path),
        "kalix": lambda _: one_lake.measure(asked.peers),
        "growth": lambda _: network.growth(),
        "evaluate": evaluate.measure,
        "release": release.measure,
        "large-basin": lambda _: large_basin.measure(),
        "scaling": lambda path: scaling.measure(path, load_study(path)),
        "methods": lambda path: methods.measure(load_study(path)),
        "false-passes": lambda _: false_passes.measure(asked.records, asked.data),
        "false-designs": lambda _: design.false_designs(max(asked.records // 10, 1)),
    }
    with threadpool_limits(1):
        for part in asked.parts or PARTS[:-2]:
            runs[part](studies.get(part, studies[""]))


if __name__ == "__main__":
    main()
