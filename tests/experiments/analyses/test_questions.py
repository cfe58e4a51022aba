import json

import numpy as np
import pytest
from pytest import approx

import drawdown
from experiments.analyses.frontier.points import dominated
from tests.support import RULES, SMALL_TREE, cli, save, write_study


def test_outlook_chances_by_hand(tmp_path):
    # Nothing flows in, and firm demand takes 12 a year from 30.
    rows = "".join(f"{year},{month},0\n" for year in range(1, 5) for month in range(1, 13))
    (tmp_path / "dry.csv").write_text("year,month,q\n" + rows)
    data = {"format": 1, "units": {"volume": "AF"}, "inflows": {"file": "dry.csv", "unit": "AF"}}
    data |= {"reservoirs": [{"name": "L", "capacity": 100, "inflow": "q"}], "firm": {"demand": 12}}
    study = save(tmp_path, data)
    table = drawdown.outlook(study, storage="30%", contracts=[0, 10], below=[15], years=3, traces=9)
    chances = table.groupby(["contract", "event"]).chance.agg(list)
    assert chances[0, "firm_shortfall"] == [0, 0, 1] and chances[10, "firm_shortfall"] == [0, 1, 1]
    assert chances[0, "storage_below"] == [0, 1, 1] and chances[10, "storage_below"] == [1, 1, 1]
    assert table.query("chance == 0").high.to_numpy() == approx(1 - 0.025 ** (1 / 9))


@pytest.mark.slow
def test_outlook_gives_the_spread_across_trees_as_json_and_a_page(tmp_path):
    study = write_study(
        tmp_path, policies=[RULES[2], {"name": "s", "sampling": "nnb"} | SMALL_TREE]
    )
    asked = ["--storage", "Buchanan=500000", "Travis=650000", "--last-inflow", 1e5, "--years", 3]
    done = cli("outlook", study, *asked, "--json", "--out", tmp_path / "out", "--workers", 1)
    curve, program = json.loads(done.stdout)["options"]
    assert curve["contract"] == approx(140_000) and len(program["contract_by_tree"]) == 2
    assert "<img" in (tmp_path / "out/outlook.html").read_text("utf-8")


def test_dominated_points():
    assert dominated(np.array([[1.0, 3], [2, 2], [1, 2], [2, 2]])).tolist() == [0, 0, 1, 0]


@pytest.mark.slow
def test_a_frontier_trades_revenue_for_recreation_and_resumes(tmp_path, caplog):
    study = write_study(tmp_path, policies=[RULES[0], {"name": "mean", "kind": "mean-flow"}])
    options = {"values": [0.05, 2], "workers": 1}
    table = drawdown.frontier(study, tmp_path / "out", **options)
    low, high = table.query("sample == 'bootstrap' and policy == 'mean'").itertuples()
    assert low.revenue > high.revenue and low.recreation < high.recreation
    assert drawdown.frontier(study, tmp_path / "out", **options).equals(table)
    assert "0 to run" in caplog.text


def test_a_sweep_of_the_contract(tmp_path):
    options = {"setting": "contract", "values": [1e5, 2e5], "policies": ["none"], "workers": 1}
    table = drawdown.frontier(write_study(tmp_path), tmp_path / "out", **options)
    assert table.query("sample == 'bootstrap'").revenue.tolist() == approx([4.5e5, 9e5, 0])


def test_a_stress_point_equals_a_run_of_the_changed_system(tmp_path):
    criteria = [{"metric": "storage_mean", "at_least": 1.7e6}]
    study = write_study(tmp_path, policies=RULES[:1], criteria=criteria)
    grid = {"inflow": [0.1], "evaporation": [1], "demand": [3]}
    table = drawdown.stress(study, tmp_path / "out", workers=1, **grid)
    points = table.query("sample == 'bootstrap'").set_index(["inflow", "demand"])
    assert (points.overall[1, 1], points.overall[0.1, 3]) == ("pass", "fail")
    changed = write_study(tmp_path, firm={"demand": 225_000}, inflows={"share": 0.1})
    summary = drawdown.run(changed, tmp_path / "run", workers=1, report=False).summary
    assert points.value[0.1, 3] == approx(summary.query("metric == 'storage_mean'").value.iloc[0])
    assert "−90%" in (tmp_path / "out/stress.html").read_text("utf-8")


@pytest.mark.slow
def test_the_paper_page_and_its_data(tmp_path, monkeypatch):
    monkeypatch.setattr("experiments.analyses.paper.solves.TREES", 2)
    monkeypatch.setattr("experiments.analyses.paper.sizes.LADDER", (([5, 1, 1], 2), ([5, 3, 2], 1)))
    for module in ("solves", "findings"):
        monkeypatch.setattr(f"experiments.analyses.paper.{module}.WEIGHTS", (0.0, 0.1, 0.2, 0.4))
    study, out = write_study(tmp_path), tmp_path / "out"
    data = drawdown.paper(study, out=out, traces=4, workers=1)
    assert {path.stem for path in out.glob("*.csv")} == set(data)
    assert "by construction" in (out / "paper.html").read_text("utf-8")
    record = data["table-5"].iloc[0]
    assert record.deficit == approx(record.paper_deficit, rel=0.002)
    # Averaging the flows can only flatter the plan: Jensen's inequality.
    assert data["table-7"].groupby("weight").objective.is_monotonic_increasing.all()

    # A hot-started point of the sweep is what a cold solve of the saved tree gives.
    a = data["figure-6"].query("solution == 'A'").iloc[0]
    cold = drawdown.plan(study, tree=out / "figure-4.csv")
    assert (a.contract, a.objective) == approx((cold["contract"], cold["objective"]))
    assert a.objective == approx(a.revenue + 0.1 * 5 * a.recreation)


def test_a_named_contract_lasts_one_year_whatever_dates_follow(tmp_path):
    study = write_study(tmp_path, policies=RULES[:1], operation={"decision_months": [7]})
    asked = {"storage": "70%", "contracts": [6e5], "years": 3, "workers": 1}
    alone, followed = (drawdown.outlook(study, then=then, **asked) for then in (None, "none"))
    assert alone.chance.tolist() == followed.chance.tolist() and alone.chance.max() > 0
    assert "1 July" in cli("outlook", study, "--years", 1).stdout
