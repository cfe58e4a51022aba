"""Outlook, plan, yield, stress and frontier on basins small enough to work out by hand."""

import pytest
from pytest import approx

import drawdown
from tests.by_hand import PUDDLE, study, years

LEVELS = {"level": [1000, 1100], "storage": [0, 100]}
LOW = {"name": "St. 2", "when": [{"level_below": 1025}], "cut": {"Town": 0.5}}
QUICK = {"workers": 1}


@pytest.fixture(scope="module")
def dry(tmp_path_factory):
    """Nothing flows in, and a town takes 1 a month. A foot of level is one unit of storage."""
    return study(
        tmp_path_factory.mktemp("dry"),
        years(0),
        lakes=[{"levels": LEVELS}],
        firm={"demand": 0},
        demands=[{"name": "Town", "monthly": 1, "penalty": 500}],
        stages=[LOW],
        policies=[
            {"name": "p"},
            {"name": "small", "set": {"A": {"capacity": 20}}, "stages": []},
        ],
    )


def chances(table, column="chance"):
    return table.groupby(["option", "event"])[column].agg(list)


def test_outlook_from_a_level_on_each_policys_own_system(dry):
    # From 40, the second year passes 25. The small lake holds only 20, and is dry in that year.
    table = drawdown.outlook(dry, levels={"A": 1040}, years=3, **QUICK)
    found = chances(table)
    assert found["p", "stage_on"] == found["p", "level_below"] == [0, 1, 1]
    assert found["p", "Town_shortfall"] == [0, 0, 0] and found["small", "Town_shortfall"] == [
        0,
        1,
        1,
    ]
    assert set(table.query("event == 'level_below'").level) == {1025}
    assert table.query("option == 'small' and event == 'stage_on'").high.max() == 0
    assert table.equals(drawdown.outlook(dry, storage=40, years=3, **QUICK))


def test_outlook_tells_within_a_year_from_in_it(dry, tmp_path):
    asked = {"level_above": "A=1030", "level_below": {"A": 1030}, "policies": "p", "years": 2}
    table = drawdown.outlook(dry, storage=40, out=tmp_path, **asked, **QUICK)
    assert chances(table)["p", "level_above"] == [1, 1]
    assert chances(table, "chance_in_year")["p", "level_above"] == [1, 0]
    page = (tmp_path / "outlook.html").read_text("utf-8")
    assert "A at or above 1,030 ft" in page and "firm shortfall" not in page


def test_a_stage_that_is_on_today_stays_on_until_its_exit(tmp_path):
    # From 50 the lake gains 12 a year: it is clear of the trigger, and at the exit in year 2.
    stage = {"name": "Ban", "when": [{"storage_below": 30}], "until": [{"storage_above": 70}]}
    path, asked = study(tmp_path, years(2), stages=[stage]), {"storage": 50, "years": 3} | QUICK
    for on, expected in (([], [0, 0, 0]), (["Ban"], [1, 1, 0])):
        table = drawdown.outlook(path, stages=on, **asked)
        assert chances(table, "chance_in_year")["p", "stage_on"] == expected
    with pytest.raises(drawdown.InputError, match='--stage: there is no stage "ban"'):
        drawdown.outlook(path, stages="ban")


def test_a_lake_that_stands_on_a_trigger_is_not_below_it(tmp_path):
    lake = {"levels": {"level": [0.1, 7.3], "storage": [0.3, 100]}}
    triggers = [0.1 * n for n in range(2, 22)]
    stages = [{"name": f"s{n}", "when": [{"level_below": x}]} for n, x in enumerate(triggers)]
    path = study(tmp_path, years(50), lakes=[lake], stages=stages)
    for n in (1, 5, 11, 17):
        table = drawdown.outlook(path, levels={"A": triggers[n]}, years=1, **QUICK)
        assert table.query("event == 'stage_on'").chance.tolist() == [0] * (n + 1) + [1] * (19 - n)


@pytest.mark.parametrize(
    ("asked", "message"),
    [
        ({"levels": {"B": 1050}}, '--level: there is no reservoir "B"'),
        ({"levels": {"A": 50}}, "--level A: 50 is not within its table of levels, 1,000 to 1,100"),
        ({"levels": "A=high"}, "is not NAME=LEVEL"),
        ({"levels": {"A": 1050}, "storage": {"A": 5}}, "A is given twice"),
        ({"level_below": {"A": 2000}}, "--level-below A"),
    ],
)
def test_a_bad_level_is_refused(dry, asked, message):
    with pytest.raises(drawdown.InputError, match=message):
        drawdown.outlook(dry, **asked)


def test_plan_takes_a_level_for_one_lake_and_a_fill_for_the_rest(tmp_path):
    tree = {"kind": "stochastic", "branches": [1], "stage_years": [1]}
    path = study(tmp_path, years(1), tree, lakes=[{"levels": LEVELS}, {}])
    found = drawdown.plan(path, levels={"A": 1030}, storage="50%")
    assert found["storage"] == approx({"A": 30, "B": 50})
    with pytest.raises(drawdown.InputError, match="Missing: B"):
        drawdown.plan(path, levels={"A": 1030})
    with pytest.raises(drawdown.InputError, match="B has no table of levels"):
        drawdown.plan(path, levels={"B": 1030})


def test_a_draft_cannot_count_on_inflow_below_its_intake(tmp_path):
    # 1 a month reaches A in the first year and none in the second. B's own inflow is out of reach.
    path = study(tmp_path, years(1, 0), lakes=[{}, {"inflow": {"flow": 9}}], firm={"at": "A"})
    alone = study(tmp_path / "alone", years(1, 0))
    assert (
        drawdown.yields(path, draft=6)["storage_needed"]
        == drawdown.yields(alone, draft=6)["storage_needed"]
        == approx(6)
    )


def test_stress_scales_every_demand_and_a_series_on_a_table_of_areas(tmp_path):
    # Always full, with 10 acres under a series of 0.1 ft: 12 a year. The policy's town takes 24.
    series = {"series": "flow", "source": {"file": "flows.csv", "unit": "in/month"}}
    lake = {"levels": LEVELS | {"area": [10, 10]}, "evaporation": series, "inflow": {"flow": 10}}
    path = study(
        tmp_path,
        years(1.2),
        {"set": {"Town": {"monthly": 2}}},
        lakes=[lake],
        firm={"demand": 0},
        demands=[{"name": "Town", "monthly": 1}, {"name": "Farm", "demand": 12, "priority": 200}],
        criteria=[{"metric": name, "at_least": 1} for name in ("evaporation", "spill")],
    )
    table = drawdown.stress(path, tmp_path / "out", inflow=[1], **QUICK)
    found = table.set_index(["metric", "evaporation", "demand"]).value
    assert found["evaporation", 1.3, 1] == approx(12 * 1.3)
    assert found["spill", 1.3, 2] == approx(144 - 12 * 1.3 - 2 * (24 + 12))


def test_stress_with_no_criteria_judges_the_senior_demands(tmp_path):
    # 1.5 a month meets the town's 1, and never the farm's.
    demands = [{"name": "Town", "monthly": 1}, {"name": "Farm", "monthly": 9, "priority": 200}]
    path = study(tmp_path, years(1.5), lakes=[PUDDLE], firm={"demand": 0}, demands=demands)
    table = drawdown.stress(path, tmp_path / "out", inflow=[1], **QUICK)
    assert set(table.metric) == {"Town_annual_reliability"}
    assert dict(zip(table.demand, table.value, strict=True)) == {1: 1, 1.5: 1, 2: 0}


def test_stress_refuses_more_evaporation_than_one_policys_lake_could_bear(tmp_path):
    # Twice 0.6 of the storage, in the policy's own lake.
    lake = {"area": {"slope": 1, "intercept": 0}, "evaporation": 0.1}
    path = study(tmp_path, years(1), {"set": {"A": {"evaporation": 0.6}}}, lakes=[lake])
    with pytest.raises(drawdown.InputError, match="--evaporation: one month"):
        drawdown.stress(path, tmp_path / "out", evaporation=[2])


def test_a_sweep_of_a_trigger_counts_the_stage_in_dominance(dry, tmp_path):
    # From 100, a year ends at 88. A trigger at 1095 cuts for nothing; one at 1025 never does.
    setting, values = "St. 2.level_below", [1025, 1095]
    table = drawdown.frontier(dry, tmp_path, setting=setting, values=values, **QUICK)
    assert table.policy.tolist() == ["p", "p", "small"] and table.value.isna().tolist()[2]
    assert table["St. 2_annual_frequency"].tolist() == [0, 1, 0]
    assert table.Town_cut.tolist() == approx([0, 3, 0])  # the seventh month opens at 94
    assert table.dominated.tolist() == [False, True, False]
    assert "no such stage" in (tmp_path / "frontier.html").read_text("utf-8")


def test_a_sweep_is_merged_into_each_policys_own_set(dry, tmp_path):
    # 30 a year is 10 more than the small lake holds.
    table = drawdown.frontier(dry, tmp_path, setting="Town.demand", values=[30], **QUICK)
    assert table.net_revenue.tolist() == approx([0, -10 * 500])
    assert table.Town_annual_reliability.tolist() == [1, 0]


@pytest.mark.parametrize(
    ("setting", "values", "message"),
    [
        ("Twon.demand", [1], 'There is no "Twon"'),
        ("A.capacty", [1], "set.A.capacty: unknown key"),
        ("A.capacity", [-1], "A.capacity, at -1: .* or equal to 0"),
        ("A.capacity", [], "--values: give the values of A.capacity"),
        ("A.inflow", [1], "set.A.inflow: cannot be set"),
        ("St. 2.storage_below", [1], "storage_below: it has 0 such conditions"),
    ],
)
def test_a_bad_sweep_names_its_key(dry, tmp_path, setting, values, message):
    with pytest.raises(drawdown.InputError, match=message):
        drawdown.frontier(dry, tmp_path / "out", setting=setting, values=values)
    assert not (tmp_path / "out").exists()


def test_foresight_declines_a_sweep_of_a_key(tmp_path):
    path = study(tmp_path, years(1), policies=[{"name": "p"}, {"name": "f", "kind": "foresight"}])
    sweep = {"setting": "operation.reserve", "values": [5]}
    with pytest.raises(drawdown.InputError, match='"f" is a bound'):
        drawdown.frontier(path, tmp_path / "out", policies="f", **sweep)
    assert drawdown.frontier(path, tmp_path / "out", **sweep, **QUICK).policy.tolist() == ["p"]
