"""Numba's compiler, with its cache on disk."""

from collections.abc import Callable
from typing import Any

import numba


def compiled(function: Callable[..., Any]) -> Callable[..., Any]:
    # Nothing here allocates, and counting references would take half of the time.
    options: dict[str, Any] = {
        "error_model": "numpy",
        "_nrt": False,
        "nogil": True,
        "forceinline": True,
    }
    try:
        return numba.njit(cache=True, **options)(function)
    except RuntimeError:  # there is nowhere to keep the cache
        return numba.njit(**options)(function)
