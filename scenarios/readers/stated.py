"""The unit that a file states, in a column of units, a heading or a preamble."""

import re
import unicodedata
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from math import isclose
from typing import Literal

import numpy as np

from scenarios.readers.series import Document, Series
from scenarios.readers.vocabulary import FLOW, STORAGE, VALUE, words
from sim.units import TABLES, VOLUMES, FlowUnit, depth_unit, flow_unit, size_of

_VOLUMES = {
    "AF": r"acre[ -]?f(?:ee|oo)?t|ac[ .-]*ft|af",
    "kAF": "kaf|taf",
    "MAF": "maf",
    "ft3": r"ft3|cu(?:bic|\.)? ?f(?:ee|oo)?t",
    "gal": r"(?:us )?gal(?:lon)?s?",
    "MG": "mgal|mg|million (?:us )?gallons",
    "BG": "bg|billion (?:us )?gallons",
    "Mm3": "mm3|hm3|mcm|gl|gigalit(?:re|er)s?",
    "km3": "km3|bcm",
    "ML": "ml|megalit(?:re|er)s?|dam3",
    "m3": "m3|cubic met(?:re|er)s?|metros cubicos|metres cubes|kubikmeter",
    "L": "l|lit(?:re|er|ro)s?",
}
_RATES = {
    "kcfs": "kcfs",
    "cfs": "cfs|cusecs?",
    "m3/s": "cms|cumecs?|m3s",
    "mgd": "mgd",
    "ML/day": "mld",
}
_PERIODS = {
    "s": "s|secs?|seconds?|seg|segundo|seconde|sekunde",
    "day": "d|day|dia|jour|tag",
    "week": "wk|week",
    "month": "mo|mon|month|mes|mois|monat",
}
_SCALES = {
    1e9: r"billions?|10\^?9|1e\+?9",
    1e6: r"millions?|millones|milhoes|mio\.?|10\^?6|1e\+?6|1,?000,?000",
    1e3: r"thousands?|miles|milliers|tsd\.?|10\^?3|1e\+?3|1[,. ]?000'?s?|'?000'?s?",
}


def _any(patterns: Iterable[str]) -> str:
    return "|".join(patterns)


_UNIT = re.compile(
    rf"(?<![^\W_])(?:(?:x ?)?(?P<scale>{_any(_SCALES.values())}) ?(?:of |de |x )?)?"
    rf"(?:(?P<rate>{_any(_RATES.values())})|(?P<volume>{_any(_VOLUMES.values())})"
    rf"(?:(?: ?/ ?| per | por | par | pro |[ .·](?=\w+-1)| (?=(?:s|day|month)\b))"
    rf"(?P<period>[^\W\d_]+)(?:-1)?)?)"
    rf"(?:,? ?\(?(?:[x*] ?|in )(?P<times>{_any(_SCALES.values())}))?(?![^\W_])(?P<more> ?/ ?\w+)?",
    re.IGNORECASE,
)
_UNREAD_SCALE = re.compile(
    r"\b(?:hundreds?|thousands?|millions?|billions?|tens|mil|k|imperial|uk)\b|\b10{1,9}'?s?\b"
    r"|\b0{2,}s?\b|10\^|[x*] ?10|1e\d",
    re.IGNORECASE,
)
_ALSO_WORDS = {"af", "taf", "maf", "mg", "bg", "gl", "ml", "l", "mcm", "bcm", "gal"}
_RIVERS = {"river", "afon", "rio", "creek", "lake", "llyn", "at", "near", "fechan", "fawr"}
_NO_FLOW = re.compile(
    r"[(\[] ?(mm|cm|m|in|inches|ft|feet|met(?:re|er)s)(?: ?/ ?\w+)? ?[)\]]|_(mm|ft)$"
    r"|(?:^|\bunits?\W+)(mm|inches|feet|ft)(?: ?/ ?\w+)?$",
    re.IGNORECASE,
)
_AREAS = {
    "acre": "acres?|ac",
    "ft2": r"ft2|sq(?:uare|\.)? ?f(?:ee|oo)?t",
    "mi2": r"mi2|sq(?:uare|\.)? ?mi(?:les?)?",
    "km2": r"km2|sq(?:uare|\.)? ?(?:km|kilomet(?:re|er)s?)",
    "m2": r"m2|sq(?:uare|\.)? ?m(?:et(?:re|er)s?)?",
    "ha": "ha|hectarea?s?",
}
_LENGTHS = {
    "ft": r"feet|foot|ft(?:a?msl)?(?!\.? (?-i:[A-Z][a-z]))",  # not Ft Peck
    "in": r"inch(?:es)?|(?<=[(\[])in|in(?= ?(?:$|/|per ))",
    "mm": "mm|millimet(?:re|er)s?",
    "cm": "cm|centimet(?:re|er)s?",
    "m": "met(?:re|er|ro)s?|m(?:a?m?sl|a?od|ahd|snm|ngf|nn|um)?",
}
_EXTENT = re.compile(
    rf"(?<![^\W_])(?<![-/])(?:(?:x ?)?(?P<scale>{_any(_SCALES.values())}) ?(?:of |de |x )?)?"
    rf"(?:(?P<area>{_any(_AREAS.values())})|(?P<length>{_any(_LENGTHS.values())})"
    rf"(?:(?: ?/ ?| per | por | par | pro |[ .·](?=\w+-1)| (?=(?:d|day|month|year|yr)\b))"
    rf"(?P<period>[^\W\d_]+)(?:-1)?)?)(?![^\W_])",
    re.IGNORECASE,
)
_NOT_READ = re.compile(
    r"%|\b(?:per ?cent|pct|tmc|mcft?|mcf"
    r"|(?:ha|hectare)[ .-]*m(?:et(?:re|er)s?)?|cfs[ -]days?|sfd)\b",
    re.IGNORECASE,
)
Quantity = Literal["flow", "volume", "depth", "level", "area"]


@dataclass(frozen=True)
class Stated:
    """`text` is the file's spelling, and `unit` a study's, if there is one. If it is not `sure`,
    it may be a name, or have a multiplier that was not understood.
    """

    text: str
    unit: str | None
    sure: bool = True
    scaled: bool = False  # by a multiplier that was not understood


def _named(table: dict[str, str] | dict[float, str], text: str | None) -> str | float | None:
    return next(
        (k for k, pattern in table.items() if re.fullmatch(pattern, text or "", re.I)), None
    )


def _spelling(match: re.Match[str]) -> str | None:
    """How a study would write the unit."""
    scale = float(_named(_SCALES, match["scale"] or match["times"]) or 1)
    period = _named(_PERIODS, match["period"])
    if match["more"] or (match["period"] and not period):
        return None
    if match["rate"]:
        rate = str(_named(_RATES, match["rate"]))
        return rate if scale == 1 else "kcfs" if (rate, scale) == ("cfs", 1e3) else None
    size = scale * VOLUMES[str(_named(_VOLUMES, match["volume"]))][0]
    volume = next((name for name, unit in VOLUMES.items() if np.isclose(unit[0], size)), None)
    unit = f"{volume}/{period}" if period else volume
    return volume and {"ft3/s": "cfs"}.get(str(unit), unit)


def _tidied(text: str) -> str:
    text = re.sub("10([³⁶⁹])", r"10^\1", text[:500]).replace("×", "x")
    text = re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFKD", text)).replace("\u2212", "-")
    return re.sub(r"(?<=[a-zA-Z])(\^|\*\*)(?=[23]|-1)", "", text).replace("_", " ")


def _follows_number(before: str) -> bool:
    """Whether a unit after this text belongs to an amount, as in "capacity 500 AF"."""
    number = re.search(r"(?<![\w.-])(?!(19|20)\d\d )[1-9][\d,.]{0,6} ?$", before)
    return bool(number) and not _UNREAD_SCALE.search(before[-8:])


def units_in(text: str) -> list[Stated]:
    """The units of flow and volume that a heading or a line of text names."""
    text = _tidied(text)
    found = []
    for match in _UNIT.finditer(text):
        before, after = text[: match.start()], text[match.end() :]
        if _follows_number(before):
            continue
        if words(" ".join(after.split()[:1])) & {"creek", "river", "lake", "reservoir"}:
            continue  # a name
        scaled = bool(_UNREAD_SCALE.search(f"{before[-24:]} {after[:24]}"))
        sure = not scaled
        word = match[0].lower()
        if word in _ALSO_WORDS:
            last = words(" ".join(before.split()[-1:]))
            closed = not after.strip() or after.lstrip()[0] in ")],;."
            opened = not before.strip() or before.rstrip()[-1] in "([,:="
            name = match[0].istitle() and word != "ml" and not before.rstrip().endswith(("(", "["))
            if name or not closed or (last & _RIVERS and not opened) or word == "l":
                continue
            sure &= (
                opened
                or word == "af"
                or bool(
                    last & (FLOW | VALUE | STORAGE | {"capacity", "in", "unit", "units", "volume"})
                )
            )
        found.append(Stated(match[0], _spelling(match), sure, scaled))
    return found


def _extents_in(text: str, area: bool) -> list[Stated]:
    """The units of area, or else of length, that a text names. An acre-foot holds neither."""
    text = _NOT_READ.sub(";", _UNIT.sub(";", _tidied(text)))
    found = []
    for match in _EXTENT.finditer(text):
        before, after = text[: match.start()], text[match.end() :]
        if bool(match["area"]) != area or _follows_number(before):
            continue
        name = _named(_AREAS if area else _LENGTHS, match["area"] or match["length"]) or "in"
        scale, period = _named(_SCALES, match["scale"]), _named(_PERIODS, match["period"])
        unit = (f"{scale:.0f} " if scale else "") + f"{name}" + (f"/{period}" if period else "")
        scaled = bool(_UNREAD_SCALE.search(f"{before[-24:]} {after[:24]}"))
        known = period or not match["period"]
        found.append(Stated(match[0], unit if known else None, not scaled, scaled))
    return found


def _of_quantity(texts: Iterable[str], quantity: Quantity) -> list[Stated]:
    """The units in these texts that the quantity could have."""
    if quantity in ("flow", "volume"):
        return [unit for text in texts for unit in units_in(text)]
    return [unit for text in texts for unit in _extents_in(text, quantity == "area")]


def _unsuited(texts: Sequence[str], quantity: Quantity) -> list[Stated]:
    """Whatever else in these texts stands for a unit: one of another quantity, or one unknown."""
    if quantity == "flow":  # whose headings are often names
        return _depths(texts)
    found = [unit.text for other in ("flow", "area") for unit in _of_quantity(texts, other)]
    for pattern in (_NOT_READ, _UNREAD_SCALE):
        found += [match[0] for match in map(pattern.search, texts) if match]
    return [Stated(text, None) for text in found] or _depths(texts)


def stated_units(
    document: Document, series: Series, quantity: Quantity = "flow"
) -> tuple[str, list[Stated]]:
    """Where the unit is stated, and what is said there. The nearest statement is the one taken."""
    if document.unit:
        return "its format", [Stated(document.unit, document.unit)]
    if series.units:
        said = [
            Stated(text, next((s.unit for s in _of_quantity([text], quantity) if s.sure), None))
            for text in series.units
        ]
        return "every row" if len(said) == 1 else "its column of units", said
    for source, texts in (("its heading", series.heading), ("its rows", series.labels)):
        if found := _of_quantity(texts, quantity) or _unsuited(texts, quantity):
            return source, found
    # A title may give the unit of something else, unless it says that this is the unit.
    labelled = [text for text in document.preamble if re.search("unit(?!ed)", text, re.IGNORECASE)]
    return "the text around it", [
        replace(unit, sure=unit.sure and text in labelled)
        for text in document.preamble
        for unit in _of_quantity([text], quantity)
    ] or (_depths(labelled) if quantity == "flow" else [])


def _depths(texts: Iterable[str]) -> list[Stated]:
    """Units of a level or of rain, which no flow has."""
    found = filter(None, map(_NO_FLOW.search, texts))
    return [Stated(match[match.lastindex or 0], None) for match in found]


def is_unit(text: str) -> bool:
    """Whether the text is a unit of flow or volume, and nothing more."""
    return any(len(stated.text) >= len(text.replace("^", "")) for stated in units_in(text))


def stated_unit(document: Document, series: Series, quantity: Quantity = "flow") -> str | None:
    """The unit that the file states for the series, if that is beyond doubt."""
    stated = stated_units(document, series, quantity)[1]
    found = {unit.unit if unit.sure else None for unit in stated}
    return found.pop() if len(found) == 1 else None


def unit_clash(
    document: Document, series: Series, row: str, unit: str, key: str, quantity: Quantity = "flow"
) -> list[str]:
    """A note, if the file states a unit other than the one that `key` gives. Each `row` is a
    "day", a "week", a "month" or a "year"."""
    source, found = stated_units(document, series, quantity)
    scaled = source == "its heading" and all(stated.scaled for stated in found)
    agreeing = [not scaled and _agree(stated, unit, row, quantity) for stated in found]
    # A heading or a preamble may speak of other things too; a column of units cannot.
    if not found or (all(agreeing) if series.units else any(agreeing)):
        return []
    said = " and ".join(dict.fromkeys(stated.text for stated in found))
    if scaled:
        said = f'"{" ".join(series.heading)}"'
    return [
        f'{document.place}: for {series.name}, {source} says {said}, but {key} is "{unit}", and '
        "that is what is used. Check it."
    ]


def _agree(stated: Stated, unit: str, row: str, quantity: Quantity) -> bool:
    def measure(text: str) -> FlowUnit:
        if "/" not in text and quantity != "flow":
            found = FlowUnit(size_of(TABLES[quantity], text), "row")
        else:
            found = flow_unit(text) if quantity in ("flow", "volume") else depth_unit(text)
        if found.per == "row" and row == "week":
            return FlowUnit(found.size / 7, "day")
        return FlowUnit(found.size, found.per.replace("row", row))

    if row == "year" and stated.unit is None:
        stated = replace(stated, text=re.sub("(?i)(/| per )(year|yr|a)$", "", stated.text))
    try:
        one, other = measure(stated.unit or stated.text), measure(unit)
    except ValueError:
        return False
    return isclose(one.size, other.size, rel_tol=1e-5) and one.per == other.per
