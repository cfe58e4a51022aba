import json
import pickle
import shutil
import subprocess
import sys
from unittest.mock import Mock

import pytest

import drawdown
from drawdown import _cli
from experiments.study.study import DEMO
from tests.meetings import ask
from tests.support import ROOT, cli, write_study
from tools.live import served


def test_help_loads_neither_the_solver_nor_the_plotting_libraries():
    command = [sys.executable, "-X", "importtime", "-m", "drawdown", "--help"]
    done = subprocess.run(command, capture_output=True, text=True)
    loaded = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert "typer" in loaded and "outlook" in done.stdout
    assert not loaded & {"pyomo", "highspy", "matplotlib", "seaborn", "pandas", "numpy"}
    assert cli("--version").stdout == f"drawdown {drawdown.__version__}\n"


@pytest.mark.slow
@pytest.mark.parametrize("method", ["extensive", "benders"])
def test_a_plan_from_empty_lakes_answers_and_names_its_relaxations(method):
    found = json.loads(cli("plan", DEMO, "--storage", "0%", "--method", method, "--json").stdout)
    assert found["contract"] == 0 and bool(found["bounds"]) == (method == "benders")
    assert "below_reserve" in [each["constraint"] for each in found["relaxed"]]


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["plan", DEMO, "--storage", "120%"], "between empty and full"),
        (["plan", DEMO, "--storage", "Travis=1"], "Missing: Buchanan"),
        (["yield", "absent.toml"], "no such file"),
        (["run", DEMO, "--out", "out", "--policy", "stocastic"], 'Did you mean "stochastic"'),
        (["report", "."], "holds no results"),
    ],
)
def test_bad_input_exits_2(tmp_path, arguments, words):
    done = cli(*arguments, cwd=tmp_path)
    assert (done.returncode, done.stdout) == (2, "") and words in done.stderr
    assert not list(tmp_path.iterdir())


@pytest.mark.slow
def test_yield_and_inflows_print_data_alone():
    assert json.loads(cli("yield", DEMO, "--json").stdout) == drawdown.yields(DEMO)
    lines = cli("inflows", DEMO).stdout.splitlines()
    assert lines[0] == "year,month,Buchanan,Travis" and len(lines) == 1 + 75 * 12


@pytest.mark.slow
def test_require_exits_3_unless_the_policy_passes(tmp_path):
    study = write_study(tmp_path, evaluation={"traces": 400})
    run = ["run", study, "--out", tmp_path / "out", "--no-report", "--workers", 1, "--require"]
    assert [cli(*run, name).returncode for name in ("none", "bold")] == [0, 3]


def test_the_public_names():
    assert all(hasattr(drawdown, name) for name in drawdown.__all__)
    assert {name for name in vars(drawdown) if name[0] != "_"} <= set(drawdown.__all__)


@pytest.mark.slow
@pytest.mark.parametrize("route", ["wheel", "git"])
def test_it_runs_from_an_empty_folder_once_installed(tmp_path, monkeypatch, route):
    source, site, empty = (tmp_path / name for name in ("source", "site", "empty"))
    left_out = shutil.ignore_patterns(".*", "build", "*.egg-info", "drawdown-*", "__pycache__")
    shutil.copytree(ROOT, source, ignore=left_out)
    empty.mkdir()

    def pip(action, *arguments):
        alone = ["--quiet", "--no-deps", "--no-build-isolation", "--no-index"]
        subprocess.run([sys.executable, "-m", "pip", action, *alone, *arguments], check=True)

    if route == "wheel":
        pip("wheel", source, "--wheel-dir", tmp_path)
        package = next(tmp_path.glob("*.whl"))
    else:
        if not shutil.which("git"):
            pytest.skip("needs git")
        git = ["git", "-c", "user.name=test", "-c", "user.email=test@example.invalid"]
        for step in (["init", "-q"], ["add", "."], ["commit", "-qm", "Test"]):
            subprocess.run([*git, *step], cwd=source, check=True)
        package = f"git+{source.as_uri()}"
    pip("install", package, "--target", site)
    monkeypatch.setenv("PYTHONPATH", str(site))
    where = [sys.executable, "-c", "import drawdown, sim; print(sim.__file__)"]
    assert str(site) in subprocess.check_output(where, cwd=empty, text=True)
    if route == "git":  # it holds the same files
        assert "study.toml" in subprocess.check_output(
            [site / "bin/drawdown", "init", "a"], cwd=empty, text=True
        )
        assert (site / "experiments/pages/templates/page.css").exists()
        return
    demo = [site / "bin/drawdown", "demo", "--traces", "2", "--years", "3"]
    demo += ["--policy", "firm-yield", "--policy", "mean-flow"]
    assert "synthetic" in subprocess.check_output(demo, cwd=empty, text=True)
    assert (empty / "drawdown-demo/report.html").exists()
    monkeypatch.chdir(empty)
    with served(None, tmp_path) as (address, _):
        assert [ask(address, name)[0] for name in ("", "live.js", "bokeh.js")] == [200] * 3


def test_a_file_that_ends_too_soon_is_not_taken_for_ctrl_d(monkeypatch):
    monkeypatch.setattr(drawdown, "schema", lambda: pickle.loads(b""))
    monkeypatch.setattr(_cli, "logging", Mock())  # so that later tests still hear the notes
    with pytest.raises(drawdown.DrawdownError, match=r"ended too soon \(Ran out of input"):
        _cli.app(["schema"])


def test_running_out_of_memory_is_said_in_words():
    script = "from drawdown import _cli\ndef app(**_): raise MemoryError\n"
    script += "_cli.app = app\n_cli.main()"
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (1, "error: out of memory\n")


@pytest.mark.slow
def test_typed_options_reach_the_python_function_which_itself_prints_nothing(tmp_path, capsys):
    study = write_study(tmp_path)
    asked = ["plan", str(study), "--storage", "Buchanan=400000", "Travis=600000", "--json"]
    assert json.loads(cli(*asked).stdout)["storage"] == {"Buchanan": 4e5, "Travis": 6e5}
    done = cli("stress", study, "--demand", "2;3", cwd=tmp_path)
    assert done.returncode == 2 and '--demand: "2;3" is not a list' in done.stderr
    drawdown.yields(study), drawdown.check(study), drawdown.init(tmp_path / "new")
    assert capsys.readouterr().out == ""
