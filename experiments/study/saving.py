"""A study held in memory, written out as files that stand alone."""

import re
from collections.abc import Callable
from pathlib import Path, PurePosixPath
from typing import Any

import tomli_w

from experiments.common.folder import write
from experiments.study import schema
from experiments.study.unchecked import Unchecked
from sim.errors import InputError

_NAME_FILES = ("file", "tree")


def _with_files(study: Unchecked, value: Any, rename: Callable[[str], str], key: str = "") -> Any:
    """With another name for each file that the study holds."""
    if isinstance(value, dict):
        return {name: _with_files(study, inner, rename, name) for name, inner in value.items()}
    if isinstance(value, list):
        return [_with_files(study, inner, rename) for inner in value]
    return rename(value) if key in _NAME_FILES and value in study.files.held else value


def as_text(study: Unchecked) -> str:
    """A study file that names the others by their full paths, and so runs from any folder."""
    return tomli_w.dumps(
        _with_files(study, study.data, lambda n: str(study.files.path(n).resolve()))
    )


def save(study: Unchecked, target: Path, overwrite: bool) -> Path:
    """`target` is a folder, or the .toml file itself. Each file that it names is copied beside."""
    path = target if target.suffix == ".toml" else target / "study.toml"
    contents = {schema.FILE: schema.schema_text().encode(), path.name: b""}
    renamed: dict[str, str] = {}

    def beside(value: str) -> str:
        if value not in renamed:
            name = re.sub(r"[\\:]", "-", PurePosixPath(value).name)
            while name.casefold() in map(str.casefold, contents):
                name = f"other-{name}"
            renamed[value], contents[name] = name, study.files.held[value]
        return renamed[value]

    contents[path.name] = (
        schema.LINK + tomli_w.dumps(_with_files(study, study.data, beside))
    ).encode()
    for name, data in contents.items():
        old = path.with_name(name)
        if old.is_file() and not overwrite and name != schema.FILE and old.read_bytes() != data:
            raise InputError(
                f"{old} exists, and is left as it is. Choose another folder, or set overwrite."
            )
    for name in sorted(contents, key=lambda file: file == path.name):
        write(path.with_name(name), contents[name])
    return path
