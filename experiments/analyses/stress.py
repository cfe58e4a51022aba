"""Policies, as fitted, replayed over a grid of drier, hotter and thirstier futures."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import product
from math import prod
from pathlib import Path

import numpy as np
import pandas as pd

from experiments.measures.criteria import overall
from experiments.runner.blocks import Case
from experiments.runner.finished import Stored
from experiments.runner.jobs import Job
from experiments.study.demands import demands_asking, ranked
from experiments.study.reading import variant
from experiments.study.scaling import Scaling
from experiments.study.study import Study
from sim.errors import InputError
from sim.limits import check_limit
from sim.system import CONTRACT, System

UNCHANGED = {"inflow": 1.0, "evaporation": 1.0, "demand": 1.0, "trend": 1.0, "delay": 0.0}
"""Each axis, as a `Scaling` names it. A grid has the last two only if they are asked for."""
_DEFAULTS = {"inflow": (0.9, 0.8, 0.7, 0.6), "evaporation": (1.15, 1.3), "demand": (1.5, 2.0)}
_RANGES = ((0.0, 1.0), (1.0, 3.0), (1.0, 100.0), (0.0, 1.0), (0.0, 1000.0))
_USUAL = 0.99


def _assumed(systems: Sequence[System]) -> list[str]:
    """The demands held to the usual reliability, where the study has no criteria: the senior ones
    or, failing those, whatever asks for water."""
    asking = demands_asking(systems)
    seniors = asking & {index for system in systems for index in system.seniors}
    return ranked(systems[0], seniors or asking or {CONTRACT})


def _largest_loss(study: Study, system: System) -> float:
    """The greatest share of its storage that a lake loses, or gains, in a month of the record."""
    series = study.record.columns[..., len(system.places) :]
    return max(
        dam.slope
        * np.abs(form.extremes).max()
        * (1.0 if form.series is None else np.abs(series[..., form.series]).max())
        for dam in system.dams
        for form in dam.depth.forms
    )


def _axes(
    study: Study, systems: Sequence[System], given: Sequence[Sequence[float]]
) -> dict[str, list[float]]:
    """Each axis runs from no change to the harshest."""
    evaporates = any(dam.depth.ever_other_than(0) for system in systems for dam in system.dams)
    idle = {"evaporation": not evaporates, "demand": not demands_asking(systems)}
    axes = {}
    for (name, none), own, (low, high) in zip(UNCHANGED.items(), given, _RANGES, strict=False):
        for factor in own:
            if not low <= factor <= high or (name == "delay" and factor % 1):
                what = "whole number of years" if name == "delay" else "factor"
                raise InputError(f"--{name}: {factor:g} is not a {what} from {low:g} to {high:g}.")
        factors = {
            none,
            *map(float, own if len(own) or idle.get(name) else _DEFAULTS.get(name, ())),
        }
        if name in _DEFAULTS or len(own):
            axes[name] = sorted(factors, reverse=high == 1)
    if "delay" in axes and not any(system.works for system in systems):
        raise InputError("--delay: no policy that is stressed builds a work.")
    check_limit("points in a sweep or stress grid", prod(map(len, axes.values())), "The grid")
    hottest = axes["evaporation"][-1]
    if hottest > 1 and max(_largest_loss(study, own) for own in systems) * hottest >= 1:
        raise InputError("--evaporation: one month would take more than a lake holds.")
    return axes


@dataclass(frozen=True, eq=False)
class Stress:
    """A grid of futures. Its tables can be read once `job` has run."""

    job: Job
    axes: dict[str, list[float]]
    assumed: bool  # whether the criteria are the usual ones, since the study has none

    @property
    def names(self) -> list[str]:
        return [policy.name for policy in self.job.policies]

    @cached_property
    def table(self) -> pd.DataFrame:
        """A row for each policy, point, sample and criterion. `overall` is the point's verdict."""
        rows = [
            (c.name, c.sample.name, *(getattr(c.scaling, axis) for axis in self.axes))
            for c in self.job.cases
        ]
        points, names = pd.DataFrame(rows, columns=["case", "sample", *self.axes]), self.names
        judged = Stored(self.job.folder).table("criteria").rename(columns={"sample": "case"})
        table = points.merge(judged[judged["policy"].isin(names)], on="case").drop(columns="case")
        first = ["policy", *self.axes]
        table["overall"] = table.groupby(first)["verdict"].transform(overall)
        table = table[first + [name for name in table if name not in first]]
        return table.sort_values(
            "policy", key=lambda column: column.map(names.index), kind="stable", ignore_index=True
        )

    @cached_property
    def verdicts(self) -> pd.Series:
        """By policy, and then by each axis."""
        return self.table.groupby(["policy", *self.axes])["overall"].first()

    def first_with(self, verdict: str, policy: str, axis: str) -> float | None:
        """The mildest factor that gives the verdict, with the other axes unchanged."""
        for factor in self.axes[axis]:
            point = (factor if name == axis else UNCHANGED[name] for name in self.axes)
            if self.verdicts[policy, *point] == verdict:
                return factor
        return None


def stress_grid(
    study: Study, folder: Path, factors: Sequence[Sequence[float]], policies: Sequence[str]
) -> Stress:
    """The futures to play into `folder`. `factors` are for the axes of `UNCHANGED`."""
    chosen = [policy for policy in study.policies(policies) if policy.adoptable]
    if not chosen:
        raise InputError("--policy: the ceiling is a bound, so there is no policy to stress.")
    systems, assumed = [study.system_of(policy.name) for policy in chosen], not study.spec.criteria
    if assumed:
        metrics = [f"{who}_annual_reliability" for who in _assumed(systems)]
        criteria = [{"metric": metric, "at_least": _USUAL} for metric in metrics]
        study = variant(study, {"criteria": criteria})
    axes = _axes(study, systems, factors)
    cases = [
        Case(
            f"{name} {' '.join(map(repr, point))}",
            sample,
            Scaling(**dict(zip(axes, point, strict=True))),
        )
        for name, sample in study.judged.items()
        for point in product(*axes.values())
    ]
    return Stress(Job(study, folder, chosen, cases, detail=False), axes, assumed)
