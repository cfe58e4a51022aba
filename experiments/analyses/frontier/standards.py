"""The study's criteria along a sweep, and where each is crossed."""

from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import pandas as pd

from experiments.common.tables import groups_of
from experiments.measures.confidence import meets
from experiments.runner.finished import Stored
from experiments.runner.jobs import Job
from experiments.study.bounds import Bounds, limits
from experiments.study.spec import Criterion
from experiments.study.study import Study

CLIMATES_MET = "confidence"  # the column that decides a criterion in the plausible climates


class Point(NamedTuple):
    swept: float
    side: int  # 0 where the estimate meets the bounds, -1 below them and 1 above
    verdict: str


@dataclass(frozen=True, eq=False)
class Standard:
    """One criterion on one sample. `rows` are its part of `criteria_table`."""

    criterion: Criterion
    rows: pd.DataFrame
    column: str  # what decides it: the metric's `value`, or the share of climates that meet it
    bounds: Bounds  # on that column

    def points(self, policy: str) -> list[Point]:
        """In order of the swept value."""
        own = self.rows[self.rows["policy"] == policy].dropna(subset="swept").sort_values("swept")
        found, least = own[self.column].to_numpy(), limits(self.bounds)[0]
        sides = np.where(meets(self.bounds, found, found), 0, np.where(found < least, -1, 1))
        return list(map(Point, own["swept"], sides.tolist(), own["verdict"]))

    def crossings(self, policy: str) -> list[tuple[Point, Point]]:
        """The neighbouring points that lie on different sides of a bound."""
        return [pair for pair in pairwise(self.points(policy)) if pair[0].side != pair[1].side]


def criteria_table(jobs: dict[float | None, Job]) -> pd.DataFrame:
    """Each point's rows of criteria.csv, with the `swept` value and the `criterion`'s number."""
    parts = []
    for value, job in jobs.items():
        rows = Stored(job.folder).table("criteria")
        rows = rows[rows["policy"].isin([policy.name for policy in job.policies])]
        parts.append(
            rows.assign(swept=value, criterion=rows.groupby(["sample", "policy"]).cumcount() + 1)
        )
    return pd.concat(parts, ignore_index=True).astype({"swept": float})


def standards(study: Study, table: pd.DataFrame, number: int) -> dict[str, Standard]:
    """The criterion of this number, from 1, on each sample of a `criteria_table`."""
    criterion, found = study.spec.criteria[number - 1], {}
    for sample, rows in groups_of(table[table["criterion"] == number], "sample", False).items():
        found[sample] = Standard(criterion, rows, "value", criterion)
        if CLIMATES_MET in rows and rows[CLIMATES_MET].notna().any():
            enough = Criterion(metric=CLIMATES_MET, at_least=study.spec.evaluation.confidence)
            found[sample] = Standard(criterion, rows, CLIMATES_MET, enough)
    return found
