"""Dated traces, trends, works, present value and windows, against a plain monthly loop."""

from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pytest import approx

import drawdown
from experiments.measures.windows import deciding
from tests.calendars import FLOWS, KEYS, START, YEARS, by_year, study
from tests.support import write_study


def loop(flows):
    """One trace of `tests.calendars`: a row a year."""
    lake, set_off, months = 150.0, None, []
    for t, natural in enumerate(flows):
        year = START + t // 12
        set_off = t if set_off is None and lake < 25 else set_off
        wells, raised, ban = year >= 2038, set_off is not None and t >= set_off + 30, lake < 40
        whole = np.interp(year, [2030, 2050], [5, 8])
        asked = whole * (0.9 if ban else 1)
        inflow = natural * (np.interp(year, [2030, 2059], [1, 0.8]) if natural > 0 else 1)
        water = max(lake + inflow, 0)
        drawn = min(asked - wells, water)
        lake = min(water - drawn, 220 if raised else np.interp(year, [2030, 2060], [150, 90]))
        short = asked - wells - drawn
        cost = 3 * wells + 10 * (whole - asked) + short * np.interp(year, [2030, 2059], [100, 200])
        cost += wells * (6 + 500 * 0.04 / (1 - 1.04**-15)) / 12
        cost += raised * 900 * 0.04 / (1 - 1.04**-50) / 12
        months.append((short > 1e-9, ban, wells, raised, -cost, lake))
    months = np.reshape(np.array(months, float), (-1, 12, 6))
    figures = {"City_annual_reliability": 1 - months[..., 0].max(1)}
    for column, name in enumerate(["Ban_annual_frequency", "Well field_open", "Raising_open"], 1):
        figures[name] = months[..., column].max(1)
    figures |= {"net_revenue": months[..., 4].sum(1), "storage_mean": months[..., 5].mean(1)}
    return pd.DataFrame(figures, index=START + np.arange(len(months)))


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    return drawdown.run(study(), tmp_path_factory.mktemp("calendar"), workers=1, report=False)


@pytest.fixture(scope="module")
def by_hand():
    flows = study()._checked.samples["bootstrap"].inflows(np.arange(60))[:, 0]
    return pd.concat(map(loop, flows.T)).groupby(level=0).mean()


def test_every_year_and_the_present_value_match_a_plain_loop(results, by_hand):
    table = pd.read_csv(results.folder / "by_year.csv")
    assert list(table) == ["sample", "policy", "metric", "year", "value", "low", "high"]
    own = table.query("sample == 'bootstrap' and policy == 'all'")
    assert_allclose(own.pivot(index="year", columns="metric").value[list(by_hand)], by_hand, 1e-9)
    assert by_hand.Raising_open.iloc[-1] > 0.2 and by_hand.City_annual_reliability.min() < 0.95
    known = own.dropna()
    assert ((known.low <= known.value + 1e-9) & (known.value <= known.high + 1e-9)).all()
    discounted = by_hand.net_revenue @ 1.04 ** -np.arange(YEARS)
    assert results.value("all", "present_value") == approx(discounted, rel=1e-9)


def test_the_historical_replay_opens_in_the_start_year_and_replays(results):
    months, expected = results.trace("all", "historical"), loop(FLOWS.river)
    assert_allclose(months.groupby("year").storage_Lake.mean(), expected.storage_mean)
    assert_allclose(months.groupby("year").work_Raising.max(), expected.Raising_open)
    assert months.year.iloc[0] == START and "work_Raising" not in results.trace("nothing")


def test_a_criterion_must_hold_in_every_window_and_the_first_miss_is_named(results, by_hand):
    own = results.windows.query("policy == 'all'")
    assert own[["first_year", "last_year"]].values.tolist() == [
        [y, y + 9] for y in (2030, 2040, 2050)
    ]
    assert_allclose(own.value, by_hand.City_annual_reliability.to_numpy().reshape(3, 10).mean(1))
    whole = results.value("nothing", "City_annual_reliability")
    bound = [{"metric": "City_annual_reliability", "at_least": whole - 0.06}]
    dated = drawdown.evaluate(study(criteria=bound), ["nothing"])
    first = dated.windows.query("verdict == 'fail'").first_year.min()
    assert (dated.verdict("nothing"), dated.criteria.first_year.item()) == ("fail", first)
    once = study(criteria=bound, evaluation={"window": YEARS})
    assert drawdown.evaluate(once, ["nothing"]).verdict("nothing") == "pass"


def test_of_undecided_windows_the_worst_is_reported():
    verdicts = [("pass", 0.1), ("undecided", 0.16), ("undecided", 0.265), ("undecided", 0.21)]
    rows = [{"verdict": verdict, "value": value} for verdict, value in verdicts]
    assert deciding(SimpleNamespace(at_least=None, at_most=0.2), rows)["value"] == 0.265


def test_years_left_over_join_the_last_window_and_every_kind_of_metric_is_judged():
    metrics = ["storage_p05", "storage_min", "net_revenue", "City_deficit", "present_value"]
    criteria = [{"metric": metric, "at_least": -1e9} for metric in metrics]
    found = drawdown.evaluate(
        study(criteria=criteria, evaluation={"window": 12, "confidence": 0.9}), ["all"]
    )
    own = found.windows.query("sample == 'bootstrap'").set_index("metric")
    assert own.last_year["net_revenue"].tolist() == [2041, 2059]
    assert own.last_year["present_value"] == 2059  # which is of the whole trace
    assert own.value["storage_min"].min() == found.value("all", "storage_min")
    assert own.value["net_revenue"] @ [0.4, 0.6] == approx(found.value("all", "net_revenue"))
    assert len(found.climates) == 500 and found.verdict("all") == "pass"


def test_a_flat_calendar_gives_the_figures_of_none(tmp_path):
    kinds = ["firm-yield", "mean-flow"]
    plain = drawdown.Study(write_study(tmp_path, policies=[{"name": k, "kind": k} for k in kinds]))
    keys = plain.data
    lake = keys["reservoirs"][0]
    flat = plain.replace(
        evaluation={"start_year": 2030},
        inflows={"trend": by_year([2030, 2040], [1, 1])},
        firm={"demand": by_year([2030], [keys["firm"]["demand"]])},
        interruptible={"price": by_year([2030], [keys["interruptible"]["price"]])},
        reservoirs={lake["name"]: {"capacity": by_year([2030], [lake["capacity"]])}},
    )
    before, after = (drawdown.evaluate(own).summary for own in (plain, flat))
    pd.testing.assert_frame_equal(before, after, rtol=1e-7, atol=1e-6)


def test_a_free_work_of_the_first_year_equals_the_same_set():
    changes = {"Wells": {"most": 2, "cost": 1}, "City": {"demand": 90}, "Lake": {"top": 120}}
    changes["Ban"] = {"storage_below": 70, "cut": {"City": 0.2}, "set": {"Wells": {"most": 3}}}
    works = [{"name": "Now", "year": START, "set": changes}]
    policies = [{"name": "work"}, {"name": "set", "works": [], "set": changes}]
    table = drawdown.evaluate(study(works=works, policies=policies)).summary
    work, plain = (
        table.query(f"policy == '{n}' and metric != 'Now_open'") for n in ("work", "set")
    )
    assert_allclose(work[["value", "low", "high"]], plain[["value", "low", "high"]])


def test_a_new_lake_opens_empty_and_loses_nothing_before_it_is_built():
    new = {"name": "New", "capacity": 0, "dead_storage": 5, "inflow": {}, "evaporation": 0.1}
    own = study(
        units={"area": "km2", "depth": "m"},
        operation={"reserve": 10},
        reservoirs={
            "Lake": {"releases_to": "New"},
            "New": new | {"area": {"slope": 0, "intercept": 2}},
        },
        works=[{"name": "Dam", "year": 2040, "set": {"New": {"capacity": 80}}}],
        policies=[
            {"name": "all"},
            {"name": "late", "set": {"Dam": {"year": 2050}}},
            {"name": "no", "set": {"Dam": {"built": False}}},
        ],
    )
    found = drawdown.evaluate(own, traces=3)
    for policy, year in (("all", 2040), ("late", 2050), ("no", 9999)):
        months = found.trace(policy, "historical")
        before, after = months[months.year < year], months[months.year >= year]
        assert not before.storage_New.any() and not before.evaporation_New.any()
        assert after.empty or (
            after.storage_New.max() > 20 and after.evaporation_New.max() == approx(0.2)
        )


@pytest.mark.slow
def test_a_fitted_policy_sees_the_demand_and_works_of_its_year():
    for kind in ("firm-yield", "drought-proof", "mean-flow", "dynamic-program"):
        own = study(
            interruptible={"price": 1, "penalty": 20},
            reservoirs={"Lake": {"capacity": 600}},
            inflows={"trend": None},
            demands={"City": {"demand": by_year([2039, 2040], [10, 85]), "penalty": 100}},
            works=[{"name": "Plant", "year": 2050, "set": {"Wells": {"most": 8, "cost": 0}}}],
            policies=[{"name": "p", "kind": kind} | ({"points": 4} if "dyn" in kind else {})],
        )
        years = drawdown.evaluate(own, traces=6).annual("p", "bootstrap")
        early, middle, late = years.groupby(years.year // 10).contract.mean()
        assert middle < 0.75 * min(early, late), kind


def test_a_series_may_follow_the_calendar(tmp_path):
    months = pd.period_range("2029-10", "2060-09", freq="M")
    asked = pd.DataFrame({"use": np.arange(len(months)) / 100}, index=months)
    monthly = {"series": "use", "source": {"file": asked, "unit": "Mm3"}, "follows": "calendar"}
    keys = {"demands": {"City": {"demand": None, "monthly": monthly}}, "stages": []}
    own = study(**keys, operation={"year_start": 10})
    results = drawdown.run(own, tmp_path, traces=2, workers=1, report=False)
    assert_allclose(drawdown.Results(tmp_path).trace("all").City_demand, asked.use[:360])
    assert results.trace("all").month.iloc[0] == 10
    with pytest.raises(drawdown.InputError, match=r"demands\[1\].monthly.*covers.*2060-09"):
        study(**keys, evaluation={"years": 35})


def test_an_accounts_most_by_the_calendar_is_held_and_not_added_up():
    daily = pd.DataFrame({"cap": 50.0}, index=pd.date_range("2030-01-01", "2059-12-31"))
    most = {"series": "cap", "source": {"file": daily, "unit": "Mm3"}, "follows": "calendar"}
    spec = study(
        accounts=[{"name": "Licence", "allocation": 90, "most": most}],
        stages={"Ban": {"set": {"Licence": {"most": most}, "Wells": {"most": most}}}},
    )._checked.spec
    staged = spec.stages[0].set
    assert spec.accounts[0].most.value[0][0] == approx(50)
    assert staged["Licence"]["most"]["value"][0][0] == approx(50)
    assert staged["Wells"]["most"]["value"][0][0] == approx(31 * 50)


def test_an_ensemble_is_judged_only_if_it_asks():
    dry = {str(n): FLOWS[:240].set_axis(["Lake"], axis=1) * (0.3 + n / 100) for n in range(20)}
    keys = {"file": dry, "unit": "Mm3", "name": "dry"}
    bound = [{"metric": "City_annual_reliability", "at_least": 0.6}]
    for judge, verdict in ((False, "pass"), (True, "fail")):
        found = drawdown.evaluate(study(ensemble=keys | {"judge": judge}, criteria=bound), ["all"])
        assert found.verdict("all") == verdict


WELLS = KEYS["works"][0]


@pytest.mark.parametrize(
    ("changes", "said"),
    [
        ({"evaluation": {"start_year": None}}, r"demands\[1\].demand.by.*start_year"),
        ({"evaluation": {"start_year": None}}, r"works\[1\].year.*start_year"),
        ({"works": [WELLS | {"when": [{"storage_below": 3}]}]}, r"works\[1\].*has both"),
        ({"works": [WELLS | {"life": None}]}, r"works\[1\].*life"),
        ({"works": [WELLS | {"set": {"Lake": {"initial": 3}}}]}, r"works\[1\].set.Lake.initial"),
        ({"policies": [{"name": "p", "works": ["Wels"]}]}, r"policies\[1\].*works.*Wels"),
        ({"policies": [{"name": "p", "set": {"Lake": {"trend": 2}}}]}, r"set.Lake.trend"),
        ({"evaluation": {"window": 31}}, "evaluation.window"),
        ({"demands": {"City": {"growth": 0.01}}}, r"demands\[1\].*growth"),
        ({"demands": {"City": {"demand": {"by": "storage", "at": [1], "value": [1]}}}}, "year"),
        ({"reservoirs": {"Lake": {"capacity": 0}}, "works": [WELLS]}, r"reservoirs\[1\].capacity"),
    ],
)
def test_bad_input_names_its_key(changes, said):
    with pytest.raises(drawdown.InputError, match=said):
        study(**changes)
