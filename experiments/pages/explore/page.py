"""The live page as it opens, and each answer to it."""

from collections.abc import Sequence
from itertools import count
from typing import Any

import pandas as pd

from experiments.analyses.design.aims import aims_of
from experiments.analyses.explore.controls import slides
from experiments.analyses.explore.glance import Glance
from experiments.analyses.explore.room import WHAT_IFS, Asked, Room, World
from experiments.common.items import Table
from experiments.common.wording import quoted
from experiments.pages.brief.sections import brief
from experiments.pages.explore.charts import LiveCharts, front_figure
from experiments.pages.explore.tables import Beside, Voice, comparison
from experiments.pages.levers import lever_text, lever_unit
from experiments.pages.page import Page, rendered
from experiments.pages.view import View
from experiments.runner.in_memory import InMemory
from experiments.study.levers import Lever, plain

MANY_TRIES = 15
_WHAT_IFS = {"drier": "A drier river", "demand": "Higher demand"}


def _html(tables: list[Table]) -> str:
    return rendered("live-tables.html", tables=tables, numbers=count(1))


def _slider(name: str, unit: str, by: int, ends: Sequence[float]) -> dict[str, Any]:
    """`ends` is its least, its most and its step. A share is shown in per cent, so `by` is 100."""
    least, most, step = (plain(by * end) for end in ends)
    return {"name": name, "unit": unit, "by": by, "least": least, "most": most, "step": step}


class LivePage:
    """`designs` is the table of a search, if the study came from one."""

    def __init__(self, room: Room, designs: pd.DataFrame | None) -> None:
        self.room, self.voice, self.designs = room, Voice(room), designs
        first = room.moved(room.levers.as_written, World(sure=False))
        self.charts = LiveCharts(room, self.voice, first)

    def _control(self, lever: Lever, written: Any) -> dict[str, Any]:
        if not slides(lever):
            values = list(lever.values)
            values = values if written in values else list(dict.fromkeys([written, *values]))
            words = self.voice.words
            labels = ["as written" if v is None else lever_text(lever, v, words) for v in values]
            return {"name": lever.name, "choices": values, "labels": labels}
        ends = lever.values[0], lever.values[-1], lever.step or 0
        unit = lever_unit(lever, self.voice.words)
        return _slider(lever.name.removesuffix(", times"), unit, 100 if unit == "%" else 1, ends)

    def _front(self) -> dict[str, Any] | None:
        if self.designs is None:
            return None
        table, study, levers = self.designs, self.room.study, self.room.levers.levers
        aim, *others = dict.fromkeys(
            [*aims_of(study), *(own.metric for own in study.spec.criteria)]
        )
        other = next(iter(others), aim)
        rows = table.iloc[:, : len(levers)].astype(object).to_numpy().tolist()
        labels = [
            f"Plan {n}: "
            + "; ".join(
                f"{self.voice.measure(m)} {self.voice.words.with_unit(m, row[m])}"
                for m in (aim, other)
            )
            for n, row in enumerate(table.to_dict("records"), start=1)
        ]
        title = f"{self.voice.measure(aim)} (up), against {self.voice.measure(other)} (across)"
        return {
            "title": title,
            "plans": rows,
            "labels": labels,
            "figure": front_figure(self.voice, table, other, aim),
        }

    def html(self) -> str:
        room, spec, written = self.room, self.room.study.spec, self.room.levers.as_written
        controls = list(map(self._control, room.levers.levers, written))
        what_ifs = [_slider(name, "%", 1, (0, WHAT_IFS[key], 1)) for key, name in _WHAT_IFS.items()]
        setup = {
            "controls": [*controls, *what_ifs],
            "written": written,
            "baseline": room.baseline,
            "policies": room.policies,
            "figures": self.charts.figures(),
            "front": self._front(),
            "key": room.saved.path.name,
            "many": MANY_TRIES,
        }
        return rendered(
            "live.html",
            page=Page("Explore a plan", spec, []),
            origin=quoted(room.levers.policy),
            titles=self.charts.titles(),
            setup=setup,
        )

    def answer(self, asked: Asked, own: Glance, pinned: Glance | None) -> dict[str, Any]:
        beside = Beside(self.voice, own, pinned, asked.pinned_name, asked.world)
        return {
            "verdict": beside.verdict,
            "headline": beside.headline,
            "basis": beside.basis(self.room.seed(asked.world.fresh)),
            "tables": _html([*beside.standards(), beside.outcomes()]),
            "charts": self.charts.data(beside),
        }

    def compared(self) -> str:
        """The policy that the levers move, and each named plan."""
        room = self.room
        named = {name: plan for name, plan in room.plans().items() if plan is not None}
        plans: dict[str, Any] = {room.levers.policy: room.levers.policy} | named
        return _html(
            comparison(self.voice, {n: room.pinned(plan, World()) for n, plan in plans.items()})
        )

    def brief(self) -> str:
        """Of the study that is downloaded."""
        from experiments.pages.drawing import styled

        study = self.room.agreed()
        chosen = (
            "These plans were chosen while looking at these very futures. Confirm one on fresh "
            "ones before adopting it."
        )
        with styled():
            sections = brief(View(InMemory(study, study.policies())))
        footer = "Run the study file for the full report."
        return Page(
            "Brief for the board", study.spec, sections, [chosen], brief=True, footer=footer
        ).html
