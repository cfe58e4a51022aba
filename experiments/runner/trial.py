"""One policy's verdict and a few metrics, as a run would give them, with nothing else measured."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from experiments.measures.criteria import FAIL, overall
from experiments.measures.summary import Row
from experiments.measures.tallies import Tallies
from experiments.measures.tuning import fitting_context
from experiments.measures.windows import Watched
from experiments.runner.blocks import Block, Case, Portion, batches, play_case, portions
from experiments.runner.in_memory import HeldBlocks, kept_case
from experiments.runner.jobs import block_of, fit
from experiments.runner.pool import cores
from experiments.runner.verdicts import Played
from experiments.study.scaling import UNSCALED, Scaling
from experiments.study.study import Study
from optimizer.effort import Effort
from policies.base import Fitted
from scenarios.climates import climate_of
from scenarios.samples import Plausible
from sim.cores import using_cores
from sim.outcome import Outcome
from sim.system import Indices, System


@dataclass(frozen=True, eq=False)
class Trial:
    """Each sample is played only when it is asked for, and its traces are kept for the next trial.
    A solver meets them in another order than in a run, so may differ within its gap."""

    study: Study
    policy: str
    metrics: Sequence[str] = ()  # besides those of the criteria
    system: System | None = None  # in place of the policy's own, which is then fitted on this
    threads: int = 0  # by default, one a core
    climates: Sequence[int] | None = None  # the only plausible ones to play
    kept: bool = True  # whether its traces are worth keeping
    scaling: Scaling = UNSCALED
    tally: Callable[[Outcome], Tallies] | None = None  # what else to count, on the bootstrap
    _played: dict[str, Played] = field(default_factory=dict, init=False)

    @cached_property
    def fitted(self) -> Fitted:
        policy = self.study.spec.policy(self.policy)
        context = fitting_context(self.study, policy)
        with using_cores(self.threads or cores()):
            return fit(policy, replace(context, system=self.system or context.system))

    def _blocks(self, case: Case) -> dict[Portion, Block]:
        study, policy = self.study, self.study.spec.policy(self.policy)
        more = self.tally if case.name == "bootstrap" else None
        parts = portions([case], policy.members, False)
        blocks = {p: block_of(study, [case], False, policy, self.fitted, p) for p in parts}
        return {
            part: replace(
                block,
                work=[(number, case, self._among(case, own)) for number, _, own in block.work],
                system=self.system or study.system_of(self.policy),
                only=replace(Watched.of(study, self.metrics), more=more),
            )
            for part, block in blocks.items()
        }

    def _among(self, case: Case, traces: Indices) -> Indices:
        if self.climates is None or not isinstance(case.sample, Plausible):
            return traces
        return traces[np.isin(climate_of(traces), self.climates)]

    def _case(self, sample: str) -> Case:
        case = kept_case(self.study, sample)
        return replace(case, scaling=self.scaling, drawn=case.drawn if self.kept else None)

    def outcomes(self, sample: str) -> Iterator[Outcome]:
        """Month by month, a batch of traces at a time. They are played afresh, and not kept."""
        for block in self._blocks(self._case(sample)).values():
            policy = block.start(Effort()) if block.start else None
            for _, case, traces in block.work:
                for batch in batches(case.sample, block.system, traces):
                    yield play_case(block, case, batch, policy)

    def on(self, sample: str) -> Played:
        """Its `rows` are the estimates, by metric."""
        if sample not in self._played:
            study, policy = self.study, self.study.spec.policy(self.policy)
            case, only = self._case(sample), Watched.of(study, self.metrics)
            system = self.system or study.system_of(self.policy)
            blocks = self._blocks(case)
            held = HeldBlocks(blocks, (self.threads or cores()) if policy.is_a_rule else 1)
            self._played[sample] = Played(
                study, self.policy, held, 0, case, only.metrics, system.total_capacity
            )
        return self._played[sample]

    def criteria(self, sample: str) -> list[Row]:
        """The row that decides each criterion, as criteria.csv has it."""
        return [row for row, _ in self.on(sample).criteria()]

    def verdict(self) -> str:
        """It stops at the first sample on which it fails."""
        found: list[str] = []
        for sample in self.study.judged:
            found += [] if FAIL in found else [row["verdict"] for row in self.criteria(sample)]
        return overall(found)
