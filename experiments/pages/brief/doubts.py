"""What the finding assumes, and the terms that the brief uses."""

from collections.abc import Iterator

from experiments.common.items import Points, Section
from experiments.common.wording import counted
from experiments.pages.brief.finding import few, named
from experiments.pages.brief.focus import Focus, margin, water_for
from experiments.pages.report.caveats import unjudged_shortfalls
from experiments.pages.report.verdict import gain

_UNITS = {
    "AF": "acre-feet, and one covers an acre a foot deep",
    "kAF": "thousands of acre-feet, and an acre-foot covers an acre a foot deep",
    "MAF": "millions of acre-feet, and an acre-foot covers an acre a foot deep",
    "ft3": "cubic feet",
    "MG": "millions of gallons",
    "BG": "billions of gallons",
    "L": "litres",
    "m3": "cubic metres",
    "ML": "millions of litres",
    "Mm3": "millions of cubic metres",
    "km3": "cubic kilometres",
}


def _river(focus: Focus) -> Iterator[str]:
    record = focus.study.record
    said = f"The river stays as it was in its record of {counted(len(record), 'year')}."
    if not focus.plausible:
        said += " A drier year than any in it was not tried."
    yield f"{said} A changing climate is not covered."
    if focus.stored.manifest["filled"]:
        yield "Gaps in the record were filled with estimates."


def _system(focus: Focus) -> Iterator[str]:
    system = focus.systems[focus.first]
    grows = "grows only as the study says" if system.growths else "does not grow"
    full = system.initial.sum() / system.total_capacity
    said = f"Demand {grows}, the lakes start {full:.0%} full, and the policy is always followed"
    yield said + (", with every planned cut achieved." if focus.cut else ".")
    if focus.has_money:
        changed = any(focus.spec.policy(each).set for each in focus.shown)
        works = " The cost of making a policy's changes is not counted." if changed else ""
        yield f"Prices and penalties stay as the study sets them.{works}"


def _against(focus: Focus) -> Iterator[str]:
    """What in the results themselves tells against the favoured policy."""
    first, name = focus.first, named(focus.first)
    places = {
        "held-out": "On the test years",
        focus.plausible: "Over all the climates together",
    }
    for sample in (each for each in focus.simulated if each in places and focus.has_money):
        if better := [p for p in focus.passing[1:] if gain(focus, sample, first, p)[2] < 0]:
            yield f"{places[sample]}, {name} falls behind {few(better)} in money."
    for sample in (each for each in focus.stored.samples if each not in focus.study.judged):
        values = [(each, focus.value(sample, first, each.metric)) for each in focus.spec.criteria]
        if any(margin(each, value) < 0 for each, value in values):
            where = (
                "the record as it happened"
                if sample == "historical"
                else "the study's extra futures"
            )
            yield f"On {where}, {name} misses a standard. That is not counted above."
    if missed := unjudged_shortfalls(focus, [first]):
        others = f", or of {counted(len(missed) - 1, 'other user')}" if missed[1:] else ""
        yield f"No standard covers the shortfalls of {water_for(missed[0])}{others}."


def _terms(focus: Focus) -> Iterator[str]:
    if focus.spec.criteria:
        yield "A standard is a limit that the study sets for a policy to be adopted."
    if focus.baseline and len(focus.policies) > 1:
        yield "The baseline is the policy that others are compared with."
    yield "A shortfall is water that was due and not supplied."
    if "firm" in focus.demands:
        yield "Firm water is owed in every year."
    if focus.sells:
        yield "Interruptible water is the extra that a policy sells, and may be cut off."
    if focus.reserves:
        yield "The reserve is water held back in the lakes, and never sold."
    if any(system.stages for system in focus.systems.values()):
        yield (
            "A stage is a change in the rules, such as rationing, that starts when the lakes or "
            "the river pass a set mark: its trigger. Its planned cuts are not shortfalls."
        )
    yield f"{focus.words.unit} means {_UNITS[focus.words.unit]}."


def doubt_section(focus: Focus) -> Section:
    points = [*(_against(focus) if focus.passing else ()), *_river(focus), *_system(focus)]
    if "extremes_of" not in focus.stored.manifest:
        points.append(
            "An earlier version made these results. Its ranges of doubt may be too narrow."
        )
    return Section("What could make this wrong", [Points(points)])


def term_section(focus: Focus) -> Section:
    return Section("Terms", [" ".join(_terms(focus))])
