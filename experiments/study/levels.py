"""Tables of levels, read from their files into the study, so that results need no file."""

from contextlib import suppress
from typing import Any

from experiments.study.keys import keyed, merged
from experiments.study.lake_tables import Levels
from experiments.study.parse import parse_table
from experiments.study.spec import Spec, Units
from scenarios.readers.fetch import checksum
from scenarios.readers.files import Files
from scenarios.readers.levels import LevelTable, read_level_table
from scenarios.readers.settings import Source
from scenarios.readers.stated import Quantity, stated_unit, stated_units, unit_clash
from scenarios.readers.text import LARGE_FILE
from sim.errors import InputError
from sim.units import DEPTHS, TABLES, size_of

_QUANTITIES: dict[str, Quantity] = {"level": "level", "storage": "volume", "area": "area"}


def with_levels_read(spec: Spec, files: Files, checksums: dict[str, str], notes: list[str]) -> Spec:
    """Adds each file's checksum to `checksums`, and what was assumed of it to `notes`."""
    reservoirs = keyed("reservoirs", spec.reservoirs)
    tables = {f"{key}.levels": lake.levels for key, lake in reservoirs if lake.levels}
    for own, policy in keyed("policies", spec.policies):
        for name, keys in policy.set.items():
            if "levels" in keys:
                key = f"{own}.set.{name}.levels"
                old = next((lake.levels for lake in spec.reservoirs if lake.name == name), None)
                before = {"levels": old.model_dump(exclude_none=True)} if old else {}
                tables[key] = parse_table(Levels, merged(before, keys)["levels"], key)
    read = {key: _read(table, files, key, checksums) for key, table in tables.items() if table.file}
    of_levels = {
        key: _unit(table, read[key], "level") if key in read else None
        for key, table in tables.items()
    }
    units = _with_level_unit(spec, of_levels, notes)
    for key, table in read.items():
        tables[key] = _converted(tables[key], table, units, key, notes)

    lakes = [
        lake.model_copy(update={"levels": tables.get(f"{key}.levels")}) for key, lake in reservoirs
    ]
    policies = []
    for own, policy in keyed("policies", spec.policies):
        changes: dict[str, Any] = {name: dict(keys) for name, keys in policy.set.items()}
        for name, keys in changes.items():
            if "levels" in keys:
                keys["levels"] = tables[f"{own}.set.{name}.levels"].columns
        policies.append(policy.model_copy(update={"set": changes}))
    return spec.model_copy(update={"units": units, "reservoirs": lakes, "policies": policies})


def _read(given: Levels, files: Files, key: str, checksums: dict[str, str]) -> LevelTable:
    file = given.file or ""
    source = Source(**given.model_dump(include={"sheet", "header_row", "decimal", "encoding"}))
    headings = {
        what: name if isinstance(name, str) else f"column {name}"
        for what, name in given.columns.items()
    }
    try:
        data = files.read(file, LARGE_FILE)
        checksums[file] = checksum(data)
        return read_level_table(data, file, source, headings)
    except InputError as error:
        raise InputError(*(f"{key}.file: {problem}" for problem in error.args)) from None


def _unit(given: Levels, table: LevelTable, what: str) -> str | None:
    """A column's unit: its key's, or else the one that its heading states beyond doubt."""
    by_key: str | None = getattr(given, f"{what}_unit")
    column, quantity = table.columns[what], _QUANTITIES[what]
    if by_key or stated_units(table.document, column, quantity)[0] != "its heading":
        return by_key
    with suppress(ValueError):  # as for a rate
        if (unit := stated_unit(table.document, column, quantity)) and size_of(
            TABLES[quantity], unit
        ):
            return unit
    return None


def _with_level_unit(spec: Spec, of_tables: dict[str, str | None], notes: list[str]) -> Units:
    """The study's units. Where it names none for levels, its tables' own may stand.

    Its triggers and tailwaters could be in the tables' unit or in the default, so levels are never
    converted to a default.
    """
    units, default = spec.units, spec.units.of_levels
    sizes = {key: size_of(DEPTHS, unit) for key, unit in of_tables.items() if unit}
    others = [key for key, size in sizes.items() if not default or size != DEPTHS[default][0]]
    if units.level or not others:
        return units
    key, alike = others[0], len(set(sizes.values())) == 1
    name = next((name for name, (size, _) in DEPTHS.items() if size == sizes[key]), None)
    turbines = default and any(lake.hydropower for lake in spec.reservoirs)
    if name and alike and len(sizes) == len(of_tables) and not turbines:
        if default:
            notes.append(
                f"units.level is not set, and {key} is in {name}. So every level in the study is "
                f"taken to be in {name}, not {default}."
            )
        return units.model_copy(update={"level": name})
    if alike and not default:
        return units
    raise InputError(
        f"units.level: is required, since {key} is in {of_tables[key]}, and other levels may not "
        "be. Set it to the unit of the study's own levels, such as triggers and tailwaters. The "
        "tables are converted to it."
    )


def _converted(
    given: Levels, table: LevelTable, units: Units, key: str, notes: list[str]
) -> Levels:
    """The table as lists, in the study's units."""
    targets = {"level": units.of_levels, "storage": units.volume, "area": units.area}
    document, lists = table.document, {}
    said = list(document.notes)
    for what, column in table.columns.items():
        quantity, target, unit = _QUANTITIES[what], targets[what], _unit(given, table, what)
        lists[what] = table.values[what].tolist()
        if target is None:
            continue
        if unit:
            said += unit_clash(document, column, "", unit, f"{key}.{what}_unit", quantity)
            factor = size_of(TABLES[quantity], unit) / size_of(TABLES[quantity], target)
            if abs(factor - 1) > 1e-12:
                # Fourteen digits, so that 80,000 AF is 80 kAF exactly.
                lists[what] = [float(f"{value * factor:.14g}") for value in lists[what]]
                said.append(
                    f"{document.place}: {column.name} is converted from {unit} to {target}."
                )
        else:
            doubts = unit_clash(document, column, "", target, f"units.{quantity}", quantity)
            said += [f"{doubt} To convert it, set {key}.{what}_unit." for doubt in doubts]
    notes += [note for note in said if note not in notes]
    return parse_table(Levels, lists, f"{key} ({given.file})")
