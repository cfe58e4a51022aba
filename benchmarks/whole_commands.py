"""Whole commands against release 0.1.0, in turns, on studies that both can read."""

import os
import subprocess
import sys
import tempfile
import time
import tomllib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import tomli_w

from benchmarks.release import ROOT, as_released, unpack
from benchmarks.tables import show
from experiments.study.study import BUNDLED, DEMO

TURNS = 3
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


def daily(folder: Path) -> Path:
    """A thousand years in five columns."""
    days = np.arange("1001-01-01", "2001-01-01", dtype="datetime64[D]")
    flows = np.random.default_rng(1).lognormal(2, 1, (len(days), 5)).round(2)
    pd.DataFrame(flows, pd.Index(days.astype(str), name="date"), list("ABCDE")).to_csv(
        folder / "daily.csv"
    )
    lakes = [
        {"name": name, "inflow": name, "capacity": 500, "releases_to": "E"} for name in "ABCDE"
    ]
    del lakes[-1]["releases_to"]
    data = {
        "format": 1,
        "units": {"volume": "Mm3"},
        "inflows": {"file": "daily.csv", "unit": "m3/s"},
        "reservoirs": lakes,
        "firm": {"demand": 1000},
        "policies": [{"name": "none", "kind": "constant", "contract": 0}],
    }
    (folder / "daily.toml").write_text(tomli_w.dumps(data), "utf-8")
    return folder / "daily.toml"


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


def _rows(study: Path, folder: Path, release: Path) -> Iterator[list[str]]:
    alone = ["--no-report", "--workers", 1]
    program = {"kind": "stochastic", "trees": 1}
    cases = [
        (
            "The study, with its report, on two workers",
            TURNS,
            ["run", as_released(study, folder), "--workers", 2],
        ),
        (
            "`tuned-curve` on ten lakes",
            1,
            ["run", ten_lakes(folder, "tuned", {"kind": "tuned-curve"}, 500), *alone],
        ),
        *(
            (
                f"`stochastic` on ten lakes: one tree, {traces} traces",
                TURNS,
                ["run", ten_lakes(folder, f"program-{traces}", program, traces), *alone],
            )
            for traces in (20, 500)
        ),
        ("`check` of 1,000 years of days in five columns", TURNS, ["check", daily(folder)]),
    ]
    _seconds(ROOT, "check", DEMO)  # compiles the rule, if need be
    outs = {ROOT: folder / "ours", release: folder / "theirs"}
    for number, (name, turns, command) in enumerate(cases):
        spent, runs = [], command[0] == "run"
        for turn in range(turns):
            where = {source: out / f"{number}-{turn}" for source, out in outs.items()}
            options = {source: ["--out", out] if runs else [] for source, out in where.items()}
            spent.append([_seconds(source, *command, *options[source]) for source in outs])
        ratios = [theirs / ours for ours, theirs in spent]
        apart = ""
        if runs:
            change = _objectives(where[ROOT]) / _objectives(where[release]) - 1
            apart = f"{change.iloc[change.abs().argmax()]:+.3%}"
        spread = f" ({min(ratios):.1f} to {max(ratios):.1f})" if turns > 1 else ""
        medians = (f"{each:.1f} s" for each in np.median(spent, axis=0))
        yield [name, *medians, f"{np.median(ratios):.1f}×{spread}", apart]


def measure(study: Path) -> None:
    with tempfile.TemporaryDirectory() as name:
        folder, release = Path(name), Path(name) / "release"
        release.mkdir()
        if reason := unpack(release):
            print(f"\nThe comparison of whole commands is skipped: {reason}.")
            return
        columns = ["Command", "Ours", "Release 0.1.0", "Ratio", "Largest change in an objective"]
        show("Whole commands, against the release", columns, _rows(study, folder, release))


def large_basin() -> None:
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
