"""A study, read and checked, with everything that it names."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from pathlib import Path
from typing import Any

import numpy as np

from experiments.study import problems as checks
from experiments.study.blind_spots import blind_spots
from experiments.study.changes import as_run_by
from experiments.study.ensemble import ensemble_sample, load_ensemble
from experiments.study.levels import with_levels_read
from experiments.study.metrics import Metric
from experiments.study.names import metrics_of
from experiments.study.notes import cautions
from experiments.study.parameters import Parameters
from experiments.study.parse import parse
from experiments.study.series import read_series
from experiments.study.spec import Spec
from experiments.study.strays import strays
from experiments.study.system import build_system, system_notes
from experiments.study.written import Written
from policies.base import Context, Loaded
from policies.kinds import AnyPolicy
from scenarios.assemble import Catchment, Inflows, assemble, span_text
from scenarios.bootstrap import Bootstrap
from scenarios.readers.fetch import checksum
from scenarios.readers.files import Files
from scenarios.record import Record, available
from scenarios.runs import Runs
from scenarios.samples import Drawn, Given, Plausible, Resampled, Sample
from sim.calendar import MONTHS, operating_year, year_and_month
from sim.errors import InputError, choices
from sim.system import Array, System
from sim.units import VOLUMES

log = logging.getLogger("drawdown")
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
    files: Files = field(default_factory=Files)
    series: tuple[str, ...] = ()  # what each of the record's series is, as `Parameters` has it
    place: str = ""  # what opens a message on one of its keys: its file's name, if it has one

    @cached_property
    def _parameters(self) -> Parameters:
        return Parameters(self.spec, self.series, self.fit)

    @cached_property
    def system(self) -> System:
        """As the study describes it. A policy may run on a changed one."""
        return build_system(self.spec, self._parameters)

    @cached_property
    def _systems(self) -> dict[str, System]:
        changing = [each for each in self.spec.policies if each.set or each.stages is not None]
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
        keys = spec.evaluation.model_dump(exclude={"baseline"})
        places = [each.name for each in spec.places.values()], spec.inflow_names
        return repr(
            (
                flows,
                self.record.first_year,
                spec.operation.year_start,
                keys,
                spec.ensemble,
                places,
                spec.units,
            )
        )

    @property
    def _sampled_by(self) -> str:
        file = self.spec.ensemble and self.spec.ensemble.file
        return f"{self.drawn_by} {self.checksums.get(file or '')}"

    @cached_property
    def strays(self) -> list[str]:
        """Notes on samples that are drier or wetter than their years."""
        key = f"strays {self._sampled_by}"
        return self.files.remembered(key, lambda: list(strays(self.samples, self.record)))

    @cached_property
    def samples(self) -> dict[str, Sample]:
        """In the order that a block plays them: held-out years must not touch the first."""
        return self.files.remembered(f"samples {self._sampled_by}", self._samples)

    def _samples(self) -> dict[str, Sample]:
        evaluation = self.spec.evaluation
        records = {"bootstrap": self.fit}
        if evaluation.held_out_years:
            records["held-out"] = self.record.between(*evaluation.held_out_years)
        samples: list[Sample] = [
            Resampled(
                name,
                evaluation.traces,
                evaluation.years,
                Bootstrap(record, evaluation.neighbours, evaluation.balanced),
                evaluation.seed,
            )
            for name, record in records.items()
        ]
        if count := evaluation.plausible_traces:
            samples.append(
                Plausible(checks.PLAUSIBLE, count, evaluation.years, self.record, evaluation.seed)
            )
        samples.append(
            Given("historical", self.record.in_order(), np.arange(1), self.record.first_year)
        )
        if self.ensemble is not None and self.spec.ensemble:
            name = self.spec.ensemble.name
            samples.append(ensemble_sample(name, self.ensemble, self.fit, self.series))
        return {sample.name: sample for sample in samples}

    @property
    def resampled(self) -> dict[str, Resampled]:
        """The bootstrap samples."""
        return {name: each for name, each in self.samples.items() if isinstance(each, Resampled)}

    @property
    def judged(self) -> dict[str, Drawn]:
        """Those on which criteria are judged: the bootstrap samples, and any plausible climates."""
        return {name: each for name, each in self.samples.items() if not isinstance(each, Given)}

    def sample(self, name: str, option: str = "--sample") -> Sample:
        if name not in self.samples:
            raise InputError(
                f'{option}: there is no sample "{name}". {choices(name, self.samples)}'
            )
        return self.samples[name]

    def policies(self, names: Sequence[str] = (), option: str = "--policy") -> list[AnyPolicy]:
        """Those named, in the study's order; by default all."""
        known = [each.name for each in self.spec.policies]
        if not known:
            raise InputError("policies: the study has none. Add a [[policies]] table.")
        for name in set(names) - set(known):
            raise InputError(f'{option}: there is no policy "{name}". {choices(name, known)}')
        return [each for each in self.spec.policies if not names or each.name in names]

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
                problems = _of_policy(self.spec, policy, error)
                raise InputError(*(self.place + problem for problem in problems)) from None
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

    def edited(self, data: dict[str, Any]) -> "Study":
        """The same inflows under other settings, checked afresh."""
        spec, problems = parse(data)
        if spec is not None and not problems:
            problems = [*checks.too_large(spec), *checks.system_problems(spec)]
            problems += checks.policy_problems(spec)
        if spec is not None and not problems:
            study = _attach(replace(self, spec=spec), problems)
            if not problems:
                return study
        raise InputError(*problems)


@dataclass(eq=False)
class Reading:
    """As much of a study as could be understood."""

    problems: list[str]
    spec: Spec | None = None
    inflows: Inflows | None = None
    flows: Array | None = None  # (months used, places): available flow, in the study's unit
    study: Study | None = None

    @property
    def notes(self) -> list[str]:
        if self.study:
            return self.study.notes + self.study.filled
        return self.inflows.notes + self.inflows.filled if self.inflows else []


def read_study(given: Path | Written, run_code: bool = False) -> Reading:
    """Reads on past each problem. Only with `run_code` does it run the policies' own code."""
    written = Written.read(given)
    data, files = written.data, written.files
    spec, problems = parse(data)
    reading = Reading(problems, spec)
    if spec is None:
        return reading

    def unread(key: str | tuple[str, ...]) -> bool:
        """A key that was set aside must not be blamed a second time, for its absence."""
        return any(each.startswith(key) for each in problems)

    checksums = dict(written.checksums)
    notes: list[str] = []
    try:
        reading.spec = spec = with_levels_read(spec, files, checksums, notes)
    except InputError as error:
        problems += error.args
        return reading
    large = list(checks.too_large(spec))
    problems += large
    tables = ("junctions", "demands", "transfers", "stages")
    if large or unread(tables) or any(".levels" in each for each in problems):
        return reading
    whole = len(spec.policies) == len(data.get("policies") or [])
    broken = checks.system_problems(spec)
    judged = [] if broken or not whole else list(checks.criteria_problems(spec))
    problems += broken + judged
    echoes = [] if whole else ["baseline"]
    echoes += ["[[criteria]]"] if unread("criteria") else []
    echoes += ["price", "penalty"] if unread(("interruptible.p", "firm.penalty")) else []
    problems += [p for p in checks.policy_problems(spec) if not any(map(p.__contains__, echoes))]
    if unread("units.volume"):
        return reading
    if any(each.inflow and not (each.source or spec.inflows).file for each in spec.places.values()):
        return reading

    reading.inflows = inflows = _read_inflows(spec, files)
    problems += inflows.problems
    if inflows.problems or not inflows.used:
        return reading
    reading.flows = flows = _available(spec, inflows)
    if not inflows.whole_years:
        return reading
    first = operating_year(inflows.used.start, spec.operation.year_start)
    record = Record(first, flows.reshape(-1, MONTHS, len(spec.places)))
    outside = list(checks.year_problems(spec, first, record.last_year))
    problems += [] if unread("evaluation.fit_years") else outside
    if broken or outside or judged or not whole:
        return reading
    record, series = read_series(spec, record, files, inflows, _series_needed(spec, problems))
    problems += inflows.problems
    if inflows.problems or any(".evaporation (" in each for each in problems):
        return reading
    checksums |= inflows.checksums
    notes = [*inflows.notes, *notes, *system_notes(spec), *cautions(spec, record)]
    notes += blind_spots(spec, record, series)
    study = Study(spec, record, None, {}, {}, checksums, notes, inflows.filled, files, series)
    study = replace(study, place=written.located([""])[0])
    try:
        study = study if unread("ensemble") else _with_ensemble(study, problems)
        study = _attach(study, problems, run_code)
    except InputError as error:
        problems += error.args
    study.notes.extend([] if problems else study.strays)
    reading.study = None if problems else study
    return reading


def no_whole_year(inflows: Inflows) -> str:
    hint = f" With operation.year_start = {year_and_month(inflows.used.start)[1]} it would."
    said = f"inflows: {span_text(inflows.used)} holds no whole year."
    return said + hint if len(inflows.used) >= MONTHS else said


def load_study(study: Path | Written, noted: Sequence[str] = (), **overrides: int | None) -> Study:
    """The study, or an error that lists all its problems. Its notes are logged as warnings, but for
    those already `noted`. `overrides` replace keys of [evaluation]."""
    written = Written.read(study).evaluated(**overrides)
    reading = read_study(written)
    for note in (each for each in reading.notes if each not in noted):
        log.warning(note)
    if reading.study is None:
        if not reading.problems and reading.inflows:
            reading.problems.append(no_whole_year(reading.inflows))
        raise InputError(*written.located(reading.problems))
    return reading.study


def _series_needed(spec: Spec, problems: list[str]) -> Parameters:
    """Found by building every system once, with no series read yet."""
    parameters = Parameters(spec)
    try:
        for each in [spec, *(as_run_by(spec, policy) for policy in spec.policies)]:
            build_system(each, parameters)
    except InputError as error:
        problems += error.args
    return parameters


def _read_inflows(spec: Spec, files: Files) -> Inflows:
    catchments = [
        Catchment(
            f"{key}.source" if each.source else "inflows", each.source or spec.inflows, each.inflow
        )
        for key, each in spec.places.items()
    ]
    evaluation = spec.evaluation
    return assemble(
        catchments,
        files,
        spec.operation.year_start,
        spec.inflows.years,
        evaluation.fit_years,
        evaluation.held_out_years,
    )


def _available(spec: Spec, inflows: Inflows) -> Array:
    # Through cubic metres and back leaves 79700.00000000001; fifteen digits undo that.
    flows = inflows.volumes / VOLUMES[spec.units.volume][0]
    flows = np.array([float(f"{each:.14g}") for each in flows.ravel()]).reshape(flows.shape)
    share, owed = spec.inflows.share, spec.inflows.pass_through
    if share is None and owed is None:
        return flows
    by_month = np.array(owed or [0.0] * MONTHS)[np.array(inflows.used) % MONTHS]
    return available(flows, 1.0 if share is None else share, by_month)


def _with_ensemble(study: Study, problems: list[str]) -> Study:
    if study.spec.ensemble is None:
        return study
    try:
        load = partial(load_ensemble, study.spec, study.spec.ensemble, study.record, study.files)
        loaded = study.files.remembered(f"ensemble {study.drawn_by}", partial(load, study.series))
    except InputError as error:
        problems += error.args
        return study
    checksums, notes = study.checksums | loaded.checksums, study.notes + loaded.notes
    return replace(study, ensemble=loaded.traces, checksums=checksums, notes=notes)


def _of_policy(spec: Spec, policy: AnyPolicy, error: InputError) -> list[str]:
    number = spec.policies.index(policy) + 1
    return [f"policies[{number}] ({policy.name}): {problem}" for problem in error.args]


def _attach(study: Study, problems: list[str], run_code: bool = False) -> Study:
    attachments, checksums = {}, {}
    study.system_of(None)  # so that a fault of the study's own is not laid at a policy's door
    for policy in study.spec.policies:
        try:
            attachments[policy.name], checksums[policy.name] = policy.attach(
                study.files, study.system_of(policy.name), study.fit
            )
            if run_code and policy.runs_code:
                policy.load(attachments[policy.name])
        except InputError as error:
            problems += _of_policy(study.spec, policy, error)
    return replace(study, attachments=attachments, policy_checksums=checksums)
