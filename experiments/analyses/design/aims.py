"""What a design looks for."""

from collections.abc import Sequence

from experiments.study.metrics import Metric
from experiments.study.study import Study
from sim.errors import InputError, choices

_LESS_IS_BETTER = ("cut", "cost", "volume", "use", "penalties", "spill", "evaporation")


def direction(name: str, metric: Metric) -> int:
    """1 where more is better, and -1 where less is."""
    if metric.form in ("deficit", "share"):
        return 1 if name.endswith("_resilience") else -1
    return -1 if name.rpartition("_")[2] in _LESS_IS_BETTER else 1


def aims_of(study: Study) -> dict[str, int]:
    """Each metric and its direction: the one that is sought, and then those to trade it against."""
    keys, metrics = study.spec.design, study.metrics
    named: dict[str, Sequence[str | None]] = {
        "maximise": [keys.maximise],
        "minimise": [keys.minimise],
        "trade_off": keys.trade_off,
    }
    for key, names in named.items():
        for name in (name for name in names if name is not None and name not in metrics):
            raise InputError(f'design.{key}: "{name}" is not a metric. {choices(name, metrics)}')
    first = {keys.minimise: -1} if keys.minimise else {keys.maximise or "objective": 1}
    return first | {n: direction(n, metrics[n]) for n in keys.trade_off if n not in first}
