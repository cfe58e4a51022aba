"""One study, open for a meeting: its levers, its named plans, and each plan's figures."""

import zlib
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, NamedTuple

from experiments.analyses.explore.controls import controls_of, read_setting
from experiments.analyses.explore.glance import Frame, Glance, glance
from experiments.analyses.explore.saved import LONGEST_NAME, Saved
from experiments.study.levers import CHEAP, ImpossiblePlan, Setting
from experiments.study.plans import plan_keys, with_plans
from experiments.study.reading import variant
from experiments.study.scaling import Scaling
from experiments.study.study import Study
from sim.errors import InputError

PLAN = "this plan"
WHAT_IFS = {"drier": 50, "demand": 50}
"""The most of each, in per cent."""
_QUICK = 35_000  # traces × years × the width of the system
_FEWEST, _MOST = 20, 100  # traces


class World(NamedTuple):
    """The traces that plans are played on."""

    sure: bool = True  # all of the study's samples, or only a few traces
    drier: float = 0
    demand: float = 0
    fresh: int = 0  # the number of a seed other than the study's own

    @property
    def scaling(self) -> Scaling:
        return Scaling(inflow=1 - self.drier / 100, demand=1 + self.demand / 100)


@dataclass(frozen=True)
class Asked:
    setting: Setting
    pinned: str | Setting  # a policy of the study's, or a named plan's levers
    pinned_name: str
    world: World


class Room:
    def __init__(self, study: Study, saved: Saved) -> None:
        study.require_years()
        self.study, self.saved, self.levers = study, saved, controls_of(study)
        self.policies = [policy.name for policy in study.policies() if policy.adoptable]
        self.baseline = (
            study.spec.baseline if study.spec.baseline in self.policies else self.levers.policy
        )
        study.given.files.most_remembered = 24  # the quick traces, beside the full ones
        evaluation = study.spec.evaluation
        room = _QUICK // (evaluation.years * study.system.width)
        self.quick_traces = min(evaluation.traces, _MOST, max(room // 10 * 10, _FEWEST))
        self.frame = Frame.of(list(self._corners()), list(map(study.system_of, self.policies)))
        # Each has a memory of its own, so that a long drag cannot push out a pinned plan.
        self.moved, self.pinned = lru_cache(4)(self._glance), lru_cache(64)(self._glance)
        self._sampled = lru_cache(4)(self._sampled_by)
        self.saved.read()

    def _corners(self) -> Iterator[Study]:
        """The policy as it is, and with each lever that sizes or builds something at its ends."""
        written = self.levers.as_written
        yield with_plans(self.study, [self.levers.keys(written, PLAN)])
        for number, lever in enumerate(self.levers.levers):
            builds = any({"capacity", "built"} & set(key) for key in lever.keys)
            for value in (lever.values[0], lever.values[-1]) if builds else ():
                with suppress(ImpossiblePlan):
                    yield self.levers.checked(
                        (*written[:number], value, *written[number + 1 :]), PLAN
                    )

    def seed(self, fresh: int) -> int:
        own = self.study.spec.evaluation.seed
        return 10**6 + zlib.crc32(f"{own} {fresh}".encode()) % 10**6 if fresh else own

    def _sampled_by(self, sure: bool, fresh: int) -> Study:
        keys: dict[str, Any] = {"seed": self.seed(fresh)}
        keys |= (
            {}
            if sure
            else {"traces": self.quick_traces, "confidence": None, "climate_traces": None}
        )
        return variant(self.study, {"evaluation": keys})

    def _glance(self, plan: str | Setting, world: World) -> Glance:
        study = self._sampled(world.sure, world.fresh)
        if isinstance(plan, str):
            study = with_plans(study, [plan_keys(study, plan, plan, {})])
        else:
            study = self.levers.checked(plan, PLAN, study)
        return glance(study, self.frame, world.scaling, world.sure, kept=not world.fresh)

    def is_slow(self, plan: str | Setting) -> bool:
        return isinstance(plan, str) and self.study.spec.policy(plan).kind not in CHEAP

    def plans(self) -> dict[str, Setting | None]:
        """The named ones. A lever that is new since is as the policy has it. A plan is None
        if one of its own levers has gone, or can no longer take its value."""
        found: dict[str, Setting | None] = {}
        names = [lever.name for lever in self.levers.levers]
        written = dict(zip(names, self.levers.as_written, strict=True))
        for name, values in self.saved.read().items():
            found[name] = None
            with suppress(InputError):
                if set(values) <= set(names) and name not in self.policies:
                    found[name] = read_setting(self.levers, list((written | values).values()))
        return found

    def name(self, name: Any, values: Any) -> None:
        """Keeps a plan."""
        name, setting = (
            " ".join(name.split()) if isinstance(name, str) else "",
            read_setting(self.levers, values),
        )
        if not 0 < len(name) <= LONGEST_NAME or not name.isprintable():
            raise InputError(f"Give the plan a name, of up to {LONGEST_NAME} letters.")
        if name.casefold() in [policy.name.casefold() for policy in self.study.spec.policies]:
            raise InputError("The study has a policy of that name. Choose another.")
        self.levers.checked(setting, name)
        self.saved.change(
            name, {own.name: v for own, v in zip(self.levers.levers, setting, strict=True)}
        )

    def agreed(self) -> Study:
        """The study with the named plans, the policy that they came from, and a quick baseline."""
        first = [name for name in (self.baseline, self.levers.policy) if not self.is_slow(name)]
        tables = [plan_keys(self.study, name, name, {}) for name in dict.fromkeys(first)]
        tables += [
            self.levers.keys(own, name) for name, own in self.plans().items() if own is not None
        ]
        return with_plans(self.study, tables, design={"from": self.levers.policy})

    def read(self, request: Any) -> Asked:
        """What a page asks, which is only numbers within their ranges and names that are known."""
        if not isinstance(request, dict) or set(request) - {"values", "pinned", *World._fields}:
            raise InputError("The request is not one that the page makes.")
        world = World(**{key: request[key] for key in World._fields if key in request})
        for key, most in (WHAT_IFS | {"fresh": 1000}).items():
            value = getattr(world, key)
            if (
                type(value) not in ((int,) if key == "fresh" else (int, float))
                or not 0 <= value <= most
            ):
                raise InputError(f"{key}: must be 0 to {most}.")
        name = request.get("pinned", self.baseline)
        plans = {} if name in self.policies else self.plans()
        if not isinstance(name, str) or (name not in self.policies and plans.get(name) is None):
            raise InputError("The pinned plan is no longer there.")
        pinned = name if name in self.policies else plans[name] or ()
        setting = read_setting(self.levers, request.get("values"))
        return Asked(setting, pinned, name, world._replace(sure=world.sure is True))
