"""A study, read and checked, with everything that it names."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from experiments.study import problems as checks
from experiments.study.changes import as_run_by
from experiments.study.ensemble import ensemble_sample
from experiments.study.keys import require_known
from experiments.study.metrics import Metric
from experiments.study.names import metrics_of
from experiments.study.parameters import Parameters
from experiments.study.spec import Spec
from experiments.study.strays import strays
from experiments.study.system import build_system
from experiments.study.unchecked import Unchecked
from policies.base import Context, Loaded
from policies.kinds import AnyPolicy
from scenarios.bootstrap import Bootstrap
from scenarios.readers.fetch import checksum
from scenarios.readers.files import Files
from scenarios.record import Record
from scenarios.runs import Runs
from scenarios.samples import Given, Plausible, Resampled, Sample
from sim.errors import InputError
from sim.system import Array, System

BUNDLED = Path(__file__).parents[1] / "bundled"
DEMO = BUNDLED / "demo.toml"


@dataclass(frozen=True, eq=False)
class Study:
    """Holds no open file, so a results folder can rebuild one from the spec and the flows."""

    spec: Spec
    record: Record
    ensemble: Array | Runs | None = None
    attachments: dict[str, Any] = field(default_factory=dict)  # by policy
    policy_checksums: dict[str, dict[str, str]] = field(default_factory=dict)
    checksums: dict[str, str] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    filled: list[str] = field(default_factory=list)
    series: tuple[str, ...] = ()  # what each of the record's series is, as `Parameters` has it
    given: Unchecked = field(default_factory=lambda: Unchecked({}, Files()))  # before its checks

    @cached_property
    def _parameters(self) -> Parameters:
        return Parameters(self.spec, self.series, self.fit, self.record)

    @cached_property
    def system(self) -> System:
        """As the study describes it. A policy may run on a changed one."""
        return build_system(self.spec, self._parameters)

    @cached_property
    def _systems(self) -> dict[str, System]:
        changing = [policy for policy in self.spec.policies if policy.changes_the_basin]
        return {p.name: build_system(as_run_by(self.spec, p), self._parameters) for p in changing}

    def system_of(self, policy: str | None) -> System:
        """With the policy's own `set` and `stages`."""
        return self._systems.get(policy or "", self.system)

    @cached_property
    def metrics(self) -> dict[str, Metric]:
        return metrics_of(self.spec)

    @cached_property
    def fit(self) -> Record:
        span = self.spec.evaluation.fit_years
        return self.record.between(*span) if span else self.record

    @cached_property
    def drawn_by(self) -> str:
        """All that its samples depend on, besides the files."""
        spec, flows = self.spec, checksum(self.record.columns.tobytes())
        keys = spec.evaluation.model_dump(exclude={"baseline", "window", "discount_rate"})
        places = spec.place_names, spec.inflow_names
        opening = self.record.first_year, spec.operation.year_start
        return repr((flows, *opening, keys, spec.ensemble, places, spec.units))

    @property
    def sampled_by(self) -> str:
        """`drawn_by`, and the ensemble's file."""
        file = self.spec.ensemble and self.spec.ensemble.file
        return f"{self.drawn_by} {self.checksums.get(file or '')}"

    @cached_property
    def strays(self) -> list[str]:
        """Notes on samples that are drier or wetter than their years."""
        key = f"strays {self.sampled_by}"
        return self.given.files.remembered(key, lambda: list(strays(self.samples, self.record)))

    @cached_property
    def samples(self) -> dict[str, Sample]:
        """In the order that a block plays them: held-out years must not touch the first."""
        return self.given.files.remembered(f"samples {self.sampled_by}", self._samples)

    def _samples(self) -> dict[str, Sample]:
        evaluation = self.spec.evaluation
        records, first = {"bootstrap": self.fit}, evaluation.start_year or 1
        if evaluation.held_out_years:
            records["held-out"] = self.record.between(*evaluation.held_out_years)
        samples: list[Sample] = [
            Resampled(
                name,
                evaluation.traces,
                evaluation.years,
                Bootstrap(record, evaluation.neighbours, evaluation.balanced),
                evaluation.seed,
                first_year=first,
            )
            for name, record in records.items()
        ]
        if count := evaluation.plausible_traces:
            samples.append(
                Plausible(
                    checks.PLAUSIBLE, count, evaluation.years, self.record, evaluation.seed, first
                )
            )
        samples.append(
            Given(
                "historical",
                self.record.in_order(),
                np.arange(1),
                evaluation.start_year or self.record.first_year,
            )
        )
        if self.ensemble is not None and self.spec.ensemble:
            name = self.spec.ensemble.name
            own = ensemble_sample(name, self.ensemble, self.fit, self.series)
            samples.append(replace(own, first_year=first))
        return {sample.name: sample for sample in samples}

    @property
    def resampled(self) -> dict[str, Resampled]:
        """The bootstrap samples."""
        return {
            name: sample for name, sample in self.samples.items() if isinstance(sample, Resampled)
        }

    @property
    def judged(self) -> dict[str, Sample]:
        """Those on which criteria are judged: the bootstrap samples, any plausible climates, and an
        ensemble that asks for it."""
        asked = self.spec.ensemble and self.spec.ensemble.judge and self.spec.ensemble.name
        samples = self.samples.items()
        return {name: own for name, own in samples if name == asked or not isinstance(own, Given)}

    def sample(self, name: str) -> Sample:
        require_known("--sample", name, self.samples, "sample ")
        return self.samples[name]

    def policies(self, names: Sequence[str] = (), option: str = "--policy") -> list[AnyPolicy]:
        """Those named, in the study's order; by default all."""
        known = [policy.name for policy in self.spec.policies]
        if not known:
            raise InputError("policies: the study has none. Add a [[policies]] table.")
        for name in names:
            require_known(option, name, known, "policy ")
        return [policy for policy in self.spec.policies if not names or policy.name in names]

    @cached_property
    def _loaded(self) -> dict[str, Loaded]:
        return {}

    def loaded(self, policy: AnyPolicy) -> Loaded:
        """Runs the policy's own code, if it has any. So ask only to play or to check it."""
        attachment: Any = self.attachments.get(policy.name)
        if not policy.runs_code:
            return Loaded(attachment)
        if policy.name not in self._loaded:
            try:
                self._loaded[policy.name] = policy.load(attachment)
            except InputError as error:
                problems = of_policy(self.spec, policy, error)
                raise InputError(*self.given.located(problems)) from None
        return self._loaded[policy.name]

    def context(self, policy: AnyPolicy | None = None) -> Context:
        """All that a policy may be fitted on, but for the criteria: see `measures.tuning`."""
        evaluation = self.spec.evaluation
        return Context(
            system=self.system_of(policy.name if policy else None),
            bootstrap=Bootstrap(self.fit, evaluation.neighbours, evaluation.balanced),
            seed=evaluation.seed,
            years=evaluation.years,
            decision_months=self.spec.decision_months(policy) if policy else (),
            attachment=self.loaded(policy).attachment if policy else None,
        )

    def require_years(self) -> None:
        """Resampling needs a year that has a successor."""
        for name, sample in self.resampled.items():
            if len(sample.bootstrap.record) < 2:
                key = "fit_years" if name == "bootstrap" else "held_out_years"
                raise InputError(
                    f"evaluation.{key}: one year cannot be resampled. Give two or more."
                )


def of_policy(spec: Spec, policy: AnyPolicy, error: InputError) -> list[str]:
    """The error's problems, each opening with the policy's key and name."""
    number = spec.policies.index(policy) + 1
    return [f"policies[{number}] ({policy.name}): {problem}" for problem in error.args]
