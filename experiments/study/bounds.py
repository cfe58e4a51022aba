"""A criterion's bounds, and whether any run could meet them."""

from typing import Protocol

import numpy as np

from experiments.study.metrics import Metric


class Bounds(Protocol):
    @property
    def metric(self) -> str: ...
    @property
    def at_least(self) -> float | None: ...
    @property
    def at_most(self) -> float | None: ...


def limits(criterion: Bounds) -> tuple[float, float]:
    low, high = criterion.at_least, criterion.at_most
    return -np.inf if low is None else low, np.inf if high is None else high


def unreachable(criterion: Bounds, metric: Metric) -> bool:
    """Whether it rules out what a further trace could always bring, and so can never pass."""
    form, (least, most) = metric.form, limits(criterion)
    if form == "least":
        return least > metric.floor
    return form in ("reliability", "share", "deficit") and (
        most <= 0 or (form != "deficit" and least >= 1)
    )
