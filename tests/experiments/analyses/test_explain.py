"""What `explain` names must be what stopped a demand: lift it, and the demand gets more."""

import copy
import json
from pathlib import Path

import numpy as np
import pytest
from pytest import approx

import drawdown
from experiments.analyses.explain import Month
from sim.simulator import Plan, Start, play
from tests.networks import lake, random_basin, random_inflow, system_of
from tests.rights import with_rights
from tests.support import cli

STUDY = Path(__file__).parents[2] / "reference/rights/study.toml"


def first_month(data, inflow):
    plan = Plan(system_of(data), np.array([[120.0]]), noting=True)
    return Month(play(plan, Start(), inflow), 0)


def stops(month, name):
    claims = [claim for claim in month.claims() if claim["name"] == name]
    return {(stop["kind"], stop["name"]) for claim in claims for stop in claim["stopped_by"]}


def lifted(data, inflow, month, name):
    """With a little more water at each dry place, and every other thing named out of the way."""
    data, inflow, system = copy.deepcopy(data), inflow.copy(), month.system
    claims = {"firm": data["firm"], "interruptible": data["interruptible"]}
    claims |= {own["name"]: own for own in data["demands"] + data["transfers"]}
    lakes = {own["name"]: own for own in data["reservoirs"]}
    sources = claims[name].get("sources", [])
    for kind, named in stops(month, name):
        if kind == "dry":
            inflow[0, system.places.index(named)] += 1e4
        elif kind.endswith("claim"):
            claims[named]["priority"] = 1000
        elif kind == "account":
            account = next(own for own in data["accounts"] if own["name"] == named)
            account.update(initial=1e6, most=1e6)
        elif kind == "most":
            own = next(demand for demand in system.demands if demand.name == name).sources
            del sources[[source.name for source in own].index(named)]["most"]
        elif kind == "max_release":
            del lakes[named]["max_release"]
        elif kind == "reserve":
            data["operation"]["reserve"] = 0
        elif kind == "run_of_river":
            for own in [claims[name], *sources]:
                own.pop("run_of_river", None)
    return first_month(data, inflow)


@pytest.mark.parametrize("seed", range(40))
def test_lifting_all_that_is_named_gives_a_short_demand_more(seed):
    rng = np.random.default_rng(seed)
    data = with_rights(rng, random_basin(rng))
    for own in data["reservoirs"]:
        own["initial"] *= rng.choice([0.02, 0.2, 1])
    inflow = random_inflow(rng, system_of(data), years=1, traces=1)
    month = first_month(data, inflow)
    for who, demand in enumerate(month.system.demands):
        if month.outcome.failed[0, who, 0]:
            before, after = month, lifted(data, inflow, month, demand.name)
            got = [own.outcome.history.supplied[0, who, 0] for own in (before, after)]
            assert got[1] > got[0] + 1e-6, (demand.name, stops(month, demand.name))


def test_only_those_who_took_its_water_are_named():
    def demand(name, at, priority, monthly, **keys):
        return {"name": name, "at": at, "priority": priority, "monthly": monthly} | keys

    data = {
        "reservoirs": [lake("Lake", initial=50, releases_to="Mouth")],
        "junctions": [
            {"name": "Side", "inflow": "Side", "releases_to": "Mouth"},
            {"name": "Mouth", "inflow": "Mouth"},
        ],
        "demands": [
            demand("City", "Lake", 1, 4),
            demand("Mill", "Side", 2, 2, account="Licence"),
            demand("Farm", "Lake", 3, 9, run_of_river=True),
            demand("Golf", "Side", 4, 9, account="Licence"),
            demand("Port", "Mouth", 5, 3),
        ],
        "accounts": [{"name": "Licence", "allocation": 5}],
    }
    inflow = np.tile(np.array([10.0, 20, 200])[:, None], (12, 1, 1))
    month = first_month(data, inflow)
    got = {claim["name"]: claim["got"] for claim in month.claims()}
    assert got == approx(
        {"City": 4, "Mill": 2, "Farm": 6, "Golf": 3, "Port": 3, "interruptible": 10}
    )
    assert stops(month, "Farm") == {
        ("dry", "Lake"),
        ("run_of_river", "Lake"),
        ("earlier claim", "City"),
    }
    assert stops(month, "Golf") == {("account", "Licence"), ("earlier claim", "Mill")}
    assert stops(month, "Port") == set()


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    out = tmp_path_factory.mktemp("explain")
    return drawdown.run(STUDY, out, traces=2, years=2, workers=1, report=False)


def test_a_month_has_the_figures_of_its_trace(results):
    months = results.trace("plan", "historical")
    step = int(months["stage_Summer ban"].diff().eq(1).idxmax())
    now, before = months.iloc[step + 1], months.iloc[step - 1]
    found = results.explain("plan", f"{now.year:.0f}-{now.month:02.0f}")
    assert found["sample"] == "historical"
    ban = next(stage for stage in found["stages"] if stage["name"] == "Summer ban")
    (test,) = ban["set_off_by"]
    assert (test["found"], test["bound"]) == approx((before.storage_L1 + before.storage_L2, 211.66))
    assert ban["held_for"] == 3
    cut = next(read for read in found["lookups"] if read["key"] == "cut")
    opening = months.filter(like="storage_").iloc[step].sum()
    assert cut["reading"] == approx(np.interp(opening, [124.87, 365.46], [0.6, 0.1]))
    farms = sum(claim["got"] for claim in found["claims"] if claim["name"] == "Farms")
    assert farms == approx(now.Farms_supplied)
    assert [claim["priority"] for claim in found["claims"]] == sorted(
        claim["priority"] for claim in found["claims"]
    )


@pytest.mark.slow
def test_the_command_takes_the_first_shortfall(results):
    months = results.trace("plan", "historical")
    short = months.filter(like="_demand").to_numpy() - months.filter(like="_supplied").to_numpy()
    first = months.iloc[(short > 1e-4).any(axis=1).argmax()]
    arguments = ("explain", results.folder, "--policy", "plan", "--sample", "historical")
    found = json.loads(cli(*arguments, "--json").stdout)
    assert found["month"] == f"{first.year:.0f}-{first.month:02.0f}"
    assert "no water was left" in cli(*arguments).stdout


@pytest.mark.parametrize("month", ["1900-01", "August", "2001-13"])
def test_a_month_that_the_trace_lacks_is_refused(results, month):
    with pytest.raises(drawdown.InputError, match="--month"):
        results.explain("plan", month)
