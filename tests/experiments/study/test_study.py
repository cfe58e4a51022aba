import shutil
import tomllib

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import drawdown
from experiments.study.reading import load_study
from experiments.study.study import BUNDLED
from tests.support import ROOT, RULES, SMALL_TREE, cli, demo_data, save, shared, write_study


def run(study, **options):
    return drawdown.run(study, study.parent / "out", workers=1, report=False, **options)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"firm": {"demnd": 1}}, 'firm.demnd: unknown key. Did you mean "demand"?'),
        ({"firm": {"demand": "many"}}, "firm.demand: must be a number"),
        ({"firm": {"pattern": [0.5] * 12}}, "add up to 1"),
        ({"inflows": {"unit": None}}, "never guessed"),
        ({"inflows": {"file": "absent.csv"}}, "no such file"),
        ({"format": 2}, "newer drawdown"),
        ({"evaluation": {"held_out_years": [20, 75]}}, "overlaps the fit years"),
        ({"evaluation": {"fit_years": [1, 99]}}, "not within the record"),
        ({"evaluation": {"traces": 10**9}}, "limit of 100,000,000 traces × years"),
        ({"policies": [{"name": "p", "kind": "stocastic"}]}, 'Did you mean "stochastic"?'),
        (
            {"policies": [{"name": "p"} | SMALL_TREE | {"branches": [9999, 9999]}]},
            "nodes in a tree",
        ),
        ({"policies": RULES * 2}, "used 2 times"),
        (
            {"criteria": [{"metric": "firm_annual_reliability", "at_least": 99}]},
            "write 99% as 0.99",
        ),
    ],
)
def test_a_mistake_names_its_key_and_cause(tmp_path, changes, words):
    with pytest.raises(drawdown.InputError) as error:
        load_study(write_study(tmp_path, **changes))
    assert words in str(error.value)


def test_check_lists_all_problems_at_once(tmp_path):
    data = demo_data(operation={"reserv": 1}, interruptible={"price": -1})
    data["reservoirs"][0] |= {"inflow": "Bucanan", "initial": 1e9}
    data["reservoirs"][1]["releases_to"] = "Buchanan"
    problems = "\n".join(drawdown.check(write_study(tmp_path, data)))
    for words in ("reserv:", "price", "Bucanan", "above the capacity", "comes back"):
        assert words in problems


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_study_saved_on_windows_reads_alike(tmp_path, encoding):
    path = write_study(tmp_path, name="Río")
    clean = load_study(path).spec
    path.write_bytes(path.read_text("utf-8").replace("\n", "\r\n").encode(encoding))
    assert load_study(path).spec == clean


def test_an_area_table_is_fitted_and_its_error_reported(tmp_path):
    data = demo_data()
    data["reservoirs"][0]["area"] = {"storage": [0, 4e5, 8e5], "area": [900, 5200, 8900]}
    study = load_study(write_study(tmp_path, data))
    assert study.system.loss_rate[0, 0] == approx(0.01 * 0.08)
    assert study.system.loss_fixed[0, 0] == approx(1000 * 0.08)
    assert "at most 200" in study.notes[0]


@pytest.mark.slow
def test_acre_feet_and_million_cubic_metres_give_the_same_reliabilities_and_money(tmp_path):
    kinds = ("firm-yield", "mean-flow", "dynamic-program")
    policies = [*RULES, {"name": "s"} | SMALL_TREE, *({"name": k, "kind": k} for k in kinds)]
    data = demo_data(policies=policies, evaluation={"traces": 10})
    us = run(write_study(tmp_path / "us", data)).summary
    volume, area, depth = 1233.48183754752e-6, 0.0040468564224, 304.8

    def scale(table, factor, *keys):
        table |= {key: (np.array(table[key]) * factor).tolist() for key in keys if key in table}

    data["units"] |= {"volume": "million m3", "area": "km2", "depth": "mm"}
    for table in (*data["reservoirs"], *data["policies"], data["firm"], data["operation"]):
        keys = ("capacity", "initial", "final_target", "demand", "reserve", "storage", "contract")
        scale(table, volume, *keys)
    for table in (data["firm"], data["interruptible"]):
        scale(table, 1 / volume, "price", "penalty")
    for lake in data["reservoirs"]:
        scale(lake, depth, "evaporation")
        scale(lake["area"], area / volume, "slope")
        scale(lake["area"], area, "intercept")
        scale(lake["recreation"], 1 / volume, "slope")
    metric = run(write_study(tmp_path / "si", data)).summary
    same = us.metric.str.contains("reliability|revenue|objective|recreation")
    np.testing.assert_allclose(metric.value[same], us.value[same], rtol=1e-5)


def test_reservoirs_can_have_their_own_files_and_units(tmp_path):
    flows = pd.read_csv(BUNDLED / "stand-in.csv", comment="#")
    data = demo_data()
    data["reservoirs"][1] |= {"inflow": "q", "source": {"file": "own.csv", "unit": "kAF"}}
    study = write_study(tmp_path, data)
    flows[["year", "month"]].assign(q=flows.Travis / 1000).to_csv(tmp_path / "own.csv", index=False)
    assert drawdown.inflows(study).to_numpy() == approx(flows.to_numpy())


def test_water_years_keep_monthly_lists_in_calendar_order(tmp_path):
    evaluation = {"fit_years": [2, 25]}
    trace = run(write_study(tmp_path, operation={"year_start": 10}, evaluation=evaluation)).trace(
        "none"
    )
    assert trace.month[:4].tolist() == [10, 11, 12, 1]
    assert trace.firm_demand[0] == approx(0.083 * 75_000)


@pytest.mark.parametrize("file", ["traces.csv", "traces.parquet"])
def test_exported_traces_come_back_as_an_ensemble(tmp_path, file):
    drawdown.export(write_study(tmp_path), tmp_path / file)
    results = run(write_study(tmp_path, ensemble={"file": file, "unit": "AF"}))
    own, drawn = (results.annual(sample=name).objective for name in ("ensemble", "bootstrap"))
    assert own.to_numpy() == approx(drawn.to_numpy())


def test_a_hole_in_an_ensemble_is_named(tmp_path):
    path = drawdown.export(write_study(tmp_path), tmp_path / "traces.csv")
    pd.read_csv(path).drop(index=100).to_csv(path, index=False)
    study = write_study(tmp_path, ensemble={"file": path.name, "unit": "AF"})
    assert 'trace "1" has 95 months' in drawdown.check(study)[0]


def test_init_fills_in_a_flow_file_but_never_guesses_its_unit(tmp_path):
    flows = shutil.copy(BUNDLED / "stand-in.csv", tmp_path / "my flows.csv")
    assert "inflows.unit" in drawdown.check(drawdown.init(tmp_path / "a", flows))[0]
    study = drawdown.init(tmp_path / "b", flows, unit="m3/s")
    assert drawdown.check(study) == [] and load_study(study).system.lakes == 2
    with pytest.raises(drawdown.InputError, match="left as it is"):
        drawdown.init(tmp_path / "b")


def test_the_colorado_example_is_the_reference_study(colorado, tmp_path):
    data = tomllib.loads((ROOT / "examples/colorado.toml").read_text())
    data["inflows"]["file"] = str(shared("data/Colorado.FLO"))
    del data["inflows"]["sha256"], data["inflows"]["member"]
    del data["policies"][-1]["gap"]  # the example's is looser than the default
    study = load_study(save(tmp_path, data))
    assert (study.record.flows == colorado.record.flows).all()
    assert study.spec.policies == colorado.spec.policies


@pytest.mark.slow
def test_four_lakes_on_the_reclamation_workbook(tmp_path):
    text = (ROOT / "examples/upper-colorado.toml").read_text()
    name = "NaturalFlows1906-2020_20221215.xlsx"
    shutil.copy(shared(f"data/{name}"), tmp_path)
    quick = text.replace("[5, 3, 2]", "[3, 2, 1]").replace("trees = 5", "trees = 1")
    (tmp_path / "study.toml").write_text(quick)
    results = run(tmp_path / "study.toml", traces=4, years=6, policies=["stochastic"])
    trace = results.trace("stochastic", "historical")
    assert trace.filter(like="inflow_").sum().sum() == approx(1_694_787.825, abs=0.5)
    assert trace.contract.mean() > 0


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"operation": {"reserve": 0.25}}, "not as a share"),
        ({"policies": [RULES[2] | {"storage": [0.4, 0.8]}]}, "not as a share"),
        ({"policies": [RULES[2] | {"storage": [3e6, 4e6]}]}, "above the combined capacity"),
        ({"firm": {"demand": 75e6}}, "above the mean inflow"),
        ({"units": {"depth": "m"}}, "Is it a year's?"),
        ({"criteria": [{"metric": "firm_time_reliability", "at_most": 0.99}]}, "at_least?"),
    ],
)
def test_a_likely_slip_gets_a_note(tmp_path, changes, words):
    even = {"evaluation": {"balanced": True}}
    assert load_study(write_study(tmp_path, **even)).notes == []
    assert words in load_study(write_study(tmp_path, **even | changes)).notes[0]


@pytest.mark.parametrize(
    "changes",
    [
        {"criteria": [{"metric": "firm_time_reliability", "at_least": 99}]},
        {"units": {"volume": "TMC"}},
        {"evaluation": {"fit_years": "1-25"}},
        {"interruptible": {"price": "4.5"}},
        {"inflows": {"file": "..\flows.csv"}},
    ],
)
def test_one_mistake_gives_one_problem(tmp_path, changes):
    tuned = {"name": "t", "kind": "tuned-curve", "meet_criteria": True}
    assert len(drawdown.check(write_study(tmp_path, policies=[tuned], **changes))) == 1


@pytest.mark.slow
def test_init_passes_over_a_row_number_and_takes_keys(tmp_path):
    dates = pd.date_range("1981-01", periods=60, freq="MS").strftime("%b-%y")
    pd.DataFrame({"date": dates, "river": np.arange(60) % 7}).to_csv(tmp_path / "f.csv")
    command = ["init", tmp_path / "s", tmp_path / "f.csv", "--unit", "AF"]
    assert "--set KEY=VALUE" in cli(*command).stderr
    assert cli(*command, "--set", "latest_year=2000").returncode == 0
    study = load_study(tmp_path / "s/study.toml")
    assert study.system.names == ("Lake river",) and study.record.first_year == 1981
