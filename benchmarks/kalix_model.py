"""One lake in Kalix, run by the peers' own Python: kalix_model.py IN.npz OUT.npz

Kalix plays one trace at a time, so it is given them end to end, and a step of a day stands for a
month. Only its run is timed, not building the model or reading its results.
"""

import sys
import time

import kalix
import numpy as np
import pandas as pd

MODEL = """[kalix]

[data]
river =

[node.catchment]
type = inflow
loc = 0, 0
inflow = data.river.by_index.1
ds_1 = lake

[node.lake]
type = storage
loc = 0, 1
initial_volume = {capacity}
dimensions = 0, 0, 0, 0,
             1, {capacity}, 0, 0,
             1.000000001, {brim}, 0, 1e9,
             2, 1e9, 0, 2e9,
ds_1 = city

[node.city]
type = regulated_user
loc = 0, 2
order = {demand}

[outputs]
node.lake.volume
node.city.diversion
"""

if __name__ == "__main__":
    given = np.load(sys.argv[1])
    flows, capacity = given["inflow"].T.ravel(), float(given["capacity"])
    text = MODEL.format(capacity=capacity, brim=capacity + 1e-9, demand=float(given["demand"]))
    model, seconds = kalix.load_string(text), []
    days = pd.date_range("1700-01-01", periods=len(flows), freq="D", tz="UTC")
    model.set_input("river", pd.DataFrame({"flow": flows}, index=days))
    for _ in range(9):
        began = time.perf_counter()
        model.run()
        seconds.append(time.perf_counter() - began)
    storage, supplied = (model.get_outputs()[name].to_numpy() for name in model.get_outputs())
    found = {"storage": storage, "supplied": supplied, "version": kalix.__version__}
    np.savez(sys.argv[2], seconds=np.median(seconds), **found)
