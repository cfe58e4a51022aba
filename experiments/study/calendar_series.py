"""Series that follow the calendar, each read into the lookup by year that says the same."""

from typing import Any

from experiments.study.keys import keyed
from experiments.study.parameters import unit_size
from experiments.study.parse import parse, parse_table
from experiments.study.spec import Spec
from scenarios.assemble import Catchment, assemble, months_of, span_text
from scenarios.monthly import Quantity, Varying
from scenarios.readers.files import Files
from sim.calendar import MONTHS
from sim.errors import InputError
from sim.timeline import by_year

_QUANTITIES: dict[str, Quantity] = {"evaporation": "depth", "level": "level"}
_QUANTITIES |= dict.fromkeys(("top", "storage", "balance", "allocation"), "volume")


def with_calendar_read(
    spec: Spec, data: dict[str, Any], files: Files, checksums: dict[str, str], notes: list[str]
) -> Spec:
    """`data` is the study as it was given. A results folder then needs no such file."""
    found = []

    def read(value: Any, key: str) -> Any:
        if isinstance(value, list):
            return [read(inner, own) for own, inner in keyed(key, value)]
        if not isinstance(value, dict):
            return value
        if value.get("follows") != "calendar":
            return {name: read(inner, f"{key}.{name}".lstrip(".")) for name, inner in value.items()}
        found.append(key)
        return _lookup(spec, parse_table(Varying, value, key), key, files, checksums, notes)

    whole = read(data, "") if "'follows'" in repr(data) else data
    if not found:
        return spec
    changed, problems = parse(whole)
    if problems or changed is None:
        raise InputError(*problems)
    return changed


def _quantity(spec: Spec, key: str) -> Quantity:
    """What a key measures. An account's `most` is a volume held, and any other is a flow."""
    table, _, name = key.rpartition(".")
    set_in_account = any(table.endswith(f".set.{account}") for account in spec.account_names)
    if name == "most" and (table.startswith("accounts[") or set_in_account):
        return "volume"
    return _QUANTITIES.get(name.partition("_")[0], "flow")


def _lookup(
    spec: Spec, value: Varying, key: str, files: Files, checksums: dict[str, str], notes: list[str]
) -> dict[str, Any]:
    """Past the last whole year of the series, that year stands."""
    first, opening, name = spec.evaluation.start_year, spec.operation.year_start, key.split(".")[-1]
    if first is None or value.source is None:
        raise InputError(f"{key}.follows: a series by the calendar needs evaluation.start_year.")
    quantity = _quantity(spec, key)
    day = value.day or {"flow": "mean", "depth": "mean"}.get(quantity, "first")
    day = "last" if name == "top" and not value.day else day
    own: Any = f"{key}.source", value.source, {value.series or "": 1}, quantity, day
    years = [first, first + spec.evaluation.years - 1]
    needed, read = months_of(years, opening), assemble([Catchment(*own)], files, opening, years)
    if read.series and not (read.found.start <= needed.start and needed.stop <= read.found.stop):
        raise InputError(
            f'{key}: the series "{value.series}" covers {span_text(read.found)}, and the calendar '
            f"runs from {span_text(needed)}. Give a longer series, or fewer evaluation.years."
        )
    if read.problems:
        raise InputError(*read.problems)
    checksums |= read.checksums
    notes += [*read.filled, *(note for note in read.notes if note not in notes)]
    table = by_year(read.volumes[:, 0] / unit_size(spec, quantity)).tolist()
    from_january = (1 - opening) % MONTHS
    rows = [row[from_january:] + row[:from_january] for row in table]
    return {"by": "year", "at": list(range(first, first + len(rows))), "value": rows}
