"""The parts that pages and terminal answers are made of. All text in them is plain."""

from base64 import b64encode
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from math import ceil
from typing import NamedTuple

from experiments.common.wording import listed


class Gauge(NamedTuple):
    """An estimate and its interval, from -1 to 1. The bound is at 0, and above it is safe."""

    value: float
    low: float
    high: float


@dataclass(frozen=True)
class Cell:
    text: str
    note: str = ""  # smaller, beneath: usually the interval
    tone: str = ""  # pass, fail, undecided, or prose
    colour: str = ""  # a policy's
    data: dict[str, str] = field(default_factory=dict)
    gauge: Gauge | None = None


def prose(text: str) -> Cell:
    """A cell of words, which is set to the left and may wrap."""
    return Cell(text, tone="prose")


@dataclass(frozen=True)
class Table:
    title: str
    columns: list[str]
    rows: list[list[Cell]]
    caption: str = ""
    repeated: int = 1  # the first columns, which say what a row is
    whole: bool = False  # whether it stays a table even if its rows are all alike

    @property
    def sentence(self) -> str:
        """What it says, if all of its several rows say the same; otherwise nothing."""
        said = {tuple((c.text, c.note) for c in row[self.repeated :]) for row in self.rows}
        noted = any(cell.note for row in self.rows for cell in row[: self.repeated])
        if self.whole or noted or len(self.columns) <= self.repeated:
            return ""
        if len(self.rows) < 2 or len(said) > 1:
            return ""
        names = listed(", ".join(cell.text for cell in row[: self.repeated]) for row in self.rows)
        figures = [
            f"{column}: {text} ({note})" if note else f"{column}: {text}"
            for column, (text, note) in zip(self.columns[self.repeated :], said.pop(), strict=True)
        ]
        return f"The same for {names}. {'. '.join(figure.rstrip('.') for figure in figures)}."

    def in_parts(self, most: int) -> list["Table"]:
        """Tables of at most so many columns, beside those that each one repeats."""
        repeated, title = self.repeated, self.title.removesuffix(", continued")
        spare = len(self.columns) - repeated
        size = ceil(spare / ceil(spare / most)) if spare else 1
        starts = range(repeated, max(len(self.columns), repeated + 1), size)
        return [
            Table(
                f"{title}, continued" if title and at > repeated else self.title,
                self.columns[:repeated] + self.columns[at : at + size],
                [row[:repeated] + row[at : at + size] for row in self.rows],
                self.caption if at == starts[-1] else "",
                repeated,
                self.whole,
            )
            for at in starts
        ]


def prose_table(
    title: str, columns: list[str], rows: Iterable[Sequence[str]], caption: str = ""
) -> Table:
    """Each row is a name, and then words about it."""
    return Table(title, columns, [[Cell(name), *map(prose, rest)] for name, *rest in rows], caption)


@dataclass(frozen=True)
class Chart:
    name: str  # of its file: never a user's text
    title: str
    svg: bytes
    caption: str = ""
    wide: bool = False  # whether it takes the whole width of the page
    narrow: "Chart | None" = None  # what a phone shows in its place

    @property
    def uri(self) -> str:
        return "data:image/svg+xml;base64," + b64encode(self.svg).decode()


@dataclass(frozen=True)
class Charts:
    """Side by side where there is room. `caption` says how to read them all."""

    charts: list[Chart]
    caption: str = ""


@dataclass(frozen=True)
class Points:
    points: list[str]


@dataclass(frozen=True)
class Code:
    text: str


@dataclass(frozen=True)
class Fold:
    """Detail that is shut until it is asked for."""

    title: str
    items: list["Item"]
    printed: bool = False  # whether an abridged page prints it even so


@dataclass(frozen=True)
class Switch:
    """One of several views at a time, the first at first."""

    by: str  # what is chosen, such as "Policy"
    options: dict[str, list["Item"]]


Item = str | Table | Charts | Points | Code | Fold | Switch


def fold(title: str, items: Sequence[Item], printed: bool = False) -> list[Item]:
    """Nothing, if there is nothing to fold."""
    return [Fold(title, list(items), printed)] if items else []


def switch(by: str, options: Mapping[str, Sequence[Item]]) -> list[Item]:
    """Of the options that hold anything. A single one needs no switch."""
    filled = {name: list(items) for name, items in options.items() if items}
    return [Switch(by, filled)] if len(filled) > 1 else next(iter(filled.values()), [])


def unfolded(items: Iterable[Item]) -> Iterator[Item]:
    """All that folds and switches hold, in order."""
    for item in items:
        if isinstance(item, Fold):
            yield from unfolded(item.items)
        elif isinstance(item, Switch):
            yield from unfolded(inner for option in item.options.values() for inner in option)
        else:
            yield item


@dataclass(frozen=True)
class Section:
    title: str
    items: list[Item]
    finding: str = ""  # what it shows, in a sentence or two, before anything else
