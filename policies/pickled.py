"""A function or object that was given in Python. It is kept, sent and saved as a pickle."""

import inspect
import linecache
import pickle
import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, ClassVar, Literal

import numpy as np

from policies import by_value
from policies.base import Context, Fitted, Loaded, PolicySettings
from policies.user import Code, fitted_policy
from scenarios.readers.fetch import checksum
from scenarios.readers.files import Files
from scenarios.readers.text import LARGE_FILE
from scenarios.record import Record
from sim.errors import InputError
from sim.policy import State
from sim.system import System

# One function can give other bytes in another process. So its digest follows the pickle's end,
# where `pickle` ignores it, and where it can be read without running any code.
_DIGEST = b"\ndigest "


def _alone(state: State, trace: int) -> State:
    arrays = ("storage", "last_contract", "last_inflow", "past_inflow", "level")
    own = {name: getattr(state, name)[[trace]] for name in arrays}
    for name in ("stages", "balances"):
        own[name] = {part: values[[trace]] for part, values in getattr(state, name).items()}
    return replace(state, **own)


@dataclass(frozen=True)
class Function:
    """A function of the state, as a policy."""

    rule: Callable[[State], Any]

    def contract(self, state: State) -> Any:
        answer = self.rule(state)
        if state.year <= 1 and np.ndim(answer) == 0 and len(state.storage) > 1:
            self._refuse_mixing(state, answer)
        return answer

    def _refuse_mixing(self, state: State, answer: Any) -> None:
        """One number for all traces is right only if each would get it alone."""
        ends = (state.total_storage.argmin(), state.total_storage.argmax())
        alone = [self.rule(_alone(state, int(end))) for end in ends]
        differs = any(np.any(own != answer) for own in alone) and answer == answer
        if differs and self.rule(state) == answer:  # a random rule would not repeat itself
            raise ValueError(
                "it mixes traces: it gives one number for all, but another for one alone. Use "
                "state.total_storage for a sum over lakes, and np.maximum in place of np.max."
            )

    def fit(self, data: Any) -> Any:
        fitted = self.rule.fit(data) if hasattr(self.rule, "fit") else None
        return Function(fitted) if callable(fitted) and not hasattr(fitted, "contract") else fitted


def pack(rule: Any) -> bytes:
    """A function of the state or an object with `contract`, as it is now."""
    if isinstance(rule, type):
        raise InputError(f"{rule.__name__} is a class. Give an instance, as in {rule.__name__}().")
    has_method = callable(getattr(rule, "contract", None))
    if not has_method and not callable(rule):
        raise InputError(
            "must be a function of the state, an object with a method contract(state), or a dict "
            f"of a policy's keys, not {rule!r:.60}."
        )
    policy = rule if has_method else Function(rule)
    try:
        return by_value.dumps(policy) + _DIGEST + by_value.digest(policy).encode()
    except Exception as error:  # pickling runs the user's own code
        raise InputError(
            f"it cannot be copied ({error}). Each batch of traces plays a copy, so it must not use "
            "an open file, a lock or a connection."
        ) from None


def _source(policy: Any) -> Code:
    """Where its `contract` was written, to show the line of an error."""
    function = inspect.unwrap(policy.rule if isinstance(policy, Function) else policy.contract)
    while isinstance(function, partial):
        function = function.func
    code = getattr(function, "__code__", None) or getattr(type(function).__call__, "__code__", None)
    path = code.co_filename if code else "the policy"
    return Code(path, "".join(linecache.getlines(path)).encode(), runs=False)


class PickledSettings(PolicySettings):
    """What `Study.save` writes for a function or object that was given [in Python](notebook.md).
    It needs the same version of Python."""

    runs_code: ClassVar[bool] = True
    plainly: ClassVar[str] = "Sells by a rule written for this study."

    kind: Literal["pickled"]
    file: str
    """The pickle, relative to the study file. Loading it runs code, as a Python file does."""

    def _unpickle(self, data: bytes) -> Any:
        try:
            policy = pickle.loads(data)
        except Exception as error:  # a pickle can raise anything
            raise InputError(
                f"{self.file} cannot be loaded ({type(error).__name__}: {error}). It needs the "
                "version of Python that saved it, and any module that it imports."
            ) from None
        if not callable(getattr(policy, "contract", None)):
            raise InputError(f"{self.file} holds no policy with a method contract(state).")
        return policy

    def attach(self, files: Files, system: System, record: Record) -> tuple[Any, dict[str, str]]:
        data = files.read(self.file, LARGE_FILE)
        stated = re.search(_DIGEST + rb"([0-9a-f]{64})\Z", data[-100:])
        return data, {self.file: stated[1].decode() if stated else checksum(data)}

    def load(self, attachment: bytes) -> Loaded:
        policy = self._unpickle(attachment)
        return Loaded((attachment, _source(policy)), by_value.digest(policy))

    def fit(self, context: Context) -> Fitted:
        data, code = context.attachment
        policy = self._unpickle(data)
        own = policy.rule if isinstance(policy, Function) else type(policy)
        name = getattr(own, "__name__", "<lambda>")
        title = "A function" if name == "<lambda>" else name
        return fitted_policy(policy, code, context, f"{title}, given in Python", own)
