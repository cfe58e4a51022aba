"""Whole runs of the command: more traces, and more workers. It needs Linux or macOS."""

import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from benchmarks.tables import show
from experiments.study.study import Study


class Cost(NamedTuple):
    seconds: float
    megabytes: float  # the peak of the largest process


# A child's peak memory starts at its parent's, so a small process starts the command and reports.
_LAUNCHER = """
import resource, subprocess, sys
subprocess.run(sys.argv[1:], stdout=subprocess.DEVNULL, check=True)
print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
"""


def command_cost(*arguments: object) -> Cost:
    start = time.perf_counter()
    command = [sys.executable, "-m", "drawdown", *map(str, arguments)]
    done = subprocess.run([sys.executable, "-c", _LAUNCHER, *command], capture_output=True)
    if done.returncode:
        raise SystemExit(f"Failed: {' '.join(command)}")
    size = int(done.stdout) / (1e6 if sys.platform == "darwin" else 1e3)
    return Cost(time.perf_counter() - start, size)


def _rows(path: Path, study: Study, folder: Path) -> Iterator[list[str]]:
    def run(traces: int, workers: int, *more: str) -> tuple[Cost, Path]:
        out = Path(tempfile.mkdtemp(dir=folder))
        return command_cost(
            "run", path, "--out", out, "--traces", traces, "--workers", workers, *more
        ), out

    def row(name: str, traces: int, workers: int, cost: Cost, out: Path) -> list[str]:
        report, size = command_cost("report", out), (out / "report.html").stat().st_size / 1e6
        return [
            *(name, f"{traces:,}", str(workers)),
            f"{cost.seconds:.0f} s ({cost.seconds / one[0].seconds:.2f}×)",
            f"{cost.megabytes:.0f} MB ({cost.megabytes / one[0].megabytes:.2f}×)",
            f"{size:.2f} MB in {report.seconds:.1f} s",
        ]

    # These two are short and close, so they take turns, and the median of three stands.
    turns = [(run(500, 1), run(500, 2)) for _ in range(3)]
    one, two = (sorted(each)[1] for each in zip(*turns, strict=True))
    yield row("All policies", 500, 1, *one)
    yield row("All policies", 500, 2, *two)
    yield row("All policies", 5000, 1, *run(5000, 1))
    pair = ("--policy", "stochastic", "--policy", str(study.spec.baseline))
    yield row("Stochastic and baseline", 100_000, 2, *run(100_000, 2, *pair))
    ratios = ", ".join(f"{a[0].seconds / b[0].seconds:.2f}×" for a, b in turns)
    print(f"\nTwo workers over one, turn by turn: {ratios}")


def measure(path: Path, study: Study) -> None:
    columns = ["Run", "Traces a sample", "Workers", "Time", "Peak memory a process", "Report alone"]
    with tempfile.TemporaryDirectory() as folder:
        show("Whole runs, report included", columns, _rows(path, study, Path(folder)))
    print(f"\n`drawdown --help`: {command_cost('--help').seconds:.2f} s")
