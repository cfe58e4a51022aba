"""A basin of `benchmarks.basins` in pywr, run by pywr's own Python: pywr_network.py IN.npz OUT.npz

It reads the study's keys, and nothing of drawdown's. One step of a day stands for a month. pywr
solves each month as a linear program, so priorities become costs: each is worth more than all that
come after it together, and keeping water in a lake is worth least.
"""

import json
import sys
import time
from typing import Any

import numpy as np
import pywr
from pywr import nodes, parameters, recorders
from pywr.core import Model, Scenario

Nodes = dict[str, Any]


def river(model: Any, places: list[dict[str, Any]], inflow: dict[str, Any]) -> tuple[Nodes, Nodes]:
    """By name, each place and the link below it. `inflow` is (months, traces), for any with one."""
    scenario = Scenario(model, "trace", size=next(iter(inflow.values())).shape[1])
    at, outfall = {}, {}
    for place in places:
        name = place["name"]
        if full := place.get("capacity"):
            start = place.get("initial", full)
            at[name] = nodes.Storage(model, name, max_volume=full, initial_volume=start, cost=-1)
        else:
            at[name] = nodes.Link(model, name)
        if name in inflow:
            flow = parameters.ArrayIndexedScenarioParameter(model, scenario, inflow[name].copy())
            nodes.Catchment(model, f"inflow at {name}", flow=flow).connect(at[name])
        outfall[name] = nodes.Link(model, f"below {name}")
        at[name].connect(outfall[name])
    for place in places:
        below = at.get(place.get("releases_to")) or nodes.Output(model, "beyond the outlet")
        outfall[place["name"]].connect(below)
    return at, outfall


def costs(claims: list[dict[str, Any]]) -> dict[float, float]:
    """By priority."""
    ranks = sorted({each["priority"] for each in claims}, reverse=True)
    return {priority: -4.0 * 2**rank for rank, priority in enumerate(ranks)}


def build(study: dict[str, Any], inflow: Any) -> tuple[Any, dict[str, Any]]:
    """The model, and its recorders by the names of drawdown's trace."""
    months, start = len(inflow), np.datetime64("2000-01-01")
    model = Model(start=str(start), end=str(start + months - 1), timestep=1)
    places, transfers = study["reservoirs"] + study.get("junctions", []), study.get("transfers", [])
    fed = {each["name"]: inflow[:, n] for n, each in enumerate(places) if "inflow" in each}
    at, outfall = river(model, places, fed)
    cost, kept = costs(study["demands"] + transfers), {}

    def monthly(values: Any) -> Any:
        return parameters.ArrayIndexedParameter(model, np.resize(values, months).astype(float))

    def record(name: str, node: Any) -> None:
        kept[name] = recorders.NumpyArrayNodeRecorder(model, node)

    for lake in study["reservoirs"]:
        name = lake["name"]
        kept[f"storage_{name}"] = recorders.NumpyArrayStorageRecorder(model, at[name])
        if "evaporation" in lake:
            loss = monthly(np.array(lake["evaporation"]) * lake["area"]["intercept"])
            first = 2 * min(cost.values())
            at[name].connect(nodes.Output(model, f"air over {name}", max_flow=loss, cost=first))

    for demand in study["demands"]:
        kind = nodes.Link if demand.get("instream") else nodes.Output
        asks = monthly(demand["monthly"])
        node = kind(model, demand["name"], max_flow=asks, cost=cost[demand["priority"]])
        at[demand["at"]].connect(node)
        if demand.get("instream"):
            node.connect(outfall[demand["at"]])
        record(f"{demand['name']}_supplied", node)

    for each in transfers:
        lake = at[each["to"]]
        held = parameters.NegativeParameter(model, parameters.StorageParameter(model, lake))
        full = parameters.ConstantParameter(model, lake.max_volume)
        room = parameters.AggregatedParameter(model, [full, held], agg_func="sum")
        pump, worth = nodes.Link(model, each["name"], max_flow=each["most"]), cost[each["priority"]]
        at[each["from"]].connect(pump)
        # Up to the lake's room it moves all that it can. Beyond that, a spill costs what it earns.
        for name, most, factor in (("room", room, 1.25), ("beyond", np.inf, 0.75)):
            part = nodes.Link(model, f"{each['name']} {name}", max_flow=most, cost=factor * worth)
            pump.connect(part)
            part.connect(lake)
        outfall[each["to"]].cost = -0.8 * worth
        record(f"transfer_{each['name']}", pump)
    return model, kept


if __name__ == "__main__":
    inputs = dict(np.load(sys.argv[1]))
    began = time.perf_counter()
    built, series = build(json.loads(str(inputs["study"])), inputs["inflow"])
    built.run()
    np.savez(
        sys.argv[2],
        seconds=time.perf_counter() - began,
        version=pywr.__version__,
        **{name: np.array(each.data) for name, each in series.items()},
    )
