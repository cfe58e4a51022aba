"""The largest draft that a sample meets at an annual reliability.

More draft does not mean fewer failed years. So, as the bracket on the answer closes, a trace that
fails as often at both ends need not be played again, nor a climate with one verdict at both.
"""

from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from experiments.measures.confidence import meets, needed
from experiments.runner.blocks import BATCH_CELLS
from experiments.study.spec import Criterion
from experiments.study.study import Study
from policies.firm_yield import Draft, most_in_a_year
from scenarios.climates import climate_of
from scenarios.samples import Plausible, Sample
from sim.system import Array, Flags, Indices
from sim.timeline import by_year, months_in

LEAST_FAILURES = 5
"""A sample shows a return period only if it has room for so many failed years at it."""
_HELD_CELLS = 20_000_000  # the inflows of a larger sample are drawn afresh in every round
_ABREAST = 128  # so few traces cost little more than one, so they try several drafts at once
_ENDLESS = 1000  # times the most that a year of the record could supply


@dataclass(frozen=True, eq=False)
class Search:
    """On one of a study's samples. Answers are low by at most the share `tolerance`."""

    study: Study
    sample: Sample
    tolerance: float = 1e-7

    @cached_property
    def _groups(self) -> Indices:
        """For each trace, those that it is pooled with: its climate, or else the whole sample."""
        traces = np.arange(self.sample.count)
        return climate_of(traces) if isinstance(self.sample, Plausible) else np.zeros_like(traces)

    @cached_property
    def _years(self) -> Indices:
        return np.bincount(self._groups) * self.sample.years

    @property
    def years(self) -> float:
        """The independent years that one reliability is counted over."""
        return int(self._years.min()) * getattr(self.sample, "worth", 1.0)

    @property
    def needed(self) -> int:
        """How many of the groups must meet the reliability."""
        confidence = self.study.spec.evaluation.confidence
        return needed(confidence) if confidence and isinstance(self.sample, Plausible) else 1

    @cached_property
    def _held(self) -> Array | None:
        cells = self.sample.count * self.sample.years * self.study.record.columns[0].size
        return self.sample.inflows(np.arange(self.sample.count)) if cells <= _HELD_CELLS else None

    def _failed_years(self, draft: Draft, traces: Indices, volumes: Array) -> Indices:
        """(volumes, traces), as `run` counts them."""
        played, asked = np.tile(traces, len(volumes)), volumes.repeat(len(traces))
        size = max(BATCH_CELLS // (months_in(self.sample.years) * draft.system.width), 1)
        failed = np.zeros(len(played), dtype=np.intp)
        for start in range(0, len(played), size):
            batch, held = slice(start, start + size), self._held
            inflow = (
                self.sample.inflows(played[batch]) if held is None else held.take(played[batch], 2)
            )
            months = draft.play(inflow, asked[batch]).failed[:, draft.counted]
            failed[batch] = by_year(months).any(axis=(1, 2)).sum(axis=0)
        return failed.reshape(len(volumes), len(traces))

    def _met(self, criterion: Criterion, failed: Indices) -> Flags:
        """For each group, from each trace's failed years."""
        value = 1 - np.bincount(self._groups, failed) / self._years
        return np.asarray(meets(criterion, value, value), dtype=bool)

    def largest(self, draft: Draft, reliability: float) -> float:
        """0 if no draft is so reliable, and infinite if every one is."""
        criterion = Criterion(metric="firm_annual_reliability", at_least=reliability)
        low, high = self._bracket(draft, criterion, skipping=True)
        if not draft.system.only_flows_downhill and 0 < low < np.inf:
            # By returns or transfers, a larger draft could help some trace that was skipped.
            ends = self._failed_years(draft, np.arange(self.sample.count), np.array([low, high]))
            at_low, at_high = (self._met(criterion, failed).sum() for failed in ends)
            if not at_low >= self.needed > at_high:
                low, _ = self._bracket(draft, criterion, skipping=False)
        return low

    def _bracket(self, draft: Draft, criterion: Criterion, skipping: bool) -> tuple[float, float]:
        """A draft that meets the criterion, and one just above it that does not."""
        met = partial(self._met, criterion)
        system, record = draft.system, self.study.record
        ceiling = most_in_a_year(system, record)
        usual = max(float(record.totals.mean()), 1e-3 * ceiling)
        low, high = 0.0, np.inf
        fewest, most = np.zeros_like(self._groups), np.full_like(self._groups, self.sample.years)
        while low < (1 - self.tolerance) * high and high > 1e-12 * ceiling:
            if low > _ENDLESS * ceiling:
                return np.inf, np.inf
            unsettled = (fewest < most) & (met(fewest) & ~met(most))[self._groups]
            traces = np.flatnonzero(unsettled) if skipping else np.arange(self.sample.count)
            volumes = _between(low, high, usual, max(_ABREAST // len(traces), 1))
            for volume, found in zip(
                volumes.tolist(), self._failed_years(draft, traces, volumes), strict=True
            ):
                failed = fewest.copy()
                failed[traces] = found
                if met(failed).sum() < self.needed:
                    high, most[traces] = volume, found
                    break
                low, fewest = volume, failed
        return low, high


def _between(low: float, high: float, usual: float, count: int) -> Array:
    """The drafts to try next, rising. A draft that fails settles more traces than one that holds,
    so the search comes down from the `usual` inflow in short steps."""
    if high == np.inf:
        return np.linspace(low, max(2 * low, usual), count + 1)[1:]
    if low == 0 and count == 1 and high > usual / 4:
        return np.array([0.8 * high])
    return np.linspace(low, high, count + 2)[1:-1]


def searches(study: Study, tolerance: float = 1e-7) -> dict[str, Search]:
    """A search on each of the study's samples, by name."""
    study.require_years()
    return {name: Search(study, sample, tolerance) for name, sample in study.samples.items()}
