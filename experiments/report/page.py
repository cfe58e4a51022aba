"""The parts that every page is made of. All text in them is plain, and escaped when shown."""

from base64 import b64encode
from dataclasses import dataclass, field
from math import ceil
from pathlib import Path

from experiments.running.folder import write
from experiments.study.spec import Spec
from sim.version import VERSION

_SAVED = ".drawdown-figures"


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


def heading(spec: Spec) -> list[str]:
    """How an answer opens in the terminal."""
    return [spec.name, *["The inflow record is synthetic."] * spec.inflows.synthetic]


@dataclass(frozen=True)
class Page:
    kind: str
    spec: Spec
    sections: list[Section]
    warnings: list[str] = field(default_factory=list)

    @property
    def banners(self) -> list[str]:
        synthetic = "The inflow record is synthetic. These results say nothing about a real river."
        return [synthetic] * self.spec.inflows.synthetic + self.warnings

    def save(self, path: Path) -> None:
        """The page as one file, and its figures beside it in figures/."""
        from jinja2 import Environment, FileSystemLoader, StrictUndefined

        templates = Environment(
            loader=FileSystemLoader(Path(__file__).parent / "templates"),
            autoescape=True,
            undefined=StrictUndefined,
            trim_blocks=True,
            lstrip_blocks=True,
        )
        templates.filters["kind"] = lambda item: type(item).__name__
        groups = [i for each in self.sections for i in each.items if isinstance(i, Charts)]
        files = {f"{chart.name}.svg": chart.svg for group in groups for chart in group.charts}
        figures = path.parent / "figures"
        if (figures / _SAVED).exists():
            stale = set((figures / _SAVED).read_text().split()) - set(files)
            for old in [each for each in figures.iterdir() if each.name in stale]:
                old.unlink()
        write(figures / _SAVED, "\n".join(files))
        for name, svg in files.items():
            write(figures / name, svg)
        write(path, templates.get_template("page.html").render(page=self, version=VERSION))
