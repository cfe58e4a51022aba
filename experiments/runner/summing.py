"""Sums stored blocks up into a run's tables, a run of traces at a time."""

import io
import zlib
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from experiments.common.folder import write
from experiments.measures import summary
from experiments.measures.confidence import by_climate, judge_climates, meets
from experiments.measures.criteria import PASS, UNDECIDED, judge, traces_needed
from experiments.measures.summary import Row, Scored, Scores
from experiments.measures.tallies import Tallies, add
from experiments.runner.block_files import Blocks
from experiments.runner.blocks import Case
from experiments.study.metrics import score
from experiments.study.names import misspelt_stage
from experiments.study.study import Study
from optimizer.effort import Effort
from scenarios.extremes import CANDIDATES
from scenarios.samples import Given, Plausible, Resampled, Sample
from sim.system import CONTRACT, Array, System

if TYPE_CHECKING:
    import pandas as pd

ESTIMATE = ["metric", "value", "low", "high"]
TABLES = {
    "summary": ["sample", "policy", *ESTIMATE],
    "differences": ["sample", "policy", "versus", *ESTIMATE],
    "criteria": [
        "sample", "policy", "metric", "at_least", "at_most", "value", "low", "high", "verdict",
        "traces_needed", "trees_needed",
    ],
}  # fmt: skip
WITH_CONFIDENCE = {
    "differences": [*TABLES["differences"], "climates_ahead"],
    "criteria": [*TABLES["criteria"], "confidence"],
    "climates": ["sample", "policy", "metric", "at_least", "at_most", "climate", "value", "met"],
}
"""What a study that sets a confidence has, in place of those or besides."""
TALLIES = "data/tallies.npz"
DERIVED = [*(f"{name}.csv" for name in TABLES | WITH_CONFIDENCE)]
DERIVED += ["brief.html", "report.html", "report.xlsx", "spells.csv"]


@dataclass(frozen=True, eq=False)
class Summed:
    rows: dict[str, list[Row]]  # of each table
    columns: dict[str, list[str]]
    arrays: dict[str, Any]  # for charts
    manifest: dict[str, Any]  # what it should add
    _made: dict[str, "pd.DataFrame"] = field(default_factory=dict)

    def table(self, name: str) -> "pd.DataFrame":
        if name not in self._made:
            self._made[name] = _table(self.rows[name], self.columns[name])
        return self._made[name]

    def save(self, folder: Path, detail: bool) -> dict[str, int]:
        """Returns the CRC-32 of each table's Parquet file."""
        from experiments.common.spreadsheet import to_csv_file

        if detail:
            file = io.BytesIO()
            np.savez_compressed(file, **self.arrays)
            write(folder / TALLIES, file.getvalue())
        crcs = {}
        for name in self.rows:
            table = self.table(name)
            # The CSV is the user's to open and save; the product reads its own copy.
            parquet = table.to_parquet(index=False)
            crcs[name] = zlib.crc32(parquet)
            write(folder / f"data/{name}.parquet", parquet)
            write(folder / f"{name}.csv", to_csv_file(table))
        return crcs


def sum_up(
    study: Study, cases: Sequence[Case], played: Mapping[str, Blocks], detail: bool
) -> Summed:
    tables = TABLES | (WITH_CONFIDENCE if study.spec.evaluation.confidence else {})
    rows: dict[str, list[Row]] = {name: [] for name in tables}
    arrays: dict[str, Any] = {}
    worst: dict[str, Any] = {}
    order = {name: number for number, name in enumerate(study.metrics)}
    for number, case in enumerate(cases):
        scored = {
            name: _scored(study, name, blocks, number, case.sample)
            for name, blocks in played.items()
        }
        for index, (name, side) in enumerate(scored.items()):
            own = summary.ratio_rows(side)
            if not side.ceiling:
                by_member, tallies = _tallies(played[name], number, side.members)
                capacity = study.system_of(name).total_capacity
                own += summary.storage_rows(side, by_member, capacity)
                below = tallies.pop("below_by_climate", np.zeros(0))
                arrays |= {f"{number}.{index}.{key}": counts for key, counts in tallies.items()}
                if isinstance(case.sample, Resampled):
                    worst.setdefault(name, {})[case.name] = _worst_trace(
                        side, study.system_of(name)
                    )
            own.sort(key=lambda row: order[row["metric"]])
            label = {"sample": case.name, "policy": name}
            rows["summary"] += [label | row for row in own]
            if isinstance(case.sample, Resampled) and not side.ceiling:
                rows["criteria"] += [label | row for row in _judged(study, own, case, side.members)]
            elif side.climates and not side.ceiling:
                for table, row in _judged_in_climates(study, own, side, below, capacity):
                    rows[table].append(label | row)
            rows["differences"] += [label | row for row in _compared(study, name, scored)]

    for row in rows["criteria"]:  # such a stage would pass only for being counted as never on
        if row["verdict"] == PASS and misspelt_stage(study.spec, row["policy"], row["metric"]):
            row["verdict"] = UNDECIDED
    leader = _leader(study, rows)
    if leader and detail:
        rows["differences"] += _behind(study, leader, cases, played, rows["differences"])

    policies, total = {}, Effort()
    for index, (name, blocks) in enumerate(played.items()):
        policies[name], effort = _account(blocks)
        policies[name]["worst"] = worst.get(name, {})
        total.add(effort)
        curves = [
            curve for portion in blocks.portions for curve in blocks.read(portion, "curve").values()
        ]
        arrays |= {f"curve.{index}": np.array(curves)} if curves else {}
    found = _plain(total) | {"leader": leader, "policies": policies, "extremes_of": CANDIDATES}
    return Summed(rows, tables, arrays, found)


def _table(rows: list[Row], columns: list[str]) -> "pd.DataFrame":
    import pandas as pd

    def column(name: str) -> Any:
        values = [row.get(name) for row in rows]
        if name in ("traces_needed", "trees_needed", "climates_ahead"):
            return pd.array(values, dtype="Int64")
        numbers = name in ("at_least", "at_most", "value", "low", "high", "confidence")
        return np.array(values, dtype=float) if numbers else values or np.array([], dtype=object)

    return pd.DataFrame({name: column(name) for name in columns})


def _scored(study: Study, name: str, blocks: Blocks, case: int, sample: Sample) -> Scored:
    policy = study.spec.policy(name)
    chunks: Callable[[], Iterable[Scores]] = partial(blocks.scores, case)
    if blocks.portions[-1].start == 0:  # a single run of traces is small enough to keep at hand
        chunks = partial(iter, list(chunks()))
    extreme, names = (
        blocks.read(blocks.portions[0], f"{case}.extreme."),
        blocks.info(blocks.portions[0]),
    )
    scores = dict(zip(names["scores"][1:], extreme["scores"], strict=True)) if extreme else None
    return Scored(
        chunks,
        policy.members,
        ceiling=not policy.adoptable,
        extremes=scores,
        extreme_below=extreme.get("below"),
        declared=study.metrics,
        climates=isinstance(sample, Plausible),
        worth=sample.worth if isinstance(sample, Given) else 1.0,
    )


def _tallies(blocks: Blocks, case: int, members: int) -> tuple[list[Tallies], Tallies]:
    by_member: dict[int, Tallies] = {}
    total: Tallies = {}
    for portion in blocks.portions:
        counts = {k: v.astype(float) for k, v in blocks.read(portion, f"{case}.tally.").items()}
        if counts:
            add(total, counts)
            below = {name: count for name, count in counts.items() if name.startswith("below")}
            add(by_member.setdefault(portion.part % members, {}), below)
    return list(by_member.values()), total


def _worst_trace(scored: Scored, system: System) -> dict[str, float]:
    """The trace that most fails the demands above the contract or, if none does, that with the
    least storage."""
    names = [system.demands[i].name for i in system.seniors if i != CONTRACT]
    found = []
    for chunk in scored.chunks():
        short = 0 * chunk["one"]
        for name in names:  # a deficit with no failed month is rounding
            short += np.where(chunk[score("failed_months", name)], chunk[score("deficit", name)], 0)
        at = np.lexsort((chunk["storage_min"], -short))[0]
        found.append(
            (-short[at], chunk["storage_min"][at], chunk["trace"][at], chunk["firm_deficit"][at])
        )
    deficit, storage, trace, firm = map(float, min(found))
    return {
        "trace": int(trace),
        "deficit": abs(deficit),
        "firm_deficit": firm,
        "storage_min": storage,
    }


def _judged(study: Study, own: list[Row], case: Case, members: int) -> list[Row]:
    by_metric, judged = {row["metric"]: row for row in own}, []
    for criterion in study.spec.criteria:
        row, ran = by_metric[criterion.metric], case.sample.count
        verdict = judge(criterion, row)
        metric = study.metrics[criterion.metric]
        traces = traces_needed(criterion, metric, row, ran) if verdict == UNDECIDED else None
        trees = -(-members * traces // ran) if traces and row["by_trees"] else None
        needs = {"verdict": verdict, "traces_needed": traces, "trees_needed": trees}
        judged.append(row | criterion.model_dump() | needs)
    return judged


def _judged_in_climates(
    study: Study, own: list[Row], scored: Scored, below: Array, capacity: float
) -> Iterator[tuple[str, Row]]:
    """Rows of the criteria and of the climates, each with the name of its table."""
    by_metric, confidence = {row["metric"]: row for row in own}, study.spec.evaluation.confidence
    for criterion in study.spec.criteria:
        found = by_climate(study.metrics[criterion.metric], scored.chunks(), below, capacity)
        bounds = criterion.model_dump()
        verdict = judge_climates(criterion, found, confidence or 1.0)
        yield "criteria", by_metric[criterion.metric] | bounds | verdict
        for climate, met in enumerate(meets(criterion, found.value, found.value)):
            yield (
                "climates",
                bounds | {"climate": climate, "value": found.value[climate], "met": met},
            )


def _differences(scored: Scored, other: Scored, names: list[str] | None = None) -> list[Row]:
    rows = summary.difference_rows(scored, other, names)
    for row in rows if scored.climates and not (scored.ceiling or other.ceiling) else ():
        if row["metric"] in ("revenue", "net_revenue", "objective"):
            row["climates_ahead"] = summary.climates_ahead(scored, other, row["metric"])
    return rows


def _compared(study: Study, name: str, scored: dict[str, Scored]) -> list[Row]:
    """Against the baseline; a stochastic policy against mean flows; and against the ceiling."""
    simpler = study.spec.policy(name).improves_on
    others = {other for other in scored if study.spec.policy(other).kind == simpler}
    others |= {study.spec.baseline or name}
    rows = [
        {"versus": other} | row
        for other in scored
        if other in others - {name}
        for row in _differences(scored[name], scored[other])
    ]
    ceiling = next((other for other in scored if scored[other].ceiling), None)
    if ceiling and not scored[name].ceiling:
        rows.append({"versus": ceiling} | summary.ceiling_row(scored[name], scored[ceiling]))
    return rows


def _leader(study: Study, rows: dict[str, list[Row]]) -> str | None:
    """The highest objective on the fit years, among the policies that pass if any do."""
    earned = {
        row["policy"]: row["value"]
        for row in rows["summary"]
        if (row["sample"], row["metric"]) == ("bootstrap", "objective")
        and study.spec.policy(row["policy"]).adoptable
    }
    barred = {row["policy"] for row in rows["criteria"] if row["verdict"] != PASS}
    return max(earned, key=lambda name: (name not in barred, earned[name]), default=None)


def _behind(
    study: Study,
    leader: str,
    cases: Sequence[Case],
    played: Mapping[str, Blocks],
    done: list[Row],
) -> list[Row]:
    """Each policy's objective against the leader's, so that a lead can be told from noise."""
    compared = {leader} | {row["policy"] for row in done if row["versus"] == leader}
    rows = []
    for number, case in enumerate(cases):
        first = _scored(study, leader, played[leader], number, case.sample)
        # A tie in a climate is a win for neither, so there the leader's own count is needed too.
        led = {
            row["versus"]
            for row in done
            if row["policy"] == leader and row["metric"] == "objective"
        }
        for name in (rival for rival in played if first.climates and rival not in {leader, *led}):
            other = _scored(study, name, played[name], number, case.sample)
            label = {"sample": case.name, "policy": leader, "versus": name}
            rows += [label | row for row in _differences(first, other, ["objective"])]
        for name in (rival for rival in played if rival not in compared):
            own = _scored(study, name, played[name], number, case.sample)
            label = {"sample": case.name, "policy": name, "versus": leader}
            rows += [label | row for row in _differences(own, first, ["objective"])]
    return rows


def _account(blocks: Blocks) -> tuple[dict[str, Any], Effort]:
    effort = Effort()
    for portion in blocks.portions:
        info = blocks.info(portion)
        effort.add(
            Effort(**info["effort"] | {"relaxations": Counter(info["effort"]["relaxations"])})
        )
    return {"description": info["description"], "curve": info["curve"]} | _plain(effort), effort


def _plain(effort: Effort) -> dict[str, Any]:
    return vars(effort) | {"relaxations": dict(effort.relaxations)}
