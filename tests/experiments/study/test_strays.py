"""Plausible climates can be wetter than their record on average, and yet be fair."""

import re

import numpy as np
from pytest import approx

from benchmarks.climate_means import climate_means
from benchmarks.rivers import MODELLED
from experiments.study.reading import load_study
from experiments.study.study import DEMO


def test_the_true_mean_of_a_skewed_river_ranks_fairly_among_its_climates():
    drier = (climate_means(MODELLED["Gamma, cv 0.9"], 75, 100) < 1).sum(axis=1)
    # A fair rank is uniform on 0 to 100. Over 100 records, each figure has an error of 3 points.
    assert drier.mean() == approx(50, abs=9) and (drier <= 10).mean() <= 0.16


def test_the_note_on_wetter_climates_counts_the_drier_ones():
    study = load_study(DEMO)
    (note,) = study.strays
    climates, random = study.samples["plausible"].climates, np.random.default_rng(0)
    means = [
        climates.totals(np.full(5000, climate), random.random((2, 1, 5000))).mean()
        for climate in range(100)
    ]
    said = int(re.search(r"wetter.* (\d+) of the 100 climates are drier", note)[1])
    assert said == approx((np.array(means) < study.record.totals.mean()).sum(), abs=5)
