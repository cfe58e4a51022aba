"""frontier.html: the trade-offs among money, reliability and levels of service."""

from typing import NamedTuple

import pandas as pd
import seaborn as sns

from experiments.analyses.frontier.points import USUAL_AIMS, Frontier
from experiments.analyses.frontier.sweeps import NAMED
from experiments.common.items import Cell, Chart, Charts, Item, Section, Table, fold, switch
from experiments.common.tables import groups_of
from experiments.common.wording import NONE, short
from experiments.pages.drawing import Drawing, tick
from experiments.pages.frontier.standards import (
    crossing_tables,
    look_of,
    standard_sections,
    swept_axis,
    swept_value,
)
from experiments.pages.palette import GREY
from experiments.pages.words import NO_STAGE, Words, sample_name
from experiments.study.names import stage_of

_ACROSS = 7  # columns of figures in one table
_MOST_CHARTS = 10  # of each kind


def _title(setting: str) -> str:
    """A `NAME.key` is the user's text."""
    return setting.replace("_", " ").capitalize() if setting in NAMED else setting


def _listing(found: Frontier, sample: str, part: pd.DataFrame) -> list[Table]:
    study, setting, words, rows = found.study, found.setting, Words(found.study.spec), []
    # A reliability of 0, or a stage that is never on, is news. No money at all is not.
    shown = [
        metric
        for metric in found.aims
        if (part[metric].notna() if words.metrics[metric].unit == "share" else part[metric]).any()
    ]
    verdict = ["Verdict"] if study.spec.criteria else []
    for _, row in part.iterrows():
        own = study.system_of(row["policy"]).stage_names
        swept = NONE if pd.isna(row["value"]) else swept_value(found, row["value"])
        cells = [Cell(row["policy"]), Cell(swept)]
        for metric in shown:
            estimate = (row[metric + end] for end in ("", "_low", "_high"))
            lacking = stage_of(metric) not in ("", *own)
            cells.append(Cell(NO_STAGE) if lacking else words.cell(metric, *estimate))
        cells += [Cell(row["verdict"], tone=row["verdict"]) for _ in verdict]
        rows.append([*cells, Cell("yes" if row["dominated"] else "no")])
    value, title = _title(setting), f"On the {sample_name(sample)}"
    if setting not in NAMED:
        value, title = "Value", f"{setting}, on the {sample_name(sample)}"
    columns = ["Policy", value, *map(words.heading, shown), *verdict, "Dominated"]
    return Table(title, columns, rows, repeated=2).in_parts(_ACROSS)


class _Axis(NamedTuple):
    column: str
    phrase: str
    label: str
    scale: float = 1.0

    @classmethod
    def of(cls, words: Words, name: str) -> "_Axis":
        metric = words.metrics[name]
        if name.endswith("_annual_reliability"):
            who = short(name.removesuffix("_annual_reliability"), 14)
            return cls(name, f"{who} reliability", f"Years with no {who} shortfall (%)", 100)
        if stage := short(stage_of(name), 20):
            return cls(name, f"{stage} frequency", f"Years with {stage} on (%)", 100)
        unit = words.currency if metric.unit == "money a year" else words.unit
        return cls(name, short(metric.phrase), f"{short(metric.title)} ({unit} a year)")


def _chart(
    found: Frontier, sample: str, part: pd.DataFrame, x: _Axis, y: _Axis, name: str
) -> Chart:
    study = found.study
    title = f"{short(study.metrics[y.column].title, 48)} against {x.phrase}, {sample_name(sample)}"
    drawing = Drawing(title, x.label, y.label, 3.2)
    looks = []
    drawn = part.dropna(subset=[x.column, y.column])
    for (policy, _), points in drawn.groupby(["policy", drawn["value"].isna()]):
        look = look_of(study.spec, str(policy))
        across, up = points[x.column] * x.scale, points[y.column] * y.scale
        drawing.axes.plot(across, up, linewidth=0.8, **look.line)
        sns.scatterplot(
            x=across, y=up, ax=drawing.axes, marker=look.marker, s=40, zorder=3, linewidth=1.1,
            edgecolor=look.colour,
            c=["white" if hollow else look.colour for hollow in points["dominated"]],
        )  # fmt: skip
        for end in points.index[[0, -1]] if len(points) > 1 and x.column != "value" else ():
            value = points["value"][end]
            label = swept_value(found, value) if found.sweeps_years else tick(value)
            drawing.axes.annotate(
                label, (across[end], up[end]), (-6, 0),
                textcoords="offset points", ha="right", va="center", size=7.5, color=GREY,
            )  # fmt: skip
        looks.append(look)
    drawing.keys(looks, markers=True, lines=False)
    drawing.key("dominated", color=GREY, marker="o", markerfacecolor="white", linestyle="")
    if x.column == "value":
        swept_axis(found, drawing)
    else:
        drawing.short_x()
    drawing.axes.margins(x=0.12)
    return drawing.chart(f"frontier-{sample}-{name}")


def _charts(found: Frontier, sample: str, part: pd.DataFrame) -> list[Item]:
    """Money against each other metric that varies, and each against a swept key."""
    setting, aims, words = found.setting, found.aims, Words(found.study.spec)
    varied = [metric for metric in aims if part[metric].round(9).nunique() > 1]
    money = "net_revenue" if aims["net_revenue"] else "revenue"
    others = [metric for metric in varied if metric not in ("revenue", "net_revenue")]
    if not others:
        others = [aim for aim in aims if aim.endswith("reliability") and part[aim].count()][:1]

    def file(metric: str) -> str:
        released = metric in USUAL_AIMS
        return metric.replace("_annual_", "-") if released else f"metric-{list(aims).index(metric)}"

    items: list[Item] = []
    few = f" The first {_MOST_CHARTS} are drawn." if len(others) >= _MOST_CHARTS else ""
    if setting not in NAMED or money not in varied:
        x = _Axis("value", short(_title(setting), 40), short(_title(setting), 48))
        charts = [
            _chart(found, sample, part, x, _Axis.of(words, metric), f"setting-{file(metric)}")
            for metric in ([money, *others] if money in varied else others)[:_MOST_CHARTS]
        ]
        items.append(Charts(charts, f"What the setting moves. Hollow points are dominated.{few}"))
    if money in varied:
        charts = [
            _chart(
                found, sample, part, _Axis.of(words, metric), _Axis.of(words, money), file(metric)
            )
            for metric in others[:_MOST_CHARTS]
        ]
        less = ", but to the left for stages and cuts" if -1 in aims.values() else ""
        caption = (
            f"Up and to the right is better{less}. Hollow points are dominated. A line joins one "
            f"policy's points in order of the setting, whose first and last values are marked.{few}"
        )
        items.append(Charts(charts, caption))
    return items


def _lead(found: Frontier) -> str:
    traces, aims = Words(found.study.spec).futures(), found.aims
    more = "revenue, net revenue" if aims["net_revenue"] else "revenue"
    less = ", no more cuts or years in any drought stage" if -1 in aims.values() else ""
    free = "" if found.setting in NAMED else " What a change would cost to make is not counted."
    free = free and (" Only works have a cost to build." if found.study.spec.works else free)
    return (
        f"Each point is {traces} that its policy never saw. It is dominated if "
        f"another has at least its {more}, recreation and reliability of each demand{less}, and "
        f"is better in one. That compares estimates, so check their intervals.{free}"
    )


def digest(found: Frontier) -> list[Item]:
    """The points and the crossings, as the terminal shows them."""
    parts = groups_of(found.table, "sample", sort=False).items()
    tables = [table for sample, part in parts for table in _listing(found, sample, part)]
    return [*tables, *crossing_tables(found), "", _lead(found)]


def sections(found: Frontier) -> list[Section]:
    """Where each criterion is crossed, then the trade-offs on each sample."""
    table, setting, views = found.table, found.setting, {}
    for sample, part in groups_of(table, "sample", sort=False).items():
        figures = fold("The figures", _listing(found, sample, part))
        views[sample_name(sample)] = [*_charts(found, sample, part), *figures]
    tally = f"Dominated points: {table['dominated'].sum()} of {len(table)}."
    what = f"the {_title(setting).lower()}" if setting in NAMED else setting
    sweep = Section(f"A sweep of {what}", [_lead(found), *switch("Sample", views)], tally)
    return [*standard_sections(found, short(_title(setting), 48)), sweep]
