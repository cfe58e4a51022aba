"""One plan's system as it stands in each year of the calendar, and with another demand."""

from collections.abc import Hashable, Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from numbers import Integral
from typing import Any

import numpy as np

from experiments.runner.trial import Trial
from experiments.study.changes import as_run_by
from experiments.study.keys import Key, as_changes, merged
from experiments.study.reading import variant
from experiments.study.spec import Spec
from experiments.study.study import Study
from sim.errors import InputError
from sim.parts import Parameter
from sim.system import System
from sim.timeline import by_year

_FURTHEST = 200  # years past the end of the traces
_MOST_TURNS = 10  # years to work out for one value by year; a series may turn in every year
_NO_WINDOWS = 10**6  # a window longer than any trace


def checked_years(study: Study, years: Iterable[Any]) -> list[int]:
    """Those of `--year`, rising."""
    evaluation, years = study.spec.evaluation, list(years)
    if not years:
        return []
    if (first := evaluation.start_year) is None:
        raise InputError("--year: the study has no calendar. Give it evaluation.start_year.")
    last = first + evaluation.years - 1 + _FURTHEST
    for year in years:
        if not isinstance(year, Integral) or not first <= int(year) <= last:
            raise InputError(
                f"--year: must be a whole year from evaluation.start_year, {first}, to {last}, "
                f"not {year!r:.60}."
            )
    return sorted(set(map(int, years)))


def _is_work(system: System, number: int) -> bool:
    return 0 <= number - len(system.stages) < len(system.works)


def uncut_volume(system: System, demand: int, running: bool) -> float:
    """The largest yearly volume of which the demand's `most` cuts nothing, with no stage on. While
    the calendar is `running`, `most` is taken at the highest that it ever is."""
    own = system.demands[demand]
    built = [(n, form) for n, form in own.most.staged if _is_work(system, n)]
    forms = [own.most, *(form for n, form in built if running or n in system.open_works)]

    def highest(form: Parameter) -> Parameter:
        dated = not running and form.lookup and form.lookup.dated
        return replace(form, staged=()) if dated else form.highest

    most = np.max([system.monthly(highest(f)) for f in (forms if running else forms[-1:])], axis=0)
    asked = system.monthly(own.volume)
    if not (months := (asked > 0) & (most > 0)).any():
        return 0.0 if asked.any() else np.inf
    return float((most[months] / asked[months]).min() * asked.sum())


@dataclass(frozen=True, eq=False)
class Standing:
    """Of a policy or, with none, of the study's own system, whose triggered works stay shut."""

    study: Study
    policy: str | None
    demand: int

    @property
    def system(self) -> System:
        return self.study.system_of(self.policy)

    @cached_property
    def _triggered(self) -> dict[str, int]:
        """The first year in which each is open in half of the plan's bootstrap traces, if any."""
        system = self.system
        if self.policy is None or not any(work.when for work in system.works):
            return {}
        outcomes = Trial(self.study, self.policy).outcomes("bootstrap")
        counts = np.sum([by_year(own.open).any(axis=1).sum(axis=2) for own in outcomes], axis=0)
        likely = 2 * counts >= self.study.samples["bootstrap"].count
        return {
            work.name: (system.year or 0) + int(years.argmax())
            for work, years in zip(system.works, likely.T, strict=True)
            if work.when and years.any()
        }

    @property
    def openings(self) -> dict[str, int]:
        """The year from which each work counts as open."""
        dated = {work.name: work.year for work in self.system.works if work.year is not None}
        return dated | self._triggered

    def works_in(self, year: int) -> list[str]:
        return [name for name, opens in self.openings.items() if opens <= year]

    def usual_years(self) -> list[int]:
        """The first and last, each tenth, and those either side of each opening."""
        if (first := self.system.year) is None:
            return []
        span = range(first, first + self.study.spec.evaluation.years)
        around = (opens - back for opens in self.openings.values() for back in (0, 1))
        return sorted({*span[::10], span[-1], *(year for year in around if year in span)})

    def turns(self, first: int, last: int) -> set[int]:
        """The years between these across which a line should not be drawn: either side of each
        opening, and wherever a value by year steps or bends."""
        found = {opens - back for opens in self.openings.values() for back in (0, 1)}
        years = np.arange(first, last + 1)
        for lookup in (own for own in self._level(first).lookups if own.dated):
            values = np.array([lookup.read(year) for year in years.tolist()])
            bends = np.abs(np.diff(values, 2, axis=0)) > 1e-9 * np.abs(values).max()
            if len(own := years[1:-1][bends.any(axis=1)]) <= _MOST_TURNS:
                found.update(own.tolist())
        return {year for year in found if first < year < last}

    def in_year(self, year: int, system: System | None = None) -> System:
        """With growth stopped where it has got to."""
        system = system or self.system
        elapsed = year - (system.year or year)
        opened = [name for name, opens in self._triggered.items() if opens <= year]
        then = system.standing_in(year, opened).grown(elapsed, elapsed)
        return replace(then, demands=tuple(replace(own, growth=0.0) for own in then.demands))

    @property
    def _name(self) -> str:
        return self.system.demands[self.demand].name

    def _sizes_it(self, changes: Mapping[str, Any]) -> bool:
        return bool({"demand", "monthly"} & set(changes.get(self._name, ())))

    @cached_property
    def _spec(self) -> Spec:
        spec = self.study.spec
        return as_run_by(spec, spec.policy(self.policy)) if self.policy else spec

    @property
    def levelled(self) -> list[str]:
        """The works that set the demand, as saving water does. That changes what is asked for and
        not what can be supplied, so in a trial they keep only their seasons."""
        return [work.name for work in self._spec.works if work.built and self._sizes_it(work.set)]

    def _staged(self) -> Iterator[tuple[Key, int, list[int]]]:
        """Each stage that sets the demand, and each work that changes what a stage sets it to: the
        key of that `set`, its number in the system, and the work's number if there is one."""
        system, stages = self.system, self._spec.stages
        works = dict(enumerate((w for w in self._spec.works if w.built), len(system.stages)))
        for number, stage in enumerate(stages):
            if self._sizes_it(stage.set):
                yield (stage.name,), number, []
        for number, (at, work) in enumerate(system.pairs, len(system.stages) + len(works)):
            if self._sizes_it(works[work].set[stages[at].name].get("set", {})):
                yield (works[work].name, "set", stages[at].name), number, [work]

    def proportions(self, year: int | None) -> dict[Key, float]:
        """Of what each stage sets the demand to, to the plan's demand: in a year, or the first."""
        found = {}
        for key, number, works in self._staged():
            system = self.system if year is None else self.in_year(year)
            own, opened = system.demands[self.demand].volume, [*system.open_works, *works]
            usual, staged = (
                float(system.monthly(form.standing(opened, system.year)).sum())
                for form in (own, dict(own.staged)[number])
            )
            if staged and not usual:
                when = f" in {system.year}" if system.year else ""
                raise InputError(
                    f'--policy: "{key[-1]}" sets the demand of "{self._name}", which otherwise '
                    f"asks for nothing{when}, so the two cannot be scaled together. Give it a "
                    "demand of its own, or name another with --demand."
                )
            found[key] = float(f"{staged / usual:.12g}") if staged else 0.0
        return found

    def changes(self, volume: float, year: int | None = None) -> dict[str, Any]:
        """What a trial of this volume adds to the plan's own `set`. That has the last word, and
        keeps the seasons of a `monthly` demand."""
        found: dict[str, Any] = {self._name: {"demand": volume}}
        shares = {(work,): 1.0 for work in self.levelled} | self.proportions(year)
        for key, share in shares.items():
            size = float(f"{share * volume:.12g}")
            found = merged(found, as_changes((*key, "set", self._name, "demand"), size), "set")
        return found

    def _asking(self, volume: float, year: int | None) -> Study:
        return variant(self.study, {"policies": {self.policy: {"set": self.changes(volume, year)}}})

    def _level(self, year: int) -> System:
        """With the demand's own course through the years taken out."""
        return self._asking(1.0, year).system_of(self.policy) if self.policy else self.system

    def likeness(self, year: int) -> Hashable:
        """Equal for years whose systems differ in the size of the demand at most."""
        system = self._level(year)
        dated = [own.read(year).tobytes() for own in system.lookups if own.dated]
        growing = any(own.growth for n, own in enumerate(system.demands) if n != self.demand)
        staged = tuple(self.proportions(year).values()) if self.policy else ()
        return tuple(self.works_in(year)), tuple(dated), growing and year, staged

    def trial(self, volume: float, year: int | None) -> Trial:
        """At this volume: as it stands in a year, with no windows, or else as it is written."""
        study, policy = self._asking(volume, year), self.policy or ""
        if year is None:
            return Trial(study, policy)
        system = study.system_of(policy)
        demands = list(system.demands)
        demands[self.demand] = replace(demands[self.demand], growth=0.0)
        then = self.in_year(year, replace(system, demands=tuple(demands)))
        whole = study.spec.evaluation.model_copy(update={"window": _NO_WINDOWS})
        study = replace(study, spec=study.spec.model_copy(update={"evaluation": whole}))
        return Trial(study, policy, system=then)
