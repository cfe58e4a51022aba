"""A results folder whose files are lost, cut short or altered."""

import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import drawdown
from experiments.runner.damage import DamageError, read_arrays
from tests.support import RULES, write_study


def flip(data, at, bits=0x55):
    return data[:at] + bytes([data[at] ^ bits]) + data[at + 1 :]


DAMAGES = {
    "empty": lambda path: path.write_bytes(b""),
    "cut": lambda path: path.write_bytes(path.read_bytes()[:-40]),
    "flipped": lambda path: path.write_bytes(flip(path.read_bytes(), path.stat().st_size // 2)),
    "gone": Path.unlink,
}


def run(study, out, **options):
    return drawdown.run(study, out, workers=1, report=False, **options)


def read_everything(folder):
    results = drawdown.Results(folder)
    stored = results._finished
    for policy in stored.policies:
        blocks = stored.blocks(policy)
        blocks.read(blocks.portions[0], "")
    return results.summary, results.annual(), stored.arrays


@pytest.fixture(scope="module")
def sound(tmp_path_factory):
    folder = tmp_path_factory.mktemp("sound")
    evaluation = {"held_out_years": None, "traces": 5, "years": 3}
    study = write_study(folder, policies=RULES[1:], evaluation=evaluation)
    return drawdown.Study(study), run(study, folder / "out")


@pytest.mark.parametrize(
    ("pattern", "how"),
    [(files, how) for files in ("annual.parquet/*", "data/blocks/*") for how in DAMAGES]
    + [(f"data/{name}", "flipped") for name in ("flows.npz", "tallies.npz", "summary.parquet")],
)
def test_damage_is_named_and_a_rerun_mends_only_that(sound, tmp_path, caplog, pattern, how):
    study, expected = sound
    out = shutil.copytree(expected.folder, tmp_path / "out")
    path = min(out.glob(pattern))
    DAMAGES[how](path)
    with pytest.raises(drawdown.InputError, match=f"{path.name} is missing or damaged.*Run the"):
        read_everything(out)
    run(study, out)
    assert f"{int('*' in pattern)} to run" in caplog.text
    summary, annual, _ = read_everything(out)
    assert summary.equals(expected.summary) and annual.equals(expected.annual())
    assert len(pd.read_parquet(out / "annual.parquet")) == len(annual)


def test_a_damaged_manifest_is_named_and_costs_no_block(sound, tmp_path, caplog):
    study, expected = sound
    out = shutil.copytree(expected.folder, tmp_path / "out")
    DAMAGES["cut"](out / "manifest.json")
    for use in (drawdown.Results, lambda out: run(study, out)):
        with pytest.raises(drawdown.InputError, match=r"manifest.json is missing or damaged"):
            use(out)
    assert run(study, out, overwrite=True).summary.equals(expected.summary)
    assert "0 to run" in caplog.text


@pytest.mark.parametrize("save", [np.savez, np.savez_compressed])
def test_no_altered_byte_changes_or_hides_an_array(tmp_path, save):
    path = tmp_path / "arrays.npz"
    save(path, a=[2.0], b=[3.0])
    whole = path.read_bytes()
    for at in range(len(whole)):
        path.write_bytes(flip(whole, at))
        try:
            assert read_arrays(path) == {"a": [2.0], "b": [3.0]}, at
        except DamageError:
            continue
