"""A study as users hold it in Python."""

import copy
import os
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from experiments.common.items import Points, prose_table
from experiments.common.wording import counted, listed
from experiments.pages.page import fragment
from experiments.pages.words import Words, years_of
from experiments.study import study as checked
from experiments.study.reading import load_study
from experiments.study.unchecked import Unchecked
from sim.arguments import reports_wrong_types
from sim.errors import InputError

if TYPE_CHECKING:
    import pandas as pd


@reports_wrong_types
class Study:
    """A study that has been read and checked. It never changes: `replace` gives a changed copy.

    `source` is the path of a study file, or a dict with its keys, in which paths are relative to
    the working folder and a DataFrame can stand for any `file`. `inflows` is a DataFrame in place
    of `inflows.file`: daily or monthly, with a date or period index, or year and month columns.
    Every problem is raised in one `InputError`, but for those in a policy's own code: that runs
    only when the policy is played, or given to `check`.
    """

    _unchecked: Unchecked
    _checked: checked.Study

    def __init__(
        self,
        source: "str | os.PathLike[str] | Mapping[str, Any] | Study",
        inflows: "pd.DataFrame | pd.Series | None" = None,
    ) -> None:
        unchecked = unchecked_of(source, keep=True)
        if inflows is not None:
            from scenarios.readers.frames import is_frame

            if not is_frame(inflows):
                raise InputError(f"inflows: must be a DataFrame, not {type(inflows).__name__}.")
            unchecked = unchecked.changed({"inflows": inflows})
        self._take(unchecked, source.notes if isinstance(source, Study) else [])

    def _take(self, unchecked: Unchecked, noted: list[str]) -> None:
        vars(self).update(_unchecked=unchecked, _checked=load_study(unchecked, noted))

    def __setattr__(self, name: str, value: object) -> None:
        raise AttributeError(
            "A Study cannot be changed. `study.replace(...)` gives a changed copy."
        )

    def __delattr__(self, name: str) -> None:
        self.__setattr__(name, None)

    def __reduce__(self) -> tuple[Any, ...]:
        return Study, (self._unchecked,)

    @property
    def name(self) -> str:
        """Its title."""
        return self._checked.spec.name

    @property
    def data(self) -> dict[str, Any]:
        """A copy of its keys, as a study file would hold them."""
        return copy.deepcopy(self._unchecked.data)

    @property
    def notes(self) -> list[str]:
        """What `check` would note about it, gaps that were filled included."""
        return self._checked.notes + self._checked.filled

    def replace(self, **changes: Any) -> "Study":
        """A checked copy, with these top-level keys changed.

        A dict is merged into its table, as in `firm={"demand": 90}`, and None removes a key. A list
        replaces a list, but a dict changes it by name: `reservoirs={"Lake": {"capacity": 600}}`, or
        `policies={"mine": rule}`. `inflows` may be a new DataFrame. A place's `inflow` is replaced
        whole.
        """
        changed = object.__new__(Study)
        changed._take(self._unchecked.changed(changes), self.notes)
        return changed

    def save(self, folder: str | os.PathLike[str], *, overwrite: bool = False) -> Path:
        """Write study.toml in `folder`, with every file that it needs, and return its path.

        DataFrames become CSV files, and functions pickles. `folder` may instead be a .toml file.
        """
        from experiments.study.saving import save

        return save(self._unchecked, as_path(folder, "folder"), overwrite)

    def __repr__(self) -> str:
        return f"<Study {self.name!r}: {self._size()}>"

    def _size(self) -> str:
        spec, record = self._checked.spec, self._checked.record
        lakes = counted(len(spec.reservoirs), "reservoir")
        return f"{lakes}, years {years_of(record)}"

    def _repr_html_(self) -> str:
        study, spec = self._checked, self._checked.spec
        words = Words(spec)
        samples = (f"{name} ({counted(s.count, 'trace')})" for name, s in study.samples.items())
        facts = {
            "Basin": f"{self._size()}, holding {words.volume(study.system.total_capacity)}",
            "Mean inflow": f"{words.volume(study.record.totals.mean())} a year",
            "Stages": listed(stage.name for stage in spec.stages),
            "Samples": listed(samples),
            "Policies": listed(policy.name for policy in spec.policies),
            "Criteria": listed(map(words.criterion, spec.criteria)),
        }
        rows = [(key, text or "none") for key, text in facts.items()]
        table = prose_table("", ["Part", "Holds"], rows)
        return fragment(spec, [table, Points(self.notes)] if self.notes else [table])


def as_path(given: Any, name: str) -> Path:
    if not isinstance(given, str | os.PathLike):
        raise InputError(f"{name}: must be a path, not {type(given).__name__}.")
    return Path(given)


def unchecked_of(source: Any, keep: bool = False) -> Unchecked:
    """Whatever can stand for a study, before it is checked."""
    if isinstance(source, Study):
        return source._unchecked
    if isinstance(source, Unchecked):
        return source
    if isinstance(source, Mapping):
        return Unchecked.of(source)
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"study: must be a path, a dict or a Study, not {type(source).__name__}.")
    return Unchecked.read(Path(source), keep)


def load(
    source: Any, policies: Mapping[str, Any] | None = None, keep: bool = False, **overrides: Any
) -> checked.Study:
    """Checked, with other `policies` or keys of [evaluation]. A `Study` repeats no note. With
    `keep`, a study file's own files are held in memory."""
    unchecked = unchecked_of(source, keep).evaluated(**overrides)
    if policies is not None:
        unchecked = unchecked.with_policies(policies)
    if not isinstance(source, Study):
        return load_study(unchecked)
    return (
        source._checked if unchecked is source._unchecked else load_study(unchecked, source.notes)
    )
