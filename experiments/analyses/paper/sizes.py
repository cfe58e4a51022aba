"""The experiment that the paper asks for: does a larger tree do better out of sample?"""

from math import prod
from pathlib import Path
from typing import Any

import pandas as pd

from experiments.analyses import estimate_columns
from experiments.runner.finished import Stored
from experiments.runner.jobs import Job
from experiments.study.reading import variant
from experiments.study.study import Study
from sim.errors import InputError

LADDER = (  # branches in stages of 1, 1 and 3 years, and how many such trees are drawn
    ([5, 1, 1], 10),
    ([5, 3, 1], 10),
    ([5, 3, 2], 10),
    ([10, 5, 2], 6),
    ([10, 6, 5], 3),
    ([25, 8, 5], 2),
    ([30, 10, 10], 2),
)
GAP = 1e-3  # looser than a policy's default, which is what makes the largest trees affordable
_PAPERS = 30
_METRICS = ("objective", "net_revenue", "firm_annual_reliability", "interruptible_deficit")


def size_job(study: Study, folder: Path, traces: int | None, largest: int) -> Job:
    """A run of each size of tree up to `largest` scenarios, sampled both ways."""
    if largest < _PAPERS:
        raise InputError(f"--largest-tree: must be at least the paper's {_PAPERS} scenarios.")
    policies = [
        {"name": f"{sampling} {prod(branches)}", "kind": "stochastic", "sampling": sampling}
        | {"branches": branches, "trees": trees, "gap": GAP}
        | ({"method": "benders"} if prod(branches) >= 300 else {})  # few solves follow the first
        for branches, trees in LADDER
        for sampling in ("quantile", "nnb")
        if prod(branches) <= largest
    ]
    evaluation = {"baseline": f"quantile {_PAPERS}"} | ({"traces": traces} if traces else {})
    changes = {"policies": policies, "evaluation": evaluation, "criteria": []}
    return Job.resampled(variant(study, changes), folder)


def size_table(job: Job) -> pd.DataFrame:
    """`gain` is the objective a year over that of the paper's own kind of tree, paired."""
    stored, baseline, rows = Stored(job.folder), job.study.spec.baseline, []
    for sample in stored.samples:
        for policy in job.study.spec.as_data()["policies"]:
            name = policy["name"]
            row: dict[str, Any] = {"sample": sample, "sampling": policy["sampling"]}
            row |= {"scenarios": prod(policy["branches"]), "trees": policy["trees"]}
            found = {metric: stored.estimate(sample, name, metric) for metric in _METRICS}
            found["gain"] = (
                (0.0, 0.0, 0.0)
                if name == baseline
                else stored.estimate(sample, name, "objective", baseline)
            )
            rows.append(row | estimate_columns(found))
    return pd.DataFrame(rows)
