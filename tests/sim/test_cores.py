import numpy as np
import pytest

from policies.rule_curve import RuleCurve
from sim.cores import split, using_cores
from tests.networks import random_basin, random_inflow, system_of
from tests.playing import simulate


@pytest.mark.parametrize("seed", range(5))
def test_threads_change_no_figure(seed):
    rng = np.random.default_rng(seed)
    stage = {"name": "Dry", "when": [{"storage_below": 90}], "set": {"D0": {"priority": 0}}}
    system = system_of(random_basin(rng, tables=True) | {"stages": [stage]})
    flows, policy = random_inflow(rng, system, traces=701), RuleCurve((0, 500), (0, 200))
    alone = simulate(system, policy, flows).history
    with using_cores(3):
        assert len(split(701, 12 * system.width)) == 3
        together = simulate(system, policy, flows).history
    assert all(np.array_equal(*pair) for pair in zip(alone, together, strict=True))


def test_a_small_batch_keeps_to_one_thread():
    with using_cores(8):
        assert split(10, 120) == [(0, 10)]
