"""A rule curve tuned by simulation."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from math import ceil, floor, log10
from typing import Annotated, ClassVar, Literal

import numpy as np
from pydantic import Field

from policies.base import Context, Fitted, PolicySettings, ready
from policies.firm_yield import most_in_a_year
from policies.rule_curve import RuleCurve
from scenarios.streams import generator
from sim.errors import InputError
from sim.outcome import Outcome
from sim.policy import State
from sim.simulator import simulate
from sim.system import Array

_BATCH = 2_000_000  # trace-months × lakes at a time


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
        from scipy.optimize import differential_evolution

        system = context.system
        shortfall = context.shortfall if self.meet_criteria else None
        if self.meet_criteria and shortfall is None:
            raise InputError("meet_criteria is true, but the study has no [[criteria]].")
        inflow = context.traces("tuned-curve", self.traces)
        most = most_in_a_year(system, context.record.mean_year())
        climates = None
        if shortfall and context.shortfall_in_climates:
            climates = context.climate_traces("tuned-curve", ceil(self.traces / 25))
        yardstick = system.price * most + system.recreation_weight * float(
            (system.recreation_slope * system.capacity).sum()
        )

        def played(curves: list[RuleCurve], flows: Array) -> Iterator[tuple[Outcome, int]]:
            """A few curves at a time, and how many they are."""
            width = max(_BATCH // (len(flows) * system.width * flows.shape[2]), 1)
            for first in range(0, len(curves), width):
                some, months = curves[first : first + width], context.decision_months
                tiled = np.tile(flows, len(some))
                yield simulate(system, _SideBySide(some), tiled, decision_months=months), len(some)

        def loss(shapes: Array) -> Array:
            """Below 1 for a curve that meets the criteria, and above it for one that does not."""
            curves = [_curve(shape, system.total_capacity, most) for shape in shapes.T]
            found = [
                (
                    outcome.annual["objective"].mean(axis=0).reshape(count, -1).mean(axis=1),
                    shortfall(outcome, count) if shortfall else np.zeros(count),
                )
                for outcome, count in played(curves, inflow)
            ]
            earned, missed = np.hstack(found)
            losses = np.where(missed > 0, 3 + missed, -np.arctan(earned / yardstick) / 2)
            # Only those that meet the criteria on the fit years need face the climates.
            left = np.flatnonzero(missed == 0)
            if climates is not None and context.shortfall_in_climates and left.size:
                tried = played([curves[each] for each in left], climates)
                missed = np.concatenate([context.shortfall_in_climates(*each) for each in tried])
                losses[left] = np.where(missed > 0, 2 + missed / (1 + missed), losses[left])
            return losses

        best = differential_evolution(
            loss,
            [(0, 1)] * 4,
            x0=[1, 0.5, 0.5, 0],  # selling nothing, which must never be beaten by chance
            popsize=5,
            maxiter=24,
            tol=0,
            polish=False,
            vectorized=True,
            updating="deferred",
            rng=generator(context.seed, "fitting/tuned-curve-search"),
        )
        curve = _curve(best.x, system.total_capacity, most)
        what = f"Reads its contract off a curve tuned on {self.traces} traces of the fit years"
        if climates is not None:
            what += " and on climates that fit them"
        if shortfall:
            what += ", within the criteria" if best.fun < 1 else "; no curve met the criteria there"
        table = {"storage": list(curve.storage), "contract": list(curve.contracts)}
        return replace(ready(curve, f"{what}."), curve=table)
