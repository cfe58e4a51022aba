"""A run as its report sees it: which samples, policies and demands there are to show."""

from dataclasses import replace
from functools import cached_property

from experiments.report.page import Cell, Table
from experiments.report.palette import Look
from experiments.report.words import Words
from experiments.running.stored import Stored


class View:
    def __init__(self, stored: Stored) -> None:
        self.stored, self.study = stored, stored.study
        self.spec, self.system = stored.study.spec, stored.study.system
        self.words = Words(self.spec)
        self.policies = stored.adoptable
        self.resampled = list(self.study.resampled)
        self.simulated = [name for name in stored.samples if name != "historical"]
        self.baseline = self.spec.baseline if self.spec.baseline in self.policies else None
        self.ceiling = next((each for each in stored.policies if each not in self.policies), None)
        self.looks = [Look.of(self.spec, name) for name in self.policies]

    def value(self, sample: str, policy: str, metric: str) -> float:
        return self.stored.estimate(sample, policy, metric)[0]

    @cached_property
    def sells(self) -> bool:
        return any(
            self.value(s, p, "contract") > 0 for s in self.stored.samples for p in self.policies
        )

    @property
    def earns(self) -> bool:
        return self.sells and self.system.price > 0

    @cached_property
    def has_money(self) -> bool:
        return any(
            self.value(s, p, "objective") != 0 for s in self.simulated for p in self.policies
        )

    @property
    def demands(self) -> list[str]:
        return ["firm"] * (self.system.firm_demand > 0) + ["interruptible"] * self.sells

    def name(self, policy: str, note: str = "") -> Cell:
        return Cell(policy, note, colour=Look.of(self.spec, policy).colour)

    def cell(self, sample: str, policy: str, metric: str, versus: str | None = None) -> Cell:
        """An estimate over its interval. The data attributes say which row of the CSV it is."""
        estimate = self.stored.estimate(sample, policy, metric, versus)
        cell = self.words.cell(metric, *estimate, bool(versus) and metric != "share_of_ceiling")
        data = {"sample": sample, "policy": policy, "metric": metric}
        return replace(cell, data=data | ({"versus": versus} if versus else {}))

    def table(
        self,
        title: str,
        sample: str,
        metrics: list[str],
        versus: str | None = None,
        caption: str = "",
    ) -> Table:
        rows = [
            [self.name(policy), *(self.cell(sample, policy, metric, versus) for metric in metrics)]
            for policy in self.policies
            if policy != versus
        ]
        return Table(title, ["Policy", *map(self.words.heading, metrics)], rows, caption)
