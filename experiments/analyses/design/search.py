"""SciPy's differential evolution over the levers' steps, or every plan if they are few."""

import time
from collections.abc import Callable
from dataclasses import dataclass, field
from itertools import product
from math import prod
from typing import Any

import numpy as np
from scipy.optimize import Bounds, differential_evolution
from scipy.stats import qmc

from experiments.analyses.design.judging import Result, weighed
from experiments.analyses.design.ledger import Ledger
from experiments.study.levers import Levers, Setting
from scenarios.streams import generator
from sim.system import Array

PLANS = 400
"""The usual budget."""
_BATCH = 24
_FOR_THE_FRONT = 0.2  # of the budget
_TRADES = (0.5, 2.0)  # weights of each other metric against the aim, both over their spreads
_NO_BAR = -1e300
_LEADERS = 8  # a plan that could not be among so many best is not played on the climates


def passes(result: Result) -> bool:
    """Whether it came through every test with its margin."""
    return result.get("tests") == 3 and result["slack"] is not None and result["slack"] >= 0


@dataclass(eq=False)
class Search:
    levers: Levers
    aims: dict[str, int]
    ledger: Ledger
    seeds: list[int]
    plans: int  # the most to try
    seconds: float = np.inf
    watch: Callable[["Search"], None] = lambda search: None
    tried: dict[Setting, Result] = field(default_factory=dict)
    started: float = field(default_factory=time.monotonic)

    @property
    def aim(self) -> dict[str, float]:
        """As weights."""
        return dict(list(self.aims.items())[:1])

    @property
    def done(self) -> float:
        """The share of the budget that is spent."""
        return max(len(self.tried) / self.plans, (time.monotonic() - self.started) / self.seconds)

    def ranked(self, weights: dict[str, float] | None = None) -> list[Setting]:
        """The valid plans: those that pass, the best first, and then the nearest misses."""
        valid = [own for own, result in self.tried.items() if result.get("slack") is not None]
        return sorted(valid, key=lambda own: self.rank(self.tried[own], weights or self.aim))

    @staticmethod
    def rank(result: Result, weights: dict[str, float]) -> tuple[int, float]:
        if passes(result):
            return 0, -weighed(result["metrics"], weights)
        if result.get("slack") is None:
            return 4, 0.0
        return 3 - min(result["tests"], 2), -result["slack"]

    def _try(self, settings: list[Setting], weights: dict[str, float], bars: list[float]) -> None:
        """A plan that stopped short of an earlier bar is played again if it clears this one."""
        calls: dict[Setting, tuple[Any, ...]] = {}
        for setting, bar in zip(settings, bars, strict=True):
            known = self.tried.get(setting)
            cut_short = known and "metrics" in known and known["slack"] is None
            if (known is None and len(self.tried) + len(calls) < self.plans) or (
                known and cut_short and weighed(known["metrics"], weights) > bar
            ):
                calls[setting] = "searched", setting, self.seeds, weights, bar
        self.tried |= zip(calls, self.ledger.ask(list(calls.values())), strict=True)
        self.watch(self)

    def _evolve(self, weights: dict[str, float], first: Array, until: float) -> None:
        """From these places among the levers' steps, until that share of the budget is spent."""
        levers, bars, worth = self.levers.levers, [_NO_BAR] * len(first), dict[float, float]()
        scale, idle = [0.0], [0]

        def loss(places: Array) -> Array:
            steps = np.round(places.T).astype(int).tolist()
            settings = [
                self.levers.raised(
                    tuple(lever.values[at] for lever, at in zip(levers, own, strict=True))
                )
                for own in steps
            ]
            before = len(self.tried)
            self._try(settings, weights, bars[: len(settings)])
            idle[0] = idle[0] + 1 if len(self.tried) == before else 0
            ranks = [self.rank(self.tried.get(setting, {}), weights) for setting in settings]
            scale[0] = scale[0] or max((abs(size) for kind, size in ranks if not kind), default=0.0)
            # Each kind has a stretch of its own: plans that pass are below 2.
            losses = [
                4 * kind + np.arctan(size / (1 if kind else scale[0] or 1)) for kind, size in ranks
            ]
            worth.update(
                {own: -size for own, (kind, size) in zip(losses, ranks, strict=True) if not kind}
            )
            return np.array(losses)

        def stop(intermediate_result: Any) -> bool:
            bars[:] = [worth.get(own, _NO_BAR) for own in intermediate_result.population_energies]
            leaders = sorted(worth.values())[-_LEADERS:]
            if len(leaders) == _LEADERS:
                bars[:] = [max(bar, leaders[0]) for bar in bars]
            return self.done >= until or idle[0] >= 5

        last = np.array([len(lever.values) - 1 for lever in levers])
        options: dict[str, Any] = {"vectorized": True, "updating": "deferred", "polish": False}
        options |= {
            "tol": 0,
            "atol": -1,
            "maxiter": 10**6,
            "mutation": (0.4, 0.9),
            "recombination": 0.9,
        }
        random = generator(self.levers.study.spec.evaluation.seed, "design", len(self.tried))
        bounds = Bounds(np.full(len(last), -0.49), last + 0.49)
        options |= {"func": loss, "callback": stop}
        differential_evolution(bounds=bounds, init=first, rng=random, **options)

    def _places(self, settings: list[Setting]) -> Array:
        levers = self.levers.levers
        return np.array(
            [[own.values.index(v) for own, v in zip(levers, s, strict=True)] for s in settings],
            float,
        )

    def _spread(self, count: int) -> Array:
        """So many places, spread evenly over the levers' steps."""
        sizes = np.array([len(lever.values) for lever in self.levers.levers])
        random = generator(self.levers.study.spec.evaluation.seed, "design/first", len(self.tried))
        return np.asarray(
            qmc.LatinHypercube(len(sizes), rng=random).random(count) * (sizes - 0.02) - 0.49
        )

    def _try_all(self) -> None:
        """In no order, so that a search whose time runs out has looked everywhere."""
        grid = product(*(lever.values for lever in self.levers.levers))
        every = list(dict.fromkeys(map(self.levers.raised, grid)))
        generator(self.levers.study.spec.evaluation.seed, "design/all").shuffle(every)
        self.plans = len(every)
        for first in range(0, len(every), _BATCH):
            if not self.tried or self.done < 1:
                some = every[first : first + _BATCH]
                self._try(some, self.aim, [_NO_BAR] * len(some))

    def run(self) -> None:
        """Most of the budget goes on the aim, and the rest on trading it for each other metric."""
        levers, others = self.levers.levers, list(self.aims)[1:]
        count = prod(len(lever.values) for lever in levers)
        if count <= (self.plans if self.seconds == np.inf else min(self.plans, PLANS)):
            self._try_all()
            return
        size, until = int(np.clip(3.5 * len(levers), 12, 60)), 1 - _FOR_THE_FRONT * bool(others)
        start = self._places([self.levers.nearest(self.levers.as_written)])
        for _ in range(20):  # again, while it settles with much of the budget left
            self._evolve(self.aim, np.vstack([start, self._spread(size - 1)]), until)
            if self.done >= until - 0.1:
                break
        passing = [self.tried[own]["metrics"] for own in self.tried if passes(self.tried[own])]
        trades = list(product(others, _TRADES)) if passing else []
        for number, (name, weight) in enumerate(trades, start=1):
            spreads = {
                own: np.nanstd([m[own] for m in passing]) or 1.0 for own in (*self.aim, name)
            }
            weights = {own: float(self.aims[own] / spread) for own, spread in spreads.items()}
            weights[name] *= weight
            best = self._places(self.ranked(weights)[: size // 2 - 1])
            first_places = np.vstack([best, self._spread(max(size // 2 - len(best), 5))])
            self._evolve(weights, first_places, until + _FOR_THE_FRONT * number / len(trades))
