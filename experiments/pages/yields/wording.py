"""The yields in words, for the terminal and the page."""

from collections.abc import Callable

import numpy as np

from experiments.analyses.yields.firm import Yields
from experiments.analyses.yields.reliable import LEAST_FAILURES, Search
from experiments.common.items import Cell, Item, Table, prose
from experiments.common.wording import (
    counted,
    exact,
    listed,
    month_and_year,
    sample_size,
    significant,
)
from experiments.pages.words import demand_name, years_of
from experiments.study.demands import demands_asking, ranked
from experiments.study.study import Study
from policies.firm_yield import Draft
from scenarios.climates import CLIMATES
from scenarios.samples import Plausible
from sim.parts import OUTSIDE


def shown(volume: float, show: Callable[[float], str] = exact) -> str:
    """A yield, which may be infinite."""
    return show(volume) if volume != np.inf else "no limit"


def a_year(study: Study) -> str:
    """The unit of a yield."""
    return f"{study.spec.units.volume} a year"


def _name(draft: Draft) -> str:
    return demand_name(draft.system.demands[draft.demand].name)


def _other_seniors(draft: Draft) -> set[int]:
    return demands_asking([draft.system]) & set(draft.counted) - {draft.demand}


def _meanings(draft: Draft, unit: str) -> dict[str, str]:
    system, others = draft.system, _other_seniors(draft)
    own = system.demands[draft.demand]
    intakes = (system.places[source.place] for source in own.sources if source.place != OUTSIDE)
    reach = listed(dict.fromkeys(intakes)) or "it"
    where = f"at {reach}" if own.plain else f"on {_name(draft)}'s sources"
    beside = ", beside the other senior demands" if others else ""
    alone = not others and draft.demand in system.seniors
    senior = _name(draft) if alone else "all senior demands"
    return {
        "firm_yield": f"{unit} a year: the largest constant draft {where} that is always met"
        + beside,
        "firm_contract": f"{unit} a year: the largest constant contract on top of {senior}",
        "storage_needed": f"{unit}: by sequent peak, for one lake with no losses or other claims, "
        f"on the inflow that the river brings to {reach}",
    }


def fit_digest(study: Study, draft: Draft, found: dict[str, float]) -> list[Item]:
    """A line for each of `fit_yields`, with its meaning."""
    system, fit = study.system, study.fit
    meanings = _meanings(draft, study.spec.units.volume)
    kind = "synthetic " if study.spec.inflows.synthetic else ""
    items: list[Item] = [
        f"On the {kind}fit years, {years_of(fit)}, from the initial storage:",
        *(f"{name:<15}{shown(value):>12} {meanings[name]}" for name, value in found.items()),
    ]
    if demands_asking([system]) - {draft.demand}:
        items.append(
            f"The draft takes the place of {_name(draft)}. Senior demands are those that do not "
            "rank below the contract: a figure is 0 if any of them falls short even so."
        )
    if system.changes_by_year:
        items.append(f"The system is as it stands in {system.year}, the first year.")
    if system.stage_names:
        items.append(
            "The yield is with no stage on. The contract is with the stages and their cuts."
        )
    if any(policy.set or policy.stages is not None for policy in study.spec.policies):
        items.append("Both are for the study's own system, without what any policy changes.")
    return items


def drought_story(found: Yields) -> str:
    """When the critical drought ran, or why there is none."""
    drought = found.drought
    if found.of_record == np.inf:
        return "A source outside the basin meets any draft, so no drought is critical."
    if found.of_record == 0:
        return "No draft is free of failure, so no drought is critical."
    if drought is None:
        return (
            "No lake runs dry at that draft, so no drought is critical: a limit on a release or a "
            "source sets it, or the river's lowest flow."
        )
    since = "the lakes were last full" if drought.starts_full else "the record opens"
    story = (
        f"The critical drought runs from {month_and_year(drought.start)}, when {since}, to the "
        f"lowest storage in {month_and_year(drought.end)}: {counted(drought.months, 'month')}."
    )
    if not drought.starts_full:
        story += " With no full month before then, the yield depends on the initial storage."
    if not drought.refills:
        story += " The lakes have not refilled when the record ends, so it may not be over."
    return story


def rules(draft: Draft) -> str:
    """What fails, and what is switched off."""
    others = listed(map(demand_name, ranked(draft.system, _other_seniors(draft))))
    year = draft.system.standing and f" The system is as it stands in {draft.system.year}."
    whose = f"the draft, or any senior demand ({others})," if others else "the draft"
    return (
        f"The draft takes the place of {_name(draft)}, on its monthly pattern. A year fails if "
        f"{whose} is short in any month. There are no contracts, reserve, stages or growth, and "
        f"every trace opens at the initial storage.{year or ''}"
    )


def _basis(search: Search) -> str:
    sample = search.sample
    if isinstance(sample, Plausible):
        each = sample_size(sample.count // CLIMATES, sample.years)
        return f"met in {search.needed} of {CLIMATES} climates, each with {each}"
    if sample.count == 1:
        return counted(sample.years, "year")
    return sample_size(sample.count, sample.years)


def reliability_table(found: Yields, reliability: float) -> Table:
    """Each sample's yield at the reliability."""
    rows, thin = [], []
    for name, search in found.searches.items():
        volume = Cell(shown(found.at_reliability[name]))
        rows.append([Cell(name), volume, prose(_basis(search))])
        if round(search.years * (1 - reliability), 9) < LEAST_FAILURES:
            thin.append(name)
    title = f"The largest draft at {100 * reliability:.8g}% annual reliability"
    caption = "These are estimates. To pass in a run, a draft must also clear its interval."
    if reliability == 1:
        caption = "These drafts never fail in the years played. More years could only lower them."
    else:
        title += f", or one failed year in {significant(1 / (1 - reliability))}"
        if thin:
            caption += (
                f" Too few years to show that reliability, with room for fewer than "
                f"{LEAST_FAILURES} failures: {listed(thin)}."
            )
    if 0 in found.at_reliability.values():
        caption += " At 0, too many years fail however small the draft is."
    return Table(title, ["Sample", a_year(found.study), "On"], rows, caption)


def digest(found: Yields) -> list[Item]:
    """The yields as the terminal shows them."""
    study, record = found.study, found.study.record
    items = [
        *fit_digest(study, found.draft, found.of_fit_years),
        "",
        f"On the whole record, {years_of(record)}:",
        f"{'record_yield':<15}{shown(found.of_record):>12} "
        + _meanings(found.draft, study.spec.units.volume)["firm_yield"],
        drought_story(found),
    ]
    if found.reliability is not None:
        items += [reliability_table(found, found.reliability), "", rules(found.draft)]
    return items
