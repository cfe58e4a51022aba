"""One policy on one sample: its estimates, and its criteria in each window."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from experiments.measures import summary
from experiments.measures.confidence import by_climate, judge_climates, meets
from experiments.measures.criteria import PASS, UNDECIDED, judge, traces_needed
from experiments.measures.summary import Row, Scored, Scores
from experiments.measures.tallies import Tallies, add
from experiments.measures.windows import Watched, deciding
from experiments.runner.block_files import Blocks
from experiments.runner.blocks import Case, window_prefix
from experiments.study.metrics import Metric
from experiments.study.names import misspelt_stage
from experiments.study.spec import Criterion
from experiments.study.study import Study
from scenarios.samples import Given, Plausible


def windows_of(study: Study, case: Case) -> list[tuple[int, int]]:
    """Those in which the case is judged, as `sim.timeline.windows` gives them."""
    judged = study.spec.criteria and case.sample.name in study.judged
    return study.spec.evaluation.windows(case.sample.years) if judged else []


@dataclass(frozen=True, eq=False)
class Played:
    """A policy's blocks, on the case of this `number`: whole, or in one window."""

    study: Study
    policy: str
    blocks: Blocks
    number: int
    case: Case
    metrics: Mapping[str, Metric]  # that were measured
    capacity: float
    window: str = ""

    @cached_property
    def scored(self) -> Scored:
        policy, sample, first = (
            self.study.spec.policy(self.policy),
            self.case.sample,
            self.blocks.portions[0],
        )
        chunks: Callable[[], Iterable[Scores]] = partial(
            self.blocks.scores, self.number, self.window
        )
        if self.blocks.portions[-1].start == 0:  # one run of traces is small enough to keep at hand
            chunks = partial(iter, list(chunks()))
        # A trace's worst drought need not fall in a window, so that has no extremes to go by.
        extreme = {} if self.window else self.blocks.read(first, f"{self.number}.extreme.")
        names = self.blocks.about["scores"][1:]
        return Scored(
            chunks,
            policy.members,
            ceiling=not policy.adoptable,
            extremes=dict(zip(names, extreme["scores"], strict=True)) if extreme else None,
            extreme_below=extreme.get("below"),
            declared=dict(self.metrics),
            climates=isinstance(sample, Plausible),
            worth=sample.worth if isinstance(sample, Given) else 1.0,
        )

    @cached_property
    def tallies(self) -> tuple[list[Tallies], Tallies]:
        """Those that intervals need, for each tree; and the sums of all."""
        by_member: dict[int, Tallies] = {}
        total: Tallies = {}
        for portion in self.blocks.portions:
            read = self.blocks.read(portion, f"{self.number}.{self.window}tally.")
            if counts := {name: values.astype(float) for name, values in read.items()}:
                add(total, counts)
                own = {
                    name: n for name, n in counts.items() if name.startswith(("below", "yearly"))
                }
                add(by_member.setdefault(portion.part % self.scored.members, {}), own)
        return list(by_member.values()), total

    @cached_property
    def rows(self) -> dict[str, Row]:
        """Each metric's estimate and interval, in the order of the metrics."""
        rows = summary.ratio_rows(self.scored) if self.scored.metrics else []
        if not self.scored.ceiling and Watched(self.metrics).needs_tallies:
            rows += summary.storage_rows(self.scored, self.tallies[0], self.capacity)
        found = {row["metric"]: row for row in rows}
        return {name: found[name] for name in self.metrics if name in found}

    def _judged(self, criterion: Criterion) -> Row:
        """On the plausible climates, it also has each one's figure, as `climates`."""
        metric, scored, ran = self.metrics[criterion.metric], self.scored, self.case.sample.count
        row = self.rows[criterion.metric] | criterion.model_dump()
        if scored.climates:
            below = self.tallies[1].get("below_by_climate", np.zeros(0))
            found = by_climate(metric, scored.chunks(), below, self.capacity)
            row |= judge_climates(criterion, found, self.study.spec.evaluation.confidence or 1.0)
            row |= {"climates": found.value, "met": meets(criterion, found.value, found.value)}
        else:
            row["verdict"] = judge(criterion, row)
            if row["verdict"] == UNDECIDED and not isinstance(self.case.sample, Given):
                row["traces_needed"] = traces = traces_needed(criterion, metric, row, ran)
                trees = -(-scored.members * traces // ran) if traces and row["by_trees"] else None
                row["trees_needed"] = trees
        # A misspelt stage would pass only for being counted as never on.
        if row["verdict"] == PASS and misspelt_stage(
            self.study.spec, self.policy, criterion.metric
        ):
            row["verdict"] = UNDECIDED
        return row

    def criteria(self) -> Iterator[tuple[Row, list[Row]]]:
        """For each criterion: the row that decides, and that of each window if there are any."""
        spans, opens = windows_of(self.study, self.case), self.case.sample.first_year
        watched = Watched.of(self.study, windows=True).metrics
        same = (self.study, self.policy, self.blocks, self.number, self.case)
        parts = [Played(*same, watched, self.capacity, window_prefix(n)) for n in range(len(spans))]
        for criterion in self.study.spec.criteria:
            own = dict(zip(spans, parts, strict=True))
            if not spans[1:] or criterion.metric not in watched:
                own = {(0, self.case.sample.years): self}
            rows = [
                part._judged(criterion)
                | {"first_year": opens + first, "last_year": opens + stop - 1}
                for (first, stop), part in own.items()
            ]
            yield deciding(criterion, rows), rows if spans else []
