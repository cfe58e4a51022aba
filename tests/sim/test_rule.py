import numpy as np
import pytest
from pytest import approx

from experiments.study.reading import load_study
from experiments.study.study import DEMO
from policies.constant import Constant
from sim.errors import DrawdownError
from tests.playing import simulate
from tests.support import plain_system, random_record, random_system


def dry_year(system, contract=0.0, january=None):
    inflow = np.zeros((12, system.lakes, 1))
    inflow[0, :, 0] = january or 0
    return simulate(system, Constant(contract), inflow)


def test_full_lakes_lose_126759_af_a_year():
    outcome = simulate(load_study(DEMO).system, Constant(0), np.full((12, 2, 1), 1e6))
    assert outcome.evaporation.sum() == approx(126_759, abs=1)


def test_evaporation_is_taken_on_the_mean_storage():
    system = plain_system(loss_rate=np.full((12, 1), 0.1), loss_fixed=np.full((12, 1), 2.0))
    # end = 100 − 1 − 2 − 0.1 × (100 + end) / 2
    assert dry_year(system).storage[1, 0, 0] == approx(92 / 1.05)


def test_losses_never_take_more_than_there_is():
    system = plain_system(initial=[3], loss_fixed=np.full((12, 1), 2.0), firm_demand=0.0)
    assert dry_year(system).evaporation[:3, 0, 0] == approx([2, 1, 0])
    assert dry_year(plain_system(initial=[3]), january=[-5]).inflow[0, 0, 0] == approx(-3)


def test_interruptible_supply_stops_at_the_reserve_but_firm_does_not():
    outcome = dry_year(plain_system(reserve=85.0), contract=120)
    assert outcome.interruptible_supplied[:3, 0] == approx([10, 3, 0])
    assert outcome.total_storage[:3, 0] == approx([89, 85, 84])


def test_lakes_are_drawn_down_in_balance():
    storage = dry_year(plain_system(2, balance=0.5, firm_demand=12 * 80.0)).storage[1, :, 0]
    assert storage == approx([40, 80])


def test_water_never_flows_uphill():
    outcome = dry_year(plain_system(2, initial=[10, 100]), january=[0, 31])
    assert outcome.storage[1, :, 0] == approx([10, 100])
    assert outcome.spill[0, 0] == approx(30)


def test_dead_storage_is_not_released():
    outcome = dry_year(plain_system(initial=[12.5], dead=[10]))
    assert outcome.firm_supplied[:4, 0] == approx([1, 1, 0.5, 0])


def test_a_drought_stage_counts_as_firm_deficit_and_stops_sales():
    outcome = dry_year(plain_system(stages=((97.0, 0.2), (95.0, 0.5))), contract=12)
    assert outcome.firm_deficit[:6, 0] == approx([0, 0, 0.2, 0.2, 0.5, 0.5])
    assert outcome.interruptible_supplied[:3, 0] == approx([1, 1, 0])


def test_firm_demand_grows_by_the_year():
    outcome = simulate(plain_system(firm_growth=0.1), Constant(0), np.ones((36, 1, 1)))
    assert outcome.firm_demand[::12, 0] == approx([1, 1.1, 1.21])


def test_recreation_is_capped():
    ones = np.ones((12, 1))
    system = plain_system(recreation_slope=ones, recreation_cap=98 * ones)
    assert dry_year(system).annual["recreation"][0, 0] == approx(2 * 98 + sum(97.5 - np.arange(10)))


def test_a_broken_balance_stops_the_run():
    outcome = dry_year(plain_system())
    outcome.history.flow[3] += 0.001
    with pytest.raises(DrawdownError, match="mass balance at A"):
        outcome.check_balance()


@pytest.mark.parametrize("seed", range(60))
def test_random_systems_keep_the_laws_of_the_rule(seed):
    rng = np.random.default_rng(seed)
    system = random_system(rng, lakes=seed % 5 + 1)
    inflow = random_record(rng, system).traces(rng.integers(12, size=(10, 20)))
    contracts = rng.uniform(0, 0.6, (10, 20)) * system.total_capacity
    out, tolerance = simulate(system, np.asarray(contracts), inflow), 1e-7
    ends, capacity, dead = out.storage[1:], system.capacity[:, None], system.dead[:, None]

    # Water is conserved in every lake, and no release runs backwards.
    received = np.zeros_like(ends)
    for lake, below in enumerate(system.below):
        if below >= 0:
            received[:, below] += out.release[:, lake]
    gained = out.inflow + received - out.evaporation - out.release
    np.testing.assert_allclose(np.diff(out.storage, axis=0), gained, atol=tolerance)
    assert out.release.min() >= -tolerance
    wet = ends > tolerance
    mean = (out.storage[:-1] + ends) / 2
    rate, fixed = (np.tile(a, (10, 1))[..., None] for a in (system.loss_rate, system.loss_fixed))
    np.testing.assert_allclose(out.evaporation[wet], (rate * mean + fixed)[wet], atol=tolerance)
    np.testing.assert_allclose(out.inflow[wet], inflow[wet], atol=tolerance)

    assert ends.min() >= 0 and (ends <= capacity).all()

    # Firm demand comes first: it is short only with no live water left, and nothing else served.
    short = out.firm_deficit > tolerance
    assert (out.interruptible_supplied + out.spill)[short].max(initial=0) <= tolerance
    assert (ends - dead).max(axis=1)[short].max(initial=0) <= tolerance
    assert (
        out.total_storage[out.interruptible_supplied > tolerance] >= system.reserve - tolerance
    ).all()

    # Spill passes only through full lakes.
    for lake, path in enumerate(system.paths):
        spilt = (out.spill > tolerance) & (out.release[:, list(path)] > tolerance).all(axis=1)
        np.testing.assert_allclose(ends[:, lake][spilt], system.capacity[lake])
