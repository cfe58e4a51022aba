"""The tables in docs/choosing.md: python -m benchmarks.choosing STUDY DIR

First the stochastic program's options are chosen, on the fit years alone and with another seed.
Only then is the choice played on the study's own samples, held-out years included.
"""

import sys
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.tables import show
from experiments.runner.finished import Stored
from experiments.runner.jobs import Job, RunOptions, run_jobs
from experiments.study.reading import load_study, variant
from experiments.study.study import Study

WEIGHTS = (0.0, 0.1, 0.2)
Keys = dict[str, Any]
_VALUE: Keys = {"horizon": "value"}
_EVERY_YEAR = _VALUE | {"branches": [25], "stage_years": [1], "trees": 1}
CANDIDATES: dict[str, Keys] = {
    "the paper's": {},
    "NNB trees": {"sampling": "nnb"},
    "value": _VALUE,
    "one tail contract": {"one_tail_contract": True},
    "value, one tail contract": _VALUE | {"one_tail_contract": True},
    "value, 5 × 3 × 2 single years": _VALUE | {"stage_years": [1, 1, 1]},
    "value, 10 × 5 single years": _VALUE | {"branches": [10, 5], "stage_years": [1, 1]},
    "value, 25 single years": _EVERY_YEAR,
    "value, 25 single years, risk aversion 0.1": _EVERY_YEAR | {"risk_aversion": 0.1},
    "value, 25 single years, conditioned": _EVERY_YEAR | {"conditioned": True},
}


def _run(
    study: Study, out: Path, weights: tuple[float, ...], policies: dict[str, Keys], **changes: Any
) -> dict[float, Stored]:
    jobs = {}
    for weight in weights:
        data: Keys = {"operation": {"recreation_weight": weight}}
        data["evaluation"] = {"baseline": "the paper's"} | changes
        data["policies"] = [
            {"name": name, "kind": "stochastic"} | keys for name, keys in policies.items()
        ]
        jobs[weight] = Job.resampled(variant(study, data), out / f"weight-{weight:g}")
    run_jobs(list(jobs.values()), RunOptions(overwrite=True))
    return {weight: Stored(job.folder) for weight, job in jobs.items()}


def _thousands(estimate: tuple[float, ...], sign: str = "") -> str:
    value, low, high = (each / 1000 for each in estimate)
    text = "–" if np.isnan(value) else f"{value:{sign}z,.0f} ± {(high - low) / 2:,.0f}"
    return text.replace("-", "−")


def choose(study: Study, out: Path) -> str:
    """The candidate with the highest objective, added over the weights."""
    quick = {name: {"trees": 5, "gap": 1e-4} | keys for name, keys in CANDIDATES.items()}
    seed = study.spec.evaluation.seed + 1
    runs = _run(study, out, WEIGHTS[::2], quick, held_out_years=None, confidence=None, seed=seed)
    found = {
        name: [run.estimate("bootstrap", name, "objective") for run in runs.values()]
        for name in CANDIDATES
    }
    columns = ["Options", *(f"Weight {weight:g}" for weight in runs)]
    rows = ([name, *map(_thousands, each)] for name, each in found.items())
    show("Objective on the fit years, thousands a year", columns, rows)
    return max(found, key=lambda name: sum(each[0] for each in found[name]))


def compare(study: Study, out: Path, best: str) -> None:
    policies: dict[str, Keys] = {
        "no contracts": {"kind": "constant", "contract": 0},
        "mean-flow": {"kind": "mean-flow"},
        "the paper's": {},
        "best options": CANDIDATES[best],
        "tuned-curve": {"kind": "tuned-curve"},
        "dynamic-program": {"kind": "dynamic-program"},
        "foresight": {"kind": "foresight"},
    }
    runs = _run(study, out, WEIGHTS, policies, confidence=0.9, climate_traces=10)
    for weight, run in runs.items():
        samples = list(run.study.resampled)
        columns = [f"{each}{what}" for each in samples for what in ("", ", over the paper's")]
        rows = []
        for name in policies:
            rows.append([name])
            for sample in samples:
                rows[-1].append(_thousands(run.estimate(sample, name, "objective")))
                rows[-1].append(
                    _thousands(run.estimate(sample, name, "objective", "the paper's"), "+")
                )
        show(f"Weight {weight:g}", ["Policy", *columns], rows)
    rows = [
        [name, *(cell for run in runs.values() for cell in _in_climates(run, name))]
        for name in runs[WEIGHTS[0]].adoptable
    ]
    columns = [text for each in runs for text in (f"Weight {each:g}", "Beats", "Meets")]
    show("On the plausible climates", ["Policy", *columns], rows)


def _in_climates(run: Stored, name: str) -> list[str]:
    """Its objective, the climates in which it beats the paper's, and the fewest that meet any one
    criterion."""
    ahead = run.table("differences").query(
        "sample == 'plausible' and policy == @name and metric == 'objective'"
    )
    ahead = ahead[ahead.versus == "the paper's"].climates_ahead
    met = run.table("criteria").query("policy == @name").confidence.min()
    return [
        f"{run.estimate('plausible', name, 'objective')[0] / 1000:z,.0f}".replace("-", "−"),
        str(ahead.iloc[0]) if len(ahead) else "–",
        "–" if np.isnan(met) else f"{100 * met:.0f}",
    ]


if __name__ == "__main__":
    loaded, folder = load_study(Path(sys.argv[1])), Path(sys.argv[2])
    chosen = choose(loaded, folder / "options")
    print(f"\nBest options: {chosen}.")
    compare(loaded, folder / "comparison", chosen)
