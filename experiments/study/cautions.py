"""Figures that are allowed, but are more often a slip than meant."""

from collections.abc import Iterator
from itertools import pairwise

from experiments.measures.criteria import unreachable
from experiments.study.spec import Spec
from policies.rule_curve import RuleCurveSettings
from scenarios.record import Record
from sim.units import DEPTHS

_MOST_EVAPORATION = 0.6  # metres a month: more than a desert lake loses in summer


def like_a_share(key: str, volume: float, capacity: float) -> Iterator[str]:
    if 0 < volume <= 1 and capacity >= 100 * volume:
        yield f"{key}: {volume:g} is read as a volume, not as a share of {capacity:,.12g}."


def _lakes(spec: Spec) -> Iterator[str]:
    metres = DEPTHS[spec.units.depth][0] if spec.units.depth else 0.0
    for number, lake in enumerate(spec.reservoirs, start=1):
        key = f"reservoirs[{number}]"
        for name in ("initial", "final_target"):
            yield from like_a_share(f"{key}.{name}", getattr(lake, name) or 0, lake.capacity)
        if max(lake.evaporation) * metres > _MOST_EVAPORATION:
            most = f"{max(lake.evaporation):g} {spec.units.depth}"
            yield f"{key}.evaporation: {most} is very much for one month. Is it a year's?"
        if lake.area and lake.area.storage and lake.area.area:
            table = sorted(zip(lake.area.storage, lake.area.area, strict=True))
            if any(a[1] > b[1] for a, b in pairwise(table)):
                yield f"{key}.area: the area falls as storage rises. Check the table's order."


def cautions(spec: Spec, record: Record) -> Iterator[str]:
    capacity = sum(lake.capacity for lake in spec.reservoirs)
    yield from _lakes(spec)
    yield from like_a_share("operation.reserve", spec.operation.reserve, capacity)
    for number, stage in enumerate(spec.firm.stages, start=1):
        yield from like_a_share(f"firm.stages[{number}].below", stage.below, capacity)
    for number, policy in enumerate(spec.policies, start=1):
        if isinstance(policy, RuleCurveSettings):
            key, points = f"policies[{number}].storage", [x for row in policy.storage for x in row]
            yield from like_a_share(key, max(points), capacity)
            if min(points) > capacity:
                yield f"{key}: every point is above the combined capacity, {capacity:,.12g}."
    if spec.firm.demand > record.totals.mean():
        yield f"firm.demand: is above the mean inflow, {record.totals.mean():,.6g} a year."
    for number, each in enumerate(spec.criteria, start=1):
        if each.metric.endswith("reliability") and each.at_least is None:
            yield f"criteria[{number}]: this caps a reliability. Did you mean at_least?"
        elif unreachable(each):
            instead = (
                "Use storage_p01 or storage_trace_min."
                if each.metric == "storage_min"
                else "Allow a little, such as 99.5% in place of 100%."
            )
            yield (
                f"criteria[{number}]: this bound on {each.metric} can fail but never pass, since "
                f"one more trace could always break it. {instead}"
            )
    if spec.firm.growth:
        yield (
            "Firm demand grows from the first year of every trace. So it also grows through the "
            "whole historical replay, and through the fit years for the firm contract, whatever "
            "evaluation.years is."
        )
