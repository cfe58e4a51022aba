"""Yield as planners state it. Unless a test says otherwise there is one full lake of 100."""

import json

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import drawdown
from experiments.analyses.yields import reliable
from experiments.study.reading import load_study
from experiments.study.spec import Criterion
from policies.firm_yield import Draft
from tests.by_hand import study, years
from tests.support import cli, shared

DROUGHT = years(20, 20, 0, 0, 20, 20)
WELLS = {"sources": [{"at": "A"}, {"name": "Wells"}]}


def by_loop(flows, capacity, reliability):
    """The largest even draft that one lossless lake meets, on (traces, years, 12) flows."""
    low, high = 0.0, capacity + 12.0 * flows.max()
    for _ in range(40):
        draft, failed = (low + high) / 2, 0
        for trace in flows.tolist():
            storage = capacity
            for year in trace:
                short = False
                for flow in year:
                    storage += flow - draft / 12
                    short = short or storage < 0
                    storage = min(max(storage, 0), capacity)
                failed += short
        met = failed <= (1 - reliability) * flows[..., 0].size + 1e-9
        low, high = (draft, high) if met else (low, draft)
    return low


def random_flows(count):
    random = np.random.default_rng(5)
    return (random.gamma(2, 3, (count, 1)) * random.gamma(2, 0.5, (count, 12))).round(3)


def test_the_record_holds_a_drought_that_the_fit_years_miss(tmp_path):
    found = drawdown.yields(study(tmp_path, DROUGHT, evaluation={"fit_years": [2001, 2002]}))
    assert found["firm_yield"] == approx(240 + 100 / 2)
    assert found["record_yield"] == approx(100 / 2)
    assert found["critical_drought"] == {
        "start": "2003-01", "end": "2004-12", "months": 24, "starts_full": True, "refills": True,
    }  # fmt: skip
    assert "at_reliability" not in found


def test_a_drought_has_calendar_dates_in_a_water_year_and_under_a_top(tmp_path):
    lake = {"top": 80, "initial": 80, "dead_storage": 20}
    found = drawdown.yields(study(tmp_path, DROUGHT, lakes=[lake], operation={"year_start": 10}))
    assert found["record_yield"] == approx(60 / 2)
    assert list(found["critical_drought"].values())[:3] == ["2003-01", "2004-12", 24]


def test_a_drought_may_neither_start_full_nor_end(tmp_path):
    found = drawdown.yields(study(tmp_path, years(0, 0), lakes=[{"initial": 60}]))
    assert found["record_yield"] == approx(30)
    assert list(found["critical_drought"].values()) == ["2001-01", "2002-12", 24, False, False]


def test_a_yield_that_a_pipe_sets_has_no_critical_drought(tmp_path):
    found = drawdown.yields(study(tmp_path, DROUGHT, firm={"sources": [{"at": "A", "most": 2}]}))
    assert (found["record_yield"], found["critical_drought"]) == (approx(24), None)


@pytest.mark.parametrize(("reliability", "draft"), [(1, 50), (0.8, 100), (4 / 6, 240)])
def test_each_failed_year_that_is_allowed_raises_the_draft(tmp_path, reliability, draft):
    # With one failure the lake need last one dry year. With two it is empty for the last wet
    # years, which bring 240.
    found = drawdown.yields(study(tmp_path, DROUGHT), reliability=reliability)
    assert found["at_reliability"]["historical"] == approx(draft, rel=1e-5)


def test_every_sample_matches_a_loop_on_its_exported_traces(tmp_path, monkeypatch):
    flows = random_flows(30)
    own = pd.DataFrame(np.ndindex(3, 10, 12), columns=["trace", "year", "month"]) + 1
    own.assign(A=flows[::-1].ravel()).to_csv(tmp_path / "own.csv", index=False)
    evaluation = {"traces": 9, "years": 7, "fit_years": [2001, 2015]}
    path = study(
        tmp_path,
        flows.ravel().tolist(),
        evaluation=evaluation | {"held_out_years": [2016, 2030]},
        ensemble={"file": "own.csv", "unit": "AF", "name": "mine"},
    )
    found = drawdown.yields(path, reliability=0.9)["at_reliability"]
    assert list(found) == ["bootstrap", "held-out", "historical", "mine"]
    assert found["historical"] == approx(by_loop(flows[None], 100, 0.9), rel=1e-5)
    for name in found:
        table = pd.read_csv(drawdown.export(path, tmp_path / f"{name}.csv", sample=name))
        traces = table["A"].to_numpy().reshape(table["trace"].nunique(), -1, 12)
        assert found[name] == approx(by_loop(traces, 100, 0.9), rel=1e-5)
    monkeypatch.setattr(reliable, "_HELD_CELLS", 0)
    monkeypatch.setattr(reliable, "BATCH_CELLS", 4000)
    assert drawdown.yields(path, reliability=0.9)["at_reliability"] == found


def test_oroville_matches_a_loop():
    shared("data/FTO-FNF.csv")
    path = shared("studies/oroville.toml")
    flows = load_study(path).record.flows[None, ..., 0]
    found = drawdown.yields(path, reliability=0.98, traces=2, years=2)["at_reliability"]
    assert found["historical"] == approx(by_loop(flows, 3500, 0.98), rel=1e-5)


def test_colorados_whole_record_yields_394101_af_until_april_2015(colorado):
    found = drawdown.yields(shared("studies/colorado.toml"))
    assert (found["firm_yield"], found["record_yield"]) == approx((489_624, 394_101), abs=1)
    assert found["critical_drought"]["end"] == "2015-04"


def test_growth_stages_and_the_reserve_are_off_at_a_reliability_too(tmp_path):
    firm = {"growth": 0.1, "stages": [{"below": 90, "cut": 0.5}]}
    path = study(tmp_path, DROUGHT, firm=firm, operation={"reserve": 40})
    assert drawdown.yields(path, reliability=0.8)["at_reliability"]["historical"] == approx(
        100, rel=1e-5
    )


def test_a_named_demand_is_scaled_beside_the_other_seniors(tmp_path):
    path = study(tmp_path, DROUGHT, demands=[{"name": "Town", "demand": 6, "priority": 2}])
    assert drawdown.yields(path)["record_yield"] == approx(50 - 6)
    found = drawdown.yields(path, demand="Town", reliability=0.8)
    assert (found["firm_yield"], found["record_yield"]) == approx((50 - 12, 50 - 12))
    assert found["at_reliability"]["historical"] == approx(100 - 12, rel=1e-5)


def test_a_return_to_the_intake_is_used_again(tmp_path):
    town = {"name": "Town", "demand": 6, "at": "A", "returns": {"to": "B", "share": 0.5}}
    lakes = [{}, {"capacity": 1e-6}]
    path = study(tmp_path, DROUGHT, lakes=lakes, demands=[town | {"priority": 0.5}])
    found = drawdown.yields(path, reliability=0.8)
    assert found["at_reliability"]["historical"] == approx(100 - 6 + 3, rel=1e-5)


def test_skipping_settled_traces_changes_no_answer(tmp_path):
    town = {"name": "Town", "demand": 20, "at": "A", "returns": {"to": "B", "share": 0.5}}
    evaluation = {"traces": 25, "years": 10, "confidence": 0.8, "climate_traces": 2}
    flows = random_flows(20).ravel().tolist()
    loaded = load_study(
        study(tmp_path, flows, None, [{}, {}], demands=[town], evaluation=evaluation)
    )
    search, draft = reliable.searches(loaded, 1e-4)["plausible"], Draft(loaded.system)
    criterion = Criterion(metric="firm_annual_reliability", at_least=0.9)
    skipping, playing_all = (search._bracket(draft, criterion, each) for each in (True, False))
    assert skipping == approx(playing_all, rel=1e-4)
    assert skipping[0] > 0


def test_a_senior_that_fails_regardless_leaves_no_yield(tmp_path):
    path = study(tmp_path, DROUGHT, demands=[{"name": "Town", "demand": 200, "priority": 2}])
    found = drawdown.yields(path, reliability=0.8)
    assert (found["record_yield"], found["at_reliability"]["historical"]) == (0, 0)


def test_with_no_firm_demand_the_only_other_is_scaled_and_several_need_a_name(tmp_path):
    town, farm = {"name": "Town", "demand": 6}, {"name": "Farm", "demand": 3}
    path = study(tmp_path, DROUGHT, firm={"demand": 0}, demands=[town])
    assert drawdown.yields(path)["record_yield"] == approx(50)
    path = study(tmp_path, DROUGHT, firm={"demand": 0}, demands=[town, farm])
    with pytest.raises(drawdown.InputError, match=r'--demand: .*"Town" and "Farm"'):
        drawdown.yields(path)
    assert drawdown.check(path) == []


def test_an_endless_outside_source_has_no_finite_yield(tmp_path, caplog):
    path = study(tmp_path, DROUGHT, firm=WELLS)
    found = drawdown.yields(path, reliability=0.8)
    assert (found["firm_yield"], found["record_yield"], found["critical_drought"]) == (None,) * 3
    assert found["at_reliability"] == {"bootstrap": None, "historical": None}
    assert "its yield has no limit" in caplog.text
    with pytest.raises(drawdown.InputError, match="no curve to draw"):
        drawdown.yields(path, out=tmp_path / "out")


def test_an_endless_source_gives_a_finite_yield_if_the_draft_starves_a_senior(tmp_path):
    path = study(tmp_path, DROUGHT, firm=WELLS, demands=[{"name": "Town", "demand": 6}])
    assert drawdown.yields(path)["record_yield"] == approx(50 - 6)


@pytest.mark.parametrize(
    ("asked", "said"),
    [
        *(({"reliability": bad}, "--reliability: must") for bad in (0, 98, -1, np.nan, "0.9")),
        ({"demand": "frim"}, 'no demand "frim"'),
        ({"demand": "interruptible"}, "the contract is not a demand to scale"),
        ({"reliability": 0.9, "traces": 0}, "evaluation.traces"),
    ],
)
def test_bad_input_is_refused(tmp_path, asked, said):
    with pytest.raises(drawdown.InputError, match=said):
        drawdown.yields(study(tmp_path, DROUGHT), **asked)


def test_the_command_exits_2_on_bad_input(tmp_path):
    done = cli("yield", study(tmp_path, DROUGHT), "--reliability", "98")
    assert (done.returncode, done.stdout) == (2, "")
    assert "such as 0.98" in done.stderr


@pytest.mark.slow
def test_the_page_shows_only_return_periods_that_a_sample_has_room_for(tmp_path):
    flows, out = random_flows(25), tmp_path / "out"
    path = study(tmp_path, flows.ravel().tolist(), demands=[{"name": "<b>$x$", "demand": 0}])
    options = ["--reliability", 0.8, "--traces", 50, "--years", 5, "--demand", "<b>$x$"]
    found = json.loads(cli("yield", path, *options, "--out", out, "--json").stdout)
    table = pd.read_csv(out / "yield.csv")
    periods = table.query("curve == 'return_period'").set_index(["sample", "return_period"])
    assert periods.loc["historical"].index.tolist() == [2, 5]
    assert periods.loc["bootstrap"]["extrapolated"].to_dict() == {
        2: False, 5: False, 10: False, 20: False, 50: True,
    }  # fmt: skip
    assert periods["yield"]["bootstrap", 5] == approx(found["at_reliability"]["bootstrap"])
    # The draft and firm demand's 12 are both even, at one rank, so they fail together.
    for _, row in table.query("curve == 'storage' and sample == 'historical'").iterrows():
        both = by_loop(flows[None], row["capacity"], row["reliability"])
        assert row["yield"] == approx(both - 12, rel=1e-4)
    page = (out / "yield.html").read_text("utf-8")
    assert "&lt;b&gt;$x$" in page
    assert "<b>$x$" not in page
