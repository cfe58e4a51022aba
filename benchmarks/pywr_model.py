"""The same lakes in pywr, run by pywr's own Python: pywr_model.py IN.npz OUT.npz

One step of a day stands for a month, so that volumes need no converting. The lakes are in series.
"""

import sys
import time
from typing import Any

import numpy as np
import pywr
from pywr import nodes, parameters, recorders
from pywr.core import Model, Scenario


def build(given: Any) -> tuple[Any, list[Any], list[Any]]:
    inflow, capacity = given["inflow"], given["capacity"]
    months, lakes, traces = inflow.shape
    start = np.datetime64("2000-01-01")
    model = Model(start=str(start), end=str(start + months - 1), timestep=1)
    scenario = Scenario(model, "trace", size=traces)

    def monthly(values: Any) -> Any:
        return parameters.ArrayIndexedParameter(model, np.resize(values, months).astype(float))

    def combined(how: str, *parts: Any) -> Any:
        return parameters.AggregatedParameter(model, list(parts), agg_func=how)

    stores, river = [], None
    spare = [monthly(-given["firm"] - given["reserve"])]  # water above the reserve, this month
    for lake in range(lakes):
        full = float(capacity[lake])
        store = nodes.Storage(model, f"lake {lake}", max_volume=full, initial_volume=full)
        # The emptier lake is worth more, which keeps the two near the same fill.
        store.cost = parameters.InterpolatedVolumeParameter(
            model, store, [-1, full + 1], [-20, -10]
        )
        flow = parameters.ArrayIndexedScenarioParameter(model, scenario, inflow[:, lake].copy())
        nodes.Catchment(model, f"inflow {lake}", flow=flow).connect(store)
        held = parameters.StorageParameter(model, store)
        rate, fixed = (monthly(given[name][:, lake]) for name in ("loss_rate", "loss_fixed"))
        loss = combined("sum", combined("product", held, rate), fixed)
        store.connect(nodes.Output(model, f"evaporation {lake}", max_flow=loss, cost=-1000))
        spare += [held, flow, parameters.NegativeParameter(model, loss)]
        if river:
            river.connect(store)
        river = nodes.Link(model, f"river {lake}")
        store.connect(river)
        stores.append(store)
    allowed = parameters.MaxParameter(model, combined("sum", *spare), 0.0)
    demands = [
        nodes.Output(model, "firm", max_flow=monthly(given["firm"]), cost=-500),
        nodes.Output(
            model, "sold", max_flow=combined("min", monthly(given["sold"]), allowed), cost=-100
        ),
    ]
    for sink in (*demands, nodes.Output(model, "sea")):
        river.connect(sink)  # type: ignore[union-attr]
    return (
        model,
        [recorders.NumpyArrayStorageRecorder(model, store) for store in stores],
        [recorders.NumpyArrayNodeRecorder(model, demand) for demand in demands],
    )


if __name__ == "__main__":
    inputs = dict(np.load(sys.argv[1]))
    began = time.perf_counter()
    built, storages, supplies = build(inputs)
    built.run()
    np.savez(
        sys.argv[2],
        seconds=time.perf_counter() - began,
        storage=sum(np.array(each.data) for each in storages),
        supplied=[np.array(each.data) for each in supplies],
        version=pywr.__version__,
    )
