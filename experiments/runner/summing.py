"""Sums stored blocks up into a run's tables, a run of traces at a time."""

import io
import zlib
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from experiments.common.folder import write
from experiments.measures import summary
from experiments.measures.by_year import yearly_rows
from experiments.measures.criteria import PASS
from experiments.measures.summary import Row, Scored
from experiments.runner.block_files import Blocks
from experiments.runner.blocks import Case
from experiments.runner.verdicts import Played
from experiments.study.metrics import score
from experiments.study.study import Study
from optimizer.effort import Effort
from scenarios.extremes import CANDIDATES
from scenarios.samples import Resampled
from sim.system import CONTRACT, System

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
BY_YEAR = ["sample", "policy", "metric", "year", "value", "low", "high"]
TALLIES = "data/tallies.npz"
DERIVED = [*(f"{name}.csv" for name in TABLES | WITH_CONFIDENCE)]
DERIVED += ["brief.html", "report.html", "report.xlsx", "spells.csv", "windows.csv", "by_year.csv"]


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
    evaluation = study.spec.evaluation
    tables = TABLES | (WITH_CONFIDENCE if evaluation.confidence else {})
    if evaluation.windows():
        tables["criteria"] = tables["windows"] = [*tables["criteria"], "first_year", "last_year"]
    tables |= {"by_year": BY_YEAR} if evaluation.start_year and detail else {}
    rows: dict[str, list[Row]] = {name: [] for name in tables}
    arrays: dict[str, Any] = {}
    worst: dict[str, Any] = {}
    for number, case in enumerate(cases):
        sides = {
            name: _played(study, name, blocks, number, case) for name, blocks in played.items()
        }
        scored = {name: side.scored for name, side in sides.items()}
        for index, (name, side) in enumerate(sides.items()):
            label, system = {"sample": case.name, "policy": name}, study.system_of(name)
            rows["summary"] += [label | row for row in side.rows.values()]
            rows["differences"] += [label | row for row in _compared(study, name, scored)]
            if side.scored.ceiling:
                continue
            by_member, tallies = side.tallies
            kept = (key for key in tallies if not key.startswith(("below_by_climate", "yearly")))
            arrays |= {f"{number}.{index}.{key}": tallies[key] for key in kept}
            if isinstance(case.sample, Resampled):
                worst.setdefault(name, {})[case.name] = _worst_trace(side.scored, system)
            if "by_year" in rows:
                rows["by_year"] += [
                    label | row for row in yearly_rows(system, side.scored, by_member)
                ]
            for row, windows in side.criteria() if case.sample.name in study.judged else ():
                rows["criteria"].append(label | row)
                for window in windows:
                    rows["windows"].append(label | window)
                for climate, value in enumerate(row.get("climates", ())):
                    own = {"climate": climate, "value": value, "met": row["met"][climate]}
                    rows["climates"].append(label | row | own)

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


def _played(study: Study, name: str, blocks: Blocks, number: int, case: Case) -> Played:
    capacity = study.system_of(name).total_capacity
    return Played(study, name, blocks, number, case, study.metrics, capacity)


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


def _differences(scored: Scored, other: Scored, names: list[str] | None = None) -> list[Row]:
    rows = summary.difference_rows(scored, other, names)
    for row in rows if scored.climates and not (scored.ceiling or other.ceiling) else ():
        if row["metric"] in ("revenue", "net_revenue", "present_value", "objective"):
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
        first = _played(study, leader, played[leader], number, case).scored
        # A tie in a climate is a win for neither, so there the leader's own count is needed too.
        led = {
            row["versus"]
            for row in done
            if row["policy"] == leader and row["metric"] == "objective"
        }
        for name in (rival for rival in played if first.climates and rival not in {leader, *led}):
            other = _played(study, name, played[name], number, case).scored
            label = {"sample": case.name, "policy": leader, "versus": name}
            rows += [label | row for row in _differences(first, other, ["objective"])]
        for name in (rival for rival in played if rival not in compared):
            own = _played(study, name, played[name], number, case).scored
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
