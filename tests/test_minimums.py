"""What `make test-minimums` rests on."""

import configparser

from tests.release.observe import commands
from tools.minimums import SETUP, pins


def test_each_minimum_becomes_one_exact_pin():
    setup = """
[options]
install_requires =
    numpy>=2.0
    old-name >= 1.2.3, <2
[options.extras_require]
cluster =
    dask[distributed]>=2024.8
dev =
    dask[distributed]>=2024.8
    ruff
"""
    assert pins(setup) == ["dask==2024.8", "numpy==2.0", "old-name==1.2.3"]


def test_every_library_that_drawdown_needs_states_a_minimum():
    config = configparser.ConfigParser()
    config.read(SETUP, "utf-8")
    assert all(">=" in line for line in config["options"]["install_requires"].strip().splitlines())


def test_a_missing_argument_is_bad_input_whatever_the_version_of_typer(tmp_path):
    names = ["init", "check", "run", "report", "trace", "outlook", "plan", "yield", "inflows"]
    lines = [[name] for name in (*names, "export", "frontier", "stress", "paper")]
    lines += [[name, tmp_path] for name in ("run", "trace", "export")]
    assert [code for code, _ in commands(*lines)] == [2] * len(lines)
