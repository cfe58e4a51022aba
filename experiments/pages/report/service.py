"""Tables of each demand, stage, source, transfer, turbine and lake, policy by policy."""

from collections.abc import Callable, Iterable, Mapping
from functools import partial

import numpy as np
import pandas as pd

from experiments.common.items import Cell, Table
from experiments.common.wording import how_often, significant
from experiments.pages.report.view import View
from experiments.pages.words import NO_STAGE, sample_name

_ACROSS = 4  # policies in one table
_Row = Callable[[str], Cell]  # by policy


def _tables(
    view: View, title: str, what: str, rows: Mapping[str, _Row], caption: str
) -> list[Table]:
    cells = [[Cell(name), *map(row, view.policies)] for name, row in rows.items()]
    return Table(title, [what, *view.policies], cells, caption).in_parts(_ACROSS) if rows else []


def _metrics(view: View, sample: str, metrics: Iterable[str]) -> dict[str, _Row]:
    """Those that were stored: a folder from an earlier version lacks some."""
    return {
        view.words.heading(metric): partial(view.cell, sample, metric=metric)
        for metric in metrics
        if any(not np.isnan(view.value(sample, policy, metric)) for policy in view.policies)
    }


def _by_demand(view: View, sample: str, demands: list[str], what: str) -> dict[str, _Row]:
    return {who: partial(view.cell, sample, metric=f"{who}_{what}") for who in demands}


def reliability_tables(view: View, sample: str, demands: list[str] | None = None) -> list[Table]:
    rows = _by_demand(
        view, sample, view.demands if demands is None else demands, "annual_reliability"
    )
    title = f"Annual reliability of each demand, {sample_name(sample)}"
    caption = "The share of years with no shortfall. Demands are in the order of their claims."
    return _tables(view, title, "Demand", rows, caption)


def volume_tables(view: View, sample: str, demands: list[str]) -> list[Table]:
    title = f"Share of each demand's volume that is supplied, {sample_name(sample)}"
    return _tables(
        view, title, "Demand", _by_demand(view, sample, demands, "volume_reliability"), ""
    )


def _service(view: View, sample: str, stage: str, policy: str) -> Cell:
    if not view.has_stage(policy, stage):
        return Cell(NO_STAGE)
    value, low, high = view.stored.estimate(sample, policy, f"{stage}_annual_frequency")
    if np.isnan(high):
        return Cell(how_often(value) if value else "never on")
    if value == 0:
        return Cell("never on", f"at most {how_often(high)}")
    if low > 0 and high <= 0.5:
        return Cell(
            how_often(value), f"1 in {significant(1 / low, 2)} to 1 in {significant(1 / high, 2)}"
        )
    return Cell(
        how_often(value), view.words.cell(f"{stage}_annual_frequency", value, low, high).note
    )


def stage_tables(view: View, sample: str) -> list[Table]:
    rows: dict[str, _Row] = {each: partial(_service, view, sample, each) for each in view.stages}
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


def cut_tables(view: View, sample: str) -> list[Table]:
    rows: dict[str, _Row] = {
        who: partial(view.cell, sample, metric=f"{who}_cut") for who in view.cut
    }
    title = f"Planned cuts, {view.words.unit} a year, {sample_name(sample)}"
    caption = "What stages cut is not asked for, so it is no shortfall and lowers no reliability."
    return _tables(view, title, "Demand", rows, caption)


def supply_tables(view: View, sample: str) -> list[Table]:
    parts = view.parts
    metrics = []
    for name in parts.supplies:
        metrics += [f"{name}_volume", *([f"{name}_cost"] if view.ever(f"{name}_cost") else [])]
    metrics += [f"{lake}_energy" for lake in parts.plants]
    metrics += ["energy"] if len(parts.plants) > 1 else []
    title = f"Sources, transfers and energy, {sample_name(sample)}"
    return _tables(view, title, "Measure", _metrics(view, sample, metrics), "")


def lake_tables(view: View, sample: str) -> list[Table]:
    metrics = [
        f"{lake}_{what}_{how}"
        for lake in view.parts.lakes
        for what in ("storage", "level")
        for how in ("mean", "trace_min")
    ]
    caption = "At the ends of months. The typical least is each trace's least, averaged."
    rows = _metrics(view, sample, metrics)
    return _tables(view, f"Each lake, {sample_name(sample)}", "Measure", rows, caption)
