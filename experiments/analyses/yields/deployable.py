"""Deployable output: the largest demand at which a plan gets the verdict pass.

A trial is costly, so a search plays only the sample that last refused a volume. It asks the others
when its bracket has closed, first roughly and then finely.
"""

from collections.abc import Callable, Collection
from dataclasses import dataclass, field
from decimal import ROUND_DOWN, Context

import numpy as np

from experiments.analyses.yields.standing import Standing, uncut_volume
from experiments.measures.criteria import PASS, UNDECIDED, overall
from experiments.runner.trial import Trial
from policies.firm_yield import most_in_a_year

CRITERIA, NOTHING, MOST, NO_LIMIT = "criteria", "nothing passes", "most", "no limit"
_FINE, _COARSE, _ROUGH = 1.004, 1.02, 1.1  # how wide a bracket may be left
_MORE = 1.01
_LEAST, _ENDLESS = 1e-6, 1000  # times the most that a year of the record could supply


@dataclass(frozen=True)
class Output:
    volume: float  # 0 if nothing passes, and infinite if everything does
    limit: str = CRITERIA  # what sets it
    unmet: tuple[str, ...] = ()  # the metrics of the criteria that a little more does not pass
    sample: str = ""  # on which they do not
    margin: float = np.nan  # half the width of its interval


def _round(volume: float) -> float:
    return float(f"{volume:.4g}")


@dataclass(eq=False)
class Edge:
    """The search on one system. `samples` has the likeliest to refuse first, and is kept so."""

    trial: Callable[[float], Trial]
    samples: list[str]
    least: float
    most: float
    _trials: dict[float, Trial] = field(default_factory=dict)
    _verdicts: dict[tuple[float, str], dict[str, str]] = field(default_factory=dict)

    def _on(self, volume: float, sample: str) -> str:
        if (volume, sample) not in self._verdicts:
            if volume not in self._trials:
                self._trials[volume] = self.trial(volume)
            rows = self._trials[volume].criteria(sample)
            self._verdicts[volume, sample] = {
                row["metric"]: overall(r["verdict"] for r in rows if r["metric"] == row["metric"])
                for row in rows
            }
        return overall(self._verdicts[volume, sample].values())

    def _holds(self, volume: float, good: Collection[str]) -> bool:
        """On every sample. One that refuses goes first from now on."""
        for sample in self.samples:
            if self._on(volume, sample) not in good:
                self.samples.insert(0, self.samples.pop(self.samples.index(sample)))
                return False
        return True

    def _known(self, good: Collection[str], floor: float) -> tuple[float, float]:
        """Above `floor`: the least volume that any sample has refused, and the largest below it
        that the first sample has accepted."""
        seen = {at: overall(own.values()) in good for at, own in self._verdicts.items()}
        high = min((v for (v, _), ok in seen.items() if not ok and v > floor), default=np.inf)
        first = self.samples[0]
        return max([floor, *(v for v, sample in seen if sample == first and v < high)]), high

    def _bracket(
        self, good: Collection[str], guess: float, step: float, width: float, floor: float = 0.0
    ) -> tuple[float, float]:
        """A volume that holds, or `floor`, and one just above that does not, or infinity."""
        stride = step
        while True:
            low, high = self._known(good, floor)
            if low >= self.most or high <= max(low * width, self.least):
                if low == floor or self._holds(low, good):
                    return low, high
                stride = step
                continue
            if low and high < np.inf:
                volume = (low * high) ** 0.5
            elif low or high < np.inf:
                volume, stride = low * stride if low else high / stride, stride**2
            else:
                volume = guess
            self._on(min(max(_round(volume), self.least), self.most), self.samples[0])

    def largest(self, guess: float, step: float) -> float:
        """It passes, and 1% more does not."""
        self._bracket([PASS], guess, step, _ROUGH)
        low, _ = self._bracket([PASS], guess, _COARSE, _FINE)
        while low and (more := float(f"{low * _MORE:.12g}")) < self.most:
            if not self._holds(more, [PASS]):
                break
            floor = _round(more) if self._holds(min(_round(more), self.most), [PASS]) else more
            low, _ = self._bracket([PASS], guess, _COARSE, _FINE, min(floor, self.most))
        return low

    def not_failing(self, volume: float, guess: float) -> float:
        """Roughly, the largest that does not clearly fail, given a `volume` that passes."""
        order = list(self.samples)
        low, high = self._bracket([PASS, UNDECIDED], guess, 1.05, _COARSE, volume)
        self.samples[:] = order
        return (low + high) / 2 if low and high < np.inf else low

    def refusal(self, volume: float) -> tuple[tuple[str, ...], str]:
        """The metrics that do not pass at the next volume that was refused, and their sample."""
        for (_, sample), own in sorted(i for i in self._verdicts.items() if i[0][0] > volume):
            if unmet := tuple(metric for metric, verdict in own.items() if verdict != PASS):
                return unmet, sample
        return (), ""


class Outputs:
    """Of one plan. Each search starts where the last one ended."""

    def __init__(self, plan: Standing) -> None:
        self._plan, self._samples, self._last = plan, list(plan.study.judged), 0.0

    def find(self, year: int | None = None) -> Output:
        """In a year, with its interval; or else on the study as it is written."""
        plan = self._plan
        unit = plan.trial(1.0, year)
        system = unit.system or unit.study.system_of(plan.policy)
        scale = most_in_a_year(system, plan.study.record)
        uncut = uncut_volume(system, plan.demand, running=year is None) * (1 + 1e-12)
        most = float(Context(4, ROUND_DOWN).create_decimal(min(uncut, _ENDLESS * scale)))
        if not most:
            return Output(0.0, MOST, margin=0.0)
        least = min(_round(_LEAST * scale), most)
        edge = Edge(lambda volume: plan.trial(volume, year), self._samples, least, most)
        guess = self._last or plan.system.a_year(plan.demand) or scale / 10
        volume = edge.largest(guess, 1.03 if self._last else _ROUGH)
        if volume >= most and uncut > _ENDLESS * scale:
            return Output(np.inf, NO_LIMIT, margin=0.0)
        self._last = volume
        if volume >= most:
            return Output(volume, MOST, margin=0.0)
        margin = np.nan if year is None else (edge.not_failing(volume, guess) - volume) / 2
        return Output(volume, CRITERIA if volume else NOTHING, *edge.refusal(volume), margin)
