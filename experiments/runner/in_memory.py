"""A run that leaves no file: the same blocks, played here and held as they are."""

from functools import cached_property
from typing import Any

import pandas as pd

from experiments.measures.tuning import fitting_context
from experiments.runner.block_files import Blocks
from experiments.runner.blocks import Case, Played, Portion, play_block, portions
from experiments.runner.finished import Finished
from experiments.runner.jobs import block_of, fit, opening_manifest
from experiments.runner.summing import sum_up
from experiments.study.study import Study
from policies.kinds import AnyPolicy
from sim.errors import SolveError
from sim.system import Array


class _HeldBlocks(Blocks):
    def __init__(self, played: dict[Portion, Played]) -> None:
        self.portions, self._played = list(played), played

    def read(self, portion: Portion, prefix: str) -> dict[str, Any]:
        arrays = self._played[portion].arrays.items()
        return {name.removeprefix(prefix): each for name, each in arrays if name.startswith(prefix)}

    def annual(self, portion: Portion, sample: str | None) -> pd.DataFrame:
        table = pd.concat(each.to_pandas() for each in self._played[portion].annual)
        return table[table["sample"] == sample] if sample else table


class InMemory(Finished):
    place = "this evaluation"

    def __init__(self, study: Study, policies: list[AnyPolicy]) -> None:
        study.require_years()
        cases = [Case(name, each) for name, each in study.samples.items()]
        self.study, self.samples = study, list(study.samples)
        self.policies = [each.name for each in policies]
        try:
            self._blocks = {each.name: self._play(each, cases) for each in policies}
        except SolveError as error:
            raise SolveError(f"{error} `run` would save the program.") from None
        self._summed = sum_up(study, cases, self._blocks, detail=True)

    def _play(self, policy: AnyPolicy, cases: list[Case]) -> Blocks:
        fitted, played = fit(policy, fitting_context(self.study, policy)), {}
        for portion in portions(cases, policy.members, True, policy.most_traces):
            annual: list[Any] = []
            block = block_of(self.study, cases, True, policy, fitted, portion)
            played[portion] = Played(play_block(block, annual.append), annual)
        return _HeldBlocks(played)

    @cached_property
    def manifest(self) -> dict[str, Any]:  # type: ignore[override]
        return opening_manifest(self.study, self.samples) | self._summed.manifest

    def table(self, name: str) -> pd.DataFrame:
        return self._summed.tables[name]

    @property
    def arrays(self) -> dict[str, Array]:
        return self._summed.arrays

    def blocks(self, policy: str) -> Blocks:
        return self._blocks[policy]
