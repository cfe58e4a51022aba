"""What the plausible climates say, in words."""

from collections.abc import Iterator

import pandas as pd

from experiments.common.wording import listed, subject
from experiments.measures.confidence import needed
from experiments.measures.criteria import PASS, UNDECIDED
from experiments.pages.report.view import View
from scenarios.climates import CLIMATES, LEAST_YEARS

FITTING = f"of {CLIMATES} climates that fit the record"


def climates_met(row: pd.Series) -> int:
    return round(row.confidence * CLIMATES)


def meeting_all(view: View, policy: str) -> int:
    """The climates in which it meets every criterion."""
    climates = view.stored.table("climates")
    return int(climates[climates.policy == policy].groupby("climate").met.all().sum())


def climates_needed(view: View) -> int:
    return needed(view.spec.evaluation.confidence or 0.0)


def what_would_help(row: pd.Series) -> str:
    """For a criterion that is short of the confidence."""
    if row.verdict == UNDECIDED:
        return "more traces of each climate could settle it"
    return "more traces are unlikely to help, only more record or a safer policy"


def short_of_confidence(view: View, row: pd.Series) -> str:
    return (
        f"{view.study.metrics[row.metric].title} meets the standard in {climates_met(row)} "
        f"{FITTING}, and {climates_needed(view)} are needed; {what_would_help(row)}."
    )


def climates_ahead(view: View, policy: str, over: str, metric: str = "objective") -> int | None:
    """In how many climates it earns more, if that comparison was made."""
    rows = view.stored.table("differences").dropna(subset="climates_ahead")
    rows = rows[(rows.policy == policy) & (rows.versus == over) & (rows.metric == metric)]
    return int(rows.climates_ahead.iloc[0]) if len(rows) else None


def assumption(view: View) -> str:
    if view.plausible:
        return (
            "The plausible climates allow for the shortness of the record, not for a climate that "
            "is changing."
        )
    test = "set confidence = 0.9 under [evaluation]"
    if len(view.study.record) < LEAST_YEARS:
        test += f", with a record of {LEAST_YEARS} years or more"
    return (
        "This verdict assumes that the future only reshuffles the years on record, with none "
        f"drier. To test that, {test}."
    )


def confidence_sentences(view: View) -> Iterator[str]:
    if not view.plausible:
        return
    rows = view.stored.table("criteria")
    alike: dict[tuple[int, int], list[str]] = {}
    for policy in (each for each in view.policies if view.stored.verdict(each) == PASS):
        own = rows[(rows.policy == policy) & (rows["sample"] == view.plausible)]
        least = round(own.confidence.min() * CLIMATES)
        alike.setdefault((meeting_all(view, policy), least), []).append(policy)
    for (together, least), policies in alike.items():
        each = f", and each criterion by itself in {least} or more" if least > together else ""
        yield f"{subject(policies, 'meets', 'meet')} the standard in {together} {FITTING}{each}."
    leader = view.stored.manifest["leader"]
    counts = [(each, climates_ahead(view, leader, each)) for each in view.policies]
    if view.has_money and (beaten := [f"{name} in {n}" for name, n in counts if n is not None]):
        yield f"In money, of the {CLIMATES} climates, {leader} beats {listed(beaten)}."
