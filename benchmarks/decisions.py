"""Januaries decided a second.

Our time is everything: drawing trees, building, solving, and even simulating. The alternatives are
timed on a sample of the same states, trace after trace, with their first solve left out.
"""

import time
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from benchmarks import alternatives
from benchmarks.tables import show, times
from experiments.runner.blocks import batches
from experiments.study.spec import Spec
from experiments.study.study import Study
from optimizer import matrix
from optimizer.effort import Effort
from optimizer.program import Program
from optimizer.reuse import Resolver
from scenarios.record import Record
from sim.simulator import Plan, Start, play
from sim.system import Array


def five_lakes(study: Study) -> Study:
    """The first lake becomes four, in two chains of two, whose shares of its flow vary by year."""
    data = study.spec.as_data()
    first, outlet = data["reservoirs"]
    quarter = first | {key: first[key] / 4 for key in ("capacity", "initial", "final_target")}
    quarter["area"] = first["area"] | {"intercept": first["area"]["intercept"] / 4}
    below = {"a": "b", "b": outlet["name"], "c": "d", "d": outlet["name"]}
    data["reservoirs"] = [quarter | {"name": n, "releases_to": to} for n, to in below.items()]
    data["reservoirs"].append(outlet)
    flows = study.record.flows
    shares = np.random.default_rng(0).dirichlet(np.full(4, 8), size=(len(flows), 1))
    flows = np.concatenate([flows[..., :1] * shares, flows[..., 1:]], axis=2)
    return Study(Spec.model_validate(data), Record(study.record.first_year, flows))


class Trial:
    """Plays the policy, and keeps the first tree's states."""

    def __init__(self, study: Study, traces: int, **keys: Any) -> None:
        matrix.forget()
        start, self.effort = time.perf_counter(), Effort()
        settings = study.spec.policy("stochastic").model_copy(update=keys)
        members: list[Any] = settings.fit(study.context(settings)).members
        sample, system = study.resampled["bootstrap"], study.system
        kept = []
        for index, member in enumerate(members):
            policy = member(self.effort)
            for batch in batches(sample, system, np.arange(index, traces, len(members))):
                outcome = play(Plan(system, policy), Start(), sample.inflows(batch))
                kept += [outcome] * (not kept)
        self.count = traces * sample.years
        self.seconds = time.perf_counter() - start
        self._plan, decided = members[0], kept[0].decisions
        self._storage = kept[0].storage[:-1:12].transpose(2, 0, 1).reshape(-1, system.lakes)
        self._last = np.vstack([0 * decided[:1], decided[:-1]]).T.ravel()

    def _program(self) -> Program:
        return Program(self._plan.system, self._plan.tree, self._plan.options)

    def against(self, make: Callable[[Program], alternatives.Solve], count: int) -> float:
        """The alternative's seconds a January, once its objectives are seen to agree with ours."""
        program, count = self._program(), min(count, len(self._last) - 1)
        storage, last = self._storage[: count + 1], self._last[: count + 1]
        solve, states = make(program), program.states(storage, last)
        solve(states[0])
        start = time.perf_counter()
        theirs: Array = np.array([solve(state) for state in states[1:]]) * program.compiled.money
        seconds = (time.perf_counter() - start) / count
        resolver = Resolver(self._program(), self._plan.gap)
        ours = resolver.decide(storage, last)[1][1:]
        differing = np.abs(ours - theirs) > (self._plan.gap + 1e-7) * np.abs(ours)
        # Where limits are relaxed, their objective includes the price of the slack.
        if differing.sum() > resolver.effort.relaxed:
            raise SystemExit(f"{make.__name__} disagrees with us in {differing.sum()} states.")
        return seconds


def _row(name: str, trial: Trial, *others: float) -> list[str]:
    each = trial.seconds / trial.count
    own = [name, f"{trial.count:,}", f"{trial.effort.solves:,}", f"{1 / each:,.0f}"]
    ratios = [f"{times(other / each)} ({1 / other:,.1f})" for other in others]
    return own + ratios + [""] * (4 - len(others))


def _rows(study: Study) -> Iterator[list[str]]:
    trial = Trial(study, 500)
    others = [
        trial.against(alternatives.highspy_loop, 500),
        trial.against(alternatives.persistent, 100),
        trial.against(alternatives.tuned, 500),
        trial.against(alternatives.rebuilt, 8),
    ]
    yield _row("500 traces, 10 trees", trial, *others)
    yield _row("10,000 traces, 10 trees", Trial(study, 10_000), *others)
    # One tree with its usual 50 traces: the other nine would only repeat the work.
    for name, variant, keys in (
        ("`carry_stability`", study, {"carry_stability": True}),
        ("Five reservoirs", five_lakes(study), {}),
        ("`gap = 0`", study, {"gap": 0.0}),
    ):
        trial = Trial(variant, 50, trees=1, **keys)
        yield _row(f"{name}, one tree", trial, trial.against(alternatives.highspy_loop, 200))


def measure(study: Study) -> None:
    columns = ["Case", "Januaries", "Solves", "Ours, a second"]
    columns += [
        f"Over {each}"
        for each in ("highspy loop", "persistent Pyomo", "the same, tuned", "rebuilt Pyomo")
    ]
    show("Decisions (in brackets, the alternative's Januaries a second)", columns, _rows(study))
