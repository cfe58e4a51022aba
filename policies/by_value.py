"""Pickles that carry a user's own code, and digests that change when that code does."""

import dis
import hashlib
import inspect
import io
import marshal
import re
import sys
import sysconfig
from collections.abc import Iterator
from contextlib import suppress
from functools import cache, lru_cache
from importlib.util import MAGIC_NUMBER, find_spec
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

import cloudpickle

_OURS = ("sim", "scenarios", "optimizer", "policies", "experiments", "drawdown")
_CACHED: Any = type(cache(id))  # which pickles by name alone


@cache
def is_installed(file: str) -> bool:
    """Whether code is Python's, a library's or ours, and so no user's own."""
    path = Path(file).absolute()
    places = [
        Path(sysconfig.get_path("stdlib")),
        *(Path(__file__).parents[1] / package for package in _OURS),
    ]
    in_library = bool({"site-packages", "dist-packages"} & set(path.parts))
    return in_library or file.startswith("<frozen") or any(map(path.is_relative_to, places))


def _is_users(function: Any) -> bool:
    return isinstance(function, FunctionType) and not is_installed(function.__code__.co_filename)


class _Pickler(cloudpickle.Pickler):
    """cloudpickle sends what a notebook defines by value, but only names what a module does. A
    user's modules may change, and workers may lack them, so they go by value too."""

    def __init__(self, file: io.BytesIO) -> None:
        super().__init__(file)
        self.registered: list[ModuleType] = []

    def reducer_override(self, obj: Any) -> Any:
        if isinstance(obj, CodeType):  # whole, since an error is shown by its file and line
            return _code, (MAGIC_NUMBER, marshal.dumps(obj))
        if isinstance(obj, _CACHED) and _is_users(inspect.unwrap(obj)):
            return _cached, (obj.__wrapped__, obj.cache_parameters())
        if isinstance(obj, FunctionType | type | ModuleType):
            self._by_value(obj if isinstance(obj, ModuleType) else sys.modules.get(obj.__module__))
        reduced = super().reducer_override(obj)
        if isinstance(obj, type) and reduced is not NotImplemented:
            # With its random id, loading a class would overwrite the methods of the user's own.
            make, arguments, *rest = reduced
            return (
                make,
                tuple(None if _is_id(argument) else argument for argument in arguments),
                *rest,
            )
        return reduced

    def _by_value(self, module: ModuleType | None) -> None:
        file = getattr(module, "__file__", None) or ""
        if not module or not file.endswith(".py") or is_installed(file):
            return
        if module.__name__ not in cloudpickle.list_registry_pickle_by_value():
            with suppress(ValueError):  # one that is not imported goes by value anyway
                cloudpickle.register_pickle_by_value(module)
                self.registered.append(module)


def _cached(function: Any, parameters: dict[str, Any]) -> Any:
    return lru_cache(**parameters)(function)


def _imported(code: CodeType) -> Iterator[bytes]:
    """The source of each of the user's modules that it imports as it runs."""
    for step in (
        instruction
        for instruction in dis.get_instructions(code)
        if instruction.opname == "IMPORT_NAME"
    ):
        with suppress(ImportError, ValueError, OSError):
            file = getattr(find_spec(step.argval), "origin", None) or ""
            if file.endswith(".py") and not is_installed(file):
                yield Path(file).read_bytes()


def _code(version: bytes, data: bytes) -> Any:
    if version != MAGIC_NUMBER:  # its bytes would mean something else here
        raise ValueError("it was made by another version of Python")
    return marshal.loads(data)


def _is_id(value: Any) -> bool:
    return isinstance(value, str) and bool(re.fullmatch("[0-9a-f]{32}", value))


class _Digester(_Pickler):
    """Leaves out what differs from one process or notebook cell to the next."""

    def persistent_id(self, obj: Any) -> Any:
        if isinstance(obj, str):  # equal strings may or may not be one object
            return obj.encode(errors="surrogatepass").hex().encode()
        if isinstance(obj, set | frozenset) and all(isinstance(entry, str) for entry in obj):
            return repr((type(obj), sorted(obj))).encode()
        if isinstance(obj, CodeType):
            counts = (obj.co_argcount, obj.co_kwonlyargcount, obj.co_flags & 0xFFF)
            names = (obj.co_names, obj.co_varnames, obj.co_freevars)
            return [
                obj.co_code,
                obj.co_exceptiontable,
                *_imported(obj),
                *counts,
                *map(list, names),
                *obj.co_consts,
            ]
        return None


def _dump(kind: type[_Pickler], value: Any) -> bytes:
    file = io.BytesIO()
    pickler = kind(file)
    try:
        pickler.dump(value)
    finally:
        for module in pickler.registered:
            cloudpickle.unregister_pickle_by_value(module)
    return file.getvalue()


def dumps(value: Any) -> bytes:
    return _dump(_Pickler, value)


def digest(value: Any) -> str:
    """Of its code and of every value and function that it uses, however deep."""
    return hashlib.sha256(_dump(_Digester, value)).hexdigest()
