"""Figures that are allowed, but are more often a slip than meant."""

from collections.abc import Iterator
from itertools import pairwise, product

from experiments.study.basin import Reservoir
from experiments.study.bounds import unreachable
from experiments.study.calendar_notes import calendar_cautions
from experiments.study.changes import as_run_by
from experiments.study.keys import keyed
from experiments.study.names import metrics_of, misspelt_stage, stage_of
from experiments.study.right_problems import right_cautions
from experiments.study.spec import Spec
from policies.rule_curve import RuleCurveSettings
from scenarios.monthly import highest
from scenarios.record import Record
from sim.settings import names_in
from sim.units import DEPTHS

_MOST_EVAPORATION = 0.6  # metres a month: more than a desert lake loses in summer
_NEAR = 0.005  # of a lake's capacity
_TOO_LARGE = 30  # times a lake's capacity: more than any flood pool adds


def like_a_share(key: str, volume: float, capacity: float, dead: float = 0.0) -> Iterator[str]:
    """A note on a storage that is so low that a share or a percentage may have been meant."""
    if 0 < volume <= 100 and (capacity >= 100 * volume or volume <= dead):
        share = volume if volume <= 1 else volume / 100
        yield (
            f"{key}: {volume:g} is read as a volume, not as a share of {capacity:,.12g}. For "
            f"{100 * share:.6g}%, write {share * capacity:.12g}."
        )


def _levels(spec: Spec, key: str, lake: Reservoir) -> Iterator[str]:
    """Tables that do not span the lake's storages, or are far too large for it."""
    if lake.levels is None:
        return
    level, (least, *_, most) = lake.levels.level[0], lake.levels.storage
    if least > lake.dead_storage + _NEAR * spec.largest(lake):
        yield (
            f"{key}.levels: the table starts at a storage of {least:,.12g}, above the dead storage "
            f"of {lake.dead_storage:,.12g}. Anything lower is taken to stand at {level:,.12g}."
        )
    if most > _TOO_LARGE * spec.largest(lake):
        yield (
            f"{key}.levels: the table runs to a storage of {most:,.12g}, and the capacity is only "
            f"{spec.largest(lake):,.12g}. Check its unit."
        )


def _lakes(spec: Spec) -> Iterator[str]:
    metres = DEPTHS[spec.units.depth][0] if spec.units.depth else 0.0
    for key, lake in keyed("reservoirs", spec.reservoirs):
        yield from _levels(spec, key, lake)
        for name in ("initial", "final_target"):
            yield from like_a_share(f"{key}.{name}", getattr(lake, name) or 0, spec.largest(lake))
        if isinstance(lake.top, list):
            yield from like_a_share(f"{key}.top", max(lake.top), spec.largest(lake))
        if (
            isinstance(lake.evaporation, list)
            and max(lake.evaporation) * metres > _MOST_EVAPORATION
        ):
            most = f"{max(lake.evaporation):g} {spec.units.depth}"
            yield f"{key}.evaporation: {most} is very much for one month. Is it a year's?"
        if lake.area and lake.area.storage and lake.area.area:
            table = sorted(zip(lake.area.storage, lake.area.area, strict=True))
            if any(a[1] > b[1] for a, b in pairwise(table)):
                yield f"{key}.area: the area falls as storage rises. Check the table's order."


def _stages(spec: Spec) -> Iterator[str]:
    if spec.firm.stages:
        yield (
            "firm.stages: these cuts count as failures. For a planned cut, with its own triggers "
            "and exits, use [[stages]]."
        )
    judged = {stage_of(criterion.metric): criterion.metric for criterion in spec.criteria}
    for policy, (stage, metric) in product(spec.policies, judged.items()):
        if near := misspelt_stage(spec, policy.name, metric):
            yield (
                f'Policy "{policy.name}" has a stage "{near}", and a criterion is on "{stage}". It '
                "cannot pass until they have the same name, or names that are plainly different."
            )
        elif stage and stage not in [own.name for own in spec.stages_of(policy)]:
            yield (
                f'Policy "{policy.name}" has no stage "{stage}". In the criterion on that stage, '
                "it counts as never on."
            )


def _bounds(spec: Spec) -> Iterator[str]:
    """A trigger that a lake can never cross is most likely in another unit."""
    for table, stage in keyed("stages", spec.stages):
        for test in (*stage.when, *stage.until):
            key, bound, where = test.key, test.bound, f"{table} ({stage.name})"
            if test.what not in ("storage", "level") or not isinstance(bound, list):
                continue
            lakes = [
                lake for lake in spec.reservoirs if lake.name in names_in(test.of or lake.name)
            ]
            low, high = 0.0, sum(spec.largest(lake) for lake in lakes)
            if test.what == "level" and lakes[0].levels:
                low, high = lakes[0].levels.level[0], lakes[0].levels.level[-1]
            elif test.what == "storage":
                dead = sum(lake.dead_storage for lake in lakes)
                shares = list(like_a_share(where, max(bound), high, dead))
                yield from shares
                if not shares and 0 < max(bound) < dead:
                    yield (
                        f"{where}: {key} is {max(bound):,.12g}, within the dead storage of "
                        f"{dead:,.12g}. Like capacity, it counts dead storage."
                    )
            if min(bound) > high or max(bound) < low:
                yield (
                    f"{where}: {key} is outside the range of {low:,.12g} to {high:,.12g}, so it is "
                    "never crossed. Check its unit."
                )


def _claims(spec: Spec) -> Iterator[str]:
    for key, claim in spec.claims.items():
        for own, source in keyed(f"{key}.sources", claim.sources):
            if not (source.at or source.account or claim.account) and source.most is None:
                yield (
                    f"{own}: with no at and no most, this is endless water from "
                    "outside the basin, so the demand can never fall short."
                )
    of_firm = [f"firm_{form}_reliability" for form in ("time", "annual", "volume")]
    for key, criterion in keyed("criteria", spec.criteria):
        if criterion.metric in of_firm and spec.firm.demand == 0 and spec.demands:
            yield (
                f"{key}: there is no firm demand, so this always passes. Did you mean "
                f"{spec.demands[0].name}{criterion.metric.removeprefix('firm')}?"
            )


def _ranks(spec: Spec) -> Iterator[str]:
    """The simulator serves by priority and the program by penalty, so the two should agree."""
    sold = spec.interruptible
    for demand in spec.demands if any(policy.needs_prices for policy in spec.policies) else []:
        if demand.priority < sold.priority and highest(demand.penalty) < highest(sold.penalty):
            yield (
                f"{demand.name} ranks above the contract but has a lower penalty, so the program "
                "will plan to sell water that the simulator gives to it."
            )


def _idle(spec: Spec) -> Iterator[str]:
    """Works that would not do what they seem to."""
    lakes = spec.lakes
    for key, transfer in keyed("transfers", spec.transfers):
        if (
            transfer.origin in spec.downstream(transfer.to)
            and lakes[transfer.to].max_release is None
        ):
            yield (
                f"{key} ({transfer.name}): it draws below {transfer.to}, so it can "
                "pump that lake's own water round in a circle, at full cost. Give the lake a "
                "max_release."
            )
    changers = [(f'Policy "{policy.name}"', policy.set) for policy in spec.policies]
    for who, changes in [*changers, *((f'The work "{w.name}"', w.set) for w in spec.works)]:
        for name, keys in changes.items():
            lake, size = lakes.get(name), keys.get("capacity")
            if not lake or lake.top is None or "top" in keys or not isinstance(size, int | float):
                continue
            if size > highest(lake.capacity) >= highest(lake.top):
                yield (
                    f"{who} raises the capacity of {name}, but its top still limits what it holds. "
                    "Set top as well."
                )


def _past_the_dam(spec: Spec) -> Iterator[str]:
    """A demand with no place draws at the outlet, which may not be what was meant."""
    for lake in spec.reservoirs:
        if lake.releases_to is None and (lake.hydropower or lake.max_release is not None):
            for _, name, claim in spec.named_claims:
                unplaced = not (claim.at or claim.sources or claim.instream)
                asks = claim is not spec.interruptible or highest(spec.interruptible.price) > 0
                if unplaced and asks and getattr(claim, "demand", None) != 0:
                    yield (
                        f"{name} draws at {lake.name} itself, so its water counts for neither "
                        "max_release nor hydropower. To draw below the dam, add a junction there."
                    )


def cautions(spec: Spec, record: Record) -> Iterator[str]:
    capacity, lakes = spec.total_capacity, spec.lakes
    metrics, bounds = metrics_of(spec), list(_bounds(spec))
    yield from _lakes(spec)
    yield from _stages(spec)
    yield from bounds
    yield from _claims(spec)
    yield from _ranks(spec)
    yield from _past_the_dam(spec)
    yield from _idle(spec)
    yield from right_cautions(spec)
    yield from calendar_cautions(spec)
    for table, policy in keyed("policies", spec.policies):
        if policy.changes_the_basin:
            changed = as_run_by(spec, policy)
            found = [*_bounds(changed)]
            for lake in changed.reservoirs:
                if lake.name in policy.set and not any(_levels(spec, "", lakes[lake.name])):
                    found += _levels(changed, f"set.{lake.name}", lake)
            new = found if policy.stages else [note for note in found if note not in bounds]
            yield from (f"{table}.{note}" for note in new)
    yield from like_a_share("operation.reserve", spec.operation.reserve, capacity)
    for key, stage in keyed("firm.stages", spec.firm.stages):
        yield from like_a_share(f"{key}.below", stage.below, capacity)
    for table, policy in keyed("policies", spec.policies):
        if isinstance(policy, RuleCurveSettings):
            key, points = f"{table}.storage", [x for row in policy.storage for x in row]
            yield from like_a_share(key, max(points), capacity)
            if min(points) > capacity:
                yield f"{key}: every point is above the combined capacity, {capacity:,.12g}."
    if highest(spec.firm.demand) > record.totals.mean():
        yield f"firm.demand: is above the mean inflow, {record.totals.mean():,.6g} a year."
    for key, criterion in keyed("criteria", spec.criteria):
        if criterion.metric.endswith("reliability") and criterion.at_least is None:
            yield f"{key}: this caps a reliability. Did you mean at_least?"
        elif unreachable(criterion, metrics[criterion.metric]):
            instead = "Allow a little, such as 99.5% in place of 100%."
            if criterion.metric.endswith("_min"):
                usual = "storage_p01 or " if criterion.metric == "storage_min" else ""
                instead = f"Use {usual}{criterion.metric.removesuffix('min')}trace_min."
            yield (
                f"{key}: this bound on {criterion.metric} can fail but never pass, "
                f"since one more trace could always break it. {instead}"
            )
    if spec.firm.growth or any(demand.growth for demand in spec.demands):
        yield (
            f"{'Firm demand' if spec.firm.growth else 'Demand'} grows from the first year of every "
            "trace. So it also grows through the whole historical replay, and through the fit "
            "years for the firm contract, whatever evaluation.years is."
        )
