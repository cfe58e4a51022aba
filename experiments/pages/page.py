"""A page, saved as one file. Its parts hold plain text, which the template escapes."""

from dataclasses import dataclass, field
from functools import cache
from itertools import count
from pathlib import Path
from typing import Any

from experiments.common.folder import write
from experiments.common.items import Charts, Item, Section, unfolded
from experiments.study.spec import Spec
from sim.version import VERSION

_SAVED = ".drawdown-figures"


def heading(spec: Spec) -> list[str]:
    """How an answer opens in the terminal."""
    return [spec.name, "The inflow record is synthetic."] if spec.inflows.synthetic else [spec.name]


@cache
def _templates() -> Any:
    from jinja2 import Environment, FileSystemLoader, StrictUndefined

    templates = Environment(
        loader=FileSystemLoader(Path(__file__).parent / "templates"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    templates.policies["json.dumps_kwargs"] = {}  # Bokeh reads keys in the order written
    templates.filters["kind"] = lambda item: type(item).__name__
    return templates


def rendered(template: str, **values: Any) -> str:
    return str(_templates().get_template(template).render(version=VERSION, **values))


def fragment(spec: Spec, items: list[Item]) -> str:
    """HTML for a notebook's cell."""
    title, *notes = heading(spec)
    return rendered("fragment.html", title=title, items=[*notes, *items])


@dataclass(frozen=True)
class Page:
    kind: str
    spec: Spec
    sections: list[Section]
    warnings: list[str] = field(default_factory=list)
    brief: bool = False  # set tight, with no contents and no files of figures
    footer: str = ""  # in place of the usual one
    abridged: bool = False  # whether print leaves out what is folded away, and long tables' ends

    @property
    def banners(self) -> list[str]:
        synthetic = "The inflow record is synthetic. These results say nothing about a real river."
        return [synthetic, *self.warnings] if self.spec.inflows.synthetic else self.warnings

    @property
    def html(self) -> str:
        return rendered("page.html", page=self, numbers=count(1))

    def save(self, path: Path) -> None:
        """The page as one file, and its figures beside it in figures/."""
        if not self.brief:
            self._save_figures(path.parent / "figures")
        write(path, self.html)

    def _save_figures(self, figures: Path) -> None:
        items = unfolded(item for section in self.sections for item in section.items)
        groups = [item for item in items if isinstance(item, Charts)]
        files = {f"{chart.name}.svg": chart.svg for group in groups for chart in group.charts}
        if (figures / _SAVED).exists():
            stale = set((figures / _SAVED).read_text().split()) - set(files)
            for old in [file for file in figures.iterdir() if file.name in stale]:
                old.unlink()
        write(figures / _SAVED, "\n".join(files))
        for name, svg in files.items():
            write(figures / name, svg)
