"""How a plan would fare on a fresh seed, judged on traces that no figure is reported from.

A pass on one sample says little, since the best of many plans has been lucky. So a plan's `slack`
is how far it stands inside the point at which about nine fresh seeds in ten would pass it.
"""

import pickle
import zlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache
from math import ceil, isfinite
from typing import Any, cast

import numpy as np
from scipy.special import betaincinv

from experiments.analyses.design.aims import aims_of
from experiments.analyses.design.climates import in_turn, typical, wetness
from experiments.measures.confidence import by_climate, needed
from experiments.measures.criteria import PASS, overall
from experiments.measures.summary import Row
from experiments.runner.trial import Trial
from experiments.study.bounds import limits
from experiments.study.levers import ImpossiblePlan, Levers, Setting, read_levers
from experiments.study.problems import PLAUSIBLE
from experiments.study.reading import read_study, variant
from experiments.study.spec import Criterion
from experiments.study.study import Study
from scenarios.climates import CLIMATES, LEAST_YEARS
from scenarios.samples import Plausible
from sim.errors import InputError
from sim.system import Array

Result = dict[str, Any]
"""`metrics`, `slack` and how many `tests` it got through; or why it is `invalid`."""
SEARCH, CONFIRMATION = "search", "confirmation"
SEEDS = {SEARCH: 2, CONFIRMATION: 10}
_DRAWN = 30  # seeds, of which those are the most typical
_ENOUGH, _MOST_SEEDS = 10_000, 40  # with no climates, seeds are added to confirm on so many traces
_STEADY = 500  # years played in a climate. With fewer, any may miss by chance, so all are played
_PLAN = "plan"
_SURE = 0.87  # at least: the chance that fresh climates pass a plan with no slack
_ERRORS = 0.6  # half widths of an interval by which it must clear a bound: 1.2 standard errors
_FEW, _SOME = 60, 200  # traces: enough to drop a hopeless plan, and to rank the rest


def _size(criterion: Criterion, share: bool) -> float:
    """What a miss is measured against: for a share, the room between its bound and 0 or 1."""
    bound = max((abs(end) for end in limits(criterion) if isfinite(end)), default=0.0)
    return max(min(bound, 1 - bound), 0.01) if share else bound or 1.0


@dataclass(frozen=True, eq=False)
class Judge:
    """Of the plans of one study. `dry` has, for each seed, the climates that are worth playing."""

    study: Study
    dry: dict[int, list[int]] = field(default_factory=dict)
    _seeded: dict[tuple[int, int], Study] = field(default_factory=dict)

    @cached_property
    def levers(self) -> Levers:
        return read_levers(self.study)

    @cached_property
    def aims(self) -> dict[str, int]:
        return aims_of(self.study)

    @cached_property
    def unseen(self) -> Study:
        """The study without its held-out years or its ensemble, which only the report may see."""
        spec, fit = self.study.spec, self.study.fit
        keys: dict[str, Any] = {"held_out_years": None, "fit_years": None}
        keys |= {"climate_traces": spec.evaluation.plausible_traces // CLIMATES or None}
        keys |= {"confidence": None, "climate_traces": None} if len(fit) < LEAST_YEARS else {}
        years = {"years": [fit.first_year, fit.last_year]}
        return variant(self.study, {"evaluation": keys, "inflows": years, "ensemble": None})

    @property
    def has_climates(self) -> bool:
        return bool(self.unseen.spec.evaluation.confidence and self.study.spec.criteria)

    def seeds(self, purpose: str) -> list[int]:
        """None is the study's own, nor near it, as a user's next would be."""
        own, count = self.study.spec.evaluation.seed, SEEDS[purpose]
        every = [2**40 + zlib.crc32(f"{own} {purpose} {n}".encode()) for n in range(_MOST_SEEDS)]
        if self.has_climates:
            return typical(list(map(self._climates, every[:_DRAWN])), count, self._misses)
        more = _ENOUGH // self.study.spec.evaluation.traces if purpose == CONFIRMATION else 0
        return every[: max(count, more)]

    def _climates(self, seed: int) -> Plausible:
        return replace(cast(Plausible, self.unseen.samples[PLAUSIBLE]), seed=seed)

    @property
    def _misses(self) -> int:
        """The most climates that may miss a criterion, in a pass."""
        return CLIMATES - needed(self.study.spec.evaluation.confidence or 1.0)

    def _trial(self, setting: Setting, seed: int, traces: int = 0) -> Trial:
        traces = traces or self.study.spec.evaluation.traces
        if (seed, traces) not in self._seeded:
            keys = {"evaluation": {"seed": seed, "traces": traces}}
            self._seeded[seed, traces] = variant(self.unseen, keys)
        study = self.levers.checked(setting, _PLAN, self._seeded[seed, traces])
        return Trial(study, _PLAN, list(self.aims), threads=1, climates=self.dry.get(seed))

    def _rows(self, trial: Trial, sample: str) -> Iterator[tuple[Criterion, float, Row]]:
        """Each criterion in each window, with the size of its bound."""
        judged = zip(self.study.spec.criteria, trial.on(sample).criteria(), strict=True)
        for criterion, (row, windows) in judged:
            size = _size(criterion, self.study.metrics[criterion.metric].unit == "share")
            yield from ((criterion, size, own) for own in windows or [row])

    def _inside(self, trial: Trial) -> Array:
        """(criteria and windows, climates): how far each is within its bounds."""
        found = []
        for criterion, size, row in self._rows(trial, PLAUSIBLE):
            least, most = limits(criterion)
            inside = np.fmin(row["climates"] - least, most - row["climates"]) / size
            found.append(np.nan_to_num(inside, nan=1e9, posinf=1e9))
        return np.array(found)

    def driest(self, setting: Setting, seed: int) -> list[int]:
        """The climates of this seed that are hardest on a plan: each criterion's worst in turn, and
        those with least in the lakes. Other plans fail in few but these, so play only these. They
        are sought among those with least inflow, unless the wettest turn out to be as hard."""
        spec = self.study.spec
        noisy = spec.evaluation.plausible_traces * spec.evaluation.years < _STEADY * CLIMATES
        if noisy or not all(self.study.metrics[c.metric].pooled for c in spec.criteria):
            return list(range(CLIMATES))
        flows = np.argsort(wetness(self._climates(seed)))
        dry, wet = in_turn(flows, 3 * self._misses + 4), flows[0, -3:].tolist()
        for some in (sorted({*dry, *wet}), list(range(CLIMATES))):
            trial = self._trial(setting, seed)
            trial = replace(trial, metrics=["storage_mean"], climates=some, kept=False)
            played, inside = trial.on(PLAUSIBLE), self._inside(trial)
            if (inside[:, wet].mean(axis=1) >= inside[:, dry].mean(axis=1) - 1e-9).all():
                break
        held = by_climate(played.metrics["storage_mean"], played.scored.chunks(), np.zeros(0), 0.0)
        orders = [np.lexsort((held.value, own)) for own in [*inside, held.value]]
        return in_turn(orders, ceil(1.3 * self._misses) + 2)

    def _climate_slack(self, inside: list[Array], allowed: float = 1.0) -> float:
        """Of the climate beyond which only so many may lie as still leaves a fresh set `_SURE` to
        pass, or `allowed` times as many."""
        least = needed(self.study.spec.evaluation.confidence or 1.0)
        misses = allowed * (1 - float(betaincinv(least, CLIMATES - least + 1, _SURE)))
        return float(np.quantile(np.hstack(inside), min(misses, 1.0), axis=1, method="hazen").min())

    def _slack(self, trials: Sequence[Trial], errors: float = _ERRORS) -> float:
        """On the bootstrap: of the interval that the study's own number of traces would give."""
        traces, found = self.study.spec.evaluation.traces, list[list[float]]()
        for trial in trials:
            ran = trial.study.spec.evaluation.traces
            found.append([])
            for criterion, size, row in self._rows(trial, "bootstrap"):
                (least, most), (low, high) = limits(criterion), row["bounds_at"](traces)
                error = np.nan_to_num(row.get("error", (high - low) / 2)) * (ran / traces) ** 0.5
                inside = min(low - least, most - high) - errors * error
                found[-1].append(
                    1e9 if np.isnan(row["value"]) else np.nan_to_num(inside, nan=-size) / size
                )
        return float(np.min(np.mean(found, axis=0), initial=1e9))

    def _metrics(self, trials: Sequence[Trial]) -> dict[str, float]:
        rows = [trial.on("bootstrap").rows for trial in trials]
        return {name: float(np.mean([own[name]["value"] for own in rows])) for name in self.aims}

    def searched(
        self, setting: Setting, seeds: list[int], weights: dict[str, float], bar: float
    ) -> Result:
        """It stops as soon as the plan is hopeless, or its weighted metrics cannot reach `bar`."""
        first, traces = seeds[0], self.study.spec.evaluation.traces
        trial = self._trial(setting, first, _SOME if self.has_climates else _FEW)
        if not self.has_climates:
            if self._slack([trial], -3 * (traces / _FEW) ** 0.5) < 0:
                return {
                    "metrics": self._metrics([trial]),
                    "slack": self._slack([trial]),
                    "tests": 0,
                }
            trial = self._trial(setting, first, max(2 * traces, min(5 * traces, 1000)))
        found: Result = {
            "metrics": self._metrics([trial]),
            "slack": self._slack([trial]),
            "tests": 1,
        }
        if not self.has_climates or found["slack"] < 0:
            return found | {"tests": 1 if self.has_climates else 3}
        if not weighed(found["metrics"], weights) > bar:
            return found | {"slack": None}
        inside: list[Array] = []
        for seed in seeds:
            inside.append(self._inside(self._trial(setting, seed, _SOME)))
            if self._climate_slack(inside, 1.6 if len(inside) == 1 else 1.4) < 0:
                return found | {"slack": self._climate_slack(inside), "tests": 2}
        return found | {"slack": min(found["slack"], self._climate_slack(inside)), "tests": 3}

    def confirmed(self, setting: Setting, seeds: list[int]) -> Result:
        """On seeds that the search never saw."""
        trials = [self._trial(setting, seed) for seed in seeds]
        resampled = trials[: 2 if self.has_climates else None]
        slack = self._slack(resampled)
        if self.has_climates:
            slack = min(slack, self._climate_slack(list(map(self._inside, trials))))
        return {"metrics": self._metrics(resampled), "slack": slack, "tests": 3}

    def reported(self, setting: Setting) -> Result:
        """As a run of the study itself would give it: its `verdict`, and its criteria's figures."""
        trial = Trial(self.levers.checked(setting, _PLAN), _PLAN, list(self.aims), threads=1)
        rows = trial.on("bootstrap").rows
        verdict = trial.verdict() if self.study.spec.criteria else None
        return {"metrics": {name: row["value"] for name, row in rows.items()}, "verdict": verdict}

    def stopped(self, setting: Setting, least: float) -> Result:
        """Why the plan will not do on the study's own traces: it `loses`, being worth less than
        `least`, or it `fails`. Also its figures, which tell whether a lever changed anything."""
        study, (aim, sign) = self.levers.checked(setting, _PLAN), next(iter(self.aims.items()))
        dry = self.dry.get(study.spec.evaluation.seed)
        trial = Trial(study, _PLAN, list(self.aims), threads=1, climates=dry)
        figures = {name: row["value"] for name, row in trial.on("bootstrap").rows.items()}
        if sign * figures[aim] < least:
            return {"metrics": figures, "why": "loses"}
        verdicts = (row["verdict"] for name in study.judged for row in trial.criteria(name))
        return {"metrics": figures, "why": None if overall(verdicts) == PASS else "fails"}

    def own_driest(self, setting: Setting) -> list[int]:
        """`driest`, among the study's own climates."""
        own = replace(self, _seeded={})
        vars(own)["unseen"] = self.study
        return own.driest(setting, self.study.spec.evaluation.seed)


def weighed(metrics: dict[str, float], weights: dict[str, float]) -> float:
    """More is better. A metric with nothing to measure counts as nothing."""
    return float(np.nansum([weight * metrics[name] for name, weight in weights.items()]))


@lru_cache(maxsize=1)
def _judge(given: bytes) -> Judge:
    reading = read_study(pickle.loads(given))
    if reading.study is None:
        raise InputError(*reading.problems)
    reading.study.given.files.most_remembered = 4 * _MOST_SEEDS  # the traces of every seed
    return Judge(reading.study)


def answers(given: bytes, dry: dict[int, list[int]], calls: list[tuple[Any, ...]]) -> list[Any]:
    """In a worker, which keeps the `given` study and its traces: each call's method and
    arguments."""
    judge, found = _judge(given), []
    judge.dry.clear()
    judge.dry.update(dry)
    for method, setting, *arguments in calls:
        try:
            found.append(getattr(judge, method)(setting, *arguments))
        except ImpossiblePlan as error:
            found.append({"invalid": str(error.args[0])})
    return found
