"""Tables of levels, read from their files into the study, so that results need no file."""

from typing import Any

from experiments.study.basin import Levels
from experiments.study.parse import parse_table
from experiments.study.spec import Spec
from scenarios.readers.columns import named_rows
from scenarios.readers.fetch import checksum
from scenarios.readers.files import Files
from scenarios.readers.numbers import number
from scenarios.readers.text import SMALL_FILE
from sim.errors import InputError


def _read(table: Levels, files: Files, key: str, checksums: dict[str, str]) -> Levels:
    if table.file is None:
        return table
    names = table.model_dump(exclude={"file"}, exclude_none=True)
    columns: dict[str, list[float]] = {name: [] for name in names}
    try:
        data = files.read(table.file, SMALL_FILE)
        for line, cells in named_rows(data, table.file, list(names.values())):
            for name, cell in zip(names, cells if any(cells) else [], strict=False):
                # A comma may mark thousands or decimals, and a short table cannot show which.
                if "," in cell or (value := number(cell)) is None:
                    raise InputError(
                        f'{table.file}, line {line}: "{cell}" in column {names[name]} is not a '
                        "plain number, such as 1234.5."
                    )
                columns[name].append(value)
    except InputError as error:
        raise InputError(*(f"{key}.file: {each}" for each in error.args)) from None
    checksums[table.file] = checksum(data)
    return parse_table(Levels, columns, f"{key} ({table.file})")


def with_levels_read(spec: Spec, files: Files, checksums: dict[str, str], notes: list[str]) -> Spec:
    """Adds each file's checksum to `checksums`, and what was assumed of it to `notes`."""
    lakes, policies = [], []
    for index, lake in enumerate(spec.reservoirs, start=1):
        table = lake.levels and _read(lake.levels, files, f"reservoirs[{index}].levels", checksums)
        lakes.append(lake.model_copy(update={"levels": table}))
    for index, policy in enumerate(spec.policies, start=1):
        changes: dict[str, Any] = {name: dict(keys) for name, keys in policy.set.items()}
        for name, keys in changes.items():
            if "levels" in keys:
                key = f"policies[{index}].set.{name}.levels"
                table = _read(parse_table(Levels, keys["levels"], key), files, key, checksums)
                keys["levels"] = table.model_dump(exclude_none=True)
        policies.append(policy.model_copy(update={"set": changes}))
    return spec.model_copy(update={"reservoirs": lakes, "policies": policies})
