"""The points of a sweep: the metrics of each, and which are dominated."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from experiments.analyses import estimate_columns
from experiments.analyses.frontier.standards import criteria_table
from experiments.analyses.frontier.sweeps import NAMED
from experiments.runner.finished import Stored
from experiments.runner.jobs import Job
from experiments.study.demands import demands_asking, ranked
from experiments.study.study import Study
from sim.system import System

USUAL_AIMS = [
    "revenue",
    "recreation",
    "firm_annual_reliability",
    "interruptible_annual_reliability",
]


def _aims(setting: str, systems: Sequence[System]) -> dict[str, int]:
    aims = dict.fromkeys(USUAL_AIMS, 1)
    # With two demands and no more, penalties only repeat what the reliabilities say.
    aims["net_revenue"] = int(setting not in NAMED or not all(map(_plain, systems)))
    for name in ranked(systems[0], demands_asking(systems)):
        aims[f"{name}_annual_reliability"] = 1
    for system in systems:
        for stage in (stage for stage in system.stages if stage.name):
            # A stage of plenty, such as a flood release, is no hardship.
            metric, drought = f"{stage.name}_annual_frequency", any(t.below for t in stage.when)
            aims[metric] = -1 if drought else aims.get(metric, 0)
    for system in systems:
        aims |= {f"{demand.name}_cut": -1 for demand in system.demands if demand.may_be_cut}
    return aims


def _plain(system: System) -> bool:
    turbines = any(dam.hydropower for dam in system.dams)
    return not (len(system.demands) > 2 or system.stage_names or system.supplies or turbines)


def dominated(aims: np.ndarray) -> np.ndarray:
    """For (points, aims): whether another point is as good in every aim, and better in one."""
    margin = 1e-9 * np.abs(aims).max(axis=0)
    lead = aims[None] - aims[:, None]
    return np.asarray(((lead >= -margin).all(axis=2) & (lead > margin).any(axis=2)).any(axis=1))


def _table(setting: str, jobs: dict[float | None, Job], aims: dict[str, int]) -> pd.DataFrame:
    rows = []
    for value, job in jobs.items():
        stored = Stored(job.folder)
        for sample in stored.samples:
            for policy in (policy.name for policy in job.policies):
                row: dict[str, Any] = {"sample": sample, "policy": policy, "setting": setting}
                row["value"] = np.nan if value is None else value
                row |= estimate_columns({aim: stored.estimate(sample, policy, aim) for aim in aims})
                rows.append(row | {"verdict": stored.verdict(policy) or ""})
    table = pd.DataFrame(rows).assign(dominated=False)
    for _, part in table.groupby("sample"):
        # Where nothing is owed, nothing fails.
        scores = part[list(aims)].fillna(1.0).to_numpy() * list(aims.values())
        table.loc[part.index, "dominated"] = dominated(scores)
    order = table.assign(fixed=table["value"].isna()).sort_values(
        ["sample", "fixed", "policy", "value"]
    )
    return table.loc[order.index].reset_index(drop=True)


@dataclass(frozen=True, eq=False)
class Frontier:
    study: Study
    setting: str
    aims: dict[str, int]  # by metric: 1 where more is better, -1 where less is, 0 if only shown
    table: pd.DataFrame  # a row for each sample, policy and value
    criteria: pd.DataFrame  # a row for each of those and each criterion

    @property
    def sweeps_years(self) -> bool:
        return self.setting.rpartition(".")[2].strip("\"'") == "year"


def read_frontier(study: Study, setting: str, jobs: dict[float | None, Job]) -> Frontier:
    """The points of a sweep whose `jobs_for` have run."""
    systems = [job.study.system_of(policy.name) for job in jobs.values() for policy in job.policies]
    aims = _aims(setting, systems)
    return Frontier(study, setting, aims, _table(setting, jobs, aims), criteria_table(jobs))
