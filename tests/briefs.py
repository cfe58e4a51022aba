"""A brief made without drawing its chart, and read back without a browser."""

from dataclasses import dataclass, field
from html.parser import HTMLParser

from experiments.pages.brief.sections import brief
from experiments.pages.drawing import collecting
from experiments.pages.page import Page
from experiments.pages.report.workbook import spells_file
from experiments.pages.view import View
from experiments.runner.finished import Stored


@dataclass
class Node:
    tag: str
    attrs: dict
    children: list = field(default_factory=list)

    @property
    def text(self):
        return "".join(child if isinstance(child, str) else child.text for child in self.children)

    def all(self, *tags):
        for child in self.children:
            if isinstance(child, Node):
                yield from [child] if child.tag in tags else []
                yield from child.all(*tags)

    def of(self, tag):
        """The text of the first such element within, or nothing."""
        return next((node.text for node in self.all(tag)), "")


class _Parser(HTMLParser):
    def __init__(self):
        super().__init__()
        self.open = [Node("", {})]

    def handle_starttag(self, tag, attrs):
        self.open[-1].children.append(node := Node(tag, dict(attrs)))
        self.open.append(node)

    def handle_endtag(self, tag):
        while self.open.pop().tag != tag:  # such as <img>, which has no end
            pass

    def handle_data(self, data):
        self.open[-1].children.append(data)


def read_brief(folder):
    """The page's <main>. It also writes spells.csv, as `drawdown report` does."""
    view = View(Stored(folder))
    with collecting():
        Page("Brief", view.spec, brief(view), brief=True).save(folder / "brief.html")
    (folder / "spells.csv").write_text(spells_file(view) or "sample,policy,stage\n", "utf-8")
    parser = _Parser()
    parser.feed((folder / "brief.html").read_text("utf-8"))
    return next(parser.open[0].all("main"))
