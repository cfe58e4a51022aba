"""Which of a file's series `drawdown init` may take for inflows without being told."""

import re
from collections.abc import Mapping

import numpy as np

from scenarios.readers.held import called_held
from scenarios.readers.series import Document, Series
from scenarios.readers.stated import stated_units, units_in
from scenarios.readers.steps import Steps
from scenarios.readers.vocabulary import FLOW, INFLOW, NOT_INFLOW, VALUE, Role, is_code, role, words
from sim.errors import InputError, choices

_MOST_LAKES = 4  # more series than this are a gauge network, not a list of reservoirs
# Part of a word is never a reason to take a column, but it is reason enough to leave one.
_RUN_TOGETHER = re.compile(
    "outflow|release|spillw|evapo|storage|precip|withdraw|(max|min|peak)(flow|q|dis)|flow(max|min)"
)


def likely_inflows(document: Document, read: Mapping[str, Steps], notes: list[str]) -> list[Series]:
    """One series a lake, from those that could be `read`. Where that is not plain, it asks."""
    series = [series for series in document.series if series.name in read]
    measured = [column for column in series if not any(map(is_code, column.heading[:1]))]
    for unlikely in (_even, _coded):
        measured = [column for column in measured if not unlikely(read[column.name])] or measured
    possible = [column for column in measured if not _something_else(document, column)]
    mixed = len(possible) < len(measured)
    inflows = [column for column in possible if _said(column) & INFLOW]
    flows = [column for column in possible if _said(column) & FLOW]
    # Beside a storage or an outflow, a name that says nothing could be one more of those.
    unnamed = [column for column in possible if not mixed or _said(column) & VALUE]
    in_units = [column for column in unnamed if any(map(units_in, column.heading))]
    found = inflows or flows or in_units or unnamed

    def ask(why: str) -> InputError:
        return InputError(
            f"{document.place}: {why} Say which series feed a reservoir, with --series NAME for "
            f"each. {choices('', [column.name for column in measured or series])}",
            *notes,
        )

    if not found:
        raise ask("no heading says that its column is an inflow.")
    if len({_site(column) for column in found}) < len(found):
        raise ask("several series could be the inflow at one place.")
    if (
        len(
            {tuple(unit.unit for unit in stated_units(document, column)[1]) for column in found}
            - {()}
        )
        > 1
    ):
        raise ask("its series are in different units.")
    if len(found) > _MOST_LAKES or len({read[column.name].span for column in found}) > 1:
        first = min(found, key=lambda column: np.isnan(read[column.name].values).mean())
        notes.append(
            f"{len(found)} series could be inflows. Only {first.name}, which has the fewest gaps, "
            "is used as a placeholder: choose your own with --series."
        )
        return [first]
    if len(found) > 1 and not flows:
        notes.append("No heading says that its column is an inflow. Check that each one used is.")
    return found


def _said(series: Series) -> frozenset[str]:
    kinds = [value for column, value in series.kind.items() if role(column) != Role.SITE]
    return words(" ".join([*series.heading, *series.labels, *kinds]))


def _even(steps: Steps) -> bool:
    """An identifier or a row number moves by even steps, if at all."""
    return len(np.unique(np.diff(steps.values[~np.isnan(steps.values)]))) <= 1


def _coded(steps: Steps) -> bool:
    """A few whole numbers, over and over."""
    values = steps.values[~np.isnan(steps.values)]
    return bool((values % 1 == 0).all()) and len(np.unique(values)) <= min(len(values) / 6, 12)


def _something_else(document: Document, series: Series) -> bool:
    """Whether its heading or its unit is that of an outflow, a level, a maximum or the like."""
    stated = stated_units(document, series)[1]
    said = _said(series)
    return (
        bool(said & NOT_INFLOW or called_held(document, series))
        or any(map(_RUN_TOGETHER.search, said))
        or (bool(stated) and not any(s.unit for s in stated))
    )


def _site(series: Series) -> object:
    """What is left of its name, without the words that say what is measured and in what unit."""
    if any(role(column) != Role.SITE for column in series.kind):
        return tuple(value for column, value in series.kind.items() if role(column) == Role.SITE)
    if not series.heading:
        return series.name
    heading = " ".join(series.heading)
    units = words(" ".join(stated.text for stated in units_in(heading)))
    return tuple(series.kind.values()), words(heading) - FLOW - VALUE - units
