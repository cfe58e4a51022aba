"""A run that leaves no file: the same blocks, played here and held as they are."""

from dataclasses import replace
from functools import cached_property
from typing import Any

import pandas as pd

from experiments.measures.summary import Scores, pooled_value
from experiments.measures.tuning import fitting_context
from experiments.runner.block_files import Blocks
from experiments.runner.blocks import (
    Block,
    Case,
    Portion,
    Years,
    play_block,
    portions,
    replayed_tallies,
    score_case,
)
from experiments.runner.finished import Finished
from experiments.runner.jobs import block_of, fit, opening_manifest
from experiments.runner.pool import cores
from experiments.runner.summing import Summed, sum_up
from experiments.study.metrics import Metric
from experiments.study.study import Study
from policies.kinds import AnyPolicy
from scenarios.samples import Given
from sim.cores import using_cores
from sim.errors import SolveError
from sim.system import Array

_MOST_KEPT = 12_000_000  # numbers in the traces of one sample


def kept_case(study: Study, name: str) -> Case:
    """A sample whose traces the study and its variants keep, if they are few enough."""
    sample = study.samples[name]
    if (
        isinstance(sample, Given)
        or sample.count * sample.years * study.record.columns[0].size > _MOST_KEPT
    ):
        return Case(name, sample)
    kept: dict[bytes, Array] = study.given.files.remembered(
        f"traces {name} {study.sampled_by}", dict
    )
    return Case(name, sample, drawn=kept)


class HeldBlocks(Blocks):
    """Played when they are first read."""

    def __init__(self, blocks: dict[Portion, Block], threads: int) -> None:
        self.portions, self._blocks, self._threads = list(blocks), blocks, threads
        self._years: dict[Portion, list[Years]] = {portion: [] for portion in blocks}
        self._scored: dict[int, tuple[set[str] | None, list[Scores]]] = {}

    @cached_property
    def saved(self) -> dict[Portion, dict[str, Any]]:
        with using_cores(self._threads):
            return {p: play_block(b, self._years[p].append) for p, b in self._blocks.items()}

    def scores_alone(self, case: int, metric: Metric) -> list[Scores]:
        """Of one sample. Unless all have been played, it is played for the scores of this metric
        and nothing else. If a second metric is then asked for, it is played for every score."""
        if "saved" in vars(self):
            return list(self.scores(case))
        needs, before = {metric.top, metric.bottom}, self._scored.get(case)
        if not before or not (before[0] is None or needs <= before[0]):
            only = None if before else needs
            with using_cores(self._threads):
                played = [s for b in self._blocks.values() for s in score_case(b, case, only)]
            self._scored[case] = only, played
        return self._scored[case][1]

    def count_for_charts(self) -> None:
        for portion, block in self._blocks.items():
            if block.start:
                self.saved[portion] |= replayed_tallies(block, self.saved[portion])

    def read(self, portion: Portion, prefix: str) -> dict[str, Any]:
        saved = self.saved[portion]
        return {name.removeprefix(prefix): saved[name] for name in saved if name.startswith(prefix)}

    def annual(self, portion: Portion, sample: str | None) -> pd.DataFrame:
        import pyarrow

        self.saved  # noqa: B018 (played, if it has not been)
        table = pd.concat(pyarrow.table(years()).to_pandas() for years in self._years[portion])
        return table[table["sample"] == sample] if sample else table


class InMemory(Finished):
    """Only what is asked for is played and summed up. A policy that could fail, in a solver or in
    its own code, is played at once, so that it fails here."""

    place = "this evaluation"

    def __init__(self, study: Study, policies: list[AnyPolicy]) -> None:
        study.require_years()
        self.study, self.samples = study, list(study.samples)
        self.policies = [policy.name for policy in policies]
        self._cases = [kept_case(study, name) for name in study.samples]
        try:
            self._blocks = {policy.name: self._fit(policy) for policy in policies}
        except SolveError as error:
            raise SolveError(f"{error} `run` would save the program.") from None

    def _fit(self, policy: AnyPolicy) -> HeldBlocks:
        with using_cores(cores()):
            fitted, cases = fit(policy, fitting_context(self.study, policy)), self._cases
        held = {
            part: replace(block_of(self.study, cases, True, policy, fitted, part), charts=False)
            for part in portions(cases, policy.members, True, policy.most_traces)
        }
        # A solver or a user's code has a memory, so it takes its batches in turn.
        blocks = HeldBlocks(held, cores() if policy.is_a_rule else 1)
        if not policy.is_a_rule:
            blocks.saved  # noqa: B018
        return blocks

    @cached_property
    def _summed(self) -> Summed:
        return sum_up(self.study, self._cases, self._blocks, detail=True)

    @cached_property
    def manifest(self) -> dict[str, Any]:  # type: ignore[override]
        return opening_manifest(self.study, self.samples) | self._summed.manifest

    def table(self, name: str) -> pd.DataFrame:
        return self._summed.table(name)

    def value(self, sample: str, policy: str, metric: str) -> float:
        declared = self.study.metrics[metric]
        if policy not in self.adoptable or not declared.pooled:
            return super().value(sample, policy, metric)
        case = self.samples.index(sample)
        return pooled_value(declared, self._blocks[policy].scores_alone(case, declared))

    @cached_property
    def arrays(self) -> dict[str, Array]:
        for blocks in self._blocks.values():
            blocks.count_for_charts()
        return sum_up(self.study, self._cases, self._blocks, detail=True).arrays

    def blocks(self, policy: str) -> Blocks:
        return self._blocks[policy]
