"""Every metric, declared once.

A metric is one score summed over traces, divided by another. So blocks of traces can be scored
apart and pooled later, and the trace stays the independent unit.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple

DEMANDS = ("firm", "interruptible")
DECADE = 10


def score(what: str, of: str) -> str:
    """The name of a score that belongs to a named part. No two such can clash."""
    return f"{of}_{what}" if of in DEMANDS else f"{what}:{of}"


def called(demand: str) -> str:
    """To open a title. A user's own name stays as it was written."""
    return demand.title() if demand in DEMANDS else demand


@dataclass(frozen=True)
class Metric:
    """`form` says how it is pooled: see `experiments.measures.intervals`."""

    title: str
    definition: str
    unit: Literal["share", "volume", "volume a year", "money a year", "level", "MWh a year"]
    form: Literal["reliability", "share", "deficit", "mean", "least", "percentile"]
    top: str = ""
    bottom: str = "years"
    level: float = 0.0  # of a percentile
    floor: float = 0.0  # the least that it could be
    most: str = ""  # of a deficit: the score that it cannot exceed
    named: bool = False  # whether its title opens with a name of the user's

    @property
    def pooled(self) -> bool:
        return self.form not in ("least", "percentile")

    @property
    def phrase(self) -> str:
        """Its title, within a sentence."""
        return self.title if self.named else self.title.lower()


_ANY = float("-inf")


class Parts(NamedTuple):
    """The names that have metrics of their own."""

    demands: Sequence[str] = DEMANDS
    stages: Sequence[str] = ()
    lakes: Sequence[str] = ()
    lowest_levels: Mapping[str, float] = {}  # of the lakes that have levels
    supplies: Sequence[str] = ()
    plants: Sequence[str] = ()


def _supply(who: str) -> dict[str, Metric]:
    named = who not in DEMANDS

    def share(
        title: str, text: str, form: Literal["reliability", "share"], a: str, b: str
    ) -> Metric:
        top, bottom = score(a, who), score(b, who)
        return Metric(f"{called(who)} {title}", text, "share", form, top, bottom, named=named)

    return {
        f"{who}_time_reliability": share(
            "time reliability", "Share of months without a failure.",
            "reliability", "failed_months", "months",
        ),
        f"{who}_annual_reliability": share(
            "annual reliability", "Share of years without a failure.",
            "reliability", "failed_years", "years",
        ),
        f"{who}_last_decade_reliability": share(
            "last-decade reliability", "Annual reliability in the last ten years of each trace.",
            "reliability", "late_failed_years", "late_years",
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
            f"{called(who)} deficit", "Volume asked for, after any cut, but not supplied.",
            "volume a year", "deficit", score("deficit", who),
            most=score("demand", who), named=named,
        ),
        f"{who}_cut": Metric(
            f"{called(who)} cut", "Volume that stages cut, which is not a failure.",
            "volume a year", "mean", score("cut", who), named=named,
        ),
    }  # fmt: skip


def _percentile(level: int) -> Metric:
    text = f"Combined storage ends {level}% of months below this, to 0.1% of capacity."
    return Metric(f"Storage, {level}% low", text, "volume", "percentile", level=level / 100)


def _stage(name: str) -> dict[str, Metric]:
    return {
        f"{name}_annual_frequency": Metric(
            f"{name} annual frequency", "Share of years in which the stage is on at some time.",
            "share", "share", score("years_on", name), named=True,
        ),
        f"{name}_time_share": Metric(
            f"{name} time share", "Share of months in which the stage is on.",
            "share", "share", score("months_on", name), "months", named=True,
        ),
    }  # fmt: skip


def _held(name: str, what: Literal["storage", "level"], floor: float) -> dict[str, Metric]:
    def metric(title: str, text: str, form: Literal["mean", "least"], top: str) -> Metric:
        unit: Literal["volume", "level"] = "volume" if what == "storage" else "level"
        top = score(f"{what}_{top}", name)
        return Metric(f"{name} {title} {what}", text, unit, form, top, "one", 0, floor, named=True)

    return {
        f"{name}_{what}_mean": metric("mean", f"The lake's end-of-month {what}.", "mean", "mean"),
        f"{name}_{what}_min": metric(
            "least", f"Its least {what} in any month of any trace.", "least", "min"
        ),
        f"{name}_{what}_trace_min": metric(
            "typical least", f"Its least {what} in each trace, averaged over traces.", "mean", "min"
        ),
    }


def _drawn(name: str) -> dict[str, Metric]:
    return {
        f"{name}_volume": Metric(
            f"{name} volume", "Volume that the source or transfer draws.",
            "volume a year", "mean", score("volume", name), named=True,
        ),
        f"{name}_cost": Metric(
            f"{name} cost", "What that volume costs.",
            "money a year", "mean", score("cost", name), named=True,
        ),
    }  # fmt: skip


_WHOLE: dict[str, Metric] = {
    "contract": Metric(
        "Contract", "Interruptible volume contracted, before any cut.",
        "volume a year", "mean", "contract",
    ),
    "delivered": Metric(
        "Delivered", "Interruptible volume supplied: the contract, less cuts and deficits.",
        "volume a year", "mean", "delivered",
    ),
    "revenue": Metric(
        "Revenue", "Price × the contract that is not cut.", "money a year", "mean", "revenue"
    ),
    "cash": Metric(
        "Cash", "Revenue and the worth of energy, less the costs of sources and transfers.",
        "money a year", "mean", "cash", floor=_ANY,
    ),
    "penalties": Metric(
        "Penalties", "What the study charges for deficits and cuts.",
        "money a year", "mean", "penalties",
    ),
    "net_revenue": Metric(
        "Net revenue", "Cash less penalties.", "money a year", "mean", "net_revenue", floor=_ANY
    ),
    "recreation": Metric(
        "Recreation", "The benefit of lake levels, eq. (4) and (5).",
        "money a year", "mean", "recreation", floor=_ANY,
    ),
    "objective": Metric(
        "Objective", "Net revenue + recreation weight × recreation.",
        "money a year", "mean", "objective", floor=_ANY,
    ),
    "spill": Metric(
        "Spill", "Water that leaves the outlet unused.", "volume a year", "mean", "spill"
    ),
    "evaporation": Metric(
        "Evaporation", "Net loss from all lakes, eq. (2).",
        "volume a year", "mean", "evaporation", floor=_ANY,
    ),
    "storage_mean": Metric(
        "Mean storage", "Combined end-of-month storage.", "volume", "mean", "storage_mean", "one"
    ),
    "storage_min": Metric(
        "Least storage",
        "The least combined storage in any month of any trace. More traces can only lower it, so "
        "its interval reaches down to empty.",
        "volume", "least", "storage_min",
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
MONEY = ("contract", "revenue", "net_revenue", "recreation", "objective")
"""All that is reported of the ceiling, whose storages and failures mean nothing."""


def declare(parts: Parts) -> Iterator[tuple[str, Metric]]:
    """A study's metrics, by name."""
    groups = [*map(_supply, parts.demands), _WHOLE, *map(_stage, parts.stages)]
    groups += [_held(lake, "storage", 0.0) for lake in parts.lakes]
    groups += [_held(lake, "level", floor) for lake, floor in parts.lowest_levels.items()]
    groups += map(_drawn, parts.supplies)
    for group in groups:
        yield from group.items()
    for lake in parts.plants:
        title, text, top = f"{lake} energy", "From the lake's turbines.", score("energy", lake)
        yield f"{lake}_energy", Metric(title, text, "MWh a year", "mean", top, named=True)
    if parts.plants:
        yield "energy", Metric("Energy", "From all turbines.", "MWh a year", "mean", "energy")
