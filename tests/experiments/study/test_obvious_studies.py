"""Studies as a planner would first write them, each with its right answer."""

import calendar
import tomllib
from pathlib import Path

import pandas as pd
import pytest
from pytest import approx

import drawdown
from experiments.study import changes
from tests.support import cli, shared

STUDIES = Path(__file__).with_name("studies")


def keys(name):
    data = tomllib.loads((STUDIES / f"{name}.toml").read_text("utf-8"))
    data["inflows"]["file"] = str(STUDIES / data["inflows"]["file"])
    return data


def replay(study, policy="plan"):
    study = keys(study) if isinstance(study, str) else study
    return drawdown.evaluate(study, traces=2, years=2).trace(policy, "historical")


@pytest.mark.parametrize("policy", ["plan", "city after pump"])
def test_a_city_drinks_this_months_pumped_water(policy):
    months = replay("pumped-lake", policy)
    assert set(months.City_supplied) == set(months.transfer_Pump) == {50}


def test_the_thames_pumped_store_supplies_what_pywr_does():
    months = drawdown.evaluate(shared("studies/thames.toml"), traces=2).trace("plan", "historical")
    years = months.groupby("year")[["City_demand", "City_supplied"]].sum()
    assert years.City_supplied.mean() == approx(568.8, abs=0.06)
    theirs = pd.read_csv(shared("data/thames/pywr.csv"))
    for name in ("storage_Store", "City_supplied", "transfer_Pumps"):
        assert list(months[name]) == approx(list(theirs[name]), abs=0.01)
    assert (years.City_demand - years.City_supplied > 1e-4).sum() == 11


def test_a_town_is_not_short_so_that_a_lake_below_can_evaporate():
    assert set(replay("losses-below").Town_supplied) == {2}


def test_a_well_that_gives_nothing_changes_no_share():
    months = replay("unbuilt-source")
    assert months.East_supplied[0] == approx(5.25)
    assert list(months.East_supplied) == approx(list(months.West_supplied))
    assert list(months.East_supplied) == approx(list(months.inflow_Lake / 2))


def test_a_rate_on_a_river_of_that_rate_never_fails():
    results = drawdown.evaluate(keys("rate-february"), traces=20, years=6)
    assert results.summary.query("metric == 'firm_time_reliability'").value.min() == 1
    months = results.trace("plan", "historical")
    days = [calendar.monthrange(*month)[1] for month in zip(months.year, months.month, strict=True)]
    assert {28, 29} <= set(days)
    assert list(months.firm_demand) == approx([0.0864 * count for count in days])


def test_the_firm_yield_of_a_steady_river_is_all_of_it():
    study = keys("rate-february")
    study["reservoirs"][0]["capacity"] = 1e-9
    assert drawdown.yields(study)["firm_yield"] == approx(365.5 * 0.0864, rel=1e-6)


def test_a_trigger_on_a_rate_of_inflow_counts_the_days_of_the_months_that_it_adds_up():
    def on(rate):
        test = {"inflow_below": {"value": rate, "unit": "m3/s"}, "over": 2}
        study = keys("rate-february") | {"stages": [{"name": "Dry", "when": [test]}]}
        return replay(study).stage_Dry[2:]

    assert not on(0.9999).any()
    assert on(1.0001).all()


def test_stress_on_evaporation_given_as_a_rate_leaves_other_rates_alone(tmp_path):
    study = keys("rate-february")
    study["reservoirs"][0] |= {"capacity": 1000, "area": {"slope": 0, "intercept": 10}}
    study["reservoirs"][0]["evaporation"] = {"value": 2, "unit": "mm/day"}
    study["criteria"] = [{"metric": "evaporation", "at_most": 99}]
    study["criteria"] += [{"metric": "storage_mean", "at_least": 0}]
    grid = drawdown.stress(study, tmp_path, inflow=[1], evaporation=[2], demand=[1], workers=1)
    found = grid.set_index(["metric", "evaporation"]).value
    assert found["evaporation", 2] == approx(2 * found["evaporation", 1])
    assert 1000 - found["storage_mean", 2] == approx(2 * (1000 - found["storage_mean", 1]))


def test_a_new_price_keeps_the_turbine_limit_beside_it():
    results = drawdown.evaluate(keys("nested-set"))
    energy = [results.value(policy, "energy", "historical") for policy in ("today", "dearer")]
    assert energy == approx([820.1, 820.1], abs=0.05)


def test_a_stage_that_lowers_a_yearly_demand_keeps_its_seasons():
    months = replay("set-flattens-season", "today").groupby("month").mean()
    assert list(months.Farms_demand[[6, 1]]) == approx([20, 0])
    assert list(months.City_demand[[6, 1]]) == approx([6, 0])


SUMMER = [0, 0, 0, 0, 0, 0.5, 0.5, 0, 0, 0, 0, 0]
SEASONS = [1, 1, 1, 1, 1, 7, 7, 1, 1, 1, 1, 1]
RATE = {"value": 1, "unit": "Mm3/day"}
SERIES = {"series": "a", "source": {"file": str(STUDIES / "gauges.csv"), "unit": "Mm3"}}


def asked(own, policy=None, *stages):
    """What a demand asks in January and June. Each stage is (whether it is on, what it sets)."""
    study = keys("frontier-paths") | {"demands": [{"name": "City"} | own]}
    study["stages"] = [
        {"name": str(n), "when": [{"storage_above" if on else "storage_below": 0}]}
        | {"set": {"City": changed}}
        for n, (on, changed) in enumerate(stages)
    ]
    study["policies"] = [{"name": "plan", "set": policy or {}}]
    return list(replay(study).City_demand[[0, 5]])


@pytest.mark.parametrize(
    ("own", "changed", "expected"),
    [
        ({"monthly": SEASONS}, {"demand": 12}, [0.5, 3.5]),
        ({"monthly": SEASONS}, {"pattern": SUMMER}, [0, 12]),
        ({"monthly": 0}, {"demand": 12}, [1, 1]),
        ({"demand": 24}, {"pattern": SUMMER}, [0, 12]),
        ({"demand": 24, "pattern": SUMMER}, {"monthly": 3}, [3, 3]),
        ({"monthly": RATE}, {"monthly": {"value": 2}}, [62, 60]),
        ({"monthly": RATE}, {"demand": 365.25 / 2}, [15.5, 15]),
        ({"monthly": SERIES}, {"monthly": RATE}, [31, 30]),
    ],
)
def test_a_change_to_a_demand_keeps_what_it_does_not_name(own, changed, expected):
    assert asked(own, {"City": changed}) == approx(expected, rel=1e-3)
    assert asked(own, None, (True, changed)) == approx(expected, rel=1e-3)


def test_a_series_keeps_its_weather_when_its_yearly_volume_is_set():
    flows = pd.read_csv(STUDIES / "gauges.csv").a
    expected = list(flows[[0, 5]] * 50 / (12 * flows.mean()))
    assert asked({"monthly": SERIES}, {"City": {"demand": 50}}) == approx(expected)


def test_one_key_of_a_series_can_be_set_alone():
    first = asked({"monthly": SERIES})
    in_other_units = asked({"monthly": SERIES}, {"City": {"monthly": {"source": {"unit": "ML"}}}})
    assert in_other_units == approx([volume / 1000 for volume in first])


@pytest.mark.parametrize(
    ("stages", "expected"),
    [
        ([(False, {"pattern": SUMMER}), (True, {"demand": 12})], [1, 1]),
        ([(True, {"monthly": SEASONS}), (True, {"demand": 12})], [0.5, 3.5]),
        ([(True, {"demand": 12}), (True, {"pattern": SUMMER})], [0, 6]),
        ([(True, {"demand": 6}), (False, {"demand": 12}), (True, {"pattern": SUMMER})], [0, 3]),
    ],
)
def test_each_stage_has_the_last_word_only_on_what_it_names(stages, expected):
    assert asked({"demand": 48}, None, *stages) == approx(expected)


def test_a_policy_that_resizes_what_a_stage_sets_keeps_the_stages_seasons():
    policy = {"0": {"set": {"City": {"demand": 12}}}}
    assert asked({"demand": 48}, policy, (True, {"monthly": SEASONS})) == approx([0.5, 3.5])


@pytest.mark.parametrize(
    ("changed", "loss"),
    [
        ({"area": {"intercept": 30}}, 3),
        ({"area": {"storage": [0, 150], "area": [5, 5]}}, 0.5),
        ({"levels": {"area": [40, 40]}}, 4),
    ],
)
def test_one_key_of_a_lakes_table_can_be_set_alone(changed, loss):
    study = keys("nested-set") | {"stages": [], "policies": [{"name": "plan"}]}
    study["units"] |= {"area": "km2", "depth": "m"}
    study["reservoirs"][0] |= {"evaporation": 0.1, "area": {"slope": 0, "intercept": 10}}
    study["policies"][0]["set"] = {"Lake": changed}
    assert replay(study).evaporation_Lake[0] == approx(loss)


def test_a_source_is_set_whatever_the_order_of_the_changes():
    sources = [{"name": "Canal", "most": 0}]
    changed = {"Canal": {"most": 2}, "City": {"sources": sources}}
    study = keys("frontier-paths") | {"stages": [], "policies": [{"name": "plan", "set": changed}]}
    assert set(replay(study).source_Canal) == {2}


def test_conditions_without_their_brackets_are_refused_by_key():
    done = cli("check", STUDIES / "set-when-table.toml")
    assert done.returncode == 2
    assert "set.Alert.when: there can be several, so write it as a list: [{" in " ".join(
        (done.stdout + done.stderr).split()
    )


@pytest.mark.parametrize("setting", ["Alert.set.Wells.most", """set."Alert".set.'Wells'.most"""])
def test_frontier_names_keys_as_set_does(tmp_path, setting):
    study = keys("frontier-paths")
    study["demands"][0]["sources"].reverse()  # the wells first, so that they are used
    study["stages"][0]["when"] = [{"storage_below": 145}]
    swept = drawdown.frontier(study, tmp_path, setting=setting, values=[4], workers=1)
    own = {"set": {"Alert": {"set": {"Wells": {"most": 4}}}}}
    both = drawdown.evaluate(study, {"today": {}, "more": own})
    (point,) = tmp_path.glob("points/*")
    found = drawdown.Results(point)
    assert swept.value.tolist() == [4]
    assert found.value("today", "Wells_volume") == both.value("more", "Wells_volume")
    assert both.value("more", "Wells_volume") > both.value("today", "Wells_volume")
    assert found.value("today", "storage_mean") == both.value("more", "storage_mean")


def test_the_work_of_loading_grows_in_step_with_the_changes(monkeypatch):
    visits, swapped = [], changes._swapped
    monkeypatch.setattr(changes, "_swapped", lambda *given: visits.append(1) or swapped(*given))

    def work(count):
        visits.clear()
        names = [f"D{number}" for number in range(count)]
        demands = [{"name": name, "demand": 0.4} for name in names]
        policy = {"name": "less", "set": {name: {"demand": 0.36} for name in names}}
        study = keys("frontier-paths") | {"stages": [], "demands": demands, "policies": [policy]}
        assert drawdown.Study(study)._checked.system_of("less").a_year(count + 1) == approx(0.36)
        return len(visits)

    assert 0 < work(200) <= 10 * work(20)


def test_a_well_that_outdoes_the_river_counts_in_full_towards_the_firm_yield():
    study = keys("unbuilt-source")
    sources = [{"name": "Wells", "most": 1000}, {"at": "Lake"}]
    study["demands"] = [{"name": "West", "monthly": 10, "sources": sources}]
    assert drawdown.yields(study)["firm_yield"] == approx(12 * (1000 + 10.5), rel=1e-3)


def test_part_of_a_rate_is_refused_where_an_earlier_stage_changes_its_unit():
    stages = [
        (True, {"monthly": {"value": 100, "unit": "ML/day"}}),
        (True, {"monthly": {"value": 5}}),
    ]
    with pytest.raises(drawdown.InputError, match=r'set\.City\.monthly: stage "0" also sets this'):
        asked({"monthly": RATE}, None, *stages)


def test_replace_takes_a_series_in_place_of_a_rate():
    study = drawdown.Study(keys("frontier-paths") | {"firm": {"monthly": RATE}})
    months = replay(study.replace(firm={"monthly": SERIES}), "today")
    assert list(months.firm_demand) == approx(list(months.inflow_Lake))


def profile(folder, text):
    (folder / "use.csv").write_text(text)
    return asked(
        {"monthly": {"series": "use", "source": {"file": folder / "use.csv", "unit": "Mm3"}}}
    )


def test_the_names_of_a_water_years_months_outrank_a_count_of_the_rows(tmp_path):
    months = [10, 11, 12, *range(1, 10)]
    rows = [f"{row},{calendar.month_abbr[m]},{m}\n" for row, m in enumerate(months, start=1)]
    assert profile(tmp_path, "No,Month,use\n" + "".join(rows)) == approx([1, 6])
    with pytest.raises(drawdown.InputError, match="start of a water year"):
        profile(tmp_path, "Water month,use\n" + "".join(f"{n},5\n" for n in range(1, 13)))


@pytest.mark.parametrize(
    ("columns", "traces"), [(["a", "b", "P10", "Q50", "days"], 2), (["P9", "P10", "P11"], 3)]
)
def test_an_ensembles_index_and_percentiles_are_not_traces(tmp_path, columns, traces):
    dates = pd.date_range("2030-01", periods=24, freq="MS")
    pd.DataFrame({"date": dates} | dict.fromkeys(columns, 7)).to_csv(tmp_path / "members.csv")
    study = keys("frontier-paths") | {"ensemble": {"file": tmp_path / "members.csv", "unit": "Mm3"}}
    assert drawdown.evaluate(study).annual("today", "ensemble").trace.nunique() == traces
