"""Each kind of policy on ten lakes, as a whole command."""

import os
import subprocess
import sys
import tempfile
import time
import tomllib
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import tomli_w

from benchmarks.release import ROOT
from benchmarks.tables import show
from experiments.study.study import BUNDLED, DEMO

LAKES = 10


def ten_lakes(folder: Path, name: str, policy: dict[str, Any], traces: int) -> Path:
    """The demo's water, demands and prices, on a branching river of lakes that differ."""
    data, random = tomllib.loads(DEMO.read_text("utf-8")), np.random.default_rng(1)
    flows = pd.read_csv(BUNDLED / "stand-in.csv", comment="#")
    model, lakes = data["reservoirs"][1], []
    for number, share in enumerate(random.dirichlet(np.full(LAKES, 8)).tolist()):
        wetness = random.lognormal(-0.045, 0.3, len(flows) // 12).repeat(12)
        flows[f"L{number}"] = ((flows.Buchanan + flows.Travis) * wetness / LAKES).round()
        size = round(2_088_000 * share)
        own = {"name": f"L{number}", "inflow": f"L{number}", "capacity": size, "initial": size}
        own |= {"final_target": 0.55 * size, "area": model["area"] | {"intercept": 300}}
        lakes.append(model | own | ({"releases_to": f"L{(number - 1) // 2}"} if number else {}))
    flows.to_csv(folder / "ten.csv", index=False)
    data["inflows"]["file"] = "ten.csv"
    data["evaluation"] = {"fit_years": [1, 25], "traces": traces}
    data |= {"reservoirs": lakes, "policies": [{"name": "tried"} | policy]}
    (folder / f"{name}.toml").write_text(tomli_w.dumps(data), "utf-8")
    return folder / f"{name}.toml"


def _seconds(source: Path, *arguments: Any) -> float:
    command, start = [sys.executable, "-m", "drawdown", *map(str, arguments)], time.perf_counter()
    done = subprocess.run(
        command, cwd=source, env=os.environ | {"PYTHONPATH": str(source)}, capture_output=True
    )
    if done.returncode:
        raise SystemExit(f"{' '.join(command)} failed in {source}:\n{done.stderr.decode()}")
    return time.perf_counter() - start


def _objectives(out: Path) -> pd.Series:
    summary = pd.read_csv(out / "summary.csv").query(
        "metric == 'objective' and sample == 'bootstrap'"
    )
    return summary.set_index("policy")["value"]


def measure() -> None:
    """What each kind of policy costs on ten lakes, and what it earns there."""
    single_years = {"branches": [25], "stage_years": [1], "horizon": "value", "trees": 1}
    kinds: dict[str, dict[str, Any]] = {
        "`firm-yield`": {"kind": "firm-yield"},
        "`drought-proof`": {"kind": "drought-proof"},
        "`dynamic-program`": {"kind": "dynamic-program"},
        "`tuned-curve`": {"kind": "tuned-curve"},
        "`stochastic`, 25 single years": {"kind": "stochastic"} | single_years,
        "`stochastic`, the paper's, on two trees": {"kind": "stochastic", "trees": 2},
    }

    def row(name: str, folder: Path) -> list[str]:
        study, out = (
            ten_lakes(folder, "large", kinds[name], 500),
            Path(tempfile.mkdtemp(dir=folder)),
        )
        seconds = _seconds(ROOT, "run", study, "--out", out, "--no-report", "--workers", 2)
        return [name, f"{seconds:.0f} s", f"{_objectives(out)['tried'] / 1e3:,.0f}"]

    with tempfile.TemporaryDirectory() as folder:
        rows = (row(name, Path(folder)) for name in kinds)
        show("Ten lakes, 500 traces, two workers", ["Policy", "Time", "Objective, $k a year"], rows)
