"""The rule curve that each policy implies."""

import numpy as np
import pandas as pd

from experiments.common.items import Cell, Chart, Charts, Code, Item, Section, Table, fold, switch
from experiments.common.wording import first_of, listed, named, quoted, significant
from experiments.pages.drawing import Drawing
from experiments.pages.report.pasting import pasteable
from experiments.pages.view import View
from experiments.runner.blocks import FILLS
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
        (policy, month, fill, fill * capacity, trees.mean(), trees.min(), trees.max())
        for month, curves in _by_date(view).items()
        for policy, table in curves.items()
        for capacity in [view.systems[policy].total_capacity]
        for fill, trees in zip(FILLS, table.T, strict=True)
    ]
    columns = ["policy", "month", "fill", "storage", "contract", "least", "most"]
    return pd.DataFrame(rows, columns=columns)


def _chart(view: View, month: int, curves: dict[str, Array]) -> Chart:
    unit = view.words.unit
    title = f"Contract against storage on {first_of(month)}"
    drawing = Drawing(title, f"Combined storage ({unit})", f"Contract ({unit} a year)", height=3.3)
    looks = [look for look in view.drawn if look.name in curves]
    for look in looks:
        trees, storage = curves[look.name], FILLS * view.systems[look.name].total_capacity
        drawing.axes.fill_between(
            storage, trees.min(0), trees.max(0), fc=look.colour, alpha=0.13, lw=0
        )
        drawing.line(storage, trees.mean(axis=0), **look.line)
    drawing.keys(looks)
    drawing.short_x()
    return drawing.chart(f"contract-month-{month}")


def _tables(view: View, month: int, curves: dict[str, Array]) -> list[Item]:
    names = [name for name, trees in curves.items() if np.ptp(trees) > 0]
    tables: list[Item] = []
    alike: dict[float, list[str]] = {}
    for name in names:
        alike.setdefault(view.systems[name].total_capacity, []).append(name)
    for capacity, some in alike.items():
        rows = []
        for index in range(len(FILLS) - 1, -1, -2):
            cells = [Cell(f"{FILLS[index]:.0%}: {significant(FILLS[index] * capacity)}")]
            for trees in (curves[name][:, index] for name in some):
                spread = f"{significant(trees.min(), 3)} to {significant(trees.max(), 3)}"
                cells.append(Cell(significant(trees.mean(), 3), spread if np.ptp(trees) else ""))
            rows.append(cells)
        title = f"Contract to set on {first_of(month)}, {view.words.unit} a year"
        tables += Table(title, [f"Storage, {view.words.unit}", *some], rows).in_parts(_ACROSS)
    flat = [f"{quoted(p)} {view.words.volume(curves[p][0, 0])}" for p in curves if p not in names]
    return [*tables, f"The same at every storage: {listed(flat)}."] if flat else tables


def contract_section(view: View) -> Section:
    """Empty if no policy sells."""
    title = "The rule curve that each policy implies"
    if not view.sells:
        return Section(title, [])
    by_date = _by_date(view)
    metric = "delivered" if view.ever("delivered") else "contract"
    most = max(view.policies, key=lambda policy: view.value("bootstrap", policy, metric))
    finding = (
        f"On the fit years, {quoted(most)} {'contracts' if metric == 'contract' else 'delivers'} "
        f"the most on average: {view.stated('bootstrap', most, metric)}."
    )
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
    if silent := [p for p in view.policies if not any(p in dated for dated in by_date.values())]:
        items.append(f"No curve is shown for {named(silent)}, which cannot answer without a past.")
    tables = {first_of(m): _tables(view, m, curves) for m, curves in by_date.items()}
    items += fold("The curves as tables", switch("Date", tables))
    pasted = list(map(Code, pasteable(view).values()))
    items += fold("To keep a curve as it was tuned, paste it into the study", pasted)
    return Section(title, items, finding)
