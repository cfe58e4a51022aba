"""Our versions of the paper's figures and tables as data, in the study's units.

A column named `paper_...` holds the published figure, converted to the study's unit of volume.
"""

from typing import Any

import numpy as np
import pandas as pd

from experiments.analyses.paper import published
from experiments.analyses.paper.solves import SOLUTIONS, Solves
from experiments.study.study import Study
from optimizer.planned import Planned
from scenarios.sequences import sequences
from scenarios.statistics import cumulative_deficit, lag_one
from scenarios.streams import generator
from scenarios.tree import at_random, by_neighbours
from sim.timeline import Timeline, months_in
from sim.units import VOLUMES

SEQUENCES = 500
Tables = dict[str, pd.DataFrame]


def thousand_af(study: Study) -> float:
    """The paper's unit of volume, in the study's."""
    return VOLUMES["kAF"][0] / VOLUMES[study.spec.units.volume][0]


def _beside(ours: dict[str, Any], theirs: tuple[float, ...], sizes: list[float]) -> dict[str, Any]:
    triples = zip(ours, theirs, sizes, strict=False)
    return ours | {f"paper_{name}": value * size for name, value, size in triples}


def _table_5(study: Study) -> pd.DataFrame:
    record, seed, kaf = study.fit, study.spec.evaluation.seed, thousand_af(study)
    draws = {
        "random": at_random(record, generator(seed, "paper/random")),
        "nnb": by_neighbours(study.context().bootstrap, generator(seed, "paper/nnb")),
    }
    totals = {"historical": record.totals[:, None]}
    totals |= {name: sequences(record, draw, SEQUENCES) for name, draw in draws.items()}
    rows = []
    for name, flows in totals.items():
        deficit = pd.Series(cumulative_deficit(flows, float(np.median(record.totals))))
        ours = {"correlation": pd.Series(lag_one(flows)).mean()}
        ours |= {"deficit": deficit.mean(), "deficit_sd": deficit.std()}
        rows.append({"sampling": name} | _beside(ours, published.TABLE_5[name], [1, kaf, kaf]))
    return pd.DataFrame(rows)


def _frame(plans: list[Planned]) -> pd.DataFrame:
    names = ("contract", "recreation", "revenue", "objective", "relaxed")
    return pd.DataFrame([{name: getattr(plan, name) for name in names} for plan in plans])


def _table_6(study: Study, solves: Solves) -> pd.DataFrame:
    rows, kaf = [], thousand_af(study)
    for name, plans in ({"original": [solves.solution("A")]} | solves.by_sampling).items():
        found = _frame(plans)
        ours = {"contract": found.contract.mean(), "contract_sd": found.contract.std()}
        ours |= {"objective": found.objective.mean(), "objective_sd": found.objective.std()}
        rows.append({"trees": name} | _beside(ours, published.TABLE_6[name], [kaf, kaf, 1e3, 1e3]))
    return pd.DataFrame(rows)


def _table_7(study: Study, solves: Solves) -> pd.DataFrame:
    rows = []
    for (weight, scenarios), plans in solves.by_trim.items():
        found = _frame(plans).drop(columns="relaxed")
        theirs, sizes = published.TABLE_7[weight, scenarios], [thousand_af(study), 1e6, 1e6]
        row = {"weight": weight, "scenarios": scenarios}
        row |= _beside(dict(found.iloc[0]), theirs, sizes)
        rows.append(row | found.mean().add_prefix("mean_").to_dict())
    return pd.DataFrame(rows)


def _recreation(study: Study) -> pd.DataFrame:
    system = study.system
    storage = system.capacity[:, None] * np.linspace(0, 1, 41)
    months = Timeline(months_in(1), system.year_start).calendar_months.tolist()
    benefit = system.recreation(np.tile(storage, (len(months), 1, 1)))
    rows = [
        (name, month, held, worth)
        for lake, name in enumerate(system.names)
        for step, month in enumerate(months)
        for held, worth in zip(storage[lake], benefit[step, lake], strict=True)
    ]
    return pd.DataFrame(rows, columns=["reservoir", "month", "storage", "recreation"])


def _later_contracts(plan: Planned) -> pd.DataFrame:
    rows = [
        (scenario + 1, year + 1, plan.inflow[scenario, year], contract)
        for (scenario, year), contract in np.ndenumerate(plan.contracts)
    ]
    return pd.DataFrame(rows, columns=["scenario", "year", "inflow", "contract"])


def _bands(study: Study, solves: Solves) -> pd.DataFrame:
    rows = [
        (solution, name, month, *levels)
        for solution in "AB"
        for found in [np.quantile(solves.solution(solution).storage, (0.1, 0.5, 0.9), axis=0)]
        for lake, name in enumerate(study.system.names)
        for month, levels in enumerate(found[..., lake].T.tolist())
    ]
    return pd.DataFrame(rows, columns=["solution", "reservoir", "month", "p10", "median", "p90"])


def paper_tables(study: Study, solves: Solves) -> Tables:
    """The data of each figure and table, by the name of the CSV file that it is saved as."""
    fit, tree, labels = study.fit, solves.tree, {at: name for name, at in SOLUTIONS.items()}
    sweep = pd.DataFrame(list(solves.sweep), columns=["weight", "fill"])
    sweep = sweep.join(_frame(list(solves.sweep.values())))
    # In the layout of a tree file, so that `drawdown plan --tree` can solve it again.
    nodes = {
        "node": np.arange(len(tree)) + 1,
        "parent": pd.array([up + 1 if up >= 0 else None for up in tree.parent], "Int64"),
        "probability": tree.probability,
        "year": tree.year,
    }
    years = fit.first_year + np.arange(len(fit))
    return {
        "figure-3": pd.DataFrame({"year": years, "inflow": fit.totals}),
        "figure-4": pd.DataFrame(nodes),
        "figure-5": _recreation(study),
        "figure-6": sweep.assign(solution=[labels.get(at, "") for at in solves.sweep]),
        "figure-7": _later_contracts(solves.solution("C")),
        "figures-8-11": _bands(study, solves),
        "table-5": _table_5(study),
        "table-6": _table_6(study, solves),
        "table-7": _table_7(study, solves),
    }
