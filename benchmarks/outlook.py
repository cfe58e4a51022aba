"""The monthly routine: two years ahead with three options, as a whole command and when warm."""

import subprocess
import sys
import time
from collections.abc import Callable
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory
from typing import Any

import drawdown
from benchmarks.tables import show

TURNS = 5


def _seconds(work: Callable[[], Any]) -> str:
    taken = []
    for _ in range(TURNS + 1):
        start = time.perf_counter()
        work()
        taken.append(time.perf_counter() - start)
    return f"{median(taken[1:]):.2f} s"


def measure(path: Path) -> None:
    """On the study's first rule curve, from June of its record's last year."""
    study, flows = drawdown.Study(path), drawdown.inflows(path)
    rule = next(own["name"] for own in study.data["policies"] if own.get("kind") == "rule-curve")
    demand = study.data["firm"]["demand"]
    tries = [f"firm.demand={share * demand:.0f}" for share in (0.95, 0.9, 0.8)]
    date = f"{flows['year'].iloc[-1] - 1}-06"
    with TemporaryDirectory() as folder:
        recent = Path(folder) / "recent.csv"
        flows.to_csv(recent, index=False)
        command = [sys.executable, "-m", "drawdown", "outlook", str(path), "--available"]
        command += [f"--date={date}", "--storage=58%", f"--recent={recent}", f"--policy={rule}"]
        command += ["--years=2", f"--out={folder}/out", "--overwrite"]
        command += [f"--try={change}" for change in tries]
        keys: dict[str, Any] = {"date": date, "storage": "58%", "recent": recent, "years": 2}
        keys |= {"policies": [rule], "tries": tries, "available": True}
        row = [
            _seconds(lambda: subprocess.run(command, check=True, capture_output=True)),
            _seconds(lambda: drawdown.outlook(path, **keys)),
        ]
    columns = ["The whole command, with its page", "In a warm process, with no page"]
    show("A rule's outlook for two years, with three options", columns, [row])
