"""Single formulas that no wider test would miss, each on a case small enough to work out."""

import html
import re

import numpy as np
import pytest
from pytest import approx

import drawdown
from experiments.analyses.yields.curves import curves
from experiments.analyses.yields.firm import find_yields
from experiments.measures.confidence import by_climate
from experiments.measures.summary import Scored, storage_rows
from experiments.measures.tallies import FINE
from experiments.study.metrics import Parts, declare
from experiments.study.reading import load_study
from tests import by_hand
from tests.by_hand import PUDDLE, years

METRICS = dict(declare(Parts()))


def test_a_stages_bound_follows_its_series_month_by_month(tmp_path):
    # The lake opens its months at 100, 99, 98... The bound is 97.5, but 20 in June.
    rows = [f"{2001 + at // 12},{at % 12 + 1},{20 if at == 5 else 97.5}\n" for at in range(24)]
    (tmp_path / "trigger.csv").write_text("year,month,trigger\n" + "".join(rows))
    bound = {"series": "trigger", "source": {"file": "trigger.csv", "unit": "AF"}}
    stages = [{"name": "Low", "when": [{"storage_below": bound}]}]
    months = by_hand.months(tmp_path, years(0, 0), stages=stages)
    assert months.stage_Low[:8].tolist() == [0, 0, 0, 1, 1, 0, 1, 1]


def test_spill_is_what_passes_the_largest_flow_owed_at_the_outlet(tmp_path):
    # Of 10 a month the city takes 1. The same 5 meet both instream flows, which leaves 4.
    owed = [
        {"name": name, "demand": 12 * flow, "instream": True, "penalty": 1}
        for name, flow in (("Fish", 3), ("Bay", 5))
    ]
    months = by_hand.months(tmp_path, years(10), None, [PUDDLE], demands=owed)
    assert months.spill.to_numpy() == approx(4, abs=1e-5)


def test_dead_storage_grows_with_the_lake_on_the_curve_of_yield(tmp_path):
    # With no inflow, the live four fifths of a full lake must last two years.
    study = load_study(by_hand.study(tmp_path, years(0, 0), None, [{"dead_storage": 20}]))
    points = curves(find_yields(study, None, None, None)).query("curve == 'storage'")
    assert points.capacity.tolist() == [25, 50, 75, 100, 150, 200]
    assert points["yield"].tolist() == approx([10, 20, 30, 40, 60, 80], rel=1e-4)


def test_a_climates_standard_error_is_that_of_a_ratio_of_sums():
    # Traces 0, 199 and 298 are of climate 0: 9 over 6 years, with residuals of -0.5, -1 and 1.5.
    metric = METRICS["spill"]
    chunk = {"trace": np.array([0, 199, 298, 1]), "one": np.ones(4)}
    chunk |= {metric.top: np.array([1.0, 2, 6, 7]), metric.bottom: np.array([1.0, 2, 3, 1])}
    found, error = by_climate(metric, [chunk], np.zeros(0), 100), (3.5 * 3 / 2) ** 0.5 / 6
    assert [values[0] for values in found] == approx([1.5, 1.5 - error, 1.5 + error])
    assert [values[1] for values in found] == [7, -np.inf, np.inf]  # from one trace


@pytest.mark.parametrize(("climates", "high"), [(False, 20), (True, 80)])
def test_a_percentiles_interval_counts_climates_and_not_only_traces(climates, high):
    # In 10 climates of 100 the lake stays at 20, and in the rest at 80. That share of 0.1 is good
    # to 0.013 over 2,000 traces, but to 0.06 over 100 climates: it could then be under 0.05.
    storage = np.repeat([20, 80], [10, 90])
    below = (np.arange(FINE) >= storage[:, None] * FINE // 100) * 20.0
    tallies = {"below": below.sum(axis=0), "below_squared": below.sum(axis=0)}
    lows = {metric.top: storage for metric in METRICS.values() if metric.form == "least"}
    scored = Scored(lambda: [lows], climates=climates)
    rows = storage_rows(scored, [tallies | {"below_by_climate": below}], 100)
    (row,) = (row for row in rows if row["metric"] == "storage_p05")
    assert (row["value"], row["high"]) == approx((20, high), abs=0.5)


@pytest.fixture(scope="module")
def briefed(tmp_path_factory):
    """A river that meets 90% of demand in every fit year, and 80% in every held-out year."""
    folder = tmp_path_factory.mktemp("briefed")
    evaluation = {"fit_years": [2001, 2010], "held_out_years": [2011, 2020], "traces": 400}
    evaluation |= {"confidence": 0.5, "climate_traces": 1}
    bounds = ({"at_least": 0.5}, {"at_most": 0.92})
    criteria = [{"metric": "firm_volume_reliability"} | bound for bound in bounds]
    flows = years(*[0.9] * 10, *[0.8] * 10)
    study = by_hand.study(folder, flows, None, [PUDDLE], evaluation=evaluation, criteria=criteria)
    results = drawdown.run(study, folder / "out", workers=1)
    page = (results.folder / "brief.html").read_text("utf-8")
    return results, " ".join(html.unescape(re.sub("<[^>]*>", " ", page)).split())


@pytest.mark.slow
def test_the_brief_gives_each_margin_in_the_sample_that_is_least_kind(briefed):
    # 80% is 30 points above the floor, and 90% is 2 below the cap. The kinder ones are 40 and 12.
    spare = re.findall(r"([\d.]+) points to spare", briefed[1])
    assert list(map(float, spare)) == [30, 2]


@pytest.mark.slow
def test_the_brief_counts_the_climates_of_the_weakest_standard(briefed):
    results, words = briefed
    capped = results.climates.dropna(subset="at_most")
    met = int((capped.value <= 0.92).sum())
    assert 50 <= met < 100 and f"its weakest holds in {met}." in words
