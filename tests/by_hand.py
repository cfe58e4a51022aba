"""Studies small enough to work out by hand, run through the public API.

Unless a test says otherwise there is one full lake of 100, with no losses, and a firm demand of 1 a
month. A foot over an acre is one unit of volume.
"""

import drawdown
from tests.support import save

PUDDLE = {"capacity": 1e-6, "initial": 0}
"""A lake that carries nothing from one month to the next."""
LISTED = """
class Listed:
    def __init__(self, contracts):
        self.contracts = contracts
    def contract(self, state):
        return self.contracts[min(state.year, len(self.contracts) - 1)]
"""


def years(*flows):
    """Whole years, each with the same flow in every month."""
    return [flow for flow in flows for _ in range(12)]


def only(month, value):
    """A monthly value that is zero but for one calendar month."""
    return [value * (each == month) for each in range(1, 13)]


def sells(*contracts):
    """A policy with a contract for each year, of which the last stands thereafter."""
    own = {"kind": "python", "file": "listed.py", "class": "Listed"}
    return own | {"parameters": {"contracts": list(contracts)}}


def study(folder, flows, policy=None, lakes=({},), **tables):
    """`flows` start in January 2001, and enter the first of `lakes`: A, which releases to B...

    A record needs two years, so a single one is repeated. Bootstrap traces last one year.
    """
    flows = flows * 2 if len(flows) == 12 else flows
    rows = [f"{2001 + at // 12},{at % 12 + 1},{flow!r}\n" for at, flow in enumerate(flows)]
    names = "ABC"[: len(lakes)]
    data = {
        "format": 1,
        "units": {"volume": "AF", "area": "acre", "depth": "ft"},
        "inflows": {"file": "flows.csv", "unit": "AF", "missing_values": []},
        "reservoirs": [
            {"name": name, "capacity": 100, "inflow": "flow" if name == "A" else {}}
            | ({"releases_to": names[at + 1]} if name != names[-1] else {})
            | lakes[at]
            for at, name in enumerate(names)
        ],
        "firm": {"demand": 12, "penalty": 500},
        "interruptible": {"price": 3, "penalty": 100},
        "evaluation": {"traces": 2, "years": 1},
        "policies": [{"name": "p"} | (policy or {"kind": "constant", "contract": 0})],
    }
    for name, table in tables.items():
        data[name] = data.get(name, {}) | table if isinstance(table, dict) else table
    path = save(folder, data)
    (folder / "flows.csv").write_text("year,month,flow\n" + "".join(rows))
    (folder / "listed.py").write_text(LISTED)
    return path


def run(folder, *given, **tables):
    return drawdown.run(study(folder, *given, **tables), folder / "out", workers=1, report=False)


def months(folder, *given, **tables):
    """The record replayed, month by month."""
    return run(folder, *given, **tables).trace("p", "historical")


def metrics(results, sample="historical"):
    return results.summary.query(f"sample == '{sample}'").set_index("metric").value


def one_year(folder, flows, *given, **tables):
    """The metrics of twelve months of `flows`."""
    assert len(flows) == 12
    return metrics(run(folder, flows, *given, **tables), "bootstrap")


def plan(folder, flows, nodes, keys=None, method=None, **tables):
    """`nodes` are (parent, probability, year of `flows`), with nodes and years counted from 1."""
    path = study(folder, flows, {"kind": "stochastic", "tree": "tree.csv"} | (keys or {}), **tables)
    rows = [
        f"{node},{parent or ''},{chance},{2000 + year}\n"
        for node, (parent, chance, year) in enumerate(nodes, start=1)
    ]
    (folder / "tree.csv").write_text("node,parent,probability,year\n" + "".join(rows))
    return drawdown.plan(path, method=method)
