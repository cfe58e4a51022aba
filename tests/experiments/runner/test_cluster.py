"""Clusters that cannot do the work. Each is the test's own, on 127.0.0.1."""

import json
import os
import signal
import subprocess
import sys
import threading
from concurrent.futures import CancelledError
from contextlib import ExitStack
from unittest.mock import Mock

import pytest

import drawdown
from experiments.runner.cluster import Cluster
from tests.support import COMMAND, RULES, until, write_study

distributed = pytest.importorskip("distributed")

# Dask, on a machine where none of our packages can be found.
BARE = """
import runpy, sys
for name in ("drawdown", "experiments", "optimizer", "policies", "scenarios", "sim"):
    sys.modules[name] = None
runpy.run_module("dask", run_name="__main__")
"""
STUCK = """
import pathlib, time
class Stuck:
    def __init__(self, sign):
        self.sign = sign
    def contract(self, state):
        pathlib.Path(self.sign).touch()
        time.sleep(600)
"""


class Machines:
    def __init__(self, folder, stack):
        self.folder, self.stack = folder, stack

    def start(self, *command, **options):
        quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
        process = subprocess.Popen(list(map(str, command)), cwd=self.folder, **quiet | options)
        self.stack.enter_context(process)
        self.stack.callback(process.kill)
        return process

    def _dask(self, bare, *arguments):
        program = ["-c", BARE] if bare else ["-m", "dask"]
        local = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
        return self.start(sys.executable, *program, *arguments, *local)

    def scheduler(self, bare=False):
        file = self.folder / "scheduler.json"
        process = self._dask(bare, "scheduler", "--port", 0, "--scheduler-file", file)
        self.address = json.loads(until(lambda: file.exists() and file.read_text()))["address"]
        return process

    def worker(self, bare=False):
        return self._dask(bare, "worker", self.address, "--nthreads", 1, "--no-nanny")

    def run(self, study):
        command = ["run", study, "--out", self.folder / "out", "--scheduler", self.address]
        return self.start(*COMMAND, *command, stderr=subprocess.PIPE, text=True)


@pytest.fixture
def machines(tmp_path):
    with ExitStack() as stack:
        yield Machines(tmp_path, stack)


def ending(process):
    """The exit code, and the only line of standard error that is not a note."""
    lines = process.communicate(timeout=120)[1].splitlines()
    said = [line for line in lines if not line.startswith(("note: ", "Running"))]
    assert len(said) == 1, "\n".join(lines)
    return process.returncode, said[0]


def test_a_scheduler_without_drawdown_is_named(machines, tmp_path):
    machines.scheduler(bare=True)
    with pytest.raises(drawdown.InputError) as caught:
        drawdown.run(write_study(tmp_path), tmp_path / "out", scheduler=machines.address)
    assert str(caught.value).startswith(f"The scheduler at {machines.address} has no drawdown.")


@pytest.mark.slow
def test_a_worker_without_drawdown_is_named_though_it_joins_late(machines, tmp_path):
    machines.scheduler()
    run = machines.run(write_study(tmp_path))
    assert any("Waiting for a worker" in line for line in run.stderr)
    worker = machines.worker(bare=True)
    code, message = ending(run)
    assert code == 2 and message.startswith("error: The worker at tcp://127.0.0.1:")
    assert "cannot import drawdown" in message and machines.address not in message
    assert worker.poll() is None


@pytest.mark.slow
@pytest.mark.parametrize("how", [signal.SIGKILL, signal.SIGINT])
def test_a_lost_scheduler_is_named_and_finished_blocks_are_kept(machines, tmp_path, how):
    (tmp_path / "stuck.py").write_text(STUCK)
    stuck = {"name": "stuck", "kind": "python", "file": "stuck.py", "class": "Stuck"}
    sign, blocks = tmp_path / "sign", tmp_path / "out/data/blocks"
    scheduler = machines.scheduler()
    machines.worker()
    policies = [RULES[0], stuck | {"parameters": {"sign": str(sign)}}]
    study = write_study(tmp_path, policies=policies)
    drawdown.run(study, tmp_path / "out", policies=["none"], workers=1, report=False)
    kept, run = list(blocks.glob("[0-9a-f]*.npz")), machines.run(study)
    until(sign.exists)
    scheduler.send_signal(how)
    code, message = ending(run)
    assert code == 1 and message.startswith(f"error: The scheduler at {machines.address} ")
    assert "worker" not in message and kept[0].exists()


def test_a_scheduler_that_goes_silent_counts_as_lost(machines, tmp_path, monkeypatch, caplog):
    scheduler = machines.scheduler()

    def freeze():
        until(lambda: "Waiting for a worker" in caplog.text)
        monkeypatch.setattr("experiments.runner.cluster.PATIENCE", 0.5)
        os.kill(scheduler.pid, signal.SIGSTOP)

    threading.Thread(target=freeze, daemon=True).start()
    with pytest.raises(drawdown.DrawdownError, match=r"The scheduler at \S+ stopped answering"):
        drawdown.run(write_study(tmp_path), tmp_path / "out", scheduler=machines.address)


def answering(keys):
    """A cluster whose scheduler is well, and whose workers give these product keys."""
    client = Mock(status="running", **{"nthreads.return_value": {}, "run.return_value": keys})
    return Cluster(client, "the address", "ours")


@pytest.mark.parametrize(
    ("error", "keys", "words"),
    [
        (AttributeError(), {"one": "ours", "two": "old"}, "worker at two has drawdown old"),
        (ImportError("no pyomo"), {"one": "ours"}, r"A worker cannot import .*\(no pyomo\)"),
        (CancelledError(), {}, "scheduler at the address dropped the work"),
        (distributed.KilledWorker("block", None, 3), {}, "died on the same block"),
    ],
    ids=["version", "library", "restart", "deaths"],
)
def test_other_faults_of_a_cluster_have_their_own_words(error, keys, words):
    with pytest.raises(drawdown.DrawdownError, match=words):
        answering(keys).explain(error)


def test_a_sound_cluster_is_not_blamed_for_an_error_of_ours():
    assert answering({"one": "ours"}).explain(ValueError()) is None
