"""From the text of a study file to a `Spec`, with every problem named by its key."""

import copy
import re
import tomllib
import unicodedata
from pathlib import Path
from typing import Any, TypeVar, get_args

from pydantic import BaseModel, ValidationError

from experiments.study.spec import Spec
from policies.kinds import Kind
from scenarios.monthly import TAGS
from scenarios.readers.text import SMALL_FILE, decode, read_bytes
from sim.errors import InputError, Problem, choices

FORMAT = 1
Table = TypeVar("Table", bound=BaseModel)
KINDS = {get_args(kind.model_fields["kind"].annotation)[0]: kind for kind in get_args(Kind)}
_STAND_INS = {"capacity": 1e18, "demand": 0, "volume": "AF", "format": FORMAT, "inflow": {}}
_WORDING = {
    "Input should be a valid dictionary.*": "must be a table",
    "Input should be a valid integer": "must be a whole number",
    "Input should be a valid string": "must be text in quotes",
    "Input should be a valid boolean": "must be true or false",
    "Input should be a valid ": "must be a ",
    "String should match pattern.*": "must be 64 hexadecimal digits",
    " after validation": "",
    "(Input|List|String) should": "must",
    "Value error, ": "",
}


def read_toml(path: Path) -> dict[str, Any]:
    if (path / "study.toml").is_file():
        raise InputError(f"{path}: this is a folder. Did you mean {path / 'study.toml'}?")
    text = unicodedata.normalize("NFC", decode(read_bytes(path, SMALL_FILE), str(path)))
    # No-break spaces come with text copied from a page; code fences with text from a README.
    text = re.sub(r"(?m)^```\w*$", "", text.replace("\u00a0", " "))
    try:
        data = tomllib.loads(text)
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        found = re.search(r"at line (\d+)", str(error))
        line = text.split("\n")[int(found[1]) - 1].strip() if found else ""
        hint = " Write a path with / or in single quotes." if "\\" in line else ""
        hint += " Write thousands as 1_000, not 1,000." if re.search(r"= *\d+,\d{3}", line) else ""
        shown = f" The line is: {line[:100]}" if line else ""
        raise InputError(f"{path}: this is not valid TOML: {error}.{hint}{shown}") from None
    if not data:
        raise InputError(f"{path}: the file is empty. `drawdown init DIR` writes a study to edit.")
    if type(data.get("format")) is int and data["format"] > FORMAT:
        raise InputError(f"{path}: format {data['format']} needs a newer drawdown than this one.")
    return data


def parse(data: dict[str, Any]) -> tuple[Spec | None, list[Problem]]:
    """The spec and its problems.

    Where there are problems, the spec is what is left without the bad keys, if anything is. It
    serves only to find the remaining problems in the same pass.
    """
    problems: list[Problem] = []
    for attempt in range(4):
        try:
            return Spec.model_validate(data), problems
        except ValidationError as failure:
            errors = [(_path(dict(error)), dict(error)) for error in failure.errors()]
        if attempt == 0:
            data = copy.deepcopy(data)
            problems = list(dict.fromkeys(_explain(data, *error) for error in errors))
        if not all([_set_aside(data, path) for path, _ in errors[::-1]]):  # noqa: C419
            break
        for table in ("policies", "criteria"):
            if isinstance(data.get(table), list):
                data[table] = [entry for entry in data[table] if entry is not None]
    return None, problems


def parse_table(model: type[Table], data: dict[str, Any], key: str) -> Table:
    """One table by itself, which messages call `key`."""
    try:
        return model.model_validate(data)
    except ValidationError as failure:
        errors = [dict(error) for error in failure.errors()]
    problems = (_explain(data, _path(error), error, model, key) for error in errors)
    raise InputError(*dict.fromkeys(problems))


def _path(error: dict[str, Any]) -> list[Any]:
    """The keys that lead to the error, without the tags that pydantic adds for kinds and forms."""
    path = [step for step in error["loc"] if step not in TAGS]
    if path[:1] == ["policies"] and len(path) > 2:
        del path[2]
    return [*path, "kind"] if error["type"].startswith("union_tag") else path


def _explain(
    data: Any, path: list[Any], error: dict[str, Any], model: type[BaseModel] = Spec, key: str = ""
) -> Problem:
    names, here = [], data
    for step in path:
        if isinstance(step, int) and isinstance(here, list) and step < len(here):
            key, here = f"{key}[{step + 1}]", here[step]
            names += [here["name"]] if isinstance(here, dict) and "name" in here else []
        elif isinstance(step, str):
            key, here = f"{key}.{step}", here.get(step) if isinstance(here, dict) else None
    where = key.lstrip(".") + "".join(f" ({name})" for name in names[:1] if str(name).isprintable())
    if error["type"] == "extra_forbidden":
        known = choices(path[-1], _keys(model, error["loc"]))
        return Problem(where, "unknown key.", known, "unknown")
    if error["type"] in ("missing", "union_tag_not_found"):
        hint = f"Add `format = {FORMAT}` at the top." if path == ["format"] else ""
        return Problem(where, "this key is required.", hint, "missing")
    if error["type"] == "union_tag_invalid":
        return Problem(where, f'"{here}" is not a kind of policy.', choices(str(here), KINDS))
    if error["type"] == "list_type" and isinstance(here, dict):
        name = ".".join(step for step in path if isinstance(step, str))
        form = f"[[{name}]] with double brackets"
        if path[-1] in ("when", "until", "sources"):
            form = "it as a list: [{ ... }]"
        return Problem(where, f"there can be several, so write {form}.")
    message = error["msg"]
    for pattern, plainer in _WORDING.items():
        message = re.sub(pattern, plainer, message)
    if error["type"] not in ("value_error", "too_short", "too_long"):
        message += f", not {error['input']!r:.60}"
    return Problem(where, f"{message.rstrip('.')}.")


def _keys(model: Any, location: tuple[Any, ...]) -> list[str]:
    """The keys that the table at `location` does have."""
    for step in location[:-1]:
        if step in KINDS:
            model = KINDS[step]
        elif step in TAGS:
            model = TAGS[step]
        elif step in model.model_fields:  # and not a number in a list, or a user's name
            model = table_of(model.model_fields[step].annotation)
    return [field.alias or name for name, field in model.model_fields.items()]


def table_of(annotation: Any) -> type[BaseModel] | None:
    """The class of the table inside an annotation such as `list[Stage]` or `Area | None`."""
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        return annotation
    return next(filter(None, map(table_of, get_args(annotation))), None)


def _set_aside(data: Any, path: list[Any]) -> bool:
    """Remove the bad key, or stand in for it. False if the study means nothing without it."""
    if path[0] in ("policies", "criteria") and len(path) > 1:
        data[path[0]][path[1]] = None
        return True
    while isinstance(path[-1], int):
        path = path[:-1]
    table = data
    for step in path[:-1]:
        try:
            table = table[step]
        except (KeyError, IndexError, TypeError):
            return True
    if not isinstance(table, dict) or path[-1] in ("inflows", "file", "unit", "source"):
        return False
    if path[-1] in _STAND_INS:
        table[path[-1]] = _STAND_INS[path[-1]]
        return True
    return table.pop(path[-1], None) is not None
