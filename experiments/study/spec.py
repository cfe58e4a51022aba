"""Every key of a study file, declared once. The reference page is made from these classes."""

from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from experiments.measures.metrics import METRICS
from policies.kinds import AnyPolicy
from scenarios.readers.settings import Source
from sim import units
from sim.calendar import MONTHS
from sim.errors import choices
from sim.settings import (
    Amount,
    CalendarMonth,
    Count,
    DecisionMonths,
    Monthly,
    MonthlyAmounts,
    Name,
    Number,
    Positive,
    Settings,
    Share,
    Span,
)

EVEN = [1 / MONTHS] * MONTHS
NONE = [0.0] * MONTHS


def _unit(table: units.Table) -> AfterValidator:
    return AfterValidator(lambda text: units.lookup(table, text)[0])


def _adds_up(shares: list[float]) -> list[float]:
    if abs(sum(shares) - 1) > 0.01:
        raise ValueError(f"must be twelve shares that add up to 1, not to {sum(shares):.6g}")
    return shares


def _metric(name: str) -> str:
    if name not in METRICS:
        raise ValueError(f'"{name}" is not a metric. {choices(name, METRICS)}')
    return name


def _one_series(value: Any) -> Any:
    return {value: 1} if isinstance(value, str) else value


Pattern = Annotated[MonthlyAmounts, AfterValidator(_adds_up)]


class Units(Settings):
    """The units of every figure in the study and its results."""

    volume: Annotated[str, _unit(units.VOLUMES)]
    """Such as `"AF"`, `"kAF"` or `"Mm3"`."""
    area: Annotated[str, _unit(units.AREAS)] | None = None
    """Such as `"acre"` or `"km2"`. Required with evaporation."""
    depth: Annotated[str, _unit(units.DEPTHS)] | None = None
    """Such as `"ft"` or `"mm"`. Required with evaporation."""
    currency: Name = "$"
    """A label for money."""


class Inflows(Source):
    """The inflow record."""

    years: Span | None = None
    """`[first, last]`: use only these years. By default, every whole year."""
    share: Share | None = None
    """Available flow is max(0, `share` × total − `pass_through`), split pro rata by lake."""
    pass_through: MonthlyAmounts | None = None
    """Volume a month owed downstream."""
    synthetic: bool = False
    """Marks a made-up record, so that every page says so."""


class Area(Settings):
    """Surface area = `slope` × storage + `intercept`, given as such or fitted to a table."""

    slope: Amount | None = None
    """Area for each unit of storage."""
    intercept: Amount | None = None
    """Area when empty."""
    storage: list[Amount] | None = None
    """A table's storages."""
    area: list[Amount] | None = None
    """Its areas. The line is fitted by least squares, and the error of the fit is reported."""

    @model_validator(mode="after")
    def _one_form(self) -> Self:
        given = {name for name, value in self if value is not None}
        if given not in ({"slope", "intercept"}, {"storage", "area"}):
            raise ValueError("needs slope and intercept, or else the lists storage and area")
        if self.storage is not None and not 2 <= len(set(self.storage)) == len(
            self.area or []
        ) == len(self.storage):
            raise ValueError("needs two or more different storages, and one area for each")
        return self


class Recreation(Settings):
    """Eq. (4) and (5): a month's benefit is `intercept` + `slope` × mean storage, up to `cap`."""

    slope: MonthlyAmounts
    """Money a month for each unit of storage."""
    intercept: Monthly = NONE
    """Money a month: the paper's −F."""
    cap: MonthlyAmounts | None = None
    """The most that a month can be worth."""


class Reservoir(Settings):
    """One lake. Together they form a tree with one outlet, where both demands are drawn."""

    name: Name
    """What the results call it."""
    capacity: Positive
    """Storage when full, dead storage included."""
    inflow: Annotated[dict[str, Number], BeforeValidator(_one_series)]
    """Its own catchment: a series' name, or `{ series = factor, ... }` to add up. `{}` for none."""
    source: Source | None = None
    """Its own inflow file, with the file keys of `[inflows]`."""
    releases_to: Name | None = None
    """The lake below. Leave it out for the outlet."""
    initial: Amount | None = None
    """Storage at the start. By default, full."""
    dead_storage: Amount = 0.0
    """Storage that cannot be released, though it can evaporate."""
    final_target: Amount = 0.0
    """Eq. (9): the mean storage that the program must leave at its horizon."""
    area: Area | None = None
    """Required with `evaporation`."""
    evaporation: Monthly = NONE
    """Net depth a month. Negative where rain on the lake exceeds it."""
    recreation: Recreation | None = None
    """What its level is worth."""


class Stage(Settings):
    """A drought stage. While one holds, the cut counts as firm deficit and nothing else is sold."""

    below: Positive
    """It holds in any month that opens with combined storage below this."""
    cut: Annotated[float, Field(gt=0, le=1)]
    """The share of firm demand withheld. The deepest stage that holds applies."""


class Firm(Settings):
    """The demand that comes first."""

    demand: Amount
    """Volume in the first year."""
    growth: Annotated[float, Field(ge=-0.2, le=0.2)] = 0.0
    """Compound growth a year: 0.01 is 1%."""
    penalty: Amount = 0.0
    """Money for each unit not supplied. To optimise, at least `interruptible.penalty`."""
    pattern: Pattern = EVEN
    """Each month's share."""
    stages: list[Stage] = []
    """Drought stages."""


class Interruptible(Settings):
    """The water that a policy contracts."""

    price: Amount = 0.0
    """Money for each unit contracted. Policies that optimise need it above 0."""
    penalty: Amount = 0.0
    """Money for each unit contracted but not supplied. To optimise, above the price."""
    pattern: Pattern = EVEN
    """Each month's share of a contract."""
    stability: Share = 0.0
    """Eq. (10)'s β: the program keeps each planned contract above this share of the last."""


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
    seed: Annotated[int, Field(ge=0, lt=2**63)] = 1
    """Every random draw follows from it."""
    baseline: Name | None = None
    """The policy that others are compared with. By default, the first."""


class Ensemble(Settings):
    """Your own traces, as one more sample."""

    file: str
    """CSV or Parquet, with columns trace, year, month and one for each reservoir."""
    unit: Annotated[str, AfterValidator(lambda text: units.flow_unit(text) and text)]
    """A volume a month, or a rate."""
    name: Name = "ensemble"
    """What the results call the sample."""
    decimal: Literal[".", ","] | None = None
    """As in `[inflows]`."""
    missing_values: list[float] | None = None
    """As in `[inflows]`."""


class Criterion(Settings):
    """A bound that a policy must meet to be adopted."""

    metric: Annotated[str, AfterValidator(_metric)]
    """Any metric."""
    at_least: Number | None = None
    """Its lower bound. Shares run from 0 to 1."""
    at_most: Number | None = None
    """Its upper bound."""

    @model_validator(mode="after")
    def _bounded(self) -> Self:
        bounds = [each for each in (self.at_least, self.at_most) if each is not None]
        if not bounds or bounds != sorted(bounds):
            raise ValueError("needs at_least, at_most, or both with at_least the smaller")
        if METRICS[self.metric].unit == "share" and not all(0 <= each <= 1 for each in bounds):
            raise ValueError(f"{self.metric} is a share, from 0 to 1: write 99% as 0.99")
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
    firm: Firm
    interruptible: Interruptible = Interruptible()
    operation: Operation = Operation()
    evaluation: Evaluation = Evaluation()
    ensemble: Ensemble | None = None
    criteria: list[Criterion] = []
    policies: list[AnyPolicy] = []

    def as_data(self) -> dict[str, Any]:
        """Plain values, with every default filled in. `Spec.model_validate` reads them back."""
        return self.model_dump(mode="json", by_alias=True, exclude_none=True)

    @property
    def baseline(self) -> str | None:
        adoptable = (each.name for each in self.policies if each.kind != "foresight")
        return self.evaluation.baseline or next(adoptable, None)

    def policy(self, name: str) -> AnyPolicy:
        return next(each for each in self.policies if each.name == name)

    def decision_months(self, policy: AnyPolicy) -> tuple[int, ...]:
        operation = self.operation
        return tuple(policy.decision_months or operation.decision_months or [operation.year_start])
