"""Each policy against each criterion, with its margin and its confidence."""

from dataclasses import replace

import numpy as np

from experiments.common.items import Cell, Gauge, Section, Table
from experiments.common.wording import counted, last_digit, rounded, significant
from experiments.measures.criteria import FAIL, PASS, UNDECIDED
from experiments.pages.brief.focus import Focus, margin
from experiments.pages.report.confidence import climates_met, climates_needed
from scenarios.climates import CLIMATES

_SAID = {PASS: "meets", UNDECIDED: "not sure", FAIL: "misses"}


def _margins(focus: Focus, policy: str, index: int) -> list[float]:
    """At the estimate, and at the worse and the better end of its interval."""
    row, criterion = focus.hardest(policy, index), focus.spec.criteria[index]
    value, *ends = (margin(criterion, row[each]) for each in ("value", "low", "high"))
    return [value, min(ends), max(*ends, value)]


def _reach(focus: Focus, index: int) -> float:
    """Half of a column's scale. A policy that is far out must not squash the rest."""
    found = np.array([_margins(focus, policy, index) for policy in focus.shown])
    found = np.where(np.isfinite(found), found, 0)
    return 1.1 * float(max(found[:, 0].max(), np.median(np.abs(found)))) or 1.0


def _to_spare(focus: Focus, metric: str, spare: float, step: float) -> str:
    size = abs(rounded(spare, step))
    if focus.words.metrics[metric].unit == "share":
        points = significant(100 * size, 2)
        amount = f"{points} point{'' if points == '1' else 's'}"
    else:
        amount = focus.words.value(metric, size)
    return f"{amount} to spare" if spare >= 0 else f"misses by {amount}"


def _cell(focus: Focus, policy: str, index: int, reach: float) -> Cell:
    row, verdict = focus.hardest(policy, index), focus.verdict_on(policy, index)
    if np.isnan(row.value):
        return Cell("does not apply", tone=verdict)
    margins = _margins(focus, policy, index)
    notes = [_to_spare(focus, row.metric, margins[0], last_digit(row.low, row.high))]
    rows = focus.judged(policy, index)
    for _, climates in rows[rows["sample"] == focus.plausible].iterrows():
        met = f"{climates_met(climates)} of {CLIMATES} climates"
        but = "but " if margins[0] >= 0 else ""
        notes.append(met if climates.verdict == PASS else f"{but}only {met}")
    gauge = Gauge(*np.clip(np.array(margins) / reach, -1, 1).tolist())
    cell = focus.cell(row["sample"], policy, row.metric)
    return replace(cell, note="\n".join(notes), tone=verdict, gauge=gauge)


def _heading(focus: Focus, index: int) -> str:
    criterion = focus.spec.criteria[index]
    return f"{focus.measure(criterion.metric)}: {focus.words.bounds(criterion)}"


def _left_out(focus: Focus) -> str:
    policies = len(focus.policies) - len(focus.shown)
    criteria = len(focus.spec.criteria) - len(focus.criteria)
    counts = {"policy" if policies == 1 else "policies": policies}
    more = [f"{count} more {noun}" for noun, count in counts.items() if count]
    more += [counted(criteria, "more standard")] if criteria else []
    return f" The full report has {' and '.join(more)}." if more else ""


def standards_section(focus: Focus) -> Section:
    if not focus.spec.criteria:
        described = [focus.described(policy) for policy in focus.shown]
        rows = [[replace(each, note=""), Cell(each.note, tone="prose")] for each in described]
        table = Table("", ["Policy", "What it does"], rows, _left_out(focus), whole=True)
        return Section("The policies", [table] if any(each.note for each in described) else [])
    reaches, rows = {index: _reach(focus, index) for index in focus.criteria}, []
    for policy in focus.shown:
        verdict = focus.stored.verdict(policy) or PASS
        cells = [_cell(focus, policy, index, reach) for index, reach in reaches.items()]
        rows.append([focus.described(policy), Cell(_SAID[verdict], tone=verdict), *cells])
    caption = (
        "The upright line is the standard, and right of it is safe. The dot is our estimate, and "
        "the bar its range of doubt. ✓ needs the whole bar on the safe side"
    )
    if focus.plausible:
        caption += f", and the standard met in {climates_needed(focus)} of the {CLIMATES} climates"
    caption += ". ✗ clearly misses, and ? is too close to call."
    if len(focus.resampled) > 1:
        caption += " The worse of the design and test years is shown."
    columns = ["Policy", "Standards", *(_heading(focus, index) for index in focus.criteria)]
    table = Table("", columns, rows, caption + _left_out(focus), whole=True)
    return Section("Each policy against each standard", [table])
