"""Intervals against the truth, on a lake whose failures are rare and costly."""

import os

import numpy as np
import pytest
from pytest import approx
from scipy.stats import binom, binomtest, t

import drawdown
from experiments.measures import summary
from experiments.measures.intervals import Spread
from experiments.measures.scores import scores
from experiments.measures.tallies import months_below
from policies.constant import Constant
from scenarios.bootstrap import Bootstrap
from scenarios.record import Record
from scenarios.samples import Resampled
from tests.playing import simulate
from tests.support import cli, plain_system, shared, write_study

MANY, YEARS = 20_000, 6


@pytest.fixture(scope="module")
def world():
    """Two policies on so many traces that their figures are the truth. One fails in about one
    trace in 25, and the other in one in 300."""
    system, rng = plain_system(firm_demand=24.0, firm_penalty=500.0), np.random.default_rng(4)
    totals = rng.lognormal(4, 0.9, 40)
    bootstrap = Bootstrap(Record(1, np.repeat(totals / 12, 12).reshape(-1, 12, 1)), 39)
    extremes = Resampled("bootstrap", 1, YEARS, bootstrap, 1).extremes.flows
    inflow = bootstrap.record.traces(bootstrap.picks(rng.random((YEARS, MANY))))
    found = []
    for contract in (26, 18.5):
        played = [simulate(system, Constant(contract), each) for each in (inflow, extremes)]
        below = [months_below(each).astype(np.uint8) for each in played]
        found.append((*map(scores, played), *below, played[0].total_storage))
    failing = [(each[0]["interruptible_deficit"] > 1e-6).mean() for each in found]
    assert 0.02 < failing[0] < 0.08 and 0.001 < failing[1] < 0.008, failing
    return found


def run_of(world, chosen):
    sides, rows = [], {}
    for number, (every, extreme, below, extreme_below, _) in enumerate(world):
        chunk = {name: each[chosen] for name, each in every.items()} | {"trace": chosen}
        shares = below[chosen] / (12 * YEARS)
        tallies = {"below": shares.sum(axis=0), "below_squared": (shares**2).sum(axis=0)}
        side = summary.Scored(
            lambda chunk=chunk: [chunk], 1, False, extreme, extreme_below / (12 * YEARS)
        )
        own = summary.ratio_rows(side)
        own += summary.storage_rows(side, [tallies], 100.0) if number == 0 else []
        rows |= {(number, row["metric"]): row for row in own}
        sides.append(side)
    rows |= {("less", row["metric"]): row for row in summary.difference_rows(*sides)}
    return rows | {("over", "objective"): summary.ceiling_row(*sides)}


@pytest.mark.parametrize("traces", [20, 60, 500])
def test_every_kind_of_interval_covers_the_truth(world, traces):
    truth = {key: row["value"] for key, row in run_of(world, np.arange(MANY)).items()}
    truth |= {(0, f"storage_p{p:02}"): np.percentile(world[0][-1], p) for p in (1, 5, 10)}
    assert truth[0, "net_revenue"] == approx(world[0][0]["net_revenue"].mean() / YEARS)
    rng, covered = np.random.default_rng(traces), {key: [] for key in truth}
    for _ in range(100):
        for key, row in run_of(world, rng.integers(MANY, size=traces)).items():
            if not np.isnan(row["low"] + truth[key]):
                covered[key].append(row["low"] - 1e-9 <= truth[key] <= row["high"] + 1e-9)
    rates = {key: np.mean(each) for key, each in covered.items() if len(each) >= 25}
    assert {(1, "net_revenue"), ("less", "objective"), (0, "storage_p01")} <= set(rates)
    assert {key: rate for key, rate in rates.items() if rate < 0.92} == {}


@pytest.mark.parametrize("hits", [0, 1, 7])
def test_outcomes_of_two_kinds_get_clopper_and_pearsons_interval(hits):
    share, exact = hits / 30, binomtest(hits, 30).proportion_ci()
    low, high = Spread(*np.array([5 + 2 * share, 4 * share * (1 - share), 5, 7])).bounds(30)
    assert high == approx(5 + 2 * exact.high)
    assert low <= 5 + 2 * exact.low


def test_an_unseen_trace_loses_a_month_at_least_and_a_year_without_extremes():
    found = scores(simulate(plain_system(), Constant(0), np.ones((24, 1, 40))))
    found["trace"] = np.arange(40)
    for extremes, months in ((found, 1), (None, 12)):
        rows = summary.ratio_rows(summary.Scored(lambda: [found], extremes=extremes))
        row = next(each for each in rows if each["metric"] == "net_revenue")
        # A month's demand of 1 at a penalty of 100, over two years, at the binomial bound.
        assert (row["low"], row["high"]) == approx((-months * 50 * (1 - 0.025 ** (1 / 40)), 0))


def test_the_extreme_traces_hold_the_worst_drought_that_the_record_can_make():
    totals = np.array([9.0, 1, 8, 2, 7, 1, 6])
    bootstrap = Bootstrap(Record(1, np.repeat(totals / 12, 12).reshape(-1, 12, 1)), 6)
    sums = Resampled("bootstrap", 5, 3, bootstrap, 1).extremes.flows.sum(axis=(0, 1))
    assert (sums.min(), sums.max()) == approx((1 + 1 + 1, 9 + 8 + 8))  # 9 follows no year


def run_fault(name, folder, **options):
    options = {"traces": 20, "years": 10, "workers": 1} | options
    return drawdown.run(shared(f"faults/verdicts/{name}.toml"), folder, **options)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "seed", "truth"), [("money", 3, 1.45e6), ("percentile", 2, 335_000)]
)
def test_a_lucky_run_does_not_pass(tmp_path, name, seed, truth):
    row = run_fault(name, tmp_path, seed=seed).criteria.iloc[0]
    assert row.value > row.at_least > truth > row.low
    assert row.verdict == "undecided"


@pytest.mark.slow
def test_sixty_traces_fail_a_floor_on_least_storage(tmp_path):
    assert list(run_fault("least-storage", tmp_path, traces=60).criteria.verdict) == ["fail"]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "seed", "said", "unsaid"),
    [
        ("least-storage", 1, "can never pass, and more traces may show", "would settle"),
        ("lead", 15, "the lead in money of “b” over “a” is not confirmed", "reversed"),
        ("ensemble", 1, "firm water runs short in one year in 4", "No shortfall was seen"),
        ("loss", 1, "-$91.65M", "?$"),
    ],
)
def test_the_verdict_says_no_more_than_its_numbers(tmp_path, name, seed, said, unsaid):
    options = ["--traces", 20, "--years", 10, "--seed", seed, "--workers", 1, "--out", tmp_path]
    environment = os.environ | {"PYTHONIOENCODING": "cp1252"}
    study = shared(f"faults/verdicts/{name}.toml")
    text = cli("run", study, *options, "--no-report", env=environment, encoding="cp1252").stdout
    assert said in text and unsaid not in text


def test_check_warns_of_criteria_that_cannot_pass(tmp_path):
    criteria = [
        {"metric": "storage_min", "at_least": 1000},
        {"metric": "firm_annual_reliability", "at_least": 1},
        {"metric": "storage_p01", "at_least": 1000},
    ]
    done = cli("check", write_study(tmp_path, criteria=criteria))
    text = done.stdout + done.stderr
    assert text.count("can fail but never pass") == 2 and "Use storage_p01" in text


def test_signs_survive_a_terminal_that_lacks_them():
    from drawdown._output import PLAIN

    assert "−€5 Río 湖".encode("ascii", PLAIN) == rb"-EUR 5 Rio \u6e56"


def test_the_rule_curves_interval_on_the_colorado_stays_useful(tmp_path):
    study = shared("studies/colorado.toml")
    rows = drawdown.run(study, tmp_path, policies=["rule-curve"], workers=1).summary
    rows = rows.query("metric == 'objective' and sample != 'historical'")
    assert len(rows) == 2 and ((rows.high - rows.low) / rows.value).max() < 0.03


def test_a_figure_at_its_best_in_every_trace_has_no_room_above_it_whatever_the_rounding():
    mean = 1 - np.arange(64) * 2.0**-53
    for traces in (20, 60, 500):
        low, high = Spread(mean, 0 * mean, 0 * mean, np.ones(64)).bounds(traces)
        assert high == approx(1) and low == approx(0.025 ** (1 / traces))


def gaffke(values, least, most):
    """The bound as it is defined: quantiles of the mean under uniform random weights."""
    weights = np.random.default_rng(0).dirichlet(np.ones(len(values) + 1), 20_000)
    low, high = (weights @ np.append(values, extreme) for extreme in (least, most))
    return np.quantile(low, 0.025), np.quantile(high, 0.975)


@pytest.mark.parametrize("traces", [10, 60])
@pytest.mark.parametrize(
    "draw",
    [
        lambda rng, count: rng.normal(0, 1, count),
        lambda rng, count: rng.lognormal(0, 1.5, count),
        lambda rng, count: -rng.exponential(1, count) * (np.arange(count) % 10 == 0),
    ],
)
@pytest.mark.parametrize("beyond", [(0, 0), (100, 0), (0, 100), (3, 3)])
def test_each_end_holds_gaffkes_bound_and_little_more(draw, traces, beyond):
    values = draw(np.random.default_rng(traces), traces)
    mean, least, most = values.mean(), values.min() - beyond[0], values.max() + beyond[1]
    student = t.ppf(0.975, traces - 1) * values.std(ddof=1) / traces**0.5
    found = Spread(mean, values.var(), least, most).bounds(traces)
    for end, exact in zip(found, gaffke(values, least, most), strict=True):
        assert 0.96 < abs(end - mean) / max(abs(exact - mean), student) < 1.25


@pytest.mark.parametrize("sign", [1, -1])
def test_a_rare_outcome_is_missed_at_most_1_time_in_40_though_the_other_extreme_is_far(sign):
    """Exactly, over the binomial chances of 0 to 60 traces that give 1 and not 0."""
    share = np.arange(61) / 60
    least, most = sorted((sign * 1.0, sign * -1000.0))
    ends = Spread(sign * share, share * (1 - share), least, most).bounds(60)
    towards_rare = sign * ends[sign > 0]
    for chance in np.linspace(0.01, 0.3, 59):
        assert binom.pmf(np.arange(61), 60, chance)[towards_rare < chance].sum() <= 0.025
