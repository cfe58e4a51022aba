from types import SimpleNamespace

import numpy as np
import pytest
from pytest import approx

from experiments.measures.criteria import judge, overall, traces_needed
from experiments.measures.tuning import shortfall
from experiments.study.bounds import unreachable
from experiments.study.metrics import Parts, declare
from tests.by_hand import run, years
from tests.playing import simulate
from tests.support import plain_system

METRICS = dict(declare(Parts()))


def bound(metric, at_least=None, at_most=None):
    return SimpleNamespace(metric=metric, at_least=at_least, at_most=at_most)


@pytest.mark.parametrize(
    ("low", "value", "high", "verdict"),
    [
        (10, 15, 20, "pass"),
        (9, 15, 19, "undecided"),
        (11, 15, 21, "undecided"),
        (5, 8, 10, "undecided"),
        (20, 22, 25, "undecided"),
        (5, 8, 9, "fail"),
        (21, 22, 25, "fail"),
        (np.nan, np.nan, np.nan, "pass"),
    ],
)
def test_between_10_and_20_is_decided_only_by_a_whole_interval(low, value, high, verdict):
    assert judge(bound("spill", 10, 20), {"low": low, "value": value, "high": high}) == verdict


def test_one_failure_outweighs_doubt_and_doubt_outweighs_passes():
    assert overall(["pass", "undecided", "fail"]) == "fail"
    assert overall(["pass", "undecided"]) == "undecided"
    assert overall(["pass", "pass"]) == "pass"


def test_showing_a_failure_rarer_than_p_takes_ln_0_025_over_ln_1_minus_p_traces(tmp_path):
    criteria = [
        {"metric": "firm_annual_reliability", "at_least": 0.9},  # 35.01
        {"metric": "time_below_reserve", "at_most": 0.05},  # 71.9
    ]
    tables = {"criteria": criteria, "evaluation": {"traces": 10}, "operation": {"reserve": 10}}
    assert run(tmp_path, years(2, 2), **tables).criteria.traces_needed.tolist() == [36, 72]


@pytest.mark.parametrize(
    ("limits", "ran", "needed"),
    [
        ({"at_least": 9.03}, 20, 430),  # (20 / 0.97)² is 425, and two figures are given
        ({"at_most": 12.1}, 20, 91),  # (20 / 2.1)² is 90.7
        ({"at_most": 7.9}, 20, 91),  # a failure settles it too
        ({"at_most": 10.7}, 800, 880),  # 816, but never under a tenth more
        ({"at_most": 20}, 1, 30),
        ({"at_most": 10}, 20, None),
    ],
)
def test_the_traces_needed_shrink_a_margin_of_20_over_root_n_inside_the_bound(limits, ran, needed):
    row = {"value": 10, "bounds_at": lambda n: (10 - 20 / n**0.5, 10 + 20 / n**0.5)}
    assert traces_needed(bound("spill", **limits), METRICS["spill"], row, ran) == needed


@pytest.mark.parametrize(
    ("metric", "side", "never", "possible"),
    [
        ("firm_annual_reliability", "at_least", 1, 0.999),
        ("time_below_reserve", "at_most", 0, 0.001),
        ("firm_deficit", "at_most", 0, 0.001),
        ("storage_min", "at_least", 0.001, 0),
    ],
)
def test_no_number_of_traces_can_show_perfection(metric, side, never, possible):
    assert unreachable(bound(metric, **{side: never}), METRICS[metric])
    assert not unreachable(bound(metric, **{side: possible}), METRICS[metric])


def played(contracts):
    """A year with no inflow from a full lake, once for each contract."""
    inflow = np.zeros((12, 1, len(contracts)))
    return simulate(plain_system(), np.asarray(np.array([contracts], float)), inflow)


def test_tuning_keeps_twice_the_margin_of_error_from_a_bound():
    # The second candidate's mean is 25, its standard error 6.455, and Student's t 3.182.
    outcome, margin = played([25] * 4 + [10, 20, 30, 40]), 2 * 3.182 * 6.455
    above = shortfall([bound("contract", at_most=50)], METRICS, outcome, 2)
    assert above == approx([0, (25 + margin - 50) / 50], abs=1e-3)
    below = shortfall([bound("contract", at_least=20)], METRICS, outcome, 2)
    assert below == approx([0, (20 - 25 + margin) / 20], abs=1e-3)


def test_tuning_adds_up_how_far_each_criterion_is_missed():
    # Drawing 10 a month empties the lake in October: 10 good months of 12, and 3 that end empty.
    criteria = [bound("firm_time_reliability", 0.9), bound("storage_p10", 40)]
    assert shortfall(criteria, METRICS, played([0, 0, 108, 108]), 2) == approx(
        [0, (0.9 - 10 / 12) + 1]
    )
