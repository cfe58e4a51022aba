"""Tables of each demand, stage, source, transfer, turbine and lake, policy by policy."""

from collections.abc import Callable, Mapping
from functools import partial

import numpy as np
import pandas as pd

from experiments.common.items import Cell, Table
from experiments.common.wording import how_often, significant
from experiments.pages.view import View
from experiments.pages.words import NO_STAGE, sample_name

_ACROSS = 4  # policies in one table
_Row = Callable[[str], Cell]  # by policy
_OF_DEMANDS = {
    "annual_reliability": (
        "Annual reliability of each demand",
        "The share of years with no shortfall. Demands are in the order of their claims.",
    ),
    "volume_reliability": ("Share of each demand's volume that is supplied", ""),
    "cut": ("Planned cuts, {unit} a year", "What stages cut is not asked for, so is no shortfall."),
}


def _tables(
    view: View, title: str, what: str, rows: Mapping[str, _Row], caption: str
) -> list[Table]:
    cells = [[Cell(name), *map(row, view.policies)] for name, row in rows.items()]
    return Table(title, [what, *view.policies], cells, caption).in_parts(_ACROSS) if rows else []


def _measures(view: View, title: str, sample: str, metrics: list[str], caption: str) -> list[Table]:
    """Those that were stored: a folder from an earlier version lacks some."""
    rows = {
        view.words.heading(metric): partial(view.cell, sample, metric=metric)
        for metric in metrics
        if any(not np.isnan(view.value(sample, policy, metric)) for policy in view.policies)
    }
    return _tables(view, f"{title}, {sample_name(sample)}", "Measure", rows, caption)


def demand_tables(view: View, sample: str, demands: list[str], what: str) -> list[Table]:
    """A row for each demand. `what` ends the name of a metric in `_OF_DEMANDS`."""
    title, caption = _OF_DEMANDS[what]
    title = f"{title.format(unit=view.words.unit)}, {sample_name(sample)}"
    rows = {who: partial(view.cell, sample, metric=f"{who}_{what}") for who in demands}
    return _tables(view, title, "Demand", rows, caption)


def _service(view: View, sample: str, stage: str, policy: str) -> Cell:
    if not view.has_stage(policy, stage):
        return Cell(NO_STAGE)
    value, low, high = view.stored.estimate(sample, policy, f"{stage}_annual_frequency")
    if np.isnan(high):
        return Cell(how_often(value) if value else "never on")
    if value == 0:
        return Cell("never on", f"at most {how_often(high)}")
    if low > 0 and high <= 0.5:
        ends = (f"1 in {significant(1 / share, 2)}" for share in (low, high))
        return Cell(how_often(value), " to ".join(ends))
    return Cell(how_often(value), view.cell(sample, policy, f"{stage}_annual_frequency").note)


def stage_tables(view: View, sample: str) -> list[Table]:
    rows: dict[str, _Row] = {name: partial(_service, view, sample, name) for name in view.stages}
    caption = (
        "The years in which each stage is on at some time, whatever other stages are, with 95% "
        "intervals where there are several traces. “Never on” means in none of these traces."
    )
    return _tables(view, f"Levels of service, {sample_name(sample)}", "Stage", rows, caption)


def service_table(view: View) -> pd.DataFrame:
    rows = [
        (
            *(sample, policy, stage, _service(view, sample, stage, policy).text),
            *view.stored.estimate(sample, policy, f"{stage}_annual_frequency"),
            view.value(sample, policy, f"{stage}_time_share"),
        )
        for sample in view.stored.samples
        for policy in view.policies
        for stage in view.stages
    ]
    columns = ["sample", "policy", "stage", "level of service", "annual_frequency", "low", "high"]
    return pd.DataFrame(rows, columns=[*columns, "time_share"])


def service_tables(view: View, sample: str) -> list[Table]:
    """Planned cuts, and then what sources, transfers, turbines and accounts give."""
    parts, metrics = view.parts, []
    for name in parts.supplies:
        metrics += [f"{name}_volume", *([f"{name}_cost"] if view.ever(f"{name}_cost") else [])]
    metrics += [f"{lake}_energy" for lake in parts.plants]
    metrics += ["energy"] if len(parts.plants) > 1 else []
    tables = demand_tables(view, sample, view.cut, "cut")
    tables += _measures(view, "Sources, transfers and energy", sample, metrics, "")
    metrics = [f"{name}_{what}" for name in parts.accounts for what in ("use", "empty_frequency")]
    caption = "The frequency is the share of years in which the account runs out."
    return tables + _measures(view, "Accounts", sample, metrics, caption)


def lake_tables(view: View, sample: str) -> list[Table]:
    metrics = [
        f"{lake}_{what}_{how}"
        for lake in view.parts.lakes
        for what in ("storage", "level")
        for how in ("mean", "trace_min")
    ]
    caption = "At the ends of months. The typical least is each trace's least, averaged."
    return _measures(view, "Each lake", sample, metrics, caption)
