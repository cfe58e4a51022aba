"""Opening in any month of a stored trace, from that month's state, gives the rest of it."""

import numpy as np
import pandas as pd
import pytest

import drawdown
from experiments.analyses.outlook import ahead
from sim.simulator import play
from tests.outlooks import table
from tests.rights import random_rights

YEARS, START = 4, 2030


def random_study(rng):
    data = random_rights(rng)
    lakes = {lake["name"]: lake["capacity"] for lake in data["reservoirs"]}
    places = [*lakes, *(junction["name"] for junction in data["junctions"])]
    full, first = sum(lakes.values()), next(iter(lakes))
    wetness = rng.lognormal(2.3, 0.6, (12, 1)).repeat(12, axis=0)
    flows = pd.DataFrame(wetness * rng.gamma(2, 0.5, (144, len(places))), columns=places)
    dry = {"inflow_below": 5 * flows.sum(axis=1).median(), "over": 5}
    data["stages"] += [
        {"name": "Dry", "when": [dry], "lasts": 4, "cut": {"interruptible": 0.5}},
        {"name": "Dated", "when": [{"storage_below": 0.5 * full}], "months": [3, 8]}
        | {"until": [{"storage_above": 0.7 * full}], "cut": {"firm": 0.3}},
    ]
    raised = {"set": {first: {"capacity": 1.5 * lakes[first]}}}
    data["works"] = [
        {"name": "Raising", "when": [{"storage_below": 0.5 * full}], "lead_years": 0.75} | raised,
        {"name": "Saving", "year": START + 2, "set": {"D0": {"monthly": 1.0}}},
    ]
    data["operation"]["year_start"] = int(rng.choice([1, 4, 10]))
    data["firm"]["growth"] = 0.03
    rule = {"name": "rule", "kind": "rule-curve", "storage": [0, full], "contract": [0, 150]}
    data["policies"] = [rule | ({"decision_months": [3, 7]} if rng.random() < 0.5 else {})]
    data["units"] = {"volume": "Mm3", "area": "km2", "depth": "m"}
    data["inflows"] = {"unit": "Mm3"}
    data["evaluation"] = {"start_year": START, "years": YEARS, "traces": 2}
    flows.index = pd.period_range("1981-01", periods=len(flows), freq="M")
    return drawdown.Study(data, flows), data["operation"]["year_start"]


def named(trace, prefix):
    return trace.filter(regex=f"^{prefix}_").rename(columns=lambda name: name[len(prefix) + 1 :])


def state(trace, dates, step):
    """What the trace shows as that month opens."""
    stages = {}
    for name, on in named(trace, "stage")[:step].items():
        if on.iloc[-1]:
            stages[name] = dates[step - int(on[::-1].cumprod().sum())]
    storage = named(trace, "storage")
    opened = np.flatnonzero(trace.work_Raising)
    flows = table(dates[0], **named(trace, "inflow"))
    keys = {"date": dates[step], "storage": storage.iloc[step - 1].to_dict(), "stages": stages}
    keys |= {
        "works": {"Raising": dates[opened[0] - 9]} if len(opened) and opened[0] - 9 < step else {}
    }
    keys |= {"balances": named(trace, "account").iloc[step - 1].to_dict()}
    keys |= {"standing_contract": trace.contract[step - 1]}
    return keys | {"recent": flows[:step], "forecast": flows[step:].assign(trace=1)}


@pytest.mark.parametrize(
    "seed", [0, 1, *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(2, 16))]
)
def test_the_rest_of_a_trace_is_played_again(tmp_path, monkeypatch, seed):
    rng, played = np.random.default_rng(seed), []
    monkeypatch.setattr(ahead, "play", lambda *given: played.append(play(*given)) or played[-1])
    study, opens = random_study(rng)
    trace = drawdown.run(study, tmp_path, workers=1, report=False).trace("rule")
    first = f"{START - (opens > 1)}-{opens:02}"
    dates = pd.period_range(first, periods=len(trace), freq="M").astype(str).tolist()
    for step in rng.permutation(12) + 12 * rng.integers(2, size=12) + 1:
        played.clear()
        found = drawdown.outlook(study, years=2, by_month=True, **state(trace, dates, step))
        rest, outcome = trace[step : step + 24], played[0]
        for prefix, values in (
            ("storage", outcome.storage[1:]),
            ("account", outcome.history.balance[1:]),
            ("work", outcome.open),
        ):
            expected = named(rest, prefix).to_numpy()
            assert values[..., 0] == pytest.approx(expected, abs=1e-8), (prefix, dates[step])
        for name, on in named(rest, "stage").items():
            rows = found.query("sample == 'forecast' and event == 'stage_on' and of == @name")
            assert list(rows.chance_in_month) == list(on), (name, dates[step])
