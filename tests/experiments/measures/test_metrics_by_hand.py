import numpy as np
import pytest
from pytest import approx

from tests.by_hand import PUDDLE, metrics, only, run, sells, years


def test_storage_and_spill(tmp_path):
    ends = [60, 70, 100, 40, 20, 30, 50, 50, 50, 50, 50, 60] + [60] * 11 + [80]
    flows = np.diff([50, *ends]) + (only(3, 5) + years(0))  # March brings 5 more than fits
    tables = {"firm": {"demand": 0}, "operation": {"reserve": 30}}
    found = metrics(run(tmp_path, flows.tolist(), lakes=[{"initial": 50}], **tables))
    assert found.storage_mean == approx(1370 / 24)
    assert (found.storage_min, found.storage_trace_min, found.storage_final) == approx((20, 20, 80))
    assert found.time_below_reserve == approx(1 / 24)  # to end at the reserve is not to be below it
    assert found.spill == approx(5 / 2)


def test_evaporation_is_summed_over_lakes(tmp_path):
    lakes = [{"area": {"slope": 0, "intercept": acres}, "evaporation": 0.5} for acres in (1, 3)]
    assert metrics(run(tmp_path, years(5, 5), lakes=lakes)).evaporation == approx(12 * 0.5 * 4)


def test_percentiles_of_a_lake_that_falls_steadily(tmp_path):
    # 0.25 a month for 300 months: the 3rd, 15th and 30th lowest are 25.5, 28.5 and 32.25.
    found = metrics(run(tmp_path, years(*[0] * 25), firm={"demand": 3}))
    lows = [found.storage_p01, found.storage_p05, found.storage_p10]
    assert lows == approx([25.5, 28.5, 32.25], abs=0.11)


def test_a_sharp_cut_is_a_renewal_below_stability_times_the_last(tmp_path):
    policy = sells(10, 5, 4, 1.9, 0, 0, 8)
    found = metrics(run(tmp_path, years(*[5] * 7), policy, interruptible={"stability": 0.5}))
    assert found.contract_cuts == approx(2 / 6)


def test_months_and_years_with_no_contract_are_left_out_and_end_no_event(tmp_path):
    # 2 is sold each June and July, but not in the third year. July 2001 and June 2002 are short.
    flows = years(3, 3, 3, 3)
    flows[6], flows[17] = 2.5, 2
    summer = {"pattern": [0] * 5 + [0.5, 0.5] + [0] * 5}
    found = metrics(run(tmp_path, flows, sells(4, 4, 0, 4), [PUDDLE], interruptible=summer))
    expected = {
        "time_reliability": 4 / 6,
        "annual_reliability": 1 / 3,
        "volume_reliability": 1 - 1.5 / 12,
        "resilience": 1 / 2,
        "vulnerability": 1 / 2,
        "deficit": 1.5 / 4,
    }
    assert {name: found[f"interruptible_{name}"] for name in expected} == approx(expected, abs=1e-5)


@pytest.mark.parametrize("dry", [(3, 4), (12, 1)])
def test_an_event_never_runs_from_one_trace_into_the_next(tmp_path, dry):
    rows = [
        f"{trace},1,{month},{0.75 - trace / 2 if month == dry[trace] else 1}\n"
        for trace in (0, 1)
        for month in range(1, 13)
    ]
    (tmp_path / "own.csv").write_text("trace,year,month,A\n" + "".join(rows))
    results = run(tmp_path, years(1), lakes=[PUDDLE], ensemble={"file": "own.csv", "unit": "AF"})
    found = metrics(results, "ensemble")
    assert (found.firm_resilience, found.firm_vulnerability) == approx((1, (0.25 + 0.75) / 2))


def test_water_delivered_and_cash_are_apart_from_the_contract_and_penalties(tmp_path):
    # Of 2 a month contracted, a stage cuts 0.5. The river leaves 1 of the other 1.5, once the
    # firm demand has had 0.25 from a well.
    stages = [{"name": "S", "when": [{"storage_below": 1}], "cut": {"interruptible": 0.25}}]
    tables = {"interruptible": {"cut_penalty": 7}, "stages": stages}
    tables["firm"] = {"sources": [{"name": "Well", "most": 0.25, "cost": 2}, {"at": "A"}]}
    policy = {"kind": "constant", "contract": 24}
    found = metrics(run(tmp_path, years(1.75), policy, [PUDDLE], **tables))
    assert (found.contract, found.delivered) == approx((24, 12), abs=1e-4)
    assert (found.cash, found.penalties) == approx((18 * 3 - 3 * 2, 6 * 100 + 6 * 7), abs=1e-2)


def test_the_last_decade_is_the_last_ten_years(tmp_path):
    flows = years(0, 1, 1, 1, 0, 0, 1, 1, 1, 1, 1, 1, 1, 1, 0)
    found = metrics(run(tmp_path, flows, lakes=[PUDDLE]))
    assert found.firm_annual_reliability == approx(11 / 15)
    assert found.firm_last_decade_reliability == approx(8 / 10)
