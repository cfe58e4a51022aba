"""Series that the file calls a storage or a level, and that are asked for as inflows."""

import re

from scenarios.readers.series import Document, Series, where_key
from scenarios.readers.vocabulary import FLOW, is_held, words
from sim.errors import InputError

# Narrower than a heading's words, since the notes on any gauge give its elevation.
_IN_TITLE = re.compile(
    r"\b(storage|contents|stage|(water|lake|pool|reservoir) (level|elevation)s?|gau?ge height)\b",
    re.IGNORECASE,
)


def called_held(document: Document, series: Series) -> str:
    """The text that calls the series a storage or a level, or "" if none does."""
    if said := [*series.held.values(), *filter(is_held, series.heading[:1])]:
        return said[0]
    own = [*series.heading, *series.labels]
    if document.unit or any(words(text) & FLOW for text in (*own, *document.preamble)):
        return ""
    return next(filter(is_held, own), "") or next(filter(_IN_TITLE.search, document.preamble), "")


def held_notes(document: Document, series: Series) -> list[str]:
    """For a series that is to be an inflow: a note, if the file calls it a storage or a level.

    Where its own rows do, it is refused, unless `where` chose them.
    """
    if series.held and not document.where:
        said = " and ".join(f"{column} {value}" for column, value in series.held.items())
        raise InputError(
            f"{document.place}: the rows with {said} are a storage or a level, not an inflow. To "
            f"read them as one all the same, set {where_key(series.held)}."
        )
    if said := called_held(document, series).strip():
        return [
            f'{document.place}: {series.name} is read as an inflow, but "{said:.80}" suggests a '
            "storage or a level. Check it."
        ]
    return []
