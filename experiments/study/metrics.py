"""Every metric, declared once.

A metric is one score summed over traces, divided by another. So blocks of traces can be scored
apart and pooled later, and the trace stays the independent unit.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal, NamedTuple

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
    unit: Literal[
        "share", "volume", "volume a year", "money a year", "money", "level", "MWh a year"
    ]
    form: Literal["reliability", "share", "deficit", "mean", "least", "percentile"]
    top: str = ""
    bottom: str = "years"
    level: float = 0.0  # of a percentile
    floor: float = 0.0  # the least that it could be
    most: str = ""  # of a deficit: the score that it cannot exceed
    named: bool = False  # whether its title opens with a name of the user's
    whole: bool = False  # whether it is of a whole trace, and so not judged window by window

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
    accounts: Sequence[str] = ()
    works: Sequence[str] = ()


def _volume(title: str, text: str, top: str, **more: Any) -> Metric:
    return Metric(title, text, "volume a year", "mean", top, **more)


def _money(title: str, text: str, top: str, **more: Any) -> Metric:
    return Metric(title, text, "money a year", "mean", top, **more)


def _share(title: str, text: str, top: str, bottom: str = "years") -> Metric:
    """Of a part that the user has named."""
    return Metric(title, text, "share", "share", top, bottom, named=True)


def _supply(who: str) -> dict[str, Metric]:
    named = who not in DEMANDS

    def share(title: str, text: str, top: str, bottom: str) -> Metric:
        """A reliability is one less the ratio of its two scores."""
        form: Any = "reliability" if title.endswith("reliability") else "share"
        scores = score(top, who), score(bottom, who)
        return Metric(f"{called(who)} {title}", text, "share", form, *scores, named=named)

    return {
        f"{who}_time_reliability": share(
            "time reliability", "Share of months without a failure.", "failed_months", "months"
        ),
        f"{who}_annual_reliability": share(
            "annual reliability", "Share of years without a failure.", "failed_years", "years"
        ),
        f"{who}_last_decade_reliability": replace(share(
            "last-decade reliability", "Annual reliability in the last ten years of each trace.",
            "late_failed_years", "late_years",
        ), whole=True),
        f"{who}_volume_reliability": share(
            "volume reliability", "Volume supplied over volume demanded.", "deficit", "demand"
        ),
        f"{who}_resilience": share(
            "resilience", "Failure events over failed months. Empty when nothing fails.",
            "events", "failed_months",
        ),
        f"{who}_vulnerability": share(
            "vulnerability",
            "The worst month's shortfall as a share of its demand, averaged over events. Empty "
            "when nothing fails.",
            "depth", "events",
        ),
        f"{who}_deficit": Metric(
            f"{called(who)} deficit", "Volume asked for, after any cut, but not supplied.",
            "volume a year", "deficit", score("deficit", who),
            most=score("demand", who), named=named,
        ),
        f"{who}_cut": _volume(
            f"{called(who)} cut", "Volume that stages or its `most` cut, which is not a failure.",
            score("cut", who), named=named,
        ),
    }  # fmt: skip


def _percentile(level: int) -> Metric:
    text = f"Combined storage ends {level}% of months below this, to 0.1% of capacity."
    return Metric(f"Storage, {level}% low", text, "volume", "percentile", level=level / 100)


def _stage(name: str) -> dict[str, Metric]:
    return {
        f"{name}_annual_frequency": _share(
            f"{name} annual frequency", "Share of years in which the stage is on at some time.",
            score("years_on", name),
        ),
        f"{name}_time_share": _share(
            f"{name} time share", "Share of months in which the stage is on.",
            score("months_on", name), "months",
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
        f"{name}_volume": _volume(
            f"{name} volume", "Volume that the source or transfer draws.",
            score("volume", name), named=True,
        ),
        f"{name}_cost": _money(
            f"{name} cost", "What that volume costs.", score("cost", name), named=True
        ),
    }  # fmt: skip


def _account(name: str) -> dict[str, Metric]:
    return {
        f"{name}_use": _volume(
            f"{name} use", "Volume that claims take from the account.", score("use", name),
            named=True,
        ),
        f"{name}_empty_frequency": _share(
            f"{name} empty frequency", "Share of years in which some month ends with it empty.",
            score("years_empty", name),
        ),
    }  # fmt: skip


_WHOLE: dict[str, Metric] = {
    "contract": _volume("Contract", "Interruptible volume contracted, before any cut.", "contract"),
    "delivered": _volume(
        "Delivered", "Interruptible volume supplied: the contract, less cuts and deficits.",
        "delivered",
    ),
    "revenue": _money("Revenue", "Price × the contract that is not cut.", "revenue"),
    "cash": _money(
        "Cash", "Revenue and the worth of energy, less the costs of sources, transfers and works.",
        "cash", floor=_ANY,
    ),
    "penalties": _money("Penalties", "What the study charges for deficits and cuts.", "penalties"),
    "net_revenue": _money("Net revenue", "Cash less penalties.", "net_revenue", floor=_ANY),
    "present_value": Metric(
        "Present value", "Each year's net revenue, discounted to the first year, and added up.",
        "money", "mean", "present_value", "one", floor=_ANY, whole=True,
    ),
    "recreation": _money(
        "Recreation", "The benefit of lake levels, eq. (4) and (5).", "recreation", floor=_ANY
    ),
    "objective": _money(
        "Objective", "Net revenue + recreation weight × recreation.", "objective", floor=_ANY
    ),
    "spill": _volume("Spill", "Water that leaves the outlet unused.", "spill"),
    "evaporation": _volume(
        "Evaporation", "Net loss from all lakes, eq. (2).", "evaporation", floor=_ANY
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
        "volume", "mean", "storage_final", "one", whole=True,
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
    groups += [*map(_drawn, parts.supplies), *map(_account, parts.accounts)]
    for group in groups:
        yield from group.items()
    for work in parts.works:
        title, text = f"{work} open", "Share of years in which the work is open at some time."
        yield f"{work}_open", _share(title, text, score("years_open", work))
    for lake in parts.plants:
        title, text, top = f"{lake} energy", "From the lake's turbines.", score("energy", lake)
        yield f"{lake}_energy", Metric(title, text, "MWh a year", "mean", top, named=True)
    if parts.plants:
        yield "energy", Metric("Energy", "From all turbines.", "MWh a year", "mean", "energy")
