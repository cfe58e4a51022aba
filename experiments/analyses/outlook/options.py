"""What an outlook compares: policies, changes to them, and contracts of the user's own."""

from dataclasses import dataclass, replace
from typing import NamedTuple

from numpy.typing import ArrayLike

from experiments.analyses.outlook.question import Question, typed
from experiments.common.wording import exact
from experiments.study.plans import key_of, plan_keys
from experiments.study.reading import variant
from experiments.study.starting_storage import amount
from experiments.study.study import Study
from sim.calendar import months_after
from sim.errors import InputError
from sim.policy import Policy, State


class Option(NamedTuple):
    """A policy, or the user's own contract for a year and then `policy`, or no sales."""

    name: str
    policy: str | None
    contract: float | None = None
    versus: str | None = None  # the policy that it is a change to


@dataclass(frozen=True)
class FirstYear:
    """The user's contract until the year is up, and then a policy."""

    volume: float
    then: Policy
    dates: tuple[int, ...]  # the policy's own; it also takes over when the year is up
    year: int = 0

    def contract(self, state: State) -> ArrayLike:
        if state.year > self.year + 1 and self.dates and state.month not in self.dates:
            return state.last_contract
        answer = self.then.contract(state)  # asked regardless: a policy may keep a memory
        return answer if state.year > self.year else self.volume


@dataclass(frozen=True)
class Opening:
    """A policy in a trace that opens on any date. Between its own dates, it answers as on the last
    of them. A contract that was `decided` with the forecast takes the place of its first."""

    policy: Policy
    dates: tuple[int, ...]
    today: tuple[int, int]  # as `State.year` and `State.month`
    decided: float | None = None

    def contract(self, state: State) -> ArrayLike:
        if (state.year, state.month) != self.today:
            return self.policy.contract(state)
        if self.decided is not None:
            return self.decided
        latest = min(self.dates, key=lambda date: months_after(state.month, date), default=None)
        return self.policy.contract(replace(state, month=latest or state.month))


def _with_tries(study: Study, bases: list[str], tries: list[str]) -> tuple[Study, list[Option]]:
    options, tables = [], list(study.given.data["policies"])
    for base in bases:
        for text in tries:
            name, changes = f"{base}: {text}" if bases[1:] else text, {}
            try:
                for key, equals, value in (change.partition("=") for change in text.split(";")):
                    if not equals:
                        raise InputError('write KEY=VALUE, such as "Stage 1.cut.firm=0.2".')
                    changes[key_of(study, base, key.strip())] = typed(value)
                tables.append(plan_keys(study, base, name, changes))
            except InputError as error:
                raise InputError(f"--try {text}: {error}") from None
            options.append(Option(name, name, versus=base))
    bounds = {policy.name for policy in study.spec.policies if not policy.adoptable}
    try:
        return variant(study, {"policies": [t for t in tables if t["name"] not in bounds]}), options
    except InputError as error:
        raise InputError(*(f"--try: {problem}" for problem in error.args)) from None


def options_of(study: Study, question: Question) -> tuple[Study, list[Option]]:
    """The study with a policy for each change that is tried, and the options. Changes are to the
    policies that are named, or else to the baseline, which is then the only one."""
    for contract in question.contracts:
        amount(contract, "--contract")
    if question.then and not question.contracts:
        raise InputError("--then: says what follows a --contract, but none is given.")
    for option, names in (("--policy", question.policies), ("--then", [question.then or ""])):
        for policy in study.policies(names, option) if any(names) else ():
            if not policy.adoptable:
                raise InputError(f'{option}: "{policy.name}" is a bound, so it sets no contract.')
    names = question.policies or ([study.spec.baseline or ""] if question.tries else [])
    policies = study.policies(names) if study.spec.policies or question.tries else []
    options = [Option(policy.name, policy.name) for policy in policies if policy.adoptable]
    if question.tries:
        bases = [option.name for option in options]
        study, tried = _with_tries(study, bases, list(dict.fromkeys(question.tries)))
        options += tried
    after = f"then {question.then or 'no sales'}"
    options += [
        Option(f"{exact(contract)}, {after}", question.then, float(contract))
        for contract in dict.fromkeys(question.contracts)
    ]
    if not options:
        raise InputError("There is nothing to try. Add a policy to the study, or give --contract.")
    return study, options
