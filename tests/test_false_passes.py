"""A small, seeded version of the benchmark behind "How often a pass is false"."""

import numpy as np
import pytest
from pytest import approx

import drawdown
from benchmarks import false_passes
from benchmarks.rivers import MODELLED, TREE_RINGS, Reconstructed
from tests.support import save, shared

SMALL = {"traces": 100, "years": 25, "climate_traces": 4}


def test_the_true_yield_by_hand():
    # A lake of 2 spreads over the four dry years, of which 98% lets one fail.
    futures = np.array([[9.0] * 23 + [0.0] * 4 + [9.0] * 23]).T
    assert false_passes.true_yield(futures) == approx(2 / 3)


@pytest.mark.parametrize("name", MODELLED)
def test_every_river_has_a_mean_flow_of_one(name):
    assert MODELLED[name].futures(np.random.default_rng(1), 10).mean() == approx(1, abs=0.01)


@pytest.mark.parametrize(
    ("file", "length"), list(zip(TREE_RINGS.values(), (1244, 1113), strict=True))
)
def test_the_tree_rings_are_read_whole(file, length):
    assert len(Reconstructed.read(shared(f"data/{file}")).flows) == length


@pytest.mark.slow
def test_a_confidence_makes_false_passes_rare():
    small = {"traces": 100, "climate_traces": 4}
    rivers = list(MODELLED.items())[:4]
    ratios = np.vstack([false_passes.trial(*river, 60, 3, **small) for river in rivers])
    alone, confident = (ratios > 1).sum(axis=0)
    # At the rates that are claimed, 50% and 10%, each bound fails for under 3% of seeds.
    assert alone >= 3
    assert confident <= 3
    assert confident < alone
    assert np.median(ratios[:, 1]) >= 0.65


def test_a_run_meets_the_confidence_just_under_the_boldest_draft_and_not_just_over(tmp_path):
    flows = MODELLED["One year in ten dry"].record(np.random.default_rng(3), 40)
    assert (flows == 0).any()
    rows = [
        f"{1981 + year},{month},{flow / 12!r}\n"
        for year, flow in enumerate(flows.tolist())
        for month in range(1, 13)
    ]
    (tmp_path / "flows.csv").write_text("year,month,flow\n" + "".join(rows))
    data = false_passes.study_data(7, **SMALL)
    found = drawdown.yields(save(tmp_path, data), reliability=0.98)["at_reliability"]
    boldest = found["plausible"]
    assert false_passes.boldest(flows, 7, **SMALL) == approx(
        (found["bootstrap"], boldest), rel=false_passes.TOLERANCE
    )
    data["criteria"] = [{"metric": "firm_annual_reliability", "at_least": 0.98}]
    data["policies"] = [
        {"name": name, "kind": "constant", "contract": 0, "set": {"firm": {"demand": volume}}}
        for name, volume in (("under", boldest * (1 - 1e-6)), ("over", boldest * (1 + 1e-6)))
    ]
    results = drawdown.run(save(tmp_path, data), tmp_path / "out", workers=1, report=False)
    judged = results.criteria.query("sample == 'plausible'").set_index("policy")
    assert judged["confidence"]["under"] >= 0.9 > judged["confidence"]["over"]
    assert judged["verdict"]["under"] == "pass" != judged["verdict"]["over"]
