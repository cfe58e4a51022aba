"""A user's own policy: a class in their own file, which travels to the workers as source."""

import pickle
import re
import sys
import threading
import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager, redirect_stdout
from dataclasses import dataclass, field
from pathlib import Path
from types import FrameType, ModuleType, SimpleNamespace
from typing import Any, ClassVar, Literal

import cloudpickle
import numpy as np
from pydantic import Field

from optimizer.effort import Effort
from policies import by_value
from policies.base import Context, Fitted, Loaded, PolicySettings
from scenarios.readers.fetch import checksum
from scenarios.readers.files import Files
from scenarios.readers.text import SMALL_FILE
from scenarios.record import Record
from scenarios.streams import generator
from sim.arguments import reports_wrong_types
from sim.errors import DecisionError, InputError, choices
from sim.policy import Policy, State, checked
from sim.simulator import Plan, Start, play
from sim.system import Array, System

_loading = threading.RLock()


@reports_wrong_types
class FitData:
    """What a policy's optional `fit` step is given. It holds the fit years and no others."""

    def __init__(self, context: Context) -> None:
        self._context = context
        self.inflows: Array = context.record.flows.copy()
        """(fit years, 12, reservoirs and then junctions): inflows, from `year_start`."""
        self.first_year: int = context.record.first_year
        """The first fit year."""
        self.reservoirs: tuple[str, ...] = context.system.names
        """The reservoirs' names."""
        self.capacity: Array = context.system.capacity.copy()
        """(reservoirs,): their capacities."""
        self.firm_demand: float = context.system.firm_demand
        """Firm demand in the first year."""
        self.rng: np.random.Generator = generator(context.seed, "fitting/user-draws")
        """Random numbers that follow from the study's seed."""

    def score(self, policy: Policy | Callable[[State], Any], traces: int = 200) -> float:
        """A policy's mean objective a year, always on the same traces of the fit years."""
        context = self._context
        inflow = context.traces("user", traces)
        played: Any = policy if hasattr(policy, "contract") else SimpleNamespace(contract=policy)
        outcome = play(Plan(context.system, played, context.decision_months), Start(), inflow)
        return float(outcome.annual["objective"].mean())


def _advice(error: BaseException) -> str:
    if "truth value of an array" in str(error):  # NumPy's own advice would tie the traces together
        return (
            "a state holds many traces at once, so `if`, `min` and `max` cannot compare it. Use "
            "np.where(condition, a, b), np.minimum and np.maximum."
        )
    if isinstance(error, ModuleNotFoundError | FileNotFoundError):
        return f"{error}. Files beside a policy are not sent with it: use `parameters`."
    return str(error)


@dataclass(frozen=True)
class Code:
    """The user's file."""

    path: str
    source: bytes
    runs: bool = True  # otherwise the source only shows the line of an error

    def load(self) -> ModuleType:
        """Under a private name, since the file may share that of one of our packages."""
        name = f"_drawdown_user_{checksum(self.path.encode() + self.source)[:16]}"
        with _loading:
            if name not in sys.modules:
                module = sys.modules[name] = ModuleType(name)
                module.__file__ = self.path
                try:
                    with self.blamed():
                        exec(compile(self.source, self.path, "exec"), module.__dict__)
                except InputError:
                    del sys.modules[name]
                    raise
            return sys.modules[name]

    def line(self, number: int | None) -> str:
        lines = self.source.decode(errors="replace").splitlines()
        # Jupyter keeps each cell under a number, in a folder of its kernel's.
        path = Path(self.path)
        name = (
            "its cell" if "ipykernel" in path.parent.name or "ipython" in path.name else path.name
        )
        shown = f" (`{lines[number - 1].strip()}`)" if number and number <= len(lines) else ""
        return f"{name}, line {number}{shown}" if number else name

    @contextmanager
    def blamed(self) -> Iterator[None]:
        """Report any exception at the user's own line. What they print goes to standard error."""
        try:
            with redirect_stdout(sys.stderr):
                yield
        except SyntaxError as error:
            raise InputError(f"{self.line(error.lineno)}: SyntaxError: {error.msg}") from None
        except (Exception, SystemExit) as error:
            frames = traceback.extract_tb(error.__traceback__)
            own = [frame.lineno for frame in frames if frame.filename == self.path]
            place = self.line(own[-1] if own else None)
            raise InputError(f"{place}: {type(error).__name__}: {_advice(error)}") from None


@dataclass(eq=False)
class UserPolicy:
    """Plays a fresh copy of the fitted object on each batch, so that its memory cannot leak."""

    code: Code
    pickled: bytes
    _playing: Any = field(default=None, repr=False)

    def __call__(self, effort: Effort) -> Policy:
        return UserPolicy(self.code, self.pickled)

    def contract(self, state: State) -> Array:
        if state.past_inflow.shape[1] == 0:
            if self.code.runs:
                self.code.load()
            with self.code.blamed():
                self._playing = pickle.loads(self.pickled)
        with self.code.blamed():
            answer = self._playing.contract(state)
        try:
            return checked(answer, len(state.storage))
        except DecisionError as error:
            cause = InputError(f"{self.code.line(self._returned_at(state))}: {error}")
            raise DecisionError(cause, error.position) from None

    def _returned_at(self, state: State) -> int | None:
        """The line that gave the bad answer, found by asking once more and watching."""
        lines: list[int | None] = [None]

        def watch(frame: FrameType, event: str, value: object) -> None:
            if event == "return" and frame.f_code.co_filename == self.code.path:
                lines.append(frame.f_lineno)

        before = sys.getprofile()
        sys.setprofile(watch)
        try:
            with self.code.blamed():
                self._playing.contract(state)
        finally:
            sys.setprofile(before)
        return lines[-1]


class PythonSettings(PolicySettings):
    """Your own class, in your own file."""

    runs_code: ClassVar[bool] = True
    plainly: ClassVar[str] = "Sells by a rule written for this study."

    kind: Literal["python"]
    file: str
    """The .py file, relative to the study file."""
    class_: str = Field(alias="class")
    """The class in it."""
    parameters: dict[str, Any] = {}
    """Keyword arguments for the class."""

    def attach(self, files: Files, system: System, record: Record) -> tuple[Any, dict[str, str]]:
        code = Code(str(files.path(self.file).absolute()), files.read(self.file, SMALL_FILE))
        return code, {self.file: checksum(code.source)}

    def load(self, attachment: Code) -> Loaded:
        self._make(attachment)
        return Loaded(attachment)

    def _make(self, code: Code) -> Any:
        module = code.load()
        classes = {name: value for name, value in vars(module).items() if isinstance(value, type)}
        if self.class_ not in classes:
            own = [name for name, found in classes.items() if found.__module__ == module.__name__]
            raise InputError(
                f'{self.file} has no class "{self.class_}". {choices(self.class_, own)}'
            )
        with code.blamed():
            policy = classes[self.class_](**self.model_copy(deep=True).parameters)
        if not callable(getattr(policy, "contract", None)):
            raise InputError(f"{self.file}: {self.class_} needs a method contract(self, state).")
        return policy

    def fit(self, context: Context) -> Fitted:
        code: Code = context.attachment
        policy = self._make(code)
        return fitted_policy(policy, code, context, f"{self.class_} in {self.file}", type(policy))


def fitted_policy(policy: Any, code: Code, context: Context, title: str, described: Any) -> Fitted:
    """After its own `fit` step, if it has one. The docstring of `described` follows the title."""
    with code.blamed():
        fitted = policy.fit(FitData(context)) if hasattr(policy, "fit") else None
    if fitted is not None and not callable(getattr(fitted, "contract", None)):
        raise InputError(f"{title}: fit must return a policy or nothing, not {fitted!r:.60}.")
    with code.blamed():
        pickled = (cloudpickle.dumps if code.runs else by_value.dumps)(
            policy if fitted is None else fitted
        )
    about = (described.__doc__ or "").strip().partition("\n")[0]
    about = "" if re.match(r"\w+\(|Create a new function", about) else about  # not the user's words
    return Fitted([UserPolicy(code, pickled)], f"{title}. {about}".strip())
