"""What `evaluate` costs beyond the simulating and measuring that any run must do."""

import gc
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import psutil

import drawdown
from benchmarks.tables import show, times
from experiments.commands.notebook import load
from experiments.measures.tuning import fitting_context
from experiments.runner.blocks import Case, play_block, portions
from experiments.runner.jobs import block_of, fit

TRACES, YEARS, CALLS = 500, 50, 100


def _rule(trigger: float) -> dict[str, Callable[[drawdown.State], Any]]:
    return {"rule": lambda state: 0.5 * np.maximum(state.total_storage - trigger, 0)}


def _seconds(work: Callable[[], Any]) -> float:
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def _megabytes() -> float:
    gc.collect()
    return float(psutil.Process().memory_info().rss) / 1e6


def measure(path: Path) -> None:
    keys = {"traces": TRACES, "years": YEARS, "held_out_years": None, "confidence": None}
    study = drawdown.Study(path).replace(evaluation=keys)
    checked = load(study, _rule(1e6))
    policy, half = checked.spec.policies[0], checked.system.total_capacity / 2
    cases = [Case(name, each) for name, each in checked.samples.items()]
    fitted = fit(policy, fitting_context(checked, policy))
    blocks = [block_of(checked, cases, True, policy, fitted, p) for p in portions(cases, 1, True)]

    held = []
    for calls in (10, CALLS):
        for call in range(calls):
            drawdown.evaluate(study, _rule(half + call))
        held.append(_megabytes())
    spent = []
    for call in range(CALLS):
        rule = _rule(half * (0.5 + call / CALLS))
        spent.append(
            [
                _seconds(lambda: [play_block(each, lambda _: None) for each in blocks]),
                _seconds(lambda rule=rule: drawdown.evaluate(study, rule).summary),
            ]
        )
    played, whole = np.median(spent, axis=0)
    show(
        f"evaluate: one rule on {TRACES} traces of {YEARS} years, the median of {CALLS} calls",
        [
            "Drawing, simulating and measuring, on one core",
            "evaluate",
            "Ratio",
            f"Memory after {CALLS} calls",
        ],
        [
            [
                f"{1e3 * played:.0f} ms",
                f"{1e3 * whole:.0f} ms",
                times(whole / played),
                f"{held[1] - held[0]:+.0f} MB on {held[0]:.0f}",
            ]
        ],
    )
