import json
import os
import re
import shutil
import signal
import subprocess
import sys
from contextlib import contextmanager, suppress

import pandas as pd
import psutil
import pytest

import drawdown
from experiments.common import folder
from experiments.runner import block_files as store
from experiments.runner import blocks
from optimizer.highs import Highs
from tests.support import COMMAND, ROOT, RULES, SMALL_TREE, cli, until, write_study

WAITING = '''
import os, time
class Waits:
    """Stands still while the file exists, and leaves its process number beside it."""
    def __init__(self, gate):
        self.gate = gate
    def contract(self, state):
        while os.path.exists(self.gate):
            open(f"{self.gate}.{os.getpid()}", "w").close()
            time.sleep(0.05)
        return 0.2 * state.total_storage
'''


def run(study, out, **options):
    return drawdown.run(study, out, **{"workers": 1, "report": False} | options)


def stored(out):
    return {path: path.stat().st_mtime_ns for path in out.glob("data/blocks/[0-9a-f]*.npz")}


@pytest.fixture
def gated(tmp_path):
    """A study, its results from one worker, and a file that holds its last policy up."""
    gate = tmp_path / "gate"
    (tmp_path / "policies.py").write_text(WAITING)
    waits = {"name": "waits", "kind": "python", "file": "policies.py", "class": "Waits"}
    policies = [{"name": "s"} | SMALL_TREE, *RULES, waits | {"parameters": {"gate": str(gate)}}]
    study = write_study(tmp_path, policies=policies)
    return study, run(study, tmp_path / "one").annual(), gate


@contextmanager
def started(*command, **options):
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    # A shell's background job ignores Ctrl-C, and would pass that on.
    options["preexec_fn"] = lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)
    process = subprocess.Popen(list(map(str, command)), start_new_session=True, **quiet | options)
    try:
        yield process
    finally:
        with suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGKILL)
        process.communicate()


def gone(processes):
    def alive(process):
        with suppress(psutil.NoSuchProcess):
            return process.status() != psutil.STATUS_ZOMBIE

    return until(lambda: not any(map(alive, processes)))


@pytest.mark.slow
def test_two_workers_give_what_one_does(gated, tmp_path):
    study, expected, _ = gated
    assert run(study, tmp_path / "two", workers=2).annual().equals(expected)
    assert len(pd.read_parquet(tmp_path / "two/annual.parquet")) == len(expected)


@pytest.mark.slow
@pytest.mark.parametrize("how", ["SIGKILL", "Ctrl-C"])
def test_a_stopped_run_leaves_no_process_and_resumes(gated, tmp_path, how):
    study, expected, gate = gated
    gate.touch()
    out = tmp_path / "out"
    command = [*COMMAND, "run", study, "--out", out, "--workers", 2]
    with started(*command, stderr=subprocess.PIPE) as process:
        until(lambda: len(stored(out)) == 5 and list(tmp_path.glob("gate.*")))
        with pytest.raises(drawdown.InputError, match="another drawdown is writing"):
            run(study, out)
        workers = psutil.Process(process.pid).children(recursive=True)
        process.kill() if how == "SIGKILL" else os.killpg(process.pid, signal.SIGINT)
        assert len(workers) >= 2 and gone(workers)
        if how == "Ctrl-C":
            assert process.wait() == 130 and not re.search(b"Traceback|Warn", process.stderr.read())
    with pytest.raises(drawdown.InputError, match="unfinished"):
        drawdown.Results(out)
    gate.unlink()
    before = stored(out)
    assert run(study, out).annual().equals(expected)
    assert before.items() < stored(out).items()


@pytest.mark.slow
def test_a_dask_cluster_gives_the_same_even_when_it_loses_a_worker(gated, tmp_path):
    distributed = pytest.importorskip("distributed")
    study, expected, gate = gated
    elsewhere, file = tmp_path / "elsewhere", tmp_path / "scheduler.json"
    elsewhere.mkdir()
    dask, local = [sys.executable, "-m", "dask"], ["--host", "127.0.0.1", "--no-dashboard"]
    local += ["--dashboard-address", "127.0.0.1:0", "--scheduler-file", file]
    worker = [*dask, "worker", *local, "--nthreads", 1, "--no-nanny"]
    with (
        started(*dask, "scheduler", *local, "--port", 0, cwd=elsewhere),
        started(*worker, cwd=elsewhere),
        started(*worker, cwd=elsewhere),
    ):
        address = json.loads(until(lambda: file.exists() and file.read_text()))["address"]
        with distributed.Client(address) as client:
            client.wait_for_workers(2, timeout=120)
        found = run(study, tmp_path / "whole", workers=None, scheduler=address)
        assert found.annual().equals(expected)
        grid = {"inflow": 0.5, "evaporation": 1, "demand": 1, "policies": "waits"}
        remote = drawdown.stress(study, tmp_path / "remote", scheduler=address, **grid)
        assert remote.equals(drawdown.stress(study, tmp_path / "local", workers=1, **grid))
        own = {"a tenth": lambda state: 0.1 * state.total_storage}
        sent = drawdown.run(study, tmp_path / "own", policies=own, scheduler=address, report=False)
        assert sent.summary.equals(drawdown.evaluate(study, own).summary)

        gate.touch()
        command = ["run", study, "--out", tmp_path / "lost", "--scheduler", address, "--no-report"]
        with started(*COMMAND, *command) as process:
            (busy,) = until(lambda: list(tmp_path.glob("gate.*")))
            os.kill(int(busy.suffix[1:]), signal.SIGKILL)
            gate.unlink()
            assert process.wait(120) == 0
    assert drawdown.Results(tmp_path / "lost").annual().equals(expected)


def test_a_full_disk_loses_nothing(tmp_path, monkeypatch):
    study, out = write_study(tmp_path), tmp_path / "out"

    def sync(descriptor):
        if len(stored(out)) == 2:
            raise OSError(28, "No space left on device")

    with monkeypatch.context() as patch, pytest.raises(drawdown.DrawdownError, match="No space"):
        patch.setattr(folder.os, "fsync", sync)
        run(study, out)
    before = stored(out)
    assert run(study, out).annual().equals(run(study, tmp_path / "fresh").annual())
    assert len(before) == 2 and before.items() < stored(out).items()


def test_adding_a_policy_runs_only_that_policy(tmp_path):
    out = tmp_path / "out"
    run(write_study(tmp_path, policies=RULES[:2]), out)
    before = stored(out)
    assert set(run(write_study(tmp_path), out).summary.policy) == {"none", "bold", "curve"}
    assert len(stored(out).items() - before.items()) == 1


@pytest.mark.parametrize("what", ["the system", "the inflows", "version", "seed"])
def test_blocks_are_never_reused_after_a_change(tmp_path, monkeypatch, what):
    study, out = write_study(tmp_path), tmp_path / "out"
    run(study, out)
    before = stored(out)
    if what == "the inflows":
        flows = tmp_path / "stand-in.csv"
        flows.write_text(flows.read_text().replace("\n75,12,", "\n75,12,1"))
    elif what == "version":
        monkeypatch.setattr(store, "product_key", lambda: "later")
    else:
        write_study(
            tmp_path, **{"evaluation": {"seed": 2}} if what == "seed" else {"firm": {"demand": 1}}
        )
    with pytest.raises(drawdown.InputError, match=f"{what} changed"):
        run(study, out)
    assert stored(out) == before
    run(study, out, overwrite=True)
    assert not set(stored(out)) & set(before)


def test_a_users_own_files_are_never_overwritten_unasked(tmp_path):
    (tmp_path / "out").mkdir()
    (tmp_path / "out/summary.csv").write_text("mine")
    with pytest.raises(drawdown.InputError, match="not drawdown's results"):
        run(write_study(tmp_path), tmp_path / "out")
    assert [each.read_text() for each in (tmp_path / "out").iterdir()] == ["mine"]


def test_many_blocks_sum_up_as_one_does(tmp_path, monkeypatch):
    study = write_study(tmp_path, evaluation={"traces": 90})
    whole = run(study, tmp_path / "one")
    monkeypatch.setattr(blocks, "BLOCK_YEARS", 100)
    parts = run(study, tmp_path / "many")
    assert len(stored(tmp_path / "many")) > 40
    for table in ("summary", "differences"):
        pd.testing.assert_frame_equal(getattr(parts, table), getattr(whole, table), atol=1e-6)
    pd.testing.assert_frame_equal(parts.trace("bold", trace=77), whole.trace("bold", trace=77))


def test_a_failed_solve_stops_the_run_and_saves_the_program(tmp_path, monkeypatch):
    real = Highs.bound

    def impossible_below_full(self, columns, state, high):
        if state is high and len(state) == 2 and state.sum() < 999:
            high = state - 1
        return real(self, columns, state, high)

    monkeypatch.setattr(Highs, "bound", impossible_below_full)
    study = write_study(tmp_path, policies=[{"name": "mean", "kind": "mean-flow"}])
    place = r'Policy "mean", bootstrap sample, trace \d+, year 2: .*Infeasible.*failed\.lp'
    with pytest.raises(drawdown.SolveError, match=place):
        run(study, tmp_path / "out")
    assert (tmp_path / "out/failed.lp").stat().st_size > 1000
    assert not (tmp_path / "out/summary.csv").exists()


def test_a_trace_replays_from_the_folder_alone(finished):
    months = finished.trace("program", "held-out", 7)
    years = finished.annual("program", "held-out").query("trace == 7")
    ends = months.query("month == 12").filter(like="storage_").sum(axis=1)
    assert ends.to_numpy() == pytest.approx(years.storage_end.to_numpy())
    asked = ("--policy", "program", "--sample", "held-out", "--trace", 7)
    assert cli("trace", finished.folder, *asked).stdout.splitlines()[0] == ",".join(months)


def test_results_and_studies_of_format_1_still_open(tmp_path):
    old = shutil.copytree(ROOT / "tests/stored/format-1", tmp_path / "old")
    assert drawdown.check(old / "study.toml") == []
    results = drawdown.Results(old / "results")
    written = pd.read_csv(old / "results/summary.csv")
    pd.testing.assert_frame_equal(results.summary, written, check_dtype=False)
    ends = results.trace("program", "bootstrap", 3).storage_Lake[11::12].to_numpy()
    assert ends == pytest.approx(
        results.annual("program", "bootstrap").query("trace == 3").storage_end
    )
    assert "Verdict" in results.report().read_text("utf-8")
    assert "An earlier version made" in (old / "results/brief.html").read_text("utf-8")


def test_a_new_policy_with_its_own_dates_redoes_only_the_ceiling(tmp_path):
    policies = [RULES[0], {"name": "ceiling", "kind": "foresight", "traces": 2}]
    thirsty = {"firm": {"demand": 2e6}}
    run(write_study(tmp_path, policies=policies, **thirsty), tmp_path / "out")
    before = stored(tmp_path / "out")
    policies.append(RULES[1] | {"decision_months": [3, 7]})
    years = run(write_study(tmp_path, policies=policies, **thirsty), tmp_path / "out").annual()
    assert len(before.items() & stored(tmp_path / "out").items()) == 1
    assert years[["contract", "interruptible_deficit"]].min().min() == 0
