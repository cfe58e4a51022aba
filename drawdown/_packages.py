"""Keeps a user's own policies.py or sim.py from hiding the packages of the same name."""

import sys
from collections.abc import Sequence
from importlib.machinery import ModuleSpec, PathFinder
from pathlib import Path
from types import ModuleType

_NAMES = ("sim", "scenarios", "optimizer", "policies", "experiments")
_ROOT = Path(__file__).parents[1]


class _Beside:
    @staticmethod
    def find_spec(
        name: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        return PathFinder.find_spec(name, [str(_ROOT)]) if name in _NAMES else None


def pin() -> None:
    for name in set(_NAMES) & set(sys.modules):
        file = getattr(sys.modules[name], "__file__", None)
        if file is None or Path(file).resolve().parents[1] != _ROOT.resolve():
            raise ImportError(
                f'drawdown has a package called "{name}", but {file or name} is already imported '
                "under that name. Rename it, or name it in the study file instead of importing it."
            )
    sys.meta_path.insert(0, _Beside)
