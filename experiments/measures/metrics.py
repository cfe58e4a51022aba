"""Every metric, declared once, and the per-trace scores from which each is pooled.

A metric is one score summed over traces, divided by another. So blocks of traces can be scored
apart and pooled later, and the trace stays the independent unit.
"""

from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

import numpy as np

from sim.calendar import MONTHS
from sim.outcome import Outcome, by_year
from sim.system import Array, Indices

DEMANDS = ("firm", "interruptible")


@dataclass(frozen=True)
class Metric:
    """`form` says how it is pooled: see `experiments.measures.intervals`."""

    title: str
    definition: str
    unit: Literal["share", "volume", "volume a year", "money a year"]
    form: Literal["reliability", "share", "deficit", "mean", "least", "percentile"]
    top: str = ""
    bottom: str = "years"
    level: float = 0.0  # of a percentile


def _supply(who: str) -> dict[str, Metric]:
    def share(
        title: str, text: str, form: Literal["reliability", "share"], a: str, b: str
    ) -> Metric:
        return Metric(f"{who.title()} {title}", text, "share", form, f"{who}_{a}", f"{who}_{b}")

    return {
        f"{who}_time_reliability": share(
            "time reliability", "Share of months without a failure.",
            "reliability", "failed_months", "months",
        ),
        f"{who}_annual_reliability": share(
            "annual reliability", "Share of years without a failure.",
            "reliability", "failed_years", "years",
        ),
        f"{who}_volume_reliability": share(
            "volume reliability", "Volume supplied over volume demanded.",
            "reliability", "deficit", "demand",
        ),
        f"{who}_resilience": share(
            "resilience", "Failure events over failed months. Empty when nothing fails.",
            "share", "events", "failed_months",
        ),
        f"{who}_vulnerability": share(
            "vulnerability",
            "The worst month's shortfall as a share of its demand, averaged over events. Empty "
            "when nothing fails.",
            "share", "depth", "events",
        ),
        f"{who}_deficit": Metric(
            f"{who.title()} deficit", "Volume not supplied.",
            "volume a year", "deficit", f"{who}_deficit",
        ),
    }  # fmt: skip


def _percentile(level: int) -> Metric:
    text = f"Combined storage ends {level}% of months below this, to 0.1% of capacity."
    return Metric(f"Storage, {level}% low", text, "volume", "percentile", level=level / 100)


METRICS: dict[str, Metric] = {
    **_supply("firm"),
    **_supply("interruptible"),
    "contract": Metric(
        "Contract", "Interruptible volume contracted.", "volume a year", "mean", "contract"
    ),
    "revenue": Metric("Revenue", "Price × contract.", "money a year", "mean", "revenue"),
    "net_revenue": Metric(
        "Net revenue", "Revenue less the penalties for both deficits.",
        "money a year", "mean", "net_revenue",
    ),
    "recreation": Metric(
        "Recreation", "The benefit of lake levels, eq. (4) and (5).",
        "money a year", "mean", "recreation",
    ),
    "objective": Metric(
        "Objective", "Net revenue + recreation weight × recreation.",
        "money a year", "mean", "objective",
    ),
    "spill": Metric(
        "Spill", "Water that leaves the outlet unused.", "volume a year", "mean", "spill"
    ),
    "evaporation": Metric(
        "Evaporation", "Net loss from all lakes, eq. (2).", "volume a year", "mean", "evaporation"
    ),
    "storage_mean": Metric(
        "Mean storage", "Combined end-of-month storage.", "volume", "mean", "storage_mean", "one"
    ),
    "storage_min": Metric(
        "Least storage",
        "The least combined storage in any month of any trace. More traces can only lower it, so "
        "its interval reaches down to empty.",
        "volume", "least",
    ),
    "storage_trace_min": Metric(
        "Typical least storage", "Each trace's least combined storage, averaged over traces.",
        "volume", "mean", "storage_min", "one",
    ),
    "storage_final": Metric(
        "Final storage", "Combined storage at the end of a trace.",
        "volume", "mean", "storage_final", "one",
    ),
    "storage_p01": _percentile(1),
    "storage_p05": _percentile(5),
    "storage_p10": _percentile(10),
    "time_below_reserve": Metric(
        "Time below the reserve",
        "Share of months that end with combined storage below the reserve.",
        "share", "share", "low_months", "months",
    ),
    "contract_cuts": Metric(
        "Sharp contract cuts", "Share of contracts that fall below stability × the one before.",
        "share", "share", "cuts", "renewals",
    ),
}  # fmt: skip
RATIOS = [name for name, metric in METRICS.items() if metric.top]
MONEY = ("contract", "revenue", "net_revenue", "recreation", "objective")
"""All that is reported of the ceiling, whose storages and failures mean nothing."""


class Events(NamedTuple):
    """Runs of failed months. Months with no demand neither end a run nor lengthen it."""

    trace: Indices
    months: Indices
    depth: Array  # the worst month's shortfall, as a share of its demand


def events(outcome: Outcome, who: str) -> Events:
    demand, failed = getattr(outcome, f"{who}_demand"), getattr(outcome, f"{who}_failed")
    hit = np.flatnonzero(failed.any(axis=0))
    if not hit.size:
        return Events(hit, hit, np.zeros(0))
    column, month = np.nonzero(failed.T[hit])
    trace = hit[column]
    place = np.cumsum(demand > 0, axis=0, dtype=np.int32)[month, trace]
    starts = np.flatnonzero((np.diff(trace, prepend=-1) != 0) | (np.diff(place, prepend=0) != 1))
    share = getattr(outcome, f"{who}_deficit")[month, trace] / demand[month, trace]
    return Events(
        trace[starts], np.diff(starts, append=len(trace)), np.maximum.reduceat(share, starts)
    )


def scores(outcome: Outcome, found: dict[str, Events] | None = None) -> dict[str, Array]:
    """Each trace's sums and counts. `found` saves finding the events again."""
    system, total, decisions = outcome.system, outcome.total_storage, outcome.decisions
    months, traces = total.shape
    hair = 1e-9 * system.total_capacity
    cut = decisions[1:] < system.stability * decisions[:-1] * (1 - 1e-6) - hair
    result = {name: outcome.annual[name].sum(axis=0) for name in MONEY} | {
        "one": 1,
        "years": months // MONTHS,
        "months": months,
        "renewals": len(decisions) - 1,
        "cuts": cut.sum(axis=0),
        "spill": outcome.spill.sum(axis=0),
        "evaporation": outcome.evaporation.sum(axis=(0, 1)),
        "storage_mean": total.mean(axis=0),
        "storage_min": total.min(axis=0),
        "storage_final": total[-1],
        "low_months": _count(total < system.reserve - hair),
        "at_stake": system.firm_penalty * outcome.firm_demand.mean(axis=0)
        + system.interruptible_penalty * outcome.interruptible_demand.mean(axis=0),
    }
    for who in DEMANDS:
        demand, failed = getattr(outcome, f"{who}_demand"), getattr(outcome, f"{who}_failed")
        each = found[who] if found else events(outcome, who)
        asked = demand > 0
        result |= {
            f"{who}_months": _count(asked),
            f"{who}_years": _count(by_year(asked).any(axis=1)),
            f"{who}_failed_months": np.bincount(each.trace, each.months, traces),
            f"{who}_failed_years": _count(by_year(failed).any(axis=1)),
            f"{who}_demand": demand.sum(axis=0),
            f"{who}_deficit": outcome.annual[f"{who}_deficit"].sum(axis=0),
            f"{who}_events": np.bincount(each.trace, minlength=traces),
            f"{who}_depth": np.bincount(each.trace, each.depth, traces),
        }
    return {name: np.full(traces, value, dtype=float) for name, value in result.items()}


def _count(flags: Any) -> Indices:
    return flags.sum(axis=0, dtype=np.int32)
