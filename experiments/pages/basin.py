"""The basin as it was understood, for `check` and for the report's assumptions."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from experiments.common.items import Cell, Item, Table, prose, prose_table
from experiments.common.wording import NONE, counted, exact, listed
from experiments.pages.phrases import changes, dates, number, stage_effects, stage_rule, stated
from experiments.pages.words import Words
from experiments.pages.works import calendar_facts, works_table
from experiments.study.basin import Claim, Interruptible, Need, Reservoir
from experiments.study.changes import as_run_by
from experiments.study.lake_tables import NONE as NOTHING
from experiments.study.spec import Spec
from experiments.study.study import Study
from scenarios.monthly import is_lookup
from sim.system import UNBUILT, System

_RESERVE = "(the reserve)"


def _dam(words: Words, lake: Reservoir, loss: float) -> Iterator[str]:
    if is_lookup(lake.capacity):
        yield f"Capacity: {stated(words, 'capacity', lake.capacity)}."
    if works := [
        work.name for work in words.spec.works if "capacity" in work.set.get(lake.name, ())
    ]:
        yield f"Its capacity changes with {listed(works)}."
    if lake.top is not None:
        yield f"Top: {stated(words, 'top', lake.top)}."
    if lake.max_release is not None:
        yield f"Release limit, unless spilling: {stated(words, 'max_release', lake.max_release)}."
    if table := lake.levels:
        yield (
            f"Levels: {number(table.level[0])} to {number(table.level[-1])} {words.level_unit}, "
            f"in {counted(len(table.level), 'row')}."
        )
    if lake.evaporates:
        area = "the table's area" if lake.levels and lake.levels.area else "a straight-line area"
        yield (
            f"Evaporation: {stated(words, 'evaporation', lake.evaporation)}, on {area}, which is "
            f"{words.volume(loss)} in a typical year when full."
        )
    if lake.bank_storage:
        yield f"Banks hold a further {number(100 * lake.bank_storage)}%."
    if plant := lake.hydropower:
        labels = {"most": "at most", "min_level": "idle below"}
        facts = [
            f"{labels.get(key, key)} {stated(words, f'hydropower.{key}', value)}"
            for key, value in plant
            if value is not None
        ]
        yield f"Turbines: {', '.join(facts)}."
    if lake.priority is not None:
        yield f"It refills before run-of-river claims that rank after {number(lake.priority)}."
    if lake.final_target:
        yield f"Final target: {stated(words, 'final_target', lake.final_target)}."


def _places(words: Words, spec: Spec, system: System) -> Table:
    rows, capacity = (
        [],
        system.standing_in().capacity if system.year or spec.works else system.capacity,
    )
    capacity = np.where(capacity > UNBUILT * system.total_capacity, capacity, 0)
    for index in system.downhill:
        place = list(spec.places.values())[index]
        if isinstance(place, Reservoir):
            sizes = [exact(sizes[index]) for sizes in (capacity, system.initial, system.dead)]
            dam = system.dams[index]
            loss = float(system.monthly(dam.depth).sum() * dam.area(system.capacity[index]))
            notes = " ".join(_dam(words, place, loss)) or "No losses or limits."
        else:
            sizes = [NONE] * 3
            notes = f"A junction, with {'an' if place.inflow else 'no'} inflow of its own."
        below = prose(place.releases_to or "(the outlet)")
        rows.append([Cell(place.name), below, *map(Cell, sizes), prose(notes)])
    columns = ["Place", "Releases to", "Capacity", "At the start", "Dead", "Details"]
    caption = "Capacities are those of the first year." if system.changes_by_year else ""
    return Table(f"Places, from upstream down, in {words.unit}", columns, rows, caption)


def _asks(words: Words, claim: Claim, a_year: float) -> str:
    if not isinstance(claim, Need):
        return "what the policy contracts"
    text = f"{exact(a_year)} {words.unit} a year"
    if is_lookup(claim.demand):
        text = stated(words, "demand", claim.demand)
    if claim.demand is None:
        typical = "on average " if getattr(claim.monthly, "series", None) else ""
        total = "" if is_lookup(claim.monthly) else f": {typical}{text}"
        text = stated(words, "monthly", claim.monthly) + total
    return f"{text}, growing {number(100 * claim.growth)}% a year" if claim.growth else text


def _rights(run_of_river: bool | None, account: str | None) -> Iterator[str]:
    if run_of_river:
        yield "run-of-river, so takes no stored water"
    if account:
        yield f"held to the balance of {account}"


def _draws(words: Words, claim: Claim, sources: list[str], outlet: str) -> Iterator[str]:
    if claim.instream:
        yield f"Must flow past {claim.at or outlet}, and uses nothing up."
    elif not claim.sources:
        yield f"Draws at {claim.at or outlet}."
    if not claim.sources:
        yield from (f"It is {said}." for said in _rights(*claim.rights[0]))
    if claim.most is not None:
        yield f"Asks for at most {stated(words, 'most', claim.most)}. The rest is a planned cut."
    if claim.draw == "balanced":
        yield "Each source first gives what would leave the lakes equally full."
    for turn, (name, source) in enumerate(zip(sources, claim.sources or [], strict=True)):
        facts = [f"at {source.at}" if source.at else "outside the basin"]
        if source.most is not None:
            facts.append(f"up to {stated(words, 'most', source.most)}")
        if source.cost != NOTHING:
            facts.append(f"costing {stated(words, 'cost', source.cost)}")
        facts += _rights(*claim.rights[turn])
        yield f"{'Then' if turn else 'First'} {name}: {', '.join(facts)}."
    if claim.returns:
        yield f"Returns {number(100 * claim.returns.share)}% to {claim.returns.to}."
    prices = {"Sells at": claim.price} if isinstance(claim, Interruptible) else {}
    prices |= {"A shortfall costs": claim.penalty, "A cut costs": claim.cut_penalty}
    yield from (
        f"{text} {stated(words, 'cost', price)}." for text, price in prices.items() if price
    )


def _claims(words: Words, spec: Spec, system: System) -> Table:
    found: list[tuple[float, str, str, str]] = []
    if system.keep.ever_other_than(0):
        reserve = stated(words, "reserve", spec.operation.reserve)
        how = "Kept in the lakes, as combined storage, ahead of every claim below."
        found.append((spec.interruptible.priority, _RESERVE, reserve, how))
    outlet = system.places[system.outlet]
    claims = zip(spec.claims.values(), spec.source_names, system.demands, strict=True)
    for index, (claim, names, demand) in enumerate(claims):
        if claim is not spec.firm or demand.volume.ever_other_than(0):
            asks = _asks(words, claim, system.a_year(index))
            how = " ".join(_draws(words, claim, names, outlet))
            found.append((claim.priority, demand.name, asks, how))
    for transfer in spec.transfers:
        cost = (
            f" It costs {stated(words, 'cost', transfer.cost)}." if transfer.cost != NOTHING else ""
        )
        route = f"from {transfer.origin} to {transfer.to}"
        how = f"A transfer {route}, of what it has room or a use for.{cost}"
        how += "".join(
            f" It is {said}." for said in _rights(transfer.run_of_river, transfer.account)
        )
        found.append(
            (transfer.priority, transfer.name, f"up to {stated(words, 'most', transfer.most)}", how)
        )
    rows = []
    for rank, name, asks, how in sorted(found, key=lambda claim: claim[0]):
        priority = f"before {number(rank)}" if name == _RESERVE else number(rank)
        rows.append([Cell(name), Cell(priority), prose(asks), prose(how)])
    caption = (
        "Each claim gets all that it can without taking from an earlier one, and equal priorities "
        "get equal shares of what they ask. Losses and dead storage come before the claims at or "
        "below them. Once a transfer has moved, earlier claims are served again. The rest is "
        f"kept in the lakes, at a balance of {number(system.balance)}."
    )
    return Table("Order of claims", ["Claim", "Priority", "Asks for", "How"], rows, caption)


def _accounts(words: Words, spec: Spec, system: System) -> list[Table]:
    rows = []
    for keys, account in zip(spec.accounts, system.accounts, strict=True):
        said = []
        if account.months:
            kept = f"keeps {number(100 * keys.carryover)}% of" if keys.carryover else "loses"
            given = stated(words, "allocation", keys.allocation or 0)
            said.append(f"On {dates(account.months)} it {kept} what is left, and gets {given}.")
        if gain := keys.inflow_share:
            said.append(
                f"Every month it gains {number(100 * gain.share)}% of {gain.of}'s own inflow."
            )
        if keys.most is not None:
            said.append(f"It holds at most {stated(words, 'allocation', keys.most)}.")
        opens = "its allocation" if keys.allocation else "nothing"
        opens = opens if keys.initial is None else stated(words, "initial", keys.initial)
        rows.append((account.name, opens, " ".join(said) or "It never fills."))
    caption = "Claims of one priority share an account as they would a river."
    columns = ["Account", "Opens with", "Rule"]
    return [prose_table("Accounts", columns, rows, caption)] if rows else []


def _stages(words: Words, spec: Spec, title: str) -> list[Table]:
    rows = [(s.name, stage_rule(words, s), stage_effects(words, s)) for s in spec.stages]
    for index, ration in enumerate(spec.firm.stages, start=1):
        when = f"On while combined storage is below {stated(words, 'top', ration.below)}."
        effect = f"{number(100 * ration.cut)}% of firm demand is withheld"
        effect += ", which counts as a failure, and nothing is sold"
        rows.append((f"firm.stages[{index}]", when, effect))
    caption = (
        "Every stage is also read as a trace opens. All that are on apply, and the last word on "
        "each key stands. A planned cut is not a failure."
    )
    columns = ["Stage", "When", "While it is on"]
    return [prose_table(title, columns, rows, caption if spec.stages else "")] if rows else []


def _own(study: Study, words: Words, names: Sequence[str]) -> list[Item]:
    """Each policy's `set`, and its stages and order of claims where they are not the study's."""
    spec, rows, tables = study.spec, [], []

    def order(table: Table) -> list[list[Cell]]:
        return [row[:2] for row in table.rows]

    for policy in map(spec.policy, names):
        own, said = as_run_by(spec, policy), list(changes(words, policy.set))
        claims = _claims(words, own, study.system_of(policy.name))
        if order(claims) != order(_claims(words, spec, study.system)):
            tables.append(replace(claims, title=f"Order of claims under {policy.name}", caption=""))
        if policy.stages is not None:
            stages = listed(stage.name for stage in own.stages)
            said.append(f"it has its own stages: {stages}" if stages else "it has no stages")
        if policy.works is not None:
            said.append(f"it builds {listed(w.name for w in own.works if w.built) or 'nothing'}")
        if (own.stages, own.firm.stages) != (spec.stages, spec.firm.stages):
            for table in _stages(words, own, f"Stages under {policy.name}"):
                tables.append(replace(table, caption=""))
        if said:
            rows.append((policy.name, "; ".join(said)))
    changed = prose_table("What policies change", ["Policy", "For this policy alone"], rows)
    return [changed, *tables] if rows else []


def basin_items(study: Study, policies: Sequence[str]) -> list[Item]:
    spec, system, words = study.spec, study.system, Words(study.spec)
    basin = [
        _places(words, spec, system),
        _claims(words, spec, system),
        *_accounts(words, spec, system),
    ]
    basin += [*_stages(words, spec, "Stages"), *works_table(words, spec)]
    return [*calendar_facts(words, spec), *basin, *_own(study, words, policies)]
