"""Writes docs/study-file.md from the classes that read a study: python -m tools.reference"""

import inspect
import json
from collections.abc import Callable, Collection
from pathlib import Path
from typing import Any, Literal, get_args, get_origin

from pydantic import BaseModel
from pydantic.fields import FieldInfo

from experiments.pages.report.method import definitions
from experiments.study.basin import EVEN, Demand, Firm, Interruptible
from experiments.study.lake_tables import NONE
from experiments.study.parse import KINDS, table_of
from experiments.study.spec import Ensemble, Spec
from policies.base import PolicySettings
from scenarios.monthly import Lookup, Varying
from scenarios.readers.settings import Source
from sim import units
from sim.limits import LIMITS
from sim.settings import Monthly

TARGET = Path(__file__).parents[1] / "docs/study-file.md"
_OPENING = """# The study file

<!-- Made by `make reference` from the source. Edit the docstrings there. -->

A study is one TOML file. `drawdown init` writes one to start from, and `drawdown check` lists its
problems. Unknown keys are refused. Paths are relative to the study file. Equation numbers refer to
[the method](method.md), and [Basins](basins.md) shows how the tables work together.
"""
_MONTHLY = """## Monthly values

A key marked † takes one number for every month, or twelve that run from January to December
whatever `year_start` is. A key marked ‡ also takes a rate, `{ value = 40, unit = "cfs" }`, or a
series, `{ series = "town", source = { file = "use.csv", unit = "AF" } }`. A trace that draws a
year's inflows gets that year of every series. A key marked § also takes
[a lookup](rights.md#lookups), `{ by = "storage", at = [20, 60], value = [1, 3] }`.
"""
_NAMED = """A word in capitals stands for a name in your study, as written: `Old Town_deficit`.
`firm` and `interruptible` are demands, and `SOURCE` is a source or a transfer. Any metric can be a
criterion.
"""
_SHARES_KEYS_OF: dict[type[BaseModel], type[BaseModel]] = {
    Firm: Demand,
    Interruptible: Demand,
    Ensemble: Source,
}
"""A table lists only the keys in which it differs from this one."""


def _choices(annotation: Any) -> list[Any]:
    if get_origin(annotation) is Literal:
        return list(get_args(annotation))
    return [each for inner in get_args(annotation) for each in _choices(inner)]


def _mentions(annotation: Any, wanted: Callable[[Any], bool]) -> bool:
    return wanted(annotation) or any(_mentions(each, wanted) for each in get_args(annotation))


def _mark(field: FieldInfo) -> str:
    """Which forms of a monthly value the key takes, if any."""
    annotation, twelve = field.rebuild_annotation(), get_args(Monthly)[1]
    lookup = "§" if _mentions(annotation, lambda each: each is Lookup) else ""
    if _mentions(annotation, lambda each: each is Varying):
        return f" ‡{lookup}"
    monthly = _mentions(annotation, lambda each: getattr(each, "func", None) is twelve.func)
    return f" †{lookup}" if monthly or lookup else ""


def _row(name: str, field: FieldInfo) -> str:
    value = field.default
    if field.is_required():
        default = "" if name == "kind" else "required"  # it is filled in before the class sees it
    elif value in (EVEN, NONE):
        default = "even" if value == EVEN else "`0`"
    else:
        default = "" if value in (None, [], {}, "") else f"`{json.dumps(value)}`"
    text = " ".join((field.description or "").split())
    if len(options := _choices(field.annotation)) > 1:
        text += f" One of {', '.join(f'`{json.dumps(each)}`' for each in options)}."
    return f"| `{field.alias or name}`{_mark(field)} | {default} | {text} |"


def _rows(model: type[BaseModel]) -> list[str]:
    """The name comes first, wherever it was declared."""
    fields = sorted(model.model_fields.items(), key=lambda item: item[0] not in ("format", "name"))
    return [_row(name, field) for name, field in fields if field.description]


def _table(title: str, model: type[BaseModel], skip: Collection[str] = ()) -> list[str]:
    rows = [row for row in _rows(model) if row not in skip]
    head = ["| Key | Default | Meaning |", "|---|---|---|", *rows, ""] if rows else []
    return [title, "", inspect.cleandoc(model.__doc__ or ""), "", *head]


def _tables(model: type[BaseModel], seen: set[type[BaseModel]], prefix: str = "") -> list[str]:
    """Each table inside `model`, under the first key that holds it."""
    lines = []
    for name, field in model.model_fields.items():
        inner = table_of(field.annotation)
        if inner is None or inner in seen or name == "policies":
            continue
        seen.add(inner)
        key = f"[{prefix}{name}]"
        if _mentions(field.annotation, lambda each: get_origin(each) is list):
            key = f"[{key}]"
        shared = _rows(_SHARES_KEYS_OF[inner]) if inner in _SHARES_KEYS_OF else []
        lines += _table(f"##{'#' * bool(prefix)} `{key}`", inner, shared)
        lines += _tables(inner, seen, f"{name}.")
    return lines


def page() -> str:
    lines = [
        _OPENING,
        *_table("## Top level", Spec),
        _MONTHLY,
        *_table("### A rate or a series", Varying),
        *_table("### A lookup", Lookup),
    ]
    lines += _tables(Spec, {Source, Varying, Lookup})
    lines += _table("## `[[policies]]`", PolicySettings)
    for kind, model in KINDS.items():
        shared = [_row(key, model.model_fields[key]) for key in PolicySettings.model_fields]
        lines += _table(f'### `kind = "{kind}"`', model, shared)
    lines += ["## Metrics", "", _NAMED, "| Name | Definition |", "|---|---|"]
    lines += [f"| `{name.replace(' and ', '` and `')}` | {text} |" for name, text in definitions()]
    lines += ["", "## Units", "", "Letter case and the usual other spellings do not matter.", ""]
    for what, table in (
        ("Volume", units.VOLUMES),
        ("Area", units.AREAS),
        ("Depth and level", units.DEPTHS),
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
