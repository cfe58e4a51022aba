"""Wrong types in calls of the public names, reported as `InputError`.

The arguments are compared with their annotations only once a call has failed. So whatever works,
such as a NumPy array for a list, is never refused.
"""

import inspect
import numbers
import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from functools import wraps
from types import NoneType, SimpleNamespace, UnionType
from typing import Any, TypeVar, Union, cast, get_args, get_origin, get_type_hints

from sim.errors import DrawdownError, InputError

Public = TypeVar("Public", bound=Callable[..., Any])
_ARRAY = "array"
_ACCEPTED: dict[Any, Any] = {int: numbers.Integral, float: numbers.Real}
_WORDS = {
    int: "a whole number",
    float: "a number",
    str: "text",
    os.PathLike: "a path",
    _ARRAY: "an array of numbers",
    Callable: "a function",
    NoneType: "None",
}


def reports_wrong_types(public: Public) -> Public:
    """For a function, or for a class's constructor and public methods."""
    if isinstance(public, type):
        for name, member in list(vars(public).items()):
            if inspect.isfunction(member) and (name == "__init__" or not name.startswith("_")):
                setattr(public, name, reports_wrong_types(member))
        return public

    @wraps(public)
    def call(*arguments: Any, **named: Any) -> Any:
        try:
            return public(*arguments, **named)
        except (DrawdownError, MemoryError):
            raise
        except Exception:
            if problems := _problems(public, arguments, named):
                raise InputError(*problems) from None
            raise

    return cast(Public, call)


def _problems(
    function: Callable[..., Any], arguments: tuple[Any, ...], named: dict[str, Any]
) -> list[str]:
    try:
        given = inspect.signature(function).bind(*arguments, **named).arguments
    except TypeError:  # an argument is missing or unknown, which Python has already said well
        return []
    problems = []
    for name in (name for name in given if name in function.__annotations__):
        annotated = SimpleNamespace(__annotations__={name: function.__annotations__[name]})
        try:
            hint = get_type_hints(annotated, function.__globals__)[name]
        except (NameError, TypeError):  # a type that is imported late is for the function to check
            continue
        if not _fits(given[name], hint):
            problems.append(f"{name}: must be {_in_words(hint)}, not {given[name]!r:.60}.")
    return problems


def _kind(hint: Any) -> Any:
    """The class behind an annotation."""
    import numpy.typing  # here, so that `drawdown --help` does not wait for it

    if hint == numpy.typing.ArrayLike or get_origin(hint) is numpy.ndarray:
        return _ARRAY
    if hasattr(hint, "__value__"):  # made by a `type` statement
        return _kind(hint.__value__)
    return Union if isinstance(hint, UnionType) else get_origin(hint) or hint


def _fits(value: Any, hint: Any) -> bool:
    import numpy as np

    kind, inner = _kind(hint), get_args(hint)
    if kind is Union:
        return any(_fits(value, option) for option in inner)
    if kind is _ARRAY:
        with suppress(ValueError):  # rows of unequal length
            return np.asarray(value).dtype.kind in "biuf"
        return False
    if kind is bool:  # anything is true or false, so a flag is never the cause
        return True
    if kind is Mapping:
        return isinstance(value, Mapping) and all(
            _fits(key, inner[0]) and _fits(item, inner[1]) for key, item in value.items()
        )
    if kind in (Sequence, tuple):  # one item may stand for a list of one
        several = isinstance(value, Iterable) and not isinstance(value, str | bytes)
        several = several and getattr(value, "ndim", 1) > 0
        return all(_fits(item, inner[0]) for item in (value if several else [value]))
    if getattr(kind, "_is_protocol", False):
        return all(hasattr(value, name) for name in vars(kind) if not name.startswith("_"))
    return kind is Any or isinstance(value, _ACCEPTED.get(kind, kind))


def _in_words(hint: Any) -> str:
    kind, inner = _kind(hint), get_args(hint)
    if kind is Union:
        if os.PathLike in map(_kind, inner):  # where text is a path too
            inner = tuple(option for option in inner if option is not str)
        return " or ".join(map(_in_words, inner))
    if kind is Mapping:
        return "a dict by name" + ("" if inner[1] is Any else f" (each {_in_words(inner[1])})")
    if kind in (Sequence, tuple):
        return f"a list (each {_in_words(inner[0])})"
    return _WORDS.get(kind) or f"a {kind.__name__}"
