import subprocess
import sys

import numpy as np
import pytest
from pytest import approx

from drawdown import InputError, sequent_peak
from experiments.study.reading import load_study
from experiments.study.study import BUNDLED, DEMO
from scenarios.bootstrap import Bootstrap, kernel
from scenarios.record import Record, available
from scenarios.samples import Resampled
from scenarios.sequences import sequences
from scenarios.statistics import cumulative_deficit, lag_one
from scenarios.tree import at_random, by_neighbours, by_quantile, count_nodes, grow, trimmed
from scenarios.tree_file import read_tree
from tests.support import ROOT

EQ_15 = np.array([60, 30, 20, 15, 12]) / 137


def record_of(totals):
    return Record(1, np.repeat(np.array(totals, float)[:, None, None], 12, axis=1) / 12)


RECORD = record_of([50, 10, 53, 20, 44, 30, 60, 5, 35, 99, 51])
RISING = record_of(range(1, 26))


def test_picks_follow_eq_15():
    assert kernel(5) == approx(EQ_15)
    picks = Resampled("any", 4000, 50, Bootstrap(RECORD, 5), 1).picks(np.arange(4000))
    after = picks[1:][picks[:-1] == 0]
    # Nearest to 50 are 50, 53, 44, 60 and 35. The last year, 51, has no successor.
    shares = np.bincount(after, minlength=11)[[1, 3, 5, 7, 9]] / len(after)
    assert shares.sum() == approx(1)
    assert shares == approx(EQ_15, abs=4 * np.sqrt(0.25 / len(after)))


def test_a_trace_depends_on_seed_sample_and_number_alone():
    def trace(name, seed, traces):
        return Resampled(name, 99, 30, Bootstrap(RECORD), seed).inflows(np.array(traces))[..., -1]

    assert (trace("a", 1, [7]) == trace("a", 1, [0, 3, 7])).all()
    for other in (trace("b", 1, [7]), trace("a", 2, [7]), trace("a", 1, [8])):
        assert (trace("a", 1, [7]) != other).any()


def test_available_flow_is_split_pro_rata():
    flows = np.array([[30.0, 10], [3, 1], [0, 0]])
    assert available(flows, 0.5, np.full(3, 4.0)).tolist() == [[12, 4], [0, 0], [0, 0]]


def test_a_quantile_tree_has_the_papers_shape():
    tree = grow(RISING, [5, 3, 2], [1, 1, 3], by_quantile(RISING, np.random.default_rng(0)))
    assert len(tree) == count_nodes([5, 3, 2], [1, 1, 3]) == 110
    assert tree.probability[tree.leaves] == approx(np.full(30, 1 / 30))
    assert [tree.year[node] for node in tree.children[-1]] == [3, 8, 13, 18, 23]
    for node in tree.children[-1]:
        low, middle, high = (tree.year[child] for child in tree.children[node])
        assert low <= 9 <= middle <= 17 <= high


def test_an_nnb_tree_follows_its_parents_neighbours():
    draw = by_neighbours(Bootstrap(RISING, 3), np.random.default_rng(0))
    tree = grow(RISING, [8, 4], [1, 1], draw)
    steps = [tree.year[leaf] - tree.year[tree.parent[leaf]] for leaf in tree.leaves]
    assert min(steps) >= -2 and max(steps) <= 3 and len(set(steps)) > 1


@pytest.mark.parametrize(("years", "scenarios"), [(2, 15), (1, 5)])
def test_trimming_keeps_the_mean_flow_of_every_year(years, scenarios):
    def means(tree):
        return np.bincount(tree.depth, tree.probability * tree.inflow.sum(axis=(1, 2)))

    tree = grow(RISING, [5, 3, 2], [1, 1, 3], at_random(RISING, np.random.default_rng(0)))
    assert len(trimmed(tree, years).leaves) == scenarios
    assert means(trimmed(tree, years)) == approx(means(tree))


def test_sequences_run_in_segments_of_1_1_and_3_years():
    steps = np.diff(sequences(RISING, at_random(RISING, np.random.default_rng(0)), 40), axis=0)
    assert np.isclose(steps, 1).all(axis=1).tolist() == ([False, False, True, True, False] * 5)[:-1]


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        ("1,,0.5,3\n2,,0.4,4", "add up to 0.9"),
        ("1,,1,99", "line 2.*99"),
        ("1,,1,3\n2,7,1,4", "line 3.*does not descend"),
        ("1,,1,3\n1,1,1,4", "line 3.*twice"),
    ],
)
def test_a_bad_tree_file_names_its_line(tmp_path, rows, words):
    (tmp_path / "tree.csv").write_text(f"node,parent,probability,year\n{rows}\n")
    with pytest.raises(InputError, match=words):
        read_tree(tmp_path / "tree.csv", RISING)


def test_sequent_peak_matches_loucks_and_van_beek():
    inflows = [1, 3, 3, 5, 8, 6, 7, 2, 1]
    assert (sequent_peak(inflows, 3.5), sequent_peak(inflows, 3.5, cycles=1)) == (7.5, 4.0)


def test_the_stand_in_matches_the_papers_annual_figures():
    totals = load_study(DEMO).fit.totals
    assert np.percentile(totals, [0, 50, 100]) == approx([16_203, 622_268, 3_276_807], abs=1)
    assert lag_one(totals) == approx(0.173, abs=0.002)
    assert cumulative_deficit(totals, np.median(totals)) == approx(2_598_000, rel=0.002)


@pytest.mark.slow
def test_the_stand_in_is_what_its_script_makes(tmp_path):
    subprocess.run([sys.executable, ROOT / "tools/make_stand_in.py", tmp_path / "x"], check=True)
    assert (tmp_path / "x").read_text() == (BUNDLED / "stand-in.csv").read_text()
