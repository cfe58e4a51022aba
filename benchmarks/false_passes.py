"""How often the boldest draft that passes on a record truly misses the standard.

The passes come from a study, by the search behind `drawdown yield --reliability`. The truth comes
from a loop of its own. Flow and draft are even through the year, so a step of a year is exact.
"""

from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from loky import get_reusable_executor

from benchmarks.rivers import MODELLED, TREE_RINGS, Reconstructed, River
from benchmarks.tables import show
from experiments.analyses.yields.reliable import searches
from experiments.study.spec import Spec
from experiments.study.study import Study
from policies.firm_yield import Draft
from scenarios.record import Record
from scenarios.streams import generator
from sim.calendar import MONTHS
from sim.system import Array

RELIABILITY, CONFIDENCE = 0.98, 0.9
STORAGE, YEARS = 2.0, 50  # in true mean flows; and of a trace
LENGTHS = (60, 25)
SEED = 1
TOLERANCE = 1e-3


def true_yield(futures: Array) -> float:
    """The largest draft that (years, runs) of flow meet in 98% of years, from a full lake."""
    low, high = 0.0, STORAGE + float(futures.max())
    for _ in range(30):
        draft, storage, failed = (low + high) / 2, np.full(futures.shape[1], STORAGE), 0
        for flow in futures:
            storage = storage + flow - draft
            failed += int((storage < 0).sum())
            storage = storage.clip(0, STORAGE)
        low, high = (draft, high) if 1 - failed / futures.size >= RELIABILITY else (low, draft)
    return low


def study_data(seed: int, **evaluation: int) -> dict[str, Any]:
    return {
        "format": 1,
        "units": {"volume": "Mm3"},
        "inflows": {"file": "flows.csv", "unit": "Mm3"},
        "reservoirs": [{"name": "Lake", "capacity": STORAGE, "inflow": "flow"}],
        "firm": {"demand": 1},
        "evaluation": {"years": YEARS, "seed": seed, "balanced": True, "confidence": CONFIDENCE}
        | evaluation,
    }


def boldest(flows: Array, seed: int, **evaluation: int) -> tuple[float, float]:
    """On a record of annual flows: by the bootstrap alone, and with the confidence as well."""
    record = Record(1, np.repeat(flows[:, None, None] / MONTHS, MONTHS, axis=1))
    study = Study(Spec.model_validate(study_data(seed, **evaluation)), record)
    draft, by_sample = Draft(study.system), searches(study, TOLERANCE)
    found = {name: by_sample[name].largest(draft, RELIABILITY) for name in study.judged}
    return found["bootstrap"], min(found.values())


def trial(name: str, river: River, length: int, records: int, **evaluation: int) -> Array:
    """(records, 2): each of `boldest`, over the true yield. Above 1, the pass is false."""
    truth = true_yield(river.futures(generator(SEED, f"truth/{name}"), YEARS))
    drawn = (river.record(generator(SEED, f"{name}/{length}", n), length) for n in range(records))
    return np.array([boldest(each, n, **evaluation) for n, each in enumerate(drawn)]) / truth


def _rows(rivers: dict[str, River], length: int, records: int) -> Iterator[list[str]]:
    of_length = partial(trial, length=length, records=records)
    trials = get_reusable_executor().map(of_length, rivers, rivers.values())
    for name, ratios in zip(rivers, trials, strict=True):
        row = [name]
        for each in ratios.T:
            row += [f"{(each > 1).mean():.0%}", f"{np.median(each):.2f}"]
        yield [*row, f"{1 - np.median(ratios[:, 1] / ratios[:, 0]):.0%}"]


def measure(records: int, data: Path) -> None:
    rivers: dict[str, River] = dict(MODELLED)
    for name, file in TREE_RINGS.items():
        if (data / file).exists():
            rivers[name] = Reconstructed.read(data / file)
        else:
            print(f"Skipped {name}: {file} is not in {data}. Give its folder with --data.")
    columns = ["River", "Bootstrap: false", "Draft / true yield"]
    columns += [f"Confidence {CONFIDENCE}: false", "Draft / true yield", "Yield given up"]
    for length in LENGTHS:
        show(f"{records} records of {length} years", columns, _rows(rivers, length, records))
    errors = (f"{100 * (p * (1 - p) / records) ** 0.5:.1f} points at {p:.0%}" for p in (0.1, 0.5))
    print(f"\nDrafts are medians. The standard error of a share is {', and '.join(errors)}.")
