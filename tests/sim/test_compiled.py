"""The compiler's cache, on a function that is small enough to compile often."""

import importlib
import os
import subprocess
import sys
from pathlib import Path

import numba
import numpy as np
import pytest

from sim import compiled
from sim.progress import COMPILING, listening

SOURCES = {
    "tiny_inner": "from sim.compiled import compiled\n@compiled\ndef factor():\n    return 2\n",
    "tiny_outer": "from sim.compiled import compiled\nfrom tiny_inner import factor\n"
    "@compiled\ndef scaled(rows):\n    return factor() * rows[0].take\n",
}
ROWS = np.array([(3, 5)], [("take", int), ("give", int)])


@pytest.fixture
def fresh(tmp_path, monkeypatch):
    """Imports the function as a new process would. Gives its answer, and whether it compiled."""
    for name, source in SOURCES.items():
        (tmp_path / f"{name}.py").write_text(source)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.setattr(numba.config, "CACHE_DIR", "")

    def call(rows=ROWS):
        compiled._code_digest.cache_clear()
        heard = []
        try:
            with listening(heard.append):
                answer = importlib.import_module("tiny_outer").scaled(rows)
        finally:
            for name in SOURCES:
                del sys.modules[name]
        return answer, heard.count(COMPILING)

    return call


def flipped(data):
    return data[:2000] + bytes([data[2000] ^ 1]) + data[2001:]


@pytest.mark.parametrize("damage", [lambda _: b"", lambda data: data[:-9], flipped, bytes.swapcase])
def test_a_damaged_cache_is_compiled_again_and_mended(fresh, tmp_path, damage):
    assert fresh() == (6, 1)
    files = list(tmp_path.glob("__pycache__/*.nb?"))
    for path in files:
        path.write_bytes(damage(path.read_bytes()))
    assert files and [fresh(), fresh()] == [(6, 1), (6, 0)]


def test_other_code_of_the_same_size_and_time_in_another_module_is_seen(fresh, tmp_path):
    fresh()
    inner = tmp_path / "tiny_inner.py"
    before = inner.stat()
    inner.write_text(SOURCES["tiny_inner"].replace("2", "7"))
    os.utime(inner, ns=(before.st_atime_ns, before.st_mtime_ns))
    assert fresh() == (21, 1)


def test_another_layout_or_option_is_seen(fresh, monkeypatch):
    fresh()
    assert fresh(ROWS.view([("give", int), ("take", int)])) == (10, 1)
    assert fresh() == (6, 0)
    monkeypatch.setitem(compiled._OPTIONS, "error_model", "python")
    assert fresh() == (6, 1)


def test_a_full_disk_leaves_neither_old_code_nor_litter(fresh, tmp_path, monkeypatch):
    def full(path, data):
        path.touch()
        raise OSError(28, "No space left on device")

    fresh()
    files = set(tmp_path.glob("__pycache__/*"))
    (tmp_path / "tiny_inner.py").write_text(SOURCES["tiny_inner"].replace("2", "10"))
    monkeypatch.setattr(Path, "write_bytes", full)
    assert [fresh(), fresh()] == [(30, 1), (30, 1)]
    assert set(tmp_path.glob("__pycache__/*")) == files


def test_with_nowhere_for_a_cache_each_process_compiles(fresh, tmp_path, monkeypatch):
    (tmp_path / "__pycache__").write_text("a file, so no folder can be made")
    for name in ("HOME", "XDG_CACHE_HOME"):
        monkeypatch.setenv(name, str(tmp_path / "__pycache__"))
    assert [fresh(), fresh()] == [(6, 1), (6, 1)]


def test_without_the_compiler_fields_are_attributes_and_zero_divides(monkeypatch):
    monkeypatch.setattr(numba.config, "DISABLE_JIT", True)

    @compiled.compiled
    def divide(rows):
        for row in rows[:1]:
            row.take = row.take / row.size

    rows = np.array([(3, 0)], [("take", float), ("size", float)])
    divide(rows)
    assert rows["take"] == np.inf


PLAYS = """
import sys
import numpy as np
from policies.constant import Constant
from tests.playing import simulate
from tests.networks import random_basin, random_inflow, system_of

found = []
for seed in range(12):
    rng = np.random.default_rng(seed)
    system = system_of(random_basin(rng, tables=seed % 2))
    history = simulate(system, Constant(20), random_inflow(rng, system, 2, 2)).history
    found += [np.ravel(values) for values in history]
np.save(sys.argv[1], np.concatenate(found))
"""


@pytest.mark.slow
def test_the_month_gives_the_same_figures_without_the_compiler(tmp_path, monkeypatch):
    command = [sys.executable, "-W", "error::RuntimeWarning", "-c", PLAYS, tmp_path / "python"]
    subprocess.run(command, env=os.environ | {"NUMBA_DISABLE_JIT": "1"}, check=True)
    monkeypatch.setattr(sys, "argv", ["", tmp_path / "compiled"])
    exec(PLAYS, {})
    assert np.load(tmp_path / "python.npy") == pytest.approx(np.load(tmp_path / "compiled.npy"))
