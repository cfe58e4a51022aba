"""Test reservoir policies on inflows that they have never seen, before adopting them.

    import drawdown

    results = drawdown.run("study.toml", "results")
    print(results.summary)

The names in `__all__` are the whole public interface, and later releases keep them working.
"""

from importlib import import_module as _import_module
from typing import TYPE_CHECKING as _TYPE_CHECKING
from typing import Any as _Any

from drawdown._packages import pin as _pin

_pin()

from drawdown._analyses import design, frontier, outlook, paper, plan, stress, yields  # noqa: E402
from drawdown._api import check, demo, evaluate, export, inflows, init, run, schema  # noqa: E402
from sim.errors import DrawdownError, InputError, SolveError  # noqa: E402
from sim.version import VERSION as _VERSION  # noqa: E402

if _TYPE_CHECKING:
    from experiments.commands.notebook import Study
    from experiments.commands.results import Evaluation, Results
    from policies.user import FitData
    from scenarios.statistics import sequent_peak
    from sim.policy import State

__version__ = _VERSION
__all__ = [
    "DrawdownError",
    "Evaluation",
    "FitData",
    "InputError",
    "Results",
    "SolveError",
    "State",
    "Study",
    "check",
    "demo",
    "design",
    "evaluate",
    "export",
    "frontier",
    "inflows",
    "init",
    "outlook",
    "paper",
    "plan",
    "run",
    "schema",
    "sequent_peak",
    "stress",
    "yields",
]
# Loaded on first use, so that `drawdown --help` waits for nothing.
_LAZY = {
    "Study": "experiments.commands.notebook",
    "Evaluation": "experiments.commands.results",
    "Results": "experiments.commands.results",
    "FitData": "policies.user",
    "sequent_peak": "scenarios.statistics",
    "State": "sim.policy",
}


def __getattr__(name: str) -> _Any:
    if name not in _LAZY:
        raise AttributeError(f"module 'drawdown' has no attribute {name!r}")
    return getattr(_import_module(_LAZY[name]), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
