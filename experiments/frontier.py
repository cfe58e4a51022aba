"""A sweep of one setting, and the trade-offs among revenue, recreation and reliability."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import seaborn as sns

from experiments.report.page import Cell, Chart, Charts, Item, Page, Section, Table, heading
from experiments.report.palette import GREY, Look
from experiments.report.style import Drawing, styled
from experiments.report.words import NONE, Words, counted, exact, sample_name
from experiments.running.folder import claimed_for, write
from experiments.running.runner import Job, run_jobs
from experiments.running.stored import Stored
from experiments.spreadsheet import to_csv
from experiments.study.study import Study
from policies.firm_yield import firm_yield
from sim.errors import InputError, choices
from sim.limits import check_limit

_SWEPT = {
    "recreation_weight": "a policy that optimises",
    "risk_aversion": "a stochastic policy",
    "contract": "",
}
_AIMS = ["revenue", "recreation", "firm_annual_reliability", "interruptible_annual_reliability"]
_METRICS = [*_AIMS, "net_revenue"]
_CONSTANT = "constant contract"


def _values(study: Study, setting: str, given: Sequence[float]) -> list[float]:
    check_limit("points in a sweep or stress grid", len(given), "--values")
    for value in given:
        if not 0 <= value <= (1 if setting == "risk_aversion" else 1e18):
            top = "from 0 to 1" if setting == "risk_aversion" else "0 or more"
            raise InputError(f"--values: {setting} must be {top}, not {value:g}.")
    if len(given):
        return sorted(set(map(float, given)))
    if setting == "contract":
        most = firm_yield(study.system, study.fit) or study.fit.totals.mean()
        return sorted({float(f"{abs(most) * step / 6:.2g}") for step in range(9)})
    return [0.0, 0.25, 0.5, 0.75, 1.0] if setting == "risk_aversion" else [0.0, 0.05, 0.1, 0.2, 0.4]


def _jobs(
    study: Study, out: Path, setting: str, values: Sequence[float], names: Sequence[str]
) -> dict[float | None, Job]:
    """One for each value, and under None one for the policies that the setting does not move."""
    if setting not in _SWEPT:
        raise InputError(f'--setting: "{setting}" cannot be swept. {choices(setting, _SWEPT)}')
    if setting == "recreation_weight" and not study.system.recreation_slope.any():
        raise InputError("--setting: no reservoir has recreation. Sweep contract or risk_aversion.")
    chosen = [each for each in study.policies(names) if each.kind != "foresight"]
    moved = [
        each.name
        for each in chosen
        if hasattr(each, "risk_aversion") or (setting == "recreation_weight" and each.needs_prices)
        if setting != "contract"
    ]
    if not moved and setting != "contract":
        raise InputError(f"--setting: sweeping {setting} needs {_SWEPT[setting]}.")
    jobs: dict[float | None, Job] = {}
    for value in _values(study, setting, values):
        data = study.spec.as_data()
        data["evaluation"].pop("baseline", None)
        if setting == "contract":
            data["policies"] = [{"name": _CONSTANT, "kind": "constant", "contract": value}]
        elif setting == "recreation_weight":
            data["operation"][setting] = value
        for policy in data["policies"]:
            policy |= {setting: value} if setting in policy and policy["name"] in moved else {}
        jobs[value] = Job.resampled(study.edited(data), out / f"points/{value!r}", moved)
    if fixed := [each.name for each in chosen if each.name not in moved]:
        jobs[None] = Job.resampled(study, out / "points/unswept", fixed)
    return jobs


def dominated(aims: np.ndarray) -> np.ndarray:
    """For (points, aims): whether another point is as good in every aim, and better in one."""
    margin = 1e-9 * np.abs(aims).max(axis=0)
    lead = aims[None] - aims[:, None]
    return np.asarray(((lead >= -margin).all(axis=2) & (lead > margin).any(axis=2)).any(axis=1))


def _table(setting: str, jobs: dict[float | None, Job], asked: set[str]) -> pd.DataFrame:
    rows = []
    for value, job in jobs.items():
        stored = Stored(job.folder)
        for sample in stored.samples:
            for policy in (each for each in stored.policies if each in asked):
                row: dict[str, Any] = {"sample": sample, "policy": policy, "setting": setting}
                row["value"] = np.nan if value is None else value
                for metric in _METRICS:
                    names = (metric, f"{metric}_low", f"{metric}_high")
                    row |= dict(zip(names, stored.estimate(sample, policy, metric), strict=True))
                rows.append(row | {"verdict": stored.verdict(policy) or ""})
    table = pd.DataFrame(rows).assign(dominated=False)
    for _, part in table.groupby("sample"):
        # Where nothing is owed, nothing fails.
        table.loc[part.index, "dominated"] = dominated(part[_AIMS].fillna(1.0).to_numpy())
    order = table.assign(fixed=table["value"].isna()).sort_values(
        ["sample", "fixed", "policy", "value"]
    )
    return table.loc[order.index].reset_index(drop=True)


def _listing(study: Study, setting: str, sample: str, part: pd.DataFrame) -> Table:
    words, rows = Words(study.spec), []
    shown = [metric for metric in _METRICS if part[metric].fillna(0).any()]
    judged = bool(study.spec.criteria)
    for _, row in part.iterrows():
        cells = [Cell(row["policy"]), Cell(NONE if pd.isna(row["value"]) else exact(row["value"]))]
        for metric in shown:
            cells.append(words.cell(metric, *(row[metric + end] for end in ("", "_low", "_high"))))
        cells += [Cell(row["verdict"], tone=row["verdict"])] * judged
        rows.append([*cells, Cell("yes" if row["dominated"] else "no")])
    columns = ["Policy", setting.replace("_", " ").capitalize(), *map(words.heading, shown)]
    return Table(
        f"On the {sample_name(sample)}", [*columns, *["Verdict"] * judged, "Dominated"], rows
    )


def _chart(study: Study, sample: str, part: pd.DataFrame, aim: str) -> Chart:
    currency, share = study.spec.units.currency, aim != "recreation"
    what = aim.replace("_annual_", " ")
    x = (
        f"Years with no {aim.partition('_')[0]} shortfall (%)"
        if share
        else f"Recreation ({currency} a year)"
    )
    drawing = Drawing(
        f"Revenue against {what}, {sample_name(sample)}", x, f"Revenue ({currency} a year)", 3.2
    )
    names, looks = [each.name for each in study.spec.policies], []
    for (policy, _), points in part.dropna(subset=aim).groupby(["policy", part["value"].isna()]):
        look = Look(policy, [*names, _CONSTANT].index(policy))
        across, up = points[aim] * (100 if share else 1), points["revenue"]
        drawing.axes.plot(across, up, linewidth=0.8, **look.line)
        sns.scatterplot(
            x=across, y=up, ax=drawing.axes, marker=look.marker, s=40, zorder=3, linewidth=1.1,
            edgecolor=look.colour,
            c=["white" if each else look.colour for each in points["dominated"]],
        )  # fmt: skip
        for end in points.dropna(subset="value").index[[0, -1]] if len(points) > 1 else ():
            drawing.axes.annotate(
                f"{points['value'][end]:g}", (across[end], up[end]), (-6, 0),
                textcoords="offset points", ha="right", va="center", size=7.5, color=GREY,
            )  # fmt: skip
        looks.append(look)
    drawing.keys(looks, markers=True, lines=False)
    drawing.key("dominated", color=GREY, marker="o", markerfacecolor="white", linestyle="")
    drawing.short_x()
    drawing.axes.margins(x=0.12)
    return drawing.chart(f"frontier-{sample}-{what.replace(' ', '-')}")


def sweep(
    study: Study,
    out: Path,
    setting: str,
    values: Sequence[float],
    policies: Sequence[str],
    overwrite: bool = False,
    **how: Any,
) -> tuple[pd.DataFrame, list[Item]]:
    """Writes frontier.html and frontier.csv. `how` is as for `run_jobs`."""
    jobs, evaluation = _jobs(study, out, setting, values, policies), study.spec.evaluation
    asked = {policy.name for job in jobs.values() for policy in job.policies}
    lead = (
        f"Each point is {counted(evaluation.traces, 'trace')} of "
        f"{counted(evaluation.years, 'year')} that its policy never saw. It is dominated if "
        "another has at least its revenue, recreation and reliabilities, and more of one. That "
        "compares estimates, so check their intervals."
    )
    caption = (
        "Up and to the right is better, and hollow points are dominated. A line joins one policy's "
        "points in order of the setting, whose first and last values are marked."
    )
    with claimed_for(out, "frontier", setting, overwrite), styled():
        run_jobs(list(jobs.values()), overwrite=overwrite, **how)
        table, tables, sections = _table(setting, jobs, asked), [], []
        for sample, part in table.groupby("sample", sort=False):
            aims = [aim for aim in _AIMS[1:] if part[aim].nunique() > 1] or [_AIMS[2]]
            charts = [_chart(study, sample, part, aim) for aim in aims if part[aim].notna().any()]
            tables.append(_listing(study, setting, sample, part))
            sections.append(
                Section(sample_name(sample).capitalize(), [Charts(charts, caption), tables[-1]])
            )
        tally = f"Dominated points: {table['dominated'].sum()} of {len(table)}."
        sections.insert(0, Section(f"A sweep of the {setting.replace('_', ' ')}", [tally, lead]))
        write(out / "frontier.csv", to_csv(table))
        page = Page("Trade-offs", study.spec, sections, study.filled)
        page.save(out / "frontier.html")
    return table, [*heading(study.spec), *tables, "", lead, f"Page: {out / 'frontier.html'}"]
