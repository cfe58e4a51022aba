"""A sweep of one setting, and the trade-offs among money, reliability and levels of service."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import seaborn as sns

from experiments.commands.frontier.sweeps import CONSTANT, NAMED, jobs_for
from experiments.common.folder import claimed_for, write
from experiments.common.items import Cell, Chart, Charts, Item, Section, Table, fold, switch
from experiments.common.spreadsheet import to_csv_file
from experiments.common.wording import NONE, counted, short
from experiments.pages.demands import demands_asking, ranked
from experiments.pages.drawing import Drawing, styled, tick
from experiments.pages.page import Page, heading
from experiments.pages.palette import GREY, Look
from experiments.pages.phrases import number
from experiments.pages.words import NO_STAGE, Words, sample_name
from experiments.runner.finished import Stored
from experiments.runner.jobs import Job, RunOptions, run_jobs
from experiments.study.names import stage_of
from experiments.study.study import Study
from sim.system import System

_AIMS = ["revenue", "recreation", "firm_annual_reliability", "interruptible_annual_reliability"]
_ACROSS = 7  # columns of figures in one table
_MOST_CHARTS = 10  # of each kind


def _aims(setting: str, systems: Sequence[System]) -> dict[str, int]:
    """The metrics of a point: 1 where more is better, -1 where less is, and 0 if only shown."""
    aims = dict.fromkeys(_AIMS, 1)
    # With two demands and no more, penalties only repeat what the reliabilities say.
    aims["net_revenue"] = int(setting not in NAMED or not all(map(_plain, systems)))
    for name in ranked(systems[0], demands_asking(systems)):
        aims[f"{name}_annual_reliability"] = 1
    for system in systems:
        for stage in (each for each in system.stages if each.name):
            # A stage of plenty, such as a flood release, is no hardship.
            metric, drought = f"{stage.name}_annual_frequency", any(t.below for t in stage.when)
            aims[metric] = -1 if drought else aims.get(metric, 0)
    for system in systems:
        aims |= {f"{each.name}_cut": -1 for each in system.demands if each.cut.ever_other_than(0)}
    return aims


def _plain(system: System) -> bool:
    turbines = any(dam.hydropower for dam in system.dams)
    return not (len(system.demands) > 2 or system.stage_names or system.supplies or turbines)


def dominated(aims: np.ndarray) -> np.ndarray:
    """For (points, aims): whether another point is as good in every aim, and better in one."""
    margin = 1e-9 * np.abs(aims).max(axis=0)
    lead = aims[None] - aims[:, None]
    return np.asarray(((lead >= -margin).all(axis=2) & (lead > margin).any(axis=2)).any(axis=1))


def _table(setting: str, jobs: dict[float | None, Job], aims: dict[str, int]) -> pd.DataFrame:
    rows = []
    for value, job in jobs.items():
        stored = Stored(job.folder)
        for sample in stored.samples:
            for policy in (each.name for each in job.policies):
                row: dict[str, Any] = {"sample": sample, "policy": policy, "setting": setting}
                row["value"] = np.nan if value is None else value
                for metric in aims:
                    names = (metric, f"{metric}_low", f"{metric}_high")
                    row |= dict(zip(names, stored.estimate(sample, policy, metric), strict=True))
                rows.append(row | {"verdict": stored.verdict(policy) or ""})
    table = pd.DataFrame(rows).assign(dominated=False)
    for _, part in table.groupby("sample"):
        # Where nothing is owed, nothing fails.
        scores = part[list(aims)].fillna(1.0).to_numpy() * list(aims.values())
        table.loc[part.index, "dominated"] = dominated(scores)
    order = table.assign(fixed=table["value"].isna()).sort_values(
        ["sample", "fixed", "policy", "value"]
    )
    return table.loc[order.index].reset_index(drop=True)


def _title(setting: str) -> str:
    """A `NAME.key` is the user's text."""
    return setting.replace("_", " ").capitalize() if setting in NAMED else setting


def _listing(
    study: Study, setting: str, sample: str, part: pd.DataFrame, metrics: Sequence[str]
) -> list[Table]:
    words, rows = Words(study.spec), []
    # A reliability of 0, or a stage that is never on, is news. No money at all is not.
    shown = [
        metric
        for metric in metrics
        if (part[metric].notna() if words.metrics[metric].unit == "share" else part[metric]).any()
    ]
    verdict = ["Verdict"] if study.spec.criteria else []
    for _, row in part.iterrows():
        own = study.system_of(row["policy"]).stage_names
        cells = [Cell(row["policy"]), Cell(NONE if pd.isna(row["value"]) else number(row["value"]))]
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


def _chart(study: Study, sample: str, part: pd.DataFrame, x: _Axis, y: _Axis, name: str) -> Chart:
    title = f"{short(study.metrics[y.column].title, 48)} against {x.phrase}, {sample_name(sample)}"
    drawing = Drawing(title, x.label, y.label, 3.2)
    names, looks = [each.name for each in study.spec.policies], []
    drawn = part.dropna(subset=[x.column, y.column])
    for (policy, _), points in drawn.groupby(["policy", drawn["value"].isna()]):
        look = Look(policy, [*names, CONSTANT].index(policy))
        across, up = points[x.column] * x.scale, points[y.column] * y.scale
        drawing.axes.plot(across, up, linewidth=0.8, **look.line)
        sns.scatterplot(
            x=across, y=up, ax=drawing.axes, marker=look.marker, s=40, zorder=3, linewidth=1.1,
            edgecolor=look.colour,
            c=["white" if each else look.colour for each in points["dominated"]],
        )  # fmt: skip
        for end in points.index[[0, -1]] if len(points) > 1 and x.column != "value" else ():
            drawing.axes.annotate(
                tick(points["value"][end]), (across[end], up[end]), (-6, 0),
                textcoords="offset points", ha="right", va="center", size=7.5, color=GREY,
            )  # fmt: skip
        looks.append(look)
    drawing.keys(looks, markers=True, lines=False)
    drawing.key("dominated", color=GREY, marker="o", markerfacecolor="white", linestyle="")
    drawing.short_x()
    drawing.axes.margins(x=0.12)
    return drawing.chart(f"frontier-{sample}-{name}")


def _charts(
    study: Study, setting: str, sample: str, part: pd.DataFrame, aims: dict[str, int]
) -> list[Item]:
    """Money against each other metric that varies, and each against a swept key."""
    words = Words(study.spec)
    varied = [metric for metric in aims if part[metric].round(9).nunique() > 1]
    money = "net_revenue" if aims["net_revenue"] else "revenue"
    others = [metric for metric in varied if metric not in ("revenue", "net_revenue")]
    if not others:
        others = [
            each for each in aims if each.endswith("reliability") and part[each].notna().any()
        ][:1]

    def file(metric: str) -> str:
        released = metric in _AIMS
        return metric.replace("_annual_", "-") if released else f"metric-{list(aims).index(metric)}"

    items: list[Item] = []
    few = f" The first {_MOST_CHARTS} are drawn." if len(others) >= _MOST_CHARTS else ""
    if setting not in NAMED or money not in varied:
        x = _Axis("value", short(_title(setting), 40), short(_title(setting), 48))
        charts = [
            _chart(study, sample, part, x, _Axis.of(words, each), f"setting-{file(each)}")
            for each in ([money, *others] if money in varied else others)[:_MOST_CHARTS]
        ]
        items.append(Charts(charts, f"What the setting moves. Hollow points are dominated.{few}"))
    if money in varied:
        charts = [
            _chart(study, sample, part, _Axis.of(words, each), _Axis.of(words, money), file(each))
            for each in others[:_MOST_CHARTS]
        ]
        less = ", but to the left for stages and cuts" if -1 in aims.values() else ""
        caption = (
            f"Up and to the right is better{less}. Hollow points are dominated. A line joins one "
            f"policy's points in order of the setting, whose first and last values are marked.{few}"
        )
        items.append(Charts(charts, caption))
    return items


def _lead(study: Study, setting: str, aims: dict[str, int]) -> str:
    evaluation = study.spec.evaluation
    more = "revenue, net revenue" if aims["net_revenue"] else "revenue"
    less = ", no more cuts or years in any drought stage" if -1 in aims.values() else ""
    free = "" if setting in NAMED else " What a change would cost to make is not counted."
    return (
        f"Each point is {counted(evaluation.traces, 'trace')} of "
        f"{counted(evaluation.years, 'year')} that its policy never saw. It is dominated if "
        f"another has at least its {more}, recreation and reliability of each demand{less}, and "
        f"is better in one. That compares estimates, so check their intervals.{free}"
    )


def sweep(
    study: Study,
    out: Path,
    setting: str,
    values: Sequence[float],
    policies: Sequence[str],
    options: RunOptions,
) -> tuple[pd.DataFrame, list[Item]]:
    """Writes frontier.html and frontier.csv."""
    jobs = jobs_for(study, out, setting, values, policies)
    systems = [job.study.system_of(each.name) for job in jobs.values() for each in job.policies]
    aims = _aims(setting, systems)
    lead = _lead(study, setting, aims)
    with claimed_for(out, "frontier", setting, options.overwrite), styled():
        run_jobs(list(jobs.values()), options)
        table, tables, views = _table(setting, jobs, aims), [], {}
        for sample, part in table.groupby("sample", sort=False):
            listing = _listing(study, setting, sample, part, list(aims))
            charts = _charts(study, setting, sample, part, aims)
            tables += listing
            views[sample_name(sample)] = [*charts, *fold("The figures", listing)]
        tally = f"Dominated points: {table['dominated'].sum()} of {len(table)}."
        what = f"the {_title(setting).lower()}" if setting in NAMED else setting
        sections = [Section(f"A sweep of {what}", [lead, *switch("Sample", views)], tally)]
        write(out / "frontier.csv", to_csv_file(table))
        page = Page("Trade-offs", study.spec, sections, study.filled)
        page.save(out / "frontier.html")
    return table, [*heading(study.spec), *tables, "", lead, f"Page: {out / 'frontier.html'}"]
