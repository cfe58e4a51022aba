"""Which works are open as an outlook opens, and what the lakes can then hold."""

import pytest

import drawdown
from experiments.analyses.outlook.ahead import look_ahead
from experiments.analyses.outlook.plan import plan
from experiments.analyses.outlook.position import read_position
from experiments.analyses.outlook.question import Question
from tests.calendars import KEYS, study

SLOW, FAST = {"name": "slow"}, {"name": "fast", "set": {"Raising": {"lead_years": 0.5}}}
# In 2035 the lake has silted to 140. Raised, it holds 220.


def position(own, **asked):
    checked = own._checked
    options = {policy.name: checked.system_of(policy.name) for policy in checked.spec.policies}
    now = read_position(checked, Question(**{"date": "2035-06"} | asked), options)
    return now, {name: now.held(system).tolist() for name, system in options.items()}


@pytest.mark.slow
@pytest.mark.parametrize("policies", [[SLOW, FAST], [FAST, SLOW], [FAST]])
def test_an_open_work_is_open_whatever_the_lead(policies):
    asked = Question(date="2035-06", storage=200, works=["Raising"], years=1)
    found = look_ahead(study(policies=policies)._checked, asked, workers=1)
    first = found.monthly.query("event == 'work_open'")
    assert len(first) and (first.chance_in_month == 1).all()
    assert found.position.system.total_capacity == 220 and found.storage.tolist() == [200]


def test_a_work_that_was_set_off_opens_by_each_options_own_lead():
    now, held = position(study(policies=[SLOW, FAST]), storage=200, works=["Raising=2034-06"])
    assert held == {"slow": [140], "fast": [200]}
    assert any("“slow”, Lake can hold only 140 today" in note for note in now.notes)


def test_options_that_cannot_have_it_open_are_named():
    later = {"name": "later", "set": {"Raising": {"year": 2050}}}
    own = study(policies=[SLOW, later, {"name": "none", "works": []}])
    now, held = position(own, storage=200, works=["Raising"])
    assert held == {"slow": [200], "later": [140], "none": [140]}
    said = " ".join(now.notes)
    assert "“none” does not build it" in said and "“later” gives it a later year" in said


def test_a_fill_is_of_the_raised_lake_though_only_a_policy_builds_it():
    own = study(works={"Raising": {"built": False}}, policies=[SLOW | {"works": ["Raising"]}])
    assert position(own, storage="50%", works=["Raising"])[1] == {"slow": [110]}


def test_with_no_storage_a_silted_lake_starts_no_more_than_full():
    assert position(study(policies=[SLOW]))[1] == {"slow": [140]}


NEW = [
    KEYS["reservoirs"][0] | {"releases_to": "New"},
    {"name": "New", "inflow": {}, "capacity": 0},
]
DAM = {"reservoirs": NEW, "works": [KEYS["works"][1] | {"set": {"New": {"capacity": 80}}}]}
LEVELS = {"reservoirs": {"Lake": {"levels": {"level": [0, 22], "storage": [0, 220]}}}}


@pytest.mark.parametrize(
    ("changes", "asked", "said"),
    [
        ({}, {"storage": 200}, "full, 140. If “Raising” is open, use --work"),
        ({}, {"storage": 200, "date": None}, "full, 150. If .* use --date and --work"),
        ({}, {"storage": 200, "works": ["Raising=2035-01"]}, "full, 140"),
        ({"works": []}, {"storage": 145}, "full, 140. .*this is 2035. Check --date"),
        (LEVELS, {"levels": {"Lake": 20}}, "above full. If “Raising” is open"),
        (DAM, {"storage": {"Lake": 9, "New": 40}}, "full, 0. If “Raising” is open"),
        (DAM, {"storage": {"Lake": 9, "New": "50%"}}, "no capacity today.* If “Raising” is open"),
    ],
)
def test_more_than_the_lakes_hold_today_is_refused(changes, asked, said):
    with pytest.raises(drawdown.InputError, match=said):
        position(study(**changes), **asked)


@pytest.mark.slow
def test_todays_program_has_the_works_that_are_open():
    program = {"name": "p", "kind": "stochastic"}
    keys = {"interruptible": {"price": 1, "penalty": 20}, "policies": [program]}
    raised = study(**keys)._checked
    whole = study(**keys, works={"Raising": None}, reservoirs={"Lake": {"capacity": 220}})._checked
    found = plan(raised, Question(date="2035-01", storage=200, works=["Raising"]))
    assert found["contract"] == pytest.approx(
        plan(whole, Question(date="2035-01", storage=200))["contract"]
    )
