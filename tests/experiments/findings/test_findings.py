"""Findings, from tables that are written out here."""

from math import nan

from pytest import approx

from experiments.findings.findings import find
from experiments.findings.outcomes import Reading, Spells
from experiments.findings.scope import Scope
from experiments.findings.standards import Check, Standing, nearest_miss, obstacle
from experiments.runner.finished import Stored
from experiments.study.spec import Criterion
from tests import by_hand
from tests.by_hand import PUDDLE, years

MET = Criterion(metric="firm_annual_reliability", at_least=0.99)
RARE = Criterion(metric="S_annual_frequency", at_most=0.1)


def standing(*checks):
    return Standing({check.sample: check for check in checks})


def test_the_earliest_miss_decides_and_a_later_first_miss_is_the_nearer():
    early = Check("a", MET, "held-out", "fail", 0.98, window=(2030, 2039))
    late = Check("a", MET, "bootstrap", "fail", 0.5, window=(2040, 2049))
    whole = Check("a", RARE, "bootstrap", "fail", 0.9)
    assert standing(late, early).deciding is early
    assert obstacle([standing(whole), standing(late), standing(early)]) is early
    assert nearest_miss([early, late]) is late


def test_the_worst_verdict_decides_and_then_the_least_to_spare():
    fit, held = (Check("p", MET, s, "pass", v) for s, v in (("bootstrap", 1), ("held-out", 0.995)))
    kind, harsh = (
        Check("p", MET, "plausible", verdict, value, climates=count)
        for verdict, value, count in (("pass", 0.991, 92), ("fail", 0.97, 70))
    )
    assert standing(fit, held, kind).deciding == held
    assert standing(fit, held, harsh).deciding == harsh
    unsure = Check("p", MET, "bootstrap", "undecided", 0.999, traces_needed=400)
    assert standing(unsure, held).deciding == unsure
    failed = Check("p", MET, "bootstrap", "fail", 0.98)
    assert standing(failed, harsh).deciding == harsh and standing(failed, harsh).climates == 70


def test_a_miss_is_measured_against_what_the_bound_allows():
    twice = Check("a", MET, "bootstrap", "fail", 0.98)  # 1 point, and twice the failures allowed
    half = Check("b", RARE, "bootstrap", "fail", 0.15)  # 5 points, and half as many again
    assert (twice.miss, half.miss) == approx((1, 0.5))
    assert nearest_miss([twice, half]) == half
    assert obstacle([standing(twice), standing(half)]) == twice
    unsure = Check("c", MET, "bootstrap", "undecided", 0.97)
    misspelt = Check("d", RARE, "bootstrap", "undecided", 0, absent=True, misspelt="s")
    assert nearest_miss([twice, half, unsure, misspelt]) == unsure
    assert obstacle([standing(Check("e", MET, "bootstrap", "pass", nan))]) is None


def found(folder, flows, *given, **tables):
    return find(Scope(Stored(by_hand.run(folder, flows, *given, **tables).folder)))


def sellers(*contracts):
    return [{"name": f"p{c}", "kind": "constant", "contract": c} for c in contracts]


def test_the_favoured_plan_is_the_richest_that_passes_and_its_rival_the_next(tmp_path):
    criteria = [{"metric": "contract", "at_most": 7}]
    tables = {"policies": sellers(2, 6, 9, 5), "criteria": criteria}
    result = found(tmp_path, years(5), firm={"penalty": 0}, interruptible={"penalty": 0}, **tables)
    assert list(result.verdicts) == ["p6", "p5", "p2", "p9"]
    assert (result.favoured, result.richest, result.nearest_miss) == ("p6", "p9", None)
    assert (result.rival.over, result.rival.value, result.close) == ("p5", approx(3), [])


def test_with_no_pass_the_nearest_miss_comes_first_and_not_the_richest(tmp_path):
    criteria = [{"metric": "contract", "at_most": 1}]
    result = found(tmp_path, years(5), policies=sellers(9, 2, 5), criteria=criteria)
    assert list(result.verdicts) == ["p2", "p9", "p5"] and result.favoured is None
    assert (result.nearest_miss.policy, result.nearest_miss.margin) == ("p2", approx(-1))


def test_a_shortfall_is_read_on_the_worse_sample_and_money_on_the_fit_years(tmp_path):
    # The fit years supply the firm 12 and the 6 sold. The held-out years supply only the 12.
    evaluation = {"fit_years": [2001, 2002], "held_out_years": [2003, 2004]}
    tables = {"evaluation": evaluation, "policies": sellers(6, 0)}
    result = found(tmp_path, years(2, 2, 1, 1), None, [PUDDLE], **tables)
    assert result.readings["p6", "interruptible_annual_reliability"] == Reading(
        "held-out", 1, {"bootstrap": 0}
    )
    net = result.readings["p6", "net_revenue"]
    assert (net.sample, net.value, net.others) == ("bootstrap", 18, {"held-out": approx(18 - 600)})
    assert result.readings["p6", "cash"].others == {}


def test_a_lead_that_other_years_reverse_is_a_doubt(tmp_path):
    evaluation = {"fit_years": [2001, 2002], "held_out_years": [2003, 2004], "traces": 60}
    tables = {"evaluation": evaluation, "policies": sellers(0, 6)}
    result = found(tmp_path, years(2, 2, 1, 1), None, [PUDDLE], **tables)
    doubts = [(d.kind, d.policy, d.subject, d.sample) for d in result.doubts]
    assert doubts == [("reversed lead", "p6", "p0", "held-out")]


def test_a_usual_spell_is_the_median_and_a_bad_one_the_ninth_in_ten(tmp_path):
    lengths = [1, 1, 2, 2, 3, 4, 5, 6, 9, 17]  # dry months, each followed by a wet one
    flows = [flow for length in lengths for flow in [0] * length + [2]] + [2] * 12
    stages = [{"name": "S", "when": [{"inflow_below": 1}]}]
    spells = found(tmp_path, flows, stages=stages).spells["historical", "p", "S"]
    assert spells == Spells("historical", "p", "S", 10, 3, 9, 17)
