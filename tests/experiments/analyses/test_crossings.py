"""Where a sweep crosses the study's criteria."""

import numpy as np
import pandas as pd
import pytest

import drawdown
from experiments.analyses.frontier.standards import standards
from tests.by_hand import study, years
from tests.support import small_study


def crossings(folder, values, bounds, **more):
    """Of one policy, whose metric has these values at 1, 2, 3 and so on."""
    criteria = [{"metric": "storage_mean"} | bounds]
    loaded = small_study(folder, criteria=criteria, evaluation={"confidence": 0.8})
    rows = {"sample": "s", "policy": "p", "criterion": 1, "value": values, "verdict": "pass"}
    table = pd.DataFrame(rows | {"swept": np.arange(len(values)) + 1.0} | more)
    found = standards(loaded, table[::-1], 1)["s"].crossings("p")
    return [(before[:2], after[:2]) for before, after in found]


@pytest.mark.parametrize(
    ("values", "bounds", "expected"),
    [
        ([9, 5, 4], {"at_least": 5}, [((2, 0), (3, -1))]),  # on the bound is within it
        ([9, 7, 6], {"at_least": 5}, []),
        ([1, 9, 1], {"at_most": 5}, [((1, 0), (2, 1)), ((2, 1), (3, 0))]),
        ([1, 9], {"at_least": 4, "at_most": 5}, [((1, -1), (2, 1))]),
        ([np.nan, 1], {"at_least": 5}, [((1, 0), (2, -1))]),  # nothing owed, so nothing missed
    ],
)
def test_a_crossing_lies_between_neighbours_on_different_sides(tmp_path, values, bounds, expected):
    assert crossings(tmp_path, values, bounds) == expected


def test_in_plausible_climates_the_share_that_meet_it_decides(tmp_path):
    found = crossings(tmp_path, [9, 9, 9], {"at_least": 5}, confidence=[0.9, 0.8, 0.79])
    assert found == [((2, 0), (3, -1))]


@pytest.mark.slow
def test_the_page_says_where_each_criterion_is_crossed(tmp_path):
    # Nothing flows in, so a year's demand leaves 100 less that much: 90, 70, 50 and 30.
    criteria = [{"metric": "storage_min", "at_most": 80}, {"metric": "revenue", "at_most": 1}]
    criteria.append({"metric": "storage_min", "at_least": 60})
    path, out = study(tmp_path, years(0), criteria=criteria), tmp_path / "out"
    drawdown.frontier(path, out, setting="firm.demand", values=[70, 10, 30, 50], workers=1)
    rows = pd.read_csv(out / "frontier-criteria.csv").query("criterion == 3")
    assert dict(zip(rows.swept, rows.value.round(6), strict=True)) == {
        10: 90,
        30: 70,
        50: 50,
        70: 30,
    }
    sections = (out / "frontier.html").read_text("utf-8").split("<section")[1:]
    assert "Crossed between 10 (too high) and 30 (met)." in sections[0]
    assert "Not crossed: always met." in sections[1]
    assert "Crossed between 30 (met) and 50 (too low)." in sections[2]
    assert "the standard" in (out / "figures/frontier-bootstrap-criterion-3.svg").read_text("utf-8")
