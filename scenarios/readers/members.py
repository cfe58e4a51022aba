"""Which series of a dated table are an ensemble's traces, and at which places."""

import re
from collections.abc import Sequence

from scenarios.readers.series import Document, Series, label
from scenarios.readers.vocabulary import EXTREME, Role, is_code, role, words
from sim.errors import InputError, choices

_SUMMARIES = EXTREME | {"mean", "average", "avg", "median", "observed", "obs", "days"}
_PERCENTILE = re.compile(r"[pq][ _]?(0?5|10|25|50|75|90|95)|.*%", re.IGNORECASE)


def names_a_place(document: Document, places: Sequence[str]) -> bool:
    """Whether any series says which place it is of."""
    return any(_placed(series, places) for series in document.series)


def members(document: Document, places: Sequence[str]) -> dict[str, list[Series]]:
    """Each trace by its name, with a series for each of `places`.

    A series belongs to the place that its headings or its rows name, and what is left of them names
    its trace. Where there is one place and nothing names it, every series is a trace.
    """
    usable = [series for series in document.series if not series.refusal and _is_measured(series)]
    placed = [(series, *named) for series in usable if (named := _placed(series, places))]
    if not placed and len(places) == 1:
        if len({series.heading for series in usable}) > 1 and usable[0].kind:
            raise _missing(document, places[0], "")
        placed = [(series, places[0], series.name) for series in usable]
    names = [name for _, _, name in placed]
    whole = [entry for entry in placed if not _is_summary(entry[2], names)] or placed
    found: dict[str, dict[str, Series]] = {}
    for series, place, name in whole:
        if (other := found.setdefault(name, {}).setdefault(place, series)) is not series:
            raise InputError(
                f"{document.place}: {other.name} and {series.name} could each be the inflow at "
                f'{place} in trace "{name}". Keep one, or set where.'
            )
    for name, member in (found or {"": {}}).items():
        for place in (place for place in places if place not in member):
            raise _missing(document, place, name)
    used = {series for series, _, _ in whole}
    left = [series.name for series in document.series if series not in used]
    document.notes.append(
        f"{document.place} is read as {len(found):,} trace(s): {_some(list(found))}."
        + (f" It leaves out {_some(left)}." if left else "")
    )
    return {name: [member[place] for place in places] for name, member in found.items()}


def _is_measured(series: Series) -> bool:
    """A heading such as "Run" or "Member" is a trace's here, and not that of a code. A column
    that counts the rows from 0 or 1, as pandas writes one, is no trace."""
    counts = [label(cell) for cell in series.cells]
    if len(counts) > 2 and any(
        counts == [str(n + at) for n in range(len(counts))] for at in (0, 1)
    ):
        return bool(any(series.heading))
    return not any(is_code(text) and role(text) != Role.SERIES for text in series.heading[:1])


def _is_summary(name: str, names: Sequence[str]) -> bool:
    """P10 is a percentile, unless it stands among traces such as P11."""
    numbered = (re.fullmatch(rf"{re.escape(name[:1])}[ _]?\d+", other) and other for other in names)
    percentile = _PERCENTILE.fullmatch(name) and all(
        map(_PERCENTILE.fullmatch, filter(None, numbered))
    )
    return bool(words(name) & _SUMMARIES or percentile)


def _placed(series: Series, places: Sequence[str]) -> tuple[str, str] | None:
    """The place that the series names, the longest if several, and the name of its trace."""
    texts = [*series.kind.values(), *series.heading]
    for place in sorted(places, key=len, reverse=True):
        pattern = r"[\W_]*".join(map(re.escape, re.findall(r"[^\W_]+", place) or [place]))
        for index, text in enumerate(texts):
            rest, count = re.subn(rf"(?<![^\W_]){pattern}(?![^\W_])", "", text, count=1, flags=re.I)
            if count:
                others = [*texts[:index], rest.strip(" _-:.,/"), *texts[index + 1 :]]
                return place, " ".join(filter(None, others)) or "1"
    return None


def _missing(document: Document, place: str, trace: str) -> InputError:
    known = choices(place, [series.name for series in document.series], most=8)
    which = f' in trace "{trace}"' if trace else ""
    return InputError(f'{document.place}: no series is named for "{place}"{which}. {known}')


def _some(names: list[str]) -> str:
    return ", ".join(names[:6]) + (f" and {len(names) - 6:,} more" if names[6:] else "")
