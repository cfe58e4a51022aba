"""`drawdown init`: a commented study, with its placeholders scaled to the flow file."""

import os
import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from jinja2 import Environment, StrictUndefined
from pydantic import ValidationError

from experiments.commands.init.inflow_columns import likely_inflows
from experiments.commands.output import answer
from experiments.common.folder import write
from experiments.common.items import Cell, Item, Points, Table
from experiments.common.wording import counted, significant
from experiments.study import schema
from experiments.study.study import BUNDLED
from scenarios.assemble import span_text
from scenarios.climates import LEAST_YEARS
from scenarios.readers.document import read_documents
from scenarios.readers.fetch import fetch
from scenarios.readers.files import Files
from scenarios.readers.held import held_notes
from scenarios.readers.series import Document, as_toml
from scenarios.readers.settings import Source
from scenarios.readers.stated import stated_unit, stated_units, unit_clash
from scenarios.readers.steps import Steps, read_steps
from sim.calendar import MONTHS, operating_year, year_and_month
from sim.errors import InputError, choices
from sim.system import Array
from sim.units import VOLUMES, flow_unit, lookup

_US = ("AF", "kAF", "MAF", "ft3", "gal", "MG", "BG")


def start(
    folder: Path,
    flows: Path | None = None,
    unit: str | None = None,
    series: Sequence[str] = (),
    sheet: str | None = None,
    keys: Mapping[str, Any] | None = None,
) -> Path:
    """Writes study.toml, and gives its path. Without a flow file, it is on the synthetic record.

    `keys` are those of [inflows] that settle how the file is read.
    """
    path, copy = folder / "study.toml", folder / "synthetic-flows.csv"
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder} is a file. The order is: drawdown init DIR FLOW_FILE.")
    for existing in filter(Path.exists, [path] if flows else [path, copy]):
        raise InputError(f"{existing} exists, and is left as it is. Choose another folder.")
    if flows is None and (unit or series or sheet or keys):
        raise InputError(
            "--unit, --series, --sheet and --set describe a flow file, but none is given."
        )
    try:
        flow_unit(unit or "AF")
    except ValueError as error:
        raise InputError(f"--unit: {error}") from None
    file = flows or BUNDLED / "stand-in.csv"
    source = _source(file, sheet, keys or {}).model_copy(update={"unit": unit})
    try:
        document, *others = read_documents(*fetch(source, Files()), source, series)
        read, notes = _readable(document, source, series)
        asked = list(dict.fromkeys(document.find(name) for name in series))
        picked = asked or likely_inflows(document, read, notes)
        notes += [note for chosen in picked for note in held_notes(document, chosen)]
    except InputError as error:
        hint = "Here, a key for reading the file is given as --set KEY=VALUE."
        *earlier, last = error.args
        raise InputError(*earlier, f"{last} {hint}") from None
    if others:
        titles = ", ".join(str(other.sheet) for other in others)
        notes.append(f"Sheet {document.sheet} is used. --sheet chooses another: {titles}.")
    chosen = [read[column.name] for column in picked]
    if flows and not unit:
        stated = {stated_unit(document, column) for column in picked}
        unit = stated.pop() if len(stated) == 1 else None
        hints = dict.fromkeys(
            s.text for column in picked for s in stated_units(document, column)[1]
        )
        doubt = f" beyond doubt (it mentions {', '.join(hints)})" if hints else ""
        notes.append(
            f"The file gives its unit as {unit}."
            if unit
            else f"The file does not state its unit{doubt}, and it is never guessed. Before "
            "running, set inflows.unit and units.volume in the study, or start again with --unit."
        )
    for own, steps in zip(picked, chosen, strict=True) if unit else ():
        notes += unit_clash(document, own, steps.period, unit or "", "--unit")
    notes += dict.fromkeys([*document.notes, *(note for steps in chosen for note in steps.notes)])
    if flows and len(chosen) > 1:
        notes.append(
            "Each series is taken as one lake's own catchment. If a gauge also counts the flow at "
            "one above it, subtract that: inflow = { lower = 1, upper = -1 }."
        )
    values = _figures(chosen, unit if flows else "AF", notes)
    values["keys"] |= keys or {}
    values["keys"] |= {"sheet": document.sheet} if document.sheet else {}
    values["keys"] |= {} if flows else {"synthetic": True}
    name = f"Study of {file.name}"[:200] if flows else "A first study, on a synthetic record"
    place = _from(folder, flows) if flows else copy.name
    text = _render(values | {"name": name, "file": place, "found": list(read)})
    if flows is None:
        write(copy, file.read_bytes())
    write(folder / schema.FILE, schema.schema_text())
    write(path, schema.LINK + text)
    said: list[Item] = [
        _listing(read, chosen, flows.name if flows else copy.name),
        "",
        Points(notes),
        f"Wrote {path}. Replace its placeholders, then:",
        f"  drawdown check {path}",
        f"  drawdown run {path} --out {folder / 'results'}",
    ]
    answer(lambda: said)
    return path


def _source(file: Path, sheet: str | None, keys: Mapping[str, Any]) -> Source:
    known = [key for key in Source.model_fields if key not in ("file", "unit", "sheet")]
    for key in set(keys) - set(known):
        raise InputError(f'--set: "{key}" is not a key for reading a file. {choices(key, known)}')
    try:
        source = Source(**keys)
    except ValidationError as error:
        problems = (
            " ".join(["--set", *map(str, fault["loc"][:1])])
            + f": {fault['msg'].removeprefix('Value error, ')}."
            for fault in error.errors()
        )
        raise InputError(*problems) from None
    return source.model_copy(update={"file": str(file), "sheet": sheet or None})


def _from(folder: Path, file: Path) -> str:
    """A relative path where the two are near each other, so that they can move together."""
    folder, file = folder.resolve(), file.resolve()
    near = any(file.is_relative_to(parent) for parent in [folder, *folder.parents[:-1]][:3])
    return Path(os.path.relpath(file, folder) if near else file).as_posix()


def _readable(
    document: Document, source: Source, asked: Sequence[str]
) -> tuple[dict[str, Steps], list[str]]:
    read, problems = {}, {}
    for series in document.series:
        if series.refusal:
            problems[series.name] = f"{document.place}: {series.refusal}"
            continue
        try:
            unit = source.unit or stated_unit(document, series)
            steps = read_steps(document, series, source.model_copy(update={"unit": unit}))
        except InputError as error:
            problems[series.name] = str(error)
            continue
        if np.isnan(steps.values).all():
            problems[series.name] = f"{document.place}: {series.name} holds no numbers."
        else:
            read[series.name] = steps
    for name in {document.find(name).name for name in asked} & set(problems):
        raise InputError(problems[name])
    if not read:
        reasons = [*problems.values(), *document.refused.values()][:3]
        raise InputError(*reasons or [f"{document.place}: no series was found."])
    return read, list(problems.values())[:3]


def _listing(read: dict[str, Steps], chosen: list[Steps], file: str) -> Table:
    rows = [
        [
            Cell(name),
            Cell(span_text(steps.span)),
            Cell(significant(float(np.nanmean(steps.values)))),
            Cell(counted(len(steps.gaps(steps.span)), "day" if steps.daily else "month")),
            Cell("yes" if steps in chosen else ""),
        ]
        for name, steps in read.items()
    ]
    caption = "Each series used feeds one reservoir, in a chain. --series chooses others."
    return Table(
        f"Series in {file}", ["Series", "Span", "Mean of a row", "Gaps", "Used"], rows, caption
    )


def _annual(chosen: list[Steps], unit: str) -> tuple[int, int, Array]:
    """The opening month, the first year, and (years, series) cubic metres with NaN for gaps."""
    span = range(
        max(steps.span.start for steps in chosen), min(steps.span.stop for steps in chosen)
    )
    whole = len(span) % MONTHS == 0
    year_start = year_and_month(span.start)[1] if whole else 1
    span = span[(year_start - 1 - span.start) % MONTHS :]
    span = span[: len(span) // MONTHS * MONTHS]
    if not span:
        spans = "; ".join(f"{steps.name} covers {span_text(steps.span)}" for steps in chosen)
        gaps = [steps.describe(at) for steps in chosen if len(at := steps.gaps(steps.span))]
        raise InputError(f"{chosen[0].place}: there is no whole year. {spans}.", *gaps)
    monthly = np.array([steps.volumes(flow_unit(unit), span) for steps in chosen]).T
    annual = monthly.reshape(-1, MONTHS, len(chosen)).sum(axis=1)
    return year_start, operating_year(span.start, year_start), annual


def _figures(chosen: list[Steps], unit: str | None, notes: list[str]) -> dict[str, Any]:
    year_start, first, annual = _annual(chosen, unit or "AF")
    keys: dict[str, Any] = {}
    broken = np.flatnonzero(np.r_[True, np.isnan(annual).any(axis=1), True])
    longest = int(np.diff(broken).argmax())
    usable = range(broken[longest], broken[longest + 1] - 1)
    if not usable:
        notes.append("Every year has a gap. To run the study, set inflows.fill_gaps.")
        usable, annual = range(len(annual)), np.nan_to_num(annual)
    years = [first + usable.start, first + usable.stop - 1]
    if len(usable) < len(annual):
        keys["years"] = years
        notes.append(f"There are gaps, so inflows.years is the longest unbroken run, {years}.")
    if len(usable) < 2:
        notes.append("One year is too few to resample: `drawdown run` needs two or more.")
    volume = _volume_unit(unit or "AF")
    means = np.maximum(annual[usable].mean(axis=0) / VOLUMES[volume][0], 0)
    total, middle = float(means.sum()) or 1.0, years[0] + len(usable) // 2
    return {
        "unit": unit or "",
        "volume": volume,
        "area": "acre" if volume in _US else "km2",
        "depth": "ft" if volume in _US else "mm",
        "keys": keys,
        "lakes": [
            {
                "name": f"Lake {steps.name}"[:200],
                "series": steps.name,
                "capacity": _rounded(1.5 * size),
                "target": _rounded(0.8 * size),
            }
            for steps, size in zip(chosen, np.maximum(means, total / 50), strict=True)
        ],
        "demand": _rounded(0.2 * total),
        "reserve": _rounded(0.4 * total),
        "price": _rounded(0.01 * VOLUMES[volume][0]),
        "year_start": year_start,
        "fit": [years[0], middle - 1],
        "climates": len(usable) >= LEAST_YEARS,
        "least_years": LEAST_YEARS,
        "held_out": [middle, years[1]] if len(usable) >= 20 else None,
        "long_enough": len(usable) >= 4,
    }


def _volume_unit(unit: str) -> str:
    try:
        return lookup(VOLUMES, unit)[0]
    except ValueError:
        return "AF" if re.search("cfs|ft|af|g[da]|mg|acre", unit.lower()) else "Mm3"


def _rounded(value: float) -> float:
    return float(f"{value:.2g}")


def _toml(value: Any) -> str:
    if isinstance(value, float):
        return f"{round(value):_}" if value >= 10 else f"{value:.6g}"
    return as_toml(value)


def _render(values: dict[str, Any]) -> str:
    templates = Environment(undefined=StrictUndefined, trim_blocks=True)
    templates.filters |= {"toml": _toml, "exact": as_toml}
    return templates.from_string((BUNDLED / "starter.toml.jinja").read_text()).render(values)
