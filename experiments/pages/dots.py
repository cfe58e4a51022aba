"""Estimates and their intervals: a row for each thing, and in it a dot for each policy."""

from collections.abc import Mapping, Sequence
from textwrap import fill

import numpy as np

from experiments.pages.drawing import Drawing
from experiments.pages.palette import GREY, Estimate, Look
from sim.system import Array


def dot_plot(
    title: str, x: str, looks: Sequence[Look], rows: Mapping[str, Sequence[Estimate] | Array]
) -> Drawing:
    """Each row has an estimate for each of `looks`. One that is NaN is left out."""
    tall = max(0.16 + 0.085 * len(looks), 0.16 * (max(map(len, rows), default=0) // 20 + 1))
    drawing = Drawing(title, x, "", height=1.0 + len(rows) * tall)
    axes = drawing.axes
    for index, look in enumerate(looks):
        value, low, high = np.array([row[index] for row in rows.values()]).T
        y = np.arange(len(rows)) + 0.7 * ((index + 0.5) / len(looks) - 0.5)
        axes.hlines(y, low, high, color=look.colour, linewidth=1.1)
        axes.plot(value, y, color=look.colour, marker=look.marker, markersize=4.5, linestyle="")
    for row in range(1, len(rows), 2):
        axes.axhspan(row - 0.5, row + 0.5, color=GREY, alpha=0.06, linewidth=0)
    drawing.name_rows([fill(name, 20) for name in rows], 0.5)
    axes.yaxis.grid(False)
    drawing.short_x()
    drawing.keys(looks, markers=True, lines=False)
    return drawing
