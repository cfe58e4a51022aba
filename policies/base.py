"""What every kind of policy provides: its keys in the study file, and a step that fits it."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, ClassVar, NamedTuple

import numpy as np

from optimizer.effort import Effort
from policies.stages import Changes, StageSettings
from scenarios.bootstrap import Bootstrap
from scenarios.climates import CLIMATES
from scenarios.readers.files import Files
from scenarios.record import Record
from scenarios.samples import Plausible
from scenarios.streams import uniforms
from sim.calendar import months_after
from sim.outcome import Outcome
from sim.policy import Policy
from sim.settings import DecisionMonths, Name, Settings
from sim.system import Array, System
from sim.timeline import by_year, months_in


@dataclass(frozen=True, eq=False)
class Context:
    """All that a policy may be fitted on. The record holds the fit years and no others."""

    system: System
    bootstrap: Bootstrap
    seed: int = 1
    years: int = 50
    decision_months: tuple[int, ...] = ()
    attachment: Any = None  # from `PolicySettings.attach`, or from its `load`
    # (outcome, candidates) -> how far each candidate's run of traces is from meeting the criteria
    shortfall: Callable[[Outcome, int], Array] | None = None
    # The same for traces of plausible climates, if the study sets a confidence.
    shortfall_in_climates: Callable[[Outcome, int], Array] | None = None

    @property
    def record(self) -> Record:
        return self.bootstrap.record

    def traces(self, stream: str, count: int) -> Array:
        """Inflows to tune on, from a random stream that no evaluation uses."""
        draws = uniforms(self.seed, f"fitting/{stream}", np.arange(count), self.years)
        return self.record.traces(self.bootstrap.picks(draws))

    def climate_traces(self, stream: str, count: int) -> Array:
        """So many traces of each climate that could have produced the fit years."""
        sample = Plausible(
            f"fitting/{stream}", count * CLIMATES, self.years, self.record, self.seed
        )
        return sample.inflows(np.arange(sample.count))

    def standing_in(self, year: int | None = None) -> "Context":
        """With the system as it stands in a year, and that year's trend in the record itself."""
        system, record = self.system.standing_in(year), self.record
        if system.trends:
            flows = system.trended(record.in_order(), system.timeline(months_in(len(record))))
            record = replace(record, columns=by_year(flows[..., 0]))
        bootstrap = replace(self.bootstrap, record=record)
        return replace(self, system=replace(system, trends=()), bootstrap=bootstrap)

    def starting_in(self, month: int) -> "Context":
        """The same data, cut into years that open in another calendar month."""
        record = self.record.shifted(months_after(month, self.system.year_start))
        return replace(
            self,
            system=self.system.starting_in(month),
            bootstrap=replace(self.bootstrap, record=record),
            decision_months=(),
        )


Starter = Callable[[Effort], Policy]
"""Makes a policy ready to play, in a worker. It counts any solves in the `Effort`."""


@dataclass(frozen=True, eq=False)
class Fitted:
    """A policy ready to be sent to workers. Traces are dealt out among its `members`."""

    members: list[Starter]
    description: str
    curve: dict[str, list[float]] = field(
        default_factory=dict
    )  # as a rule-curve's keys, if it is one


def _itself(policy: Policy, effort: Effort) -> Policy:
    return policy


def ready(policy: Policy, description: str) -> Fitted:
    """A policy that needs no setting up."""
    return Fitted([partial(_itself, policy)], description)


class Loaded(NamedTuple):
    """What is known of a policy only once its own code has run."""

    attachment: Any  # for `fit`
    digest: str = ""  # of all that it uses, if the checksum of its file cannot tell


class PolicySettings(Settings):
    """Keys that every policy has."""

    needs_prices: ClassVar[bool] = False
    adoptable: ClassVar[bool] = True  # otherwise it is a bound
    slow: ClassVar[bool] = False  # whether its blocks should start first
    solves_the_program: ClassVar[bool] = False
    improves_on: ClassVar[str | None] = None  # a simpler kind, to compare it with
    runs_code: ClassVar[bool] = False  # whether `load` and `fit` run code that came with the study
    plainly: ClassVar[str] = ""  # what it does, for a reader who is no engineer

    name: Name
    """What the results call it."""
    kind: str
    """One of the kinds below. Leave it out, and the policy sells nothing."""
    decision_months: DecisionMonths | None = None
    """The months on whose first day it decides. By default, `operation.decision_months`."""
    set: Changes = {}
    """`set.NAME.key = value` changes a place, demand, source, transfer, account, stage, work or
    `operation`, for this policy alone. It is fitted on the system so changed, and meets the
    same traces."""
    stages: list[StageSettings] | None = None
    """Its own drought stages, in place of the study's `[[stages]]`. `[]` for none."""
    works: list[Name] | None = None
    """The `[[works]]` that it builds. By default, all that are `built`."""

    @property
    def changes_the_basin(self) -> bool:
        return bool(self.set) or self.stages is not None or self.works is not None

    @property
    def is_a_rule(self) -> bool:
        """Whether, once fitted, it cannot fail and remembers nothing."""
        return self.adoptable and not (self.runs_code or self.solves_the_program)

    @property
    def members(self) -> int:
        return 1

    @property
    def most_traces(self) -> int | None:
        """Of each sample, if it is not played on all."""
        return None

    def attach(self, files: Files, system: System, record: Record) -> tuple[Any, dict[str, str]]:
        """Check against the study, and read any file. Returns what was read, and its checksum.
        Every command does this for every policy, so it must run none of the study's code."""
        return None, {}

    def load(self, attachment: Any) -> Loaded:
        """Run the policy's own code, and check what it makes. Only for one that `runs_code`."""
        raise NotImplementedError

    def fit(self, context: Context) -> Fitted:
        raise NotImplementedError
