"""What the public functions take, and how it is read."""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

if TYPE_CHECKING:
    from pandas import DataFrame

    from experiments.commands.notebook import Study
    from experiments.study.study import Study as Checked

File = str | os.PathLike[str]
AnyStudy: TypeAlias = "File | Mapping[str, Any] | Study"
Policies = Sequence[str] | Mapping[str, Any]
Storage = str | float | Mapping[str, float | str] | Sequence[str] | None
Pairs = Mapping[str, Any] | Sequence[str] | None
Flows: TypeAlias = "File | DataFrame | Mapping[str, Any] | None"
Levels = str | Mapping[str, float | Sequence[float]] | Sequence[str] | None


def load(study: AnyStudy, policies: Policies | None = None, **options: Any) -> Checked:
    from experiments.commands.notebook import load

    return load(study, policies if isinstance(policies, Mapping) else None, **options)


def out_path(out: File) -> Path:
    from experiments.commands.notebook import as_path

    return as_path(out, "out")


def many(given: Any) -> list[Any]:
    """One name or number may stand for a list of one."""
    return list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [given]


def named(policies: Any) -> list[Any]:
    """Policies that were given whole are the study's only ones, so none need be named."""
    return [] if isinstance(policies, Mapping) else many(policies)
