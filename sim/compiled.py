"""Numba's compiler, with a cache on disk that can neither stop a run nor give it other code."""

import hashlib
import marshal
import pickle
from collections.abc import Callable
from contextlib import suppress
from functools import cache, wraps
from importlib.machinery import SourceFileLoader
from pathlib import Path
from typing import Any
from uuid import uuid4

import numba
import numpy as np
from numba.core import caching, config, event, serialize

from sim.progress import tell_compiling

# Nothing compiled may allocate, since counting references would take half of the time.
_OPTIONS = {"error_model": "numpy", "_nrt": False, "nogil": True, "forceinline": True}
_bound: dict[Any, Callable[..., Any]] = {}


def compiled(function: Callable[..., Any]) -> Callable[..., Any]:
    """`function` in machine code or, with NUMBA_DISABLE_JIT=1, in Python for a debugger.

    It may use the compiled functions, constants and named tuples of any module in its own folder.
    """
    if config.DISABLE_JIT:
        return _interpreted(function)
    dispatcher = numba.njit(**_OPTIONS)(function)
    _compiles.ours.add(dispatcher)
    with suppress(RuntimeError, OSError):  # there is nowhere to keep the cache
        dispatcher._cache = _Cache(function)
    return dispatcher


def bound(function: Any, *arguments: Any, variant: object = None) -> Callable[..., Any]:
    """A `compiled` function whose arguments are not checked. For each `variant`, they must always
    have the types that these have, since finding those out would take longer than many a call."""
    if (function, variant) not in _bound:
        types = () if config.DISABLE_JIT else tuple(map(numba.typeof, arguments))
        _bound[function, variant] = function.compile(types) if types else function
    return _bound[function, variant]


def subroutine(function: Callable[..., Any]) -> Callable[..., Any]:
    """As `compiled`, for a function that only compiled code calls. That halves the compile."""
    return _inner(function)


def inlined(function: Callable[..., Any]) -> Callable[..., Any]:
    """As `subroutine`, for a large one with one caller. It is not compiled apart as well."""
    return _inner(function, inline="always")


def _inner(function: Callable[..., Any], **options: Any) -> Callable[..., Any]:
    if config.DISABLE_JIT:
        return function
    hidden = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True}
    return numba.njit(**_OPTIONS | hidden | options)(function)


@cache
def _code_digest(folder: Path) -> str:
    """Of every module there, and of this one. It is of the code that Python would import, since a
    stale .pyc file can make that differ from the source."""
    digest = hashlib.sha256()
    for path in [*sorted(folder.glob("[!.]*.py")), Path(__file__)]:
        code = SourceFileLoader(path.stem, str(path)).get_code(path.stem)
        digest.update(marshal.dumps(code, 2))  # later formats vary with reference counts
    return digest.hexdigest()


class _CacheFiles:
    """One file for each signature. It opens with a checksum of the rest and of all that it was
    built from, so a file that is damaged or out of date is never loaded."""

    def __init__(self, stem: Path, built_from: object) -> None:
        self._stem, self._built_from = stem, built_from

    def _path(self, key: Any) -> Path:
        signature_and_processor = repr(key[:2]).encode()
        return Path(f"{self._stem}.{hashlib.sha256(signature_and_processor).hexdigest()[:16]}.nbc")

    def _checksum(self, key: Any, contents: bytes) -> bytes:
        return hashlib.sha256(repr((self._built_from, key)).encode() + contents).digest()

    def load(self, key: Any) -> Any:
        with suppress(OSError), self._path(key).open("rb") as file:
            checksum, contents = file.read(hashlib.sha256().digest_size), file.read()
            if checksum == self._checksum(key, contents):
                return pickle.loads(contents)
        return None

    def save(self, key: Any, machine_code: Any) -> None:
        contents, partial = serialize.dumps(machine_code), Path(f"{self._stem}.{uuid4().hex}")
        try:
            partial.write_bytes(self._checksum(key, contents) + contents)
            partial.replace(self._path(key))
        finally:
            partial.unlink(missing_ok=True)


class _Cache(caching.FunctionCache):
    """In Numba's folder, but not in its files: those have no checksum, and see changes only to the
    function's own module."""

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        code = _code_digest(Path(function.__code__.co_filename).parent)
        settings = (_OPTIONS, config.BOUNDSCHECK, config.OPT, config.DEBUGINFO_DEFAULT)
        self._cache_file = _CacheFiles(
            Path(self.cache_path, self._impl.filename_base),
            (code, settings, numba.__version__, np.__version__),
        )

    def save_overload(self, signature: Any, result: Any) -> None:
        with suppress(OSError):  # as on a full disk: the next process compiles again
            super().save_overload(signature, result)


class _Compiles(event.Listener):
    """Tells when the compiler starts and stops on our functions, which call one another."""

    def __init__(self) -> None:
        self.ours: set[Any] = set()
        self._depth = 0

    def on_start(self, started: Any) -> None:
        if started.data["dispatcher"] in self.ours:
            self._depth += 1
            if self._depth == 1:
                tell_compiling(True)

    def on_end(self, ended: Any) -> None:
        if ended.data["dispatcher"] in self.ours:
            self._depth -= 1
            if self._depth == 0:
                tell_compiling(False)


_compiles = _Compiles()
event.register("numba:compile", _compiles)


def _interpreted(function: Callable[..., Any]) -> Callable[..., Any]:
    """As compiled code does, it reads fields as attributes and divides by zero in silence."""

    @wraps(function)
    def call(*arguments: Any, **named: Any) -> Any:
        with np.errstate(all="ignore"):
            return function(*map(_with_attributes, arguments), **named)

    return call


@cache
def _record_type(fields: np.dtype[Any]) -> np.dtype[Any]:
    """Unlike in `np.record`, a field may share its name with a method, such as `take`."""

    def attribute(name: str) -> property:
        return property(lambda row: row[name], lambda row, value: row.__setitem__(name, value))

    attributes = {name: attribute(name) for name in fields.names or ()}
    return np.dtype((type("Record", (np.void,), attributes), fields))


def _with_attributes(value: Any) -> Any:
    """A view of a structured array, or of each in a named tuple. Anything else is as it was."""
    if isinstance(value, np.ndarray) and value.dtype.names and value.dtype.type is np.void:
        return value.view(_record_type(value.dtype))
    if isinstance(value, tuple) and hasattr(value, "_make"):
        return value._make(map(_with_attributes, value))
    return value
