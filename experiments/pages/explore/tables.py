"""A plan beside the pinned one, in the brief's own words."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from math import isnan

from experiments.analyses.explore.glance import Glance
from experiments.analyses.explore.room import Room, World
from experiments.common.items import Cell, Table
from experiments.common.wording import (
    NONE,
    counted,
    last_digit,
    quoted,
    sample_size,
    seen,
    significant,
)
from experiments.findings.standards import Check, Standing, check_of, obstacle
from experiments.measures.criteria import FAIL, PASS, UNDECIDED, overall
from experiments.measures.summary import difference_rows
from experiments.pages.brief.focus import Focus
from experiments.pages.brief.standards import SAID, reach_of, standard_cell
from experiments.pages.words import NO_STAGE
from experiments.runner.in_memory import InMemory
from experiments.study.demands import ranked
from experiments.study.metrics import called
from experiments.study.names import stage_of
from scenarios.climates import CLIMATES

_VERDICTS = {
    PASS: "✓ This plan meets every standard.",
    UNDECIDED: "? This plan is too close to call.",
    FAIL: "✗ This plan misses a standard.",
}


class Voice(Focus):
    """The brief's words, for a study of which nothing has been run."""

    def __init__(self, room: Room) -> None:
        super().__init__(InMemory(room.study, []))
        self.cut = [who for stage in room.study.spec.stages for who in stage.demands_cut]

    def measure(self, metric: str) -> str:
        plain = metric == "objective" and not self.spec.operation.recreation_weight
        return super().measure("net_revenue" if plain else metric)

    def figure(self, check: Check) -> str:
        return self.words.cell(check.criterion.metric, *check.pooled).text


def standings_of(own: Glance, worst: bool = False) -> list[Standing]:
    """A table shows the `worst` window: the first that is missed moves as a plan gets worse."""
    judged = zip(own.study.spec.criteria, own.worst if worst else own.criteria, strict=True)
    return [
        Standing({name: check_of(own.study, own.policy, criterion, r) for name, r in rows.items()})
        for criterion, rows in judged
    ]


def verdict_of(standings: list[Standing]) -> str | None:
    return overall(own.deciding.verdict for own in standings) if standings else None


def standard_rows(voice: Voice, sides: list[Glance]) -> Iterator[list[Cell]]:
    """For each criterion: its title, and a cell for each plan."""
    standings = [standings_of(own, worst=True) for own in sides]
    for criterion, *column in zip(voice.spec.criteria, *standings, strict=True):
        title = Cell(voice.measure(criterion.metric), voice.words.bounds(criterion))
        yield [title, *(standard_cell(voice, own, reach_of(column)) for own in column)]


def figure_cell(voice: Voice, own: Glance, metric: str) -> Cell:
    """`data-value` has every digit."""
    if metric not in own.rows:
        return Cell(NO_STAGE)
    row, stage = own.rows[metric], stage_of(metric)
    cell = Cell(voice.words.cell(metric, row["value"], row["low"], row["high"]).text)
    if isnan(row["value"]):
        cell = Cell(NONE)
    elif metric.endswith("_reliability"):
        cell = Cell(seen(1 - row["value"]))
    elif stage:
        months = own.spells.get(stage)
        cell = Cell(seen(row["value"]), f"usually {counted(months, 'month')}" if months else "")
    return replace(cell, data={"metric": metric, "value": repr(float(row["value"]))})


class Beside:
    """One plan and the pinned one, which is None while it is still being played."""

    def __init__(
        self, voice: Voice, own: Glance, pinned: Glance | None, name: str, world: World
    ) -> None:
        self.voice, self.own, self.pinned, self.name, self.world = voice, own, pinned, name, world
        self.sides = [own, pinned] if pinned else [own]
        self.standings = list(map(standings_of, self.sides))
        self.verdict = verdict_of(self.standings[0]) if world.sure else None

    @property
    def headline(self) -> str:
        if not self.world.sure:
            traces = counted(self.own.study.spec.evaluation.traces, "future")
            return f"A quick estimate, on {traces}. The full test follows when the controls rest."
        if self.verdict is None:
            return "The study states no standards, so there is no verdict."
        check, said = obstacle(self.standings[0]), _VERDICTS[self.verdict]
        return f"{said} {self.voice.against(check)}" if check else said

    def basis(self, seed: int) -> str:
        """What the figures rest on."""
        evaluation, world = self.own.study.spec.evaluation, self.world
        said = sample_size(evaluation.traces, evaluation.years, "future")
        said += f", and {CLIMATES} climates" if evaluation.confidence else ""
        said += f". These are fresh ones (seed {seed})" if world.fresh else ""
        changes = [f"the river {world.drier:g}% drier"] if world.drier else []
        owed = any(demand.instream for demand in self.voice.spec.demands)
        more = f"demand{', and flows owed to the river,' * owed} {world.demand:g}% higher"
        changes += [more] if world.demand else []
        said += f". What if: both plans are played with {' and '.join(changes)}" if changes else ""
        if self.pinned and world.sure and (verdict := verdict_of(self.standings[1])):
            done = {PASS: "meets every standard", FAIL: "misses a standard"}
            said += f". {quoted(self.name)} {done.get(verdict, 'is too close to call')}"
        return f"{said}."

    def _waiting(self, cells: list[Cell]) -> list[Cell]:
        return cells if self.pinned else [*cells, Cell("…")]

    def standards(self) -> list[Table]:
        """A quick estimate has no marks."""
        rows = []
        for title, *cells in standard_rows(self.voice, self.sides):
            if not self.world.sure:
                cells = [replace(cell, tone="rough") for cell in cells]
            rows.append([title, *self._waiting(cells)])
        columns = ["Standard", "This plan", f"Pinned: {self.name}"]
        return [Table("", columns, rows, whole=True)] if rows else []

    def _change(self, metric: str, value: float, low: float, high: float) -> Cell:
        """Paired, future by future."""
        words = self.voice.words
        if isnan(value) or abs(value) < 1e-12:
            return Cell(NONE if isnan(value) else "the same")
        if words.metrics[metric].unit == "share":
            more = -value if metric.endswith("_reliability") else value
            years = significant(100 * abs(value), 2)
            said = f"{years} {'more' if more > 0 else 'fewer'} in 100 years"
        else:
            step = last_digit(low, high)
            amount = words.value(metric, abs(value), step if step <= abs(value) else 0)
            ways = ("less", "more") if metric == "delivered" else ("worse", "better")
            said = f"{amount} {ways[bool(value > 0)]}"
        return Cell(said if low > 0 or high < 0 else "too close to tell")

    def outcomes(self) -> Table:
        shown = dict(shown_metrics(self.voice, self.sides))
        both = [name for name in shown if all(name in side.rows for side in self.sides)]
        changes = {}
        if self.pinned and both:
            for row in difference_rows(self.own.scored, self.pinned.scored, both):
                changes[row["metric"]] = self._change(**row)
        rows = [
            [
                Cell(title),
                *self._waiting([figure_cell(self.voice, side, metric) for side in self.sides]),
                changes.get(metric, Cell("")),
            ]
            for metric, title in shown.items()
        ]
        columns = [
            f"On the {self.voice.sample_name('bootstrap')}",
            "This plan",
            "Pinned",
            "Difference",
        ]
        return Table("", columns, rows, whole=True)


def shown_metrics(voice: Voice, sides: list[Glance]) -> Iterator[tuple[str, str]]:
    """Each stage, each demand that asks for water, and the money; with their titles."""

    def largest(metric: str) -> float:
        return max(
            (abs(own.rows[metric]["value"]) for own in sides if metric in own.rows), default=0
        )

    systems = [own.study.system_of(own.policy) for own in sides]
    for stage in dict.fromkeys(name for system in systems for name in system.stage_names):
        yield f"{stage}_annual_frequency", f"{stage} is on"
    for who in ranked(systems[0], set(range(len(systems[0].demands)))):
        if any(not isnan(own.rows[f"{who}_annual_reliability"]["value"]) for own in sides):
            yield f"{who}_annual_reliability", f"{called(who)} shortfall"
    if largest("contract"):
        yield "delivered", f"Extra water, {voice.words.unit} a year"
    before = 0.0
    for metric, title in (("cash", "Cash"), ("net_revenue", ""), ("objective", "")):
        if largest(metric) and largest(metric) != before:
            yield metric, f"{title or voice.measure(metric)}, a year"
        before = largest(metric)
    if largest("present_value"):
        yield "present_value", voice.measure("present_value")


def comparison(voice: Voice, plans: Mapping[str, Glance]) -> list[Table]:
    """A column for each plan, on the study's own traces."""
    sides, rows = list(plans.values()), []
    standings = list(map(standings_of, sides))
    if voice.spec.criteria:
        verdicts = [str(verdict_of(own)) for own in standings]
        rows.append([Cell("Standards"), *(Cell(SAID[own], tone=own) for own in verdicts)])
    rows += standard_rows(voice, sides)
    for metric, name in shown_metrics(voice, sides):
        rows.append([Cell(name), *(figure_cell(voice, own, metric) for own in sides)])
    return Table("", ["Plan", *plans], rows, whole=True).in_parts(5)
