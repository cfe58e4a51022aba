"""A basin with rights in pywr, run by pywr's own Python: pywr_rights.py IN.npz OUT.npz

It reads a study's keys, and nothing of drawdown's. Steps are calendar months, so that pywr's own
yearly licence applies, and its flows are for a day. Curves and stages are pywr's compiled control
curves. The river, and the costs that stand for priorities, are those of pywr_network.py.
"""

import json
import sys
import time
import warnings
from importlib import import_module
from typing import Any

import numpy as np
import pandas as pd
import pywr
from pywr import nodes, parameters, recorders
from pywr.core import Model
from pywr.parameters import control_curves

network = import_module("pywr_network")


class Basin:
    """The model, and its recorders by the names of drawdown's trace."""

    def __init__(self, study: dict[str, Any], inflow: Any) -> None:
        months = pd.period_range("2001-01", periods=len(inflow), freq="M")
        self.days = np.array(months.days_in_month, dtype=float)
        self.model = model = Model(start="2001-01-01", end=f"{months[-1]}-28", timestep="M")
        places = study["reservoirs"] + study.get("junctions", [])
        daily = {each["name"]: inflow[:, n] / self.days[:, None] for n, each in enumerate(places)}
        self.at, self.outfall = network.river(model, places, daily)
        self.flows: dict[str, Any] = {}
        self.stages = study.get("stages", [])
        self.full = {lake["name"]: lake["capacity"] for lake in study["reservoirs"]}
        self.volumes = {
            f"storage_{name}": recorders.NumpyArrayStorageRecorder(model, self.at[name])
            for name in self.full
        }
        if self.stages:
            lakes = nodes.AggregatedStorage(model, "all lakes", [self.at[n] for n in self.full])
            total = sum(self.full.values())
            curves = [self.monthly(s["when"][0]["storage_below"], total) for s in self.stages]
            self.stage = control_curves.ControlCurveIndexParameter(model, lakes, curves)
        cost = network.costs(study["demands"])
        made = {d["name"]: self.demand(d, cost[d["priority"]]) for d in study["demands"]}
        for account in study.get("accounts", []):
            name, whole = account["name"], account["allocation"]
            users = [made[d["name"]] for d in study["demands"] if d.get("account") == name]
            licence = nodes.AnnualVirtualStorage(
                model, f"account {name}", nodes=users, max_volume=whole, initial_volume=whole
            )
            self.volumes[f"account_{name}"] = recorders.NumpyArrayStorageRecorder(model, licence)

    def monthly(self, values: Any, per: Any) -> Any:
        return parameters.ArrayIndexedParameter(self.model, np.resize(values, len(self.days)) / per)

    def rate(self, value: Any) -> Any:
        """Numbers, or a lookup on one lake's storage. It starts at 0, and ends full if linear."""
        if not isinstance(value, dict):
            return self.monthly(value, self.days)
        lake, full = self.at[value["of"]], self.full[value["of"]]
        values = [self.rate(each) for each in reversed(value["value"])]
        curves = [self.monthly(each, full) for each in reversed(value["at"][1:])]
        if value.get("stepped"):
            return control_curves.ControlCurveParameter(self.model, lake, curves, parameters=values)
        return control_curves.ControlCurveInterpolatedParameter(
            self.model, lake, curves[1:], parameters=values
        )

    def staged(self, demand: dict[str, Any], key: str) -> Any:
        """Each stage is deeper than the last, so those before it are on too."""
        forms = [self.rate(demand[key])]
        for stage in self.stages:
            changed = stage.get("set", {}).get(demand["name"], {})
            forms.append(self.rate(changed[key]) if key in changed else forms[-1])
        if all(form is forms[0] for form in forms):
            return forms[0]
        return parameters.IndexedArrayParameter(self.model, self.stage, forms)

    def demand(self, demand: dict[str, Any], cost: float) -> Any:
        model, name, asks = self.model, demand["name"], self.staged(demand, "monthly")
        if "most" in demand:
            both = [asks, self.staged(demand, "most")]
            asks = parameters.AggregatedParameter(model, both, agg_func="min")
        kind = nodes.Link if demand.get("instream") else nodes.Output
        node = kind(model, name, max_flow=asks, cost=cost)
        for number, source in enumerate(demand.get("sources", [])):
            most = self.rate(source["most"]) if "most" in source else np.inf
            pipe = nodes.Link(model, f"{name} {number}", max_flow=most)
            origin = self.at.get(source.get("at")) or nodes.Input(model, f"{name} outside {number}")
            origin.connect(pipe)
            pipe.connect(node)
        if "at" in demand:
            self.at[demand["at"]].connect(node)
        if demand.get("instream"):
            node.connect(self.outfall[demand["at"]])
        self.flows[f"{name}_supplied"] = recorders.NumpyArrayNodeRecorder(model, node)
        return node


if __name__ == "__main__":
    warnings.simplefilter("ignore", FutureWarning)  # of pandas, at pywr's name for a month
    inputs = dict(np.load(sys.argv[1]))
    began = time.perf_counter()
    basin = Basin(json.loads(str(inputs["study"])), inputs["inflow"])
    basin.model.run()
    np.savez(
        sys.argv[2],
        seconds=time.perf_counter() - began,
        version=pywr.__version__,
        **{name: np.array(each.data) for name, each in basin.volumes.items()},
        **{name: np.array(each.data) * basin.days[:, None] for name, each in basin.flows.items()},
    )
