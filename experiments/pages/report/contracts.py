"""The rule curve that each policy implies."""

import numpy as np
import pandas as pd

from experiments.common.items import Cell, Chart, Charts, Code, Item, Section, Table, fold, switch
from experiments.common.wording import listed, significant
from experiments.pages.drawing import Drawing
from experiments.pages.report.pasting import pasteable
from experiments.pages.report.view import View
from experiments.runner.blocks import FILLS
from sim.calendar import MONTH_NAMES
from sim.system import Array

_ACROSS = 3  # policies in one table, which then fits a phone


def _by_date(view: View) -> dict[int, dict[str, Array]]:
    """For each decision month, each policy's (trees, fills) contracts."""
    found: dict[int, dict[str, Array]] = {}
    for policy in view.policies:
        months = view.spec.decision_months(view.spec.policy(policy))
        for month, curves in zip(months, view.stored.curves(policy).swapaxes(0, 1), strict=True):
            if not np.isnan(curves).any():
                found.setdefault(month, {})[policy] = curves
    return dict(sorted(found.items()))


def curve_table(view: View) -> pd.DataFrame:
    rows = [
        (
            policy,
            month,
            fill,
            fill * view.systems[policy].total_capacity,
            each.mean(),
            each.min(),
            each.max(),
        )
        for month, curves in _by_date(view).items()
        for policy, table in curves.items()
        for fill, each in zip(FILLS, table.T, strict=True)
    ]
    return pd.DataFrame(
        rows, columns=["policy", "month", "fill", "storage", "contract", "least", "most"]
    )


def _chart(view: View, month: int, curves: dict[str, Array]) -> Chart:
    unit = view.words.unit
    drawing = Drawing(
        f"Contract against storage on 1 {MONTH_NAMES[month - 1]}",
        f"Combined storage ({unit})",
        f"Contract ({unit} a year)",
        height=3.3,
    )
    looks = [look for look in view.drawn if look.name in curves]
    for look in looks:
        each, storage = curves[look.name], FILLS * view.systems[look.name].total_capacity
        drawing.axes.fill_between(
            storage, each.min(0), each.max(0), color=look.colour, alpha=0.13, linewidth=0
        )
        drawing.line(storage, each.mean(axis=0), **look.line)
    drawing.keys(looks)
    drawing.short_x()
    return drawing.chart(f"contract-month-{month}")


def _tables(view: View, month: int, curves: dict[str, Array]) -> list[Item]:
    names = [name for name, each in curves.items() if np.ptp(each) > 0]
    tables: list[Item] = []
    alike: dict[float, list[str]] = {}
    for name in names:
        alike.setdefault(view.systems[name].total_capacity, []).append(name)
    for capacity, some in alike.items():
        rows = []
        for index in range(len(FILLS) - 1, -1, -2):
            cells = [Cell(f"{FILLS[index]:.0%}: {significant(FILLS[index] * capacity)}")]
            for each in (curves[name][:, index] for name in some):
                spread = f"{significant(each.min(), 3)} to {significant(each.max(), 3)}"
                cells.append(Cell(significant(each.mean(), 3), spread if np.ptp(each) > 0 else ""))
            rows.append(cells)
        title = f"Contract to set on 1 {MONTH_NAMES[month - 1]}, {view.words.unit} a year"
        tables += Table(title, [f"Storage, {view.words.unit}", *some], rows).in_parts(_ACROSS)
    flat = [
        f"{name} {view.words.volume(each[0, 0])}"
        for name, each in curves.items()
        if name not in names
    ]
    return [*tables, f"The same at every storage: {listed(flat)}."] if flat else tables


def contract_section(view: View) -> Section:
    """Empty if no policy sells."""
    title = "The rule curve that each policy implies"
    if not view.sells:
        return Section(title, [])
    by_date = _by_date(view)
    most = max(view.policies, key=lambda policy: view.value("bootstrap", policy, "contract"))
    sold = view.stated("bootstrap", most, "contract")
    finding = f"On the fit years, the most that a policy contracts is {sold}, under {most}."
    caption = (
        "Read up from today's storage to the contract. For a stochastic policy the line is the "
        f"mean of its scenario trees, and the shading gives their range.{view.not_all_drawn}"
    )
    charts = [_chart(view, month, curves) for month, curves in by_date.items()]
    items: list[Item] = [Charts(charts, caption)] if charts else []
    items.append(
        "Each policy was asked for its contract at each storage, with the lakes in balance, the "
        "first year's demand, no earlier contract and last year's inflow unknown. Test a curve as "
        "a rule-curve before adopting it: it is a summary, and will not behave exactly as the "
        "policy does."
    )
    if "interruptible" in view.cut:
        items.append("These are contracts as they are set, before any stage cuts them.")
    silent = [name for name in view.policies if not any(name in each for each in by_date.values())]
    if silent:
        items.append(
            f"No curve is shown for {listed(silent)}, which could not answer without a past."
        )
    tables = {f"1 {MONTH_NAMES[m - 1]}": _tables(view, m, curves) for m, curves in by_date.items()}
    items += fold("The curves as tables", switch("Date", tables))
    for policy, text in pasteable(view).items():
        items += fold(f"To keep {policy} as it was tuned, paste this into the study", [Code(text)])
    return Section(title, items, finding)
