"""The parts that pages and terminal answers are made of. All text in them is plain."""

from base64 import b64encode
from dataclasses import dataclass, field
from math import ceil


@dataclass(frozen=True)
class Cell:
    text: str
    note: str = ""  # smaller, beneath: usually the interval
    tone: str = ""  # pass, fail, undecided, or prose
    colour: str = ""  # a policy's
    data: dict[str, str] = field(default_factory=dict)


@dataclass(frozen=True)
class Table:
    title: str
    columns: list[str]
    rows: list[list[Cell]]
    caption: str = ""
    repeated: int = 1  # the first columns, which say what a row is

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
            )
            for at in starts
        ]


@dataclass(frozen=True)
class Chart:
    name: str  # of its file: never a user's text
    title: str
    svg: bytes
    caption: str = ""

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


Item = str | Table | Charts | Points | Code


@dataclass(frozen=True)
class Section:
    title: str
    items: list[Item]
