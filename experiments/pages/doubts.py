"""A sentence for each doubt, the same in the brief, the report and the terminal."""

from collections.abc import Iterable

from experiments.common.wording import few, how_often, listed, named, quoted
from experiments.findings.doubts import Doubt
from experiments.pages.view import View
from experiments.pages.words import water_for
from experiments.study.names import stage_of


def doubt_sentences(view: View, doubts: Iterable[Doubt]) -> list[str]:
    """Doubts that are alike share a sentence, which gives the figures of the first."""
    alike: dict[tuple[str, str, bool], list[Doubt]] = {}
    for doubt in doubts:
        stage = stage_of(doubt.criterion.metric) if doubt.criterion else ""
        about = stage if doubt.kind in ("misspelt stage", "absent stage") else doubt.sample
        # The leader's leads are over any policy, and the rest are over the baseline.
        leads = doubt.kind.endswith("lead") and doubt.policy == view.findings.leader
        alike.setdefault((doubt.kind, about, leads), []).append(doubt)
    return [_sentence(view, group, about) for (_, about, _), group in alike.items()]


def _sentence(view: View, group: list[Doubt], about: str) -> str:
    doubt, policies, criterion = group[0], [d.policy for d in group], view.criterion_word
    policy, sample, subject = doubt.policy, doubt.sample, doubt.subject
    subjects = list(dict.fromkeys(d.subject for d in group))
    demands = listed(few(list(map(water_for, subjects)), "other demand"))
    match doubt.kind:
        case "misspelt stage":
            share = view.findings.readings[policy, f"{subject}_annual_frequency"].value
            return (
                f"{named(policies, 'spells', 'spell')} {quoted(about)} another way, so the "
                f"{criterion} on it measures nothing. Under {quoted(policy)}, {quoted(subject)} "
                f"{f'is on in {how_often(share)}' if share else 'never came on'}. Correct the "
                "name, and run the study again."
            )
        case "absent stage":
            return (
                f"{named(policies, 'meets', 'meet')} the {criterion} on {quoted(about)} only by "
                "having no stage of that name."
            )
        case "missed elsewhere" if doubt.criterion:
            metric, source = doubt.criterion.metric, view.study.samples[sample]
            span = view.words.span((source.first_year, source.first_year + source.years - 1))
            years = f", over all of {span}" if view.dated else view.all_years
            return (
                f"Outside the verdict, on the {view.sample_name(sample)}, "
                f"{named(policies, 'misses', 'miss')} a {criterion}. {view.measure(metric)}: "
                f"{view.stated(sample, policy, metric)} under {quoted(policy)}{years}."
            )
        case "last decade":
            late, whole = (
                view.stated(sample, policy, f"{subject}_{span}_reliability")
                for span in ("last_decade", "annual")
            )
            missed = f" Those years alone would miss the {criterion}." if doubt.criterion else ""
            return (
                f"Demand grows: under {quoted(policy)}, on the {view.sample_name(sample)}, "
                f"{water_for(subject)} is fully supplied in {whole} of all years, but in {late} of "
                f"the last ten.{missed}"
            )
        case "reversed lead" | "unconfirmed lead":
            fate = "is reversed" if doubt.kind == "reversed lead" else "is not confirmed"
            lead = f"the lead in money of {named(policies)} over {named(subjects)}"
            return f"On the {view.sample_name(sample)}, {lead} {fate}."
        case "uncovered shortfall":
            return f"No {criterion} covers the shortfalls of {demands}, under {named(policies)}."
        case "unpriced shortfall":
            return f"Money leaves out the shortfalls of {demands}, which have no penalty."
    return f"Money leaves out the cost of changing the system, under {named(policies)}."
