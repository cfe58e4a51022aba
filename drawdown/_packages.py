"""Keeps a user's own policies.py or sim.py from hiding the packages of the same name, and
says so when theirs is hidden."""

import sys
from collections.abc import Sequence
from functools import partial
from importlib import import_module
from importlib.machinery import ModuleSpec, PathFinder
from pathlib import Path
from types import ModuleType
from typing import NoReturn

_NAMES = ("sim", "scenarios", "optimizer", "policies", "experiments")
_ROOT = Path(__file__).parents[1]


def _clash(package: str, wanted: str) -> str | None:
    """Why ours lacks what was asked of it, if it hides a module of the user's."""
    elsewhere = [entry for entry in sys.path if Path(entry).resolve() != _ROOT.resolve()]
    hidden = PathFinder.find_spec(package, elsewhere)
    if hidden is None or wanted.startswith("__"):
        return None
    place = hidden.origin or next(iter(hidden.submodule_search_locations or [package]))
    suffix = "" if hidden.submodule_search_locations else ".py"
    return (
        f'"{package}" here is a package of drawdown\'s, which has no "{wanted}". It hides your own '
        f"{place}. Rename yours, say to my_{package}{suffix}, and import that."
    )


class _Beside:
    @staticmethod
    def find_spec(
        name: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        package, _, inner = name.partition(".")
        if name in _NAMES:
            return PathFinder.find_spec(name, [str(_ROOT)])
        # `from policies import Mine` comes here last, to look for a module of that name.
        ours = package in _NAMES and "." not in inner
        if ours and not PathFinder.find_spec(name, path) and (said := _clash(package, inner)):
            raise ImportError(said)
        return None


def _missing(package: str, wanted: str) -> NoReturn:
    raise AttributeError(
        _clash(package, wanted) or f"module {package!r} has no attribute {wanted!r}"
    )


def pin() -> None:
    for name in set(_NAMES) & set(sys.modules):
        file = getattr(sys.modules[name], "__file__", None)
        if file is None or Path(file).resolve().parents[1] != _ROOT.resolve():
            raise ImportError(
                f'drawdown has a package called "{name}", but {file or name} is already imported '
                "under that name. Rename it, or name it in the study file instead of importing it."
            )
    sys.meta_path.insert(0, _Beside)
    for name in _NAMES:
        vars(import_module(name))["__getattr__"] = partial(_missing, name)
