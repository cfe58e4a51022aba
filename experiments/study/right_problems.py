"""Problems with rights, accounts and lookups, and the slips that are often made with them."""

from collections.abc import Iterator
from typing import Any

from experiments.study.basin import Claim, Need, Reservoir
from experiments.study.changes import every_basin
from experiments.study.keys import keyed, unknown
from experiments.study.spec import Spec
from scenarios.monthly import Lookup, numbers_of
from sim.errors import choices
from sim.settings import Settings, names_in

_WITHOUT_LOOKUPS = ("policies", "criteria", "levers", "levels", "evaluation", "set")


def lookups_in(table: Any, key: str = "") -> Iterator[tuple[str, Lookup]]:
    """Each with its key. Those of policies and of a `set` are found once they are applied."""
    if isinstance(table, Lookup):
        yield key, table
    elif isinstance(table, list) and table and isinstance(table[0], Settings):
        for own, inner in keyed(key, table):
            yield from lookups_in(inner, own)
    elif isinstance(table, Settings | dict):
        keys = table if isinstance(table, dict) else vars(table)
        for name, inner in keys.items():
            if inner and not (keys is not table and name in _WITHOUT_LOOKUPS):
                yield from lookups_in(inner, f"{key}.{name}".lstrip("."))


def gauge_problems(spec: Spec, what: str, of: Any, of_key: str, key: str) -> Iterator[str]:
    """With what a condition or a lookup goes by."""
    lakes, names = spec.lakes, names_in(of)
    if what == "year":
        if spec.evaluation.start_year is None:
            yield f"{key}: a lookup by year needs evaluation.start_year."
        if of and not key.startswith("inflows.trend"):
            yield f"{of_key}: a lookup by year has no `of`."
        elif of:
            yield from gauge_problems(spec, "inflow", of, of_key, key)
        return
    known, noun = {
        "inflow": ([p.name for p in spec.places.values() if p.inflow], "inflow of its own at "),
        "balance": (spec.account_names, "account "),
    }.get(what, (list(lakes), "reservoir "))
    for name in names:
        yield from unknown(of_key, name, known, noun)
    if what == "balance" and not names and len(known) != 1:
        yield f"{key}: name the account with `of`. {choices('', known)}"
    elif what == "level" and len(names or known) > 1:
        yield f"{key}: levels do not add up, so name one lake with `of`."
    elif what == "level" and (lake := lakes.get((names or known)[0])) and not lake.levels:
        yield f"{key}: {lake.name} has no table of levels."


def lookup_problems(spec: Spec, table: Any, key: str = "") -> Iterator[str]:
    """Of each lookup in a table."""
    for where, lookup in lookups_in(table, key):
        yield from gauge_problems(spec, lookup.by, lookup.of, f"{where}.of", f"{where}.by")


def _sources(spec: Spec, claim: Claim, key: str, who: str) -> Iterator[str]:
    accounts, stored = spec.account_names, False
    lakes = [lake.name for lake in spec.reservoirs]
    yield from unknown(f"{key}.account{who}", claim.account, accounts, "account ")
    sources = zip(claim.sources or [], claim.rights, strict=False)
    for number, (source, (run_of_river, _)) in enumerate(sources, start=1):
        own = f"{key}.sources[{number}]"
        yield from unknown(f"{own}.account{who}", source.account, accounts, "account ")
        if claim.account and source.account not in (None, claim.account):
            yield f"{own}.account{who}: the demand names another, and a claim can have only one."
        if source.run_of_river and source.at is None:
            yield f"{own}.run_of_river{who}: the source has no at, so it is not on the river."
        if run_of_river and stored:
            yield (
                f"{own}.run_of_river{who}: run-of-river sources are served first, so list it "
                "before the demand's other sources in the basin."
            )
        stored = stored or bool(source.at and not run_of_river)
        if claim.draw == "balanced" and source.at not in lakes:
            yield (
                f"{key}.draw{who}: a balanced draw is for lakes side by side, and source {number} "
                f"is {f'at {source.at}, which is not another lake' if source.at else 'outside'}."
            )
        elif claim.draw == "balanced":
            lakes.remove(str(source.at))


def right_problems(spec: Spec) -> Iterator[str]:
    """Of the study's accounts, its claims' rights, and its lookups."""
    for key, name, claim in spec.named_claims:
        yield from _sources(spec, claim, key, f" ({name})" if name != key else "")
    for table, transfer in keyed("transfers", spec.transfers):
        key = f"{table}.account ({transfer.name})"
        yield from unknown(key, transfer.account, spec.account_names, "account ")
    for table, account in keyed("accounts", spec.accounts):
        if gain := account.inflow_share:
            key = f"{table}.inflow_share.of ({account.name})"
            yield from gauge_problems(spec, "inflow", gain.of, key, key)
    yield from lookup_problems(spec, spec)


def _accounts(spec: Spec) -> Iterator[str]:
    """A policy, a stage or a work may be what puts an account to use, or fills it."""
    plans = every_basin(spec)
    used = {name for own in plans for claim in own.claims.values() for _, name in claim.rights}
    used |= {transfer.account for own in plans for transfer in own.transfers}
    changed = {name for own in plans for stage in own.stages for name in stage.set}
    changed |= {name for changer in [*spec.policies, *spec.works] for name in changer.set}

    def some(value: Any) -> bool:
        return bool(value and (any(numbers_of(value)) or getattr(value, "series", None)))

    for table, account in keyed("accounts", spec.accounts):
        key, gain = f"{table} ({account.name})", account.inflow_share
        if account.name not in used:
            yield f'{key}: nothing uses it. Give a claim account = "{account.name}".'
        allocation = account.allocation
        if isinstance(allocation, list):
            months = account.months or [spec.operation.year_start]
            allocation = [allocation[month - 1] for month in months]
        fills = some(allocation) or (gain and gain.share)
        if account.name not in changed and not (fills and some(account.most or 1.0)):
            spent = "once its initial balance is used" if account.initial else "at all"
            yield (
                f"{key}: it can never fill, so its claims get nothing {spent}. It needs an "
                "allocation in its months or an inflow_share, and room under its most."
            )


def _juniors(spec: Spec) -> Iterator[str]:
    """A lake is a senior's by its own rank to refill, or if an earlier demand draws at it."""
    outlet = next(place.name for place in spec.places.values() if place.releases_to is None)
    draws = [
        (key, name, claim, at)
        for key, name, claim in spec.named_claims
        for at in [source.at for source in claim.sources or []] or [claim.at or outlet]
        if isinstance(claim, Need) and claim.demand != 0 and not claim.instream
    ]
    unsaid = {
        key
        for key, claim in spec.claims.items()
        if not any(
            own.run_of_river is not None or own.account for own in [claim, *(claim.sources or [])]
        )
    }

    def owner(lake: Reservoir, junior: Claim, at: str | None) -> str:
        if at not in spec.downstream(lake.name):
            return ""
        if lake.priority is not None:
            return "has an earlier right to refill" if lake.priority < junior.priority else ""
        there = {name: claim.priority for _, name, claim, own in draws if own == lake.name}
        first = min(there, key=there.__getitem__, default="")
        return f"serves the senior {first}" if first and there[first] < junior.priority else ""

    for key, name, claim, at in draws:
        for lake in spec.reservoirs:
            if key in unsaid and (senior := owner(lake, claim, at)):
                unsaid.remove(key)
                yield (
                    f"{key} ({name}): it draws on the water stored in {lake.name}, which {senior}. "
                    "If its right is to the river's flow alone, set run_of_river = true. If it may "
                    "have stored water, set run_of_river = false."
                )


def right_cautions(spec: Spec) -> Iterator[str]:
    """Notes on rights that are allowed, but would not do what they seem to."""
    yield from _accounts(spec)
    yield from _juniors(spec)
    for key, stage in keyed("stages", spec.stages):
        if stage.months and stage.season and not set(stage.months) & set(stage.season):
            yield (
                f"{key} ({stage.name}): it is read only outside its season, when it is "
                "off. Add the season's first month to its months."
            )
