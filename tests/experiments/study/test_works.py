"""A work or a stage changes what it names, while it is in force, and nothing else."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import drawdown
from experiments.study.changes import IN_A_STAGE
from tests.calendars import FLOWS, START, study

LEVELS = {"level": [300, 335, 360], "storage": [0, 90, 400], "area": [0.5, 5, 12]}
TURBINES = {"tailwater": 290, "most": 10, "price": 60}
BASIN = {
    "units": {"volume": "Mm3", "area": "km2", "depth": "mm", "level": "m"},
    "inflows": {"unit": "Mm3"},
    "evaluation": {"start_year": START, "years": 10, "traces": 4},
    "operation": {"reserve": 20},
    "reservoirs": [
        {"name": "Hi", "inflow": "river", "releases_to": "Lo", "capacity": 150, "levels": LEVELS}
        | {"evaporation": 80, "hydropower": TURBINES},
        {"name": "Lo", "inflow": {"river": 0.3}, "capacity": 60},
    ],
    "junctions": [{"name": "Weir", "inflow": {"river": 0.2}, "releases_to": "Lo"}],
    "transfers": [{"name": "Pump", "from": "Weir", "to": "Hi", "most": 0.3, "cost": 100}],
    "accounts": [
        {"name": "Licence", "allocation": 20, "inflow_share": {"of": "Hi", "share": 0.05}}
    ],
    "firm": {"demand": 70, "penalty": 5000},
    "interruptible": {"price": 100, "penalty": 300},
    "demands": [
        {"name": "Farm", "demand": 35, "account": "Licence", "priority": 2, "penalty": 200}
        | {"sources": [{"name": "Wells", "most": 0.2}, {"at": "Hi"}]}
        | {"returns": {"to": "Lo", "share": 0.2}}
    ],
}
EVERY_KEY = {
    "Hi": {"top": 110, "max_release": 7, "evaporation": 120, "priority": 1}
    | {"hydropower": {"most": 5, "price": 90}},
    "Farm": {"demand": 45, "pattern": [0.5, 0.5] + [0] * 10, "most": 9, "priority": 200}
    | {"penalty": 50, "cut_penalty": 5, "returns": {"share": 0.5}},
    "firm": {"monthly": 7},
    "Wells": {"most": 1, "cost": 9},
    "Pump": {"most": 1, "cost": 3, "priority": 0},
    "Licence": {"allocation": 5, "carryover": 0.5, "most": 8, "inflow_share": {"share": 0.01}},
    "operation": {"reserve": 60, "balance": 0.6},
}
ALONE = [{name: {key: own[key]}} for name, own in EVERY_KEY.items() for key in own]


def months(policy=(), **keys):
    own = {"name": "plan", "kind": "constant", "contract": 40} | dict(policy)
    found = drawdown.evaluate(drawdown.Study(BASIN | keys | {"policies": [own]}, FLOWS))
    table = found.trace("plan", "historical")
    money = found.value("plan", "net_revenue")
    return table.drop(columns=table.filter(regex="^(stage|work)_")).assign(money=money)


def test_every_key_that_a_stage_may_set_is_tried_here():
    settable = {key.partition(".")[0] for keys in IN_A_STAGE.values() for key in keys}
    assert settable == {key for own in EVERY_KEY.values() for key in own}


@pytest.fixture(scope="module")
def unchanged():
    return months()


@pytest.mark.parametrize("changes", ALONE, ids=str)
def test_a_stage_that_is_never_on_changes_nothing_and_one_always_on_is_the_set(unchanged, changes):
    never, always = (
        months(stages=[{"name": "Stage", "when": [{key: 1e6}], "set": changes}])
        for key in ("storage_above", "storage_below")
    )
    assert_allclose(never, unchanged, atol=1e-9)
    assert_allclose(always, months({"set": changes}), atol=1e-9)


@pytest.mark.parametrize("changes", [{"Farm": {"priority": 200}}, {"operation": {"balance": 0.6}}])
def test_a_fitted_policy_takes_a_first_year_work_as_the_same_set(changes):
    def contract(policy, works):
        policies = [{"name": "plan", "kind": "firm-yield"} | policy]
        own = drawdown.Study(BASIN | {"works": works, "policies": policies}, FLOWS)
        return drawdown.evaluate(own).value("plan", "contract")

    work = {"name": "Now", "year": START, "set": changes}
    assert contract({}, [work]) == pytest.approx(contract({"set": changes}, []))


def test_a_lake_makes_no_power_until_it_is_built():
    site = BASIN["reservoirs"][0] | {"capacity": 0}
    works = [{"name": "Dam", "year": 2040, "set": {"Hi": {"capacity": 150}}}]
    table = months(reservoirs=[site, BASIN["reservoirs"][1]], works=works)
    energy = table.groupby("year").energy_Hi.sum()
    assert not energy.loc[:2039].any() and energy.loc[2040:].all()


def test_the_program_earns_nothing_from_the_turbines_of_a_lake_that_is_not_built():
    def objective(price):
        site = BASIN["reservoirs"][0] | {"capacity": 0, "hydropower": TURBINES | {"price": price}}
        keys = {"reservoirs": [site, BASIN["reservoirs"][1]]}
        keys["works"] = [{"name": "Dam", "year": 2060, "set": {"Hi": {"capacity": 150}}}]
        keys["policies"] = [
            {"name": "plan", "kind": "stochastic", "branches": [2], "stage_years": [1]}
        ]
        return drawdown.plan(drawdown.Study(BASIN | keys, FLOWS))["objective"]

    assert objective(60) == pytest.approx(objective(0))


def replayed(works, **keys):
    own = study(works=works, policies=[{"name": "all"}], **keys)
    return drawdown.evaluate(own, traces=2).trace("all", "historical")


def test_a_work_that_changes_a_stage_keeps_what_an_earlier_one_changed():
    works = [
        {"name": "Meters", "year": 2035}
        | {"set": {"Ban": {"cut": {"City": 0.3}, "set": {"Wells": {"most": 2}}}}},
        {"name": "Trigger", "year": 2040, "set": {"Ban": {"storage_below": 1000}}},
    ]
    ban = {"Ban": {"set": {"Wells": {"most": 1}}}}
    late = replayed(works, stages=ban).query("year > 2050")
    assert_allclose(late[["City_demand", "source_Wells"]], [[8 * 0.7, 2]] * len(late))


def test_of_two_dated_works_on_one_key_the_later_holds_however_they_are_written():
    works = [
        {"name": "Big", "year": 2045, "set": {"Wells": {"most": 3}}},
        {"name": "Small", "year": 2035, "set": {"Wells": {"most": 1}}},
    ]
    drawn = replayed(works).groupby("year").source_Wells.max()
    assert_allclose(drawn, np.select([drawn.index >= 2045, drawn.index >= 2035], [3, 1]))


def test_a_note_says_which_work_holds_where_one_has_a_trigger():
    def notes(policy, key="most"):
        works = {"Raising": {"set": {"Wells": {key: 5}}}}
        return " ".join(study(works=works, policies=[{"name": "plan"} | policy]).notes)

    assert 'both set Wells.most. Once both are open, the value of "Raising" holds' in notes({})
    assert "both set" not in notes({"works": ["Raising"]}) + notes({}, "cost")


def test_a_note_says_that_a_works_demand_grows_from_the_first_year():
    works = [{"name": "Save", "year": 2040, "set": {"City": {"demand": 50}}}]
    keys = {"demands": {"City": {"demand": 60, "growth": 0.02}}, "stages": []}
    assert "so 1.22 times that by 2040" in " ".join(study(works=works, **keys).notes)
    asked = replayed(works, **keys).query("year == 2040").City_demand.sum()
    assert asked == pytest.approx(50 * 1.02**10)
