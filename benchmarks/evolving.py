"""One search, for either simulator. It imports nothing of ours, so pywr's Python can use it."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.optimize import differential_evolution

STEPS = (100, 80)  # of 1 Mm3 each: the contract, and the reserve
_MEMBERS, _GENERATIONS = 5, 1


def evolve(worth: Callable[[int, int], float]) -> Any:
    """(plans, 3): the contract, the reserve and the worth of each plan that was tried."""
    tried = []

    def loss(place: Any) -> float:
        contract, reserve = map(round, place)
        tried.append((contract, reserve, worth(contract, reserve)))
        return -round(tried[-1][2], 6)

    first = np.random.default_rng(1).random((_MEMBERS, 2)) * STEPS
    options: dict[str, Any] = {"init": first, "maxiter": _GENERATIONS, "tol": 0, "polish": False}
    differential_evolution(loss, [(0, most) for most in STEPS], rng=1, **options)
    return np.array(tried)
