"""The record's rank among traces, and the return period of its drought."""

from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from experiments.common.items import Table, unfolded
from experiments.pages.report.realism import realism_section
from experiments.pages.report.resemblance import rank_table, return_table
from experiments.pages.view import View
from experiments.runner.finished import Stored
from experiments.study.reading import load_study
from scenarios.statistics import (
    Drought,
    count_droughts,
    driest,
    rank_among,
    site_correlation,
    worst_drought,
)
from tests import by_hand
from tests.support import small_study


def test_the_driest_years_are_consecutive():
    totals = np.array([5.0, -1, 9, 0, 2, 1, 8])
    assert [float(driest(totals, years)) for years in (1, 3, 5, 7)] == approx([-1, 1, 2.2, 24 / 7])
    assert np.isnan(driest(totals, 10))


def test_sites_correlate_as_their_pairs_do_and_a_steady_one_is_left_out():
    flows = np.random.default_rng(1).normal(size=(9, 4, 1))
    flows[:, 3] = 0.1
    pairs = [np.corrcoef(a, b)[0, 1] for a, b in combinations(flows[:, :3, 0].T, 2)]
    assert site_correlation(flows) == approx([np.mean(pairs)])
    assert np.isnan(site_correlation(flows[:, 2:]))


def test_a_tie_counts_as_half():
    assert rank_among(0.3, np.array([0.1, 0.1 + 0.2, 0.3, 0.5, 0.9]), 1e-9) == approx(0.4)
    assert np.isnan(rank_among(np.nan, np.ones(2))) and np.isnan(rank_among(1, np.ones(0)))


@pytest.mark.parametrize(
    ("totals", "drought"),
    [
        ([9, 5, 2, 6, 1, 9, 9, 3, 5], (2, 3, 3)),  # short of 5 by 3 - 1 + 4, over one wet year
        ([1, 9, 5, 1, 9], (0, 1, 1)),  # the first of two alike
        ([0, 7, 0, 0, 8, 0], (2, 2, 0)),  # no year is below the median
        ([-4, -6, 3, 5, 1], (0, 2, -5)),
        ([2, 2, 2], None),
    ],
)
def test_the_drought_of_record_by_hand(totals, drought):
    assert worst_drought(np.array(totals, dtype=float)) == drought


def test_no_year_counts_towards_two_droughts():
    totals = np.array([[1.0, 1, 1, 9, 2, 2], [1, 1, 1, 1, 9, 1], [9, 3, 2, 9, 9, 1]]).T
    assert count_droughts(totals, Drought(0, 2, 2.0)) == 2 + 2 + 0


def with_traces(folder, record, traces):
    rows = [
        f"{trace},{1 + at // 12},{at % 12 + 1},{flow}\n"
        for trace, flows in enumerate(traces)
        for at, flow in enumerate(by_hand.years(*flows))
    ]
    path = by_hand.study(folder, by_hand.years(*record), ensemble={"file": "t.csv", "unit": "AF"})
    (folder / "t.csv").write_text("trace,year,month,A\n" + "".join(rows))
    return load_study(path)


def of(table, sample="ensemble"):
    return table[table["sample"] == sample]


def test_longer_traces_are_cut_to_the_record_to_be_ranked(tmp_path):
    traces = [[1, 1, 1, 1, 0], [4, 2, 1, 5, 0], [6, 7, 8, 9, 0], [5, 5, 2, 8, 9]]
    study = with_traces(tmp_path, [4, 2, 1, 5], traces)
    table = of(rank_table(study)).set_index("statistic")
    assert table["rank"]["Mean annual flow"] == 1.5 / 4
    assert table["rank"]["Driest year"] == 1 / 4
    assert table.traces["Driest 3 years, mean flow"] == approx(12 * (1 + 7 / 3 + 7 + 4) / 4)
    assert table.traces_ranked["Lag-1 correlation"] == 3
    assert not table.index.str.contains("sites|5 years").any()
    # Two years that average 18: twice in the first trace, and once in the second.
    found = of(return_table(study)).iloc[0].tolist()
    assert found == ["ensemble", 2002, 2003, 18, 16, 3, approx(16 / 3)]


def test_shorter_traces_meet_the_last_years_and_show_no_period(tmp_path):
    study = with_traces(tmp_path, [4, 2, 1, 5], [[0], [9]])
    assert of(rank_table(study)).record.iloc[0] == 60
    assert of(return_table(study)).years_searched.item() == 0
    unseen = of(return_table(with_traces(tmp_path, [4, 2, 1, 5], [[7, 8, 9]])))
    assert unseen.years_searched.item() == 2 and np.isnan(unseen.return_period.item())


def test_overlapping_runs_show_a_drought_once(tmp_path):
    ensemble = {"kind": "record", "run_years": 4}
    path = by_hand.study(tmp_path, by_hand.years(5, 6, 1, 7, 8, 5, 5), ensemble=ensemble)
    found = of(return_table(load_study(path))).iloc[0]
    assert (found.droughts, found.return_period) == (1, 7)


def test_one_dry_year_in_ten_returns_about_every_ten_years_even_in_short_traces(tmp_path):
    evaluation = {"traces": 1000, "balanced": True}
    path = by_hand.study(tmp_path, by_hand.years(*[5] * 4, 1, *[5] * 5), evaluation=evaluation)
    found = of(return_table(load_study(path)), "bootstrap").iloc[0]
    assert (found.years_searched, found.return_period) == (10_000, approx(10, rel=0.1))


def test_every_sample_is_ranked_after_the_rows_that_spreadsheets_know(tmp_path):
    study = small_study(tmp_path, evaluation={"confidence": 0.9, "climate_traces": 1})
    table = rank_table(study)
    assert list(table)[:6] == ["sample", "statistic", "record", "traces", "p05", "p95"]
    assert table["sample"][:10].tolist() == ["bootstrap"] * 5 + ["held-out"] * 5
    lengths = table.groupby("sample").years.agg(["size", "max"]).T.to_dict("list")
    assert lengths == {"bootstrap": [9, 25], "held-out": [9, 50], "plausible": [9, 75]}
    sites = of(table, "plausible").set_index("statistic").record["Correlation between sites"]
    assert sites == approx(pd.DataFrame(study.record.flows.sum(axis=1)).corr()[0][1])


@pytest.mark.parametrize(
    ("flows", "evaluation", "said"),
    [
        ([0, 0], {}, "there is no drought of record"),
        ([3, -1, 0, 8, 2] * 3, {"confidence": 0.9}, "can be drier than any on record"),
    ],
)
def test_the_section_stands_awkward_records(tmp_path, flows, evaluation, said):
    by_hand.run(tmp_path, by_hand.years(*flows), evaluation=evaluation)
    items = list(unfolded(realism_section(View(Stored(tmp_path / "out"))).items))
    assert any(said in item for item in items if isinstance(item, str))
    cells = [c for item in items if isinstance(item, Table) for row in item.rows for c in row]
    assert not any("nan" in cell.text + cell.note for cell in cells)
