"""What each policy is, and how it stands against each criterion on the sample that decides."""

from dataclasses import replace
from math import isnan

import numpy as np

from experiments.common.items import Cell, Gauge, Section, Table, prose
from experiments.common.wording import counted, last_digit, quoted
from experiments.findings.standards import BEST_FIRST, Check, Standing, margin
from experiments.measures.criteria import FAIL, PASS, UNDECIDED
from experiments.pages.brief.focus import Focus
from experiments.pages.words import NO_STAGE
from scenarios.climates import CLIMATES

SAID = {PASS: "meets", UNDECIDED: "not sure", FAIL: "misses"}
_MOST_CRITERIA = 4


def _columns(focus: Focus) -> list[int]:
    """Of many criteria, those that stop the most policies, with a reason for each policy first."""
    found, chosen = focus.findings, list[int]()
    verdicts = [[own.deciding.verdict for own in found.standings[p]] for p in focus.shown]
    stopped = np.vectorize(BEST_FIRST.index)(verdicts).T - 1
    if found.nearest_miss:
        chosen.append(focus.spec.criteria.index(found.nearest_miss.criterion))
    while len(chosen) < min(_MOST_CRITERIA, len(stopped)):
        said = stopped[chosen].max(axis=0, initial=0)
        rest = [index for index in range(len(stopped)) if index not in chosen]
        chosen.append(max(rest, key=lambda i: ((stopped[i] > said).sum(), stopped[i].sum())))
    return sorted(chosen)


def _margins(check: Check) -> list[float]:
    """At the estimate, and at the worse and the better end of any interval."""
    ends = [margin(check.criterion, end) for end in (check.low, check.high) if not isnan(end)]
    return [check.margin, min([check.margin, *ends]), max([check.margin, *ends])]


def reach_of(column: list[Standing]) -> float:
    """Half of a column's scale. A policy that is far out must not squash the rest."""
    found = np.array([_margins(standing.deciding) for standing in column])
    found = np.where(np.isfinite(found), found, 0)
    return 1.1 * float(max(found[:, 0].max(), np.median(np.abs(found)))) or 1.0


def standard_cell(focus: Focus, standing: Standing, reach: float) -> Cell:
    check, metric = standing.deciding, standing.deciding.criterion.metric
    data = {"sample": check.sample, "policy": check.policy, "standard": metric}
    cell = Cell("does not apply", tone=check.verdict, data=data)
    if check.misspelt:
        return replace(cell, text="not measured", note=f"it is spelt {quoted(check.misspelt)}")
    if check.absent:
        return replace(cell, text=NO_STAGE, note="counted as never on")
    if isnan(check.value):
        return cell
    spare = focus.words.margin(check)
    notes = [f"{spare} to spare" if check.margin >= 0 else f"misses by {spare}"]
    if check.climates is not None:
        notes[0] += " in the drier climates"
        sample = min(focus.resampled, key=lambda name: standing.checks[name].margin)
        own = standing.checks[sample]
        figure = focus.figure(own)
        notes.append(f"{focus.sample_name(sample)}: {figure}{focus.words.during(own)}")
    elif check.sample != "bootstrap":
        notes[0] += f" on the {focus.sample_name(check.sample)}"
    notes[0] += focus.words.during(check)
    if (met := standing.climates) is not None:
        climates = standing.checks[str(focus.plausible)]
        only = "only " if met < focus.climates_needed else ""
        notes.append(f"met in {only}{met} of {CLIMATES} climates{focus.words.during(climates)}")
    text = focus.words.value(metric, check.value, last_digit(check.low, check.high))
    gauge = Gauge(*np.clip(np.array(_margins(check)) / reach, -1, 1).tolist())
    return replace(cell, text=text, note="\n".join(notes), gauge=gauge)


def _verdict(focus: Focus, policy: str) -> Cell:
    """With windows, how long the policy lasts."""
    verdict, own = str(focus.findings.verdicts[policy]), focus.findings.lasting.get(policy)
    note = f"to {focus.words.last_year}" if own and verdict == PASS else ""
    if own and own.missed and own.missed.window:
        note = f"first{focus.words.during(own.missed)}"
    return Cell(SAID[verdict], note, tone=verdict)


def plan_section(focus: Focus) -> Section:
    """Each shown policy in words."""
    notes = {focus.baseline: "the baseline"} if len(focus.policies) > 1 else {}
    rows = [[focus.name(p, notes.get(p, "")), prose(text)] for p, text in focus.shown.items()]
    left = len(focus.policies) - len(rows)
    caption = f"The full report has {left} more {'policy' if left == 1 else 'policies'}."
    table = Table("", ["Policy", "What it does"], rows, caption if left else "", whole=True)
    return Section("What each policy is", [table])


def standards_section(focus: Focus) -> Section:
    """Empty if the study has no criteria."""
    if not focus.spec.criteria:
        return Section("", [])
    found, headings, chosen = focus.findings, ["Policy", "Standards"], _columns(focus)
    rows = [[focus.name(policy), _verdict(focus, policy)] for policy in focus.shown]
    for index in chosen:
        headings.append(focus.standard(focus.spec.criteria[index]))
        column = [found.standings[policy][index] for policy in focus.shown]
        for row, standing in zip(rows, column, strict=True):
            row.append(standard_cell(focus, standing, reach_of(column)))
    caption = (
        "The upright line is the standard, and right of it is safe. The dot is the estimate that "
        "decides, and the bar its range of doubt. ✓ needs the whole bar on the safe side, ✗ "
        "clearly misses, and ? is too close to call."
    )
    if focus.windowed:
        caption += " The years are the first that miss, or else those most in doubt."
    if focus.plausible:
        caption += (
            f" ✓ also needs {focus.climates_needed} of the {CLIMATES} climates. Where they decide, "
            f"the dot is the figure that {focus.climates_needed} of them match or better."
        )
    if left := len(focus.spec.criteria) - len(chosen):
        caption += f" The full report has {counted(left, 'more standard')}."
    table = Table("", headings, rows, caption, whole=True)
    return Section("Each policy against each standard", [table])
