"""The search of `evolving.py` on pywr, run by pywr's own Python: pywr_design.py IN.npz OUT.npz

Only its runs are timed, and not the building of each plan's model.
"""

import sys
import time
from importlib import import_module

import numpy as np
import pywr

if __name__ == "__main__":
    given, seconds = dict(np.load(sys.argv[1])), []

    def worth(contract: int, reserve: int) -> float:
        plan = given | {"sold": contract * given["pattern"], "reserve": reserve}
        model, _, supplies = import_module("pywr_model").build(plan)
        model.setup()
        began = time.process_time()
        model.run()
        firm, sold = (12 * np.mean(each.data) for each in supplies)
        seconds.append(time.process_time() - began)
        short = [given["firm"].sum() - firm, contract - sold]
        return float(contract - given["penalties"] @ short)

    tried = import_module("evolving").evolve(worth)
    np.savez(sys.argv[2], tried=tried, seconds=sum(seconds), version=pywr.__version__)
