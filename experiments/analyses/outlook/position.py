"""Where the basin stands today, from what the user gave, and what had to be assumed."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial

import numpy as np

from experiments.analyses.explain import read_month
from experiments.analyses.outlook.flows import read_forecast, read_recent
from experiments.analyses.outlook.question import Question, pairs, typed
from experiments.analyses.outlook.today import Today
from experiments.common.wording import named
from experiments.study.starting_storage import (
    StartingStorage,
    amount,
    read_starting_storage,
)
from experiments.study.study import Study
from scenarios.onward import Onward, replayed
from scenarios.readers.steps import month_text
from scenarios.samples import Given, Resampled
from sim.calendar import first_month, months_after, year_and_month
from sim.errors import InputError
from sim.simulator import Start
from sim.system import Array, System
from sim.timeline import months_in

FORECAST, ALL_YEARS = "forecast", "all-years"
Sample = Resampled | Onward | Given
_NEED_A_DATE = {"recent": "--recent", "standing_contract": "--standing-contract", "works": "--work"}
_NEED_A_DATE |= {"balances": "--balance", "growth_years": "--growth-years"}


@dataclass(frozen=True, eq=False)
class Position:
    date: int | None  # as `sim.calendar` numbers months; with none, a year is opening
    basis: System  # the study's, or else that of the first option to build the works that are open
    today: Today
    storage: StartingStorage
    start: Start  # but for the storage
    forecast: Array | None = None  # (months, columns, members)
    past_storage: Array = field(default_factory=lambda: np.zeros(0))  # combined, at months' ends
    notes: list[str] = field(default_factory=list)

    @cached_property
    def system(self) -> System:
        """The `basis` as it stands today."""
        return self.today.standing(self.basis)

    def held(self, system: System) -> Array:
        """(lakes,): the storage with which a system opens."""
        return self.today.held(self.storage, system)

    @property
    def opening(self) -> int:
        """The first month. With no date it is that of the study's first year."""
        first = first_month(self.system.year or 1, self.system.year_start)
        return first if self.date is None else self.date

    @property
    def month(self) -> int:
        return year_and_month(self.opening)[1]

    @property
    def elapsed(self) -> int:
        """Whole years since the study's first opened."""
        return (self.start.offset or 0) // months_in(1)

    def samples(self, study: Study, years: int) -> dict[str, Sample]:
        """The forecast if there is one, the resampled years, and the record's own. Where the study
        holds years out, a draw from all of them comes first: today needs all that is known."""
        last = None if np.isnan(self.start.last_inflow) else self.start.last_inflow
        if self.date is None:
            own = study.resampled.items()
            return {name: replace(sample, years=years, last_inflow=last) for name, sample in own}
        shift, recent = months_after(self.month, self.system.year_start), self.start.recent
        totals = np.zeros(0) if recent is None else recent.sum(axis=1)
        none = np.zeros((0, study.record.columns.shape[2], 1))
        drawn = [
            Onward(name, own.count, years, own.bootstrap, own.seed, shift, totals, none, last)
            for name, own in study.resampled.items()
        ]
        if len(drawn[0].bootstrap.record) < len(study.record):
            whole = replace(drawn[0].bootstrap, record=study.record)
            drawn.insert(0, replace(drawn[0], name=ALL_YEARS, bootstrap=whole))
        if self.forecast is not None:
            members, short = self.forecast.shape[2], len(self.forecast) < months_in(years)
            count = members * (-(-drawn[0].count // members) if short else 1)
            drawn.insert(0, replace(drawn[0], name=FORECAST, count=count, members=self.forecast))
        found: list[Sample | None] = [*drawn, replayed("historical", study.record, shift, years)]
        return {sample.name: sample for sample in found if sample}


def _offset(study: Study, question: Question, date: int) -> int:
    system, grown = study.system, question.growth_years
    if system.year is None:
        if grown is not None and not 0 <= grown <= 1000:
            raise InputError(f"--growth-years: must be 0 to 1,000, not {grown}.")
        return months_in(grown or 0) + months_after(year_and_month(date)[1], system.year_start)
    if grown is not None:
        raise InputError("--growth-years: the study has a calendar, so --date says how far it is.")
    if date < (first := first_month(system.year, system.year_start)):
        raise InputError(f"--date: is before {month_text(first)}, when the study's calendar opens.")
    return date - first


def _spells(
    study: Study, question: Question, systems: Sequence[System], date: int
) -> dict[str, int]:
    """The months for which each stage has been on, or each work set off. A work that is just said
    to be open has had the longest of its lead times."""
    stages = list(dict.fromkeys(name for system in systems for name in system.stage_names))
    leads = {work.name: 0 for system in systems for work in system.works if work.when}
    for work in (work for system in (study.system, *systems) for work in system.works):
        if work.name in leads:
            leads[work.name] = max(leads[work.name], work.lead)
    found = {}
    for given, known, option, noun in (
        (question.stages, stages, "--stage", "stage"),
        (question.works, list(leads), "--work", "work with a trigger called"),
    ):
        for name, since in pairs(given, known, option, noun).items():
            unknown = since is None or since is True
            found[name] = leads.get(name, 0) + 1 if unknown else date - read_month(since, option)
            if found[name] < 1:
                raise InputError(f"{option} {name}: {since} is not before --date.")
    return found


def _storage(
    study: Study, question: Question, options: Mapping[str, System], basis: System, today: Today
) -> StartingStorage:
    """A policy that is not tried may still be the one whose lakes are meant, but not by its works,
    of which the question says nothing."""
    others = (study.system_of(policy.name) for policy in study.spec.policies)
    systems = [basis, *options.values(), *(own for own in others if not own.works)]
    dated = question.date is not None or question.forecast is not None
    hint = partial(today.why_no_more, systems, dated)
    standing = list(map(today.standing, systems))
    return read_starting_storage(question.storage, question.levels, standing, hint)


def _assumed(question: Question, systems: Sequence[System], start: Start) -> Iterator[str]:
    stages = [stage for system in systems for stage in system.stages if stage.name]
    sticky = [s.name for s in stages if s.until or s.lasts or len(s.months) < months_in(1)]
    if question.storage is None and question.levels is None:
        yield "No storage is given, so the lakes open at the study's initial storage."
    if off := [name for name in sticky if name not in start.spells]:
        yield f"{named(off, 'is', 'are')} taken to have been off last month. If not, use --stage."
    given = pairs(question.stages, [stage.name for stage in stages], "--stage", "stage")
    if fresh := [s.name for s in stages if s.lasts > 1 and given.get(s.name, "") in (None, True)]:
        yield f"{named(fresh, 'is', 'are')} taken to have come on last month: use NAME=YYYY-MM."
    if waiting := [
        w.name for s in systems for w in s.works if w.when and w.name not in start.spells
    ]:
        yield f"{named(waiting, 'is', 'are')} taken not to have been set off. If so, use --work."
    if full := [a.name for a in systems[0].accounts if a.name not in start.balances]:
        yield (
            f"{named(full, 'opens', 'open')} as in a trace's first month, since no --balance is "
            "given."
        )
    if systems[0].growths and systems[0].year is None and question.growth_years is None:
        yield "Demand is that of the study's first year. If it has grown, use --growth-years."
    gauges = [test.gauge for system in systems for test in system.conditions]
    gauges += [lookup.by for system in systems for lookup in system.lookups]
    needed = max((gauge.over for gauge in gauges if gauge.what == "inflow"), default=0)
    if needed > (known := 0 if start.recent is None else len(start.recent)):
        yield (
            f"The plan looks back over {needed} months of inflow, and --recent gives {known}. "
            "Until enough have passed, a trigger on inflow does not hold, and a lookup uses means."
        )
    if not known and question.last_inflow is None and question.forecast is None:
        yield "No --recent flows are given, so any year may come next."


def read_position(study: Study, question: Question, options: Mapping[str, System]) -> Position:
    """`options` are the systems of those that are tried, by name."""
    systems = list(options.values())
    for value, option in (
        (question.last_inflow and abs(question.last_inflow), "--last-inflow"),
        (question.last_contract, "--last-contract"),
        (question.standing_contract, "--standing-contract"),
    ):
        amount(value, option)
    standing = (
        question.last_contract if question.standing_contract is None else question.standing_contract
    )
    last = np.nan if question.last_inflow is None else question.last_inflow
    start, notes = Start(last_contract=standing or 0.0, last_inflow=last), list[str]()
    date = None if question.date is None else read_month(question.date, "--date")
    forecast = None
    if question.forecast is not None:
        date, forecast = read_forecast(study, question, date, notes)
    elif question.forecast_series or question.forecast_unit or question.forecast_keys:
        raise InputError("--forecast: is not given, so its series, unit and keys describe nothing.")
    if study.spec.ensemble:
        notes.append("The study's [ensemble] is not used: it does not open today. See --forecast.")
    if date is None:
        for name, option in _NEED_A_DATE.items():
            given = getattr(question, name)
            if given is not None and not (isinstance(given, list | tuple | dict) and not given):
                raise InputError(f"{option}: needs --date.")
        stages = list(dict.fromkeys(name for system in systems for name in system.stage_names))
        on = pairs(question.stages, stages, "--stage", "stage")
        if any(since not in (None, True) for since in on.values()):
            raise InputError("--stage: the month in which a stage came on needs --date.")
        today, start = Today(), replace(start, stages_on=list(on))
        storage = _storage(study, question, options, study.system, today)
        notes += today.overflows(storage, options)
        return Position(None, study.system, today, storage, start, notes=notes)
    if min(len(sample.record) for sample in study.resampled.values()) < 3:
        raise InputError("--date: needs three or more years in each sample that is resampled.")
    offset, spells = _offset(study, question, date), _spells(study, question, systems, date)
    accounts, balances = [account.name for account in study.system.accounts], {}
    for name, given in pairs(question.balances, accounts, "--balance", "account").items():
        balance = typed(str(given))
        if type(balance) not in (int, float):
            raise InputError(f"--balance {name}: give it as NAME=VOLUME, such as {name}=40000.")
        amount(balance, f"--balance {name}")
        balances[name] = float(balance)
    recent, past = (
        (None, np.zeros(0)) if question.recent is None else read_recent(study, question, date)
    )
    start = replace(start, offset=offset, standing=standing is not None, recent=recent)
    start = replace(start, spells=spells, balances=balances)
    today = Today(study.system.year and study.system.year + offset // months_in(1), spells)
    opened = {name for system in systems for name in today.opened(system)}
    having = (s for s in (study.system, *systems) if opened <= {w.name for w in s.works if w.when})
    basis = next(having, study.system)
    storage = _storage(study, question, options, basis, today)
    triggered = {work.name for system in systems for work in system.works if work.when}
    notes += today.not_open([name for name in spells if name in triggered], options)
    notes += today.overflows(storage, options)
    notes += _assumed(question, systems, start)
    return Position(date, basis, today, storage, start, forecast, past, notes)
