"""Writes docs/python.md from the public names' own signatures and docstrings."""

import ast
import inspect
import re
import textwrap
from collections.abc import Iterator
from itertools import pairwise
from pathlib import Path
from typing import Any

import drawdown

TARGET = Path(__file__).parents[1] / "docs/python.md"
_OPENING = """# Python names

<!-- Made by `make reference` from the source. Edit the docstrings there. -->

All that `import drawdown` offers. These names keep working in later releases, and all else is
private. [In a notebook](notebook.md) shows them at work. In the signatures:

| Type | Is |
|---|---|
| `AnyStudy` | The path of a study file, a dict of its keys, or a `Study` |
| `Policies` | Names of the study's policies, or a dict from names to policies, as for `evaluate` |
| `File` | A path |
| `Storage`, `Levels` | As [the outlook](commands.md#outlook) takes them |
"""


def _tree(thing: Any) -> Any:
    return ast.parse(textwrap.dedent(inspect.getsource(thing))).body[0]


def _type(annotation: Any) -> str:
    return ast.unparse(annotation).replace("'", "")


def _signature(name: str, function: Any) -> list[str]:
    """As it is written, since the types that it names are not loaded until they are needed."""
    tree = _tree(function)
    for each in (*tree.args.args, *tree.args.kwonlyargs):
        each.annotation = each.annotation and ast.Name(_type(each.annotation))
    arguments = re.sub(r"^self(, )?", "", ast.unparse(tree.args)).replace("=", " = ")
    returns = "" if tree.name == "__init__" else f" -> {_type(tree.returns)}"
    text = textwrap.fill(f"{name}({arguments}){returns}", 96, subsequent_indent="    ")
    return ["```text", text, "```", ""]


def _attributes(kind: type) -> Iterator[tuple[str, str]]:
    """Those that a docstring follows, in the class or its constructor."""
    tree = _tree(kind)
    made = [each for each in tree.body if getattr(each, "name", "") == "__init__"]
    for line, after in pairwise([*tree.body, *(line for each in made for line in each.body)]):
        if isinstance(line, ast.AnnAssign) and isinstance(after, ast.Expr):
            yield ast.unparse(line.target).removeprefix("self."), ast.literal_eval(after.value)
    for name, member in vars(kind).items():
        if isinstance(member, property) and name[0] != "_":
            yield name, member.__doc__ or ""


def _entry(name: str) -> list[str]:
    thing = getattr(drawdown, name)
    lines, about = [f"## `{name}`", ""], [inspect.cleandoc(thing.__doc__), ""]
    if not isinstance(thing, type):
        return lines + _signature(name, thing) + about
    if name in ("Study", "Results"):  # users make these, and are given the rest
        lines += _signature(name, vars(thing)["__init__"])
    lines += about
    if rows := [f"| `{key}` | {' '.join(text.split())} |" for key, text in _attributes(thing)]:
        lines += ["| Attribute | Holds |", "|---|---|", *rows, ""]
    for key, member in vars(thing).items():
        if inspect.isfunction(member) and key[0] != "_":
            lines += [*_signature(f"{name}.{key}", member), inspect.getdoc(member) or "", ""]
    return lines


def page() -> str:
    first = ["Study", "evaluate", "Evaluation", "run", "Results", "State", "FitData"]
    rest = sorted(set(drawdown.__all__) - set(first), key=lambda name: (name[0].isupper(), name))
    return "\n".join([_OPENING, *(line for name in first + rest for line in _entry(name))])


if __name__ == "__main__":
    TARGET.write_text(page(), encoding="utf-8")
