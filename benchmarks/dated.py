"""What a calendar costs: the same run with one and without, in turns."""

import time
import tracemalloc
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

import drawdown
from benchmarks.tables import show

TURNS = 7


def _by_year(first: float, last: float) -> dict[str, Any]:
    return {"by": "year", "at": [2030, 2079], "value": [first, last]}


def _run(study: drawdown.Study, traces: int) -> float:
    with TemporaryDirectory() as folder:
        start = time.process_time()
        drawdown.run(study, folder, traces=traces, workers=1, report=False)
        return time.process_time() - start


def _peak(study: drawdown.Study, traces: int) -> float:
    tracemalloc.start()
    _run(study, traces)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def measure(path: Path) -> None:
    study = drawdown.Study(path)
    keys, full = study.data, study._checked.system.total_capacity
    rule = {
        "name": "rule",
        "kind": "rule-curve",
        "storage": [full / 2, full],
        "contract": [0, full / 8],
    }
    plain = study.replace(
        policies=[rule], evaluation={"baseline": None, "confidence": None, "years": 50}
    )
    lake, demand = keys["reservoirs"][0], keys["firm"]["demand"]
    dated = plain.replace(
        evaluation={"start_year": 2030, "discount_rate": 0.03},
        inflows={"trend": _by_year(1, 0.98)},
        firm={"demand": _by_year(0.98 * demand, 1.02 * demand)},
        reservoirs={
            lake["name"]: {"capacity": _by_year(lake["capacity"], 0.98 * lake["capacity"])}
        },
        works=[{"name": "Work", "year": 2050, "upkeep": 1000}],
    )
    flat = plain.replace(evaluation={"start_year": 2030, "discount_rate": 0.03})
    turns = np.array([[_run(own, 2000) for own in (plain, flat, dated)] for _ in range(TURNS + 1)])
    names = ("Dates, windows and by_year.csv", "Also growth, silting, a trend and a work")
    rows = [
        [name, f"{np.median(turns[1:, number] / turns[1:, 0]):.2f}×"]
        + [f"{_peak(own, traces):.0f} MB" for traces in (2000, 20_000)]
        for number, (name, own) in enumerate(zip(names, (flat, dated), strict=True), start=1)
    ]
    columns = ["The calendar", "Time over none", "Peak memory", "At ten times the traces"]
    show("One rule on 2,000 traces of 50 years", columns, rows)
    if keys.get("criteria"):
        _deployable(study.replace(evaluation={"start_year": 2030}, firm={"growth": 0.01}))


def _deployable(study: drawdown.Study) -> None:
    policy = next(p["name"] for p in study.data["policies"] if p.get("kind") == "rule-curve")
    start = time.perf_counter()
    drawdown.yields(study, policy=policy, year=[2030, 2050, 2070])
    row = [policy, f"{time.perf_counter() - start:.1f} s"]
    show("Deployable output in three years, with a growing demand", ["Policy", "Time"], [row])
