"""From a study as it was given to one that is checked, with every file that it names read."""

import logging
from collections.abc import Mapping, Sequence
from copy import copy
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from experiments.study import problems as checks
from experiments.study.blind_spots import blind_spots
from experiments.study.calendar_series import with_calendar_read
from experiments.study.changes import every_basin
from experiments.study.ensemble import load_ensemble
from experiments.study.lake_tables import NONE
from experiments.study.levels import with_levels_read
from experiments.study.notes import cautions
from experiments.study.parameters import Parameters
from experiments.study.parse import parse
from experiments.study.series import read_series
from experiments.study.spec import BASIN_TABLES, Spec
from experiments.study.study import Study, of_policy
from experiments.study.system import build_system, system_notes
from experiments.study.unchecked import Unchecked
from scenarios.assemble import Catchment, Inflows, assemble, span_text
from scenarios.readers.fetch import checksum
from scenarios.readers.files import Files
from scenarios.record import Record, available
from sim.calendar import operating_year, year_and_month
from sim.errors import InputError, Problem
from sim.system import Array
from sim.timeline import Timeline, by_year
from sim.units import VOLUMES

log = logging.getLogger("drawdown")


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


def load_study(study: Path | Unchecked, noted: Sequence[str] = (), **evaluation: Any) -> Study:
    """The study, or an error that lists all its problems. Its notes are logged as warnings, but for
    those already `noted`. `evaluation` replaces keys of that table, where it is not None."""
    given = Unchecked.read(study).evaluated(**evaluation)
    reading = read_study(given)
    for note in (note for note in reading.notes if note not in noted):
        log.warning(note)
    if reading.study is None:
        if not reading.problems and reading.inflows:
            reading.problems.append(no_whole_year(reading.inflows))
        raise InputError(*given.located(reading.problems))
    return reading.study


def variant(study: Study, changes: Mapping[str, Any]) -> Study:
    """The study with changes, as `Unchecked.changed` takes them, checked as any study is. What it
    shares with the original, such as the record and the samples, is not made again."""
    reading = read_study(study.given.changed(changes))
    if reading.study is None:
        raise InputError(*reading.problems)
    return reading.study


def read_study(study: Path | Unchecked, run_code: bool = False) -> Reading:
    """Reads on past each problem. Only with `run_code` does it run the policies' own code."""
    given = Unchecked.read(study)
    spec, unparsed = parse(given.data)
    reading, files = Reading(list(unparsed), spec), given.files
    if spec is None:
        return reading

    def unread(*keys: str) -> bool:
        """A key that was set aside must not be blamed a second time, for its absence."""
        return any(problem.key.startswith(keys) for problem in unparsed)

    problems, checksums, notes = reading.problems, dict(given.checksums), list[str]()
    try:
        spec = spec if unparsed else with_calendar_read(spec, given.data, files, checksums, notes)
        reading.spec = spec = with_levels_read(spec, files, checksums, notes)
    except InputError as error:
        problems += error.args
        return reading
    problems += (large := list(checks.too_large(spec)))
    levels = (f"{key}.levels" for key in spec.places)
    if large or unread("evaluation.start_year", *BASIN_TABLES, *levels):
        return reading
    whole = len(spec.policies) == len(given.data.get("policies") or [])
    broken = checks.system_problems(spec)
    judged = [] if broken or not whole else list(checks.criteria_problems(spec))
    echoes = {
        "no policy": not whole,
        "no criteria": unread("criteria"),
        "no price": unread("interruptible.p", "firm.penalty"),
    }
    problems += broken + judged
    problems += [
        problem
        for problem in checks.policy_problems(spec)
        if not (isinstance(problem, Problem) and echoes.get(problem.kind))
    ]
    unfiled = (not (p.source or spec.inflows).file for p in spec.places.values() if p.inflow)
    if unread("units.volume") or any(unfiled):
        return reading

    inflows, reading.flows = files.remembered(_inflow_keys(spec), partial(_inflows, spec, files))
    reading.inflows = inflows = copy(inflows)
    problems += inflows.problems
    if inflows.problems:
        files.forget()  # as a missing file may be there the next time
    if reading.flows is None or not inflows.whole_years:
        return reading
    first = operating_year(inflows.used.start, spec.operation.year_start)
    record = Record(first, by_year(reading.flows))
    outside = list(checks.year_problems(spec, first, record.last_year))
    problems += [] if unread("evaluation.fit_years") else outside
    if broken or outside or judged or not whole:
        return reading
    needed, unbuilt = _series_needed(spec)
    least = min(spec.largest(lake) for lake in spec.reservoirs)
    flows = checksum(record.columns.tobytes()), first
    keys = f"{_inflow_keys(spec)} {flows} {needed.series} {needed.keys} {least}"
    record, series = files.remembered(keys, partial(read_series, spec, record, files, needed))
    problems += unbuilt + series.problems
    inflows.notes = list(dict.fromkeys(inflows.notes + series.notes))
    inflows.filled = inflows.filled + series.filled
    if unbuilt or series.problems or unread(*(f"{key}.evaporation" for key in spec.places)):
        files.forget()
        return reading
    notes = [*inflows.notes, *notes, *system_notes(spec), *cautions(spec, record)]
    notes += blind_spots(spec, record, needed.series)
    checksums |= inflows.checksums | series.checksums
    found = Study(spec, record, None, {}, {}, checksums, notes, inflows.filled)
    found = replace(found, series=tuple(needed.series), given=given)
    try:
        found = found if unread("ensemble") else _with_ensemble(found, problems)
        _attach(found, problems, run_code)
    except InputError as error:
        problems += error.args
    found.notes.extend([] if problems else found.strays)
    reading.study = None if problems else found
    return reading


def no_whole_year(inflows: Inflows) -> str:
    """The problem with inflows that hold no operating year."""
    hint = f" With operation.year_start = {year_and_month(inflows.used.start)[1]} it would."
    said = f"inflows: {span_text(inflows.used)} holds no whole year."
    return said + hint if Timeline(len(inflows.used)).years else said


def _series_needed(spec: Spec) -> tuple[Parameters, list[str]]:
    """Found by building every system once, with no series read yet; and what stopped that."""
    parameters = Parameters(spec)
    try:
        for basin in every_basin(spec):
            build_system(basin, parameters)
    except InputError as error:
        return parameters, list(error.args)
    return parameters, []


def _inflow_keys(spec: Spec) -> str:
    """All that the available flow depends on, besides the files."""
    places = [(key, place.source, place.inflow) for key, place in spec.places.items()]
    years = spec.operation.year_start, spec.evaluation.fit_years, spec.evaluation.held_out_years
    return repr((places, spec.inflows, spec.units, years))


def _inflows(spec: Spec, files: Files) -> tuple[Inflows, Array | None]:
    """As they were read and, unless there is a problem, the available flow in the study's unit."""
    shared = spec.inflows.model_copy(update={"trend": None})  # which the files do not depend on
    catchments = [
        Catchment(f"{key}.source" if p.source else "inflows", p.source or shared, p.inflow)
        for key, p in spec.places.items()
    ]
    years = spec.inflows.years, spec.evaluation.fit_years, spec.evaluation.held_out_years
    inflows = assemble(catchments, files, spec.operation.year_start, *years)
    if inflows.problems or not inflows.used:
        return inflows, None
    # Through cubic metres and back leaves 79700.00000000001; fifteen digits undo that.
    flows = inflows.volumes / VOLUMES[spec.units.volume][0]
    flows = np.array([float(f"{flow:.14g}") for flow in flows.ravel()]).reshape(flows.shape)
    share, owed = spec.inflows.share, spec.inflows.pass_through
    if share is None and owed is None:
        return inflows, flows
    timeline = Timeline(len(flows), year_and_month(inflows.used.start)[1])
    by_month = timeline.spread(np.array(owed or NONE))
    return inflows, available(flows, 1.0 if share is None else share, by_month)


def _with_ensemble(study: Study, problems: list[str]) -> Study:
    if study.spec.ensemble is None:
        return study
    try:
        files, settings = study.given.files, study.spec.ensemble
        load = partial(load_ensemble, study.spec, settings, study.record, files, study.series)
        loaded = files.remembered(f"ensemble {study.drawn_by}", load)
    except InputError as error:
        problems += error.args
        return study
    checksums, notes = study.checksums | loaded.checksums, study.notes + loaded.notes
    return replace(study, ensemble=loaded.traces, checksums=checksums, notes=notes)


def _attach(study: Study, problems: list[str], run_code: bool) -> None:
    attachments, checksums = study.attachments, study.policy_checksums
    study.system_of(None)  # so that a fault of the study's own is not laid at a policy's door
    for policy in study.spec.policies:
        try:
            attachments[policy.name], checksums[policy.name] = policy.attach(
                study.given.files, study.system_of(policy.name), study.fit
            )
            if run_code and policy.runs_code:
                policy.load(attachments[policy.name])
        except InputError as error:
            problems += of_policy(study.spec, policy, error)
