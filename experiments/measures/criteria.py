"""Pass, fail or undecided: a criterion judged on the whole interval, not the estimate alone."""

from collections.abc import Iterable, Mapping
from math import ceil, floor, isnan, log10
from typing import Any

from experiments.study.bounds import Bounds, limits, unreachable
from experiments.study.metrics import Metric

PASS, FAIL, UNDECIDED = "pass", "fail", "undecided"
_MOST_TRACES = 1e9


def judge(criterion: Bounds, row: Mapping[str, Any]) -> str:
    """An empty metric passes: it is empty only where nothing was owed, or nothing failed."""
    least, most = limits(criterion)
    if isnan(row["value"]) or (least <= row["low"] and row["high"] <= most):
        return PASS
    return FAIL if row["high"] < least or row["low"] > most else UNDECIDED


def overall(verdicts: Iterable[str]) -> str:
    found = set(verdicts)
    return next((verdict for verdict in (FAIL, UNDECIDED) if verdict in found), PASS)


def traces_needed(
    criterion: Bounds, metric: Metric, row: Mapping[str, Any], ran: int
) -> int | None:
    """About how many traces would settle it, if the estimate stayed put. None if none would."""

    def settled(count: float) -> bool:
        low, high = row["bounds_at"](count)
        return judge(criterion, {"value": row["value"], "low": low, "high": high}) != UNDECIDED

    # One trace shows no spread to go by, so it takes some tens to find one.
    few = enough = 30.0 if ran == 1 else 1.1 * ran
    while not settled(enough):
        few, enough = enough, 4 * enough
        if enough > _MOST_TRACES:
            return 30 if ran == 1 and not unreachable(criterion, metric) else None
    while enough > 1.001 * few:
        middle = (few * enough) ** 0.5
        few, enough = (few, middle) if settled(middle) else (middle, enough)
    step = 10 ** max(floor(log10(enough)) - 1, 0)
    return ceil(round(enough / step, 9)) * step
