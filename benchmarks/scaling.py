"""Whole runs of the command: more traces, and more workers. It needs Linux or macOS."""

import os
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


def _cost(*arguments: object) -> Cost:
    start = time.perf_counter()
    command = [sys.executable, "-m", "drawdown", *map(str, arguments)]
    process = subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise SystemExit(f"Failed: {' '.join(command)}")
    size = usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)
    return Cost(time.perf_counter() - start, size)


def _rows(path: Path, study: Study, folder: Path) -> Iterator[list[str]]:
    pair = ["--policy", "stochastic", "--policy", str(study.spec.baseline)]
    first = None
    for name, traces, workers, more in (
        ("All policies", 500, 1, []),
        ("All policies", 500, 2, []),
        ("All policies", 5000, 1, []),
        ("Stochastic and baseline", 100_000, 2, pair),
    ):
        out = folder / f"{traces}-{workers}"
        cost = _cost("run", path, "--out", out, "--traces", traces, "--workers", workers, *more)
        first = first or cost
        report, size = _cost("report", out), (out / "report.html").stat().st_size / 1e6
        yield [
            *(name, f"{traces:,}", str(workers)),
            f"{cost.seconds:.0f} s ({cost.seconds / first.seconds:.2f}×)",
            f"{cost.megabytes:.0f} MB ({cost.megabytes / first.megabytes:.2f}×)",
            f"{size:.2f} MB in {report.seconds:.1f} s",
        ]


def measure(path: Path, study: Study) -> None:
    columns = ["Run", "Traces a sample", "Workers", "Time", "Peak memory a process", "Report alone"]
    with tempfile.TemporaryDirectory() as folder:
        show("Whole runs, report included", columns, _rows(path, study, Path(folder)))
    print(f"\n`drawdown --help`: {_cost('--help').seconds:.2f} s")
