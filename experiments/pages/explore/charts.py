"""The live page's charts: Bokeh figures with fixed axes, and the data that fills them."""

from typing import Any

import numpy as np
import pandas as pd
from bokeh.embed import json_item
from bokeh.models import BasicTickFormatter, ColumnDataSource, NumeralTickFormatter, Range1d
from bokeh.plotting import figure

from experiments.analyses.explore.glance import Glance
from experiments.analyses.explore.room import Room
from experiments.common.wording import short
from experiments.pages.explore.tables import Beside, Voice
from experiments.pages.palette import BLUE, GREY, ORANGE, RED
from sim.calendar import MONTH_NAMES, first_month
from sim.system import Array
from sim.timeline import A_MONTH, months_in

_SHARE, _NUMBER = "0.[00]%", "0,0.[00]"  # formats of ticks
_MONTHS = months_in(1)
_NAMED = 6  # the most triggers that are named on a chart
Data = dict[str, dict[str, list[Any]]]


def _source(name: str, *columns: str) -> Any:
    return ColumnDataSource({column: [] for column in columns}, name=name)


def _figure(x: tuple[float, float], y: tuple[float, float], form: str, tools: str = "") -> Any:
    made = figure(x_range=Range1d(*x), y_range=Range1d(*y), tools=tools, toolbar_location=None)
    made.sizing_mode, made.outline_line_color, made.min_border_left = "stretch_both", None, 48
    made.axis.minor_tick_line_color = made.xgrid.grid_line_color = None
    made.axis.major_label_text_font_size = "12px"
    made.yaxis.formatter = NumeralTickFormatter(format=form)
    made.yaxis.ticker.desired_num_ticks = 4
    return made


def _years(made: Any) -> None:
    made.xaxis.formatter = BasicTickFormatter(use_scientific=False)
    made.xaxis.ticker.min_interval = 1


def _both(made: Any, source: Any) -> None:
    made.line("x", "pinned", source=source, color=ORANGE, line_width=2, line_dash="dashed")
    made.line("x", "own", source=source, color=BLUE, line_width=2.5)


def _triggers(made: Any, chart: str) -> None:
    lines = _source(f"{chart}-triggers", "xs", "ys")
    made.multi_line("xs", "ys", source=lines, color="#1c2733", line_dash=[2, 3])


def _rounded(values: Any) -> list[float | None]:
    return [
        None if np.isnan(value) else float(f"{value:.6g}") for value in np.asarray(values, float)
    ]


class LiveCharts:
    def __init__(self, room: Room, voice: Voice, first: Glance) -> None:
        """The `first` plan decides which risk is drawn by year."""
        self.room, self.voice, system, frame = room, voice, room.study.system, room.frame
        low, high = frame.scale.reading(system, np.array([0, frame.top])).tolist()
        self.span = low, high + 0.04 * (high - low)
        opening = first_month(room.study.record.first_year, system.year_start)
        self.when = (opening + 1 + np.arange(months_in(len(room.study.record))))[
            frame.window
        ] * A_MONTH
        self._opens = frame.window.start
        self.years = (system.year or 1) + np.arange(room.study.spec.evaluation.years)
        risks = [name for name in first.yearly if name.endswith(("_reliability", "_frequency"))]
        judged = [own.metric for own in room.study.spec.criteria if own.metric in risks]
        self.risk = max(judged or risks, key=lambda name: first.yearly[name].max(), default=None)
        worst = float(first.yearly[self.risk].max()) if self.risk else 0.0
        self.most_risk = next(top for top in (0.1, 0.2, 0.5, 1.0) if top >= min(1.5 * worst, 1))

    def titles(self) -> dict[str, str]:
        scale, words = self.room.frame.scale, self.voice.words
        unit = words.level_unit if scale.by_level else words.unit
        found = {"fan": f"{scale.label(self.room.study.system.names)} through the year ({unit})"}
        found["drought"] = "The drought of record, replayed, by year"
        if first := self.room.study.system.year:  # from which the record is played
            years = first + self.room.study.system.timeline(len(self.when), self._opens).elapsed
            past = ", past the study's end" * bool(years[-1] > self.years[-1])
            found["drought"] = f"The drought of record, as {years[0]} to {years[-1]}{past}"
        if self.risk:
            name, _, kind = self.risk.rpartition("_annual_")
            event = f"{name} is on" if kind == "frequency" else f"{name} falls short"
            found["years"] = f"By year, the chance that {event} (▲ off the chart)"
        return found

    def figures(self) -> dict[str, Any]:
        fan = _figure((0, _MONTHS - 1), self.span, _NUMBER)
        source = _source("fan", "x", "own", "pinned", "rare", "low", "high", "pinned_low")
        fan.varea("x", "rare", "low", source=source, color=BLUE, alpha=0.1)
        fan.varea("x", "low", "high", source=source, color=BLUE, alpha=0.25)
        fan.line("x", "pinned_low", source=source, color=ORANGE, line_dash="dashed")
        _both(fan, source)
        _triggers(fan, "fan")
        names = _source("names", "x", "y", "text")
        fan.text(
            "x",
            "y",
            "text",
            source=names,
            text_font_size="12px",
            text_color="#1c2733",
            x_offset=3,
            y_offset=-1,
        )
        opens, fan.xaxis.ticker = self.room.study.system.year_start - 1, list(range(0, _MONTHS, 2))
        fan.xaxis.major_label_overrides = {
            n: MONTH_NAMES[(opens + n) % _MONTHS][:3] for n in range(_MONTHS)
        }
        drought = _figure((self.when[0], self.when[-1]), self.span, _NUMBER)
        _both(drought, _source("drought", "x", "own", "pinned"))
        _triggers(drought, "drought")
        drought.scatter(
            "x",
            "y",
            source=_source("short", "x", "y"),
            marker="x",
            size=8,
            color=RED,
            line_width=2,
        )
        _years(drought)
        made = {"fan": fan, "drought": drought}
        if self.risk:
            made["years"] = _figure(
                (self.years[0] - 0.5, self.years[-1] + 0.5), (0, 1.02 * self.most_risk), "0%"
            )
            _both(made["years"], _source("years", "x", "own", "pinned"))
            above = _source("above", "x", "y")
            made["years"].scatter("x", "y", source=above, marker="triangle", size=9, color=RED)
            _years(made["years"])
        return {name: json_item(own) for name, own in made.items()}

    def _names(self, triggers: dict[str, Array]) -> dict[str, list[Any]]:
        """Each in a month of its own, from the highest down, so that none lies on another."""
        names = sorted(triggers, key=lambda name: -triggers[name][:_MONTHS].mean())[:_NAMED]
        at = [number * (_MONTHS - 1) // max(len(names), 3) for number in range(len(names))]
        at = [
            m if triggers[n][m] else int(triggers[n][:_MONTHS].argmax())
            for n, m in zip(names, at, strict=True)
        ]
        heights = _rounded([triggers[name][month] for name, month in zip(names, at, strict=True)])
        return {"x": at, "y": heights, "text": [short(name, 16) for name in names]}

    def data(self, beside: Beside) -> Data:
        """By the name of each source. A pinned plan that is not yet played has gaps."""
        own, pinned, window = beside.own, beside.pinned, self.room.frame.window
        months, bounds = np.arange(_MONTHS), list(own.triggers.values())
        other = pinned.fan if pinned else own.fan * np.nan
        fan = dict(zip(("rare", "low", "own", "high"), own.fan, strict=True))
        arrays: dict[str, dict[str, Any]] = {
            "fan": fan | {"x": months, "pinned": other[2], "pinned_low": other[1]},
            "drought": {
                "x": self.when,
                "own": own.replay,
                "pinned": pinned.replay if pinned else own.replay * np.nan,
            },
            "short": {"x": self.when[own.short], "y": own.replay[own.short]},
        }
        if self.risk:
            none = self.years * np.nan
            risks = [side.yearly.get(self.risk, none) if side else none for side in (own, pinned)]
            top = self.most_risk
            arrays["years"] = {"x": self.years, "own": np.minimum(risks[0], top)}
            arrays["years"]["pinned"] = np.minimum(risks[1], top)
            above = self.years[np.fmax(*risks) > top]
            arrays["above"] = {"x": above, "y": np.full(len(above), 0.97 * top)}
        found: Data = {
            name: {k: _rounded(v) for k, v in columns.items()} for name, columns in arrays.items()
        }
        for chart, x, span in (("fan", months, slice(_MONTHS)), ("drought", self.when, window)):
            lines = [_rounded(np.where(values, values, np.nan)[span]) for values in bounds]
            found[f"{chart}-triggers"] = {"xs": [_rounded(x)] * len(lines), "ys": lines}
        return found | {"names": self._names(own.triggers)}


def front_figure(voice: Voice, table: pd.DataFrame, x: str, y: str) -> Any:
    """The plans of a search, numbered. One that does not pass is hollow."""
    spans = [(table[name].min(), table[name].max()) for name in (x, y)]
    pads = [0.15 * (high - low) or 0.1 * abs(high) or 1.0 for low, high in spans]
    across, up = ((low - pad, high + pad) for (low, high), pad in zip(spans, pads, strict=True))
    forms = [_SHARE if voice.words.metrics[n].unit == "share" else _NUMBER for n in (x, y)]
    made = _figure(across, up, forms[1], "tap")
    made.xaxis.formatter = NumeralTickFormatter(format=forms[0])
    made.xaxis.ticker.desired_num_ticks = 4
    fills = ["white" if verdict in ("fail", "undecided") else BLUE for verdict in table["verdict"]]
    columns = {"x": _rounded(table[x]), "y": _rounded(table[y]), "fill": fills}
    labels = [str(number + 1) for number in range(len(table))]
    points = ColumnDataSource(columns, name="front")
    made.scatter(
        "x", "y", source=points, size=13, color=BLUE, fill_color="fill", nonselection_alpha=0.6
    )
    made.text(
        columns["x"], columns["y"], labels, x_offset=7, text_font_size="12px", text_color=GREY
    )
    return json_item(made)
