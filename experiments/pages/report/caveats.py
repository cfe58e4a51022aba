"""What the verdict must say of each demand, so that no pass and no sum of money hides a failure."""

from collections.abc import Iterator, Sequence

from experiments.common.wording import listed, percent, subject
from experiments.measures.criteria import PASS
from experiments.pages.report.view import View
from experiments.pages.words import demand_name, sample_name
from experiments.study.metrics import Parts, declare
from experiments.study.names import stage_of


def _short(view: View, who: str, policies: Sequence[str]) -> list[tuple[float, str, str]]:
    """Each reliability below 1, with its sample and policy."""
    return [
        (met, sample, policy)
        for sample in view.stored.samples
        for policy in policies
        if (met := view.value(sample, policy, f"{who}_annual_reliability")) < 1
    ]


def reliability(view: View) -> Iterator[str]:
    """Of every demand but the contract, which is sold to be interrupted."""
    owed = [who for who in view.demands if who != "interruptible"]
    yield from _uncovered(view) if view.spec.criteria else _unjudged(view, owed)
    if view.cut:
        yield (
            f"Stages cut {listed(map(demand_name, view.cut))} in some years. A planned cut is not "
            "counted as a shortfall."
        )


def _unjudged(view: View, owed: list[str]) -> Iterator[str]:
    worst = {who: min(found) for who in owed if (found := _short(view, who, view.policies))}
    if whole := [who for who in owed if who not in worst]:
        names = [demand_name(who, opens=not place) for place, who in enumerate(whole)]
        cut = ", after planned cuts" if set(whole) & set(view.cut) else ""
        met_by = subject(names, "was", "were")
        yield f"{met_by} met in every simulated year, under every policy{cut}."
    if worst:
        who = min(worst, key=lambda each: worst[each][0])
        met, sample, policy = worst.pop(who)
        yield (
            f"At worst, under {policy} on the {sample_name(sample)}, {demand_name(who)} is met in "
            f"full in {percent(met)} of years."
        )
    if worst:
        yield f"There are also shortfalls in {listed(map(demand_name, worst))}."


def unjudged_shortfalls(view: View, policies: Sequence[str]) -> list[str]:
    """The demands that go short under these, though no criterion covers them. The contract is sold
    to be interrupted."""
    judged = {each.metric for each in view.spec.criteria}
    judged -= {name for name, _ in declare(Parts(demands=()))}
    return [
        who
        for who in view.demands
        if who != "interruptible"
        and not judged & {name for name, _ in declare(Parts([who]))} - {f"{who}_cut"}
        and _short(view, who, policies)
    ]


def _uncovered(view: View) -> Iterator[str]:
    judged = {each.metric for each in view.spec.criteria}
    passing = [policy for policy in view.policies if view.stored.verdict(policy) == PASS]
    missed = list(map(demand_name, unjudged_shortfalls(view, passing)))
    if missed:
        yield f"No criterion covers the shortfalls in {listed(missed)}, under a policy that passes."
    for stage in view.stages:
        lacking = [policy for policy in view.policies if not view.has_stage(policy, stage)]
        if lacking and stage in map(stage_of, judged):
            yield (
                f"{subject(lacking, 'has', 'have')} no stage called {stage}, so the criteria count "
                "it as never on."
            )


def uncounted(view: View) -> Iterator[str]:
    """What a comparison of money leaves out."""
    if not view.has_money or len(view.policies) < 2:
        return
    free = [
        demand_name(who)
        for index, who in enumerate(view.spec.demand_names)
        if any(
            _short(view, who, [policy]) and not system.demands[index].penalty.ever_other_than(0)
            for policy, system in view.systems.items()
        )
    ]
    if free:
        yield f"Money leaves out shortfalls that have no penalty, in {listed(free)}."
    if changed := [policy for policy in view.policies if view.spec.policy(policy).set]:
        yield (
            f"{subject(changed, 'changes', 'change')} the system. Money is at each policy's own "
            "prices, and leaves out what the change would cost to make."
        )
