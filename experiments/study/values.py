"""A study's keys as parameters: each with its lookup, and with what stages and works set it to."""

from dataclasses import replace
from typing import Any

import numpy as np

from experiments.study.changes import dotted, named_tables, with_changes
from experiments.study.keys import keyed
from experiments.study.parameters import Parameters
from experiments.study.spec import Spec
from experiments.study.works import in_order
from policies.stages import StageSettings
from scenarios.monthly import Lookup, Quantity, Varying
from sim import parts
from sim.calendar import MONTHS
from sim.parts import UNLIMITED, Parameter
from sim.settings import names_in
from sim.system import Array


class Values:
    """Of one system. It gathers the lookups that it meets."""

    def __init__(self, spec: Spec, parameters: Parameters) -> None:
        self.spec, self.parameters = spec, parameters
        self.names, self.accounts = spec.place_names, spec.account_names
        self.lookups: dict[str, parts.Lookup] = {}
        self.outlet = [place.releases_to for place in spec.places.values()].index(None)
        # For each table that a stage changes: the stage, the keys, and the table as it then is.
        self.staged: dict[int, list[tuple[int, list[str], Any]]] = {}
        tables = named_tables(spec)
        self.keys = {id(table): name for name, (table, *_) in tables.items()}  # for messages
        self.keys |= {id(table): key for key, table in (spec.places | spec.claims).items()}
        # Works are numbered after all stages, and then come the pairs of a stage and a work.
        works = [(key, work) for key, work in keyed("works", spec.works) if work.built]
        self.works = dict(enumerate(works, start=len(spec.stages) + len(spec.firm.stages)))
        self.pairs: list[tuple[int, int]] = []
        numbers = {id(work): number for number, (_, work) in self.works.items()}
        self.applied = [numbers[id(work)] for work in in_order([work for _, work in works])]
        # By name of demand: each stage or pair that cuts it, and its cut.
        self.cuts: dict[str, list[tuple[int, Any]]] = {}

        def note(number: int, key: str, own: Any, changes: dict[str, Any]) -> None:
            """Of all that `own` does, the `changes` alone are noted."""
            for name in changes.get("cut", ()):
                self.cuts.setdefault(name, []).append((number, own.cut[name]))
            for name, keys in changes.get("set", {}).items():
                (table,) = tables[name]
                changed = with_changes(table, own.set[name], name)
                self.staged.setdefault(id(table), []).append((number, dotted(keys), changed))
                self.keys[id(changed)] = f"{key}.set.{name}"

        stages = {stage.name for stage in spec.stages}
        for at in self.applied:
            key, work = self.works[at]
            note(at, key, work, {"set": {n: k for n, k in work.set.items() if n not in stages}})
        for number, stage in enumerate(spec.stages):
            note(number, f"stages[{number + 1}]", stage, {"cut": stage.cut, "set": stage.set})
            for at in self.applied:
                if then := self.changed_by(at, stage):
                    key, work = self.works[at]
                    note(max(self.works) + 1 + len(self.pairs), key, then, work.set[stage.name])
                    self.pairs.append((number, at))

    def changed_by(self, work: int, stage: StageSettings) -> StageSettings | None:
        """The stage once that work is open, if the work changes it."""
        changes = self.works[work][1].set.get(stage.name)
        return with_changes(stage, changes, stage.name) if changes else None

    def gauge(self, what: Any, of: Any, over: int | None) -> parts.Gauge:
        of = None if what == "year" else of
        known = self.accounts if what == "balance" else self.names
        return parts.Gauge(what, tuple(map(known.index, names_in(of))), over or 1)

    def usual(self, gauge: parts.Gauge, lookup: Lookup) -> Array:
        """(12,): lakes half full, the record's mean inflow, or a balance midway along `at`."""
        if gauge.what == "year":
            return np.full(MONTHS, self.spec.evaluation.start_year or 0)
        if gauge.what == "balance":
            return (np.array(lookup.at[0]) + lookup.at[-1]) / 2
        if gauge.what == "inflow":
            means = self.parameters.mean_inflow[:, list(gauge.of) or slice(None)].sum(axis=1)
            return np.sum([np.roll(means, back + 1) for back in range(gauge.over)], axis=0)
        lakes = [self.spec.reservoirs[lake] for lake in gauge.of] or self.spec.reservoirs
        half = sum(lake.dead_storage + self.spec.largest(lake) for lake in lakes) / 2
        if gauge.what == "level" and (table := lakes[0].levels):
            half = float(np.interp(half, table.storage, table.level))
        return np.full(MONTHS, half)

    def value(self, value: Any, quantity: Quantity | None, key: str, over: int = 0) -> Parameter:
        """A monthly value in any form. `over` is as for `Parameters.of`."""
        if not isinstance(value, Lookup):
            return (
                self.parameters.of(value, quantity, key, over) if quantity else Parameter.of(value)
            )
        if (said := repr(value)) not in self.lookups:
            gauge = self.gauge(value.by, value.of, value.over)
            points = np.array(value.at), np.array(value.value)
            self.lookups[said] = parts.Lookup(
                gauge, *points, value.stepped, self.usual(gauge, value)
            )
        one = Varying(value=[1.0] * MONTHS, unit=value.unit) if value.unit else [1.0] * MONTHS
        return replace(self.value(one, quantity, key, over), lookup=self.lookups[said])

    def key(
        self, table: Any, key: str, quantity: Quantity | None = None, absent: Parameter = UNLIMITED
    ) -> Parameter:
        """A key such as "top" or "hydropower.most", with what each stage sets it to. One that is
        left out is `absent`."""

        def read(value: Any) -> Parameter:
            where = f"{self.keys[id(value)]}.{key}"
            for step in key.split("."):
                value = getattr(value, step)
            if value is None:
                return absent
            return self.value(value, quantity, where)

        parameter = read(table)
        for stage, touched, changed in self.staged.get(id(table), []):
            if key in touched:
                parameter = parameter.during(stage, read(changed))
        return parameter
