"""Ensembles cut from a long annual record, or from the study's own."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import drawdown
from experiments.commands.check import describe
from experiments.measures.summary import Scored, ratio_rows
from experiments.pages.runs import about_runs
from experiments.runner.finished import Stored
from experiments.study.ensemble import ensemble_sample
from experiments.study.metrics import Parts, declare
from experiments.study.reading import load_study
from scenarios.record import Record
from scenarios.runs import Runs
from sim.errors import InputError
from sim.limits import LIMITS
from tests import by_hand
from tests.support import cli

GAUGE = [1, 3] * 8  # a month, in 2001 to 2016: a mean of 24 a year, and 12 either side
RINGS = {"kind": "annual", "file": "rings.csv", "unit": "AF", "run_years": 3}


def study(folder, totals=(10, 40, 20, 50, 30, 16), first=1500, gauge=GAUGE, **keys):
    ensemble = keys if keys.get("kind") == "record" else RINGS | keys
    ensemble = {key: value for key, value in ensemble.items() if value is not None}
    path = by_hand.study(folder, by_hand.years(*gauge), ensemble=ensemble)
    rows = [f"{first + at},{total}\n" for at, total in enumerate(totals)]
    (folder / "rings.csv").write_text("".join(rows))
    return path


def annual(loaded):
    """(traces, years)."""
    sample = loaded.samples["ensemble"]
    return sample.flows[:, 0].reshape(-1, 12, sample.count).sum(axis=1).T


def test_runs_start_a_step_apart_and_keep_each_years_flow(tmp_path):
    loaded = load_study(study(tmp_path, step=2))
    assert annual(loaded) == approx(np.array([[10, 40, 20], [20, 50, 30]]))
    assert loaded.samples["ensemble"].worth == 0.5  # five years: short of two whole runs


def test_the_record_wraps_round_with_its_series(tmp_path):
    rows = [f"{2001 + at // 12},{at % 12 + 1},{at // 12 + 5}\n" for at in range(48)]
    (tmp_path / "use.csv").write_text("year,month,use\n" + "".join(rows))
    use = {"series": "use", "source": {"file": "use.csv", "unit": "AF"}}
    results = by_hand.run(
        tmp_path,
        by_hand.years(1, 2, 3, 4),
        demands=[{"name": "City", "monthly": use, "priority": 2}],
        ensemble={"kind": "record", "run_years": 2},
    )
    last = results.trace("p", "ensemble", 3)
    assert (last.inflow_A[::12].tolist(), last.City_demand[::12].tolist()) == ([4, 1], [8, 5])
    said = about_runs(Stored(tmp_path / "out").study)[0]
    assert "trace 3 covers 2004 to 2004 and then 2001 to 2001" in said


def test_a_year_is_split_alike_in_every_run_and_however_the_record_is_cut(tmp_path):
    rng = np.random.default_rng(1)
    path = study(tmp_path, rng.uniform(50, 90, 30).round(1), first=-10)
    by_hand.study(tmp_path, rng.uniform(1, 11, 16 * 12).tolist(), ensemble=RINGS)
    flows = load_study(path).samples["ensemble"].flows
    assert np.array_equal(flows[12:, :, :-1], flows[:-12, :, 1:])
    assert not np.array_equal(load_study(path, seed=2).samples["ensemble"].flows, flows)
    shapes = load_study(path).record.flows[..., 0]
    shape = flows[:12, 0, 0] / flows[:12, 0, 0].sum()
    assert np.isclose(shapes / shapes.sum(axis=1, keepdims=True), shape).all(axis=1).any()
    path.write_text(path.read_text().replace('"run_years"', '"years" = [-5, 3], "run_years"'))
    assert np.array_equal(load_study(path).samples["ensemble"].flows, flows[..., 5:12])


SHARING = {"totals": [20, 2, 30, 16] + [10, 14] * 8, "first": 1997, "years": [1997, 1999]}


@pytest.mark.parametrize(
    ("keys", "expected", "note"),
    [
        (SHARING | {"scale": "mean"}, [40, 4, 60], "by 2, .* 16 years that they share, 2001 to"),
        (SHARING | {"scale": "mean-and-spread"}, [72, 0, 132], "by 6, .* 1 year.s. below zero"),
        (SHARING, [20, 2, 30], "averages 12 AF .* all places. 24 AF.* used as it is"),
        ({"totals": [2, 6, 10], "scale": "mean"}, [8, 24, 40], "by 4, .* share no years"),
        ({"totals": [2, 6, 10], "first": 2015, "scale": "mean"}, [8, 24, 40], "only 2 of the 15"),
        ({"totals": [20, 30, 25]}, [20, 30, 25], "^$"),
    ],
)
def test_scaling_by_hand(tmp_path, keys, expected, note):
    loaded = load_study(study(tmp_path, **keys))
    assert annual(loaded)[0] == approx(expected)
    assert pd.Series([" ".join(loaded.notes)]).str.contains(note)[0], loaded.notes


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"run_years": 7}, "ensemble.run_years: a run of 7 years is longer than the 6"),
        ({"kind": "record", "run_years": 17}, "ensemble.run_years: a run of 17"),
        ({"kind": "record", "file": "a"}, 'ensemble.file: is for kind = "traces" or "annual"'),
        ({"kind": "traces"}, 'ensemble.run_years: is for kind = "annual" or "record"'),
        ({"kind": None, "run_years": None}, 'set ensemble.kind = "annual"'),
        ({"kind": "rings"}, "ensemble.kind: must be"),
        ({"unit": None}, "ensemble.unit: this key is required"),
        ({"file": None}, "ensemble.file: this key is required"),
        ({"step": 0}, "ensemble.step: must be"),
        ({"column": 0}, "ensemble.column: must be a heading"),
        ({"years": [1400, 1502]}, "ensemble.years: [1400, 1502] is not within"),
        ({"totals": [9, 5, "NA", 7]}, "rings.csv, line 3: there is no flow for the year 1502"),
        ({"totals": [5, 5, 5], "scale": "mean-and-spread"}, "ensemble.scale: rings.csv has no"),
        ({"totals": [0, 0, 0], "scale": "mean"}, "ensemble.scale: both means"),
        ({"totals": [5] * 1001, "run_years": 1001}, "ensemble.run_years: 1,001 is past"),
    ],
)
def test_a_mistake_is_named_by_its_key(tmp_path, keys, message):
    (problem,) = drawdown.check(study(tmp_path, **keys))
    assert message in problem


def test_too_many_runs_are_refused(tmp_path, monkeypatch):
    monkeypatch.setitem(LIMITS, "months × reservoirs in an ensemble", 143)
    assert "ensemble.step: 144 is past" in drawdown.check(study(tmp_path))[0]


def test_a_gap_stops_the_command_unless_it_is_outside_the_years(tmp_path):
    totals = [9, "NA", 5, 7, 30]
    assert cli("check", study(tmp_path, totals)).returncode == 2
    assert drawdown.check(study(tmp_path, totals, years=[1502, 1504])) == []


def test_runs_are_described_exported_resumed_and_read_back_without_their_file(tmp_path):
    path, out = study(tmp_path), tmp_path / "out"
    said = "Trace 0 covers 1500 to 1502, each next one starts 1 year later, and trace 3 covers 1503"
    assert any(said in str(item) for item in describe(path)[0])
    table = pd.read_csv(drawdown.export(path, tmp_path / "runs.csv", sample="ensemble"))
    assert table.groupby("trace").A.sum().tolist() == approx([70, 110, 100, 96])

    drawdown.run(path, out, workers=1, report=False)
    blocks = {each: each.stat().st_mtime_ns for each in out.glob("data/blocks/*")}
    results = drawdown.run(path, out, workers=1, report=False)
    assert blocks == {each: each.stat().st_mtime_ns for each in out.glob("data/blocks/*")}
    with pytest.raises(InputError, match="the inflows"):
        drawdown.run(study(tmp_path, step=2), out, workers=1, report=False)

    (tmp_path / "rings.csv").unlink()
    stored = Stored(out)
    assert stored.study.samples["ensemble"].worth == 0.5
    assert "count them as 2 independent traces" in about_runs(stored.study)[0]
    assert stored.trace("p", "ensemble", 3).inflow_A.sum() == approx(96)
    row = results.summary.query("sample == 'ensemble' and metric == 'firm_annual_reliability'")
    assert row.low.item() == approx(0.025 ** (1 / 2))  # no failure in two traces, not in four


@pytest.mark.parametrize(
    ("years", "length", "step", "wrap", "count", "independent"),
    [
        (100, 10, 1, False, 91, 10),
        (100, 10, 1, True, 100, 10),
        (100, 10, 10, False, 10, 10),
        (100, 10, 30, False, 4, 4),
        (100, 10, 7, False, 13, 9.4),
        (95, 10, 30, True, 4, 3.5),
        (100, 60, 1, True, 100, 1),
    ],
)
def test_runs_are_worth_one_trace_for_each_length_of_record(
    years, length, step, wrap, count, independent
):
    runs = Runs(Record(1, np.zeros((years, 12, 1))), length, step, wrap)
    assert (runs.count, runs.independent) == (count, approx(independent))


@pytest.mark.parametrize("wrap", [False, True])
def test_intervals_cover_the_truth_only_if_they_allow_for_the_overlap(wrap):
    """Years are normal about 10. One fails below 10 - 0.8416, which is one year in five."""
    truth = {"spill": 10.0, "firm_annual_reliability": 0.8}
    declared = {name: metric for name, metric in declare(Parts()) if name in truth}
    spill, met = declared["spill"], declared["firm_annual_reliability"]
    rng, covered = np.random.default_rng(7), []
    for _ in range(200):
        record = Record(1, np.repeat(rng.normal(10, 1, (300, 1, 1)) / 12, 12, axis=1))
        sample = ensemble_sample("runs", Runs(record, 20, wrap=wrap), record)
        totals = sample.flows.reshape(20, 12, -1).sum(axis=1)
        scores = dict.fromkeys(("years", spill.bottom, met.bottom), np.full(sample.count, 20.0))
        scores |= {"trace": sample.numbers, "at_stake": np.zeros(sample.count)}
        scores |= {spill.top: totals.sum(axis=0), met.top: (totals < 10 - 0.8416).sum(axis=0)}
        covered.append(
            [
                [row["low"] <= truth[row["metric"]] <= row["high"] for row in ratio_rows(scored)]
                for worth in (sample.worth, 1.0)
                for scored in [Scored(lambda s=scores: [s], declared=declared, worth=worth)]
            ]
        )
    allowing, naive = np.mean(covered, axis=0)
    assert allowing.min() >= 0.92 and naive.max() < 0.6
