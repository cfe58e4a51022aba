"""The study's criteria along a sweep, and where each is crossed."""

from collections.abc import Hashable
from dataclasses import dataclass
from itertools import pairwise
from typing import Any, NamedTuple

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
_OF_A_WINDOW = ("value", "low", "high", CLIMATES_MET, "first_year", "last_year")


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


def _worst(criterion: Criterion, windows: pd.DataFrame) -> dict[Hashable, Any]:
    """The window with least to spare. That which decides a verdict may be an earlier miss."""
    least, most = limits(criterion)
    spare = np.minimum(windows["value"] - least, most - windows["value"])
    by = [CLIMATES_MET, "spare"] if CLIMATES_MET in windows else ["spare"]
    return windows.assign(spare=spare).sort_values(by, kind="stable").to_dict("records")[0]


def _in_worst_windows(study: Study, rows: pd.DataFrame, windows: pd.DataFrame) -> pd.DataFrame:
    """Each criterion's estimate is that of its worst window. Its verdict stays that of them all."""
    rows, sides = rows.copy(), windows.groupby(["sample", "policy"])["first_year"]
    opens = windows["first_year"] == sides.transform("first")
    windows = windows.assign(criterion=opens.groupby([windows["sample"], windows.policy]).cumsum())
    for at, row in rows.iterrows():
        same = [windows[key] == row[key] for key in ("sample", "policy", "criterion")]
        if len(own := windows[np.all(same, axis=0)]):
            worst = _worst(study.spec.criteria[row["criterion"] - 1], own)
            for column in (column for column in _OF_A_WINDOW if column in worst):
                rows.at[at, column] = worst[column]
    return rows


def criteria_table(jobs: dict[float | None, Job]) -> pd.DataFrame:
    """Each point's rows of criteria.csv, with the `swept` value and the `criterion`'s number."""
    parts = []
    for value, job in jobs.items():
        stored = Stored(job.folder)
        rows = stored.table("criteria")
        rows = rows[rows["policy"].isin([policy.name for policy in job.policies])]
        rows = rows.assign(swept=value, criterion=rows.groupby(["sample", "policy"]).cumcount() + 1)
        if len(rows) and "first_year" in rows:
            rows = _in_worst_windows(job.study, rows, stored.table("windows"))
        parts.append(rows)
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
