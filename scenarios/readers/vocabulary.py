"""What the words of a heading say that its column holds. Only whole words count."""

import re
import unicodedata
from enum import Enum, auto
from functools import lru_cache

from scenarios.readers.series import plain


def _set(text: str) -> frozenset[str]:
    return frozenset(text.split())


INFLOW = _set("""inflow inflows fnf unimpaired natural naturalized naturalised afluencia afluente
    aportacion aporte aportes apport apports entrada entradas zufluss zulauf afflusso qin""")
FLOW = INFLOW | _set("""flow flows streamflow discharge dischrg runoff q caudal vazao vazoes debit
    abfluss durchfluss portata afvoer debiet natflow 00060""")
LEVEL = _set("""stage stg level levels height elevation elev depth nivel cota niveau hauteur
    wasserstand livello 00065""")
STORAGE = _set("""storage storages stor stored contents content inhalt speicherinhalt
    almacenamiento embalsado armazenamento stockage 00054""")
HELD = LEVEL | STORAGE | _set("ele wse wsel 00062")
EXTREME = _set("""max min maximum minimum maxima minima maximo minimo maxi mini peak highest lowest
    qmax qmin hq nq std stdev sd error percentile
    bound anomaly cumulative uncertainty""")
NOT_INFLOW = (
    HELD
    | EXTREME
    | _set("""outflow outflows out qout release releases spill spills spillway overflow outlet
    turbine diversion diversions withdrawal withdrawals abstraction pumping demand delivery supply
    evap evaporation et pet loss losses seepage capacity target area precip
    precipitation prcp ppt rain rainfall snow swe temp temperature tmax tmin tmean ph conductance
    conductivity turbidity salinity sediment velocity power energy generation price population
    salida salidas desembalse vertido defluencia defluente vertida turbinada evaporacion evaporacao
    lluvia chuva precipitacion precipitacao temperatura sortie sortant
    lacher pluie abgabe ausfluss ablauf verdunstung niederschlag temperatur""")
)
VALUE = _set("""value values val valor valeur wert valore waarde result obs observed mean average
    avg media medio moyen moyenne mittel mittelwert daily monthly va data total""")

_WATERS = _set("reservoir res lake pool river riv water surface gage gauge volume")
_SITE = """site station stn sta gauge gage location monitoringlocation estacao estacion posto
    messstelle stazione"""
_TAG = "(id|ids|no|nr|num|number|code|cd|codigo|name|nome|nombre|ref|reference)"
_SITES = re.compile(f"{_TAG}?(de|da)?({'|'.join(_SITE.split())}){_TAG}?|id")
_MEASURED = re.compile(
    f"(param|parameter|parametro|parametre|variable|variavel|element|measure|quantity|datatype"
    f"|sensor|sensortype|stat|statistic){_TAG}?"
)
_SERIES = re.compile(
    f"(ts|timeseries|series|serie|scenario|trace|run|member|model|version|duration|node|link){_TAG}?"
    "|(quality|qualitycontrol|qc|consistency)level(id|code)?|nivel(de)?consistencia|locwebds"
)
_UNITS = re.compile(
    "(ts|value|flow|measurement)?(units?|unidade?s?|unites?|einheit|uom)(ofmeasure(ment)?|symbol"
    "|name|code|cd)?"
)
_FLAGS = _set("""flag flags qualifier qualifiers cd approval status symbol sym remark remarks
    comment comments note notes quality qual qc grade estimated interpolation""")
_CODES = _set("""id no nr num number code codigo index count nu lat lon long latitude longitude
    type method metodo year month day dia hour week doy wy""")
_CALENDAR = _set("year yr wy wyt decade season quarter month week weekday day days doy")
_OF_CALENDAR = _set("water hydrologic hydrological calendar fiscal of in type class name no index")


class Role(Enum):
    """What a column that holds no measurement says of its row."""

    SITE = auto()
    MEASURED = auto()  # a parameter, a sensor or a statistic
    SERIES = auto()
    UNIT = auto()
    FLAG = auto()  # the quality of one value, which may change within a series
    CALENDAR = auto()


@lru_cache(maxsize=65_536)
def words(text: str) -> frozenset[str]:
    """Split at punctuation, digits and capitals; in lower case, without accents."""
    bare = re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFKD", text[:300]))
    spaced = re.sub("(?<=[a-z])(?=[A-Z])|(?<=Q)(?=[A-Z][a-z])", " ", bare)
    return frozenset(re.findall(r"[^\W\d_]+|\d+", spaced.casefold()))


def role(heading: str) -> Role | None:
    for pattern, found in (
        (_SITES, Role.SITE),
        (_MEASURED, Role.MEASURED),
        (_SERIES, Role.SERIES),
        (_UNITS, Role.UNIT),
    ):
        if pattern.fullmatch(plain(heading)):
            return found
    if words(heading) & _FLAGS:
        return Role.FLAG
    said = words(heading)
    return Role.CALENDAR if said & _CALENDAR and said <= _CALENDAR | _OF_CALENDAR else None


def is_measure(heading: str) -> bool:
    """Whether it names something that is measured, be it a flow or not."""
    return bool(words(heading) & (FLOW | NOT_INFLOW | VALUE))


def is_held(text: str) -> bool:
    """Whether it names a storage or a level, and no flow."""
    said = words(text)
    run_together = any("storage" in word or "elevation" in word for word in said)
    return bool(said & HELD or run_together) and not said & FLOW


def is_only_held(text: str) -> bool:
    """Whether it names a storage or a level in so many words, and so is not a place's name."""
    return is_held(text) and words(text) <= HELD | VALUE | _WATERS


def is_code(heading: str) -> bool:
    """Whether it names a column of identifiers, flags, counts or coordinates."""
    if plain(heading) in ("x", "y") or role(heading) not in (None, Role.CALENDAR):
        return True
    # "Gauge no 3" and "Station id 0815" name one site's flows.
    numbered = any(word.isdigit() for word in words(heading))
    return bool(words(heading) & _CODES) and not numbered and not words(heading) & FLOW
