"""A network with ranked demands, a minimum flow and a transfer, against pywr's stored answers.

`benchmarks/basins.py` says why it is the same model in both. To make the files again:

    python -m benchmarks.network .venv-peers/bin/python tests/stored/pywr
"""

import shutil
import tomllib

import pandas as pd

import drawdown
from benchmarks import basins
from tests.support import ROOT, save

STORED = ROOT / "tests/stored/pywr"
STUDY = tomllib.loads((STORED / "study.toml").read_text("utf-8"))
ANSWERS = pd.read_csv(STORED / "answers.csv")


def test_every_storage_supply_and_transfer_is_pywrs(tmp_path):
    shutil.copy(STORED / "months.csv", tmp_path)
    study = save(tmp_path, STUDY | {"policies": [{"name": "as it stands"}]})
    results = drawdown.run(study, tmp_path / "out", traces=1, years=2, workers=1, report=False)
    ours = results.trace("as it stands", "historical")[ANSWERS.columns]
    pd.testing.assert_frame_equal(ours, ANSWERS, rtol=0, atol=1e-9)


def test_the_stored_case_has_every_claim_met_in_part_and_every_lake_full_and_empty():
    for demand in STUDY["demands"]:
        share = ANSWERS[f"{demand['name']}_supplied"] / (demand["monthly"] * 30)
        assert share.between(0.01, 0.99).any() and (share == 1).any()
    assert ANSWERS["transfer_Pump 1"].between(0.01, 2.99).any()
    for lake in STUDY["reservoirs"]:
        storage = ANSWERS[f"storage_{lake['name']}"]
        assert (storage.min(), storage.max()) == (0, lake["capacity"])


def test_the_benchmarks_basins_are_studies_of_the_size_that_the_manual_states():
    for data in (basins.valleys(5), basins.river(10)):
        assert (basins.system_of(data).lakes, len(data["demands"])) == (10, 20)
