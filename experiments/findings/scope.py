"""What a run has to show: its samples, policies, demands, stages and money."""

from collections.abc import Sequence
from functools import cached_property

import pandas as pd

from experiments.runner.finished import Finished
from experiments.study.demands import demands_asking, ranked
from experiments.study.names import parts_of
from experiments.study.problems import PLAUSIBLE
from sim.system import CONTRACT


class Scope:
    """Of the policies that could be adopted."""

    def __init__(self, stored: Finished) -> None:
        self.stored, self.study = stored, stored.study
        self.spec, self.system = stored.study.spec, stored.study.system
        self.parts = parts_of(self.spec)
        self.policies = stored.adoptable
        self.systems = {policy: self.study.system_of(policy) for policy in self.policies}
        self.resampled = list(self.study.resampled)
        self.plausible = PLAUSIBLE if self.spec.evaluation.confidence else None
        self.simulated = [name for name in stored.samples if name != "historical"]
        self.baseline = self.spec.baseline if self.spec.baseline in self.policies else None
        self.ceiling = next((name for name in stored.policies if name not in self.policies), None)
        stages = (name for system in self.systems.values() for name in system.stage_names)
        self.stages = list(dict.fromkeys(stages))
        self.dated = bool(self.spec.evaluation.start_year)
        self.windowed = bool(self.spec.criteria and self.spec.evaluation.windows()[1:])

    def value(self, sample: str, policy: str, metric: str) -> float:
        """An estimate; NaN if it is empty, or if the version that made the run lacked it."""
        return self.stored.estimate(sample, policy, metric)[0]

    def by_year(self, sample: str, policy: str, metric: str) -> pd.DataFrame:
        """`value`, `low` and `high`, by the calendar's years. Empty if the run did not keep it."""
        table = self.stored.table("by_year")
        own = (table["sample"] == sample) & (table.policy == policy) & (table.metric == metric)
        return table[own].set_index("year")

    def ever(self, metric: str, samples: Sequence[str] = ()) -> bool:
        """Whether it is other than zero for some policy; by default, on any sample."""
        samples = samples or self.stored.samples
        return any(abs(self.value(s, p, metric)) > 0 for s in samples for p in self.policies)

    def has_stage(self, policy: str, stage: str) -> bool:
        """Whether the policy has a stage of just that name."""
        return stage in self.systems[policy].stage_names

    @cached_property
    def sells(self) -> bool:
        return self.ever("contract")

    @cached_property
    def has_money(self) -> bool:
        return self.ever("objective", self.simulated)

    @cached_property
    def money(self) -> list[str]:
        """Net revenue if there is any, and the objective if recreation makes it differ."""
        differs = any(
            abs(self.value(s, p, "objective") - self.value(s, p, "net_revenue")) > 0
            for s in self.simulated
            for p in self.policies
        )
        shown = {"net_revenue": self.ever("net_revenue") or self.ever("revenue")}
        return [metric for metric, wanted in (shown | {"objective": differs}).items() if wanted]

    @cached_property
    def demands(self) -> list[str]:
        """Those that ask for water under some policy, in the order of their claims."""
        asking = demands_asking(self.systems.values()) | ({CONTRACT} if self.sells else set())
        return ranked(self.system, asking)

    @cached_property
    def cut(self) -> list[str]:
        """The demands that a stage did cut."""
        return [who for who in self.demands if self.ever(f"{who}_cut")]
