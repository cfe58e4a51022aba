"""An outlook's chances, by year and by month, from the traces that met each event."""

from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache, partial
from typing import Any, Literal

import numpy as np
import pandas as pd

from experiments.analyses.outlook.events import Event
from experiments.analyses.outlook.options import Option
from experiments.analyses.outlook.position import Position, Sample
from experiments.analyses.outlook.question import Question
from experiments.measures.intervals import chance_bounds, half_width, share_bounds, unseen
from experiments.measures.tallies import Tallies
from experiments.study.study import Study
from scenarios.readers.steps import month_text
from sim.calendar import months_after
from sim.simulator import Plan, play
from sim.system import Array, Indices, System
from sim.timeline import months_in

IN_YEAR = ("chance_in_year", "low_in_year", "high_in_year")
Span = Literal["within", "in_year"]
Counts = Tallies
"""Of one tree's traces. `first` is (events, traces): the step of each, or else one past the
last."""


@lru_cache(maxsize=20_000)
def _bounds(hits: tuple[int, ...], traces: tuple[int, ...], worth: float) -> tuple[float, ...]:
    """From each tree's counts. A trace is `worth` so many independent ones."""
    if worth == 1:
        return chance_bounds(np.array(hits), np.array(traces))
    share = sum(hits) / sum(traces)
    return share, *share_bounds(share, np.nan, max(sum(traces) * worth, 1.0))


@dataclass(frozen=True, eq=False)
class Outlook:
    study: Study
    question: Question
    position: Position
    samples: dict[str, Sample]
    systems: dict[Option, System]  # each with today's storage as its initial
    events: list[Event]
    contracts: dict[Option, Array]  # today's, on each tree
    counts: dict[tuple[Option, str], list[Counts]]  # by sample, for each tree
    _monthly: dict[tuple[Option, str, int], Array] = field(default_factory=dict)

    @property
    def storage(self) -> Array:
        """Today's, on the study's own system."""
        return self.position.held(self.position.basis)

    @property
    def months(self) -> list[str]:
        steps = range(months_in(self.question.years))
        return [month_text(self.position.opening + step) for step in steps]

    def stands_until(self, option: Option) -> int:
        """The calendar month on whose first day today's contract is next decided."""
        spec = self.study.spec
        if option.contract is not None:
            return spec.operation.year_start
        months = spec.decision_months(spec.policy(option.name))
        return min(months, key=lambda month: months_after(month, self.position.month + 1))

    def _chance(self, option: Option, sample: str, event: int, hits: Any) -> tuple[float, ...]:
        if not self.events[event].possible(self.systems[option]):
            return 0.0, 0.0, 0.0
        traces = tuple(tree["first"].shape[1] for tree in self.counts[option, sample])
        return _bounds(tuple(map(int, hits)), traces, getattr(self.samples[sample], "worth", 1.0))

    def chance(
        self, option: Option, sample: str, event: int, years: int, span: Span = "within"
    ) -> tuple[float, ...]:
        """The chance of an event within so many years, or in the last of them, and its 95%
        interval."""
        trees = self.counts[option, sample]
        within = ((tree["first"][event] < months_in(years)).sum() for tree in trees)
        in_year = (tree["in_year"][event, years - 1] for tree in trees)
        return self._chance(option, sample, event, within if span == "within" else in_year)

    def by_month(self, option: Option, sample: str, event: int) -> Array:
        """(months, 6): the chance up to each month and that in it, each with its interval."""
        if (option, sample, event) not in self._monthly:
            trees, months = self.counts[option, sample], months_in(self.question.years)
            within = [np.bincount(t["first"][event], minlength=months + 1).cumsum() for t in trees]
            during = [tree["in_month"][event] for tree in trees]
            chance = partial(self._chance, option, sample, event)
            steps = zip(np.transpose(within), np.transpose(during), strict=False)
            self._monthly[option, sample, event] = np.array(
                [chance(a) + chance(b) for a, b in steps]
            )
        return self._monthly[option, sample, event]

    def _first(self, option: Option, sample: str, event: int) -> Indices:
        """(traces,), in their order."""
        trees, first = self.counts[option, sample], np.zeros(self.samples[sample].count, dtype=int)
        for number, tree in enumerate(trees):
            first[number :: len(trees)] = tree["first"][event]
        return first

    def difference(self, option: Option, versus: Option, sample: str, event: int) -> Array:
        """(months, 3): its chance up to each month less the other's, paired trace by trace, and the
        interval. Either may differ on a kind of trace that was not drawn."""
        steps = np.arange(months_in(self.question.years))[:, None]
        own, other = (self._first(side, sample, event) <= steps for side in (option, versus))
        gaps = own.astype(float) - other
        count = max(gaps.shape[1] * getattr(self.samples[sample], "worth", 1.0), 1.0)
        error = np.fmax(half_width(gaps.var(axis=1) / count, count), unseen(count))
        return np.clip(gaps.mean(axis=1)[:, None] + error[:, None] * [0, -1, 1], -1, 1)

    @property
    def main_sample(self) -> str:
        """The forecast, or else the draw from the most years."""
        return next(iter(self.samples))

    @cached_property
    def main_event(self) -> tuple[int | None, int]:
        """What a board must know first, and the step that it is given up to, a year ahead. That is
        a senior demand's shortfall if it has one chance in twenty, or else the next stage that is
        not on today, or else any shortfall that may come."""
        first, step = next(iter(self.contracts)), months_in(1) - 1
        chance = {i: self.by_month(first, self.main_sample, i)[step, 0] for i in self.shown}
        system, on = self.systems[first], self.stages_on(first)
        seniors = {system.demands[who].name for who in system.seniors} - {"interruptible"}
        events = {i: self.events[i] for i in chance if chance[i] > 0}
        short = sorted(
            (i for i in events if events[i].kind == "shortfall"), key=lambda i: -chance[i]
        )
        grave = [i for i in short if events[i].of in seniors and chance[i] >= 0.05]
        coming = [i for i in events if events[i].kind == "stage_on" and events[i].of not in on]
        coming.sort(key=lambda i: -chance[i])
        return next(iter([*grave, *coming, *short]), None), step

    def triggers(self, option: Option) -> dict[str, Array]:
        """By stage, (months,): the combined storage below which it comes on, where that is so."""
        system = self.systems[option]
        timeline = system.timeline(months_in(self.question.years), self.position.start.offset or 0)
        found = {}
        for stage in (stage for stage in system.stages if stage.name):
            for test in (test for test in stage.when if test.below):
                together = len(test.gauge.of) in (0, system.lakes)
                if together and test.gauge.what in ("storage", "level"):
                    today = self.position.today.standing(system)
                    values = today.monthly(test.bound)[timeline.calendar_months - system.year_start]
                    table = system.dams[0].levels if test.gauge.what == "level" else None
                    found[stage.name] = (
                        np.interp(values, table.level, table.storage) if table else values
                    )
        return found

    @cached_property
    def monthly(self) -> pd.DataFrame:
        """A row for each option, sample, event and month. A change that is tried has its paired
        difference from the policy that it changes, and any other option from the first."""
        names, parts, months = {option.name: option for option in self.contracts}, [], self.months
        columns = ["chance", "low", "high", "chance_in_month", "low_in_month", "high_in_month"]
        columns += ["difference", "difference_low", "difference_high"]
        labels: list[tuple[Any, ...]] = []
        for (option, sample), (index, event) in (
            (pair, numbered) for pair in self.counts for numbered in enumerate(self.events)
        ):
            versus, gaps = (
                names[option.versus or next(iter(names))],
                np.full((len(months), 3), np.nan),
            )
            gaps = gaps if versus == option else self.difference(option, versus, sample, index)
            parts.append(np.hstack([self.by_month(option, sample, index), gaps]))
            bounds = (event.bounds.get(what, np.nan) for what in ("storage", "level"))
            rest = (*bounds, "" if versus == option else versus.name)
            labels += [
                (option.name, sample, event.name, event.of, month, *rest) for month in months
            ]
        first, last = ["option", "sample", "event", "of", "month"], ["storage", "level", "versus"]
        table = pd.DataFrame(labels, columns=first + last).join(
            pd.DataFrame(np.vstack(parts), columns=columns)
        )
        return table[first + columns[:6] + last + columns[6:]]

    @property
    def levels(self) -> dict[str, float]:
        """Today's, of each lake that has a table of them."""
        system = self.study.system
        lakes = zip(system.names, system.levels(self.storage[:, None])[:, 0].tolist(), strict=True)
        return {name: level for name, level in lakes if not np.isnan(level)}

    def stages_on(self, option: Option) -> list[str]:
        """The stages that are on today under the option."""
        system, start = self.systems[option], replace(self.position.start, standing=False)
        flows = self.samples[self.main_sample].inflows(np.arange(1))[: months_in(1)]
        on = play(Plan(system), start, flows).history.on[0, :, 0]
        return [name for number, name in enumerate(system.stage_names) if on[number]]

    @property
    def has_stages(self) -> bool:
        return any(event.kind == "stage_on" for event in self.events)

    def as_data(self) -> dict[str, Any]:
        """What `--json` prints. Lists of chances run from within one year upwards."""
        study, years = self.study, range(1, self.question.years + 1)

        def chances(option: Option, sample: str, index: int) -> dict[str, Any]:
            event = self.events[index]
            chance = partial(self.chance, option, sample, index)
            rows = [chance(year) + chance(year, "in_year") for year in years]
            lists = dict(
                zip(("chance", "low", "high", *IN_YEAR), zip(*rows, strict=True), strict=True)
            )
            whose = {"of": event.of} if event.of else {}
            return {"sample": sample, "event": event.name} | whose | event.bounds | lists

        dated = {}
        if self.position.date is not None or self.question.tries:
            table = self.monthly.astype(object).where(self.monthly.notna(), None)
            dated = {
                "date": self.months[0],
                "notes": self.position.notes,
                "monthly": table.to_dict("records"),
            }
        return dated | {
            "storage": dict(zip(study.system.names, self.storage.tolist(), strict=True)),
            "levels": self.levels,
            "last_inflow": self.question.last_inflow,
            "synthetic": study.spec.inflows.synthetic,
            "traces": study.spec.evaluation.traces,
            "within_years": list(years),
            "options": [
                {
                    "name": option.name,
                    "contract": float(today.mean()),
                    "contract_by_tree": today.tolist(),
                    "stands_until_month": self.stands_until(option),
                    "stages_on": self.stages_on(option),
                    "chances": [
                        chances(option, sample, index)
                        for sample in self.samples
                        for index in range(len(self.events))
                    ],
                }
                for option, today in self.contracts.items()
            ],
        }

    @cached_property
    def shown(self) -> list[int]:
        """The events worth a place on a page: not the shortfall of a demand that asks nothing."""
        asked = np.sum([tree["asked"] for trees in self.counts.values() for tree in trees], axis=0)
        idle = {name for name, n in zip(self.study.spec.demand_names, asked, strict=True) if not n}
        events = enumerate(self.events)
        return [i for i, event in events if event.kind != "shortfall" or event.of not in idle]

    @cached_property
    def table(self) -> pd.DataFrame:
        rows = [
            (
                *(option.name, today.mean(), today.min(), today.max(), sample, event.name),
                *(event.bounds.get("storage", np.nan), years),
                *self.chance(option, sample, index, years),
                *(event.of, event.bounds.get("level", np.nan)),
                *self.chance(option, sample, index, years, "in_year"),
            )
            for option, today in self.contracts.items()
            for sample in self.samples
            for index, event in enumerate(self.events)
            for years in range(1, self.question.years + 1)
        ]
        columns = ["option", "contract", "contract_least", "contract_most", "sample", "event"]
        columns += ["storage", "within_years", "chance", "low", "high", "of", "level", *IN_YEAR]
        return pd.DataFrame(rows, columns=columns)
