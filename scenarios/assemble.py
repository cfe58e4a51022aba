"""From series in files to one record: the span that all share, its gaps, and whole years."""

import copy
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial

import numpy as np

from scenarios.monthly import HELD, Quantity, unit_of
from scenarios.readers.document import read_document
from scenarios.readers.fetch import checksum, fetch
from scenarios.readers.files import Files
from scenarios.readers.held import held_notes
from scenarios.readers.profile import read_profile, repeated
from scenarios.readers.series import Document
from scenarios.readers.settings import Source
from scenarios.readers.sheets import NoTable, read_sheet
from scenarios.readers.stated import unit_clash
from scenarios.readers.steps import Day, Steps, month_text, read_steps
from sim.calendar import MONTHS, first_month, operating_year
from sim.errors import InputError
from sim.system import Array

# The last few small files, by their contents, so that a study that is named again opens quickly.
_SMALL_FILE, _parsed = 1_000_000, Files()
_parsed.most_remembered = 4


@dataclass(frozen=True)
class Catchment:
    """A reservoir's own inflow: series in a file, each with its factor. `key` names the source.

    With a `quantity`, it is a monthly value in place of an inflow.
    """

    key: str
    source: Source
    factors: Mapping[str, float]
    quantity: Quantity | None = None
    day: Day = "mean"


@dataclass(eq=False)
class Inflows:
    """`volumes` is (months in `used`, reservoirs), in cubic metres."""

    found: range = range(0)
    used: range = range(0)
    volumes: Array = field(default_factory=lambda: np.empty((0, 0)))
    whole_years: bool = False
    series: list[Steps] = field(default_factory=list)
    checksums: dict[str, str] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    filled: list[str] = field(default_factory=list)
    problems: list[str] = field(default_factory=list)


def span_text(span: range) -> str:
    return f"{month_text(span.start)} to {month_text(span.stop - 1)}"


def months_of(years: Sequence[int], year_start: int) -> range:
    return range(first_month(years[0], year_start), first_month(years[-1] + 1, year_start))


def assemble(
    catchments: Sequence[Catchment],
    files: Files,
    year_start: int,
    years: Sequence[int] | None = None,
    fit_years: Sequence[int] | None = None,
    held_out_years: Sequence[int] | None = None,
) -> Inflows:
    """Reads all that it can, and lists what it cannot in `problems`."""
    valued = years and any(catchment.quantity for catchment in catchments)
    span = months_of(years or [], year_start) if valued else None
    reading = partial(_read, catchments, files, span)
    read, said = files.remembered(f"inflows {catchments!r} {span}", reading)
    if said.problems:  # such as a missing file, which may be there the next time
        files.forget()
    result = copy.deepcopy(said)
    if not read:
        return result
    result.series = [steps for _, steps in read.values()]
    spans = [steps.span for steps in result.series]
    result.found = range(max(s.start for s in spans), min(s.stop for s in spans))
    if not result.found:
        listed = "; ".join(f"{series.name} {span_text(series.span)}" for series in result.series)
        result.problems.append(f"The inflow series share no month: {listed}.")
        return result
    for steps in result.series:
        if steps.span != result.found:
            result.notes.append(
                f"{steps.place}: {steps.name} covers {span_text(steps.span)}, but the series share "
                f"only {span_text(result.found)}."
            )
    _choose_years(result, year_start, years)
    typical = months_of(fit_years, year_start) if fit_years else result.used
    whole = {
        key: steps.filled(catchment.source.fill_gaps, typical)
        if catchment.source.fill_gaps
        else steps
        for key, (catchment, steps) in read.items()
    }
    if fit_years and result.whole_years:
        needed = sorted([*fit_years, *(held_out_years or [])])
        _step_around_gaps(result, list(whole.values()), months_of(needed, year_start))
    for key, (catchment, steps) in read.items():
        _account_for_gaps(result, catchment, steps, whole[key])
    if not result.problems:
        result.volumes = np.zeros((len(result.used), len(catchments)))
        for lake, catchment in enumerate(catchments):
            for name, factor in catchment.factors.items():
                unit = unit_of(catchment.quantity or "flow", catchment.source.unit or "")
                volumes = whole[catchment.key, name].volumes(unit, result.used, catchment.day)
                result.volumes[:, lake] += factor * volumes
    return result


def _read(
    catchments: Sequence[Catchment], files: Files, span: range | None
) -> tuple[dict[tuple[str, str], tuple[Catchment, Steps]], Inflows]:
    """Each series, and the checksums, notes and problems that came of reading them. With a
    `span`, a file may be a profile of twelve months, which is repeated over it."""
    read, result = {}, Inflows()
    documents: dict[str, Document] = {}
    for key, catchment in {own.key: own for own in catchments if own.factors}.items():
        source, where = catchment.source, f"(The file is {key}.file.)"
        names = dict.fromkeys(name for own in catchments if own.key == key for name in own.factors)
        sought = [name for own in catchments if own.source == source for name in own.factors]
        try:
            if repr(source) not in documents:
                data, place = fetch(source, files)
                result.checksums[place] = checksum(data)
                asked = place, source, sought, bool(span)
                parse, again = partial(_document, data, *asked), f"{checksum(data)} {asked}"
                small = len(data) <= _SMALL_FILE
                documents[repr(source)] = _parsed.remembered(again, parse) if small else parse()
                result.notes += documents[repr(source)].notes
        except InputError as error:
            result.problems += [f"{problem} {where}" for problem in error.args]
            continue
        document = documents[repr(source)]
        for name in names:
            try:
                series = document.find(name)
                if span and not series.dates:
                    steps = repeated(document, series, source, span)
                else:
                    steps = read_steps(document, series, source, catchment.quantity in HELD)
                doubts = [] if catchment.quantity else held_notes(document, series)
            except InputError as error:
                result.problems += [f"{problem} {where}" for problem in error.args]
                continue
            read[key, name] = (catchment, steps)
            result.notes += [note for note in steps.notes if note not in result.notes]
            unit, quantity = source.unit or "", catchment.quantity or "flow"
            result.notes += unit_clash(
                document, series, steps.period, unit, f"{key}.unit", quantity
            )
            result.notes += doubts
    return read, result


def _document(
    data: bytes, place: str, source: Source, sought: Sequence[str], or_profile: bool
) -> Document:
    try:
        return read_document(data, place, source, sought)
    except NoTable as error:
        if not or_profile:
            raise
        with suppress(NoTable):
            read = partial(read_profile, source=source)
            return read_sheet(data, place, source, sought, read)
        hint = "For a year that repeats, give twelve rows with a column of months."
        raise NoTable(f"{error.args[0]} {hint}", *error.args[1:]) from None


def _choose_years(result: Inflows, year_start: int, years: Sequence[int] | None) -> None:
    found = result.found
    first = operating_year(found.start - 1, year_start) + 1
    last = operating_year(found.stop, year_start) - 1
    result.whole_years = first <= last
    result.used = months_of([first, last], year_start) if result.whole_years else found
    if years and not first <= years[0] <= years[1] <= last:
        result.problems.append(
            f"inflows.years: {years[0]} to {years[1]} is not within the record's whole years "
            f"({span_text(result.used)})."
        )
    elif years:
        result.used = months_of(years, year_start)
    else:
        for part in (range(found.start, result.used.start), range(result.used.stop, found.stop)):
            if part:
                result.notes.append(
                    f"{span_text(part)} is a part year, and is not used (operation.year_start is "
                    f"{year_start})."
                )


def _step_around_gaps(result: Inflows, series: list[Steps], needed: range) -> None:
    """Shorten the record to the unbroken run of years around those that the study names."""
    used = result.used
    if needed.start < used.start or needed.stop > used.stop:
        return
    broken = np.concatenate([steps.month[steps.gaps(used)] for steps in series])
    broken -= (broken - used.start) % MONTHS
    start = broken[broken < needed.start].max(initial=used.start - MONTHS) + MONTHS
    result.used = range(int(start), int(broken[broken >= needed.stop].min(initial=used.stop)))
    if result.used != used:
        result.notes.append(f"Because of gaps, the record is cut to {span_text(result.used)}.")


def _account_for_gaps(result: Inflows, catchment: Catchment, steps: Steps, whole: Steps) -> None:
    key, method = catchment.key, catchment.source.fill_gaps
    inside, left = steps.gaps(result.used), whole.gaps(result.used)
    if len(left) and method:
        result.problems.append(
            f'{steps.describe(left)} fill_gaps = "{method}" has nothing to fill these from. '
            'Try "monthly-mean", or narrow inflows.years.'
        )
    elif len(left):
        result.problems.append(
            f'{steps.describe(left)} Set {key}.fill_gaps = "interpolate" or "monthly-mean", or '
            "narrow inflows.years."
        )
    elif len(inside):
        result.filled.append(
            f'Gaps in {steps.name} ({steps.place}) were filled by "{method}": '
            f"{steps.count(inside)}."
        )
    outside = np.setdiff1d(steps.gaps(steps.span), inside)
    if len(outside):
        result.notes.append(
            f"{steps.place}: outside the span used, {steps.name} lacks {steps.count(outside)}."
        )
