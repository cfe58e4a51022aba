"""Writes docs/study-file.md from the classes that read a study: python -m tools.reference"""

import inspect
import json
from pathlib import Path
from typing import Any, Literal, get_args, get_origin

from pydantic import BaseModel
from pydantic.fields import FieldInfo

from experiments.report.method import definitions
from experiments.study.basin import EVEN, NONE
from experiments.study.parse import KINDS, table_of
from experiments.study.spec import Spec
from policies.base import PolicySettings
from scenarios.readers.settings import Source
from sim import units
from sim.limits import LIMITS

TARGET = Path(__file__).parents[1] / "docs/study-file.md"
_OPENING = """# The study file

<!-- Made by `make reference` from the source. Edit the docstrings there. -->

A study is one TOML file. `drawdown init` writes one to start from, and `drawdown check` lists its
problems. Unknown keys are refused. Paths are relative to the study file. A monthly value is one
number for every month, or twelve that run from January to December whatever `year_start` is.
Equation numbers refer to [the method](method.md).
"""


def _choices(annotation: Any) -> list[Any]:
    if get_origin(annotation) is Literal:
        return list(get_args(annotation))
    return [each for inner in get_args(annotation) for each in _choices(inner)]


def _row(name: str, field: FieldInfo) -> str:
    value = field.default
    if field.is_required():
        default = "required"
    elif value in (EVEN, NONE):
        default = "even" if value == EVEN else "`0`"
    else:
        default = "" if value in (None, [], {}, "") else f"`{json.dumps(value)}`"
    text = " ".join((field.description or "").split())
    if len(options := _choices(field.annotation)) > 1:
        text += f" One of {', '.join(f'`{json.dumps(each)}`' for each in options)}."
    return f"| `{field.alias or name}` | {default} | {text} |"


def _table(title: str, model: type[BaseModel], skip: Any = ()) -> list[str]:
    rows = [
        _row(name, field)
        for name, field in model.model_fields.items()
        if field.description and name not in skip
    ]
    head = ["| Key | Default | Meaning |", "|---|---|---|", *rows, ""] if rows else []
    return [title, "", inspect.cleandoc(model.__doc__ or ""), "", *head]


def _tables(model: type[BaseModel], prefix: str = "") -> list[str]:
    lines = []
    for name, field in model.model_fields.items():
        inner = table_of(field.annotation)
        if inner is not None and inner is not Source and name != "policies":
            key = f"[{prefix}{name}]"
            key = f"[{key}]" if get_origin(field.annotation) is list else key
            lines += _table(f"##{'#' * bool(prefix)} `{key}`", inner) + _tables(inner, f"{name}.")
    return lines


def page() -> str:
    lines = [_OPENING, *_table("## Top level", Spec), *_tables(Spec)]
    lines += _table("## `[[policies]]`", PolicySettings)
    for kind, model in KINDS.items():
        lines += _table(f'### `kind = "{kind}"`', model, PolicySettings.model_fields)
    lines += ["## Metrics", "", "| Name | Definition |", "|---|---|"]
    lines += [f"| `{name.replace(' and ', '` and `')}` | {text} |" for name, text in definitions()]
    lines += ["", "## Units", "", "Letter case and the usual other spellings do not matter.", ""]
    for what, table in (
        ("Volume", units.VOLUMES),
        ("Area", units.AREAS),
        ("Depth", units.DEPTHS),
        ("Rate: any volume with `/s`, `/day` or `/month`, or", units.RATES),
    ):
        lines.append(f"- {what}: {', '.join(f'`{name}`' for name in table)}")
    lines += ["", "`MG`, `BG` and `mgd` are in US gallons, of 3.785 litres."]
    lines += ["", "## Limits", "", "Past one of these, the work is refused before it starts.", ""]
    lines += ["| What | At most |", "|---|--:|"]
    lines += [f"| {what} | {most:,} |" for what, most in LIMITS.items()]
    return "\n".join(lines) + "\n"


if __name__ == "__main__":
    TARGET.write_text(page(), encoding="utf-8")
