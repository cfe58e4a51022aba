"""Laws of transfers, sources and losses on random basins, and cases by hand."""

import copy

import numpy as np
import pytest
from numpy.testing import assert_allclose
from pytest import approx

from policies.constant import Constant
from tests.networks import lake, played, random_basin, random_inflow, system_of
from tests.playing import simulate

TOLERANCE = 1e-7
SEEDS = range(40)


def case(seed):
    """A basin, and 200 traces that each open in a state of their own."""
    rng = np.random.default_rng(seed)
    data = random_basin(rng)
    system = system_of(data)
    storage = system.capacity[:, None] * np.clip(rng.uniform(-0.4, 1.2, (system.lakes, 200)), 0, 1)
    return rng, data, random_inflow(rng, system, years=1, traces=200), storage


def play(data, inflow, storage):
    outcome = simulate(system_of(data), Constant(120), inflow, storage=storage)
    outcome.check_balance()
    return outcome


def places(data):
    return [place["name"] for place in data["reservoirs"] + data["junctions"]]


@pytest.mark.parametrize("seed", SEEDS)
def test_a_source_or_transfer_that_gives_nothing_changes_nothing(seed):
    rng, data, inflow, storage = case(seed)
    more = copy.deepcopy(data)
    for demand in (demand for demand in more["demands"] if not demand.get("instream")):
        sources = demand.setdefault("sources", [{"at": demand.pop("at", None)}])
        idle = {"name": f"Idle {demand['name']}", "most": 0}
        idle |= {"at": str(rng.choice(places(data)))} if rng.random() < 0.5 else {}
        sources.insert(int(rng.integers(len(sources) + 1)), idle)
    for priority in (0, 2, 50, 51, 110):
        to = str(rng.choice([reservoir["name"] for reservoir in data["reservoirs"]]))
        origin = str(rng.choice([name for name in places(data) if name != to]))
        pump = {"name": f"Idle {priority}", "from": origin, "to": to, "most": 0}
        more["transfers"].append(pump | {"priority": priority})
    before, after = play(data, inflow, storage), play(more, inflow, storage)
    for name in ("storage", "flow", "supplied"):
        assert_allclose(getattr(after.history, name), getattr(before.history, name), atol=TOLERANCE)


@pytest.mark.parametrize("seed", SEEDS)
def test_a_larger_source_never_harms_its_demand(seed):
    rng, data, inflow, storage = case(seed)
    sources = [{"at": str(rng.choice(places(data))), "most": 6} for _ in range(2)]
    sources.insert(int(rng.integers(3)), {"most": 2})
    data["demands"].append({"name": "City", "monthly": 25, "priority": 2, "sources": sources})
    before = play(data, inflow, storage).history.supplied[0, -1]
    for source in sources:
        source["most"] *= rng.uniform(1, 4)
        after = play(data, inflow, storage).history.supplied[0, -1]
        assert (after >= before - TOLERANCE).all()
        before = after


def with_a_pumped_city(rng, data, most):
    """The city is senior to all, on a lake off the river, and the pump is the only transfer."""
    outlet = next(p for p in data["reservoirs"] + data["junctions"] if "releases_to" not in p)
    pump = {"name": "Pump", "from": str(rng.choice(places(data))), "to": "Store", "most": most}
    store = {"name": "Store", "inflow": {}, "capacity": 20, "releases_to": outlet["name"]}
    city = {"name": "City", "at": "Store", "monthly": 30, "priority": 0}
    return data | {
        "reservoirs": [*data["reservoirs"], store | {"max_release": 0}],
        "demands": [*data["demands"], city],
        "transfers": [pump | {"priority": float(rng.choice([0, 1.5, 50, 110]))}],
    }


def pumped_case(seed):
    rng, data, inflow, storage = case(seed)
    inflow = np.insert(inflow, len(storage), 0, axis=1)
    storage = np.vstack([storage, rng.uniform(0, 20, 200)])
    return with_a_pumped_city(rng, data, rng.uniform(5, 40)), inflow, storage


@pytest.mark.parametrize("seed", SEEDS)
def test_a_larger_pump_never_harms_the_city_that_it_serves(seed):
    data, inflow, storage = pumped_case(seed)
    before = play(data, inflow, storage).history.supplied[0, -1]
    for _ in range(3):
        data["transfers"][0]["most"] *= 2
        after = play(data, inflow, storage).history.supplied[0, -1]
        assert (after >= before - TOLERANCE).all()
        before = after


@pytest.mark.parametrize("seed", SEEDS)
def test_a_city_is_short_only_if_its_pump_lacks_capacity_or_water(seed):
    data, inflow, storage = pumped_case(seed)
    (pump,) = data["transfers"]
    got = play(data, inflow, storage).history.supplied[0, -1]
    # What no earlier claim has taken is what a demand in the pump's place could draw.
    intake = {"name": "Intake", "at": pump["from"], "priority": pump["priority"]}
    demands = [*data["demands"], intake | {"monthly": pump["most"]}]
    there = play(data | {"demands": demands, "transfers": []}, inflow, storage)
    # A spill past a release limit is nobody's by right, and depends on what is drawn.
    limits = np.array([dam.max_release.values[0] for dam in there.system.dams])
    calm = (there.history.flow[0, : len(limits)] <= limits[:, None] + TOLERANCE).all(axis=0)
    could = np.minimum(storage[-1] + there.history.supplied[0, -1], 30)
    assert calm.any()
    assert (got >= could - TOLERANCE)[calm].all()


SEA = {"name": "Sea"}


def pumped(lakes, transfers, demands, **inflows):
    """Lakes side by side, and a river R beside them: what each pump and demand gets in a month."""
    data = {
        "reservoirs": [lake(name, releases_to="Sea", **keys) for name, keys in lakes.items()],
        "junctions": [{"name": "R", "inflow": "R", "releases_to": "Sea"}, SEA],
        "transfers": [
            {"name": f"T{number}", "from": origin, "to": to, "most": most, "priority": priority}
            for number, (origin, to, most, priority) in enumerate(transfers)
        ],
        "demands": [{"name": f"D{number}"} | keys for number, keys in enumerate(demands)],
    }
    history = played(data, **inflows).history
    return list(history.drawn[0, :, 0]), list(history.supplied[0, 2:, 0])


@pytest.mark.parametrize("priorities", [(50, 50), (40, 50), (50, 40)])
def test_water_passes_along_a_chain_of_pumps_in_one_month(priorities):
    lakes = {"A": {"capacity": 1, "initial": 0}, "B": {"capacity": 1, "initial": 0}}
    chain = [("R", "A", 50, priorities[0]), ("A", "B", 100, priorities[1])]
    moved, got = pumped(lakes, chain, [{"at": "B", "monthly": 30}], R=500)
    assert (moved, got) == (approx([32, 31]), approx([30]))


def test_a_demand_of_the_pumps_own_priority_drinks_its_water():
    city = {"at": "A", "monthly": 30, "priority": 50}
    assert pumped({"A": {"initial": 0}}, [("R", "A", 20, 50)], [city], R=500)[1] == approx([20])


def test_water_that_a_full_lake_would_spill_is_left_to_later_claims():
    demands = [{"at": "A", "monthly": 3}, {"at": "R", "monthly": 9, "priority": 60}]
    moved, got = pumped({"A": {}}, [("R", "A", 10, 50)], demands, R=10)
    assert (moved, got) == (approx([3]), approx([3, 7]))


@pytest.mark.parametrize(("priorities", "moved"), [((40, 50), [9, 0]), ((50, 50), [4.5, 4.5])])
def test_the_junior_pump_gives_back_first_and_equals_alike(priorities, moved):
    pumps = [("R", "A", 10, priorities[0]), ("R", "A", 10, priorities[1])]
    assert pumped({"A": {}}, pumps, [{"at": "A", "monthly": 9}], R=500)[0] == approx(moved)


def test_pumps_in_a_ring_between_full_lakes_move_nothing():
    ring = [("A", "B", 10, 40), ("B", "A", 7, 50)]
    assert pumped({"A": {}, "B": {}}, ring, [])[0] == approx([0, 0])


@pytest.mark.parametrize("below", [0.001, 3])
def test_a_pump_between_lakes_that_share_a_draft_stops_where_it_could_give_nothing_back(below):
    # B opens full and its city takes 40. While B is the fuller, it serves the demand below, and
    # that much can be given back. They end equally full at 100 − 40 + x = 90 − x − `below`.
    demands = [{"at": "B", "monthly": 40}, {"at": "Sea", "monthly": below}]
    moved, _ = pumped({"A": {"initial": 90}, "B": {}}, [("A", "B", 60, 50)], demands)
    assert moved == approx([(30 - below) / 2], abs=1e-6)


def above_a_dry_lake(*demands, **tables):
    """A river of 10 passes Weir, to an empty lake that loses 4. What each demand gets."""
    dry = lake("A", initial=0, evaporation=1, area={"slope": 0, "intercept": 4})
    data = {
        "junctions": [{"name": "Weir", "inflow": "Weir", "releases_to": "A"}],
        "reservoirs": [dry],
        "demands": [
            {"name": f"D{number}", "at": at, "monthly": asks, "priority": priority}
            for number, (at, asks, priority) in enumerate(demands)
        ],
    }
    return list(played(data | tables, Weir=10).history.supplied[0, 2:, 0])


@pytest.mark.parametrize(
    ("demands", "expected"),
    [
        ([("Weir", 8, 1), ("A", 5, 2)], [8, 0]),
        ([("Weir", 3, 1), ("A", 5, 2)], [3, 3]),
        ([("Weir", 8, 2), ("A", 1, 1)], [5, 1]),
        ([("Weir", 8, 2), ("A", 0, 1)], [8, 0]),
        ([("Weir", 4, 1), ("A", 16, 1)], [2, 4]),  # 2 and 8, but for the loss
    ],
)
def test_losses_come_before_claims_at_or_below_them(demands, expected):
    assert above_a_dry_lake(*demands) == approx(expected)


def test_the_reserve_is_a_claim_at_the_lake():
    assert above_a_dry_lake(("Weir", 8, 101), operation={"reserve": 1}) == approx([5])


def test_pumped_water_refills_dead_storage_before_it_is_drawn():
    lakes = {"A": {"initial": 2, "dead_storage": 5}}
    assert pumped(lakes, [("R", "A", 10, 50)], [{"at": "A", "monthly": 30}], R=50)[1] == approx([7])


def test_an_equal_pump_out_of_a_lake_waits_until_its_senior_city_has_drunk():
    lakes = {"A": {"initial": 4}, "B": {"initial": 0}}
    pumps = [("R", "A", 15, 50), ("A", "B", 60, 50)]
    moved, got = pumped(lakes, pumps, [{"at": "A", "monthly": 17}], R=500)
    assert (moved, got) == (approx([15, 2]), approx([17]))


@pytest.mark.parametrize("seed", SEEDS)
def test_any_tangle_of_pumps_and_returns_settles_whatever_its_order(seed):
    rng, data, inflow, storage = case(seed)
    lakes = [reservoir["name"] for reservoir in data["reservoirs"]]
    for number in range(4):
        to = str(rng.choice(lakes))
        origin = str(rng.choice([name for name in places(data) if name != to]))
        pump = {"name": f"Pump {number}", "from": origin, "to": to, "most": rng.uniform(1, 60)}
        data["transfers"].append(pump | {"priority": float(rng.choice([1, 2, 50]))})
    before = play(data, inflow, storage)
    after = play(data | {"transfers": data["transfers"][::-1]}, inflow, storage)
    assert before.storage.min() >= 0 and before.history.drawn.min() >= -TOLERANCE
    assert_allclose(after.history.supplied[0], before.history.supplied[0], atol=1e-5)
    assert_allclose(after.storage[1], before.storage[1], atol=1e-5)


@pytest.mark.parametrize("order", [1, -1])
def test_each_branch_bears_its_own_loss_whatever_their_order(order):
    branches = [
        {"name": f"{side}{part}", "inflow": f"{side}{part}", "releases_to": below}
        for side in "EW"[::order]
        for part, below in (("1", f"{side}2"), ("2", "A"))
    ]
    demands = [{"name": f"At {side}", "at": f"{side}2", "monthly": 10} for side in "EW"]
    data = {"reservoirs": [lake("A")], "junctions": branches, "demands": demands}
    outcome = played(data, E1=10, E2=-3, W1=10, W2=-4)
    assert list(outcome.history.supplied[0, 2:, 0]) == approx([7, 6])
