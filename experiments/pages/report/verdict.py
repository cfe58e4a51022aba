"""The first screen: which policies are safe to adopt, what each earns, and how sure that is."""

from collections.abc import Iterator

from experiments.common.items import Cell, Table
from experiments.common.wording import counted, listed, named, quoted
from experiments.findings.standards import Check
from experiments.measures.criteria import FAIL, UNDECIDED
from experiments.pages.calendar import how_long
from experiments.pages.doubts import doubt_sentences
from experiments.pages.sentences import nearest_miss, points
from experiments.pages.view import View
from experiments.pages.words import sample_name, water_for
from experiments.study.bounds import unreachable
from scenarios.climates import CLIMATES, LEAST_YEARS

FITTING = f"of {CLIMATES} climates that fit the record"
ON_THE_BOARD = 3  # more demands than this get a table of their own
_MOST_NAMED = 8


def sentences(view: View) -> list[str]:
    """The findings that follow the headline, in the report, the workbook and the terminal."""
    if not view.policies:
        return []
    found = [*nearest_miss(view), *how_long(view), *_verdicts(view), *points(view)]
    found += [*doubt_sentences(view, view.findings.doubts), *_for_engineers(view)]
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


def _verdicts(view: View) -> Iterator[str]:
    found = view.findings
    if failing := named(found.having(FAIL), most=_MOST_NAMED):
        yield f"On these criteria, {failing} should not be adopted."
    if unsure := [p for p in found.having(UNDECIDED) if not found.obstacles[p].misspelt]:
        those = named(unsure, "is", "are", _MOST_NAMED)
        yield f"{those} undecided: the evidence is too thin to say either way."


def _for_engineers(view: View) -> Iterator[str]:
    leader = str(view.findings.leader)
    programs = [p for p in view.policies if view.spec.policy(p).kind == "stochastic"]
    if programs and leader not in programs:
        leads = (view.findings.leads["objective", "bootstrap", leader, p] for p in programs)
        if (lead := min(leads, key=lambda lead: lead.value)).low > 0:
            by = view.words.value("objective", lead.value, view.money_step("objective"))
            behind = f"{quoted(lead.over)} is {by} a year behind {quoted(leader)}"
            yield f"The stochastic program does not win on the fit years: {behind}."
    if view.has_money and len(view.policies) > 1 and "held-out" not in view.resampled:
        yield "No years are held out, so no lead has been checked on years that no policy saw."
    if cut := listed(map(water_for, view.cut)):
        yield f"Stages cut {cut} in some years. A planned cut is not counted as a shortfall."
    if view.plausible:
        yield "The plausible climates allow for a short record, not for a changing climate."
    else:
        longer = len(view.study.record) < LEAST_YEARS
        record = f", with a record of {LEAST_YEARS} years or more" if longer else ""
        yield f"To test drier years, set confidence = 0.9 under [evaluation]{record}."


def remedy(view: View, check: Check) -> str:
    """What would settle or mend a check, or nothing if there is no more to say."""
    if check.misspelt:
        return f"its stage is spelt {quoted(check.misspelt)}, so correct the name"
    if check.verdict == FAIL and check.climates is not None:
        return "more traces are unlikely to help, only more record or a safer policy"
    if check.verdict != UNDECIDED:
        return ""
    if check.climates is not None:
        return "more traces of each climate could settle it"
    if check.traces_needed:
        traces = counted(check.traces_needed, "trace")
        trees = f" on {counted(check.trees_needed, 'tree')}" if check.trees_needed else ""
        return f"about {traces}{trees} would settle it, if the estimate holds"
    if unreachable(check.criterion, view.study.metrics[check.criterion.metric]):
        return "it can never pass, and more traces may show that it fails"
    return "more traces would settle it only if the estimate moved"


def reason(view: View, policy: str) -> str:
    """Why a policy does not pass, or nothing if it does."""
    if not (check := view.findings.obstacles.get(policy)):
        return ""
    metric, advice = check.criterion.metric, remedy(view, check)
    during = view.words.during(check)
    found = f"is {view.words.figure(check)} on the {sample_name(check.sample)}{during}"
    if check.misspelt:
        found = "measures nothing"
    elif check.climates is not None:
        found = (
            f"is met in {check.climates} {FITTING}{during}, and {view.climates_needed} are needed"
        )
    return f"{view.measure(metric)} {found}{f'; {advice}' if advice else ''}."


def scoreboard(view: View, sample: str = "bootstrap", terminal: bool = False) -> Table:
    """Estimates alone, by rank. In the terminal, money keeps four digits, for scripts."""
    metrics = list(view.money)
    if len(view.demands) <= ON_THE_BOARD:
        metrics += [f"{who}_annual_reliability" for who in view.demands]
    if len(metrics) < 2:
        metrics += [f"{who}_volume_reliability" for who in view.demands if len(view.demands) == 1]
        metrics.append("storage_mean")
    rows = []
    for policy, verdict in view.findings.verdicts.items():
        cells = [
            Cell(view.words.money(view.value(sample, policy, metric)))
            if terminal and metric in view.money
            else view.amount(policy, metric, sample)
            for metric in metrics
        ]
        name = view.name(policy, reason(view, policy) if sample == "bootstrap" else "")
        rows.append([name, *([Cell(verdict, tone=verdict)] if verdict else []), *cells])
    judged = ["Verdict"] if view.spec.criteria else []
    bounded = {criterion.metric for criterion in view.spec.criteria}
    headings = [view.words.heading(m) + (view.all_years if m in bounded else "") for m in metrics]
    return Table("", ["Policy", *judged, *headings], rows)
