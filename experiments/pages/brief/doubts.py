"""What the finding assumes, and the terms that the brief uses."""

from collections.abc import Iterator

from experiments.common.items import Points, Section
from experiments.common.wording import counted
from experiments.pages.brief.focus import Focus
from experiments.pages.calendar import trend
from experiments.pages.doubts import doubt_sentences

_UNITS = {
    "AF": "acre-feet, and one covers an acre a foot deep",
    "kAF": "thousands of acre-feet, and an acre-foot covers an acre a foot deep",
    "MAF": "millions of acre-feet, and an acre-foot covers an acre a foot deep",
    "ft3": "cubic feet",
    "gal": "US gallons",
    "MG": "millions of gallons",
    "BG": "billions of gallons",
    "L": "litres",
    "m3": "cubic metres",
    "ML": "millions of litres",
    "Mm3": "millions of cubic metres",
    "km3": "cubic kilometres",
}


def _demand_moves(focus: Focus) -> bool:
    """Whether the calendar or a work changes any demand, under any policy."""
    years = focus.words.years
    for system in (own for own in focus.systems.values() if own.changes_by_year):
        every = [work.name for work in system.works]
        then = [*map(system.standing_in, years), system.standing_in(years[0], every)]
        if any(own.a_year(n) != system.a_year(n) for own in then for n in range(len(own.demands))):
            return True
    return False


def _assumptions(focus: Focus) -> Iterator[str]:
    record = f"its record of {counted(len(focus.study.record), 'year')}"
    if scaled := trend(focus):
        yield f"The river follows {record}, but {scaled}. No other change of climate is covered."
    else:
        yield f"The river stays as it was in {record}. A changing climate is not covered."
    if focus.stored.manifest["filled"]:
        yield "Gaps in the record were filled with estimates."
    system = focus.systems[focus.first]
    grows = "grows only as the study says" if system.growths else "does not grow"
    grows = "changes only as the study says" if _demand_moves(focus) else grows
    full = system.initial.sum() / system.standing_in().total_capacity
    said = f"Demand {grows}, the lakes start {full:.0%} full, and the policy is always followed"
    yield said + (", with every planned cut achieved." if focus.cut else ".")
    if any(own.works for own in focus.systems.values()):
        yield "Works open on time, and do what the study says."
    rights = {
        "accounts, which limit what may be taken": system.accounts,
        "run-of-river claims, which may take no stored water": system.run_of_river,
    }
    if held := [what for what, present in rights.items() if present]:
        yield f"The study has {', and '.join(held)}, so a user can go short while lakes hold water."
    if focus.has_money:
        yield "Prices and penalties stay as the study sets them."
    if "extremes_of" not in focus.stored.manifest:
        yield "An earlier version made these results. Its ranges of doubt may be too narrow."


def _terms(focus: Focus) -> Iterator[str]:
    staged = any(system.stages for system in focus.systems.values())
    compared = focus.baseline and len(focus.policies) > 1
    terms = {
        "A standard is a limit that a policy must keep to be adopted.": focus.spec.criteria,
        "The baseline is the policy that others are compared with.": compared,
        "A shortfall is water that was due and not supplied.": True,
        "Firm water is owed in every year.": "firm" in focus.demands,
        "Interruptible water is the extra that a policy sells, and may be cut off.": focus.sells,
        "The reserve is water held back in the lakes, and never sold.": focus.reserves,
        "A stage is a change in the rules, such as rationing, that starts when the lakes or the "
        "river pass a set mark: its trigger. Its planned cuts are not shortfalls.": staged,
    }
    yield from (term for term, used in terms.items() if used)
    yield f"{focus.words.unit} means {_UNITS[focus.words.unit]}."


def doubt_section(focus: Focus) -> Section:
    """The doubts that the finding has no room for, and what it assumes."""
    lesser = doubt_sentences(focus, (doubt for doubt in focus.doubts if not doubt.grave))
    return Section("What could make this wrong", [Points([*lesser, *_assumptions(focus)])])


def term_section(focus: Focus) -> Section:
    """Only the terms that this brief uses."""
    return Section("Terms", [" ".join(_terms(focus))])
