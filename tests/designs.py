"""One small lake to design for, and its best plan by trying every one."""

from itertools import product

import drawdown
from experiments.runner.trial import Trial
from experiments.study.levers import ImpossiblePlan, read_levers
from experiments.study.reading import load_study, variant
from tests.support import write_study

SALES = {"name": "Sales", "scales": "policy.contract", "range": [0, 4], "step": 0.25}
TRIGGER = {"name": "Trigger", "sets": "Limits.storage_below", "range": [1e5, 5e5], "step": 1e5}
SHIFT = {"name": "Shift", "adds": "policy.storage", "range": [-2e5, 4e5], "step": 1e5}
RELIABLE = {"metric": "firm_annual_reliability", "at_least": 0.95}
SELDOM = {"metric": "Limits_annual_frequency", "at_most": 0.25}


def lake(**changes):
    """A table in `changes` is merged, and None removes one."""
    data = {
        "format": 1,
        "units": {"volume": "AF"},
        "inflows": {"file": "stand-in.csv", "unit": "AF", "synthetic": True},
        "reservoirs": [{"name": "Lake", "capacity": 1_000_000, "inflow": "Travis"}],
        "firm": {"demand": 200_000, "penalty": 20, "cut_penalty": 5},
        "interruptible": {"price": 10, "penalty": 12},
        "stages": [{"name": "Limits", "when": [{"storage_below": 3e5}], "cut": {"firm": 0.2}}],
        "evaluation": {"years": 12, "traces": 100},
        "criteria": [RELIABLE, SELDOM],
        "policies": [
            {"name": "today", "kind": "rule-curve", "storage": [3e5, 7e5], "contract": [0, 2e5]}
        ],
        "levers": [SALES],
    }
    for key, value in changes.items():
        data[key] = data.get(key, {}) | value if isinstance(value, dict) else value
    return {key: value for key, value in data.items() if value is not None}


def written(folder, **changes):
    return write_study(folder, lake(**changes))


def levers_of(folder, **changes):
    return read_levers(load_study(written(folder, **changes)))


def designed(folder, options=None, **changes):
    options = {"workers": 1} | (options or {})
    return drawdown.design(written(folder, **changes), folder / "out", **options)


class Fresh:
    """Ten seeds that no design has seen."""

    def __init__(self, path):
        study = load_study(path)
        study.given.files.most_remembered = 100
        self.levers = read_levers(study)
        self.studies = [variant(study, {"evaluation": {"seed": 900 + n}}) for n in range(10)]

    def _trials(self, setting):
        for study in self.studies:
            yield Trial(
                self.levers.checked(setting, "plan", study), "plan", ["objective"], threads=1
            )

    def worth(self, setting, seeds=10):
        trials = zip(range(seeds), self._trials(setting), strict=False)
        return sum(own.on("bootstrap").rows["objective"]["value"] for _, own in trials) / seeds

    def passes(self, setting, enough=0):
        """On how many. It stops once they cannot be `enough`."""
        left = 10
        for trial in self._trials(setting):
            left -= trial.verdict() != "pass"
            if left < enough:
                break
        return left

    def best(self):
        """Of all the plans that pass on eight. They are put in order on two seeds."""
        worth = {}
        for setting in product(*(lever.values for lever in self.levers.levers)):
            try:
                worth[setting] = self.worth(setting, 2)
            except ImpossiblePlan:
                continue
        good = (own for own in sorted(worth, key=worth.get)[::-1] if self.passes(own, 8) >= 8)
        return max((own for _, own in zip(range(3), good, strict=False)), key=self.worth)
