"""One lake with a contract and two stages, and the same as a plain monthly loop."""

import numpy as np
import pandas as pd

from tests.support import save

KEYS = {
    "format": 1,
    "units": {"volume": "Mm3"},
    "inflows": {"file": "record.csv", "unit": "Mm3"},
    "reservoirs": [{"name": "Lake", "inflow": "river", "capacity": 200}],
    "firm": {"demand": 72, "penalty": 500},
    "interruptible": {"price": 3, "penalty": 100},
    "stages": [
        {"name": "Dry", "when": [{"inflow_below": 40, "over": 6}], "cut": {"interruptible": 0.5}},
        {"name": "Low", "when": [{"storage_below": 50}], "until": [{"storage_above": 90}]}
        | {"cut": {"firm": 0.1}},
    ],
    "evaluation": {"traces": 200, "years": 3},
    "policies": [{"name": "rule", "kind": "rule-curve", "storage": [20, 150], "contract": [0, 90]}],
}
RECENT = [9.0, 8.0, 7.0, 6.0, 5.0, 4.0, 3.0]  # to the end of May 2026
MEMBERS = np.random.default_rng(1).gamma(3, 3, (24, 40)) * np.linspace(0.2, 1.6, 40)
EVENTS = [("stage_on", "Dry"), ("stage_on", "Low")]
EVENTS += [("firm_shortfall", "firm"), ("interruptible_shortfall", "interruptible")]


def table(first, **columns):
    frame = pd.DataFrame(columns)
    frame.insert(0, "date", pd.period_range(first, periods=len(frame), freq="M").astype(str))
    return frame


def river(years=40, memory=0.9, seed=2):
    """Monthly flows whose logarithm remembers the month before."""
    logs = [0.0]
    for shock in np.random.default_rng(seed).normal(size=12 * years - 1):
        logs.append(memory * logs[-1] + (1 - memory**2) ** 0.5 * shock)
    return 9 * np.exp(0.5 * np.array(logs))


def wide(members=MEMBERS, first="2026-06"):
    return table(first, **{f"m{number}": own for number, own in enumerate(members.T, start=1)})


def long(members=MEMBERS, first="2026-06"):
    parts = [table(first, river=own).assign(member=n) for n, own in enumerate(members.T, start=1)]
    return pd.concat(parts)[["member", "date", "river"]]


def write(folder, flows=None, **changes):
    """The study, its record, recent.csv and forecast.csv."""
    path = save(folder, {k: v for k, v in (KEYS | changes).items() if v is not None})
    record = table("1981-01", river=river() if flows is None else flows)
    recent = table("2025-11", river=RECENT)
    for name, frame in (("record", record), ("recent", recent), ("forecast", wide())):
        frame.to_csv(folder / f"{name}.csv", index=False)
    return path


def plain_loop(storage=100.0, standing=60.0, recent=RECENT, low=False, cut=0.1):
    """(events, months, members), from 1 June."""
    found = np.zeros((len(EVENTS), *MEMBERS.shape), dtype=bool)
    for member, flows in enumerate(MEMBERS.T):
        held, contract, past, is_low = storage, standing, list(recent), low
        for step, flow in enumerate(flows):
            dry = len(past) >= 6 and sum(past[-6:]) < 40
            is_low = held < 50 or (is_low and held < 90)
            if (5 + step) % 12 == 0:
                contract = np.interp(held, [20, 150], [0, 90])
            firm, sold = 6 * (1 - cut * is_low), contract / 12 * (1 - 0.5 * dry)
            held += flow
            found[:, step, member] = dry, is_low, held < firm, sold > max(held - firm, 0)
            held = min(max(held - firm - sold, 0), 200)
            past.append(flow)
    return found


def chances(monthly, column="chance", option="rule", sample="forecast"):
    """(events, months)."""
    own = monthly[(monthly.option == option) & (monthly["sample"] == sample)]
    return np.array([own[(own.event == event) & (own.of == of)][column] for event, of in EVENTS])
