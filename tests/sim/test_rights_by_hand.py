"""Lookups and rights in months that are small enough to work out by hand."""

import numpy as np
import pytest
from pytest import approx

from experiments.study.reading import load_study
from policies.constant import Constant
from tests.networks import lake, played
from tests.playing import simulate
from tests.support import save

LEVELS = {"storage": [0, 20, 100], "level": [10, 20, 30]}
LINE = {"by": "storage", "at": [20, 60], "value": [2, 10]}
JUMP = {"by": "storage", "at": [20, 40, 40, 60], "value": [1, 2, 6, 8]}
WELL = {"name": "Town", "sources": [{"name": "Well"}]}  # it leaves the lakes alone


def town(out, field="supplied", months=1):
    """Of the first of `[[demands]]`."""
    return getattr(out.history, field)[:months, 2, 0].tolist()


@pytest.mark.parametrize(
    ("lookup", "storage", "expected"),
    [
        (LINE, 5, 2),
        (LINE, 30, 4),
        (LINE, 90, 10),
        (LINE | {"stepped": True}, 5, 2),
        (LINE | {"stepped": True}, 59, 2),
        (LINE | {"stepped": True}, 60, 10),
        (JUMP, 30, 1.5),
        (JUMP, 40, 6),
        (JUMP, 50, 7),
        (JUMP | {"stepped": True}, 40, 6),
        ({"by": "level", "of": "A", "at": [20, 30], "value": [0, 8]}, 60, 4),
    ],
)
def test_a_lookup_is_read_as_the_month_opens(lookup, storage, expected):
    lakes = [lake("A", initial=storage, levels=LEVELS)]
    out = played({"reservoirs": lakes, "demands": [WELL | {"monthly": lookup}]}, A=7)
    assert town(out) == approx([expected])


def test_points_and_values_may_differ_by_month():
    curve = LINE | {"at": [[20, 0] * 6, 60], "value": [2, [10, 20] * 6]}
    out = played({"reservoirs": [lake("A", initial=30)], "demands": [WELL | {"monthly": curve}]})
    assert town(out, months=2) == approx([4, 11])


def test_the_records_means_stand_in_for_inflows_before_the_first(tmp_path):
    rows = [f"{2001 + y},{m},{m + 2 * (y % 2)}\n" for y in range(20) for m in range(1, 13)]
    (tmp_path / "flows.csv").write_text("year,month,A\n" + "".join(rows))
    monthly = {"by": "inflow", "over": 2, "at": [0, 100], "value": [0, 100]}
    data = {"format": 1, "units": {"volume": "Mm3"}, "policies": [{"name": "plan"}]}
    data |= {"inflows": {"file": "flows.csv", "unit": "Mm3"}, "reservoirs": [lake("A")]}
    system = load_study(save(tmp_path, data | {"demands": [WELL | {"monthly": monthly}]})).system
    out = simulate(system, Constant(0), np.arange(30.0, 42).reshape(12, 1, 1))
    assert town(out, months=4) == approx([12 + 13, 13 + 30, 30 + 31, 31 + 32])


@pytest.mark.parametrize(("initial", "asked"), [({}, [1, 40.5]), ({"initial": 38}, [20, 10])])
def test_a_lookup_sees_the_balance_as_last_month_closed(initial, asked):
    monthly = {"by": "balance", "of": "L", "at": [0, 100], "value": [1, 51]}
    data = {"reservoirs": [lake("A")], "demands": [WELL | {"monthly": monthly, "account": "L"}]}
    out = played(data | {"accounts": [{"name": "L", "allocation": 80} | initial]})
    assert town(out, months=2) == approx(asked)


def test_a_conditions_bound_and_a_cut_may_be_lookups():
    bound = {"by": "storage", "of": "B", "at": [0, 100], "value": [90, 40]}  # 70
    stage = {"name": "Low", "when": [{"of": "A", "storage_below": bound}]}
    cut = {"by": "storage", "of": "A", "at": [0, 100], "value": [1, 0]}
    data = {
        "reservoirs": [
            lake("A", initial=80, releases_to="Sea"),
            lake("B", initial=40, releases_to="Sea"),
        ],
        "junctions": [{"name": "Sea"}],
        "demands": [{"name": "Town", "at": "A", "monthly": 10}],
        "stages": [stage | {"cut": {"Town": cut}}],
    }
    assert town(played(data), months=4) == approx([10, 10, 6, 5.4])


def test_a_cost_may_be_a_lookup():
    source = {"at": "A", "cost": {"by": "storage", "at": [0, 100], "value": [10, 0]}}
    demand = {"name": "Town", "monthly": 25, "sources": [source]}
    out = played({"reservoirs": [lake("A")], "demands": [demand]})
    assert out.costs[0][0, 0] == approx(25 * (0 + 2.5 + 5 + 7.5))


@pytest.mark.parametrize(
    ("keys", "months"),
    [
        ({}, [2, 6]),
        ({"lasts": 3}, [2, 3, 4, 6, 7, 8]),
        ({"lasts": 5}, [2, 3, 4, 5, 6]),
        ({"season": [5, 6, 7]}, [6]),
        ({"season": [2, 3, 5, 6, 7], "lasts": 4}, [2, 3, 6, 7]),
    ],
)
def test_a_stage_lasts_within_its_season(keys, months):
    stage = {"name": "Low", "when": [{"storage_below": 50}]} | keys
    data = {"reservoirs": [lake("A")], "stages": [stage]}
    out = played(data, A=[-60, 60, 0, 0, -60, 60])
    assert (np.flatnonzero(out.history.on[:, 0, 0]) + 1).tolist() == months


@pytest.mark.parametrize(
    ("own", "limit", "drawn"),
    [
        ({}, {}, [30, 10]),  # both are left half full
        ({"most": 25}, {}, [25, 15]),
        ({}, {"most": 16}, [16, 0]),
        ({"account": "L"}, {}, [12, 28]),
    ],
)
def test_a_balanced_draw_leaves_lakes_equally_full(own, limit, drawn):
    city = {"name": "City", "monthly": 40, "draw": "balanced"} | limit
    data = {
        "reservoirs": [
            lake("A", initial=70, releases_to="Sea"),
            lake("B", 220, initial=130, dead_storage=20, releases_to="Sea"),
        ],
        "junctions": [{"name": "Sea"}],
        "demands": [city | {"sources": [{"at": "A"} | own, {"at": "B"}]}],
        "accounts": [{"name": "L", "allocation": 12}],
    }
    out = played(data, A=10)
    assert out.history.drawn[0, :, 0] == approx(drawn)
    assert town(out, "cut") == approx([40 - sum(drawn)]) and not out.failed[0].any()


def test_a_demands_most_applies_after_its_cut():
    stage = {"name": "Low", "when": [{"storage_below": 200}], "cut": {"Town": [0.5, 0.1] * 6}}
    demand = WELL | {"monthly": 10, "most": 7}
    out = played({"reservoirs": [lake("A")], "demands": [demand], "stages": [stage]})
    assert town(out, "asked", 2) == approx([5, 7]) and town(out, "cut", 2) == approx([5, 3])


@pytest.mark.parametrize(("rank", "got"), [({}, 25), ({"priority": 2}, 25), ({"priority": 1}, 15)])
@pytest.mark.parametrize("instream", [False, True])
def test_a_lake_refills_before_later_run_of_river_claims_only(rank, got, instream):
    mill = {"name": "Mill", "monthly": 40, "priority": 2, "run_of_river": True}
    demands = [mill | {"instream": instream}, {"name": "Farm", "monthly": 30, "priority": 3}]
    out = played({"reservoirs": [lake("A", initial=90, **rank)], "demands": demands}, A=25)
    assert out.history.supplied[0, 2:, 0] == approx([got, 30])
    assert out.storage[1, 0, 0] == approx(90 + 25 - got - 30)


def test_equal_priorities_share_an_account_as_they_would_a_river():
    demands = [
        {"name": name, "monthly": monthly, "priority": priority, "account": "L"}
        for name, monthly, priority in (("X", 10, 2), ("Y", 30, 2), ("Z", 4, 1))
    ]
    accounts = [{"name": "L", "allocation": 58}]
    out = played({"reservoirs": [lake("A")], "demands": demands, "accounts": accounts})
    expected = np.array([[10, 30, 4], [2.5, 7.5, 4], [0, 0, 0]])
    assert out.history.supplied[:3, 2:, 0] == approx(expected)


def test_a_transfer_is_held_to_its_account_and_pays_only_for_what_it_moves():
    data = {
        "reservoirs": [lake("A", releases_to="Sea"), lake("B", initial=96, releases_to="Sea")],
        "junctions": [{"name": "Sea"}],
        "transfers": [{"name": "Pump", "from": "A", "to": "B", "most": 10, "account": "L"}],
        "accounts": [{"name": "L", "allocation": 17}],
    }
    out = played(data, B=[0, -50], years=2)
    assert out.history.drawn[[0, 1, 2, 3, 12], 0, 0] == approx([4, 10, 3, 0, 10])
    assert out.history.balance[1:4, 0, 0] == approx([13, 3, 0])


@pytest.mark.parametrize("order", ["AB", "BA"])
def test_lakes_side_by_side_share_a_seniors_draft_before_a_run_of_river_claim(order):
    fish = {"name": "Fish", "at": "A", "instream": True, "run_of_river": True, "priority": 2}
    data = {
        "reservoirs": [lake(name, initial=50, releases_to="Sea") for name in order],
        "junctions": [{"name": "Sea"}],
        "demands": [{"name": "City", "monthly": 20}, fish | {"monthly": 20}],
    }
    assert played(data).storage[1, :, 0] == pytest.approx([40, 40])


def test_a_loss_below_gives_a_run_of_river_claim_no_stored_water():
    fish = {"name": "Fish", "at": "Up", "instream": True, "run_of_river": True, "monthly": 5}
    data = {
        "reservoirs": [
            lake("Up", initial=50, releases_to="Low"),
            lake("Low", initial=10, dead_storage=10),
        ],
        "demands": [fish, {"name": "Town", "at": "Up", "monthly": 60, "priority": 2}],
    }
    assert played(data, Low=-4).history.supplied[0, 2:, 0] == pytest.approx([0, 50])
