"""The draw of the coming year, and the hindcast that tests it."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.stats import norm, rankdata, spearmanr

import drawdown
from experiments.analyses.outlook.hindcast import crps, hindcast
from experiments.analyses.outlook.position import read_position
from experiments.analyses.outlook.question import Question
from experiments.study.reading import load_study
from scenarios.onward import alike, leading_flows
from tests.outlooks import river, table, wide, write
from tests.support import shared


def drawn(study, **asked):
    """(months, traces), of the sample that the page shows."""
    now = read_position(study, Question(date="2026-06", **asked), {"p": study.system})
    sample = replace(next(iter(now.samples(study, 1).values())), count=20_000)
    return sample.inflows(np.arange(sample.count))[:, 0]


def by_the_manual(flows, recent, without=()):
    """The years from June, and the chance of each."""
    opens = [at for year, at in enumerate(range(5, len(flows) - 11, 12)) if year not in without]
    before = np.array([flows[at - 3 : at].sum() for at in opens])
    years = np.array([flows[at : at + 12] for at in opens])
    link = np.mean([spearmanr(before, years[:, :months].sum(axis=1))[0] for months in (3, 12)])
    width = max(0.1 * (1 - link**2) ** 0.5 / link, 5 / len(opens))
    ranks = (rankdata(before) - 0.5) / len(opens)
    weights = norm.pdf(ranks, (before < recent).mean(), width)
    return years, weights / weights.sum()


@pytest.mark.parametrize("recent", [3.0, 9.0, 25.0])
def test_first_years_are_drawn_with_the_chances_that_the_manual_gives(tmp_path, recent):
    flows = river(80)
    keys = {"evaluation": {"fit_years": [1981, 2000]}}  # the draw is of all years regardless
    study = load_study(write(tmp_path, flows, **keys))
    totals = drawn(study, recent=table("2026-03", river=[recent] * 3)).sum(axis=0)
    years, chances = by_the_manual(flows, 3 * recent)
    shares = np.isclose(years.sum(axis=1)[:, None], totals, rtol=1e-9).mean(axis=1)
    assert shares.sum() == pytest.approx(1)
    assert shares == pytest.approx(chances, abs=0.006)


def test_each_member_goes_on_from_its_own_last_months(tmp_path):
    flows = drawn(load_study(write(tmp_path)), forecast=wide(np.tile([3.0, 25.0], (3, 1))))
    assert (flows[:3, :2] == [3, 25]).all()
    assert flows[3:6, ::2].mean() < 0.6 * flows[3:6, 1::2].mean()


def test_flows_that_foretell_nothing_leave_all_years_alike(tmp_path):
    flows = river().reshape(-1, 12)
    flows[:, 2:5] = 0
    record = load_study(write(tmp_path, flows.ravel())).record
    chances = alike(leading_flows(record, 5), record.shifted(5), np.array([0.0, 50.0]))
    assert chances == pytest.approx(np.full((2, 39), 1 / 39))


def test_the_score_is_the_integral_of_the_squared_error_of_the_distribution():
    # From 0 to 1 the error is 0.25, from 1 to 2 it is 0.75, and from 2 to 4 it is 0.25.
    score = crps(np.array([0.0, 1.0, 4.0]), np.array([0.25, 0.5, 0.25]), 2.0)
    assert score == pytest.approx(0.25**2 + 0.75**2 + 2 * 0.25**2)


def test_the_hindcast_has_the_outlooks_draw_without_the_year_or_its_neighbours(tmp_path):
    flows = river()
    found = drawdown.outlook(write(tmp_path, flows), date="2026-06", hindcast=True)
    assert list(found.date[[0, 38]]) == ["1981-06", "2019-06"]
    for year, row in found.iterrows():
        at = 12 * year + 5
        years, chances = by_the_manual(flows, flows[at - 3 : at].sum(), range(year - 1, year + 2))
        totals, observed = years.sum(axis=1), flows[at : at + 12].sum()
        low, high = (min(x for x in totals if chances[totals <= x].sum() >= p) for p in (0.1, 0.9))
        assert [row.p10, row.p90, row.observed] == pytest.approx([low, high, observed])
        assert row.held == (low <= observed <= high)
        assert row.crps == pytest.approx(crps(totals, chances, observed))


@pytest.mark.parametrize(("memory", "least", "most"), [(0, -0.03, 0.02), (0.97, 0.25, 1)])
def test_skill_is_found_only_where_the_river_remembers(tmp_path, memory, least, most):
    found = hindcast(load_study(write(tmp_path, river(110, memory))), 4).as_data()
    assert least < found["skill"] < most and 0.7 < found["coverage"] < 0.9


@pytest.mark.parametrize("name", ["colorado", "oroville"])
def test_the_band_holds_on_real_rivers(name):
    study = load_study(shared(f"studies/{name}.toml"))
    for month in (4, 7):
        found = hindcast(study, month).as_data()
        assert 0.7 <= found["coverage"] <= 0.9 and found["skill"] > -0.03
