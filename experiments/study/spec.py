"""The keys of a study file, with those of `basin`. The reference page is made from them."""

from math import ceil
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, Field, ValidationInfo, field_validator, model_validator

from experiments.study.basin import (
    Account,
    Claim,
    Demand,
    Firm,
    Interruptible,
    Junction,
    Place,
    Reservoir,
    Transfer,
)
from experiments.study.design_keys import DesignSettings, LeverSettings
from experiments.study.keys import keyed
from experiments.study.works import Work, Year
from policies.kinds import AnyPolicy
from policies.stages import StageSettings
from scenarios.climates import CLIMATES
from scenarios.monthly import Trend, highest
from scenarios.readers.settings import Source
from sim import units
from sim.settings import (
    Amount,
    CalendarMonth,
    Count,
    DecisionMonths,
    MonthlyAmounts,
    Name,
    Number,
    Settings,
    Share,
    Span,
)
from sim.timeline import windows

BASIN_TABLES = ("junctions", "demands", "transfers", "accounts", "stages", "works")
"""The lists of tables that a basin may have besides its reservoirs."""
NAMED_TABLES = ("reservoirs", *BASIN_TABLES, "policies")


def _unit(table: units.Table) -> AfterValidator:
    return AfterValidator(lambda text: units.lookup(table, text)[0])


class Units(Settings):
    """The units of every figure in the study and its results."""

    volume: Annotated[str, _unit(units.VOLUMES)]
    """Such as `"AF"`, `"kAF"` or `"Mm3"`."""
    area: Annotated[str, _unit(units.AREAS)] | None = None
    """Such as `"acre"` or `"km2"`. Required with evaporation."""
    depth: Annotated[str, _unit(units.DEPTHS)] | None = None
    """Such as `"ft"` or `"mm"`. Required with evaporation."""
    level: Annotated[str, _unit(units.DEPTHS)] | None = None
    """Of lake levels. By default, what the headings of the tables of levels say. Failing that,
    `"ft"` if `depth` is in feet or inches, and otherwise `"m"`."""
    currency: Name = "$"
    """A label for money."""

    @property
    def of_levels(self) -> str | None:
        return self.level or (self.depth and ("ft" if self.depth in ("ft", "in") else "m"))


class Inflows(Source):
    """The inflow record."""

    years: Span | None = None
    """`[first, last]`: use only these years. By default, every whole year."""
    share: Share | None = None
    """Available flow is max(0, `share` × total − `pass_through`), split pro rata by place."""
    pass_through: MonthlyAmounts | None = None
    """Volume a month owed downstream."""
    trend: Trend | None = None
    """A factor on positive available flow in every sample, usually a lookup by year. With `of`, at
    those places only."""
    synthetic: bool = False
    """Marks a made-up record, so that every page says so."""


class Operation(Settings):
    """How the lakes are run."""

    reserve: Amount = 0.0
    """Combined storage below which interruptible supply stops; eq. (7) in the program."""
    equity: Share = 0.0
    """Eq. (8)'s α: the program keeps a lake's fill above this share of the fill below it."""
    balance: Annotated[float, Field(ge=0.01, le=100)] = 1.0
    """The simulator aims a lake's fill at this multiple of the fill below it."""
    recreation_weight: Amount = 0.0
    """Eq. (1)'s ω."""
    year_start: CalendarMonth = 1
    """The month that opens the year: 10 for US water years. A year is named for its end."""
    decision_months: DecisionMonths | None = None
    """The months on whose first day contracts are set. By default, `year_start`."""


class Evaluation(Settings):
    """How policies are tested."""

    fit_years: Span | None = None
    """`[first, last]`: all that policies may learn from. By default, the whole record."""
    held_out_years: Span | None = None
    """`[first, last]`: years that no policy sees, for the `held-out` sample."""
    traces: Count = 500
    """Traces in each bootstrap sample."""
    years: Count = 50
    """Years in a trace."""
    neighbours: Count | None = None
    """Eq. (15)'s k. By default, the square root of the number of years resampled."""
    balanced: bool = False
    """Resample so that every year is drawn equally often. Without it, as in the paper, some years
    are favoured, and the first is never drawn again."""
    confidence: Annotated[float, Field(ge=0.5, le=0.99)] | None = None
    """Adds the sample `plausible`, of 100 climates that could have produced the record. To pass, a
    policy must also meet each criterion in this share of them. 0.9 is usual."""
    climate_traces: Count | None = None
    """Traces of each plausible climate. By default, one for every 25 of `traces`."""
    seed: Annotated[int, Field(ge=0, lt=2**63)] = 1
    """Every random draw follows from it."""
    start_year: Year | None = None
    """The first year of every trace, the historical replay's too. It gives the study a calendar."""
    window: Count | None = None
    """A criterion must hold in every run of so many years. By default, 10 with `start_year`."""
    discount_rate: Annotated[float, Field(ge=0, le=0.5)] = 0.0
    """A year, for `present_value` and the annuities of works: 0.03 is 3%."""
    baseline: Name | None = None
    """The policy that others are compared with. By default, the first."""

    def windows(self, years: int | None = None) -> list[tuple[int, int]]:
        """As `sim.timeline.windows`, for traces of so many years; or none, in a study without."""
        length = self.window or (10 if self.start_year else 0)
        return windows(years or self.years, length) if length else []

    @property
    def plausible_traces(self) -> int:
        return CLIMATES * (self.climate_traces or ceil(self.traces / 25)) if self.confidence else 0


def _column(value: Any) -> Any:
    if not (isinstance(value, str) and value.strip()) and not (type(value) is int and value > 0):
        raise ValueError("must be a heading in quotes, or a column's number from 1")
    return value


_OF_RUNS = ("years", "run_years", "step", "wrap")
_OF_TABLES = ("file", "unit", "sha256", "member", "sheet", "encoding", "header_row")
_OF_FILES = (*_OF_TABLES, "decimal", "missing_values")
_ENSEMBLE_KEYS = {
    "traces": tuple(key for key in Source.model_fields if key != "fill_gaps"),
    "annual": (*_OF_FILES, *_OF_RUNS, "column", "scale"),
    "record": _OF_RUNS,
}


class _EnsembleKind(Settings):
    """Apart, so that it is checked before the keys that depend on it."""

    kind: Literal["traces", "annual", "record"] = "traces"
    """`"traces"`: your own, by month. `"annual"`: runs of years from a long annual record, such as
    tree rings. `"record"`: runs of years from the study's own record."""


class Ensemble(Source, _EnsembleKind):
    """One more sample: [your own traces, or runs of years](inputs.md#ensembles). Its file takes the
    keys of `[inflows]` that say how to read one, but for `fill_gaps`."""

    file: str | None = Field(None, validate_default=True)
    """Required, but for `"record"`. Traces are text, .xlsx, Parquet or RiverWare's RDF: columns
    trace, year, month and one for each place with an inflow, or any dated table. An annual record
    has a row a year."""
    unit: str | None = Field(None, validate_default=True)
    """A volume in each row, or a rate. Required with `file`, but for RDF that states its units,
    which it must not contradict."""
    name: Name = "ensemble"
    """What the results call the sample."""
    column: Annotated[Any, AfterValidator(_column)] = None
    """The annual record's flows, where it has several columns: a heading, or a number from 1."""
    scale: Literal["mean", "mean-and-spread"] | None = None
    """What of the annual record to match to the study's record. By default, nothing."""
    years: Span | None = None
    """`[first, last]`: cut runs from these years only. By default, from all."""
    run_years: Count | None = None
    """Years in a run. By default, `evaluation.years`."""
    step: Count | None = None
    """Years from the start of one run to the start of the next. By default, 1."""
    wrap: bool | None = None
    """Whether runs go on from the last year to the first. By default, only for `"record"`."""

    series: dict[str, Name] = {}
    """`{ PLACE = NAME }`, for traces whose series are not named as the places."""
    judge: bool = False
    """Whether the criteria must also hold on this sample."""

    @field_validator(*Source.model_fields, *_OF_RUNS, "column", "scale")
    @classmethod
    def _suits_the_kind(cls, value: Any, info: ValidationInfo) -> Any:
        kind, key = info.data.get("kind"), info.field_name
        kinds = [other for other, keys in _ENSEMBLE_KEYS.items() if key in keys]
        if value is not None and not kinds:
            raise ValueError("is not for an ensemble, which can have no gaps")
        if kind and value is not None and kind not in kinds:
            suited = " or ".join(f'"{kind}"' for kind in kinds)
            raise ValueError(f'is for kind = {suited}, and this ensemble\'s kind is "{kind}"')
        required = ("file", "unit") if kind == "annual" else ("file",)
        if value is None and kind in kinds and key in required:
            raise ValueError("this key is required")
        return value

    @property
    def needs_unit(self) -> bool:
        """Traces may be RDF, which shows only once the file is read."""
        return self.kind == "annual"


class Criterion(Settings):
    """A bound that a policy must meet to be adopted."""

    metric: str
    """Any metric."""
    at_least: Number | None = None
    """Its lower bound. Shares run from 0 to 1."""
    at_most: Number | None = None
    """Its upper bound."""

    @model_validator(mode="after")
    def _bounded(self) -> Self:
        bounds = [bound for bound in (self.at_least, self.at_most) if bound is not None]
        if not bounds or bounds != sorted(bounds):
            raise ValueError("needs at_least, at_most, or both with at_least the smaller")
        return self


class Spec(Settings):
    """The top of the file."""

    format: Literal[1]
    """The version of this layout."""
    name: Name = "Untitled study"
    """The report's title."""
    description: Annotated[str, Field(max_length=2000)] = ""
    """A few words under the title."""
    units: Units
    inflows: Inflows = Inflows()
    reservoirs: Annotated[list[Reservoir], Field(min_length=1)]
    junctions: list[Junction] = []
    demands: list[Demand] = []
    firm: Firm = Firm(demand=0)
    interruptible: Interruptible = Interruptible()
    transfers: list[Transfer] = []
    accounts: list[Account] = []
    stages: list[StageSettings] = []
    works: list[Work] = []
    operation: Operation = Operation()
    evaluation: Evaluation = Evaluation()
    ensemble: Ensemble | None = None
    criteria: list[Criterion] = []
    policies: list[AnyPolicy] = []
    levers: list[LeverSettings] = []
    design: DesignSettings = DesignSettings.model_validate({})

    def as_data(self) -> dict[str, Any]:
        """Plain values, with every default filled in. `Spec.model_validate` reads them back."""
        return self.model_dump(mode="json", by_alias=True, exclude_none=True)

    @property
    def places(self) -> dict[str, Place]:
        """By their keys, in the system's order, as is the next."""
        return dict([*keyed("reservoirs", self.reservoirs), *keyed("junctions", self.junctions)])

    @property
    def claims(self) -> dict[str, Claim]:
        others = dict(keyed("demands", self.demands))
        return {"firm": self.firm, "interruptible": self.interruptible} | others

    @property
    def named_claims(self) -> list[tuple[str, str, Claim]]:
        """Each after its key and its name."""
        return [(key, getattr(claim, "name", key), claim) for key, claim in self.claims.items()]

    @property
    def lakes(self) -> dict[str, Reservoir]:
        return {lake.name: lake for lake in self.reservoirs}

    @property
    def place_names(self) -> list[str]:
        return [place.name for place in self.places.values()]

    @property
    def account_names(self) -> list[str]:
        return [account.name for account in self.accounts]

    def downstream(self, name: str) -> list[str]:
        """The places below one, nearest first. A loop is followed once round."""
        below = {place.name: place.releases_to for place in self.places.values()}
        found: list[str] = []
        while (name := below.get(name) or "") and name not in found:
            found.append(name)
        return found

    @property
    def total_capacity(self) -> float:
        """With each lake at its `largest`."""
        return sum(map(self.largest, self.reservoirs))

    def largest(self, lake: Reservoir) -> float:
        """The greatest capacity that a lake has in any year, with any work that is built."""
        sizes = [work.set.get(lake.name, {}).get("capacity") for work in self.works if work.built]
        sizes = [size.get("value") if isinstance(size, dict) else [size] for size in sizes]
        stated = (size for some in sizes if isinstance(some, list) for size in some)
        numbers = (size[0] if isinstance(size, list) and size else size for size in stated)
        return max([highest(lake.capacity), *(n for n in numbers if type(n) in (int, float))])

    @property
    def inflow_names(self) -> list[str]:
        """The places that tables of inflows show: every reservoir, and each junction with one."""
        return [
            place.name for place in (*self.reservoirs, *(j for j in self.junctions if j.inflow))
        ]

    @property
    def demand_names(self) -> list[str]:
        return ["firm", "interruptible", *(demand.name for demand in self.demands)]

    @property
    def source_names(self) -> list[list[str]]:
        """For each demand. A source with no name is called after its demand and its place."""
        found = []
        for _, demand, claim in self.named_claims:
            names: list[str] = []
            for source in claim.sources or []:
                name = f"{demand} from {source.at or 'outside'}"
                names.append(source.name or (f"{name} {len(names) + 1}" if name in names else name))
            found.append(names)
        return found

    @property
    def baseline(self) -> str | None:
        adoptable = (policy.name for policy in self.policies if policy.adoptable)
        return self.evaluation.baseline or next(adoptable, None)

    def policy(self, name: str) -> AnyPolicy:
        return next(policy for policy in self.policies if policy.name == name)

    def stages_of(self, policy: AnyPolicy) -> list[StageSettings]:
        """Its own, or else the study's, before any `set`."""
        return self.stages if policy.stages is None else policy.stages

    def decision_months(self, policy: AnyPolicy) -> tuple[int, ...]:
        operation = self.operation
        return tuple(policy.decision_months or operation.decision_months or [operation.year_start])
