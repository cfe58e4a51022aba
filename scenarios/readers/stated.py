"""The unit that a file states, in a column of units, a heading or a preamble."""

import re
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from scenarios.readers.series import Document, Series
from scenarios.readers.vocabulary import FLOW, VALUE, words
from sim.units import DEPTHS, VOLUMES, flow_unit, lookup

_VOLUMES = {
    "AF": r"acre[ -]?f(?:ee|oo)?t|ac[ .-]*ft|af",
    "kAF": "kaf|taf",
    "MAF": "maf",
    "ft3": r"ft3|cu(?:bic|\.)? ?f(?:ee|oo)?t",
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
_ALSO_WORDS = {"af", "taf", "maf", "mg", "bg", "gl", "ml", "l", "mcm", "bcm"}
_RIVERS = {"river", "afon", "rio", "creek", "lake", "llyn", "at", "near", "fechan", "fawr"}
_NO_FLOW = re.compile(
    r"[(\[] ?(mm|cm|m|in|inches|ft|feet|met(?:re|er)s)(?: ?/ ?\w+)? ?[)\]]|_(mm|ft)$"
    r"|(?:^|\bunits?\W+)(mm|inches|feet|ft)(?: ?/ ?\w+)?$",
    re.IGNORECASE,
)


@dataclass(frozen=True)
class Stated:
    """`text` is the file's spelling, and `unit` a study's, if there is one. If it is not `sure`,
    it may be a name, or have a multiplier that was not understood.
    """

    text: str
    unit: str | None
    sure: bool = True


def _named(table: dict[str, str] | dict[float, str], text: str | None) -> str | float | None:
    return next((k for k, each in table.items() if re.fullmatch(each, text or "", re.I)), None)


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
    volume = next((name for name, each in VOLUMES.items() if np.isclose(each[0], size)), None)
    unit = f"{volume}/{period}" if period else volume
    return volume and {"ft3/s": "cfs"}.get(str(unit), unit)


def units_in(text: str) -> list[Stated]:
    """The units of flow and volume that a heading or a line of text names."""
    text = re.sub("10([³⁶⁹])", r"10^\1", text[:500]).replace("×", "x")
    text = re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFKD", text)).replace("\u2212", "-")
    text = re.sub(r"(?<=[a-zA-Z])(\^|\*\*)(?=3|-1)", "", text).replace("_", " ")
    found = []
    for match in _UNIT.finditer(text):
        before, after = text[: match.start()], text[match.end() :]
        if re.search(r"(?<![\w.-])[1-9][\d,.]{0,6} ?$", before) and not _UNREAD_SCALE.search(
            before[-8:]
        ):
            continue  # a quantity, as in "capacity 500 AF"
        if words(" ".join(after.split()[:1])) & {"creek", "river", "lake", "reservoir"}:
            continue  # a name
        sure = not _UNREAD_SCALE.search(f"{before[-24:]} {after[:24]}")
        word = match[0].lower()
        if word in _ALSO_WORDS:
            last = words(" ".join(before.split()[-1:]))
            closed = not after.strip() or after.lstrip()[0] in ")],;."
            opened = not before.strip() or before.rstrip()[-1] in "([,:="
            if match[0].istitle() or not closed or (last & _RIVERS and not opened) or word == "l":
                continue
            sure &= (
                opened
                or word == "af"
                or bool(last & (FLOW | VALUE | {"in", "unit", "units", "volume"}))
            )
        found.append(Stated(match[0], _spelling(match), sure))
    return found


def stated_units(document: Document, series: Series) -> tuple[str, list[Stated]]:
    """Where the unit is stated, and what is said there. The nearest statement is the one taken."""
    if document.unit:
        return "its format", [Stated(document.unit, document.unit)]
    if series.units:
        said = [
            Stated(text, next((s.unit for s in units_in(text) if s.sure), None))
            for text in series.units
        ]
        return "every row" if len(said) == 1 else "its column of units", said
    for source, texts in (("its heading", series.heading), ("its rows", series.labels)):
        if found := [each for text in texts for each in units_in(text)] or _depths(texts):
            return source, found
    # A title may give the unit of something else, unless it says that this is the unit.
    labelled = [text for text in document.preamble if re.search("unit(?!ed)", text, re.IGNORECASE)]
    return "the text around it", [
        replace(each, sure=each.sure and text in labelled)
        for text in document.preamble
        for each in units_in(text)
    ] or _depths(labelled)


def _depths(texts: Iterable[str]) -> list[Stated]:
    """Units of a level or of rain, which no flow has."""
    found = filter(None, map(_NO_FLOW.search, texts))
    return [Stated(match[match.lastindex or 0], None) for match in found]


def is_unit(text: str) -> bool:
    """Whether the text is a unit of flow or volume, and nothing more."""
    return any(len(each.text) >= len(text.replace("^", "")) for each in units_in(text))


def stated_unit(document: Document, series: Series) -> str | None:
    """The unit that the file states for the series, if that is beyond doubt."""
    found = {each.unit if each.sure else None for each in stated_units(document, series)[1]}
    return found.pop() if len(found) == 1 else None


def unit_clash(document: Document, series: Series, daily: bool, unit: str, key: str) -> list[str]:
    """A note, if the file states a unit other than the one given."""
    source, found = stated_units(document, series)
    agreeing = [_agree(each, unit, daily) for each in found]
    # A heading or a preamble may speak of other things too; a column of units cannot.
    if not found or (all(agreeing) if series.units else any(agreeing)):
        return []
    said = " and ".join(dict.fromkeys(each.text for each in found))
    return [
        f'{document.place}: for {series.name}, {source} says {said}, but {key} is "{unit}", and '
        "that is what is used. Check it."
    ]


def _agree(stated: Stated, unit: str, daily: bool) -> bool:
    try:
        a, b = flow_unit(stated.unit or stated.text), flow_unit(unit)
    except ValueError:
        try:
            return lookup(DEPTHS, stated.text) == lookup(DEPTHS, unit)
        except ValueError:
            return False
    row = "day" if daily else "month"
    same_period = a.per.replace("row", row) == b.per.replace("row", row)
    return bool(np.isclose(a.size, b.size)) and same_period
