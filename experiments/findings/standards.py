"""How each policy stands against each criterion, and which sample decides it."""

from collections.abc import Mapping
from dataclasses import dataclass
from math import inf, isnan, nan
from typing import Any

from experiments.findings.scope import Scope
from experiments.measures.confidence import needed
from experiments.measures.criteria import FAIL, PASS, UNDECIDED
from experiments.study.bounds import limits
from experiments.study.names import misspelt_stage, parts_of, stage_of
from experiments.study.spec import Criterion
from experiments.study.study import Study
from scenarios.climates import CLIMATES

BEST_FIRST = [None, PASS, UNDECIDED, FAIL]
Window = tuple[int, int]
"""Its first year and its last."""


def margin(criterion: Criterion, value: float) -> float:
    """How far inside its bounds a value is: negative outside them, and endless if it is empty."""
    least, most = limits(criterion)
    return inf if isnan(value) else min(value - least, most - value)


@dataclass(frozen=True)
class Check:
    """One criterion, for one policy on one sample. On the plausible climates, `value` is that of
    the last climate that the confidence needs, so it is within the bounds only if enough are."""

    policy: str
    criterion: Criterion
    sample: str
    verdict: str
    value: float
    low: float = nan
    high: float = nan
    climates: int | None = None  # that meet the criterion, if this is their check
    traces_needed: int | None = None
    trees_needed: int | None = None
    absent: bool = False  # whether it measures a stage that the policy does not have
    misspelt: str | None = None  # the policy's own spelling of that stage
    window: Window | None = None  # that decides, and that the figures are of; or else all years
    pooled: tuple[float, float, float] = (nan, nan, nan)  # over all the traces, with its interval

    @property
    def opens(self) -> float:
        """The first year of its window. What is judged on whole traces is known only at the end."""
        return self.window[0] if self.window else inf

    @property
    def margin(self) -> float:
        return margin(self.criterion, self.value)

    @property
    def miss(self) -> float:
        """How far outside it is, as a share of what the bound allows: 98% of years is as far from
        99% as 20% is from 10%."""
        least, most = limits(self.criterion)
        bound = least if self.value - least < most - self.value else most
        reliability = self.criterion.metric.endswith("_reliability")
        return -self.margin / (abs(1 - bound if reliability else bound) or 1.0)

    @property
    def severity(self) -> tuple[int, float]:
        """Sorts by verdict, misses by how early they come, and the undecided by how hard they are
        to settle."""
        unsettled = (self.traces_needed or inf) if self.verdict == UNDECIDED else 0
        return BEST_FIRST.index(self.verdict), -self.opens if self.verdict == FAIL else unsettled


@dataclass(frozen=True)
class Standing:
    """One policy against one criterion."""

    checks: dict[str, Check]  # by judged sample

    @property
    def deciding(self) -> Check:
        """The check with the worst verdict, and of equals the one with least to spare. The
        climates, which have no interval to show, decide only against a policy."""
        checks = [c for c in self.checks.values() if c.climates is None or c.verdict != PASS]
        return max(checks, key=lambda check: (check.severity, -check.margin))

    @property
    def climates(self) -> int | None:
        """How many plausible climates meet the criterion, if they were tried."""
        return next((c.climates for c in self.checks.values() if c.climates is not None), None)


def window_of(study: Study, row: Mapping[Any, Any]) -> Window | None:
    """Of a row of the criteria or the windows; None if it is of whole traces."""
    first, last = int(row.get("first_year", 0)), int(row.get("last_year", 0))
    part = "first_year" in row and last - first + 1 < study.samples[row["sample"]].years
    return (first, last) if part else None


def check_of(study: Study, policy: str, criterion: Criterion, row: Mapping[Any, Any]) -> Check:
    """From a row of the criteria. On the plausible climates, it has each one's figure too."""
    spec, stage = study.spec, stage_of(criterion.metric)
    keys = ("value", "low", "high", "traces_needed", "trees_needed")
    known = {key: row[key] for key in keys if key in row}
    if "climates" in row:
        ranked = sorted(row["climates"].tolist(), key=lambda value: -margin(criterion, value))
        known = {"value": ranked[needed(spec.evaluation.confidence or 1) - 1]}
        known["climates"] = round(row["confidence"] * CLIMATES)
    known["absent"] = (
        stage in parts_of(spec).stages and stage not in study.system_of(policy).stage_names
    )
    known["misspelt"] = misspelt_stage(spec, policy, criterion.metric)
    known["window"] = window_of(study, row)
    known["pooled"] = row["value"], row["low"], row["high"]
    return Check(policy, criterion, row["sample"], row["verdict"], **known)


def standings(scope: Scope, policy: str) -> list[Standing]:
    """One for each of the study's criteria, in their order."""
    table, criteria = scope.stored.table("criteria"), scope.spec.criteria
    found: list[dict[str, Check]] = [{} for _ in criteria]
    for number, row in enumerate(table[table.policy == policy].to_dict("records")):
        index = number % len(criteria)
        if row["sample"] == scope.plausible:
            climates = scope.stored.table("climates")
            values = climates.value[climates.policy == policy].to_numpy()
            row["climates"] = values.reshape(-1, CLIMATES)[index]
        found[index][row["sample"]] = check_of(scope.study, policy, criteria[index], row)
    return [Standing(checks) for checks in found]


def obstacle(own: list[Standing]) -> Check | None:
    """What most stands in a policy's way, or None if it passes."""
    against = [standing.deciding for standing in own if standing.deciding.verdict != PASS]
    return max(against, key=lambda c: (c.severity, bool(c.misspelt), c.miss), default=None)


def nearest_miss(obstacles: list[Check]) -> Check | None:
    """The least of the policies' obstacles. A later first miss is the nearer, and a misspelt stage
    shows nothing of how near one is."""

    def distance(check: Check) -> tuple[int, float, float]:
        early = -check.opens if check.verdict == FAIL else 0
        return BEST_FIRST.index(check.verdict), early, check.miss

    measured = [check for check in obstacles if not check.misspelt]
    return min(measured, key=distance, default=None)
