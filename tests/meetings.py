"""A small study for the live page, and what `run` says of the same plan written by hand."""

import json
import urllib.error
import urllib.request

import drawdown
from tests.support import demo_data, write_study

ODD = '<img src=x onerror="alert(1)"> & co'
STAGE = {
    "name": "Stage 1",
    "when": [{"storage_below": 1_200_000}],
    "until": [{"storage_above": 1_400_000}],
    "cut": {"firm": 0.1},
}
LEVERS = [
    {"name": "Trigger", "sets": "Stage 1.storage_below", "range": [5e5, 1.8e6], "step": 50_000},
    {"name": "Cut", "sets": "Stage 1.cut.firm", "range": [0, 0.5], "step": 0.05},
    {"name": ODD, "scales": "policy.contract", "range": [0, 3], "step": 0.25},
]
WRITTEN = [1_200_000, 0.1, 1]
SHOWN = ["Stage 1_annual_frequency", "firm_annual_reliability", "delivered", "cash", "objective"]


def meeting(folder, **changes):
    evaluation = {"baseline": "curve", "traces": 120, "years": 12, "confidence": 0.9}
    evaluation |= {"climate_traces": 2} | changes.pop("evaluation", {})
    criteria = [{"metric": "Stage 1_annual_frequency", "at_most": 0.35}]
    keys = {"stages": [STAGE], "levers": LEVERS, "criteria": criteria, "firm": {"demand": 250_000}}
    return write_study(folder, demo_data(evaluation=evaluation, **(keys | changes)))


def by_hand(path, trigger, cut, sales, **options):
    """The results of a run."""
    stage = STAGE | {"when": [{"storage_below": trigger}], "cut": {"firm": cut}}
    policy = {"name": "hand", "kind": "rule-curve", "storage": [9e5, 1.4e6], "stages": [stage]}
    policy["contract"] = [0, 2.8e5 * sales]
    study = drawdown.Study(path).replace(policies=[policy], evaluation={"baseline": None})
    out = path.parent / "by-hand"
    return drawdown.run(study, out, workers=1, report=False, overwrite=True, **options)


def figures(results, policy="hand"):
    table = results.summary
    own = table[(table["sample"] == "bootstrap") & (table.policy == policy)]
    return own.set_index("metric").value[SHOWN].to_dict()


def ask(address, route="", body=None, **headers):
    """The status and the text."""
    data = body if body is None or isinstance(body, bytes) else json.dumps(body).encode()
    headers = {"Content-Type": "application/json"} | headers
    try:
        with urllib.request.urlopen(
            urllib.request.Request(f"{address}/{route}", data, headers)
        ) as reply:
            return reply.status, reply.read().decode()
    except urllib.error.HTTPError as error:
        return error.code, error.read().decode()
