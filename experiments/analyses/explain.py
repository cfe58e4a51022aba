"""Why one month of one trace went as it did: its stages, its lookups, and each claim's stops."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from experiments.runner.finished import Finished
from scenarios.readers.steps import month_text
from sim.calendar import first_month, month_number
from sim.errors import InputError
from sim.layout import noted
from sim.outcome import Outcome
from sim.parts import ONE, OUTSIDE, Condition, Demand, Gauge, Parameter, Source, Transfer
from sim.system import CONTRACT, System

Data = dict[str, Any]
_KEYS = {"volume": "monthly", "depth": "evaporation"}  # as a study has them


class _Claim(NamedTuple):
    draw: Source | Transfer
    demand: Demand | None
    rank: tuple[float, bool]  # its priority, and whether it follows those that are run-of-river
    asked: float
    got: float
    short: bool  # whether it, or its demand, has less than it asked for

    @property
    def name(self) -> str:
        return self.demand.name if self.demand else self.draw.name

    @property
    def instream(self) -> bool:
        return bool(self.demand and self.demand.instream)


@dataclass(frozen=True, eq=False)
class Month:
    """Step `t` of an outcome of one trace, which was played with notes."""

    outcome: Outcome
    t: int
    opening: int = 0  # the trace's first month, as `sim.calendar` numbers it

    @property
    def system(self) -> System:
        return self.outcome.system

    @property
    def rounding(self) -> float:
        return 1e-9 * self.system.total_capacity

    def value(self, parameter: Parameter) -> float:
        return float(self.outcome.parameter(parameter)[self.t, 0])

    def note(self, part: object) -> float:
        return float(self.outcome.history.notes[self.t, noted(self.system).index(part), 0])

    def gauge(self, gauge: Gauge) -> Data:
        accounts = [account.name for account in self.system.accounts]
        names = accounts if gauge.what == "balance" else self.system.places
        of = [names[part] for part in gauge.of]
        year = self.system.calendar_years(self.outcome.timeline)[self.t]
        found = float(year) if gauge.what == "year" else self.note(gauge)
        return {"by": gauge.what, "of": of, "over": gauge.over, "found": found}

    def tests(self, tests: tuple[Condition, ...]) -> list[Data]:
        """Those that were made in this month."""
        made = [test for test in tests if not np.isnan(self.note(test))]
        return [self.gauge(t.gauge) | {"below": t.below, "bound": self.note(t)} for t in made]

    def stages(self) -> Iterator[Data]:
        """Each that is on: what set it off, and this month's tests, if it was read."""
        for number, stage in enumerate(self.system.stages):
            on = self.outcome.history.on[: self.t + 1, number, 0]
            if on[-1]:
                since = int(np.flatnonzero(~on).max(initial=-1)) + 1
                yield {
                    "name": stage.name or "firm.stages",
                    "since": month_text(self.opening + since),
                    "set_off_by": replace(self, t=since).tests(stage.when),
                    "now": self.tests(stage.until or stage.when) if since < self.t else [],
                    "held_for": stage.lasts if since < self.t < since + stage.lasts else None,
                }

    def lookups(self) -> Iterator[Data]:
        """Each that is in force, with what it found and what it gave, in its own unit."""
        system, history = self.system, self.outcome.history
        parts: list[tuple[str, Any]] = list(zip(system.names, system.dams, strict=True))
        parts += [(name, dam.hydropower) for name, dam in parts if dam.hydropower]
        parts += [(p.name, p) for p in (*system.demands, *system.supplies, *system.accounts)]
        parts += [(s.name, test) for s in system.stages for test in (*s.when, *s.until)]
        for name, part in parts:
            for key in (field.name for field in fields(part)):
                if not isinstance(form := getattr(part, key), Parameter):
                    continue
                while on := [own for stage, own in form.staged if history.on[self.t, stage, 0]]:
                    form = on[-1]
                if form.lookup:
                    reading = self.value(replace(ONE, lookup=form.lookup))
                    gives = reading if key == "depth" else self.value(form)
                    own = {"name": name, "key": _KEYS.get(key, key), "reading": float(reading)}
                    yield own | self.gauge(form.lookup.by) | {"value": float(gives)}

    def accounts(self) -> Iterator[Data]:
        history = self.outcome.history
        for number, account in enumerate(self.system.accounts):
            had, left = history.credited[self.t, number, 0], history.balance[self.t + 1, number, 0]
            yield {"name": account.name, "available": float(had), "left": float(left)}

    @cached_property
    def ranked(self) -> list[_Claim]:
        """In the order in which they were served."""
        system, history, found = self.system, self.outcome.history, []
        drawn = dict(zip(system.supplies, history.drawn[self.t, :, 0].tolist(), strict=True))
        for who, demand in enumerate(system.demands):
            asked, supplied = (float(h[self.t, who, 0]) for h in (history.asked, history.supplied))
            short = bool(self.outcome.failed[self.t, who, 0])
            for at, source in enumerate(demand.sources if asked else ()):
                last = not any(later.run_of_river for later in demand.sources[at:])
                rank, got = (self.value(demand.priority), last), drawn.get(source, supplied)
                unmet = short or (not demand.balanced and got < asked - self.rounding)
                found.append(_Claim(source, demand, rank, asked, got, unmet))
                asked = asked if demand.balanced else max(asked - got, 0.0)
        for pump in system.transfers:
            rank, most = (self.value(pump.priority), not pump.run_of_river), self.value(pump.most)
            found.append(
                _Claim(pump, None, rank, most, drawn[pump], drawn[pump] < most - self.rounding)
            )
        return sorted(found, key=lambda claim: claim.rank)

    def _lakes(self, claim: _Claim, reach: list[int]) -> Iterator[tuple[str, str]]:
        """What kept water from a claim in the lakes that it could have drawn on."""
        system, history, priority = self.system, self.outcome.history, claim.rank[0]
        reserved = self.value(system.demands[CONTRACT].priority) <= priority
        for lake in (place for place in reach if place < system.lakes):
            name, dam, flow = system.names[lake], system.dams[lake], history.flow[self.t, lake, 0]
            live = history.storage[self.t + 1, lake, 0] > system.dead[lake] + self.rounding
            through_the_dam = lake != claim.draw.place or claim.instream
            if through_the_dam and flow >= self.value(dam.max_release) - self.rounding:
                yield "max_release", name
            if claim.draw.run_of_river:
                yield "run_of_river", name
                yield from [("refill", name)] if self.value(dam.priority) < priority else []
            if reserved and self.value(system.keep):
                yield "reserve", ""
            if not live and system.dead[lake]:
                yield "dead_storage", name

    def stops(self, claim: _Claim) -> Iterator[tuple[str, str]]:
        """All that stopped it: each a kind, and the name of a place, an account or a claim."""
        system, draw = self.system, claim.draw
        before = [other for other in self.ranked if other.rank <= claim.rank]
        rivals: list[_Claim] = []
        if claim.demand and self.value(claim.demand.withheld):
            yield "rationing", claim.name
        if claim.demand and claim.got >= self.value(draw.most) - self.rounding:
            yield "most", draw.name
        if draw.account is not None:
            users = [other for other in before if other.draw.account == draw.account]
            had = self.outcome.history.credited[self.t, draw.account, 0]
            if sum(other.got for other in users) >= had - self.rounding:
                yield "account", system.accounts[draw.account].name
                rivals += users
        if not np.isnan(dry := self.note(draw)):
            path, reach = system.paths[draw.place], [p[0] for p in system.paths if dry in p]
            yield "dry", system.places[int(dry)]
            yield from self._lakes(claim, reach)
            lost = self.outcome.history.inflow[self.t, :, 0] < 0
            yield from (("loss", system.places[place]) for place in reach if lost[place])
            for other in before:
                at, fills = other.draw.place, getattr(other.draw, "to", OUTSIDE)
                took = other.got > 0 and (at == dry if other.instream else at in reach)
                comes_back = fills != OUTSIDE and draw.place in system.paths[fills]
                waits = other.short and other.demand and at in path  # so it would have any more
                shares = other.instream and claim.instream
                rivals += [other] if (took or waits) and not (comes_back or shares) else []
        for other in (other for other in rivals if other.name != claim.name):
            yield "earlier claim" if other.rank < claim.rank else "equal claim", other.name

    def claims(self) -> Iterator[Data]:
        system, cuts = self.system, self.outcome.history.cut[self.t, :, 0]
        for claim in self.ranked:
            stops = list(dict.fromkeys(self.stops(claim))) if claim.short else []
            if claim.short and not stops and isinstance(claim.draw, Transfer):
                stops = [("room", system.places[claim.draw.to])]
            elif claim.short and not stops:  # what it returns past its own place is not there
                stops = [("dry", system.places[claim.draw.place])]
            first = claim.demand and claim.draw is claim.demand.sources[0]
            yield {
                "name": claim.name,
                "source": claim.draw.name if claim.demand else "",
                "at": None if claim.draw.place == OUTSIDE else system.places[claim.draw.place],
                "priority": claim.rank[0],
                "run_of_river": claim.draw.run_of_river,
                "cut": float(cuts[system.demands.index(claim.demand)]) if first else 0.0,
                "asked": claim.asked,
                "got": claim.got,
                "stopped_by": [{"kind": kind, "name": name} for kind, name in stops],
            }

    def as_data(self) -> Data:
        storage = self.outcome.storage[self.t : self.t + 2, :, 0].T.tolist()
        failed = zip(self.system.demands, self.outcome.failed[self.t, :, 0], strict=True)
        return {
            "month": month_text(self.opening + self.t),
            "short": [demand.name for demand, short in failed if short],
            "storage": dict(zip(self.system.names, storage, strict=True)),
            "reserve": self.value(self.system.keep),
            "stages": list(self.stages()),
            "works": [
                work.name
                for work, on in zip(self.system.works, self.outcome.open[self.t, :, 0], strict=True)
                if on
            ],
            "lookups": list(self.lookups()),
            "accounts": list(self.accounts()),
            "claims": list(self.claims()),
        }


def read_month(text: str, option: str) -> int:
    """A month such as 1965-08, as `sim.calendar` numbers it."""
    if not (found := re.fullmatch(r"(\d{1,5})-(0?[1-9]|1[0-2])(-0?1)?", str(text).strip())):
        raise InputError(f'{option}: "{text}" is not a year and a month, such as 1965-08.')
    return month_number(int(found[1]), int(found[2]))


def explain(
    stored: Finished, policy: str, month: str | None, sample: str | None, trace: int
) -> Data:
    """With no `month`, the first shortfall. With no `sample`, the bootstrap or, for a month that
    its traces do not have, the historical replay."""
    study, asked = stored.study, None if month is None else read_month(month, "--month")

    def span(name: str) -> range:
        own, opens = study.sample(name), study.system.year_start
        return range(*(first_month(own.first_year + years, opens) for years in (0, own.years)))

    if sample is None:
        recorded = asked in span("historical") and asked not in span("bootstrap")
        sample = "historical" if recorded else "bootstrap"
    outcome, months = stored.replay(policy, sample, trace, noting=True), span(sample)
    if asked is None:
        if not (short := np.flatnonzero(outcome.failed[..., 0].any(axis=1))).size:
            raise InputError(
                f"--month: no demand is ever short in trace {trace} of the {sample} sample, so "
                "name a month to explain, or another --sample or --trace."
            )
        asked = months[short[0]]
    if asked not in months:
        ends = " to ".join(month_text(months[end]) for end in (0, -1))
        raise InputError(f"--month: {month} is not in the {sample} sample, which runs from {ends}.")
    found = Month(outcome, asked - months.start, months.start).as_data()
    return {"policy": policy, "sample": sample, "trace": trace} | found
