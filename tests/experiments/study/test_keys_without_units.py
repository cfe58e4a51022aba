"""A key that takes no unit says what it is in, and what to write."""

import pytest

import drawdown
from tests.calendars import by_year, study

LOOKUP = by_year([2030, 2050], [0.2, 0.3]) | {"unit": "Ml/d"}
RATE = {"value": 200, "unit": "Ml/d"}


@pytest.mark.parametrize(
    ("changes", "said"),
    [
        ({"reservoirs": {"Lake": {"capacity": LOOKUP}}}, "a capacity is always in the study's"),
        ({"demands": {"City": {"demand": LOOKUP}}}, "write monthly in place of demand"),
        ({"demands": {"City": {"demand": RATE}}}, "write monthly in place of demand"),
        ({"policies": [{"name": "p", "set": {"City": {"demand": RATE}}}]}, "a year's volume"),
        ({"demands": {"City": {"penalty": LOOKUP}}}, "money for each"),
        ({"inflows": {"trend": LOOKUP}}, "a plain factor"),
        ({"stages": {"Ban": {"cut": {"City": LOOKUP}}}}, "a cut is a share"),
    ],
)
def test_the_refusal_says_what_to_write(changes, said):
    with pytest.raises(drawdown.InputError, match=f"cannot have unit, since .*{said}"):
        study(**changes)


def test_monthly_takes_the_lookup_that_demand_does_not():
    study(demands={"City": {"demand": None, "monthly": LOOKUP}})
