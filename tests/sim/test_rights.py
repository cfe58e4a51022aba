"""Laws that rights must keep on any basin."""

import copy

import numpy as np
import pytest
from numpy.testing import assert_allclose

from tests.networks import random_inflow, system_of
from tests.rights import random_rights
from tests.sim.test_networks import TOLERANCE, converted, play

SEEDS = range(20)


def case(seed, **options):
    rng = np.random.default_rng(seed)
    data = random_rights(rng, **options)
    return rng, data, random_inflow(rng, system_of(data))


def claims(data):
    return [data["firm"], data["interruptible"], *data["demands"]]


def assert_same(a, b):
    assert_allclose(b.storage, a.storage, atol=TOLERANCE)
    for name in ("flow", "asked", "supplied", "drawn", "on"):
        assert_allclose(getattr(b.history, name), getattr(a.history, name), atol=TOLERANCE)


def reading(value, out, t):
    """(traces,): a number, or a lookup by storage or balance, as month `t` opens."""
    if not isinstance(value, dict):
        return value
    if value["by"] == "storage":
        found = sum(out.storage[t, out.system.names.index(name)] for name in value["of"])
    else:
        found = out.history.balance[t, [a.name for a in out.system.accounts].index(value["of"])]
    if value.get("stepped"):
        return np.take(value["value"], np.maximum(np.digitize(found, value["at"]) - 1, 0))
    return np.interp(found, value["at"], value["value"])


@pytest.mark.parametrize("seed", SEEDS)
def test_no_account_goes_below_zero_and_its_books_balance(seed):
    _, data, inflow = case(seed, tables=True)
    out = play(data, inflow)
    out.check_balance()
    history, supplies = out.history, [each.name for each in out.system.supplies]
    taken = [
        (p.get("account"), history.drawn[:, supplies.index(p["name"])]) for p in data["transfers"]
    ]
    for index, claim in enumerate(claims(data)):
        taken.append((claim.get("account"), history.supplied[:, index]))
        for keys, source in zip(
            claim.get("sources", []), out.system.demands[index].sources, strict=False
        ):
            taken.append((keys.get("account"), history.drawn[:, supplies.index(source.name)]))
    assert history.balance.min() >= 0
    for number, account in enumerate(data["accounts"]):
        assert (history.balance[0, number] == account.get("initial", 0)).all()
        for t in range(len(inflow)):
            left, given = history.balance[t, number], reading(account.get("allocation", 0), out, t)
            if t == 0:
                left = account.get("initial", given)
            elif t % 12 + 1 in account.get("months", [1] * ("allocation" in account)):
                left = account.get("carryover", 0) * left + given
            if gain := account.get("inflow_share"):
                left = left + gain["share"] * inflow[t, out.system.places.index(gain["of"])].clip(0)
            used = sum(got[t] for name, got in taken if name == account["name"])
            left = np.minimum(left, account.get("most", np.inf)) - used
            assert_allclose(history.balance[t + 1, number], left, atol=TOLERANCE)


@pytest.mark.parametrize("seed", SEEDS)
def test_run_of_river_claims_take_no_stored_water(seed):
    """With no other claims, those at or above a place get no more than its lakes could spare, and
    the lakes together lose nothing. One lake may, since what is left is kept in balance."""
    _, data, inflow = case(seed)
    data["transfers"] = []
    for claim in claims(data):
        for each in [claim, *claim.get("sources", [])]:
            each |= {"run_of_river": True} if each is claim or "at" in each else {}
    spare = np.maximum(inflow, 0)
    out, gained = play(data, spare.copy()), 0
    system, history = out.system, out.history
    for lake, dam in enumerate(system.dams):
        start, depth = out.storage[:-1, lake], out.parameter(dam.depth)
        hold = 1 + dam.bank + depth * dam.slope / 2
        alone = start - depth * dam.area(start) / hold
        kept = np.minimum(alone, np.minimum(out.parameter(dam.top), system.capacity[lake]))
        spare[:, lake] += hold * (alone - kept)
        gained += hold * (out.storage[1:, lake] - kept)
    assert gained.min() >= -TOLERANCE
    for index, demand in enumerate(system.demands):
        if demand.returns_to >= 0:
            spare[:, demand.returns_to] += history.supplied[:, index] * demand.returned.values[0]
    for place in system.downhill:
        spare[:, place] += spare[:, system.feeding(place)].sum(axis=1) - sum(out.drawn_at(place))
    assert spare.min() >= -TOLERANCE


@pytest.mark.parametrize("seed", SEEDS)
def test_a_flat_lookup_equals_its_constant(seed):
    rng, data, inflow = case(seed, tables=True, lookups=False)
    flat = copy.deepcopy(data)
    sources = [source for claim in claims(flat) for source in claim.get("sources", [])]
    for table in claims(flat) + sources + flat["reservoirs"] + flat["transfers"] + flat["accounts"]:
        for key in ("monthly", "most", "top", "max_release", "evaporation", "allocation", "cost"):
            if key in table:
                by = {"by": str(rng.choice(["storage", "inflow", "balance"])), "at": [10, 50, 200]}
                by |= {"of": "A0"} if by["by"] == "balance" else {}
                table[key] = by | {"value": [table[key]] * 3, "stepped": bool(rng.integers(2))}
    assert_same(play(data, inflow), play(flat, inflow))


@pytest.mark.parametrize("seed", SEEDS)
def test_an_endless_account_changes_nothing(seed):
    _, data, inflow = case(seed, tables=True, accounts=False)
    named = copy.deepcopy(data) | {"accounts": [{"name": "Endless", "allocation": 1e12}]}
    for claim in claims(named) + named["transfers"]:
        if not claim.get("instream"):
            claim["account"] = "Endless"
    assert_same(play(data, inflow), play(named, inflow))


def in_feet(value, key=""):
    if isinstance(value, dict) and "by" in value:
        points = {"at": converted(value["at"], "storage"), "value": in_feet(value["value"], key)}
        return value | points
    if isinstance(value, dict):
        return {name: in_feet(each, name) for name, each in value.items()}
    if isinstance(value, list):
        return [in_feet(each, key) for each in value]
    return converted(value, "storage" if key in ("allocation", "balance_below") else key)


@pytest.mark.parametrize("seed", SEEDS)
def test_the_choice_of_units_changes_nothing(seed):
    _, data, inflow = case(seed, tables=True)
    feet = in_feet(data) | {"units": {"volume": "AF", "area": "acre", "depth": "ft"}}
    factor = converted(1.0, "most")
    a, b = play(data, inflow), play(feet, inflow * factor, 120 * factor)
    for name in ("storage", "supplied", "balance"):
        assert_allclose(getattr(b.history, name) / factor, getattr(a.history, name), atol=TOLERANCE)
    assert (a.history.on == b.history.on).all() and (a.failed == b.failed).all()


@pytest.mark.parametrize("seed", SEEDS)
def test_the_order_of_any_tables_but_stages_changes_nothing(seed):
    rng, data, inflow = case(seed, tables=True)
    tables = ("reservoirs", "junctions", "demands", "transfers", "accounts")
    mixed = data | {key: rng.permutation(data[key]).tolist() for key in tables}
    a, other = play(data, inflow), system_of(mixed)
    places = [a.system.places.index(name) for name in other.places]
    b = play(mixed, inflow[:, places])
    assert_allclose(b.history.flow, a.history.flow[:, places], atol=TOLERANCE)
    assert_allclose(b.storage, a.storage[:, places[: other.lakes]], atol=TOLERANCE)
    for kind, name in (("demands", "supplied"), ("accounts", "balance")):
        names = [each.name for each in getattr(a.system, kind)]
        order = [names.index(each.name) for each in getattr(other, kind)]
        assert_allclose(
            getattr(b.history, name), getattr(a.history, name)[:, order], atol=TOLERANCE
        )
