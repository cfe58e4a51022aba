"""What tells against a policy though its verdict does not show it."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal

from experiments.findings.scope import Scope
from experiments.findings.standards import Standing, margin
from experiments.measures.criteria import PASS
from experiments.study.metrics import DECADE, Parts, declare
from experiments.study.spec import Criterion


@dataclass(frozen=True)
class Doubt:
    """`subject` is the stage as the policy spells it, the demand, or the policy that it led."""

    kind: Literal[
        "misspelt stage",  # so a criterion does not measure it
        "absent stage",  # which is the only reason that a criterion is met
        "missed elsewhere",  # a criterion, on a sample that is not judged
        "last decade",  # is less reliable than the whole trace, as demand grows
        "reversed lead",  # in money, on another sample than the fit years
        "unconfirmed lead",
        "uncovered shortfall",  # no criterion bounds it
        "unpriced shortfall",  # so money leaves it out
        "unpriced change",  # of the system, whose cost money leaves out
    ]
    policy: str
    subject: str = ""
    sample: str = ""
    criterion: Criterion | None = None  # the one at stake, if any

    @property
    def grave(self) -> bool:
        """Whether it bears on the verdict itself."""
        return self.criterion is not None or self.kind == "last decade"


def doubts(scope: Scope, policy: str, own: list[Standing], short: set[str]) -> Iterator[Doubt]:
    """A policy's doubts, the gravest first. `short` is the demands that it ever fails."""
    checks = [standing.deciding for standing in own]
    passes = all(check.verdict == PASS for check in checks)
    for check in checks:
        if check.misspelt:
            yield Doubt("misspelt stage", policy, check.misspelt, "bootstrap", check.criterion)
        elif check.absent and check.verdict == PASS:
            yield Doubt("absent stage", policy, criterion=check.criterion)
    yield from _last_decade(scope, policy)
    for sample in scope.stored.samples:
        if sample not in scope.study.judged and (passes or sample in scope.simulated):
            for criterion in scope.spec.criteria:
                if margin(criterion, scope.value(sample, policy, criterion.metric)) < 0:
                    yield Doubt("missed elsewhere", policy, sample=sample, criterion=criterion)
    bounded = {criterion.metric for criterion in scope.spec.criteria}
    bounded -= {name for name, _ in declare(Parts(demands=()))}
    compared = scope.has_money and len(scope.policies) > 1
    for demand in (d for d in scope.systems[policy].demands if d.name in short):
        covering = {name for name, _ in declare(Parts([demand.name]))} - {f"{demand.name}_cut"}
        # The contract is sold to be interrupted.
        if passes and demand.name != "interruptible" and not bounded & covering:
            yield Doubt("uncovered shortfall", policy, demand.name)
        if compared and not demand.penalty.ever_other_than(0):
            yield Doubt("unpriced shortfall", policy, demand.name)
    priced = {*scope.stages, *scope.parts.works}
    if compared and set(scope.spec.policy(policy).set) - priced:
        yield Doubt("unpriced change", policy)


def _last_decade(scope: Scope, policy: str) -> Iterator[Doubt]:
    """Of the demand that falls furthest: first among those that then miss a criterion."""
    if max(scope.systems[policy].growths, default=0) <= 0 or scope.spec.evaluation.years <= DECADE:
        return
    found = {}
    for who in scope.demands:
        metric = f"{who}_annual_reliability"
        by_decade = scope.windowed and scope.spec.evaluation.windows()[0][1] <= DECADE
        if by_decade and any(criterion.metric == metric for criterion in scope.spec.criteria):
            continue  # the verdict has seen it
        for sample in scope.resampled:
            late = scope.value(sample, policy, f"{who}_last_decade_reliability")
            missed = [c for c in scope.spec.criteria if c.metric == metric and margin(c, late) < 0]
            if (fall := scope.value(sample, policy, metric) - late) > 0:
                found[bool(missed), fall] = Doubt("last decade", policy, who, sample, *missed[:1])
    if found:
        yield found[max(found)]
