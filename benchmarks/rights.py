"""Water rights against pywr: speed on a model of like size, and answers where it is the same.

`python -m benchmarks.rights PYWR_PYTHON FOLDER` stores two small cases with pywr's answers.
"""

import json
import sys
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from benchmarks import basins
from benchmarks.basins import Keys
from benchmarks.engines import run_ours, run_peer
from benchmarks.tables import show, times
from experiments.study.study import Study
from sim.parts import OUTSIDE, Demand, Parameter
from sim.system import Array, System

TRACES, YEARS = 200, 50


def _like_size(system: System) -> Keys:
    """The keys that pywr_rights.py reads: every place, demand, source, curve on one lake's storage
    and stage. Rates and series are at their means. Whatever else a study has, such as tops,
    accounts and the balancing of a draw, is left out, which spares pywr some work."""
    names = system.places

    def numbers(parameter: Parameter) -> Any:
        lookup = parameter.lookup
        if not lookup or lookup.by.what != "storage" or len(lookup.by.of) != 1:
            return system.monthly(parameter).tolist()
        values = lookup.value * system.monthly(Parameter(parameter.values, parameter.series))
        curve = {"at": lookup.at.tolist(), "value": values.tolist(), "stepped": lookup.stepped}
        return curve | {"of": names[lookup.by.of[0]]}

    def most(parameter: Parameter) -> Keys:
        return {"most": numbers(parameter)} if np.isfinite(parameter.values).all() else {}

    def demand(each: Demand) -> Keys:
        sources = [{"at": names[s.place]} if s.place != OUTSIDE else {} for s in each.sources]
        piped = [at | most(s.most) for at, s in zip(sources, each.sources, strict=True)]
        return (
            {"name": each.name, "priority": each.priority.values[0], "instream": each.instream}
            | {"monthly": numbers(each.volume)}
            | most(each.most)
            | (sources[0] if each.plain else {"sources": piped})
        )

    def changes(each: Demand, stage: int) -> Keys:
        keys = {"monthly": each.volume, "most": each.most}.items()
        return {key: numbers(form) for key, own in keys for on, form in own.staged if on == stage}

    places: list[Keys] = [
        {"name": name} | ({} if below == OUTSIDE else {"releases_to": names[below]})
        for name, below in zip(names, system.below, strict=True)
    ]
    for lake in range(system.lakes):
        places[lake] |= {"capacity": system.capacity[lake], "initial": system.initial[lake]}
    demands = [each for each in system.demands[:1] + system.demands[2:] if each.volume.usual.any()]
    stages = [
        {"when": [{"storage_below": system.monthly(stage.when[0].bound).tolist()}]}
        | {"set": {each.name: changes(each, number) for each in demands}}
        for number, stage in enumerate(system.stages)
        if stage.when
    ]
    return {
        "reservoirs": places[: system.lakes],
        "junctions": places[system.lakes :],
        "demands": list(map(demand, demands)),
        "stages": stages,
    }


def _pywr(python: str, data: Keys, inflow: Array) -> dict[str, Any]:
    return run_peer(python, "pywr_rights.py", study=json.dumps(data), inflow=inflow)


def measure(python: str, study: Study | None = None, traces: int = TRACES) -> None:
    """With no study, on a made-up one."""
    if study:
        # pywr cannot take a negative inflow, so both are given none.
        inflow = np.maximum(study.resampled["bootstrap"].inflows(np.arange(traces)), 0)
        name, system = study.spec.name, study.system
    else:
        data = basins.side_by_side()
        name, system = "Three lakes side by side", basins.system_of(data)
        inflow = basins.inflows(data, YEARS, traces)
    theirs = _pywr(python, _like_size(system), inflow)
    ours, seconds = run_ours(system, inflow)
    rates = [ours.spill.size / each for each in (seconds, float(theirs["seconds"]))]
    row = [name, *(f"{each:,.0f}" for each in rates), times(rates[0] / rates[1])]
    columns = ["Basin", "Ours", f"pywr {theirs['version']}, of like size", "Ratio"]
    show("Rights, in trace-months a second", columns, [row])


def store(python: str, folder: Path, years: int = 20) -> None:
    """Each case's keys, and its inflows beside pywr's answers."""
    for case, data in (("licence", basins.licence()), ("curve", basins.release_curves())):
        theirs = _pywr(python, data, basins.inflows(data, years, 1))
        made = f"answers.csv is from pywr {theirs['version']}, by python -m benchmarks.rights."
        basins.write({"description": made} | data, folder / case, years)
        answers = {name: each[:, 0].round(10) + 0.0 for name, each in theirs.items() if each.ndim}
        pd.DataFrame(answers).to_csv(folder / case / "answers.csv", index=False)


if __name__ == "__main__":
    store(sys.argv[1], Path(sys.argv[2]))
