"""Which policy the results favour, what it earns, and how sure that is."""

from collections.abc import Iterator

from experiments.common.items import Points, Section
from experiments.common.wording import counted, how_often, last_digit, rounded
from experiments.measures.criteria import FAIL, UNDECIDED
from experiments.pages.brief.focus import Focus, water_for
from experiments.pages.drawing import short
from experiments.pages.report.confidence import climates_ahead, climates_needed, meeting_all
from experiments.pages.report.verdict import gain
from scenarios.climates import CLIMATES


def named(policy: str) -> str:
    return f"“{short(policy, 44)}”"


def few(policies: list[str]) -> str:
    """Two by name, and the rest by their number."""
    names = list(map(named, policies))
    return " and ".join(names) if len(names) < 3 else f"{names[0]} and {len(names) - 1} others"


def _close(focus: Focus) -> list[str]:
    """The passing policies that the first is not shown to beat in money."""
    return [p for p in focus.passing[1:] if not gain(focus, "bootstrap", focus.first, p)[1] > 0]


def _shortfall(focus: Focus) -> str:
    """The most frequent, under the first policy."""
    metrics = {who: f"{who}_annual_reliability" for who in focus.demands}
    shares = {who: focus.share_of_years(focus.first, each)[0] for who, each in metrics.items()}
    if not (seen := {who: share for who, share in shares.items() if share > 0}):
        return f"Under {named(focus.first)}, no shortfall was seen. " if shares else ""
    who = max(seen, key=seen.__getitem__)
    return f"Under {named(focus.first)}, {water_for(who)} runs short in {how_often(seen[who])}. "


def sentence(focus: Focus) -> str:
    passing, first = focus.passing, named(focus.first)
    if not focus.spec.criteria:
        return f"{_shortfall(focus)}The study sets no standards, so no policy is recommended."
    if not passing:
        if focus.stored.verdict(focus.first) == UNDECIDED:
            return "No policy can be recommended yet: none is shown to meet every standard."
        return "No policy can be recommended: each one misses at least one standard."
    if len(passing) == 1:
        only = "it" if len(focus.policies) == 1 else "it alone"
        return f"The results favour {first}: {only} is shown to meet every standard."
    if not focus.has_money:
        return f"{few(passing)} meet every standard, and the study has no prices to rank them by."
    lead = f"of the {len(passing)} policies that meet every standard"
    if close := _close(focus):
        return (
            f"The results favour {few([focus.first, *close])}: {lead}, none does better in money."
        )
    counting = ", with recreation counted" if "objective" in focus.money else ""
    return f"The results favour {first}: {lead}, it does best in money{counting}."


def _apart(focus: Focus, sample: str, policy: str, over: str) -> str:
    value, low, high = gain(focus, sample, policy, over)
    if not (low > 0 or high < 0):
        return "too close to tell from"
    amount = focus.words.money(abs(rounded(value, last_digit(low, high))))
    return f"{amount} {'more' if value > 0 else 'less'} than"


def _money(focus: Focus) -> Iterator[str]:
    first = focus.first
    net, whole = (focus.cell("bootstrap", first, m).text for m in ("net_revenue", "objective"))
    said = [f"{named(first)} earns {net} a year"]
    if focus.value("bootstrap", first, "net_revenue") < 0:
        said = [f"{named(first)} costs {net.removeprefix('−')} a year"]
    if "objective" in focus.money:
        said[0] += f", or comes to {whole} with recreation counted"
    if focus.baseline and focus.baseline != first:
        by = _apart(focus, "bootstrap", first, focus.baseline)
        that = "The second figure" if "objective" in focus.money else "That"
        said.append(f"{that} is {by} the baseline, {named(focus.baseline)}")
        if focus.stored.verdict(focus.baseline) == FAIL:
            said[-1] += ", which misses a standard"
    elif len(focus.policies) > 1 and focus.baseline:
        said.append("It is the baseline")
    yield f"Money: {'. '.join(said)}."
    if focus.passing and focus.richest not in (*focus.passing, focus.baseline):
        failed = focus.stored.verdict(focus.richest) == FAIL
        yield (
            f"The price of safety: it is {_apart(focus, 'bootstrap', first, focus.richest)} "
            f"{named(focus.richest)}, which leads in money but "
            f"{'misses a standard' if failed else 'is not shown to meet every standard'}."
        )


def _sureness(focus: Focus) -> Iterator[str]:
    first = focus.first
    if not focus.plausible:
        yield "How sure: it was tested only on years like those on record. None was drier."
        return
    rows = focus.stored.table("criteria")
    least = round(CLIMATES * rows.confidence[rows.policy == first].min())
    together = meeting_all(focus, first)
    said = (
        f"How sure: it meets each standard in at least {least} of {CLIMATES} climates that fit the "
        f"record, where {climates_needed(focus)} are needed"
    )
    said += f", and all of them at once in {together}." if len(focus.spec.criteria) > 1 else "."
    wins = {each: climates_ahead(focus, first, each) for each in focus.passing[1:]}
    if focus.has_money and (known := {each: n for each, n in wins.items() if n is not None}):
        rival = min(known, key=known.__getitem__)
        only = "only " if 2 * known[rival] <= CLIMATES else ""
        said += (
            f" In money it beats its closest rival, {named(rival)}, in {only}{known[rival]} of the "
            f"{CLIMATES}."
        )
    yield said


def _to_settle(focus: Focus) -> str:
    rows = focus.stored.table("criteria")
    needed = rows.traces_needed[(rows.policy == focus.first) & (rows.verdict == UNDECIDED)]
    if needed.isna().any():
        return "A larger run may settle it."
    return (
        f"A run of about {counted(int(needed.max()), 'future')} should settle it for "
        f"{named(focus.first)}, if the estimates hold."
    )


def _hopeful(focus: Focus) -> Iterator[str]:
    unsure = [each for each in focus.ranked if focus.stored.verdict(each) == UNDECIDED]
    if richer := [each for each in unsure if gain(focus, "bootstrap", each, focus.first)[1] > 0]:
        yield f"Too close to call, but better in money if shown safe: {few(richer)}."


def _points(focus: Focus) -> Iterator[str]:
    if focus.spec.criteria and not focus.passing:
        if unsure := [p for p in focus.ranked if focus.stored.verdict(p) == UNDECIDED]:
            yield f"Too close to call: {few(unsure)}. {_to_settle(focus)}"
            yield from _money(focus) if focus.has_money else ()
        return
    if not focus.spec.criteria and len(focus.policies) > 1 and focus.has_money:
        yield f"On money alone, no policy does better than {named(focus.first)}."
    if focus.has_money:
        yield from _money(focus)
    if focus.passing:
        yield from _sureness(focus)
        yield from _hopeful(focus)


def finding_section(focus: Focus) -> Section:
    evaluation = focus.spec.evaluation
    test = (
        f"A policy is a way to run the lakes. Each was played through "
        f"{counted(evaluation.traces, 'future')} of {counted(evaluation.years, 'year')}, made "
        "by reshuffling years from the river's record."
    )
    if focus.plausible:
        test += (
            f" A record is short, so we also tried {CLIMATES} climates that fit it: rivers, some "
            "wetter and some drier, that could each have produced it."
        )
    points = list(_points(focus))
    return Section("The finding", [*([Points(points)] if points else []), test], sentence(focus))
