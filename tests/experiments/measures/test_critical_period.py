"""The years that the brief and the live page replay are chosen by the lakes, not by the flows."""

import numpy as np
import pandas as pd
import pytest

import drawdown
from experiments.measures.critical_period import critical_period
from experiments.runner.trial import Trial
from scenarios.statistics import worst_drought


def period(flows, capacity, longest=15, **lake):
    """A town takes 1 a month, and each year's flow is so much a month."""
    months = pd.period_range("2001-01", periods=12 * len(flows), freq="M")
    keys = {
        "units": {"volume": "Mm3"},
        "inflows": {"unit": "Mm3"},
        "reservoirs": [{"name": "Lake", "inflow": "river", "capacity": capacity} | lake],
        "demands": [{"name": "Town", "demand": 12}],
        "policies": [{"name": "plan"}],
    }
    study = drawdown.Study(keys, pd.DataFrame({"river": np.repeat(flows, 12)}, months))
    return list(
        critical_period(next(Trial(study._checked, "plan").outcomes("historical")), longest)
    )


def test_one_dry_year_is_worse_for_a_small_lake_than_a_long_run_below_the_median():
    flows = [9, 2, 2, 2, 2, 50, 9, 9, 0.5, 9, 9]
    assert worst_drought(np.array(flows, dtype=float))[:2] == (1, 4)
    assert period(flows, 10) == [8]


def test_of_two_droughts_that_empty_the_lake_it_is_the_one_that_leaves_more_short():
    assert period([5, 0.2, 5, 0.5, 0.1, 5, 0.3, 5], 6) == [3, 4]


@pytest.mark.parametrize(("longest", "years"), [(15, [1, 2, 3, 4, 5]), (2, [4, 5])])
def test_a_long_fall_is_cut_to_its_last_years(longest, years):
    assert period([2, 0.5, 0.5, 0.5, 0.5, 0.5, 9], 100, longest) == years


def test_a_lake_that_opens_low_is_not_in_a_drought_for_that():
    assert period([3, 3, 0.5, 3], 50, initial=1) == [2]


def test_a_lake_that_stays_full_has_none():
    assert period([2, 3, 2], 10) == []
