"""Which policy the results favour, what it earns, and how sure that is."""

from collections.abc import Iterator

from experiments.common.items import Points, Section
from experiments.common.wording import counted, how_often, last_digit, rounded, short
from experiments.measures.criteria import FAIL, UNDECIDED
from experiments.pages.brief.focus import Focus, water_for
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
    where = "the design years" if len(focus.resampled) > 1 else "the record"
    counting = ", with recreation counted" if "objective" in focus.money else ""
    return f"The results favour {first}: {lead}, it does best in money on {where}{counting}."


def _apart(focus: Focus, sample: str, policy: str, over: str) -> str:
    value, low, high = gain(focus, sample, policy, over)
    if not (low > 0 or high < 0):
        return "too close to tell from"
    amount = focus.words.money(abs(rounded(value, last_digit(low, high))))
    return f"{amount} {'more' if value > 0 else 'less'} than"


def _beside_baseline(focus: Focus, metric: str) -> str:
    value, low, high = focus.stored.estimate("bootstrap", focus.first, metric, focus.baseline)
    if not (low > 0 or high < 0):
        return "too close to tell from"
    amount = focus.money_in(focus.first, metric, focus.baseline).text[1:]
    return f"{amount} {'better' if value > 0 else 'worse'} than"


def _money(focus: Focus) -> Iterator[str]:
    first, baseline = focus.first, focus.baseline
    net = focus.money_in(first, "net_revenue").text
    said = f"Money: {named(first)} {'loses' if '−' in net else 'earns'} {net.lstrip('−')} a year"
    if baseline and baseline != first:
        said += f", {_beside_baseline(focus, 'net_revenue')} the baseline, {named(baseline)}"
        said += ", which misses a standard" if focus.stored.verdict(baseline) == FAIL else ""
        if "objective" in focus.money:
            by = _beside_baseline(focus, "objective")
            said += f". Counting recreation, which is not cash, it is {by} the baseline"
    elif baseline and len(focus.policies) > 1:
        said += ", and is the baseline"
    yield f"{said}."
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
        yield (
            "How sure: only as sure as the record. Longer droughts were tried, but no year drier "
            "than the driest on record, so the true risk may well be higher."
        )
        return
    rows = focus.stored.table("criteria")
    least = round(CLIMATES * rows.confidence[rows.policy == first].min())
    said = (
        f"How sure: each standard must hold in {climates_needed(focus)} of {CLIMATES} climates "
        f"that fit the record, and its weakest holds in {least}."
    )
    if (together := meeting_all(focus, first)) < least:
        said += f" All hold at once in {together}, which is not part of the test."
    yield said
    if rival := _rival(focus):
        other, wins = rival
        if 2 * wins > CLIMATES:
            yield f"In money it beats its closest rival, {named(other)}, in {wins} climates."
        else:
            yield (
                f"Money does not settle the choice: {named(other)} also meets every standard, and "
                f"does as well or better in {CLIMATES - wins} of those climates."
            )


def _rival(focus: Focus) -> tuple[str, int] | None:
    """The passing policy that the first beats in the fewest climates, and in how many."""
    if not (focus.plausible and focus.has_money):
        return None
    wins = [(each, climates_ahead(focus, focus.first, each)) for each in focus.passing[1:]]
    return min(((p, n) for p, n in wins if n is not None), key=lambda each: each[1], default=None)


def _rationing(focus: Focus) -> Iterator[str]:
    settings = focus.spec.policy(focus.first)
    stages = focus.spec.stages if settings.stages is None else settings.stages
    cutting = [each.name for each in stages if set(each.cut) - {"interruptible"}]
    often = [focus.share_of_years(focus.first, f"{each}_annual_frequency")[0] for each in cutting]
    if (most := max(often, default=0)) > 0:
        stage = short(cutting[often.index(most)])
        yield f"Rationing: it still calls {stage}, with its planned cuts, in {how_often(most)}."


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
        yield from _rationing(focus)
        yield from _sureness(focus)
        yield from _hopeful(focus)


def finding_section(focus: Focus) -> Section:
    evaluation = focus.spec.evaluation
    test = (
        f"A policy is a way to run the lakes. Each was played through "
        f"{counted(evaluation.traces, 'future')} of {counted(evaluation.years, 'year')}, made "
        "by reshuffling years from the river's record."
    )
    if spans := [each.record for each in focus.study.resampled.values()][1:]:
        fit, test_years = (f"{r.first_year} to {r.last_year}" for r in (focus.study.fit, *spans))
        test += f" Policies were designed on years {fit}, and also tested on years {test_years}."
    if focus.plausible:
        test += (
            f" A record is short, so we also tried {CLIMATES} climates that fit it: versions of "
            "today's river, some wetter and some drier. They are not climate change."
        )
    points = list(_points(focus))
    return Section("The finding", [*([Points(points)] if points else []), test], sentence(focus))
