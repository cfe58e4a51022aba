"""Results as users hold them, in memory or in a folder."""

import copy
import os
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from experiments.commands.output import answer
from experiments.common.folder import locked
from experiments.common.items import Item, Points
from experiments.pages.page import fragment
from experiments.pages.report.verdict import scoreboard, sentences
from experiments.pages.sentences import headline
from experiments.pages.view import View
from experiments.runner.finished import Finished, Stored
from sim.arguments import reports_wrong_types
from sim.errors import InputError

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@reports_wrong_types
class Evaluation:
    """What `evaluate` gives. Figures are in the study's units, and each table is a fresh copy."""

    def __init__(self, finished: Finished) -> None:
        self._finished, self._policies = finished, finished.policies

    def __repr__(self) -> str:
        return f"<Evaluation of {', '.join(self._policies)}>"

    def _repr_html_(self) -> str:
        view = View(self._finished)
        items: list[Item] = [headline(view)]
        items += [scoreboard(view), Points(sentences(view))] if view.policies else []
        return fragment(view.spec, items)

    @property
    def summary(self) -> pd.DataFrame:
        """Each metric and its 95% interval: sample, policy, metric, value, low, high."""
        return self._finished.table("summary").copy()

    @property
    def differences(self) -> pd.DataFrame:
        """sample, policy, versus, metric, value, low, high: paired, trace by trace."""
        return self._finished.table("differences").copy()

    @property
    def criteria(self) -> pd.DataFrame:
        """Each criterion's verdict, for each policy and judged sample. The rows of `plausible`
        also have its `confidence`: the share of climates that meet it."""
        return self._finished.table("criteria").copy()

    @property
    def climates(self) -> pd.DataFrame:
        """Each criterion's value in each plausible climate, and whether it is met there."""
        if not self._finished.study.spec.evaluation.confidence:
            raise InputError(f"{self._finished.place}: has no climates. Set evaluation.confidence.")
        return self._finished.table("climates").copy()

    @property
    def windows(self) -> pd.DataFrame:
        """As `criteria`, with a row for every window, from `first_year` to `last_year`."""
        if not self._finished.study.spec.evaluation.windows():
            raise InputError(f"{self._finished.place}: has no windows. Set evaluation.start_year.")
        return self._finished.table("windows").copy()

    @property
    def by_year(self) -> pd.DataFrame:
        """Reliability, stages, works, net revenue and storage in each year of the calendar."""
        if not self._finished.study.spec.evaluation.start_year:
            raise InputError(f"{self._finished.place}: has no calendar. Set evaluation.start_year.")
        return self._finished.table("by_year").copy()

    @property
    def manifest(self) -> dict[str, Any]:
        """The resolved study, checksums, versions, solves and relaxations."""
        return copy.deepcopy(self._finished.manifest)

    def value(self, policy: str, metric: str, sample: str = "bootstrap") -> float:
        """One estimate from `summary`."""
        finished = self._finished
        finished.known("policy", policy, finished.policies)
        finished.known("metric", metric, list(finished.study.metrics))
        finished.known("sample", sample, finished.samples)
        return finished.value(sample, policy, metric)

    def annual(self, policy: str | None = None, sample: str | None = None) -> pd.DataFrame:
        """One row for each year of each trace; by default of every policy and sample."""
        return self._finished.annual(policy, sample)

    def trace(self, policy: str, sample: str = "bootstrap", trace: int = 0) -> pd.DataFrame:
        """One trace, month by month."""
        return self._finished.trace(policy, sample, trace)

    def explain(
        self, policy: str, month: str | None = None, sample: str | None = None, trace: int = 0
    ) -> dict[str, Any]:
        """Why a month of one trace, such as "1965-08", went as it did: its `stages`, `lookups`,
        `accounts`, and `claims` with all that stopped each. By default, the first shortfall."""
        from experiments.analyses.explain import explain
        from experiments.pages.explain import digest

        found = explain(self._finished, policy, month, sample, trace)
        answer(lambda: digest(self._finished.study.spec, found), lambda: found)
        return found

    def verdict(self, policy: str) -> str | None:
        """The policy's "pass", "fail" or "undecided"; None if there is nothing to judge by."""
        finished = self._finished
        return finished.verdict(finished.known("policy", policy, finished.policies))

    def figures(self) -> dict[str, "Figure"]:
        """Every chart of the report and the brief as a new Matplotlib figure, by the name that its
        file has in figures/. They do not belong to pyplot, so need no closing."""
        from experiments.pages.build import figures

        return figures(self._finished)


@reports_wrong_types
class Results(Evaluation):
    """A results folder: what `run` gives. It has all that an `Evaluation` has."""

    def __init__(self, folder: str | os.PathLike[str]) -> None:
        self._folder = Path(folder)
        super().__init__(Stored(self._folder))

    def __repr__(self) -> str:
        return f"Results({str(self.folder)!r})"

    @property
    def folder(self) -> Path:
        """Where the files are."""
        return self._folder

    def report(self) -> Path:
        """Write brief.html, report.html, its figures and its workbook afresh. Returns the
        report's path."""
        from experiments.pages.build import build_report

        with locked(self.folder):
            return build_report(Stored(self.folder))
