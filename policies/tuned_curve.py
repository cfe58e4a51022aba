"""A rule curve tuned by simulation."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import count
from math import ceil, floor, log10
from typing import Annotated, Any, ClassVar, Literal

import numpy as np
from pydantic import Field

from policies.base import Context, Fitted, PolicySettings, ready
from policies.firm_yield import most_in_a_year
from policies.rule_curve import RuleCurve
from scenarios.statistics import cumulative_deficit
from scenarios.streams import generator
from sim.cores import side_by_side
from sim.errors import InputError
from sim.outcome import Outcome
from sim.policy import State
from sim.progress import steps, tell
from sim.simulator import Plan, Start, play
from sim.system import Array, Indices
from sim.timeline import by_year

_BATCH = 2_000_000  # trace-months × lakes at a time
_GENERATIONS = 24
# On a large basin, those generations play `_FEW` traces. The best curves then go on with all.
_LARGE, _FEW, _KEPT, _FURTHER = 5, 50, 7, 4
_NOTHING = [1, 0.5, 0.5, 0]


@dataclass(frozen=True, eq=False)
class _SideBySide:
    """Several curves, each on its own equal run of traces."""

    curves: list[RuleCurve]

    def contract(self, state: State) -> Array:
        totals = state.total_storage.reshape(len(self.curves), -1)
        pairs = zip(totals, self.curves, strict=True)
        return np.concatenate([np.interp(s, curve.storage, curve.contracts) for s, curve in pairs])


def _curve(shape: Array, capacity: float, most: float) -> RuleCurve:
    """Four numbers in [0, 1] as a rising curve: where selling starts, a bend, and the top."""
    start, bend, height, top = shape.tolist()
    first = 0.98 * start
    fills = (first, first + (1 - first) * (0.05 + 0.9 * bend), 1.0)
    # Rounded before it is tried, so that the printed table is the very curve that was tuned.
    digits = 4 - floor(log10(capacity))
    return RuleCurve(
        tuple(round(capacity * fill, digits) for fill in fills),
        tuple(round(most * top**2 * share, digits) for share in (0.0, height, 1.0)),
    )


class _Trial:
    """Scores shapes of curve. A loss is below 1 for one that meets the criteria, and above it for
    one that does not."""

    def __init__(self, context: Context, traces: int, meet_criteria: bool) -> None:
        self._context, system = context, context.system
        self._shortfall = context.shortfall if meet_criteria else None
        self._inflow = context.traces("tuned-curve", traces)
        self._most = most_in_a_year(system, context.record.mean_year())
        self.climates = None
        if self._shortfall and context.shortfall_in_climates:
            self.climates = context.climate_traces("tuned-curve", ceil(traces / 25))
        recreation = float((system.recreation_slope * system.capacity).sum())
        self._yardstick = system.price * self._most + system.recreation_weight * recreation

    def curve(self, shape: Array) -> RuleCurve:
        return _curve(shape, self._context.system.total_capacity, self._most)

    def _played(self, shapes: Array, flows: Array) -> Iterator[tuple[Outcome, int]]:
        """A few curves at a time, and how many they are."""
        system, months = self._context.system, self._context.decision_months
        curves = [self.curve(shape) for shape in shapes.T]
        width = max(_BATCH // (len(flows) * system.width * flows.shape[2]), 1)

        def played(first: int) -> tuple[Outcome, int]:
            some = curves[first : first + width]
            tiled = np.tile(flows, len(some))
            return play(Plan(system, _SideBySide(some), months), Start(), tiled), len(some)

        return side_by_side(played, range(0, len(curves), width))

    def _loss_of(self, earned: Array) -> Array:
        return -np.arctan(earned / self._yardstick) / 2

    def earned(self, shapes: Array, traces: Any = slice(None)) -> Array:
        return np.vstack(
            [_earned(*trial) for trial in self._played(shapes, self._inflow[..., traces])]
        )

    def loss(self, shapes: Array) -> Array:
        found = [
            (
                _earned(outcome, curves).mean(axis=1),
                self._shortfall(outcome, curves) if self._shortfall else np.zeros(curves),
            )
            for outcome, curves in self._played(shapes, self._inflow)
        ]
        earned, missed = np.hstack(found)
        losses = np.where(missed > 0, 3 + missed, self._loss_of(earned))
        # Only those that meet the criteria on the fit years need face the climates.
        left, judge = np.flatnonzero(missed == 0), self._context.shortfall_in_climates
        if self.climates is not None and judge and left.size:
            tried = self._played(shapes[:, left], self.climates)
            missed = np.concatenate([judge(*trial) for trial in tried])
            losses[left] = np.where(missed > 0, 2 + missed / (1 + missed), losses[left])
        return losses

    @cached_property
    def _few(self) -> tuple[Indices, Array]:
        """Traces that stand for all, and the share that each stands for. All are ranked by their
        worst drought and cut into groups, the smallest where droughts are worst."""
        totals = by_year(self._inflow[:, : len(self._context.system.places)]).sum(axis=(1, 2))
        ranked = np.argsort(-cumulative_deficit(totals, 0.75 * totals.mean()), kind="stable")
        edges = np.unique(np.ceil(len(ranked) * np.linspace(0, 1, _FEW + 1) ** 1.7).astype(int))
        return ranked[(edges[:-1] + edges[1:] - 1) // 2], np.diff(edges) / len(ranked)

    def rough_loss(self, shapes: Array) -> Array:
        traces, shares = self._few
        return self._loss_of(self.earned(shapes, traces) @ shares)


def _earned(outcome: Outcome, curves: int) -> Array:
    """(curves, traces): the objective a year."""
    return outcome.annual["objective"].mean(axis=0).reshape(curves, -1)


def _search(loss: Callable[[Array], Array], generations: int, **options: Any) -> Any:
    from scipy.optimize import Bounds, differential_evolution

    rounds = count(1)

    def told(shapes: Array) -> Any:  # a loss for each column, since it is vectorised
        found = loss(shapes)
        tell(next(rounds) / (generations + 1))
        return found

    options |= {"popsize": 5, "maxiter": generations, "tol": 0, "polish": False}
    return differential_evolution(
        told, Bounds(np.zeros(4), np.ones(4)), vectorized=True, updating="deferred", **options
    )


class TunedCurveSettings(PolicySettings):
    """A three-point rule curve, tuned for the study's objective on traces of the fit years."""

    needs_prices: ClassVar[bool] = True
    plainly: ClassVar[str] = "Sells by how full the lakes are, from a table found by search."

    kind: Literal["tuned-curve"]
    traces: Annotated[int, Field(ge=10, le=10_000)] = 200
    """How many traces it is tuned on."""
    meet_criteria: bool = False
    """Tune among the curves that meet the study's criteria on those traces. With
    `evaluation.confidence`, they must also meet it in climates fitted to the fit years alone."""

    def fit(self, context: Context) -> Fitted:
        if self.meet_criteria and context.shortfall is None:
            raise InputError("meet_criteria is true, but the study has no [[criteria]].")
        trial = _Trial(context, self.traces, self.meet_criteria)
        random = generator(context.seed, "fitting/tuned-curve-search")
        # Selling nothing is a candidate, so that it is never beaten by chance.
        options: dict[str, Any] = {"x0": _NOTHING, "rng": random}
        # A few traces cannot judge a criterion.
        if self.meet_criteria or context.system.lakes < _LARGE or self.traces <= 2 * _FEW:
            best = _search(trial.loss, _GENERATIONS, **options)
        else:
            stages = [(trial.rough_loss, _GENERATIONS), (trial.loss, _FURTHER)]
            for loss, generations in steps(stages, [3, 1]):
                best = _search(loss, generations, **options)
                kept = best.population[np.argsort(best.population_energies, kind="stable")[:_KEPT]]
                options = {"init": np.vstack([kept, _NOTHING]), "rng": random}
        curve = trial.curve(best.x)
        what = f"Reads its contract off a curve tuned on {self.traces} traces of the fit years"
        if trial.climates is not None:
            what += " and on climates that fit them"
        if self.meet_criteria:
            what += ", within the criteria" if best.fun < 1 else "; no curve met the criteria there"
        table = {"storage": list(curve.storage), "contract": list(curve.contracts)}
        return replace(ready(curve, f"{what}."), curve=table)
