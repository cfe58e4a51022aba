import tomllib
from types import SimpleNamespace

import numpy as np
import pytest
from pytest import approx

import drawdown
from experiments.commands.digest import digest
from experiments.measures.tuning import fitting_context
from experiments.study.system import rationed
from optimizer.effort import Effort
from optimizer.foresight import foresee
from policies import tuned_curve
from policies.base import Context
from policies.constant import Constant
from policies.drought_proof import survives, tabulate
from policies.dynamic_program import solve
from policies.firm_yield import firm_contract, firm_yield
from policies.mean_flow import MeanFlowSettings
from policies.rule_curve import RuleCurve
from policies.stochastic import StochasticSettings
from scenarios.bootstrap import Bootstrap
from scenarios.record import Record
from tests.playing import simulate
from tests.support import (
    RULES,
    SMALL_TREE,
    plain_system,
    random_record,
    random_system,
    small_study,
    write_study,
)

KINDS = {
    "firm-yield": {"kind": "firm-yield"},
    "drought-proof": {"kind": "drought-proof", "years": 3},
    "mean-flow": {"kind": "mean-flow"},
    "tuned-curve": {"kind": "tuned-curve", "traces": 10},
    "dynamic-program": {"kind": "dynamic-program", "points": 5},
    "quantile": SMALL_TREE,
    "every option": SMALL_TREE
    | {"sampling": "nnb", "conditioned": True, "carry_stability": True, "risk_aversion": 0.3}
    | {"horizon": "value", "water_value": 3, "one_tail_contract": True, "trees": 1, "gap": 1e-3},
    "benders": SMALL_TREE | {"method": "benders", "average_after": 1, "trees": 1},
}
EVERY = [{"name": name} | keys for name, keys in KINDS.items()]
WET_THEN_DRY = Record(1, np.array([20.0, 0, 0, 20])[:, None, None] * np.ones((4, 12, 1)))


def started(study, index=0):
    settings = study.spec.policies[index]
    return settings.fit(fitting_context(study, settings)).members[0](Effort())


def test_yields_by_hand():
    # The lake is full after the wet year, and must last two dry ones.
    system = plain_system(reserve=20.0)
    assert firm_yield(system, WET_THEN_DRY) == approx(50)
    assert firm_contract(system, WET_THEN_DRY) == approx(40 - 12)


def test_drought_proof_by_hand():
    # Two dry years need 24 for firm demand, so 76 of a full lake can be sold.
    table = tabulate(plain_system(), WET_THEN_DRY, 10).contracts
    assert table[[200, 100, 40]] == approx([76, 26, 0], abs=0.05)


@pytest.mark.parametrize("seed", range(3))
def test_the_drought_proof_table_errs_on_the_safe_side(seed):
    rng = np.random.default_rng(seed)
    system = random_system(rng, lakes=seed + 1, awkward=False, firm_demand=5.0)
    record = random_record(rng, system, years=6, negative=False)
    storage = rng.random((system.lakes, 200)) * system.capacity[:, None]
    policy, inflow = tabulate(system, record, 4), np.zeros((12, system.lakes, 200))
    contracts = simulate(system, policy, inflow, storage=storage).decisions[0]
    sold = contracts > 0
    assert sold.sum() > 50 and survives(system, record, storage, contracts, 4)[sold].all()


@pytest.mark.parametrize(("stepped", "expected"), [(False, [1, 1, 2, 3]), (True, [1, 1, 1, 3])])
def test_rule_curves(stepped, expected):
    curve, storage = RuleCurve((20, 60), (1, 3), stepped), np.array([[0.0, 20, 40, 90]])
    outcome = simulate(plain_system(), curve, np.zeros((12, 1, 4)), storage=storage)
    assert outcome.decisions[0] == approx(expected)


def test_the_dynamic_program_sells_a_steady_surplus():
    steady = Record(1, np.full((2, 12, 1), 5.0))
    outcome = simulate(plain_system(), solve(plain_system(), steady, 11), np.full((600, 1, 1), 5.0))
    sold_or_kept = outcome.annual["objective"].sum() + outcome.total_storage[-1, 0] - 100
    assert sold_or_kept == approx(50 * 48, rel=0.005)


@pytest.mark.slow
def test_held_out_years_change_no_contract_in_the_bootstrap_sample(tmp_path):
    found = []
    for years in ([26, 75], [50, 70]):
        evaluation = {"held_out_years": years, "traces": 8, "years": 5}
        study = write_study(tmp_path / str(years[0]), policies=EVERY, evaluation=evaluation)
        found.append(drawdown.run(study, study.parent / "out", workers=1, report=False))
    assert found[0].annual(sample="bootstrap").equals(found[1].annual(sample="bootstrap"))
    assert not found[0].annual(sample="held-out").equals(found[1].annual(sample="held-out"))


@pytest.mark.parametrize("policy", EVERY, ids=KINDS)
def test_a_traces_future_changes_no_earlier_decision(tmp_path, policy):
    study = small_study(tmp_path, policies=[policy])
    fitted = study.spec.policies[0].fit(fitting_context(study, study.spec.policies[0])).members[0]
    inflow = study.samples["bootstrap"].inflows(np.arange(6))
    drier = inflow * (np.arange(96) < 48)[:, None, None]
    a, b = (simulate(study.system, fitted(Effort()), each).decisions for each in (inflow, drier))
    assert (a[:5] == b[:5]).all()
    assert policy["kind"] == "firm-yield" or b[5:].sum() < a[5:].sum()


@pytest.mark.slow
def test_decision_dates_and_growth_work_for_every_kind(tmp_path):
    curves = {"name": "steps", "kind": "rule-curve", "stepped": True, "decision_months": [3, 7]}
    curves |= {"storage": [0, 1e6], "contract": [[0, 200_000], [0, 100_000]]}
    study = write_study(
        tmp_path,
        policies=[curves, *EVERY[:6], {"name": "ceiling", "kind": "foresight"}],
        operation={"decision_months": [3, 7]},
        firm={"growth": 0.01},
        evaluation={"traces": 4, "years": 4, "fit_years": [1, 8], "held_out_years": None},
    )
    results = drawdown.run(study, tmp_path / "out", workers=1, report=False)
    assert results.trace("steps").contract[:12].tolist() == [1e5] * 2 + [2e5] * 4 + [1e5] * 6
    changed = results.trace("quantile").query("contract.diff().abs() > 0").month
    assert set(changed) == {3, 7}
    totals = results.annual().groupby(["sample", "trace", "policy"]).objective.sum().unstack()
    assert (totals.max(axis=1) <= totals.ceiling + 1).all()


def test_a_conditioned_policy_heeds_last_year(tmp_path):
    contracts = []
    for conditioned in (False, True):
        policy = {"name": "p", "conditioned": conditioned} | SMALL_TREE
        study = small_study(tmp_path, policies=[policy], operation={"recreation_weight": 0})
        play = [study.system, started(study), np.zeros((12, 2, 1))]
        contracts.append({simulate(*play, last_inflow=q).decisions[0, 0] for q in (1, 6e5, 3e6)})
    assert len(contracts[0]) == 1 < len(contracts[1])


def test_a_tuned_curve_pastes_back_and_can_keep_to_the_criteria(tmp_path):
    tuned = {"kind": "tuned-curve", "traces": 60}
    changes = {
        "criteria": [{"metric": "storage_mean", "at_least": 1.8e6}],
        "operation": {"recreation_weight": 0},
        "evaluation": {"traces": 100, "years": 15, "held_out_years": None},
    }
    policies = [{"name": "free"} | tuned, {"name": "kept", "meet_criteria": True} | tuned]
    study = write_study(tmp_path, policies=[*policies, RULES[2]], **changes)
    results = drawdown.run(study, tmp_path / "a", workers=1, report=False)
    mean = results.summary.query("sample == 'bootstrap'").set_index(["metric", "policy"]).value
    assert mean["storage_mean", "free"] < 1.8e6 < mean["storage_mean", "kept"]
    assert mean["objective", "free"] > mean["objective", "curve"]
    pasted = tomllib.loads(digest(results.folder)[-1].text)["policies"]
    study = write_study(tmp_path, policies=pasted, **changes)
    again = drawdown.run(study, tmp_path / "b", workers=1, report=False)
    assert again.annual().contract.equals(results.annual("kept").contract)


def test_foresight_by_hand():
    # It sells all 100 + 240 that firm demand does not need.
    outcome = foresee(plain_system(reserve=50.0), WET_THEN_DRY.between(1, 3).in_order())
    assert outcome.annual["objective"].sum() == approx(340 - 36)


@pytest.mark.parametrize("seed", range(20))
def test_no_policy_beats_foresight_on_any_trace(seed):
    rng = np.random.default_rng(seed)
    system = random_system(rng, lakes=seed % 5 + 1)
    system = rationed(system, [(0.2 * system.total_capacity, 0.3)] * (seed % 3 == 0))
    record = random_record(rng, system)
    inflow = record.traces(rng.integers(12, size=(5, 4)))
    best = foresee(system, inflow)
    program = MeanFlowSettings(name="p", kind="mean-flow", years=2)
    for policy in (
        Constant(0),
        np.asarray(best.decisions),
        np.asarray(rng.uniform(0, 0.4, (5, 4)) * system.total_capacity),
        program.fit(Context(system, Bootstrap(record))).members[0](Effort()),
    ):
        earned = simulate(system, policy, inflow).annual["objective"].sum(axis=0)
        assert (earned <= best.annual["objective"].sum(axis=0) + 1e-4).all()


def test_on_a_large_basin_the_short_search_earns_what_the_full_one_does(tmp_path, monkeypatch):
    policy = {"name": "tuned", "kind": "tuned-curve", "traces": 120}
    study = small_study(tmp_path, policies=[policy], operation={"recreation_weight": 0.02})
    context, earned = study.context(), []
    for large in (99, 2):
        monkeypatch.setattr(tuned_curve, "_LARGE", large)
        (start,) = study.spec.policies[0].fit(context).members
        outcome = simulate(study.system, start(None), context.traces("tuned-curve", 120))
        earned.append(outcome.annual["objective"].mean())
    assert earned[0] != earned[1] == pytest.approx(earned[0], rel=0.005)


@pytest.mark.parametrize(
    ("scenarios", "once", "rolling"),
    [(30, "extensive", "extensive"), (1000, "benders", "extensive"), (2000, "benders", "benders")],
)
def test_the_default_method_follows_the_trees_size_as_the_manual_says(scenarios, once, rolling):
    settings = StochasticSettings(name="tree", kind="stochastic")
    tree = SimpleNamespace(leaves=range(scenarios))
    assert settings.solved_by(tree, once=True).name == once
    assert settings.solved_by(tree).name == rolling
