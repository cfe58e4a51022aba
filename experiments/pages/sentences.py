"""The findings in sentences, the same in the brief, the report, the workbook and the terminal."""

from collections.abc import Callable, Iterator

from experiments.common.wording import counted, how_often, listed, named, quoted, sample_size, seen
from experiments.findings.outcomes import Reading
from experiments.measures.criteria import FAIL, PASS, UNDECIDED
from experiments.pages.calendar import present_value, when_needed
from experiments.pages.phrases import cuts
from experiments.pages.view import View
from experiments.pages.words import water_for
from scenarios.climates import CLIMATES


def headline(view: View) -> str:
    """Which policy the results favour, if any."""
    if not view.policies:
        return "No policy that could be adopted was run."
    found, first, every = view.findings, quoted(view.first), f"every {view.criterion_word}"
    if not view.spec.criteria:
        return f"The study sets no {view.criterion_word}, so no policy is recommended."
    if not (passing := found.having(PASS)):
        if found.having(UNDECIDED):
            return f"No policy can be recommended yet: none is shown to meet {every}."
        return f"No policy can be recommended: each one misses at least one {view.criterion_word}."
    if len(passing) == 1:
        only = "it" if len(view.policies) == 1 else "it alone"
        return f"The results favour {first}: {only} is shown to meet {every}."
    if not view.has_money:
        return f"{named(passing, most=3)} meet {every}, and no prices rank them."
    among, counting = f"of the {len(passing)} policies that meet {every}", _counting(view)
    if found.close:
        equals = named([view.first, *found.close], most=3)
        return f"The results favour {equals}: {among}, none does better in money{counting}."
    where = view.sample_name("bootstrap")
    return f"The results favour {first}: {among}, it does best in money on the {where}{counting}."


def _counting(view: View) -> str:
    """Policies are ranked by the objective, which cash alone might contradict."""
    return ", with recreation counted" if "objective" in view.money else ""


def nearest_miss(view: View) -> Iterator[str]:
    """If no policy passes: the nearest, what stops it, and by how much."""
    if not (check := view.findings.nearest_miss):
        return
    own = view.findings.standings[check.policy]
    said = f"The nearest miss is {quoted(check.policy)}. {view.against(check)}"
    said += f" It misses by {view.words.margin(check)}." if check.margin < 0 else ""
    said += " That is too close to call." if check.verdict == UNDECIDED else ""
    if check.traces_needed:
        traces = counted(check.traces_needed, view.trace_word)
        said += f" About {traces} should settle it, if the estimates hold."
    others = sum(standing.deciding.verdict != PASS for standing in own) - 1
    yield f"{said} It is not shown to meet {others} of the others either." if others else said


def _both(view: View, reading: Reading, say: Callable[[str, float], str]) -> str:
    """A figure and where it is from, and then those that disagree with it."""
    figures = ({reading.sample: reading.value} | reading.others).items()
    own, *others = (f"{say(s, value)} on the {view.sample_name(s)}" for s, value in figures)
    return f"{own}, but {listed(others)}" if others else own


def _water(view: View) -> Iterator[str]:
    first, found, fit = view.first, view.findings, view.sample_name("bootstrap")

    def often(metric: str) -> str:
        return _both(view, found.readings[first, metric], lambda _, share: seen(share))

    short = [s for s in found.shortfalls if s.policy == first and s.sample in view.simulated]
    short.sort(key=lambda s: s.demand == "interruptible")  # which is sold to be interrupted
    if short:
        water, metric = water_for(short[0].demand), f"{short[0].demand}_annual_reliability"
        yield f"Shortfalls of {water}, under {quoted(first)}{view.all_years}: {often(metric)}."
    elif view.demands:
        yield f"No shortfall was seen in any {view.trace_word} under {quoted(first)}."
    for sample in (name for name in view.simulated if name not in view.study.judged):
        source, result = view.study.samples[sample], "no shortfall was seen"
        size = sample_size(source.count, source.years, view.trace_word)
        if there := next((s for s in short if s.sample == sample), None):
            result = f"{water_for(there.demand)} runs short in {how_often(1 - there.met)}"
        low, usual = (view.stated(s, first, "storage_trace_min") for s in (sample, "bootstrap"))
        yield (
            f"The study adds {quoted(sample)}, {size}, outside the verdict. There, {result}, and "
            f"the lakes typically fall to {low}, against {usual} on the {fit}."
        )
    if stage := found.rationing:
        metric = f"{stage.name}_annual_frequency"
        said = f"Rationing in {quoted(stage.name)}, which cuts {cuts(view.words, stage)}"
        said += f"{view.all_years}: {often(metric)}."
        if spells := found.spells.get((found.readings[first, metric].sample, first, stage.name)):
            usual = counted(spells.median_months, "month")
            said += f" A usual spell lasts {usual}, and a bad one {spells.p90_months}."
        yield said


def _money(view: View) -> Iterator[str]:
    found, first, baseline = view.findings, view.first, view.baseline
    said = f"Money: under {quoted(first)}, a year's {view.net_name.lower()}"
    if view.ever("penalties"):
        cash = view.amount(first, "cash").text
        said = f"Money: under {quoted(first)}, a year's cash is {cash}. Less penalties, it"
    net = found.readings[first, "net_revenue"]
    said += f" is {_both(view, net, lambda s, _: view.amount(first, 'net_revenue', s).text)}."
    if baseline and baseline != first:
        said += f" On the {view.sample_name(net.sample)} that is " if net.others else " That is "
        said += f"{view.apart('net_revenue', baseline)} the baseline, {quoted(baseline)}"
        failed = found.verdicts[baseline] == FAIL
        said += f", which misses a {view.criterion_word}." if failed else "."
        if "objective" in view.money:
            said += f" With recreation, it is {view.apart('objective', baseline)} the baseline."
    yield said
    yield from present_value(view)
    richest = str(found.richest)
    if not found.favoured and len(view.policies) > 1:
        close = f", but it is not shown to beat {named(found.close)}" if found.close else ""
        leader = quoted(str(found.leader))
        yield f"On money alone{_counting(view)}, no policy does better than {leader}{close}."
    elif found.favoured and richest not in (*found.having(PASS), baseline):
        yield (
            f"The price of safety: it is {view.apart('objective', richest)} {quoted(richest)}, "
            f"which leads in money{_counting(view)}, but is not shown to meet every "
            f"{view.criterion_word}."
        )


def _rivalry(view: View, rival: str, wins: int, losses: int | None) -> str:
    """In the plausible climates. A tie is a win for neither."""
    beats = f"In money it beats its closest rival, {rival}, in {counted(wins, 'climate')}"
    ties = CLIMATES - wins - (losses or 0)
    if losses == 0 and wins and ties:
        return f"{beats}, and ties in the other {ties}."
    if 2 * wins > CLIMATES:
        return f"{beats}."
    said = f"Money does not settle the choice: {rival} also meets every {view.criterion_word}, and"
    if losses is None:
        return f"{said} is beaten in only {wins} of those climates."
    if not losses:
        return f"{said} ties in all of those climates."
    return (
        f"{said} does better in {losses} of those climates{f', with a tie in {ties}' * (ties > 0)}."
    )


def _sureness(view: View) -> Iterator[str]:
    found, criterion = view.findings, view.criterion_word
    if not view.plausible:
        trend = ", the trend aside" if view.system.trends else ""
        yield (
            "How sure: only as sure as the record. Reshuffling it makes longer droughts, but no "
            f"year drier than its driest{trend}, so the true risk may well be higher."
        )
    elif found.favoured:
        weakest, together = found.climates[found.favoured]
        at_once = f" All hold at once in {together}, which is not part of the test."
        yield (
            f"How sure: each {criterion} must hold in {view.climates_needed} of {CLIMATES} "
            f"climates that fit the record, and its weakest holds in {weakest}."
        ) + (at_once if together < weakest else "")
    if found.rival and (wins := found.rival.climates) is not None:
        yield _rivalry(view, quoted(found.rival.over), wins, found.rival.behind)
    if found.hopeful:
        yield f"Too close to call, but better in money if shown safe: {named(found.hopeful)}."


def points(view: View) -> list[str]:
    """What the first policy means for water and for money, and how sure that is."""
    money = _money(view) if view.has_money else ()
    return [*when_needed(view), *_water(view), *money, *_sureness(view)]
