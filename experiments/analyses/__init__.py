"""Questions asked of a study, each answered with tables."""

from collections.abc import Mapping, Sequence


def estimate_columns(estimates: Mapping[str, Sequence[float]]) -> dict[str, float]:
    """Each value and interval as part of a row: NAME, NAME_low and NAME_high."""
    return {
        name + ending: number
        for name, estimate in estimates.items()
        for ending, number in zip(("", "_low", "_high"), estimate, strict=True)
    }
