"""What each policy comes to on the samples together, and how long its stages last."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from experiments.findings.scope import Scope
from experiments.study.changes import as_run_by
from policies.stages import StageSettings

_AMOUNTS = ("contract", "delivered", "cash", "penalties", "net_revenue", "objective")
DISAGREE = 0.2
"""Two samples disagree on a figure if they are apart by more than this share of the larger."""


@dataclass(frozen=True)
class Reading:
    """A figure on the sample that it is given for, and on any other that disagrees."""

    sample: str
    value: float
    others: dict[str, float]


def _reading(scope: Scope, policy: str, metric: str) -> Reading:
    values = {sample: scope.value(sample, policy, metric) for sample in scope.simulated}
    if metric.endswith("_reliability"):
        values = {sample: 1 - met for sample, met in values.items()}
    samples = ["bootstrap"] if metric in _AMOUNTS else scope.resampled
    sample = max(samples, key=lambda name: np.nan_to_num(values[name], nan=-1))
    own = values[sample]
    apart = {s: v for s, v in values.items() if abs(v - own) > DISAGREE * max(abs(v), abs(own))}
    return Reading(sample, own, apart)


def readings(scope: Scope) -> dict[tuple[str, str], Reading]:
    """By policy and metric: money and water a year on the fit years, and the share of years with
    each shortfall or stage on the resampled sample that has the most."""
    metrics = [*_AMOUNTS, *(f"{who}_annual_reliability" for who in scope.demands)]
    metrics += [f"{stage}_annual_frequency" for stage in scope.stages]
    return {(p, metric): _reading(scope, p, metric) for p in scope.policies for metric in metrics}


def rationing(scope: Scope, policy: str) -> StageSettings | None:
    """Of the policy's own stages that cut more than its sales, the one that is most often on."""
    stages = as_run_by(scope.spec, scope.spec.policy(policy)).stages
    cutting = [s for s in stages if set(s.demands_cut) - {"interruptible"}]
    often = [_reading(scope, policy, f"{stage.name}_annual_frequency").value for stage in cutting]
    return cutting[often.index(max(often))] if cutting else None


@dataclass(frozen=True, order=True)
class Shortfall:
    """A demand's annual reliability, where it is below 1."""

    met: float
    demand: str
    policy: str
    sample: str


def shortfalls(scope: Scope) -> Iterator[Shortfall]:
    """Of every demand, under every policy on every sample."""
    for who in scope.demands:
        for policy in scope.policies:
            for sample in scope.stored.samples:
                if (met := scope.value(sample, policy, f"{who}_annual_reliability")) < 1:
                    yield Shortfall(met, who, policy, sample)


@dataclass(frozen=True)
class Spells:
    """The unbroken runs of months in which a stage is on. Each ends with its trace, at latest."""

    sample: str
    policy: str
    stage: str
    spells: int
    median_months: int
    p90_months: int  # no more than one in ten lasts longer
    longest_months: int


def spells(scope: Scope) -> Iterator[Spells]:
    """Of each stage that came on. A run of an earlier version has none."""
    for sample in scope.stored.samples if scope.stages else ():
        for policy, system in scope.systems.items():
            tallies = scope.stored.tallies(sample, policy)
            for stage in system.stage_names:
                within = np.cumsum(tallies.get(f"spells:{stage}", [0]))
                if count := int(within[-1]):
                    months = np.searchsorted(10 * within, [5 * count, 9 * count, 10 * count])
                    yield Spells(sample, policy, stage, count, *months.tolist())


def worst_trace(scope: Scope) -> tuple[str, str, int]:
    """The policy, sample and trace that most fails the senior demands or, if none does, that with
    the least storage. Earlier versions stored the deficit of firm demand, their only one."""
    found = [
        (-worst.get("deficit", worst["firm_deficit"]), worst["storage_min"], p, s, worst["trace"])
        for p in scope.policies
        for s, worst in scope.stored.manifest["policies"][p]["worst"].items()
    ]
    return min(found, key=lambda trace: trace[:2])[2:]
