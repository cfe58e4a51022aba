"""Variations on the paper's program. The defaults are the paper's."""

from dataclasses import dataclass
from typing import Literal

ENDLESS = 1e6
"""A balance that no plan could use up, in the model's units: thousandths of the total capacity."""


@dataclass(frozen=True)
class Method:
    """How the program is solved. The answer does not depend on it."""

    name: Literal["extensive", "benders"] = "extensive"
    first_in_master: bool = False
    """For Benders: the first subproblem stays in the master, to steer its early iterations."""
    gap: float = 1e-8
    """For Benders: how close its bounds must come, relatively.

    The paper's 1e-6 settles the objective, but the optimum is so flat that the contract needs more.
    """


@dataclass(frozen=True)
class Options:
    """Volumes and money are in the study's units."""

    carry_stability: bool = False
    """Eq. (10) also ties the first contract to last year's."""
    final_value: tuple[tuple[float, float], ...] = ()
    """(intercept, slope) lines whose least values the water left at the end, in place of (9)."""
    one_tail_contract: bool = False
    """The last years, once the tree stops branching, share one contract."""
    risk_aversion: float = 0.0
    """The weight of CVaR against the mean."""
    risk_tail: float = 0.1
    """The share of worst scenarios that CVaR averages."""
    ceiling: bool = False
    """Keep only what binds the simulator too, so that no policy can do better."""
    monthly_sales: bool = False
    """For the ceiling: water may also be sold month by month, as several decision dates allow."""
