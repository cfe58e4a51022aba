"""Basins as study files: series, `set`, every kind of policy, and mistakes."""

import numpy as np
import pytest
from pytest import approx

import drawdown
from experiments.study.reading import load_study
from tests import by_hand
from tests.by_hand import years
from tests.support import cli

TABLE = {"level": [10, 20], "storage": [0, 100], "area": [1, 1]}
CITY = {"name": "City", "demand": 12, "penalty": 200}
DRY = {"name": "Dry", "when": [{"storage_below": 50}], "cut": {"firm": 0.1}}
PUMP = {"name": "Pump", "from": "A", "to": "B", "most": 1}


def series(folder, *by_year, unit="AF"):
    rows = [f"{2001 + at // 12},{at % 12 + 1},{x}\n" for at, x in enumerate(years(*by_year))]
    (folder / f"{unit}.csv").write_text("year,month,x\n" + "".join(rows))
    return {"series": "x", "source": {"file": f"{unit}.csv", "unit": unit}}


def test_series_travel_with_their_year(tmp_path):
    lakes = [
        {"area": {"slope": 0, "intercept": 2}, "evaporation": series(tmp_path, 6, 3, 12, unit="in")}
    ]
    demands = [{"name": "City", "monthly": series(tmp_path, 1, 2, 3)}]
    evaluation = {"traces": 3, "years": 9}
    results = by_hand.run(
        tmp_path, years(10, 20, 30), None, lakes, demands=demands, evaluation=evaluation
    )
    for file in tmp_path.glob("*.csv"):
        file.unlink()
    months = drawdown.Results(tmp_path / "out").trace("p", "bootstrap", 1)
    assert months.inflow_A.nunique() > 1
    assert list(months.City_demand) == approx(list(months.inflow_A / 10))
    assert list(months.evaporation_A) == approx(list(months.inflow_A.map({10: 1, 20: 0.5, 30: 2})))
    assert by_hand.metrics(results)["evaporation"] == approx(12 * 3.5 / 3)


def test_an_ensemble_uses_the_fit_years_means_and_says_so(tmp_path):
    rows = [f"1,1,{month},5\n" for month in range(1, 13)]
    (tmp_path / "own.csv").write_text("trace,year,month,A\n" + "".join(rows))
    tables = {"demands": [{"name": "City", "monthly": series(tmp_path, 1, 2, 9)}]}
    tables |= {
        "ensemble": {"file": "own.csv", "unit": "AF"},
        "evaluation": {"fit_years": [2001, 2002]},
    }
    results = by_hand.run(tmp_path, years(10, 20, 30), **tables)
    assert set(results.trace("p", "ensemble").City_demand) == {1.5}
    assert any("monthly means over the fit years" in note for note in results.manifest["notes"])


def test_the_program_plans_on_each_nodes_own_series(tmp_path):
    demands = [{"name": "City", "monthly": series(tmp_path, 1, 3), "penalty": 200}]
    for year, left in ((1, 76), (2, 52)):
        plan = by_hand.plan(tmp_path, years(0, 0), [(None, 1, year)], demands=demands)
        assert plan["contract"] == approx(left)


def test_a_policy_is_fitted_on_its_own_system_and_meets_the_same_traces(tmp_path):
    policies = [
        {"name": "p", "kind": "firm-yield"},
        {"name": "raised", "kind": "firm-yield", "set": {"A": {"capacity": 160}}},
        {"name": "lowered", "set": {"A": {"capacity": 30}, "Dry": {"storage_below": 20}}},
    ]
    stage = DRY | {"cut": {}}
    results = by_hand.run(tmp_path, years(1, 0), policies=policies, stages=[stage])
    found = results.summary.query("sample == 'historical'").set_index(["metric", "policy"]).value
    assert list(found["contract"]) == approx([(100 - 12) / 2, (160 - 12) / 2, 0])
    assert found["Dry_time_share", "lowered"] == approx(1 / 24)  # it opens December at 19
    a, b = (results.trace(name, "bootstrap", 1).inflow_A for name in ("p", "raised"))
    assert list(a) == list(b)


@pytest.mark.parametrize(("priority", "contract"), [(2, 32), (120, 44)])
def test_the_firm_contract_spares_only_the_demands_that_rank_above_it(tmp_path, priority, contract):
    # The junior has nothing in the first year, and takes 24 in the last month.
    monthly = series(tmp_path, 0, 0)
    (tmp_path / "AF.csv").write_text(
        (tmp_path / "AF.csv").read_text().replace("2002,12,0", "2002,12,24")
    )
    demands = [{"name": "Farm", "monthly": monthly, "priority": priority}]
    assert drawdown.yields(by_hand.study(tmp_path, years(1, 0), demands=demands))[
        "firm_contract"
    ] == approx(contract)


def test_every_kind_of_policy_runs_on_a_network_and_none_beats_the_ceiling(tmp_path):
    kinds = [
        {"kind": "firm-yield"},
        {"kind": "drought-proof", "years": 2},
        {"kind": "rule-curve", "storage": [50, 200], "contract": [0, 60]},
        {"kind": "mean-flow", "years": 2},
        {"kind": "stochastic", "branches": [2, 2], "stage_years": [1, 1], "trees": 1},
        {"kind": "tuned-curve", "traces": 10},
        {"kind": "dynamic-program", "points": 5},
        by_hand.sells(20),
        {"kind": "foresight"},
    ]
    city = {"name": "City", "at": "A", "monthly": series(tmp_path, 1, 2, 3, 1), "penalty": 200}
    bay = {"name": "Bay", "monthly": 1, "instream": True, "penalty": 150, "growth": 0.05}
    results = by_hand.run(
        tmp_path,
        years(9, 2, 4, 12),
        lakes=[{"max_release": 6}, {"releases_to": "J"}],
        junctions=[{"name": "J"}],
        demands=[city | {"returns": {"to": "J", "share": 0.3}}, bay],
        transfers=[PUMP],
        policies=[each | {"name": each["kind"]} for each in kinds],
        evaluation={"traces": 4, "years": 3},
    )
    earned = (
        results.annual(sample="bootstrap").groupby(["policy", "trace"]).objective.sum().unstack()
    )
    assert len(earned) == 9 and earned.loc["tuned-curve"].min() > 0
    assert (earned <= earned.loc["foresight"] + 1e-6).all(axis=None)


def test_levels_are_read_from_a_file_and_kept_with_the_results(tmp_path):
    (tmp_path / "zv.csv").write_text("Elev,Volume\n10,0\n20,50\n24,100\n")
    levels = {"file": "zv.csv", "level": "Elev", "storage": "Volume"}
    by_hand.run(tmp_path, years(0), lakes=[{"levels": levels}])
    (tmp_path / "zv.csv").unlink()
    months = drawdown.Results(tmp_path / "out").trace("p", "historical")
    assert list(months.level_A) == approx(list(24 - 0.08 * np.arange(1, 25)))


def test_works_that_would_not_do_what_they_seem_to_get_a_note(tmp_path):
    lakes = [{"top": 90}, {"levels": TABLE, "hydropower": {"tailwater": 1}}]
    own = {"set": {"A": {"capacity": 150}}, "stages": [DRY | {"when": [{"storage_below": 900}]}]}
    pump = PUMP | {"from": "B", "to": "A"}
    notes = load_study(by_hand.study(tmp_path, years(1), own, lakes, transfers=[pump])).notes
    for said in (
        "firm draws at B itself",
        "in a circle",
        "Set top as well",
        "policies[1].stages[1]",
    ):
        assert any(said in note for note in notes)


def test_a_policy_changes_one_of_a_stages_settings_and_keeps_the_rest(tmp_path):
    stage = DRY | {"set": {"A": {"top": 70, "max_release": 5}, "operation": {"reserve": 9}}}
    own = {"set": {"Dry": {"set": {"A": {"top": 60}}}}}
    system = load_study(by_hand.study(tmp_path, years(1), own, stages=[stage])).system_of("p")
    figures = (system.dams[0].top, system.dams[0].max_release, system.keep)
    assert [each.forms[1].values[0] for each in figures] == [60, 5, 9]


def policy(**keys):
    return {"policies": [{"name": "p"} | keys]}


def when(**keys):
    return {"stages": [DRY | {"when": [keys]}]}


MISTAKES = [
    ({"lakes": [{"releases_to": "J"}], "junctions": [{"name": "J", "releases_to": "A"}]},
     "junctions[1].releases_to (J): its water comes back to it"),
    ({"junctions": [{"name": "J"}]}, "A, J have no releases_to"),
    ({"demands": [CITY | {"at": "Z"}]}, 'demands[1].at (City): there is no place "Z"'),
    ({"demands": [CITY, CITY]}, 'demands[2].name: the name "City" is used 2 times'),
    ({"demands": [CITY | {"name": "A"}]}, "first in reservoirs[1]"),
    ({"demands": [CITY | {"name": "firm"}]}, "the table [firm]"),
    ({"demands": [CITY | {"name": "flow"}], "lakes": [{"name": "demand"}]}, '"flow_demand"'),
    ({"demands": [CITY | {"monthly": 1}]}, "demands[1] (City): needs either the key demand"),
    ({"demands": [CITY | {"returns": {"to": "Z", "share": 0.5}}]}, "demands[1].returns.to"),
    ({"demands": [CITY | {"sources": [{"at": "Z"}]}]}, "demands[1].sources[1].at"),
    ({"demands": [CITY | {"sources": [{"mots": 1}]}]}, 'Did you mean "most"'),
    ({"demands": [CITY | {"instream": True, "sources": [{}]}]}, "is instream"),
    ({"demands": [CITY | {"name": f"C{n}"} for n in range(201)]}, "limit of 200 demands"),
    ({"transfers": [PUMP]}, 'transfers[1].to (Pump): there is no reservoir "B"'),
    ({"lakes": [{"levels": TABLE | {"level": [20, 10]}}]}, "levels (A): level must rise"),
    ({"lakes": [{"levels": TABLE | {"storage": [5, 5]}}]}, "levels (A): storage must rise"),
    ({"lakes": [{"levels": {"file": "no.csv", "level": "a", "storage": "b"}}]}, "levels.file"),
    ({"lakes": [{"top": 101}]}, "reservoirs[1].top (A): is above the capacity"),
    ({"lakes": [{"top": [1, 2]}]}, "reservoirs[1].top (A): must be one number, or twelve"),
    ({"lakes": [{"top": {"value": 3, "unit": "cfs"}}]}, 'top (A): "cfs" is a rate'),
    ({"lakes": [{"max_release": {"value": 3, "unit": "ft"}}]}, "not a known flow unit"),
    ({"lakes": [{"max_release": {"valeu": 3}}]}, 'Did you mean "value"'),
    ({"lakes": [{"hydropower": {"tailwater": 1}}]}, "hydropower (A): needs the lake's levels"),
    (when(level_below=3), "stages[1].when[1].level_below (Dry): A has no table"),
    (when(of="Z", storage_below=3), "stages[1].when[1].of (Dry)"),
    (when(storage_below=3, inflow_below=3), "needs exactly one of"),
    ({"stages": [DRY, DRY]}, 'stages: the name "Dry" is used 2 times'),
    ({"stages": [DRY | {"cut": {"Farm": 0.1}}]}, 'stages[1].cut (Dry): there is no demand "Farm"'),
    ({"stages": [DRY | {"cut": {"firm": 10}}]}, "stages[1].cut.firm (Dry)"),
    ({"stages": [DRY | {"set": {"A": {"capacity": 5}}}]}, "set.A.capacity: a stage cannot"),
    ({"stages": [DRY | {"set": {"A": {"top": -5}}}]}, "stages[1].set.A.top"),
    (policy(set={"Z": {"most": 1}}), 'policies[1] (p): set.Z: there is no "Z"'),
    (policy(set={"A": {"capacty": 1}}), 'set.A.capacty: unknown key. Did you mean "capacity"'),
    (policy(set={"A": {"inflow": {}}}), "set.A.inflow: cannot be set"),
    (policy(set={"A": 3}), "policies[1].set.A (p): must be a table"),
    (policy(set={"operation": {"reserve": 500}}), "policies[1] (p): operation.reserve: is above"),
    (policy(stages=[DRY | {"cut": {"Z": 1}}]), "policies[1] (p): stages[1].cut (Dry)"),
    (policy(contract=3), "policies[1].kind (p): this key is required"),
    (policy(kind="mean-flow") | {"demands": [CITY | {"penalty": 0}]}, "demands[1].penalty (City)"),
    (policy(kind="foresight") | {"stages": [DRY]}, 'what stage "Dry" changes'),
    (policy(kind="foresight") | {"lakes": [{"levels": TABLE, "evaporation": 0.1}]}, "straight"),
    ({"criteria": [{"metric": "Wet_time_share", "at_most": 0.1}]}, "criteria[1].metric"),
    ({"criteria": [{"metric": "Dry_time_share", "at_most": 9}], "stages": [DRY]}, "is a share"),
]  # fmt: skip


@pytest.mark.parametrize(("tables", "said"), MISTAKES, ids=[said for _, said in MISTAKES])
def test_a_mistake_is_named_by_its_key(tmp_path, tables, said):
    with pytest.raises(drawdown.InputError) as error:
        load_study(by_hand.study(tmp_path, years(1), **tables))
    assert said in str(error.value)


@pytest.mark.parametrize(
    ("values", "said"), [((1,), "not the whole record"), ((1, -2), "negative in 2002-01")]
)
def test_a_series_must_cover_the_record_with_amounts(tmp_path, values, said):
    demands = [{"name": "City", "monthly": series(tmp_path, *values)}]
    done = cli("run", by_hand.study(tmp_path, years(1), demands=demands), "--out", tmp_path / "out")
    assert done.returncode == 2 and "demands[1].monthly" in done.stderr and said in done.stderr
