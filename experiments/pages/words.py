"""A study's figures and names as a reader expects them, in its own units."""

from dataclasses import dataclass
from functools import cached_property
from math import isnan

from experiments.common.items import Cell
from experiments.common.wording import (
    NONE,
    last_digit,
    percent_to,
    quoted,
    rounded,
    sample_size,
    significant,
)
from experiments.findings.standards import Check, Window
from experiments.study.metrics import DEMANDS, Metric, called
from experiments.study.names import metrics_of
from experiments.study.spec import Criterion, Spec
from scenarios.record import Record

NO_STAGE = "no such stage"
_SAMPLES = {
    "bootstrap": "fit years",
    "held-out": "held-out years",
    "plausible": "plausible climates",
    "historical": "historical record",
}


def demand_name(who: str, opens: bool = False) -> str:
    """Within a sentence, or to open one. A user's own name stays as it was written."""
    return f"{called(who) if opens else who} demand" if who in DEMANDS else who


def water_for(who: str) -> str:
    """A demand's water, within a sentence."""
    return f"{who} water" if who in DEMANDS else f"water for {quoted(who)}"


def sample_name(sample: str) -> str:
    """What a sample is made from, to follow "the"."""
    return _SAMPLES.get(sample, f"{sample} traces")


def years_of(record: Record) -> str:
    """Such as "1941 to 1990"."""
    return f"{record.first_year} to {record.last_year}"


@dataclass(frozen=True)
class Words:
    """In one study's units."""

    spec: Spec

    @cached_property
    def metrics(self) -> dict[str, Metric]:
        return metrics_of(self.spec)

    def unit_of(self, metric: str) -> str:
        unit = self.metrics[metric].unit
        if unit == "level":
            return self.level_unit
        return unit.replace("volume", self.unit).removeprefix("money").strip()

    def scale(self, metric: str) -> int:
        """What a chart multiplies it by: a share is drawn in per cent."""
        return 100 if self.metrics[metric].unit == "share" else 1

    @property
    def unit(self) -> str:
        return self.spec.units.volume

    @property
    def level_unit(self) -> str:
        return self.spec.units.of_levels or "in the table's unit"

    @property
    def currency(self) -> str:
        return self.spec.units.currency

    def year(self, year: int) -> str:
        """Without a calendar, years are counted from the start of a trace."""
        return str(year) if self.spec.evaluation.start_year else f"year {year}"

    @property
    def years(self) -> range:
        """Those of a trace: the calendar's, or else counted from 1."""
        first = self.spec.evaluation.start_year or 1
        return range(first, first + self.spec.evaluation.years)

    @property
    def last_year(self) -> str:
        return self.year(self.years[-1])

    def futures(self, noun: str = "trace") -> str:
        """How many traces a resampled sample has, and how long they are."""
        return sample_size(self.spec.evaluation.traces, self.spec.evaluation.years, noun)

    def span(self, window: Window) -> str:
        first, last = window
        if first == last:
            return self.year(first)
        return f"{'' if self.spec.evaluation.start_year else 'years '}{first} to {last}"

    def during(self, check: Check) -> str:
        """To follow a check's figure: its window, if it has one."""
        return f" in {self.span(check.window)}" if check.window else ""

    def figure(self, check: Check) -> str:
        """With its unit, and the digits that its interval supports."""
        return self.with_unit(
            check.criterion.metric, check.value, last_digit(check.low, check.high)
        )

    def volume(self, value: float) -> str:
        return f"{significant(value)} {self.unit}"

    def money(self, value: float) -> str:
        if isnan(value):
            return NONE
        size, suffix = next(
            ((s, n) for s, n in ((1e9, "bn"), (1e6, "M"), (1e3, "k")) if abs(value) >= s), (1, "")
        )
        text = significant(abs(value) / size, 4 if size > 1e3 else 3) + suffix
        sign = "−" if value < -1e-9 else ""
        symbol = not self.currency[-1].isalpha()
        return f"{sign}{self.currency}{text}" if symbol else f"{sign}{text} {self.currency}"

    def value(self, metric: str, value: float, step: float = 0.0) -> str:
        """Without the unit of volume, which a table's heading carries. `step` is its last digit."""
        unit = self.metrics[metric].unit if metric in self.metrics else "share"
        if unit == "share":
            return percent_to(value, step)
        if unit.startswith("money"):
            return self.money(rounded(value, step))
        return significant(rounded(value, step), 6 if unit == "level" else 4)

    def change(self, metric: str, value: float, step: float = 0.0) -> str:
        text = self.value(metric, value, step)
        if self.metrics[metric].unit == "share" and not isnan(value):
            text = f"{significant(100 * rounded(value, step), 2)} pt"
        return f"+{text}" if value > 1e-9 else text

    def cell(
        self, metric: str, value: float, low: float, high: float, change: bool = False
    ) -> Cell:
        """An estimate over its interval, with no more digits than that supports."""
        show, step = self.change if change else self.value, last_digit(low, high)
        note = f"{show(metric, low, step)} to {show(metric, high, step)}" if step else ""
        return Cell(show(metric, value, step), note)

    def heading(self, metric: str) -> str:
        unit = self.unit_of(metric)
        joint = {"share": "", "": "", "a year": " a year"}.get(unit, f", {unit}")
        return self.metrics[metric].title + joint

    def with_unit(self, metric: str, value: float, step: float = 0.0) -> str:
        unit = self.unit_of(metric)
        return self.value(metric, value, step) + ("" if unit in ("share", "") else f" {unit}")

    def margin(self, check: Check) -> str:
        """How far a check is from its bound, on either side. Shares are in points."""
        metric, step = check.criterion.metric, last_digit(check.low, check.high)
        if self.metrics[metric].unit != "share":
            return self.with_unit(metric, abs(check.margin), step)
        points = significant(100 * rounded(abs(check.margin), min(step, 0.01) or 0.001), 3)
        return f"{points} point{'' if points == '1' else 's'}"

    def criterion(self, criterion: Criterion) -> str:
        return f"{self.metrics[criterion.metric].phrase} {self.bounds(criterion)}"

    def bounds(self, criterion: Criterion) -> str:
        """Such as "at least 99%": to every digit that the study gives a share."""
        metric, share = criterion.metric, self.metrics[criterion.metric].unit == "share"
        bounds = {"at least": criterion.at_least, "at most": criterion.at_most}
        return " and ".join(
            f"{word} {f'{100 * bound:.8g}%' if share else self.with_unit(metric, bound)}"
            for word, bound in bounds.items()
            if bound is not None
        )
