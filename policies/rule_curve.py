"""A contract read off a table of combined storage."""

from dataclasses import dataclass
from itertools import pairwise
from typing import Annotated, Any, ClassVar, Literal, Self

import numpy as np
from pydantic import BeforeValidator, model_validator

from policies.base import Context, Fitted, PolicySettings, ready
from policies.dispatch import ByMonth
from sim.calendar import months_after
from sim.policy import Policy, State
from sim.settings import Amount
from sim.system import Array


@dataclass(frozen=True)
class RuleCurve:
    storage: tuple[float, ...]
    contracts: tuple[float, ...]
    stepped: bool = False

    def contract(self, state: State) -> Array:
        if not self.stepped:
            return np.interp(state.total_storage, self.storage, self.contracts)
        # Full lakes can add up to a little under a step that is set at their capacity.
        reached = np.searchsorted(self.storage, state.total_storage * (1 + 1e-12), side="right")
        return np.array(self.contracts)[np.maximum(reached - 1, 0)]


def _as_rows(value: Any) -> Any:
    nested = isinstance(value, list) and value and all(isinstance(row, list) for row in value)
    return value if nested else [value]


Rows = Annotated[
    list[list[Amount]],
    BeforeValidator(_as_rows, json_schema_input_type=list[Amount] | list[list[Amount]]),
]


class RuleCurveSettings(PolicySettings):
    """A contract read from combined storage: linear between the points, and flat beyond them."""

    plainly: ClassVar[str] = "Sells by how full the lakes are, from a set table."

    kind: Literal["rule-curve"]
    storage: Rows
    """Combined storages, rising. One list, or one for each of the policy's `decision_months`."""
    contract: Rows
    """The contract at each storage. One list, or one for each of the `decision_months`."""
    stepped: bool = False
    """Each contract holds from its storage up to the next; the first also holds below it."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        dates = len(self.decision_months or [0])
        if {len(self.storage), len(self.contract)} - {1, dates}:
            raise ValueError(
                "storage and contract need one list each, or one for each of this policy's own "
                "decision_months"
            )
        for curve in self._curves():
            if not curve.storage or len(curve.storage) != len(curve.contracts):
                raise ValueError("storage and contract need the same number of points, one or more")
            if any(a >= b for a, b in pairwise(curve.storage)):
                raise ValueError("storage must rise from each point to the next")
        return self

    def _curves(self) -> list[RuleCurve]:
        return [
            RuleCurve(
                tuple(self.storage[i % len(self.storage)]),
                tuple(self.contract[i % len(self.contract)]),
                self.stepped,
            )
            for i in range(max(len(self.storage), len(self.contract)))
        ]

    def fit(self, context: Context) -> Fitted:
        curves = self._curves()
        curve = "stepped curve" if self.stepped else "curve"
        what = f"Reads its contract off a {curve} of combined storage"
        if len(curves) == 1:
            return ready(curves[0], f"{what}.")
        by_date: dict[int, Policy] = dict(zip(self.decision_months or [], curves, strict=True))
        # A trace that opens between dates starts on the curve that would then be in force.
        opening = context.system.year_start
        latest = min(by_date, key=lambda month: months_after(opening, month))
        return ready(ByMonth(by_date | {opening: by_date[latest]}), f"{what}, one for each date.")
