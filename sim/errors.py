"""The errors that a user may see.

Each is rebuilt from its `args` by SimPy and by pickle, so constructors stay plain.
"""

from collections.abc import Iterable
from difflib import get_close_matches


class DrawdownError(Exception):
    """Something stopped the work, and the message says what."""


class Problem(str):
    """One thing that is wrong, as its message. Logic asks for its `key` and `kind`, and never reads
    the words."""

    key: str  # such as "reservoirs[1].top"
    kind: str  # such as "missing"
    hint: str  # what to do about it

    def __new__(cls, key: str, cause: str, hint: str = "", kind: str = "invalid") -> "Problem":
        problem = super().__new__(cls, f"{key}: {cause} {hint}".rstrip())
        problem.key, problem.kind, problem.hint = key.partition(" (")[0], kind, hint
        return problem

    def __reduce__(self) -> tuple[type, tuple[str]]:
        return str, (str(self),)  # another process only reports it


class InputError(DrawdownError):
    """A study, a file, an option or a user's policy is wrong. Each argument is one problem."""

    def __str__(self) -> str:
        if len(self.args) == 1:
            return str(self.args[0])
        return f"{len(self.args)} problems:\n" + "\n".join(f"- {problem}" for problem in self.args)


class SolveError(DrawdownError):
    """The solver gave no answer. `lp` is the program that it failed on, in LP format."""

    def __init__(self, message: str, lp: str = "") -> None:
        super().__init__(message, lp)
        self.lp = lp

    def __str__(self) -> str:
        return str(self.args[0])


class DecisionError(DrawdownError):
    """A policy failed on the trace at `position` in its batch, or on all of them if None."""

    def __init__(
        self, cause: DrawdownError, position: int | None = None, year: int | None = None
    ) -> None:
        super().__init__(cause, position, year)
        self.cause, self.position, self.year = cause, position, year

    def __str__(self) -> str:
        return str(self.cause)

    def at(self, place: str) -> DrawdownError:
        """The underlying error, with the place where it happened in front."""
        message = f"{place}: {self.cause}"
        if isinstance(self.cause, SolveError):
            return SolveError(message, self.cause.lp)
        return type(self.cause)(message)


def choices(given: str, known: Iterable[str], most: int = 40) -> str:
    """The sentence that follows an unknown name: the nearest known one, and the whole list."""
    names = list(known)
    if not names:
        return "There is none to choose from."
    near = get_close_matches(str(given), names, n=1)
    listed = ", ".join(names[:most]) + (
        f" and {len(names) - most} more" if len(names) > most else ""
    )
    return (f'Did you mean "{near[0]}"? ' if near else "") + f"Choose from: {listed}."


def printable(text: str) -> str:
    """A file can hold escape codes; a terminal should show them, not obey them."""
    return "".join(
        character if character.isprintable() or character == "\n" else repr(character)[1:-1]
        for character in text
    )
