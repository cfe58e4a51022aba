"""A study held in memory, written out as files that stand alone."""

import re
from pathlib import Path, PurePosixPath
from typing import Any

import tomli_w

from experiments.common.folder import write
from experiments.study import schema
from experiments.study.unchecked import Unchecked
from sim.errors import InputError

_NAME_FILES = ("file", "tree")


def save(study: Unchecked, target: Path, overwrite: bool) -> Path:
    """`target` is a folder, or the .toml file itself. Each file that it names is copied beside."""
    path = target if target.suffix == ".toml" else target / "study.toml"
    contents = {schema.FILE: schema.schema_text().encode(), path.name: b""}
    renamed: dict[str, str] = {}

    def beside(value: Any, key: str = "") -> Any:
        if isinstance(value, dict):
            return {name: beside(inner, name) for name, inner in value.items()}
        if isinstance(value, list):
            return [beside(inner) for inner in value]
        if key not in _NAME_FILES or value not in study.files.held:
            return value
        if value not in renamed:
            name = re.sub(r"[\\:]", "-", PurePosixPath(value).name)
            while name.casefold() in map(str.casefold, contents):
                name = f"other-{name}"
            renamed[value], contents[name] = name, study.files.held[value]
        return renamed[value]

    contents[path.name] = (schema.LINK + tomli_w.dumps(beside(study.data))).encode()
    for name, data in contents.items():
        old = path.with_name(name)
        if old.is_file() and not overwrite and name != schema.FILE and old.read_bytes() != data:
            raise InputError(
                f"{old} exists, and is left as it is. Choose another folder, or set overwrite."
            )
    for name in sorted(contents, key=lambda file: file == path.name):
        write(path.with_name(name), contents[name])
    return path
