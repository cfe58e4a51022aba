"""`drawdown design`: what it finds, what it may not see, and what it leaves behind."""

import json
import shlex
import subprocess
import time
from contextlib import ExitStack
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

import drawdown
from experiments.analyses.design.choice import _confirm
from experiments.analyses.design.judging import Judge
from experiments.analyses.design.search import Search
from experiments.runner.trial import Trial
from experiments.study.reading import load_study
from tests.designs import RELIABLE, SALES, SELDOM, SHIFT, TRIGGER, Fresh, designed, lake, written
from tests.experiments.runner.test_cluster import Machines
from tests.manual import blocks
from tests.support import COMMAND, ROOT, cli, until

pytestmark = pytest.mark.slow

THREE = {"levers": [SALES, SHIFT, TRIGGER], "design": {"trade_off": ["Limits_annual_frequency"]}}
CLIMATES = {"confidence": 0.9, "climate_traces": 2}
PLANS = {"plans": 36}


def logged(out, *kinds):
    lines = (out / "search.jsonl").read_text().split("\n")[1:]
    return [entry for entry in map(json.loads, lines) if entry[0].split("'")[1] in kinds]


def same(found, other):
    keys = ("levers", "values", "tried", "reach")
    return all(found[key] == other[key] for key in keys)


@pytest.fixture(scope="module")
def found(tmp_path_factory):
    """From 595 plans, so by the optimiser."""
    return designed(tmp_path_factory.mktemp("design"), PLANS, **THREE)


def test_the_study_runs_from_where_it_is_moved_and_gives_the_reported_figures(found, tmp_path):
    moved = tmp_path / "moved"
    moved.mkdir()
    for file in filter(lambda own: own.is_file(), found["study"].parent.iterdir()):
        (moved / file.name).write_bytes(file.read_bytes())
    results = drawdown.evaluate(moved / "study.toml")
    assert set(results.summary.policy) == {"today", "designed"}
    assert results.verdict("designed") == found["verdict"] == "pass"
    for metric in ("objective", RELIABLE["metric"], SELDOM["metric"]):
        assert results.value("designed", metric) == pytest.approx(found["designs"][metric][0])
    assert found["values"]["report"] == found["designs"]["objective"][0]


def test_the_table_is_a_front_with_the_levers_first(found):
    table = pd.read_csv(found["study"].with_name("designs.csv"))
    assert list(table)[:4] == ["Sales", "Shift", "Trigger", "objective"]
    assert table.iloc[0, :3].to_dict() == found["levers"]
    assert table.designed.tolist() == [True] + [False] * (len(table) - 1) and len(table) > 1
    good = table[table.verdict == "pass"]
    for row in good[1:].itertuples():
        seldom = good.Limits_annual_frequency < row.Limits_annual_frequency
        assert not (seldom & (good.objective > row.objective)).any()
    assert found["tried"]["all"] <= PLANS["plans"]


def test_a_lever_reaches_as_far_as_it_is_said_to(found):
    study, (sales, shift, trigger) = drawdown.Study(found["study"]), found["levers"].values()

    def does(times):
        plan = {"kind": "rule-curve", "storage": [3e5 + shift, 7e5 + shift]}
        plan |= {"contract": [0, 2e5 * times], "set": {"Limits": {"storage_below": trigger}}}
        tried = drawdown.evaluate(study, {"plan": plan})
        worth = tried.value("plan", "objective") / found["values"]["report"]
        return "loses" if worth < 0.99 else "fails" if tried.verdict("plan") != "pass" else None

    assert does(sales) is None
    for end, step in zip(found["reach"]["Sales"], (-0.25, 0.25), strict=True):
        assert does(end["value"]) is None
        assert end["why"] == "bound" or does(end["value"] + step) == end["why"]


@pytest.mark.usefixtures("few_seeds")
def test_with_no_criteria_it_finds_the_best_and_points_out_levers(tmp_path):
    """Water that earns and is never short: the more that is sold, the better."""
    idle = {"name": "Idle", "sets": "firm.penalty", "choices": [1, 2, 3]}
    levers = [SALES | {"range": [0, 0.03], "step": 0.01}, idle]
    found = designed(tmp_path, criteria=[], levers=levers, firm={"demand": 1})
    assert found["levers"]["Sales"] == 0.03 and found["verdict"] is None
    page = (tmp_path / "out/design.html").read_text("utf-8")
    assert "“Sales” ends at its bound" in page and "“Idle” changes nothing" in page


@pytest.mark.usefixtures("few_seeds")
def test_a_work_is_put_off_as_long_as_every_decade_allows(tmp_path):
    """The demand leaps in 2040. The latest well that is in time costs least."""
    demand = {"by": "year", "at": [2039, 2040], "value": [1e3, 1e7]}
    wells = {"name": "Wells", "most": 0}
    work = {"name": "Drill", "year": 2030, "capital": 1e6, "life": 30}
    found = designed(
        tmp_path,
        demands=[{"name": "City", "demand": demand, "sources": [wells, {"at": "Lake"}]}],
        works=[work | {"set": {"Wells": {"most": 2e6}}}],
        evaluation={"start_year": 2030, "years": 20, "discount_rate": 0.03},
        criteria=[{"metric": "City_annual_reliability", "at_least": 0.92}],
        levers=[{"name": "Year", "sets": "Drill.year", "range": [2036, 2044], "step": 1}],
        policies=[{"name": "today", "kind": "constant", "contract": 0}],
        design={"maximise": "present_value"},
    )
    # 2041 would fail one year in 20, which is 95% of all years but 90% of a decade's.
    assert (found["levers"], found["verdict"]) == ({"Year": 2040}, "pass")


@pytest.mark.parametrize("more", [{}, pytest.param(CLIMATES, marks=pytest.mark.slow)])
@pytest.mark.usefixtures("few_seeds")
def test_the_choice_sees_neither_held_out_years_nor_the_studys_seed(tmp_path, monkeypatch, more):
    flows = pd.read_csv(written(tmp_path).with_name("stand-in.csv"), comment="#")
    last, seeds, on = int(flows.year.max()), [], Trial.on
    monkeypatch.setattr(
        Trial,
        "on",
        lambda self, name: seeds.append(self.study.spec.evaluation.seed) or on(self, name),
    )
    evaluation = {
        "held_out_years": [last - 14, last],
        "fit_years": [1, last - 15],
        "seed": 7,
    } | more
    levers, logs = [SALES | {"range": [0, 0.5]}], []
    for times in (1, 0.1):
        folder = tmp_path / str(times)
        folder.mkdir()
        dried = flows.Travis * np.where(flows.year >= last - 14, times, 1)
        flows.assign(Travis=dried).to_csv(folder / "stand-in.csv", index=False)
        seeds.clear()
        found = designed(folder, evaluation=evaluation, levers=levers)
        logs.append([found["levers"], logged(folder / "out", "searched", "confirmed")])
        assert set(seeds[seeds.index(7) :]) == {7} and seeds[0] != 7
        searched, confirmed = (own for _, own in logged(folder / "out", "seeds"))
        assert len({7, *searched, *confirmed}) == 1 + len(searched) + len(confirmed) == 13
    assert logs[0] == logs[1]


@pytest.mark.usefixtures("few_seeds")
def test_a_function_and_a_frame(tmp_path):
    months = pd.period_range("1981-01", "2020-12", freq="M")
    flows = pd.DataFrame({"Travis": np.random.default_rng(4).gamma(2, 2e4, 480)}, months)
    data = lake(inflows=None, levers=[TRIGGER], policies=None) | {"inflows": {"unit": "AF"}}
    rule = {"name": "rule", "rule": lambda state: 0.2 * state.total_storage}
    study = drawdown.Study(data | {"policies": [rule]}, flows)
    found = drawdown.design(study, tmp_path / "out", workers=1)
    again = drawdown.evaluate(found["study"])
    assert again.value("designed", "objective") == pytest.approx(found["values"]["report"])


@pytest.mark.usefixtures("few_seeds")
def test_minutes_are_spent_on_the_optimiser_and_not_on_listing_every_plan(tmp_path):
    fine = [SALES | {"step": 0.01}, SHIFT | {"step": 1e3}, TRIGGER | {"step": 1e3}]
    began = time.monotonic()
    found = designed(tmp_path, {"minutes": 0.02}, levers=fine)
    assert time.monotonic() - began < 30 and found["levers"]["Sales"] > 0


def test_a_design_is_not_written_over_its_own_study(found):
    with pytest.raises(drawdown.InputError, match="holds the study itself"):
        drawdown.design(found["study"], found["study"].parent, overwrite=True)


def test_with_no_passing_plan_it_exits_with_3_and_gives_the_nearest_miss(tmp_path):
    study = written(tmp_path, firm={"demand": 9e5}, criteria=[RELIABLE])
    done = cli("design", study, "--out", tmp_path / "out", "--workers", 1)
    said = " ".join(done.stdout.split())
    assert done.returncode == 3 and "nearest miss" in said and "way: Years with firm" in said
    assert pd.read_csv(tmp_path / "out/designs.csv").loc[0, ["Sales", "verdict"]].tolist() == [
        0,
        "fail",
    ]


def test_two_workers_and_a_cluster_give_the_same_plan(found, tmp_path):
    assert same(found, designed(tmp_path / "two", PLANS | {"workers": 2}, **THREE))
    with ExitStack() as stack:
        machines = Machines(tmp_path, stack)
        machines.scheduler()
        machines.worker()
        options = PLANS | {"workers": None, "scheduler": machines.address}
        assert same(found, designed(tmp_path / "cluster", options, **THREE))


def test_it_resumes_after_a_kill(found, tmp_path):
    study, log = written(tmp_path, **THREE), tmp_path / "out/search.jsonl"
    arguments = ["design", study, "--out", log.parent, "--workers", 1, "--plans", PLANS["plans"]]
    with subprocess.Popen([*COMMAND, *map(str, arguments)], stderr=subprocess.DEVNULL) as process:
        until(lambda: log.exists() and log.read_text().count("searched") > 12)
        process.kill()
    log.write_text(kept := log.read_text()[:-9])  # as if in the middle of a line
    done = cli(*arguments, "--json")
    assert "Reusing" in done.stderr and same(found, json.loads(done.stdout))
    whole = found["study"].with_name(log.name).read_text()
    assert log.read_text().startswith(kept) and log.read_text().count("\n") == whole.count("\n") + 1


def test_no_climate_that_misses_is_left_out_when_each_has_few_years(tmp_path):
    """In so few years, a wet climate may miss by chance."""
    judge = Judge(load_study(written(tmp_path, evaluation=CLIMATES)))
    assert judge.driest((0.5,), 3) == list(range(100))


def test_a_plan_is_confirmed_though_a_bolder_one_was_as_lucky_in_the_search():
    def result(worth, slack):
        return {"metrics": {"objective": worth}, "slack": slack, "tests": 3}

    tried = {("bold",): result(10, 0.1), ("best",): result(9, 0.1), ("safe",): result(8, 0.2)}
    fresh = tried | {("bold",): result(10, -0.1)}
    ledger = SimpleNamespace(ask=lambda calls: [fresh[setting] for _, setting, _ in calls])
    assert _confirm(Search(None, {"objective": 1}, ledger, [], 3, tried=tried), []) == fresh


def test_it_comes_near_the_best_plan_that_fresh_seeds_pass(tmp_path):
    found = designed(tmp_path, levers=[SALES | {"range": [0, 2], "step": 0.05}])
    fresh, setting = Fresh(tmp_path / "study.toml"), tuple(found["levers"].values())
    assert fresh.passes(setting) >= 8 and fresh.worth(setting) >= 0.97 * fresh.worth(fresh.best())


def test_the_manuals_page_runs_and_tells_what_its_example_shows(tmp_path):
    said = ""
    for language, _, code in blocks("designing"):
        if language == "sh":
            _, command, study, *rest = shlex.split(code)
            study = ROOT / study if study.startswith("examples") else study
            done = cli(command, study, *rest, "--workers", 1, cwd=tmp_path)
            assert done.returncode == 0, done.stderr
            said += done.stdout
        else:
            source = (ROOT / "examples/two-works.toml").read_text("utf-8")
            lines = (source if language == "toml" else said).splitlines()
            assert set(code.splitlines()) <= set(map(str.rstrip, lines))
