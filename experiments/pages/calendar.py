"""A calendar's findings in sentences, the same on every page."""

from collections.abc import Iterator

from experiments.common.wording import few, listed, named, percent_to, quoted
from experiments.findings.calendar import EVEN, ONE_IN_TEN, Timing
from experiments.measures.criteria import PASS
from experiments.pages.phrases import number
from experiments.pages.view import View

_CHANCES = {ONE_IN_TEN: "one chance in ten", EVEN: "even odds"}
_MOST_TIMINGS = 3


def _lasts(view: View, policy: str) -> str:
    """To follow the name of a policy that does not pass."""
    own, span, criterion = view.findings.lasting[policy], view.words.span, view.criterion_word
    if not own.missed:
        since = f", first in {span(own.unsure)}" if own.unsure else ""
        return f"is too close to call{since}"
    if not own.missed.window:
        return f"misses a {criterion} on all the years together"
    unsure = f", and is too close to call in {span(own.unsure)}" if own.unsure else ""
    return f"first misses a {criterion} in {span(own.missed.window)}{unsure}"


def how_long(view: View) -> Iterator[str]:
    """When the baseline first misses a criterion, and which policies hold to the end."""
    found, baseline = view.findings, view.baseline
    if not found.lasting:
        return
    if baseline and (check := found.obstacles.get(baseline)):
        said = f"When: the baseline, {quoted(baseline)}, {_lasts(view, baseline)}."
        if found.lasting[baseline].missed and check is not found.nearest_miss:
            said += f" {view.against(check)}"
        yield said
    holding, end = found.having(PASS), view.words.last_year
    said = f"{named(holding, 'holds', 'hold')} to the end of {end}."
    said = said if holding else f"No policy is shown to hold to the end of {end}."
    others = [policy for policy in found.obstacles if policy != baseline]
    yield " ".join([said, *(f"{quoted(p)} {_lasts(view, p)}." for p in others[:2])])


def present_value(view: View) -> Iterator[str]:
    """The first policy's, beside the baseline's, and whether it would change the choice."""
    found, first, baseline = view.findings, view.first, view.baseline
    if not found.present_values:
        return
    rate, step = view.spec.evaluation.discount_rate, view.money_step("present_value")
    worth = found.present_values[first]
    amount = view.words.value("present_value", abs(worth), step)
    said = f"Present value, {f'at {number(100 * rate)}% a year' if rate else 'undiscounted'}"
    said += " and with penalties" if view.ever("penalties") else ""
    said += f": {quoted(first)} {'costs' if worth < 0 else 'earns'} {amount}"
    if baseline and baseline != first:
        said += f", which is {view.apart('present_value', baseline)} the baseline"
    ranked = [policy for policy in found.present_values if found.verdicts[policy] == PASS]
    if found.discounting_reorders:
        order = ", then ".join(few(list(map(quoted, ranked)), "other", 4))
        said += f". It ranks those that pass otherwise than an average year does: {order}"
    yield f"{said}."


def _timing(view: View, timing: Timing) -> str:
    said = []
    for chance, off in timing.set_off.items():
        said.append(f"{_CHANCES[chance]} that it is set off by {off}")
        if opens := timing.opens.get(chance):
            said[-1] += f" and open by {opens}" if opens > off else ", when it opens"
    if not timing.at_the_end[0]:
        said.append(f"it was set off in no {view.trace_word}")
    elif EVEN not in timing.opens:
        begun, opened = (percent_to(own, 0.01) if own else "none" for own in timing.at_the_end)
        said.append(
            f"by {view.words.last_year} it is set off in {begun} of {view.trace_word}s, and open "
            f"in {opened}"
        )
    return f"{quoted(timing.work)}, under {quoted(timing.policy)}: {'; '.join(said)}."


def when_needed(view: View) -> Iterator[str]:
    """For the triggered works of the leading policies, on the fit years."""
    found = view.findings
    timings = [t for policy in found.verdicts for t in found.timings if t.policy == policy]
    yield from (_timing(view, timing) for timing in timings[:_MOST_TIMINGS])


def trend(view: View) -> str:
    """What the trend comes to, as a clause; or nothing if there is none."""
    system, years = view.system, view.words.years
    places = zip(view.spec.places.values(), system.trends, strict=False)
    trends = [own for place, own in places if place.inflow]
    said = []
    for year in dict.fromkeys([years[0], years[-1]]):
        factors = [factor for own in trends for factor in own.standing((), year).values]
        ends = (percent_to(end(factors, default=1), 0.01) for end in (min, max))
        said.append(f"{' to '.join(dict.fromkeys(ends))} in {view.words.year(year)}")
    return f"inflow is scaled to {listed(said)}" if trends else ""
