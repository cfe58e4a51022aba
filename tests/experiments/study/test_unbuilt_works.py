"""A work must suit the basin only of those policies that build it."""

import pytest

import drawdown
from tests.calendars import KEYS, study

METERS = {"name": "Meters", "year": 2035, "set": {"Ban": {"cut": {"City": 0.3}}}}
BOUND = METERS | {"set": {"Ban": {"storage_below": 60}}}
BY_INFLOW = {"name": "Ban", "when": [{"inflow_below": 2}]}


@pytest.mark.parametrize(
    ("work", "keys"),
    [
        (METERS, {"stages": [], "works": []}),
        (METERS, {"stages": [], "set": {"Meters": {"built": False, "year": 2040}}}),
        (BOUND, {"stages": [BY_INFLOW], "works": []}),
        (KEYS["works"][0], {"set": {"City": {"sources": [{"at": "Lake"}]}}, "works": []}),
    ],
)
def test_a_policy_may_lack_what_an_unbuilt_work_changes(work, keys):
    own = study(works=[work], policies=[{"name": "p"} | keys])
    assert not own._checked.system_of("p").works


def test_a_work_that_only_a_policy_builds_may_name_its_stage():
    policy = {"name": "p", "stages": KEYS["stages"], "works": ["Meters"]}
    own = study(stages=[], works=[METERS | {"built": False}], policies=[policy])
    assert own._checked.system_of("p").pairs


@pytest.mark.parametrize(
    ("work", "keys", "said"),
    [
        (METERS, {"stages": []}, 'builds "Meters", but has no "Ban"'),
        (METERS | {"built": False, "set": {"Bna": {"cut": {}}}}, {}, 'there is no "Bna"'),
        (METERS, {"works": [], "set": {"Meters": {"set": {"Lak": {"top": 5}}}}}, 'no "Lak"'),
    ],
)
def test_what_is_wrong_is_still_refused(work, keys, said):
    with pytest.raises(drawdown.InputError, match=said):
        study(works=[work], policies=[{"name": "p"} | keys])
