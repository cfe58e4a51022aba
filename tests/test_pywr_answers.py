"""A network with ranked demands, a minimum flow and a transfer, against pywr's stored answers.
So too a yearly licence and release curves.

`benchmarks/basins.py` says why it is the same model in both. To make the files again:

    python -m benchmarks.network .venv-peers/bin/python tests/stored/pywr
    python -m benchmarks.rights .venv-peers/bin/python tests/stored/pywr-rights
"""

import shutil
import tomllib

import numpy as np
import pandas as pd
import pytest

import drawdown
from benchmarks import basins
from tests.support import ROOT, save

STORED = ROOT / "tests/stored/pywr"
STUDY = tomllib.loads((STORED / "study.toml").read_text("utf-8"))
ANSWERS = pd.read_csv(STORED / "answers.csv")


def stored(folder):
    study = tomllib.loads((folder / "study.toml").read_text("utf-8"))
    return study, pd.read_csv(folder / "answers.csv")


@pytest.mark.parametrize("name", ["pywr", "pywr-rights/licence", "pywr-rights/curve"])
def test_every_storage_supply_transfer_and_balance_is_pywrs(tmp_path, name):
    data, answers = stored(STORED.parent / name)
    shutil.copy(STORED.parent / name / "months.csv", tmp_path)
    study = save(tmp_path, data | {"policies": [{"name": "as it stands"}]})
    results = drawdown.run(study, tmp_path / "out", traces=1, years=2, workers=1, report=False)
    ours = results.trace("as it stands", "historical")[answers.columns]
    pd.testing.assert_frame_equal(ours, answers, rtol=0, atol=1e-9)


def test_the_stored_case_has_every_claim_met_in_part_and_every_lake_full_and_empty():
    for demand in STUDY["demands"]:
        share = ANSWERS[f"{demand['name']}_supplied"] / (demand["monthly"] * 30)
        assert share.between(0.01, 0.99).any() and (share == 1).any()
    assert ANSWERS["transfer_Pump 1"].between(0.01, 2.99).any()
    for lake in STUDY["reservoirs"]:
        storage = ANSWERS[f"storage_{lake['name']}"]
        assert (storage.min(), storage.max()) == (0, lake["capacity"])


def test_the_stored_licence_runs_out_in_some_years_and_the_lake_in_others():
    _, answers = stored(STORED.parent / "pywr-rights/licence")
    left = answers["account_Licence"][11::12]
    assert (left == 0).any() and (left > 1).any() and answers["storage_Lake"].min() == 0


def test_the_stored_release_curves_are_read_on_every_stretch():
    data, answers = stored(STORED.parent / "pywr-rights/curve")
    for demand in data["demands"][:2]:
        points = demand["monthly"]["at"]
        assert {*np.digitize(answers["storage_Lake"], points)} >= {*range(1, len(points))}


def test_the_benchmarks_basins_are_studies_of_the_size_that_the_manual_states():
    for data in (basins.valleys(5), basins.river(10)):
        assert (basins.system_of(data).lakes, len(data["demands"])) == (10, 20)
