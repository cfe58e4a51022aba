"""The first screen: which policies are safe to adopt, what each earns, and how sure that is."""

from collections.abc import Iterator
from dataclasses import replace
from math import isclose

import pandas as pd

from experiments.common.items import Cell, Table
from experiments.common.wording import counted, last_digit, listed, rounded, subject
from experiments.measures.criteria import FAIL, PASS, UNDECIDED, judge
from experiments.pages.report.caveats import reliability, uncounted
from experiments.pages.report.confidence import (
    assumption,
    confidence_sentences,
    short_of_confidence,
)
from experiments.pages.report.service import reliability_tables
from experiments.pages.report.view import View
from experiments.pages.words import sample_name
from experiments.study.bounds import unreachable
from experiments.study.spec import Criterion

_ON_THE_BOARD = 3  # more demands than this get a table of their own


def _with(view: View, verdict: str) -> list[str]:
    return [policy for policy in view.policies if view.stored.verdict(policy) == verdict]


def headline(view: View) -> str:
    if not view.policies:
        return "Only the ceiling was run, and it cannot be adopted."
    if not view.spec.criteria:
        return "The study sets no adoption criteria, so this report calls no policy safe or unsafe."
    passing = _with(view, PASS)
    if passing:
        return f"{subject(passing, 'meets', 'meet')} every adoption criterion."
    if _with(view, UNDECIDED):
        return "No policy passes: none is yet shown to meet every adoption criterion."
    return "No policy passes: each one fails at least one adoption criterion."


def sentences(view: View) -> list[str]:
    if not view.policies:
        return []
    found = [
        *earnings(view),
        *confidence_sentences(view),
        *_held_out(view),
        *_safety(view),
        *reliability(view),
    ]
    found += [*_own(view), *_program(view), *uncounted(view), assumption(view)]
    return found if "extremes_of" in view.stored.manifest else [*found, allowance(view)]


def allowance(view: View) -> str:
    """What the intervals assume about traces that were not drawn."""
    if candidates := view.stored.manifest.get("extremes_of"):
        return (
            "Intervals on money, storage and differences allow for a drought that the traces did "
            "not show. They assume that it costs no more than the worst droughts among "
            f"{candidates:,} further traces, which each policy was also played on, and no less "
            "than a month with nothing supplied. In an ensemble, it is a year with nothing "
            "supplied."
        )
    return (
        "These results were stored by a version whose intervals on money and storage did not allow "
        "for unseen droughts, and may be too narrow. Run the study again before relying on them."
    )


def _safety(view: View) -> Iterator[str]:
    if failing := _with(view, FAIL):
        yield f"{subject(failing, 'fails', 'fail')}, and should not be adopted on these criteria."
    if unsure := _with(view, UNDECIDED):
        those = subject(unsure, "is", "are")
        yield f"{those} undecided: the evidence is too thin to say either way."


def _own(view: View) -> Iterator[str]:
    """The record and the user's ensemble do not enter the verdict, but must not contradict it in
    silence."""

    def misses(sample: str, policy: str, criterion: Criterion) -> bool:
        value = view.value(sample, policy, criterion.metric)
        return judge(criterion, dict.fromkeys(("value", "low", "high"), value)) == FAIL

    for sample in (
        each for each in view.stored.samples if each not in (*view.resampled, view.plausible)
    ):
        own = sample in view.simulated
        names = [
            policy
            for policy in (view.policies if own else _with(view, PASS))
            if any(misses(sample, policy, each) for each in view.spec.criteria)
        ]
        if names:
            where = f"{view.own_traces} ({sample}), which do" if own else "the record, which does"
            yield (
                f"On {where} not count towards the verdict, "
                f"{subject(names, 'misses', 'miss')} at least one criterion."
            )


def gain(view: View, sample: str, policy: str, over: str) -> tuple[float, float, float]:
    """The paired difference in the objective, whichever way round it was stored."""
    value, low, high = view.stored.estimate(sample, policy, "objective", over)
    if pd.isna(value):
        value, high, low = (
            -each for each in view.stored.estimate(sample, over, "objective", policy)
        )
    return value, low, high


def earnings(view: View) -> Iterator[str]:
    if not view.has_money:
        return
    leader, money = view.stored.manifest["leader"], view.words.money
    passing = _with(view, PASS)
    field = passing or view.policies
    scope = "on the fit years, "
    if passing and len(field) > 1:
        scope = f"of those that pass, {scope}"
    elif view.spec.criteria and not passing:
        scope = f"criteria aside, {scope}"
    net, whole = (view.value("bootstrap", leader, name) for name in ("net_revenue", "objective"))
    text = scope.capitalize()
    verb = "earns" if net >= 0 else "nets"
    others = [each for each in field if each != leader]
    tied = [each for each in others if isclose(view.value("bootstrap", each, "objective"), whole)]
    text += f"{leader} does best: it {verb}" if others and not tied else f"{leader} {verb}"
    earned, in_all = (view.cell("bootstrap", leader, m).text for m in ("net_revenue", "objective"))
    text += f" {earned} a year after penalties{' and costs' if view.has_costs else ''}"
    text += f", and {in_all} with recreation counted." if whole != net else "."
    if view.baseline not in (None, leader, *tied):
        lead, low, high = gain(view, "bootstrap", leader, str(view.baseline))
        by = money(abs(rounded(lead, last_digit(low, high))))
        text += (
            f" {'The second figure' if whole != net else 'That'} is {by} "
            f"{'more' if lead >= 0 else 'less'} than for {view.baseline}, the baseline"
        )
        unsure = view.baseline not in field and not (low > 0 or high < 0)
        text += ", a difference too small to tell from chance." if unsure else "."
    yield text
    if tied:
        yield f"In money, {subject(tied, 'does', 'do')} just as well."
    behind = [each for each in others if each not in tied]
    close = [each for each in behind if not gain(view, "bootstrap", leader, each)[1] > 0]
    if close:
        whose = "Their" if tied else "Its"
        yield f"{whose} lead over {listed(close)} is too small to tell from chance."


def _held_out(view: View) -> Iterator[str]:
    """What becomes of the fit years' leads on traces that no policy has seen."""
    if not view.has_money or len(view.policies) < 2:
        return
    if "held-out" not in view.resampled:
        yield (
            "No years are held out, so no lead has been checked on years that the policies never "
            "saw."
        )
    leader = view.stored.manifest["leader"]
    for sample in (each for each in view.simulated[1:] if each != view.plausible):
        where = f"On the {sample_name(sample)}"
        yield from _leads(view, sample, where, leader, view.policies)
        for other in view.policies:
            if view.baseline and other != leader:
                yield from _leads(view, sample, where, other, [view.baseline], good_news=False)


def _leads(
    view: View, sample: str, where: str, ahead: str, others: list[str], good_news: bool = True
) -> Iterator[str]:
    """A lead is reversed, confirmed, or neither: an interval that spans zero shows no more."""
    before = {each: gain(view, "bootstrap", ahead, each) for each in others if each != ahead}
    after = {each: gain(view, sample, ahead, each) for each in before}
    beaten = [each for each in before if before[each][0] > 0 and after[each][2] < 0]
    clear = [each for each in before if before[each][1] > 0 and each not in beaten]
    held = [each for each in clear if after[each][1] > 0]
    if beaten:
        yield (
            f"{where}, the lead of {ahead} over {listed(beaten)} vanishes: there "
            f"{subject(beaten, 'does', 'do')} better."
        )
    if unsure := [each for each in clear if each not in held]:
        yield (
            f"{where}, the lead of {ahead} over {listed(unsure)} is not confirmed: these traces "
            "cannot tell which does better."
        )
    if held and good_news:
        yield f"{where}, the lead of {ahead} over {listed(held)} holds."


def _program(view: View) -> Iterator[str]:
    programs = [each for each in view.policies if view.spec.policy(each).kind == "stochastic"]
    if not programs:
        return
    best = max(programs, key=lambda each: view.value("bootstrap", each, "objective"))
    leader = view.stored.manifest["leader"]
    if leader not in programs and (lead := gain(view, "bootstrap", leader, best))[1] > 0:
        yield (
            f"The stochastic program does not win on the fit years: {best} is "
            f"{view.words.money(rounded(lead[0], last_digit(*lead[1:])))} a year behind {leader}."
        )


def needs(view: View, row: pd.Series) -> str:
    if pd.isna(row.traces_needed):
        bounds = {key: float(row[key]) for key in ("at_least", "at_most") if pd.notna(row[key])}
        if unreachable(
            Criterion.model_validate({"metric": row.metric} | bounds),
            view.study.metrics[row.metric],
        ):
            return "it can never pass, and more traces may show that it fails"
        return "more traces would settle it only if the estimate moved"
    trees = "" if pd.isna(row.trees_needed) else f" on {counted(int(row.trees_needed), 'tree')}"
    traces = counted(int(row.traces_needed), "trace")
    return f"about {traces}{trees} would settle it, if the estimate holds"


def reason(view: View, policy: str) -> str:
    """Why it does not pass: the first criterion that stands in its way."""
    rows, verdict = view.stored.table("criteria"), view.stored.verdict(policy)
    rows = rows[(rows.policy == policy) & (rows.verdict == verdict)]
    if verdict in (None, PASS):
        return ""
    row = rows.sort_values(
        "traces_needed", ascending=False, na_position="first", kind="stable"
    ).iloc[0]
    if row["sample"] == view.plausible:
        return short_of_confidence(view, row)
    value = view.stated(row["sample"], policy, row.metric)
    text = f"{view.study.metrics[row.metric].title} is {value} on the {sample_name(row['sample'])}"
    return f"{text}; {needs(view, row)}." if verdict == UNDECIDED else f"{text}."


def scoreboard(view: View, sample: str = "bootstrap", terminal: bool = False) -> Table:
    """Estimates alone. In the terminal, money keeps four digits, for scripts that read it."""
    metrics = list(view.money)
    if len(view.demands) <= _ON_THE_BOARD:
        metrics += [f"{who}_annual_reliability" for who in view.demands]
    if len(metrics) < 2:
        metrics += [f"{who}_volume_reliability" for who in view.demands if len(view.demands) == 1]
        metrics.append("storage_mean")
    judged = bool(view.spec.criteria)
    rows = []
    for policy in view.policies:
        verdict = view.stored.verdict(policy) or ""
        cells = [
            Cell(view.words.money(view.value(sample, policy, metric)))
            if terminal and metric in view.money
            else replace(view.cell(sample, policy, metric), note="")
            for metric in metrics
        ]
        name = view.name(policy, reason(view, policy) if sample == "bootstrap" else "")
        rows.append([name, *([Cell(verdict, tone=verdict)] if judged else []), *cells])
    headings = ["Policy", *(["Verdict"] if judged else []), *map(view.words.heading, metrics)]
    return Table("", headings, rows)


def off_the_board(view: View, sample: str = "bootstrap") -> list[Table]:
    return reliability_tables(view, sample) if len(view.demands) > _ON_THE_BOARD else []
