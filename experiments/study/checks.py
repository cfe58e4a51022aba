"""Problems that lie between a study's keys rather than in any one of them."""

from collections import Counter
from collections.abc import Iterator

from experiments.study.spec import Spec
from sim.errors import InputError, choices
from sim.limits import check_limit

SAMPLES = ("bootstrap", "held-out", "historical")


def too_large(spec: Spec) -> Iterator[str]:
    evaluation = spec.evaluation
    for what, size, key in (
        ("reservoirs", len(spec.reservoirs), "reservoirs"),
        ("policies", len(spec.policies), "policies"),
        ("years in a trace", evaluation.years, "evaluation.years"),
        ("traces × years", evaluation.traces * evaluation.years, "evaluation.traces"),
    ):
        try:
            check_limit(what, size, key)
        except InputError as error:
            yield str(error)


def _repeats(table: str, names: list[str]) -> Iterator[str]:
    for name, count in Counter(names).items():
        if count > 1:
            yield f'{table}: the name "{name}" is used {count} times.'


def network_problems(spec: Spec) -> Iterator[str]:
    """Whatever keeps the reservoirs from being a system at all."""
    names = [lake.name for lake in spec.reservoirs]
    yield from _repeats("reservoirs", names)
    below = {lake.name: lake.releases_to for lake in spec.reservoirs}
    for number, lake in enumerate(spec.reservoirs, start=1):
        key = f"reservoirs[{number}].releases_to ({lake.name})"
        if lake.releases_to is not None and lake.releases_to not in names:
            yield f'{key}: there is no "{lake.releases_to}". {choices(lake.releases_to, names)}'
        reached: str | None = lake.name
        for _ in names:
            reached = below.get(reached or "")
            if reached == lake.name:
                yield f"{key}: its water comes back to it. Water flows one way, to one outlet."
                break
    outlets = [name for name, target in below.items() if target is None]
    if len(outlets) > 1:
        yield (
            f"reservoirs: {', '.join(outlets)} have no releases_to, but there must be one outlet. "
            "Where rivers join below them, add a small reservoir there, with inflow = {}."
        )


def reservoir_problems(spec: Spec) -> Iterator[str]:
    for number, lake in enumerate(spec.reservoirs, start=1):
        key = f"reservoirs[{number}].{{}} ({lake.name.replace('{', '{{').replace('}', '}}')})"
        for name in ("initial", "final_target"):
            if (getattr(lake, name) or 0) > lake.capacity:
                yield f"{key.format(name)}: is above the capacity, {lake.capacity:,.12g}."
        if lake.dead_storage >= lake.capacity:
            yield (
                f"{key.format('dead_storage')}: must be below the capacity, {lake.capacity:,.12g}."
            )
        if any(lake.evaporation) and lake.area is None:
            yield f"{key.format('area')}: is required with evaporation."
        if lake.name.casefold() in ("year", "month", "trace", "end"):
            yield f"{key.format('name')}: clashes with a column of the results. Choose another."
        if lake.inflow and (lake.source or spec.inflows).file is None:
            yield f"{key.format('inflow')}: there is no file. Set inflows.file, or its source.file."
    if not any(lake.inflow for lake in spec.reservoirs):
        yield "reservoirs: none has an inflow."
    for name in ("area", "depth") if any(any(r.evaporation) for r in spec.reservoirs) else ():
        if getattr(spec.units, name) is None:
            yield f"units.{name}: is required with evaporation."
    capacity = sum(lake.capacity for lake in spec.reservoirs)
    if spec.operation.reserve > capacity:
        yield f"operation.reserve: is above the combined capacity, {capacity:,.12g}."
    if spec.firm.growth > 0 and (1 + spec.firm.growth) ** min(spec.evaluation.years, 1000) > 1e4:
        yield "firm.growth: demand would grow more than ten-thousandfold over evaluation.years."


def policy_problems(spec: Spec) -> Iterator[str]:
    yield from _repeats("policies", [each.name for each in spec.policies])
    adoptable = [each.name for each in spec.policies if each.kind != "foresight"]
    baseline = spec.evaluation.baseline
    if baseline is not None and baseline not in adoptable:
        yield (
            f'evaluation.baseline: "{baseline}" is not a policy that could be adopted. '
            f"{choices(baseline, adoptable)}"
        )
    if spec.ensemble and spec.ensemble.name in SAMPLES:
        yield f'ensemble.name: "{spec.ensemble.name}" is a built-in sample. Choose another.'
    optimising = [each.name for each in spec.policies if each.needs_prices]
    if optimising:
        yield from price_problems(spec, f'policy "{optimising[0]}"')
    for number, each in enumerate(spec.policies, start=1):
        if getattr(each, "meet_criteria", False) and not spec.criteria:
            yield f"policies[{number}].meet_criteria ({each.name}): the study has no [[criteria]]."


def price_problems(spec: Spec, needed_by: str) -> Iterator[str]:
    """Whatever would leave an optimiser with no sensible answer."""
    sold = spec.interruptible
    if sold.price <= 0:
        yield f"interruptible.price: must be above 0 for {needed_by}."
    elif sold.penalty <= sold.price:
        yield (
            f"interruptible.penalty: must be above the price for {needed_by}, or it pays to sell "
            "water that does not exist."
        )
    if spec.firm.penalty < sold.penalty:
        yield (
            f"firm.penalty: must be at least interruptible.penalty for {needed_by}, since firm "
            "demand comes first."
        )


def year_problems(spec: Spec, first: int, last: int) -> Iterator[str]:
    """`first` and `last` are the record's whole years."""
    evaluation = spec.evaluation
    fit, held = evaluation.fit_years or [first, last], evaluation.held_out_years
    for key, span in (("fit_years", fit), ("held_out_years", held)):
        if span is None:
            continue
        count = span[1] - span[0] + 1
        if span[0] < first or span[1] > last:
            yield f"evaluation.{key}: {span} is not within the record's years, {first} to {last}."
        elif count > 1 and (evaluation.neighbours or 0) > count - 1:
            yield (
                f"evaluation.neighbours: is {evaluation.neighbours}, but only {count - 1} of the "
                f"{key} have a successor."
            )
    if held and held[0] <= fit[1] and fit[0] <= held[1]:
        default = "" if evaluation.fit_years else ", by default the whole record"
        yield f"evaluation.held_out_years: {held} overlaps the fit years, {fit}{default}."
