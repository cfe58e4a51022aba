"""The supply-demand balance: yield beside demand by year, and supply in normal and dry years."""

from collections.abc import Hashable, Iterable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from experiments.analyses.yields.deployable import CRITERIA, NO_LIMIT, Output, Outputs
from experiments.analyses.yields.firm import chosen_draft, never_failing
from experiments.analyses.yields.standing import Standing, checked_years
from experiments.common.progress import Progress
from experiments.runner.trial import Trial
from experiments.study.study import Study
from policies.firm_yield import Draft
from scenarios.record import Record
from sim.errors import InputError
from sim.simulator import Plan, Start, play
from sim.system import Array
from sim.timeline import by_year

_EVERY = 5  # years between the appendix's entries
_IN_A_ROW = 5


@dataclass(frozen=True, eq=False)
class Balance:
    plan: Standing
    written: Output | None  # on the study as it is written
    outputs: dict[int, Output]  # of the years that were worked out, rising
    chosen: list[int]  # those of them that were asked for, or the usual ones
    table: pd.DataFrame  # every year from the first of those to the last
    appendix: pd.DataFrame

    @property
    def crossing(self) -> dict[str, int | None]:
        """The first year in which demand is above the yield, and above each end of its interval."""
        table, ends = self.table, {"year": "yield", "earliest": "low", "latest": "high"}
        short = {
            name: table["year"][table["demand"] > table[end] * (1 + 1e-9)]
            for name, end in ends.items()
        }
        return {name: int(years.min()) if len(years) else None for name, years in short.items()}

    @property
    def tables(self) -> dict[str, pd.DataFrame]:
        """By the name of their files."""
        return {"balance": self.table, "appendix": self.appendix} if self.outputs else {}

    def as_data(self) -> dict[str, Any]:
        """What `--json` adds."""
        data: dict[str, Any] = {"policy": self.plan.policy} if self.plan.policy else {}
        if self.written:
            data["deployable_output"] = _plain(self.written.volume)
            data["limited_by"] = self.written.limit
            if 0 < self.written.volume < np.inf:
                data["as_set"] = self.plan.changes(self.written.volume)
        if self.outputs:
            rows = {row["year"]: row for row in _records(self.table)}
            data["by_year"] = [
                {key: rows[year][key] for key in ("year", "yield", "low", "high", "demand")}
                | {"works": self.plan.works_in(year)}
                | ({"limited_by": output.limit} if self.plan.policy else {})
                for year, output in self.outputs.items()
                if year in self.chosen
            ]
            data |= {"balance": list(rows.values()), "crossing": self.crossing}
            data["appendix"] = _records(self.appendix)
        return data


def _plain(value: Any) -> Any:
    """JSON has no infinity."""
    return None if isinstance(value, float) and not np.isfinite(value) else value


def _records(table: pd.DataFrame) -> list[dict[str, Any]]:
    return [{str(k): _plain(v) for k, v in row.items()} for row in table.to_dict("records")]


def _table(plan: Standing, outputs: dict[int, Output]) -> pd.DataFrame:
    years = np.arange(min(outputs), max(outputs) + 1)

    def between(values: list[float]) -> Array:
        endless = np.isinf(values)
        line = np.interp(years, list(outputs), np.where(endless, 0, values))
        return np.where(np.interp(years, list(outputs), endless) > 0, np.inf, line)

    volume = between([own.volume for own in outputs.values()])
    margin = between([own.margin for own in outputs.values()]) if plan.policy else np.nan
    demand = np.array([plan.in_year(year).a_year(plan.demand) for year in years.tolist()])
    return pd.DataFrame(
        {"year": years, "yield": volume, "low": np.maximum(volume - margin, 0)}
        | {"high": volume + margin, "demand": demand, "surplus": volume - demand}
        | {"worked_out": np.isin(years, list(outputs))}
    )


def _cases(record: Record) -> dict[str, int]:
    """Years of the record by their total inflow. Of two middle years, the drier is the normal."""
    totals, length = record.totals, min(_IN_A_ROW, len(record))
    order = np.argsort(totals, kind="stable")
    first = int(np.convolve(totals, np.ones(length), "valid").argmin())
    cases = {"normal": int(order[(len(order) - 1) // 2]), "driest": int(order[0])}
    return cases | {f"dry run {number + 1}": first + number for number in range(length)}


def _appendix(plan: Standing, first: int, last: int) -> Iterator[dict[str, Any]]:
    record = plan.study.record
    for year in sorted({*range(first, last, _EVERY), last}):
        system = plan.in_year(year)
        if plan.policy:
            (outcome,) = Trial(plan.study, plan.policy, system=system).outcomes("historical")
        else:
            outcome = play(Plan(system), Start(), record.in_order())
        history = outcome.history
        asked, cut, supplied, short = (
            by_year(volumes[:, plan.demand, 0]).sum(axis=1)
            for volumes in (
                *(history.asked, history.cut, history.supplied),
                outcome.deficit * outcome.failed,
            )
        )
        for case, at in _cases(record).items():
            yield (
                {"year": year, "case": case, "record_year": record.first_year + at}
                | {"demand": asked[at] + cut[at], "planned_cut": cut[at]}
                | {"supply": supplied[at], "shortfall": short[at]}
            )


def checked_plan(study: Study, demand: str | None, policy: str | None) -> Standing:
    if policy is not None:
        if not isinstance(policy, str):
            raise InputError(f"--policy: must be the name of one policy, not {policy!r:.60}.")
        if not study.policies([policy])[0].adoptable:
            raise InputError(f'--policy: "{policy}" is a bound, so it has no verdict to pass.')
        if not study.spec.criteria:
            raise InputError(
                "--policy: the study has no criteria, so no demand can pass or fail. Add a "
                "[[criteria]] table with the level of service."
            )
        study.require_years()
    return Standing(study, policy, chosen_draft(study.system, demand).demand)


def find_balance(
    study: Study,
    demand: str | None,
    policy: str | None,
    years: Iterable[Any],
    progress: Progress | None = None,
) -> Balance:
    """A policy's deployable output or, with none, the record's firm yield, in each of `years`, and
    in those between them in which the system takes a turn."""
    asked, plan = checked_years(study, years), checked_plan(study, demand, policy)
    search, chosen = Outputs(plan), asked or plan.usual_years()
    written = None if asked else search.find()
    alike: dict[Hashable, Output] = {}
    outputs = {}
    turns = plan.turns(chosen[0], chosen[-1]) if chosen else set()
    every = [*chosen, *sorted(turns - set(chosen))]
    for done, year in enumerate(every, start=1):
        if (key := plan.likeness(year)) not in alike:
            alike[key] = search.find(year) if policy else _firm(plan, year)
        outputs[year] = alike[key]
        if progress:
            progress(done, len(every))
    if not outputs:
        return Balance(plan, written, {}, [], pd.DataFrame(), pd.DataFrame())
    outputs = dict(sorted(outputs.items()))
    appendix = pd.DataFrame(_appendix(plan, chosen[0], chosen[-1]))
    return Balance(plan, written, outputs, chosen, _table(plan, outputs), appendix)


def _firm(plan: Standing, year: int) -> Output:
    volume = never_failing(Draft(plan.in_year(year), plan.demand), plan.study.record)
    return Output(volume, CRITERIA if volume < np.inf else NO_LIMIT)
