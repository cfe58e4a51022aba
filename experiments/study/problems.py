"""Problems that lie between a study's keys rather than in any one of them."""

from collections.abc import Iterator

from experiments.study.basin import Need
from experiments.study.basin_problems import basin_problems, repeats
from experiments.study.changes import as_run_by
from experiments.study.keys import keyed
from experiments.study.lake_tables import NONE
from experiments.study.names import clashes, metrics_of
from experiments.study.right_problems import lookups_in
from experiments.study.spec import NAMED_TABLES, Spec
from policies.kinds import AnyPolicy
from scenarios.climates import LEAST_YEARS
from scenarios.monthly import highest
from sim.errors import InputError, Problem, choices
from sim.limits import check_limit

SAMPLES = ("bootstrap", "held-out", "historical")
PLAUSIBLE = "plausible"


def too_large(spec: Spec) -> Iterator[str]:
    evaluation = spec.evaluation
    sizes = [(table, len(getattr(spec, table)), table) for table in NAMED_TABLES]
    sizes += [
        ("years in a trace", evaluation.years, "evaluation.years"),
        ("traces × years", evaluation.traces * evaluation.years, "evaluation.traces"),
        (
            "traces × years",
            evaluation.plausible_traces * evaluation.years,
            "evaluation.climate_traces",
        ),
    ]
    for key, claim in spec.claims.items():
        sizes.append(("sources of a demand", len(claim.sources or []), f"{key}.sources"))
    for key, lake in keyed("reservoirs", spec.reservoirs):
        rows = len(lake.levels.level) if lake.levels and not lake.levels.file else 0
        sizes.append(("rows in a table of levels", rows, f"{key}.levels"))
    for key, policy in keyed("policies", spec.policies):
        sizes.append(("stages", len(policy.stages or []), f"{key}.stages"))
    for what, size, key in sizes:
        try:
            check_limit(what, size, key)
        except InputError as error:
            yield str(error)


def system_problems(spec: Spec) -> list[str]:
    """Whatever keeps the study's basin, or any policy's own, from being a system at all."""
    problems = basin_problems(spec)
    changes = [changer.set for changer in [*spec.works, *spec.policies]]
    for key, lake in keyed("reservoirs", spec.reservoirs):
        if not highest(lake.capacity) and not any(
            "capacity" in c.get(lake.name, ()) for c in changes
        ):
            problems.append(
                f"{key}.capacity ({lake.name}): must be greater than 0, unless a work or a policy "
                "sets it."
            )
    for key, policy in keyed("policies", [] if problems else spec.policies):
        if policy.changes_the_basin:
            try:
                own = as_run_by(spec, policy)
                found = [*too_large(own), *basin_problems(own, policy)]
            except InputError as error:
                found = list(error.args)
            problems += [f"{key} ({policy.name}): {problem}" for problem in found]
    return problems or list(clashes(spec))


def criteria_problems(spec: Spec) -> Iterator[Problem]:
    metrics = metrics_of(spec)
    for key, criterion in keyed("criteria", spec.criteria):
        metric = criterion.metric
        bounds = [bound for bound in (criterion.at_least, criterion.at_most) if bound is not None]
        if metric not in metrics:
            yield Problem(f"{key}.metric", f'"{metric}" is not a metric.', choices(metric, metrics))
        elif metrics[metric].unit == "share" and not all(0 <= bound <= 1 for bound in bounds):
            yield Problem(key, f"{metric} is a share, from 0 to 1:", "write 99% as 0.99.")


def policy_problems(spec: Spec) -> Iterator[str]:
    yield from repeats("policies", [policy.name for policy in spec.policies])
    adoptable = [policy.name for policy in spec.policies if policy.adoptable]
    baseline = spec.evaluation.baseline
    if baseline is not None and baseline not in adoptable:
        cause = f'"{baseline}" is not a policy that could be adopted.'
        yield Problem("evaluation.baseline", cause, choices(baseline, adoptable), "no policy")
    if (window := spec.evaluation.window or 0) > spec.evaluation.years:
        yield (
            f"evaluation.window: {window} years is longer than the traces, of "
            f"{spec.evaluation.years}."
        )
    if spec.evaluation.climate_traces and not spec.evaluation.confidence:
        yield "evaluation.climate_traces: needs evaluation.confidence."
    built_in = (*SAMPLES, PLAUSIBLE) if spec.evaluation.confidence else SAMPLES
    if spec.ensemble and spec.ensemble.name in built_in:
        yield f'ensemble.name: "{spec.ensemble.name}" is a built-in sample. Choose another.'
    priced = False  # the study's own prices are judged once, for the first policy to need them
    for key, policy in keyed("policies", spec.policies):
        try:
            own = as_run_by(spec, policy)
        except InputError:
            continue  # `system_problems` says why
        if policy.needs_prices and (policy.set or not priced):
            priced = priced or not policy.set
            yield from price_problems(own, f'policy "{policy.name}"')
        if not policy.adoptable and (reason := _no_ceiling(spec, policy)):
            yield (
                f"{key} ({policy.name}): foresight would not be a true ceiling here, "
                f"since {reason}. Remove it."
            )
        if getattr(policy, "meet_criteria", False) and not spec.criteria:
            where = f"{key}.meet_criteria ({policy.name})"
            yield Problem(where, "the study has no [[criteria]].", kind="no criteria")


def price_problems(spec: Spec, needed_by: str) -> Iterator[Problem]:
    """Whatever would leave an optimiser with no sensible answer."""

    def needs(key: str, what: str, reason: str = "") -> Problem:
        return Problem(key, f"must be {what} for {needed_by}{reason}.", kind="no price")

    sold = spec.interruptible
    price, penalty = highest(sold.price), highest(sold.penalty)
    if price <= 0:
        yield needs("interruptible.price", "above 0")
    elif penalty <= price:
        reason = ", or it pays to sell water that does not exist"
        yield needs("interruptible.penalty", "above the price", reason)
    for key, name, claim in spec.named_claims:
        if not isinstance(claim, Need) or claim.demand == 0:
            continue
        if key == "firm" and claim.priority <= sold.priority and highest(claim.penalty) < penalty:
            reason = ", since firm demand comes first"
            yield needs("firm.penalty", "at least interruptible.penalty", reason)
        elif claim.penalty == 0 and (key != "firm" or penalty):
            where = "firm.penalty" if key == "firm" else f"{key}.penalty ({name})"
            yield needs(where, "above 0", ", which would otherwise leave it dry at no cost")


def _no_ceiling(spec: Spec, ceiling: AnyPolicy) -> str | None:
    """Why some simulated run might not be one of the ceiling's plans, if there is a reason."""
    for policy in spec.policies:
        for stage in spec.stages_of(policy):
            if stage.cut or stage.set:
                return f'the program knows nothing of what stage "{stage.name}" changes'
        if policy.set != ceiling.set:
            return f'policy "{policy.name}" runs on a different system, by its `set`'
    own = as_run_by(spec, ceiling)
    if spec.works or spec.inflows.trend or any(place.trend for place in spec.places.values()):
        return "the program knows nothing of works or trends"
    for key, _ in lookups_in(own):
        return f"the program holds the lookup at {key} fixed"
    for key in (key for key, claim in own.claims.items() if claim.most is not None):
        return f"the program cannot price what {key}.most cuts"
    for lake in own.reservoirs:
        if lake.evaporates and lake.levels and lake.levels.area:
            return f"the program takes {lake.name}'s area as a straight line, not from its levels"
        if lake.hydropower and lake.hydropower.price != NONE:
            return f"the program holds the head of {lake.name}'s turbines fixed"
    return None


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
    if evaluation.confidence and last - first + 1 < LEAST_YEARS:
        yield (
            f"evaluation.confidence: needs a record of at least {LEAST_YEARS} whole years to fit "
            f"climates to, and this one has {last - first + 1}. Give a longer one, or drop "
            "the key."
        )
    elif evaluation.confidence and fit[1] - fit[0] + 1 < LEAST_YEARS:
        for key, policy in keyed("policies", spec.policies):
            if getattr(policy, "meet_criteria", False):
                yield (
                    f"{key}.meet_criteria ({policy.name}): tuning to a confidence "
                    f"needs at least {LEAST_YEARS} fit years, and there are {fit[1] - fit[0] + 1}."
                )
    if held and held[0] <= fit[1] and fit[0] <= held[1]:
        default = "" if evaluation.fit_years else ", by default the whole record"
        yield f"evaluation.held_out_years: {held} overlaps the fit years, {fit}{default}."
