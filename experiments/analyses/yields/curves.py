"""Yield against return period, and against storage."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from experiments.analyses.yields.firm import Yields, never_failing
from experiments.analyses.yields.reliable import LEAST_FAILURES, Search, searches
from experiments.common.progress import Progress
from experiments.study.scaling import Scaling
from policies.firm_yield import Draft
from scenarios.samples import Given
from sim.errors import InputError

PERIODS = (2, 5, 10, 20, 50, 100, 200, 500, 1000)
SIZES = (0.25, 0.5, 0.75, 1.0, 1.5, 2.0)
BY_PERIOD, BY_STORAGE = "return_period", "storage"
_COLUMNS = ["curve", "sample", "reliability", "return_period", "capacity", "extrapolated"]


def _real_years(search: Search) -> float:
    """Those that a sample was made from. Any rarer event is an extrapolation."""
    return search.years if isinstance(search.sample, Given) else len(search.sample.record)


def curves(found: Yields, progress: Progress | None = None) -> pd.DataFrame:
    """One row a point. A sample has none at a return period that it is too small to show."""
    if found.of_record == np.inf:
        raise InputError(
            "--out: the yield has no limit, so there is no curve to draw. Give the demand's source "
            "outside the basin a `most`."
        )
    study, by_sample = found.study, found.searches or searches(found.study)
    rows: list[tuple[str, str, float, float | None, float, bool]] = []
    work: list[Callable[[], float]] = []

    def add(curve: str, draft: Draft, reliability: float) -> None:
        period = round(1 / (1 - reliability), 6)
        for name, search in by_sample.items():
            if search.years >= LEAST_FAILURES * period:
                capacity, beyond = draft.system.total_capacity, period > _real_years(search)
                rows.append((curve, name, reliability, period, capacity, beyond))
                work.append(partial(search.largest, draft, reliability))

    for period in PERIODS:
        add(BY_PERIOD, found.draft, round(1 - 1 / period, 12))
    for factor in SIZES:
        draft = replace(found.draft, system=Scaling(storage=factor).system(found.draft.system))
        rows.append((BY_STORAGE, "historical", 1.0, None, draft.system.total_capacity, False))
        work.append(partial(never_failing, draft, study.record))
        if found.reliability is not None and found.reliability < 1:
            add(BY_STORAGE, draft, found.reliability)
    volumes = []
    for done, find in enumerate(work, start=1):
        volumes.append(find())
        if progress:
            progress(done, len(work))
    return pd.DataFrame(rows, columns=_COLUMNS).assign(**{"yield": volumes})
