"""The metrics that a study's own names give it."""

from collections import Counter
from collections.abc import Iterator

from experiments.study.changes import every_basin
from experiments.study.metrics import Metric, Parts, declare
from experiments.study.spec import Spec


def parts_of(spec: Spec) -> Parts:
    """Over the study and all of its policies, so that each is measured alike."""
    every = every_basin(spec)
    lakes = [lake for basin in every for lake in basin.reservoirs]
    sources = [name for basin in every for names in basin.source_names for name in names]
    floors: dict[str, float] = {}
    for lake in lakes:
        if lake.levels:
            floors[lake.name] = min(lake.levels.level[0], floors.get(lake.name, float("inf")))
    return Parts(
        demands=spec.demand_names,
        stages=list(dict.fromkeys(stage.name for basin in every for stage in basin.stages)),
        lakes=[lake.name for lake in spec.reservoirs],
        lowest_levels=floors,
        supplies=list(dict.fromkeys([*sources, *(transfer.name for transfer in spec.transfers)])),
        plants=list(dict.fromkeys(lake.name for lake in lakes if lake.hydropower)),
        accounts=spec.account_names,
        works=[work.name for work in spec.works],
    )


def metrics_of(spec: Spec) -> dict[str, Metric]:
    return dict(declare(parts_of(spec)))


def misspelt_stage(spec: Spec, policy: str, metric: str) -> str | None:
    """The policy's own name for the stage that `metric` measures, if it lacks that stage but has
    one that differs from it only in case, spaces or punctuation."""

    def bare(name: str) -> str:
        return "".join(filter(str.isalnum, name.casefold()))

    names, stage = [own.name for own in spec.stages_of(spec.policy(policy))], stage_of(metric)
    if not stage or stage in names:
        return None
    return next((name for name in names if bare(name) == bare(stage)), None)


def stage_of(metric: str) -> str:
    """The stage that a metric measures, or nothing."""
    ends = (end for end in ("_annual_frequency", "_time_share") if metric.endswith(end))
    return next((metric.removesuffix(end) for end in ends), "")


def clashes(spec: Spec) -> Iterator[str]:
    """Names that would give two metrics, or two columns of a trace, the same name."""
    parts = parts_of(spec)
    columns = [f"{name}_{end}" for name in parts.demands for end in ("demand", "supplied")]
    columns += [f"flow_{name}" for name in spec.place_names]
    columns += [f"account_{name}" for name in parts.accounts]
    columns += [f"work_{name}" for name in parts.works]
    columns += [f"stage_{name}" for name in parts.stages]
    columns += [f"{start}_{name}" for name in parts.supplies for start in ("source", "transfer")]
    starts = ("inflow", "evaporation", "release", "storage", "level", "energy")
    columns += [f"{start}_{name}" for name in spec.place_names for start in starts]
    for names in (columns, [name for name, _ in declare(parts)]):
        for name, count in Counter(names).items():
            if count > 1:
                yield f'Two results would both be called "{name}". Change one of the names in it.'
