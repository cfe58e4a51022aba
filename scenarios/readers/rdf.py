"""RiverWare's output (RDF): runs of dated slots, each run one member of an ensemble."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from datetime import datetime, timedelta

import numpy as np

from scenarios.readers.dates import month_lengths
from scenarios.readers.series import plain
from scenarios.readers.text import decode
from sim.calendar import month_number
from sim.errors import InputError, choices
from sim.system import Array, Indices
from sim.units import FlowUnit, flow_unit

_STAMP = re.compile(r"(\d+)-(\d+)-(\d+)(?:[ T]+(\d+):(\d+)(?::\d+)?)?")
_DAYS = {"day": 1.0, "hour": 1 / 24, "minute": 1 / 1440}
_UNSTATED = ("", "none", "nounit", "nounits")


class NoUnit(InputError):
    """Neither the file nor the study says what unit the flows are in."""


@dataclass(eq=False)
class _Slot:
    line: int
    keys: dict[str, str] = field(default_factory=dict)
    cells: list[str] = field(default_factory=list)
    columns: int = 0

    @property
    def name(self) -> str:
        return f"{self.keys.get('object_name', '')}.{self.keys.get('slot_name', '')}"

    @property
    def scale(self) -> str:
        return self.keys.get("scale") or "1"


@dataclass(eq=False)
class _Run:
    line: int
    keys: dict[str, str] = field(default_factory=dict)
    stamps: list[str] = field(default_factory=list)
    slots: list[_Slot] = field(default_factory=list)


def is_rdf(data: bytes) -> bool:
    return b"END_PACKAGE_PREAMBLE" in data[:20_000].replace(b"\0", b"")


def rdf_text(data: bytes, place: str, encoding: str | None) -> str:
    """On Windows, RiverWare writes names and descriptions in the system's own encoding."""
    try:
        return decode(data, place, encoding)
    except InputError:
        return data.decode("cp1252", errors="replace")


def missing_runs(text: str, place: str, held: int) -> list[str]:
    """A note, if the preamble counts more runs than there are."""
    stated = re.findall(r"(?m)^number_of_runs: *(\d{1,9})", text[:20_000])[:1]
    return [
        f"{place}: says that it has {n} runs, but holds {held}." for n in stated if int(n) > held
    ]


def _runs(lines: list[str], place: str) -> list[_Run]:
    runs: list[_Run] = []
    run, slot, in_package = _Run(1), None, True
    for number, line in enumerate(map(str.strip, lines), start=1):
        if slot and line and ":" not in line and not line.startswith("END_"):
            slot.cells.append(line)
            continue
        key, colon, value = (part.strip() for part in line.partition(":"))
        if in_package:
            in_package = line != "END_PACKAGE_PREAMBLE"
        elif line == "END_RUN":
            runs, run = [*runs, run], _Run(number + 1)
        elif line == "END_SLOT" and slot:
            run.slots, slot = [*run.slots, slot], None
        elif line == "END_COLUMN" and slot:
            slot.columns += 1
        elif not line or line.startswith("END_"):
            continue
        elif slot is None and _STAMP.fullmatch(line):
            run.stamps.append(line)
        elif colon:
            slot = slot or (_Slot(number) if run.stamps else None)
            (slot or run).keys.setdefault(key, value)
    if run.keys or not runs:
        raise InputError(f"{place}: run {len(runs) + 1} has no END_RUN, so the file is cut short.")
    return runs


def _steps(run: _Run, place: str) -> tuple[Indices, Array]:
    """Each step's month and its days. A stamp closes its step, so 24:00 is of that same day."""
    months = []
    for stamp in run.stamps:
        year, month, day, hour, minute = (int(n or 0) for n in _STAMP.findall(stamp)[0])
        try:
            closes = datetime(year, month, day) + timedelta(hours=hour, minutes=minute)
        except (ValueError, OverflowError):
            raise InputError(
                f'{place}, line {run.line}: "{stamp}" in this run is no date.'
            ) from None
        within = closes - timedelta(seconds=":" in stamp)
        months.append(month_number(within.year, within.month))
    unit, count = run.keys.get("time_step_unit", "").lower(), run.keys.get("unit_quantity", "1")
    if (unit, count) == ("month", "1"):
        return np.array(months), month_lengths(np.array(months)).astype(float)
    if unit not in _DAYS or not count.isdigit() or not 0 < int(count) * _DAYS[unit] <= 1:
        raise InputError(
            f"{place}: its step is {count} {unit}. It needs a month, or a day or less."
        )
    return np.array(months), np.full(len(months), int(count) * _DAYS[unit])


def _unit(text: str, scale: str) -> FlowUnit | None:
    """Such as "1,000 acre-ft/month". None if it is not a flow or a volume."""
    multiple, rest = re.findall(r"(?s)(?:(10+)[ _]*)?(.*)", text.replace(",", ""))[0]
    try:
        unit = flow_unit(rest)
        return FlowUnit(unit.size * float(multiple or 1) * float(scale), unit.per)
    except ValueError:
        return None


def _find(run: _Run, name: str, place: str) -> _Slot:
    """By Object.Slot; or by the slot alone, or by an object whose inflow it is, if only one is."""
    series = [
        slot for slot in run.slots if slot.columns == 1 and len(slot.cells) == len(run.stamps)
    ]
    for called in (
        lambda slot: slot.name,
        lambda slot: slot.keys.get("slot_name"),
        lambda slot: "inflow" in plain(slot.keys.get("slot_name")) and slot.keys.get("object_name"),
    ):
        if len(found := [slot for slot in series if plain(called(slot)) == plain(name)]) == 1:
            return found[0]
    known = choices(name, [slot.name for slot in series], most=12)
    raise InputError(f'{place}, line {run.line}: no one series of this run is "{name}". {known}')


def _lengths(unit: FlowUnit, months: Indices, days: Array) -> Array | float:
    """Each step's length in the unit's own period."""
    return {"day": days, "month": days / month_lengths(months)}.get(unit.per, 1.0)


def _unit_of(slot: _Slot, told: str | None, expected: str | None, place: str) -> FlowUnit:
    said = slot.keys.get("units", "no unit")
    stated = plain(said) not in _UNSTATED
    if unit := _unit(told or (said if stated else expected or said), slot.scale):
        return unit
    raise (InputError if stated or expected else NoUnit)(
        f"{place}, line {slot.line}: {slot.name} is in {said}, with a scale of {slot.scale}, which "
        "is no flow that is known."
    )


def _refuse_clash(slot: _Slot, expected: str, months: Indices, days: Array, place: str) -> None:
    """The study may give the slot's unit with its scale or without, and in any spelling."""
    said, given = slot.keys.get("units", ""), flow_unit(expected)
    volumes = given.size * _lengths(given, months, days)
    units = [unit for scale in (slot.scale, "1") if (unit := _unit(said, scale))]
    agreeing = (np.allclose(own.size * _lengths(own, months, days), volumes) for own in units)
    if units and not any(agreeing):
        raise InputError(
            f"{place}, line {slot.line}: {slot.name} is in {said}, with a scale of {slot.scale}, "
            f'but ensemble.unit is "{expected}". Remove that key, since the file states its units.'
        )


def _volumes(slot: _Slot, unit: FlowUnit, months: Indices, days: Array, place: str) -> Array:
    try:
        values = np.array(slot.cells, dtype=float)
    except ValueError as error:
        raise InputError(f"{place}, line {slot.line}: in {slot.name}, {error}.") from None
    volumes = values * unit.size * _lengths(unit, months, days)
    return np.bincount(months - months[0], volumes).astype(float)


def read_rdf(
    text: str, place: str, names: Sequence[str], told: str | None, expected: str | None
) -> Iterator[tuple[int, Indices, Array]]:
    """For each run: its line, its whole months, and (months, names) volumes in cubic metres, with
    NaN for a gap. Months with no value at either end, such as RiverWare's initial step, are left
    off.

    A unit that is `told` replaces each slot's own. One that is `expected` must agree with it, and
    serves for a slot that has none. Neither replaces a slot's scale.
    """
    for run in _runs(text.splitlines(), place):
        months, days = _steps(run, place)
        if not len(months) or (np.diff(months) < 0).any():
            raise InputError(f"{place}, line {run.line}: this run's dates are missing or fall.")
        volumes = []
        for slot in (_find(run, name, place) for name in names):
            unit = _unit_of(slot, told, expected, place)
            if expected:
                _refuse_clash(slot, expected, months, days, place)
            volumes.append(_volumes(slot, unit, months, days, place))
        span = np.arange(months[0], months[-1] + 1)
        whole = np.isclose(np.bincount(months - months[0], days), month_lengths(span))
        given = np.isfinite(np.sum(volumes, axis=0))
        whole &= (given.cumsum() > 0) & (given[::-1].cumsum()[::-1] > 0)
        if not whole.any():
            raise InputError(
                f"{place}, line {run.line}: this run has no whole month of {', '.join(names)}."
            )
        yield run.line, span[whole], np.transpose(volumes)[whole]
