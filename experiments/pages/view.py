"""A run as its pages see it: the findings, the policies to draw, and figures as cells."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cached_property, partial
from statistics import median_low

import numpy as np

from experiments.common.items import Cell, Item, Table, switch
from experiments.common.wording import last_digit
from experiments.findings.findings import Findings, find
from experiments.findings.scope import Scope
from experiments.findings.standards import Check
from experiments.measures.confidence import needed
from experiments.pages.palette import Look
from experiments.pages.words import NO_STAGE, Words, sample_name
from experiments.runner.finished import Finished
from experiments.study.metrics import DEMANDS
from experiments.study.names import stage_of
from experiments.study.spec import Criterion
from scenarios.climates import CLIMATES
from sim.system import CONTRACT, Array

MOST_DRAWN = 6  # demands that get charts of their own
_MOST_POLICIES = 8  # that a chart can hold; of more, it shows `MOST_DRAWN`
_ACROSS = 6  # metrics in one table


class View(Scope):
    criterion_word, trace_word = "criterion", "trace"

    def __init__(self, stored: Finished) -> None:
        super().__init__(stored)
        self.words = Words(self.spec)
        self.looks = [Look.of(self.spec, name) for name in self.policies]
        self.climates_needed = needed(self.spec.evaluation.confidence or 0.0)

    @cached_property
    def findings(self) -> Findings:
        return find(self)

    @property
    def first(self) -> str:
        """The policy that the findings are about: the favoured one, or the nearest miss."""
        return next(iter(self.findings.verdicts))

    @property
    def net_name(self) -> str:
        """Net revenue is cash, where the run shows that there are no penalties in it."""
        none = self.value("bootstrap", self.first, "penalties") == 0 and not self.ever("penalties")
        return self.measure("cash" if none else "net_revenue")

    def money_step(self, metric: str) -> float:
        """The last digit of money on the fit years: that of the comparison, so that sums add up."""
        compared = metric if metric in ("objective", "present_value") else "net_revenue"
        gap = partial(self.stored.estimate, "bootstrap", metric=compared, versus=self.baseline)
        steps = [last_digit(*gap(policy)[1:]) for policy in self.policies]
        return median_low([step for step in steps if step] or [0.0])

    def amount(self, policy: str, metric: str, sample: str = "bootstrap", versus: str = "") -> Cell:
        """An estimate with no interval."""
        cell = replace(self.cell(sample, policy, metric, versus), note="")
        money = sample == "bootstrap" and self.words.metrics[metric].unit.startswith("money")
        if not (money and (step := self.money_step(metric))):
            return cell
        value = self.stored.estimate(sample, policy, metric, versus)[0]
        show = self.words.change if versus else self.words.value
        return replace(cell, text=show(metric, value, step))

    def apart(self, metric: str, other: str) -> str:
        """How the first policy compares with another on the fit years, up to the other's name."""
        if not (lead := self.findings.leads[metric, "bootstrap", self.first, other]).clear:
            return "too close to tell from"
        amount = self.words.value(metric, abs(lead.value), self.money_step(metric))
        return f"{amount} {'better' if lead.value > 0 else 'worse'} than"

    def against(self, check: Check) -> str:
        """A sentence with a check's figure, where and when that is, and its bounds."""
        where = f"on the {self.sample_name(check.sample)}"
        if check.climates is not None:
            where = f"or worse in {CLIMATES + 1 - self.climates_needed} of the {CLIMATES} climates"
        return (
            f"{self.measure(check.criterion.metric)}: {self.words.figure(check)} {where}"
            f"{self.words.during(check)}, against {self.words.bounds(check.criterion)}."
        )

    @property
    def all_years(self) -> str:
        """To follow a figure of whole traces, where it could be taken for a window's."""
        return ", over all years" if self.windowed else ""

    def check_cell(self, check: Check) -> Cell:
        """A check's estimate over its interval, and its window."""
        metric = check.criterion.metric
        if not check.window or check.absent:
            return self.cell(check.sample, check.policy, metric)
        cell = self.words.cell(metric, *check.pooled)
        return replace(cell, note=(cell.note + self.words.during(check)).strip())

    def sample_name(self, sample: str) -> str:
        """What this page calls a sample, to follow "the"."""
        return sample_name(sample)

    def measure(self, metric: str) -> str:
        """What this page calls a metric."""
        return self.words.metrics[metric].title

    def standard(self, criterion: Criterion) -> str:
        """A criterion as a title: what is measured, and its bounds."""
        return f"{self.measure(criterion.metric)}: {self.words.bounds(criterion)}"

    def least_met(self, who: str) -> float:
        """A demand's lowest annual reliability, under any policy on any sample."""
        return next((short.met for short in self.findings.shortfalls if short.demand == who), 1.0)

    @cached_property
    def least_reliable(self) -> list[str]:
        """The demands to draw, still in the order of their claims."""
        chosen = sorted(self.demands, key=self.least_met)[:MOST_DRAWN]
        return [who for who in self.demands if who in chosen]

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
        """The policies that share a chart. Of many: the leader, any nearest miss, the baseline,
        and then whichever differs most from those already chosen."""
        metrics = ["objective", "contract", "storage_mean", "storage_p05"]
        metrics += [f"{who}_annual_reliability" for who in self.demands]
        metrics += [f"{stage}_annual_frequency" for stage in self.stages]
        table = np.nan_to_num(
            [[self.value("bootstrap", p, m) for m in metrics] for p in self.policies]
        )
        if len(table) <= _MOST_POLICIES:
            return self.looks
        table /= np.where(np.ptp(table, axis=0) > 0, np.ptp(table, axis=0), 1)
        first = (self.findings.leader, self.first, self.baseline)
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

    def estimates(self, sample: str, metric: str, scale: float = 1, shift: float = 0) -> Array:
        """(drawn policies, 3): each estimate and its interval, as `shift` + `scale` × itself."""
        found = [self.stored.estimate(sample, look.name, metric) for look in self.drawn]
        return shift + scale * np.array(found)

    def by_sample(
        self, make: Callable[[str], Sequence[Item]], samples: Sequence[str] = ()
    ) -> list[Item]:
        """A switch; by default, among the simulated samples."""
        options = {sample_name(name): make(name) for name in samples or self.simulated}
        return switch("Sample", options)

    def stated(self, sample: str, policy: str, metric: str) -> str:
        """For a sentence: with its unit, and the digits that its table has."""
        value, low, high = self.stored.estimate(sample, policy, metric)
        return self.words.with_unit(metric, value, last_digit(low, high))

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
        self, title: str, sample: str, metrics: list[str], versus: str = "", caption: str = ""
    ) -> list[Table]:
        """A row for each policy, and a column for each metric."""
        rows = [
            [self.name(policy), *(self.cell(sample, policy, metric, versus) for metric in metrics)]
            for policy in self.policies
            if policy != versus
        ]
        columns = ["Policy", *map(self.words.heading, metrics)]
        return Table(title, columns, rows, caption).in_parts(_ACROSS)
