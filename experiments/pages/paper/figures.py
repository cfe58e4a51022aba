"""The paper's figures, drawn from our data."""

import numpy as np
import pandas as pd
import seaborn as sns

from experiments.analyses.paper import published
from experiments.analyses.paper.solves import SOLUTIONS
from experiments.analyses.paper.tables import thousand_af
from experiments.common.items import Chart
from experiments.common.tables import groups_of, rows_of
from experiments.common.wording import short
from experiments.pages.drawing import Drawing
from experiments.pages.palette import BLUE, GREY, ORANGE, Look
from experiments.pages.words import sample_name
from experiments.study.study import Study
from scenarios.tree import Tree
from sim.timeline import A_MONTH

_MOST_LAKES = 4
SAMPLINGS = {"quantile": Look("quantile", 0), "nnb": Look("NNB", 1)}


def annual_flows(study: Study, table: pd.DataFrame) -> Chart:
    """Fig. 3: the distribution of annual inflow."""
    unit = study.spec.units.volume
    drawing = Drawing("Fig. 3. Annual inflows", f"Inflow ({unit} a year)", "Years with less (%)")
    sns.ecdfplot(x=table.inflow, stat="percent", ax=drawing.axes, color=BLUE)
    theirs = thousand_af(study) * np.array(list(published.ANNUAL_FLOWS.values()))
    drawing.axes.plot(theirs, [0, 50, 100], "o", color=ORANGE, clip_on=False)
    drawing.key("our fit years", color=BLUE)
    drawing.key("paper", color=ORANGE, marker="o", linestyle="")
    drawing.short_x()
    return drawing.chart("figure-3", "The points are the paper's least, median and greatest year.")


def scenario_tree(tree: Tree) -> Chart:
    """Fig. 4: each branch, with its year."""
    drawing = Drawing("Fig. 4. The scenario tree", "Years from today", "Scenario", 4.2)
    height = {leaf: index + 1.0 for index, leaf in enumerate(tree.leaves)}
    for node in [*reversed(range(len(tree))), -1]:
        if tree.children[node]:
            height[node] = float(np.mean([height[child] for child in tree.children[node]]))
    for node, parent in enumerate(tree.parent):
        x, y = int(tree.depth[node]), height[node]
        drawing.axes.plot([x, x, x + 1], [height[parent], y, y], color=BLUE, linewidth=0.7)
        backing = {"facecolor": "white", "linewidth": 0, "pad": 0.5}
        drawing.axes.text(
            x + 0.5, y, str(tree.year[node]), size=6, ha="center", va="center", bbox=backing
        )
    drawing.axes.set(ylim=(len(tree.leaves) + 0.8, 0.2), yticks=[1, 10, 20, 30])
    drawing.axes.grid(False)
    caption = "Each branch carries the record year written on it. First years run from dry to wet."
    return drawing.chart("figure-4", caption)


def recreation(study: Study, table: pd.DataFrame) -> Chart:
    """Fig. 5: the benefit against each lake's storage."""
    units = study.spec.units
    drawing = Drawing(
        "Fig. 5. Recreation", f"Storage ({units.volume})", f"Benefit ({units.currency} a month)"
    )
    for index, name in enumerate(study.system.names[:_MOST_LAKES]):
        look, part = Look(name, index), table[table.reservoir == name]
        worth = part.groupby("month").recreation.max()
        for month, dashes in ((worth.idxmax(), "-"), (worth.idxmin(), "--")):
            own = part[part.month == month]
            drawing.line(own.storage, own.recreation, color=look.colour, linestyle=dashes)
        drawing.keys([look])
    drawing.short_x()
    return drawing.chart("figure-5", "Solid is a lake's best month, and dashed its poorest.")


def first_contracts(study: Study, table: pd.DataFrame) -> Chart:
    """Fig. 6: the first contract against recreation."""
    units = study.spec.units
    x, y = f"Recreation ({units.currency} a year)", f"First contract ({units.volume})"
    drawing = Drawing("Fig. 6. The first contract", x, y, 3.3)
    for index, (fill, part) in enumerate(groups_of(table, "fill", sort=False).items()):
        look = Look(f"{fill:.0%} full", index)
        drawing.line(part.recreation, part.contract, marker=look.marker, markersize=4, **look.line)
        drawing.keys([look], markers=True)
    for row in rows_of(table[table.solution.isin(SOLUTIONS)]):
        drawing.axes.annotate(
            row.solution, (row.recreation, row.contract), (9, 12), textcoords="offset points",
            weight="bold", arrowprops={"arrowstyle": "-", "color": GREY},
        )  # fmt: skip
    drawing.short_x()
    caption = "Along each line the weight on recreation rises, from left to right."
    return drawing.chart("figure-6", caption)


def later_contracts(study: Study, table: pd.DataFrame) -> Chart:
    """Fig. 7: the distribution of each later year's contract."""
    x = f"Contract ({study.spec.units.volume})"
    drawing = Drawing("Fig. 7. Later contracts in solution C", x, "Scenarios with less (%)", 3.3)
    for index, (year, part) in enumerate(table[table.year > 1].groupby("year")):
        look = Look(f"year {year}", index)
        sns.ecdfplot(x=part.contract, stat="percent", ax=drawing.axes, **look.line)
        drawing.keys([look])
    drawing.short_x()
    return drawing.chart("figure-7", "The further right a line reaches, the bolder the contracts.")


def storage_bands(study: Study, table: pd.DataFrame) -> list[Chart]:
    """Figs. 8 to 11: each lake's planned storage in solutions A and B."""
    system = study.system
    charts: list[Chart] = []
    for solution, colour in (("A", BLUE), ("B", ORANGE)):
        for lake, name in enumerate(system.names[:_MOST_LAKES]):
            part = table[(table.solution == solution) & (table.reservoir == name)]
            number = f"Fig. {8 + len(charts)}. " if system.lakes == 2 else ""
            title, y = f"{short(name)}, solution {solution}", f"Storage ({study.spec.units.volume})"
            drawing = Drawing(number + title, "Years from today", y)
            levels = part[["p10", "median", "p90"]].to_numpy().T
            drawing.band(part.month.to_numpy() * A_MONTH, levels, colour, system.capacity[lake])
            charts.append(drawing.chart(f"storage-solution-{solution}-lake-{lake + 1}"))
    return charts


def tree_sizes(study: Study, sample: str, table: pd.DataFrame) -> Chart:
    """The gain on one sample, against the number of scenarios."""
    title = f"Gain against the size of the tree, {sample_name(sample)}"
    y = f"Objective gained ({study.spec.units.currency} a year)"
    drawing = Drawing(title, "Scenarios in the tree", y, 3.2)
    for (sampling, look), shift in zip(SAMPLINGS.items(), (0.96, 1.04), strict=True):
        part = table[table.sampling == sampling]
        across = part.scenarios * shift
        drawing.axes.vlines(across, part.gain_low, part.gain_high, color=look.colour, alpha=0.5)
        drawing.line(across, part.gain, marker=look.marker, **look.line)
    drawing.keys(list(SAMPLINGS.values()), markers=True)
    drawing.levels([0])
    drawing.log_x(table.scenarios.unique().tolist())
    return drawing.chart(f"tree-size-{sample}")
