"""Studies, frames and functions in Python, held against files and the command line."""

import copy
import inspect
import os
import pickle
import subprocess
import sys
import threading
from dataclasses import dataclass

import nbformat
import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

import drawdown
from experiments.study.study import BUNDLED
from policies import by_value
from tests.manual import blocks, blocks_in
from tests.support import ROOT, RULES, SMALL_TREE, cli, demo_data, write_study

FLOWS = pd.read_csv(BUNDLED / "stand-in.csv", comment="#")
DAYS = pd.date_range("2001-01-01", "2004-12-31")
ONE = {
    "units": {"volume": "m3"},
    "inflows": {"unit": "m3/s"},
    "reservoirs": [{"name": "Lake", "capacity": 1e8, "inflow": "river"}],
    "firm": {"demand": 1e7},
    "evaluation": {"traces": 5, "years": 3},
}


def curve(state):
    return np.interp(state.total_storage, [9e5, 1.4e6], [0, 2.8e5])


@dataclass
class Steady:
    volume: float

    def contract(self, state):
        return self.volume


@pytest.fixture(scope="module")
def study():
    return drawdown.Study(demo_data(inflows={"file": None}), FLOWS)


def script(code, folder):
    (folder / "script.py").write_text(code)
    return subprocess.run([sys.executable, "script.py"], cwd=folder, capture_output=True, text=True)


@pytest.mark.slow
def test_a_dict_a_frame_and_a_function_give_the_commands_figures(tmp_path, monkeypatch):
    program = {"name": "program"} | SMALL_TREE
    data = demo_data(policies=[*RULES, program], evaluation={"confidence": 0.9})
    cli(
        "run", write_study(tmp_path, data), "--out", tmp_path / "out", "--no-report", "--workers", 1
    )
    ran = drawdown.Results(tmp_path / "out")
    (tmp_path / "empty").mkdir()
    monkeypatch.chdir(tmp_path / "empty")
    del data["inflows"]["file"], data["format"]
    policies = {"none": lambda state: 0, "bold": Steady(7e5), "curve": curve, "program": SMALL_TREE}
    found = drawdown.evaluate(drawdown.Study(data, FLOWS), policies)
    for table in ("summary", "differences", "criteria", "climates"):
        assert_frame_equal(getattr(found, table), getattr(ran, table))
    assert_frame_equal(found.annual("curve", "held-out"), ran.annual("curve", "held-out"))
    assert_frame_equal(found.trace("program", trace=3), ran.trace("program", trace=3))
    assert found.verdict("bold") == ran.verdict("bold") and os.listdir() == []


MONTHLY = pd.DataFrame({"river": 2.0}, pd.date_range("2001-01", "2004-12", freq="MS"))
FRAMES = {
    "days": pd.DataFrame({"river": 2.0}, DAYS),
    "days in a zone": pd.DataFrame({"river": 2.0}, DAYS.tz_localize("Australia/Sydney")),
    "daily periods": pd.DataFrame({"river": 2}, DAYS.to_period()),
    "dates": pd.DataFrame({"river": np.float32(2)}, DAYS.date),
    "hours": pd.DataFrame({"river": 2.0}, pd.date_range("2001", "2005", freq="6h")[:-1]),
    "a column of dates": pd.DataFrame({"when": DAYS, "river": 2.0}, np.arange(len(DAYS)) * 3),
    "months": MONTHLY,
    "ends of months": MONTHLY.resample("ME").mean(),
    "monthly periods": MONTHLY.to_period(),
    "newest first": MONTHLY[::-1],
    "a series": MONTHLY.river,
    "year and month": MONTHLY.assign(
        year=MONTHLY.index.year, month=MONTHLY.index.month
    ).reset_index(drop=True),
    "grouped": MONTHLY.groupby([MONTHLY.index.year, MONTHLY.index.month]).mean(),
}


@pytest.mark.parametrize("form", FRAMES)
def test_every_form_of_frame_gives_the_same_volumes(form):
    volumes = drawdown.inflows(drawdown.Study(ONE, FRAMES[form]))
    assert volumes.Lake.tolist() == pytest.approx(2 * 86_400 * MONTHLY.index.days_in_month)
    assert volumes.iloc[0, :2].tolist() == [2001, 1]


def test_a_frame_gets_a_files_messages(tmp_path):
    frame = FRAMES["days"].rename_axis("date")
    frame.iloc[40:43], frame.iloc[100] = np.nan, -9999
    frame.to_csv(tmp_path / "inflows.csv")
    on_disk = ONE | {"inflows": {"unit": "m3/s", "file": tmp_path / "inflows.csv"}}
    with pytest.raises(drawdown.InputError, match=r"line 42: a blank.*2001-02-10") as caught:
        drawdown.Study(ONE, frame)
    assert [each.replace(f"{tmp_path}/", "") for each in drawdown.check(on_disk)] == [
        *caught.value.args
    ]
    filled = drawdown.Study(ONE | {"inflows": {"unit": "m3/s", "fill_gaps": "interpolate"}}, frame)
    assert any("4 days" in note for note in filled.notes)


@pytest.mark.parametrize(
    ("keys", "frame", "words"),
    [
        ({"inflows": {}}, MONTHLY, "needs the key unit"),
        ({}, MONTHLY[:0], "is empty"),
        ({}, MONTHLY.reset_index(drop=True), "no dated rows"),
        ({}, MONTHLY.to_numpy(), "must be a DataFrame, not ndarray"),
        ({}, MONTHLY.rename(columns={"river": "rivers"}), 'Did you mean "rivers"'),
        ({"firm": {"demnd": 1}}, MONTHLY, 'Did you mean "demand"'),
        ({"firm": {"demand": object()}}, MONTHLY, "firm.demand: must be a number"),
        ({"ensemble": {"file": {0: FRAMES["days"]}, "unit": "m3/s"}}, MONTHLY, "monthly first"),
    ],
)
def test_bad_input_names_its_place(keys, frame, words):
    with pytest.raises(drawdown.InputError, match=words):
        drawdown.Study(ONE | keys, frame)


def test_a_study_never_changes(tmp_path):
    path = write_study(tmp_path)
    study = drawdown.Study(path)
    before = drawdown.yields(study)
    (tmp_path / "stand-in.csv").unlink()
    study.data["firm"]["demand"] = 0
    with pytest.raises(AttributeError, match="replace"):
        study.name = "other"
    larger = study.replace(
        reservoirs={"Travis": {"capacity": np.float64(2e6)}}, policies={"bold": None}, criteria=None
    )
    assert larger.data["reservoirs"][1] == study.data["reservoirs"][1] | {"capacity": 2e6}
    assert [each["name"] for each in larger.data["policies"]] == ["none", "curve"]
    for each in (study, copy.deepcopy(study), pickle.loads(pickle.dumps(study))):
        assert drawdown.yields(each) == before and drawdown.check(each) == []


def test_a_copy_reads_new_flows_and_files_afresh(tmp_path):
    study, file = drawdown.Study(ONE, MONTHLY), tmp_path / "other.csv"
    for factor in (2, 3):
        (factor * MONTHLY).rename_axis("date").to_csv(file)
        for given in (factor * MONTHLY, {"file": file}):
            months = drawdown.evaluate(study.replace(inflows=given), {"none": {}}).trace("none")
            assert months.inflow_Lake[0] == pytest.approx(factor * 2 * 86_400 * 31)


@pytest.mark.slow
def test_a_saved_study_runs_from_the_command_line(study, tmp_path):
    depth = FLOWS[["year", "month"]].assign(depth=0.3)
    series = {"series": "depth", "source": {"file": depth, "unit": "ft"}}
    changed = study.replace(
        reservoirs={"Travis": {"evaporation": series}}, policies={"mine": curve}
    )
    path = changed.save(tmp_path / "saved")
    assert (
        cli("run", path, "--out", tmp_path / "out", "--no-report", "--workers", 1).returncode == 0
    )
    assert_frame_equal(
        drawdown.Results(tmp_path / "out").summary, drawdown.evaluate(changed).summary
    )
    with pytest.raises(drawdown.InputError, match="exists"):
        study.save(tmp_path / "saved")
    assert study.save(tmp_path / "saved", overwrite=True) == path


def test_every_function_of_a_path_takes_a_study(study, tmp_path):
    path, one = write_study(tmp_path), {"policies": ["curve"], "workers": 1}
    calls = {
        "check": drawdown.check,
        "yields": drawdown.yields,
        "plan": lambda s: drawdown.plan(s)["contract"],
        "inflows": lambda s: drawdown.inflows(s).to_csv(),
        "export": lambda s: drawdown.export(s, tmp_path / "t.csv", overwrite=True).read_text(),
        "outlook": lambda s: drawdown.outlook(s, years=2, **one).to_csv(),
    }
    assert [name for name, call in calls.items() if call(study) != call(path)] == []
    grid = {"inflow": [0.9], "evaporation": [1], "demand": [1], "workers": 1}
    assert set(drawdown.stress(study, tmp_path / "s", policies={"f": curve}, **grid).policy) == {
        "f"
    }


@pytest.mark.parametrize(
    ("rule", "words"),
    [
        (
            lambda state: 1 if state.total_storage > 1 else 0,
            r"test_notebook.py, line \d+ .*np.where",
        ),
        (lambda state: -1, r"lambda state: -1.*negative"),
        (lambda: 1, "TypeError"),
        (lambda state: 0.1 * state.storage.sum(), "mixes traces"),
        (lambda state: 0.8 * np.max(state.total_storage - 1e6, 0), "mixes traces"),
        (None, "is None"),
        (Steady, r"Give an instance, as in Steady\(\)"),
        (5, "must be a function"),
        (Steady(threading.Lock()), "cannot be copied"),
        ({"kind": "constant"}, r"\(mine\): this key is required"),
    ],
)
def test_a_bad_rule_is_named(study, rule, words):
    with pytest.raises(drawdown.InputError, match=words):
        drawdown.evaluate(study, {"mine": rule})


def test_a_callable_object_is_fitted(study):
    class Best:
        def fit(self, data):
            rules = [lambda state, volume=volume: volume for volume in (0, 1000, 9e6)]
            self.best = max(rules, key=lambda rule: data.score(rule, traces=10))

        def __call__(self, state):
            return self.best(state)

    cash = study.replace(operation={"recreation_weight": 0})
    assert drawdown.evaluate(cash, [Best()]).value("Best", "contract") == pytest.approx(1000)


def test_real_dates_are_never_read_as_operating_years():
    study = drawdown.Study(ONE | {"operation": {"year_start": 10}}, MONTHLY)
    months = MONTHLY.assign(Lake=range(48))[["Lake"]]
    with pytest.raises(drawdown.InputError, match="does not open in month 10"):
        study.replace(ensemble={"file": {"a": months}, "unit": "m3"})
    cut = study.replace(ensemble={"file": {"a": months[9:45]}, "unit": "m3"})
    played = drawdown.evaluate(cut, {"none": {}}).trace("none", "ensemble")
    assert played.inflow_Lake.tolist() == pytest.approx(range(9, 45))
    numbered = months.assign(trace=0, year=months.index.year, month=months.index.month)
    unsure = study.replace(ensemble={"file": numbered, "unit": "m3"})
    assert any("read as operating years" in note for note in unsure.notes)


def test_another_gauge_replaces_the_first():
    two = drawdown.Study(ONE, MONTHLY.assign(other=5.0)).replace(
        reservoirs={"Lake": {"inflow": {"river": 1}}}
    )
    changed = two.replace(reservoirs={"Lake": {"inflow": {"other": 1}}})
    assert drawdown.inflows(changed).Lake[0] == pytest.approx(5 * 86_400 * 31)


@pytest.mark.parametrize("use", ["return cached(1)", "import helper\n    return helper.SHARE"])
def test_a_change_behind_a_cache_or_an_inner_import_is_seen(tmp_path, monkeypatch, use):
    monkeypatch.syspath_prepend(tmp_path)
    digests = set()
    for share in ("1", "22", "1"):
        cached = "import functools\n@functools.cache\ndef cached(month):\n    return SHARE\n"
        (tmp_path / "helper.py").write_text(f"SHARE = {share}\n{cached}")
        monkeypatch.delitem(sys.modules, "helper", raising=False)
        cell = {"__name__": "__main__"}
        exec(f"from helper import cached\ndef rule(state):\n    {use}", cell)
        digests.add(by_value.digest(cell["rule"]))
    assert len(digests) == 2


RUNS = """
import sys, drawdown, helpers
SHARE = 0.5
class Mine:
    def contract(self, state):
        return SHARE * helpers.spare(state) * ("a" in {{"a", "b", "c"}})
policies = {{"a": Mine(), "b": lambda state: Mine().contract(state)}}
try:
    results = drawdown.run("study.toml", "out", policies=policies, report=False, workers={workers})
    print(results.annual("b").contract.max())
except drawdown.InputError as error:
    print(error)
"""


@pytest.mark.slow
def test_a_function_runs_on_workers_and_resumes_in_another_process(tmp_path):
    write_study(tmp_path)
    (tmp_path / "helpers.py").write_text("def spare(state):\n    return 1000\n")
    assert script(RUNS.format(workers=2), tmp_path).stdout == "500.0\n"
    moved = script("\n\n" + RUNS.format(workers=1), tmp_path)
    assert moved.stdout == "500.0\n" and "0 to run" in moved.stderr
    (tmp_path / "helpers.py").write_text("def spare(state):\n    return 2_000\n")
    assert 'policy "a"' in script(RUNS.format(workers=1), tmp_path).stdout


@pytest.mark.parametrize(
    "change",
    ["SHARE = 2", "TABLE[0] = 9", "def inner(): return 3", "Mine.contract = lambda self, s: 7"],
)
def test_a_changed_function_never_reuses_stored_blocks(study, tmp_path, change):
    cell = {"__name__": "__main__", "np": np}
    exec(
        "SHARE, TABLE = 1, np.ones(3)\ndef inner(): return 2\n"
        "class Mine:\n    def contract(self, state): return SHARE * TABLE[0] * inner()",
        cell,
    )

    def run(**options):
        options |= {"policies": {"mine": cell["Mine"]()}, "workers": 1, "report": False}
        return drawdown.run(study, tmp_path / "out", **options).value("mine", "contract")

    assert run() == run() == 2
    exec(change, cell)
    with pytest.raises(drawdown.InputError, match='policy "mine" changed'):
        run()
    assert run(overwrite=True) == pytest.approx(cell["Mine"]().contract(None)) != 2


@pytest.mark.slow
def test_each_chart_of_the_report_is_a_figure(finished):
    figures = finished.figures()
    assert set(figures) - {"drought-of-record"} == {
        f.stem for f in finished.folder.glob("figures/*.svg")
    }
    storage = finished.trace("none", "historical").filter(like="storage_").sum(axis=1)
    drawn = figures["historical-replay-storage"].axes[0].lines[0].get_ydata()
    assert drawn == pytest.approx(storage)


def test_summaries_keep_a_users_text_as_text(study):
    named = study.replace(name="<b>Río</b>")
    for shown in (named, drawdown.evaluate(named, {"<i>": curve})):
        assert "&lt;b&gt;Río" in shown._repr_html_() and "<i>" not in shown._repr_html_()
        assert "synthetic" in shown._repr_html_()


def test_the_public_names_are_typed_and_described():
    for name in drawdown.__all__:
        thing = getattr(drawdown, name)
        members = [each for key, each in vars(thing).items() if key[0] != "_"]
        for each in [thing, *(getattr(each, "fget", each) for each in members)]:
            if inspect.isfunction(each):
                assert each.__doc__ and "return" in each.__annotations__, each
        assert thing.__doc__, name


@pytest.mark.parametrize("use", ["from policies import Mine", "import policies; policies.Mine"])
def test_a_file_that_our_package_hides_is_named(tmp_path, use):
    (tmp_path / "policies.py").write_text("class Mine: ...")
    last = script(f"import drawdown\n{use}", tmp_path).stderr.splitlines()[-1]
    assert f"hides your own {tmp_path / 'policies.py'}" in last and "my_policies.py" in last


PLAYER = """
import sys, nbformat
from IPython.core.interactiveshell import InteractiveShell
shell = InteractiveShell.instance()
for cell in nbformat.read(sys.argv[1], 4).cells:
    if cell.cell_type == "code":
        done = shell.run_cell(cell.source)
        done.raise_error()
        print("shown as", *shell.display_formatter.format(done.result)[0])
tried, verdict = shell.user_ns["tried"], shell.user_ns["verdict"]
print(tried.verdict("bold"), verdict.value("bold", "firm_annual_reliability") > 0.997)
"""


@pytest.mark.slow
def test_the_example_notebook_runs_and_is_stored_without_output(tmp_path):
    path = ROOT / "examples/notebook.ipynb"
    notebook = nbformat.read(path, 4)
    nbformat.validate(notebook)
    assert not any(cell.get("outputs") or cell.get("execution_count") for cell in notebook.cells)
    env = os.environ | {"IPYTHONDIR": str(tmp_path)}
    said = subprocess.check_output(
        [sys.executable, "-c", PLAYER, path], cwd=tmp_path, env=env, text=True
    )
    assert said.count("text/html") == 5 and "image/png" in said and said.endswith("fail True\n")


def usgs_daily():
    """The columns of dataretrieval's `waterdata.get_daily`, with made-up flows."""
    gauge = pd.DataFrame({"time": DAYS, "parameter_code": "00060", "statistic_id": "00003"})
    gauge = gauge.assign(unit_of_measure="ft^3/s", approval_status="Approved", geometry=None)
    gauge["qualifier"] = [["ESTIMATED", "ICE"] if day.month == 1 else None for day in DAYS]
    gauge["last_modified"] = pd.Timestamp("2025-03-01 12:30", tz="UTC")
    both = pd.concat(
        gauge.assign(
            time_series_id=f"ab{n}", monitoring_location_id=f"USGS-{site}", value=100.0 * n
        )
        for n, site in enumerate(("08147000", "08151500"), start=1)
    )
    both["daily_id"] = [f"{n:08x}-aaaa" for n in range(len(both))]
    return both.sort_values(["time", "monitoring_location_id"], ignore_index=True)


@pytest.mark.slow
def test_the_manual_runs_on_frames_shaped_as_other_tools_give_them(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    months = pd.date_range("2021-01", periods=24, freq="MS")
    traces = {n: pd.DataFrame({"Lake": 10.0 * n}, months) for n in range(3)}
    names = {"__name__": "__main__", "daily": usgs_daily(), "traces": traces}
    for language, _, code in blocks("notebook"):
        if language == "python":
            exec(code, names)
        elif language == "sh":
            assert cli(*code.split()[1:]).returncode == 0
    assert_frame_equal(drawdown.Results("basin/results").summary, names["tried"].summary)
    january = drawdown.inflows(names["gauged"]).Lake[0]
    assert january == pytest.approx(300 * 0.3048**3 * 86_400 * 31 / 1e6)
    months = drawdown.evaluate(names["theirs"], {"none": {}}).trace("none", "kirsch", 2)
    assert months.inflow_Lake.tolist() == pytest.approx([20] * 24)


def test_the_readmes_python_runs_as_written(tmp_path):
    (code,) = [
        c for kind, _, c in blocks_in((ROOT / "README.md").read_text("utf-8")) if kind == "python"
    ]
    done = script(code, tmp_path)
    assert done.returncode == 0 and "pass" in done.stdout, done.stderr
