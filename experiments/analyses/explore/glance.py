"""All that the live page shows of one plan, from one pass over each sample."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from experiments.measures import tallies as counting
from experiments.measures.by_year import yearly_metrics, yearly_tallies
from experiments.measures.critical_period import critical_period
from experiments.measures.summary import Row, Scored
from experiments.measures.triggers import Scale, triggers_of
from experiments.measures.windows import tightest
from experiments.runner.trial import Trial
from experiments.study.scaling import Scaling
from experiments.study.study import Study
from sim.outcome import Outcome
from sim.progress import steps
from sim.system import Array, Flags, System
from sim.timeline import months_in, years_from

LEVELS = (0.01, 0.1, 0.5, 0.9)  # of the fan
MONEY = ("cash", "net_revenue", "objective", "delivered", "contract")
_BEFORE, _LONGEST, _AFTER = 1, 7, 2  # years shown of the drought of record, and around it


@dataclass(frozen=True, eq=False)
class Frame:
    """What every plan is drawn on, so that the axes hold still."""

    scale: Scale
    top: float  # the most that its lakes hold, under any plan of the levers or any policy
    window: slice  # of the record's months

    @classmethod
    def of(cls, studies: list[Study], pinned: list[System]) -> "Frame":
        """From some plans, each the only policy of its study. The first decides the scale.
        It has room for the lakes of the systems that may be `pinned` too."""
        replays = [
            next(Trial(own, own.spec.policies[0].name).outcomes("historical")) for own in studies
        ]
        scale, record = next(iter(triggers_of(replays[0]))), studies[0].record
        systems = [*(own.system for own in replays), *pinned]
        tops = [own.capacity[list(scale.lakes)].sum() for own in systems]
        tops += [own.storage[:, scale.lakes].sum(axis=1).max() for own in replays]
        years = critical_period(replays[0], _LONGEST) or range(min(len(record), _LONGEST))
        return cls(scale, float(max(tops)), years_from(years.start - _BEFORE, years.stop + _AFTER))


@dataclass(frozen=True, eq=False)
class Glance:
    study: Study
    policy: str
    rows: dict[str, Row]  # estimates on the fit years, by metric
    scored: Scored
    criteria: list[dict[str, Row]]  # for each criterion, its deciding row on each sample
    worst: list[dict[str, Row]]  # the same, but of the windows that it misses, the worst
    spells: dict[str, int]  # the median months of each stage that came on
    fan: Array  # (levels, 12), from the month in which the year opens
    triggers: dict[str, Array]  # that the end of each month of the record is read against
    replay: Array  # in the drought of record
    short: Flags  # whether each month of it has a shortfall
    yearly: dict[str, Array]  # with a calendar: each year's chance of each shortfall and stage


def _counted(frame: Frame, outcome: Outcome) -> counting.Tallies:
    system, found = outcome.system, counting.Tallies()
    found["fan"] = counting.storage_by_month(outcome, frame.scale.lakes, frame.top)
    for number, stage in enumerate(system.stage_names):
        found[f"spells:{stage}"] = counting.spell_lengths(outcome.history.on[:, number])
    return found | (yearly_tallies(outcome, None) if system.year else {})


def glance(study: Study, frame: Frame, scaling: Scaling, sure: bool, kept: bool = True) -> Glance:
    """Of the study's only policy. If it is to be `sure`, on every sample that is judged."""
    policy = study.spec.policies[0].name
    system = study.system_of(policy)
    shown = [f"{demand.name}_annual_reliability" for demand in system.demands]
    shown += [f"{stage}_annual_frequency" for stage in system.stage_names]
    shown += [*MONEY, *(["present_value"] if system.year else [])]
    trial = Trial(study, policy, shown, threads=0 if sure else 1, kept=kept, scaling=scaling)
    trial = replace(trial, tally=partial(_counted, frame))
    samples = list(study.judged) if sure and study.spec.criteria else ["bootstrap"]
    criteria, worst = ([dict[str, Row]() for _ in study.spec.criteria] for _ in range(2))
    for sample in steps(samples, [study.samples[name].count for name in samples]):
        trial.on(sample).scored  # noqa: B018 (played within its step)
        for number, (row, windows) in enumerate(trial.on(sample).criteria()):
            alike = [own for own in windows if own["verdict"] == row["verdict"]] or [row]
            criteria[number][sample] = row | {"sample": sample}
            worst[number][sample] = tightest(study.spec.criteria[number], alike) | {
                "sample": sample
            }
    played, record = trial.on("bootstrap"), next(trial.outcomes("historical"))
    tallies, yearly = played.tallies[1], {}
    if system.year:
        shares = tallies["yearly"].sum(axis=0) / np.maximum(tallies["yearly_counts"].sum(axis=0), 1)
        yearly = dict(zip(yearly_metrics(system), shares, strict=True))
    spells = {stage: tallies[f"spells:{stage}"].cumsum() for stage in system.stage_names}
    fan = np.array([counting.quantile(tallies["fan"].cumsum(axis=1), at) for at in LEVELS])
    triggers = triggers_of(record).get(frame.scale, {})
    return Glance(
        study=study,
        policy=policy,
        rows=played.rows,
        scored=played.scored,
        criteria=criteria,
        worst=worst,
        spells={n: int(np.searchsorted(2 * own, own[-1])) for n, own in spells.items() if own[-1]},
        fan=frame.scale.reading(system, frame.top * fan).reshape(len(LEVELS), months_in(1)),
        triggers={name: np.append(own[1:], own[-months_in(1)]) for name, own in triggers.items()},
        replay=frame.scale.of(record)[frame.window],
        short=np.asarray(record.failed[frame.window, :, 0].any(axis=1)),
        yearly=yearly,
    )
