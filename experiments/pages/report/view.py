"""A run as its report sees it: which samples, policies and demands there are to show."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from experiments.common.items import Cell, Item, Table, switch
from experiments.common.wording import last_digit
from experiments.pages.demands import demands_asking, ranked
from experiments.pages.palette import Estimate, Look
from experiments.pages.words import NO_STAGE, Words, sample_name
from experiments.runner.finished import Finished
from experiments.study.metrics import DEMANDS, Parts
from experiments.study.names import parts_of, stage_of
from experiments.study.problems import PLAUSIBLE
from sim.system import CONTRACT, System

MOST_DRAWN = 6  # demands that get charts of their own
_MOST_POLICIES = 8  # that a chart can hold; of more, it shows `MOST_DRAWN`
_ACROSS = 6  # metrics in one table


class View:
    def __init__(self, stored: Finished) -> None:
        self.stored, self.study = stored, stored.study
        self.spec, self.system = stored.study.spec, stored.study.system
        self.words = Words(self.spec)
        self.policies = stored.adoptable
        self.resampled = list(self.study.resampled)
        self.plausible = PLAUSIBLE if self.spec.evaluation.confidence else None
        self.simulated = [name for name in stored.samples if name != "historical"]
        self.baseline = self.spec.baseline if self.spec.baseline in self.policies else None
        self.ceiling = next((each for each in stored.policies if each not in self.policies), None)
        self.looks = [Look.of(self.spec, name) for name in self.policies]

    def value(self, sample: str, policy: str, metric: str) -> float:
        return self.stored.estimate(sample, policy, metric)[0]

    def ever(self, metric: str, samples: Sequence[str] = ()) -> bool:
        """Whether it is other than zero for some policy; by default, on any sample."""
        samples = samples or self.stored.samples
        return any(abs(self.value(s, p, metric)) > 0 for s in samples for p in self.policies)

    @cached_property
    def systems(self) -> dict[str, System]:
        return {policy: self.study.system_of(policy) for policy in self.policies}

    @cached_property
    def parts(self) -> Parts:
        return parts_of(self.spec)

    @cached_property
    def sells(self) -> bool:
        return self.ever("contract")

    @cached_property
    def earns(self) -> bool:
        """Whether there is a net revenue to show: of sales, energy, penalties or costs."""
        return self.ever("net_revenue") or self.ever("revenue")

    @cached_property
    def has_money(self) -> bool:
        return self.ever("objective", self.simulated)

    @cached_property
    def has_costs(self) -> bool:
        return any(self.ever(f"{name}_cost") for name in self.parts.supplies)

    @cached_property
    def money(self) -> list[str]:
        """Net revenue if there is any, and the objective if recreation makes it differ."""
        differs = any(
            abs(self.value(s, p, "objective") - self.value(s, p, "net_revenue")) > 0
            for s in self.simulated
            for p in self.policies
        )
        shown = {"net_revenue": self.earns, "objective": differs}
        return [metric for metric in shown if shown[metric]]

    @cached_property
    def demands(self) -> list[str]:
        """Those that ask for water under some policy, in the order of their claims."""
        asking = demands_asking(self.systems.values()) | ({CONTRACT} if self.sells else set())
        return ranked(self.system, asking)

    def least_met(self, who: str) -> float:
        """A demand's lowest annual reliability, under any policy on any simulated sample."""
        metric = f"{who}_annual_reliability"
        found = (self.value(s, p, metric) for s in self.simulated for p in self.policies)
        return min((each for each in found if each < 1), default=1.0)

    @cached_property
    def least_reliable(self) -> list[str]:
        """The demands to draw, still in the order of their claims."""
        chosen = sorted(self.demands, key=self.least_met)[:MOST_DRAWN]
        return [who for who in self.demands if who in chosen]

    @cached_property
    def cut(self) -> list[str]:
        """The demands that a stage did cut."""
        return [who for who in self.demands if self.ever(f"{who}_cut")]

    @cached_property
    def stages(self) -> list[str]:
        return list(dict.fromkeys(n for each in self.systems.values() for n in each.stage_names))

    def has_stage(self, policy: str, stage: str) -> bool:
        return stage in self.systems[policy].stage_names

    @cached_property
    def reserves(self) -> list[float]:
        """Those that policies keep, with no stage on."""
        return sorted({system.reserve for system in self.systems.values()} - {0})

    @property
    def reserve_label(self) -> str:
        same = len({system.reserve for system in self.systems.values()}) == 1
        return "reserve" if same else "a policy's reserve"

    @cached_property
    def drawn(self) -> list[Look]:
        """The policies that share a chart. Of many: the leader, the baseline, and then whichever
        differs most from those already chosen."""
        metrics = ["objective", "contract", "storage_mean", "storage_p05"]
        metrics += [f"{who}_annual_reliability" for who in self.demands]
        metrics += [f"{stage}_annual_frequency" for stage in self.stages]
        table = np.nan_to_num(
            [[self.value("bootstrap", p, m) for m in metrics] for p in self.policies]
        )
        if len(table) <= _MOST_POLICIES:
            return self.looks
        table /= np.where(np.ptp(table, axis=0) > 0, np.ptp(table, axis=0), 1)
        first = (self.stored.manifest["leader"], self.baseline)
        chosen = [index for index, name in enumerate(self.policies) if name in first]
        while len(chosen) < MOST_DRAWN:
            apart = np.abs(table[:, None] - table[chosen]).sum(axis=2).min(axis=1)
            apart[chosen] = -1
            chosen.append(int(apart.argmax()))
        return [self.looks[index] for index in sorted(chosen)]

    @property
    def not_all_drawn(self) -> str:
        """To end a caption."""
        if len(self.drawn) == len(self.looks):
            return ""
        return f" Of the {len(self.looks)} policies, {len(self.drawn)} that differ most are drawn."

    def estimates(
        self, sample: str, metric: str, scale: float = 1.0, shift: float = 0.0
    ) -> list[Estimate]:
        """Of the policies that are drawn, as `shift` + `scale` × each figure."""
        found = (self.stored.estimate(sample, look.name, metric) for look in self.drawn)
        return [(shift + scale * a, shift + scale * b, shift + scale * c) for a, b, c in found]

    def by_sample(
        self, make: Callable[[str], Sequence[Item]], samples: Sequence[str] = ()
    ) -> list[Item]:
        """A switch; by default, among the simulated samples."""
        return switch(
            "Sample", {sample_name(each): make(each) for each in samples or self.simulated}
        )

    def stated(self, sample: str, policy: str, metric: str) -> str:
        """For a sentence: with its unit, and the digits that its table has."""
        value, low, high = self.stored.estimate(sample, policy, metric)
        return self.words.with_unit(metric, value, last_digit(low, high))

    @property
    def own_traces(self) -> str:
        given = self.spec.ensemble is None or self.spec.ensemble.kind == "traces"
        return "your own traces" if given else "the runs of years"

    def file_name(self, who: str) -> str:
        """A demand's part in the name of a figure, which never holds a user's text."""
        return who if who in DEMANDS else f"demand-{self.spec.demand_names.index(who) - CONTRACT}"

    def name(self, policy: str, note: str = "") -> Cell:
        return Cell(policy, note, colour=Look.of(self.spec, policy).colour)

    def cell(self, sample: str, policy: str, metric: str, versus: str | None = None) -> Cell:
        """An estimate over its interval. The data attributes say which row of the CSV it is."""
        stage = stage_of(metric)
        if stage in self.stages and not versus and not self.has_stage(policy, stage):
            return Cell(NO_STAGE)
        estimate = self.stored.estimate(sample, policy, metric, versus)
        cell = self.words.cell(metric, *estimate, bool(versus) and metric != "share_of_ceiling")
        data = {"sample": sample, "policy": policy, "metric": metric}
        return replace(cell, data=data | ({"versus": versus} if versus else {}))

    def tables(
        self,
        title: str,
        sample: str,
        metrics: list[str],
        versus: str | None = None,
        caption: str = "",
    ) -> list[Table]:
        rows = [
            [self.name(policy), *(self.cell(sample, policy, metric, versus) for metric in metrics)]
            for policy in self.policies
            if policy != versus
        ]
        columns = ["Policy", *map(self.words.heading, metrics)]
        return Table(title, columns, rows, caption).in_parts(_ACROSS)
