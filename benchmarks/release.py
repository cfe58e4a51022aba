"""Processor time against the last release, on basins whose rules have not changed.

Each runs in a process of its own, and they take turns, so that a slow spell falls on both.
"""

import json
import shutil
import subprocess
import sys
import tempfile
from contextlib import suppress
from math import isclose
from pathlib import Path

import numpy as np

from benchmarks import basins
from benchmarks.tables import show

RELEASE = "e89574fb8bd52fb5387e80eff09e1d725c32325e"
ROOT = Path(__file__).resolve().parents[1]
TRACES, TURNS = 200, 21


def unpack(folder: Path) -> str | None:
    """Put the release's source in `folder`, or say why not."""
    if not shutil.which("git"):
        return "git is not installed"
    archive = folder / "release.zip"
    command = ["git", "archive", "--output", str(archive), RELEASE]
    if subprocess.run(command, cwd=ROOT, capture_output=True).returncode:
        return f"this copy has no git history with the commit {RELEASE[:7]}"
    shutil.unpack_archive(archive, folder)
    return None


def _start(source: Path, study: Path) -> subprocess.Popen[bytes]:
    command = [sys.executable, ROOT / "benchmarks/timer.py", source, study, str(TRACES)]
    return subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, bufsize=0)


def _turn(timer: subprocess.Popen[bytes], task: str) -> dict[str, float]:
    assert timer.stdin and timer.stdout
    with suppress(BrokenPipeError):
        timer.stdin.write(f"{task}\n".encode())
    if not (answer := timer.stdout.readline()):
        raise SystemExit("A timer stopped. The study must use only keys that the release has.")
    return dict(json.loads(answer))


def _row(name: str, task: str, study: Path, release: Path) -> list[str]:
    with _start(ROOT, study) as ours, _start(release, study) as theirs:
        # The first turn loads or compiles the rule, and is not counted.
        first, *turns = [(_turn(ours, task), _turn(theirs, task)) for _ in range(TURNS + 1)]
    if not isclose(first[0]["answer"], first[1]["answer"], rel_tol=1e-3):
        raise SystemExit(f"{name}: the release's answer is not ours.")
    seconds = np.array([[timed["seconds"] for timed in turn] for turn in turns])
    low, ratio, high = np.quantile(seconds[:, 1] / seconds[:, 0], [0.25, 0.5, 0.75])
    medians = (f"{1e3 * median:,.0f} ms" for median in np.median(seconds, axis=0))
    return [name, *medians, f"{ratio:.2f}×", f"{low:.2f} to {high:.2f}"]


def measure(study: Path) -> None:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        if reason := unpack(folder):
            print(f"\nThe comparison with the release is skipped: {reason}.")
            return
        river = basins.write(basins.river(10), folder / "river")
        rows = [
            _row("Simulating the study", "simulate", study, folder),
            _row("Simulating one river: 10 lakes, 20 demands", "simulate", river, folder),
            _row("`evaluate` of one more rule, and one value", "value", study, folder),
            _row("The same, and its whole summary", "summary", study, folder),
        ]
    columns = ["Work", "Ours", "The release", "Its time over ours", "Middle half of turns"]
    show(f"Against the release, on {TRACES} traces", columns, rows)
