"""Laws that the month must keep on any basin."""

import copy

import numpy as np
import pytest
from numpy.testing import assert_allclose

from policies.constant import Constant
from tests.networks import random_basin, random_inflow, system_of
from tests.playing import simulate
from tests.rights import with_rights
from tests.sim.by_programs import settle

TOLERANCE = 1e-7
SEEDS = range(40)


def case(seed, **options):
    rng = np.random.default_rng(seed)
    data = random_basin(rng, **options)
    return rng, data, random_inflow(rng, system_of(data))


def play(data, inflow, contract=120.0, storage=None):
    return simulate(system_of(data), Constant(contract), inflow, storage=storage)


def with_a_stage(data):
    stage = {"name": "Dry", "when": [{"storage_below": 60}], "until": [{"storage_above": 90}]}
    return data | {"stages": [stage | {"cut": {"D0": 0.3, "interruptible": 0.5}}]}


def room(out):
    """(months, lakes, traces) left under each lake's top."""
    pairs = zip(out.system.dams, out.system.capacity, strict=True)
    tops = [np.minimum(out.parameter(dam.top), capacity) for dam, capacity in pairs]
    return np.stack(tops, axis=1) - out.storage[1:]


@pytest.mark.parametrize("seed", SEEDS)
def test_water_is_conserved_at_every_place(seed):
    _, data, inflow = case(seed, tables=True)
    out = play(with_a_stage(data), inflow)
    history, names = out.history, out.system.places
    left = dict(zip(names, (out.inflow - history.flow).swapaxes(0, 1), strict=True))
    drawn = dict(
        zip([s.name for s in out.system.supplies], history.drawn.swapaxes(0, 1), strict=True)
    )
    for each in data["reservoirs"] + data["junctions"]:
        if "releases_to" in each:
            left[each["releases_to"]] += history.flow[:, names.index(each["name"])]
    for index, each in enumerate([data["firm"], data["interruptible"], *data["demands"]]):
        got = history.supplied[:, index]
        if "sources" in each:
            parts = [drawn[source.name] for source in out.system.demands[index].sources]
            assert_allclose(sum(parts), got, atol=TOLERANCE)
            for source, part in zip(each["sources"][1:], parts[1:], strict=True):
                left[source["at"]] -= part
        elif not each.get("instream"):
            left[each["at"]] -= got
        if "returns" in each:
            left[each["returns"]["to"]] += each["returns"]["share"] * got
    for each in data["transfers"]:
        left[each["from"]] -= drawn[each["name"]]
        left[each["to"]] += drawn[each["name"]]
    for index, each in enumerate(data["reservoirs"]):
        before, after = out.storage[:-1, index], out.storage[1:, index]
        area = each["area"]["slope"] * (before + after) / 2 + each["area"]["intercept"]
        if table := each.get("levels"):
            area = np.interp((before + after) / 2, table["storage"], table["area"])
        loss, wet = np.tile(each["evaporation"], 4)[:, None] * area, history.unmet[:, index] == 0
        assert_allclose(out.evaporation[:, index][wet], loss[wet], atol=TOLERANCE)
        gained = (1 + each.get("bank_storage", 0)) * (after - before)
        left[each["name"]] -= gained + out.evaporation[:, index]
    assert_allclose(list(left.values()), 0, atol=TOLERANCE)
    assert (
        min(each.min() for each in (history.flow, out.storage, out.deficit, room(out)))
        >= -TOLERANCE
    )


@pytest.mark.parametrize("seed", SEEDS)
def test_raising_a_junior_claim_never_harms_a_senior_one(seed):
    rng, data, inflow = case(seed)
    before = play(data, inflow)
    # Each month is played from the same storage, since a claim met today may cost anyone tomorrow.
    starts = before.storage[:-1:12].swapaxes(0, 1).reshape(before.system.lakes, -1)
    years = (
        inflow.reshape(4, 12, len(inflow[0]), -1)
        .transpose(1, 2, 0, 3)
        .reshape(12, len(inflow[0]), -1)
    )
    first = play(data, years, storage=starts)
    pumps = [pump["priority"] for pump in data["transfers"]]
    for number, junior in enumerate(data["demands"]):
        if any(junior["priority"] <= rank for rank in pumps):
            continue  # it may take the water that a transfer would have brought to a senior
        more = copy.deepcopy(data)
        more["demands"][number]["monthly"] = rng.uniform(40, 200)
        after = play(more, years, storage=starts)
        for index, senior in enumerate(first.system.demands):
            # A transfer that serves it does so at the transfer's own rank.
            if senior.priority.values[0] < min([junior["priority"], *pumps]):
                # A spill past a release limit is nobody's by right: a junior above may use it.
                limits = [first.parameter(dam.max_release)[0] for dam in first.system.dams]
                calm = (first.history.flow[0, : len(limits)] <= np.array(limits) + TOLERANCE).all(
                    axis=0
                )
                assert (after.deficit - first.deficit)[0, index, calm].max(initial=0) <= TOLERANCE


@pytest.mark.parametrize("seed", SEEDS)
def test_equal_claims_at_one_place_get_equal_shares(seed):
    rng, data, inflow = case(seed)
    twins = {"at": data["firm"]["at"], "priority": 2}
    data["demands"] += [twins | {"name": n, "monthly": rng.uniform(10, 200)} for n in "XY"]
    history = play(data, inflow).history
    shares = history.supplied[:, -2:] / history.asked[:, -2:]
    assert shares.min() < 1
    assert_allclose(shares[:, 0], shares[:, 1], atol=1e-9)


@pytest.mark.parametrize("seed", SEEDS)
def test_limits_are_passed_only_when_full_and_nothing_leaves_while_there_is_room(seed):
    _, data, inflow = case(seed, tables=True)
    out = play(with_a_stage(data), inflow)
    system, history = out.system, out.history
    owed = np.zeros_like(history.flow)
    for index, each in enumerate(system.demands):
        if each.instream:
            owed[:, each.place] = np.maximum(owed[:, each.place], history.asked[:, index])
    for lake, dam in enumerate(system.dams):
        over = history.flow[:, lake] > out.parameter(dam.max_release) + TOLERANCE
        unused = (history.flow > owed + TOLERANCE)[:, list(system.paths[lake])].all(axis=1)
        assert room(out)[:, lake][over | unused].max(initial=0) <= TOLERANCE


@pytest.mark.parametrize("seed", SEEDS)
def test_the_order_of_tables_changes_nothing(seed):
    rng, data, inflow = case(seed, tables=True)
    data = with_a_stage(data)
    mixed = {k: rng.permutation(v).tolist() if isinstance(v, list) else v for k, v in data.items()}
    a, other = play(data, inflow), system_of(mixed)
    places = [a.system.places.index(name) for name in other.places]
    demands = [[d.name for d in a.system.demands].index(each.name) for each in other.demands]
    b = play(mixed, inflow[:, places])
    assert_allclose(b.history.flow, a.history.flow[:, places], atol=TOLERANCE)
    assert_allclose(b.storage, a.storage[:, places[: other.lakes]], atol=TOLERANCE)
    assert_allclose(b.history.supplied, a.history.supplied[:, demands], atol=TOLERANCE)


def converted(value, key=""):
    """From Mm3, km2 and m to acre-feet, acres and feet."""
    volume, area, depth = 1e6 / 1233.48183754752, 1e6 / 4046.8564224, 1 / 0.3048
    volumes = "capacity initial dead_storage top max_release monthly demand most reserve storage "
    factors = dict.fromkeys((volumes + "storage_below storage_above").split(), volume)
    factors |= {"area": area, "intercept": area, "slope": area / volume, "evaporation": depth}
    if isinstance(value, dict):
        return {name: converted(each, name) for name, each in value.items()}
    if isinstance(value, list):
        return [converted(each, key) for each in value]
    return value * factors[key] if key in factors else value


@pytest.mark.parametrize("seed", SEEDS)
def test_the_choice_of_units_changes_nothing(seed):
    _, data, inflow = case(seed, tables=True)
    data, factor = with_a_stage(data), converted(1.0, "most")
    feet = converted(data) | {"units": {"volume": "AF", "area": "acre", "depth": "ft"}}
    a, b = play(data, inflow), play(feet, inflow * factor, 120 * factor)
    assert_allclose(b.storage / factor, a.storage, atol=TOLERANCE)
    assert_allclose(b.history.supplied / factor, a.history.supplied, atol=TOLERANCE)
    assert (a.history.on == b.history.on).all() and (a.failed == b.failed).all()


@pytest.mark.parametrize("seed", range(40))
def test_linear_programs_settle_a_month_in_the_same_way(seed):
    rng, data, inflow = case(seed)
    for n in range(10 if seed >= 30 else 0):  # so many plain claims are served all at once
        at = data["reservoirs"][n % len(data["reservoirs"])]["name"]
        data["demands"].append({"name": f"Town {n}", "at": at, "priority": 0, "monthly": 1.5})
    compare_with_programs(rng, data, inflow)


@pytest.mark.parametrize("seed", range(20))
def test_linear_programs_settle_a_month_with_rights_in_the_same_way(seed):
    rng, data, inflow = case(seed)
    compare_with_programs(rng, with_rights(rng, data, lookups=False), inflow)


def compare_with_programs(rng, data, inflow):
    out = play(data, inflow)
    system = out.system
    drawing = [index for index, each in enumerate(system.demands) if not each.instream]
    for t, trace in zip(rng.integers(48, size=2), rng.integers(6, size=2), strict=True):
        # No linear program can say "unless it is spilling", so a spill is given to it as the limit.
        limits = np.full(len(system.places), np.inf)
        for lake, dam in enumerate(system.dams):
            limits[lake] = max(dam.max_release.values[0], out.history.flow[t, lake, trace])
        month = system, t % 12, out.storage[t, :, trace], inflow[t, :, trace], 120, limits
        ends, short, moved = settle(*month, balances=out.history.credited[t, :, trace])
        pumps = slice(len(system.supplies) - len(moved), None)
        assert_allclose(out.history.drawn[t, pumps, trace], moved, atol=1e-5)
        assert_allclose(out.storage[t + 1, :, trace], ends, atol=1e-5)
        assert_allclose(out.deficit[t, drawing, trace], short, atol=1e-5)
