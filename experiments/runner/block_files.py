"""The stored blocks of one run, and the keys that say when they may be reused."""

import hashlib
import io
import json
import re
from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import groupby
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from experiments.common.folder import write
from experiments.measures.summary import Scores
from experiments.measures.windows import Watched
from experiments.runner.blocks import Case, Portion
from experiments.runner.damage import DamageError, damaged, read_arrays, read_checked, read_table
from experiments.runner.pool import product_key
from experiments.study.study import Study
from policies.kinds import AnyPolicy
from scenarios.record import Record
from scenarios.runs import Runs
from sim.system import Array

if TYPE_CHECKING:
    import pandas as pd

FLOWS = "data/flows.npz"
_BLOCK_FILE = re.compile(r"(\.drawdown-partial-)?[0-9a-f]{16}-\d+-\d+\.(parquet|npz)")


def digest(*parts: Any) -> str:
    def plain(value: Any) -> str:
        return hashlib.sha256(np.ascontiguousarray(value).data).hexdigest() + str(np.shape(value))

    return hashlib.sha256(json.dumps(parts, sort_keys=True, default=plain).encode()).hexdigest()[
        :16
    ]


def study_keys(study: Study, cases: Sequence[Case] = ()) -> dict[str, str]:
    """What every block depends on, named so that a refusal can say what changed."""
    evaluation = study.spec.evaluation.model_dump(exclude={"baseline"})
    stresses = [(case.name, *case.scaling) for case in cases]
    ensemble = list(_ensemble_arrays(study).values()) or [None]
    return {
        "drawdown's version": product_key(),
        "the system": digest(study.system.fingerprint, study.spec.units.volume),
        "the inflows": digest(study.record.first_year, study.record.flows, *ensemble),
        "the traces, years or seed": digest(evaluation, stresses),
    }


def policy_key(study: Study, policy: AnyPolicy, shared: dict[str, str], code: str) -> str:
    """`code` is the digest that the policy's own code gave when it was loaded."""
    system = study.system_of(policy.name)
    tuned_for = study.spec.as_data()["criteria"] if getattr(policy, "meet_criteria", False) else []
    watched = list(Watched.of(study).metrics) if study.spec.evaluation.windows() else []
    return digest(
        shared,
        watched,
        list(study.judged),
        policy.model_dump(mode="json"),
        system.fingerprint,
        study.record.columns[..., len(system.places) :],
        decision_months(study, policy),
        study.policy_checksums.get(policy.name),
        code,
        tuned_for,
    )


def decision_months(study: Study, policy: AnyPolicy) -> tuple[int, ...]:
    """A policy's dates. The ceiling must allow for every policy's."""
    spec = study.spec
    if policy.adoptable:
        return spec.decision_months(policy)
    return tuple(
        sorted({month for policy in spec.policies for month in spec.decision_months(policy)})
    )


def _ensemble_arrays(study: Study) -> dict[str, Any]:
    """Runs are kept as the one record that they are cut from."""
    runs = study.ensemble
    if not isinstance(runs, Runs):
        return {} if runs is None else {"ensemble": runs}
    cutting = [runs.record.first_year, runs.length, runs.step, int(runs.wrap)]
    return {"runs_record": runs.record.columns, "runs": cutting}


def saved_ensemble(arrays: Mapping[str, Any], series: int) -> Array | Runs | None:
    """What `save_flows` kept of it."""
    if "runs" not in arrays:
        return arrays.get("ensemble")
    first_year, length, step, wrap = arrays["runs"].tolist()
    return Runs(Record(first_year, arrays["runs_record"], series), length, step, bool(wrap))


def save_flows(folder: Path, study: Study) -> None:
    file = io.BytesIO()
    more = _ensemble_arrays(study)
    if study.series:
        more["series"] = study.record.columns[..., -len(study.series) :]
        more["series_names"] = np.array(study.series)
    np.savez_compressed(file, first_year=study.record.first_year, flows=study.record.flows, **more)
    write(folder / FLOWS, file.getvalue())


class Blocks(ABC):
    """One policy's played blocks."""

    portions: list[Portion]

    @abstractmethod
    def read(self, portion: Portion, prefix: str) -> dict[str, Any]:
        """The block's arrays whose names start with `prefix`, by the rest of their names."""

    @abstractmethod
    def annual(self, portion: Portion, sample: str | None) -> "pd.DataFrame":
        """Its years; by default, of every sample."""

    def array(self, portion: Portion, name: str) -> Any:
        """One that the block must hold."""
        return self.read(portion, name)[""]

    def info(self, portion: Portion) -> dict[str, Any]:
        return json.loads(str(self.array(portion, "info")))

    @cached_property
    def about(self) -> dict[str, Any]:
        """The first block's info. All blocks name their scores alike."""
        return self.info(self.portions[0])

    def scores(self, case: int, window: str = "") -> Iterator[Scores]:
        """A run of traces at a time, in order: of whole traces, or of the window of this prefix."""
        names = self.about["window_scores" if window else "scores"]
        for _, together in groupby(self.portions, key=lambda portion: portion.start):
            parts = [
                part
                for portion in together
                for part in self.read(portion, f"{case}.{window}scores").values()
            ]
            if parts:
                table = np.hstack(parts)
                yield dict(zip(names, table[:, table[0].argsort()], strict=True))


@dataclass(frozen=True, eq=False)
class BlockFiles(Blocks):
    """In a results folder."""

    folder: Path
    key: str
    portions: list[Portion]

    def paths(self, portion: Portion) -> tuple[Path, Path]:
        name = f"{self.key}-{portion.start}-{portion.part}"
        return (
            self.folder / f"annual.parquet/{name}.parquet",
            self.folder / f"data/blocks/{name}.npz",
        )

    def save(self, portion: Portion, files: tuple[bytes, bytes]) -> None:
        """The .npz goes last, and marks the block as done."""
        for path, data in zip(self.paths(portion), files, strict=True):
            if data:
                write(path, data)

    def has(self, portion: Portion) -> bool:
        """Whether the block is stored, and sound in every byte that is ever read."""
        try:
            info = json.loads(str(self.read(portion, "")["info"]))
            if info["annual_bytes"]:
                read_checked(self.paths(portion)[0], info["annual_crc"])
        except (DamageError, KeyError):
            return False
        return True

    def read(self, portion: Portion, prefix: str) -> dict[str, Any]:
        return read_arrays(self.paths(portion)[1], prefix)

    def array(self, portion: Portion, name: str) -> Any:
        try:
            return super().array(portion, name)
        except KeyError:
            raise damaged(self.paths(portion)[1], ValueError(f"it lacks {name}")) from None

    def annual(self, portion: Portion, sample: str | None) -> "pd.DataFrame":
        return read_table(self.paths(portion)[0], self.info(portion).get("annual_crc"), sample)


def sweep(folder: Path, keep: Sequence[BlockFiles]) -> None:
    """Delete blocks that no longer belong, and nothing else."""
    kept = {path for files in keep for portion in files.portions for path in files.paths(portion)}
    for inside in ("annual.parquet", "data/blocks"):
        for path in (folder / inside).glob("*"):
            if path not in kept and _BLOCK_FILE.fullmatch(path.name):
                path.unlink()


def holds_any(folder: Path, key: str) -> bool:
    return any((folder / "data/blocks").glob(f"{key}-*.npz"))
