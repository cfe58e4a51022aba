"""A finished run: its tables, and its traces played again."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from experiments.common.folder import MANIFEST, read_manifest, refuse_damaged_manifest
from experiments.measures.criteria import overall
from experiments.measures.scores import scores
from experiments.measures.tallies import Tallies
from experiments.runner.block_files import FLOWS, BlockFiles, Blocks, saved_ensemble
from experiments.runner.blocks import Portion
from experiments.runner.damage import damaged, read_arrays, read_table
from experiments.runner.summing import TABLES, TALLIES
from experiments.study.spec import Spec
from experiments.study.study import Study
from scenarios.record import Record
from sim.errors import DrawdownError, InputError, choices
from sim.outcome import Outcome
from sim.parts import Transfer
from sim.simulator import Plan, Start, play
from sim.system import CONTRACT, FIRM, Array
from sim.version import VERSION


class Corrected(InputError):
    """A stored trace was played by a rule that has since been corrected."""


class Finished(ABC):
    """A finished run, wherever it is held."""

    place: str  # for messages
    study: Study
    manifest: dict[str, Any]
    policies: list[str]
    samples: list[str]

    @abstractmethod
    def table(self, name: str) -> pd.DataFrame:
        """One of summary, differences and criteria; with a confidence, also climates; with windows,
        also windows; and with a calendar, also by_year."""

    @property
    @abstractmethod
    def arrays(self) -> dict[str, Array]:
        """The tallies and curves."""

    @abstractmethod
    def blocks(self, policy: str) -> Blocks: ...

    @cached_property
    def adoptable(self) -> list[str]:
        return [name for name in self.policies if self.study.spec.policy(name).adoptable]

    @cached_property
    def _estimates(self) -> dict[tuple[str, ...], tuple[float, float, float]]:
        summary, differences = (
            self.table(name)[TABLES[name]] for name in ("summary", "differences")
        )
        rows = [*summary.itertuples(index=False), *differences.itertuples(index=False)]
        return {tuple(row[:-3]): tuple(row[-3:]) for row in rows}

    def estimate(
        self, sample: str, policy: str, metric: str, versus: str | None = None
    ) -> tuple[float, float, float]:
        """Value, low and high; NaN where there is none."""
        key = (sample, policy, versus, metric) if versus else (sample, policy, metric)
        return self._estimates.get(key, (np.nan, np.nan, np.nan))

    def value(self, sample: str, policy: str, metric: str) -> float:
        """An estimate without its interval."""
        return float(self.estimate(sample, policy, metric)[0])

    def verdict(self, policy: str) -> str | None:
        """Over every criterion and judged sample. None if there is nothing to judge by."""
        rows = self.table("criteria")
        verdicts = rows.verdict[rows.policy == policy]
        return overall(verdicts) if len(verdicts) else None

    def tallies(self, sample: str, policy: str) -> Tallies:
        prefix = f"{self.samples.index(sample)}.{self.policies.index(policy)}."
        return {k.removeprefix(prefix): v for k, v in self.arrays.items() if k.startswith(prefix)}

    def curves(self, policy: str) -> Array:
        """(trees, decision dates, fills): the contract that the policy gives at each fill."""
        return self.arrays[f"curve.{self.policies.index(policy)}"]

    def annual(self, policy: str | None = None, sample: str | None = None) -> pd.DataFrame:
        """In order of sample, policy, trace and year."""
        policies = (
            self.policies if policy is None else [self.known("--policy", policy, self.policies)]
        )
        sample = sample and self.known("--sample", sample, self.samples)
        held = map(self.blocks, policies)
        table = pd.concat([blocks.annual(p, sample) for blocks in held for p in blocks.portions])
        ranks = (table["policy"].map(self.policies.index), table["sample"].map(self.samples.index))
        return table.iloc[np.lexsort((table["year"], table["trace"], *ranks))].reset_index(
            drop=True
        )

    def known(self, option: str, name: str, known: list[str]) -> str:
        if name not in known:
            raise InputError(f'{option}: {self.place} has no "{name}". {choices(name, known)}')
        return name

    def replay(self, policy: str, sample: str, trace: int, noting: bool = False) -> Outcome:
        """One trace, played again from its stored contracts: the policy itself is not needed."""
        self.known("--policy", policy, self.policies)
        if policy not in self.adoptable:
            raise InputError(f'--policy: "{policy}" is a bound, so it has no trace to replay.')
        source = self.study.sample(self.known("--sample", sample, self.samples))
        if not 0 <= trace < source.count:
            raise InputError(f"--trace: {trace} is not among the traces 0 to {source.count - 1}.")
        blocks, case = self.blocks(policy), self.samples.index(sample)
        portion = next(
            portion for portion in blocks.portions if trace in portion.traces(source.count)
        )
        column = int(np.searchsorted(portion.traces(source.count), trace))
        spec, system = self.study.spec, self.study.system_of(policy)
        contracts = blocks.array(portion, f"{case}.decisions")[:, [column]]
        plan = Plan(system, contracts, spec.decision_months(spec.policy(policy)), noting=noting)
        outcome = play(plan, Start(), source.inflows(np.array([trace])))
        names, kept = blocks.info(portion)["scores"], blocks.array(portion, f"{case}.scores")
        stored, played = dict(zip(names, kept[:, column], strict=True)), scores(outcome)
        rounding = 1e-6 * system.total_capacity
        if all(
            np.isclose(played[name][0], stored[name], rtol=1e-6, atol=rounding)
            for name in played.keys() & stored.keys()
        ):
            return outcome
        if self.manifest["version"] == VERSION:
            raise DrawdownError(f"{self.place}: trace {trace} no longer replays as it was stored.")
        raise Corrected(
            f'The months of "{policy}" cannot be replayed: these results are from an earlier '
            "drawdown, and a rule that they used has since been corrected. Their figures are as "
            "they were stored. Run the study again for the right ones, and see Upgrading in the "
            "manual."
        )

    def trace(self, policy: str, sample: str, trace: int) -> pd.DataFrame:
        """Month by month. `year` is the operating year, as in annual.parquet."""
        outcome = self.replay(policy, sample, trace)
        spec = self.study.spec
        timeline = replace(outcome.timeline, first_year=self.study.sample(sample).first_year)
        dates = timeline.dates(spec.decision_months(spec.policy(policy)))
        in_force = np.searchsorted(dates, np.arange(timeline.months), side="right") - 1
        columns: dict[str, Any] = {
            "year": timeline.operating_years,
            "month": timeline.calendar_months,
            "contract": outcome.decisions[in_force, 0],
        }
        return pd.DataFrame(columns | {name: values[:, 0] for name, values in _monthly(outcome)})


class Stored(Finished):
    """In a folder, read back with nothing from outside it. Tables are read when first asked for."""

    def __init__(self, folder: Path) -> None:
        refuse_damaged_manifest(folder)
        manifest = read_manifest(folder)
        if manifest is None or manifest.get("holds") != "run":
            raise InputError(
                f"{folder}: holds no results of `drawdown run` (no manifest.json of one)."
            )
        if not manifest.get("finished"):
            raise InputError(
                f"{folder}: this run is unfinished. Run the same command to resume it."
            )
        self.folder, self.place, self.manifest = folder, str(folder), manifest
        flows = read_arrays(folder / FLOWS)
        try:
            series = tuple(map(str, flows.get("series_names", ())))
            columns = [flows["flows"], flows["series"]] if series else [flows["flows"]]
            record = Record(int(flows["first_year"]), np.concatenate(columns, 2), len(series))
            spec = Spec.model_validate(manifest["study"])
            self.study = Study(spec, record, saved_ensemble(flows, len(series)), series=series)
            self.policies = list(manifest["policies"])
            self.samples = manifest["samples"]
        except (KeyError, ValueError) as error:
            raise damaged(f"{folder}: {MANIFEST} or {FLOWS}", error) from None
        self._tables: dict[str, pd.DataFrame] = {}

    def table(self, name: str) -> pd.DataFrame:
        if name not in self._tables:
            crc = self.manifest.get("table_crcs", {}).get(name)
            self._tables[name] = read_table(self.folder / f"data/{name}.parquet", crc)
        return self._tables[name]

    @cached_property
    def arrays(self) -> dict[str, Array]:
        return read_arrays(self.folder / TALLIES)

    def blocks(self, policy: str) -> BlockFiles:
        entry = self.manifest["policies"][policy]
        portions = [Portion(*map(int, text.split())) for text in entry["blocks"]]
        return BlockFiles(self.folder, entry["key"], portions)


def _monthly(outcome: Outcome) -> Iterator[tuple[str, Any]]:
    """Every (months, traces) series of an outcome, by its name in a trace."""
    system, history = outcome.system, outcome.history

    def demand(index: int) -> Iterator[tuple[str, Array]]:
        yield f"{system.demands[index].name}_demand", history.asked[:, index]
        yield f"{system.demands[index].name}_supplied", history.supplied[:, index]

    yield from (*demand(FIRM), *demand(CONTRACT), ("spill", outcome.spill))
    for lake, name in enumerate(system.names):
        for what in ("inflow", "evaporation", "release"):
            yield f"{what}_{name}", getattr(outcome, what)[:, lake]
        yield f"storage_{name}", outcome.storage[1:, lake]
    for place, name in enumerate(system.places):
        if place >= system.lakes:
            yield f"inflow_{name}", outcome.inflow[:, place]
        elif levels := system.dams[place].levels:
            yield f"level_{name}", levels.level_at(outcome.storage[1:, place])
        yield f"flow_{name}", history.flow[:, place]
    for index in range(CONTRACT + 1, len(system.demands)):
        yield from demand(index)
    for index, supply in enumerate(system.supplies):
        kind = "transfer" if isinstance(supply, Transfer) else "source"
        yield f"{kind}_{supply.name}", history.drawn[:, index]
    for index, name in enumerate(system.stage_names):
        yield f"stage_{name}", history.on[:, index].astype(int)
    for index, account in enumerate(system.accounts):
        yield f"account_{account.name}", history.balance[1:, index]
    for index, work in enumerate(system.works):
        yield f"work_{work.name}", outcome.open[:, index].astype(int)
    for lake, energy in outcome.energy.items():
        yield f"energy_{system.names[lake]}", energy
