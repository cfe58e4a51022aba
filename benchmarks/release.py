"""The simulator against that of release 0.1.0, which knew only two demands at one outlet.

Each runs in a process of its own, and they take turns, so that a slow spell falls on both.
"""

import json
import re
import shutil
import subprocess
import sys
import tempfile
from contextlib import suppress
from math import isclose
from pathlib import Path

import numpy as np

from benchmarks.tables import show

RELEASE = "e2c0da0a72d7a0c47a5c560e6e028e39ecbe338a"
ROOT = Path(__file__).resolve().parents[1]
TRACES, TURNS = 500, 21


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


def as_released(study: Path, folder: Path) -> Path:
    """A copy without the newer keys of [evaluation], which the release would refuse."""

    def moved(found: re.Match[str]) -> str:
        return f"file = {json.dumps(str(study.parent.absolute() / found[1]))}"

    text = re.sub(r"(?m)^(balanced|confidence|climate_traces) *=.*$", "", study.read_text("utf-8"))
    (folder / "study.toml").write_text(re.sub(r'file *= *"(?!http)([^"]*)"', moved, text), "utf-8")
    return folder / "study.toml"


def _start(source: Path, study: Path) -> subprocess.Popen[bytes]:
    command = [sys.executable, ROOT / "benchmarks/timer.py", source, study, str(TRACES)]
    return subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, bufsize=0)


def _turn(timer: subprocess.Popen[bytes]) -> dict[str, float]:
    assert timer.stdin and timer.stdout
    with suppress(BrokenPipeError):
        timer.stdin.write(b"\n")
    if not (answer := timer.stdout.readline()):
        raise SystemExit("A timer stopped. The study must use only keys that the release has.")
    return dict(json.loads(answer))


def measure(study: Path) -> None:
    with tempfile.TemporaryDirectory() as folder:
        if reason := unpack(Path(folder)):
            print(f"\nThe comparison with the release is skipped: {reason}.")
            return
        study = as_released(study, Path(folder))
        with _start(ROOT, study) as ours, _start(Path(folder), study) as theirs:
            # The first turn loads or compiles the rule, and is not counted.
            first, *turns = [(_turn(ours), _turn(theirs)) for _ in range(TURNS + 1)]
    if not isclose(first[0]["storage"], first[1]["storage"], rel_tol=1e-9):
        raise SystemExit("The release's mean storage is not ours.")
    rows = []
    for name, key in (("Simulator alone", "alone"), ("With the check and metrics", "whole")):
        rates = np.array([[each["months"] / each[key] for each in turn] for turn in turns])
        low, ratio, high = np.quantile(rates[:, 0] / rates[:, 1], [0.25, 0.5, 0.75])
        medians = (f"{each:,.0f}" for each in np.median(rates, axis=0))
        rows.append([name, *medians, f"{ratio:.2f}×", f"{low:.2f} to {high:.2f}"])
    columns = ["Timed", "Ours", "Release 0.1.0", "Ratio", "Middle half of turns"]
    show("Against the release, in trace-months a second", columns, rows)
