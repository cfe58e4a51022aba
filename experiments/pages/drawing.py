"""One look for every figure: sizes that suit a phone, and one colour and marker a policy."""

import io
import logging
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import replace
from textwrap import fill
from typing import Any

import matplotlib
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator
from numpy.typing import ArrayLike

from experiments.common.items import Chart
from experiments.pages.palette import GREY, Look
from experiments.study.bounds import Bounds
from sim.system import Array

_HALF = 4.8  # inches: half of a page, and the whole of a phone
WHOLE = 8.6  # of a page
BAND_LEVELS = (0.1, 0.5, 0.9)
_RC: Any = {
    # Seaborn's "whitegrid", which takes seconds to import.
    **dict.fromkeys(("figure.facecolor", "axes.facecolor", "patch.edgecolor"), "white"),
    **dict.fromkeys(("axes.labelcolor", "xtick.color", "ytick.color", "text.color"), ".15"),
    **dict.fromkeys(("xtick.top", "xtick.bottom", "ytick.left", "ytick.right"), False),
    **dict.fromkeys(("axes.grid", "axes.axisbelow", "patch.force_edgecolor"), True),
    **{f"axes.spines.{side}": True for side in ("left", "right", "top", "bottom")},
    **dict.fromkeys(("xtick.direction", "ytick.direction"), "out"),
    "grid.linestyle": "-",
    "font.family": ["sans-serif"],
    "lines.solid_capstyle": "round",
    "text.parse_math": False,  # a $ or _ in a name is no formula
    "text.usetex": False,
    "svg.fonttype": "none",  # text stays text, in the reader's own fonts, so any script shows
    "svg.hashsalt": "drawdown",
    "font.sans-serif": ["DejaVu Sans", "Verdana", "Arial"],
    "font.size": 9,
    "axes.titlesize": 10,
    "axes.titleweight": "bold",
    "axes.titlelocation": "left",
    "axes.labelsize": 9,
    "xtick.labelsize": 8.5,
    "ytick.labelsize": 8.5,
    "legend.fontsize": 8.5,
    "legend.frameon": False,
    "grid.color": "#e6eaee",
    "axes.edgecolor": "#c3cad1",
    "axes.formatter.useoffset": False,
    "lines.linewidth": 1.4,
}


@contextmanager
def styled() -> Iterator[None]:
    """The look applies only in here, so a user's own plots are untouched."""
    logging.getLogger("matplotlib.font_manager").setLevel(logging.ERROR)
    with matplotlib.rc_context(_RC), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        yield


_collected: ContextVar[dict[str, Figure] | None] = ContextVar("figures", default=None)


@contextmanager
def collecting() -> Iterator[dict[str, Figure]]:
    """In here, each chart is kept as a figure, by its name, and is not rendered."""
    figures: dict[str, Figure] = {}
    token = _collected.set(figures)
    try:
        yield figures
    finally:
        _collected.reset(token)


class _Figure(Figure):
    """Shows itself in a notebook that has never used pyplot."""

    def _repr_png_(self) -> bytes:
        file = io.BytesIO()
        with styled():
            self.savefig(file, format="png", dpi=110)
        return file.getvalue()


class Drawing:
    """A figure of one panel, or of several stacked over one x axis."""

    def __init__(
        self,
        title: str,
        x: str,
        y: str | Sequence[str],
        height: float = 2.9,
        width: float = _HALF,
        heights: Sequence[float] | None = None,
    ) -> None:
        labels = [y] if isinstance(y, str) else list(y)
        self.title = title
        self.figure = _Figure(figsize=(width, height), layout="constrained")
        grid = self.figure.subplots(len(labels), sharex=True, squeeze=False, height_ratios=heights)
        self.panels: list[Axes] = list(grid[:, 0])
        self.axes = self.panels[0]
        self.figure.suptitle(
            fill(title, round(10.8 * width)), x=0.01, ha="left", fontsize=10, fontweight="bold"
        )
        self._x, self._y = x, labels
        self._keys: list[tuple[Any, str]] = []
        for axes in self.panels:
            axes.yaxis.set_major_locator(MaxNLocator(3 if labels[1:] else 5, steps=[1, 2, 5, 10]))
            axes.yaxis.set_major_formatter(tick)

    def line(self, x: ArrayLike, y: ArrayLike, panel: int = 0, key: str = "", **style: Any) -> None:
        """With a `key`, it has an entry in the legend."""
        self.panels[panel].plot(x, y, **style)
        if key:
            self.key(key, **style)

    def key(self, label: str, **style: Any) -> None:
        """Add a legend entry. Given explicitly, since matplotlib would hide a name like "_x"."""
        self._keys.append((Line2D([], [], **style), fill(label, 26)))

    def keys(self, looks: Sequence[Look], markers: bool = False, lines: bool = True) -> None:
        for look in looks:
            style = look.line | ({"marker": look.marker} if markers else {})
            self.key(look.name, **style | ({} if lines else {"linestyle": ""}))

    def levels(self, values: Sequence[float], label: str = "") -> None:
        """Dotted lines across, which share one legend entry."""
        style: dict[str, Any] = {"color": GREY, "linestyle": (0, (1, 2)), "linewidth": 1.1}
        for value in values:
            self.axes.axhline(value, **style)
        if values and label:
            self.key(label, **style)

    def bounds(self, bounds: Sequence[float], upright: bool = False) -> None:
        """A dotted line at each of a criterion's bounds."""
        rule = self.axes.axvline if upright else self.axes.axhline
        for bound in bounds:
            rule(bound, color=GREY, linestyle=":")
        if bounds:
            self.key("criterion", color=GREY, linestyle=":")

    def band(
        self,
        x: Array,
        levels: Array,
        colour: str,
        top: float,
        held_out: Array | None = None,
        panel: int = 0,
    ) -> None:
        """Storage over years, at each of `BAND_LEVELS`. Of `held_out`, only the lowest is drawn."""
        axes, (low, middle, high) = self.panels[panel], levels
        axes.fill_between(x, low, high, color=colour, alpha=0.25, linewidth=0)
        self.line(x, middle, panel, "" if panel else "median", color=colour)
        axes.set(ylim=(0, 1.05 * top), xlim=(0, x[-1]))
        if panel == 0:
            self.key("10% to 90%", color=colour, alpha=0.25, linewidth=7)
            self.whole_years()
        if held_out is not None:
            key = "" if panel else "10%, held out"
            self.line(x, held_out[0], panel, key, color=GREY, linestyle="--", linewidth=1)

    def name_rows(self, names: Sequence[str], margin: float) -> None:
        """Down the side of the last panel, with the first at the top."""
        axes = self.panels[-1]
        axes.set_yticks(range(len(names)))
        axes.yaxis.set_major_formatter(lambda at, _: names[round(at)])
        axes.set_ylim(len(names) - 1 + margin, -margin)

    def log_x(self, ticks: Sequence[float]) -> None:
        """A logarithmic scale along the bottom, marked at these whole numbers."""
        self.axes.set_xscale("log")
        self.axes.set_xticks(ticks, [f"{at:,.0f}" for at in ticks])
        self.axes.minorticks_off()

    def short_x(self) -> None:
        """For volumes or money along the bottom."""
        self.axes.xaxis.set_major_formatter(tick)
        self.axes.locator_params(axis="x", nbins=5)

    def whole_years(self) -> None:
        self.axes.xaxis.set_major_locator(MaxNLocator(6, integer=True, steps=[1, 2, 5, 10]))

    def chart(self, name: str, caption: str = "") -> Chart:
        for axes, label in zip(self.panels, self._y, strict=True):
            axes.set(xlabel="", ylabel=label)
        self.panels[-1].set_xlabel(self._x)
        if self._keys:
            handles, labels = zip(*self._keys, strict=True)
            columns = 3 if max(map(len, labels)) <= 15 and "".join(labels).isascii() else 2
            columns = columns if self.figure.get_figwidth() <= _HALF else 2 * columns - 1
            lines = -(-len(labels) // columns) * max(len(label.split("\n")) for label in labels)
            self.figure.set_figheight(self.figure.get_figheight() + 0.19 * lines)
            self.figure.legend(
                handles, labels, loc="outside lower center", ncols=columns, columnspacing=1.2
            )
        if (figures := _collected.get()) is not None:
            for axes in self.panels:  # ticks take the look that stands when they are first made
                axes.get_xticklabels(), axes.get_yticklabels()
            figures.setdefault(name, self.figure)
            return Chart(name, self.title, b"")
        file = io.BytesIO()
        unstamped = dict.fromkeys(("Date", "Creator", "Type", "Format"))
        self.figure.savefig(file, format="svg", metadata=unstamped)
        return Chart(name, self.title, file.getvalue(), caption, self.figure.get_figwidth() > _HALF)


def in_two_widths(draw: Callable[[float], Chart]) -> Chart:
    """Across the whole page, and drawn again for a phone. `draw` takes the width."""
    return replace(draw(WHOLE), narrow=draw(_HALF))


def bounds_of(criterion: Bounds, scale: float) -> list[float]:
    """The one or two that it has, times `scale`."""
    return [scale * bound for bound in (criterion.at_least, criterion.at_most) if bound is not None]


def tick(value: float, position: float | None = None) -> str:
    """Short enough to leave room for the plot: 1.5M, 200k."""
    size, suffix = next(
        ((s, n) for s, n in ((1e9, "bn"), (1e6, "M"), (1e4, "k")) if abs(value) >= s), (1, "")
    )
    text = f"{round(value / (1e3 if suffix == 'k' else size), 9) + 0:,.7g}{suffix}"
    return text.replace("-", "−")
